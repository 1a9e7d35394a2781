"""What an optimizer shows: its best design, its front of designs, and its history of runs."""

import functools
from typing import Any

import attrs
import numpy as np

from ..basics.pickling import public
from ..basics.types import Flags, Floats, Ints
from ..designs.plan import Plan, as_one
from ..problem.terms import Layout, Parts, unpacked
from ..problem.variables import Variable
from ..runs.table import ADDED
from .frames import by_name, frame_of, params_of_runs

_by_value = attrs.cmp_using(eq=np.array_equal)
_also_if_unknown = attrs.cmp_using(eq=functools.partial(np.array_equal, equal_nan=True))


@public
@attrs.frozen
class Best:
    """The best design so far. `fitness` has the user's sign, and `id` is that of its run.

    With several objectives it is a balanced point of the front, and `fitness` an array.
    `error` and `constraint_errors` are standard errors, which are 0 where a value is exact.

    With cases, `params` is the design alone, and `x`, `id` and `terms` are those of its run in the
    governing case. `fitness` and `constraints` are over the cases in which it has succeeded, and it
    is `feasible` only if those are all. `cases` has a dict for each: the case's own `params`, and
    the `fitness`, `constraints`, `id` and `status` of its run. That is "ok", "failed" or "missing".
    `reliability` is the share of builds that meet all limits, or None where they do not differ.
    """

    x: Floats = attrs.field(eq=_by_value)
    params: dict[str, Any]
    fitness: Any = attrs.field(eq=_by_value)
    feasible: bool
    constraints: Floats = attrs.field(eq=_by_value)
    id: int
    terms: Floats | None = attrs.field(default=None, eq=_by_value)
    error: Any = attrs.field(eq=_also_if_unknown)
    constraint_errors: Floats = attrs.field(eq=_also_if_unknown)
    reliability: float | None = None
    cases: list[dict[str, Any]] = attrs.field(factory=list, eq=False, repr=False)

    @error.default
    def _no_error(self) -> Any:
        return np.zeros_like(self.fitness) if np.ndim(self.fitness) else 0.0

    @constraint_errors.default
    def _no_constraint_errors(self) -> Floats:
        return np.zeros_like(self.constraints)


@public
@attrs.frozen(eq=False, repr=False)
class Front:
    """The feasible designs that no other one dominates, by rising first objective."""

    x: Floats
    fitness: Floats
    params: list[dict[str, Any]]
    constraints: Floats
    ids: Ints
    # An older release's pickle has the names only as the keys of its params.
    _names: tuple[str, ...] = attrs.Factory(lambda self: tuple(*self.params[:1]), takes_self=True)

    def to_frame(self) -> Any:
        """A pandas `DataFrame` with a row for each design."""
        return frame_of(self.ids, by_name(self._names, self.params), self.fitness, self.constraints)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} results>"


@public
@attrs.frozen(eq=False)
class Generations:
    """The population after each generation. `spread` is its mean extent, in box widths."""

    evaluations: Floats
    best: Floats
    mean: Floats
    spread: Floats
    trials: Floats
    successes: Floats


@public
@attrs.frozen(eq=False, repr=False)
class History:
    """Every run with a result, told or added, in the order it came. A failure's fitness is NaN.

    With conditions, `designs` has each run's design: its row without them, and with nominal values.
    """

    x: Floats
    fitness: Floats
    constraints: Floats
    feasible: Flags
    ids: Ints
    added: Flags
    generations: Generations
    variables: dict[str, Variable]
    maximize: Any
    combine: str | None = None
    _layouts: dict[int, Layout] = attrs.Factory(dict)
    _terms: dict[int, bytes] = attrs.Factory(dict)
    designs: Floats | None = None

    @property
    def parts(self) -> list[Parts | None]:
        """For each result, the terms of its objectives and constraints, where it has any."""
        return [unpacked(self._layouts.get(i), self._terms.get(i, b"")) for i in self.ids.tolist()]

    @property
    def terms(self) -> Floats | None:
        """With `combine`, a row of terms for each result, which is NaN for a failure.

        Where cases have different numbers of terms, the shorter rows end in NaN.
        """
        if not self.combine:
            return None
        n_terms = max(map(len, self._terms.values()), default=0) // 8  # bytes to a float
        table = np.full((len(self), n_terms), np.nan)
        for row, i in zip(table, self.ids.tolist(), strict=True):
            if i in self._terms:
                terms = np.frombuffer(self._terms[i], dtype="<f8")
                row[: len(terms)] = terms
        return table

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.variables)

    def to_frame(self) -> Any:
        """A pandas `DataFrame` with a row for each run. Choices and cases are their values."""
        params = params_of_runs(self.variables, self.x, self.designs)
        flags = {"feasible": self.feasible, "added": self.added}
        return frame_of(self.ids, params, self.fitness, self.constraints, **flags)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<History of {len(self)} results>"


def as_shown(fitness: Floats) -> Floats:
    """Users get a column for each objective only if there are several."""
    return fitness if fitness.shape[1] > 1 else fitness[:, 0]


def best_of(plan: Plan) -> Best | None:
    if (best := plan.answer()) is None:
        return None
    designs, runs, answer = plan.designs, plan.runs, plan.as_answer(best)
    return Best(
        x=runs.rows[answer.run].copy(),
        params=designs.space.params(plan.row_of(best)),
        fitness=as_one(answer.fitness),
        feasible=answer.feasible,
        constraints=answer.constraints,
        id=answer.run,
        terms=np.frombuffer(runs.terms[answer.run], "<f8").copy() if runs.goal.combine else None,
        error=as_one(_or_zeros(answer.errors, answer.fitness)),
        constraint_errors=_or_zeros(answer.constraint_errors, answer.constraints),
        reliability=answer.reliability,
        cases=plan.cases(best),
    )


def _or_zeros(errors: Floats | None, values: Floats) -> Floats:
    return np.zeros_like(values) if errors is None else errors


def front_of(plan: Plan) -> Front:
    designs, goal = plan.designs, plan.designs.goal
    answers = sorted(map(plan.as_answer, plan.front().tolist()), key=lambda each: each.fitness[0])
    runs = np.array([each.run for each in answers], dtype=np.int64)
    x = plan.runs.rows[runs]
    return Front(
        x=x,
        fitness=np.reshape([each.fitness for each in answers], (len(x), goal.n_objectives)),
        params=[designs.space.params(row) for row in plan.conditions.designs_of(x)],
        constraints=np.reshape(
            [each.constraints for each in answers], (len(x), goal.n_constraints)
        ),
        ids=runs,
        names=designs.space.names,
    )


def rows_of(plan: Plan, designs: Ints) -> Floats:
    """Each design as a whole row: in its governing case, or in the first if it has no success."""
    rows = plan.conditions.rows(plan.designs.rows[designs], np.zeros(len(designs), dtype=np.int64))
    if not plan.conditions.plain:
        for place in np.flatnonzero(plan.designs.cost[designs] < np.inf):
            rows[place] = plan.runs.rows[plan.as_answer(int(designs[place])).run]
    return rows


def history_of(plan: Plan, trace: list[list[float]]) -> History:
    runs, goal = plan.runs, plan.runs.goal
    ids = np.array(runs.order, dtype=np.int64)
    columns = np.array(trace, dtype=float).reshape(-1, len(attrs.fields(Generations))).T
    columns[0] = plan.runs_spent(columns[0])  # the search counts designs
    costs = columns[1:3]  # the best and the mean, which the search has minimized
    columns[1:3] = np.where(np.isfinite(costs), costs * goal.signs[0], np.nan)
    return History(
        x=runs.rows[ids],
        fitness=as_shown(runs.fitness[ids]),
        constraints=runs.constraints[ids],
        feasible=runs.feasible(ids),
        ids=ids,
        added=runs.status[ids] == ADDED,
        generations=Generations(*columns),
        variables=dict(plan.conditions.space.variables),
        maximize=goal.senses,
        combine=goal.combine,
        layouts=dict(runs.layouts),
        terms=dict(runs.terms),
        designs=None if plan.conditions.plain else plan.designs_of(ids),
    )

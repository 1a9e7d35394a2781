"""What users call. It checks each call whole, and only then lets the `engine` change anything."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import search
from ..basics.arguments import finite_number, warn, whole_number
from ..basics.atomic import write_atomically
from ..basics.pickling import CheckpointError
from ..basics.types import Floats, Ints
from ..basics.user_errors import unshielded
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..problem.repair import allowed_starts, anchor_for
from ..problem.rules import Rules
from ..problem.scatter import doubtful_amounts
from ..problem.space import Space
from ..problem.variables import Variable
from ..runs.matching import identify, read_ids, require_outstanding
from ..runs.results import read_results
from ..runs.table import ADDED, PENDING
from ..search import AdaptiveDE, Strategy
from ..search.population import MAX_BATCH
from . import assembly, checkpoint, state
from .engine import StopReason
from .notebook import as_html
from .views import Best, Front, History, as_shown, best_of, front_of, history_of, rows_of

Points = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]

MAX_COUNT = 1_000_000
_DEFAULT = AdaptiveDE()


class Optimizer:
    """A search in a loop that you own: by a model, and by differential evolution where that fails.

    >>> opt = Optimizer([(-3, 3), (-3, 3)], seed=1, max_evaluations=200)
    >>> while not opt.done:
    ...     X = opt.ask()
    ...     opt.tell(X, [x @ x for x in X])

    Args:
        bounds: A list or a dict of `(low, high)` pairs, `Real`, `Integer`, `Ordered` or
            `Choice`; an `(n, 2)` array; or scipy's `Bounds`. Equal bounds fix a variable.
            `Cases`, a `Seed` and a `Fidelity` among them are conditions, as is the `sigma` or
            `plus_minus` of a variable. They differ between the runs of one design.
        algorithm: `AdaptiveDE()`, or the published `ClassicDE()`.
        mode: "modified" makes trials for the worse half only, "original" for everyone.
        seed: An int, or a numpy Generator, which is drawn from once.
        x0: A design to improve, or several, as rows, dicts or a table. They are asked first, and
            the search begins beside the best. They need no conditions.
        radius: How far from `x0` the first steps go, as a share of each range. It is a hint.
        batch: The number of runs in each generation, such as the number of workers.
        max_evaluations: The budget, in runs. With a `Fidelity`, in runs of its last level.
        target: Stop at a feasible fitness this good.
        tolerance: Differences below this share of a variable's range are not worth a run.
        maximize: Look for the highest fitness. With several objectives, one flag or one for each.
        n_objectives: How many objectives each evaluation gives. Their trade-offs are the `front`.
        combine: Each evaluation gives terms, and the fitness is their "sum_squares", "sum_abs",
            "max_abs", "max" or "min". This takes far fewer runs than telling that number.
        rules: A function of a design (a dict if `bounds` is one, or else a row) that needs no
            solver. It returns a number or several, and no design with one above 0 is asked.
        n_constraints: How many constraint values come with each fitness; `<= 0` is feasible.
        over_cases: With `Cases`, a design's fitness is that of its "worst" case, their "mean" or
            their "sum". Constraints and rules hold in every case.
        reliability: The share of builds, or of seeds, that must meet all limits at once. With
            scatter it is 0.99. With only a `Seed` there is none, and limits apply to the means.
    """

    __module__ = "asktell_de"  # the name in pickles, which outlives any layout of files

    @unshielded
    def __init__(
        self,
        bounds: Any,
        *,
        algorithm: search.Algorithm = _DEFAULT,
        mode: str = "modified",
        seed: "int | np.random.Generator | None" = None,
        x0: Points | None = None,
        radius: float | None = None,
        batch: int | None = None,
        max_evaluations: int | None = None,
        target: float | None = None,
        tolerance: float | None = None,
        maximize: bool | Sequence[bool] = False,
        n_constraints: int = 0,
        n_objectives: int = 1,
        combine: str | None = None,
        rules: Callable[[Any], Any] | None = None,
        over_cases: str = "worst",
        reliability: float | None = None,
        _printed: Mapping[str, Mapping[str, int]] | None = None,
        _restored: state.Restored | None = None,
    ) -> None:
        self._space = space = Space(bounds, _printed)
        if _restored:
            space.named = _restored.named
        goal = Goal.of(maximize, n_objectives, n_constraints, combine, over_cases, reliability)
        conditions = Conditions(space)
        self._goal = goal = assembly.goal_under(conditions, goal)
        x0 = conditions.admit_designs([] if x0 is None else x0, "x0")
        seed, rng = _seed_and_generator(seed)

        self._engine = assembly.engine_for(conditions, goal, algorithm, mode, seed, rng, x0)
        self._plan, self._search = self._engine.plan, self._engine.search
        self._runs, self._designs = self._plan.runs, self._plan.designs
        self._last_asked = b"", np.empty(0, dtype=np.int64)  # rows and ids; saves looking them up

        starts = conditions.design.as_printed(x0)
        if rules is not None:
            starts = self._keep_to(assembly.rules_for(rules, conditions, goal), starts, _restored)

        self.max_evaluations = max_evaluations
        self.target = target
        self.tolerance = tolerance
        self.radius = radius
        self.batch = batch
        self._search.start_from(self._designs.enter(starts))
        if not _restored and (advice := self._plan.advice(self.max_evaluations)):
            warn(advice)
        for doubt in () if _restored else doubtful_amounts(space):
            warn(doubt)

    def _keep_to(self, rules: Rules, x0: Floats, restored: state.Restored | None) -> Floats:
        """Sets the rules, and returns the rows of `x0` that meet them."""
        starts = allowed_starts(rules, x0, complain=restored is None)
        guesses = rules.space.to_unit(starts)
        if restored and len(restored.anchor):  # which saves a search, unless the rules are others
            guesses = np.vstack([restored.anchor, guesses])
        rules.anchor = anchor_for(rules, guesses)
        self._designs.keep_to(rules)
        return starts

    # Asking and telling, which speak of runs.

    @unshielded
    def ask(self, count: int | None = None) -> Floats:
        """Points to evaluate, as a new (k, n) array.

        Without `count`: the rows this generation still waits for; empty only once `done`.
        With it: that many new rows, whatever is outstanding, budget and space permitting.
        """
        count = None if count is None else whole_number("count", count, 0, MAX_COUNT)
        if count or not self._runs.pending:
            self._engine.watch_for_noise()
        asked = self._engine.ask_generation() if count is None else self._engine.ask_more(count)
        ids = np.array(asked, dtype=np.int64)
        rows: Floats = self._runs.rows.take(ids, axis=0)
        self._last_asked = rows.tobytes(), ids
        return rows

    def tell(self, X: Points, fitness: Any, constraints: Any = None) -> None:
        """Gives results for outstanding rows, in any order and grouping.

        NaN, None and infinities are failed evaluations. `fitness` may also be an evaluator's
        outcomes, which bring their constraints. With `combine` it has a row of terms for each
        point, and with `n_objectives` a row of objectives. Tables and Series are matched by their
        labels. A refused call changes nothing.
        """
        self._tell(X, self.ids(X), fitness, constraints, "row")

    def ids(self, X: Points) -> Ints:
        """The permanent number of each row, for `tell_by_id`."""
        rows = self._space.rows(X)
        last_rows, last_ids = self._last_asked
        if rows.tobytes() == last_rows:
            return last_ids.copy()
        return identify(self._runs, self._space, rows)

    def tell_by_id(self, ids: ArrayLike, fitness: Any, constraints: Any = None) -> None:
        """Like `tell`, for results that come back with their ids in place of their rows."""
        self._tell(ids, read_ids(self._runs, ids), fitness, constraints, "entry")

    @unshielded
    def _tell(self, given: Any, ids: Ints, fitness: Any, constraints: Any, noun: str) -> None:
        results = read_results(self._runs.expected, fitness, constraints, len(ids), given, ids)
        require_outstanding(self._runs, ids, noun)
        self._engine.tell(ids, results)

    @unshielded
    def add(
        self, X: Points, fitness: Any, constraints: Any = None, *, designs: Points | None = None
    ) -> None:
        """Gives results from elsewhere, at no cost in budget. Known points keep their value.

        With scatter, `X` has the values as built, and `designs` may have what each was built to,
        as `history.designs` does. Without them, each run counts for the nearest design.
        """
        rows = self._space.admit(X)
        nominal = self._plan.conditions.designs_behind(rows, designs)
        for position, number in enumerate(self._runs.find(rows).tolist()):
            if number >= 0 and self._runs.status[number] == PENDING:
                raise ValueError(f"row {position} is outstanding: give its result with tell()")
        results = read_results(self._runs.expected, fitness, constraints, len(rows), X)
        self._engine.add(rows, nominal, results, ADDED)

    def params(self, X: ArrayLike) -> Any:
        """A dict of parameters for a row, or a list of dicts for rows."""
        rows = self._space.rows(X)
        # Only what must be an int or an index is checked; a real may have been rounded.
        self._space.check(np.where(self._space.whole, rows, self._space.low))
        dicts = [self._space.params(row) for row in rows]
        return dicts[0] if np.ndim(X) < 2 and len(dicts) == 1 else dicts

    @property
    def pending(self) -> Floats:
        """The rows that were asked and not yet told."""
        return self._runs.rows[sorted(self._runs.pending)]

    @property
    def n_evaluations(self) -> int:
        """How many results were told; added ones do not count."""
        return self._runs.n_told

    @property
    def history(self) -> History:
        return history_of(self._plan, self._search.trace)

    # Stopping, and the settings that may change on the way.

    @property
    def done(self) -> bool:
        return self.stop_reason is not None

    @property
    @unshielded
    def stop_reason(self) -> StopReason | None:
        return self._engine.stop_reason()

    @property
    def max_evaluations(self) -> int | None:
        """The budget. Raise it to go on with a finished run."""
        return self._engine.budget

    @max_evaluations.setter
    def max_evaluations(self, value: int | None) -> None:
        budget = None if value is None else whole_number("max_evaluations", value, 1)
        if budget is not None and budget < (least := self._plan.least_budget):
            raise ValueError(
                f"max_evaluations is {budget:,}, but it counts runs, and a single design takes one "
                f"for each of the {least:,} cases; raise it, or list fewer cases"
            )
        self._engine.budget = budget

    @property
    def target(self) -> float | None:
        return self._engine.target

    @target.setter
    def target(self, value: float | None) -> None:
        if value is not None and self.n_objectives > 1:
            raise ValueError("a target needs one objective; with several, give max_evaluations")
        self._engine.target = None if value is None else finite_number("target", value)

    @property
    def tolerance(self) -> float | None:
        return self._search.tolerance

    @tolerance.setter
    def tolerance(self, value: float | None) -> None:
        if value is not None and not 0 < finite_number("tolerance", value) < 1:
            raise ValueError(f"tolerance is a share of a range, above 0 and below 1, not {value!r}")
        self._search.tolerance = None if value is None else float(value)

    @property
    def radius(self) -> float | None:
        return self._search.radius

    @radius.setter
    def radius(self, value: float | None) -> None:
        if value is not None:
            if self._search.as_published:
                raise ValueError("ClassicDE spreads its population over the box, and has no radius")
            if not 0 < finite_number("radius", value) <= 1:
                raise ValueError(
                    f"radius is a share of a range, above 0 and up to 1, not {value!r}"
                )
            if not len(self._engine.x0):
                raise ValueError("radius says how far from x0 the first steps go, so it needs x0")
        self._search.radius = None if value is None else float(value)

    @property
    def batch(self) -> int | None:
        """The runs in each generation. A new value holds from the next generation on."""
        return self._search.batch

    @batch.setter
    def batch(self, value: int | None) -> None:
        if value is not None and self._search.as_published:
            raise ValueError(
                "ClassicDE has the paper's generations, and no batch; set its population_size"
            )
        self._search.batch = None if value is None else whole_number("batch", value, 1, MAX_BATCH)

    # The answer and the search, which speak of designs.

    @property
    def best(self) -> Best | None:
        """The best design so far, or None until a run has succeeded."""
        return best_of(self._plan)

    @property
    def front(self) -> Front:
        """The feasible designs that no other one dominates, by rising first objective."""
        return front_of(self._plan)

    @property
    def population(self) -> Floats:
        """A row for each member. With cases, it has the one that governs the member."""
        return rows_of(self._plan, self._members())

    @property
    def fitness(self) -> Floats:
        """The population's fitness, in the same order; NaN for a failed member."""
        return as_shown(self._designs.fitness[self._members()])

    def _members(self) -> Ints:
        # A generation that the end of the run cut short still shows its results.
        members = self._search.contest()[0] if self.done else self._search.members
        return self._search.population(members)

    @property
    def generation(self) -> int:
        """How many generations are complete, the initial population included."""
        return len(self._search.trace)

    @property
    def population_size(self) -> int:
        return self._search.size

    # The problem.

    @property
    def names(self) -> tuple[str, ...]:
        return self._space.names

    @property
    def variables(self) -> dict[str, Variable]:
        return dict(self._space.variables)

    @property
    def maximize(self) -> Any:
        """A flag, or with several objectives a tuple of them."""
        return self._goal.senses

    @property
    def n_objectives(self) -> int:
        return self._goal.n_objectives

    @property
    def combine(self) -> str | None:
        return self._goal.combine

    @property
    def over_cases(self) -> str:
        return self._goal.over_cases

    @property
    def reliability(self) -> float | None:
        """The share of builds or seeds that must meet all limits. `best` has what was reached."""
        return self._goal.reliability

    @property
    def n_terms(self) -> int | None:
        """With `combine`, how many terms each evaluation gives, once one has succeeded."""
        return self._runs.expected.n_terms

    @property
    def n_constraints(self) -> int:
        return self._goal.n_constraints

    def __repr__(self) -> str:
        best = self.best
        return (
            f"<Optimizer: {len(self.names)} variables, {self.n_evaluations} evaluations, "
            f"best {best.fitness if best else None}, {self.stop_reason or 'running'}>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "state": self.stop_reason or "running",
            "evaluations": self.n_evaluations,
            "max_evaluations": self.max_evaluations,
            "pending": len(self._runs.pending),
        }
        return as_html("Optimizer", facts, self.best, self.front)

    # Storing.

    def __getstate__(self) -> dict[str, Any]:
        return checkpoint.pack(state.state_of(self._engine))

    @unshielded
    def __setstate__(self, data: dict[str, Any]) -> None:
        self._restore(checkpoint.unpack(data))

    def _restore(self, stored: dict[str, Any]) -> None:
        # Past the wrapper, so that an exception of the user's stays shielded from `_load`.
        inspect.unwrap(Optimizer.__init__)(self, **state.arguments_of(stored))
        state.resume(self._engine, stored)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint atomically. It holds no code: no strategy or rules of your own."""
        without_code = {**self.__getstate__(), "strategy": None, "rules": None}
        write_atomically(path, checkpoint.sealed(without_code))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        strategy: Strategy | None = None,
        rules: Callable[[Any], Any] | None = None,
    ) -> Self:
        """Opens a file from `save` or `pickle.dump`, and runs no code from it.

        If the run used a strategy or rules of your own, pass them again.
        """
        return cls._load(path, {"strategy": strategy, "rules": rules}, review=rules is not None)

    @classmethod
    @unshielded
    def _load(cls, path: str | os.PathLike[str], given: dict[str, Any], review: bool) -> Self:
        """What is `given` replaces those keys of the stored state."""
        optimizer = cls.__new__(cls)
        try:
            optimizer._restore(checkpoint.unpack(checkpoint.read(Path(path))) | given)
            if review:
                optimizer._engine.review()
        except CheckpointError as error:
            raise CheckpointError(f"cannot load {path}: {error}") from None
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise CheckpointError(f"cannot load {path}: it is damaged ({error!r})") from None
        return optimizer


def _seed_and_generator(seed: Any) -> "tuple[int | None, np.random.Generator]":
    """The seed to store, if it is a number, and the search's own generator."""
    if isinstance(seed, np.random.Generator):
        return None, np.random.default_rng(seed.integers(2**63, size=4))
    number = None if seed is None else whole_number("seed", seed, 0)
    return number, np.random.default_rng(number)

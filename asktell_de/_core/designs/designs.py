"""Every design that was proposed or added, as a search sees it."""

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..numerics import pareto
from ..problem.reserve import Reserve
from ..problem.rules import Rules, typical_sizes
from ..problem.space import Space
from ..problem.terms import Layout, Parts
from ..runs.table import PENDING as PENDING, QUEUED as QUEUED, TOLD as TOLD, Table, enlarged
from . import ranking

# A constraint's scale is taken from this many first designs. After them it stays as it is, so that
# the ranking of infeasible designs does not drift as the search closes in on a limit.
_SCALE_SAMPLE = 256


class Designs:
    """A table of designs, seen in the unit cube and with every objective minimized.

    A design's id is its line. The search `enter`s designs. The plan gets them run, writes their
    values into the table, and then calls `update`, or `renew` if it has revised earlier values.

    Attributes:
        reserve: Allowed points that are no design yet, for when a search finds none.
        points: The designs in the unit cube.
        cost: The first objective, minimized. It is infinite where failed or not yet known.
        objectives: With several objectives all of them, likewise. With one it has no column.
        failures: The ids of the designs that have failed.

    The arrays have spare lines past `len(designs)`.
    """

    def __init__(self, space: Space, table: Table) -> None:
        self.space, self.goal, self._table = space, table.goal, table
        self.n_objectives = self.goal.n_objectives
        self.n_constraints = self.goal.n_constraints
        self.rules: Rules | None = None
        self.reserve = Reserve(space, None, table.is_new)
        self.points: Floats = np.empty((0, space.dimension))
        self.cost: Floats = np.empty(0)
        self.objectives: Floats = np.empty((0, self.n_objectives if self.n_objectives > 1 else 0))
        self.failures: Ints = np.empty(0, dtype=np.int64)
        self._signs = self.goal.signs
        self._best_feasible: int | None = None
        self._front: Ints = np.empty(0, dtype=np.int64)  # kept only with several objectives

    def __len__(self) -> int:
        return len(self._table)

    # Proposing.

    def keep_to(self, rules: Rules) -> None:
        self.rules = rules
        self.reserve = Reserve(self.space, rules, self._table.is_new)

    def find(self, rows: Floats) -> Ints:
        """The id of each row, or -1."""
        return self._table.find(rows)

    def enter(self, rows: Floats) -> Ints:
        """The id of each row. One that is new gets the next id, and is queued."""
        start = len(self._table)
        ids = self._table.enter(rows)
        self._place(start)
        return ids

    def withdraw(self, ids: Ints) -> None:
        """Takes back queued designs, which new rules forbid."""
        self._table.withdraw(ids)

    def _place(self, start: int) -> None:
        """Gives the designs from `start` on their points, and no values yet."""
        end = len(self._table)
        if end > len(self.cost):
            self.points = enlarged(self.points, start, 2 * end)
            self.cost = enlarged(self.cost, start, 2 * end)
            self.objectives = enlarged(self.objectives, start, 2 * end)
        self.points[start:end] = self.space.to_unit(self.rows[start:end])
        self.cost[start:end] = np.inf
        if self.n_objectives > 1:
            self.objectives[start:end] = np.inf

    # How far each design has got.

    @property
    def status(self) -> Ints:
        return self._table.status

    @property
    def queued(self) -> list[int]:
        """The designs of which no run has been handed out."""
        return self._table.queued

    @property
    def pending(self) -> set[int]:
        """The designs that are under way."""
        return self._table.pending

    @property
    def results(self) -> list[int]:
        """The designs that have their values, in the order in which they got them."""
        return self._table.order

    @property
    def n_told(self) -> int:
        """How many of those were paid for, and not added."""
        return self._table.n_told

    def known(self, ids: Ints) -> Flags:
        """Whether each has its values, or has failed."""
        return self._table.has_result(ids)

    def succeeded(self, stop: int | None = None) -> Ints:
        """The ids that have values, among those below `stop`."""
        return np.flatnonzero(self.cost[: len(self)][:stop] < np.inf)

    # Values.

    @property
    def rows(self) -> Floats:
        """The designs in the user's units."""
        return self._table.rows

    @property
    def fitness(self) -> Floats:
        """A column for each objective, in the user's signs, and NaN where there is no value."""
        return self._table.fitness

    @property
    def costs(self) -> Floats:
        """A column for each objective, minimized, even if there is only one."""
        return self.objectives if self.n_objectives > 1 else self.cost[:, None]

    @property
    def constraints(self) -> Floats:
        return self._table.constraints

    def errors(self, ids: Ints) -> tuple[Floats, Floats]:
        """The standard errors of `costs` and of `constraints`. A single run is taken as exact."""
        return np.zeros((len(ids), self.n_objectives)), np.zeros((len(ids), self.n_constraints))

    @property
    def terms(self) -> dict[int, bytes]:
        return self._table.terms

    @property
    def layouts(self) -> dict[int, Layout]:
        return self._table.layouts

    def parts(self, number: int) -> Parts | None:
        return self._table.parts(number)

    @property
    def forbidden(self) -> set[int]:
        """The designs from elsewhere that break the rules."""
        return self._table.against_rules

    def feasible(self, ids: Ints) -> Flags:
        return self._table.feasible(ids)

    def update(self, ids: Ints) -> None:
        """Takes up the first values of these designs."""
        costs = np.fmin(self.fitness.take(ids, axis=0) * self._signs, np.inf)  # NaN becomes inf
        self.cost[ids] = costs[:, 0]
        if np.count_nonzero(failed := costs[:, 0] == np.inf):
            self.failures = np.append(self.failures, ids[failed])
        if self.n_objectives > 1:
            self.objectives[ids] = costs
            self._challenge_front(ids)
        else:
            self._challenge_best(ids)

    def renew(self) -> None:
        """Takes up the whole table anew. A value that got worse may let any design lead again."""
        self._place(0)
        self._best_feasible, self._front = None, self._front[:0]
        self.failures = self.failures[:0]
        self.update(np.array(self.results, dtype=np.int64))

    # Ranking.

    def best(self) -> int | None:
        """The best feasible design, which is a balanced one of a front, or else the least
        infeasible. Ties go to the lowest id, so that the order of telling does not matter."""
        if self._best_feasible is None and len(self._front):
            self._best_feasible = int(self._front[pareto.balanced(self.objectives[self._front])])
        if self._best_feasible is not None:
            return self._best_feasible
        ids = self.succeeded()
        return int(ids[self.order(ids)[0]]) if len(ids) else None

    def front(self) -> Ints:
        """The feasible designs that no other dominates, by their objectives in turn.

        With one objective that is the best design, if it is feasible.
        """
        if self.n_objectives == 1 and self._best_feasible is not None:
            return np.array([self._best_feasible])
        return self._front

    def _challenge_best(self, ids: Ints) -> None:
        holder = self._best_feasible
        if holder is not None:
            ids = ids[self.cost[ids] <= self.cost[holder]]
        if not len(ids):  # as usual
            return
        contenders = ids[self.feasible(ids)].tolist() + ([] if holder is None else [holder])
        if contenders:
            _, self._best_feasible = min(
                zip(self.cost[contenders].tolist(), contenders, strict=True)
            )

    def _challenge_front(self, ids: Ints) -> None:
        front = ranking.renewed_front(self.objectives, self._front, ids[self.feasible(ids)])
        if front is not self._front:
            self._front, self._best_feasible = front, None

    def order(self, ids: Ints) -> Ints:
        """Positions in `ids`, best first."""
        return ranking.order(*self._standing(ids))

    def not_worse(self, these: Ints, those: Ints) -> Flags:
        """Compares each of `these` with the one at its position in `those`."""
        return ranking.not_worse(*self._standing(np.concatenate([these, those])))

    def _standing(self, ids: Ints) -> tuple[Floats, Floats | None]:
        cost = self.objectives[ids] if self.n_objectives > 1 else self.cost[ids]
        limited = self.n_constraints or self.forbidden
        return cost, self.violation(ids) if limited else None

    def violation(self, ids: Ints) -> Floats:
        """Zero where feasible, and infinite where failed or unknown."""
        total = ranking.violation(self.cost[ids], self.constraints[ids], self.constraint_scale())
        if self.forbidden:  # a design that can be built comes before any that cannot
            total = np.maximum(total, np.finfo(float).max * np.isin(ids, list(self.forbidden)))
        return total

    def constraint_scale(self) -> Floats:
        """Each constraint's typical size among the early results."""
        early = self.succeeded(stop=_SCALE_SAMPLE)
        return typical_sizes(self.constraints[early if len(early) else self.succeeded()])

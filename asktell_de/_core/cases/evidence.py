"""What the runs prove of each design. Nothing here is estimated, and all follows from the runs."""

from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs import ranking
from ..designs.designs import Designs
from ..problem.conditions import Conditions
from ..runs.results import Results
from ..runs.table import PENDING, QUEUED, TOLD, Table, enlarged


class Values(NamedTuple):
    """Those of one design, in the user's signs."""

    fitness: Floats
    constraints: Floats


class Evidence:
    """The runs of each design, by case.

    A design is *confirmed* once it has succeeded in every case.

    Attributes:
        confirmed: The designs under the search's ids, where only the confirmed ones have values.
        signs: For each objective and then each constraint, what makes more of it worse.
        varies: For each objective and then each constraint, whether it has differed between two
            cases of one design. A mass, for one, never does.
    """

    def __init__(self, conditions: Conditions, runs: Table, designs: Designs) -> None:
        self._conditions, self._runs, self._designs = conditions, runs, designs
        self._goal = goal = runs.goal
        self._table = Table(len(designs.space.names), goal)
        self.confirmed = Designs(designs.space, self._table)
        self._places: Ints = np.empty((0, 2), dtype=np.int64)  # of each run: design and case
        self._n_placed = 0
        self._twins: Ints | None = None  # until a design is confirmed
        self.varies: Flags = np.zeros(goal.n_objectives + goal.n_constraints, dtype=bool)
        self._runs_of: dict[int, dict[int, int]] = {}  # by design and then case
        self.signs = np.append(goal.signs, np.ones(goal.n_constraints))

    def place_new_runs(self) -> None:
        """Finds the design and the case of each run that has been entered since the last call."""
        designs, conditions = self._designs, self._conditions
        self.confirmed.enter(designs.rows[len(self.confirmed) : len(designs)])
        self._table.hand_out(len(designs))  # which keeps its queue short

        start, end = self._n_placed, len(self._runs)
        if end > len(self._places):
            self._places = enlarged(self._places, start, 2 * end)
        rows, self._n_placed = self._runs.rows[start:end], end
        self._places[start:end, 0] = designs.find(conditions.designs_of(rows))
        self._places[start:end, 1] = conditions.cases_of(rows)
        for run, (design, case) in enumerate(self._places[start:end].tolist(), start):
            self._runs_of.setdefault(design, {})[case] = run

    def update(self, runs: Ints) -> list[int]:
        """Takes up the results of these runs, and returns their designs."""
        designs = self.designs_of(runs)
        for design in designs:
            if not self.varies.all():
                outputs = self.outputs(self.successes(design))
                self.varies |= (outputs != outputs[:1]).any(axis=0)
            if len(self.successes(design)) == self._conditions.n_cases:
                self._confirm(design)
        return designs

    def _confirm(self, design: int) -> None:
        ids = np.array([design])
        if self.confirmed.known(ids)[0]:
            return
        fitness, constraints = self.values(design)
        finite = np.array([np.isfinite(fitness).all()])  # a sum may overflow
        self._table.record(ids, Results(fitness[None], constraints[None], finite, None, {}), TOLD)
        self.confirmed.update(ids)
        self._part_twins(self.outputs(self.successes(design)).T)

    def _part_twins(self, outputs: Floats) -> None:
        """Twins stay so if they are equal in one more design: `outputs` by output and case."""
        twins = np.zeros(outputs.shape, dtype=np.int64) if self._twins is None else self._twins
        for output, values in enumerate(_rounded(outputs).tolist()):
            first_with: dict[tuple[int, float], int] = {}
            pairs = enumerate(zip(twins[output].tolist(), values, strict=True))
            twins[output] = [first_with.setdefault(pair, case) for case, pair in pairs]
        self._twins = twins

    def twins(self, cases: Ints) -> Ints:
        """For each output and each of these cases, the position of the first of them that has had
        the same value in every confirmed design. Symmetry makes such twins, and so does a condition
        on which an output does not depend."""
        if self._twins is None:
            return np.tile(np.arange(len(cases)), (len(self.varies), 1))
        own = self._twins[:, cases]
        return np.asarray((own[:, :, None] == own[:, None, :]).argmax(axis=2))

    def forbid(self, designs: set[int]) -> None:
        """From now on just these break the rules."""
        if designs != self._table.against_rules:
            self._table.against_rules = set(designs)
            self.confirmed.renew()

    # The runs of a design.

    def designs_of(self, runs: Ints | list[int]) -> list[int]:
        """The distinct ones, in order."""
        return sorted(set(self._places[runs, 0].tolist()))

    def owners(self, runs: Ints) -> Ints:
        """The design of each run."""
        return self._places[:, 0].take(runs)

    def cases_of(self, runs: Ints) -> Ints:
        return self._places[:, 1].take(runs)

    def runs(self, design: int) -> Ints:
        """Its run in each case, or -1 where none has been queued or added."""
        runs = np.full(self._conditions.n_cases, -1)
        own = self._runs_of.get(design, {})
        ids = np.array(list(own.values()), dtype=np.int64)
        runs[list(own)] = np.where(self._runs.status[ids] >= QUEUED, ids, -1)
        return runs

    def missing(self, design: int) -> Ints:
        """The cases in which it has no run, not even one that is under way."""
        return np.flatnonzero(self.runs(design) < 0)

    def results(self, design: int) -> Ints:
        """Its runs that have succeeded or failed, in the order of the cases."""
        runs = self.runs(design)
        runs = runs[runs >= 0]
        return runs[self._runs.has_result(runs)]

    def successes(self, design: int) -> Ints:
        runs = self.results(design)
        return np.asarray(runs[~np.isnan(self._runs.fitness[runs, 0])])

    def design_with_most_runs(self) -> int:
        """Of those that have succeeded. Ties go to the first."""
        runs = np.flatnonzero(~np.isnan(self._runs.fitness[: len(self._runs), 0]))
        return int(np.bincount(self.owners(runs), minlength=1).argmax())

    def has_failed(self, design: int) -> bool:
        """Whether it has in any case."""
        return bool(np.isnan(self._runs.fitness[self.results(design), 0]).any())

    def is_busy(self, design: int) -> bool:
        status = self._runs.status[list(self._runs_of.get(design, {}).values())]
        return bool(((status == QUEUED) | (status == PENDING)).any())

    def is_confirmed(self, design: int) -> bool:
        return design < len(self.confirmed) and bool(self.confirmed.cost[design] < np.inf)

    # What they gave.

    def outputs(self, runs: Ints) -> Floats:
        """For each run its objectives and then its constraints, such that more is worse."""
        return np.hstack([self._runs.fitness[runs], self._runs.constraints[runs]]) * self.signs

    def values(self, design: int) -> Values:
        """Over the cases in which it has succeeded, of which there must be one."""
        runs = self.successes(design)
        fitness = self._goal.of_cases(self._runs.fitness[runs])
        return Values(fitness, self._runs.constraints[runs].max(axis=0))

    def lower_bounds(self) -> Floats:
        """For each design, the worst of its `outputs` so far; -inf without a success."""
        runs = np.flatnonzero(~np.isnan(self._runs.fitness[: len(self._runs), 0]))
        bounds = np.full((len(self._designs), len(self.signs)), -np.inf)
        np.maximum.at(bounds, self.owners(runs), self.outputs(runs))
        return bounds

    def governing(self, design: int) -> Ints:
        """For each output, the case in which it is worst, or -1 if no case has differed."""
        runs = self.successes(design)
        outputs = self.outputs(runs)
        cases = self.cases_of(runs)
        alike = (outputs == outputs[0]).all(axis=0) & (len(runs) > 1)
        return np.where(alike, -1, cases[outputs.argmax(axis=0)])

    def governing_run(self, design: int) -> int:
        runs, count = self.successes(design), self._goal.n_objectives
        outputs = self.outputs(runs)
        return int(runs[ranking.governing(outputs[:, :count], outputs[:, count:])])


def _rounded(outputs: Floats) -> Floats:
    """To twelve digits of the largest in each row, so that rounding errors do not part twins."""
    sizes = np.abs(outputs).max(axis=1, keepdims=True)
    return np.asarray(np.round(outputs / np.where(sizes > 0, sizes, 1), 12))

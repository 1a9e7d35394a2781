"""The runs of all levels, what they have cost, and the answer, which only the last level gives."""

from typing import Any

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..cases.terms import require_usual_terms
from ..designs import ranking
from ..designs.plan import Answer, Plan
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..problem.rules import typical_sizes
from ..runs.results import Results
from ..runs.table import QUEUED, TOLD, Table
from .level import Level


class FidelityPlan(Plan):
    """`designs` are those of the last level, with the values of their runs and no estimate.

    A design that is not among them has a negative number: -1 less the id of its first run.
    """

    def __init__(self, conditions: Conditions, goal: Goal) -> None:
        self.conditions, self.goal = conditions, goal
        self.runs = Table(len(conditions.space.names), goal, terms_by_case=True)
        self.last = Level(conditions, self.runs, conditions.n_levels - 1)
        self.designs = self.last.designs
        self._n_told = np.zeros(conditions.n_levels, dtype=np.int64)  # runs of each level
        self._runs_spent: list[int] = []  # for each design that was paid for, the runs by then

    # The budget, in runs of the last level.

    @property
    def least_budget(self) -> int:
        return self.conditions.n_cases

    @property
    def spent(self) -> float:
        return float(self.spent_by_level.sum())

    @property
    def spent_by_level(self) -> Floats:
        return self._n_told * self.conditions.shares

    def costs(self, runs: list[int]) -> Floats:
        return self.conditions.shares[self.conditions.levels_of(self.runs.rows[runs])]

    # From runs to designs.

    def tell(self, ids: Ints, results: Results) -> None:
        require_usual_terms(self.conditions, self.runs, self.runs.rows[ids], results)
        self.runs.record(ids, results, TOLD)
        self._take_up(ids)

    def add(
        self, rows: Floats, designs: Floats, results: Results, against_rules: Flags, status: int
    ) -> Ints:
        require_usual_terms(self.conditions, self.runs, rows, results)
        ids = self.runs.enter(rows)
        self.runs.against_rules.update(ids[against_rules].tolist())
        self._take_up(self.runs.record_first(ids, results, status))
        return ids

    def _take_up(self, runs: Ints) -> None:
        self._count(runs)
        self.conclude(runs)

    def conclude(self, runs: Ints) -> None:
        """Gives their values to the designs that these runs complete on the last level."""
        if len(new := self.last.complete(runs)):
            self.last.show(new, self.last.as_run(self.designs.rows[new]))
            self._runs_spent += [self.runs.n_told] * (self.designs.n_told - len(self._runs_spent))

    def _count(self, runs: Ints) -> None:
        rows = self.runs.rows[runs]
        np.add.at(self._n_told, self.conditions.levels_of(rows)[self.runs.status[runs] == TOLD], 1)

    def mark_against_rules(self, ids: Ints) -> None:
        self.runs.against_rules = set(ids.tolist())
        self.last.follow_rules()

    # The answer.

    def answer(self) -> int | None:
        """The best design of the last level. Until there is one, the best that is known: on the
        highest level that has a success, and among those with the most cases."""
        if (best := self.designs.best()) is not None:
            return best
        runs, conditions = self.runs, self.conditions
        ids = np.flatnonzero(~np.isnan(runs.fitness[: len(runs), 0]))
        if not len(ids):
            return None
        levels = conditions.levels_of(runs.rows[ids])
        ids = ids[levels == levels.max()]
        rows = conditions.designs_of(runs.rows[ids])
        _, firsts, owners, counts = np.unique(
            rows, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        fullest = np.flatnonzero(counts == counts.max())
        grouped = ids[owners.ravel().argsort(kind="stable")]
        own = grouped[(counts.cumsum() - counts)[fullest, None] + np.arange(counts.max())]
        costs = self.goal.of_cases(runs.fitness[own])[:, 0] * self.goal.signs[0]
        constraints = runs.constraints[own].max(axis=1)
        violation = ranking.violation(costs, constraints, typical_sizes(constraints))
        violation[np.isin(own[:, 0], list(runs.against_rules))] = np.inf
        return self.design_of(int(ids[firsts[fullest[ranking.order(costs, violation)[0]]]]))

    def front(self) -> Ints:
        return self.designs.front()

    def row_of(self, design: int) -> Floats:
        if design >= 0:
            return super().row_of(design)
        return np.asarray(self.designs_of(np.array([-1 - design]))[0])

    def design_of(self, run: int) -> int:
        row = self.designs_of(np.array([run]))
        [design] = self.designs.find(row).tolist()
        if design >= 0:
            return int(design)
        runs = self._runs_by_level(row[0])
        return -1 - int(runs[runs >= 0].min(initial=run))

    def _runs_by_level(self, row: Floats) -> Ints:
        """A design's run on each level and in each case, or -1 if none was asked or added."""
        levels = np.arange(self.conditions.n_levels)
        rows = self.conditions.in_every_case(np.tile(row, (len(levels), 1)), levels=levels)
        runs = self.runs.find(rows).reshape(len(levels), -1)
        return np.where((runs >= 0) & (self.runs.status[runs] > QUEUED), runs, -1)

    def _evidence(self, design: int) -> tuple[int, Ints, Ints]:
        """The highest level on which it has succeeded, its runs there, and the successes."""
        runs = self._runs_by_level(self.row_of(design))
        succeeded = (runs >= 0) & ~np.isnan(self.runs.fitness[runs, 0])
        level = int(len(runs) - 1 - succeeded.any(axis=1)[::-1].argmax())
        return level, runs[level], runs[level, succeeded[level]]

    def _outputs(self, runs: Ints) -> Floats:
        """The objective and the constraints of each, such that more is worse."""
        return np.hstack([self.runs.fitness[runs] * self.goal.signs, self.runs.constraints[runs]])

    def as_answer(self, design: int) -> Answer:
        _, _, runs = self._evidence(design)
        outputs = self._outputs(runs)
        run = int(runs[ranking.governing(outputs[:, :1], outputs[:, 1:])])
        feasible = design >= 0 and bool(self.designs.feasible(np.array([design]))[0])
        fitness = self.goal.of_cases(self.runs.fitness[runs])
        return Answer(run, fitness, outputs[:, 1:].max(axis=0), feasible)

    def runs_by_case(self, design: int) -> Ints:
        return self._evidence(design)[1]

    def governing(self, design: int) -> Ints:
        _, _, runs = self._evidence(design)
        outputs, cases = self._outputs(runs), self.conditions.cases_of(self.runs.rows[runs])
        one_of_many = len(runs) == 1 and bool(self.conditions.case_names)
        alike = (outputs == outputs[0]).all(axis=0) & (not one_of_many)
        return np.where(alike, -1, cases[outputs.argmax(axis=0)])

    def missing_evidence(self) -> str | None:
        if (best := self.answer()) is None:
            return None
        level, _, _ = self._evidence(best)
        if level == self.last.number:
            return super().missing_evidence()
        [has_failed] = self.last.has_failed(self.last.runs_of(self.row_of(best)[None]))
        label = self.conditions.level_label
        verb = "failed" if has_failed else "has not been run"
        return (
            f"the best design {verb} on the last level ({label(self.last.number)}), "
            f"so its values are those of {label(level)}"
        )

    def runs_spent(self, n_designs: Floats) -> Floats:
        return np.array([0.0, *self._runs_spent]).take(n_designs.astype(int))

    # Storing.

    def reopen(self, rows: Floats, designs: Floats, pending: Ints) -> None:
        """A design is entered once its runs are complete."""
        self.runs.reopen(self.runs.enter(rows), pending)

    def state(self) -> dict[str, Any]:
        runs_spent = np.array(self._runs_spent, dtype=np.int64)
        designs = {**self.last.table.state(), "runs_spent": runs_spent}
        return {"runs": self.runs.state(), "designs": designs}

    def restore(self, state: dict[str, Any]) -> None:
        self.runs.restore(state["runs"])
        self.last.restore(state["designs"])
        self._runs_spent = state["designs"]["runs_spent"].tolist()
        self._count(np.array(self.runs.order, dtype=np.int64))

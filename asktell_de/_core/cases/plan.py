"""The plan that runs every design in every case."""

from typing import Any

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs import ranking
from ..designs.designs import Designs
from ..designs.plan import Answer, StagedPlan
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..problem.rules import typical_sizes
from ..runs.results import Results
from ..runs.table import ADDED, QUEUED, TOLD, WITHDRAWN, Table
from .evidence import Evidence
from .merging import Part, as_worst, summed, worst_terms
from .settings import CaseSettings
from .terms import require_usual_terms

_NONE: Ints = np.empty(0, dtype=np.int64)


class CasePlan(StagedPlan):
    """The search gets the values of a design once it has all its cases, or one has failed.

    A design from elsewhere that lacks some cases is kept from the search, as if withdrawn, until
    it is `revive`d or proposed anew. Only the runs that it lacks are then made.
    """

    settings = CaseSettings()

    def __init__(self, conditions: Conditions, goal: Goal) -> None:
        self.conditions, self.goal, self.n_cases = conditions, goal, conditions.n_cases
        self.runs = Table(len(conditions.space.names), goal, terms_by_case=True)
        self._table = Table(len(conditions.design.names), goal)
        self.designs = Designs(conditions.design, self._table)
        self.evidence = Evidence(conditions, self.runs, self.designs)
        self._attended: set[int] = set()  # designs with runs that have yet to be weighed
        self._unrevived: list[int] = []  # designs from elsewhere that were kept from the search
        self._runs_spent: list[int] = []  # for each design that was paid for, the runs by then
        self._shown_varying = self.evidence.varies.copy()  # what the designs' terms go by

    @property
    def least_budget(self) -> int:
        return self.n_cases

    # From designs to runs.

    def start_next(self) -> None:
        [design] = self._table.hand_out(1)
        self._attend(design)

    def revive(self) -> Ints:
        ids = [i for i in self._unrevived if self._table.status[i] == WITHDRAWN]
        self._unrevived = []
        ids = [i for i in ids if i not in self.designs.forbidden]
        best = self._by_evidence(ids)[: self.designs.space.dimension + self.settings.revived]
        return self.designs.enter(self.designs.rows[best])

    def affords_a_design(self, room: int) -> bool:
        return room >= self.n_cases

    def fill(self, count: int) -> bool:
        before = len(self.runs.queued)
        results = np.array(self.designs.results, dtype=np.int64)
        for design in [*results[self.designs.order(results)].tolist(), *sorted(self._attended)]:
            if (missing := before + count - len(self.runs.queued)) <= 0:
                break
            if not self._is_out(design):
                self._queue(design, self._most_telling_first(design)[:missing])
        return len(self.runs.queued) > before

    def _most_telling_first(self, design: int) -> Ints:
        """The cases that it lacks."""
        return self.evidence.missing(design)

    def _next_cases(self, design: int) -> Ints:
        """Those to run now, for a design that is still in the race. None, if it has enough."""
        return self.evidence.missing(design)

    def _is_out(self, design: int) -> bool:
        """Whether no further run could make it an answer."""
        return design in self.designs.forbidden or self.evidence.has_failed(design)

    def _queue(self, design: int, cases: Ints) -> None:
        if len(cases):
            self.runs.enter(self.conditions.rows(self.designs.rows[[design] * len(cases)], cases))
            self.evidence.place_new_runs()
            self._attended.add(design)

    def _attend(self, design: int) -> None:
        """Queues the next runs of a design, or else gives the search its values."""
        self._attended.discard(design)
        cases = _NONE if self._is_out(design) else self._next_cases(design)
        if len(cases):
            self._queue(design, cases)
        else:
            self._conclude([design])

    # From runs to designs.

    def tell(self, ids: Ints, results: Results) -> None:
        require_usual_terms(self.conditions, self.runs, self.runs.rows[ids], results)
        self.runs.record(ids, results, TOLD)
        self.evidence.update(ids)

    def advance(self) -> None:
        self._withdraw_futile_runs()
        for design in sorted(self._attended):
            if not self.evidence.is_busy(design):
                self._attend(design)

    def _withdraw_futile_runs(self) -> None:
        queued = np.array(self.runs.queued, dtype=np.int64)
        if out := list(filter(self._is_out, self.evidence.designs_of(queued))):
            self.runs.withdraw(queued[np.isin(self.evidence.owners(queued), out)])

    def add(
        self, rows: Floats, designs: Floats, results: Results, against_rules: Flags, status: int
    ) -> Ints:
        require_usual_terms(self.conditions, self.runs, rows, results)
        under_way = {*self.designs.queued, *self._attended}
        owners = self.designs.enter(designs)
        ids = self.runs.enter(rows)
        self.evidence.place_new_runs()
        self.runs.against_rules.update(ids[against_rules].tolist())
        self._forbid(self.designs.forbidden | self._breaking_rules(np.unique(owners)))

        touched = self.evidence.update(self.runs.record_first(ids, results, status))
        # A design that waits its turn, as x0 does, is done if it has all its cases.
        done = [i for i in touched if i not in self._attended and self._is_complete(i)]
        others = sorted({*owners.tolist()} - under_way - {*done})
        shown = [i for i in others if self._may_show_in_part(i)]
        self._conclude(sorted(done + shown))

        hidden = sorted({*others} - {*shown})
        self.designs.withdraw(np.array(hidden, dtype=np.int64))
        self._unrevived = sorted({*self._unrevived, *hidden})
        return ids

    def _is_complete(self, design: int) -> bool:
        return len(self.evidence.results(design)) == self.n_cases or self.evidence.has_failed(
            design
        )

    def _may_show_in_part(self, design: int) -> bool:
        return bool(self.designs.known(np.array([design]))[0])

    def _conclude(self, designs: list[int]) -> None:
        """Gives the search the values of these designs, for the first time or anew."""
        new = [design for design in designs if self._table.status[design] < TOLD]
        for design in new:
            paid = (self.runs.status[self.evidence.results(design)] == TOLD).any()
            self._table.record(np.array([design]), self._no_values(1), TOLD if paid else ADDED)
            self._runs_spent += [self.runs.n_told] * int(paid)
        if (self._shown_varying != self.evidence.varies).any():
            self._shown_varying = self.evidence.varies.copy()
            designs = sorted({*self.designs.results} - {*designs}) + designs
        if self._show(designs) == new:
            self.designs.update(np.array(new, dtype=np.int64))
        else:
            self.designs.renew()

    def _show(self, designs: list[int]) -> list[int]:
        """Writes the values of these designs into their table, and returns all that it wrote."""
        for design in designs:
            self._table.revise(np.array([design]), self._merged(design))
        return designs

    def _no_values(self, count: int) -> Results:
        widths = self.goal.n_objectives, self.goal.n_constraints
        fitness, constraints = (np.full((count, width), np.nan) for width in widths)
        return Results(fitness, constraints, np.zeros(count, dtype=bool), None, {})

    def _merged(self, design: int) -> Results:
        runs = self.evidence.successes(design)
        if len(runs) < self.n_cases:
            return self._no_values(1)
        outputs = self.evidence.outputs(runs)
        by_case = [self.runs.parts(run) or [None] * outputs.shape[1] for run in runs.tolist()]
        parts = [
            self._merged_part(output, [parts[output] for parts in by_case], outputs[:, output])
            for output in range(outputs.shape[1])
        ]
        fitness, constraints = self.evidence.values(design)
        finite = np.array([np.isfinite(fitness).all()])
        return Results(fitness[None], constraints[None], finite, [parts], {})

    def _merged_part(self, output: int, parts: list[Part], costs: Floats) -> Part:
        if not self.evidence.varies[output]:
            return parts[0]
        is_objective = output < self.goal.n_objectives
        sign = self.goal.signs[output] if is_objective else 1.0
        if is_objective and self.goal.over_cases != "worst":
            return summed(parts, costs, sign)
        terms = [worst_terms(*each, sign) for each in zip(parts, costs.tolist(), strict=True)]
        return as_worst(np.concatenate(terms), sign)

    # Rules.

    def _breaking_rules(self, designs: Ints) -> set[int]:
        rules = self.designs.rules
        if not rules:
            return set()
        return set(designs[(rules.of_rows(self.designs.rows[designs]) > 0).any(axis=1)].tolist())

    def _forbid(self, designs: set[int]) -> None:
        self.evidence.forbid(designs)
        if designs != self._table.against_rules:
            self._table.against_rules = designs
            self.designs.renew()

    def mark_against_rules(self, ids: Ints) -> None:
        self.runs.against_rules = set(ids.tolist())
        begun = self.evidence.designs_of(list(range(len(self.runs))))
        self._forbid(self._breaking_rules(np.array(begun, dtype=np.int64)))
        self._withdraw_futile_runs()

    # The answer.

    def answer(self) -> int | None:
        """The best of the confirmed designs. Until there is one, the best with the most cases."""
        best = self.evidence.confirmed.best()
        if best is not None:
            return best
        counts = {
            design: len(self.evidence.successes(design))
            for design in self.evidence.designs_of(self.runs.order)
        }
        hopeful = [design for design in counts if counts[design] and not self._is_out(design)]
        most = max(counts.values(), default=0)
        nearest = [design for design in counts if counts[design] == most > 0]
        return next(iter(self._by_evidence(hopeful or nearest)), None)

    def _by_evidence(self, designs: list[int]) -> list[int]:
        """Best first, by the cases that they have. Each must have succeeded in one."""
        if not designs:
            return []
        fitness, constraints = map(np.array, zip(*map(self.evidence.values, designs), strict=True))
        costs = fitness * self.goal.signs
        if self.goal.over_cases == "sum":  # which fewer cases would flatter
            costs /= [[len(self.evidence.successes(design))] for design in designs]
        violation = ranking.violation(costs[:, 0], constraints, typical_sizes(constraints))
        order = ranking.order(costs if self.goal.n_objectives > 1 else costs[:, 0], violation)
        return [designs[place] for place in order]

    def front(self) -> Ints:
        return self.evidence.confirmed.front()

    def as_answer(self, design: int) -> Answer:
        evidence = self.evidence
        confirmed = evidence.is_confirmed(design)
        feasible = confirmed and bool(evidence.confirmed.feasible(np.array([design]))[0])
        return Answer(evidence.governing_run(design), *evidence.values(design), feasible)

    def runs_by_case(self, design: int) -> Ints:
        runs = self.evidence.runs(design)
        return np.where((runs >= 0) & (self.runs.status[runs] > QUEUED), runs, -1)

    def governing(self, design: int) -> Ints:
        return self.evidence.governing(design)

    def design_of(self, run: int) -> int:
        return self.evidence.designs_of([run])[0]

    def runs_spent(self, n_designs: Floats) -> Floats:
        return np.array([0.0, *self._runs_spent]).take(n_designs.astype(int))

    # Storing.

    def reopen(self, rows: Floats, designs: Floats, pending: Ints) -> None:
        known = len(self._table)
        owners = self.designs.enter(designs)
        self.runs.reopen(self.runs.enter(rows), pending)
        self.evidence.place_new_runs()
        self._table.reopen(np.arange(known, len(self._table)), np.unique(owners[pending]))
        self._attended.update(owners[pending].tolist())

    def state(self) -> dict[str, Any]:
        return {
            "runs": self.runs.state(),
            "designs": {
                **self._table.state(),
                "attended": sorted(self._attended),
                "unrevived": self._unrevived,
                "runs_spent": np.array(self._runs_spent, dtype=np.int64),
                "varying": self._shown_varying,
            },
        }

    def restore(self, state: dict[str, Any]) -> None:
        designs = state["designs"]
        self.runs.restore(state["runs"])
        self._table.restore(designs)
        self.designs.renew()
        self._attended, self._unrevived = set(designs["attended"]), designs["unrevived"]
        self._runs_spent, self._shown_varying = designs["runs_spent"].tolist(), designs["varying"]
        self.evidence.place_new_runs()
        self.evidence.forbid(self.designs.forbidden)
        self.evidence.update(np.array(self.runs.order, dtype=np.int64))

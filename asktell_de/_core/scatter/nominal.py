"""What the search sees under scatter: each of its designs as drawn, in every case."""

import numpy as np

from ..basics.types import Floats, Ints
from ..cases.merging import Part, as_worst, summed, worst_terms
from ..runs.results import Results
from ..runs.table import ADDED, PENDING, TOLD
from .estimate import Estimate
from .ledger import Ledger


class NominalValues:
    """A design has its values once all its nominal runs are in.

    Attributes:
        attended: The designs whose nominal runs the search waits for.
        runs_spent: For each design that was paid for, the runs by then.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.designs = ledger, ledger.designs
        self.attended: set[int] = set()
        self.runs_spent: list[int] = []

    def start_next(self) -> None:
        [design] = self.ledger.table.hand_out(1)
        rows = self.ledger.nominal_rows(self.designs.rows[design])
        self.ledger.enter_runs(rows, np.full(len(rows), design))
        self.attended.add(design)
        self._conclude_if_complete(design)

    def advance(self) -> bool:
        """Returns whether the search has got any values."""
        before = len(self.attended)
        for design in sorted(self.attended):
            self._conclude_if_complete(design)
        return len(self.attended) < before

    def welcome(self, designs: Ints) -> None:
        """Shows the search those of these designs that came with all their nominal runs."""
        allowed = self.ledger.keep_the_rules(self.designs.rows[designs])
        self.ledger.table.against_rules.update(designs[~allowed].tolist())
        for design in designs[self.designs.status[designs] < PENDING].tolist():
            self._conclude_if_complete(design)

    def reopen(self, pending: Ints) -> None:
        """Waits for the designs of those outstanding runs that are nominal."""
        ledger = self.ledger
        owners = np.array(ledger.owners, dtype=np.int64)[pending]
        nominal = (ledger.builds(pending) == self.designs.rows[owners]).all(axis=1)
        for design in np.unique(owners[nominal]).tolist():
            if (ledger.runs.status[ledger.nominal_runs(design)] == PENDING).all():
                ids = self.designs.enter(self.designs.rows[[design]])
                ledger.table.reopen(ids, ids)
                self.attended.add(design)

    def forbid(self) -> None:
        """Marks the designs that break the rules."""
        if self.designs.rules:
            allowed = self.ledger.keep_the_rules(self.designs.rows[: len(self.designs)])
            self.ledger.table.against_rules = set(np.flatnonzero(~allowed).tolist())
            self.designs.renew()

    def _conclude_if_complete(self, design: int) -> None:
        ledger, runs = self.ledger, self.ledger.nominal_runs(design)
        is_out = design in self.attended and design in self.designs.forbidden
        if not (ledger.have_results(runs).all() or is_out):
            return
        self.attended.discard(design)
        ids = self.designs.enter(self.designs.rows[[design]])  # it may have been withdrawn
        paid = bool((ledger.runs.status[runs] == TOLD).any())
        ledger.table.record(ids, self._merged(runs), TOLD if paid else ADDED)
        self.runs_spent += [ledger.runs.n_told] * paid
        self.designs.update(ids)

    def _merged(self, runs: Ints) -> Results:
        table, goal = self.ledger.runs, self.ledger.goal
        fitness = goal.of_cases(table.fitness[runs])[None]
        constraints = table.constraints[runs].max(axis=0, keepdims=True)
        if not np.isfinite(fitness).all():
            return Results(fitness, constraints, np.array([False]), None, {})
        values = self.ledger.values(runs)
        by_case = [table.parts(run) or [None] * values.shape[1] for run in runs.tolist()]
        parts = [
            self._merged_part(output, [parts[output] for parts in by_case], values[:, output])
            for output in range(values.shape[1])
        ]
        return Results(fitness, constraints, np.array([True]), [parts], {})

    def _merged_part(self, output: int, parts: list[Part], values: Floats) -> Part:
        goal = self.ledger.goal
        sign = 1.0 if output else float(goal.signs[0])
        if (values == values[0]).all():
            return parts[0]
        if not output and goal.over_cases != "worst":
            return summed(parts, values, sign)
        terms = [worst_terms(*each, sign) for each in zip(parts, values.tolist(), strict=True)]
        return as_worst(np.concatenate(terms), sign)

    # Standing in for an estimate.

    def best(self) -> int | None:
        """By nominal values. Without any, the design of the first run that has succeeded."""
        best, runs = self.designs.best(), self.ledger.results()
        if best is not None:
            return best
        runs = runs[self.ledger.have_succeeded(runs)]
        return self.ledger.owners[runs[0]] if len(runs) else None

    def standing_runs(self, design: int) -> Ints:
        """For each case the nominal run, if it has succeeded, and else -1. A design without any
        such run is stood for by one of its builds."""
        ledger, runs = self.ledger, self.ledger.nominal_runs(design)
        runs[~ledger.have_succeeded(runs)] = -1
        if (runs < 0).all():
            own = np.flatnonzero(np.array(ledger.owners) == design)
            first = own[ledger.have_succeeded(own)][:1]
            runs[ledger.cases(first)] = first
        return runs

    def as_estimate(self, design: int) -> Estimate:
        values = self.ledger.values(self.standing_runs(design))
        lack = "too few builds have been run to say what scatter does to it"
        return Estimate(values, np.full(values.shape, np.inf), 0.0, lack=lack)

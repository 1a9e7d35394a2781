"""The designs of a noisy problem, each with the plain mean of its runs and the error of that."""

from typing import Any

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..cases.merging import Part, as_worst, summed, worst_terms
from ..designs.designs import Designs
from ..problem.conditions import Conditions
from ..runs.results import Results
from ..runs.table import ADDED, QUEUED, TOLD, Table
from .replications import Replications

_RECENT = 10  # repeated designs that `deviations` goes by, since noise may differ over the box


class MeanDesigns(Designs):
    """A design has values once it has succeeded in every case. Later runs revise them.

    Attributes:
        noisy: For each of `Columns`, whether it has ever differed between the runs of a design.
        deviations: Their noise, roughly.
        runs_spent: For each design that was paid for, the runs by then.
    """

    def __init__(self, conditions: Conditions, runs: Table) -> None:
        super().__init__(conditions.design, Table(len(conditions.design.names), runs.goal))
        self._runs = runs
        self.replications = Replications(conditions, runs, self)
        self.noisy: Flags = np.zeros(self.replications.columns.count, dtype=bool)
        self.deviations: Floats = np.zeros(self.replications.columns.count)
        self.runs_spent: list[int] = []
        nothing = np.full((1, 1 + self.n_constraints), np.nan)
        self._no_values = Results(nothing[:, :1], nothing[:, 1:], np.zeros(1, dtype=bool), None, {})
        self._noted: set[int] = set()  # designs with results that are not yet taken up
        self._repeated: list[int] = []  # the latest that have several replications

    @property
    def has_repeats(self) -> bool:
        """Whether any design has succeeded on two seeds. Until then, the noise is not known."""
        return bool(self._repeated)

    def begin(self, ids: Ints) -> None:
        """Puts those of these designs under way that are queued."""
        table = self._table
        waiting = dict.fromkeys(ids[table.status[ids] == QUEUED].tolist())
        table.queued = [*waiting, *(i for i in table.queued if i not in waiting)]
        table.hand_out(len(waiting))

    def note(self, runs: Ints) -> None:
        self._noted.update(map(self.replications.design_of, runs.tolist()))

    def take_up(self) -> None:
        """Gives the noted designs their means. A first value waits until no case is outstanding."""
        replications, columns = self.replications, self.replications.columns
        if not self._noted:
            return
        numbers = replications.of(sorted(self._noted))
        tally, self._noted = replications.tally(numbers), set()
        self.noisy[: columns.failure] |= tally.squares[:, : columns.failure].any(axis=0)
        if repeated := tally.designs[(tally.counts[:, : columns.total] > 1).any(axis=1)].tolist():
            earlier = [design for design in self._repeated if design not in repeated]
            self._repeated = [*earlier, *repeated][-_RECENT:]
            recent = replications.tally(replications.of(self._repeated)).deviations()
            recent = np.where(recent > 0, recent, tally.deviations())
            self.deviations = np.where(self.noisy & (recent > 0), recent, self.deviations)

        busy = set(replications.designs[numbers[replications.under_way(numbers)]].tolist())
        complete = tally.counts[:, columns.by_case[:, 0]].min(axis=1) > 0
        ready = complete | ~np.isin(tally.designs, list(busy))
        ids, means, complete = tally.designs[ready], tally.means[ready], complete[ready]
        is_new = ~self.known(ids)
        for design in ids[is_new].tolist():
            runs = replications.runs[replications.of([design])]
            paid = bool((self._runs.status[runs[runs >= 0]] == TOLD).any())
            self._table.record(np.array([design]), self._no_values, TOLD if paid else ADDED)
            self.runs_spent += [self._runs.n_told] * paid
        self._table.revise(ids[complete], self._results(ids[complete], means[complete]))
        if is_new.all():
            self.update(ids)
        else:
            self.renew()

    def _results(self, ids: Ints, means: Floats) -> Results:
        columns = self.replications.columns
        values = np.reshape(
            [columns.values_of(row, row)[0] for row in means], (-1, 1 + self.n_constraints)
        )
        has_parts = self._runs.terms or len(columns.by_case) > 1
        parts = [self._parts(design) for design in ids.tolist()] if has_parts else None
        succeeded = np.ones(len(ids), dtype=bool)
        return Results(values[:, :1] * self._signs, values[:, 1:], succeeded, parts, {})

    def _parts(self, design: int) -> Any:
        """The terms of its first sound replication. They serve the ordinary search, which runs only
        while the noise is too small to matter."""
        replications, table = self.replications, self._runs
        numbers = replications.of([design])
        values = replications.values(numbers)
        sound = np.flatnonzero(~np.isnan(values[:, replications.columns.total]))
        if not len(sound):
            return None
        runs = replications.runs[numbers[sound[0]]]
        outputs = values[sound[0], replications.columns.by_case]
        if len(runs) == 1:
            return table.parts(runs[0])
        by_case = [table.parts(run) or [None] * outputs.shape[1] for run in runs.tolist()]
        return [
            self._merged(i, [parts[i] for parts in by_case], costs)
            for i, costs in enumerate(outputs.T)
        ]

    def _merged(self, output: int, parts: list[Part], costs: Floats) -> Part:
        sign = 1.0 if output else self._signs[0]
        if not output and self.goal.over_cases != "worst":
            return summed(parts, costs, sign)
        terms = [worst_terms(part, cost, sign) for part, cost in zip(parts, costs, strict=True)]
        return as_worst(np.concatenate(terms), sign)

    @np.errstate(over="ignore")
    def estimates(self, ids: Ints) -> tuple[Floats, Floats]:
        """The mean of each of `Columns` for these distinct designs, and its standard error. The
        noise that is usual counts as one more degree of freedom beside a design's own."""
        tally = self.replications.tally(self.replications.of(ids.tolist()), ids)
        counts = np.maximum(tally.counts, 1)
        return tally.means, np.sqrt((tally.squares + self.deviations**2) / counts / counts)

    def errors(self, ids: Ints) -> tuple[Floats, Floats]:
        distinct, places = np.unique(ids, return_inverse=True)
        values_of = self.replications.columns.values_of
        errors = [values_of(*each)[1] for each in zip(*self.estimates(distinct), strict=True)]
        table = np.reshape(errors, (-1, 1 + self.n_constraints))[places]
        return table[:, :1], table[:, 1:]

    def forbid(self, ids: Ints) -> None:
        """Finds out anew which of these designs break the rules."""
        forbidden = self.forbidden - set(ids.tolist())
        if self.rules:
            forbidden |= set(ids[(self.rules.of_rows(self.rows[ids]) > 0).any(axis=1)].tolist())
        if forbidden != self.forbidden:
            self._table.against_rules = forbidden
            self.renew()

    # Storing.

    def reopen(self, rows: Floats, pending: Ints) -> None:
        """Enters the design of each run, and puts those of the `pending` runs under way."""
        known = len(self)
        owners = self.enter(rows)
        self._table.reopen(np.arange(known, len(self)), np.unique(owners[pending]))

    def state(self) -> dict[str, Any]:
        return self._table.state() | {
            "noisy": self.noisy,
            "deviations": self.deviations,
            "runs_spent": np.array(self.runs_spent, dtype=np.int64),
            "noted": sorted(self._noted),
            "repeated": self._repeated,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._table.restore(state)
        self.renew()
        self.replications.place_new_runs()
        self.noisy, self.deviations = state["noisy"], state["deviations"]
        self.runs_spent, self._noted = state["runs_spent"].tolist(), set(state["noted"])
        self._repeated = state["repeated"]

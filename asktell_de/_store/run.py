"""A run in memory: an optimizer, and the records of its evaluations."""

import copy
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._core import Floats, Internals, Optimizer
from .changes import misjudged
from .checking import Checker
from .record import Job, Record, Row, design_rows
from .result import Result, result_of
from .series import Series, refutation_of_best
from .warm_start import USERS_CALL, unknown


class Run:
    """A result first *arrives*, and is *told* to the optimizer when its turn comes.

    `records` are the told ones, in the order of the optimizer's history; `waiting` are the rest.
    `RunFolder` makes each step durable.
    """

    path: Path | None = None

    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer
        self.records: list[Record] = []
        self.waiting: dict[Row, Record] = {}
        self.series: list[Series] = []  # of runs beside the search
        self.reruns: list[Job] = []  # failures from before an output was mended
        self._checker = Checker(self.all_records)

    @property
    def is_new(self) -> bool:
        """Whether its search has yet to ask for a point."""
        return not (self.optimizer.n_evaluations or len(self.optimizer.pending))

    def set_batch(self, batch: int) -> None:
        self.optimizer.batch = batch

    def jobs(self, X: Floats) -> list[Job]:
        """Rows that were asked, with their ids and parameters."""
        ids, inside = self.optimizer.ids(X), Internals(self.optimizer)
        asked = zip(ids.tolist(), X, inside.nominal(ids), strict=True)
        return [Job(i, tuple(x.tolist()), inside.space.params(x), each) for i, x, each in asked]

    def ask(self, count: int | None = None) -> list[Job]:
        return self.jobs(self.optimizer.ask(count))

    def record(self, job: Job, outcome: Any, **details: Any) -> Record:
        """The record of an evaluation. What does not fit the run is refused before it is stored."""
        return self._checker.record(self.optimizer, job, outcome, **details)

    def all_records(self) -> list[Record]:
        return [*self.records, *self.waiting.values()]

    def arrive(self, records: Sequence[Record]) -> None:
        self.waiting.update((record.x, record) for record in records)

    def tell(self, job: Job, provisional: bool = False) -> Record:
        """Tells the result that waits for this job.

        A `provisional` result, and all that follows from it, is not stored as told until another
        is told for good or `confirm` is called. So a streak of failures can be taken back.
        """
        return self.tell_together([job])[0]

    def tell_together(self, jobs: Sequence[Job]) -> list[Record]:
        """In one call, since each call of the optimizer looks at all that is outstanding."""
        records = []
        for job in jobs:
            record = self.waiting[job.x]
            # It may have been asked under another id, before a rollback.
            records.append(record if record.id == job.id else attrs.evolve(record, id=job.id))
        self.optimizer.tell_by_id([job.id for job in jobs], records)
        for job in jobs:
            del self.waiting[job.x]
        self.records += records
        return records

    def confirm(self) -> None:
        """Lets the provisional results stand."""

    def roll_back(self, forget: Sequence[Record]) -> None:
        """Drops these failures, so that their points are tried again after a resume."""
        rows = {record.x for record in forget}
        self.waiting = {x: record for x, record in self.waiting.items() if x not in rows}

    def retry_later(self, failures: Sequence[Record]) -> None:
        """Failures that were told for good cannot be taken back. So a resume begins a new search,
        from all the other results."""

    def start_from(self, earlier: Iterable[Record]) -> list[Record]:
        """A warm start. Points that are known or outstanding are skipped, so it can be repeated."""
        optimizer = self.optimizer
        paid = (x for x, record in self.waiting.items() if not record.added)
        taken = {*map(tuple, optimizer.pending.tolist()), *paid}
        new = [r for r in unknown(earlier, {r.x: r for r in self.records}) if r.x not in taken]
        printed = Internals(optimizer).aids().get("printed")
        if printed and (doubt := misjudged(new, printed, optimizer, None)):
            remedy = "if they were made with these formats, round them as the solver got them"
            warnings.warn(f"in the warm start, {doubt}; {remedy}", stacklevel=USERS_CALL)
        return self.adopt(new)

    def adopt(self, records: Iterable[Record]) -> list[Record]:
        """Gives the optimizer results whether it asked for them or not."""
        optimizer, adopted, records = self.optimizer, [], list(records)
        inside = Internals(optimizer)
        for added, give in ((True, optimizer.add), (False, inside.adopt)):
            if group := [record for record in records if record.added == added]:
                X = np.array([record.x for record in group])
                give(X, group, designs=design_rows(group, inside.conditions))
                ids = optimizer.ids(X)
                known = zip(group, ids.tolist(), inside.nominal(ids), strict=True)
                adopted += [attrs.evolve(r, id=i, nominal=nominal) for r, i, nominal in known]
        for record in adopted:
            self.waiting.pop(record.x, None)
        self.records += adopted
        return adopted

    def begin_series(self, series: Series) -> None:
        series.after = self.optimizer.n_evaluations
        self.series.append(series)

    def keep_repeats(self, series: Series, records: Sequence[Record]) -> None:
        series.repeats.update((record.x, record) for record in records)

    def end_series(self, series: Series, refutation: str | None = None) -> None:
        series.finished, series.refutation = True, refutation

    def adopt_side_runs(self, but: Collection[Row] = ()) -> None:
        """Takes in what a series that was cut short has left waiting."""
        left = [r for r in self.waiting.values() if r.purpose and r.x not in but]
        self.adopt(sorted(left, key=lambda record: -record.id))

    def settle(self) -> None:
        """Takes in the results whose turn never came, now that the optimizer is done."""
        pending = {job.x: job for job in self.jobs(self.optimizer.pending)}
        for x in [x for x in self.waiting if x in pending]:
            self.tell(pending[x])
        # These were asked in a streak that was taken back, so the budget has not counted them.
        self.adopt([attrs.evolve(r, added=True) for r in self.waiting.values()])

    def result(self, stop_reason: str | None = None) -> Result:
        """Where the run stands, counting the results that wait."""
        run = self
        # How many wait when a callback stops the run depends on the workers; the answer must not.
        if self.waiting and stop_reason != "callback":
            run = Run(copy.copy(self.optimizer))
            run.records = list(self.records)
            run.adopt(self.waiting.values())
        reason = stop_reason or run.optimizer.stop_reason
        refutation = refutation_of_best(run.optimizer, self.series)
        return result_of(run.optimizer, run.records, reason, self.path, refutation)

    def begin(self) -> None:
        """Evaluations are about to start."""

    def finish(self, stop_reason: str | None = None) -> Result:
        """Evaluations have ended, for the optimizer's own reason unless one is given."""
        return self.result(stop_reason)

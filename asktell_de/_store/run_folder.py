"""A run whose every step is durable. docs/checkpoints.md describes the files."""

import contextlib
import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from .._core import Internals, Optimizer, write_atomically
from .changes import Objective, Reread, caveat, check_former, problem_of
from .designs import contenders
from .errors import writing
from .history_csv import FRONT_CSV, NAME, HistoryFile
from .journal import Entry, Journal
from .lock import Lock
from .opening import Opening, claim
from .record import Job, Record, in_portions, job_of, to_entry
from .replay import (
    CHECKPOINT,
    JOURNAL,
    RESULT,
    Stored,
    checksum_of,
    digest_of,
    limits_of,
    set_limits,
)
from .result import Result, best_among, front_among, front_designs, json_text, summary_of
from .run import Run
from .series import Series, beginning_entry, end_entry, refutation_of_best, repeat_entry
from .solver_files import WORK, SolverFiles

_log = logging.getLogger("asktell_de")


class RunFolder(Run):
    """Opens or creates a run folder, and holds its lock until `close` or the end of a `with`.

    Args:
        path: The folder. One that holds other files than a run's is refused.
        optimizer: A new optimizer for the problem. Only its budget, target, tolerance, radius and
            rules apply to a run that is resumed, and its batch if it has one. From here on, use
            `self.optimizer`.
        fingerprint: What else the results depend on, as JSON data by part, such as "command".
            Parts that only one of the old and new fingerprints has are not compared.
        objective: Scores the old outputs anew, if the fingerprint's "objective" has changed.
        reread: Reads a kept run again, if the output that it failed on has been mended.
        former: For variables that were added, the value that each had in the old results.
        on_change: What to do with results of another problem. "refuse" raises `ChangedError`;
            "restart" sets them aside in `earlier-N/`; "continue" keeps those that still fit.
        restart: Set the run aside and start afresh, whether or not anything has changed.
        keep: Which solver folders stay: "best" (with the front and the first failures), "all"
            or "none".

    Raises:
        CheckpointError: It is foreign, damaged, newer, or (`ChangedError`) another problem's.
        RunError: It is in use, or (`StorageError`) cannot be written.
    """

    path: Path

    def __init__(
        self,
        path: Path,
        optimizer: Optimizer,
        *,
        fingerprint: Mapping[str, Any] | None = None,
        objective: Objective | None = None,
        reread: Reread | None = None,
        former: Mapping[str, Any] | None = None,
        on_change: str = "refuse",
        restart: bool = False,
        keep: str = "best",
    ) -> None:
        super().__init__(optimizer)
        self.path, self._root = path, path.resolve()  # the objective may change directory
        self.work = self._root / WORK  # where solvers should run
        self._blank = optimizer
        self._files = SolverFiles(self._root, keep)
        self._history = HistoryFile(self._root / NAME, optimizer)
        self._steps: list[Entry] = []  # asks and tells, which go to disk with the next result
        self._provisional: list[Entry] = []
        self._saved_count, self._save_by = 0, 0.0
        self.caveat: str | None = None  # what makes the stored results doubtful
        check_former(former or {}, optimizer)
        claim(path)
        self._lock = Lock(path)
        try:
            problem = problem_of(optimizer, fingerprint or {})
            opening = Opening(path, problem, optimizer, objective, former or {}, on_change, reread)
            self._restore(stored := opening.reconcile(restart))
            self._tidy()
            printed = stored.problem.get("unrounded", {})
            self.caveat = caveat(self.all_records(), printed, self.optimizer, objective)
            if self.caveat:
                _log.warning("%s", self.caveat)
        except BaseException:
            self.close()
            raise

    def _restore(self, stored: Stored) -> None:
        run = stored.restore(self._blank)
        self.optimizer, self.records, self.waiting = run.optimizer, run.records, run.waiting
        self.series = stored.series(self.optimizer)
        self.reruns = stored.reruns(self.optimizer)
        self._journal = Journal(self._root / JOURNAL, stored.length)
        if stored.diverged:
            _log.warning(
                "%s does not replay exactly here; every result is kept, "
                "but the search may take another course",
                self.path,
            )
        self._has_asked, self._printed = stored.has_asked, stored.printed
        # The batch may have come from the workers of the first sitting, so it stays until set anew.
        wanted = limits_of(self._blank) | {"batch": self._blank.batch or self.optimizer.batch}
        self._changed = not stored.current or wanted != limits_of(self.optimizer)
        set_limits(self.optimizer, wanted)
        self._limits = wanted  # as the journal has them
        self._save()

    def _tidy(self) -> None:
        """Completes whatever a killed process was doing."""
        if self.work.is_dir():
            self._put_away(r for r in self.all_records() if r.failed or r.x not in self.waiting)
            self._files.sweep(self.waiting.values())
        for scratch in self._root.glob(".*.????????.tmp"):
            with contextlib.suppress(OSError):
                scratch.unlink()

    def close(self) -> None:
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # For loops outside this process.

    def hand_out(self, count: int | None = None) -> list[Job]:
        """Like `Optimizer.ask`. The ids hold for good once this returns."""
        self.adopt_side_runs()
        jobs = self.ask(count)
        while paid := [job for job in jobs if job.x in self.waiting]:  # by an interrupted run
            unpaid = [job for job in jobs if job.x not in self.waiting]
            for job in paid:
                self.tell(job)
            jobs = self.ask() if count is None else unpaid + self.ask(len(paid))
        new = {job.id: job.x for job in jobs if self._printed.get(job.id) != job.x}
        step: Entry = {"handed_out": len(jobs), "ids": [*new], "rows": [*new.values()]}
        if nominal := [dict(job.nominal) for job in jobs if job.id in new and job.nominal]:
            step["nominal"] = nominal
        self._steps.append(step)
        self._printed |= new
        self.finish()
        return jobs

    def take_back(self, records: Sequence[Record]) -> Result:
        """Stores and tells results for outstanding jobs: all of them, or none.

        `self.jobs(self.optimizer.pending)` are those jobs, and `record_of` makes their records.
        """
        pending = {(job.id, job.x) for job in self.jobs(self.optimizer.pending)}
        if len(pending.intersection((r.id, r.x) for r in records)) < len(records):
            raise ValueError("each result must be for an outstanding point, and given once")
        if records:
            self._commit([*self._results(records), {"tell": [record.id for record in records]}])
            Run.arrive(self, records)
            self.tell_together(list(map(job_of, records)))
            self._changed = True
        return self.finish()

    # The steps of a run.

    @property
    def is_new(self) -> bool:
        """Also with the results of a changed study, from which a new search starts."""
        return not self._has_asked

    def set_batch(self, batch: int) -> None:
        super().set_batch(batch)
        self._changed = True
        self._save()

    def begin(self) -> None:
        records = self.all_records()
        self._write_history(records, self.optimizer)
        self._files.clear_failures(records)
        if not self.waiting:
            self._show_files(self.records, self.optimizer)

    def ask(self, count: int | None = None) -> list[Job]:
        self._note_limits()
        jobs = super().ask(count)
        self._has_asked = True
        (self._provisional or self._steps).append({"ask": count, "crc": checksum_of(jobs)})
        self._changed = True
        return jobs

    def arrive(self, records: Sequence[Record]) -> None:
        self._commit(self._results(records))
        super().arrive(records)
        if not self._history.append(records):
            self._history.rewrite(self.all_records())
        self._put_away(record for record in records if record.failed)

    def tell(self, job: Job, provisional: bool = False) -> Record:
        self._note_limits()
        record = super().tell(job)
        self._put_away([] if record.failed else [record])
        self._provisional.append({"tell": job.id})
        self._changed = True
        if not provisional:
            self.confirm()
            # A checkpoint costs more as the run grows, so it is written that much less often.
            enough = len(self.records) - self._saved_count >= max(20, self._saved_count // 8)
            if enough or time.monotonic() >= self._save_by:
                self._save()
        return record

    def _note_limits(self) -> None:
        """A callback may have changed them, and a replay must do so at the same step."""
        if (limits := limits_of(self.optimizer)) != self._limits:
            (self._provisional or self._steps).append({"limits": limits})
            self._limits = limits

    def confirm(self) -> None:
        self._steps += self._provisional
        self._provisional = []

    def adopt(self, records: Iterable[Record]) -> list[Record]:
        former_ids = {x: record.id for x, record in self.waiting.items() if record.failed}
        if adopted := super().adopt(records):
            for entries in in_portions(adopted, self._root):
                self._commit(entries)
            self._commit([{"add": [record.x for record in adopted]}])
            self._changed = True
            self._files.renumber({former_ids[r.x]: r.id for r in adopted if r.x in former_ids})
            self._put_away(adopted)
            self._save()
        return adopted

    def begin_series(self, series: Series) -> None:
        super().begin_series(series)
        self._commit([beginning_entry(series)])

    def keep_repeats(self, series: Series, records: Sequence[Record]) -> None:
        number = self.series.index(series)
        self._commit([repeat_entry(number, record, self._root) for record in records])
        super().keep_repeats(series, records)

    def end_series(self, series: Series, refutation: str | None = None) -> None:
        before = refutation_of_best(self.optimizer, self.series)
        self._commit([end_entry(self.series.index(series), refutation)])
        super().end_series(series, refutation)
        if refutation_of_best(self.optimizer, self.series) != before:
            self.finish()

    def roll_back(self, forget: Sequence[Record]) -> None:
        """Also undoes what is provisional, and anything half done, by reading the folder anew."""
        self._provisional = []
        self._commit([{"forget": [record.x for record in forget]}] if forget else [])
        self._restore(Stored(self._root))

    def retry_later(self, failures: Sequence[Record]) -> None:
        self._commit([{"retry": [record.x for record in failures]}] if failures else [])

    def finish(self, stop_reason: str | None = None) -> Result:
        """Brings every file up to date."""
        if self._provisional:
            self.roll_back([])
        self._save()
        result = super().finish(stop_reason)
        self._write_history(result.records, result.optimizer)
        if result.optimizer.n_objectives > 1:
            file = HistoryFile(self._root / FRONT_CSV, self.optimizer, of_designs=True)
            file.rewrite(front_designs(result))
        with writing(self.path / RESULT):
            write_atomically(self._root / RESULT, f"{json_text(summary_of(result))}\n".encode())
        self._show_files(result.records, result.optimizer)
        self._files.retire_best(best_among(result.records, result.optimizer))
        self._files.sweep(self.waiting.values())
        return result

    def _write_history(self, records: Sequence[Record], optimizer: Optimizer) -> None:
        history = optimizer.history
        barred = ~history.feasible & (history.constraints <= 0).all(axis=1)
        self._history.against_rules = set(map(tuple, history.x[barred].tolist()))
        self._history.rewrite(records)

    def _put_away(self, records: Iterable[Record]) -> None:
        if not (records := [r for r in records if r.folder and r.folder.is_dir()]):
            return
        if not Internals(self.optimizer).conditions.plain:
            self._put_away_cases(records)
            return
        best = self.optimizer.best
        front = {record.id for record in front_among(records, self.optimizer) if not record.failed}
        for record in records:
            is_best = bool(best and best.id == record.id and not record.failed)
            self._files.put_away(record, is_best, record.id in front and not record.failed)
        if front:
            self._show_files(self.records, self.optimizer)

    def _put_away_cases(self, records: list[Record]) -> None:
        """Which run stands for the best design may be known only once its other runs are in."""
        held = {*self._files.held(), *(record.id for record in records if not record.failed)}
        wanted = contenders(held, self.optimizer)
        for record in records:
            self._files.put_away(record, hold=record.id in wanted and not record.failed)
        if not all(record.failed for record in records):
            self._show_files(self.records, self.optimizer)
            self._files.release(held - wanted)

    def _show_files(self, records: Sequence[Record], optimizer: Optimizer) -> None:
        self._files.show(best_among(records, optimizer), front_among(records, optimizer))

    def _results(self, records: Sequence[Record]) -> list[Entry]:
        return [{"result": to_entry(record, self._root)} for record in records]

    def _commit(self, entries: list[Entry]) -> None:
        if self._steps or entries:
            self._journal.append(self._steps + entries)
            self._steps = []

    def _save(self) -> None:
        start, optimizer = time.monotonic(), self.optimizer
        if self._changed:
            # The journal names a checkpoint before it is in place, so it knows the old and the new.
            draft = self._root / f".{CHECKPOINT}.new"
            with writing(self.path / CHECKPOINT):
                optimizer.save(draft)
                self._limits = limits_of(optimizer)
                self._commit([{"saved": digest_of(draft), **self._limits}])
                draft.replace(self._root / CHECKPOINT)
            self._changed = False
        if self._history.behind:
            self._history.rewrite(self.all_records())
        self._saved_count = len(self.records)
        self._save_by = start + max(10.0, 100 * (time.monotonic() - start))

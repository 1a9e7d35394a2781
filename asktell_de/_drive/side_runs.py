"""Making given runs beside the search: they are stored like its own, and use none of its budget.

A result waits in the run until all before it have come, and the optimizer then gets them in
portions, as added results. So neither the workers nor a kill change what a later search does.
"""

import math
import signal
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs

from .._core import Conditions, Floats, Internals
from .._store import Job, Record, Result, Row, Run, RunError, Series
from .loop import Interrupted, Loop
from .outage import LONG_LAST_STREAK, CaseOutage, first_sign, is_no_chance
from .progress import Progress, clock
from .schedules import GivenJobs
from .signals import Signals
from .workers import Evaluates, Workers

MAX_SIDE_RUNS = 100_000  # in one series
# Each portion costs a checkpoint, and until then the files of its runs take up the disk.
_PORTION = 100


@attrs.frozen
class SideRuns:
    """`run` is a `Run` or an open `RunFolder`. The other arguments are as for `drive`."""

    run: Run
    evaluator: Evaluates
    progress: bool = False
    max_failures: int | None = None

    def unfinished(self, purpose: str, request: Mapping[str, Any]) -> Series | None:
        """The series in which this command was cut short, unless the search has gone on since."""
        wanted = purpose, request, self.run.optimizer.n_evaluations
        alike = [s for s in self.run.series if (s.purpose, s.request, s.after) == wanted]
        return alike[-1] if alike and not alike[-1].finished else None

    def make(self, series: Series, judge: Callable[[], str | None] = lambda: None) -> list[Record]:
        """A result for each row of a new or an `unfinished` series. Known rows are not run again.

        `judge` is called once all are in. The refutation that it gives is stored with the end of
        the series, so that no kill comes between the two.

        Raises:
            Interrupted: On a signal. What has been run is kept.
            RunError: If the solver seems broken, since no row has succeeded or too many have
                failed in a row. Those failures are not kept, so that they can be tried again.
        """
        run = self.run
        run.adopt_side_runs(but=set(series.points))
        if series not in run.series:
            run.begin_series(series)
        number = run.series.index(series)
        self._work(series)
        run.end_series(run.series[number], judge())
        # Outstanding rows wait for the search, with the ids that it gave them.
        return [record for record in series.results(run.all_records()) if record]

    def _work(self, series: Series) -> None:
        view = _Repeats(self.run, series) if series.again else self.run
        schedule = _InOrder(view, series, self.max_failures)
        workers = Workers(self.evaluator, view, schedule.details)
        with workers.checking_units(), Signals(workers.wake) as signals:
            self.run.begin()
            loop = Loop(view, workers, signals, math.inf, True, CaseOutage(view, None))
            if self.progress and schedule.n_new:
                loop.progress = _SeriesProgress(view, series.purpose, schedule.n_new)
            reason = loop.guarded(lambda: loop.work(schedule))
            if reason == "interrupted":
                loop.interrupt()
            else:
                loop.end_work()
            if reason == "failures":
                view.roll_back(schedule.suspects)
            # The search has not stopped for any of these reasons.
            result = self.run.finish()
        if reason == "interrupted" or signals.received is not None:
            raise Interrupted(signals.received or signal.SIGINT, result)
        if reason == "failures":
            error = _outage_error(schedule.streak, schedule.any_success, self.run.path is not None)
            error.result = result
            raise error


class _InOrder(GivenJobs):
    """Goes through the results in the order of the rows, and watches for a broken solver."""

    def __init__(self, run: Run, series: Series, max_failures: int | None) -> None:
        inside = Internals(run.optimizer)
        told = {record.x: record for record in run.records}
        # A row that the search has asked for stays the search's, and is told when that goes on.
        asked = {job.x: job for job in run.jobs(run.optimizer.pending)}
        own = _jobs_of(series, inside.conditions)
        points, jobs = list(own), [asked.get(x, job) for x, job in own.items() if x not in told]
        super().__init__(run, jobs)
        self.n_new = sum(job.x not in run.waiting for job in jobs)
        self._series, self._limit, self._n_cases = series, max_failures, inside.conditions.n_cases
        self._points, self._told, self._asked = points, told, asked
        self._arrived: set[Row] = set()
        self._sound: list[bool] = []  # for each row that has been gone through
        self._n_adopted = 0
        self.any_success = any(not told[x].failed for x in points if x in told)

    def details(self, job: Job) -> dict[str, Any]:
        """What a result's record has, beyond those of the search."""
        return {} if job.x in self._asked else {"added": True, "purpose": self._series.purpose}

    def arrived(self, job: Job) -> None:
        self._arrived.add(job.x)

    def tell_next(self) -> Record | None:
        while not self.tripped and len(self._sound) < len(self._points):
            x = self._points[len(self._sound)]
            if x not in self._told and x not in self._arrived:
                break
            self._note(self._told.get(x) or self._run.waiting[x])
        return None

    def _note(self, record: Record) -> None:
        self._sound.append(not record.failed)
        if not record.failed:
            self.streak, self.any_success = [], True
            while len(self._sound) >= self._n_adopted + _PORTION:
                self._adopt(_PORTION)
        elif record.x not in self._told and not record.infinite:
            self.streak.append(record)
            self.tripped = self._is_outage()

    def _is_outage(self) -> bool:
        if self._limit is not None:
            return len(self.streak) >= self._limit
        designs = len(self.streak) // self._n_cases  # a bad one may fail in all its cases
        return designs >= LONG_LAST_STREAK and is_no_chance(designs, self._sound, _PORTION)

    def _adopt(self, count: int) -> None:
        portion = self._points[self._n_adopted :][:count]
        self._n_adopted += count
        waiting = (self._run.waiting.get(x) for x in portion)
        self._run.adopt([record for record in waiting if record and record.purpose])

    def wind_up(self) -> bool:
        self.tripped = self.tripped or bool(self.streak and not self.any_success)
        while not self.tripped and self._n_adopted < len(self._points):
            self._adopt(_PORTION)
        return False

    @property
    def suspects(self) -> list[Record]:
        """The streak, and the failures that other workers have brought since."""
        later = (self._run.waiting.get(x) for x in self._points[len(self._sound) :])
        return [*self.streak, *(record for record in later if record and record.failed)]


def _jobs_of(series: Series, conditions: Conditions) -> dict[Row, Job]:
    """One for each distinct row. Its id is negative until the optimizer has taken the result."""
    designs = conditions.designs_of(series.rows) if series.designs is None else series.designs
    scatter, jobs = conditions.scatter, dict[Row, Job]()
    for x, row, design in zip(series.points, series.rows, designs, strict=True):
        nominal = (
            zip(scatter.names, design[scatter.columns].tolist(), strict=True) if scatter else ()
        )
        jobs.setdefault(x, Job(-len(jobs) - 1, x, conditions.space.params(row), dict(nominal)))
    return jobs


class _Repeats(Run):
    """A run as the loop must see it to make known rows again: one that has no other results."""

    def __init__(self, run: Run, series: Series) -> None:
        super().__init__(run.optimizer)
        self._whole, self._series = run, series
        # A failure may have been the doing of whatever cut the series short.
        self.waiting = {x: record for x, record in series.repeats.items() if not record.failed}
        self._ids = {record.x: record.id for record in run.all_records()}

    def jobs(self, X: Floats) -> list[Job]:
        return []

    def arrive(self, records: Sequence[Record]) -> None:
        records = [attrs.evolve(r, id=self._ids.get(r.x, r.id), folder=None) for r in records]
        self._whole.keep_repeats(self._series, records)
        super().arrive(records)

    def adopt(self, records: Iterable[Record]) -> list[Record]:
        return []

    def finish(self, stop_reason: str | None = None) -> Result:
        return self._whole.result(stop_reason)


class _SeriesProgress(Progress):
    def __init__(self, run: Run, purpose: str, total: int) -> None:
        self._purpose, self._n_new, self._n_done = purpose, total, 0
        super().__init__(run, None)
        self._failed = 0

    @property
    def _count(self) -> int:
        return self._n_done

    @property
    def _spent(self) -> float:
        return self._n_done

    @property
    def _total(self) -> int:
        return self._n_new

    def note(self, record: Record) -> None:
        self._n_done += 1
        self._failed += record.failed

    def _text(self, last: bool) -> str:
        done, elapsed = self._n_done, time.monotonic() - self._start
        text = f"{self._purpose}: {done}/{self._n_new} runs"
        if not done:
            return text
        left = (self._n_new - done) * elapsed / done
        when = f"in {clock(elapsed)}" if last else f"{clock(left)} left"
        return f"{text}, {self._failed} failed, {when}"


def _outage_error(streak: list[Record], any_success: bool, is_stored: bool) -> RunError:
    if not streak[1:]:
        which = "the run failed"
    else:
        which = f"{len(streak)} runs {'in a row ' * any_success}failed, beginning with"
    again = ": these are tried anew, and the others are kept" if is_stored else ""
    return RunError(
        f"{which}:\n{first_sign(streak).error}\nOnce that is mended, run again{again}. "
        + "If such failures are normal, raise max_failures" * bool(streak[1:])
    )

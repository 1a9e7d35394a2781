"""The one loop behind `minimize` and `asktell-de run`."""

import contextlib
import heapq
import logging
import math
import re
import signal
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .._core import Optimizer
from .._store import Job, Record, Result, Run, RunError, StorageError
from .batches import IdleWatch, take_batch_from_workers
from .borrowing import Borrowing, WarmStart
from .outage import CaseOutage, Outage, first_sign, outage_error
from .progress import Progress
from .reruns import adopt_reruns, jobs_to_rerun
from .schedules import Generations, GivenJobs, Schedule, Stream
from .signals import Signals
from .workers import Evaluates, Workers

T = TypeVar("T")

_SAME_MOMENT = 1.0  # seconds by which a solver's death may precede our own signal
_SIGNALLED = re.compile(
    r"SIG(TERM|INT|HUP|USR[12])|KeyboardInterrupt|(status|code) (129|130|138|140|143)\b"
)
_TICK = 1.0  # the longest wait: a signal that another thread caught does not end it

_log = logging.getLogger("asktell_de")


class Interrupted(KeyboardInterrupt):
    """A signal ended the run. It is saved, and its solvers are ended."""

    def __init__(self, number: int, result: Result) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.signal, self.result = number, result


def drive(
    run: Run,
    evaluator: Evaluates,
    *,
    asynchronous: bool = False,
    callback: Callable[[Optimizer], Any] | None = None,
    progress: bool = False,
    time_limit: float | None = None,
    max_failures: int | None = None,
    own_evaluator: bool = False,
    borrowed: Sequence[WarmStart] = (),
    seeded: bool = True,
) -> Result:
    """Evaluates until the optimizer is done, the callback says so, or the time is up.

    `run` is a `Run` or an open `RunFolder`, which is brought up to date on every way out.
    Evaluations under way are ended for a signal, an error or the time limit. For a callback or a
    target they are ended only with `own_evaluator`, and otherwise awaited. The `borrowed` warm
    starts are checked first, where they ask for it. Only a run that is not `seeded` may depend on
    the number of workers, and so take its batch from them.

    Raises:
        Interrupted: On Ctrl-C, SIGTERM or SIGHUP, with `.result` and `.signal`.
        RunError: When too many evaluations fail in a row, or the folder cannot be written;
            with `.result`. Errors of the evaluator or the callback pass through.
    """
    run.adopt_side_runs()
    if outage := Outage(run, max_failures).left_behind(run.waiting.values()):
        run.roll_back(outage)
    borrowing = Borrowing(run, borrowed)
    workers = Workers(evaluator, run)
    if not (seeded or asynchronous):
        take_batch_from_workers(run, workers.count)
    deadline = time.monotonic() + (time_limit or math.inf)
    with workers.checking_units(), Signals(workers.wake) as signals:
        run.begin()
        loop = Loop(run, workers, signals, deadline, own_evaluator, CaseOutage(run, max_failures))
        loop.progress = Progress(run, time_limit) if progress else None

        def search() -> str | None:
            if reason := loop.work(GivenJobs(run, borrowing.jobs())):
                return reason
            loop.step(borrowing.conclude)
            if reason := loop.work(GivenJobs(run, jobs_to_rerun(run))):
                return reason
            loop.step(adopt_reruns, run)
            loop.idle = None if asynchronous else IdleWatch(run.optimizer, workers)
            schedule = Stream if asynchronous else Generations
            return loop.work(schedule(run, max_failures), callback)

        reason = loop.guarded(search)
        result = loop.interrupt() if reason == "interrupted" else loop.conclude(reason)
    if reason == "interrupted" or signals.received is not None:
        raise Interrupted(signals.received or signal.SIGINT, result)
    return result


class Loop:
    """Keeps the workers busy with a schedule's jobs, and knows the ways out."""

    def __init__(
        self,
        run: Run,
        workers: Workers,
        signals: Signals,
        deadline: float,
        own_evaluator: bool,
        cases: CaseOutage,
    ) -> None:
        self._cases = cases
        self._run, self._workers, self._signals = run, workers, signals
        self._deadline, self._own_evaluator = deadline, own_evaluator
        self._schedule: Schedule = GivenJobs(run, [])
        self.idle: IdleWatch | None = None
        self.progress: Progress | None = None
        self._causes: dict[int, object] = {}  # the errors of failures that may begin a streak
        self._last_failures: deque[tuple[float, Record]] = deque()
        self._most_workers = workers.count  # a signal cuts at most that many runs short
        self._in_doubt: list[tuple[float, Job]] = []  # failures, and when they start to count
        self._mid_step = False  # whether an exception now would leave the optimizer half changed

    def work(
        self, schedule: Schedule, callback: Callable[[Optimizer], Any] | None = None
    ) -> str | None:
        """Returns why it stopped, or None if the schedule has come to its end."""
        self._schedule = schedule
        workers, optimizer, deadline = self._workers, self._run.optimizer, self._deadline
        called_off = False  # by the callback
        out_of_time = False  # a job was due after the deadline
        # Each pass does the first of four things that it can: store, tell, start, or wait.
        while self._signals.received is None:
            # Storing comes first, so that a kill costs at most the evaluations under way.
            if self._receive(0):
                continue

            if not called_off and self._tell():
                if self._cases.broken and optimizer.stop_reason != "target":
                    return "failures"
                if callback and optimizer.best and not schedule.tripped:
                    called_off = bool(self._signals.breakably(callback, optimizer))
                continue

            if self.progress:
                self.progress.refresh()
            now = time.monotonic()
            free = max(workers.count - workers.busy, 0)
            may_start = free and not (called_off or out_of_time)
            if may_start and (job := self.step(schedule.next_job, free)):
                if job.x in self._run.waiting:  # an earlier process has paid for it
                    schedule.arrived(job)
                elif now < deadline:
                    workers.start(job, self._signals)
                else:
                    out_of_time = True
                continue

            under_way = workers.busy or self._in_doubt
            wanted = not called_off and schedule.needs_running_jobs
            # Another's evaluator can be stopped only by closing it, so its work is awaited.
            if under_way and now < deadline and (wanted or not self._own_evaluator):
                next_look = min(deadline, now + _TICK, *(final for final, _ in self._in_doubt))
                self._receive(next_look - now)
            elif called_off:
                return "callback"
            elif wanted and (under_way or out_of_time):
                return "time_limit"
            elif not schedule.wind_up():
                return "failures" if schedule.tripped else None
        return "interrupted"

    def guarded(self, work: Callable[[], str | None]) -> str | None:
        """Calls `work`, and returns why it stopped. An error passes through, once all is saved."""
        try:
            return work()
        except KeyboardInterrupt:
            return "interrupted"
        except BaseException as error:
            if self._signals.received is None:
                self.fail(error)
                raise
            # It is likely the signal's doing, so the run counts as interrupted.
            if isinstance(error, Exception):
                _log.warning("as the signal arrived, the run raised %r", error)
            return "interrupted"

    def step(self, step: Callable[..., T], *arguments: Any) -> T:
        """Calls something that changes the optimizer, so that an exception in it is undone."""
        self._mid_step = True
        value = step(*arguments)
        self._mid_step = False
        return value

    def _tell(self) -> bool:
        record = self.step(self._schedule.tell_next)
        if record:
            self._cases.note(record)
        if record and not record.failed and self._causes:
            self._causes = {i: error for i, error in self._causes.items() if i > record.id}
        return record is not None

    def _receive(self, timeout: float) -> bool:
        if self._in_doubt and self._in_doubt[0][0] <= time.monotonic():
            self._schedule.arrived(heapq.heappop(self._in_doubt)[1])
            return True
        if not (finished := self._workers.next_finished(timeout)):
            return False
        job, record, error = finished
        if record.failed and self._signals.received is not None:
            return True
        self._run.arrive([record])
        final_at = time.monotonic() + _doubt(record)
        if record.failed:
            self._causes[job.id] = error
            self._last_failures.append((final_at, record))
            self._most_workers = max(self._most_workers, self._workers.busy + 1)
            if len(self._last_failures) > self._most_workers:
                self._last_failures.popleft()
        # A later success makes a failure final. With one worker, none can come that soon.
        if record.failed and self._most_workers > 1:
            heapq.heappush(self._in_doubt, (final_at, job))
        else:
            self._schedule.arrived(job)
        for watcher in (self.idle, self.progress):
            if watcher:
                watcher.note(record)
        return True

    # The ways out.

    def conclude(self, reason: str | None) -> Result:
        run, streak = self._run, self._schedule.streak
        self.end_work()
        if reason == "failures":
            run.roll_back([*streak, *filter(self._schedule.outage.suspects, run.waiting.values())])
            told = {record.x for record in run.records}
            run.retry_later([r for r in self._cases.suspects(streak) if r.x in told])
            if self._cases.broken:
                raise self._cases.error(run.finish(reason))
            cause = self._causes.get(first_sign(streak).id)
            raise outage_error(streak, cause, run.finish(reason))
        if reason != "time_limit":
            run.confirm()
        if reason is None:
            run.settle()
        return run.finish(reason)

    def interrupt(self) -> Result:
        run, received_at = self._run, self._signals.received_at
        self.end_work()
        revocable = {*run.waiting, *(record.x for record in self._schedule.streak)}
        cut_short = [r for at, r in self._last_failures if at >= received_at and r.x in revocable]
        if cut_short or self._mid_step:
            run.roll_back(cut_short)
        return run.finish("interrupted")

    def fail(self, error: BaseException) -> None:
        """Saves what can be saved, without hiding the error behind another."""
        with contextlib.suppress(StorageError):
            self.end_work()
        try:
            if self._mid_step:
                self._run.roll_back([])
            result = self._run.finish("error")
        except (StorageError, ValueError):
            result = self._run.result("error")
        if isinstance(error, RunError):
            error.result = result

    def end_work(self) -> None:
        """Stores what has succeeded, and ends the rest. A failure now may be our own doing."""
        try:
            self._store_successes()
        finally:
            self._workers.end()
            if self.progress:
                self.progress.close()
        self._store_successes()

    def _store_successes(self) -> None:
        if records := [r for r in self._workers.already_finished() if not r.failed]:
            self._run.arrive(records)


def _doubt(record: Record) -> float:
    """For how many seconds a signal would mean that this failure was only a run cut short.

    A scheduler signals every process of a job, and a solver's death may reach us first.
    """
    if record.error and _SIGNALLED.search(record.error):
        return _SAME_MOMENT
    return min(_SAME_MOMENT, (record.seconds or 0) / 5)

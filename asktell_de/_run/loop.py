"""The one loop behind `minimize` and `asktell-de run`."""

import contextlib
import signal
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from .._optimizer import Optimizer
from .errors import RunError, StorageError
from .idle import IdleWatch
from .progress import Progress
from .record import Record
from .result import Result
from .run import Run
from .schedules import Generations, Stream
from .signals import Signals
from .workers import Evaluates, Workers

# A scheduler signals every process of a job, and a solver's death may reach us before our signal.
_SAME_MOMENT = 1.0
_TICK = 1.0  # the longest wait: a signal that another thread caught does not end it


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
) -> Result:
    """Evaluates until the optimizer is done, the callback says so, or the time is up.

    `run` is a `Run` or an open `RunFolder`, which is brought up to date on every way out.
    Ending evaluations takes closing the evaluator. That is done for a signal, an error or the time
    limit; for a callback or a target, only with `own_evaluator`, and otherwise they are awaited.

    Raises:
        Interrupted: On Ctrl-C, SIGTERM or SIGHUP, with `.result` and `.signal`.
        RunError: When too many evaluations fail in a row, or the folder cannot be written;
            with `.result`. Errors of the evaluator or the callback pass through.
    """
    loop = _Loop(run, evaluator, asynchronous, callback, time_limit, max_failures, own_evaluator)
    with loop.signals:
        run.begin()
        loop.progress = Progress(run, time_limit) if progress else None
        try:
            reason = loop.work()
        except BaseException as error:
            if loop.signals.received is None and not isinstance(error, KeyboardInterrupt):
                loop.fail(error)
                raise
            raise Interrupted(loop.signals.received or signal.SIGINT, loop.interrupt()) from None
        if reason == "interrupted":
            raise Interrupted(loop.signals.received or signal.SIGINT, loop.interrupt())
        return loop.conclude(reason)


class _Loop:
    def __init__(
        self,
        run: Run,
        evaluator: Evaluates,
        asynchronous: bool,
        callback: Callable[[Optimizer], Any] | None,
        time_limit: float | None,
        max_failures: int | None,
        own_evaluator: bool,
    ) -> None:
        self._run, self._callback, self._own_evaluator = run, callback, own_evaluator
        self._workers = Workers(evaluator, run.optimizer)
        self._schedule = (Stream if asynchronous else Generations)(run, max_failures)
        self._idle = None if asynchronous else IdleWatch(run.optimizer, self._workers.count)
        self._deadline = time.monotonic() + (time_limit or float("inf"))
        self._causes: dict[int, object] = {}  # the errors of failures that may join a streak, by id
        self._last_failures: deque[tuple[float, Record]] = deque(maxlen=self._workers.count)
        self._mid_step = False  # whether an exception now would leave the optimizer half changed
        self._out_of_time = False
        self.signals = Signals(self._workers.wake)
        self.progress: Progress | None = None

    def work(self) -> str | None:
        """Returns why it stopped, or None if the optimizer is done."""
        workers, schedule = self._workers, self._schedule
        called_off = False
        while self.signals.received is None:
            if self.progress:
                self.progress.refresh()
            # Storing comes first, so that a kill costs at most the evaluations under way.
            if self._receive(0):
                continue
            if not called_off and (record := self._step(schedule.tell_next)):
                called_off = self._after_telling(record)
                continue
            left = self._deadline - time.monotonic()
            free = workers.count - workers.busy
            if not called_off and free and self._start_next(free, may_evaluate=left > 0):
                continue
            unneeded = called_off or not schedule.needs_running_jobs
            if workers.busy and left > 0 and not (unneeded and self._own_evaluator):
                self._receive(min(left, _TICK))
            elif called_off:
                return "callback"
            elif left <= 0 and not unneeded and (workers.busy or self._out_of_time):
                return "time_limit"
            elif not schedule.wind_up():
                return "failures" if schedule.tripped else None
        return "interrupted"

    def _step(self, step: Callable[..., Any], *arguments: Any) -> Any:
        self._mid_step = True
        value = step(*arguments)
        self._mid_step = False
        return value

    def _start_next(self, free: int, may_evaluate: bool) -> bool:
        if self._out_of_time or not (job := self._step(self._schedule.next_job, free)):
            return False
        if job.x in self._run.waiting:
            self._schedule.arrived(job)
        elif may_evaluate:
            self._interruptibly(self._workers.start, job)
        else:
            self._out_of_time = True
        return True

    def _interruptibly(self, call: Callable[[Any], Any], argument: Any) -> Any:
        self.signals.breakable = True
        try:
            if self.signals.received is not None:
                raise KeyboardInterrupt
            return call(argument)
        finally:
            self.signals.breakable = False

    def _receive(self, timeout: float) -> bool:
        if not (finished := self._workers.next_finished(timeout)):
            return False
        job, record, error = finished
        if record.failed:
            if self.signals.received is not None:
                return True
            self._causes[job.id] = error
            self._last_failures.append((time.monotonic(), record))
        self._run.arrive([record])
        self._schedule.arrived(job)
        for watcher in (self._idle, self.progress):
            if watcher:
                watcher.note(record)
        return True

    def _after_telling(self, record: Record) -> bool:
        # A traceback keeps all the objective's arrays alive, so only a streak's first error stays.
        if not (self._schedule.streak and self._schedule.streak[0].id == record.id):
            self._causes.pop(record.id, None)
        if not record.failed:
            self._causes = {i: e for i, e in self._causes.items() if i > record.id}
        optimizer = self._run.optimizer
        if self._callback is None or optimizer.best is None or self._schedule.tripped:
            return False
        return bool(self._interruptibly(self._callback, optimizer))

    # The ways out.

    def _end_work(self) -> None:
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

    def conclude(self, reason: str | None) -> Result:
        run, streak = self._run, self._schedule.streak
        self._end_work()
        if reason == "failures":
            run.roll_back([*streak, *(r for r in run.waiting.values() if r.failed)])
            error = RunError(_outage_message(streak, run))
            error.result = run.finish(reason)
            cause = self._causes.get(streak[0].id)
            raise error from cause if isinstance(cause, BaseException) else None
        if reason != "time_limit":
            run.confirm()
        if reason is None:
            run.settle()
        return run.finish(reason)

    def interrupt(self) -> Result:
        run = self._run
        since = (self.signals.received_at or float("inf")) - _SAME_MOMENT
        self._end_work()
        open_rows = {*run.waiting, *(record.x for record in self._schedule.streak)}
        cut_short = [r for at, r in self._last_failures if at >= since and r.x in open_rows]
        if cut_short or self._mid_step:
            run.roll_back(cut_short)
        return run.finish("interrupted")

    def fail(self, error: BaseException) -> None:
        """Saves what can be saved, without hiding the error behind another."""
        with contextlib.suppress(StorageError):
            self._end_work()
        try:
            if self._mid_step:
                self._run.roll_back([])
            result = self._run.finish("error")
        except (StorageError, ValueError):
            result = self._run.result("error")
        if isinstance(error, RunError):
            error.result = result


def _outage_message(streak: list[Record], run: Run) -> str:
    first = not any(not record.failed and not record.added for record in run.records)
    count = (
        f"the first {len(streak)} evaluations" if first else f"{len(streak)} evaluations in a row"
    )
    if len(streak) == 1:
        count = "the first evaluation" if first else "an evaluation"
    again = "Once that is mended, run again"
    if run.path:
        again += ": these points are tried anew, and have used none of the budget"
    return (
        f"{count} failed, beginning with:\n{streak[0].error}\n"
        f"{again}. If so many failures are to be expected, raise max_failures"
    )

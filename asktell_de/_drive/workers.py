"""An evaluator's slots: jobs go in, and records come out as they finish."""

import contextlib
import heapq
import logging
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._core import Internals, whole_number
from .._store import Job, Record, Run, RunError
from .signals import Signals

_log = logging.getLogger("asktell_de")


class _Cancelled(RunError):
    """An evaluation was ended before it began."""


class Evaluates(Protocol):
    """All that a run needs of an evaluator."""

    @property
    def n_jobs(self) -> int: ...
    def submit(self, candidate: Any, /) -> Future[Any]: ...
    def close(self) -> None: ...


class Finished(NamedTuple):
    job: Job
    record: Record
    error: object  # as the evaluator gave it


class _Start(NamedTuple):
    job: Job
    worker: int
    date: float
    clock: float


class Workers:
    """`details` gives further fields for the record of a job."""

    def __init__(
        self,
        evaluator: Evaluates,
        run: Run,
        details: Callable[[Job], dict[str, Any]] = lambda job: {},
    ) -> None:
        self._evaluator, self._run, self._details = evaluator, run, details
        self._named = Internals(run.optimizer).space.named
        self._is_ours = type(evaluator).__module__.startswith("evaluators._")
        self._is_pool = False
        self._free: list[int] = []  # the numbers of workers that have been used, and now are not
        self._running: dict[int, Future[Any]] = {}  # by worker
        # This queue may be used in a signal handler, which no other may.
        self._done: queue.SimpleQueue[tuple[_Start, float] | None] = queue.SimpleQueue()

    @property
    def count(self) -> int:
        """It may change during a run, as a cluster grows or shrinks."""
        return whole_number("the evaluator's n_jobs", self._evaluator.n_jobs, 1)

    @property
    def busy(self) -> int:
        return len(self._running)

    def start(self, job: Job, signals: Signals) -> None:
        worker = heapq.heappop(self._free) if self._free else self.busy
        start = _Start(job, worker, time.time(), time.monotonic())
        candidate = dict(job.params) if self._named else np.array(job.x)
        submit = self._evaluator.submit
        # A pool's `submit` returns at once, and must not be broken off with a solver half started.
        future = submit(candidate) if self._is_pool else signals.breakably(submit, candidate)
        self._is_pool = self._is_pool or not future.done()
        self._running[start.worker] = future
        future.add_done_callback(lambda _: self._done.put((start, time.monotonic())))

    def checking_units(self) -> contextlib.AbstractContextManager[None]:
        """A run compares units with all that it has stored, so the evaluator need not warn."""
        if not self._is_ours:
            return contextlib.nullcontext()
        from evaluators.studies import units_checked_elsewhere

        return units_checked_elsewhere(self._evaluator)

    def wake(self) -> None:
        self._done.put(None)

    def next_finished(self, timeout: float) -> Finished | None:
        """Raises what the evaluator raises: it means that the run cannot go on."""
        try:
            event = self._done.get(timeout=timeout) if timeout > 0 else self._done.get_nowait()
        except queue.Empty:
            return None
        if event is None or event[0].worker not in self._running:
            return None
        start, end = event
        future = self._running.pop(start.worker)
        heapq.heappush(self._free, start.worker)
        if future.cancelled():
            raise _Cancelled(
                "an evaluation was cancelled; was the evaluator closed during the run?"
            )
        outcome = future.result()
        error, folder = getattr(outcome, "error", None), getattr(outcome, "folder", None)
        record = self._run.record(
            start.job,
            outcome,
            started=round(start.date, 6),
            seconds=round(float(getattr(outcome, "seconds", 0) or end - start.clock), 6),
            worker=start.worker,
            folder=folder and Path(folder).resolve(),
            **self._details(start.job),
        )
        return Finished(start.job, record, error)

    def already_finished(self) -> Iterator[Record]:
        """For a run that is ending. An evaluator's error no longer decides how, but is shown."""
        while not self._done.empty():
            try:
                finished = self.next_finished(0)
            except (_Cancelled, CancelledError, KeyboardInterrupt, SystemExit):
                continue  # a worker that got the Ctrl-C too may hand it back
            except Exception as error:
                _log.warning("as the run ended, an evaluation raised %r", error)
                continue
            if finished:
                yield finished.record

    def end(self) -> None:
        """Ends what is running. Our evaluators stay usable; the protocol offers only `close`."""
        running = [future for future in self._running.values() if not future.done()]
        if running and self._is_ours:
            from evaluators.studies import abandon

            abandon(self._evaluator, running)
            wait(running)
        elif running:
            self._evaluator.close()

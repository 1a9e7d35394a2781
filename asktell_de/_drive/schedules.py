"""The orders of work: which point starts next, and when a result is told."""

import bisect
from abc import ABC, abstractmethod
from collections import Counter, deque

from .._core import Internals
from .._store import Job, Record, Run
from .outage import Outage


class Schedule(ABC):
    """`streak` holds the latest failures, in the order of asking, that no success has followed."""

    def __init__(self, run: Run, max_failures: int | None) -> None:
        self._run, self._optimizer = run, run.optimizer
        self.outage = Outage(run, max_failures)
        self._unstarted: deque[Job] = deque()
        self.streak: list[Record] = []
        self._infinities = 0  # how many of the streak do not count
        self.tripped = False  # the streak is too long, so nothing more starts

    def next_job(self, free: int) -> Job | None:
        """A point for one of the `free` workers. Its result may be waiting from an earlier run."""
        if self.tripped:
            return None
        if not self._unstarted:
            self._unstarted += self._ask(free)
        return self._unstarted.popleft() if self._unstarted else None

    def _too_long(self, last: bool = False) -> bool:
        counted = len(self.streak) - self._infinities
        return self.outage.explains(counted, self._infinities, last, self.streak)

    def _outstanding(self) -> list[Job]:
        """What an earlier run left unfinished, as far as today's budget goes."""
        pending = self._optimizer.pending
        return self._run.jobs(pending[: Internals(self._optimizer).affordable(pending)])

    @abstractmethod
    def _ask(self, free: int) -> list[Job]: ...

    @abstractmethod
    def arrived(self, job: Job) -> None:
        """The job's result is now in `run.waiting`."""

    @abstractmethod
    def tell_next(self) -> Record | None:
        """Tells one result, if it is the turn of any."""

    @abstractmethod
    def wind_up(self) -> bool:
        """Nothing runs and nothing can start. Returns true if there is more to do after all."""

    @property
    @abstractmethod
    def needs_running_jobs(self) -> bool: ...


class Generations(Schedule):
    """The plain ask/tell loop. Results are told in the order of asking, so nothing that the
    optimizer or a callback sees depends on the workers."""

    needs_running_jobs = True

    def __init__(self, run: Run, max_failures: int | None) -> None:
        super().__init__(run, max_failures)
        self._untold: deque[Job] = deque()
        self._arrived: set[int] = set()

    def _ask(self, free: int) -> list[Job]:
        if self._untold:
            return []
        # The plain loop finishes the generation in which it meets its target.
        jobs = self._outstanding() if self._optimizer.done else self._run.ask()
        self._untold += jobs
        return jobs

    def arrived(self, job: Job) -> None:
        self._arrived.add(job.id)

    def tell_next(self) -> Record | None:
        if self.tripped or not self._untold or self._untold[0].id not in self._arrived:
            return None
        job = self._untold.popleft()
        self._arrived.remove(job.id)
        # The next generation cannot be asked without these failures, so they are told on trial.
        record = self._run.waiting[job.x]
        suspect = self.outage.suspects(record)
        record = self._run.tell(job, provisional=suspect or (record.failed and bool(self.streak)))
        if suspect:
            self.streak.append(record)
            self._infinities += not self.outage.counts(record)
            self.tripped = self._too_long()
        elif not record.failed:
            self.streak, self._infinities, self.outage.any_success = [], 0, True
        return record

    def wind_up(self) -> bool:
        self.tripped = self.tripped or self._too_long(last=True)
        return False


class Stream(Schedule):
    """A new point for each free worker. A success is told at once, and a failure as soon as a
    point that was asked after it has succeeded."""

    def __init__(self, run: Run, max_failures: int | None) -> None:
        super().__init__(run, max_failures)
        self._turns: dict[int, int] = {}  # for the id of each started job, its place in the order
        self._n_started, self._last_success = 0, -1
        self._held: dict[int, Job] = {}  # failures, by place
        self._due: deque[Job] = deque()
        self._unstarted += self._outstanding()

    @property
    def needs_running_jobs(self) -> bool:
        return self._optimizer.stop_reason != "target"

    def next_job(self, free: int) -> Job | None:
        job = super().next_job(free) if self.needs_running_jobs else None
        if job is not None:
            self._turns[job.id] = self._n_started
            self._n_started += 1
        return job

    def _ask(self, free: int) -> list[Job]:
        return [] if self._optimizer.done else self._run.ask(free)

    def arrived(self, job: Job) -> None:
        turn = self._turns.pop(job.id)
        record = self._run.waiting[job.x]
        if not record.failed:
            self._due.append(job)
            self._last_success, self.outage.any_success = max(self._last_success, turn), True
            self._release(self._last_success)
        elif self.outage.counts(record):
            self._held[turn] = job
            self._release(self._last_success)
        elif self.outage.suspects(record):  # there may be thousands, so nothing is gone through
            self._held[turn] = job
            self.streak.append(record)
            self._infinities += 1
            self.tripped = self.tripped or self.outage.explains(0, self._infinities)
        else:
            self._due.append(job)

    def _release(self, before: int) -> None:
        self._due += [self._held.pop(turn) for turn in sorted(self._held) if turn < before]
        turns = sorted(self._held)
        self.streak = [self._run.waiting[self._held[turn].x] for turn in turns]
        counted = [t for t, r in zip(turns, self.streak, strict=True) if self.outage.counts(r)]
        self._infinities = len(turns) - len(counted)
        # A job that still runs breaks a streak: failures are often much quicker than successes.
        running = sorted(self._turns.values())
        stretches = Counter(bisect.bisect(running, turn) for turn in counted)
        longest = max(stretches.values(), default=0)
        self.tripped = self.outage.explains(longest, self._infinities, among=self.streak)

    def tell_next(self) -> Record | None:
        return self._run.tell(self._due.popleft()) if self._due else None

    def wind_up(self) -> bool:
        self.tripped = self._too_long(last=True)
        if not self.tripped:
            self._release(self._n_started)
        return bool(self._due)


class GivenJobs(Schedule):
    """Points that the optimizer has not asked for. Their results are stored, and left waiting."""

    needs_running_jobs = True

    def __init__(self, run: Run, jobs: list[Job]) -> None:
        super().__init__(run, None)
        self._unstarted += jobs

    def _ask(self, free: int) -> list[Job]:
        return []

    def arrived(self, job: Job) -> None:
        """It stays in `run.waiting`, for whoever gave the jobs."""

    def tell_next(self) -> Record | None:
        return None

    def wind_up(self) -> bool:
        return False

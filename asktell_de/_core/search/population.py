"""What all algorithms share: a population, its trials, and the worse-half rule."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from ..basics.arguments import whole_number
from ..basics.types import Flags, Floats, Ints
from ..designs.designs import Designs
from ..local.settings import is_structured
from ..problem.space import CONTRACTED
from ..variation.nearby import scattered_about
from ..variation.sampling import draw_unseen, redrawn, repaired, unseen
from ..variation.spacing import spaced_out
from .selection import NEWCOMER, Selection, select
from .settings import Settings
from .standstill import Standstill
from .trace import Trace

Verdict: TypeAlias = Literal["converged", "stalled"]

MAX_POPULATION = 100_000
MAX_BATCH = 10_000
_ATTEMPTS = 20  # at proposing anything but known designs, before a random one is forced


def population_size(value: int | None) -> int | None:
    return None if value is None else whole_number("population_size", value, 4, MAX_POPULATION)


class Search(ABC):
    """A population of designs, and the trials that challenge its members. Both are ids.

    Proposing enters points among the designs, where the new ones are queued. Selection waits for
    the whole generation, so the order of results cannot matter; when `streaming`, it does not wait.
    """

    restarts: ClassVar[bool]
    as_published: ClassVar[bool] = False  # if so, its trials are never moved or added to
    settings = Settings()  # ClassicDE has no use for them
    _STORED: ClassVar[tuple[str, ...]] = (
        *("size", "members", "retired"),
        *("trials", "targets", "streaming", "turn"),
    )

    def __init__(self, size: int, mode: str, designs: Designs, rng: np.random.Generator) -> None:
        self.size, self.mode, self.designs, self.rng = size, mode, designs, rng
        self.space = designs.space
        self.frugal = False  # whether a generation may have fewer trials than targets

        # The user's settings of the same names.
        self.tolerance: float | None = None
        self.radius: float | None = None
        self.batch: int | None = None
        self.starts: Ints = np.empty(0, dtype=np.int64)  # x0

        self.members: Ints = np.empty(0, dtype=np.int64)
        self.retired: Ints = np.empty(0, dtype=np.int64)  # members before a restart, best first
        self.trials: Ints = np.empty(0, dtype=np.int64)
        self.targets: Ints = np.empty(0, dtype=np.int64)  # places in `members`, or NEWCOMER
        self.streaming = False
        self.turn = -1  # which target a stream serves next; -1 until the first proposal

        self._trace = Trace()
        self._standstill = Standstill(designs)

    @property
    def trace(self) -> list[list[float]]:
        """A row of `Generations` for each."""
        return self._trace.rows

    @property
    def leader(self) -> int:
        """The best design at the last selection, or -1."""
        return self._standstill.leader

    @property
    def extent(self) -> Floats:
        """Of the members, along each axis."""
        return self._standstill.extent

    # What an algorithm supplies

    @abstractmethod
    def _sample(self, count: int) -> Floats:
        """Points for a new population."""

    @abstractmethod
    def _breed(self, targets: Ints) -> None:
        """Enlists one trial for each target."""

    def _learn(self, trials: Ints, selection: Selection) -> None:  # noqa: B027
        """Sees how the selection among these trials went."""

    def _while_waiting(self, count: int) -> None:  # noqa: B027
        """May enlist points for a stream that has too few results to breed from. Those that are
        still missing are random."""

    @property
    def stretch(self) -> int:
        """For how many generations a front must fail to improve, before it counts as found."""
        return 40

    # Proposing

    def evolving(self) -> Ints:
        """The places of the members that get trials: the paper's rule."""
        if self.mode == "original":
            return np.arange(len(self.members))
        ranking = self.designs.order(self.members)
        worse = ranking[len(ranking) // 2 :]
        worse.sort()
        return worse

    @property
    def generation_size(self) -> int:
        """How many trials a generation has."""
        if self.batch:
            return self.batch
        return self.size if self.mode == "original" else math.ceil(self.size / 2)

    @property
    def first_look(self) -> float:
        """How many designs it takes until some have come from all over the box."""
        return self.size

    def queue_generation(self, has_goal: bool) -> None:
        """Makes sure that something is queued, unless no design is left."""
        self.streaming = False
        if self.batch:
            self._queue_batch(self.batch, has_goal)
            return
        if self.turn >= 0 and self.designs.queued:
            return
        for _ in range(_ATTEMPTS):
            if self.restarts and self.spent(has_goal):
                self._restart()
            if len(self.members) < self.size:
                self._recruit()
            else:
                self._breed(self.evolving())
            if self.designs.queued:
                return
            self.digest()  # every trial was known already
        self._force(1)

    def _queue_batch(self, count: int, has_goal: bool) -> None:
        """Makes sure that `count` points are queued, however many members there are."""
        self._open()
        for _ in range(_ATTEMPTS):
            if not self.designs.queued:
                self.digest()
                if self.restarts and self.spent(has_goal):
                    self._restart()
            missing = count - len(self.designs.queued)
            if missing <= 0:
                return
            if len(self.members) < self.size:
                self._enlist_samples(missing)
            else:
                self._breed(np.resize(self.evolving(), missing))
            if len(self.designs.queued) == count - missing > 0:
                break  # there is nothing new to be had here
        self._force(count - len(self.designs.queued))

    def queue_stream(self, count: int, has_goal: bool) -> None:
        """Makes sure that `count` points are queued, whatever is outstanding."""
        self.streaming = True
        for _ in range(_ATTEMPTS):
            self.digest()
            if self.spent(has_goal):
                self._restart()
            self._recruit()
            missing = count - len(self.designs.queued)
            if missing <= 0:
                return
            enough_to_breed = min(self.size, max(5, self.size // 2))
            if len(self.members) < enough_to_breed:
                self._while_waiting(missing)
                break
            evolving = self.evolving()
            self._breed(evolving[(self.turn + np.arange(missing)) % len(evolving)])
            self.turn += missing
            if len(self.designs.queued) >= count:
                return
        self._force(count - len(self.designs.queued))

    def _recruit(self) -> None:
        """Enlists newcomers for the places that nobody holds or is about to take."""
        self._open()
        free = self.size - len(self.members) - int((self.targets == NEWCOMER).sum())
        if len(self.retired) and not self.streaming:
            free = min(free, self.generation_size)
        if free > 0:
            self._enlist_samples(free)

    def _enlist_samples(self, count: int) -> None:
        points = redrawn(self.designs, self._sample(count), self.rng)
        missing = count - len(self.enlist(unseen(self.designs, points)))
        if missing:
            self.enlist(draw_unseen(self.designs, missing, self.rng))

    def _open(self) -> None:
        """Before the first proposal: a warm start may be one tight cluster, so it gets at most half
        of the places."""
        if self.turn >= 0:
            return
        self.turn = 0
        earlier = np.flatnonzero(self.designs.known(self.trials))
        best_first = earlier[self.designs.order(self.trials[earlier])]
        self._keep(~np.isin(np.arange(len(self.trials)), best_first[self.size // 2 :]))

    def _force(self, count: int) -> None:
        if count > 0:
            self.enlist(draw_unseen(self.designs, count, self.rng))

    def start_from(self, ids: Ints) -> None:
        """Takes the user's own first designs."""
        self.starts = ids
        self.welcome(ids)

    @property
    def start_radius(self) -> float:
        settings = self.settings.start
        default = settings.structured_radius if is_structured(self.designs) else settings.radius
        return self.radius or default

    def partly_near_the_starts(self, points: Floats) -> Floats:
        """Random points, of which half are moved near to the starts if they are the first ones."""
        if not len(self.starts) or len(self.members) or len(self.retired):
            return points
        for i in range(0, len(points), 2):
            start = self.designs.points[self.starts[i // 2 % len(self.starts)]]
            points[i] = scattered_about(self.space, start, np.array([self.start_radius]), self.rng)
        return points

    def welcome(self, ids: Ints) -> None:
        """Lets designs from outside compete for a place."""
        self._append(ids, np.full(len(ids), NEWCOMER))

    def enlist(self, points: Floats, targets: Ints | None = None) -> Ints:
        """Makes trials of these points, by default as newcomers, and returns their ids.

        One that breaks the rules is first moved to a near one that does not, and so is one that
        is too close to a failure or to another of its batch.
        """
        points = repaired(self.designs, points, self.rng)
        if not self.as_published:
            in_a_batch = bool(self.batch) and not self.streaming
            points = spaced_out(self.designs, points, self.tolerance, in_a_batch, self.rng)
        ids = self.designs.enter(self.space.from_unit(points))
        self._append(ids, np.full(len(ids), NEWCOMER) if targets is None else targets)
        return ids

    def _append(self, ids: Ints, targets: Ints) -> None:
        if len(self.trials):
            ids, targets = np.append(self.trials, ids), np.append(self.targets, targets)
        self.trials, self.targets = ids, targets

    def withdraw(self, ids: Ints) -> None:
        """Forgets trials that were never handed out."""
        self.designs.withdraw(ids)
        self._keep(~np.isin(self.trials, ids))

    def _keep(self, which: Flags) -> None:
        self.trials, self.targets = self.trials[which], self.targets[which]

    def _forget_trials(self) -> None:
        self.trials, self.targets = self.trials[:0], self.targets[:0]

    # Changing the population

    def _restart(self) -> None:
        self._forget_trials()
        self.retired = self.members[self.designs.order(self.members)]
        self.members = self.members[:0]

    def regroup(self, members: Ints) -> None:
        """Goes on with these members, and forgets the trials under way."""
        self._forget_trials()
        self.size, self.members = len(members), members

    def shrink(self, size: int) -> None:
        """Keeps only the best members. Trials under way then compete as newcomers."""
        if size < self.size:
            self.size = size
            self.members = self.members[self.designs.order(self.members)[:size]]
            self.targets = np.full(len(self.targets), NEWCOMER)

    def population(self, members: Ints) -> Ints:
        """The members as users see them.

        After a restart, the old ones hold the places that are not yet filled, and the best design
        of all keeps one for good, though it does not breed.
        """
        shown = np.concatenate([members, self.retired[: self.size - len(members)]])
        if len(self.retired) and self.leader >= 0:
            ranking = self.designs.order(shown)
            if not self.designs.not_worse(shown[ranking[:1]], np.array([self.leader]))[0]:
                shown[ranking[-1]] = self.leader
        return shown

    # Selecting

    def contest(self) -> Selection:
        """The selection among the trials that have a result, not yet applied."""
        return select(self.designs, self.members, self.size, self.trials, self.targets)

    def digest(self) -> None:
        """Selects, if the results allow it."""
        if self.streaming:
            self._welcome_late_leader()
        ready = self.designs.known(self.trials)
        count = np.count_nonzero(ready)
        complete = count == len(ready)
        batch_is_in = self.batch and not self.designs.pending  # others may wait for the next one
        if self.turn < 0 or not count or not (self.streaming or complete or batch_is_in):
            return

        self.members, opponents, won = self.contest()
        trials = self.trials
        if complete:
            self._forget_trials()
        else:
            trials, opponents, won = trials[ready], opponents[ready], won[ready]
            self._keep(~ready)
        self._learn(trials, Selection(self.members, opponents, won))
        self._trace.count(won[opponents >= 0])
        self._measure()

    def _welcome_late_leader(self) -> None:
        """A restart forgets the trials under way, but not one that finds a new best place."""
        best, points = self.designs.best(), self.designs.points
        if best in (None, self.leader) or best in self.trials or best in self.members:
            return
        if self.leader < 0 or np.abs(points[best] - points[self.leader]).max() > CONTRACTED:
            self.welcome(np.array([best]))

    def _measure(self) -> None:
        """Measures the population, and closes the generation if it is complete."""
        designs, trace = self.designs, self._trace
        ranked = self.members[designs.order(self.members)]
        cost = designs.cost[ranked]
        self._standstill.measure(ranked, cost)

        new_results = designs.n_told - trace.evaluations
        if self.streaming:
            complete = new_results >= (self.generation_size if trace.rows else self.size)
        else:
            complete = bool(new_results or trace.tried)
        if complete:
            trace.close(designs.n_told, cost, self.extent)

    # Stopping

    def spent(self, has_goal: bool) -> bool:
        """Whether the population has converged."""
        full = len(self.members) >= self.size
        return full and self._standstill.has_collapsed(self.tolerance, has_goal)

    def converged(self, has_goal: bool) -> bool:
        """Whether the whole search is over, and not only this population."""
        return self.spent(has_goal)

    def verdict(self, has_budget: bool, has_target: bool) -> Verdict | None:
        """Why the search would stop by itself."""
        designs, has_goal = self.designs, has_budget or has_target
        if len(self.trials) and not self.streaming:
            return None
        if self.converged(has_goal):
            return "converged"
        if designs.n_objectives > 1 and len(designs.front()):
            standstill = self._standstill
            idle = not has_goal and standstill.front_is_idle(
                self.trace, self.stretch, self.tolerance
            )
            return "converged" if idle else None
        if has_budget:
            return None
        lasting_size = 0 if self.restarts else self.size
        stalled = self._standstill.has_stalled(self._trace.evaluations, lasting_size, has_target)
        return "stalled" if stalled else None

    # Storing

    def state(self) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in self._STORED}
        rng = self.rng.bit_generator.state
        return {**stored, **self._trace.state(), **self._standstill.state(), "rng": rng}

    def restore(self, state: dict[str, Any]) -> None:
        for name in self._STORED:
            setattr(self, name, state[name])
        self._trace.restore(state)
        self._standstill.restore(state)
        self.rng.bit_generator.state = state["rng"]

    def rebuild(self, former: dict[str, Any]) -> None:
        """Goes on from the designs alone, as from a warm start, when another release stored the
        search. Of its `former` state, only the `trace` and the `rng` are read."""
        self._trace.rows = former["trace"].tolist()
        self.rng.bit_generator.state = former["rng"]
        designs = self.designs
        self._forget_trials()
        self.welcome(np.array([*designs.results, *sorted(designs.pending), *designs.queued], int))

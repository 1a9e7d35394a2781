"""The ordinary search, made to go on after its values have changed, or another has had its turn."""

from typing import ClassVar

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Ints
from ..designs.designs import Designs
from ..local.descent import Notes, Step
from ..local.local_search import LocalSearch
from ..search.adaptive import AdaptiveDE, AdaptiveSearch
from ..search.multistart import Multistart
from ..search.population import Search
from ..search.round import Round
from ..search.selection import Selection
from ..search.start import StartRound


@stored
@attrs.define(eq=False)
class CorrectedRound(Round):
    """A descent from a known design, whose model starts with all that is known."""

    last_step: tuple[int, int] | None = None  # from which design to which

    evolves_by_model: ClassVar[bool] = False

    def begin(self, search: Search, start: int, radius: float) -> None:
        self.memory.pool = np.array(sorted(search.designs.results), dtype=np.int64)
        self.age = 1  # which keeps the pool
        self.local = self._start_at(search, start, radius)

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        self.over = True
        return None

    def _learn_locally(self, local: LocalSearch, search: Search, notes: Notes, before: int) -> None:
        super()._learn_locally(local, search, notes, before)
        steps = {i: note for i, note in notes.items() if isinstance(note, Step)}
        if steps:  # of several, the first is the model's own
            self.last_step = steps[min(steps)].centre, min(steps)

    def _needs_geometry(self, local: LocalSearch, search: Search) -> bool:
        """The slopes are known already, so the first step needs none."""
        return bool(local.region.n_trials) and super()._needs_geometry(local, search)


class LevelSearch(AdaptiveSearch):
    _STORED = (*AdaptiveSearch._STORED, "starts", "interrupted", "n_elsewhere")

    def __init__(
        self, algorithm: AdaptiveDE, mode: str, designs: Designs, rng: np.random.Generator
    ) -> None:
        super().__init__(algorithm, mode, designs, rng)
        self.interrupted: tuple[Round, int, Ints] | None = None  # with its size and members
        self.n_elsewhere = 0  # designs that were begun on other levels

    @property
    def first_look(self) -> float:
        """Failures on other levels say nothing of this one."""
        return super().first_look + self.n_elsewhere

    def queue(self, count: int | None, streaming: bool, has_goal: bool) -> None:
        """Makes sure that so many designs are queued, or else a generation of them."""
        if count is None:
            self.queue_generation(has_goal)
        elif streaming or self.designs.pending:
            self.queue_stream(count, has_goal)
        else:
            self.streaming = False
            self._queue_batch(count, has_goal)

    def drop_queue(self) -> None:
        self.withdraw(np.array(self.designs.queued, dtype=np.int64))

    # On a corrected level.

    @property
    def is_correcting(self) -> bool:
        return isinstance(self.round, CorrectedRound)

    @property
    def has_descended(self) -> bool:
        """Whether it is past its very first points."""
        local = self.round.local
        return bool(len(self.retired) or self.is_correcting or (local and local.region.n_trials))

    @property
    def basins(self) -> Ints:
        """The best design of each descent that has looked elsewhere, be it over or not."""
        cut_short = self.interrupted and self.interrupted[0]
        heads = [cut_short.head] if cut_short and cut_short.local else []
        return np.array([*self.multistart.minima, *heads], dtype=np.int64)

    def descend_from(self, start: int, radius: float) -> None:
        """Follows new values. A round that was looking elsewhere goes on later."""
        former = self.round
        elsewhere = former.head < 0 or self._gap(former.head, start) > radius
        if elsewhere and not (former.over or self.is_correcting):
            self.interrupted = former, self.size, self.members
        self.drop_queue()
        self.paused, self.turn = None, max(self.turn, 0)
        self.round = descent = self._begin(CorrectedRound, self._local_size())
        descent.memory.log_variances = {
            group: logs.copy() for group, logs in former.memory.log_variances.items()
        }
        descent.begin(self, start, radius)

    def look_elsewhere(self) -> None:
        """Leaves the present basin, for the round that was interrupted or for a new one."""
        designs, current = self.designs, self.round
        if current.head >= 0:
            self.multistart.add_minimum(designs, current.head, self.settings.multistart)
        current.over = True
        self.drop_queue()
        if self.interrupted:
            (self.round, size, members), self.interrupted = self.interrupted, None
            self.regroup(members)
            self.size, self.round.notes = size, {}

    def forget_failed_rounds(self) -> None:
        """A round cannot go on from a design that has come to count as a failure."""
        self.interrupted = self.paused = None
        self.round.over = True

    def _learn(self, trials: Ints, selection: Selection) -> None:
        if self.is_correcting:  # it starts beside a former minimum, which must not end it
            self.round.learn(self, self.multistart, trials, selection, self.guided)
        else:
            super()._learn(trials, selection)

    # On the last level.

    def observe(self) -> None:
        """Shows the checks as its population and generations, while a scout has the turn."""
        results = np.array(sorted(self.designs.results), dtype=np.int64)
        self.streaming = False
        self.members = results[self.designs.order(results)[: self.size]]
        self._measure()

    def begin_anew(self, starts: Ints, scouted: bool) -> None:
        """Takes all designs as a warm start, and begins beside the best of the `starts`, if any.
        One that was `scouted` is no mere guess, so no run in the middle of the box need test it."""
        designs = self.designs
        self.regroup(self.members[:0])
        self.turn, self.paused = -1, None
        self.round = self._first_round()
        middle = np.abs(designs.points[designs.results] - 0.5)[:, self.space.ordered]
        if (middle <= self.settings.multistart.near_centre).all(axis=1).any():
            self.round.first_id = 0  # so that it is not tried again
        self.start_from(starts)
        if scouted and isinstance(self.round, StartRound):
            self.round.middle = self.round.centre
        self.round.memory.pool = np.array(sorted(designs.results), dtype=np.int64)
        self.welcome(np.setdiff1d([*designs.results, *designs.pending], starts).astype(np.int64))

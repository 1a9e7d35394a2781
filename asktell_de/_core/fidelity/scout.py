"""A search on a coarse level that sees it corrected, and the design that it wants checked.

This is model management (Alexandrov et al., 1998), with the coarse level as the model:

1. The scout descends until its steps are short.
2. Its best design is *checked*: run on the last level.
3. That corrects every coarse run there is, and the scout descends again from there.

It aims inside the limits by the error of the correction, so that a check is likely to be feasible.
If its best design promises nothing new, the one with the greatest expected improvement is checked
in its place. That finds a basin that the coarse level underrates, or the slope of the discrepancy.
"""

from typing import Any, NamedTuple

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Floats, Ints
from ..numerics.distributions import normal_cdf
from ..search.multistart import gaps
from .estimates import Estimates
from .level import Level, Reading, as_results
from .search import CorrectedRound, LevelSearch
from .settings import FidelitySettings


def _no_ids() -> Ints:
    return np.empty(0, dtype=np.int64)


@stored
@attrs.define(eq=False)
class Lesson:
    """What the present estimates were made from."""

    checked: Ints = attrs.Factory(_no_ids)  # best first
    n_known: int = 0  # the scout's results by then
    caution: float = 0.0


class Candidate(NamedTuple):
    design: int
    worthwhile: bool  # whether it is expected to gain more than next to nothing


class Scout:
    def __init__(
        self, level: Level, last: Level, search: LevelSearch, settings: FidelitySettings
    ) -> None:
        self.level, self.search, self.designs = level, search, level.designs
        self.last, self._all_settings, self._settings = last, settings, settings.scout
        self._learn(Lesson())

    @property
    def is_plain(self) -> bool:
        return self._estimates.is_plain

    @property
    def pairs(self) -> Ints:
        """Its designs that have succeeded on both levels. The first is the best."""
        return self._estimates.pairs

    # Learning.

    def take_up(self, runs: Ints) -> None:
        """Gives the search the designs that these runs complete."""
        proposed = {*self.designs.queued, *self.designs.pending}
        if len(new := self.level.complete(runs)):
            self.level.show(new, self._aimed(new))
            self.search.welcome(new[~np.isin(new, list(proposed))])

    def correct(self, caution: float) -> Ints:
        """Revises all values, if there are new checks. Returns the designs of those."""
        truth = self.last.designs
        fine = np.array(sorted(truth.results), dtype=np.int64)
        checked = self.designs.find(truth.rows[fine[truth.order(fine)]])
        checked = checked[checked >= 0]
        checked = checked[self.designs.known(checked)]
        new = checked[~np.isin(checked, self.lesson.checked)]
        if len(new):
            self._revise(Lesson(checked, len(self.designs.results), caution))
        return new

    def give_up_caution_if_stuck(self) -> None:
        """The tightened limits may leave no design at all, which a descent cannot tell."""
        if self.lesson.caution and self._is_stuck():
            self._revise(attrs.evolve(self.lesson, caution=0.0))
            self.descend_anew(int(self.lesson.checked[0]))

    def _is_stuck(self) -> bool:
        """Whether a descent after a correction has long failed to get inside the limits."""
        current, designs = self.search.round, self.designs
        patience = self._settings.stuck_runs * (designs.space.dimension + 2)
        if not (self.search.is_correcting and current.age > patience):
            return False
        return not designs.feasible(np.arange(current.first_id, len(designs))).any()

    def _revise(self, lesson: Lesson) -> None:
        ids, n_failed = np.array(self.designs.results, dtype=np.int64), len(self.designs.failures)
        self._learn(lesson)
        self.level.show(ids, self._aimed(ids))
        if len(self.designs.failures) > n_failed:
            self.search.forget_failed_rounds()

    def _aimed(self, ids: Ints) -> list[Reading | None]:
        return self._estimates.of(ids, self.lesson.caution, largest=self._settings.largest_error)

    def _learn(self, lesson: Lesson) -> None:
        known = np.array(self.designs.results[: lesson.n_known], dtype=np.int64)
        self.lesson = lesson
        self._estimates = Estimates(
            self.level, self.last, lesson.checked, known, self._all_settings
        )

    def descend_anew(self, checked: int) -> None:
        """From the leader, or from the design just checked if only the limits put that behind."""
        designs, leader = self.designs, self.designs.best()
        if leader is not None and self.search.guided and len(designs.succeeded()) > 2:
            start = checked if designs.cost[checked] < designs.cost[leader] else leader
            self.search.descend_from(start, self._settings.radius)

    def is_useless(self, has_gained: bool) -> bool:
        """Whether the checks are explained as well without this level. One whose second choice
        `has_gained` on its first may have another try."""
        pairs, settings = self.pairs, self._settings
        if len(pairs) == 2 and self._first_design() in pairs:
            return self._estimates.evidence() < settings.evidence_across_the_box
        if len(pairs) < 2 + has_gained:
            return False
        reach = gaps(self.designs, pairs, pairs[0]).max()
        if self.is_plain and reach < self.search.settings.multistart.rim:
            return False  # about its own minimum even a good level is flat, and explains nothing
        return self._estimates.evidence() < settings.least_evidence

    def is_in_doubt(self) -> bool:
        """Whether the only check so far differs as much as one of some other design would."""
        if len(self.pairs) != 1 or len(self.search.starts):
            return False
        objective, *limits = self._estimates.surprise().tolist()
        of_limits = np.median([each for each in limits if each] or [0])
        return bool(max(objective, of_limits / 2) > self._settings.surprise)

    def test_case(self) -> int | None:
        """A design far from the first check, which settles that doubt. It is the bottom of another
        basin, or else the first design, which is where the last level's search would begin too."""
        basin = self.other_basin()
        return self._first_far(np.array([self._first_design()])) if basin is None else basin

    def other_basin(self) -> int | None:
        """The bottom of the best one that has had no check."""
        minima = self.search.basins
        return self._first_far(minima[self.designs.order(minima)])

    def _first_far(self, ids: Ints) -> int | None:
        """The first of these that may be checked, and is far from all checks."""
        designs, rim = self.designs, self.search.settings.multistart.rim
        ids = self._unchecked(ids[designs.cost[ids] < np.inf])
        return next((i for i in ids.tolist() if gaps(designs, self.pairs, i).min() > rim), None)

    def _first_design(self) -> int:
        return int(self.designs.succeeded()[:1].sum())

    # When to check.

    @property
    def n_begun(self) -> int:
        """Its designs that have been paid for, or are under way."""
        return self.designs.n_told + len(self.designs.pending)

    def has_settled(self) -> bool:
        """Whether further steps of this round would hardly change the design to check."""
        current, settings = self.search.round, self._settings
        if current.over or (self._is_stuck() and not self.lesson.caution):
            return True
        if not self.is_at_home():
            return self.promises_much()
        if not current.local:
            return False
        share = min(self.level.share, settings.most_plain_share if self.is_plain else 1.0)
        enough = settings.first_steps * max(share, settings.least_share)
        if not isinstance(current, CorrectedRound):
            return current.progress.within(enough)
        favourite = self._favourite()
        if current.last_step is None or favourite is None:
            return False
        way = gaps(self.designs, self.lesson.checked, favourite).min()
        enough = min(enough, max(settings.later_steps * way, settings.finest_steps))
        return bool(gaps(self.designs, np.array(current.last_step), favourite).max() < enough)

    def is_at_home(self) -> bool:
        """Whether its search is at work on its best design, and not looking elsewhere."""
        leader = self.designs.best()
        return self.search.is_correcting or leader in (None, self.search.round.head)

    # What to check.

    def _favourite(self) -> int | None:
        """Its best design that is expected to be feasible. A descent may close in on the limits
        from outside, so for its latest steps half the caution will do."""
        designs = self.designs
        ids = np.array([*designs.front(), *designs.results[-self._settings.latest :]], np.int64)
        shown = self._estimates.of(
            ids, self.lesson.caution / 2, largest=self._settings.largest_error
        )
        meets = [each is not None and (each.values[1:] <= 0).all() for each in shown]
        ids = np.setdiff1d(ids[np.array(meets, dtype=bool)], list(designs.forbidden))
        return int(ids[designs.cost[ids].argmin()]) if len(ids) else None

    def _leader(self, least_gain: float) -> int | None:
        """The favourite, if it is unchecked and expected to beat the best of the last level by so
        many negligible gains. While nothing is feasible, the least infeasible design will do."""
        (to_beat, negligible), leader = self._to_beat(), self._favourite()
        if leader is None and to_beat == np.inf:
            leader = self.designs.best()
        if leader is None or not len(self._unchecked(np.array([leader]))):
            return None
        return leader if self.designs.cost[leader] < to_beat - least_gain * negligible else None

    def promises_much(self) -> bool:
        """Whether a check is expected to gain more than some last digits."""
        return self._leader(self._settings.much) is not None

    def candidate(self) -> Candidate | None:
        """The design most worth a check; None if all have had one, or have failed."""
        designs, leader = self.designs, self._leader(1)
        if leader is not None and self._is_stale(leader):
            leader = None
        if leader is not None and self.promises_much() and not self.last.designs.pending:
            return Candidate(leader, True)
        ids = self._unchecked(designs.succeeded())
        if not len(ids):
            return None
        ids = ids[designs.order(ids)][:: len(ids) // self._settings.most_candidates + 1]
        to_beat, negligible = self._to_beat()
        gains = self._expected_gains(ids, to_beat) * self._room_beside_pending(ids)
        gains[ids == leader] *= self._settings.leader_bias
        return Candidate(int(ids[gains.argmax()]), bool(gains.max() > negligible))

    def _is_stale(self, leader: int) -> bool:
        """Whether it leads only since a descent has yet to get inside the limits."""
        designs, search = self.designs, self.search
        own = designs.cost[search.round.first_id : len(designs)]
        earlier = search.is_correcting and leader < search.round.first_id
        return earlier and bool((own < designs.cost[leader]).any())

    def _unchecked(self, ids: Ints) -> Ints:
        """Those that keep the rules, and are neither done nor under way on the last level."""
        truth = self.last.designs
        there = truth.find(self.designs.rows[ids])
        taken = np.isin(there, [*truth.results, *truth.pending])
        return ids[~taken & ~np.isin(ids, list(self.designs.forbidden))]

    def _to_beat(self) -> tuple[float, float]:
        """The best feasible cost on the last level, and a gain on it that is not worth a check."""
        truth = self.last.designs
        if not len(truth.front()):
            return np.inf, 0.0
        cost = float(truth.cost[truth.front()[0]])
        return cost, self._settings.negligible * min(abs(cost) or np.inf, self._estimates.slope)

    def _expected_gains(self, ids: Ints, to_beat: float) -> Floats:
        """The expected improvement times the probability of feasibility (Schonlau et al., 1998)."""
        goal = self.level.runs.goal
        if not len(self.pairs):  # nothing is known of the errors
            return 1 / (1 + np.arange(len(ids)) / len(ids))
        mean, worse = (as_results(self._estimates.of(ids, n, n), goal) for n in (0.0, 1.0))
        errors = np.maximum(worse.constraints - mean.constraints, 1e-300)
        chances = normal_cdf(-mean.constraints / errors).prod(axis=1)
        if to_beat == np.inf:
            return np.asarray(np.nan_to_num(chances))
        gain = to_beat - mean.fitness[:, 0] * goal.signs[0]
        error = np.maximum(np.abs(worse.fitness - mean.fitness)[:, 0], 1e-300)
        z = (gain / error).clip(-40, 40)
        expected = gain * normal_cdf(z) + error * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return np.asarray(np.nan_to_num(chances * expected))

    def _room_beside_pending(self, ids: Ints) -> Floats:
        """From 0 to 1: a design beside a check that is under way would only repeat it."""
        truth, points = self.last.designs, self.designs.points[ids]
        room = np.ones(len(ids))
        for pending in truth.points[sorted(truth.pending)]:
            to_results = np.linalg.norm(truth.points[truth.results] - pending, axis=1)
            reach = to_results.min(initial=2 * self._settings.radius) / 2
            room *= -np.expm1(-np.square(points - pending).sum(axis=1) / (reach**2 + 1e-300))
        return room

    # Storing.

    def state(self) -> dict[str, Any]:
        return {
            "level": self.level.number,
            "designs": self.level.table.state(),
            "search": self.search.state(),
            "lesson": self.lesson,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.level.restore(state["designs"])
        self.search.restore(state["search"])
        self._learn(state["lesson"])

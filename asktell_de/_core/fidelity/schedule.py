"""Which level gets the next runs.

A scout on the cheapest level has the first turn, and takes turns with its checks. It gives way once
its level proves useless or has no more to offer: to a scout on the next level, and at last to the
ordinary search on the last level, which gets all the checks. So the answer is never left to a
correction. In a long run, a scout that can be trusted comes back to look for other basins.

Costs are in *checks*: one design on the last level, in every case. `room` is what the budget has
left of them, once all that is queued or under way has been paid for.
"""

from typing import Any

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Floats, Ints
from . import pacing, slopes
from .level import Level
from .plan import FidelityPlan
from .scout import Scout
from .search import LevelSearch
from .settings import FidelitySettings


@attrs.frozen
class Request:
    """What the engine wants queued."""

    count: int | None  # of designs; None for a generation of any size
    room: float
    has_goal: bool
    streaming: bool
    may_wait: bool  # results are under way, and it need not be met
    fills_a_batch: bool  # whose level has been chosen


@stored
@attrs.define(eq=False)
class Turn:
    next_level: int = 0
    scouting: bool = False
    n_seen: int = 0  # results that the scout has been told of
    n_before: int = 0  # the scout's designs at the last check
    in_vain: int = 0  # checks in a row that have gained nothing
    best: int | None = None  # on the last level, after the last check
    handed_over_at: int | None = None  # the same, when that level's search last got the turn
    starts: list[int] = attrs.Factory(list)  # x0, among the designs of the last level
    owes_x0: bool = False  # its check
    stencil: Floats | None = None  # its rows, once the scout has laid one


class Schedule:
    settings = FidelitySettings()

    def __init__(self, plan: FidelityPlan, search: LevelSearch) -> None:
        self.plan, self.search, self._last = plan, search, plan.last
        self._settings = self.settings.schedule
        self.turn = Turn()
        self.scout: Scout | None = None

    # Learning.

    def advance(self, room: float) -> None:
        """Weighs the results that have come."""
        turn, scout, order = self.turn, self.scout, self.plan.runs.order
        if scout:
            scout.take_up(np.array(order[turn.n_seen :], dtype=np.int64))
            scout.search.digest()
        turn.n_seen = len(order)
        if not (scout and turn.scouting):
            self.search.digest()
            return
        caution = pacing.caution(self._last.designs, room, self.settings.scout)
        if len(checked := scout.correct(caution)):
            self._judge(scout, checked)

    def _judge(self, scout: Scout, checked: Ints) -> None:
        turn, best = self.turn, self._last.designs.best()
        turn.in_vain = turn.in_vain + 1 if best == turn.best else 0
        turn.best = best
        if turn.handed_over_at is None:
            self.search.observe()
        if slopes.are_among(scout, checked, turn.stencil):  # which were not meant to gain
            turn.in_vain = 0
            scout.descend_anew(int(scout.lesson.checked[0]))
        elif scout.is_useless(has_gained=not turn.in_vain):
            self._give_way(trusted=False)
        elif turn.in_vain > self._settings.patience + self.search.space.dimension:
            self._give_way(trusted=True)
        elif scout.search.has_descended:
            scout.descend_anew(int(checked[0]))

    # Queuing.

    def queue(self, request: Request) -> bool:
        """Queues the runs of some designs. Returns false if there are none to make for now."""
        if request.room < 1:
            return False
        if not request.fills_a_batch:
            self._take_turns(request)
        while self.scout and self.turn.scouting:
            queued = self._queue_scouting(self.scout, request)
            if queued is not None:
                return queued
        return self._queue_designs(self._last, self.search, request, request.room)

    def _queue_scouting(self, scout: Scout, request: Request) -> bool | None:
        """None if the scout has given way."""
        room, checking = request.room, bool(self._last.designs.pending)
        if request.fills_a_batch or (checking and not request.streaming):
            filled = self._queue_coarse(scout, request, room - 1)
            return filled or self._queue_checks(scout, request)
        if pacing.is_broken(scout, self._settings):
            self._give_way(trusted=False)
            return None
        if self._check_x0(scout, room) or self._check_stencil(scout, request):
            return True
        if not checking and self._has_found_a_start(scout):
            self._give_way(trusted=True)
            return None
        if not checking and scout.is_in_doubt() and (test := scout.test_case()) is not None:
            return self._check(scout.designs.rows[test])
        allowance = self._allowance(scout, room)
        if self._works_on(scout, room) and self._queue_coarse(scout, request, allowance):
            return True
        return self._queue_checks(scout, request)

    def _check_x0(self, scout: Scout, room: float) -> bool:
        """Once, after the first coarse results. The answer is then no worse than the user's own."""
        turn = self.turn
        if not (turn.owes_x0 and scout.designs.results and room >= 2):
            return False
        turn.owes_x0 = False
        return self._check(self._last.designs.rows[turn.starts[0]])

    def _has_found_a_start(self, scout: Scout) -> bool:
        """Whether a scout that is to do no more has had its best design checked."""
        has_checked = self.turn.n_before > 0 and len(scout.pairs) > 0
        is_done = has_checked and pacing.only_finds_a_start(scout, self._settings)
        return is_done and not scout.promises_much()

    def _check_a_basin(self, scout: Scout, room: float) -> bool:
        is_due = pacing.should_try_a_basin(scout, self.turn.in_vain, room, self._settings)
        if not is_due or self._last.designs.pending or (basin := scout.other_basin()) is None:
            return False
        self.turn.n_before = scout.n_begun
        return self._check(scout.designs.rows[basin])

    def _lay_stencil(self, scout: Scout, room: float) -> bool:
        """Once for each scout. Its coarse runs come first. Returns whether any were queued."""
        if self.turn.stencil is not None or self._last.designs.pending:
            return False
        self.turn.stencil = rows = slopes.wanted(scout, room, self._settings)
        count = 0 if rows is None else slopes.start_coarse(scout, rows)
        self.search.n_elsewhere += count
        return count > 0

    def _check_stencil(self, scout: Scout, request: Request) -> bool:
        if self.turn.stencil is None:
            return False
        rows = slopes.unchecked(self._last, self.turn.stencil)
        for row in rows[: int(min(request.count or len(rows), request.room))]:
            self.turn.n_before = scout.n_begun
            self._check(row)
        return len(rows) > 0

    def _works_on(self, scout: Scout, room: float) -> bool:
        """Whether the scout's own search is worth more than a check. If that is only so in another
        basin, it is sent there."""
        if pacing.is_overdue(scout, self.turn.n_before, self._settings):
            return False
        if not scout.has_settled():
            scout.give_up_caution_if_stuck()
            return True
        looks = pacing.should_look_elsewhere(scout, self.turn.n_before, room, self._settings)
        if looks and scout.is_at_home():
            scout.search.look_elsewhere()
        return looks

    def _allowance(self, scout: Scout, room: float) -> float:
        return pacing.allowance(scout, self.turn.n_before, room, self._settings)

    def _queue_coarse(self, scout: Scout, request: Request, allowance: float) -> bool:
        for name in ("tolerance", "radius", "batch"):
            setattr(scout.search, name, getattr(self.search, name))
        return self._queue_designs(scout.level, scout.search, request, allowance)

    def _queue_designs(
        self, level: Level, search: LevelSearch, request: Request, allowance: float
    ) -> bool:
        count = int(min(allowance / level.share + 1e-9, request.count or 1e9))
        if count < 1:
            return False
        search.queue(request.count and count, request.streaming, request.has_goal)
        designs = sorted(level.designs.queued)[:count]
        for design in designs:
            level.start(design)
        self.search.n_elsewhere += len(designs) * (level is not self._last)
        return bool(designs)

    def _queue_checks(self, scout: Scout, request: Request) -> bool | None:
        settings, truth, room = self._settings, self._last.designs, request.room
        if request.may_wait and truth.pending and room < settings.kept_checks + 1:
            return False  # these are for designs that know how the others have fared
        if self._check_a_basin(scout, room) or self._lay_stencil(scout, room):
            return True
        candidate = scout.candidate()
        if candidate is None and request.may_wait and scout.designs.pending:
            return self._queue_blindly(scout, request)
        # A search of its own would not even have its slopes before the end.
        too_late = room < self.search.space.dimension + 2
        if candidate is None or not (candidate.worthwhile or too_late or truth.pending):
            self._give_way(trusted=candidate is not None or bool(truth.results))
            return None

        self.turn.n_before = scout.n_begun
        in_a_batch = 1 if request.streaming or request.count is None else request.count
        self._check(scout.designs.rows[candidate.design])
        for _ in range(1, int(min(in_a_batch, room / settings.batches_of_checks))):
            if further := scout.candidate():
                self._check(scout.designs.rows[further.design])
        return True

    def _queue_blindly(self, scout: Scout, request: Request) -> bool:
        """For a stream that has asked much and told nothing, perhaps as its level only fails."""
        truth = self._last.designs
        if not (truth.results or truth.pending) and request.room > self._settings.kept_checks + 1:
            return self._check(scout.designs.rows[min(scout.designs.pending)])
        return self._queue_coarse(scout, request, self._allowance(scout, request.room))

    def _check(self, row: Floats) -> bool:
        """Returns false if it has been checked, or is being."""
        [design] = self._last.designs.enter(row[None]).tolist()
        is_new = design in self._last.designs.queued
        if is_new:
            self._last.start(design)
        return is_new

    # Whose turn it is.

    def _take_turns(self, request: Request) -> None:
        turn, search, scout, settings = self.turn, self.search, self.scout, self._settings
        if turn.scouting or request.room < 2:
            return
        if not turn.next_level:
            turn.starts = search.starts.tolist()
            turn.owes_x0 = bool(turn.starts)
            self._send_a_scout(search.designs.rows[search.starts])
            return
        between_rounds = search.round.over and search.located >= 0
        if scout and between_rounds and pacing.should_return(scout, settings):
            turn.scouting, turn.n_before = True, scout.n_begun
            scout.search.look_elsewhere()
            self._pair_the_best(scout)

    def _send_a_scout(self, starts: Floats) -> bool:
        """To the next level. Returns false if none is left that is cheap enough."""
        turn, number = self.turn, self.turn.next_level
        turn.next_level += 1
        if self.plan.conditions.shares[number] > self._settings.dearest:
            turn.next_level = self._last.number
            return False
        self.search.drop_queue()
        self.scout = scout = self._new_scout(number)
        turn.scouting, turn.n_before, turn.in_vain, turn.stencil = True, 0, 0, None
        scout.search.start_from(scout.designs.enter(starts))
        scout.take_up(np.array(self.plan.runs.order, dtype=np.int64))
        turn.n_seen = len(self.plan.runs.order)
        self._pair_the_best(scout)
        scout.correct(pacing.caution(self._last.designs, np.inf, self.settings.scout))
        return True

    def _new_scout(self, number: int) -> Scout:
        plan, search = self.plan, self.search
        level = Level(plan.conditions, plan.runs, number)
        if plan.designs.rules:
            level.designs.keep_to(plan.designs.rules)
        own = LevelSearch(search.algorithm, search.mode, level.designs, search.rng)
        return Scout(level, self._last, own, self.settings)

    def _pair_the_best(self, scout: Scout) -> None:
        """Queues the best known designs on the scout's level, so that it learns how they differ."""
        truth, answer = self._last.designs, self.plan.answer()
        ids = np.setdiff1d(truth.succeeded(), list(truth.forbidden))
        rows = truth.rows[ids[truth.order(ids)][: truth.space.dimension + 2]]
        if answer is not None and not len(rows):
            rows = self.plan.row_of(answer)[None]
        rows = rows[scout.designs.find(rows) < 0]
        if truth.rules:
            rows = rows[(truth.rules.of_rows(rows) <= 0).all(axis=1)]
        scout.search.welcome(scout.designs.enter(rows))

    def _give_way(self, trusted: bool) -> None:
        turn, truth = self.turn, self._last.designs
        best = truth.best()
        start = [best] if best is not None and trusted else turn.starts
        turn.scouting = False
        self.scout = self.scout if trusted else None
        if turn.next_level < self._last.number and self._send_a_scout(truth.rows[start]):
            return
        is_news = best not in (None, turn.handed_over_at, self.search.leader)
        if turn.handed_over_at is None or is_news:
            self.search.begin_anew(truth.enter(truth.rows[start]), scouted=start == [best])
        turn.handed_over_at = -1 if best is None else best

    # Storing.

    def review(self) -> None:
        """Takes back what was queued against today's rules or formats, which may be others."""
        runs, scout = self.plan.runs, self.scout
        queued = np.array(runs.queued, dtype=np.int64)
        unfit = queued[self._last.is_unfit(self.plan.designs_of(queued))]
        runs.withdraw(unfit)
        self.search.withdraw(self._last.abandon(unfit))
        if scout:
            scout.search.withdraw(scout.level.abandon(unfit))
            waiting = np.array(scout.designs.queued, dtype=np.int64)
            scout.search.withdraw(waiting[scout.level.is_unfit(scout.designs.rows[waiting])])
            scout.level.follow_rules()

    def state(self) -> dict[str, Any]:
        return {"turn_of_levels": self.turn, "scout": self.scout and self.scout.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.turn = state["turn_of_levels"]
        if state["scout"]:
            self.scout = self._new_scout(state["scout"]["level"])
            self.scout.restore(state["scout"])

"""The ask/tell state machine under scatter: the search has the runs until a refinement is due."""

import sys

import attrs

from ..scatter import basins
from ..scatter.plan import ScatterPlan
from ..scatter.refinement import Refinement, Room
from ..scatter.settings import SCATTER
from .engine import Engine, StopReason
from .staged import StagedEngine

_IDLE_ROUNDS = 40  # in a row that queue no run, before random builds are made


@attrs.define(eq=False)
class RefiningEngine(StagedEngine):
    plan: ScatterPlan = attrs.field(kw_only=True)

    def _queue_stage(self) -> None:
        self._queue(1, together=True)

    def _queue_exactly(self, count: int) -> None:
        self._queue(count, together=False)

    def _queue(self, count: int, together: bool) -> None:
        """Makes sure that `count` runs are queued. A stream gets fewer, if the rest of the budget
        is kept for a round that waits for results. With `together`, a stage is queued whole."""
        plan, runs, idle = self.plan, self.plan.runs, 0
        width = count + len(runs.pending)
        if not self.streaming:
            width = self.search.batch or 1
        while (missing := count - len(runs.queued)) > 0:
            room = Room(self._room() - len(runs.queued), width)
            refinement = plan.refinement or self._begin_if_due(room)
            if idle < _IDLE_ROUNDS and refinement and self._can_go_on(refinement, room):
                plan.refine(refinement, room)
            elif (
                idle < _IDLE_ROUNDS
                and not (refinement or self._only_builds_are_left())
                and self._may_search(room)
            ):
                self._search_on(together, room)
            elif self._keeps_the_rest(refinement, room):
                return
            elif not plan.fill(min(room.runs, SCATTER.schedule.spare) if together else missing):
                if idle > 2 * _IDLE_ROUNDS or not self._can_begin_a_design():
                    return
                self._search_on(together, room)
            idle = idle + 1 if count - len(runs.queued) == missing else 0

    def _can_go_on(self, refinement: Refinement, room: Room) -> bool:
        return not refinement.awaited and room.runs >= self.plan.ledger.n_cases

    def _keeps_the_rest(self, refinement: Refinement | None, room: Room) -> bool:
        runs = self.plan.runs
        if not (self.streaming and refinement and (runs.pending or runs.queued)):
            return False
        return room.runs <= refinement.runs_to_close(self.plan.ledger, 1) + room.width

    # The search's turn.

    def _reserve(self, room: Room) -> int:
        """The runs that are kept for a refinement."""
        if self.budget is None:
            return 0
        needed = basins.runs_to_refine(self.plan.ledger, room.width)
        return min(needed, int(SCATTER.schedule.most_share * self.budget))

    def _may_search(self, room: Room) -> bool:
        """Until there is a design to refine, nothing is kept back."""
        spare = room.runs - self.plan.ledger.n_cases >= self._reserve(room)
        return (spare or not self.plan.n_refinements) and self._can_begin_a_design()

    def _can_begin_a_design(self) -> bool:
        designs = self.plan.designs
        return bool(designs.queued) or designs.reserve.has_new()

    def _search_on(self, together: bool, room: Room) -> None:
        plan, designs = self.plan, self.plan.designs
        if not designs.queued:
            self.search.digest()
            if together:
                self.search.queue_generation(self._has_goal())
            else:
                self.search.queue_stream(1, self._has_goal())
        before = len(plan.runs.queued)
        while designs.queued:
            plan.start_next()
            left = room.runs - (len(plan.runs.queued) - before) - plan.ledger.n_cases
            if not together or left < self._reserve(room):
                return

    def _begin_if_due(self, room: Room) -> Refinement | None:
        plan = self.plan
        short = room.runs - plan.ledger.n_cases < self._reserve(room)
        if plan.contender_is_still() or short or self._search_is_over():
            design = self._contender(room.runs)
            if design is not None:
                plan.confirm(design)
        return plan.refinement

    def _contender(self, room: int = sys.maxsize) -> int | None:
        """After the first, a refinement is begun only if it may be finished."""
        plan, settings = self.plan, SCATTER.schedule
        if plan.n_refinements:
            if not self._has_goal() and plan.n_refinements >= settings.most_basins:
                return None
            if room < settings.most_share * basins.runs_to_refine(plan.ledger, 1):
                return None
        return plan.contender()

    # Stopping.

    def _search_is_over(self) -> bool:
        return not self._can_begin_a_design() or Engine._verdict(self) is not None

    def _has_work(self) -> bool:
        plan = self.plan
        return (
            bool(plan.refinement)
            or self._contender(self._room()) is not None
            or plan.lacks_builds()
        )

    def _only_builds_are_left(self) -> bool:
        return self._search_is_over() and self.plan.lacks_builds()

    def _verdict(self) -> StopReason | None:
        verdict = Engine._verdict(self)
        return None if verdict and self._has_work() else verdict

    def out_of_designs(self) -> bool:
        return self._has_proposed_all() and not (self.plan.runs.pending or self._has_work())

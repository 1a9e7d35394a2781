"""The ask/tell state machine under noise: when to search, when to confirm, and when to stop."""

import math

import attrs
import numpy as np

from ..noise.confirmation import Confirmation
from ..noise.plan import SeedPlan
from ..noise.schedule import Schedule
from ..noise.search import NoisySearch
from .engine import Engine, StopReason
from .staged import StagedEngine

_RETRY = 1.2  # the growth of the runs before a target that was not confirmed is tried again


@attrs.define(eq=False)
class NoisyEngine(StagedEngine):
    """No design is ever finished here, so a space runs out only while all repeats agree."""

    plan: SeedPlan = attrs.field(kw_only=True)  # type: ignore[assignment]
    search: NoisySearch = attrs.field(kw_only=True)

    def _advance(self) -> None:
        if self.streaming or not self.plan.runs.pending:
            self.plan.designs.take_up()
            self.search.digest()

    def _queue_stage(self) -> None:
        while not self.plan.runs.queued:
            self._queue_more(0)

    def _queue_exactly(self, count: int) -> None:
        while (missing := count - len(self.plan.runs.queued)) > 0:
            self._queue_more(math.ceil(missing / self.plan.n_cases))

    def _queue_more(self, wanted: int) -> None:
        """Queues at least one replication. With a batch or a stream, so many are `wanted`."""
        plan, n_cases = self.plan, self.plan.n_cases
        left = (self._room() - len(plan.runs.queued)) // n_cases
        budget = self.budget and self.budget // n_cases
        schedule = Schedule(self.search, budget, max(left, 1), wanted)
        last, leader = self._last_confirmation(), self._leader()
        if last and last.queued < last.size and last.designs[-1] not in plan.designs.forbidden:
            schedule.next_stage(last, last.designs[-1])
        elif leader is None:
            self._search_on(schedule, schedule.left)
        elif left < 1 or (last and last.final and left < last.size and self.search.modelling):
            schedule.repeat(last.designs[-1] if last else leader, schedule.left)
        elif size := self._final_size(schedule):
            schedule.confirm(size, True, leader)
        elif self._has_proposed_all() and not self.search.modelling:
            schedule.repeat(leader, 1)  # to fill a batch or a stream
        elif size := schedule.interim_size():
            schedule.confirm(size, False, leader)
        else:
            self._search_on(schedule, max(left - schedule.reserve(), 1))

    def _last_confirmation(self) -> Confirmation | None:
        return self.plan.confirmations[-1] if self.plan.confirmations else None

    def _leader(self) -> int | None:
        best = self.plan.designs.best()
        return None if best in self.plan.designs.forbidden else best

    def _final_size(self, schedule: Schedule) -> int:
        """That of a confirmation with which to end, if one is due; else 0."""
        reserve, last = schedule.reserve(), self._last_confirmation()
        is_under_way = last and last.final and not last.is_over(self.plan.replications)
        if self.search.modelling:
            if schedule.left <= reserve:
                return schedule.left
            may_retry = not (last and last.final) or schedule.spent >= _RETRY * last.end
            return reserve * (not is_under_way and may_retry and self._would_stop(reserve))
        if is_under_way or self._is_confirmed():
            return 0
        is_ending = schedule.left <= reserve + schedule.wanted * (not self.streaming)
        has_all = self._has_proposed_all()
        return reserve * (is_ending or has_all or self._would_stop(reserve))

    def _search_on(self, schedule: Schedule, most: int) -> None:
        search, designs = self.search, self.plan.designs
        if search.modelling:
            schedule.search_on(most)
            return
        if schedule.wanted:
            most = min(most, schedule.wanted)
            if self.streaming or designs.pending or self.plan.n_cases > 1:
                search.queue_stream(most, self._has_goal())
        if not designs.queued:
            search.queue_generation(self._has_goal())
        ids = np.array(designs.queued[:most], dtype=np.int64)
        if not len(ids):  # every design has been begun, and none has succeeded yet
            allowed = sorted({*range(len(designs))} - designs.forbidden)
            ids = np.array([allowed[schedule.spent % len(allowed)]])
        self.plan.queue(ids, self.plan.fresh_seeds(len(ids), search.rng))

    # Stopping

    def _would_stop(self, size: int = 1) -> bool:
        """Whether the run would be over, if a confirmation of this size went as expected."""
        if not self.search.modelling:
            return super()._would_stop()
        beliefs, columns = self.search.beliefs, self.search.columns
        if beliefs and (beliefs.levels[columns.limits] <= 0).all():
            cost = (beliefs.levels + 2 * beliefs.deviations / math.sqrt(size))[columns.costs].max()
            if self._meets_target(cost * self.plan.goal.signs[0]):
                return True
        return Engine._verdict(self) is not None

    def _is_confirmed(self) -> bool:
        """Whether the search's best design has had a final confirmation, to whatever end."""
        last = self._last_confirmation()
        if not (last and last.final and last.is_over(self.plan.replications)):
            return self._leader() is None
        return self.search.modelling or last.designs[-1] == self._leader()

    def _verdict(self) -> StopReason | None:
        return Engine._verdict(self) if self._is_confirmed() else None

    def _target_is_met(self) -> bool:
        found = None if self.target is None else self.plan.confirmed()
        last = self._last_confirmation()
        is_final = found and last and last.final and found.design == last.designs[-1]
        return bool(is_final) and super()._target_is_met()

    def out_of_designs(self) -> bool:
        is_idle = not (self.search.modelling or self.plan.runs.pending)
        return is_idle and self._has_proposed_all() and self._is_confirmed()

"""The ask/tell state machine under noise: when to search, when to confirm, and when to stop.

Its numbers count replications, each of which is a run in every case.
"""

import math

import attrs
import numpy as np

from ..noise import schedule
from ..noise.confirmation import Confirmation
from ..noise.plan import SeedPlan
from ..noise.search import NoisySearch
from ..noise.stages import queue_stage
from .engine import Engine, StopReason
from .staged import StagedEngine

_WIDE = 8  # a first generation of so many can spare one for a repeat
_RETRY = 1.2  # the growth of the runs before a target that was not confirmed is tried again


@attrs.define(eq=False)
class NoisyEngine(StagedEngine):
    """No design is ever finished here, so a space runs out only while noise does not matter."""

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
        plan, search = self.plan, self.search
        whole = (self._room() - len(plan.runs.queued)) // plan.n_cases
        left, budget = max(whole, 1), self.budget and self.budget // plan.n_cases
        reserve, last, leader = schedule.reserve(search, budget), self._last(), self._leader()
        if last and last.queued < last.size:
            last.size = min(last.size, last.queued + left)
            queue_stage(search, last, last.designs[-1], wanted, reserve)
        elif leader is None:
            self._search_on(wanted, left, reserve)
        elif not whole or self._can_only_top_up(left):
            answer = plan.answer()
            plan.repeat(leader if answer is None else answer, left, search.rng)
        elif size := self._final_size(wanted, left, reserve):
            self._confirm(leader, min(size, left), True, wanted, reserve)
        elif not search.modelling and self._has_proposed_all():
            plan.repeat(leader, 1, search.rng)  # to fill a batch or a stream
        elif size := schedule.interim_size(search, budget, left):
            if left > size and (suspect := schedule.suspect(search)) is not None:
                plan.repeat(suspect, 1, search.rng)
            self._confirm(leader, min(size, left), False, wanted, reserve)
        else:
            self._search_on(wanted, max(left - reserve, 1), reserve)

    def _last(self) -> Confirmation | None:
        """The latest confirmation, unless new rules have made it void."""
        last = self.plan.confirmations[-1] if self.plan.confirmations else None
        return None if last and last.designs[-1] in self.plan.designs.forbidden else last

    def _leader(self) -> int | None:
        best = self.plan.designs.best()
        return None if best in self.plan.designs.forbidden else best

    def _can_only_top_up(self, left: int) -> bool:
        """Whether a finished run has got too few more runs to confirm another answer as well."""
        last = self._last()
        if not (self.search.modelling and last and last.final and left < last.size):
            return False
        return len(set(self.plan.replications.designs[last.end :].tolist())) <= 1

    def _final_size(self, wanted: int, left: int, reserve: int) -> int:
        """That of a confirmation with which to end, if one is due; else 0."""
        last, replications = self._last(), self.plan.replications
        final = last if last and last.final else None
        if self.search.modelling and left <= reserve:
            return left
        if final and not final.is_over(replications):
            return 0
        if self.search.modelling:
            is_rested = not final or len(replications) >= _RETRY * final.end
            is_due = is_rested and self._would_stop(reserve)
        else:
            is_ending = left <= reserve + (0 if self.streaming else wanted)
            would_stop = is_ending or self._has_proposed_all() or self._would_stop()
            is_due = would_stop and not self._is_confirmed()
        return reserve if is_due else 0

    def _confirm(self, leader: int, size: int, final: bool, wanted: int, reserve: int) -> None:
        first = len(self.plan.replications)
        confirmation = Confirmation(first, size, final, counted_from=first)
        queue_stage(self.search, confirmation, leader, wanted, reserve)
        self.plan.confirmations.append(confirmation)

    def _search_on(self, wanted: int, most: int, reserve: int) -> None:
        plan, search, designs = self.plan, self.search, self.plan.designs
        if search.modelling:
            search.queue_by_model(wanted, most, reserve)
            return
        if wanted:
            most = min(most, wanted)
            if self.streaming or designs.pending or plan.n_cases > 1:
                search.queue_stream(most, self._has_goal())
        if not designs.queued:
            search.queue_generation(self._has_goal())
        ids = np.array(designs.queued[:most], dtype=np.int64)
        if not len(ids):  # every design has been begun, and none has succeeded yet
            allowed = sorted({*range(len(designs))} - designs.forbidden)
            ids = np.array([allowed[len(plan.replications) % len(allowed)]])
        if not len(plan.replications) and len(ids) >= _WIDE:
            ids[-1] = ids[0]  # so that the second generation knows of any noise
        # Each has a seed of its own, since one on which the solver fails must not fail them all.
        plan.queue(ids, plan.fresh_seeds(len(ids), search.rng))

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

    def _final_design(self) -> int | None:
        """That of the latest confirmation, if it is over and a run may end on it. One that was
        sized for exact results is too short if it has found noise."""
        last, plan = self._last(), self.plan
        if not (last and last.final and last.is_over(plan.replications)):
            return None
        is_short = not last.forecast and last.size < plan.settings.least
        has_room = self._runs_left() > 0
        return None if is_short and has_room and plan.designs.noisy.any() else last.designs[-1]

    def _is_confirmed(self) -> bool:
        """Whether the search's best design has had a final confirmation, to whatever end."""
        design, leader = self._final_design(), self._leader()
        if design is None:
            return leader is None
        # A repeat changes the leader's mean, so with slight noise another design may lead by then.
        last = self.plan.confirmations[-1]
        is_latest = len(self.plan.replications) == last.end
        return (
            self.search.modelling
            or (is_latest and bool(self.plan.designs.noisy.any()))
            or design == leader
        )

    def _verdict(self) -> StopReason | None:
        return Engine._verdict(self) if self._is_confirmed() else None

    def _target_is_met(self) -> bool:
        if self.target is None or self._final_design() != self.plan.answer():
            return False
        return super()._target_is_met()

    def out_of_designs(self) -> bool:
        is_idle = not (self.search.modelling or self.plan.runs.pending)
        return is_idle and self._has_proposed_all() and self._is_confirmed()

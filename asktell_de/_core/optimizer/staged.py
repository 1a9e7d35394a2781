"""The ask/tell state machine for a plan that takes several runs to a design.

A generation is then one stage of runs, and the search proposes only when the plan has room for
more. Before the budget ends, and before it stops for any other reason, the answer is confirmed.
"""

from typing import Any

import attrs
import numpy as np

from ..basics.types import Floats, Ints
from ..designs.plan import StagedPlan
from ..runs.results import Results
from .engine import Engine, StopReason


@attrs.define(eq=False)
class StagedEngine(Engine):
    plan: StagedPlan = attrs.field(kw_only=True)
    # Whether results are weighed as they come. In a generation, their order must not matter.
    streaming: bool = False

    def appendix(self) -> dict[str, Any]:
        return {"streaming_runs": self.streaming, "plan": self.plan.appendix()}

    def restore_appendix(self, appendix: dict[str, Any]) -> None:
        self.streaming = appendix["streaming_runs"]
        self.plan.restore_appendix(appendix["plan"])

    def ask_generation(self) -> list[int]:
        if self.stop_reason():
            return []
        runs, batch = self.plan.runs, self.search.batch
        if not runs.pending:
            self.streaming = False
            self._advance()
            if batch:
                self._queue_exactly(min(batch, self._room()))
            else:
                self._queue_stage()
            runs.hand_out(min(batch or len(runs.queued), self._room()))
        return sorted(runs.pending)[: self._runs_left()]

    def ask_more(self, count: int) -> list[int]:
        count = min(count, self._room())
        if count:
            self.streaming = True
            self._advance()
            self._queue_exactly(count)
        return self.plan.runs.hand_out(count)

    def tell(self, ids: Ints, results: Results) -> None:
        self.plan.tell(ids, results)
        self._advance()

    def add(self, rows: Floats, designs: Floats, results: Results, status: int) -> None:
        super().add(rows, designs, results, status)
        self._advance()

    def _advance(self) -> None:
        self.plan.room, self.plan.has_start = self._room(), bool(len(self.x0))
        if self.streaming or not self.plan.runs.pending:
            self.plan.advance()
            self.search.digest()

    def _queue_stage(self) -> None:
        """Makes sure that some run is queued. All designs of a generation begin together."""
        plan, designs, runs = self.plan, self.plan.designs, self.plan.runs
        self.search.welcome(plan.revive())
        while not runs.queued:
            if self._confirm_if_due():
                continue
            if not self._may_begin() and plan.fill(self._room()):
                return
            if not designs.queued:
                self.search.digest()
                self.search.queue_generation(self._has_goal())
            if not designs.queued:
                plan.fill(1)
                return
            plan.start_next()
            while designs.queued and self._may_begin() and not plan.needs_results():
                plan.start_next()

    def _queue_exactly(self, count: int) -> None:
        """Makes sure that `count` runs are queued, as far as the space allows. A stream gets fewer,
        if the rest of the budget is kept for a leader that is not yet known."""
        plan, designs, runs = self.plan, self.plan.designs, self.plan.runs
        self.search.welcome(plan.revive())
        while (missing := count - len(runs.queued)) > 0:
            if self._confirm_if_due():
                continue
            if not self._may_begin():
                if self.streaming and (runs.pending or runs.queued):
                    return
                if plan.fill(missing):
                    continue
            if not designs.queued:
                n_designs = 1 if self.streaming else plan.widen(missing)
                if not n_designs:
                    return
                self.search.queue_stream(n_designs, self._has_goal())
            if designs.queued:
                plan.start_next()
            elif not plan.fill(missing):
                return

    def _may_begin(self) -> bool:
        return self._affords_a_design() and not self._awaits_only_confirmation()

    def _affords_a_design(self) -> bool:
        """A batch is spent as a whole, before any of its results can name the leader."""
        batch = 0 if self.streaming else self.search.batch or 0
        return self.plan.affords_a_design(self._room() - max(batch, len(self.plan.runs.queued)))

    def _awaits_only_confirmation(self) -> bool:
        return self.plan.unconfirmed() is not None and self._would_stop()

    def _confirm_if_due(self) -> bool:
        """Returns whether that has queued any run."""
        plan, before = self.plan, len(self.plan.runs.queued)
        design = None
        if self._has_proposed_all():
            design = plan.contender()
        elif not self._affords_a_design():
            # The rest may pay for only one design, so a stream first hears of all that it began.
            if not (self.streaming and plan.designs.pending):
                design = plan.contender(self._room() - before)
        elif plan.confirmation_is_due() or self._awaits_only_confirmation():
            design = plan.unconfirmed()
        else:
            plan.recheck()
        if design is not None:
            plan.confirm(design)
        return len(plan.runs.queued) > before

    def _would_stop(self) -> bool:
        """Whether the run would be over, if the values that the search sees were proven."""
        designs, best = self.plan.designs, self.plan.designs.best()
        feasible = best is not None and designs.feasible(np.array([best]))[0]
        if feasible and self._meets_target(float(designs.fitness[best, 0])):
            return True
        return super()._verdict() is not None

    def _verdict(self) -> StopReason | None:
        verdict = super()._verdict()
        return None if verdict and self.plan.unconfirmed() is not None else verdict

    def _has_proposed_all(self) -> bool:
        return super().out_of_designs()

    def out_of_designs(self) -> bool:
        return self._has_proposed_all() and self.plan.contender() is None

"""The ask/tell state machine for runs on several levels, with a budget in runs of the last.

A design is begun only if the budget pays for all its cases, and a coarse one only if a design on
the last level can follow. So a run ends with less than one of those left over.
"""

import math
from typing import Any

import attrs
import numpy as np

from ..basics.types import Floats, Ints
from ..fidelity.plan import FidelityPlan
from ..fidelity.schedule import Request, Schedule
from ..fidelity.search import LevelSearch
from ..numerics.threads import one_thread
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..runs.results import Results
from ..search import AdaptiveDE, start
from .engine import Engine, StopReason

_ROUNDING = 1e-10  # of a sum of shares


@attrs.define(eq=False)
class LevelEngine(Engine):
    plan: FidelityPlan = attrs.field(kw_only=True)
    search: LevelSearch = attrs.field(kw_only=True)
    schedule: Schedule = attrs.field(init=False)
    # Whether results are weighed as they come. In a generation, their order must not matter.
    streaming: bool = False

    def __attrs_post_init__(self) -> None:
        self.schedule = Schedule(self.plan, self.search)

    def appendix(self) -> dict[str, Any]:
        return {"streaming_runs": self.streaming, **self.schedule.state()}

    def restore_appendix(self, appendix: dict[str, Any]) -> None:
        self.streaming = appendix["streaming_runs"]
        with one_thread(), np.errstate(all="ignore"):
            self.schedule.restore(appendix)

    # Asking and telling.

    def ask_generation(self) -> list[int]:
        if self.stop_reason():
            return []
        runs = self.plan.runs
        if not runs.pending:
            self.streaming = False
            self._hand_out(self.search.batch)
        return self._affordable(sorted(runs.pending))

    def ask_more(self, count: int) -> list[int]:
        if not count:
            return []
        self.streaming = True
        return self._hand_out(count)

    def _hand_out(self, count: int | None) -> list[int]:
        """So many runs, or else those of a generation, as far as the budget and the space allow."""
        runs, n_cases = self.plan.runs, self.plan.conditions.n_cases
        self._advance()
        begun = False
        while (missing := (count or 1) - len(runs.queued)) > 0:
            request = Request(
                count=count and math.ceil(missing / n_cases),
                room=self._designs_left(),
                has_goal=self._has_goal(),
                streaming=self.streaming,
                may_wait=self.streaming and bool(runs.pending or runs.queued),
                fills_a_batch=begun and not self.streaming,
            )
            with one_thread(), np.errstate(all="ignore"):
                begun = self.schedule.queue(request)
            if not begun:
                break
        pending = sorted(runs.pending)
        affordable = self._affordable(pending + runs.queued[:count])
        return runs.hand_out(max(len(affordable) - len(pending), 0))

    def tell(self, ids: Ints, results: Results) -> None:
        designs = self.plan.designs
        n_results, proposed = len(designs.results), {*designs.queued, *designs.pending}
        self.plan.tell(ids, results)
        # After a lost state, a design is known only by its runs.
        self.search.welcome(np.array(sorted({*designs.results[n_results:]} - proposed), np.int64))
        self._advance()

    def add(self, rows: Floats, designs: Floats, results: Results, status: int) -> None:
        super().add(rows, designs, results, status)
        self._advance()

    def _advance(self) -> None:
        if self.streaming or not self.plan.runs.pending:
            with one_thread(), np.errstate(all="ignore"):
                self.schedule.advance(self._designs_left())

    def review(self) -> None:
        super().review()
        self.schedule.review()

    # The budget.

    def _left(self) -> float:
        return math.inf if self.budget is None else self.budget - self.plan.spent + _ROUNDING

    def _affordable(self, runs: list[int]) -> list[int]:
        """The first of these, as far as the budget goes. It may have been lowered."""
        return runs[: np.count_nonzero(self.plan.costs(runs).cumsum() <= self._left())]

    def _designs_left(self) -> float:
        """How many the last level can have, once all runs that have been begun are paid for."""
        runs = self.plan.runs
        begun = float(self.plan.costs([*sorted(runs.pending), *runs.queued]).sum())
        return (self._left() - begun) / self.plan.conditions.n_cases

    def _runs_left(self) -> int:
        """Only whether there is any."""
        runs = self.plan.runs
        if begun := sorted(runs.pending) or runs.queued:
            return len(self._affordable(begun[:1]))
        return int(self._designs_left() >= 1)

    # Stopping.

    def _verdict(self) -> StopReason | None:
        return None if self.schedule.turn.scouting else super()._verdict()

    def out_of_designs(self) -> bool:
        return super().out_of_designs() and not self.plan.runs.pending


def level_engine(
    conditions: Conditions,
    goal: Goal,
    mode: str,
    rng: np.random.Generator,
    algorithm: AdaptiveDE,
    **started_with: Any,
) -> LevelEngine:
    plan = FidelityPlan(conditions, goal)
    start(algorithm, mode, plan.designs, rng)  # which refuses a wrong algorithm or mode
    search = LevelSearch(algorithm, mode, plan.designs, rng)
    return LevelEngine(plan=plan, search=search, algorithm=algorithm, **started_with)

"""The ask/tell state machine, on arguments that have been checked: what to ask, and when to stop.

Runs are asked, told and counted against the budget. Designs are proposed and ranked by the search.
The plan stands between the two. Here each design is one run; `staged` has the engine for several.
"""

import sys
from typing import Any, Literal

import attrs
import numpy as np

from ..basics.arguments import warn
from ..basics.types import Flags, Floats, Ints
from ..designs.plan import Plan
from ..runs.results import Results
from ..runs.table import TOLD
from ..search import Algorithm
from ..search.population import Search
from .noise_watch import NoiseWatch

StopReason = Literal["target", "exhausted", "max_evaluations", "converged", "stalled"]

_FROZEN = 1e-4  # of a range: a variable that has never moved further has not been searched


@attrs.define(eq=False)
class Engine:
    plan: Plan
    search: Search
    # What the search was started with.
    algorithm: Algorithm
    seed: int | None
    x0: Floats
    # What may change on the way.
    budget: int | None = None
    target: float | None = None
    noise_watch: NoiseWatch = attrs.Factory(NoiseWatch)

    def appendix(self) -> dict[str, Any]:
        """What it needs beyond the plan's and the search's state to go on bit for bit."""
        return {}

    def restore_appendix(self, appendix: dict[str, Any]) -> None:
        """It is not called if other code stored it."""

    def watch_for_noise(self) -> None:
        """Only for when new runs are about to be chosen, since asking again must change nothing."""
        plan, search = self.plan, self.search
        if search.as_published or not plan.conditions.only_cases or not self._room():
            return
        if not self.noise_watch.is_due(plan) or self.stop_reason():
            return
        if (twin := self.noise_watch.look(plan)) is not None:
            search.welcome(np.array([twin]))

    def ask_generation(self) -> list[int]:
        """The runs that this generation still waits for."""
        if self.stop_reason():
            return []
        search = self.search
        if not self.plan.designs.pending:
            search.queue_generation(self._has_goal())
            self.plan.runs.hand_out(min(self._room(), search.batch or sys.maxsize))
        elif not (search.streaming or search.batch):  # the budget may have been raised
            self.plan.runs.hand_out(self._room())
        return sorted(self.plan.runs.pending)[: self._runs_left()]

    def ask_more(self, count: int) -> list[int]:
        """So many new runs, whatever is outstanding, as far as the budget and the space allow."""
        count = min(count, self._room())
        if count:
            self.search.queue_stream(count, self._has_goal())
        return self.plan.runs.hand_out(count)

    def _runs_left(self) -> int:
        return sys.maxsize if self.budget is None else max(self.budget - self.plan.runs.n_told, 0)

    def _room(self) -> int:
        """How many runs the budget has left, once the outstanding ones are told."""
        return max(self._runs_left() - len(self.plan.runs.pending), 0)

    def _has_goal(self) -> bool:
        return self.budget is not None or self.target is not None

    def tell(self, ids: Ints, results: Results) -> None:
        self.plan.tell(ids, results)
        self.search.digest()

    def add(self, rows: Floats, designs: Floats, results: Results, status: int) -> None:
        """Takes results that were not asked for: a warm start, or those of an interrupted run."""
        known, runs = self.plan.designs, self.plan.runs
        n_results, proposed = len(known.results), {*known.queued, *known.pending}
        ids = self.plan.add(rows, designs, results, self._against_rules(designs), status)
        newcomers = sorted(set(known.results[n_results:]) - proposed)
        self.search.welcome(np.array(newcomers, dtype=np.int64))
        self.search.digest()

        given = np.hstack([results.fitness, results.constraints])
        kept = np.hstack([runs.fitness[ids], runs.constraints[ids]])
        left_out = np.flatnonzero(results.succeeded & (kept != given).any(axis=1))
        if len(left_out):
            first = left_out[0]
            warn(
                f"{len(left_out)} of the results are left out, since their points already have "
                f"other values; row {first}, {rows[first].tolist()}, keeps {kept[first].tolist()} "
                f"and not {given[first].tolist()}. To use repeated measurements, give their mean"
            )

    def own_margins(self, designs: Floats) -> Floats:
        """What a user's own rules give for each design. A study's are among its limits."""
        rules = self.plan.designs.rules
        return rules.of_rows(designs) if rules and not rules.text else designs[:, :0]

    def _against_rules(self, designs: Floats) -> Flags:
        return np.asarray((self.own_margins(designs) > 0).any(axis=1))

    def review(self) -> None:
        """Holds what was stored to today's rules and formats, which may be others."""
        designs, runs = self.plan.designs, self.plan.runs
        queued = np.array(designs.queued, dtype=np.int64)
        rows = designs.rows[queued]
        unfit = (designs.space.as_printed(rows) != rows).any(axis=1)
        if designs.rules:
            unfit |= (designs.rules.of_rows(rows) > 0).any(axis=1)
        self.search.withdraw(queued[unfit])

        asked = np.array([*runs.order, *runs.pending], dtype=np.int64)
        self.plan.mark_against_rules(asked[self._against_rules(self.plan.designs_of(asked))])

    def stop_reason(self) -> StopReason | None:
        if self._target_is_met():
            return "target"
        none_left = self.out_of_designs()
        if none_left and self.plan.designs.reserve.complete:
            return "exhausted"
        if not self._runs_left():
            return "max_evaluations"
        if none_left:
            return "stalled"
        return self._verdict()

    def _verdict(self) -> StopReason | None:
        """Why the search would stop by itself."""
        verdict = self.search.verdict(self.budget is not None, self.target is not None)
        return "stalled" if verdict and self.unresolved() else verdict

    def out_of_designs(self) -> bool:
        """Whether none is under way, and no new one can be found. Otherwise `ask` has a row."""
        designs = self.plan.designs
        return not (designs.pending or designs.queued or designs.reserve.has_new())

    def _target_is_met(self) -> bool:
        if self.target is None or (best := self.plan.answer()) is None:
            return False
        answer = self.plan.as_answer(best)
        return answer.feasible and self._meets_target(answer.fitness[0])

    def _meets_target(self, fitness: float) -> bool:
        if self.target is None:
            return False
        maximize = self.plan.designs.goal.maximize[0]
        return bool(fitness >= self.target if maximize else fitness <= self.target)

    def unresolved(self) -> list[str]:
        """The variables whose bounds are so wide that the best value is lost in their rounding."""
        designs, best = self.plan.designs, self.plan.answer()
        return [] if best is None else designs.space.too_wide(self.plan.row_of(best), self.x0)

    def frozen(self) -> list[str]:
        """The real variables that the rules have kept from ever moving, if there are more of them
        than rules that could each be meant to pin one."""
        designs, space = self.plan.designs, self.plan.designs.space
        rules = designs.rules
        if not rules or designs.n_told < space.dimension + 2:
            return []
        ids = np.array(designs.results, dtype=np.int64)
        paid = designs.status[ids] == TOLD
        given = np.vstack([rules.anchor, space.to_unit(self.x0), designs.points[ids[~paid]]])
        points, reals = designs.points[ids[paid]], np.flatnonzero(space.levels == 0).tolist()
        still = [axis for axis in reals if _all_near(points[:, axis], given[:, axis])]
        if len(still) < 2 or not rules.narrow:
            return []
        pinned = rules.of_points(rules.anchor[None]).shape[1]
        return space.names_of(still) if len(still) > pinned or len(still) == len(reals) else []


def _all_near(values: Floats, starts: Floats) -> bool:
    """Whether each value is within a hair of some start."""
    starts = np.sort(starts)
    first_not_below = np.searchsorted(starts, values - _FROZEN).clip(max=len(starts) - 1)
    return bool((np.abs(starts[first_not_below] - values) <= _FROZEN).all())

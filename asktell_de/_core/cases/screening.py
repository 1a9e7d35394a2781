"""The plan for the worst case, which runs a design only in the cases that can matter.

1. The first design is run in every case. Of a `sweep`, every few steps and the peaks suffice.
2. Any other is first run in its *working set*, the cases that govern it or its neighbours, and in
   one more as a probe.
3. Then come the cases that may yet change its values, the likeliest first. The model must be surer
   of a design that would lead than of one that has lost.
4. The search sees the design with `estimates` for the other cases. They are renewed with each run.
5. Now and then, and before the end, the leader is run in all the rest, or until it has lost.

This is constraint generation, as in the exchange methods of semi-infinite programming (Hettich and
Kortanek, 1993), with a model in the place of the search for the most violated case.
"""

from typing import Any

import numpy as np

from ..basics.types import Ints
from ..designs import ranking
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..runs.table import QUEUED, TOLD
from .batches import share_out
from .doubts import Doubts
from .estimates import Estimates, Fit
from .plan import CasePlan


class ScreeningPlan(CasePlan):
    def __init__(self, conditions: Conditions, goal: Goal) -> None:
        super().__init__(conditions, goal)
        self._estimates = Estimates(
            conditions, self.runs, self.designs, self.evidence, self.settings
        )
        self._doubts = Doubts(
            self.n_cases, self.runs, self.designs, self.evidence, self._estimates, self.settings
        )
        self._confirming: set[int] = set()
        self._appealed_at = 0  # the designs when one that had lost by estimate last got a run
        self._confirmed_at = 0  # the runs when a design was last confirmed
        self._fit: tuple[tuple[int, int], Fit | None] | None = None  # the last, by what it is for

    # Which cases to run.

    def needs_results(self) -> bool:
        return not self.runs.order

    def _attend(self, design: int) -> None:
        self._fit = None
        if design in self._confirming and not self._is_out(design):
            self._conclude([design])  # the search hears of a broken limit at once
            if self.goal.n_objectives == 1 and design != self.designs.best():
                self._confirming.discard(design)  # the runs left may serve the new leader better
        super()._attend(design)
        self._fit = None
        if design not in self._attended:
            self._confirming.discard(design)

    def _next_cases(self, design: int) -> Ints:
        cases = self._cases_that_matter(design)
        if len(cases) and not self._leaves_an_answer(design, len(cases)):
            return cases[:0]
        if not len(cases) and self._estimates.is_a_sweep is None:
            return self._cases_to_test_sweep(design)
        return cases

    def _cases_to_test_sweep(self, design: int) -> Ints:
        """If its runs are not smooth over the cases, the first design gets all the others."""
        fullest = self.evidence.design_with_most_runs()
        missing = self.evidence.missing(fullest)
        if not self.evidence.is_busy(fullest):
            self._estimates.test_sweep(self._fit_around(fullest), final=not len(missing))
        return missing if design == fullest and not self._estimates.is_a_sweep else missing[:0]

    def _leaves_an_answer(self, design: int, count: int) -> bool:
        """Whether the budget can confirm the best contender after so many runs of this design."""
        room = self.room - len(self.runs.queued)
        if room - count >= self.n_cases or not len(self.evidence.results(design)):
            return True
        rival = self.contender(room)
        if rival is None or rival == design or design in self._confirming:
            return True
        return room - count >= len(self.evidence.missing(rival))

    def _cases_that_matter(self, design: int) -> Ints:
        missing, n_results = self.evidence.missing(design), len(self.evidence.results(design))
        if not len(missing):
            return missing
        if len(self._estimates.cases) < self.n_cases and (fit := self._fit_around(design)):
            self._estimates.include_likely_cases(fit)
            self._fit = None
        if design in self._confirming:
            # Each stage adds half to the runs, so a leader that fails has cost few, and one that
            # holds has taken few stages.
            stage = 0 if self._has_lost(design) else max(n_results // 2, 2)
            return self._most_telling_first(design)[:stage]
        if len(untried := self._untried(missing, n_results)):
            return untried

        fit = self._fit_around(design, learn=not n_results)
        if fit is None:
            if self.evidence.confirmed.best() is None and not self._attended:
                return missing  # as after a warm start with one case to a design
            # As far as is known, every case gives the same.
            return missing[[] if n_results else [design % len(missing)]]
        doubts, working, leads = self._doubts.assess(design, fit)
        missing = missing[(-doubts[missing]).argsort(kind="stable")]
        if not n_results:
            first = np.append(
                missing[working[missing]], self._doubts.probe(design, missing, working, doubts)
            )
            return first if len(first) else missing[:1]
        errors = self.settings.errors_if_leading if leads else self.settings.errors_if_lost
        return missing[doubts[missing] > -errors][: max(n_results // 2, 1)]

    def widen(self, count: int) -> int:
        under_way = [design for design in sorted(self._attended) if not self._is_out(design)]
        # The next step is made now, so the search hears of designs that still have doubtful cases.
        self._conclude([i for i in under_way if i in self.designs.pending and self._has_values(i)])
        lacking = [len(self.evidence.missing(design)) for design in under_way]
        may_begin = not self.needs_results()
        extra, n_designs = share_out(count, lacking, self.n_cases, may_begin, self.settings.batch)
        for design, n_extra in zip(under_way, extra, strict=True):
            if n_extra:
                self._queue(design, self._most_telling_first(design)[:n_extra])
        return n_designs

    def _untried(self, missing: Ints, n_results: int) -> Ints:
        """Those of the cases that have never succeeded, and are not under way for the first time.
        If some have only failed, a design gets one of those first, which may well settle it."""
        runs = np.arange(len(self.runs))
        cases, status = self.evidence.cases_of(runs), self.runs.status[runs]
        unproven = missing[~np.isin(missing, cases[~np.isnan(self.runs.fitness[runs, 0])])]
        if not self.has_start:  # a user's start is proven at once, as the answer to fall back on
            unproven = self._estimates.essential(unproven)
        has_failed = np.isin(unproven, cases[status >= TOLD])
        if has_failed.any() and not n_results:
            return np.asarray(unproven[has_failed][:1])
        return np.asarray(unproven[has_failed | ~np.isin(unproven, cases[status >= QUEUED])])

    def _most_telling_first(self, design: int) -> Ints:
        missing = self.evidence.missing(design)
        if len(missing) < 2 or (fit := self._fit_around(design)) is None:
            return missing
        doubts, _, _ = self._doubts.assess(design, fit)
        return missing[(-doubts[missing]).argsort(kind="stable")]

    def _fit_around(self, design: int, learn: bool = False) -> Fit | None:
        key = design, len(self.runs.order)
        if learn or self._fit is None or self._fit[0] != key:
            self._fit = key, self._estimates.fit(design, learn)
        return self._fit[1]

    # What the search sees.

    def _may_show_in_part(self, design: int) -> bool:
        return True

    def _conclude(self, designs: list[int]) -> None:
        """A design that comes to lead on old estimates, or on none, gets new ones first. After a
        warm start there may be hundreds, and each would otherwise cost a run."""
        renewed = {self.designs.best()}
        super()._conclude(designs)
        while designs:
            renewed.update(self._within_reach(designs[-1], self.designs.succeeded()).tolist())
            leader = self.designs.best()
            if leader is None or leader in renewed or self.evidence.is_confirmed(leader):
                return
            renewed.add(leader)
            designs = [leader]
            super()._conclude(designs)

    def _show(self, designs: list[int]) -> list[int]:
        evidence, estimates = self.evidence, self._estimates
        if not designs:
            return designs
        if evidence.is_confirmed(designs[-1]):
            self._confirmed_at = self.runs.n_told
        focus = designs[-1]
        if estimates.renew_layout(designs):
            designs, self._fit = self.designs.results, None
        sound = np.array([i for i in designs if self._has_values(i)], dtype=np.int64)
        unsound = np.setdiff1d(designs, sound)
        self._table.revise(unsound, self._no_values(len(unsound)))

        near = self._within_reach(focus, np.union1d(self.designs.succeeded(), sound))
        for ids, fit in ((np.setdiff1d(sound, near), None), (near, self._fit_around(focus))):
            if len(ids):
                self._table.revise(ids, estimates.as_results(ids, fit))
        return sorted({*designs, *near.tolist()})

    def _within_reach(self, focus: int, designs: Ints) -> Ints:
        """Those whose estimates a model around the focus renews. They are a few more than the
        search's own model is fitted to."""
        count = (self.designs.space.dimension + 2) ** 2
        near = designs[self._estimates.nearest(focus, designs)[:count]]
        return np.array(list(filter(self._has_values, near.tolist())), dtype=np.int64)

    def _has_values(self, design: int) -> bool:
        return bool(len(self.evidence.successes(design))) and not self.evidence.has_failed(design)

    # Confirming.

    def recheck(self) -> None:
        """Renewed estimates may cast doubt on the leader, or wrongly keep a design from leading."""
        leader, self._fit = self.designs.best(), None
        if leader is None or self._is_out(leader):
            return
        if leader not in self._attended:
            self._queue(leader, self._next_cases(leader))
        if self._appealed_at < len(self.designs.results) and not self.runs.queued:
            self._appealed_at = len(self.designs.results)  # which allows one run for each design
            for design in self._beaten_only_by_estimate(leader)[:1].tolist():
                self._queue(design, self._most_telling_first(design)[:1])

    def _beaten_only_by_estimate(self, leader: int) -> Ints:
        """The designs that would beat the leader if their runs were all; the best first."""
        designs, count = self.designs, self.goal.n_objectives
        ids = np.setdiff1d(designs.succeeded(), [leader, *self._attended, *designs.forbidden])
        bounds, scale = self.evidence.lower_bounds()[ids], designs.constraint_scale()
        violations = ranking.violation(bounds[:, 0], bounds[:, count:], scale)
        [to_beat] = designs.violation(np.array([leader]))
        cheaper = (bounds[:, :count] < designs.costs[leader]).all(axis=1)
        ids = ids[np.where(violations == to_beat, cheaper, violations < to_beat)]
        return np.asarray(ids[designs.order(ids)])

    def unconfirmed(self) -> int | None:
        best = self.designs.best()
        answers = [] if best is None else self.designs.front().tolist() or [best]
        return next(filter(self._contends, answers), None)

    def contender(self, room: float = np.inf) -> int | None:
        ids = self.designs.succeeded()
        ranked = ids[self.designs.order(ids)].tolist()
        affordable = (i for i in ranked if len(self.evidence.missing(i)) <= room)
        return next(filter(self._contends, affordable), None)

    def _contends(self, design: int) -> bool:
        settled = self.evidence.is_confirmed(design) or self._is_out(design)
        return not (settled or self._has_lost(design))

    def _has_lost(self, design: int) -> bool:
        """Whether its runs show it to be no better than a confirmed design. One that breaks a limit
        has also lost while the search has another leader."""
        evidence, confirmed = self.evidence, self.evidence.confirmed
        outputs = evidence.outputs(evidence.successes(design)).max(axis=0)
        if (outputs[self.goal.n_objectives :] > 0).any() and design != self.designs.best():
            return True
        if (best := confirmed.best()) is None or best in self.designs.forbidden:
            return False
        rivals = confirmed.front() if len(confirmed.front()) else np.array([best])
        return self._doubts.beaten(
            outputs, confirmed.costs[rivals], confirmed.constraints[rivals], True
        )

    def confirmation_is_due(self) -> bool:
        if self.goal.n_objectives > 1:  # a front is too large to leave to the end
            return bool(len(self.designs.front()))
        if self._confirming or not len(self.designs.front()):
            return False
        settings, designs = self.settings, self.designs
        latest = designs.results[-settings.standing * (designs.space.dimension + 2) :]
        if designs.best() not in latest:
            return True
        least, most = settings.least_interval, settings.most_interval
        if not len(self.front()) and self.room >= settings.ample_room * self.n_cases:
            least = most = settings.first_interval
        interval = min(max(self._confirmed_at, least * self.n_cases), most * self.n_cases)
        return self.runs.n_told - self._confirmed_at >= interval

    def confirm(self, design: int) -> None:
        self._confirming.add(design)
        if design not in self._attended:
            self._fit = None
            self._queue(design, self._next_cases(design))

    def affords_a_design(self, room: int) -> bool:
        if self.unconfirmed() is None and not self._attended:
            return room >= self.n_cases
        has_limits = self.evidence.varies[self.goal.n_objectives :].any()
        reserve = self.settings.reserve if has_limits else self.settings.reserve_without_limits
        return room >= (1 + reserve) * self.n_cases

    # Storing.

    def appendix(self) -> dict[str, Any]:
        return {
            "estimates": self._estimates.state(),
            "confirming": sorted(self._confirming),
            "appealed_at": self._appealed_at,
            "confirmed_at": self._confirmed_at,
        }

    def restore_appendix(self, appendix: dict[str, Any]) -> None:
        self._estimates.restore(appendix["estimates"])
        self._confirming, self._appealed_at = set(appendix["confirming"]), appendix["appealed_at"]
        self._confirmed_at = appendix["confirmed_at"]

"""Which of the cases that a design lacks may matter to it, by the estimates and their errors."""

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs import ranking
from ..designs.designs import Designs
from ..runs.table import Table
from .estimates import Estimates, Fit, turns
from .evidence import Evidence
from .settings import CaseSettings


class Doubts:
    """It keeps nothing of its own."""

    def __init__(
        self,
        n_cases: int,
        runs: Table,
        designs: Designs,
        evidence: Evidence,
        estimates: Estimates,
        settings: CaseSettings,
    ) -> None:
        self._n_cases, self._runs, self._designs = n_cases, runs, designs
        self._evidence, self._estimates, self._settings = evidence, estimates, settings

    def assess(self, design: int, fit: Fit) -> tuple[Floats, Flags, bool]:
        """For each case, by how many standard errors it is expected to change the design's values,
        and whether it is in the working set. Also whether the design may lead."""
        settings, count, cases = self._settings, self._runs.goal.n_objectives, self._estimates.cases
        ids = np.append(design, self._neighbours(design, settings.neighbours))
        outputs, exact = self._estimates.outputs(ids, fit)
        worst = outputs.max(axis=1)
        ranges = np.nan_to_num(np.ptp(worst, axis=0))

        active = fit.outputs.copy()
        active[count:] &= (worst.max(axis=0) + settings.nearly_active * ranges)[count:] >= 0
        working = np.zeros(self._n_cases, dtype=bool)
        working[cases[outputs.argmax(axis=1)[:, active]]] = True

        # A case matters once it is above the worst so far, and for a limit also above 0.
        bar = np.where(exact[0], outputs[0], -np.inf).max(axis=0)
        bar = np.where(bar > -np.inf, bar, worst[0])
        leads = self._would_lead(bar)
        bar[count:] = np.maximum(bar[count:], 0)
        slack = settings.negligible * ranges
        slack[count:] *= (bar[count:] > 0) | (not leads)  # no breach is too small for a leader
        with np.errstate(all="ignore"):
            excess = (outputs[0] - bar - slack) / self._estimates.errors(design, fit)
        doubts = np.full(self._n_cases, -np.inf)
        unsure = ~exact[0] & fit.outputs & ~np.isnan(excess)
        doubts[cases] = np.where(unsure, excess, -np.inf).max(axis=1)
        failing = self._failing_near(design)
        doubts[failing], working[failing] = np.inf, True
        return doubts, working, leads

    def probe(self, design: int, missing: Ints, working: Flags, doubts: Floats) -> Ints:
        """The first case outside the working set that the nearest designs lack too, unless it is
        far from mattering. The cases that the model expects cannot show it to be wrong."""
        lacking = ~working & (doubts > -self._settings.probe_errors)
        for neighbour in self._neighbours(design, self._settings.probe_neighbours).tolist():
            if not self._evidence.is_confirmed(neighbour):
                lacking &= self._evidence.runs(neighbour) < 0
        return missing[lacking[missing]][:1]

    def _neighbours(self, design: int, count: int) -> Ints:
        others = self._designs.succeeded()
        others = others[others != design]
        return np.asarray(others[self._estimates.nearest(design, others)[:count]])

    def _failing_near(self, design: int) -> Ints:
        """The cases that have a failure among their nearest runs."""
        runs = np.array(sorted(self._runs.order), dtype=np.int64)
        failed = np.isnan(self._runs.fitness[runs, 0])
        if not failed.any():
            return runs[:0]
        by_distance = self._estimates.nearest(design, self._evidence.owners(runs))
        cases = self._evidence.cases_of(runs[by_distance])
        return np.asarray(
            cases[failed[by_distance] & (turns(cases) < self._settings.trusted_after)]
        )

    def _would_lead(self, outputs: Floats) -> bool:
        """Whether no design that the search has as its best beats one with these outputs."""
        designs, best = self._designs, self._designs.best()
        if best is None:
            return True
        rivals = designs.front() if len(designs.front()) else np.array([best])
        return not self.beaten(outputs, designs.costs[rivals], designs.constraints[rivals], False)

    def beaten(self, outputs: Floats, costs: Floats, constraints: Floats, by_ties: bool) -> bool:
        """Whether any of some rivals is better, by the rules of `ranking`."""
        count, scale = self._runs.goal.n_objectives, self._designs.constraint_scale()
        [own] = ranking.violation(np.zeros(1), outputs[None, count:], scale)
        theirs = ranking.violation(costs[:, 0], constraints, scale)
        no_dearer = (costs <= outputs[:count]).all(axis=1)
        if not by_ties:
            no_dearer &= (costs < outputs[:count]).any(axis=1)
        return bool(np.where(theirs == own, no_dearer, theirs < own).any())

"""The search under noise: the ordinary one while the noise is too small to mislead it, and from
then on generations that the model chooses."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..basics.types import Floats, Ints
from ..problem.space import CONVERGED
from ..search.adaptive import AdaptiveDE, AdaptiveSearch
from ..search.population import Verdict
from ..variation.nearby import scattered_about
from ..variation.sampling import latin_hypercube, redrawn, repaired
from .allocation import Allocation, allocate
from .kernel import coarse_axes
from .minimizer import Minimum, minimize
from .model import Beliefs, Model
from .plan import SeedPlan
from .settings import NOISE


class NoisySearch(AdaptiveSearch):
    """Once it is `modelling`, its members are just the latest designs, for users to see.

    Attributes:
        limit_share: The part of the noise in the Lagrangian that is the limits'.
        n_binding: How many noisy limits bind.
    """

    noise = NOISE
    _STORED = (
        *AdaptiveSearch._STORED,
        "modelling",
        "beliefs",
        "limit_share",
        "n_binding",
        "settled",
    )

    def __init__(
        self, algorithm: AdaptiveDE, mode: str, plan: SeedPlan, rng: np.random.Generator
    ) -> None:
        super().__init__(algorithm, mode, plan.designs, rng)
        self.plan, self.columns = plan, plan.replications.columns
        self.modelling = False
        self.beliefs: Beliefs | None = None
        self.limit_share, self.n_binding = 0.0, 0
        self.settled = 0  # generations in a row that saw nothing left to gain

    # Whether the noise matters

    def digest(self) -> None:
        self.modelling = self.modelling or self._noise_matters()
        if not self.modelling:
            super().digest()
            return
        self._forget_trials()
        designs, results = self.designs, self.designs.results
        if designs.n_told - self._trace.evaluations >= self._width:
            self._show(np.array(results[-self.size :], dtype=np.int64))

    def _show(self, members: Ints) -> None:
        designs, leader = self.designs, self.plan.answer()
        if leader is not None and leader not in members:
            members[0] = leader
        self.members, self.retired = members, members[:0]
        extent = np.ptp(designs.points[members], axis=0)
        self._trace.close(designs.n_told, np.sort(designs.cost[members]), extent)
        if self.beliefs:  # the lowest of the means is flattered
            self.trace[-1][1] = float(self.beliefs.levels[self.columns.costs].max())

    def _noise_matters(self) -> bool:
        """Whether it could change the order of the best designs, or which of them are feasible."""
        designs, ids = self.plan.designs, self.designs.succeeded()
        if not designs.noisy.any() or not len(ids):
            return False
        best = ids[designs.order(ids)[: self.space.dimension + 2]]
        of_cost = designs.deviations[self.columns.costs].max()
        of_limits = designs.deviations[self.columns.by_case[:, 1:]].max(axis=0)
        costs, slack = designs.cost[best], np.abs(designs.constraints[best])
        nearest = np.minimum(np.median(slack, axis=0), slack[0] * self.noise.negligible / 10)
        gaps = np.append(np.median(np.abs(costs - costs[0])), nearest)
        return bool((gaps < self.noise.negligible * np.append(of_cost, of_limits)).any())

    # The model's generations

    @property
    def _width(self) -> int:
        return max(self.space.dimension + 1, self.noise.search.least_generation)

    @property
    def _repeats(self) -> int:
        return 1 + len(self.plan.replications) // self.noise.search.designs_per_repeat

    @property
    def generation_size(self) -> int:
        if self.modelling and not self.batch:
            return self._width * self._repeats
        return super().generation_size

    @property
    def first_look(self) -> float:
        return self._width if self.modelling else super().first_look

    def fit(self, before: int, learns: bool) -> Model | None:
        """The model of the replications before this number, if they are enough for one."""
        plan, settings = self.plan, self.noise.search
        numbers = np.arange(before)
        whole = ~np.isnan(plan.replications.values(numbers)[:, self.columns.total])
        n_designs = len(np.unique(plan.replications.designs[:before][whole]))
        if n_designs < min(3, self.space.size) or not self.space.dimension:
            return None
        if self.beliefs is None:
            self.beliefs = self._first_beliefs(plan.replications.designs[:before][whole])
        steps = settings.small_fit_steps if n_designs < settings.small_fit else settings.fit_steps
        noisy, beliefs = plan.designs.noisy, self.beliefs
        beliefs.deviations = np.where(
            beliefs.deviations > 0, beliefs.deviations, plan.designs.deviations
        )
        return Model(
            plan.designs, plan.replications, numbers, noisy, beliefs, steps * learns, self.noise
        )

    def _first_beliefs(self, ids: Ints) -> Beliefs:
        designs = self.plan.designs
        best = ids[designs.order(ids)[:1]]
        [levels], _ = designs.estimates(best)
        return Beliefs(designs.points[best[0]].copy(), np.nan_to_num(levels), designs.deviations)

    def first_points(self) -> Floats:
        """Those that a first model still needs."""
        missing = min(2 * self.space.dimension + 2, self.space.size) - len(self.designs)
        return self.samples(int(max(missing, 0)))

    def samples(self, count: int) -> Floats:
        """Points that need no model: about the best design, if the user gave one to improve."""
        best = self.designs.best()
        if len(self.starts) and best is not None:
            radii = np.full(count, self.radius or self.noise.search.start_radius)
            points = scattered_about(self.space, self.designs.points[best], radii, self.rng)
            points[:, self.space.choices] = self.rng.random((count, len(self.space.choices)))
            return repaired(self.designs, points, self.rng)
        points = latin_hypercube(count, self.space.dimension, self.rng)
        return redrawn(self.designs, points, self.rng) if count else points

    def generation(self, model: Model, least: int, most: int) -> tuple[Floats, int]:
        """Points, of which the first is the model's minimum, and how often to run each. That is
        at `least` so many replications, and not many more than `most`."""
        repeats = max(self._repeats, math.ceil(least / self.noise.allocation.most_designs))
        count = max(math.ceil(least / repeats), min(self._width, math.ceil(most / repeats)))
        minimum = minimize(model, np.vstack([model.centre, model.points]), self.rng)
        allowed = repaired(self.designs, minimum.point[None], self.rng)
        minimum = minimum._replace(point=self.space.snap(allowed)[0])
        allocation = allocate(model, minimum, self.designs, count, repeats, self.rng)
        self._believe(model, minimum, allocation)
        return allocation.points, repeats

    def _believe(self, model: Model, minimum: Minimum, allocation: Allocation) -> None:
        forecast, n = model.forecast(minimum.point[None]), len(model.costs)
        [levels], deviations = forecast.means, forecast.deviations
        assert self.beliefs  # there is a model
        self.beliefs = Beliefs(minimum.point, levels, deviations, self.beliefs.learned)

        modelled = np.append(model.costs, model.limits)
        slopes = [s.slope(levels[c]) for c, s in zip(modelled, model.surfaces, strict=True)]
        noise = deviations[modelled] * slopes  # on the model's scale
        multipliers = minimum.multipliers[: len(model.limits)]
        reach = model.shifts + (model.quantile + 1) * deviations
        near = (levels + reach)[model.limits] > 0
        if coarse_axes(self.space).any():  # a limit may then bind without a multiplier
            multipliers = np.where(near & (multipliers == 0), 1.0, multipliers)
        of_limits = float(multipliers @ noise[n:])
        total = float(np.hypot(noise[:n].max(), of_limits))
        self.limit_share = of_limits / total if total else 0.0
        self.n_binding = int((near & (noise[n:] > 0)).sum())

        is_located = allocation.spread <= (self.tolerance or CONVERGED)
        is_settled = is_located or allocation.regret <= self.noise.search.regret * total
        self.settled = self.settled + 1 if is_settled else 0

    def forget_model(self) -> None:
        """After it has broken down."""
        self.fallbacks += 1
        if self.beliefs:
            self.beliefs.learned.clear()

    # Stopping

    def verdict(self, has_budget: bool, has_target: bool) -> Verdict | None:
        if not self.modelling:
            return super().verdict(has_budget, has_target)
        if has_budget:
            return None
        settings, n = self.noise.search, self.space.dimension
        spent = len(self.plan.replications)
        least = settings.least_per_variable * (n + 1) // (4 if self.tolerance else 1)
        if not has_target and self.settled >= settings.settled and spent >= least:
            return "converged"
        return "stalled" if spent >= max(1000, 200 * n) * (10 if has_target else 1) else None

    def rebuild(self, former: dict[str, Any]) -> None:
        super().rebuild(former)
        self.modelling = self.plan.centre >= 0

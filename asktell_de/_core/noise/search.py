"""The search under noise: the ordinary one while the noise is too small to mislead it, and from
then on generations that the model chooses."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..basics.types import Floats, Ints
from ..numerics.distributions import normal_quantile
from ..numerics.threads import one_thread
from ..problem.space import CONVERGED, keys_of
from ..search.adaptive import AdaptiveDE, AdaptiveSearch
from ..search.population import Verdict
from ..variation.nearby import scattered_about
from ..variation.sampling import latin_hypercube, redrawn, repaired
from . import counting
from .allocation import Allocation, allocate
from .exploring import explorers
from .kernel import coarse_axes
from .minimizer import Minimum, minimize
from .model import Beliefs, Model
from .plan import SeedPlan
from .settings import NOISE

_DECIMALS = 12  # to which two points of the unit cube agree if they are one design's


class NoisySearch(AdaptiveSearch):
    """Once it is `modelling`, its members are just the latest designs, for users to see.

    Attributes:
        limit_share: The part of the noise in the Lagrangian that is the limits'.
        n_binding: How many noisy limits bind.
        settled: For how many generations in a row the model has seen nothing left to gain.
    """

    noise = NOISE
    _STORED = (
        *AdaptiveSearch._STORED,
        *("modelling", "beliefs", "limit_share", "n_binding", "settled"),
    )

    def __init__(
        self, algorithm: AdaptiveDE, mode: str, plan: SeedPlan, rng: np.random.Generator
    ) -> None:
        super().__init__(algorithm, mode, plan.designs, rng)
        self.plan, self.columns = plan, plan.replications.columns
        self.modelling = False
        self.beliefs: Beliefs | None = None
        self.limit_share, self.n_binding, self.settled = 0.0, 0, 0

    # Whether the noise matters

    def digest(self) -> None:
        self.modelling = self.modelling or self._noise_matters()
        if not self.modelling:
            super().digest()
            return
        self._forget_trials()
        if self.designs.n_told - self._trace.evaluations >= self._width:
            self._show(np.array(self.designs.results[-self.size :], dtype=np.int64))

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
        designs, settings = self.plan.designs, self.noise.search
        if not designs.noisy.any() or not len(ids := designs.succeeded()):
            return False
        best = ids[designs.order(ids)[: self.space.dimension + 2]]
        of_cost = designs.deviations[self.columns.costs].max()
        of_limits = designs.deviations[self.columns.by_case[:, 1:]].max(axis=0)
        costs, slack = designs.cost[best], np.abs(designs.constraints[best])
        return bool(
            np.median(np.abs(costs - costs[0])) < settings.negligible * of_cost
            or (np.median(slack, axis=0) < settings.negligible * of_limits).any()
            or (slack[0] < settings.clear * of_limits).any()
        )

    # The model

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """If the model breaks down, it is learned anew, and the caller goes on without it."""
        try:
            with one_thread(), np.errstate(all="ignore"):
                yield
        except (np.linalg.LinAlgError, ArithmeticError):
            self.fallbacks += 1
            if self.beliefs:
                self.beliefs.learned.clear()

    @property
    def margin(self) -> float:
        """About how many errors a confirmed design ends inside each limit."""
        return 0.7 - float(normal_quantile(self.noise.confirmation.risk / max(self.n_binding, 1)))

    def fit(self, before: int, size: int, learns: bool) -> Model | None:
        """The model of the replications before this number, if they are enough for one. Its limits
        are backed off by what a confirmation of this `size` will need."""
        plan, settings, numbers = self.plan, self.noise.search, np.arange(before)
        whole = ~np.isnan(plan.replications.values(numbers)[:, self.columns.total])
        ids = np.unique(plan.replications.designs[:before][whole])
        if len(ids) < min(3, self.space.size) or not self.space.dimension:
            return None
        self.beliefs = beliefs = self.beliefs or self._first_beliefs(ids)
        is_new = beliefs.deviations == 0
        beliefs.deviations = np.where(is_new, plan.designs.deviations, beliefs.deviations)
        steps = settings.small_fit_steps if len(ids) < settings.small_fit else settings.fit_steps
        model = Model(plan.designs, numbers, beliefs, steps * learns, self.noise)

        if reliability := plan.goal.reliability:
            count = size - counting.trial_size(reliability, size)
            risk = counting.aimed_risk(reliability, count, self.noise.confirmation)
            model.quantile = -float(normal_quantile(risk / max(self.n_binding, 1)))
        else:
            model.shifts = self.margin * beliefs.deviations / math.sqrt(size)
        return model

    def _first_beliefs(self, ids: Ints) -> Beliefs:
        designs = self.plan.designs
        best = ids[designs.order(ids)[:1]]
        [levels], _ = designs.estimates(best)
        return Beliefs(designs.points[best[0]].copy(), np.nan_to_num(levels), designs.deviations)

    def _believe(self, model: Model, minimum: Minimum, allocation: Allocation) -> float:
        """Returns the noise in the Lagrangian, on the model's scale."""
        forecast, n = model.forecast(minimum.point[None]), len(model.costs)
        [levels], deviations = forecast.means, forecast.deviations
        assert self.beliefs  # there is a model
        self.beliefs = Beliefs(minimum.point, levels, deviations, self.beliefs.learned)

        modelled = np.append(model.costs, model.limits)
        slopes = [s.slope(levels[c]) for c, s in zip(modelled, model.surfaces, strict=True)]
        noise = deviations[modelled] * slopes
        multipliers = minimum.multipliers[: len(model.limits)]
        near = (levels + model.shifts + (model.quantile + 1) * deviations)[model.limits] > 0
        if coarse_axes(self.space).any():  # a limit may then bind without a multiplier
            multipliers = np.where(near & (multipliers == 0), 1.0, multipliers)
        of_limits = float(multipliers @ noise[n:])
        total = float(np.hypot(noise[:n].max(), of_limits))
        # A limit that one model finds slack may bind again, and then needs its runs.
        self.limit_share = max(of_limits / (total or 1), self.limit_share / 2)
        self.n_binding = int((near & (noise[n:] > 0)).sum())

        is_located = allocation.spread <= (self.tolerance or CONVERGED)
        # A limit's level is left to the confirmation, so the search need not know it as well.
        small = self.noise.search.regret * (total + 3 * of_limits)
        is_settled = is_located or allocation.regret <= small
        self.settled = self.settled + 1 if is_settled else 0
        return total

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

    def entered(self, points: Floats) -> Ints:
        """The design at each point. A known one's point may not lead back to the very same row."""
        designs, rows = self.designs, self.space.from_unit(points)
        known = designs.points[: len(designs)].round(_DECIMALS)
        id_of = {key: number for number, key in enumerate(keys_of(known))} if known.size else {}
        for row, key in zip(rows, keys_of(points.round(_DECIMALS)) if id_of else (), strict=False):
            if key in id_of and id_of[key] not in designs.forbidden:
                row[:] = designs.rows[id_of[key]]
        return designs.enter(rows)

    def queue_by_model(self, wanted: int, most: int, reserve: int) -> None:
        """Queues a generation of at least the `wanted` replications, of the `most` that the search
        has left. Its designs share their seeds."""
        designs, plan, blocks = self.designs, self.plan, list[Floats]()
        if (leader := self._worth_repeating()) is not None and most > 2:
            count = 1 if self.beliefs else 2
            plan.repeat(leader, count, self.rng)
            wanted, most = wanted - count, most - count
        missing = self._first_count(len(plan.replications) + most) - len(designs)
        if missing > 0:
            self.entered(self._samples(min(missing, most)))
        if designs.queued:
            self._queue(np.array(designs.queued[:most], dtype=np.int64))
            return
        with self.guarded():
            if model := self.fit(len(plan.replications), reserve, learns=True):
                blocks = self._generation(model, min(wanted, most), most)
                plan.centre_on(int(self.entered(blocks[0][:1])[0]))
        for points in blocks or [self._samples(max(wanted, self._width))]:
            if most > 0:
                self._queue(self.entered(points[:most]))
                most -= len(points)

    def _worth_repeating(self) -> int | None:
        """Without some repeats, a model may take the noise for fine detail, and chase that."""
        replications, designs = self.plan.replications, self.designs
        n_repeats = len(replications) - len(np.unique(replications.designs))
        if n_repeats >= self.noise.search.least_repeats:
            return None
        leader = designs.best()
        return None if leader in designs.forbidden else leader

    def _queue(self, ids: Ints) -> None:
        turns = _earlier_copies(ids)  # a design that is listed again needs another seed
        self.plan.queue(ids, self.plan.fresh_seeds(turns.max() + 1, self.rng)[turns])

    def _first_count(self, budget: int) -> int:
        """How many designs the first model needs."""
        settings = self.noise.search
        least, most = np.multiply(settings.first_designs, self.space.dimension + 1)
        if self.beliefs or len(self.starts):
            most = least
        share = settings.first_share / (1 + self.plan.has_limits)
        return int(min(np.clip(share * budget, least, most), self.space.size))

    def _samples(self, count: int) -> Floats:
        """Points that need no model: about the best design, if the user gave one to improve."""
        best = self.designs.best()
        if not len(self.starts) or best is None:
            points = latin_hypercube(count, self.space.dimension, self.rng)
            return redrawn(self.designs, points, self.rng)
        radii = np.full(count, self.radius or self.noise.search.start_radius)
        points = scattered_about(self.space, self.designs.points[best], radii, self.rng)
        points[:, self.space.choices] = self.rng.random((count, len(self.space.choices)))
        return repaired(self.designs, points, self.rng)

    def _generation(self, model: Model, wanted: int, most: int) -> list[Floats]:
        """For each of its seeds, the points to run on it. The very first is the model's minimum."""
        repeats = max(self._repeats, math.ceil(wanted / self.noise.allocation.most_designs))
        count = max(math.ceil(wanted / repeats), min(self._width, math.ceil(most / repeats)))
        minimum = minimize(model, np.vstack([model.centre, model.points]), self.rng)
        allowed = repaired(self.designs, minimum.point[None], self.rng)
        minimum = minimum._replace(point=self.space.snap(allowed)[0])
        allocation = allocate(model, minimum, count, repeats, self.rng)
        noise = self._believe(model, minimum, allocation)

        settings, far = self.noise.exploring, allocation.points[:0]
        n_far = int(settings.share * count * min(repeats, 2) + self.rng.random())
        if n_far and most >= settings.least_left * len(self.plan.replications):
            far = explorers(model, minimum.point, settings.step * noise, n_far, self.rng)
        return [np.vstack([allocation.points, far]), *[allocation.points] * (repeats - 1)]

    # Stopping

    def verdict(self, has_budget: bool, has_target: bool) -> Verdict | None:
        if not self.modelling:
            return super().verdict(has_budget, has_target)
        if has_budget:
            return None
        settings, n, spent = self.noise.search, self.space.dimension, len(self.plan.replications)
        least = settings.least_per_variable * (n + 1) // (4 if self.tolerance else 1)
        if not has_target and self.settled >= settings.settled and spent >= least:
            return "converged"
        patience = max(1000, 200 * n) * (10 if has_target else 1)  # as in the ordinary search
        return "stalled" if spent >= patience else None

    def rebuild(self, former: dict[str, Any]) -> None:
        super().rebuild(former)
        self.modelling = bool(self.plan.centres)


def _earlier_copies(ids: Ints) -> Ints:
    """For each, how often it has been listed before."""
    counters = defaultdict[int, Iterator[int]](itertools.count)
    return np.array([next(counters[each]) for each in ids.tolist()], dtype=np.int64)

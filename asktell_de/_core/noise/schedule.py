"""What to run next: a generation of the search, or a stage of a confirmation."""

import math
from collections import Counter

import numpy as np

from ..basics.types import Floats, Ints
from ..numerics.distributions import clean_trials, normal_quantile
from ..numerics.threads import one_thread
from . import counting
from .aiming import aim_at_means, best_point, safest_known_point
from .confirmation import Confirmation
from .model import Model
from .search import NoisySearch

_BREAKDOWNS = np.linalg.LinAlgError, ArithmeticError


class Schedule:
    """It keeps nothing of its own. All numbers count replications.

    Args:
        budget: None without one.
        left: What the budget has for replications that are not yet queued.
        wanted: How many the workers can take now, before any further result is known.
    """

    def __init__(self, search: NoisySearch, budget: int | None, left: int, wanted: int) -> None:
        self.search, self.plan, self.rng = search, search.plan, search.rng
        self.designs, self.replications = search.plan.designs, search.plan.replications
        self.settings, self.reliability = search.noise.confirmation, search.plan.goal.reliability
        self.budget, self.left, self.wanted = budget, left, wanted
        self.spent = len(self.replications)

    # How much to confirm

    def reserve(self) -> int:
        """The size of the last confirmation."""
        settings, search = self.settings, self.search
        budget = self.budget or 2 * self.spent
        if self.reliability:
            needed = clean_trials(self.reliability)
            budget = self.budget or max(budget, 2 * needed)
            if search.modelling:
                return counting.reserve_for_count(self.reliability, budget, settings)
            if budget > needed:
                return needed
        least = max(settings.least, round(settings.least_share * budget))
        if not search.modelling:
            least = settings.least if self.designs.noisy.any() else self._exact_repeats()
        # What is lost, in deviations of the noise: by a shorter search, and by backing off.
        sizes = np.linspace(least, max(settings.most_share * budget, least), 50)
        by_search = (
            settings.search_loss * self.designs.space.dimension**2 / np.maximum(budget - sizes, 1)
        )
        by_limits = search.limit_share * self._margin() / np.sqrt(sizes)
        size = int(sizes[(by_search + by_limits).argmin()])
        return size if size > least else min(least, max(budget // 3, 1))

    def _margin(self) -> float:
        """About how many errors a design ends inside each limit."""
        return 0.5 - float(normal_quantile(self.settings.risk / max(self.search.n_binding, 1)))

    def _exact_repeats(self) -> int:
        ids = self.designs.succeeded()[-100:]
        outputs = np.sort(
            np.column_stack([self.designs.cost[ids], self.designs.constraints[ids]]), 0
        )
        distinct = 1 + (np.diff(outputs, axis=0) != 0).sum(axis=0)
        is_coarse = (distinct <= len(ids) / 2).any()
        return self.settings.exact_if_coarse if is_coarse else self.settings.exact

    def interim_size(self) -> int:
        """That of a confirmation on the way, if one is due; else 0."""
        settings, confirmations = self.settings, self.plan.confirmations
        if not self.search.modelling:
            if not confirmations or (
                self.plan.verdict(len(confirmations) - 1) is None and self._last_is_over()
            ):
                return self._exact_repeats()
            is_due = self.spent >= settings.exact_growth * confirmations[-1].end + 10
            return is_due * (1 + int(self.designs.noisy.any()))
        since = max((each.end for each in confirmations if each.forecast), default=0)
        is_due = self.spent >= max(
            2 * since, settings.first_interim, 8 * self.designs.space.dimension
        )
        if not is_due or self.left - self.reserve() < self.spent / 2:
            return 0
        share = settings.interim_share if self.budget else settings.interim_share_without_budget
        return max(settings.least - 1, round(share * self.spent))

    def _last_is_over(self) -> bool:
        return self.plan.confirmations[-1].is_over(self.replications)

    # The search

    def search_on(self, most: int) -> None:
        """Queues a generation of the model's, of no more than `most`."""
        search, designs = self.search, self.designs
        points, repeats, model = search.first_points(), 1, None
        if designs.queued or len(points):
            points = np.vstack([designs.points[designs.queued], points])
        else:
            try:
                with one_thread(), np.errstate(all="ignore"):
                    if model := self._model(self.spent, self.reserve(), learns=True):
                        points, repeats = search.generation(model, min(self.wanted, most), most)
            except _BREAKDOWNS:
                search.forget_model()
                model = None
        if not len(points):
            points = search.samples(max(self.wanted, search.space.dimension + 1))
        ids = self._entered(points[: math.ceil(most / repeats)])
        if model:
            self.plan.centre = int(ids[0])

        # The designs share their seeds. One that is listed again gets the next ones.
        listed: Counter[int] = Counter()
        turns = []
        for design in ids.tolist():
            turns.append(listed[design])
            listed[design] += 1
        seeds = self.plan.fresh_seeds(repeats * (max(turns) + 1), self.rng).reshape(-1, repeats)
        self.plan.queue(ids.repeat(repeats)[:most], seeds[turns].ravel()[:most])

    def _entered(self, points: Floats) -> Ints:
        return self.designs.enter(self.designs.space.from_unit(points))

    def _model(self, before: int, size: int, learns: bool) -> Model | None:
        """With its limits backed off by what a confirmation of this size will need."""
        model = self.search.fit(before, learns)
        if model and self.reliability:
            model.quantile = -float(normal_quantile(self._risk_for_each_limit(size)))
        elif model and self.search.beliefs:
            model.shifts = self._margin() * self.search.beliefs.deviations / np.sqrt(size)
        return model

    def _risk_for_each_limit(self, size: int) -> float:
        assert self.reliability
        count = size - counting.trial_size(self.reliability, size)
        risk = counting.aimed_risk(self.reliability, count, self.settings)
        return risk / max(self.search.n_binding, 1)

    # Confirming

    def repeat(self, design: int, count: int) -> None:
        self.plan.queue(np.full(count, design), self.plan.fresh_seeds(count, self.rng))

    def confirm(self, size: int, final: bool, leader: int) -> None:
        """Begins a confirmation. It is that of the `leader`, unless a model knows better."""
        confirmation = Confirmation(
            self.spent, min(size, self.left), final, counted_from=self.spent
        )
        self.next_stage(confirmation, leader)
        self.plan.confirmations.append(confirmation)

    def next_stage(self, confirmation: Confirmation, design: int) -> None:
        confirmation.size = min(confirmation.size, confirmation.queued + self.left)
        count = confirmation.size - confirmation.queued
        try:
            with one_thread(), np.errstate(all="ignore"):
                is_first = not confirmation.designs
                if self.search.modelling and (is_first or confirmation.forecast):
                    size = confirmation.size if confirmation.final else self.reserve()
                    if model := self._model(confirmation.first, size, learns=is_first):
                        design, count = self._aim(confirmation, model)
        except _BREAKDOWNS:
            self.search.forget_model()
        confirmation.designs = confirmation.designs or [design]
        self.repeat(design, count)
        confirmation.queued += count
        confirmation.end = len(self.replications)

    def _aim(self, confirmation: Confirmation, model: Model) -> tuple[int, int]:
        """Makes the design for the next stage its last, and returns that and the stage's size."""
        designs, tally = confirmation.designs, confirmation.tally(self.replications)
        count = self._stage_size(confirmation, model)
        points, failure = self.designs.points[designs], model.columns.failure
        if (
            designs
            and tally.counts[-1, failure] > 1
            and not tally.counts[-1, model.columns.by_case].all()
        ):
            point, count = safest_known_point(model), confirmation.size - confirmation.queued
        elif self.reliability:
            point = self._aim_at_count(confirmation, model)
        else:
            owners = self.replications.designs[self.replications.of(designs, confirmation.first)]
            planned = np.array([(owners == design).sum() for design in designs], dtype=float)
            is_last = confirmation.queued + count == confirmation.size
            point = aim_at_means(model, confirmation, points, tally, planned, is_last, self.rng)

        [design] = self._entered(point[None]).tolist()
        in_order = [*(each for each in designs if each != design), design]
        confirmation.forecast = model.forecast(self.designs.points[in_order])
        if in_order != designs:
            confirmation.designs, confirmation.counted_from = in_order, self.spent
        self.plan.centre = design
        return design, count

    def _stage_size(self, confirmation: Confirmation, model: Model) -> int:
        size, queued = confirmation.size, confirmation.queued
        if not len(model.limits) or not (confirmation.final or size >= 20):
            return size - queued
        ends = np.ceil(size * np.cumsum(self.settings.stages))
        if self.reliability:
            trial = counting.trial_size(self.reliability, size)
            ends = np.ceil(np.linspace(trial, size, 9))
        end = max(ends[ends > queued][0], queued + max(self.wanted, 2))
        return int(size if end + max(self.wanted, 1) > size else end) - queued

    def _aim_at_count(self, confirmation: Confirmation, model: Model) -> Floats:
        """The design moves after the trial, and again if its count is lost."""
        assert self.reliability
        if not confirmation.designs:
            return best_point(model, model.centre, True, self.rng)
        point = self.designs.points[confirmation.designs[-1]]
        clean, decided = confirmation.count(self.replications)
        remaining = confirmation.size - confirmation.queued
        trial = counting.trial_size(self.reliability, confirmation.size)
        was_trial = (
            confirmation.counted_from == confirmation.first and 0 < trial <= confirmation.queued
        )
        count = confirmation.end - confirmation.counted_from + remaining
        is_lost = decided - clean > max(counting.allowed_failures(self.reliability, count), 0)
        is_worth_it = (
            remaining >= clean_trials(self.reliability) or clean < self.reliability * decided
        )
        if not (was_trial or (is_lost and is_worth_it)):
            return np.asarray(point)
        values = self.replications.values(
            self.replications.of(confirmation.designs[-1:], confirmation.first)
        )
        risk = counting.aimed_risk(self.reliability, remaining, self.settings) / max(
            self.search.n_binding, 1
        )
        model.shifts = counting.shifts_by_tails(model, point, values, risk)
        confirmation.counted_from = self.spent
        return best_point(model, point, False, self.rng)

"""Queueing a confirmation, stage by stage. All numbers here count replications."""

import numpy as np

from ..basics.types import Floats
from ..numerics.distributions import clean_trials
from . import counting
from .aiming import aim_at_means, best_point, safest_known_point
from .confirmation import Confirmation, pooled_noise
from .model import Model
from .search import NoisySearch


def queue_stage(
    search: NoisySearch, confirmation: Confirmation, design: int, wanted: int, reserve: int
) -> None:
    """The stage is one of `design`, unless a model knows better.

    The workers take the `wanted` replications before any further result is known.
    """
    plan, count = search.plan, confirmation.size - confirmation.queued
    if _is_misled(search, confirmation, reserve):
        assert search.beliefs  # a model chose its designs
        search.beliefs.centre = plan.designs.points[design].copy()
        confirmation.begin_anew(len(plan.replications))
    is_first = not confirmation.designs
    if search.modelling and (is_first or confirmation.forecast):
        with search.guarded():
            size = confirmation.size if confirmation.final else reserve
            if model := search.fit(confirmation.first, size, learns=is_first):
                design, count = _aim(search, confirmation, model, wanted)
    confirmation.designs = confirmation.designs or [design]
    plan.repeat(design, count, search.rng)
    confirmation.queued += count
    confirmation.end = len(plan.replications)


@np.errstate(all="ignore")
def _is_misled(search: NoisySearch, confirmation: Confirmation, reserve: int) -> bool:
    """Whether its runs show that the model is wrong about a limit, while there is time to learn."""
    plan, settings, forecast = search.plan, search.noise.confirmation, confirmation.forecast
    remaining = confirmation.size - confirmation.queued
    has_time = remaining >= settings.least_kept * max(reserve, confirmation.size)
    if not (forecast and search.beliefs and has_time) or plan.goal.reliability:
        return False
    tally, limits = confirmation.tally(plan.replications), search.columns.limits
    deviations, _ = pooled_noise(tally, forecast.deviations, settings)
    errors = (deviations / np.sqrt(np.maximum(tally.counts[-1], 1)))[limits]
    seen, expected = tally.means[-1, limits], forecast.means[-1, limits]
    is_near = np.fmax(seen, expected) > -deviations[limits]
    if not (is_near := is_near & (errors > 0)).any():
        return False
    surprises = np.nan_to_num((seen - expected)[is_near] / errors[is_near])
    return bool(np.sqrt(np.mean(surprises**2)) > settings.surprise)


def _aim(
    search: NoisySearch, confirmation: Confirmation, model: Model, wanted: int
) -> tuple[int, int]:
    """Makes the design for the next stage the last one, and returns it and the stage's size."""
    plan, designs, columns = search.plan, confirmation.designs, model.columns
    tally, remaining = (
        confirmation.tally(plan.replications),
        confirmation.size - confirmation.queued,
    )
    count = _stage_size(confirmation, model, plan.goal.reliability, wanted)
    was_tried = bool(designs) and tally.counts[-1, columns.failure] > 1
    if was_tried and not tally.counts[-1, columns.by_case].all():
        point, count = safest_known_point(model), remaining
    elif plan.goal.reliability:
        point = _aim_at_count(search, confirmation, model, plan.goal.reliability)
    else:
        planned = [len(plan.replications.of([each], confirmation.first)) for each in designs]
        is_last = count == remaining
        point = aim_at_means(model, confirmation, tally, np.array(planned), is_last, search.rng)

    [design] = search.entered(point[None]).tolist()
    in_order = [*(each for each in designs if each != design), design]
    confirmation.forecast = model.forecast(plan.designs.points[in_order])
    if in_order != designs:
        confirmation.designs, confirmation.counted_from = in_order, len(plan.replications)
    plan.centre_on(design)
    return design, count


def _stage_size(
    confirmation: Confirmation, model: Model, reliability: float | None, wanted: int
) -> int:
    settings, size, queued = model.settings.confirmation, confirmation.size, confirmation.queued
    if not len(model.limits) or not (confirmation.final or size >= settings.least_staged):
        return size - queued
    ends = size * np.cumsum(settings.stages)
    if reliability:
        ends = np.linspace(counting.trial_size(reliability, size), size, settings.count_stages)
    end = max(int(np.ceil(ends[ends > queued][0])), queued + max(wanted, 2))
    # A rest that is too small for a stage of its own joins this one.
    return (size if end + max(wanted, settings.least_last) > size else end) - queued


def _aim_at_count(
    search: NoisySearch, confirmation: Confirmation, model: Model, reliability: float
) -> Floats:
    """The design moves after the trial, and again if its count is lost."""
    if not confirmation.designs:
        return best_point(model, model.centre, True, search.rng)
    replications, design = search.plan.replications, confirmation.designs[-1]
    point: Floats = search.designs.points[design]
    remaining = confirmation.size - confirmation.queued
    trial = counting.trial_size(reliability, confirmation.size)
    was_trial = confirmation.counted_from == confirmation.first and 0 < trial <= confirmation.queued

    needed = clean_trials(reliability)
    was_trial &= not remaining < needed <= confirmation.size  # a batch may have overrun it

    clean, decided = confirmation.count(replications)
    count = confirmation.end - confirmation.counted_from + remaining
    is_lost = decided - clean > max(counting.allowed_failures(reliability, count), 0)
    can_do_better = remaining >= needed or clean < reliability * decided
    if not (was_trial or (is_lost and can_do_better)):
        return point

    values = replications.values(replications.of([design], confirmation.first))
    risk = counting.aimed_risk(reliability, remaining, model.settings.confirmation)
    model.shifts = counting.shifts_by_tails(model, point, values, risk / max(search.n_binding, 1))
    confirmation.counted_from = len(replications)
    return best_point(model, point, False, search.rng)

"""How many runs go to confirming, and when. All numbers here count replications."""

import numpy as np

from ..numerics.distributions import clean_trials
from . import counting
from .search import NoisySearch


def reserve(search: NoisySearch, budget: int | None) -> int:
    """The size of the last confirmation. Without a budget, it may take as long as the search has.

    Two things are lost, in deviations of the noise: c n² / (budget - size) by a shorter search, and
    margin / root(size) by backing off the limits. The size makes their sum least.
    """
    plan, settings = search.plan, search.noise.confirmation
    total = budget or 2 * len(plan.replications)
    if reliability := plan.goal.reliability:
        needed = clean_trials(reliability)
        total = budget or max(total, 2 * needed)
        if search.modelling:
            return max(counting.reserve_for_count(reliability, total, settings), 1)
        if total > needed:
            return needed

    if search.modelling:
        least = max(settings.least, round(settings.least_share * total))
    else:
        least = settings.least if plan.designs.noisy.any() else _exact_repeats(search)
    sizes = np.linspace(least, max(settings.most_share * total, least), 50)
    by_search = settings.search_loss * search.space.dimension**2 / np.maximum(total - sizes, 1)
    by_limits = search.limit_share * search.margin / np.sqrt(sizes)
    size = int(sizes[(by_search + by_limits).argmin()])
    return size if size > least else min(least, max(total // 3, 1))


def interim_size(search: NoisySearch, budget: int | None, left: int) -> int:
    """That of a confirmation on the way, if one is due; else 0."""
    if not search.modelling:
        return _check_size(search)
    plan, settings = search.plan, search.noise.confirmation
    spent = len(plan.replications)
    previous = max((each.end for each in plan.confirmations if each.forecast), default=0)
    # Only a confirmed design can be feasible, so with limits the first one is urgent.
    is_urgent = plan.has_limits and not previous
    first = max(settings.first_interim // (1 + is_urgent), 8 * search.space.dimension)
    still_to_search = left - reserve(search, budget)
    if spent < max(2 * previous, first) or still_to_search < (10 if is_urgent else spent / 2):
        return 0
    share = settings.interim_share if budget else settings.interim_share_without_budget
    return max(settings.least - 1, round(share * spent))


def _check_size(search: NoisySearch) -> int:
    """The ordinary search's leader is repeated now and then, to see whether there is noise."""
    plan, settings = search.plan, search.noise.confirmation
    if not plan.confirmations:
        return _exact_repeats(search)
    last = plan.confirmations[-1]
    if last.is_over(plan.replications) and plan.verdict(len(plan.confirmations) - 1) is None:
        return _exact_repeats(search)  # its runs have failed
    if len(plan.replications) < settings.exact_growth * last.end + 10:
        return 0
    return 2 if plan.designs.noisy.any() else 1


def _exact_repeats(search: NoisySearch) -> int:
    designs, settings = search.designs, search.noise.confirmation
    ids = designs.succeeded()[-100:]
    outputs = np.sort(np.column_stack([designs.cost[ids], designs.constraints[ids]]), axis=0)
    distinct = 1 + (np.diff(outputs, axis=0) != 0).sum(axis=0)
    is_coarse = (distinct <= len(ids) / 2).any()
    return settings.exact_if_coarse if is_coarse else settings.exact

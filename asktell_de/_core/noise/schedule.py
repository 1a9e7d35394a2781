"""How many runs go to confirming, and when. All numbers here count replications."""

import numpy as np

from ..basics.types import Floats, Ints
from ..designs.designs import Designs
from ..numerics.distributions import clean_trials
from . import counting
from .search import NoisySearch

_LOOKED_AT = 60  # designs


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
    checks, is_noisy = plan.confirmations, plan.designs.noisy.any()
    if not checks:
        return settings.exact_if_coarse if _is_coarse(search) else 1
    if not checks[-1].is_over(plan.replications):
        return 0
    has_failed = plan.verdict(len(checks) - 1) is None
    if has_failed or (is_noisy and len(checks) == 1):  # one repeat says little of the noise's size
        return 2
    is_due = len(plan.replications) >= settings.exact_growth * checks[-1].end + 10
    return int(is_due) * (2 if is_noisy or _is_coarse(search) else 1)


def _exact_repeats(search: NoisySearch) -> int:
    settings = search.noise.confirmation
    if _is_coarse(search):
        return settings.exact_if_coarse
    return settings.exact if search.plan.has_limits else 1


def _outputs(designs: Designs, ids: Ints) -> Floats:
    return np.column_stack([designs.cost[ids], designs.constraints[ids]])


def _is_coarse(search: NoisySearch) -> bool:
    """Whether some output takes so few values that repeats could agree by luck."""
    outputs = np.sort(_outputs(search.designs, search.designs.succeeded()[:_LOOKED_AT]), axis=0)
    distinct = 1 + (np.diff(outputs, axis=0) != 0).sum(axis=0)
    return bool((distinct <= len(outputs) / 2).any() or search.space.size < 3)


def suspect(search: NoisySearch) -> int | None:
    """A design that is far worse than its nearest neighbour, and has not been repeated.

    Noise that strikes seldom will spare the leader's repeats, but will not strike this one twice.
    """
    designs, replications = search.designs, search.plan.replications
    ids = designs.succeeded()
    first, ids = ids[: search.space.dimension + 2], ids[-_LOOKED_AT:]
    if search.plan.designs.noisy.any() or len(ids) < 2:
        return None
    points, outputs = designs.points[ids], _outputs(designs, ids)
    distances = np.abs(points[:, None] - points).max(axis=2) + np.diag(np.full(len(ids), np.inf))
    rises = outputs - outputs[distances.argmin(axis=1)]
    spreads = np.ptp(_outputs(designs, first), axis=0)
    plausible = spreads * (search.noise.confirmation.jump * distances.min(axis=1)[:, None] + 1e-6)
    jumped = ids[(rises > plausible).any(axis=1)].tolist()
    return next((design for design in jumped if len(replications.of([design])) == 1), None)

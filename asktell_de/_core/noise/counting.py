"""A reliability over seeds. No model says what a seed will do, so it is shown by counting.

The design must be safer than is asked, or the count would fail as often as not. The search aims
at such a quantile of each limit as if its noise were normal. A trial run of the answer then shows
the true tail, and the design is shifted before the count begins.
"""

from functools import lru_cache

import numpy as np

from ..basics.types import Floats
from ..numerics.distributions import clean_trials, least_share, normal_quantile
from .confirmation import COUNT_CONFIDENCE
from .model import Model
from .settings import ConfirmationSettings


def reserve_for_count(reliability: float, budget: int, settings: ConfirmationSettings) -> int:
    """The replications to keep back, for the trial and the count."""
    needed = clean_trials(reliability)
    if budget <= needed:  # then they only give an estimate
        return int(settings.count_share * budget)
    count = max(needed, int(settings.count_share * budget))
    return count + min(count, budget - count) // 3


def trial_size(reliability: float, size: int) -> int:
    """How many of a confirmation's replications come before its count."""
    needed = clean_trials(reliability)
    return size // 4 if size < needed else min(size // 4, size - needed)


@lru_cache(maxsize=256)
def allowed_failures(reliability: float, count: int) -> int:
    """The most with which so many trials still show the reliability; -1 if even none would not."""
    low, high = -1, int((1 - reliability) * count) + 1
    while high - low > 1:
        middle = (low + high) // 2
        shows = least_share(count - middle, count, COUNT_CONFIDENCE) >= reliability
        low, high = (middle, high) if shows else (low, middle)
    return low


def aimed_risk(reliability: float, count: int, settings: ConfirmationSettings) -> float:
    """The true share of failures at which the count has a good chance to pass."""
    allowed = allowed_failures(reliability, count)
    if allowed < 0:
        return (1 - reliability) / 2
    return 1 - least_share(count - allowed, count, 1 - settings.count_power)


def shifts_by_tails(model: Model, point: Floats, values: Floats, risk: float) -> Floats:
    """How far each limit's quantile, as these replications at the point show it, is above the one
    that the model goes by.

    The largest values are taken to have an exponential tail (Davison and Smith, "Models for
    exceedances over high thresholds", 1990). That overrates a normal tail a little, which is the
    safe side. A few values may underrate any tail, so the normal quantile is a floor.
    """
    settings, forecast = model.settings.confirmation, model.forecast(point[None])
    shifts = np.zeros(model.columns.count)
    for column in np.setdiff1d(model.limits, model.columns.failure):
        seen = np.sort(values[~np.isnan(values[:, column]), column])
        modelled = forecast.means[0, column] + model.quantile * forecast.deviations[column]
        if not model.noisy[column]:
            error = np.sqrt(abs(forecast.covariances[column, 0, 0]))
            shifts[column] = (
                seen[-1] - modelled if len(seen) else 0
            ) + settings.exact_margin * error
        elif (count := int(settings.tail_share * len(seen))) > 1:
            threshold = seen[-count - 1]
            excess = seen[-count:].mean() - threshold
            exponential = threshold + excess * np.log(max(count / len(seen) / risk, 1))
            normal = seen.mean() - normal_quantile(risk) * seen.std(ddof=1)
            shifts[column] = max(exponential, normal) - modelled
    return shifts

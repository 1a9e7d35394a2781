"""A reliability over seeds. No model says what a seed will do, so it is shown by counting.

The design must be safer than is asked, or the count would fail as often as not. The search aims
at such a quantile of each limit as if its noise were normal. A trial run of the answer then shows
the true tail, and the design is shifted before the count begins.
"""

import bisect
from functools import lru_cache

import numpy as np

from ..basics.types import Floats
from ..numerics.distributions import clean_trials, least_share, normal_quantile
from .confirmation import COUNT_CONFIDENCE
from .model import Model
from .settings import ConfirmationSettings

_NORMAL_EXCESS = 0.52  # the mean excess of a standard normal over its largest 15%


def reserve_for_count(reliability: float, budget: int, settings: ConfirmationSettings) -> int:
    """The replications to keep back, for the trial and the count."""
    share = int(settings.count_share * budget)
    if budget <= clean_trials(reliability):  # then they only give an estimate
        return share
    count = _shortest_count(reliability, share)
    return count + min(count, budget - count) // 3


def trial_size(reliability: float, size: int) -> int:
    """How many of a confirmation's replications come before its count."""
    if size < clean_trials(reliability):
        return size // 4
    return size - _shortest_count(reliability, size * 4 // 5)


@lru_cache(maxsize=256)
def _shortest_count(reliability: float, most: int) -> int:
    """Of those that allow as many failures as `most` trials, and at least none. A longer one
    would only be harder to pass."""
    allowed = allowed_failures(reliability, most)
    if allowed <= 0:
        return clean_trials(reliability)

    def suffices(count: int) -> bool:
        return least_share(count - allowed, count, COUNT_CONFIDENCE) >= reliability

    return bisect.bisect_left(range(most), True, lo=allowed, key=suffices)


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
    that the model goes by."""
    settings, forecast = model.settings.confirmation, model.forecast(point[None])
    shifts = np.zeros(model.columns.count)
    for column in np.setdiff1d(model.limits, model.columns.failure):
        seen = np.sort(values[~np.isnan(values[:, column]), column])
        modelled = forecast.means[0, column] + model.quantile * forecast.deviations[column]
        if len(seen) and not model.noisy[column]:
            error = np.sqrt(abs(forecast.covariances[column, 0, 0]))
            shifts[column] = seen[-1] - modelled + settings.exact_margin * error
        elif settings.tail_share * len(seen) >= 2:
            shifts[column] = _quantile(seen, forecast.deviations[column], risk, settings) - modelled
    return shifts


def _quantile(seen: Floats, usual: float, risk: float, settings: ConfirmationSettings) -> float:
    """A cautious estimate of what only this share of runs exceeds, from a few sorted ones.

    It is the normal quantile plus its standard error. If the largest values reach further than
    normal ones would, it is that of an exponential tail (Davison and Smith, "Models for exceedances
    over high thresholds", 1990).
    """
    n, z, weight = len(seen), -float(normal_quantile(risk)), settings.count_prior
    deviation = np.sqrt((n * seen.var() + weight * usual**2) / (n - 1 + weight))
    normal = seen.mean() + deviation * (z + np.sqrt(1 / n + z**2 / 2 / (n + weight)))

    count = int(settings.tail_share * n)
    threshold = seen[-count - 1]
    excess = seen[-count:].mean() - threshold
    exponential = threshold + excess * np.log(max(count / n / risk, 1))
    is_heavy = excess > _NORMAL_EXCESS * deviation * (1 + 1 / np.sqrt(count))
    return float(max(normal, exponential if is_heavy else normal, seen[-1] + excess / 2))

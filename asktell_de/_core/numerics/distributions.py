"""The few distributions that estimates and their confidence need."""

import math
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ..basics.types import Floats

_erfc = np.frompyfunc(math.erfc, 1, 1)
_inverse_cdf = np.frompyfunc(NormalDist().inv_cdf, 1, 1)


def normal_cdf(z: ArrayLike) -> Floats:
    """Φ(z) = erfc(-z / √2) / 2, which keeps its digits far into the lower tail."""
    return np.asarray(_erfc(-np.asarray(z, dtype=float) / math.sqrt(2)) / 2, dtype=float)


def normal_quantile(p: ArrayLike) -> Floats:
    """The inverse of Φ. For 0 and 1 it is finite: about -37 and 8.2."""
    inside = np.clip(np.asarray(p, dtype=float), 1e-300, 1 - 2.0**-53)
    return np.asarray(_inverse_cdf(inside), dtype=float)


@lru_cache(maxsize=4096)
def student_quantile(p: float, freedom: float) -> float:
    """The t below which Student's distribution with n degrees of freedom has the share p.

    P(|T| > t) = I(n / (n + t²); n/2, 1/2)    (Abramowitz and Stegun, 26.7.1)
    """
    x = _beta_quantile(2 * min(p, 1 - p), freedom / 2, 0.5)
    return math.copysign(math.sqrt(freedom * (1 - x) / x), p - 0.5)


@lru_cache(maxsize=4096)
def least_share(successes: int, trials: int, confidence: float) -> float:
    """The one-sided lower bound on a probability (Clopper and Pearson, 1934): the p at which so
    many successes or more have the probability 1 - confidence."""
    if not successes:
        return 0.0
    return _beta_quantile(1 - confidence, successes, trials - successes + 1)


def share_interval(successes: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """Their two-sided interval, which leaves half of the risk on each side."""
    each_side = (1 + confidence) / 2
    failures = trials - successes
    return least_share(successes, trials, each_side), 1 - least_share(failures, trials, each_side)


def clean_trials(share: float, confidence: float = 0.95) -> int:
    """How many trials without a failure show this share: the least n with shareⁿ ≤ 1 - confidence.

    For 99% that is 299.
    """
    return math.ceil(math.log(1 - confidence) / math.log(share))


def _beta_quantile(p: float, a: float, b: float) -> float:
    return _bisect(lambda x: _incomplete_beta(x, a, b) < p)


def _bisect(is_below: Callable[[float], bool]) -> float:
    low, high = 0.0, 1.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return (low + high) / 2


def _incomplete_beta(x: float, a: float, b: float) -> float:
    """I(x; a, b), by the continued fraction 1 / (1 + d₁ / (1 + d₂ / ...)) of DLMF 8.17.22."""
    if x <= 0:
        return 0.0
    if x > (a + 1) / (a + b + 2):  # where the fraction is slow, and its mirror image is quick
        return 1 - _incomplete_beta(1 - x, b, a)
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    factor = math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) / a

    # Lentz's method follows the ratios of successive numerators, and of successive denominators.
    value, numerators, denominators = 1.0, 1.0, 0.0
    for k in range(1, 100_000):
        m = k // 2
        top = -(a + m) * (a + b + m) if k % 2 else m * (b - m)
        d = top * x / ((a + k - 1) * (a + k))
        numerators = (1 + d / numerators) or 1e-300
        denominators = 1 / ((1 + d * denominators) or 1e-300)
        value *= numerators * denominators
        if abs(numerators * denominators - 1) < 1e-14:
            break
    return factor / value

"""Fixed samples of standard normal deviates: for means, and for rare failures."""

from functools import lru_cache

import numpy as np

from ..basics.types import Floats
from ..numerics.distributions import normal_quantile
from ..numerics.halton import Halton
from .settings import SCATTER


@lru_cache(maxsize=8)
def _sequence(size: int, dimension: int) -> tuple[Floats, Floats]:
    """Evenly spread shares, and normal deviates beside them."""
    shares = Halton(dimension + 1, np.random.default_rng(0)).take(size)
    return shares[:, 0], normal_quantile(shares[:, 1:])


@lru_cache(maxsize=8)
def plain(size: int, dimension: int) -> Floats:
    """At least so many, with the second half the negative of the first, and with a covariance of
    exactly 1. So their mean is exact for any cubic."""
    _, half = _sequence(max(size // 2, 2 * dimension), dimension)
    variances, axes = np.linalg.eigh(half.T @ half / len(half))
    half = half @ (axes / np.sqrt(variances)) @ axes.T
    return np.vstack([half, -half])


def aimed(size: int, centres: Floats, shares: Floats, beta: float) -> tuple[Floats, Floats]:
    """Importance sampling: deviates from a mixture q, and their weights φ(u) / (q(u) size).

    q has a standard normal about each of the `centres`, in these `shares`, and a wide one about 0
    that reaches `beta` deviates in every direction.
    """
    dimension = centres.shape[1]
    width = 1 + max(beta - 1, 0) / (dimension + 1) ** 0.75
    defensive = SCATTER.tails.defensive if len(centres) else 1.0
    shares = np.append((1 - defensive) * shares / (shares.sum() or 1), defensive)
    places, deviates = _sequence(size, dimension)
    parts = np.searchsorted(np.cumsum(shares)[:-1], places)
    is_wide = parts == len(centres)
    offsets = np.vstack([centres, np.zeros(dimension)])[parts]
    deviates = deviates * np.where(is_wide, width, 1.0)[:, None] + offsets

    # The density of each part over φ(u).
    about_centres = np.exp(deviates @ centres.T - (centres**2).sum(axis=1) / 2)
    wide = np.exp((deviates**2).sum(axis=1) * (1 - width**-2) / 2 - dimension * np.log(width))
    return deviates, 1 / (about_centres @ shares[:-1] + wide * shares[-1]) / size

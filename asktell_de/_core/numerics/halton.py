"""A sequence of points that covers the unit cube more evenly than random ones do."""

import itertools
import math

import numpy as np

from ..basics.types import Floats

_RESOLUTION = 2.0**-40  # further digits of a point would make no difference


class Halton:
    """On each axis, point n has the digits of n in a prime base, mirrored at the radix point.

    Each digit goes through a random permutation of its own, without which the axes of large bases
    would rise together (Owen, "A randomized Halton algorithm in R", 2017).
    """

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._count = 0
        self._permutations = [
            [rng.permutation(base) for _ in range(math.ceil(-math.log(_RESOLUTION, base)))]
            for base in _primes(dimension)
        ]

    def take(self, count: int) -> Floats:
        """The next points."""
        points = np.zeros((count, len(self._permutations)))
        for axis, permutations in enumerate(self._permutations):
            rest, weight = self._count + np.arange(count), 1.0
            for permutation in permutations:
                rest, digit = np.divmod(rest, len(permutation))
                weight /= len(permutation)
                points[:, axis] += weight * permutation[digit]
        self._count += count
        return points


def _primes(count: int) -> list[int]:
    primes = (n for n in itertools.count(2) if all(n % k for k in range(2, math.isqrt(n) + 1)))
    return list(itertools.islice(primes, count))

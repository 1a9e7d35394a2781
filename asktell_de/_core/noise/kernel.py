"""The covariance of a noisy output's mean: a quadratic trend, and a smooth rest.

    k(z, z') = a / (1 + rate |z - z'|²)  +  b z.z'  +  c (z.z')²  +  d z².z'²  +  constant

The first term is the rational quadratic, GPML (4.19) with alpha = 1, which mixes many length
scales. The term in d has only the curvatures along the axes, so it is learned from fewer runs than
that in c. Each coordinate is bent and weighted, z = weight log(1 + bend x) / bend, where x runs
from -1 to 1 across the window (Snoek et al., "Input warping for Bayesian optimization", 2014).
Further coordinates along learned directions let a valley run across the axes, GPML (5.1).
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..problem.space import Space
from .settings import SurfaceSettings

_CONSTANT = 10.0  # the targets are standardized, so this leaves their mean free
_MOST_COARSE = 200  # values of a variable. With more, it is as good as a real.


def coarse_axes(space: Space) -> Flags:
    """The choices, and the discrete axes whose values are too far apart to round freely."""
    coarse: Flags = (space.levels > 0) & (space.levels <= _MOST_COARSE)
    coarse[space.choices] = True
    return coarse


class Window(NamedTuple):
    """The part of the unit cube that is modelled and searched."""

    low: Floats
    high: Floats

    def holds(self, points: Floats) -> Flags:
        return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=1))


class Coordinates:
    """From points to x. Each option of a choice that has been tried is a coordinate of its own.

    Attributes:
        axes: The axis of the space that each coordinate belongs to. The ordered ones come first.
    """

    def __init__(self, space: Space, window: Window, points: Floats) -> None:
        self.space, self.n_ordered = space, len(space.ordered)
        self._middle = (window.low + window.high)[space.ordered] / 2
        self._half = (window.high - window.low)[space.ordered] / 2
        options = [(axis, value) for axis in space.choices for value in np.unique(points[:, axis])]
        self._choices = np.array([axis for axis, _ in options], dtype=np.int64)
        self._options = np.array([value for _, value in options])
        self.axes: Ints = np.append(space.ordered, self._choices)

    def __call__(self, points: Floats) -> Floats:
        # A difference step may leave the window, but must not reach the pole of a bend.
        x = ((points[:, self.space.ordered] - self._middle) / self._half).clip(-1.01, 1.01)
        if not len(self._choices):
            return np.asarray(x)
        return np.hstack([x, np.abs(points[:, self._choices] - self._options) < 1e-9])

    def logarithmic_bends(self) -> Floats:
        """The bend that makes each size its logarithm, and 0 for the other ordered axes."""
        return np.asarray(self._half / (self._middle + self.space.zero_offsets[self.space.ordered]))


class Shape(NamedTuple):
    """The kernel's hyperparameters, or anything else that each of them has."""

    weights: Floats  # the logarithm of each axis's
    bends: Floats  # the inverse hyperbolic tangent of each ordered axis's
    directions: Floats  # flattened
    variances: Floats  # the logarithms of the rate, of a, b, c and d, and of the roughness


class Kernel:
    """At one set of hyperparameters. `training` is the kernel between the training points, and
    `correlation` its first term without a."""

    def __init__(
        self, coordinates: Coordinates, x: Floats, shape: Shape, settings: SurfaceSettings
    ) -> None:
        self._coordinates, self._x, self._settings = coordinates, x, settings
        n = coordinates.n_ordered
        # With |z| of about 1, the variances mean the same in any dimension.
        self._weights = np.exp(shape.weights)[coordinates.axes] / np.sqrt(len(shape.weights))
        self._tanh = np.tanh(shape.bends)
        self._bends = settings.most_bend * self._tanh + 1e-6  # never exactly 0
        self._directions = shape.directions.reshape(n, -1) if n else np.empty((0, 0))
        self._directions = self._directions * settings.direction_unit
        self._rate, self._a, self._b, self._c, self._d, rough = np.exp(shape.variances)
        # Among discrete designs, each may also be good or bad in a way of its own.
        self._rough = rough if coarse_axes(coordinates.space).all() else 0.0
        self._z = self.scaled(x)
        self.training, self.correlation, self._products = self._evaluate(self._z, self._z)

    def scaled(self, x: Floats) -> Floats:
        bent = self._bent(x)
        ordered = bent[:, : len(self._bends)]
        return np.hstack([bent * self._weights, ordered @ self._directions])

    def to_training(self, z: Floats) -> Floats:
        return self._evaluate(z, self._z)[0]

    def among(self, z: Floats) -> tuple[Floats, Floats]:
        """The kernel between these points, and their correlation."""
        return self._evaluate(z, z)[:2]

    def diagonal(self, z: Floats) -> Floats:
        squares = (z * z).sum(axis=1)
        trends = (self._b + self._c * squares) * squares + self._d * (z**4).sum(axis=1)
        return np.asarray(self._a + trends + _CONSTANT + self._rough)

    def _bent(self, x: Floats) -> Floats:
        bent, n = x.copy(), len(self._bends)
        bent[:, :n] = np.log1p(self._bends * x[:, :n]) / self._bends
        return bent

    def _evaluate(self, z: Floats, others: Floats) -> tuple[Floats, Floats, Floats]:
        z_squares, other_squares = z * z, others * others
        products = z @ others.T
        correlation = products * (-2 * self._rate)
        correlation += self._rate * other_squares.sum(axis=1)
        correlation += (1 + self._rate * z_squares.sum(axis=1))[:, None]
        np.reciprocal(correlation, out=correlation)
        kernel = self._c * products
        kernel += self._b
        kernel *= products
        kernel += self._a * correlation
        kernel += (self._d * z_squares) @ other_squares.T
        kernel += _CONSTANT
        if self._rough:
            kernel += self._rough * self._same(correlation)
        return kernel, correlation, products

    @staticmethod
    def _same(correlation: Floats) -> Flags:
        return correlation > 1 - 1e-12

    def chain(self, by_element: Floats) -> Shape:
        """The gradient by the hyperparameters, from that by each element of the covariance."""
        z, squares, n = self._z, self._z**2, len(self._bends)
        smooth = by_element * self.correlation
        by_a = self._a * smooth.sum()
        smooth *= self.correlation  # dk/d|z - z'|² is -a rate correlation²
        spread = smooth.sum(axis=1)[:, None] * z - smooth @ z
        linear = by_element @ z
        quadratic = (by_element * self._products) @ z
        on_axes = (by_element @ squares) * z
        parts = [
            -4 * self._a * self._rate * spread,
            2 * self._b * linear,
            4 * self._c * quadratic,
            4 * self._d * on_axes,
        ]
        # Each part is homogeneous in z, so Euler's theorem gives the gradient by its variance.
        by_rate, by_b, by_c, by_d = [(part * z).sum() for part in parts] / np.array([2, 2, 4, 4])
        by_rough = self._rough * by_element.trace()

        by_z, by_further = np.split(sum(parts), [len(self._weights)], axis=1)
        bent = self._bent(self._x)
        by_weight = (by_z * bent).sum(axis=0) * self._weights
        by_bent = (by_z * self._weights)[:, :n] + by_further @ self._directions.T
        x, bent = self._x[:, :n], bent[:, :n]
        bent_by_bend = (x / (1 + self._bends * x) - bent) / self._bends
        by_bend = (by_bent * bent_by_bend).sum(axis=0)
        return Shape(
            np.bincount(self._coordinates.axes, by_weight).astype(float),
            by_bend * self._settings.most_bend * (1 - self._tanh**2),
            (bent.T @ by_further).ravel() * self._settings.direction_unit,
            np.array([by_rate, by_a, by_b, by_c, by_d, by_rough]),
        )

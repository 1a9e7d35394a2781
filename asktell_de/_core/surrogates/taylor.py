"""The local search's model: a Gaussian process whose kernel is a Taylor series about a centre.

The change of an output from the centre is a quadratic with random coefficients, plus a remainder
that grows with the cube of the distance. So near results count most, and a slope appears before
there are points enough for a whole quadratic. For two offsets z and w from the centre, the kernel
is the sum of these parts, each times a variance of its own:

    LINEAR      z'w                             a gradient
    CROSS       (z'w)²                          a Hessian with independent elements
    ROUND       |z|² |w|²                       a multiple of the identity in the Hessian
    AXIAL       a(z)'a(w)                       a Hessian that is diagonal in the user's variables
    CHAIN       b(z)'b(w)                       springs between neighbouring variables
    UNIFORM     sum of b(z) * sum of b(w)       the same, with one stiffness for all
    REMAINDER   |z|³ |w|³ exp(-c |z - w|² / (|z|² + |w|²))

Here a(z) has the squared offsets along the user's variables, b(z) the squared differences between
the offsets of variables that are listed one or two places apart, and c is the angular decay. The
heights of a shape or the sections of a beam interact mainly with their neighbours. If the evidence
bears that out, a few times n results give the Hessian, where a full one takes n²/2. If not, those
parts fade. The noise of a result is likewise a sum:

    HEIGHT      the square of its change        roughness, which grows with the values
    DISTANCE    |z|⁶                            terms of higher order, which follow no pattern
    NOISE       1                               rounding, or the solver's own noise

Offsets are measured in the frame of the trust region and in the data's own scale, so no unit or
offset matters. With only the quadratic parts and a flat prior on the gradient, the mean would be
the interpolant whose Hessian has the least Frobenius norm, as in Powell's NEWUOA (2006).
"""

import functools
from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats
from ..problem.space import Space
from .fitting import variance_step
from .gaussian_process import GaussianProcess, Posterior
from .settings import TAYLOR, TaylorSettings

# The places of the variances in a `prior`.
LINEAR, CROSS, ROUND, AXIAL, CHAIN, UNIFORM, REMAINDER, HEIGHT, DISTANCE, NOISE = range(10)


class Frame:
    """Steps from `origin`. `matrix` maps one to an offset along the ordered axes, and the trust
    region is |step| <= 1."""

    def __init__(self, space: Space, origin: Floats, matrix: Floats) -> None:
        self.space = space
        self.origin = origin
        self.matrix = matrix
        self.inverse = np.linalg.inv(matrix)

    def steps_to(self, points: Floats) -> Floats:
        offsets = (points - self.origin)[:, self.space.ordered]
        return np.asarray(offsets @ self.inverse.T)

    def points_at(self, steps: Floats) -> Floats:
        points = np.repeat(self.origin[None], len(steps), axis=0)
        points[:, self.space.ordered] += steps @ self.matrix.T
        return points

    def flips(self, points: Floats) -> Flags:
        """Which choices differ from the origin's."""
        choices = self.space.choices
        return np.asarray(points[:, choices] != self.origin[choices])

    def distances(self, points: Floats) -> Floats:
        """From the origin. A choice that differs counts as a step of 1."""
        squares = (self.steps_to(points) ** 2).sum(axis=1)
        if len(self.space.choices):
            squares += self.flips(points).sum(axis=1)
        return np.asarray(np.sqrt(squares))


class _Features(NamedTuple):
    """What the kernel needs of some points, with a row for each."""

    z: Floats  # the offset along the ordered axes
    ridges: Floats  # a(z), and then b(z)
    sums: Floats  # of b(z), for each distance between the neighbours
    round: Floats  # |z|² over the ordered axes
    squares: Floats  # |z|² with the choices
    options: Floats  # the value of each choice
    flips: Flags


class Basis:
    """The kernel, between any point and the training `points`. These come nearest first.

    `r` has their distances from the centre, in the kernel's `unit` of length, which suits
    them, but is no less than `least_unit` trust radii. It may also be given.
    """

    def __init__(
        self,
        frame: Frame,
        points: Floats,
        settings: TaylorSettings = TAYLOR,
        least_unit: float = 0.0,
        unit: float | None = None,
    ) -> None:
        self.frame = frame
        self.settings = settings
        self.ridges, self._lags = _ridges(frame, settings.lags)
        typical = points[int(settings.unit_quantile * (len(points) - 1))]
        self.unit = unit or max(float(frame.distances(typical[None])[0]), least_unit)
        self._training = self._features(points)
        self.r = np.sqrt(self._training.squares)
        # These do not depend on the variances, so the cost, the terms and the limits share them.
        self._training_parts = self._parts(self._training)

    def between(self, points: Floats, prior: Floats) -> Floats:
        """The kernel between these points and the training points."""
        return _sum(self._parts(self._features(points)), prior)

    def covariance(self, heights: Floats, prior: Floats) -> tuple[Floats, Floats]:
        """That of the training data, whose squared changes are `heights`. Also gives each kind of
        noise as a row, before it is multiplied by its variance."""
        noises = np.array([heights, self.r**6, np.ones(len(heights))])
        covariance = _sum(self._training_parts, prior)
        covariance.flat[:: len(heights) + 1] += prior[HEIGHT:] @ noises
        covariance += prior[NOISE]  # the centre's own noise is in every change
        return covariance, noises

    def traces(self, matrix: Floats, noises: Floats) -> Floats:
        """tr(matrix S) for the covariance S of each part, in the order of a prior."""
        of_signal = self._training_parts.reshape(HEIGHT, -1) @ matrix.ravel()
        of_noise = noises @ matrix.diagonal()
        return np.concatenate([of_signal, of_noise])

    def at(self, step: Floats, prior: Floats) -> Floats:
        """The kernel between a step and each training point, and in further rows its gradient.

        The parts that are made of `ridges` are left out, since `stiffnesses` gives them quicker.
        """
        training, decay = self._training, self.settings.angular_decay
        z = step / self.unit
        square = float(z @ z)
        dot = training.z @ z
        total = square + training.squares
        # The remainder over |z|², which leaves nothing to divide by at the centre.
        rest = prior[REMAINDER] * np.exp(2 * decay * dot / total - decay)
        rest *= square**0.5 * training.squares**1.5

        rows = np.empty((len(z) + 1, len(dot)))
        rows[0] = (prior[LINEAR] + prior[CROSS] * dot) * dot
        rows[0] += (prior[ROUND] * training.round + rest) * square

        # These parts depend on z only through z'w and |z|². So their gradient is
        # w dk/d(z'w) + 2 z dk/d|z|².
        along_w = prior[LINEAR] + 2 * prior[CROSS] * dot
        along_w += 2 * decay * rest * square / total
        along_z = 2 * prior[ROUND] * training.round
        along_z += rest * (3 - 4 * decay * square * dot / total**2)
        rows[1:] = training.z.T * along_w + z[:, None] * along_z
        rows[1:] /= self.unit
        return rows

    def hessian(self, weights: Floats, prior: Floats) -> Floats:
        """That of CROSS and ROUND in an output with these weights, with respect to the step."""
        training = self._training
        # The quadratic part is z' half z.
        half: Floats = prior[CROSS] * (training.z.T * weights) @ training.z
        half.flat[:: len(half) + 1] += prior[ROUND] * weights @ training.round
        return 2 * half / self.unit**2

    def stiffnesses(self, weights: Floats, prior: Floats) -> Floats:
        """For each output, a row of k such that AXIAL, CHAIN and UNIFORM add k'(ridges @ step)²."""
        training, is_chain = self._training, self._lags.any(axis=1)
        own = training.ridges * np.where(is_chain, prior[CHAIN], prior[AXIAL])
        shared = prior[UNIFORM] * training.sums @ self._lags.T
        return np.asarray(weights.T @ (own + shared) / self.unit**2)

    def _features(self, points: Floats) -> _Features:
        frame = self.frame
        offsets = (points - frame.origin)[:, frame.space.ordered] / self.unit
        z = offsets @ frame.inverse.T
        ridges = (z @ self.ridges.T) ** 2
        ordered_squares = (z**2).sum(axis=1)
        flips = frame.flips(points)
        squares = ordered_squares + flips.sum(axis=1)
        options = points[:, frame.space.choices]
        return _Features(z, ridges, ridges @ self._lags, ordered_squares, squares, options, flips)

    def _parts(self, features: _Features) -> Floats:
        """Each part of the kernel with the training points, worked out in place for speed."""
        training, decay = self._training, self.settings.angular_decay
        parts = np.empty((HEIGHT, len(features.z), len(training.z)))
        dot, remainder = parts[LINEAR], parts[REMAINDER]
        np.matmul(features.z, training.z.T, out=dot)
        # Each option other than the centre's acts as an axis of its own, one unit long.
        for j, flipped in enumerate(training.flips.T):
            dot += (features.options[:, j, None] == training.options[:, j]) & flipped
        np.square(dot, out=parts[CROSS])
        np.multiply(features.round[:, None], training.round, out=parts[ROUND])
        n = len(self.frame.matrix)
        np.matmul(features.ridges[:, :n], training.ridges[:, :n].T, out=parts[AXIAL])
        np.matmul(features.ridges[:, n:], training.ridges[:, n:].T, out=parts[CHAIN])
        np.matmul(features.sums, training.sums.T, out=parts[UNIFORM])
        # exp(-c |z - w|² / (|z|² + |w|²)) = exp(-c) exp(2 c z'w / (|z|² + |w|²))
        np.add(features.squares[:, None], training.squares, out=remainder)
        np.divide(dot, remainder, out=remainder)
        remainder *= 2 * decay
        np.exp(remainder, out=remainder)
        remainder *= np.exp(-decay) * features.squares[:, None] ** 1.5
        remainder *= training.squares**1.5
        return parts


def _ridges(frame: Frame, lags: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The rows whose products with z, squared, are a(z) and then b(z); and a table that has a 1
    where a row joins neighbours that are so many places apart."""
    matrix = frame.matrix
    # A unit offset along a variable has this length in the frame.
    axes = matrix * np.linalg.norm(frame.inverse, axis=0)[:, None]
    links = np.vstack([matrix[lag:] - matrix[:-lag] for lag in lags])
    links /= np.linalg.norm(links, axis=1, keepdims=True)
    return np.vstack([axes, links]), _lag_table(len(matrix), lags)


@functools.cache
def _lag_table(n: int, lags: tuple[int, ...]) -> Floats:
    lag_of_row = np.repeat([0, *lags], [max(n - lag, 0) for lag in (0, *lags)])
    return np.asarray(np.equal.outer(lag_of_row, lags), dtype=float)


def _sum(parts: Floats, prior: Floats) -> Floats:
    """The kernel: the parts, each times its variance."""
    flat: Floats = prior[:HEIGHT] @ parts.reshape(HEIGHT, -1)
    return flat.reshape(parts.shape[1:])


class Fitted:
    """Outputs that have the values `centre` at the origin, and differ by `changes` at the data.

    `prior` is the variance of each part. `evidence` is, for each, the log of the factor by which
    the data would raise it, relative to CROSS.
    """

    def __init__(self, basis: Basis, centre: Floats, changes: Floats, prior: Floats) -> None:
        self._basis = basis
        self._prior = prior
        self.centre = centre
        if not np.vdot(changes, changes) < 1e100:  # so that no square overflows
            changes = np.clip(changes, -1e50, 1e50)
        heights = np.einsum("ij,ij->i", changes, changes) / changes.shape[1]
        covariance, noises = basis.covariance(heights, prior)
        posterior = GaussianProcess(covariance).condition(changes)
        self._weights = posterior.weights
        self._stiffnesses = basis.stiffnesses(self._weights, prior)
        self.evidence = self._evidence(posterior, noises)

    def _evidence(self, posterior: Posterior, noises: Floats) -> Floats:
        basis, settings = self._basis, self._basis.settings
        observed = self._prior * basis.traces(posterior.observed_precision(), noises)
        expected = self._prior * basis.traces(posterior.process.precision, noises)
        steps = variance_step(observed, expected, settings.prior_count)
        steps = steps.clip(-settings.largest_step, settings.largest_step)
        # The signal variance is free, so only the ratios of the variances matter.
        return np.asarray(steps - steps[CROSS])

    def discount_luck(self) -> None:
        """Takes from the centre's values what the data show to be its noise.

        That noise e is in every change, as -e. So its posterior mean is -variance * sum(alpha).
        """
        self.centre = self.centre + self._prior[NOISE] * self._weights.sum(axis=0)

    def values(self, points: Floats) -> Floats:
        """Every output at each point, as (points, outputs)."""
        return self.centre + self._basis.between(points, self._prior) @ self._weights

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        """The outputs after a step, and their gradients as rows."""
        rows = self._basis.at(step, self._prior) @ self._weights
        across = self._basis.ridges @ step
        values = self.centre + rows[0] + self._stiffnesses @ across**2
        return values, rows[1:].T + 2 * (self._stiffnesses * across) @ self._basis.ridges

    def hessian(self, mix: Floats, step: Floats | None = None) -> Floats:
        """That of a weighted sum of the outputs' quadratic parts, which no step changes."""
        ridges = self._basis.ridges
        of_ridges = 2 * (ridges.T * (mix @ self._stiffnesses)) @ ridges
        return np.asarray(self._basis.hessian(self._weights @ mix, self._prior) + of_ridges)

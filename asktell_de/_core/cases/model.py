"""Predicting the outputs of a design in the cases in which it has not been run.

It is one Gaussian process over designs x and cases c, as in multi-task regression (Bonilla, Chai
and Williams, "Multi-task Gaussian process prediction", 2007). Its kernel is the sum of these parts,
each times a variance of its own:

    SHARED          m(x, x')                what a change of design does to all cases alike
    ALIKE           m'(x, x') s(c, c')      what it does to cases with similar values
    OWN           m'(x, x') [c = c']        what it does to one case alone
    ALIKE_LEVEL     s(c, c')                the level of similar cases, whatever the design
    OWN_LEVEL       [c = c']                that of one case

m and m' are Matérn 5/2 kernels of two lengths. s is a squared exponential, with a length for each
feature of the cases. So one run of a design tells of all its cases, and most of those near it.

The hyperparameters of ALIKE and OWN are multiples of those of SHARED. Runs of a single case cannot
tell the three apart, and must not make the model sure that the other cases move with it.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats, Ints
from ..numerics.distances import squared_distances
from ..surrogates.fitting import Hyperparameters, maximize
from ..surrogates.gaussian_process import GaussianProcess
from .settings import ModelSettings

# The places of the hyperparameters. The lengths of the cases' features follow.
SHARED, ALIKE, OWN, ALIKE_LEVEL, OWN_LEVEL, NOISE, SHARED_LENGTH, OWN_LENGTH, CASE_LENGTHS = range(
    9
)

_MEAN_VARIANCE = 10.0  # of the constant that all runs share, which is wide enough to say nothing


class Sample(NamedTuple):
    """Runs, with a line for each."""

    points: Floats  # of their designs, in diagonals of the unit cube, and from one near them
    cases: Ints  # lines of the features
    outputs: Floats


def first_hyperparameters(n_features: int, settings: ModelSettings) -> Hyperparameters:
    lengths = [*settings.lengths, *np.broadcast_to(settings.case_length, n_features)]
    logs = np.log([*settings.variances, settings.noise, *lengths])
    return Hyperparameters.starting_at(logs, settings.rprop)


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """The kernel at these squared distances r², and -2 dk/d(r²). See GPML (4.17)."""
    root = np.sqrt(5 * squares)
    decay = np.exp(-root)
    return (1 + root + 5 / 3 * squares) * decay, 5 / 3 * (1 + root) * decay


def _gaussian(squares: Floats) -> tuple[Floats, Floats]:
    """Likewise for the squared exponential, GPML (4.9)."""
    kernel = np.exp(-squares / 2)
    return kernel, kernel


class _Kernel:
    """Between any runs and those of the sample, for some hyperparameters."""

    def __init__(self, sample: Sample, features: Floats, logs: Floats) -> None:
        self._cases, self._values = sample.cases, np.exp(logs)
        self._values[[ALIKE, OWN]] *= self._values[SHARED]
        self._values[OWN_LENGTH] *= self._values[SHARED_LENGTH]
        # Many runs share a design, and distances are needed only between the distinct ones.
        self._points, self._designs = np.unique(sample.points, axis=0, return_inverse=True)
        self._designs = self._designs.ravel()

        self._scaled_features = scaled = features / self._values[CASE_LENGTHS:]
        self._case_squares = (scaled[:, None] - scaled) ** 2
        self._alike, self._alike_slope = _gaussian(self._case_squares.sum(axis=2))
        same, values = np.eye(len(features)), self._values
        self._of_changes = values[ALIKE] * self._alike + values[OWN] * same
        self._of_levels = values[ALIKE_LEVEL] * self._alike + values[OWN_LEVEL] * same
        self._of_levels += _MEAN_VARIANCE
        self.noise = float(values[NOISE])
        self.prior = float(values[:NOISE].sum()) + _MEAN_VARIANCE

    def factors(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """A, B, U and V, such that the kernel of point p in case c with run r of the sample is
        A[p, r] + B[p, r] U[c, r] + V[c, r]."""
        squares, values = np.maximum(squared_distances(points, self._points), 0), self._values
        shared = values[SHARED] * _matern(squares / values[SHARED_LENGTH] ** 2)[0]
        own = _matern(squares / values[OWN_LENGTH] ** 2)[0]
        by_design = shared[:, self._designs], own[:, self._designs]
        return *by_design, self._of_changes[:, self._cases], self._of_levels[:, self._cases]

    def of_other_cases(self, point: Floats, features: Floats) -> Floats:
        """Between one point in cases with these features and the sample, without the OWN parts."""
        values = self._values
        squares = squared_distances(features / values[CASE_LENGTHS:], self._scaled_features)
        alike = _gaussian(np.maximum(squares, 0))[0][:, self._cases]
        A, B, _, _ = self.factors(point[None])
        return np.asarray(A + (values[ALIKE] * B + values[ALIKE_LEVEL]) * alike + _MEAN_VARIANCE)

    def of_sample(self) -> Floats:
        A, B, U, V = self.factors(self._points)
        return np.asarray(A[self._designs] + B[self._designs] * U[self._cases] + V[self._cases])

    def gradient(self, by_element: Floats) -> Floats:
        """That of a function by the hyperparameters' logs, given that by each element of the
        sample's covariance."""
        values, designs, cases = self._values, self._designs, self._cases
        squares = np.maximum(squared_distances(self._points, self._points), 0)
        shared_squares, own_squares = (
            squares / values[i] ** 2 for i in (SHARED_LENGTH, OWN_LENGTH)
        )
        (shared, shared_slope), (own, own_slope) = _matern(shared_squares), _matern(own_squares)

        # The elements are summed for each pair of designs, or of cases.
        in_design, in_case = np.eye(len(squares))[designs], np.eye(len(self._alike))[cases]
        of_shared = in_design.T @ by_element @ in_design
        of_own = in_design.T @ (by_element * self._of_changes[cases][:, cases]) @ in_design
        of_changes = in_case.T @ (by_element * own[designs][:, designs]) @ in_case
        of_levels = in_case.T @ by_element @ in_case
        of_alike = values[ALIKE] * of_changes + values[ALIKE_LEVEL] * of_levels

        gradient = np.empty(len(values))
        gradient[SHARED] = np.vdot(of_shared, shared)
        gradient[ALIKE], gradient[OWN] = np.vdot(of_changes, self._alike), of_changes.trace()
        gradient[ALIKE_LEVEL], gradient[OWN_LEVEL] = (
            np.vdot(of_levels, self._alike),
            of_levels.trace(),
        )
        gradient[NOISE] = by_element.trace()
        gradient[:SHARED_LENGTH] *= values[:SHARED_LENGTH]
        gradient[SHARED_LENGTH] = values[SHARED] * np.vdot(of_shared, shared_slope * shared_squares)
        gradient[OWN_LENGTH] = np.vdot(of_own, own_slope * own_squares)
        gradient[CASE_LENGTHS:] = np.tensordot(of_alike * self._alike_slope, self._case_squares)
        gradient[SHARED] += gradient[ALIKE] + gradient[OWN]
        gradient[SHARED_LENGTH] += gradient[OWN_LENGTH]
        return gradient


class _Warp(NamedTuple):
    """z = side log(side (y - pole)), for each output."""

    side: Floats
    pole: Floats

    def __call__(self, outputs: Floats) -> Floats:
        return np.asarray(self.side * np.log(self.side * (outputs - self.pole)))

    def undo(self, warped: Floats) -> Floats:
        return np.asarray(self.pole + self.side * np.exp(self.side * warped))


def _likeliest_warp(process: GaussianProcess, outputs: Floats, settings: ModelSettings) -> _Warp:
    """As in Snelson, Rasmussen and Ghahramani, "Warped Gaussian processes" (2004)."""
    least, median, most = np.quantile(outputs, [0, 0.5, 1], axis=0)
    offsets = np.array(settings.offsets)[:, None]
    floor = np.maximum(1e-3 * (most - least), 1e-9 * np.abs(median)) + 1e-200
    below, above = np.maximum(median - least, floor), np.maximum(most - median, floor)
    poles = np.where(offsets > 0, least - offsets * below, most - offsets * above)
    sides = np.broadcast_to(np.sign(offsets), poles.shape)

    warped = _Warp(sides, poles)(outputs[:, None])  # as (runs, offsets, outputs)
    centred = (warped - warped.mean(axis=0)).reshape(len(outputs), -1)
    log_slopes = -(sides * warped).sum(axis=0)  # dz/dy = 1 / |y - pole|
    best = (process.log_likelihoods(centred).reshape(poles.shape) + log_slopes).argmax(axis=0)
    columns = np.arange(len(best))
    return _Warp(sides[best, columns], poles[best, columns])


class CaseModel:
    """`features` has a line for each case. With `learn`, the hyperparameters are moved on."""

    def __init__(
        self,
        sample: Sample,
        features: Floats,
        hyperparameters: Hyperparameters,
        learn: bool,
        settings: ModelSettings,
    ) -> None:
        self._sample, self._features, self._settings = sample, features, settings
        self._factorize(hyperparameters.logs)
        self._warp = _likeliest_warp(self._process, sample.outputs, settings)
        warped = self._warp(sample.outputs)
        self._mean, self._range = warped.mean(axis=0), np.ptp(warped, axis=0)
        self._targets = warped - self._mean
        if learn:
            self._learn(hyperparameters)
        self._posterior = self._process.condition(self._targets)

    def _factorize(self, logs: Floats) -> None:
        self._kernel = _Kernel(self._sample, self._features, logs)
        self._process = GaussianProcess(self._kernel.of_sample(), self._kernel.noise)

    def _learn(self, hyperparameters: Hyperparameters) -> None:
        settings = self._settings
        first = first_hyperparameters(self._features.shape[1], settings).logs
        reach = settings.most_deviations * settings.prior_deviation

        def gradient_at(logs: Floats) -> Floats:
            # Each output counts alike, however large its signal variance is.
            sizes = np.sqrt(self._process.condition(self._targets).signal_variances) + 1e-100
            by_element = self._process.condition(self._targets / sizes).likelihood_gradient()
            return self._kernel.gradient(by_element) - (logs - first) / settings.prior_deviation**2

        for _ in range(settings.steps if hyperparameters.fitted else settings.first_steps):
            maximize(
                gradient_at, hyperparameters, 1, settings.rprop, (first - reach, first + reach)
            )
            self._factorize(hyperparameters.logs)

    def log_likelihood(self) -> float:
        """That of the sample's outputs themselves, summed over them, up to a constant."""
        log_slopes = -(self._warp.side * (self._targets + self._mean)).sum()
        return float(self._process.log_likelihoods(self._targets).sum() + log_slopes)

    def means(self, points: Floats) -> Floats:
        """The outputs as (points, cases, outputs)."""
        return self._unwarped(self._weighted(points, self._posterior.weights))

    def errors(self, point: Floats) -> Floats:
        """For each case and output at one point, how much more one standard error would be."""
        A, B, U, V = self._kernel.factors(point[None])
        cross = A + B * U + V
        variances = self._posterior.variance(cross, np.full(len(cross), self._kernel.prior))
        mean = self._posterior.mean(cross)
        return self._warp.undo(self._mean + mean + np.sqrt(variances)) - self._warp.undo(
            self._mean + mean
        )

    def trends(self, point: Floats, features: Floats) -> Floats:
        """For any cases and each output at one point, a number that rises with the prediction."""
        return self._posterior.mean(self._kernel.of_other_cases(point, features))

    def terms(self, points: Floats, terms: Floats) -> Floats:
        """Like `means`, for further columns that each run of the sample has."""
        mean = terms.mean(axis=0)
        return np.asarray(
            mean + self._weighted(points, self._process.condition(terms - mean).weights)
        )

    def _weighted(self, points: Floats, weights: Floats) -> Floats:
        A, B, U, V = self._kernel.factors(points)
        return np.asarray((A @ weights)[:, None] + (B[:, None] * U) @ weights + V @ weights)

    def _unwarped(self, centred: Floats) -> Floats:
        """Far from the runs a prediction may stray, and its exponential all the more."""
        reach = 2 * self._range
        return self._warp.undo(self._mean + np.clip(centred, -reach, reach))

"""How outputs differ between a coarse level and the fine one (Kennedy and O'Hagan, 2000).

    fine(x) = rho coarse(x) + delta(x)

The coarse value is known wherever the fine one is wanted, so only rho and delta are uncertain.
With the difference d = fine - coarse, and all taken relative to one design a that has both,

    d(x) - d(a) = b u(x) + delta(x),        u(x) = weight (coarse(x) - coarse(a)) / slope

delta is a Gaussian process with the covariance s² C, and b is normal with the variance s².
`slope` is the coarse output's typical change over a unit of distance, so no unit matters. Each
output has its own u, which adds u u' to C. That is done by the formula of Sherman and Morrison, so
all outputs share one factorization.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats
from ..problem.space import Space
from ..surrogates.gaussian_process import GaussianProcess
from ..surrogates.matern import FeatureMap, MaternKernel
from ..surrogates.settings import KRIGING
from .settings import DiscrepancySettings, Shape

_OFFSET = 100.0  # the variance of a constant, so large that any is allowed
_NO_WAVES = -30.0  # the log of a variance
_TINY = 1e-200


class _Fit(NamedTuple):
    """All outputs under one shape."""

    kernel: MaternKernel
    process: GaussianProcess
    b: Floats
    weights: Floats  # inv(C) (d - b u)
    variances: Floats  # s²
    likelihoods: Floats
    likelihoods_alone: Floats  # of the fine values without the coarse ones


class Discrepancy:
    """Fitted to columns of outputs at `points`, of which the first is a.

    Attributes:
        evidence: For each output, the log of the factor by which the coarse values make a fine one
            likelier than the other fine ones alone do. It is 0 with a single point.
        differs: Whether each output has ever differed between the levels.
    """

    def __init__(
        self,
        space: Space,
        points: Floats,
        coarse: Floats,
        fine: Floats,
        slopes: Floats,
        settings: DiscrepancySettings,
    ) -> None:
        self._settings = settings
        self._features = FeatureMap(space, points, KRIGING)
        self._coarse, self._fine = coarse[0], fine[0]
        self.differs = (fine != coarse).any(axis=0)

        # An output that is flat on the coarse level takes its unit from the fine one.
        unit = np.where(slopes > 0, slopes, np.abs(fine - coarse).max(axis=0))
        self._unit = np.where(unit > 0, unit, 1.0)
        differences = (fine - coarse) / self._unit
        # Before any data, d varies over a unit of distance by its own size, unless it is an offset
        # that is larger than the output's changes.
        guess = np.abs(differences[0]).clip(*settings.prior_range)
        self._prior, self._weight = self.differs * guess**2, settings.rho_deviation / guess
        u, changes = self._u(coarse), (fine - fine[0]) / self._unit
        self._fits = [
            self._fit(shape, u, differences - differences[0], changes) for shape in settings.shapes
        ]

        likelihoods = np.array([fit.likelihoods for fit in self._fits])
        alone = np.array([fit.likelihoods_alone for fit in self._fits])
        likelihoods[0] += settings.preference
        alone[0] += settings.preference
        self._chosen = likelihoods.argmax(axis=0)
        self.evidence = (likelihoods.max(axis=0) - alone.max(axis=0)) / max(len(points) - 1, 1)

    def predict(
        self, points: Floats, coarse: Floats, largest: float, are_limits: Flags | bool
    ) -> tuple[Floats, Floats]:
        """The fine outputs at points that have these coarse ones, and the standard errors of delta.

        For those, s is taken as at most `largest` times the slope. Only limits get a floor under
        them. With one, the objective would promise a gain even at a design that was checked.
        """
        features, u = self._features(points), self._u(coarse)
        changes, variances = np.empty(u.shape), np.empty(u.shape)
        for number in np.unique(self._chosen).tolist():
            fit, own = self._fits[number], self._chosen == number
            shape = self._settings.shapes[number]
            cross = shape.matern * fit.kernel.between(features) + _OFFSET
            prior = shape.matern * fit.kernel.diagonal(features) + _OFFSET + shape.noise
            changes[:, own] = fit.b[own] * u[:, own] + cross @ fit.weights[:, own]
            signal = np.minimum(fit.variances[own], largest**2)
            variances[:, own] = np.outer(fit.process.unexplained(cross, prior), signal)
        means = coarse + (self._fine - self._coarse) + changes * self._unit
        return means, np.maximum(np.sqrt(variances) * self._unit, are_limits * self._least_errors())

    def _least_errors(self) -> Floats:
        """They shrink as checks close in on a limit from inside, so no digit is lost for good."""
        settings, difference = self._settings, np.abs(self._fine - self._coarse)
        margins = np.where(self._fine <= 0, -self._fine, np.inf)
        low, high = settings.least_errors
        return np.asarray(
            (settings.margin_share * margins).clip(low * difference, high * difference)
        )

    def _u(self, coarse: Floats) -> Floats:
        u = self._weight * (coarse - self._coarse) / self._unit
        return np.asarray(u.clip(-1e50, 1e50))  # so that no square overflows

    def _fit(self, shape: Shape, u: Floats, d: Floats, changes: Floats) -> _Fit:
        settings, count = self._settings, len(u) - 1  # the constant takes one point
        kernel = MaternKernel(self._features, _logs(shape, self._features.dimension))
        process = GaussianProcess(
            shape.matern * kernel.training + _OFFSET, shape.noise, jitter=1e-14
        )
        white_u, white_d = process.whiten(u), process.whiten(d.clip(-1e50, 1e50))

        b_precision = 1 + _squares(white_u)
        b = (white_u * white_d).sum(axis=0) / b_precision
        b = np.maximum(b, (settings.least_rho - 1) / self._weight)  # rho = 1 + weight b
        rest = white_d - b * white_u
        squares = _squares(rest) + b**2
        variances = (squares + settings.prior_count * self._prior) / (count + settings.prior_count)

        # GPML (2.30), with s² at its likeliest.
        fine_squares = _squares(process.whiten(changes.clip(-1e50, 1e50)))
        both = count * np.log(squares + _TINY) + process.log_determinant + np.log(b_precision)
        alone = count * np.log(fine_squares + _TINY) + process.log_determinant
        return _Fit(kernel, process, b, process.weigh(rest), variances, -both / 2, -alone / 2)


def _logs(shape: Shape, dimension: int) -> Floats:
    """The hyperparameters of `MaternKernel`, whose variances are relative to the Matérn part."""
    rates = np.full(dimension, np.log(shape.rate / dimension))
    trends = np.log(np.array([shape.linear, shape.quadratic, shape.linear / 10]) / shape.matern)
    return np.array([*rates, *trends, _NO_WAVES, _NO_WAVES, _NO_WAVES])


def _squares(columns: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", columns, columns))

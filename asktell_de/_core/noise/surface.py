"""The model of one noisy output: its mean, and how its runs scatter about that.

This is stochastic kriging (Ankenman, Nelson and Staum, 2010) on each design's mean. The noise of
designs i and j, which have r_i and r_j seeds and S_ij in common, has the covariance

    sd_i sd_j (own [i = j] / r_i  +  (common + similar correlation_ij) S_ij / (r_i r_j)).

The three shares add up to 1. So the model learns how far designs share their random numbers, as in
Pearce, Poloczek and Branke, "Bayesian optimization allowing for common random numbers" (2022).
log sd is linear in the place and in the level, which covers noise in proportion to the value.

Means are warped by s asinh((y - level) / s). That tames values far from the level that matters,
and leaves those within several deviations of the noise nearly as they are, so it biases no mean.
"""

from typing import NamedTuple

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Floats
from ..surrogates.fitting import Hyperparameters, maximize
from ..surrogates.gaussian_process import GaussianProcess
from .kernel import Coordinates, Kernel, Shape
from .settings import SurfaceSettings


class Means(NamedTuple):
    """What the runs of some designs say of one output."""

    points: Floats
    values: Floats
    counts: Floats
    squares: Floats  # the sum of squared deviations from each mean
    shared: Floats  # S_ij / (r_i r_j)


@stored
@attrs.define(eq=False)
class Learned:
    """What a surface keeps from one fit to the next."""

    hyperparameters: Hyperparameters
    unit: float  # of the output, in which its noise and its warp are measured
    noisy: bool


class _Scatter(NamedTuple):
    """The hyperparameters that are not the kernel's."""

    deviation: Floats  # the coefficients of log sd: of 1, of the level, and of each ordered axis
    shares: Floats  # log(common / own) and log(similar / own)
    warp: Floats  # log s


class Surface:
    """Fitted by `n_steps` from what was `learned` before, which is moved on in place.

    Predictions are on the scale of `warped`. An output that is not `noisy` still gets a little
    noise, for what the kernel cannot follow.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        means: Means,
        level: float,
        noisy: bool,
        learned: Learned | None,
        n_steps: int,
        settings: SurfaceSettings,
    ) -> None:
        self._coordinates, self._level, self._settings = coordinates, level, settings
        self._x, self.noisy = coordinates(means.points), noisy
        sizes = np.abs(means.values - level)
        typical = float(np.median(sizes)) or float(sizes.max()) or abs(level) or 1.0
        is_new = learned is None or learned.noisy != noisy
        self._unit = typical if learned is None or is_new else learned.unit
        self._typical = typical / self._unit
        self._y = (means.values - level) / self._unit
        self._counts = means.counts if noisy else np.ones(len(self._y))
        self._squares = means.squares / self._unit / self._unit
        self._shared = means.shared if noisy else np.eye(len(self._y))

        self._mean, self._precision, self._sizes = self._prior()
        if learned is None or is_new:
            first = Hyperparameters.starting_at(self._first_guess(), settings.rprop)
            learned, n_steps = Learned(first, self._unit, noisy), settings.first_steps
        self.learned, hyperparameters = learned, learned.hyperparameters
        # The noise must go by the fitted levels. Going by the values would favour the lucky ones.
        self._levels = self._y
        self._fit(hyperparameters.logs)
        maximize(self._gradient, hyperparameters, n_steps, settings.rprop, self._bounds())
        self._fit(hyperparameters.logs)

    # Predicting

    def warped(self, values: Floats) -> Floats:
        return self._warp((values - self._level) / self._unit)

    def unwarped(self, warped: Floats) -> Floats:
        return self._level + self._unit * self._unwarp(warped)

    def slope(self, values: Floats) -> Floats:
        """Of the warp."""
        return self._slope((values - self._level) / self._unit) / self._unit

    def mean(self, points: Floats) -> Floats:
        z = self._kernel.scaled(self._coordinates(points))
        return self._posterior.mean(self._kernel.to_training(z))[:, 0]

    def marginal(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean at each point, and its standard error."""
        z = self._kernel.scaled(self._coordinates(points))
        cross = self._kernel.to_training(z)
        variances = self._posterior.process.unexplained(cross, self._kernel.diagonal(z))
        return self._posterior.mean(cross)[:, 0], np.sqrt(variances)

    def joint(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean at these points, its covariance, and the correlation of their noise, if they
        are run on the same seed."""
        z = self._kernel.scaled(self._coordinates(points))
        cross = self._kernel.to_training(z)
        prior, correlation = self._kernel.among(z)
        white = self._posterior.process.whiten(cross.T)
        own, common, similar = self._shares
        noise = own * np.eye(len(z)) + common + similar * correlation
        return self._posterior.mean(cross)[:, 0], prior - white.T @ white, noise

    def alike(self, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The means and their covariances for other outputs, as if they had this one's kernel but
        for their size. `values` has a column for each, with a line for each training point."""
        middles = values.mean(axis=0)
        posterior = self._posterior.process.condition(values - middles)
        cross = self._kernel.to_training(self._kernel.scaled(self._coordinates(points)))
        covariances = posterior.signal_variances[:, None, None] * self.joint(points)[1]
        return middles + posterior.mean(cross), covariances

    def deviations(self, points: Floats, values: Floats) -> Floats:
        """Of a single run at each point, where the mean has this value. They are not warped."""
        levels = (values - self._level) / self._unit
        features = self._features(self._coordinates(points), levels)
        return np.asarray(self._unit * np.exp(features @ self._scatter.deviation))

    # Fitting

    def _warp(self, y: Floats) -> Floats:
        return np.asarray((np.arcsinh(y / self._s) - self._offset) / self._scale)

    def _unwarp(self, warped: Floats) -> Floats:
        return np.asarray(self._s * np.sinh((warped * self._scale + self._offset).clip(-50, 50)))

    def _slope(self, y: Floats) -> Floats:
        return np.asarray(1 / np.hypot(y, self._s) / self._scale)

    def _set_warp(self, log_s: float) -> None:
        self._s = np.exp(log_s)
        bent = np.arcsinh(self._y / self._s)
        self._offset, self._scale = bent.mean(), bent.std() or self._typical / self._s

    def _features(self, x: Floats, levels: Floats) -> Floats:
        heights = np.arcsinh(levels / self._typical)
        return np.column_stack([np.ones(len(x)), heights, x[:, : self._coordinates.n_ordered]])

    def _split(self, logs: Floats) -> tuple[Shape, _Scatter]:
        parts = np.split(logs, np.cumsum(self._sizes)[:-1])
        return Shape(*parts[: len(Shape._fields)]), _Scatter(*parts[len(Shape._fields) :])

    def _fit(self, logs: Floats) -> None:
        shape, self._scatter = self._split(logs)
        self._kernel = Kernel(self._coordinates, self._x, shape, self._settings)
        self._set_warp(self._scatter.warp[0])
        odds = np.exp(np.append(0, self._scatter.shares))
        self._shares = own, common, similar = odds / odds.sum()

        self._used_levels = self._levels
        self._used_features = self._features(self._x, self._levels)
        self._deviations = np.exp(self._used_features @ self._scatter.deviation)
        warped = self._deviations * self._slope(self._levels)
        self._own = warped**2 / self._counts
        self._common = self._shared * warped * warped[:, None]
        self._noise = self._common * (common + similar * self._kernel.correlation)
        self._noise.flat[:: len(warped) + 1] += own * self._own

        self._targets = self._warp(self._y)
        process = GaussianProcess(self._kernel.training + self._noise, self._settings.nugget)
        self._posterior = process.condition(self._targets[:, None], signal_variance=1.0)
        self._levels = self._unwarp(self._posterior.mean(self._kernel.training)[:, 0])

    def _gradient(self, logs: Floats) -> Floats:
        """That of the hyperparameters' log posterior. The scatter within designs counts too."""
        self._fit(logs)
        by_element = self._posterior.likelihood_gradient()
        by_log_warped = 2 * np.einsum("ij,ij->i", by_element, self._noise)
        within = self._squares / self._deviations**2 - (self._counts - 1)
        by_deviation = (by_log_warped + within) @ self._used_features

        common = by_element * self._common
        by_own = by_element.diagonal() @ self._own
        by_share = np.array([by_own, common.sum(), np.vdot(common, self._kernel.correlation)])
        by_odds = self._shares * (by_share - self._shares @ by_share)

        by_warp = self._warp_gradient(by_log_warped)
        gradient = [*self._kernel.chain(by_element), by_deviation, by_odds[1:], [by_warp]]
        return np.asarray(np.concatenate(gradient) - self._precision * (logs - self._mean))

    def _warp_gradient(self, by_log_warped: Floats, step: float = 1e-4) -> float:
        """The warp moves the targets, their noise, and the Jacobian of the likelihood."""
        moved = []
        for log_s in self._scatter.warp[0] + np.array([step, 0]):
            self._set_warp(log_s)
            fit = -self._posterior.weights[:, 0] @ self._warp(self._y)
            noise = by_log_warped @ np.log(self._slope(self._used_levels))
            moved.append(fit + noise + np.log(self._slope(self._y)).sum())
        return float(moved[0] - moved[1]) / step

    def _prior(self) -> tuple[Floats, Floats, list[int]]:
        """The mean and the precision of each hyperparameter, and how many each kind has."""
        settings, n = self._settings, self._coordinates.n_ordered
        log_typical = np.log(self._typical)
        deviation = settings.deviation if self.noisy else settings.exact_deviation
        sizes = np.arctanh(self._coordinates.logarithmic_bends().clip(max=settings.most_bend))
        kinds = [
            [(0.0, settings.weights)] * self._coordinates.space.dimension,
            [(settings.towards_logarithm * bend, settings.bends) for bend in sizes],
            [(0.0, settings.directions)] * (n * settings.n_directions * (n > 1)),
            settings.variances,
            [
                (log_typical + deviation[0], deviation[1]),
                settings.deviation_by_level,
                *[(0.0, settings.deviation_by_place)] * n,
            ],
            [settings.shares] * 2,
            [(log_typical + settings.warp[0], settings.warp[1])],
        ]
        means, deviations = np.array([each for kind in kinds for each in kind]).T
        return means, deviations**-2.0, [len(kind) for kind in kinds]

    def _first_guess(self) -> Floats:
        logs = self._mean.copy()
        shape, scatter = self._split(logs)
        # At 0, a direction has no gradient.
        shape.directions[:] = np.cos(np.arange(len(shape.directions)) ** 2)
        if self.noisy and self._squares.any():
            pooled = self._squares.sum() / (self._counts - 1).sum()
            least = self._settings.least_first_deviation * self._typical
            scatter.deviation[0] = np.log(np.clip(np.sqrt(pooled), least, self._typical))
        return logs

    def _bounds(self) -> tuple[Floats, Floats]:
        reach = self._settings.reach / np.sqrt(self._precision)
        lower, upper = self._mean - reach, self._mean + reach
        _, scatter = self._split(lower)
        least_warp = self._scatter.deviation[0] + np.log(self._settings.unwarped_deviations)
        scatter.warp[0] = max(scatter.warp[0], least_warp)
        return lower, np.maximum(upper, lower)

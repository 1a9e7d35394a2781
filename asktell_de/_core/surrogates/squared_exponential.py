"""A model of smooth outputs near a centre, for those who need its slopes and its joint errors.

    k(z, w) = exp(-sum of rate_i (z_i - w_i)² / 2)  +  linear (1 + z'w)  +  axial sum of z_i² w_i²
    noise(z) = rough + distant |z|⁶

The first term is GPML (5.1), with a rate for each axis, since a limit seldom depends on all. At low
rates it holds every polynomial, with falling weights, so a smooth output is learned to many digits.
The noise that grows with the distance lets far results count less. z is an offset from the centre,
in units over which an output is expected to be nearly linear. The hyperparameters are the
logarithms of each rate, and then of the four variances.
"""

import numpy as np

from ..basics.types import Floats, Ints
from .fitting import Hyperparameters, maximize
from .gaussian_process import GaussianProcess
from .settings import SmoothSettings

LINEAR, AXIAL, ROUGH, DISTANT = range(4)


def first_hyperparameters(dimension: int, settings: SmoothSettings) -> Hyperparameters:
    return Hyperparameters.starting_at(_prior_means(dimension, settings), settings.rprop)


def _prior_means(dimension: int, settings: SmoothSettings) -> Floats:
    return np.array([settings.rate.mean] * dimension + [each.mean for each in settings.variances])


class SmoothModel:
    """Columns of `values` at the offsets `z`, which share one kernel.

    Variances are multiples of `scales`², which has the size of each column's signal.
    """

    def __init__(self, z: Floats, values: Floats, logs: Floats) -> None:
        self._z, self._z_squared = z, z * z
        self._rates, self._variances = np.split(np.exp(logs), [z.shape[1]])
        self._level = values[np.abs(z).sum(axis=1).argmin()]
        sizes = np.abs(values - self._level).max(axis=0)
        self._sizes = np.where(sizes > 0, sizes, 1.0)

        self._bell = self._bells(z, z)
        self._sixth_powers = self._z_squared.sum(axis=1) ** 3
        noise = self._variances[ROUGH] + self._variances[DISTANT] * self._sixth_powers
        self.process = GaussianProcess(self._bell + self._trends(z, z), noise)
        self._posterior = self.process.condition((values - self._level) / self._sizes)
        self.scales: Floats = np.sqrt(self._posterior.signal_variances) * self._sizes

        # The mean is level + bells @ weights + a constant, a linear and an axial part.
        self._weights = self._posterior.weights * self._sizes
        self._constants = self._level + self._variances[LINEAR] * self._weights.sum(axis=0)
        self._linear = self._variances[LINEAR] * z.T @ self._weights
        self._axial = self._variances[AXIAL] * self._z_squared.T @ self._weights

    @property
    def lengths(self) -> Floats:
        """The length scale along each axis."""
        return np.asarray(self._rates**-0.5)

    def _bells(self, z: Floats, w: Floats) -> Floats:
        scaled = z * self._rates
        exponents = scaled @ w.T
        exponents -= (scaled * z).sum(axis=1)[:, None] / 2
        exponents -= (w * w) @ self._rates / 2
        # Subnormal numbers are slow.
        return np.asarray(np.exp(exponents.clip(-200, 0, out=exponents), out=exponents))

    def _trends(self, z: Floats, w: Floats) -> Floats:
        linear, axial = self._variances[[LINEAR, AXIAL]]
        return np.asarray(linear * (1 + z @ w.T) + axial * (z * z) @ (w * w).T)

    # Predicting.

    def values(self, z: Floats) -> Floats:
        """The mean of each column at each offset."""
        trends = self._constants + z @ self._linear + (z * z) @ self._axial
        return np.asarray(self._bells(z, self._z) @ self._weights + trends)

    def tangents(self, z: Floats, columns: Ints) -> tuple[Floats, Floats]:
        """For each offset, the value and the gradient of the column at its position."""
        pulls = self._bells(z, self._z) * self._weights.T[columns]
        linear, axial = self._linear.T[columns], self._axial.T[columns]
        total = pulls.sum(axis=1)
        values = self._constants[columns] + total + ((linear + axial * z) * z).sum(axis=1)
        slopes = (pulls @ self._z - total[:, None] * z) * self._rates + linear + 2 * axial * z
        return values, slopes

    def covariance(self, z: Floats) -> Floats:
        """That of the errors at these offsets, GPML (2.24), with the roughness on its diagonal."""
        white = self.process.whiten(self._bells(self._z, z) + self._trends(self._z, z))
        prior = self._bells(z, z) + self._trends(z, z)
        covariance = prior - white.T @ white
        # The difference is no more exact than its terms.
        least = self._variances[ROUGH] + 1e-14 * prior.diagonal()
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 0) + least)
        return np.asarray(covariance)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """How far each value is above what the others predict, and the variance of that."""
        residuals, variances = self._posterior.leave_one_out()
        return residuals * self._sizes, variances

    # Fitting.

    def log_likelihood(self) -> float:
        return self._posterior.log_likelihood()

    def likelihood_gradient(self) -> Floats:
        """By the hyperparameters, GPML (5.9)."""
        by_element, z, squared = self._posterior.likelihood_gradient(), self._z, self._z_squared
        # dk/dlog(rate) = -rate (z - w)² bell / 2. With the symmetric weights A, the sum of
        # -(z - w)² / 2 is z'Az - sum(A) z².
        A = by_element * self._bell
        by_rate = ((A @ z) * z).sum(axis=0) - A.sum(axis=1) @ squared
        by_variance = [
            by_element.sum() + ((by_element @ z) * z).sum(),
            ((by_element @ squared) * squared).sum(),
            by_element.trace(),
            by_element.diagonal() @ self._sixth_powers,
        ]
        return np.append(by_rate * self._rates, by_variance * self._variances)


def climb(
    z: Floats,
    values: Floats,
    hyperparameters: Hyperparameters,
    n_steps: int,
    settings: SmoothSettings,
) -> None:
    """Moves the hyperparameters up their posterior."""
    priors = [settings.rate] * z.shape[1] + list(settings.variances)
    bounds = np.array([each.lower for each in priors]), np.array([each.upper for each in priors])

    def gradient(logs: Floats) -> Floats:
        _, of_prior = _log_prior(logs, settings)
        return np.asarray(SmoothModel(z, values, logs).likelihood_gradient() + of_prior)

    maximize(gradient, hyperparameters, n_steps, settings.rprop, bounds)


def climb_anew(
    z: Floats,
    values: Floats,
    hyperparameters: Hyperparameters,
    n_steps: int,
    settings: SmoothSettings,
) -> None:
    """Starts again from the prior, and keeps what is better. An axis that a few early results made
    look idle is on a plateau of the likelihood, from which no climb returns."""
    fresh = first_hyperparameters(z.shape[1], settings)
    climb(z, values, fresh, n_steps, settings)
    old, new = (
        SmoothModel(z, values, logs).log_likelihood() + _log_prior(logs, settings)[0]
        for logs in (hyperparameters.logs, fresh.logs)
    )
    if new > old:
        hyperparameters.logs, hyperparameters.steps = fresh.logs, fresh.steps


def _log_prior(logs: Floats, settings: SmoothSettings) -> tuple[float, Floats]:
    """Its value and gradient. The rates are held to their own mean, and that to the usual."""
    n = len(logs) - len(settings.variances)
    offsets = logs - _prior_means(n, settings)
    common = offsets[:n].mean()
    on_rates = (
        settings.rate_likeness * (offsets[:n] - common) + settings.rate.precision * common / n
    )
    pulls = np.append(on_rates, [each.precision for each in settings.variances] * offsets[n:])
    value = -float(pulls @ offsets) / 2

    excess = np.maximum(logs[:n] - settings.high_rate, 0)
    pulls[:n] += settings.high_rate_precision * excess
    return value - settings.high_rate_precision * float(excess @ excess) / 2, -pulls

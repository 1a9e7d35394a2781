"""The covariance of a least-squares fit whose residuals are correlated, as a time series' are.

The fit is a linear estimator, E = (J'J)^-1 J', so noise of covariance N gives it E N E'. Here

    N = S C S,

where the diagonal S is the local size of the noise, which grows in a flood or near a resonance,
and C is stationary. The cosine transform makes such a C nearly diagonal (Whittle's approximation),
with the spectrum

    f(w) = floor + (1 + (2 memory sin(w / 2))²)^-order.

Order 1 without a floor is the series x[i] = rho x[i - 1] + noise; order 2 is a smoother one, and a
floor is independent noise on top. A fit takes up just the slow part of the noise, so its residuals
understate the memory. The restricted likelihood allows for that (Patterson and Thompson, 1971).
The covariance is the mean over a grid of spectra, each weighted by that likelihood.
"""

from typing import NamedTuple

import numpy as np

from .._core import Floats, Ints
from .settings import SERIAL, SerialSettings


class Serial(NamedTuple):
    covariance: Floats  # of the coefficients of J's columns
    independent: float  # how many independent values the residuals are worth


def serial_correlation(residuals: Floats) -> float:
    """That between neighbours: 1 - d / 2, where d is Durbin and Watson's statistic."""
    return float(1 - np.square(np.diff(residuals)).sum() / (2 * residuals @ residuals + 1e-300))


def allow_for_correlation(
    jacobian: Floats, residuals: Floats, settings: SerialSettings = SERIAL
) -> Serial | None:
    """None unless the residuals, in their order, speak clearly against being independent."""
    count, n = jacobian.shape
    if count < n + settings.least_freedom:
        return None
    estimator = np.linalg.pinv(jacobian)
    residuals = residuals - jacobian @ (estimator @ residuals)
    if not np.diff(residuals).any():
        return None
    edges = np.unique(np.geomspace(1, count + 1, settings.bands).round().astype(np.int64)) - 1
    spectra, table = _spectra(edges, settings), np.column_stack([jacobian, residuals])

    # A few large residuals would pass for a pattern, so the test evens them out. That is blind to
    # their signs, and so makes no correlation where there was none.
    evened = table / _running_rms(residuals**2, settings.wide_window, settings)
    log_ratios, _ = _likelihoods(evened, spectra, edges)
    log_bayes_factor = np.logaddexp.reduce(log_ratios) - np.log(len(spectra))
    if not log_bayes_factor > np.log(settings.evidence):
        return None

    log_ratios, variances = _likelihoods(table, spectra, edges)
    weights = np.exp(log_ratios - np.logaddexp.reduce(log_ratios))
    # The mean is of amplitudes, since that of variances is ruled by the least likely spectra.
    spectrum = np.square(weights @ np.sqrt(variances[:, None] * spectra))
    # The steps between neighbours show the noise's local size, which a drift hardly alters.
    steps = np.square(np.diff(residuals))
    steps = np.append(steps[0], steps) + np.append(steps, steps[-1])
    sizes = _running_rms(steps / steps.mean(), settings.narrow_window, settings)
    covariance = np.tensordot(spectrum, _by_band(estimator.T * sizes, edges), 1)
    return Serial(covariance, float(weights @ (count / spectra[:, 0])))


def _likelihoods(table: Floats, spectra: Floats, edges: Ints) -> tuple[Floats, Floats]:
    """For each spectrum: the log of its restricted likelihood over that of independent noise, and
    the noise's variance. `table` is [J r]."""
    basis, triangle = np.linalg.qr(table)
    freedom = len(table) - len(triangle) + 1
    # In the Cholesky factor of [J r]' C^-1 [J r], the last pivot is the sum of squares of the
    # generalized fit, and the product of the others is |J' C^-1 J|.
    grams = np.tensordot(1 / spectra, _by_band(basis, edges), 1)
    pivots = np.square(np.linalg.cholesky(grams).diagonal(axis1=1, axis2=2))
    determinants = np.log(spectra) @ np.diff(edges) + np.log(pivots[:, :-1]).sum(axis=1)
    log_ratios = -(determinants + freedom * np.log(pivots[:, -1])) / 2
    return log_ratios, triangle[-1, -1] ** 2 * pivots[:, -1] / (freedom - 2)


def _running_rms(squares: Floats, reach: int, settings: SerialSettings) -> Floats:
    """As a column, under a triangular window that takes in so many neighbours on each side."""
    window = np.bartlett(2 * reach + 3)[1:-1]
    total = np.convolve(squares, window)[reach:-reach]
    weight = np.convolve(np.ones(len(squares)), window)[reach:-reach]
    return np.asarray(np.sqrt(total / weight + settings.least_size**2 * squares.mean())[:, None])


def _spectra(edges: Ints, settings: SerialSettings) -> Floats:
    """A row for each spectrum of the grid, with a mean of 1. All are equally likely beforehand."""
    count = int(edges[-1])
    frequencies = np.pi * (edges[:-1] + edges[1:] - 1) / (2 * count)  # the middle of each band
    longest = settings.longest_memory * count
    memories = np.geomspace(settings.shortest_memory, longest, settings.memories)
    slow = 1 / (1 + np.outer(memories, 2 * np.sin(frequencies / 2)) ** 2)
    slow = np.vstack([slow, slow**2])
    slow /= slow @ np.diff(edges)[:, None] / count
    return np.vstack([share + (1 - share) * slow for share in settings.independent_shares])


def _by_band(columns: Floats, edges: Ints) -> Floats:
    """For each band of frequencies, its part of columns' @ columns."""
    count = len(columns)
    # The orthonormal cosine transform (DCT-II), from the Fourier transform of the mirrored series.
    mirrored = np.fft.rfft(np.vstack([columns, columns[::-1]]), axis=0)[:count]
    shift = np.exp(-0.5j * np.pi * np.arange(count) / count)
    waves = (mirrored * shift[:, None]).real / np.sqrt(2 * count)
    waves[0] /= np.sqrt(2)
    return np.array([band.T @ band for band in np.split(waves, edges[1:-1])])

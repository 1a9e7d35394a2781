"""Gradients at the best point, and how sure they are, from the results around it.

A smooth output is a plane, plus the further terms of its Taylor series, plus noise. The plane is
the trend of a Gaussian process, and those terms are its kernel. For offsets x and y,

    k(x, y) = (x'y)² (1 + q + q²),    q = x'y / reach²,

which are the terms of degree 2, 3 and 4. So near results count most, until the noise drowns them.

The local search's kernel has one scale, that of its trust region. Here the results span many
decades of distance, and the gradient must have no prior, since its error is to be reported.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from .._core import Floats, GaussianProcess, Ints, Trend
from .settings import SLOPES, SlopeSettings

_ROUNDING = 1e-11  # of arithmetic, in an output whose usual change is 1
_FAR_NEARER = 0.1  # an equal result so much nearer than any other may only be rounded
_EXACT = 1e-3  # of the error that rounding would cause
# A last digit is sought in so many gaps between values, as up to such a part of the least one. A
# formula may have bent the printed numbers a little.
_GAPS, _MOST_PARTS, _NEARLY = 12, 30, 0.01


@attrs.frozen(eq=False)
class Slopes:
    """Of m outputs in d coordinates. A gradient's error is `shape @ normal(d) * scale`.

    The quadratic part of each output is the sum over k of weights[k] * (offsets[k] @ step)².
    An error of 1 in the results could tilt each slope by its `leverage`, and the `grains` are what
    may be each output's last printed digit.
    """

    gradients: Floats  # (d, m)
    shape: Floats  # (d, d)
    scales: Floats  # (m,)
    offsets: Floats  # (k, d)
    weights: Floats  # (k, m)
    leverage: Floats  # (d,)
    secants: Floats  # (m,): each output's steepest one, from the best result to another
    grains: Floats  # (m,)
    others: Sequence[Callable[[], "Slopes"]] = ()  # from the neighbourhoods that were not chosen

    def surest(self, settings: SlopeSettings = SLOPES) -> tuple[Floats, Floats]:
        """Each slope and its error, from the neighbourhood that suits its axis. The long steps of
        an integer need a wide one, in which the other axes may be blurred."""
        gradients, errors = self.gradients, self.errors()
        for other in (make() for make in self.others):
            its_errors, gap = other.errors(), np.abs(other.gradients - gradients)
            better = settings.window_gain * its_errors < errors
            # If they contradict each other, one of them is too sure, and nothing says which.
            its_errors = np.where(gap > settings.contradiction * errors, gap, its_errors)
            gradients = np.where(better, other.gradients, gradients)
            errors = np.where(better, its_errors, errors)
        return gradients, errors

    def errors(self) -> Floats:
        """Of each slope. Results that all round to one number seem exact, but are not."""
        by_the_model = np.outer(np.linalg.norm(self.shape, axis=1), self.scales)
        return np.asarray(np.hypot(by_the_model, np.outer(self.leverage, self.grains / 2)))

    def curvatures(self) -> Floats:
        """The second derivative of each output along each axis."""
        return np.asarray(2 * np.square(self.offsets.T) @ self.weights)

    def hessian(self, mix: Floats) -> Floats:
        """Of a weighted sum of the outputs."""
        return 2 * (self.offsets.T * (self.weights @ mix)) @ self.offsets

    def at(self, step: Floats) -> Floats:
        """The gradients a step away."""
        return self.gradients + 2 * (self.offsets.T * (self.offsets @ step)) @ self.weights

    def drawn(self, rng: np.random.Generator) -> Floats:
        """Gradients that the results would allow as well."""
        return self.gradients + self.shape @ rng.normal(size=self.gradients.shape) * self.scales


def neighbours(offsets: Floats) -> Ints:
    """Positions of results at every scale of distance from the best, the nearest first."""
    d = offsets.shape[1]
    most = max(min(15 * d, 240), 90, 3 * d)  # bounds the time, but leaves enough for a plane
    distances = np.linalg.norm(offsets, axis=1)
    order = distances.argsort(kind="stable")
    # Each half decade of distance is a shell, and all shells get the largest quota that fits.
    half_decades = np.floor(2 * np.log10(distances[order] + 1e-9))
    _, starts, shell, sizes = np.unique(
        half_decades, return_index=True, return_inverse=True, return_counts=True
    )
    quotas = np.arange(1, most + 1)
    totals = np.minimum.outer(quotas, sizes).sum(axis=1)
    quota = quotas[totals <= most][-1]
    # A fuller shell is thinned evenly.
    rank = np.arange(len(order)) - starts[shell]
    share = np.minimum(quota / sizes[shell], 1)
    return np.compress(np.floor(rank * share) != np.floor((rank - 1) * share), order)


def fewest_results(d: int) -> int:
    """For slopes in d coordinates: a plane, and three more to tell its error."""
    return d + 4


def _ample(d: int) -> int:
    """So many results show a curvature and noise as well."""
    return 3 * d + 8


def usual_change(values: Floats) -> float:
    """A unit for an output whose rows are the `neighbours`. A penalty value does not set it."""
    changes = np.abs(values - values[0]).max(axis=1)
    if not changes.any():
        return 1.0
    return float(np.quantile(changes[changes > 0], 0.75, method="lower"))


def _grains(values: Floats) -> Floats:
    """For each column, the largest step of which the least gaps are all whole multiples."""
    gaps = np.diff(np.sort(values, axis=0), axis=0)
    least = np.sort(np.where(gaps > _ROUNDING, gaps, np.inf), axis=0)[:_GAPS]
    ratios = np.nan_to_num(least / least[0], posinf=0)
    grains = np.zeros(values.shape[1])
    for parts in range(_MOST_PARTS, 0, -1):
        whole = (np.abs(parts * ratios - np.rint(parts * ratios)) < _NEARLY).all(axis=0)
        grains[whole] = least[0, whole] / parts
    return np.asarray(np.nan_to_num(grains, posinf=0) + _ROUNDING)


class _Series:
    """The process at one set of hyperparameters. Each axis is measured in one of the `widths`."""

    def __init__(
        self, offsets: Floats, widths: Floats, reach: float, noise: float, settings: SlopeSettings
    ) -> None:
        self.count, d = offsets.shape
        radius = np.linalg.norm(offsets / widths, axis=1).max()
        self._widths = widths * radius
        self._x = offsets / self._widths
        dot = self._x @ self._x.T
        q = dot / reach**2
        kernel = dot**2 * (1 + q * (1 + q))
        # What the series leaves out follows no pattern, and so counts as noise.
        own_q = q.diagonal()
        remainder = kernel.diagonal() * (own_q**2 + 1e-3 * own_q)
        plane = np.column_stack([np.ones(self.count), self._x])
        tightness = np.append(0, np.full(d, 1 / settings.flat_prior))
        trend = Trend(plane, tightness)
        self._process = GaussianProcess(kernel, remainder + noise**2, settings.jitter, trend)

    def log_likelihoods(self, values: Floats) -> Floats:
        """Of each column. A flat prior has the unit of its slopes, which the widths would alter."""
        return np.asarray(self._process.log_likelihoods(values) - np.log(self._widths).sum())

    def slopes(self, values: Floats, secants: Floats, grains: Floats) -> Slopes:
        """`values` are the changes from the best result."""
        posterior = self._process.condition(values[: self.count])
        estimator, root = self._process.trend_estimator()
        estimator, root = estimator[1:], root[1:, 1:]  # without the plane's height

        # The jackknife: how far the gradient would move without each result. If that is more than
        # the model expects, the model is too sure.
        residuals, _ = posterior.leave_one_out()
        moves = np.square(estimator).sum(axis=0) @ residuals**2
        variances = np.maximum(posterior.signal_variances, moves / np.square(root).sum())
        # The variance is itself only estimated, which widens the errors as in Student's t.
        variances *= 1 + 4 / self._process.degrees_of_freedom

        widths = self._widths[:, None]
        gradients = estimator @ posterior.targets / widths
        offsets = self._x / self._widths
        # Of a plane fitted by ordinary least squares: the root of the diagonal of (X'X)^-1.
        _, strengths, turn = np.linalg.svd(self._x - self._x.mean(axis=0), full_matrices=False)
        leverage = np.linalg.norm(turn.T / (strengths + 1e-16), axis=1) / self._widths
        if self.count >= _ample(len(leverage)):
            # So many rounded results would show a misfit. These are exact, of variables with steps.
            misfits = np.sqrt(variances) * np.linalg.norm(root / widths)
            grains = np.where(misfits < _EXACT * grains * leverage.min(), _ROUNDING, grains)
        error = root / widths, np.sqrt(variances)
        return Slopes(gradients, *error, offsets, posterior.weights, leverage, secants, grains)


def slopes_of(
    offsets: Floats, outputs: Sequence[Floats], settings: SlopeSettings = SLOPES
) -> list[Slopes] | None:
    """For each of `outputs`, whose rows are the `neighbours`. None if these are too few."""
    if len(offsets) < fewest_results(offsets.shape[1]):
        return None
    grains = [_grains(values) for values in outputs]
    distances, d = np.linalg.norm(offsets, axis=1), offsets.shape[1]
    changes = [_dithered(*each, distances, d) for each in zip(outputs, grains, strict=True)]
    secants = [
        (abs(each - each[0]) / (distances[:, None] + 1e-300)).max(axis=0) for each in outputs
    ]
    strides = [math.ceil(each.shape[1] / settings.sampled_columns) for each in changes]
    samples = [each[:, ::stride] for each, stride in zip(changes, strides, strict=True)]
    best: dict[int, tuple[float, _Series]] = {}  # for each output: the least error, and its model
    usable: list[list[_Series]] = [[] for _ in outputs]
    for count in _windows(offsets, settings):
        likeliest = _likeliest(offsets[:count], [sample[:count] for sample in samples], settings)
        for i, (sample, series) in enumerate(zip(samples, likeliest, strict=True)):
            found = series.slopes(sample, secants[i][:: strides[i]], grains[i][:: strides[i]])
            error = float(np.linalg.norm(found.shape) * np.linalg.norm(found.scales))
            # Where nothing varies, the solver's digits may have run out.
            varies = sample[:count].any()
            usable[i] += [series] * bool(varies)
            if i not in best or (varies and not error >= best[i][0] / settings.window_gain):
                best[i] = error, series
    # The nearest few are too few for all slopes, but may settle some.
    count = int(distances.searchsorted(distances[count - 1] / settings.last_ratio))
    if count >= fewest_results(offsets.shape[1]) + settings.last_spare and distances[count - 1] > 0:
        likeliest = _likeliest(offsets[:count], [sample[:count] for sample in samples], settings)
        for own, sample, series in zip(usable, samples, likeliest, strict=True):
            own += [series] * bool(sample[:count].any())
    results = []
    for i, (_, chosen) in sorted(best.items()):
        given = changes[i], secants[i], grains[i]
        others = [
            functools.partial(each.slopes, *given) for each in usable[i] if each is not chosen
        ]
        results.append(attrs.evolve(chosen.slopes(*given), others=others))
    return results


def _dithered(values: Floats, grains: Floats, distances: Floats, d: int) -> Floats:
    """The changes from the best result. Where its neighbours print the same digits, they would
    pass for an exact plateau, so they get the noise that rounding stands for."""
    changes = values - values[0]
    first = (changes != 0).argmax(axis=0)  # the nearest result that differs; 0 if none does
    is_plateau = (first > d + 1) | ((first > 1) & (distances[1] < _FAR_NEARER * distances[first]))
    # A last digit that was not found is less than this.
    most = np.abs(changes[first, np.arange(len(first))]) / _MOST_PARTS
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (len(values), 1))
    noise = noise * np.where(grains > _ROUNDING, grains, most)
    return np.where(is_plateau & (np.arange(len(values))[:, None] < first), noise, changes)


def _windows(offsets: Floats, settings: SlopeSettings) -> Iterator[int]:
    """All results, then only nearer ones: far off there may be cliffs, kinks and penalty values."""
    count, d = offsets.shape
    distances = np.linalg.norm(offsets, axis=1)
    fewest = _ample(d)
    for _ in range(settings.windows):
        yield count
        nearer = int(distances.searchsorted(distances[count - 1] / settings.window_ratio))
        count = min(max(nearer, fewest), count - d - 3)
        if count < fewest:
            return


def _likeliest(
    offsets: Floats, outputs: Sequence[Floats], settings: SlopeSettings
) -> list[_Series]:
    """For each output, the likeliest process on a grid.

    The noise may lie anywhere in thirty decades of variance, over most of which the likelihood is
    flat, so no gradient leads to it. And a grid serves all the outputs with one factorization each.
    """
    columns = np.hstack(outputs)
    columns = columns / (np.abs(columns).max(axis=0) + 1e-300)
    varies = columns.any(axis=0)
    grid = [_Series(offsets, *each, settings) for each in _grid(offsets, settings)]
    by_column = np.array([series.log_likelihoods(columns) * varies for series in grid])
    starts = np.cumsum([0, *(output.shape[1] for output in outputs[:-1])])
    by_output = np.add.reduceat(by_column, starts, axis=1)
    return [grid[i] for i in by_output.argmax(axis=0)]


def _grid(offsets: Floats, settings: SlopeSettings) -> Iterator[tuple[Floats, float, float]]:
    """Widths, reach and noise."""
    d = offsets.shape[1]
    metrics = [np.ones(d)]
    if d > settings.most_axes_for_fine_grid:
        return itertools.product(metrics, settings.reaches[1:], settings.noises[::2])
    # The search spreads out along the variables that curve the least.
    directions = offsets[1:] / (np.linalg.norm(offsets[1:], axis=1)[:, None] + 1e-300)
    widths = np.maximum(np.median(np.abs(directions), axis=0), 1e-4)
    if widths.max() > 3 * widths.min():
        metrics.append(widths)
    return itertools.product(metrics, settings.reaches, settings.noises)

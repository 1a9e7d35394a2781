"""Each variable's share in how the fitness varies over the box, if a model can be trusted there.

A search leaves most of its results in a few clusters. So they are thinned and grouped into places,
and a model is judged by how it predicts whole places that it has not seen.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core import Floats, Ints, farthest_first, squared_distances
from .anova import fit_anova
from .axes import Axis
from .expansion import fit_expansion
from .settings import IMPORTANCE, ImportanceSettings
from .surrogate import Surrogate, draw_nodes, shapley_shares

_MOST_CORNERS = 16  # of a choice, when distances are measured; further options share them


class Shares(NamedTuple):
    shares: Floats | None
    note: str
    barely: bool = False  # whether they have only just passed, or rest on few places


class _Box(NamedTuple):
    """A sample of the box."""

    nodes: Ints  # of each axis's quadrature
    embedded: Floats


class _Judged(NamedTuple):
    unexplained: float  # the share of the variance
    model: Surrogate
    logarithmic: bool


def importance_of(
    axes: Sequence[Axis], points: Floats, values: Floats, settings: ImportanceSettings = IMPORTANCE
) -> Shares:
    """`points` are the coordinates of the results that succeeded."""
    if len(values) < 2:
        return _too_little("fewer than two evaluations have succeeded")
    if values.min() == values.max():
        return Shares(None, "all results have the same fitness")
    if len(axes) == 1:
        return Shares(np.ones(1), "only one variable is free")
    values = values / np.abs(values).max()
    if len(values) == math.prod(axis.levels for axis in axes) <= settings.largest_table:
        return Shares(_tabulated(axes, points, values), "every possible design has a result")

    box = _sample_box(axes, settings.box_sample)
    chosen, cells = _spread_out(axes, points, box, settings)
    points, values = points[chosen], values[chosen]
    places = len(np.unique(cells))
    if places < max(settings.fewest_places, len(axes) + 2):
        return _too_little(f"the results lie in only {places} places of the box")
    spans = np.ptp(points, axis=0)
    for axis, column, span in zip(axes, points.T, spans, strict=True):
        if axis.unordered and len(np.unique(column)) < axis.levels:
            return _too_little(f"an option of {axis.name} has no result")
        if span < settings.least_span:
            return _too_little(f"the results cover little of {axis.name}'s range")

    best = None
    for judged in _models(axes, points, values, cells, box, settings):
        if best is None or judged.unexplained < best.unexplained:
            best = judged
        if best.unexplained <= settings.good:
            break
    assert best is not None

    explained = f"{np.clip(100 - 100 * best.unexplained, 0, 99):.0f}% of the variance"
    # Only a plain law holds far beyond the results.
    if spans.min() < settings.full_span and best.unexplained > settings.extrapolates:
        return _too_little(f"the results cover little of {axes[int(spans.argmin())].name}'s range")
    if best.unexplained > settings.enough:
        return _too_little(
            f"a model of the results, which lie in {places} places of the box, "
            f"predicts only {explained} where it has seen none"
        )
    note = f"from a model that predicts {explained} where it has seen no result"
    if rough := places < 5 * len(axes) + 5 and best.unexplained > settings.good:
        note += f"; rough, as the results lie in only {places} places of the box"
    barely = rough or best.unexplained > settings.safe
    return Shares(shapley_shares(best.model, axes, best.logarithmic), note, barely)


def _too_little(reason: str) -> Shares:
    return Shares(None, f"not enough data: {reason}")


def _sample_box(axes: Sequence[Axis], count: int) -> _Box:
    nodes = draw_nodes(axes, count, np.random.default_rng(0))
    columns = [axis.quadrature[0][column] for axis, column in zip(axes, nodes.T, strict=True)]
    return _Box(nodes, _embedded(axes, np.column_stack(columns)))


def _tabulated(axes: Sequence[Axis], points: Floats, values: Floats) -> Floats:
    """The exact shares, from a model with a term for each design that is 1 there, and else 0."""
    tables = []
    for axis, column in zip(axes, points.T, strict=True):
        nodes, _ = axis.quadrature
        nearest = np.abs(nodes[:, None] - column).argmin(axis=0)
        tables.append(np.eye(len(nodes))[:, nearest])
    return shapley_shares(Surrogate(tables, values, values, np.zeros(0)), axes, logarithmic=False)


def _spread_out(
    axes: Sequence[Axis], points: Floats, box: _Box, settings: ImportanceSettings
) -> tuple[Ints, Ints]:
    """Positions of results, each the farthest from those before it, and the neighbourhood of each.

    So a cluster of a thousand results counts as one place. A neighbourhood is as wide as the gaps
    that a model must bridge to reach most of the box.
    """
    pool = np.arange(len(points))
    half = max(2000, 100_000 // len(axes)) // 2
    if len(points) > 2 * half:  # for the time: the early ones, and others from all through the run
        pool = np.union1d(pool[:half], np.linspace(0, pool[-1], half).astype(np.int64))
    points = _embedded(axes, points[pool])

    chosen, gaps = [], []
    most = max(settings.most_results, 6 * len(axes))
    for position, gap in itertools.islice(farthest_first(points, points[:0]), most):
        if gap <= settings.same_place**2:
            break
        chosen.append(position)
        gaps.append(gap)
    points = points[chosen]

    to_bridge = np.quantile(squared_distances(box.embedded, points).min(axis=1), 0.8)
    centres = points[np.array(gaps) > min(to_bridge, settings.other_place**2)]
    return pool[chosen], squared_distances(points, centres).argmin(axis=1)


def _embedded(axes: Sequence[Axis], points: Floats) -> Floats:
    """Coordinates in which the options of a choice are about equally far apart."""
    unordered = np.array([axis.unordered for axis in axes])
    counts = np.array([axis.levels for axis in axes])[unordered]
    options = np.rint(points[:, unordered] * (counts - 1)) % _MOST_CORNERS
    corners = np.arange(min(counts.max(initial=0), _MOST_CORNERS))
    one_hot = (options[:, :, None] == corners) / 2
    return np.hstack([points[:, ~unordered], one_hot.reshape(len(points), -1)])


def _models(
    axes: Sequence[Axis],
    points: Floats,
    values: Floats,
    cells: Ints,
    box: _Box,
    settings: ImportanceSettings,
) -> Iterator[_Judged]:
    """The quickest first. Products of powers are common, and simple in their logarithm."""
    # Each way to fit, and how many results it takes.
    fits: list[tuple[Callable[..., Surrogate], int]] = []
    fits.append((functools.partial(fit_expansion, settings=settings.expansion), len(values)))
    if len(axes) <= settings.most_anova_axes:
        anova = functools.partial(fit_anova, settings=settings.anova)
        fits.append((anova, settings.most_anova_results))
    # For each scale, whether logarithmic or not: what its last model left unexplained.
    scales = {False: 0.0}
    if (values > 0).all() or (values < 0).all():
        values = np.abs(values)
        scales[True] = 0.0

    for fit, count in fits:
        seen = values[:count]
        weights = _weights(_embedded(axes, points[:count]), cells[:count], box)
        hopeless = settings.hopeless * min(scales.values())
        hopeful = [scale for scale in scales if scales[scale] <= hopeless]
        for logarithmic in sorted(hopeful, key=scales.__getitem__):
            targets = np.log(seen) if logarithmic else seen - seen.mean()
            model = fit(axes, points[:count], targets, cells[:count], box.nodes)
            scales[logarithmic] = _unexplained(model, logarithmic, seen, weights, box)
            yield _Judged(scales[logarithmic], model, logarithmic)


def _unexplained(
    model: Surrogate, logarithmic: bool, values: Floats, weights: Floats, box: _Box
) -> float:
    """A model's mean squared error over the box, as a share of the fitness's variance there.

    The error is that on held-out places, or by the model's own account, whichever is larger.
    """
    over_box = model.terms(box.nodes).sum(axis=1)
    if logarithmic:
        over_box = np.exp(over_box)
        misses = np.exp(model.held_out) - values
        errors = over_box * np.sinh(model.errors)  # half the width of exp(mean ± error)
    else:
        misses = model.held_out - (values - values.mean())
        errors = model.errors
    squared_error = np.max([weights @ misses**2, np.mean(errors**2)])
    # A model that runs wild must not excuse its errors by its own variance.
    seen_variance = weights @ (values - weights @ values) ** 2
    variance = min(over_box.var(), 2 * seen_variance)
    return float(np.nan_to_num(squared_error / variance, nan=1e300, posinf=1e300))


def _weights(points: Floats, cells: Ints, box: _Box) -> Floats:
    """One for each point: half for the share of the box nearest to it, half for its place."""
    nearest = squared_distances(box.embedded, points).argmin(axis=1)
    by_volume = np.bincount(nearest, minlength=len(points)) / len(nearest)
    by_place = 1 / np.bincount(cells)[cells]
    return np.asarray((by_volume + by_place / by_place.sum()) / 2)

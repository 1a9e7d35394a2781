"""A first look at every limit of a design: which are near, and where their failures lie."""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats, Ints
from . import deviates
from .model import BuildModel
from .neighbourhood import Neighbourhood
from .output import Output
from .settings import SCATTER


class Screened(NamedTuple):
    """One term of an output, over a few builds."""

    output: Output
    term: int
    mean: float
    spread: float
    scatters: bool  # whether that is more than the least that every limit is given
    direction: Floats  # of the deviates, in which it rises
    worst: Floats  # the deviates of the builds in which it is highest
    remote: bool  # whether no build comes near it, so that its moments are enough


def nearest_limits(model: BuildModel, beta: float) -> list[Screened]:
    """The terms that a step is likeliest to break, by their moments and slopes."""
    settings, around = SCATTER.tails, model.around
    drawn = deviates.plain(settings.plain, len(around.scattered))
    builds, wide = around.builds_at(drawn), around.builds_at(drawn * max(beta, 2) * settings.wide)
    found, distances, normals = [], [], []
    for output in model.limits:
        values, extremes, terms = output.values(builds), output.values(wide), range(output.n_terms)
        _, slopes = output.tangents(np.tile(around.design, (len(terms), 1)), np.array(terms))
        steepness = np.linalg.norm(slopes[:, around.free], axis=1)
        means = values.mean(axis=0)
        least = settings.least_spread * steepness + 1e-9 * np.abs(means) + 1e-100
        spreads = np.hypot(values.std(axis=0), least)
        directions = _normalized((values - means).T @ drawn)
        highest = np.maximum(extremes.max(axis=0), means + (beta + settings.remote) * spreads)
        far = -(means + beta * spreads) / (spreads + settings.usual_step * steepness)
        for term in _telling(far, _normalized(slopes)).tolist():
            scatters, remote = bool(spreads[term] > 2 * least[term]), bool(highest[term] < 0)
            moments = float(means[term]), float(spreads[term]), scatters
            worst = drawn[np.argsort(-extremes[:, term], kind="stable")[: settings.starts]]
            found.append(Screened(output, term, *moments, directions[term], worst, remote))
            distances.append(far[term])
            normals.append(slopes[term])
    if not found:
        return []
    return [found[i] for i in _telling(np.array(distances), _normalized(np.array(normals)))]


def _telling(distances: Floats, normals: Floats) -> Ints:
    """The limits that take part in a step, nearest first.

    The nearest terms of a curve are all alike, and would let a step break its other end. So the
    limits are also grouped by the way they face, and the nearest of each group takes part.
    """
    settings, order = SCATTER.tails, distances.argsort(kind="stable")
    if len(order) <= settings.most_limits:
        return order
    normals = normals[order]
    likeness, groups = (
        np.where(normals.any(axis=1), normals @ normals[0], 1),
        np.zeros(len(order), dtype=np.int64),
    )
    for group in range(1, settings.most_limits - settings.nearest_limits):
        to_the_oddest = normals @ normals[likeness.argmin()]
        groups[to_the_oddest > likeness] = group
        likeness = np.maximum(likeness, to_the_oddest)
    _, firsts = np.unique(groups, return_index=True)
    return np.asarray(order[np.union1d(firsts, np.arange(settings.nearest_limits))])


def aims(around: Neighbourhood, limits: list[Screened], beta: float) -> tuple[Floats, Floats]:
    """The centres for importance sampling, and their shares. Nearer limits get more."""
    settings = SCATTER.tails
    radius = beta + settings.past_the_limit
    centres, weights, distances = [np.empty((0, len(around.scattered)))], [], []
    for rank, limit in enumerate(each for each in limits if each.scatters):
        points, values = (
            radius * limit.direction[None],
            np.array([limit.mean + radius * limit.spread]),
        )
        if rank < settings.most_searched:
            points, values = _failure_points(around, limit, radius)
        # How many deviates away each point would fail, if the limit rose linearly.
        own = np.maximum(radius * -limit.mean / np.maximum(values - limit.mean, 1e-300), beta)
        nearness = np.exp(settings.focus * (own.min() - own))
        centres.append(points)
        weights.append(nearness / nearness.sum())
        distances.append(own.min())
    nearness = np.exp(settings.focus * (min(distances, default=0) - np.array(distances)))
    shares = [
        (own + settings.least_share) * each for own, each in zip(nearness, weights, strict=True)
    ]
    return np.vstack(centres), np.concatenate([np.empty(0), *shares])


def _failure_points(around: Neighbourhood, limit: Screened, radius: float) -> tuple[Floats, Floats]:
    """The limit's maxima on a sphere of deviates, and its values there.

    This is the advanced mean value method, damped as by Youn, Choi and Park (2003). It starts from
    several builds, since a curved limit may fail on more than one side.
    """
    points = radius * _normalized(np.vstack([limit.direction, limit.worst]))
    terms, columns = np.full(len(points), limit.term), around.axes[around.scattered]
    for _ in range(SCATTER.tails.iterations):
        middle, above, below = np.split(
            around.builds_at(np.vstack([points, points + 0.5, points - 0.5])), 3
        )
        _, slopes = limit.output.tangents(middle, terms)
        slopes = (slopes / around.units)[:, around.scattered] * (above - below)[:, columns]
        points = radius * _normalized(points + radius * _normalized(slopes))
    return points, limit.output.values(around.builds_at(points))[:, limit.term]


def _normalized(rows: Floats) -> Floats:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))

"""Looking for a better basin, with a share of each generation.

Random candidates seldom hit one, so a few rounds of evolution look for the points that are the
likeliest to beat the model's minimum by a clear step: Kushner's probability of improvement (1964).
Where the model is sure that there are none, as in a plain bowl, nothing is spent.
"""

import numpy as np

from ..basics.types import Floats
from ..variation.moves import varied
from .model import Model


def explorers(
    model: Model, minimum: Floats, step: float, count: int, rng: np.random.Generator
) -> Floats:
    """Up to `count` points apart from each other. The `step` is on the model's scale."""
    settings, space, (low, high) = model.settings.exploring, model.space, model.window
    goal = model.outputs(minimum[None])[0, 0] - step
    # From the minimum along single axes, from any design, and anywhere.
    anywhere = rng.uniform(low, high, (settings.pool, space.dimension))
    one_axis = np.eye(space.dimension, dtype=bool)[
        rng.integers(space.dimension, size=settings.pool)
    ]
    known = model.points[rng.integers(len(model.points), size=settings.pool)]
    new = np.vstack(
        [np.where(one_axis, anywhere, minimum), varied(known, known, space, rng), anywhere]
    )

    points, surprises = new[:0], np.empty(0)
    for _ in range(settings.rounds):
        new = space.snap(new.clip(low, high))
        new = new[_distances(model, new, minimum) > settings.apart]
        if model.rules:
            new = new[: settings.pool][model.rules.allowed(new[: settings.pool])]
        points, surprises = (
            np.vstack([points, new]),
            np.append(surprises, _surprise(model, new, goal)),
        )
        best = _best_apart(model, points, surprises, max(count, settings.parents))
        points, surprises = points[best], surprises[best]
        if not len(points):
            break
        parents = points[np.arange(settings.pool) % len(points)]
        new = parents + settings.mutation * (high - low) * rng.normal(
            size=parents.shape
        ) * rng.random((len(parents), 1))
    return points[surprises < settings.most_surprise][:count]


def _surprise(model: Model, points: Floats, goal: float) -> Floats:
    """By how many errors the model must be wrong for each to be feasible and reach the goal."""
    means, errors = zip(*(surface.marginal(points) for surface in model.surfaces), strict=True)
    excess, n = model.combined(list(means), points), len(model.costs)
    excess[:, 0] -= goal
    scores = excess / np.array([np.max(errors[:n], axis=0), *errors[n:]]).T
    return np.asarray(np.linalg.norm(np.maximum(scores + 1, 0), axis=1) - 1)


def _distances(model: Model, points: Floats, other: Floats) -> Floats:
    return np.asarray((np.abs(points - other) / (model.window.high - model.window.low)).max(axis=1))


def _best_apart(model: Model, points: Floats, surprises: Floats, count: int) -> list[int]:
    left, best = surprises.argsort(kind="stable"), list[int]()
    while len(left) and len(best) < count:
        best.append(left[0])
        left = left[
            _distances(model, points[left], points[left[0]]) > model.settings.exploring.apart
        ]
    return best

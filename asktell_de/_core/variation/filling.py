"""Designs that cover the whole space or one of its axes, for a user who wants to look around."""

from __future__ import annotations

import numpy as np

from ..basics.types import Floats
from ..designs.designs import Designs
from ..numerics.halton import Halton
from ..problem.space import Space
from .sampling import draw_unseen, unseen

_BLOCK = 256  # points of the sequence that are tested against the rules at a time
_FEW = 16  # designs that are drawn at a time where the rules allow none of a block
_TIDY_DIGITS = 12  # which turns 0.30000000000000004 into 0.3


def space_filling(designs: Designs, count: int, rng: np.random.Generator) -> Floats:
    """Enters so many distinct designs within the rules, or all that there are, and returns them.

    With the same generator, a larger count begins with the designs of a smaller one.
    """
    sequence = Halton(designs.space.dimension, rng)
    while len(designs) < count:
        points = sequence.take(_BLOCK)
        if designs.rules:
            points = points[designs.rules.allowed(points)]
        points = unseen(designs, points)
        if not len(points):
            points = draw_unseen(designs, _FEW, rng)
        if not len(points):
            break
        designs.enter(designs.space.from_unit(points))
    return designs.rows[: min(count, len(designs))].copy()


def across_range(space: Space, design: Floats, name: str, count: int) -> Floats:
    """The design with up to `count` values of one variable, which must not be fixed.

    They rise from its lowest to its highest, evenly on the scale on which it is searched.
    """
    column = space.names.index(name)
    axis = space.names_of(list(range(space.dimension))).index(name)
    n_values = int(space.levels[axis])
    count = min(count, n_values or count)
    points = np.tile(space.lowest, (count, 1))
    points[:, axis] = np.linspace(space.lowest[axis], space.highest[axis], count)
    if n_values and len(np.unique(space.numbers(points)[:, axis])) < count:
        # Its values lie unevenly on that scale, so some points have fallen on the same one.
        numbers = np.zeros(points.shape, dtype=np.int64)
        numbers[:, axis] = np.rint(np.linspace(0, n_values - 1, count))
        points = space.numbered(points, numbers)
    values = space.from_unit(points)[:, column]
    if not n_values:
        values[1:-1] = _tidied(values)[1:-1].clip(values[0], values[-1])
    values = np.unique(values)
    rows = np.tile(design, (len(values), 1))
    rows[:, column] = values
    return rows


def _tidied(values: Floats) -> Floats:
    """Without the rounding errors of the way through the unit cube, which scale with the steps."""
    steps = np.abs(np.gradient(values)) if len(values) > 1 else np.abs(values)
    decimals = _TIDY_DIGITS - np.ceil(np.log10(np.where(steps > 0, steps, 1.0))).astype(int)
    rounded = map(round, values.tolist(), decimals.tolist())
    return np.array([value + 0.0 for value in rounded])  # -0.0 + 0.0 is 0.0

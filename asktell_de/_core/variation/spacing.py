"""Keeping new points away from those that make them pointless.

A point a hair away from a failed design will fail too, and one within the tolerance of another in
its batch tells nothing of its own. Distances are those in the variable that differs most.
"""

import numpy as np

from ..basics.types import Floats
from ..designs.designs import Designs
from ..problem.space import COLLAPSED, Space
from .moves import flipped
from .nearby import scattered_about
from .sampling import repaired

# A point is a hair away from a failure if every success is this many times as far. Being relative,
# this still lets a search close in on the edge of a region that fails.
_HAIR = 10.0
_MOVES = 30  # of a point, each twice as far as the last: enough to cross the box


def spaced_out(
    designs: Designs, points: Floats, tolerance: float | None, batch: bool, rng: np.random.Generator
) -> Floats:
    """The points, with those that are too close moved aside at random.

    In a `batch`, each must also be new, and apart from the queued designs and from the points
    before it. One for which there is no room becomes a copy of such a neighbour.
    """
    if not batch and not len(designs.failures):
        return points
    crowding = _Crowding(designs, tolerance or 0.0, batch)
    points = points.copy()
    for i, point in enumerate(points):
        if crowding.needed_move(point):
            points[i] = _moved_aside(designs, point, crowding, rng)
        if batch:
            crowding.mates = np.vstack([crowding.mates, designs.space.snap(points[i, None])])
    return points


class _Crowding:
    def __init__(self, designs: Designs, tolerance: float, batch: bool) -> None:
        self._designs, self._tolerance, self._batch = designs, tolerance, batch
        self.failures = designs.points[designs.failures]
        self.mates = designs.points[designs.queued if batch else []]

    def needed_move(self, point: Floats) -> float:
        """About how far the point must move; 0 if it may stay."""
        designs, space = self._designs, self._designs.space
        row = space.from_unit(point[None])
        [point] = space.to_unit(row)
        least = max(self._tolerance, COLLAPSED)
        if designs.find(row)[0] >= 0:  # it costs no run, but would leave a batch short
            return least if self._batch else 0.0
        if _distance(space, point, self.mates) < least:
            return least

        to_failure = _distance(space, point, self.failures)
        if to_failure > max(least, 1 / _HAIR):
            return 0.0
        to_success = min(_distance(space, point, designs.points[designs.succeeded()]), 1.0)
        clearance = max(least, to_success / _HAIR) if len(designs.succeeded()) else least
        return clearance if to_failure < clearance else 0.0


def _moved_aside(
    designs: Designs, point: Floats, crowding: _Crowding, rng: np.random.Generator
) -> Floats:
    space = designs.space
    # Very near to a point there is little to learn, so a move starts at its neighbours' distance.
    others = np.vstack([crowding.mates, designs.points[designs.results[-20:]]])
    distances = largest_offsets(space, point, others)
    nearest = distances[distances > COLLAPSED].min(initial=1.0)
    radius = max(crowding.needed_move(point), min(nearest / 2, 0.01))
    for attempt in range(_MOVES):
        moved = scattered_about(space, point, np.array([min(radius * 2**attempt, 0.5)]), rng)
        if len(space.choices) and (attempt % 2 or not len(space.ordered)):
            moved = flipped(moved, rng.choice(space.choices, 1), space, rng)
        [candidate] = repaired(designs, moved, rng)
        if not crowding.needed_move(candidate):
            return np.asarray(candidate)
    if len(crowding.mates):
        return np.asarray(crowding.mates[largest_offsets(space, point, crowding.mates).argmin()])
    return point


def largest_offsets(space: Space, point: Floats, others: Floats) -> Floats:
    """How far each of the others is from the point, in the variable that differs most."""
    offsets = np.abs((others - point).T, order="C")  # rows are quicker to reduce
    if len(space.choices):
        offsets[space.choices] = offsets[space.choices] > 0
    return np.asarray(offsets.max(axis=0, initial=0.0))


def _distance(space: Space, point: Floats, others: Floats) -> float:
    """To the nearest of the others."""
    return float(largest_offsets(space, point, others).min(initial=np.inf))

"""Runs that failed near a design: where they lie, and what they mean for its reliability."""

import numpy as np

from ..basics.types import Flags, Floats
from ..numerics.quadratic import shortest_step
from .neighbourhood import Neighbourhood
from .settings import SCATTER


def plane_before(around: Neighbourhood) -> Floats | None:
    """The normal and the offset of a plane, in units, with the successes at -1 or below and the
    failures at 1 or above. Failures that come at random have none.

    A region that fails may be curved, so fewer and nearer runs are tried if all will not do.
    """
    builds = around.builds[: 2 * SCATTER.model.most_runs]
    lost = {build.tobytes() for build in builds[~around.succeeded[: len(builds)]]}
    failed = np.array([build.tobytes() in lost for build in builds])  # in any case
    offsets, count = around.offsets(builds), len(builds)
    least = max(int(np.searchsorted(around.distances, SCATTER.model.radius / 2)), 1)
    while 2 <= failed[:count].sum() < count:
        plane = _separating_plane(offsets[:count], failed[:count])
        if plane is not None or count <= least:
            return plane
        count = max(count // 2, least)
    return None


def _separating_plane(points: Floats, far_side: Flags) -> Floats | None:
    """The one with the widest margin, as in a support vector machine: the shortest w with
    side (w'x + w0) >= 1. It is solved for more and more of the points that it gets wrong."""
    rows = np.column_stack([points, np.ones(len(points))]) * np.where(far_side, -1, 1)[:, None]
    plane, working = np.zeros(rows.shape[1]), np.empty(0, dtype=np.int64)
    for _ in range(10):
        working = np.union1d(working, (rows @ plane).argsort(kind="stable")[-20:])
        ones = np.ones(len(working))
        plane = shortest_step(rows[working], -ones, 1e-9 * ones)
        if (rows @ plane < -0.9).all():
            return plane
    return None


def in_question(around: Neighbourhood, has_a_plane: bool) -> Flags:
    """The runs whose failure casts doubt on the design. With a plane, those are the ones that could
    be its builds, if rare ones. Without, it is not known where else runs would fail, so all
    that are nearby count, unless failures are rarer among them than the reliability allows."""
    if not has_a_plane:
        nearby = around.near | (around.distances <= SCATTER.model.radius / 2)
        # Even if they came at random, so few would leave the reliability within reach.
        share = around.ledger.n_cases * (nearby & ~around.succeeded).sum() / max(nearby.sum(), 1)
        if share >= around.ledger.alpha:
            return np.asarray(nearby)
    scattered, m = around.scattered, len(around.scattered)
    offsets = around.builds[:, around.axes[scattered]] - around.centre[scattered]
    deviates = around.rare * offsets / np.maximum(around.reaches[scattered], 1e-300)
    # A rare build is far out in one direction, and about one deviate out in each other.
    return np.asarray(around.near & ((deviates**2).sum(axis=1) <= around.rare**2 + m))

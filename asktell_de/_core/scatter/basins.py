"""Which of the search's designs is worth a refinement, and when."""

import numpy as np

from ..basics.types import Floats, Ints
from .ledger import Ledger
from .settings import SCATTER

_MOST_TRIED = 30  # of the best designs, for being the lowest in their surroundings


def contender(ledger: Ledger, visited: Floats, to_beat: float) -> int | None:
    """The best design, if no design has been `visited`. After that it is the best of another basin.

    Scatter seldom makes a minimum better, so only a nominal cost below `to_beat` gives hope.
    """
    designs = ledger.designs
    if not len(visited):
        return designs.best()
    ids = designs.succeeded()
    ids = ids[designs.feasible(ids) & (designs.cost[ids] < to_beat)]
    ids = ids[designs.cost[ids].argsort(kind="stable")]
    points = designs.points[ids]
    fresh = np.ones(len(ids), dtype=bool)
    for point in ledger.space.to_unit(visited):
        fresh &= _are_apart(ledger, points, point)
    for place in np.flatnonzero(fresh)[:_MOST_TRIED]:
        if _are_apart(ledger, points[:place], points[place]).all():
            return int(ids[place])
    return None


def _are_apart(ledger: Ledger, points: Floats, point: Floats) -> Ints:
    gaps = np.abs(points - point)
    far = (gaps > SCATTER.schedule.apart).any(axis=1)
    return np.asarray(far | gaps[:, ledger.space.choices].any(axis=1))


def runs_to_refine(ledger: Ledger, width: int) -> int:
    """About what a refinement takes, where so many runs go out together."""
    space, scatter, rounds = ledger.space, ledger.scatter, SCATTER.schedule.rounds
    n, m = space.dimension, len(scatter)
    uncertain = int((space.low == space.high)[scatter.columns].sum())
    binding = min(ledger.goal.n_constraints, n) or (n + uncertain) // 2
    opening = ledger.n_cases * (uncertain + n // 2)
    closing = 2 * min(m, SCATTER.evidence.probe_pairs) + 3 * ledger.n_cases
    return max(opening + rounds * (binding + 2) + closing, (rounds + 1) * width)

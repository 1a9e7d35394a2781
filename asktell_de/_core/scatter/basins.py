"""Which of the search's designs is worth a refinement, and how many runs that takes."""

import numpy as np

from ..basics.types import Flags, Floats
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


def _are_apart(ledger: Ledger, points: Floats, point: Floats) -> Flags:
    gaps = np.abs(points - point)
    far = (gaps > SCATTER.schedule.apart).any(axis=1)
    return np.asarray(far | gaps[:, ledger.space.choices].any(axis=1))


def runs_to_refine(ledger: Ledger, width: int) -> int:
    """About what a refinement takes, where so many runs go out together."""
    n, rounds, uncertain = ledger.space.dimension, SCATTER.schedule.rounds, _n_uncertain(ledger)
    binding = min(ledger.goal.n_constraints, n) or (n + uncertain) // 2
    opening = ledger.n_cases * (uncertain + n // 2)
    closing = n_probes(ledger) + 3 * ledger.n_cases
    return max(opening + rounds * (binding + 2) + closing, (rounds + 1) * width)


def n_probes(ledger: Ledger) -> int:
    return 2 * min(len(ledger.scatter), SCATTER.evidence.probe_pairs)


def _n_uncertain(ledger: Ledger) -> int:
    """The values that scatter, and that the search does not move."""
    return int((ledger.space.low == ledger.space.high)[ledger.scatter.columns].sum())


def advice(ledger: Ledger, budget: int | None) -> str | None:
    """A warning, if the budget does not even pay for the slopes and the probes."""
    n = ledger.space.dimension
    least = ledger.n_cases * (n + _n_uncertain(ledger) + 2) + n_probes(ledger)
    if budget is None or budget >= least:
        return None
    usual = runs_to_refine(ledger, 1) + 6 * n * ledger.n_cases
    return (
        f"max_evaluations is {budget:,}, which is too few to confirm a reliability: that takes "
        f"at least {least:,} runs here, and a good design about {usual:,}"
    )

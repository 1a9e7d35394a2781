"""How designs compare: feasible ones by cost, then the rest by violation, and failures last.

These are Deb's feasibility rules (An efficient constraint handling method for genetic algorithms,
2000). With several objectives, `cost` has a column for each, and dominance takes the place of
"less".
"""

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..numerics import pareto
from ..problem.rules import typical_sizes

_MOST_PAIRS = 10**6  # that are compared in one array


def violation(cost: Floats, constraints: Floats, scale: Floats) -> Floats:
    """sum(max(c, 0) / scale), which is zero just where feasible and infinite just where failed."""
    with np.errstate(over="ignore", under="ignore"):
        total = (np.maximum(constraints, 0) / scale).sum(axis=1)
    total = np.clip(total, np.finfo(float).tiny, np.finfo(float).max)
    infeasible = (constraints > 0).any(axis=1)
    return np.where(cost < np.inf, total * infeasible, np.inf)


def order(cost: Floats, violation: Floats | None) -> Ints:
    """Positions, best first. `violation` is None where nothing can be violated."""
    if cost.ndim == 1:
        return cost.argsort(kind="stable") if violation is None else np.lexsort((cost, violation))
    if violation is None:
        violation = np.where(cost[:, 0] < np.inf, 0.0, np.inf)
    feasible = np.flatnonzero(violation == 0)
    places = np.zeros(len(cost))
    if len(feasible):
        places[feasible[pareto.order(cost[feasible])]] = np.arange(len(feasible))
    return np.lexsort((places, violation))


def not_worse(cost: Floats, violation: Floats | None) -> Flags:
    """Compares each design in the first half of these arrays with its like in the second."""
    half = len(cost) // 2
    mine, theirs = cost[:half], cost[half:]
    no_dearer = mine <= theirs if cost.ndim == 1 else ~_dominates(theirs, mine)
    if violation is None:
        return no_dearer
    mine, theirs = violation[:half], violation[half:]
    return np.where(mine == theirs, no_dearer, mine < theirs)


def renewed_front(objectives: Floats, front: Ints, new: Ints) -> Ints:
    """The ids of the front once `new` ones have been weighed; the same array if none enters."""
    if len(new) * len(front) < _MOST_PAIRS:  # most are dominated, which this sees at once
        new = new[~_dominates(objectives[front], objectives[new, None]).any(axis=1)]
    if not len(new):
        return front
    if len(new) == 1:
        ids = np.append(front[~_dominates(objectives[new], objectives[front])], new)
    else:
        ids = np.append(front, new)
        ids = ids[pareto.nondominated(objectives[ids])]
    # By the first objective, then the next, and at last by id. lexsort takes its keys backwards.
    return ids[np.lexsort((ids, *objectives[ids].T[::-1]))]


def _dominates(these: Floats, those: Floats) -> Flags:
    """No worse in any objective, and better in one."""
    return np.asarray((these <= those).all(axis=-1) & (these < those).any(axis=-1))


def governing(costs: Floats, limits: Floats) -> int:
    """The position of the case that stands for a design. Both arrays have a row for each case.

    It has the worst costs, and of several such it is the nearest to a limit, or the furthest past
    one. A limit that is the same in every case has no say.
    """
    limits = limits[:, (limits != limits[0]).any(axis=0)]
    tightest = (limits / typical_sizes(limits)).max(axis=1, initial=-np.inf)
    return int(np.lexsort((-tightest, *-costs.T[::-1]))[0])  # lexsort takes its keys backwards

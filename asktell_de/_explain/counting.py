"""Which runs say what a design is worth, under seeds, scatter and levels.

A coarse run, a build and one noisy run are none of them a design's value. So only runs on the last
level count, with scatter only those as drawn, and runs that differ only in their seed are averaged.
"""

from collections import Counter
from typing import NamedTuple

import attrs
import numpy as np

from .._core import Conditions, Flags, Floats, History, Ints, Real, Variable

# To each side: the range that an uncertain parameter gets. Its builds then lie about as near to the
# design as those of the other variables do.
_SPREADS = 25


class Counted(NamedTuple):
    """Each has an entry for every run."""

    counts: Flags
    rows: Floats  # of its design
    variables: dict[str, Variable]  # the columns of those


def as_drawn(runs: History, conditions: Conditions) -> Counted:
    rows = runs.x if runs.designs is None else runs.designs
    counts = _on_the_last_level(runs, conditions)
    if conditions.scatter:
        counts &= (conditions.builds_of(runs.x) == rows).all(axis=1)
    return Counted(counts, rows, dict(conditions.design.variables))


def for_slopes(runs: History, conditions: Conditions, best: int) -> Counted:
    """For the model round the run at the position `best`, which takes errors to be independent.

    A build is an exact run of a design nearby, if each value that scatters is taken for a real.
    """
    counts, rows, variables = as_drawn(runs, conditions)
    if scatter := conditions.scatter:
        [spreads] = scatter.spread(rows[[best]]).tolist()
        for name, spread in zip(scatter.names, spreads, strict=True):
            variables[name] = _as_real(variables[name], spread)
        counts, rows = _on_the_last_level(runs, conditions), conditions.builds_of(runs.x)
    if conditions.seeded:
        counts &= _one_design_for_each_seed(rows, conditions.seeds_of(runs.x), best)
    return Counted(counts, rows, variables)


def _on_the_last_level(runs: History, conditions: Conditions) -> Flags:
    return np.asarray(conditions.levels_of(runs.x) == conditions.n_levels - 1)


def _as_real(variable: Variable, spread: float) -> Real:
    low, high = float(variable.low), float(variable.high)
    if low == high:
        return Real(low - _SPREADS * spread, high + _SPREADS * spread)
    return Real(low, high, log=isinstance(variable, Real) and variable.log)


def _one_design_for_each_seed(rows: Floats, seeds: Ints, best: int) -> Flags:
    """Designs that share a seed share its luck, and their slope would be that of this seed. So each
    seed goes to one design: that with the fewest so far, and of those the latest."""
    owners = np.unique(rows, axis=0, return_inverse=True)[1].ravel().tolist()
    takers: dict[int, list[int]] = {}
    for seed, owner in zip(seeds[::-1].tolist(), owners[::-1], strict=True):
        takers.setdefault(seed, []).append(owner)
    takers[int(seeds[best])] = [owners[best]]
    held, chosen = Counter[int](), {}
    for seed in sorted(takers, key=lambda seed: len(takers[seed])):
        chosen[seed] = min(takers[seed], key=held.__getitem__)
        held[chosen[seed]] += 1
    return np.asarray(np.array([chosen[seed] for seed in seeds.tolist()]) == owners)


class Replicates:
    """The runs of one design in one case, which differ in their seeds.

    Attributes:
        first: Which runs stand for theirs: the first success of each group, or else its first run.
        sizes: For each run, the successes in its group.
    """

    def __init__(self, groups: Ints, counts: Flags, sound: Flags) -> None:
        self._groups = np.unique(groups, return_inverse=True)[1]
        self._used = counts & sound
        self.sizes: Ints = np.bincount(self._groups, self._used).astype(np.int64)[self._groups]
        order = np.lexsort((~self._used, ~counts, self._groups))
        self.first = np.zeros(len(groups), dtype=bool)
        self.first[order[np.flatnonzero(np.diff(self._groups[order], prepend=-1))]] = True
        self.first &= counts

    def means(self, values: Floats) -> Floats:
        """For each run and column, the mean of its group. Equal values keep every digit."""
        leads = np.full((len(values), values.shape[1]), np.nan)
        leads[self._groups[self.first]] = values[self.first]
        totals = np.zeros(values.shape)
        np.add.at(totals, self._groups[self._used], (values - leads[self._groups])[self._used])
        return np.asarray(leads[self._groups] + totals[self._groups] / self.sizes.clip(1)[:, None])

    def deviation(self, values: Floats) -> float:
        """The pooled standard deviation of one run; NaN if no design was run twice."""
        freedom = np.count_nonzero(self._used) - np.count_nonzero(self._used & self.first)
        departures = (values - self.means(values[:, None])[:, 0])[self._used]
        return float(np.linalg.norm(departures) / np.sqrt(freedom)) if freedom else np.nan

    def averaged(self, runs: History) -> History:
        """With means in the place of each run's values."""
        fitness = self.means(runs.fitness.reshape(len(runs), -1)).reshape(runs.fitness.shape)
        constraints = self.means(runs.constraints)
        barred = ~runs.feasible & (runs.constraints <= 0).all(axis=1)  # by a rule
        feasible = (self.sizes > 0) & (constraints <= 0).all(axis=1) & ~(barred & self._used)
        return attrs.evolve(runs, fitness=fitness, constraints=constraints, feasible=feasible)

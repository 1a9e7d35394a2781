"""A run's results by design. One good case is no good design, so runs are put together first."""

import functools

import attrs
import numpy as np

from .._core import Flags, Floats, History, Internals, Ints, Optimizer


class Designs:
    """Each design that has a result is a *line*, in the order in which its last run came. A
    *position* is that of a run in `runs`. Without conditions the two are the same.

    Attributes:
        runs: The optimizer's history.
        history: A line for each design, without the columns of the conditions, and with the id of
            the run that stands for it. Only a `complete` design can be feasible. Another has the
            worst values of the cases that it was run in, and no fitness if that is a sum or a mean.
            Nothing is estimated.
        complete, failed: For each line, whether it has succeeded in every case, or failed in one.
        standing: For each line, the position of the run that stands for it.
        spent: For each line, how many runs had been paid for when its last one came.
    """

    def __init__(self, optimizer: Optimizer, runs: History | None = None) -> None:
        inside = Internals(optimizer)
        self.conditions, self._optimizer = inside.conditions, optimizer
        self.runs = self.history = runs = optimizer.history if runs is None else runs
        self._fitness = runs.fitness.reshape(len(runs), optimizer.n_objectives)
        self._signs = np.where(np.atleast_1d(runs.maximize), -1.0, 1.0)
        self._sound: Flags = ~np.isnan(self._fitness[:, 0])
        self.complete, self.failed = self._sound, ~self._sound
        self.spent: Ints = np.cumsum(~runs.added)
        self.standing: Ints = np.arange(len(runs))
        self._lines, self._cases = self.standing, np.zeros(len(runs), dtype=np.int64)
        if self.conditions.names:
            owners, self._cases = inside.designs_and_cases(runs.ids)
            self._put_together(owners)

    def _put_together(self, owners: Ints) -> None:
        runs, optimizer = self.runs, self._optimizer
        _, from_the_end, numbers = np.unique(owners[::-1], return_index=True, return_inverse=True)
        lasts = len(runs) - 1 - from_the_end
        self._lines = lasts.argsort().argsort()[numbers[::-1]]
        self.spent = self.spent[np.sort(lasts)]
        self.complete = self._count(self._sound) == self.conditions.n_cases
        self.failed = self._count(~self._sound) > 0

        # Each design's worst run stands for it, unless the optimizer has named one.
        cost = np.where(self._sound, self._fitness[:, 0] * self._signs[0], -np.inf)
        order = np.lexsort((~runs.feasible, cost, self._lines))
        self.standing = order[np.flatnonzero(np.diff(self._lines[order], append=-1))]
        best = optimizer.best
        named = np.flatnonzero(np.isin(runs.ids, [best.id, *optimizer.front.ids] if best else []))
        self.standing[self._lines[named]] = named

        fitness = self._over_cases()
        if best:  # which is shown even if it lacks a case
            fitness[self.line_of(best.id)] = best.fitness
        self.history = attrs.evolve(
            runs,
            x=self.conditions.designs_of(runs.x[self.standing]),
            fitness=fitness if optimizer.n_objectives > 1 else fitness[:, 0],
            constraints=self._largest(runs.constraints),
            feasible=self.complete & (self._count(~runs.feasible) == 0),
            ids=runs.ids[self.standing],
            added=self._count(~runs.added) == 0,
            variables=dict(self.conditions.design.variables),
        )

    def _count(self, chosen: Flags) -> Ints:
        """For each line, how many of its runs are chosen."""
        return np.bincount(self._lines[chosen], minlength=len(self.spent))

    def _largest(self, values: Floats) -> Floats:
        """For each line and column, over the runs that have succeeded."""
        largest = np.full((len(self.spent), values.shape[1]), np.nan)
        np.fmax.at(largest, self._lines, values)
        return largest

    def _over_cases(self) -> Floats:
        if self._optimizer.over_cases == "worst":
            worst = self._largest(self._fitness * self._signs) * self._signs
            return np.where(self.failed[:, None], np.nan, worst)
        total = np.zeros((len(self.spent), len(self._signs)))
        with np.errstate(over="ignore", invalid="ignore"):
            np.add.at(total, self._lines, self._fitness)
        if self._optimizer.over_cases == "mean":
            total /= self.conditions.n_cases
        return np.where(self.complete[:, None] & np.isfinite(total), total, np.nan)

    @property
    def partial(self) -> Flags:
        """The lines that lack a case, and have failed in none."""
        return ~self.complete & ~self.failed

    def line_of(self, run: int) -> int:
        """That of the design of the run with this id."""
        return int(self._lines[np.flatnonzero(self.runs.ids == run)[0]])

    def case_of(self, position: int) -> int:
        return int(self._cases[position])

    def in_case(self, case: int) -> Ints:
        """For each line, the position of its success in this case, or -1."""
        positions = np.full(len(self.history), -1)
        chosen = np.flatnonzero(self._sound & (self._cases == case))
        positions[self._lines[chosen]] = chosen
        return positions

    def by_case(self, line: int) -> Ints:
        """For each case, the position of this line's success in it, or -1."""
        positions = np.full(self.conditions.n_cases, -1)
        chosen = np.flatnonzero(self._sound & (self._lines == line))
        positions[self._cases[chosen]] = chosen
        return positions

    @functools.cached_property
    def alike(self) -> Flags:
        """For each objective and then each constraint, whether the case makes no difference, as
        to a mass: some design has been run in all, and none has differed between two."""
        values = np.hstack([self._fitness, self.runs.constraints])
        if not self.conditions.names:
            return np.ones(values.shape[1], dtype=bool)
        differs = self._largest(values) > -self._largest(-values)
        return np.asarray(~differs.any(axis=0) & self.complete.any())

    def known_fitness(self) -> Floats:
        """A column for each objective, with NaN for a design whose runs do not settle it."""
        fitness = self.history.fitness.reshape(len(self.history), len(self._signs))
        times = self.conditions.n_cases if self._optimizer.over_cases == "sum" else 1
        settled = self.partial[:, None] & self.alike[: len(self._signs)]
        of_one_case = np.where(settled, times * self._fitness[self.standing], np.nan)
        return np.where(self.complete[:, None], fitness, of_one_case)

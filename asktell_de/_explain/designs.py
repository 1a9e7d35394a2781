"""A run's results by design. One good case is no good design, so runs are put together first."""

import functools

import attrs
import numpy as np

from .._core import Flags, Floats, History, Internals, Ints, Optimizer
from . import counting


class Designs:
    """Each design with a run that counts is a *line*, in the order in which its last one came. A
    *position* is that of a run in `runs`. Without conditions the two are the same.

    Attributes:
        runs: The optimizer's history.
        means: The same, but with seeds each run has the mean of its design in its case.
        history: A line for each design, without the columns of the conditions, and with the id of
            the run that stands for it. Only a `complete` design can be feasible. Another has the
            worst values of the cases that it was run in, and no fitness if that is a sum or a mean.
            Nothing is estimated by a model: values are as drawn, and plain means over seeds.
        exact: Whether those are what the answer is judged by, as without seeds and scatter.
        complete, failed: For each line, whether it has succeeded in every case, or failed in one.
        standing: For each line, the position of the run that stands for it.
        spent: For each line, how many runs had been paid for when its last one came.
    """

    def __init__(
        self, optimizer: Optimizer, runs: History | None = None, for_slopes: bool = False
    ) -> None:
        """`for_slopes` takes other runs under seeds and scatter: see `counting`."""
        self.conditions, self._optimizer = Internals(optimizer).conditions, optimizer
        self.runs = self.means = self.history = runs = optimizer.history if runs is None else runs
        self.exact = not (self.conditions.seeded or self.conditions.scatter)
        self._fitness = runs.fitness.reshape(len(runs), optimizer.n_objectives)
        self._signs = np.where(np.atleast_1d(runs.maximize), -1.0, 1.0)
        self._sound: Flags = ~np.isnan(self._fitness[:, 0])
        self.complete, self.failed = self._sound, ~self._sound
        self.spent: Ints = np.cumsum(~runs.added)
        self.standing: Ints = np.arange(len(runs))
        self._lines, self._cases = self.standing, self.conditions.cases_of(runs.x)
        self._counts = np.ones(len(runs), dtype=bool)
        self.replicates: counting.Replicates | None = None
        if not self.conditions.plain:
            self._put_together(for_slopes)

    def _put_together(self, for_slopes: bool) -> None:
        runs, optimizer, conditions = self.runs, self._optimizer, self.conditions
        best = optimizer.best
        named = np.flatnonzero(np.isin(runs.ids, [best.id, *optimizer.front.ids] if best else []))
        if for_slopes and best:
            counted = counting.for_slopes(runs, conditions, int(named[0]))
        else:
            counted = counting.as_drawn(runs, conditions)
        # The answer has a line even if it has only coarse runs or builds, but then no value.
        listed = counted.counts | np.isin(self.standing, named)
        self._number_lines(counted.rows, listed)
        self._counts = counted.counts
        if conditions.seeded and len(runs):
            groups = self._lines * conditions.n_cases + self._cases
            self.replicates = counting.Replicates(groups, counted.counts, self._sound)
            self._counts, self.means = self.replicates.first, self.replicates.averaged(runs)
            self._fitness = self.means.fitness.reshape(self._fitness.shape)
        self.failed = self._count(~self._sound) > 0
        self._sound = self._sound & self._counts
        self.complete = self._count(self._sound) == conditions.n_cases

        # Each design's worst run stands for it, unless the optimizer has named one.
        cost = np.where(self._sound, self._fitness[:, 0] * self._signs[0], -np.inf)
        order = np.lexsort((~self.means.feasible, cost, self._counts, self._lines))
        order = order[self._lines[order] >= 0]
        self.standing = order[np.flatnonzero(np.diff(self._lines[order], append=-1))]
        self.standing[self._lines[named]] = named

        fitness = self._over_cases()
        if best and self.exact and self.has_values:  # it is shown even if it lacks a case
            fitness[self.line_of(best.id)] = best.fitness
        self.history = attrs.evolve(
            runs,
            x=counted.rows[self.standing],
            fitness=fitness if optimizer.n_objectives > 1 else fitness[:, 0],
            constraints=self._largest(self.means.constraints),
            feasible=self.complete & (self._count(~self.means.feasible) == 0),
            ids=runs.ids[self.standing],
            added=self._count(~runs.added) == 0,
            variables=counted.variables,
            designs=None,
        )

    def _number_lines(self, rows: Floats, listed: Flags) -> None:
        """A run whose design has no listed run gets the line -1."""
        owners = np.unique(rows + 0.0, axis=0, return_inverse=True)[1].ravel()
        lasts = np.full(len(rows), -1)
        np.maximum.at(lasts, owners[listed], np.flatnonzero(listed))
        in_order = np.sort(lasts[lasts >= 0])
        self._lines = np.where(lasts >= 0, in_order.searchsorted(lasts), -1)[owners]
        self.spent = self.spent[in_order]

    def _count(self, chosen: Flags) -> Ints:
        """For each line, how many of its runs that count are chosen."""
        return np.bincount(self._lines[chosen & self._counts], minlength=len(self.spent))

    def _largest(self, values: Floats) -> Floats:
        """For each line and column, over the runs that count and have succeeded."""
        largest = np.full((len(self.spent), values.shape[1]), np.nan)
        np.fmax.at(largest, self._lines[self._sound], values[self._sound])
        return largest

    @property
    def has_values(self) -> bool:
        """Whether any run that counts has succeeded."""
        return bool(self._sound.any())

    @functools.cached_property
    def n_seeds(self) -> Ints:
        """For each line, the runs behind the mean of the case that stands for it."""
        return self.replicates.sizes[self.standing] if self.replicates else 0 * self.standing + 1

    @functools.cached_property
    def errors(self) -> Floats:
        """With seeds, the rough standard error of each line's fitness, from the noise of all."""
        if not self.replicates:
            return np.zeros(len(self.standing))
        n_cases, over_cases = self.conditions.n_cases, self._optimizer.over_cases
        times = {"worst": 1, "mean": 1 / n_cases, "sum": n_cases}[over_cases]
        deviation = self.replicates.deviation(self.runs.fitness)
        return np.asarray(deviation * np.sqrt(times / self.n_seeds.clip(1)))

    def _over_cases(self) -> Floats:
        if self._optimizer.over_cases == "worst":
            worst = self._largest(self._fitness * self._signs) * self._signs
            return np.where(self.failed[:, None], np.nan, worst)
        total = np.zeros((len(self.spent), len(self._signs)))
        with np.errstate(over="ignore", invalid="ignore"):
            np.add.at(total, self._lines[self._sound], self._fitness[self._sound])
        if self._optimizer.over_cases == "mean":
            total /= self.conditions.n_cases
        return np.where(self.complete[:, None] & np.isfinite(total), total, np.nan)

    @property
    def partial(self) -> Flags:
        """The lines that lack a case, and have failed in none."""
        return ~self.complete & ~self.failed

    def line_of(self, run: int) -> int:
        """That of the design of the run with this id, or -1 if no run of it counts."""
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
        values = np.hstack([self._fitness, self.means.constraints])
        if not self.conditions.case_names:
            return np.ones(values.shape[1], dtype=bool)
        differs = self._largest(values) > -self._largest(-values)
        return np.asarray(~differs.any(axis=0) & self.complete.any())

    def known_fitness(self) -> Floats:
        """A column for each objective, with NaN for a design whose runs do not settle it."""
        fitness = self.history.fitness.reshape(len(self.history), len(self._signs))
        times = self.conditions.n_cases if self._optimizer.over_cases == "sum" else 1
        settled = (self.partial & self._sound[self.standing])[:, None] & self.alike[
            : len(self._signs)
        ]
        of_one_case = np.where(settled, times * self._fitness[self.standing], np.nan)
        return np.where(self.complete[:, None], fitness, of_one_case)

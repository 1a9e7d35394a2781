"""What the runs say of each design. A *replication* is a design on one seed, in every case."""

from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs.designs import Designs
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..runs.table import PENDING, QUEUED, TOLD, Table, enlarged

_TINY = 1e-300


class Columns:
    """Where each number of a replication stands: the cost and the limits of each case in turn, then
    the cost over all cases, and last whether any of its runs failed.

    Attributes:
        by_case: As (cases, 1 + limits).
        costs: Those of whose means the largest is a design's cost.
    """

    def __init__(self, n_cases: int, goal: Goal) -> None:
        self.by_case = np.arange(n_cases * (1 + goal.n_constraints)).reshape(n_cases, -1)
        self.total, self.failure = self.by_case.size, self.by_case.size + 1
        self.count = self.by_case.size + 2
        self.costs = self.by_case[:, 0] if goal.over_cases == "worst" else np.array([self.total])
        self.limits = self.by_case[:, 1:].ravel()
        self._multiple = n_cases if goal.over_cases == "sum" else 1  # of the cases' mean

    def values_of(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """A design's cost and the worst of each limit, in its known cases, and their errors."""
        known = np.nan_to_num(means, nan=-np.inf)
        limits = self.by_case[:, 1:]
        worst = limits[known[limits].argmax(axis=0), np.arange(limits.shape[1])]
        governing = np.append(self.costs[known[self.costs].argmax()], worst)
        values, errors_of_values = means[governing], errors[governing]
        if np.isnan(values[0]):  # no seed has succeeded in all cases, but each case may have
            costs = self.by_case[:, 0]
            values[0] = np.nanmean(means[costs]) * self._multiple
            errors_of_values[0] = errors[costs].mean() * self._multiple
        return values, errors_of_values

    def cases_of(self, means: Floats) -> Floats:
        """As (cases, 1 + limits). The cost over all may be better known, so the cases follow it."""
        by_case = means[self.by_case]
        if self.total in self.costs and not np.isnan(means[self.total]):
            by_case[:, 0] += means[self.total] / self._multiple - by_case[:, 0].mean()
        return np.asarray(by_case)


class Tally(NamedTuple):
    """A line for each design, and `Columns`. A mean is NaN where its count is 0."""

    designs: Ints
    means: Floats
    counts: Floats
    squares: Floats  # the sum of squared deviations from each mean

    def take(self, lines: Ints | Flags) -> "Tally":
        return Tally(
            self.designs[lines], self.means[lines], self.counts[lines], self.squares[lines]
        )

    def deviations(self) -> Floats:
        """Of a single replication, pooled over the designs; 0 without any repeat."""
        return np.asarray(np.sqrt(self.squares.sum(axis=0) / np.maximum(self.freedom(), 1)))

    def freedom(self) -> Floats:
        return np.asarray(np.maximum(self.counts - 1, 0).sum(axis=0))


class Replications:
    """They are numbered in the order of their first runs. All here follows from the two tables."""

    def __init__(self, conditions: Conditions, runs: Table, designs: Designs) -> None:
        self._conditions, self._runs, self._designs = conditions, runs, designs
        self.columns = Columns(conditions.n_cases, runs.goal)
        self._table: Ints = np.empty((0, 2 + conditions.n_cases), dtype=np.int64)
        self._number_of: dict[tuple[int, int], int] = {}
        self._by_design: dict[int, list[int]] = {}
        self._by_run: list[int] = []
        self.used_seeds: set[int] = set()

    def __len__(self) -> int:
        return len(self._number_of)

    @property
    def designs(self) -> Ints:
        return self._table[: len(self), 0]

    @property
    def seeds(self) -> Ints:
        return self._table[: len(self), 1]

    @property
    def runs(self) -> Ints:
        """The run of each in each case, or -1."""
        return self._table[: len(self), 2:]

    def place_new_runs(self) -> None:
        conditions, first = self._conditions, len(self._by_run)
        rows = self._runs.rows[first : len(self._runs)]
        designs = self._designs.find(conditions.designs_of(rows)).tolist()
        seeds, cases = conditions.seeds_of(rows).tolist(), conditions.cases_of(rows).tolist()
        if len(self) + len(rows) > len(self._table):
            self._table = enlarged(self._table, len(self), 2 * (len(self) + len(rows)))
        for run, (design, seed, case) in enumerate(zip(designs, seeds, cases, strict=True), first):
            if (design, seed) not in self._number_of:
                self._table[len(self)] = [design, seed] + [-1] * conditions.n_cases
                self._by_design.setdefault(design, []).append(len(self))
                self._number_of[design, seed] = len(self)
            self._by_run.append(self._number_of[design, seed])
            self._table[self._by_run[-1], 2 + case] = run
        self.used_seeds.update(seeds)

    def design_of(self, run: int) -> int:
        return int(self.designs[self._by_run[run]])

    def of(self, designs: list[int], first: int = 0) -> Ints:
        """Those of these designs, from the number `first` on."""
        numbers = [number for design in designs for number in self._by_design.get(design, ())]
        return np.array(sorted(number for number in numbers if number >= first), dtype=np.int64)

    def under_way(self, numbers: Ints) -> Flags:
        runs = self.runs[numbers]
        status = self._runs.status[runs]
        return np.asarray(((runs >= 0) & ((status == QUEUED) | (status == PENDING))).any(axis=1))

    def values(self, numbers: Ints) -> Floats:
        """A row of `Columns` for each, with NaN for what has failed or is not known."""
        table, goal, runs = self._runs, self._runs.goal, self.runs[numbers]
        known = (runs >= 0) & (table.status[runs] >= TOLD)
        outputs = np.concatenate([table.fitness[runs] * goal.signs, table.constraints[runs]], 2)
        outputs[~known] = np.nan
        costs = outputs[:, :, 0]
        total = costs.sum(axis=1) / (1 if goal.over_cases == "sum" else runs.shape[1])
        failures = (known & np.isnan(costs)).any(axis=1).astype(float)
        failures[~known.any(axis=1)] = np.nan
        flat = outputs.reshape(len(runs), self.columns.by_case.size)
        return np.column_stack([flat, total, failures])

    def clean(self, numbers: Ints) -> tuple[int, int]:
        """How many of these meet all limits in every case, and how many are decided."""
        values, columns = self.values(numbers), self.columns
        broken = (values[:, columns.limits] > 0).any(axis=1) | (values[:, columns.failure] > 0)
        clean = ~broken & ~np.isnan(values[:, columns.total])
        return int(clean.sum()), int((clean | broken).sum())

    def tally(self, numbers: Ints, designs: Ints | None = None) -> Tally:
        """For these `designs`, which are by default all that have one of these replications."""
        owners = self.designs[numbers]
        designs = np.unique(owners) if designs is None else designs
        order = designs.argsort()
        lines = order[np.searchsorted(designs, owners, sorter=order)]
        values = self.values(numbers)
        known = ~np.isnan(values)

        def sums(terms: Floats) -> Floats:
            totals = np.zeros((len(designs), self.columns.count))
            np.add.at(totals, lines, np.where(known, terms, 0))
            return totals

        # Measured from one of them, equal values have exactly their own mean and no scatter.
        least = np.full((len(designs), self.columns.count), np.nan)
        np.fmin.at(least, lines, values)
        counts = sums(known * 1.0)
        with np.errstate(over="ignore", invalid="ignore"):
            means = least + sums(values - least[lines]) / np.maximum(counts, 1)
            deviations = values - means[lines]
            # A square that underflows must not make noise look exact.
            squares = np.maximum(deviations**2, _TINY * (values != least[lines]))
            return Tally(designs, means, counts, sums(squares))

    def sharing(self, numbers: Ints, designs: Ints) -> Floats:
        """S_ij / (r_i r_j), where designs i and j have S_ij seeds in common, of r_i and r_j.

        The designs must be in order.
        """
        numbers = numbers[np.isin(self.designs[numbers], designs)]
        numbers = numbers[~np.isnan(self._runs.fitness[self.runs[numbers].max(axis=1), 0])]
        lines = np.searchsorted(designs, self.designs[numbers])
        _, seeds, uses = np.unique(self.seeds[numbers], return_inverse=True, return_counts=True)
        common = uses[seeds] > 1
        _, places = np.unique(seeds[common], return_inverse=True)
        has = np.zeros((len(designs), places.max(initial=0) + 1))
        has[lines[common], places] = 1
        counts = np.maximum(np.bincount(lines, minlength=len(designs)), 1)
        shared = has @ has.T
        np.fill_diagonal(shared, counts)
        return np.asarray(shared / counts / counts[:, None])

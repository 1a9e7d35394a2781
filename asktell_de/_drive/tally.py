"""The results of runs in every case as arrays, for designs, builds or seeds alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core import Flags, Floats, Internals, Optimizer


class Tally:
    """A *line* has one run in each case. `records` has the first line's, then the next one's, and
    so on, with None for a run that has no result yet. An evaluator's outcomes serve too.

    Attributes:
        fitness: As (lines, cases, objectives); NaN without a success.
        constraints: As (lines, cases, constraints), likewise.
        sound: As (lines, cases), whether the run has succeeded.
    """

    def __init__(self, optimizer: Optimizer, records: Sequence[Any]) -> None:
        inside = Internals(optimizer)
        self.goal, self.conditions = inside.goal, inside.conditions
        n_cases, n_objectives = inside.conditions.n_cases, optimizer.n_objectives
        self.lines = [records[first : first + n_cases] for first in range(0, len(records), n_cases)]
        values: Floats = np.full((len(records), n_objectives + optimizer.n_constraints), np.nan)
        for row, record in zip(values, records, strict=True):
            if record and not record.failed:
                row[:] = *np.atleast_1d(record.fitness), *record.constraints
        values = values.reshape(len(self.lines), n_cases, values.shape[1])
        self.fitness, self.constraints = values[..., :n_objectives], values[..., n_objectives:]
        self.sound: Flags = ~np.isnan(values[..., 0])

    @property
    def complete(self) -> Flags:
        """For each line, whether it has succeeded in every case."""
        return np.asarray(self.sound.all(axis=1))

    @property
    def overall(self) -> Floats:
        """Each line's objectives over its cases; NaN unless it is complete."""
        return self.goal.of_cases(self.fitness)

    @property
    def worst_limits(self) -> Floats:
        """Each line's constraints, in their worst cases; NaN unless it is complete."""
        return np.asarray(self.constraints.max(axis=1))

    @property
    def within_limits(self) -> Flags:
        return np.asarray(self.complete & (self.worst_limits <= 0).all(axis=1))

    def governing(self, line: int) -> int:
        """The case that stands for a line: one that failed, or else its worst."""
        costs = self.fitness[line, :, 0] * self.goal.signs[0]
        return int(np.where(self.sound[line], costs, np.inf).argmax())

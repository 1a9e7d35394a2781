"""Rules that may speak of the case, and that a design must keep in every one."""

from functools import cached_property
from typing import Any

import numpy as np

from ..basics.types import Floats, Ints
from .conditions import Conditions
from .goal import Goal
from .rules import Rules


class RulesInEveryCase(Rules):
    """The source gets whole rows, as a run does. A design's margin is the worst of its cases,
    with nominal values, on the last level. `of_runs` has the margins of a single build."""

    def __init__(self, source: Any, conditions: Conditions, goal: Goal) -> None:
        super().__init__(source, conditions.design)
        self._conditions, self._goal = conditions, goal
        self.of_runs = Rules(source, conditions.space)

    def _call(self, rows: Floats) -> Floats:
        margins = self._in_cases(rows, np.arange(self._conditions.n_cases))
        return np.asarray(margins.max(axis=1))

    def _in_cases(self, rows: Floats, cases: Ints) -> Floats:
        """The margins as (designs, cases, rules)."""
        runs = self._conditions.rows(np.repeat(rows, len(cases), axis=0), np.tile(cases, len(rows)))
        margins = self.of_runs._call(runs)
        self._count = margins.shape[1]
        return margins.reshape(len(rows), len(cases), self._count)

    def margins(self, points: Floats) -> Floats:
        """The worst of the cases has kinks, so each case that can be the worst has its own."""
        if self.equalities:
            return super().margins(points)
        cases, rules = self._governing
        distinct, places = np.unique(cases, return_inverse=True)
        return self._in_cases(self.space.from_unit(points), distinct)[:, places, rules]

    @cached_property
    def _governing(self) -> tuple[Ints, Ints]:
        """The pairs of a case and a rule in which that case is the worst at some random point.

        Most rules ignore the case, and their slopes then take no more calls than without cases.
        """
        points, _ = self._sample
        every_case = np.arange(self._conditions.n_cases)
        worst = self._in_cases(self.space.from_unit(points), every_case).argmax(axis=1)
        pairs = {(case, rule) for row in worst.tolist() for rule, case in enumerate(row)}
        cases, rules = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T
        return cases, rules

    def objectives(self, points: Floats) -> Floats:
        runs = self._conditions.in_every_case(self.space.from_unit(points))
        values = np.zeros((len(runs), self._goal.n_objectives))
        values[:, self.known] = self.of_runs.objectives_of_rows(runs)
        by_case = values.reshape(len(points), self._conditions.n_cases, self._goal.n_objectives)
        return self._goal.of_cases(by_case)[:, self.known]

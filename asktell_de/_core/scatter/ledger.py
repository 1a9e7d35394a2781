"""The runs of a problem with scatter: whose build each is, and what it gave."""

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..cases.merging import worst_terms
from ..designs.designs import Designs
from ..numerics.distributions import normal_quantile
from ..problem.conditions import Conditions
from ..problem.goal import USUAL_RELIABILITY, Goal
from ..runs.table import TOLD, Table


class Ledger:
    """A run is a build of some design, in one case. The *nominal* build is the design itself.

    Attributes:
        table: That of the `designs`. The search has values only for those that it proposed, or
            that came with all their nominal runs. The others are withdrawn.
        owners: For each run, its design.
        alpha: The share of builds that may fail.
        beta: The normal deviate that this share of builds exceed.
    """

    def __init__(self, conditions: Conditions, goal: Goal) -> None:
        assert conditions.scatter is not None
        self.conditions, self.scatter, self.goal = conditions, conditions.scatter, goal
        self.space, self.n_cases = conditions.design, conditions.n_cases
        self.runs = Table(len(conditions.space.names), goal, terms_by_case=self.n_cases > 1)
        self.table = Table(len(self.space.names), goal)
        self.designs = Designs(self.space, self.table)
        self.owners: list[int] = []
        self.alpha = 1 - (goal.reliability or USUAL_RELIABILITY)
        self.beta = -float(normal_quantile(self.alpha))

    # Entering.

    def enter_aside(self, rows: Floats) -> Ints:
        """The id of each design. One that is new is kept from the search."""
        ids = self.designs.find(rows)
        if (new := ids < 0).any():
            ids[new] = self.designs.enter(rows[new])
            self.designs.withdraw(np.unique(ids[new]))
        return ids

    def enter_runs(self, rows: Floats, designs: Ints) -> Ints:
        """The id of each run, which is queued if it is new. A known one keeps its design."""
        ids = self.runs.enter(rows)
        for run, design in zip(ids.tolist(), designs.tolist(), strict=True):
            if run == len(self.owners):
                self.owners.append(design)
        return ids

    # Looking up.

    def nominal_rows(self, design: Floats) -> Floats:
        return self.conditions.in_every_case(design[None])

    def nominal_runs(self, design: int) -> Ints:
        """For each case, its id or -1."""
        return self.runs.find(self.nominal_rows(self.designs.rows[design]))

    def have_results(self, runs: Ints) -> Flags:
        """The ids may be -1."""
        known = runs >= 0
        known[known] = self.runs.has_result(runs[known])
        return known

    def have_succeeded(self, runs: Ints) -> Flags:
        succeeded = self.have_results(runs)
        succeeded[succeeded] = ~np.isnan(self.runs.fitness[runs[succeeded], 0])
        return succeeded

    def results(self) -> Ints:
        """By id, so that the order of telling does not matter."""
        return np.flatnonzero(self.runs.status[: len(self.runs)] >= TOLD)

    def builds(self, runs: Ints) -> Floats:
        return self.conditions.builds_of(self.runs.rows[runs])

    def cases(self, runs: Ints) -> Ints:
        return self.conditions.cases_of(self.runs.rows[runs])

    def nearest_designs(self, rows: Floats) -> Floats:
        space = self.space
        return space.as_printed(space.nearest(np.where(space.whole, np.rint(rows), rows)))

    def keep_the_rules(self, builds: Floats) -> Flags:
        rules = self.designs.rules
        if not rules:
            return np.ones(len(builds), dtype=bool)
        return np.asarray((rules.of_rows(builds) <= 0).all(axis=1))

    def values(self, runs: Ints) -> Floats:
        """The *outputs* of each run: the cost, which is minimized, and then each constraint."""
        return np.hstack([self.runs.fitness[runs] * self.goal.signs, self.runs.constraints[runs]])

    def terms(self, runs: Ints, output: int) -> Floats:
        """For each successful run, smooth terms whose largest is the output. If the runs do not all
        have the same, the output is the only term."""
        values = self.values(runs)[:, output]
        layouts = {self.runs.layouts.get(run) for run in runs.tolist()}
        entries = {layout and layout[output] for layout in layouts}
        if len(entries) != 1 or None in entries:
            return values[:, None]
        sign = 1.0 if output else float(self.goal.signs[0])
        parts = [(self.runs.parts(run) or ())[output] for run in runs.tolist()]
        pairs = zip(parts, values.tolist(), strict=True)
        return np.array([worst_terms(part, value, sign) for part, value in pairs])

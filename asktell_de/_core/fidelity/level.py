"""The designs of one level, and the runs behind them: one in each case."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..cases.merging import Part, as_worst, summed, worst_terms
from ..designs.designs import Designs
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..runs.results import Results
from ..runs.table import ADDED, TOLD, Table


class Reading(NamedTuple):
    """What one successful run gave, for the objective and then each constraint."""

    values: Floats  # in the user's signs
    parts: Sequence[Part]


class Level:
    """A table of designs for a search of its own. Their runs are in the table that all share.

    A design is *complete* once it has a result in every case, or has failed in one.
    """

    def __init__(self, conditions: Conditions, runs: Table, number: int) -> None:
        self.conditions, self.runs, self.number = conditions, runs, number
        self.share = float(conditions.shares[number])
        self.table = Table(len(conditions.design.names), runs.goal)
        self.designs = Designs(conditions.design, self.table)

    def runs_of(self, rows: Floats) -> Ints:
        """For each of these designs its run in each case, or -1 where it has no result."""
        ids = self.runs.find(self.conditions.in_every_case(rows, levels=self.number))
        ids[ids >= 0] = np.where(self.runs.has_result(ids[ids >= 0]), ids[ids >= 0], -1)
        return ids.reshape(len(rows), self.conditions.n_cases)

    def readings(self, runs: Ints) -> list[Reading]:
        values = np.hstack([self.runs.fitness[runs], self.runs.constraints[runs]])
        no_parts = (None,) * values.shape[1]
        return list(map(Reading, values, (self.runs.parts(i) or no_parts for i in runs.tolist())))

    def has_failed(self, runs: Ints) -> Flags:
        """For each line of `runs_of`, whether it has in any case."""
        return np.asarray(((runs >= 0) & np.isnan(self.runs.fitness[runs, 0])).any(axis=1))

    def start(self, design: int) -> None:
        """Queues the runs that a queued design lacks."""
        self.table.reopen(np.array([design]), np.array([design]))
        row = self.designs.rows[design, None]
        self.runs.enter(self.conditions.in_every_case(row, levels=self.number))

    def complete(self, runs: Ints) -> Ints:
        """Enters the designs that these runs have completed, and returns those that are new to
        the search. They have no values until they are `show`n."""
        runs = np.sort(runs[self.conditions.levels_of(self.runs.rows[runs]) == self.number])
        rows = self.conditions.designs_of(self.runs.rows[runs])
        own = self.runs_of(rows)
        done = (own >= 0).all(axis=1) | self.has_failed(own)
        ids, firsts = np.unique(self.designs.enter(rows[done]), return_index=True)
        new = ~self.designs.known(ids)
        for design, its in zip(ids[new].tolist(), own[done][firsts[new]], strict=True):
            paid = (self.runs.status[its[its >= 0]] == TOLD).any()
            blank = as_results([None], self.runs.goal)
            self.table.record(np.array([design]), blank, TOLD if paid else ADDED)
            if self.runs.against_rules.intersection(its.tolist()):
                self.table.against_rules.add(design)
        return ids[new]

    def as_run(self, rows: Floats) -> list[Reading | None]:
        """Each complete design over its cases, or None if it has failed."""
        runs = self.runs_of(rows)
        pairs = zip(runs, self.has_failed(runs), strict=True)
        return [None if bad else merged(self.readings(own), self.runs.goal) for own, bad in pairs]

    def show(self, ids: Ints, readings: Sequence[Reading | None]) -> None:
        """Gives the search the first values of these designs, or new ones of all."""
        self.table.revise(ids, as_results(readings, self.runs.goal))
        if len(ids) < len(self.designs.results):
            self.designs.update(ids)
        else:
            self.designs.renew()

    def is_unfit(self, rows: Floats) -> Flags:
        """Whether each design breaks a rule, or cannot be printed as it is."""
        rules = self.designs.rules
        unfit: Flags = (self.designs.space.as_printed(rows) != rows).any(axis=1)
        return unfit | (rules.of_rows(rows) > 0).any(axis=1) if rules else unfit

    def abandon(self, runs: Ints) -> Ints:
        """Stops waiting for the designs of these runs, and returns them."""
        rows = self.runs.rows[runs]
        rows = rows[self.conditions.levels_of(rows) == self.number]
        ids = self.designs.find(self.conditions.designs_of(rows))
        waited_for = self.table.pending.intersection(ids.tolist())
        self.table.pending -= waited_for
        return np.array(sorted(waited_for), dtype=np.int64)

    def follow_rules(self) -> None:
        """Forbids the designs whose runs are marked as breaking the rules."""
        rows = self.runs.rows[sorted(self.runs.against_rules)]
        ids = self.designs.find(self.conditions.designs_of(rows))
        if (forbidden := set(ids[ids >= 0].tolist())) != self.table.against_rules:
            self.table.against_rules = forbidden
            self.designs.renew()

    def restore(self, state: dict[str, Any]) -> None:
        self.table.restore(state)
        self.designs.renew()


def merged(cases: Sequence[Reading], goal: Goal) -> Reading:
    """A design's values and terms, from those of its cases."""
    if len(cases) == 1:
        return cases[0]
    values = np.array([case.values for case in cases])
    signs = np.append(goal.signs, np.ones(goal.n_constraints)).tolist()
    parts: list[Part] = []
    for output, sign in enumerate(signs):
        own, costs = [case.parts[output] for case in cases], sign * values[:, output]
        if output == 0 and goal.over_cases != "worst":
            parts.append(summed(own, costs, sign))
        else:
            terms = [worst_terms(*each, sign) for each in zip(own, costs.tolist(), strict=True)]
            parts.append(as_worst(np.concatenate(terms), sign))
    return Reading(np.append(goal.of_cases(values[:, :1]), values[:, 1:].max(axis=0)), parts)


def as_results(readings: Sequence[Reading | None], goal: Goal) -> Results:
    failure = np.full(1 + goal.n_constraints, np.nan)
    values = np.reshape([each.values if each else failure for each in readings], (-1, len(failure)))
    parts = [each.parts if each else None for each in readings]
    succeeded = np.asarray(np.isfinite(values).all(axis=1))
    return Results(values[:, :1], values[:, 1:], succeeded, parts, {})

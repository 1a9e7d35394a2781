"""One design in each of its cases, for the tables of the summary and the report."""

from typing import Any, NamedTuple

import numpy as np

from .._core import Flags, Floats, Internals, Optimizer

# Cases that differ by less than this share of the spread over all of them are equally bad. A search
# leaves several on one limit, and which of them is the very worst is then chance.
_TIE = 1e-3


class Case(NamedTuple):
    """`values` are the objectives and then the constraints, and NaN unless `status` is "ok"."""

    name: str  # as a table has it: "cold, 800"
    label: str  # as a sentence has it: "corner = cold, load = 800"
    params: dict[str, Any]
    status: str  # "ok", "failed" or "missing"
    id: int | None
    values: Floats
    governs: Flags


class CaseTable:
    """A case *governs* a limit if none is worse in it, and the fitness too if that is the worst
    case's. None governs what is the same in all.

    Attributes:
        heading: The names of the conditions.
        cases: All of them, as they were listed. Without conditions there are none.
    """

    def __init__(self, optimizer: Optimizer, run: int) -> None:
        """Of the design of the run with this id."""
        inside = Internals(optimizer)
        conditions, found = inside.conditions, inside.cases(run)
        self.heading = ", ".join(conditions.case_names)
        self.n_objectives = count = optimizer.n_objectives
        width = count + optimizer.n_constraints
        values = np.array([np.append(each["fitness"], each["constraints"]) for each in found])
        values = values.reshape(len(found), width)

        costs = values.copy()
        costs[:, :count] *= np.where(optimizer.maximize, -1, 1)
        worst = np.fmax.reduce(costs, axis=0, initial=-np.inf)
        spread = (worst - np.fmin.reduce(costs, axis=0, initial=np.inf)).clip(0)  # 0 without cases
        governs = (costs >= worst - _TIE * spread) & (spread > 0)
        governs[:, :count] &= optimizer.over_cases == "worst"
        worst_first = np.argsort(np.where(governs, -costs, np.inf), axis=0, kind="stable")
        self._leading = {*worst_first[:1, governs.any(axis=0)].ravel().tolist()}
        # How far each case is from being the worst in anything, from 0 to 1.
        shares = (worst - costs)[:, spread > 0] / spread[spread > 0]
        self._slack = np.fmin.reduce(shares, axis=1, initial=1)

        self.cases = [
            Case(
                name=", ".join(str(each["params"][name]) for name in conditions.case_names),
                label=conditions.label(number),
                params=each["params"],
                status=each["status"],
                id=each["id"],
                values=values[number],
                governs=governs[number],
            )
            for number, each in enumerate(found)
        ]

    def governing(self, limit: int) -> list[Case]:
        """Those that govern this constraint, the very worst first."""
        column = self.n_objectives + limit
        governing = (case for case in self.cases if case.governs[column])
        return sorted(governing, key=lambda case: -case.values[column])

    def is_broken(self, case: Case) -> bool:
        return bool((case.values[self.n_objectives :] > 0).any())

    def most_telling_first(self) -> list[int]:
        """The numbers of the cases: one that governs each column, those that have failed, those
        that break a limit, and the rest by how near they come to governing."""

        def rank(number: int) -> tuple[bool, bool, bool, bool, float]:
            case = self.cases[number]
            kinds = number in self._leading, case.status == "failed", self.is_broken(case)
            return not kinds[0], not kinds[1], not kinds[2], case.id is None, self._slack[number]

        return sorted(range(len(self.cases)), key=rank)

    def selection(self, most: int) -> tuple[list[Case], str]:
        """The most telling cases in their own order, and a sentence on the rest, if any."""
        order = self.most_telling_first()
        shown, rest = (
            [self.cases[i] for i in sorted(part)] for part in (order[:most], order[most:])
        )
        statuses = [case.status for case in rest]
        broken = sum(map(self.is_broken, rest))
        counts = {
            "within the limits": statuses.count("ok") - broken,
            "past a limit": broken,
            "failed": statuses.count("failed"),
            "not run": statuses.count("missing"),
        }
        if len(self.cases[0].values) == self.n_objectives:
            counts = {"run": counts.pop("within the limits"), **counts}
        listed = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        return shown, f"Of the {len(self.cases):,} cases, not shown: {listed}." if rest else ""

    def tightest_limits(self, most: int) -> list[int]:
        """The numbers of so many constraints, in order: the broken ones, and those of which the
        cases use up the most margin."""
        limits = np.array([case.values[self.n_objectives :] for case in self.cases])
        worst = np.fmax.reduce(limits, axis=0, initial=-np.inf)
        size = np.fmax.reduce(np.abs(limits), axis=0, initial=1e-300)
        return sorted(np.argsort(-worst / size, kind="stable")[:most].tolist())


def named(cases: list[Case]) -> str:
    """For the end of a line: the first of these, and how many others."""
    more = f" and {len(cases) - 1:,} more" if cases[1:] else ""
    return f"{cases[0].label}{more}" if cases else ""


def lacking(optimizer: Optimizer, run: int) -> str:
    """For a design that lacks some case, a sentence on what its values are worth."""
    statuses = [case["status"] for case in Internals(optimizer).cases(run)]
    if (count := statuses.count("ok")) == len(statuses):
        return ""
    return f"Its values are those of only {count:,} of the {len(statuses):,} cases."


def over_cases_text(optimizer: Optimizer, table: CaseTable) -> str:
    """What a design's fitness is, as in "the mean of 6 cases"."""
    run, count = sum(case.status == "ok" for case in table.cases), len(table.cases)
    cases = f"{count:,} case{'s' * (count != 1)}"
    return f"the {optimizer.over_cases} of {f'only {run:,} of the ' * (run < count)}{cases}"

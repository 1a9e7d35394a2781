"""Between the search and `ask`: which runs a design needs, and what they say of it."""

import sys
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..runs.results import Results
from ..runs.table import TOLD, Table
from .designs import Designs


class Answer(NamedTuple):
    """What users are told of a design. Its values are what its runs show, in the user's signs."""

    run: int  # that stands for it
    fitness: Floats
    constraints: Floats
    feasible: bool  # true only if the runs prove it
    errors: Floats | None = None  # standard errors of the fitness; None where all is exact
    constraint_errors: Floats | None = None
    reliability: float | None = None


def as_one(objectives: Floats) -> Any:
    """Users get an array of objectives only if there are several."""
    return objectives.copy() if len(objectives) > 1 else objectives.item()


class Plan(ABC):
    """The search enters `designs` and reads their values. The optimizer hands out `runs` and takes
    their results. Only the plan knows how the two belong together, and it alone names the answer.
    """

    conditions: Conditions
    runs: Table
    designs: Designs

    @property
    def least_budget(self) -> int:
        """The runs without which there can be no answer."""
        return 1

    @property
    def spent(self) -> float:
        """How much of the budget the told runs have used."""
        return self.runs.n_told

    def advice(self, budget: int | None) -> str | None:
        """A warning for the start, if it is known that this budget cannot confirm an answer."""
        return None

    # From runs to designs.

    @abstractmethod
    def tell(self, ids: Ints, results: Results) -> None:
        """Takes the results of pending runs."""

    @abstractmethod
    def add(
        self, rows: Floats, designs: Floats, results: Results, against_rules: Flags, status: int
    ) -> Ints:
        """Takes the results of runs that need not have been asked, and returns their ids.

        `designs` has the row of each one's design. With scatter that may be just the nearest, and
        the run need not be a random build of it.
        """

    @abstractmethod
    def mark_against_rules(self, ids: Ints) -> None:
        """From now on just these runs break the rules, which have changed."""

    # The answer.

    @abstractmethod
    def answer(self) -> int | None:
        """The design to report as the best; None only until a run has succeeded."""

    @abstractmethod
    def front(self) -> Ints:
        """The designs to report as the trade-offs."""

    @abstractmethod
    def as_answer(self, design: int) -> Answer:
        """For a design of which some run has succeeded."""

    @abstractmethod
    def runs_by_case(self, design: int) -> Ints:
        """For each case, the design's run, or -1 if none has been asked or added."""

    @abstractmethod
    def governing(self, design: int) -> Ints:
        """For each objective and then each constraint, the case in which it is worst, or -1 if
        the case makes no difference."""

    def cases(self, design: int) -> list[dict[str, Any]]:
        """What `Best.cases` has. By default, each case's values are those of its one run."""
        runs, conditions, cases = self.runs, self.conditions, []
        for case, run in enumerate(self.runs_by_case(design) if conditions.case_names else ()):
            fitness = np.full(runs.goal.n_objectives, np.nan)
            constraints, status = np.full(runs.goal.n_constraints, np.nan), "missing"
            if run >= 0 and runs.status[run] >= TOLD:
                fitness, constraints = runs.fitness[run], runs.constraints[run].copy()
                status = "failed" if np.isnan(fitness[0]) else "ok"
            cases.append(
                {
                    "params": conditions.params(case),
                    "fitness": as_one(fitness),
                    "constraints": constraints,
                    "id": None if status == "missing" else int(run),
                    "status": status,
                }
            )
        return cases

    def missing_evidence(self) -> str | None:
        """What the answer lacks for its values to be proven, in words; None if nothing.

        The words begin in lower case and have no full stop, since they go into a message.
        """
        best = self.answer()
        statuses = [] if best is None else [case["status"] for case in self.cases(best)]
        faults = []
        for status, verb in (("failed", "failed"), ("missing", "has not been run")):
            if cases := [case for case, each in enumerate(statuses) if each == status]:
                named = "; ".join(map(self.conditions.label, cases[:3]))
                named += "; ..." if len(cases) > 3 else ""
                faults.append(f"{verb} in {len(cases):,} of {len(statuses):,} cases ({named})")
        return f"the best design {' and '.join(faults)}" if faults else None

    @abstractmethod
    def design_of(self, run: int) -> int: ...

    def row_of(self, design: int) -> Floats:
        return np.asarray(self.designs.rows[design])

    def designs_of(self, runs: Ints) -> Floats:
        """The row of each run's design, with nominal values."""
        if not self.conditions.scatter:
            return self.conditions.designs_of(self.runs.rows[runs])
        return self.designs.rows[[self.design_of(run) for run in runs.tolist()]]

    @abstractmethod
    def runs_spent(self, n_designs: Floats) -> Floats:
        """The runs that had been told when so many designs had been paid for."""

    # Storing.

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Its keys in a checkpoint, which every later release reads."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None: ...

    @abstractmethod
    def reopen(self, rows: Floats, designs: Floats, pending: Ints) -> None:
        """Gives a new plan a run for each row, in order. Only the `pending` ones are wanted."""

    def appendix(self) -> dict[str, Any]:
        """What it needs beyond its `state` to go on bit for bit. Only this code reads it."""
        return {}

    def restore_appendix(self, appendix: dict[str, Any]) -> None:  # noqa: B027
        """It is not called if other code stored it."""


class SingleRuns(Plan):
    """One run for each design, whose result is the design's value and all the evidence it needs.

    A design and its run have the same row, status, values and id, so one table serves both.
    """

    def __init__(self, conditions: Conditions, goal: Goal) -> None:
        self.conditions = conditions
        self.runs = Table(len(conditions.space.names), goal)
        self.designs = Designs(conditions.design, self.runs)

    def tell(self, ids: Ints, results: Results) -> None:
        self.runs.record(ids, results, TOLD)
        self.designs.update(ids)

    def add(
        self, rows: Floats, designs: Floats, results: Results, against_rules: Flags, status: int
    ) -> Ints:
        ids = self.designs.enter(rows)
        self.runs.against_rules.update(ids[against_rules].tolist())
        self.designs.update(self.runs.record_first(ids, results, status))
        return ids

    def mark_against_rules(self, ids: Ints) -> None:
        self.runs.against_rules = set(ids.tolist())
        self.designs.renew()

    def answer(self) -> int | None:
        return self.designs.best()

    def front(self) -> Ints:
        return self.designs.front()

    def as_answer(self, design: int) -> Answer:
        runs, feasible = self.runs, bool(self.runs.feasible(np.array([design]))[0])
        return Answer(
            design, runs.fitness[design].copy(), runs.constraints[design].copy(), feasible
        )

    def runs_by_case(self, design: int) -> Ints:
        return np.array([design])

    def governing(self, design: int) -> Ints:
        return np.full(self.designs.n_objectives + self.designs.n_constraints, -1)

    def design_of(self, run: int) -> int:
        return run

    def runs_spent(self, n_designs: Floats) -> Floats:
        return n_designs

    def state(self) -> dict[str, Any]:
        return {"runs": self.runs.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.runs.restore(state["runs"])
        self.designs.renew()

    def reopen(self, rows: Floats, designs: Floats, pending: Ints) -> None:
        known = len(self.runs)
        self.runs.reopen(self.designs.enter(rows)[known:], pending)


class StagedPlan(Plan):
    """Several runs to a design, in stages, each of which is chosen on the results of the last.

    The designs have a table of their own. The values that the search sees there may be estimates,
    and may be revised. A design is *confirmed* once it has all the runs that an answer needs.
    Every method here only queues runs; the engine hands them out.

    Attributes, which the engine sets before each `advance`:
        room: The runs that the budget has left beyond the pending ones.
        has_start: Whether the user has given an `x0`, which is then the first design.
    """

    room: int = sys.maxsize
    has_start: bool = False

    @abstractmethod
    def start_next(self) -> None:
        """Begins the first design that the search has queued."""

    @abstractmethod
    def advance(self) -> None:
        """Weighs the stages that have ended: each leads to another, or to values for the search."""

    @abstractmethod
    def revive(self) -> Ints:
        """Queues those designs from elsewhere that are worth the runs they lack, once."""

    @abstractmethod
    def affords_a_design(self, room: int) -> bool:
        """Whether so many runs pay for a new design, and for confirming the answer after it."""

    @abstractmethod
    def fill(self, count: int) -> bool:
        """Queues up to `count` runs that the best designs lack. Returns whether there were any."""

    # These suit a plan that confirms every design before the search sees it.

    def needs_results(self) -> bool:
        """Whether it would choose a design's runs much better after the next results."""
        return False

    def widen(self, count: int) -> int:
        """A batch has so many places left. Gives the designs under way those that would serve
        them better than a new design, and returns how many new ones the rest has room for."""
        return 1

    def recheck(self) -> None:
        """Queues the runs that a design needs since revised values have made it the leader."""

    def unconfirmed(self) -> int | None:
        """A design that the search takes for its answer, without the proof."""
        return None

    def contender(self, room: float = np.inf) -> int | None:
        """The best design that is neither confirmed nor shown by its runs to have lost, among those
        that so many more runs can confirm."""
        return None

    def confirmation_is_due(self) -> bool:
        """Whether so much has been spent since the last one that a kill would lose too much."""
        return False

    def confirm(self, design: int) -> None:
        """Runs it until it is confirmed, or has lost."""

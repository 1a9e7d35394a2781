"""The plan that runs the search's designs as drawn, and refines the best of them under scatter."""

from typing import Any

import attrs
import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..cases.terms import require_usual_terms
from ..designs.plan import Answer, StagedPlan, as_one
from ..numerics.threads import one_thread
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..runs.results import Results
from ..runs.table import QUEUED, TOLD
from . import answers, basins, checks
from .analysis import Analysis
from .estimate import Estimate
from .ledger import Ledger
from .neighbourhood import Neighbourhood
from .nominal import NominalValues
from .refinement import Refinement, Room
from .settings import SCATTER


class ScatterPlan(StagedPlan):
    """The search sees nominal values only. The answer is among the designs with an `Estimate`.

    Attributes:
        room: The runs that the budget has left, which the engine keeps up to date.
    """

    def __init__(self, conditions: Conditions, goal: Goal, rng: np.random.Generator) -> None:
        self.conditions, self.goal, self._rng = conditions, goal, rng
        self.ledger = Ledger(conditions, goal)
        self.runs, self.designs = self.ledger.runs, self.ledger.designs
        self.room = 0
        self._nominal = NominalValues(self.ledger)
        self._estimates: dict[int, Estimate] = {}
        self._refinements: list[Refinement] = []
        self._unreviewed: list[int] = []  # runs that the answer has yet to be held to
        self._watched = (-1, 0)  # the contender, and the designs that were told when it got there

    @property
    def least_budget(self) -> int:
        return self.ledger.n_cases

    def advice(self, budget: int | None) -> str | None:
        return basins.advice(self.ledger, budget)

    # The search's designs.

    def start_next(self) -> None:
        self._nominal.start_next()

    def revive(self) -> Ints:
        return np.empty(0, dtype=np.int64)

    def affords_a_design(self, room: int) -> bool:
        return room >= self.ledger.n_cases

    # Refining.

    @property
    def refinement(self) -> Refinement | None:
        """The one that is under way."""
        return next((each for each in self._refinements if not each.over), None)

    @property
    def n_refinements(self) -> int:
        return len(self._refinements)

    def contender(self, room: float = np.inf) -> int | None:
        """The design that the next refinement would start from."""
        rows = self.designs.rows
        visited = [row for each in self._refinements for row in (rows[each.start], each.design)]
        to_beat = answers.cost_to_beat(self.ledger, self._estimates)
        return basins.contender(self.ledger, np.array(visited), to_beat)

    def contender_is_still(self) -> bool:
        """Whether the search has stopped moving it."""
        (design, since), settings = self._watched, SCATTER.schedule
        patience = settings.patience + settings.patience_per_variable * self.designs.space.dimension
        if design < 0 or self.designs.n_told - since < patience:
            return False
        return bool(self.designs.feasible(np.array([design]))[0])

    def _watch(self) -> None:
        design, points = self.contender(), self.designs.points
        before, _ = self._watched
        if design is None:
            self._watched = -1, 0
            return
        alike = before >= 0 and len(set(self.designs.feasible(np.array([design, before])))) == 1
        moved = np.abs(points[design] - points[before]).max(initial=0)
        if not alike or moved > SCATTER.schedule.still:
            self._watched = design, self.designs.n_told

    def confirm(self, design: int) -> None:
        """Begins a refinement."""
        self._refinements.append(Refinement(design, self.designs.rows[design].copy()))
        self._watched = -1, 0

    def refine(self, refinement: Refinement, room: Room) -> None:
        """Queues its next round. A round that needs no run is weighed at once."""
        with one_thread(), np.errstate(all="ignore"):
            refinement.propose(self.ledger, room, self._rng)
        self._weigh(refinement)

    def lacks_builds(self) -> bool:
        """Whether the answer is proven on so few builds of its own that more are worth making."""
        answer = self.answer()
        if answer is None or not self._estimate_of(answer).feasible:
            return False
        if self.ledger.owners.count(answer) >= self.ledger.n_cases + SCATTER.evidence.own_builds:
            return False
        around = Neighbourhood(self.ledger, self.designs.rows[answer])
        return bool(checks.spare(around, 1, np.random.default_rng(0)))

    def fill(self, count: int) -> bool:
        """Random builds of the design that is being refined, or else of the answer."""
        refinement, answer = self.refinement, self.answer()
        if answer is None:
            return False
        before = len(self.runs.queued)
        if refinement and refinement.sample:  # which has counted on the whole budget
            builds = -(-count // self.ledger.n_cases)
            refinement.awaited += refinement.sample.draw(self.ledger, builds, self._rng).tolist()
        if len(self.runs.queued) > before:
            return True
        design = refinement.design if refinement else self.designs.rows[answer]
        wanted = checks.spare(Neighbourhood(self.ledger, design), count, self._rng)
        runs = checks.queue(self.ledger, wanted)
        if not (refinement and refinement.awaited):
            self._unreviewed += runs
        return len(self.runs.queued) > before

    # From runs to designs.

    def tell(self, ids: Ints, results: Results) -> None:
        self._require_usual_terms(self.runs.rows[ids], results)
        self.runs.record(ids, results, TOLD)

    def _require_usual_terms(self, rows: Floats, results: Results) -> None:
        if self.ledger.n_cases > 1:  # with one, reading the results has seen to that
            require_usual_terms(self.conditions, self.runs, rows, results)

    def add(
        self, rows: Floats, designs: Floats, results: Results, against_rules: Flags, status: int
    ) -> Ints:
        self._require_usual_terms(rows, results)
        owners = self.ledger.enter_aside(designs)
        ids = self.ledger.enter_runs(rows, owners)
        self.runs.against_rules.update(ids[against_rules].tolist())
        new = self.runs.record_first(ids, results, status)
        self._nominal.welcome(np.unique(owners))
        # They may come by the thousand, and only a build that fails can take a proof away.
        if any(each.feasible for each in self._estimates.values()):
            self._unreviewed += new[~self.runs.feasible(new)].tolist()
        return ids

    def advance(self) -> None:
        if self._nominal.advance() and not self.refinement:
            self._watch()
        if (refinement := self.refinement) and refinement.awaited:
            self._weigh(refinement)
        if self._review_is_due():
            self._unreviewed = []
            self._review()

    def _review_is_due(self) -> bool:
        runs = self._unreviewed
        if not runs or not self._are_in(runs):
            return False
        enough = len(runs) >= SCATTER.schedule.spare or not self.room
        return enough or not self.runs.feasible(np.array(runs)).all()

    def _are_in(self, runs: list[int]) -> bool:
        """A run that was withdrawn will never come."""
        status = self.runs.status[runs]
        return bool(((status >= TOLD) | (status < QUEUED)).all())

    def _weigh(self, refinement: Refinement) -> None:
        if self._are_in(refinement.awaited):
            with one_thread(), np.errstate(all="ignore"):
                refinement.weigh(self.ledger, self._estimates, self.room)

    def _review(self) -> None:
        answer = self.answer()
        if answer is None or answer not in self._estimates:
            return
        owner = next((each for each in self._refinements if each.answer == answer), None)
        if owner is None:  # it is from a checkpoint whose appendix was dropped
            owner = Refinement(answer, self.designs.rows[answer].copy(), answer, over=True)
            self._refinements.append(owner)
        with one_thread(), np.errstate(all="ignore"):
            owner.review(self.ledger, self._estimates, self.room)

    def mark_against_rules(self, ids: Ints) -> None:
        self.runs.against_rules = set(ids.tolist())
        self._nominal.forbid()
        queued = np.array(self.runs.queued, dtype=np.int64)
        self.runs.withdraw(queued[~self.ledger.keep_the_rules(self.ledger.builds(queued))])
        for design in self.designs.forbidden.intersection(self._estimates):
            del self._estimates[design]

    # The answer.

    def answer(self) -> int | None:
        """Before any estimate, it is the best by its nominal runs."""
        if self._estimates:
            return answers.best(self.ledger, self._estimates)
        return self._nominal.best()

    def front(self) -> Ints:
        answer = self.answer()
        proven = answer is not None and self.as_answer(answer).feasible
        return np.array([answer] if proven else [], dtype=np.int64)

    def _estimate_of(self, design: int) -> Estimate:
        """Without one, the nominal values stand in, with errors that are not known."""
        return self._estimates.get(design) or self._nominal.as_estimate(design)

    def as_answer(self, design: int) -> Answer:
        runs, estimate = self._nominal.standing_runs(design), self._estimate_of(design)
        answer = answers.as_answer(self.ledger, estimate, runs)
        return answer if design in self._estimates else answer._replace(reliability=None)

    def runs_by_case(self, design: int) -> Ints:
        runs = self.ledger.nominal_runs(design)
        return np.where((runs >= 0) & (self.runs.status[runs] > QUEUED), runs, -1)

    def governing(self, design: int) -> Ints:
        runs = self._nominal.standing_runs(design)
        return answers.governing(self.ledger, self._estimate_of(design), runs)

    def cases(self, design: int) -> list[dict[str, Any]]:
        """Each case has its means over the builds."""
        cases = super().cases(design)
        if estimate := self._estimates.get(design):
            for case, means in zip(cases, estimate.means, strict=False):
                case["fitness"] = as_one(means[:1] * self.goal.signs)
                case["constraints"] = means[1:].copy()
        return cases

    def missing_evidence(self) -> str | None:
        if (design := self.answer()) is None:
            return None
        return super().missing_evidence() or answers.lack(self.ledger, self._estimate_of(design))

    def analysis(self) -> Analysis | None:
        """That of the answer, once it has an estimate."""
        answer = self.answer()
        if answer is None or (estimate := self._estimates.get(answer)) is None:
            return None
        memory = next((each.memory for each in self._refinements if each.answer == answer), {})
        doubt = bool(estimate.doubt) or estimate.sampled
        try:
            with one_thread(), np.errstate(all="ignore"):
                return Analysis(self.ledger, self.designs.rows[answer], memory, doubt)
        except (np.linalg.LinAlgError, ArithmeticError):
            return None

    def design_of(self, run: int) -> int:
        return self.ledger.owners[run]

    def runs_spent(self, n_designs: Floats) -> Floats:
        return np.array([0.0, *self._nominal.runs_spent]).take(n_designs.astype(int))

    # Storing.

    def reopen(self, rows: Floats, designs: Floats, pending: Ints) -> None:
        owners = self.ledger.enter_aside(designs)
        self.runs.reopen(self.ledger.enter_runs(rows, owners), pending)
        self._nominal.reopen(pending)

    def state(self) -> dict[str, Any]:
        estimates = [
            {"design": design, **attrs.asdict(each, recurse=False)}
            for design, each in self._estimates.items()
        ]
        return {
            "runs": self.runs.state(),
            "designs": {
                **self.ledger.table.state(),
                "owners": np.array(self.ledger.owners, dtype=np.int64),
                "attended": sorted(self._nominal.attended),
                "runs_spent": np.array(self._nominal.runs_spent, dtype=np.int64),
                "estimates": estimates,
            },
        }

    def restore(self, state: dict[str, Any]) -> None:
        designs = state["designs"]
        self.runs.restore(state["runs"])
        self.ledger.table.restore(designs)
        self.designs.renew()
        self.ledger.owners = designs["owners"].tolist()
        self._nominal.attended = set(designs["attended"])
        self._nominal.runs_spent = designs["runs_spent"].tolist()
        for stored in map(dict, designs["estimates"]):
            design = stored.pop("design")
            self._estimates[design] = Estimate(**stored)

    def appendix(self) -> dict[str, Any]:
        return {
            "refinements": self._refinements,
            "unreviewed": self._unreviewed,
            "watched": self._watched,
        }

    def restore_appendix(self, appendix: dict[str, Any]) -> None:
        self._refinements, self._unreviewed = appendix["refinements"], appendix["unreviewed"]
        self._watched = appendix["watched"]

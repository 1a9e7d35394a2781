"""The plan that runs a design on as many seeds as it is asked to, and reports confirmed means."""

from typing import Any

import attrs
import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs import ranking
from ..designs.plan import Answer, Plan
from ..numerics.distributions import clean_trials, least_share
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..runs.results import Results
from ..runs.table import QUEUED, TOLD, Table
from .confirmation import COUNT_CONFIDENCE, Confirmation, Verdict, verdict
from .means import MeanDesigns
from .model import Forecast
from .replications import Replications
from .settings import NOISE

_UNCONFIRMED = "the best design has not yet been confirmed on fresh seeds"
_CENTRES = 4
_LONG_COUNT = 10_000  # runs, of which even a user without a budget should hear


class SeedPlan(Plan):
    """`designs` has plain means. The lowest of those is the luckiest, so it is not the answer: that
    is the design of the latest confirmation which has passed, or else of the latest.

    Attributes:
        centres: The designs that a model last took for the best.
    """

    settings = NOISE.confirmation
    designs: MeanDesigns

    def __init__(self, conditions: Conditions, goal: Goal) -> None:
        self.conditions, self.goal, self.n_cases = conditions, goal, conditions.n_cases
        self.runs = Table(len(conditions.space.names), goal, terms_by_case=self.n_cases > 1)
        self.designs = MeanDesigns(conditions, self.runs)
        self.replications: Replications = self.designs.replications
        self.confirmations: list[Confirmation] = []
        self.centres: list[int] = []
        self._verdicts: dict[int, Verdict | None] = {}  # by their place, until results come

    @property
    def least_budget(self) -> int:
        return self.n_cases

    def advice(self, budget: int | None) -> str | None:
        each = f" in each of {self.n_cases:,} cases" * (self.n_cases > 1)
        if reliability := self.goal.reliability:
            needed = clean_trials(reliability) * self.n_cases
            enough = needed + self.n_cases * 5 * (self.designs.space.dimension + 1)
            if (budget or _LONG_COUNT) >= enough:
                return None
            remedy = "lower the reliability, or leave it out so that limits apply to the means"
            if budget:
                remedy = f"raise max_evaluations from {budget:,} to {2 * needed:,} or so, {remedy}"
            return (
                f"a reliability of {reliability:g} over seeds takes {clean_trials(reliability):,} "
                f"clean runs{each} to show, beside those of the search, and no answer is called "
                f"feasible without them; {remedy}"
            )
        least = self.settings.least * self.n_cases
        if budget and self.goal.n_constraints and budget < least:
            return (
                f"max_evaluations is {budget:,}, but confirming a noisy answer takes about "
                f"{self.settings.least} runs{each}, beside those of the search; raise it"
            )
        return None

    # From designs to runs.

    def queue(self, designs: Ints, seeds: Ints) -> None:
        """A replication of each design, on the seed at its position."""
        self.designs.begin(designs)
        self.runs.enter(self.conditions.in_every_case(self.designs.rows[designs], seeds))
        self.replications.place_new_runs()

    def repeat(self, design: int, count: int, rng: np.random.Generator) -> None:
        self.queue(np.full(count, design), self.fresh_seeds(count, rng))

    def fresh_seeds(self, count: int, rng: np.random.Generator) -> Ints:
        seeds: dict[int, None] = {}
        while len(seeds) < count:
            drawn = rng.integers(1, 2**31, count - len(seeds)).tolist()
            seeds |= {seed: None for seed in drawn if seed not in self.replications.used_seeds}
        return np.array(list(seeds), dtype=np.int64)

    # From runs to designs.

    def tell(self, ids: Ints, results: Results) -> None:
        self.runs.record(ids, results, TOLD)
        self.designs.note(ids)
        self._verdicts.clear()

    def add(
        self, rows: Floats, designs: Floats, results: Results, against_rules: Flags, status: int
    ) -> Ints:
        self.designs.begin(self.designs.enter(designs))
        ids = self.runs.enter(rows)
        self.replications.place_new_runs()
        self.runs.against_rules.update(ids[against_rules].tolist())
        self.designs.note(self.runs.record_first(ids, results, status))
        self.designs.take_up()
        self.designs.forbid(np.unique(self.designs.find(designs)))
        self._verdicts.clear()
        return ids

    def mark_against_rules(self, ids: Ints) -> None:
        self.runs.against_rules = set(ids.tolist())
        self.designs.forbid(np.unique(self.replications.designs))
        queued = np.array(self.runs.queued, dtype=np.int64)
        futile = [self.design_of(run) in self.designs.forbidden for run in queued.tolist()]
        self.runs.withdraw(queued[np.array(futile, dtype=bool)])
        self._verdicts.clear()

    # The answer.

    def verdict(self, place: int) -> Verdict | None:
        """That of a confirmation, once it is over."""
        if place not in self._verdicts:
            confirmation = self.confirmations[place]
            if not confirmation.is_over(self.replications):
                return None
            found = self._judge(confirmation)
            if not (found and found.feasible) and not self.goal.reliability:
                others = map(self._judge, confirmation.fallbacks())
                found = next((other for other in others if other and other.feasible), found)
            self._verdicts[place] = found
        return self._verdicts[place]

    def _judge(self, confirmation: Confirmation) -> Verdict | None:
        if confirmation.designs[-1] in self.designs.forbidden:
            return None
        noise, reliability = (self.designs.noisy, self.designs.deviations), self.goal.reliability
        return verdict(confirmation, self.replications, *noise, reliability, self.settings)

    def confirmed(self) -> Verdict | None:
        """The verdict that names the answer, if any does. It is never chosen for its value."""
        latest: tuple[Confirmation, Verdict] | None = None
        for place in reversed(range(len(self.confirmations))):
            if found := self.verdict(place):
                latest = latest or (self.confirmations[place], found)
                if not self.has_limits:
                    break
                if found.feasible:
                    return found
        if latest is None:
            return None
        confirmation, found = latest
        if confirmation.forecast or (confirmation.final and self.designs.noisy.any()):
            return found
        # It was a mere check for noise, and the search may have moved on.
        return found if not self.centres and found.design == self.designs.best() else None

    @property
    def has_limits(self) -> bool:
        return bool(self.goal.n_constraints or self.goal.reliability)

    def centre_on(self, design: int) -> None:
        """Takes note of the model's best design. Earlier ones stand in until it has run."""
        self.centres = [*self.centres[-_CENTRES:], design]

    def answer(self) -> int | None:
        if found := self.confirmed():
            return found.design
        for design in reversed(self.centres):
            if self.designs.cost[design] < np.inf and design not in self.designs.forbidden:
                return design
        # Of runs from elsewhere, the design that was last repeated is likelier than the luckiest.
        owners = self.replications.designs
        is_repeated = np.bincount(owners)[owners] >= self.settings.least_last
        repeated = owners[is_repeated & (self.designs.cost[owners] < np.inf)]
        if (
            self.designs.noisy.any()
            and len(repeated)
            and repeated[-1] not in self.designs.forbidden
        ):
            return int(repeated[-1])
        if (best := self.designs.best()) is not None:
            return best
        successes = [run for run in self.runs.order if not np.isnan(self.runs.fitness[run, 0])]
        return self.design_of(min(successes)) if successes else None

    def front(self) -> Ints:
        best = self.answer()
        return np.array([best] if best is not None and self.as_answer(best).feasible else [], int)

    def _estimate(self, design: int) -> Verdict:
        """Its confirmation's, if it is the answer. Otherwise plain means, which prove no limit."""
        found = self.confirmed()
        if found and found.design == design:
            return found
        numbers = self.replications.of([design])
        [means], [errors] = self.designs.estimates(np.array([design]))
        complete = not np.isnan(means[self.replications.columns.by_case]).any()
        feasible = complete and not self.has_limits and design not in self.designs.forbidden
        count = self.replications.clean(numbers) if self.goal.reliability else None
        return Verdict(design, means, errors, feasible, count)

    def as_answer(self, design: int) -> Answer:
        found, columns = self._estimate(design), self.replications.columns
        values, errors = columns.values_of(found.means, found.errors)
        if not self.designs.has_repeats:  # 0 would say that the values are exact
            errors = np.full(len(errors), np.nan)
        run = self._governing_run(design, found.means[columns.by_case])
        share = found.clean[0] / found.clean[1] if found.clean and found.clean[1] else None
        fitness = values[:1] * self.goal.signs
        return Answer(run, fitness, values[1:], found.feasible, errors[:1], errors[1:], share)

    def _governing_run(self, design: int, by_case: Floats) -> int:
        runs = self.runs_by_case(design)
        sound = (runs >= 0) & ~np.isnan(self.runs.fitness[runs, 0])
        return int(runs[sound][ranking.governing(by_case[sound, :1], by_case[sound, 1:])])

    def runs_by_case(self, design: int) -> Ints:
        """In each case its first success, which no value has chosen, or else any other run."""
        runs = self.replications.runs[self.replications.of([design])]
        if not len(runs):
            return np.full(self.n_cases, -1)
        status = np.where(runs >= 0, self.runs.status[runs], QUEUED)
        succeeded = (status >= TOLD) & ~np.isnan(self.runs.fitness[runs, 0])
        ranks = np.sum([status > QUEUED, status >= TOLD, succeeded], axis=0)
        best = ranks.argmax(axis=0), np.arange(self.n_cases)
        return np.where(ranks[best] > 0, runs[best], -1)

    def cases(self, design: int) -> list[dict[str, Any]]:
        """With the means of each case, and the id of one of its runs."""
        cases, found = super().cases(design), self._estimate(design)
        by_case = self.replications.columns.cases_of(found.means)
        for case, means in zip(cases, by_case, strict=False):
            case["fitness"] = float(means[0] * self.goal.signs[0])
            case["constraints"] = means[1:]
        return cases

    def governing(self, design: int) -> Ints:
        columns = self.replications.columns
        by_case = np.nan_to_num(self._estimate(design).means[columns.by_case], nan=-np.inf)
        return np.where((by_case != by_case[0]).any(axis=0), by_case.argmax(axis=0), -1)

    def missing_evidence(self) -> str | None:
        best = self.answer()
        if best is None or (missing := super().missing_evidence()):
            return None if best is None else missing
        found, limits = self._estimate(best), self.replications.columns.limits
        if found.feasible or best in self.designs.forbidden:
            return _UNCONFIRMED if self.designs.noisy.any() and not self.confirmed() else None
        if found.clean and (reliability := self.goal.reliability):
            clean, count = found.clean
            return (
                f"the best design met all limits on {clean:,} of {count:,} seeds, which shows a "
                f"reliability of only {least_share(clean, count, COUNT_CONFIDENCE):.4g} with 95% "
                f"confidence; {reliability:g} takes at least {clean_trials(reliability):,} clean "
                "runs that did not choose it"
            )
        if (found.means[limits] > 2 * found.errors[limits]).any():
            return None  # it is shown to be infeasible
        if not self.confirmed():
            return _UNCONFIRMED
        return "the best design is too near a limit to be shown feasible with 95% confidence"

    def design_of(self, run: int) -> int:
        return self.replications.design_of(run)

    def runs_spent(self, n_designs: Floats) -> Floats:
        return np.array([0.0, *self.designs.runs_spent]).take(n_designs.astype(int))

    # Storing.

    def reopen(self, rows: Floats, designs: Floats, pending: Ints) -> None:
        self.designs.reopen(designs, pending)
        self.runs.reopen(self.runs.enter(rows), pending)
        self.replications.place_new_runs()

    def state(self) -> dict[str, Any]:
        confirmations = [
            attrs.asdict(each, recurse=False) | {"forecast": each.forecast and list(each.forecast)}
            for each in self.confirmations
        ]
        own = {"confirmations": confirmations, "centres": self.centres}
        return {"runs": self.runs.state(), "designs": self.designs.state() | own}

    def restore(self, state: dict[str, Any]) -> None:
        self.runs.restore(state["runs"])
        self.designs.restore(state["designs"])
        self.centres = state["designs"]["centres"]
        self.confirmations = [
            Confirmation(**each | {"forecast": each["forecast"] and Forecast(*each["forecast"])})
            for each in state["designs"]["confirmations"]
        ]

"""What the outer layer may know of an optimizer, beyond what its users may."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import search
from ..basics.types import Flags, Floats, Ints
from ..basics.user_errors import unshielded
from ..designs.designs import Designs
from ..designs.plan import Answer
from ..problem.case_rules import RulesInEveryCase
from ..problem.repair import repaired
from ..runs.results import Score, read_results
from ..runs.table import TOLD, Table
from ..variation.filling import space_filling
from . import state
from .optimizer import Optimizer
from .reopening import Row, reopen

if TYPE_CHECKING:
    from ..scatter.analysis import Analysis


def _unknown_rules(design: Any) -> float:
    """Stands in for a user's own rules where a run is only read."""
    return 0.0


class Internals:
    def __init__(self, optimizer: Optimizer) -> None:
        self._engine = optimizer._engine
        self._runs = optimizer._runs
        self._plan = optimizer._plan
        self.space = optimizer._space  # of the runs' rows, which have the conditions among them
        self.conditions, self.goal = self._plan.conditions, optimizer._goal
        # The most runs in a generation: without a batch, each of its designs may take every case.
        runs_each = 1 if optimizer.batch else self.conditions.n_cases
        self.batch = optimizer._search.generation_size * runs_each
        self.strategy = search.own_strategy(self._engine.algorithm)

    @property
    def first_look(self) -> float:
        """How many designs must fail before it can be the solver's fault, and not a region's."""
        return self._engine.search.first_look

    @staticmethod
    def blank(settings: dict[str, Any], aids: dict[str, Any] | None = None) -> Optimizer:
        """A new optimizer for those who only read a run. A user's own code gets stand-ins."""
        settings, aids = dict(settings), aids or {}
        stored = {
            "named": settings.pop("named"),
            "settings": settings,
            "aids": aids,
            "rules": _unknown_rules if aids.get("rules") else None,
            "strategy": search.stand_in(settings["algorithm"]),
        }
        return Optimizer(**state.arguments_of(stored))

    @staticmethod
    def load(path: str | os.PathLike[str], like: Optimizer) -> Optimizer:
        """Opens a checkpoint, and gives it the code and the `aids` of `like`."""
        inside, rules = Internals(like), state.own_rules(like._engine)
        given = {"strategy": inside.strategy, "rules": rules, "aids": inside.aids()}
        return Optimizer._load(path, given, review=rules is not _unknown_rules)

    def anew(self) -> Optimizer:
        """The optimizer as it was first made, but with today's budget and target."""
        return Optimizer(**state.arguments_of(state.state_of(self._engine)))

    @unshielded
    def space_filling(self, count: int, seed: int) -> Floats:
        """So many designs that fill the space and keep the rules, whatever has been run."""
        space = self.conditions.design
        designs = Designs(space, Table(len(space.names), self.goal))
        if rules := self._plan.designs.rules:
            designs.keep_to(rules)
        return space_filling(designs, count, np.random.default_rng(seed))

    def settings(self) -> dict[str, Any]:
        """What defines the search, as JSON data."""
        return {**state.settings_of(self._engine), "named": self.space.named}

    def aids(self) -> dict[str, Any]:
        """What steers the search but leaves its results valid, as JSON data."""
        return state.aids_of(self._engine)

    def outstanding(self, number: int) -> Floats | None:
        """The row with this id, if it was asked and not yet told."""
        return self._runs.rows[number] if number in self._runs.pending else None

    def reopen(
        self,
        rows: Mapping[int, Row],
        outstanding: Collection[int],
        nominal: Mapping[int, Mapping[str, float]] | None = None,
    ) -> bool:
        """Gives a new optimizer's runs these ids, if it can, and makes some of them outstanding."""
        return reopen(self._engine, rows, outstanding, nominal or {})

    def has_succeeded(self, number: int) -> bool:
        """Whether there is a run with this id, and it has values."""
        return 0 <= number < len(self._runs) and not np.isnan(self._runs.fitness[number, 0])

    def scores(self, fitness: Any, constraints: Any, count: int, rows: Any = None) -> list[Score]:
        """What `add` would make of these arguments, where `rows` is its X as the user gave it."""
        results = read_results(self._runs.expected, fitness, constraints, count, rows)
        scores = []
        for line, objectives in enumerate(results.fitness.tolist()):
            # A failure has one NaN, however many objectives there are.
            several = len(objectives) > 1 and not np.isnan(objectives[0])
            value = tuple(objectives) if several else objectives[0]
            terms, parts = None, results.parts[line] if results.parts else None
            if self._runs.goal.combine:  # the parts would only repeat the terms
                first = parts[0] if parts and np.isfinite(value) else None
                terms, parts = first and first[1], None
            scores.append(Score(value, results.constraints[line].tolist(), terms, parts))
        return scores

    @unshielded
    def adopt(self, rows: Floats, scores: Sequence[Any], designs: Floats | None = None) -> None:
        """Like `add`, for results that this run paid for, asked by this optimizer or not."""
        self.space.check(rows)
        designs = self.conditions.designs_of(rows) if designs is None else designs
        results = read_results(self._runs.expected, scores, None, len(rows))
        self._engine.add(rows, designs, results, TOLD)

    @unshielded
    def rule_margins(self, rows: Floats) -> Floats:
        """A row for each design, of what a user's own `rules` give; empty rows without any."""
        return self._engine.own_margins(self.conditions.designs_of(rows))

    @unshielded
    def breaks_rules(self, rows: Floats) -> Flags:
        """Whether each run, as built and in its own case, breaks any rule."""
        rules = self._plan.designs.rules
        if rules is None:
            return np.zeros(len(rows), dtype=bool)
        of_runs = rules.of_runs if isinstance(rules, RulesInEveryCase) else rules
        return np.asarray((of_runs.of_rows(rows) > 0).any(axis=1))

    def rows_of(self, runs: Ints) -> Floats:
        return self._runs.rows[runs]

    @property
    def rule_columns(self) -> tuple[int, ...]:
        """The constraints that are a study's rules, and so need no solver."""
        rules = self._plan.designs.rules
        return rules.columns if rules else ()

    def designs_of(self, runs: Ints) -> Floats:
        """For each of these ids, the row of its design, with nominal values."""
        return self._plan.designs_of(runs)

    def nominal(self, runs: Ints) -> list[dict[str, float]]:
        """For each of these ids, the values that its design has where its row has those built."""
        if not self.conditions.scatter:
            return [{} for _ in runs]
        return list(map(self.conditions.nominal, self._plan.designs_of(runs)))

    def costs(self, rows: Floats) -> Floats:
        """What each run takes of the budget."""
        return self.conditions.shares.take(self.conditions.levels_of(rows))

    def affordable(self, rows: Floats, besides: float = 0.0) -> int:
        """How many of these runs, from the first on, the budget has left `besides` so much more."""
        if self._engine.budget is None:
            return len(rows)
        left = self._engine.budget - self.spent - besides
        return int(np.searchsorted(self.costs(rows).cumsum(), left + 1e-9))  # shares are rounded

    @property
    def spent(self) -> float:
        """How much of the budget is used. With levels, that is in runs of the last."""
        return self._plan.spent

    @unshielded
    def within_rules(self, designs: Floats, fallbacks: Floats) -> Floats:
        """Each design, or a near one if it breaks the rules. Of the `fallbacks`, those that keep
        them are where the way back from a hopeless one begins."""
        space, rules = self.conditions.design, self._plan.designs.rules
        if not rules:
            return designs
        known, designs = space.to_unit(fallbacks), designs.copy()
        known = np.vstack([rules.anchor, known[rules.allowed(known)]])
        broken = (rules.of_rows(designs) > 0).any(axis=1)
        points = repaired(rules, space.to_unit(designs[broken]), known, np.random.default_rng(0))
        designs[broken] = space.from_unit(points)
        return designs[(rules.of_rows(designs) <= 0).all(axis=1)]

    def designs_and_cases(self, runs: Ints) -> tuple[Ints, Ints]:
        """For each of these ids, the number of its design, and its case as `conditions` counts."""
        designs = np.array([self._plan.design_of(run) for run in runs.tolist()], dtype=np.int64)
        return designs, self.conditions.cases_of(self._runs.rows[runs])

    def cases(self, run: int) -> list[dict[str, Any]]:
        """What `Best.cases` has, for the design of any run, such as one of the front."""
        return self._plan.cases(self._plan.design_of(run))

    def answer(self, run: int) -> Answer:
        """What `Best` would say of the design of this successful run."""
        return self._plan.as_answer(self._plan.design_of(run))

    def governing(self, run: int) -> list[int | None]:
        """For each objective and then each constraint, the case in which the design of this
        successful run is worst. None where the case makes no difference."""
        cases = self._plan.governing(self._plan.design_of(run))
        return [None if case < 0 else case for case in cases.tolist()]

    def scatter_analysis(self) -> "Analysis | None":
        """What the model of the builds says of the best design, if there is one."""
        if not self.conditions.scatter:
            return None
        from ..scatter.plan import ScatterPlan

        return self._plan.analysis() if isinstance(self._plan, ScatterPlan) else None

    def missing_evidence(self) -> str | None:
        """What the best design lacks for its values to be proven, in words; None if nothing."""
        return self._plan.missing_evidence()

    @property
    def seems_noisy(self) -> bool:
        """Whether the runs have shown noise that the user has not declared."""
        return self._engine.noise_watch.finding is not None

    def unresolved(self) -> list[str]:
        """The variables whose bounds are so wide that the best value is lost in their rounding."""
        return self._engine.unresolved()

    @unshielded
    def frozen(self) -> list[str]:
        """The variables that rules too tight to follow have kept from moving."""
        return self._engine.frozen()

    @unshielded
    def out_of_designs(self) -> bool:
        """Whether no further design can be found, be there none or not."""
        return self._engine.out_of_designs()

"""Choosing the plan, the search and the engine that a problem's conditions call for."""

from typing import Any

import attrs
import numpy as np

from .. import search
from ..basics.types import Floats
from ..cases.plan import CasePlan
from ..cases.screening import ScreeningPlan
from ..designs.plan import SingleRuns
from ..noise.plan import SeedPlan
from ..noise.search import NoisySearch
from ..problem.case_rules import RulesInEveryCase
from ..problem.conditions import Conditions
from ..problem.goal import USUAL_RELIABILITY, Goal
from ..problem.rules import Rules
from ..scatter.plan import ScatterPlan
from .engine import Engine
from .levels import level_engine
from .noisy import NoisyEngine
from .refining import RefiningEngine
from .staged import StagedEngine


def goal_under(conditions: Conditions, goal: Goal) -> Goal:
    """The goal with its defaults for these conditions, if it makes sense under them."""
    if goal.over_cases != "worst" and not conditions.case_names:
        raise ValueError(
            f"over_cases={goal.over_cases!r} needs cases among the bounds, "
            "as in {'load': Cases([800, 1200]), ...}"
        )
    if goal.reliability and not (conditions.scatter or conditions.seeded):
        raise ValueError(
            "reliability is a share of builds or of seeds, so it needs a variable with sigma or "
            "plus_minus, or a Seed()"
        )
    if conditions.scatter and not goal.reliability:
        return attrs.evolve(goal, reliability=USUAL_RELIABILITY)
    return goal


def engine_for(
    conditions: Conditions,
    goal: Goal,
    algorithm: search.Algorithm,
    mode: str,
    seed: int | None,
    rng: np.random.Generator,
    x0: Floats,
) -> Engine:
    _require_support(conditions, goal, algorithm)
    started_with: dict[str, Any] = {"algorithm": algorithm, "seed": seed, "x0": x0}
    if conditions.plain:
        single = SingleRuns(conditions, goal)
        return Engine(single, search.start(algorithm, mode, single.designs, rng), **started_with)

    if conditions.seeded:
        assert isinstance(algorithm, search.AdaptiveDE)
        seeds = SeedPlan(conditions, goal)
        return NoisyEngine(
            plan=seeds, search=NoisySearch(algorithm, mode, seeds, rng), **started_with
        )

    if conditions.scatter:
        refining = ScatterPlan(conditions, goal, rng)
        proposer = search.start(algorithm, mode, refining.designs, rng)
        return RefiningEngine(plan=refining, search=proposer, **started_with)

    if conditions.level_name:
        return level_engine(conditions, goal, mode, rng, **started_with)

    screens = goal.over_cases == "worst" and conditions.n_cases > 1  # a mean needs every case
    plan = (ScreeningPlan if screens else CasePlan)(conditions, goal)
    proposer = search.start(algorithm, mode, plan.designs, rng)
    return StagedEngine(plan=plan, search=proposer, **started_with)


def _require_support(conditions: Conditions, goal: Goal, algorithm: search.Algorithm) -> None:
    """Cases go with everything. Each other kind of condition goes only with cases."""
    kinds = {
        "a Seed": conditions.seeded,
        "scatter (sigma or plus_minus)": conditions.scatter is not None,
        "a Fidelity": conditions.level_name is not None,
    }
    present = [kind for kind, is_present in kinds.items() if is_present]
    if len(present) > 1:
        raise ValueError(
            f"{present[0]} cannot go with {present[1]} in one search; fix one of them for now, "
            "and check the answer against it afterwards"
        )
    if present and goal.n_objectives > 1:
        raise ValueError(
            f"{present[0]} cannot go with several objectives (n_objectives={goal.n_objectives}); "
            "keep one objective, and make the others limits"
        )
    if present and isinstance(algorithm, search.ClassicDE):
        raise ValueError(f"{present[0]} cannot go with ClassicDE; use the default algorithm")


def rules_for(source: Any, conditions: Conditions, goal: Goal) -> Rules:
    if conditions.plain:
        return Rules(source, conditions.space)
    return RulesInEveryCase(source, conditions, goal)

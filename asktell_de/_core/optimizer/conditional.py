"""The plan, the search and the engine for each kind of condition.

A problem without conditions never loads this file, nor the rooms behind it.
"""

from typing import Any

import numpy as np

from .. import search
from ..cases.plan import CasePlan
from ..cases.screening import ScreeningPlan
from ..noise.plan import SeedPlan
from ..noise.search import NoisySearch
from ..problem.conditions import Conditions
from ..problem.goal import Goal
from ..scatter.plan import ScatterPlan
from .engine import Engine
from .levels import level_engine
from .noisy import NoisyEngine
from .refining import RefiningEngine
from .staged import StagedEngine


def engine_under(
    conditions: Conditions, goal: Goal, mode: str, rng: np.random.Generator, **started_with: Any
) -> Engine:
    algorithm = started_with["algorithm"]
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

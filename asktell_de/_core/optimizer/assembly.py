"""Choosing the plan, the search and the engine that a problem's conditions call for."""

from typing import Any

import attrs
import numpy as np

from .. import search
from ..basics.types import Floats
from ..designs.plan import SingleRuns
from ..problem.case_rules import RulesInEveryCase
from ..problem.conditions import Conditions
from ..problem.goal import USUAL_RELIABILITY, Goal
from ..problem.rules import Rules
from .engine import Engine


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

    from .conditional import engine_under  # which is an eighth of a command's start

    return engine_under(conditions, goal, mode, rng, **started_with)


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

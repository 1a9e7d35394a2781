"""What a checkpoint holds, and setting an optimizer up again from it.

It promises the problem, the runs and what is outstanding. The search's own state is an appendix,
which only the code that wrote it reads. docs/checkpoint-format.md describes the keys.
"""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import search
from ..basics.pickling import CheckpointError, stored_classes, with_objects
from ..basics.types import Floats
from ..basics.version import __version__
from ..problem.variables import describe, from_description
from .engine import Engine

# Raise this when the search's state takes another meaning, while all its names stay the same.
SEARCH_REVISION = 1

# The arguments of `Optimizer` that only steer the search, and are attributes of it under the same
# names. One that is listed here is stored, and is passed again on loading.
STEERING = ("tolerance", "radius", "batch")

# These are loaded with the first problem that has conditions, which no other's stamp may show.
_CONDITIONAL_ROOMS = ("cases", "noise", "scatter", "fidelity")

_read_formulas: Callable[[Any], Any]


def read_formulas_with(reader: Callable[[Any], Any]) -> None:
    """A study's rules are stored as text. The core knows no formulas, so the package tells it
    once what makes them from that text."""
    global _read_formulas
    _read_formulas = reader


class Restored(NamedTuple):
    """What a stored optimizer had worked out from its arguments when it was first made."""

    named: bool  # whether functions get a design as a dict
    anchor: Floats  # a point that met the rules; empty without any


# Storing.


def state_of(engine: Engine) -> dict[str, Any]:
    appendix = _appendix_of(engine)
    return {
        "settings": settings_of(engine),
        "named": engine.plan.designs.space.named,
        "strategy": search.own_strategy(engine.algorithm),
        "rules": own_rules(engine),
        "aids": aids_of(engine),
        "max_evaluations": engine.budget,
        "target": engine.target,
        **engine.plan.state(),
        "search": {"stamp": _stamp(engine, appendix), "state": appendix},
    }


def _appendix_of(engine: Engine) -> dict[str, Any]:
    return engine.search.state() | engine.appendix() | {"noise_watch": engine.noise_watch}


def settings_of(engine: Engine) -> dict[str, Any]:
    """What defines the search, as JSON data. A run folder takes any change for another study, so
    a key that a release adds must be left out while it has its default."""
    space, goal = engine.plan.conditions.space, engine.plan.designs.goal
    settings = {
        "variables": {name: describe(variable) for name, variable in space.variables.items()},
        "algorithm": search.describe(engine.algorithm),
        "mode": engine.search.mode,
        "maximize": list(goal.maximize) if goal.n_objectives > 1 else goal.maximize[0],
        "n_constraints": goal.n_constraints,
        "seed": engine.seed,
        "x0": engine.x0.tolist(),
    }
    if goal.n_objectives > 1:
        settings["n_objectives"] = goal.n_objectives
    if goal.combine:
        settings["combine"] = goal.combine
    if goal.over_cases != "worst":
        settings["over_cases"] = goal.over_cases
    if goal.reliability:
        settings["reliability"] = goal.reliability
    return settings


def aids_of(engine: Engine) -> dict[str, Any]:
    """What steers the search but leaves its results valid, as JSON data. Only what is set."""
    designs = engine.plan.designs
    aids = {name: getattr(engine.search, name) for name in STEERING}
    aids["printed"] = engine.plan.conditions.space.printed
    if designs.rules:
        aids["formulas"] = designs.rules.text
        aids["rules"] = own_rules(engine) is not None
        aids["anchor"] = designs.rules.anchor.tolist()
    return {name: value for name, value in aids.items() if value}


def own_rules(engine: Engine) -> Any:
    """The user's function, if the rules are one. Unlike a study's formulas, it is code."""
    rules = engine.plan.designs.rules
    return rules.source if rules and not rules.text else None


def _stamp(engine: Engine, appendix: dict[str, Any]) -> str:
    """It changes with the release, and with any name under which a search is stored."""
    unused = _CONDITIONAL_ROOMS if engine.plan.conditions.plain else ()
    names = repr([sorted(appendix), stored_classes(but_rooms=unused)])
    return f"{__version__}/{SEARCH_REVISION}/{hashlib.sha256(names.encode()).hexdigest()[:16]}"


# Restoring.


def arguments_of(state: dict[str, Any]) -> dict[str, Any]:
    """The arguments with which `Optimizer` makes this one as it was at its start."""
    aids, rules = state["aids"], state["rules"]
    if aids.get("rules") and rules is None:
        raise CheckpointError(
            "the run used rules, which are code and so are not stored; pass them again, as in "
            "Optimizer.load(path, rules=...)"
        )
    if rules is not None and not aids.get("rules"):
        raise CheckpointError("rules were passed, but the run used none of your own")
    if "formulas" in aids:
        rules = _read_formulas(aids["formulas"])
    anchor = aids.get("anchor", aids.get("haven", ()))  # its name in release 0.2

    settings = dict(state["settings"])
    variables = settings.pop("variables")
    return {
        **settings,
        **{name: aids.get(name) for name in STEERING},
        "bounds": {name: from_description(each) for name, each in variables.items()},
        "algorithm": search.rebuild(settings["algorithm"], state["strategy"]),
        "rules": rules,
        "max_evaluations": state.get("max_evaluations"),
        "target": state.get("target"),
        "_printed": aids.get("printed"),
        "_restored": Restored(state["named"], np.array(anchor, dtype=float)),
    }


def resume(engine: Engine, state: dict[str, Any]) -> None:
    """Brings a new engine to where the stored one was: bit for bit if this code stored it, and
    otherwise with a search that is rebuilt from the runs."""
    engine.plan.restore(state)
    stamp, appendix = state["search"]["stamp"], state["search"]["state"]
    if stamp == _stamp(engine, _appendix_of(engine)):
        appendix = with_objects(appendix)
        engine.search.restore(appendix)
        engine.restore_appendix(appendix)
        engine.noise_watch = appendix["noise_watch"]
    else:
        engine.search.rebuild(appendix)

"""Variables of every kind: their columns in a row, and their description as plain data."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs

from .condition_variables import (
    MAX_CASES as MAX_CASES,
    MAX_SEED as MAX_SEED,
    Cases as Cases,
    Fidelity as Fidelity,
    Seed as Seed,
)
from .design_variables import (
    Choice as Choice,
    Deviation as Deviation,
    Integer as Integer,
    Ordered as Ordered,
    Real as Real,
    as_built,
    deviation_of as deviation_of,
    option_index as option_index,
)

Column: TypeAlias = Real | Integer | Ordered | Choice  # what a number in a row may stand for
Condition: TypeAlias = Cases | Seed | Fidelity  # a column that is no part of the design
Variable: TypeAlias = Column | Condition


def as_designed(variable: Variable) -> Variable:
    """The variable without its scatter."""
    if isinstance(variable, Real | Ordered) and deviation_of(variable):
        return attrs.evolve(variable, sigma=None, plus_minus=None)
    return variable


def column_of(variable: Variable) -> Column:
    """What the variable may be in the row of a run. A build may be off its step or past a bound."""
    if isinstance(variable, Condition):
        return variable.column
    return as_built(variable) if isinstance(variable, Real | Ordered) else variable


def describe(variable: Variable) -> dict[str, Any]:
    """The variable as plain data, in the keys of a study file."""
    if isinstance(variable, Real | Ordered) and deviation_of(variable):
        key = "sigma" if variable.sigma else "plus_minus"
        return {**describe(as_designed(variable)), key: getattr(variable, key)}
    if isinstance(variable, Seed):
        return {"seed": True}
    if isinstance(variable, Fidelity):
        return {"fidelity": list(variable.levels), "cost": list(variable.cost)}
    if isinstance(variable, Cases):
        described: dict[str, Any] = {"cases": list(variable.options)}
        if isinstance(variable.cases, dict):  # in a list, since JSON has no numbers as keys
            described["case_values"] = [variable.values_of(name) for name in variable.cases]
        return described
    if isinstance(variable, Choice):
        return {"choices": list(variable.options)}
    if isinstance(variable, Ordered):
        return {"values": list(variable.values)}
    bounds = {"low": variable.low, "high": variable.high}
    if isinstance(variable, Integer):
        return {**bounds, "integer": True}
    step = {"step": variable.step} if variable.step else {}
    return {**bounds, "log": variable.log, **step}


def from_description(data: Mapping[str, Any]) -> Variable:
    if "case_values" in data:
        return Cases(dict(zip(data["cases"], data["case_values"], strict=True)))
    if "cases" in data:
        return Cases(data["cases"])
    if "seed" in data:
        return Seed()
    if "fidelity" in data:
        return Fidelity(data["fidelity"], data["cost"])
    scatter = {key: data.get(key) for key in ("sigma", "plus_minus")}
    if "choices" in data:
        return Choice(data["choices"])
    if "values" in data:
        return Ordered(data["values"], **scatter)
    if data.get("integer"):
        return Integer(data["low"], data["high"])
    return Real(data["low"], data["high"], data["log"], data.get("step"), **scatter)

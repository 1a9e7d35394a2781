"""The `[variables]` table."""

import re
from collections.abc import Mapping
from typing import Any

import attrs

from .._core import (
    MAX_VARIABLES,
    Cases,
    Choice,
    Condition,
    Conditions,
    Fidelity,
    Integer,
    Ordered,
    Real,
    Seed,
    Space,
    Variable,
    column_of,
)
from .cases_table import read_cases
from .document import Table
from .mistakes import quote, without_prefix

_FORMS = "write [low, high], { low = ..., high = ... }, { values = [...] } or { choices = [...] }"
_HINTS = {
    **dict.fromkeys(("min", "lower", "lb", "from"), "did you mean low?"),
    **dict.fromkeys(("max", "upper", "ub", "to"), "did you mean high?"),
    **dict.fromkeys(("corners", "scenarios", "load_cases", "conditions"), "did you mean cases?"),
    "options": "did you mean choices?",
    **dict.fromkeys(("sizes", "ordered"), "did you mean values?"),
    "levels": "did you mean values, or fidelity for the levels of a mesh?",
    **dict.fromkeys(("std", "stddev", "sd", "stdev"), "did you mean sigma?"),
    **dict.fromkeys(("tolerance", "tol", "pm", "plusminus"), "did you mean plus_minus?"),
    **dict.fromkeys(("noise", "noisy", "random"), "for noisy results write seed = true"),
    **dict.fromkeys(("nominal", "mean", "fixed"), "did you mean value?"),
    **dict.fromkeys(("increment", "by", "resolution"), "did you mean step?"),
    **dict.fromkeys(("default", "before", "old"), "its value in earlier runs is was"),
    **dict.fromkeys(("type", "int"), "for whole numbers write integer = true"),
    **dict.fromkeys(("start", "initial", "x0"), "a first guess goes in x0 under [run]"),
    "scale": "for a log scale write log = true",
}
_SCATTER = ("sigma", "plus_minus")
_RANGE = ("low", "high", "log", "integer", "step")
_LISTS: dict[str, tuple[type[Variable], str]] = {
    "choices": (Choice, '["steel", "aluminium"]'),
    "values": (Ordered, "[1.0, 1.5, 2.2]"),
}


def read_variables(table: Table) -> dict[str, Variable]:
    if not table.values:
        raise table.error("", "a study needs a [variables] table, with lines like width = [1, 5]")
    if len(table.values) > MAX_VARIABLES:
        problem = f"{len(table.values):,} variables are more than the limit of {MAX_VARIABLES:,}"
        raise table.error("", problem)
    variables = {name: _variable(table, name) for name in table.values}
    if any(isinstance(variable, Condition) for variable in variables.values()):
        try:
            Conditions(Space(variables))
        except ValueError as error:  # conditions that are sound alone, but not together
            raise table.error("", str(error)) from None
    return variables


def read_former(table: Table, variables: Mapping[str, Variable]) -> dict[str, Any]:
    """The values that variables had before they were added to the study."""
    former: dict[str, Any] = {}
    for name, entry in table.values.items():
        if not isinstance(entry, dict) or "was" not in entry:
            continue
        variable, value = variables[name], entry["was"]
        if isinstance(variable, Cases) and variable.further and isinstance(value, dict):
            table.table(name).table("was").allow(variable.further)  # the cases have gained these
            former |= value
        else:
            space = Space({name: variable})
            if not isinstance(column_of(variable), Choice):
                value = table.table(name).get("was", float)
            try:
                space.check(rows := space.rows({name: value}), "the earlier results would not fit")
            except (TypeError, ValueError) as error:
                raise table.table(name).error("was", str(error)) from None
            former[name] = space.params(rows[0])[name]
    return former


def _variable(table: Table, name: str) -> Variable:
    if not name or name != name.strip() or not name.isprintable():
        raise table.error(quote(name), "a name must be visible text, with no space at either end")
    entry = table.values[name]
    if isinstance(entry, dict):
        return _from_keys(table.table(name), name)
    if isinstance(entry, list) and len(entry) == 2 and not all(map(_is_word, entry)):
        return _build(table, name, Real, *(table.convert(name, bound, float) for bound in entry))
    if not isinstance(entry, list):
        fixed = f"{{ choices = [{quote(entry)}] }}" if _is_word(entry) else [entry, entry]
        remedy = _FORMS if isinstance(entry, str) else f"{_FORMS}; to fix it, write {fixed}"
    elif len(entry) in (3, 4) and all(type(bound) is int for bound in entry):
        remedy = f"{_FORMS}, and use decimal points, since a comma separates two numbers"
    else:
        remedy = _FORMS
    raise table.error(name, f"{quote(entry)} is not a range; {remedy}")


def _from_keys(entry: Table, name: str) -> Variable:
    conditions = ("cases", "seed", "fidelity", "cost")
    entry.allow((*_RANGE, *_LISTS, "value", *_SCATTER, *conditions, "was"), _HINTS)
    if "cases" in entry:
        _refuse_others(entry, "cases")
        return read_cases(entry, name)
    if "seed" in entry:
        _refuse_others(entry, "seed")
        if entry.values["seed"] is not True:
            remedy = "for one fixed seed, write it in the solver's input"
            raise entry.error("seed", f"must be true, and each run then gets a seed; {remedy}")
        return Seed()
    if "fidelity" in entry:
        return _fidelity(entry)
    if "cost" in entry:
        raise entry.error("cost", "is that of each level; list those, as in fidelity = [15, 3]")
    return _with_scatter(entry, _nominal(entry))


def _fidelity(entry: Table) -> Variable:
    _refuse_others(entry, "fidelity", "cost")
    if not isinstance(entry.values["fidelity"], list):
        raise entry.error("fidelity", "must list the levels with the truth last, as in [15, 3]")
    if not isinstance(entry.values.get("cost"), list):
        remedy = "a guess will do at first, and `check --all-levels` measures it"
        problem = f"must list what a run of each level takes, as in [1, 20]; {remedy}"
        raise entry.error("cost", problem)
    return _build(entry, "", Fidelity, entry.values["fidelity"], entry.values["cost"])


def _with_scatter(entry: Table, variable: Variable) -> Variable:
    for key in (key for key in _SCATTER if key in entry):
        if not isinstance(variable, Real | Ordered) or entry.values.get("integer"):
            remedy = (
                "for whole numbers that are built inexactly, write step = 1 in place of integer"
            )
            raise entry.error(key, f"only a real number or listed values can scatter; {remedy}")
        try:
            variable = attrs.evolve(variable, **{key: entry.values[key]})
        except (TypeError, ValueError) as error:
            raise entry.error(key, str(error)) from None
    return variable


def _nominal(entry: Table) -> Variable:
    if "value" in entry:
        _refuse_others(entry, "value", *_SCATTER)
        if isinstance(entry.values["value"], list):
            raise entry.error("value", "is one number; did you mean values?")
        value = entry.get("value", float)
        return _build(entry, "value", Real, value, value)
    for listed, (kind, example) in _LISTS.items():
        if listed in entry:
            _refuse_others(entry, listed, *_SCATTER)
            if not isinstance(entry.values[listed], list):
                raise entry.error(listed, f"must be a list, as in {example}")
            if kind is Ordered:
                _refuse_quoted_numbers(entry, listed)
            return _build(entry, listed, kind, entry.values[listed])
    for key in ("low", "high"):
        if key not in entry:
            raise entry.error(key, f"is missing; {_FORMS}")
    log = bool(entry.get("log", bool))
    if not entry.get("integer", bool):
        bounds = entry.get("low", float), entry.get("high", float)
        return _build(entry, "", Real, *bounds, log, entry.get("step", float))
    if log:
        raise entry.error("log", "an integer has no log scale; drop log, or list its values")
    whole = _build(entry, "", Integer, entry.get("low", int), entry.get("high", int))
    if (step := entry.count("step", 1) or 1) == 1:
        return whole
    if step > whole.high - whole.low > 0:
        raise entry.error(
            "step", "is longer than the range; to fix the variable, give equal bounds"
        )
    return _build(entry, "step", Ordered, range(int(whole.low), int(whole.high) + 1, step))


def _refuse_quoted_numbers(entry: Table, key: str) -> None:
    """Other words are left to `Ordered`, which says that they are choices."""
    for value in entry.values[key]:
        if isinstance(value, str) and re.match(r"\s*[-+]?\.?\d", value):
            plain = without_prefix(value) or "write a plain one, such as 22e-6"
            raise entry.error(key, f"{quote(value)} is not a number; {plain}, without quotes")


def _refuse_others(entry: Table, listed: str, *companions: str) -> None:
    for key in sorted(entry.values.keys() - {listed, *companions, "was"}):
        raise entry.error(key, f"does not go with {listed}; keep one or the other")


def _build(table: Table, key: str, kind: type[Variable], *arguments: Any) -> Variable:
    try:
        return kind(*arguments)
    except (TypeError, ValueError) as error:
        raise table.error(key, str(error)) from None


def _is_word(value: object) -> bool:
    return isinstance(value, str | bool)

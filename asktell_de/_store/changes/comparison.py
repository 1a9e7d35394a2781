"""What a run's results depend on, and how one such problem differs from another.

A problem is JSON data, as the journal stores it:

    search     the optimizer's settings: variables, algorithm, seed and so on
    model      the fingerprint of the solver and the objective, by part
    aids       what steers the search but leaves its results valid, such as rules
    unrounded  the solver's number formats, if points were asked without regard to them
"""

import itertools
import json
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from ..._core import Internals, Optimizer

Problem = dict[str, Any]
Fingerprint = Mapping[str, Any]
Printed = Mapping[str, Mapping[str, int]]  # for each variable, its "decimals" or "digits" or both

# Two parts of a fingerprint never make a changed study. Files that a command names by absolute path
# may be only its logs, and a run must resume once its scripts or environment have been repaired.
_OUTSIDE = "outside"
PROGRAMS = "programs"
_AGAINST = "against"  # only says how curves are drawn, so it is never compared either

_INPUTS = ("command", "templates", "env")  # the parts that hold markers
_DAKOTA_ORDER = "params.in, in the order"  # among the templates, if it is not the declared order
_DAKOTA_COMMAND = re.compile(r"params\.in.*results\.out|\{PARAMETERS\}")
_LONGEST_VALUE = 80  # characters that are worth showing
_ABSENT = object()
_CONDITIONS = {"cases", "seed", "fidelity"}  # the keys that make a variable one


def problem_of(optimizer: Optimizer, fingerprint: Fingerprint) -> Problem:
    inside = Internals(optimizer)
    parts = {"search": inside.settings(), "model": dict(fingerprint), "aids": inside.aids()}
    problem: Problem = json.loads(json.dumps(parts))
    return problem


class Change:
    """The way from the problem that a folder holds to the one that it is opened for."""

    def __init__(self, old: Problem, new: Problem) -> None:
        self.old, self.new = old, new

    @cached_property
    def in_search(self) -> list[str]:
        """A line for each difference in the optimizer's settings."""
        before, after = self.old["search"], self.new["search"]
        lines = list(_differences("", _without_cases(before), _without_cases(after)))
        lines += _differences_in_cases(before, after)
        if not lines and list(before["variables"]) != list(after["variables"]):
            lines.append(f"variables: the order was {', '.join(before['variables'])}")
        return lines

    @cached_property
    def in_model(self) -> list[str]:
        """A line for each difference in the solver or the objective."""
        return _in_shared_parts(self.old["model"], self.new["model"], _OUTSIDE, PROGRAMS)

    @property
    def needs_consent(self) -> bool:
        """Whether the old results may no longer hold, which only the user can judge."""
        return bool(self.in_search or self.in_model)

    @property
    def only_lists_other_cases(self) -> bool:
        """Whether cases were added, removed or reordered, and all else is as it was.

        The results of the others then hold. One case in the place of another is a changed value.
        """
        before, after = _without_cases(self.old["search"]), _without_cases(self.new["search"])
        if before != after or self.alters_solver or self.alters_scores:
            return False
        pairs = [
            (_cases(self.old["search"])[name], now)
            for name, now in _cases(self.new["search"]).items()
        ]
        return bool(pairs) and all(
            was.items() <= now.items() or now.items() <= was.items() for was, now in pairs
        )

    @property
    def only_reads_otherwise(self) -> bool:
        """Whether a run would leave the very files that it left, down to its scripts."""
        before, after = self.old["model"], self.new["model"]
        return not (self.in_search or _in_shared_parts(before, after, "outputs", "objective"))

    @property
    def alters_solver(self) -> bool:
        before, after = self.old["model"], self.new["model"]
        return bool(_in_shared_parts(before, after, "objective", _OUTSIDE, PROGRAMS))

    @property
    def alters_scores(self) -> bool:
        """Whether the results must be scored anew: the objective or a declared unit is another."""
        before, after = self.old["model"].get("objective"), self.new["model"].get("objective")
        if before is None or after is None:
            return False
        old_units, new_units = self.units
        rescaled = "outputs" in self.old["model"] and not new_units.items() <= old_units.items()
        return _in_cases_of(after, before) != _in_cases_of(before, after) or rescaled

    @property
    def units(self) -> tuple[dict[str, str], dict[str, str]]:
        """The declared unit of each output that has one, before and after."""
        return _declared_units(self.old), _declared_units(self.new)

    @property
    def added_variables(self) -> list[str]:
        before = self.old["search"]["variables"]
        return [name for name in self.new["search"]["variables"] if name not in before]

    @property
    def added_params(self) -> list[str]:
        """The variables, and the further values of cases, that the old results lack."""
        before, added = _param_names(self.old), self.added_variables
        cases = _cases(self.new["search"])
        # The case that `was` names brings its own values.
        further = (key for name in cases if name not in added for key in _further(cases[name]))
        return [name for name in (*added, *further) if name not in before]

    @property
    def outside_files(self) -> list[str]:
        """The files that a command names by absolute path, and whose content is another."""
        before, after = self.old["model"].get(_OUTSIDE, {}), self.new["model"].get(_OUTSIDE, {})
        return [path for path in before if path in after and after[path] != before[path]]

    @property
    def drops_rules(self) -> bool:
        return bool(self.old.get("aids", {}).get("rules") and not self.new["aids"].get("rules"))

    @property
    def unrounded(self) -> Printed:
        """The solver's formats, if the points of the old run were asked without regard to them."""
        from_first_release = "aids" not in self.old
        if from_first_release and not self.alters_solver:
            return dict(self.new["aids"].get("printed") or {})
        return dict(self.old.get("unrounded", {}))

    @property
    def dakota_orders(self) -> tuple[list[str], list[str]] | None:
        """The two orders in `params.in` of the variables that both have, if they differ."""
        if "templates" not in self.old["model"] or "templates" not in self.new["model"]:
            return None
        stated = _stated_order(self.old) or _stated_order(self.new)
        if not stated and not _DAKOTA_COMMAND.search(str(self.new["model"].get("command"))):
            return None
        before, after = dakota_order_of(self.old), dakota_order_of(self.new)
        before = [name for name in before if name in after]
        after = [name for name in after if name in before]
        return None if before == after else (before, after)

    def resumed(self) -> Problem:
        """The problem to store when the old run goes on. It keeps the parts that the new lacks."""
        kept = {part: value for part, value in self.old["model"].items() if part != _AGAINST}
        problem = {**self.new, "model": kept | self.new["model"]}
        if not self.alters_solver and self.unrounded:
            problem["unrounded"] = self.unrounded
        return problem


def dakota_order_of(problem: Problem) -> list[str]:
    """The variables in the order of a Dakota driver's `params.in`."""
    return _stated_order(problem) or _param_names(problem)


# For results that come from another run's folder, as a warm start.


def has_solver(fingerprint: Fingerprint) -> bool:
    """A run of a Python function has none, nor has a study that is only asked and told."""
    return "command" in fingerprint


def solver_differences(theirs: Fingerprint, ours: Fingerprint) -> list[str]:
    """A line for each reason why two solvers may give other numbers for one design."""
    # An output that only one of them reads says nothing about the others.
    read_by_both = theirs.get("outputs", {}).keys() & ours.get("outputs", {}).keys()

    def relevant(fingerprint: Fingerprint) -> Fingerprint:
        outputs = {name: fingerprint["outputs"][name] for name in sorted(read_by_both)}
        return {**fingerprint, "outputs": outputs}

    return _in_shared_parts(relevant(theirs), relevant(ours), "objective")


def same_inputs(theirs: Fingerprint, ours: Fingerprint) -> bool:
    """Whether both solvers get a design through the same markers."""
    return all(theirs.get(part) == ours.get(part) for part in _INPUTS)


def same_goal(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> bool:
    """Whether two objectives' fingerprints give the same fitness, whatever their constraints."""
    return {**theirs, "constraints": None} == {**ours, "constraints": None}


def _in_shared_parts(before: Fingerprint, after: Fingerprint, *ignored: str) -> list[str]:
    """A part that only one side has says nothing: results may also be told without a solver."""
    shared = [part for part in before if part in after and part not in (*ignored, _AGAINST)]
    return [line for part in shared for line in _differences(part, before[part], after[part])]


def _cases(search: Mapping[str, Any]) -> dict[str, dict[Any, dict[str, Any]]]:
    """For each variable that has cases, the further values of each."""
    return {
        name: dict(zip(each["cases"], each.get("case_values", itertools.repeat({})), strict=False))
        for name, each in search["variables"].items()
        if "cases" in each
    }


def _further(cases: Mapping[Any, Mapping[str, Any]]) -> list[str]:
    return list(next(iter(cases.values())))


def _param_names(problem: Problem) -> list[str]:
    """The design's variables, and then each condition, with the further values of any cases."""
    variables, cases = problem["search"]["variables"], _cases(problem["search"])
    conditions = [name for name, each in variables.items() if _CONDITIONS & each.keys()]
    names = [name for name in variables if name not in conditions]
    for name in conditions:
        names += [name, *(_further(cases[name]) if name in cases else ())]
    return names


def _without_cases(search: Mapping[str, Any]) -> dict[str, Any]:
    cases = {name: {"cases": None} for name in _cases(search)}
    return {**search, "variables": search["variables"] | cases}


def _differences_in_cases(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    before, after = _cases(old), _cases(new)
    for name in (name for name in after if name in before):
        was, now = before[name], after[name]
        keys = dict.fromkeys(_further(was)), dict.fromkeys(_further(now))
        lines = [f"the cases' value {line}" for line in _differences("", *keys)]
        shared = keys[0].keys() & keys[1].keys()
        tables = (
            {case: {key: values[key] for key in sorted(shared)} for case, values in each.items()}
            for each in (was, now)
        )
        lines += _differences(f"variables.{name}.cases", *tables)
        is_reordered = list(was) != list(now) or _further(was) != _further(now)
        yield from lines or [f"variables.{name}.cases: in another order"] * is_reordered


def _in_cases_of(other: Fingerprint, objective: Fingerprint) -> dict[str, Any]:
    """An objective's fingerprint, with the data of only those cases that the other has too."""
    shared = {}
    for name, data in objective.get("case_data", {}).items():
        theirs = other.get("case_data", {}).get(name, data)["values"]
        shared[name] = data["by"], {key: v for key, v in data["values"].items() if key in theirs}
    return {**objective, "case_data": shared}


def _declared_units(problem: Problem) -> dict[str, str]:
    outputs = problem["model"].get("outputs", {})
    return {name: table["unit"] for name, table in outputs.items() if "unit" in table}


def _stated_order(problem: Problem) -> list[str]:
    for key, value in problem["model"].get("templates", {}).items():
        if key.startswith(_DAKOTA_ORDER):
            return list(value)
    return []


def _differences(place: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            inner = f"{place}.{key}" if place else key
            yield from _differences(inner, old.get(key, _ABSENT), new.get(key, _ABSENT))
    elif old is _ABSENT:
        yield f"{place}: added"
    elif new is _ABSENT:
        yield f"{place}: removed"
    elif old != new:
        was, now = json.dumps(old, ensure_ascii=False), json.dumps(new, ensure_ascii=False)
        legible = max(len(was), len(now)) <= _LONGEST_VALUE and not _is_digest(old)
        yield f"{place}: was {was}, is now {now}" if legible else f"{place}: changed"


def _is_digest(value: object) -> bool:
    return isinstance(value, str) and re.search(r"[0-9a-f]{16}$", value) is not None

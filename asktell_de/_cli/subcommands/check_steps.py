"""What one run of `asktell-de check` wrote, ran and read, and what became of that."""

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from evaluators.studies import STDOUT, Found, Trace, recipe_of

from ..._core import Choice, Conditions, Real, Space
from ..._study.mistakes import listing
from ..._study.study import Study
from .. import summary

_MOST_LINES = 20
_KINDS = {
    "sum_squares": "the sum of the squares",
    "sum_abs": "the sum of the sizes",
    "max_abs": "the largest size",
    "max": "the largest",
    "min": "the least",
}


def blocks(study: Study, params: dict[str, Any], trace: Trace) -> list[list[str]]:
    outcome, objective = trace.outcome, study.objective
    blocks = list(_steps(trace))
    lacking = {} if outcome.failed else objective.undefined(outcome.outputs, params)
    derived = {**outcome.derived, **{name: f"NO VALUE: {why}" for name, why in lacking.items()}}
    blocks.append(summary.value_lines("Data", objective.definitions.data_for(params)))
    for source, account in study.data_accounts:
        blocks[-1] += [f"  {source}:", *(f"      {line}" for line in account)]
    blocks.append(summary.value_lines("Derived", derived))
    if not outcome.failed:
        blocks.append(summary.objective_lines(objective.maximize, objective.texts, outcome.fitness))
        if outcome.constraints:
            blocks.append(summary.constraint_lines(objective.constraints, outcome.constraints))
    if objective.rules:
        rules = (f"  {objective.constraints[index]}" for index in objective.rules)
        blocks.append(
            [
                "Rules: these need no solver, so no design is asked that breaks one",
                *rules,
            ]
        )
    if notes := [*_structure(study, trace), *_remarks(study)]:
        blocks.append(["Notes", *(f"  {note}" for note in notes)])
    return blocks


def _structure(study: Study, trace: Trace) -> Iterator[str]:
    texts = (*study.objective.texts, *study.objective.constraints)
    for text, part in zip(texts, trace.outcome.parts or (), strict=False):
        if part and len(part[1]) > 1:
            kind = _KINDS[part[0].lstrip("-")]
            yield f"{' '.join(text.split())} is modelled as {kind} of {len(part[1]):,} terms"


def _remarks(study: Study) -> Iterator[str]:
    """What is valid, and may not be what the user wants."""
    conditions = Conditions(Space(study.variables))
    if (count := conditions.n_cases) > 1:
        yield f"this was one of {count:,} cases; --set chooses another, and --all-cases runs all"
    if conditions.seeded:
        yield "this was one seed, so the result is noisy; --twice shows whether the solver uses it"
    if conditions.scatter:
        yield f"this is one build, and {listing(conditions.scatter.names)} will scatter around it"
    if conditions.level_name:
        yield f"this was one of {conditions.n_levels} levels; --all-levels compares them"
    reals = {n: (v.low, v.high) for n, v in study.variables.items() if isinstance(v, Real)}
    for name, kept in recipe_of(study.runnable_solver(here=False)).printed(reals).items():
        precision = " and ".join(
            f"{n} {kind[: -1 if n == 1 else None]}" for kind, n in kept.items()
        )
        yield f"{name} is searched to {precision}, which is what its marker writes"
    for name, variable in study.variables.items():
        options = variable.options if isinstance(variable, Choice) else ()
        if len(options) > 2 and all(type(option) in (int, float) for option in options):
            yield (
                f"the choices of {name} are numbers, and are searched in no order; if neighbours "
                "behave alike, write values = [...] in place of choices, which takes fewer runs"
            )


def _steps(trace: Trace) -> Iterator[list[str]]:
    for name, lines in trace.written.items():
        more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
        shown = (f"  {line}" for line in [*lines[:_MOST_LINES], *more])
        yield [f"Wrote {name}" + (", with these lines filled in" if lines else ""), *shown]
    if trace.copied:
        yield [f"Copied {listing(trace.copied)}"]
    for words, ending in trace.commands:
        yield [f"Ran {shlex.join(words)}", f"  it {ending}"]
    if trace.outputs:
        yield ["Read", *(f"  {line}" for found in trace.outputs for line in _reading(found))]


def _reading(found: Found) -> list[str]:
    place = "stdout" if found.file == STDOUT else found.file
    if found.value is not None:
        value = summary.value_text(found.value)
        if np.ndim(found.value) >= 1 and 1 < len(found.value) <= 4:
            value = f"{len(found.value)} values, {value}"
        is_curve, count = np.ndim(found.value) > 0, found.matches
        value += f" {found.unit}" if found.unit and not is_curve else ""
        which = f", {'table' if is_curve else 'match'} {count} of {count}" if count > 1 else ""
        lines = [f"{found.name} = {value}, from {place}{which}:", f"    {found.line.strip()}"]
        lines += [f"    {line}" for line in found.account]
        return lines + ["    only the last counts; all = true reads every one, as a curve"] * (
            count > 1
        )
    cause, *details = found.problem.splitlines()
    nearest = [line for line in found.nearest if not any(line in detail for detail in details)]
    details += found.account
    if nearest:
        details += ["the nearest lines:", *(f"  {line}" for line in nearest)]
    return [f"{found.name} NOT FOUND in {place}: {cause}", *(f"    {line}" for line in details)]

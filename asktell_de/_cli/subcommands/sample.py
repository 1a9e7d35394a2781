"""`asktell-de sample`: runs across the space, at given designs, or along one variable."""

from argparse import Namespace
from typing import Any

import numpy as np

from ..._core import (
    Choice,
    Conditions,
    Fidelity,
    Flags,
    Floats,
    Internals,
    Optimizer,
    Seed,
)
from ..._drive import MAX_SIDE_RUNS, AnswerChange, Tally
from ..._store import Series, best_row, json_text
from ..._study.mistakes import InputError, closest, listing, quote
from ..._study.points import read_points
from ..._study.study import Study, read_study
from .. import console, summary
from ..first_design import first_row
from ..side_runs import beside_search
from . import sample_table, sweep_values

_USUAL_SWEEP = 11  # values, which cut a range into tenths


def execute(arguments: Namespace) -> int:
    study = read_study(arguments.study)
    blank = study.optimizer()
    # As far as it can be, a mistake shows before the run folder is touched.
    if arguments.sweep:
        request = _sweep_request(study, blank, arguments.sweep, arguments.count)
    elif arguments.points:
        series = _from_file(study, blank, arguments)
    else:
        series = _filling(study, blank, arguments.count)

    with beside_search(study, arguments) as side:
        if arguments.sweep:
            optimizer = side.run.result().optimizer  # with the results that wait
            # Its own results may have moved the best design since it was cut short.
            series = side.unfinished("sweep", request) or _sweep(study, optimizer, request)
        known = {record.x for record in side.run.all_records()}
        change = AnswerChange(side.run)
        records = side.make(series)
        result, changed = side.run.result(), change.sentence()

    counts = {"runs": len({*series.points} - known), "known": len({*series.points} & known)}
    tally = Tally(result.optimizer, records)
    text = sample_table.as_text(study, series, tally, counts, result)
    if changed:
        text += f"\n\n{changed}"
    if arguments.json:
        console.note(text)
        console.emit(json_text(sample_table.as_data(series, tally) | counts) + "\n")
    else:
        console.show(text)
    return console.FINISHED if tally.sound.any() else console.FAILED


def _filling(study: Study, blank: Optimizer, count: int) -> Series:
    inside = Internals(blank)
    _require_few_enough(study, "--count", count, inside.conditions)
    designs = inside.space_filling(count, study.settings.seed or 0)
    if len(designs) < count:
        console.complain(f"only {len(designs):,} different designs were found, so those are run")
    return Series("sample", inside.conditions.in_every_case(designs))


def _from_file(study: Study, blank: Optimizer, arguments: Namespace) -> Series:
    conditions = Internals(blank).conditions
    points = read_points(arguments.points, study, conditions)
    _require_few_enough(study, "--points", len(points), conditions)
    given = conditions.design.admit([point.params for point in points], str(arguments.points))
    designs = conditions.design.as_printed(given)
    broken = _breaking_rules(blank, designs)
    lines = [point.line for point, is_broken in zip(points, broken, strict=True) if is_broken]
    if broken.all():
        problem = "every design breaks a rule of the study, so there is nothing to run"
        raise InputError(arguments.points, "", problem)
    if lines:
        which = f"line{'s' * (len(lines) > 1)} {listing(lines)}"
        console.complain(f"{arguments.points}: left out for breaking a rule: {which}")
    distinct = np.array(list(dict.fromkeys(map(tuple, designs[~broken].tolist()))))
    return Series("sample", conditions.in_every_case(distinct), notes={"left_out": len(lines)})


def _sweep_request(study: Study, blank: Optimizer, name: str, count: int | None) -> dict[str, Any]:
    conditions = Internals(blank).conditions
    variables = conditions.design.variables
    if name in conditions.names:
        other = {Seed: "verify --count N", Fidelity: "check --best --all-levels"}
        command = other.get(type(study.variables[name]), "check --best --all-cases")
        problem = f"it is a condition, and no part of a design; to run its values, use {command}"
    elif name not in variables:
        meant = closest(name, variables)
        remedy = f"did you mean {meant}?" if meant else f"there are {listing(variables)}"
        problem = f"{quote(name)} is not a variable; {remedy}"
    elif (variable := variables[name]).low == variable.high and not _is_uncertain(conditions, name):
        problem = "it is fixed, so it has no range; give it one in the study"
    elif count == 1:
        problem = "a sweep has both ends of the range, so --count must be at least 2"
    else:
        count = count or (len(variable.options) if isinstance(variable, Choice) else _USUAL_SWEEP)
        _require_few_enough(study, "--count", count, conditions)
        return {"variable": name, "count": count}
    raise InputError(study.path, f"--sweep {name}", problem)


def _is_uncertain(conditions: Conditions, name: str) -> bool:
    """Whether it is fixed in the design, but scatters in the builds."""
    variable, scatter = conditions.design.variables[name], conditions.scatter
    return variable.low == variable.high and bool(scatter and name in scatter.names)


def _sweep(study: Study, optimizer: Optimizer, request: dict[str, Any]) -> Series:
    conditions, name = Internals(optimizer).conditions, request["variable"]
    space, best = conditions.design, best_row(optimizer)
    through = first_row(study) if best is None else best
    if is_uncertain := _is_uncertain(conditions, name):
        designs = sweep_values.over_scatter(conditions, through, name, request["count"])
    else:
        designs = sweep_values.over_range(space, through, name, request["count"], best is not None)
    broken = _breaking_rules(optimizer, designs)
    if broken.all():
        problem = "each of its values breaks a rule, with the others held; try a larger --count"
        raise InputError(study.path, f"--sweep {name}", problem)
    if broken.any():
        values = (summary.value_text(space.params(row)[name]) for row in designs[broken])
        console.complain(f"left out for breaking a rule: {name} = {listing(values, 10)}")
    notes = {
        "through": through.tolist(),
        "is_best": best is not None,
        "left_out": int(broken.sum()),
    }
    rows = conditions.in_every_case(_coarse_first(designs[~broken]))
    owners = np.tile(through, (len(rows), 1)) if is_uncertain else None
    return Series("sweep", rows, owners, request, notes)


def _coarse_first(designs: Floats) -> Floats:
    """Every 8th, then every 4th, and so on. A sweep that is stopped early then spans the range,
    and a stretch that fails does not look like a solver that has broken down."""
    places = np.arange(len(designs))
    stride = np.where(places, places & -places, len(designs))  # its largest power of 2
    return np.asarray(designs[np.argsort(-stride, kind="stable")])


def _breaking_rules(optimizer: Optimizer, designs: Floats) -> Flags:
    inside = Internals(optimizer)
    broken = inside.breaks_rules(inside.conditions.in_every_case(designs))
    return np.asarray(broken.reshape(len(designs), -1).any(axis=1))


def _require_few_enough(study: Study, option: str, count: int, conditions: Conditions) -> None:
    if (runs := count * conditions.n_cases) > MAX_SIDE_RUNS:
        problem = f"that is {runs:,} runs, and one command makes at most {MAX_SIDE_RUNS:,}"
        raise InputError(study.path, option, f"{problem}; ask for fewer")

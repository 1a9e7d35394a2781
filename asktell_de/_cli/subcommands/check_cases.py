"""`asktell-de check --all-cases`: one design in each of its cases, side by side."""

from collections.abc import Collection
from typing import Any

from ..._core import Conditions, Internals, Space
from ..._drawing.cases import named
from ..._drive import Tally
from ..._store import as_lists
from ..._study.study import Study
from .. import summary
from ..console import table
from .check_point import Answer, Params
from .check_runs import Findings, Runner, data_of, label, result_rows

_SIDE_BY_SIDE = 5  # cases; further ones get another table


def open_cases(conditions: Conditions, params: Params, chosen: Collection[str]) -> list[Params]:
    """The point in each case that agrees with it in the `chosen` variables."""
    cases = map(conditions.params, range(conditions.n_cases))
    fixed = [name for name in conditions.case_names if name in chosen]
    return [params | case for case in cases if all(case[name] == params[name] for name in fixed)]


def hidden_by_one_run(study: Study, params: Params, best: Answer) -> list[str]:
    """For a what-if in one case: the limits that other cases govern in the best design."""
    conditions = Conditions(Space(study.variables))
    if conditions.n_cases == 1:
        return []
    names, rows = conditions.case_names, []
    for place, text in enumerate(best.limits):
        governing = best.cases.governing(place)
        is_here = (all(case.params.get(n) == params[n] for n in names) for case in governing)
        if governing and not any(is_here):
            rows.append([" ".join(text.split()), named(governing)])
    lines = [f"This was only {label(params, names)}, so a limit may be broken in another case."]
    if rows:
        lines += ["In the best design, other cases govern these:", *table(rows)]
    return [*lines, f"Add --all-cases to run all {conditions.n_cases:,}."]


def findings(study: Study, runner: Runner, points: list[Params]) -> Findings:
    """A table with a column for each case, and the design's values if every case has its own."""
    objective, optimizer = study.objective, study.optimizer()
    conditions = Internals(optimizer).conditions
    # A cluster's number of workers says nothing of this machine.
    workers = 1 if study.settings.scheduler else study.settings.workers or 1
    runs = runner.run({label(point, conditions.case_names): point for point in points}, workers)
    outcomes = [run.outcome for run in runs]

    rows = [
        [name, *(summary.value_text(point[name]) for point in points)]
        for name in conditions.params(0)
    ]
    rows += result_rows(study, outcomes)
    blocks = []
    for first in range(1, len(runs) + 1, _SIDE_BY_SIDE):
        lines = table([row[0], *row[first : first + _SIDE_BY_SIDE]] for row in rows)
        blocks.append(["Cases" if first == 1 else "Further cases", *lines])

    design = {name: points[0][name] for name in conditions.design.names}
    data: dict[str, Any] = {"params": design, "outputs": None, "fitness": None, "constraints": None}
    data |= {"runs": list(map(data_of, runs))}
    if len(runs) < conditions.n_cases or runner.failures:
        return Findings(blocks, data)

    tally = Tally(optimizer, outcomes)
    fitness, limits = tally.overall[0].tolist(), tally.worst_limits[0].tolist()
    title, *lines = summary.objective_lines(objective.maximize, objective.texts, fitness)
    blocks.append([f"{title}, as the {optimizer.over_cases} of the cases", *lines])
    if limits:
        title, *lines = summary.constraint_lines(objective.constraints, limits)
        blocks.append([f"{title}, each in its worst case", *lines])
    data |= {"fitness": fitness if fitness[1:] else fitness[0], "constraints": limits}
    return Findings(blocks, data | {"outputs": as_lists(outcomes[tally.governing(0)].outputs)})

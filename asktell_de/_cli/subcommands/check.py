"""`asktell-de check`: one solver run with each step shown, or a few of one design side by side."""

import shlex
from argparse import Namespace

from ..._core import Conditions, Space
from ..._store import json_text, scored_anew
from ..._study.mistakes import InputError
from ..._study.study import Study, read_study
from ..._study.unused import idle_conditions
from .. import console, summary
from ..console import FAILED, FINISHED, table
from . import check_cases, check_inputs, check_levels, check_steps, check_twice
from .check_point import Answer, Params, names_set, point_of
from .check_runs import Findings, Runner, cell, data_of, result_rows

_MOST_FAILURES = 3


def execute(arguments: Namespace) -> int:
    study = read_study(arguments.study)
    solver = study.runnable_solver(here=True)
    conditions = Conditions(Space(study.variables))
    _require_conditions(study, conditions, arguments)
    params, best = point_of(study, arguments)
    say = console.note if arguments.json else console.show

    def announce(what: str, shown: Params = params) -> None:
        values = [(name, "=", summary.value_text(value)) for name, value in shown.items()]
        say("\n".join([f"{study.path} is valid. {what}, at", *table(values), ""]))

    design = {name: params[name] for name in conditions.design.names}
    with Runner(solver, arguments.keep) as runner:
        if arguments.all_cases:
            points = check_cases.open_cases(conditions, params, names_set(arguments.set))
            announce(f"One design in {len(points):,} case{'s' * (len(points) > 1)}", design)
            found = check_cases.findings(study, runner, points)
        elif arguments.all_levels and (name := conditions.level_name):
            others = {key: value for key, value in params.items() if key != name}
            announce(f"One design on {conditions.n_levels} levels", others)
            found = check_levels.findings(study, runner, name, params)
        elif arguments.twice:
            announce("Two runs")
            found = check_twice.findings(study, runner, conditions, params)
        else:
            announce("One run")
            found = _one_run(study, runner, params, best)

    blocks = [*found.blocks, *check_inputs.blocks(study, params)]
    blocks += [_closing(study, runner, arguments), _files(runner)]
    say("\n\n".join("\n".join(block) for block in blocks if block))
    if arguments.json:
        console.emit(json_text(found.data) + "\n")
    for warning in idle_conditions(study):
        console.complain(warning)
    for run in runner.failures[:_MOST_FAILURES]:
        which = f" with {run.label}" if run.label and not arguments.twice else ""
        console.complain(f"the run{which} failed: {run.outcome.error}")
    return FAILED if runner.failures else FINISHED


def _require_conditions(study: Study, conditions: Conditions, arguments: Namespace) -> None:
    if arguments.all_cases and not conditions.case_names:
        remedy = "give a variable some, as in load = { cases = [800, 1200] }"
        raise InputError(study.path, "--all-cases", f"the study has no cases; {remedy}")
    if arguments.all_levels and not conditions.level_name:
        remedy = "declare them as in mesh = { fidelity = [15, 3], cost = [1, 20] }"
        raise InputError(study.path, "--all-levels", f"the study has no levels; {remedy}")


def _one_run(study: Study, runner: Runner, params: Params, best: Answer | None) -> Findings:
    trace = runner.trace(params)
    blocks = check_steps.blocks(study, params, trace)
    before = best and scored_anew(best.run, study.objective)  # which may have changed since
    if before and not (before.failed or trace.outcome.failed):
        changed = [name for name, value in params.items() if before.params.get(name) != value]
        rows = [["", f"best (id {before.id})", "now"]]
        rows += [[name, cell(before.params.get(name)), cell(params[name])] for name in changed]
        rows += result_rows(study, [before, trace.outcome])
        blocks.append(["Beside the best run", *table(rows)])
    if best:
        blocks.append(check_cases.hidden_by_one_run(study, params, best))
    return Findings(blocks, data_of(runner.made[0]))


def _closing(study: Study, runner: Runner, arguments: Namespace) -> list[str]:
    if runner.failures or arguments.twice:
        return []
    start = shlex.join(["asktell-de", "run", str(study.path)])
    advice = "" if arguments.best else f" To optimize: {start}"
    if runner.made[0].label:
        return [f"Every run worked.{advice}"]
    return [f"The run worked, in {runner.made[0].outcome.seconds:.3g} s.{advice}"]


def _files(runner: Runner) -> list[str]:
    if not runner.keeps_files:
        return []
    if not runner.made[0].label:
        return [f"Its files are in {runner.made[0].outcome.folder}"]
    return ["Files", *table((run.label, str(run.outcome.folder or "-")) for run in runner.made)]

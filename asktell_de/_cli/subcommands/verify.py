"""`asktell-de verify`: the answer, run again on fresh seeds or builds."""

import shlex
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from ..._core import Conditions, Internals
from ..._drive import (
    AnswerChange,
    Verification,
    check_verifiable,
    data_of,
    default_count,
    percent,
    verified,
)
from ..._store import JOURNAL, json_text
from ..._study.mistakes import InputError
from ..._study.study import Study, read_study
from .. import console, summary
from ..console import table
from ..side_runs import beside_search

_MOST_CASES = 24


def execute(arguments: Namespace) -> int:
    study = read_study(arguments.study)
    folder = study.run_folder(arguments.out)
    if not (folder / JOURNAL).exists() and not study.warm_start:
        start = shlex.join(["asktell-de", "run", str(study.path)])
        raise InputError(folder, "", f"there is no run here, and so no answer; begin with {start}")
    with beside_search(study, arguments) as side:
        count = arguments.count or default_count(side.run.optimizer)
        try:
            check_verifiable(side.run.result().optimizer, count)
        except ValueError as error:
            raise InputError(folder, "", str(error)) from None
        change = AnswerChange(side.run)
        found = verified(side, count, study.settings.seed)
        changed = change.sentence()

    blocks = list(_blocks(study, found))
    if changed:
        blocks.append([changed])
    text = "\n\n".join("\n".join(block) for block in blocks)
    if arguments.json:
        console.note(text)
        console.emit(json_text(data_of(found)) + "\n")
    else:
        console.show(text)
    return console.FINISHED


def sentence_of(found: Verification) -> str:
    return f"{found.message[0].upper()}{found.message[1:]}."


def _blocks(study: Study, found: Verification) -> Iterator[list[str]]:
    objective, conditions = study.objective, Internals(study.optimizer()).conditions
    is_random = bool(conditions.seeded or conditions.scatter)
    yield [sentence_of(found)]
    if found.pooled:
        yield [f"With this design's earlier trials, {found.pooled.message}."]
    yield summary.value_lines("Design", found.params)
    title, *lines = summary.objective_lines(objective.maximize, objective.texts, found.fitness)
    if found.fitness_interval:
        low, high = found.fitness_interval
        lines[0] += f" +- {found.error:.2g}  (95%: {low:.6g} to {high:.6g})"
    yield [title + ", as a mean" * is_random, *lines]
    if found.reliability is not None and found.interval:
        between = " to ".join(map(percent, found.interval))
        yield ["Reliability", f"  {percent(found.reliability)}  (95%: {between})"]
    if objective.constraints and is_random:
        yield ["Constraints, as means", *table(_limit_rows(study, found))]
    elif objective.constraints and not np.isnan(found.constraints).any():
        yield summary.constraint_lines(objective.constraints, found.constraints.tolist())
    if found.cases:
        yield list(_case_lines(conditions, found))
    if is_random:
        counts = {
            "met every limit": found.passed,
            "broke a limit": found.violated,
            "had a run that failed": found.failed,
            "broke a rule, and were not run": found.against_rules,
        }
        yield ["Trials", *table((f"{n:,}", what) for what, n in counts.items() if n)]
    if failure := next((record for record in found.records if record.failed), None):
        yield [f"First failure (id {failure.id})", f"  {str(failure.error).splitlines()[0]}"]


def _limit_rows(study: Study, found: Verification) -> Iterator[list[str]]:
    for j, text in enumerate(study.objective.constraints):
        if j not in study.objective.rules:  # only builds that keep those were run
            margin = f"margin {0.0 - found.constraints[j]:.4g} +- {found.constraint_errors[j]:.2g}"
            yield [
                f"{j + 1}.",
                text,
                margin,
                f"broken in {found.violations[j]:,} of {found.count:,}",
            ]


def _case_lines(conditions: Conditions, found: Verification) -> Iterator[str]:
    rows = []
    for number, case in enumerate(found.cases[:_MOST_CASES]):
        fitness = np.atleast_1d(case["fitness"])
        text = "FAILED" if np.isnan(fitness[0]) else ", ".join(f"{each:.6g}" for each in fitness)
        if np.all(case["error"] > 0):
            text += f" +- {case['error']:.2g}"
        rows.append([conditions.label(number), text, "VIOLATED" * any(case["constraints"] > 0)])
    yield "Fitness by case"
    yield from table(rows)
    if rest := found.cases[_MOST_CASES:]:
        yield f"  and {len(rest):,} more, which --json has"

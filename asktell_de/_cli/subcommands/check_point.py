"""The point that `asktell-de check` runs: a design to start from, and the values of `--set`."""

import contextlib
import shlex
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

from evaluators.studies import read_numeral

from ..._core import Choice, Conditions, Internals, column_of
from ..._drawing.cases import CaseTable
from ..._explain import texts_of
from ..._store import JOURNAL, Record, best_record, read_run
from ..._study.mistakes import InputError, closest, listing, quote
from ..._study.rewritten import choice_named, on_grid
from ..._study.study import Study
from ..first_design import first_row

Params = dict[str, Any]


class Answer(NamedTuple):
    """The best design of a study's run, the run that stands for it, and its cases."""

    design: Params
    run: Record
    cases: CaseTable
    limits: Sequence[str]  # as they were in that run, since the study may have changed


def point_of(study: Study, arguments: Namespace) -> tuple[Params, Answer | None]:
    """Also returns, with `--best`, the best design that it starts from.

    Unless `--set` says otherwise it has nominal values and the last level. Its case and seed are
    the first, or with `--best` those of that run.
    """
    conditions = Internals(study.optimizer()).conditions
    space = conditions.space
    default = space.params(conditions.in_every_case(first_row(study)[None])[0])
    params, best = {name: default[name] for name in space.names}, None
    if arguments.best:
        best = _best(study, arguments)
        params = _carried(study, conditions, params, best.run.params | best.design, arguments.set)
    for assignment in arguments.set:
        try:
            params |= _assigned(study, conditions, assignment)
            space.check(space.rows(params), "the point")
        except (TypeError, ValueError) as error:
            raise InputError(study.path, f"--set {assignment}", str(error)) from None
    return space.params(space.as_printed(space.rows(params))[0]), best


def names_set(assignments: Sequence[str]) -> set[str]:
    return {text.partition("=")[0].strip() for text in assignments}


def _best(study: Study, arguments: Namespace) -> Answer:
    folder = study.run_folder(arguments.out)
    stored = read_run(folder) if (folder / JOURNAL).exists() else None
    if stored is None or (run := best_record(stored.result)) is None:
        start = shlex.join(["asktell-de", "run", str(study.path)])
        problem = f"no run has succeeded here, so --best has no design; begin with {start}"
        raise InputError(folder, "", problem)
    limits, _ = texts_of(stored.fingerprint)
    return Answer(stored.result.params, run, CaseTable(stored.result.optimizer, run.id), limits)


def _carried(
    study: Study, conditions: Conditions, usual: Params, best: Params, assignments: Sequence[str]
) -> Params:
    """The best design's values, as far as the study still has them. It may have changed since."""
    space, params = conditions.space, dict(usual)
    for name in space.names:
        if name == conditions.level_name or name in names_set(assignments):
            continue
        value = best.get(name, study.former.get(name))
        with contextlib.suppress(TypeError, ValueError):
            if value is not None:
                space.check(space.rows(usual | {name: value}))
                params[name] = value
                continue
        variable = study.variables[name]
        if name not in conditions.names and variable.low < variable.high:
            problem = f"the best design has {name} = {quote(value)}, which the study now rules out"
            if value is None:
                problem = f"{name} is new, so the best design has no value for it"
            raise InputError(study.path, "--best", f"{problem}; add --set {name}=VALUE")
    return params


def _assigned(study: Study, conditions: Conditions, assignment: str) -> Params:
    name, _, text = (part.strip() for part in assignment.partition("="))
    if name not in study.variables:
        if name in conditions.params(0):
            remedy = f"choose that with {listing(conditions.case_names)}"
            raise ValueError(f"{name} comes with the case; {remedy}")
        meant = closest(name, study.variables)
        remedy = f"did you mean {meant}?" if meant else f"there are {listing(study.variables)}"
        raise ValueError(f"{quote(name)} is not a variable; {remedy}")
    if isinstance(variable := column_of(study.variables[name]), Choice):
        value = choice_named(variable, text)
    elif (value := read_numeral(text, ".")) is not None:
        snapped = on_grid(variable, value, text)
        value = value if snapped is None else snapped
    return {name: text if value is None else value}

"""`asktell-de explain`: which variables matter, what each limit costs, how sure a fit is."""

import json
import math
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator

from ..._core import Floats, Internals
from ..._explain import Findings, known_slopes, percent, texts_of
from ..._shadow import require_evaluators
from ..._store import Result, RunError, Series, read_run
from ..._study.mistakes import InputError
from .. import console
from ..run_folder import folder_named

_MOST_SLOPES = 30  # results that are listed


def execute(arguments: Namespace) -> int:
    is_study = folder_named(arguments.folder) != arguments.folder
    if arguments.runs and not is_study:
        problem = "--runs needs the solver, so give the study's TOML file, and not its run folder"
        raise InputError(arguments.folder, "", problem)
    snapshot = read_run(arguments.out or folder_named(arguments.folder))
    result = snapshot.result
    findings = Findings(result, *texts_of(snapshot.fingerprint))
    if arguments.runs and len(findings.further_runs(arguments.runs)):
        result, findings = _with_further_runs(arguments)
    elif arguments.runs and not findings.lack:
        console.note("No further run is needed.")

    if result.refutation:
        console.note(f"Note that {result.refutation}.")
    if arguments.json:
        console.emit(json.dumps(findings.explanation.as_data(), indent=2) + "\n")
    else:
        console.show("\n\n".join(map("\n".join, _blocks(findings, result))))
    if is_study and not arguments.json and len(findings.further_runs(10**9)):
        if arguments.runs:
            console.note("More runs may settle more.")
        else:
            words = shlex.join(["asktell-de", *arguments.words])
            console.note(f"Further runs may settle what is unknown: {words} --runs N")
    return console.FINISHED


def _with_further_runs(arguments: Namespace) -> tuple[Result, Findings]:
    """Makes a few runs at a time, for as long as a figure lacks them."""
    require_evaluators()  # a run folder alone is explained without them
    from ..._drive import AnswerChange
    from ..._study.study import read_study
    from ..side_runs import beside_search

    study = read_study(arguments.folder)
    texts = texts_of(study.fingerprint())
    spent: list[Floats] = []
    has_failed, findings = False, None
    with beside_search(study, arguments) as side:
        change = AnswerChange(side.run)
        while True:
            result = side.run.result()
            findings = Findings(result, *texts, before=findings)
            if not len(rows := findings.further_runs(arguments.runs - len(spent), spent)):
                break
            spent += list(rows)
            try:
                side.make(Series("explain", rows))
                has_failed = False
            except RunError as error:
                # Steps to one side may all fail, where the best design is at the solver's edge.
                if has_failed or getattr(error, "result", None) is None:
                    raise
                console.complain(f"{len(rows):,} of the further runs failed, and are not kept")
                has_failed = True
        if changed := change.sentence():
            console.note(changed)
    console.note(f"Made {len(spent):,} of up to {arguments.runs:,} further runs.")
    return result, findings


def _blocks(findings: Findings, result: Result) -> Iterator[list[str]]:
    found, goals = findings.explanation, findings.goals
    each = found.importance_by_objective
    variables = Internals(result.optimizer).conditions.design.variables
    free = [name for name in each[0] if variables[name].low < variables[name].high]
    rows = [[name, *(_figure(shares[name], percent) for shares in each)] for name in free]
    titles = [["", *goals]] * (len(each) > 1)
    yield [
        "Importance: shares in how the fitness varies over the box",
        *console.table(titles + rows),
    ]
    if found.prices:
        rows = [[n, _figure(p)] for n, p in zip(findings.limits, found.prices, strict=True)]
        yield ["Prices: the gain in fitness for each unit a limit is relaxed", *console.table(rows)]
    if found.errors and result.params:
        rows = [
            [name, "=", _figure(result.params[name], "{:.6g}".format), "+/-", _figure(error)]
            for name, error in found.errors.items()
        ]
        yield ["Standard errors", *console.table(rows)]
        if 1 < len(found.errors) <= _MOST_SLOPES and any(e > 0 for e in found.errors.values()):
            cells = [
                [_figure(v, "{:.2f}".format) for v in row] for row in found.correlation.tolist()
            ]
            rows = [[name, *row] for name, row in zip(found.errors, cells, strict=True)]
            yield ["Correlations", *console.table([["", *found.errors], *rows])]
    if slopes := known_slopes(found, _MOST_SLOPES):
        names = list(next(iter(slopes.values())))
        rows = [[result, *map(_figure, row.values())] for result, row in slopes.items()]
        title = "Slopes at the best design: the change in each result for each unit of a variable"
        rest = len(found.sensitivities) - _MOST_SLOPES
        more = [f"  and {rest:,} more results, which --json lists"] * (rest > 0)
        yield [title, *console.table([["", *names], *rows]), *more]
    yield ["Notes", *(f"  {note}" for note in found.notes)]


def _figure(value: object, form: Callable[[float], str] = "{:.3g}".format) -> str:
    if not isinstance(value, float):
        return str(value)
    return "unknown" if math.isnan(value) else form(value)

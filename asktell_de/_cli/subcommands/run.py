"""`asktell-de run`: optimize a study with its solver."""

import contextlib
import shlex
from argparse import Namespace

import attrs

from ..._core import ClassicDE, Internals
from ..._drive import Interrupted, drive
from ..._startup import INTERRUPTED
from ..._store import Result, RunError
from ..._study.mistakes import InputError
from ..._study.run_table import not_for_classic
from ..._study.study import Study, read_study
from ..._study.unused import idle_conditions
from .. import console, summary
from ..cluster import evaluator_for
from ..console import FAILED, FINISHED
from ..run_folder import open_folder, warm_starts

_FLAGS = ("max_evaluations", "workers", "batch", "time_limit", "scheduler", "asynchronous")


def execute(arguments: Namespace) -> int:
    study = read_study(arguments.study)
    flags = {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}
    settings = attrs.evolve(study.settings, **flags)
    if settings.batch and isinstance(settings.algorithm, ClassicDE):
        raise InputError(study.path, "--batch", not_for_classic("batch"))
    study = attrs.evolve(study, settings=settings)
    solver = study.runnable_solver(here=not settings.scheduler)
    for warning in idle_conditions(study):
        console.complain(warning)

    with contextlib.ExitStack() as stack:
        run = stack.enter_context(open_folder(study, arguments))
        borrowed = warm_starts(study, run)
        evaluator = stack.enter_context(evaluator_for(study, solver, run))
        try:
            result = drive(
                run,
                evaluator,
                asynchronous=settings.asynchronous,
                progress=not arguments.quiet,
                time_limit=settings.time_limit,
                max_failures=settings.max_failures,
                own_evaluator=True,
                borrowed=borrowed,
                seeded=settings.seed is not None,
            )
        except Interrupted as stop:
            _conclude(study, stop.result, arguments)
            return INTERRUPTED
        except RunError as error:
            # The error comes last, and alone unless there is a best design to show.
            if error.result and (error.result.params or arguments.json):
                _conclude(study, error.result, arguments)
            console.complain(error)
            if error.result and error.result.stop_reason == "failures":
                files = run.path / "failed"
                where = f"Their files are in {files}. " if files.is_dir() else ""
                check = shlex.join(["asktell-de", "check", str(study.path)])
                if Internals(run.optimizer).conditions.case_names:
                    console.note(f"{where}To try one design in every case: {check} --all-cases")
                else:
                    console.note(f"{where}To watch one run: {check}")
            return FAILED
    _conclude(study, result, arguments)
    if run.caveat and result.params:  # it was said at the start, perhaps a week ago
        console.complain(run.caveat)
    if not result.params:
        console.complain(result.message)
    return FINISHED if result.params else FAILED


def _conclude(study: Study, result: Result, arguments: Namespace) -> None:
    finished = result.stop_reason == result.optimizer.stop_reason
    headline = f"{'Finished' if finished else 'Stopped'}: {result.message}."
    text = summary.as_text(
        result,
        headline,
        study.objective.texts,
        study.objective.constraints,
    )
    again = [word for word in arguments.words if word not in ("--restart", "--accept-changes")]
    if not finished:
        text += f"\n\nTo resume: {shlex.join(['asktell-de', *again])}"
    elif result.stop_reason == "max_evaluations":
        text += "\n\nTo go on, raise max_evaluations and run again."
    if arguments.json:
        console.note(text)
        console.emit(summary.as_json(result))
    else:
        console.show(text)

"""Opening a study's run folder for a command that makes runs beside the search."""

import contextlib
import shlex
from argparse import Namespace
from collections.abc import Iterator

import attrs

from .._drive import Borrowing, Interrupted, SideRuns
from .._study.study import Study
from . import console
from .cluster import evaluator_for
from .run_folder import open_folder, warm_starts

_FLAGS = ("workers", "scheduler")
_ONCE = ("--restart", "--accept-changes")


@contextlib.contextmanager
def beside_search(study: Study, arguments: Namespace) -> Iterator[SideRuns]:
    """With the study's workers, back end and retries. The options are `add_side_options`'s."""
    flags = {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}
    study = attrs.evolve(study, settings=attrs.evolve(study.settings, **flags))
    solver = study.runnable_solver(here=not study.settings.scheduler)
    with open_folder(study, arguments) as run:
        Borrowing(run, warm_starts(study, run))  # those that need a check are left to `run`
        with evaluator_for(study, solver, run) as evaluator:
            try:
                yield SideRuns(run, evaluator, not arguments.quiet, study.settings.max_failures)
            except Interrupted:
                again = [word for word in arguments.words if word not in _ONCE]
                console.note(f"To make the missing runs: {shlex.join(['asktell-de', *again])}")
                raise

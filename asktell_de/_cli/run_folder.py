"""From the command's arguments to its run folder, and the warm starts that go into it."""

import itertools
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._drive import WarmStart, fingerprint_of, keep_dakota_order, model_of, recipe_in
from .._store import Record, RunFolder, has_solver, read_warm_start, solver_differences
from . import console

if TYPE_CHECKING:
    from .._study.study import Study


def open_folder(study: "Study", arguments: Namespace) -> RunFolder:
    """The study's run, locked."""
    path = study.run_folder(arguments.out)
    if study.solver and not arguments.restart:
        keep_dakota_order(recipe_in(study.solver), path)
    model: dict[str, Any] = {"objective": study.objective}
    model |= (
        model_of(recipe_in(study.solver)) if study.solver else {"fingerprint": study.fingerprint()}
    )
    return RunFolder(
        path,
        study.optimizer(),
        on_change="continue" if arguments.accept_changes else "refuse",
        restart=arguments.restart,
        keep=study.keep,
        former=study.former,
        **model,
    )


def warm_starts(study: "Study", run: RunFolder) -> list[WarmStart]:
    """One for each of the study's files, with what is known of the solver behind it."""
    if not study.warm_start:
        return []
    ours, rules = _fingerprint(study), study.formulas
    sources = []
    for file, group in itertools.groupby(study.warm_start, lambda earlier: earlier.file):
        rows = list(group)
        records = read_warm_start(
            run.optimizer, [row.params for row in rows], [row.outcome for row in rows]
        )
        theirs = next((row.ran_with for row in rows if row.ran_with), {})
        comparable = has_solver(theirs) and has_solver(ours)
        differences = solver_differences(theirs, ours) if comparable else []
        proven = set()
        if comparable and not differences:
            proven = {record.x for record, row in zip(records, rows, strict=True) if row.ran_with}
        check = study.settings.check_warm_start
        sources.append(WarmStart(str(file), records, rules, proven, differences, check))
    return sources


def add_unchecked(study: "Study", run: RunFolder) -> None:
    """Takes the warm starts at their word, for a command that runs no solver."""
    records: list[Record] = []
    for source in warm_starts(study, run):
        records += source.at_its_word() if study.solver else source.records
        if source.differences and source.wants_check:
            console.complain(f"the warm start {source.origin} counts as it is; only run checks it")
    run.start_from(records)


def folder_named(path: Path) -> Path:
    """A run folder, given as itself or as its study."""
    return path.with_suffix(".run") if path.suffix == ".toml" and not path.is_dir() else path


def _fingerprint(study: "Study") -> dict[str, Any]:
    return fingerprint_of(recipe_in(study.solver)) if study.solver else study.fingerprint()

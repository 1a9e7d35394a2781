"""`asktell-de report`: one page of pictures."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

from ..._report import write_report
from ..._shadow import require_evaluators
from ..._study.mistakes import InputError
from .. import console
from ..run_folder import folder_named


def execute(arguments: Namespace) -> int:
    folder = folder_named(arguments.folder)
    against = _abscissae(arguments.folder) if folder != arguments.folder else None
    console.show(str(write_report(folder, against)))
    return console.FINISHED


def _abscissae(study: Path) -> Mapping[str, str] | None:
    """As the study has them now, since it takes a picture to see that one is wanted."""
    if not study.is_file():
        return None
    require_evaluators()
    from ..._study.study import read_study

    try:
        return read_study(study).scoring.against
    except InputError as error:
        console.complain(f"{error}\nThe report is of the study as it was last run")
        return None

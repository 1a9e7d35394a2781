"""A run folder as one HTML page."""

import os
from collections.abc import Mapping
from pathlib import Path

import attrs

from .._core import write_atomically
from .._drawing import require_matplotlib
from .._store import read_run


def write_report(folder: str | os.PathLike[str], against: Mapping[str, str] | None = None) -> Path:
    """Writes `report.html` in a run folder, also while the run goes on, and returns its path.

    `against` has the abscissa of outputs, in the place of those that the folder was last run with.
    """
    snapshot = read_run(Path(folder))
    if against is not None:
        snapshot = attrs.evolve(snapshot, fingerprint=snapshot.fingerprint | {"against": against})
    require_matplotlib()
    from .page import page_of  # needs matplotlib

    path = Path(folder) / "report.html"
    page = page_of(Path(folder), snapshot)
    write_atomically(path, page.encode(errors="backslashreplace"))
    return path

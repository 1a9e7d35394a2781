"""A run folder as one HTML page."""

import os
from importlib.util import find_spec
from pathlib import Path

from .._atomic import write_atomically


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise ImportError(
            'pictures need matplotlib: pip install ".[plot]" in a clone of asktell-de',
            name="matplotlib",
        )


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Writes `report.html` in a run folder, also while the run goes on, and returns its path."""
    # Imported late: `asktell_de.plot` uses this package, and loads without the run or matplotlib.
    from .._run import read_run

    snapshot = read_run(Path(folder))
    require_matplotlib()
    from .page import page_of

    path = Path(folder) / "report.html"
    page = page_of(Path(folder), snapshot)
    write_atomically(path, page.encode(errors="backslashreplace"))
    return path

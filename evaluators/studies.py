"""What `asktell_de` needs of this package for its studies. It is no part of the public manual."""

from pathlib import Path
from typing import Any

from ._attempt import units_checked_elsewhere
from ._errors import SolverError
from ._expressions.case_data import ByCase, key_of
from ._expressions.formulas import Formulas
from ._expressions.objective import Objective
from ._expressions.parser import described
from ._expressions.trees import CONSTANTS
from ._lengths import LengthWatch
from ._parsing import interruptions, workbooks
from ._parsing.columns import Located, Numerals, locate, read_column
from ._parsing.fields import cells, fold, tidy
from ._parsing.finder import tables
from ._parsing.interruptions import account_for_records
from ._parsing.numbers import (
    MAX_POINTS,
    BadLine,
    Unreadable,
    digits_of,
    means_failed,
    plain_number,
    read_list,
    read_numeral,
    readings,
)
from ._parsing.quantities import Notation, factor_between
from ._parsing.rows import is_gap
from ._parsing.scanning import LEGACY, encoding_of
from ._parsing.search import MAX_TITLE_LINES, MAX_TITLE_ROWS, MAX_WRAP, Search
from ._parsing.tables import Row, Source, Table
from ._parsing.terminal import cleaned
from ._parsing.titles import unit_in
from ._parsing.units import converted, declared_unit, times
from ._processes.launcher import new_launcher
from ._solver.execution import Found, Trace, read_again, run
from ._solver.output_keys import abscissae, parse_output
from ._solver.reader import STDOUT, Reader
from ._solver.recipe import Recipe
from ._solver.solver import Solver
from ._solver.templates import Template, marker_pattern
from ._stop import Stop
from ._workdirs import RunFolders


def recipe_of(solver: Solver) -> Recipe:
    return solver._recipe


def traced(solver: Solver, candidate: Any, workdir: Path) -> Trace:
    """Run once, in a new folder under `workdir` that stays, and note each step."""
    params, trace = solver._recipe.params(candidate), Trace()
    with RunFolders(workdir, "all") as folders, new_launcher() as launcher:
        trace.outcome = run(solver._recipe, params, folders, launcher, Stop(), trace)
    return trace


def abandon(evaluator: Any, futures: list[Any]) -> None:
    """End these evaluations, and leave the evaluator usable."""
    evaluator._abandon(futures)

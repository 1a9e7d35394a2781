"""Storing a run, so that no evaluation is lost or paid for twice: in memory, or in a folder.

A result comes in through `checking`, becomes a `record`, and is told by `run`. `run_folder` writes
each of those steps to the `journal` first, and `replay` reads them back. `opening` prepares a
folder for a problem, as `changes` decides. `history_csv`, `solver_files`, `result` and `start` are
the views for people, for which `designs` puts the runs of a design together.
"""

from .._core import constraint_columns, fitness_columns, own_column
from .arrays import as_lists, as_shown, is_curve
from .changes import (
    ON_CHANGE,
    PROGRAMS,
    Objective,
    check_former,
    dakota_order_of,
    has_solver,
    is_unread,
    same_goal,
    same_inputs,
    scored_anew,
    solver_differences,
)
from .checking import record_of
from .designs import Design, case_label, design_params, designs_of
from .errors import ChangedError, RunError, StorageError
from .history_csv import (
    OWN_COLUMNS,
    as_csv,
    escape,
    nominal_columns,
    unescape,
)
from .lock import is_locked
from .record import Job, Record, Row, design_rows, fitnesses, origin_of, param_names, stand_in_seed
from .replay import JOURNAL, Snapshot, read_problem, read_run
from .result import (
    Result,
    best_design,
    best_record,
    doubt_of,
    front_designs,
    front_records,
    json_text,
    of_budget,
    spread_out,
    summary_of,
    unchecked_answer,
)
from .run import Run
from .run_folder import RunFolder
from .series import Series, best_row, counts_by_purpose, verifications_of
from .start import Start, change_from, start_of
from .statuses import STATUS_HEADINGS, Status, gravest, status_of
from .warm_start import read_warm_start

"""All that follows from a changed study. Nothing here reads or writes a file.

Read it in this order:

    comparison  what a run's results depend on, and how two such problems differ
    scoring     one stored result under a new objective
    rounding    results whose solver got fewer digits than were stored
    unread      failures to read an output that has since been mended
    carrying    which results go on into the new problem, and in what form
    decision    whether the folder is resumed, carried over, set aside or refused

A new kind of change needs a property of `Change` that recognizes it, and a step in `Carrier` if
old results must be rewritten. If it leaves them all valid, it belongs in `Change.needs_consent`.
"""

from .carrying import Carrier, check_former
from .comparison import (
    PROGRAMS,
    Change,
    Problem,
    dakota_order_of,
    has_solver,
    problem_of,
    same_goal,
    same_inputs,
    solver_differences,
)
from .decision import ON_CHANGE, CarryOver, OldRun, Restart, Resume, decide
from .rounding import caveat, misjudged
from .scoring import Objective, scored_anew
from .unread import Reread, is_mended, is_unread

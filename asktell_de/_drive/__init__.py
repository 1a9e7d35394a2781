"""Driving a run: minimize -> loop -> workers -> evaluator, in the order of one of `schedules`.

Before the loop, `pairing` fits the optimizer to its solver, `batches` fits it to the workers, and
`borrowing` checks a warm start; `reruns` makes up for outputs that could not be read. Beside it,
`outage` tells a broken solver from bad luck, `signals` stops it cleanly, and `progress` informs the
user. `side_runs` has the loop make given runs, which `tally` lays out by case; `verifying` chooses
such runs, and `verification` weighs them, with `trial_counts` for a reliability. `answer_change`
says what such runs did to the answer.
"""

from .answer_change import AnswerChange
from .borrowing import Borrowing, WarmStart
from .loop import Interrupted, drive
from .minimize import minimize
from .pairing import fingerprint_of, keep_dakota_order, model_of, recipe_in
from .progress import clock
from .side_runs import MAX_SIDE_RUNS, SideRuns
from .tally import Tally
from .trial_counts import default_count, percent
from .verification import SAME, Verification, data_of
from .verifying import check_verifiable, last_verification, verified, verify

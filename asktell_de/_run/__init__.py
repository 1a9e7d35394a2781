"""Running an optimizer on an evaluator, so that no evaluation is lost or paid for twice.

    minimize -> loop -> workers -> evaluator
                  |
              schedules -> run (in memory), or folder (journal, checkpoint, files for people)

`read_run` looks into a folder without disturbing its run.
"""

from .errors import ChangedError, RunError
from .folder import RunFolder
from .loop import Interrupted, drive
from .minimize import minimize
from .record import Job, Record, record_of
from .restore import Snapshot, read_run
from .result import Result, summary_of

__all__ = [
    "ChangedError",
    "Interrupted",
    "Job",
    "Record",
    "Result",
    "RunError",
    "RunFolder",
    "Snapshot",
    "drive",
    "minimize",
    "read_run",
    "record_of",
    "summary_of",
]

"""Making again the runs whose outputs could not be read, before the search goes on."""

import numpy as np

from .._core import Internals
from .._store import Job, Run, is_unread


def jobs_to_rerun(run: Run) -> list[Job]:
    """Those that have no new result yet and keep the rules, as far as the budget goes."""
    known, inside = {record.x for record in run.all_records()}, Internals(run.optimizer)
    jobs = [job for job in run.reruns if job.x not in known]
    if not jobs or run.optimizer.done:
        return []
    broken = inside.breaks_rules(np.array([job.x for job in jobs]))
    jobs = [job for job, is_broken in zip(jobs, broken, strict=True) if not is_broken]
    if not jobs:
        return []
    besides = inside.costs(np.array(list(run.waiting))).sum() if run.waiting else 0
    return jobs[: inside.affordable(np.array([job.x for job in jobs]), besides)]


def adopt_reruns(run: Run) -> None:
    """Another kind of failure keeps waiting, so that it is taken back if the solver is broken."""
    arrived = [run.waiting[job.x] for job in run.reruns if job.x in run.waiting]
    run.adopt([record for record in arrived if not record.failed or is_unread(record)])

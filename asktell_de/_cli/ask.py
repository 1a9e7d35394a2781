"""`asktell-de ask`: the points to evaluate next, as CSV."""

from argparse import Namespace

import attrs

from .._run import Job, RunFolder
from .._run.history import _csv, own_column
from .._study.study import read_study
from . import console
from .folder import open_folder


def execute(arguments: Namespace) -> int:
    study = read_study(arguments.study)
    with open_folder(study, arguments) as run:
        jobs = _unpaid(run, arguments.count)
        result = run.result()
    header: list[object] = [own_column("id", study.variables), *study.variables]
    console.emit(_csv([header, *([job.id, *job.params.values()] for job in jobs)]).decode())
    if result.stop_reason:
        console.note(f"The run is done: {result.message}. See asktell-de status {run.path}")
    elif not jobs:
        console.note("No new points are left. Ask without --count for those that are outstanding")
    return console.FINISHED


def _unpaid(run: RunFolder, count: int | None) -> list[Job]:
    """Hands out points, but for those whose results an interrupted `run` has left waiting."""
    jobs: list[Job] = []
    while True:
        done = run.optimizer.done
        asked = run.hand_out(0 if done else count and count - len(jobs))
        paid = [attrs.evolve(run.waiting[j.x], id=j.id) for j in asked if j.x in run.waiting]
        jobs = [*(jobs if count else ()), *(job for job in asked if job.x not in run.waiting)]
        if not paid:
            return jobs
        run.take_back(paid)

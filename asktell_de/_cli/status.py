"""`asktell-de status`: where a run stands, read without disturbing it."""

import contextlib
import json
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._run import Result, read_run
from .._run.opening import RESULT
from .._run.progress import clock
from . import console, summary
from .folder import folder_named


def execute(arguments: Namespace) -> int:
    folder = folder_named(arguments.folder)
    snapshot = read_run(folder)
    result, running = snapshot.result, snapshot.running
    ending = {} if running or result.stop_reason else _last_ending(folder, result)
    outstanding = len(result.optimizer.pending)
    if arguments.json:
        console.emit(summary.as_json(result, **ending, running=running, outstanding=outstanding))
        return console.FINISHED

    if running:
        ends = [r.started + (r.seconds or 0) for r in result.records if r.started]
        latest = f"; its last result came {clock(time.time() - max(ends))} ago" if ends else ""
        headline = f"Running{latest}."
    elif result.stop_reason:
        headline = f"Finished: {result.message}."
    else:
        headline = f"Not running: {ending.get('message', result.message)}."
        headline += f" Points that wait for a result: {outstanding}." if outstanding else ""
    objective = snapshot.fingerprint.get("objective", {})
    goal = objective.get("minimize") or objective.get("maximize") or "fitness"
    console.show(summary.as_text(result, headline, goal, objective.get("constraints", ())))
    return console.FINISHED


def _last_ending(folder: Path, result: Result) -> dict[str, Any]:
    """Why the last process stopped, unless a later one went on and was killed."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        stored = json.loads((folder / RESULT).read_bytes())
        if stored["evaluations"] == result.nfev:
            return {key: stored[key] for key in ("stop_reason", "message")}
    return {}

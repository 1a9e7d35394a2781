"""`asktell-de status`: where a run stands, read without disturbing it."""

import contextlib
import shutil
import sys
import time
from argparse import Namespace
from pathlib import Path

from ..._drive import clock, data_of, last_verification
from ..._explain import texts_of
from ..._store import JOURNAL, Snapshot, is_locked, read_run
from .. import console, summary
from ..run_folder import folder_named

# Reading a run takes longer as it grows. A watcher spends at most this share of its time on that.
_MOST_BUSY = 0.1
_PATIENCE = 5.0  # seconds for a run that was started at the same moment to open its folder
_GLANCE = 0.2  # seconds between looks at whether the run has ended


def execute(arguments: Namespace) -> int:
    folder = folder_named(arguments.folder)
    snapshot = _watch(folder, arguments) if arguments.watch else read_run(folder)
    if snapshot.caveat:
        console.complain(snapshot.caveat)
    if arguments.json:
        console.emit(_as_json(snapshot))
    else:
        console.show(_as_text(snapshot))
    return console.FINISHED


def _watch(folder: Path, arguments: Namespace) -> Snapshot:
    """Shows the run as it goes, and returns it as it has ended.

    A terminal is redrawn. Elsewhere each change gets a line, which with `--json` goes to stderr.
    """
    redraws = sys.stdout is not None and sys.stdout.isatty() and not arguments.json
    say = console.note if arguments.json else console.show
    _await_start(folder)
    last_line = ""
    while True:
        start = time.monotonic()
        size, snapshot = _size_of_journal(folder), read_run(folder)
        if not snapshot.running:
            if redraws and last_line:
                console.clear()
            return snapshot
        line = _brief(snapshot)
        if redraws:
            lines = _as_text(snapshot).splitlines()
            console.clear()
            console.show("\n".join(lines[: max(shutil.get_terminal_size().lines - 1, 5)]))
        elif line != last_line:
            say(f"{time.strftime('%H:%M:%S')}  {line}")
        last_line = line
        due = time.monotonic() + max(arguments.watch, (time.monotonic() - start) / _MOST_BUSY)
        # On a terminal, the time since the last result goes on even if nothing comes.
        while is_locked(folder) and (
            time.monotonic() < due or (not redraws and _size_of_journal(folder) == size)
        ):
            time.sleep(min(_GLANCE, arguments.watch))


def _await_start(folder: Path) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not (folder / JOURNAL).exists() and time.monotonic() < deadline:
        time.sleep(_GLANCE)


def _size_of_journal(folder: Path) -> int:
    with contextlib.suppress(OSError):
        return (folder / JOURNAL).stat().st_size
    return 0


def _brief(snapshot: Snapshot) -> str:
    result = snapshot.result
    standing = summary.standing(result) if result.params else "No run has succeeded yet."
    failed = [f"{result.failed} failed."] * bool(result.failed)
    return " ".join([standing, *failed, *_unfinished(snapshot)])


def _unfinished(snapshot: Snapshot) -> list[str]:
    """A sentence on the latest runs beside the search, if they have not come to their end."""
    series, result = snapshot.series[-1] if snapshot.series else None, snapshot.result
    if series is None or series.finished or series.after != result.nfev:
        return []
    done = sum(record is not None for record in series.results(result.records))
    command = "sample" if series.purpose == "sweep" else series.purpose
    state = "is at" if snapshot.running else "was stopped at"
    return [f"The command {command} {state} {done:,} of {len(series.rows):,} runs."]


def _as_json(snapshot: Snapshot) -> str:
    result = snapshot.result
    more = {"running": snapshot.running, "outstanding": len(result.optimizer.pending)}
    if found := last_verification(result, snapshot.series):
        return summary.as_json(result, **more, verification=data_of(found))
    return summary.as_json(result, **more)


def _as_text(snapshot: Snapshot) -> str:
    result = snapshot.result
    if snapshot.running:
        ends = [r.started + (r.seconds or 0) for r in result.records if r.started]
        latest = f"; its last result came {clock(time.time() - max(ends))} ago" if ends else ""
        headline = f"Running{latest}."
    elif result.optimizer.done:
        headline = f"Finished: {result.message}."
    else:
        headline = f"Not running: {result.message}."
        if snapshot.outage:
            headline += f" The first of them:\n{snapshot.outage}"
        elif outstanding := len(result.optimizer.pending):
            headline += f" Points that wait for a result: {outstanding}."
    lines = [headline, *_unfinished(snapshot)]
    if found := last_verification(result, snapshot.series):
        lines.append(f"By verify, {(found.pooled or found).message}.")
    limits, goals = texts_of(snapshot.fingerprint)
    return summary.as_text(result, "\n".join(lines), goals or "fitness", limits)

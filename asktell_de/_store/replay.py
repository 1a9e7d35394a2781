"""Reading a run folder: the checkpoint, and a replay of what the journal recorded after it."""

import contextlib
import copy
import hashlib
import itertools
import json
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._core import CheckpointError, Internals, Optimizer, Score
from . import journal
from .changes import Change, Problem, caveat, problem_of
from .checking import record_of
from .journal import Entry
from .lock import is_locked
from .record import Job, Record, Row, from_entry
from .result import Result
from .run import Run
from .series import Series, read_series

JOURNAL, CHECKPOINT, RESULT = "journal", "checkpoint.pkl", "result.json"

_LIMITS = ("max_evaluations", "target", "tolerance", "radius", "batch")
_LONG_TELL = 1000
_REBUILD = "Move it away and run again: it is rebuilt from the journal, with every result"


@attrs.frozen
class Snapshot:
    """A run folder at one moment.

    `running` says whether a process has the folder open; if not, `result.stop_reason` says why the
    last one stopped, if that is known. `fingerprint` is the one that it was last opened with.
    `outage` is the error with which a streak of failures began, if that is what stopped the run.
    `caveat` says what makes the results doubtful, if anything does. `series` are the runs that
    were made beside the search.
    """

    result: Result
    running: bool
    fingerprint: dict[str, Any]
    outage: str | None
    caveat: str | None = None
    series: Sequence[Series] = ()


def read_run(path: Path) -> Snapshot:
    """Reads a run folder, also while it is in use, and changes nothing."""
    if not (path / JOURNAL).is_file():
        cause = f"it has no file named {JOURNAL}" if path.is_dir() else "there is no such folder"
        raise CheckpointError(f"{path} is not a run folder: {cause}")
    running = is_locked(path)
    for attempts_left in reversed(range(5)):
        before = digest_of(path / CHECKPOINT)
        try:
            stored = Stored(path)
            run = stored.as_read()
        except CheckpointError:
            if not attempts_left or digest_of(path / CHECKPOINT) == before:
                raise
        else:
            if digest_of(path / CHECKPOINT) == before:
                break  # or else the run replaced its checkpoint while we were reading
    run.path, run.series = path, stored.series(run.optimizer)
    result = run.result()
    if not running and result.stop_reason is None:
        result = _with_last_ending(result, path)
    outage = stored.last_outage if result.stop_reason == "failures" else None
    doubt = caveat(result.records, stored.problem.get("unrounded", {}), result.optimizer, None)
    return Snapshot(result, running, stored.problem["model"], outage, doubt, run.series)


def read_problem(path: Path) -> Problem | None:
    """What a folder was last opened for; None if it has no sound journal."""
    try:
        return Stored(path).problem if journal.is_journal(path / JOURNAL) else None
    except CheckpointError:
        return None  # opening the folder reports that, unless the run is to be set aside


def _with_last_ending(result: Result, path: Path) -> Result:
    """Adds why the last process stopped, unless a later one went on and was killed."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        stored = json.loads((path / RESULT).read_bytes())
        if stored["evaluations"] == result.nfev:
            return attrs.evolve(
                result, stop_reason=stored["stop_reason"], message=stored["message"]
            )
    return result


def digest_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise CheckpointError(f"cannot read {path}: {error.strerror}") from None


def checksum_of(jobs: Sequence[Job]) -> int:
    """Tells whether a replayed `ask` gave the same ids and points."""
    return zlib.crc32(b"".join(struct.pack(f"<q{len(j.x)}d", j.id, *j.x) for j in jobs))


def limits_of(optimizer: Optimizer) -> Entry:
    """What may change between the sittings of one run, and steers its search."""
    return {name: getattr(optimizer, name) for name in _LIMITS}


def set_limits(optimizer: Optimizer, limits: Entry) -> None:
    for name in _LIMITS:
        setattr(optimizer, name, limits.get(name))


class Stored:
    """The content of a folder's journal."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._digest = digest_of(path / CHECKPOINT)  # first: the journal is always the newer one
        self._entries, self.length = journal.read(path / JOURNAL)
        problems = [entry["problem"] for entry in self._entries if "problem" in entry]
        if not problems:
            raise CheckpointError(f"cannot read {path / JOURNAL}: its beginning is damaged")
        self.problem: Problem = problems[-1]
        self.results: dict[Row, Entry] = {}
        self.last_outage: str | None = None
        self.printed: dict[int, Row] = {}  # what `asktell-de ask` has handed out, by id
        self._nominal: dict[Row, dict[str, float]] = {}  # of the builds among those
        self.to_retry: set[Row] = set()  # failures that were told, and that a new search leaves out
        self._taken_back: list[Entry] = []  # the last streak, until another result comes
        for entry in self._entries:
            if "result" in entry:
                self._taken_back = []
                self.results[tuple(entry["result"]["x"])] = entry["result"]
            if entry.get("forget"):
                forgotten = [self.results.pop(tuple(x), {}) for x in entry["forget"]]
                self.last_outage = forgotten[0].get("error")
                self._taken_back = list(filter(None, forgotten))
            if entry.get("retry"):
                self.to_retry.update(map(tuple, entry["retry"]))
                self.last_outage = self.results.get(tuple(entry["retry"][0]), {}).get("error")
            if "rows" in entry:
                self.printed.update(zip(entry["ids"], map(tuple, entry["rows"]), strict=True))
                nominal = entry.get("nominal", ())
                self._nominal.update(zip(map(tuple, entry["rows"]), nominal, strict=False))
        own = (r for r in self.results.values() if "added" not in r or "purpose" in r)
        self.has_successes = any("fitness" in result for result in own)
        self.handed_out = any("handed_out" in entry for entry in self._entries)
        self.has_asked = any("ask" in entry for entry in self._entries)
        self._listed = self._digest is not None  # whether the journal names the checkpoint
        self.diverged = False
        self.current = False  # whether the checkpoint is all there is; `restore` finds out

    @property
    def has_outstanding(self) -> bool:
        """Whether someone may yet `tell` an id that `ask` printed."""
        return any(x not in self.results for x in self.printed.values())

    def series(self, optimizer: Optimizer) -> list[Series]:
        return read_series(self._entries, Internals(optimizer).space, self._path.resolve())

    def reruns(self, optimizer: Optimizer) -> list[Job]:
        """Their ids are negative until the optimizer has taken their results."""
        params = Internals(optimizer).space.params
        listed = (each for entry in self._entries for each in entry.get("rerun", ()))
        return [
            Job(-number, tuple(each["x"]), params(np.array(each["x"])), each["nominal"])
            for number, each in enumerate(listed, 1)
        ]

    def taken_back(self, optimizer: Optimizer) -> list[Record]:
        """The failures that stopped the last sitting."""
        params, root = Internals(optimizer).space.params, self._path.resolve()
        return [
            from_entry(
                entry, Job(entry["id"], tuple(entry["x"]), params(np.array(entry["x"]))), root
            )
            for entry in self._taken_back
        ]

    def as_read(self) -> Run:
        """The run, for those who only read it, and so need none of the user's code."""
        return self.restore(Internals.blank(self.problem["search"], self.problem.get("aids")))

    def restore(self, blank: Optimizer) -> Run:
        """The run as it was. `blank` is its optimizer as first made, and is not changed."""
        run, steps = self._start(blank)
        self.current = self._listed and not steps
        steps = self._with_long_tells_joined(steps)
        for count, step in enumerate(steps):
            if not _replay(run, step):
                # That step has asked for other points than were paid for, so stop short of it.
                self.diverged = True
                if reopened := self._with_printed_ids(blank):
                    return reopened
                run, _ = self._start(blank)
                for sound in steps[:count]:
                    _replay(run, sound)
                run.adopt(run.waiting.values())
                break
        return run

    def _with_printed_ids(self, blank: Optimizer) -> Run | None:
        """A new search that has every result, and in which each id that `ask` printed holds."""
        if not self.printed:
            return None
        rows, taken = dict(self.printed), set(self.printed.values())
        for x, entry in self.results.items():
            if x not in taken and entry["id"] >= 0:
                rows.setdefault(entry["id"], x)
        optimizer = copy.copy(blank)
        limits = (e.get("limits", e) for e in reversed(self._entries) if {"saved", "limits"} & {*e})
        set_limits(optimizer, next(limits, limits_of(blank)))
        outstanding = [number for number, x in self.printed.items() if x not in self.results]
        if not Internals(optimizer).reopen(rows, outstanding, self._nominal_values(rows)):
            return None
        run = self._with_records(optimizer)
        run.adopt(run.waiting.values())
        return run

    def _nominal_values(self, rows: dict[int, Row]) -> dict[int, dict[str, float]]:
        of_results = {x: entry.get("nominal", {}) for x, entry in self.results.items()}
        known = of_results | self._nominal
        return {number: known.get(x, {}) for number, x in rows.items()}

    def _with_long_tells_joined(self, steps: list[Entry]) -> list[Entry]:
        """Format 1 has an entry for each row of a `tell` command. Repeated one by one, many rows
        take quadratic time; few are left so, since a stream selects after each."""
        joined: list[Entry] = []
        for single, group in itertools.groupby(steps, lambda step: type(step.get("tell")) is int):
            alike = list(group)
            long = single and self.handed_out and len(alike) > _LONG_TELL
            joined += [{"tell": [step["tell"] for step in alike]}] if long else alike
        return joined

    def _start(self, blank: Optimizer) -> tuple[Run, list[Entry]]:
        """The run at the checkpoint, and the steps since."""
        if self._digest is None:
            return self._with_records(copy.copy(blank)), self._entries
        path = self._path / CHECKPOINT
        try:
            optimizer = Internals.load(path, like=blank)
        except CheckpointError as error:
            advice = "" if "newer release" in str(error) else f". {_REBUILD}"
            raise CheckpointError(f"{error}{advice}") from None
        for position in reversed(range(len(self._entries))):
            if self._entries[position].get("saved") == self._digest:
                set_limits(optimizer, self._entries[position])
                return self._with_records(optimizer), self._entries[position + 1 :]
        if not self._agrees_with(optimizer):
            raise CheckpointError(
                f"cannot load {path}: it is not from this folder's run. {_REBUILD}"
            )
        self._listed = False
        batches = (entry.get("batch") for entry in reversed(self._entries) if "saved" in entry)
        optimizer.batch = next(batches, None)
        return self._with_records(optimizer), []

    def _agrees_with(self, optimizer: Optimizer) -> bool:
        """Whether a checkpoint that the journal does not name is this run's all the same: a backup
        may have caught it later than the journal, or a user has gone on with it by hand."""
        if Change(self.problem, problem_of(optimizer, {})).in_search:
            return False
        history = optimizer.history
        compared = 0
        for x, fitness in zip(history.x.tolist(), history.fitness, strict=True):
            if (entry := self.results.get(tuple(x))) is not None:
                told = None if np.isnan(fitness).any() else fitness.tolist()
                if entry.get("fitness") != told:
                    return False
                compared += 1
        return compared > 0 or not self.results

    def _with_records(self, optimizer: Optimizer) -> Run:
        run, history, left = Run(optimizer), optimizer.history, dict(self.results)
        root, params = self._path.resolve(), Internals(optimizer).space.params
        table = None  # of terms, which is large, and seldom needed
        nominal = Internals(optimizer).nominal(history.ids)
        for n, (i, row) in enumerate(zip(history.ids.tolist(), history.x, strict=True)):
            job = Job(i, tuple(row.tolist()), params(row), nominal[n])
            if entry := left.pop(job.x, None):
                record = from_entry(entry, job, root)
            else:  # a callback added it, or its line was deleted
                table = history.terms if table is None else table
                terms = None if table is None else table[n]
                if terms is not None and not np.isnan(terms).all():
                    terms = terms[~np.isnan(terms)]  # its case may have fewer than others
                score = Score(history.fitness[n], history.constraints[n], terms)
                record = record_of(
                    job, optimizer.n_constraints, score, added=bool(history.added[n])
                )
            run.records.append(record)
        for x, entry in left.items():
            run.waiting[x] = from_entry(entry, Job(entry["id"], x, params(np.array(x))), root)
        return run


def _replay(run: Run, step: Entry) -> bool:
    """Repeats a step; false if it does not go as it did."""
    optimizer = run.optimizer
    if "saved" in step:
        set_limits(optimizer, step)
    elif "limits" in step:
        set_limits(optimizer, step["limits"])
    elif "ask" in step:
        return bool(checksum_of(run.ask(step["ask"])) == step["crc"])
    elif "tell" in step:
        ids = step["tell"] if isinstance(step["tell"], list) else [step["tell"]]
        rows = list(map(Internals(optimizer).outstanding, ids))
        if any(row is None for row in rows):
            return False
        jobs = run.jobs(np.array(rows))
        if any(job.x not in run.waiting for job in jobs):
            return False
        run.tell_together(jobs)
    elif "add" in step:
        run.adopt([run.waiting[x] for x in map(tuple, step["add"]) if x in run.waiting])
    return True

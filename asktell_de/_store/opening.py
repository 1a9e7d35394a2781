"""Making a folder the home of a problem, without overwriting anything unasked."""

import itertools
import logging
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from .._core import CheckpointError, Optimizer
from . import journal, lock
from .changes import (
    Carrier,
    CarryOver,
    Change,
    Objective,
    OldRun,
    Problem,
    Reread,
    Restart,
    Resume,
    decide,
    is_mended,
    is_unread,
)
from .errors import writing
from .record import Record, in_portions
from .replay import CHECKPOINT, JOURNAL, Stored
from .solver_files import WORK, SolverFiles

EARLIER = "earlier-"

_log = logging.getLogger("asktell_de")


def claim(path: Path) -> None:
    """Creates the folder, or makes sure that it is a run's or empty."""
    if path.exists() and not path.is_dir():
        raise CheckpointError(f"{path} is a file, but a run needs a folder; choose another name")
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        others = sorted(entry.name for entry in path.iterdir() if not _is_harmless(entry))
    # Listed first, since another process may be creating the run at this moment.
    if not others or journal.is_journal(path / JOURNAL):
        return
    if JOURNAL in others and CHECKPOINT in others:
        return  # ours, with a damaged journal, which reading it will report
    if CHECKPOINT in others:
        raise CheckpointError(
            f"cannot resume from {path / CHECKPOINT}: there is no {JOURNAL} beside it, so it is "
            "not from a run folder. Restore that file, or choose another folder"
        )
    listed = ", ".join(others[:3]) + (", ..." if len(others) > 3 else "")
    raise CheckpointError(
        f"{path} is not a run folder, and is not empty ({listed}); choose a new or empty folder"
    )


def _is_harmless(entry: Path) -> bool:
    if entry.name == WORK:  # an evaluator may have made it
        return entry.is_dir() and not any(entry.iterdir())
    if entry.name == lock.NAME:
        return entry.is_file() and entry.read_bytes()[:8] in (b"", b"process ")
    return entry.name.startswith(f".{JOURNAL}.") or entry.name in (".DS_Store", ".gitkeep")


@attrs.frozen
class Opening:
    """The problem that a folder is opened for. `changes.decide` says what to do if it holds
    another, and this class does that to the files."""

    path: Path
    problem: Problem
    optimizer: Optimizer
    objective: Objective | None
    former: Mapping[str, Any]
    on_change: str
    reread: Reread | None

    def reconcile(self, restart: bool) -> Stored:
        """Leaves the folder with a journal of this problem, or raises and leaves it as it was."""
        if not (self.path / JOURNAL).exists():
            _start(self.path, self.problem)
        elif restart:
            _set_aside(self.path)
            _start(self.path, self.problem)
        elif untouched := self._follow_change():
            return untouched
        # A new journal is read only now that the old one's curves have been let go.
        return Stored(self.path)

    def _follow_change(self) -> Stored | None:
        """Returns the journal as it was read, unless it has been written to since."""
        path, stored = self.path, Stored(self.path)
        change = Change(stored.problem, self.problem)
        old = OldRun(
            path,
            has_results=bool(stored.results),
            has_successes=stored.has_successes,
            has_handed_out=stored.handed_out,
            has_outstanding=stored.has_outstanding,
            has_retries=bool(stored.to_retry),
            read_records=lambda: self._located(stored),
            n_mended=sum(is_mended(each.get("error"), change) for each in stored.results.values()),
            read_taken_back=lambda: self._with_files(stored.taken_back(self.optimizer)),
            reread=self.reread if change.only_reads_otherwise else None,
        )
        carrier = Carrier(change, self.optimizer, self.objective, self.former)
        match decide(old, carrier, self.on_change):
            case Resume(problem) if problem == stored.problem:
                return stored
            case Resume(problem):
                journal.Journal(path / JOURNAL, stored.length).append([{"problem": problem}])
            case CarryOver(records, notes, reruns):
                aside = _set_aside(path)
                for note in notes:
                    _log.warning("%s", note)
                records = [self._moved(record, aside) for record in records]
                _start(path, self.problem, records, reruns)
            case Restart(set_aside):
                if set_aside:
                    _set_aside(path)
                _start(path, self.problem)
        return None

    def _located(self, stored: Stored) -> list[Record]:
        records = stored.as_read().result().records
        return self._with_files(record for record in records if record.x not in stored.to_retry)

    def _with_files(self, records: Iterable[Record]) -> list[Record]:
        """Old results, each with the place where its files are kept, if they are of any use."""
        files = SolverFiles(self.path.resolve(), "all")
        return [
            attrs.evolve(r, folder=files.find_failure(r) if is_unread(r) else files.find(r))
            for r in records
        ]

    def _moved(self, record: Record, aside: Path) -> Record:
        """The record, whose files may have gone with the run that was set aside."""
        if record.folder is None or record.folder.exists():
            return record
        inside = record.folder.relative_to(self.path.resolve())
        return attrs.evolve(record, folder=aside.resolve() / inside)


def _start(
    path: Path, problem: Problem, records: Sequence[Record] = (), reruns: Sequence[Record] = ()
) -> None:
    with writing(path):
        (path / CHECKPOINT).unlink(missing_ok=True)
    if not records:
        journal.create(path / JOURNAL, [{"problem": problem}])
        return
    # The old journal is a whole run by itself until the new one replaces it.
    draft = path / f".{JOURNAL}.new"
    journal.create(draft, [{"problem": problem}])
    writer = journal.Journal(draft, draft.stat().st_size)
    for entries in in_portions(records, path.resolve()):
        writer.append(entries)
    writer.append([{"add": [record.x for record in records]}])
    if reruns:
        writer.append([{"rerun": [{"x": r.x, "nominal": r.nominal} for r in reruns]}])
    with writing(path):
        draft.replace(path / JOURNAL)


def _set_aside(path: Path) -> Path:
    """Makes `earlier-N/` a run folder with all that this one holds."""
    aside = next(p for n in itertools.count(1) if not (p := path / f"{EARLIER}{n}").exists())
    with writing(aside):
        aside.mkdir()
        for entry in list(path.iterdir()):
            if entry.name in (JOURNAL, CHECKPOINT):
                shutil.copy2(entry, aside)
            elif entry.name != lock.NAME and not entry.name.startswith(EARLIER):
                entry.rename(aside / entry.name)
    _log.warning("the earlier run is now in %s", aside)
    return aside

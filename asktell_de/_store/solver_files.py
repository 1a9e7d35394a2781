"""Putting away the folders that solvers ran in, once their results are durable."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .errors import writing
from .record import Record
from .result import spread_out

WORK, BEST, FORMER_BEST, FAILED, RUNS = "work", "best", "former-best", "failed", "runs"
FRONT, CASES = "front", "cases"
MAX_FAILED, MAX_FRONT = 5, 100

_POINT = ".point.json"  # whose files these are


class SolverFiles:
    """Folders under `work/` are moved or deleted. Those elsewhere are an evaluator's own, and are
    only copied. Each step can be repeated after a crash, since the source is the last to go."""

    def __init__(self, root: Path, keep: str) -> None:
        self._root, self._keep = root, keep
        self._work = root / WORK

    def put_away(
        self, record: Record, best: bool = False, front: bool = False, hold: bool = False
    ) -> None:
        """`hold` is for one case of a design that is the best, or may yet be."""
        source = record.folder
        if source is None or not source.is_dir():
            return
        places = []
        if best and self._keep != "none":
            places.append(self._root / BEST)
        if front and self._keep != "none":
            places.append(self._root / FRONT / str(record.id))
        if record.failed and self._keep != "none" and len(self._failures()) < MAX_FAILED:
            places.append(self._root / FAILED / str(record.id))
        ours = self._work in source.parents
        if ours and self._keep == "all":
            places.append(self._root / RUNS / str(record.id))
        elif hold and self._keep != "none":
            places.append(self._root / CASES / str(record.id))
        with writing(self._root):
            if ours and places and record.error:
                with (
                    contextlib.suppress(FileExistsError),
                    (source / "error.txt").open("xb") as file,
                ):
                    file.write(f"{record.error}\n".encode())
            for place in places:
                self._place(record, source, place, move=ours and place is places[-1])
        if ours:
            shutil.rmtree(source, ignore_errors=True)

    def held(self) -> list[int]:
        return [int(path.name) for path in _entries(self._root / CASES) if path.name.isdecimal()]

    def release(self, ids: Iterable[int]) -> None:
        for number in ids:
            shutil.rmtree(self._root / CASES / str(number), ignore_errors=True)

    def find(self, record: Record) -> Path | None:
        """Where this result's files are now, if they were kept."""
        if record.folder is None or record.failed:
            return None
        front, runs, cases = (f"{kind}/{record.id}" for kind in (FRONT, RUNS, CASES))
        names = (front, BEST, runs, cases, FORMER_BEST)
        places = (self._root / name for name in names)
        found = next((place for place in places if _holds(place, record)), None)
        return found or (record.folder if record.folder.is_dir() else None)

    def find_failure(self, record: Record) -> Path | None:
        """Likewise. A failure may have been put away under an id that it no longer has."""
        places = [self._root / RUNS / str(record.id), *self._failures(), record.folder]
        return next((place for place in places if place and _holds(place, record)), None)

    def show(self, best: Record | None, front: Sequence[Record]) -> None:
        """Brings `best/` and `front/` up to date, with copies of files that are kept elsewhere:
        those of a result that waits, of an earlier run, or of a design that has become the best."""
        shown = spread_out([record for record in front if self.find(record)], MAX_FRONT, best)
        places = {self._root / FRONT / str(record.id): record for record in shown}
        with writing(self._root):
            for place, record in [*places.items(), *([(self._root / BEST, best)] if best else [])]:
                wanted = self._keep != "none" and not _holds(place, record)
                if wanted and (source := self.find(record)):
                    self._place(record, source, place, move=False)
        for path in _entries(self._root / FRONT):
            if path.name.isdigit() and not (path in places and _holds(path, places[path])):
                shutil.rmtree(path, ignore_errors=True)

    def retire_best(self, best: Record | None) -> None:
        """Leaves `best/` with the files of this result or none, never another's: one without
        files, such as a warm start's, may have overtaken it."""
        place = self._root / BEST
        if (place / _POINT).exists() and not (best and _holds(place, best)):
            with writing(place):
                shutil.rmtree(self._root / FORMER_BEST, ignore_errors=True)
                place.rename(self._root / FORMER_BEST)

    def _place(self, record: Record, source: Path, place: Path, move: bool) -> None:
        self._work.mkdir(exist_ok=True)
        place.parent.mkdir(exist_ok=True)
        scratch = self._work / f"moving-{os.urandom(4).hex()}"
        if not move:
            try:
                shutil.copytree(source, scratch, symlinks=True, copy_function=_copy_file)
            except OSError:
                if source.is_dir():
                    raise
                return  # its evaluator has deleted it meanwhile
            source = scratch
        (source / _POINT).write_text(json.dumps(record.params))
        replaced = scratch.with_suffix(".old")
        with contextlib.suppress(FileNotFoundError):
            place.rename(replaced)
        source.rename(place)
        shutil.rmtree(replaced, ignore_errors=True)

    def _failures(self) -> list[Path]:
        # A design that was run without being asked has a negative id until it is taken in.
        return [path for path in _entries(self._root / FAILED) if path.name.lstrip("-").isdigit()]

    def renumber(self, new_ids: Mapping[int, int]) -> None:
        """Renames the files of failures that were not asked for, once they have their ids."""
        for path in self._failures():
            if (number := int(path.name)) < 0 and number in new_ids:
                with contextlib.suppress(OSError):
                    path.rename(path.with_name(str(new_ids[number])))

    def clear_failures(self, standing: Iterable[Record]) -> None:
        """Deletes the files of failures that were taken back, to make room for new ones."""
        names = {str(record.id) for record in standing if record.failed}
        for path in self._failures():
            if path.name not in names:
                shutil.rmtree(path, ignore_errors=True)
        with contextlib.suppress(OSError):
            (self._root / FAILED).rmdir()

    def sweep(self, waiting: Iterable[Record]) -> None:
        """Deletes what runs that were cut short have left in `work/`."""
        needed = {path for r in waiting if r.folder for path in (r.folder, *r.folder.parents)}
        for path in _entries(self._work):
            if path not in needed:
                shutil.rmtree(path, ignore_errors=True)
        with contextlib.suppress(OSError):
            self._work.rmdir()


def _holds(place: Path, record: Record) -> bool:
    try:
        return bool(json.loads((place / _POINT).read_bytes()) == record.params)
    except (OSError, ValueError):
        return False


def _entries(folder: Path) -> list[Path]:
    return list(folder.iterdir()) if folder.is_dir() else []


def _copy_file(source: str, target: str) -> None:
    if Path(source).is_file():  # solvers also leave pipes and sockets
        shutil.copy2(source, target)

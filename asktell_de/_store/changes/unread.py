"""Runs that failed only because an output could not be read, once that output has been mended.

The solver did its work. So such a run is read again if its files were kept, and is run again if
they were not.
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from ..._core import Optimizer
from ..checking import Checker
from ..errors import RunError
from ..record import Record, job_of
from .comparison import Change

# From a run's folder and its parameters to an outcome; None if the files cannot settle it.
Reread = Callable[[Path, dict[str, Any]], Any]

# As a solver words it, in every release.
_UNREAD = re.compile(r"(?:\w+: )?(?:output '(.+?)'|the last number) cannot be read from ")
_KEPT = ("started", "seconds", "worker", "added", "folder", "purpose")


def is_unread(record: Record) -> bool:
    return _UNREAD.match(record.error or "") is not None


def is_mended(error: str | None, change: Change) -> bool:
    """Whether it is the error of an output that is now read in another way, or no longer."""
    before, after = (each["model"].get("outputs") for each in (change.old, change.new))
    if before is None or after is None or not (unread := _UNREAD.match(error or "")):
        return False
    name = unread[1]
    return bool(before.get(name) != after.get(name) if name else after)


class SecondReading(NamedTuple):
    read: list[Record]  # with what their files say now, which may be another failure
    left: list[Record]  # as they were


def read_again(
    failures: Iterable[Record], reread: Reread | None, optimizer: Optimizer, others: list[Record]
) -> SecondReading:
    """`others` are the results that go on, whose units these must have too."""
    checker, reading = Checker(lambda: others), SecondReading([], [])
    for old in failures:
        outcome = reread(old.folder, old.params) if reread and old.folder else None
        try:
            new = None if outcome is None else checker.record(optimizer, job_of(old), outcome)
        except RunError:  # The run that is made in its place says so, with the remedy.
            new = None
        if new:
            reading.read.append(attrs.evolve(new, **{key: getattr(old, key) for key in _KEPT}))
        else:
            reading.left.append(old)
    return reading

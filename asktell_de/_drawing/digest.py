"""What the pictures show, computed from a run's history and records."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core import Floats, History, Ints
from .._store import Record
from .scales import DISTINCT, places
from .subject import Subject

_LISTED, _LISTED_OF_FRONT = 40, 200

# Paths, addresses, reals and long integers differ between failures of one cause. Short integers,
# such as an exit status, tell causes apart.
_INCIDENTAL = re.compile(
    r"(?<![\w.])(?:/[^\s/]+/\S+|0x[0-9a-f]+"
    r"|[-+]?(?:(?:\d+\.\d+|\.\d+)(?:[ed][-+]?\d+)?|\d+e[-+]?\d+|\d{4,}))",
    re.IGNORECASE,
)


def improvements(history: History, counts: Ints) -> tuple[Ints, Floats]:
    """The corners of the staircase of the best feasible fitness, up to the last evaluation.

    `counts` says how many evaluations had been paid for when each result came.
    """
    feasible = np.flatnonzero(history.feasible)
    keep_best = np.maximum if history.maximize else np.minimum
    best = keep_best.accumulate(history.fitness[feasible])
    if not len(best):
        return counts[:0], best
    better = np.append(True, best[1:] != best[:-1])
    return np.append(counts[feasible[better]], counts[-1]), np.append(best[better], best[-1])


def ranked(subject: Subject) -> Ints:
    """The positions of the designs that succeeded in every case, by the first objective, and with
    the infeasible last. Under noise, each is taken to have been lucky by two standard errors."""
    history = subject.single(0)[0]
    sound = np.flatnonzero(subject.designs.complete)
    limits = history.constraints[sound]
    excess = (limits.clip(0) / (np.abs(limits).max(axis=0, initial=0) + 1e-300)).sum(axis=1)
    cost = history.fitness[sound] * (-1 if history.maximize else 1)
    cost += 2 * np.nan_to_num(subject.designs.errors[sound])
    return sound[np.lexsort((cost, excess, ~history.feasible[sound]))]


def shortlist(subject: Subject, order: Ints) -> Ints:
    """Positions along the front, or else of the best results, without near copies."""
    history, best = subject.history, subject.position
    if subject.several and history.feasible[best]:
        front = order[np.isin(history.ids[order], subject.optimizer.front.ids)]
        even = np.linspace(0, len(front) - 1, min(len(front), _LISTED_OF_FRONT)).astype(int)
        return np.compress(np.isin(front, [best, *front[even]]), front)
    left = np.append(
        best, order[(order != best) & (history.feasible[order] == history.feasible[best])]
    )
    columns = zip(history.variables.values(), history.x[left].T, strict=True)
    points = np.column_stack([places(variable, values) for variable, values in columns])
    chosen: list[int] = []
    while len(left) and len(chosen) < _LISTED:
        chosen.append(left[0])
        apart = (np.abs(points - points[0]) >= DISTINCT).any(axis=1)
        left, points = left[apart], points[apart]
    return np.array(chosen)


class Cause(NamedTuple):
    text: str
    records: list[Record]


def causes(records: Sequence[Record]) -> list[Cause]:
    """The failures, grouped by the first line of their error, the commonest first."""
    groups: dict[str, list[Record]] = {}
    for record in records:
        if record.failed:
            groups.setdefault(_INCIDENTAL.sub("…", _headline(record)), []).append(record)
    found = [
        Cause(text if len({*map(_headline, group)}) > 1 else _headline(group[0]), group)
        for text, group in groups.items()
    ]
    return sorted(found, key=lambda cause: -len(cause.records))


def failures_by_case(subject: Subject) -> list[tuple[str, int]]:
    """The label of each case in which runs have failed, and how many, the most first."""
    runs, conditions = subject.designs.runs, subject.designs.conditions
    if not conditions.case_names or not len(runs):
        return []
    failed = np.isnan(runs.fitness).reshape(len(runs), -1).any(axis=1)
    counts = Counter(conditions.cases_of(runs.x[failed]).tolist())
    return [(conditions.label(case), count) for case, count in counts.most_common()]


def _headline(record: Record) -> str:
    return (record.error or "no cause was recorded").partition("\n")[0]


class Timeline(NamedTuple):
    """The timed evaluations by their start, in seconds, without the time the run stood still."""

    starts: Floats
    ends: Floats
    workers: Ints
    failed: Ints
    pauses: Floats  # where such time was cut out

    @property
    def n_workers(self) -> int:
        return int(self.workers.max()) + 1

    @property
    def span(self) -> float:
        return max(float(self.ends.max()), 1e-6)


def timeline_of(records: Sequence[Record]) -> Timeline | None:
    rows = [(r.started, r.seconds, r.worker, r.failed) for r in records if not r.added]
    table = np.array(rows, dtype=float).reshape(-1, 4)
    table = table[np.isfinite(table).all(axis=1)]
    if not len(table):
        return None
    starts, seconds, workers, failed = table[table[:, 0].argsort(kind="stable")].T
    starts = starts - starts[0]
    idle = np.append(0, starts[1:] - np.maximum.accumulate(starts + seconds)[:-1])
    # The optimizer thinks for less than this; a longer silence is the wait for a resume.
    paused = idle > max(30.0, float(np.median(seconds)))
    starts = starts - np.cumsum(idle * paused)
    return Timeline(
        starts, starts + seconds, workers.astype(int), failed.astype(int), starts[paused]
    )


def coverage(starts: Floats, ends: Floats, edges: Floats) -> Floats:
    """The share of each bin between `edges` that lies within the intervals."""

    def time_since(moments: Floats) -> Floats:
        moments = np.sort(moments)
        passed = np.searchsorted(moments, edges)
        total: Floats = passed * edges - np.append(0, np.cumsum(moments))[passed]
        return total

    return np.diff(time_since(starts) - time_since(ends)) / np.diff(edges)

"""Telling a broken solver from an objective that fails on part of the box."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from .._core import Internals
from .._store import Record, Result, Run, RunError, case_label

LONG_STREAK = 30
LONG_LAST_STREAK = 10  # when the run ends in it, and no further evaluation can settle the doubt
LONG_INFINITY = 1000  # of nothing but infinities, where no budget says how long to look

_BY_CHANCE = 1e-6
_WINDOW = 50


class Outage:
    """Judges streaks of failures. `limit`, if given, is the one length that counts as too long.

    A returned infinity says that the point is bad, and nothing of the solver: it neither lengthens
    a streak nor ends it. Only until the first success does it join one, so that a run that finds
    nothing else can be taken back.

    A bad design may fail in all its cases, so chance is judged by designs, and not by runs.
    """

    def __init__(self, run: Run, limit: int | None) -> None:
        self._run, self._optimizer, self._limit = run, run.optimizer, limit
        self._inside = Internals(run.optimizer)
        self.any_success = any(not (record.failed or record.added) for record in run.records)

    def suspects(self, record: Record) -> bool:
        """Whether this result joins a streak."""
        return self.counts(record) or (record.failed and not self.any_success)

    def counts(self, record: Record) -> bool:
        return record.failed and (not record.infinite or self._limit is not None)

    def explains(
        self, streak: int, infinities: int = 0, last: bool = False, among: Iterable[Record] = ()
    ) -> bool:
        """Whether this many failures in a row, with `infinities` among them, must stop the run.

        Their records are `among` these.
        """
        if not streak + infinities or self._optimizer.stop_reason == "target":
            return False
        if last and not self.any_success:
            return bool(streak) or self._optimizer.best is None
        if self._limit is not None:
            return streak >= self._limit
        designs = streak
        if self._inside.conditions.case_names or self._inside.conditions.seeded:
            designs = min(streak, self._chances([r for r in among if self.counts(r)]))
        if not self.any_success:
            alive = LONG_STREAK if infinities else 0  # the function does return at some points
            endless = self._optimizer.max_evaluations is None and infinities >= LONG_INFINITY
            return endless or (designs >= self._inside.first_look and streak >= alive)
        if streak < (LONG_LAST_STREAK if last else LONG_STREAK):
            return False
        return is_no_chance(designs, self._sound_designs(), self._optimizer.population_size)

    def _chances(self, failures: Sequence[Record]) -> int:
        """A design that has never worked may fail on every seed, and so is one chance only."""
        seed = self._inside.conditions.seed_name
        if seed is None or len(failures) < 2:
            return len({self._design(record) for record in failures})
        worked = {self._design(r, seed) for r in self._run.records if not r.failed}
        seedless = [self._design(record, seed) for record in failures]
        pairs = zip(failures, seedless, strict=True)
        return len({self._design(record) if each in worked else each for record, each in pairs})

    def _design(self, record: Record, but: str | None = None) -> tuple[object, ...]:
        """Each seed, build or level is a chance of its own."""
        left_out = [*self._inside.conditions.case_names, but]
        return tuple(record.params[name] for name in self._optimizer.names if name not in left_out)

    def _sound_designs(self) -> list[bool]:
        """For each design that was run here, whether all its runs have succeeded."""
        runs = [r for r in self._run.records if not (r.added or r.infinite)]
        if not self._inside.conditions.case_names:
            return [not record.failed for record in runs]
        sound: dict[tuple[object, ...], bool] = {}
        for record in runs:
            design = self._design(record)
            sound[design] = sound.get(design, True) and not record.failed
        return list(sound.values())

    def left_behind(self, waiting: Iterable[Record]) -> list[Record]:
        """The failures of an outage in which an earlier process ended, to be tried again."""
        latest_first = sorted(waiting, key=lambda record: -record.id)
        failures = itertools.takewhile(lambda record: record.failed, latest_first)
        streak = list(filter(self.counts, failures))
        last = len(streak) >= LONG_LAST_STREAK
        return streak if self.explains(len(streak), last=last, among=streak) else []


class CaseOutage:
    """Notices one case that keeps failing while others work, and so never makes a streak of all.

    No design can be an answer then. `limit` is as in `Outage`.
    """

    def __init__(self, run: Run, limit: int | None) -> None:
        self._optimizer, self._inside, self._limit = run.optimizer, Internals(run.optimizer), limit
        # By case: whether each run has succeeded, and the failures since the last one that has.
        self._sound = defaultdict[str, list[bool]](list)
        self._streaks: dict[str, list[Record]] = {}
        self.broken: str | None = None  # the case that must stop the run
        for record in run.records if self._inside.conditions.case_names else ():
            self.note(record)
        self.broken = None  # it may have been mended since

    def note(self, record: Record) -> None:
        """Takes a result that was told."""
        if not self._inside.conditions.case_names or record.added or record.infinite:
            return
        case = case_label(record, self._inside)
        self._sound[case].append(not record.failed)
        if record.failed:
            self._streaks.setdefault(case, []).append(record)
            return
        if case != self.broken:
            self._streaks.pop(case, None)
        # Only a success shows that the fault is not the whole solver's.
        self.broken = self.broken or next(filter(self._is_broken, self._streaks), None)

    def _is_broken(self, case: str) -> bool:
        streak, sound = len(self._streaks[case]), self._sound[case]
        if self._limit is not None:
            return streak >= self._limit
        size = self._optimizer.population_size
        if streak == len(sound):
            return streak >= max(size, LONG_LAST_STREAK)
        return streak >= LONG_STREAK and is_no_chance(streak, sound, size)

    def suspects(self, streak: Iterable[Record]) -> list[Record]:
        """The latest failures of the broken case, and those of any that has never worked.

        The search runs a failing case first, so that case may also make a `streak` by itself.
        """
        never = [case for case in self._streaks if not any(self._sound[case])]
        in_streak = {case_label(record, self._inside) for record in streak}
        broken = [self.broken] if self.broken else list(in_streak) * (len(in_streak) == 1)
        cases = dict.fromkeys([*broken, *never])
        return [record for case in cases for record in self._streaks.get(case, ())]

    def error(self, result: Result) -> RunError:
        streak = self._streaks[str(self.broken)]
        again = ": these are tried anew, and have used none of the budget" if result.folder else ""
        error = RunError(
            f"{len(streak)} runs in a row with {self.broken} failed, while other cases worked, "
            f"beginning with:\n{streak[0].error}\n"
            "A design must hold in every case, so mend that one or remove it, and "
            f"run again{again}. If such failures are normal, raise max_failures"
        )
        error.result = result
        return error


def is_no_chance(streak: int, sound: Sequence[bool], population_size: int) -> bool:
    return streak * math.log(_worst_share(sound, population_size)) <= math.log(_BY_CHANCE)


def _worst_share(sound: Sequence[bool], population_size: int) -> float:
    """The highest chance of failure that the run has lived through, before this streak.

    The first population speaks for the whole box, to which a restart returns; a sliding
    window, for the places where the search has been since.
    """
    failed = np.trim_zeros(np.array(sound, dtype=bool), "b") == 0
    if not len(failed):
        return 0.5
    first, width = failed[:population_size], min(_WINDOW, len(failed))
    most = np.convolve(failed, np.ones(width), "valid").max()
    return float(max((first.sum() + 1) / (len(first) + 2), (most + 1) / (width + 2)))


def first_sign(streak: list[Record]) -> Record:
    """The failure that says most of what went wrong."""
    return next((record for record in streak if not record.infinite), streak[0])


def outage_error(streak: list[Record], cause: object, result: Result) -> RunError:
    if any(not record.failed and not record.added for record in result.records):
        which = f"{len(streak)} evaluations in a row" if streak[1:] else "an evaluation"
    else:
        which = f"the first {len(streak)} evaluations" if streak[1:] else "the first evaluation"
    again = (
        ": these points are tried anew, and have used none of the budget" if result.folder else ""
    )
    first, remedy = first_sign(streak), "raise max_failures"
    if first.infinite and not result.params:
        remedy = "give an x0 with a finite value, narrow the bounds, or allow more evaluations"
    inside = Internals(result.optimizer)
    cases = {case_label(record, inside) for record in streak}
    if inside.conditions.case_names and len(cases) == 1:
        which += f" with {cases.pop()}"
    error = RunError(
        f"{which} failed{', beginning with' if streak[1:] else ''}:\n{first.error}\n"
        f"Once that is mended, run again{again}. If such failures are normal, {remedy}"
    )
    error.result = result
    error.__cause__ = cause if isinstance(cause, BaseException) else None
    return error

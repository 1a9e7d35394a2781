"""What a coarse run says of the fine run of the same design and case: its values and its terms.

Where an output has as many terms on both levels, each term is corrected, and the value follows
from them. The terms of a sum are first interpolated to the fine level's number, as points of one
curve. The terms of a maximum may be a mesh's elements, which have no such order. If their numbers
differ, the value is corrected, and the coarse terms move with it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats
from ..cases.merging import Part
from ..problem.space import Space
from ..problem.terms import COMBINE
from .discrepancy import Discrepancy
from .level import Reading
from .settings import DiscrepancySettings

_SUMS = ("sum_squares", "sum_abs")


class Sample(NamedTuple):
    """Successful runs of one level and case."""

    points: Floats
    readings: Sequence[Reading]


class Correction:
    """Fitted to designs with a `coarse` and a `fine` run. Further coarse runs, `around` the first
    of those, show how much each output changes.

    Attributes:
        evidence, differs: As in `Discrepancy`, for the objective and each constraint.
        slopes: The typical change of each over a unit of distance.
    """

    def __init__(
        self,
        space: Space,
        coarse: Sample,
        fine: Sequence[Reading],
        around: Sample,
        settings: DiscrepancySettings,
    ) -> None:
        distances = np.linalg.norm(around.points - coarse.points[0], axis=1)
        own = _values(coarse.readings)
        self.slopes = _slopes(_values(around.readings) - own[0], distances)
        self._values = Discrepancy(space, coarse.points, own, _values(fine), self.slopes, settings)
        self.evidence, self.differs = self._values.evidence.copy(), self._values.differs

        self._terms: dict[int, _Terms] = {}
        for output in range(own.shape[1]):
            if _can_be_matched(output, coarse.readings, fine):
                terms = _Terms(output, space, coarse, fine, around, distances, settings)
                self._terms[output], self.evidence[output] = terms, terms.evidence

    def predict(self, coarse: Sample, shifts: Floats, largest: float) -> list[Reading]:
        """The fine runs, with each output raised by its `shifts` times its standard error."""
        own = _values(coarse.readings)
        are_limits = np.arange(own.shape[1]) > 0
        means, errors = self._values.predict(coarse.points, own, largest, are_limits)
        values = means + shifts * errors
        parts = [
            list(map(_moved, reading.parts, changes) if any(reading.parts) else reading.parts)
            for reading, changes in zip(coarse.readings, values - own, strict=True)
        ]
        for output, terms in self._terms.items():
            for line, part, value in terms.predict(coarse, shifts[output], largest):
                parts[line][output], values[line, output] = part, value
        return list(map(Reading, values, parts))


class _Terms:
    """The terms of one output."""

    def __init__(
        self,
        output: int,
        space: Space,
        coarse: Sample,
        fine: Sequence[Reading],
        around: Sample,
        distances: Floats,
        settings: DiscrepancySettings,
    ) -> None:
        self._output = output
        self._kind, first = _part(fine[0], output)
        self._count, self._combine = len(first), COMBINE[self._kind.lstrip("-")]
        own, usable = self._table(coarse.readings), self._usable(around.readings)
        nearby = [each for each, use in zip(around.readings, usable, strict=True) if use]
        slopes = _slopes(self._table(nearby) - own[0], distances[usable])
        truth = self._table(fine)
        self._model = Discrepancy(space, coarse.points, own, truth, slopes, settings)

        combined = np.array([self._combine(_part(each, output)[1]) for each in nearby])
        values = _values(nearby)[:, output]
        self._link = _Link.through(combined, values, self._combine(first), fine[0].values[output])

        # A sum rests on all its terms, and a maximum on those that have been the largest.
        sizes = {"min": -truth, "max": truth}.get(self._kind, np.abs(truth))
        decisive = slice(None) if _is_sum(self._kind) else sizes.argmax(axis=1)
        evidence = self._model.evidence[decisive][self._model.differs[decisive]]
        self.evidence = float(np.median(evidence)) if len(evidence) else np.inf

    def predict(
        self, coarse: Sample, shift: float, largest: float
    ) -> list[tuple[int, Part, float]]:
        """The line, the terms and the value of each run that has such terms."""
        lines = np.flatnonzero(self._usable(coarse.readings))
        own = self._table([coarse.readings[line] for line in lines.tolist()])
        terms, errors = self._model.predict(coarse.points[lines], own, largest, self._output > 0)
        errors *= -shift if self._kind.startswith("-") else shift
        if _is_sum(self._kind):  # not all of them err the same way
            errors /= self._count**0.5
        if self._kind in ("max", "min"):
            terms += errors
        else:
            terms = np.copysign(np.maximum(np.abs(terms) + errors, 0), terms)
        values = self._link(self._combine(terms))
        return [(line, (self._kind, terms[i]), values[i]) for i, line in enumerate(lines.tolist())]

    def _usable(self, readings: Sequence[Reading]) -> Flags:
        parts = (reading.parts[self._output] for reading in readings)
        return np.array([_matches(part, self._kind, self._count) for part in parts], dtype=bool)

    def _table(self, readings: Sequence[Reading]) -> Floats:
        rows = [_resampled(_part(each, self._output)[1], self._count) for each in readings]
        return np.reshape(rows, (len(rows), self._count))


class _Link(NamedTuple):
    """From the combination h of an output's terms to its value v.

    Of a study's expression, it is only known that v rises or falls with h. So it is taken as the
    straight line, or else the power, that the coarse runs show, through one fine run (h0, v0).
    """

    h0: float
    v0: float
    slope: float
    is_a_power: bool

    @classmethod
    def through(cls, h: Floats, v: Floats, h0: Floats, v0: float) -> "_Link":
        if (h == v).all() and h0 == v0:
            return cls(0.0, 0.0, 1.0, False)
        slope, misfit = _line(h, v)
        if (h > 0).all() and h0 > 0 and (v * v0 > 0).all():
            power, other_misfit = _line(np.log(h), np.log(v / v0))
            if other_misfit <= misfit + 1e-9:
                return cls(float(h0), v0, power, True)
        return cls(float(h0), v0, slope, False)

    def __call__(self, h: Floats) -> Floats:
        if self.is_a_power:
            return np.asarray(self.v0 * (np.maximum(h / self.h0, 1e-100)) ** self.slope)
        return self.v0 + self.slope * (h - self.h0)


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope of least squares, and the share of y's variance that it leaves."""
    x, y = x - x.mean(), y - y.mean()
    if not (x.any() and y.any()):
        return 1.0, 0.0
    slope = float(x @ y / (x @ x))
    return slope, float(np.square(y - slope * x).sum() / (y @ y))


def _can_be_matched(output: int, coarse: Sequence[Reading], fine: Sequence[Reading]) -> bool:
    if (first := fine[0].parts[output]) is None:
        return False
    return all(_matches(each.parts[output], first[0], len(first[1])) for each in [*coarse, *fine])


def _matches(part: Part, kind: str, count: int) -> bool:
    return part is not None and part[0] == kind and (len(part[1]) == count or _is_sum(kind))


def _is_sum(kind: str) -> bool:
    return kind.lstrip("-") in _SUMS


def _part(reading: Reading, output: int) -> tuple[str, Floats]:
    part = reading.parts[output]
    assert part is not None
    return part


def _resampled(terms: Floats, count: int) -> Floats:
    if len(terms) == count:
        return terms
    return np.asarray(np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(terms)), terms))


def _moved(part: Part, change: float) -> Part:
    """Terms that follow a change of their value, where that is in their unit."""
    if part is None or not change:
        return part
    kind, terms = part
    if kind == "max_abs":
        kind, terms = "max", np.append(terms, -terms)
    return (kind, terms + change) if kind in ("max", "min") else None


def _values(readings: Sequence[Reading]) -> Floats:
    return np.array([reading.values for reading in readings])


def _slopes(changes: Floats, distances: Floats) -> Floats:
    """The median of each column's change over the distance, or 0 if there is no other point."""
    apart = distances > 0
    if not apart.any():
        return np.zeros(changes.shape[1])
    slopes = np.abs(changes[apart]) / distances[apart, None]
    middle = np.median(slopes, axis=0)
    return np.asarray(np.where(middle > 0, middle, slopes.max(axis=0)))

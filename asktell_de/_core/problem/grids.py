"""The values that a number may take: steps, stock sizes, or what a format can print."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Protocol

import numpy as np

from ..basics.types import Floats

_WIDE = Context(prec=700)  # exact for any two floats

# A scale suits listed values if their least gap is this share of their largest. Catalogues such as
# the E series or sheet gauges pass on one scale, and two clusters of values on neither.
_EVEN_ENOUGH = 0.15
# With more significant digits than this, printed values are too close to be worth a grid.
_MOST_GRID_DIGITS = 9


class Grid(Protocol):
    """`count` values in rising order, numbered from 0."""

    count: int

    def at(self, numbers: Floats) -> Floats: ...

    def position(self, values: Floats) -> Floats:
        """The inverse of `at`, with fractions between the values."""


def nearest(grid: Grid, values: Floats) -> Floats:
    return grid.at(np.clip(np.rint(grid.position(values)), 0, grid.count - 1))


class Steps:
    """low, low + step, ... as they would be written down: 0.3, never 0.30000000000000004."""

    def __init__(self, low: float, high: float, step: float) -> None:
        self._low, self._high, self._step = low, high, step
        self._first, self._stride = _decimal(low), _decimal(step)
        steps = _WIDE.divide(_WIDE.subtract(_decimal(high), self._first), self._stride)
        self.count = int(steps + Decimal("1e-9")) + 1  # a rounded step may just miss the bound

    def at(self, numbers: Floats) -> Floats:
        # first + n * stride in decimal arithmetic, with a single rounding to a float
        exact = [float(self._stride.fma(int(n), self._first, _WIDE)) for n in numbers.tolist()]
        values = np.array(exact, dtype=float)
        # Three steps of a third end on the bound, and not just beside it.
        return np.where(values > self._high - 1e-9 * self._step, self._high, values)

    def position(self, values: Floats) -> Floats:
        return (values - self._low) / self._step


class Stock:
    """The listed values of an `Ordered` variable."""

    def __init__(self, values: tuple[float, ...]) -> None:
        self.values, self.count = np.array(values, dtype=float), len(values)
        self._numbers = np.arange(self.count, dtype=float)

    def at(self, numbers: Floats) -> Floats:
        return self.values.take(numbers.astype(int))

    def position(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self.values, self._numbers))

    def scale(self) -> str:
        """The scale on which the values are evenly spread. A result is smooth in the value itself,
        but where both its scales would crowd some values together, their numbers serve better."""
        gaps = {"linear": np.diff(self.values)}
        if self.values[0] > 0:
            gaps["log"] = np.diff(np.log(self.values))
        evenness = {name: float(gap.min() / (gap.max() or 1)) for name, gap in gaps.items()}
        best = max(evenness, key=evenness.__getitem__)
        return best if evenness[best] > _EVEN_ENOUGH else "index"


class Printing:
    """Rounding to so many `decimals` and significant `digits`, as a marker's format does."""

    def __init__(self, form: Mapping[str, int], low: float, high: float) -> None:
        self._decimals, self._digits = form.get("decimals"), form.get("digits")
        self.low, self.high = self._inward(low, ROUND_CEILING), self._inward(high, ROUND_FLOOR)

    def _inward(self, bound: float, rounding: str) -> float:
        """The printable value next to a bound, on its inner side."""
        number = _decimal(bound)
        if self._digits is not None:
            number = Context(self._digits, rounding).plus(number)
        if self._decimals is not None:
            number = number.quantize(Decimal(1).scaleb(-self._decimals), rounding, _WIDE)
        return float(number) + 0.0  # never -0.0

    def __call__(self, values: Floats) -> Floats:
        numbers = values.tolist()
        if self._digits is not None:
            numbers = [float(f"{number:.{self._digits - 1}e}") for number in numbers]
        if self._decimals is not None:
            numbers = [round(number, self._decimals) + 0.0 for number in numbers]
        return np.array(numbers, dtype=float)

    def last_digit(self, value: float) -> float:
        """How far apart the printable values lie, near this one."""
        gaps = [0.0 if self._decimals is None else 10.0**-self._decimals]
        if self._digits is not None and value:
            gaps.append(10.0 ** (_decimal(value).adjusted() + 1 - self._digits))
        return max(gaps)

    def grid(self) -> Steps | None:
        """The printable values, if they are evenly spaced and far enough apart to matter."""
        size = max(abs(self.low), abs(self.high))
        if self._decimals is None or not size:
            return None
        digits_needed = math.floor(math.log10(size)) + 1 + self._decimals
        if digits_needed > min(self._digits or math.inf, _MOST_GRID_DIGITS):
            return None
        return Steps(self.low, self.high, float(f"1e{-self._decimals}"))


def _decimal(value: float) -> Decimal:
    return Decimal(repr(value))

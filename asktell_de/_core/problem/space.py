"""The design space: users' rows and parameters on one side, the unit cube on the other."""

import bisect
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ..basics.types import Floats, Ints, Value
from .grids import Grid, Printing, Steps, Stock, nearest
from .reading import read_bounds, read_rows
from .variables import (
    Cases,
    Choice,
    Column,
    Fidelity,
    Integer,
    Ordered,
    Real,
    column_of,
    deviation_of,
)

# Extents of a population or a region in the unit cube.
CONVERGED = 1e-6  # an answer good enough when no budget or target asks for more
COLLAPSED = 1e-12  # nothing left to gain
CONTRACTED = 1e-3  # below this, equal values are a minimum lost in rounding, not a plateau

SINGLE_PRECISION = 2.0**-24  # the relative error of rounding to a float32

# A smooth minimum can be located to about the square root of the machine precision, as a share
# of the range (Press et al., Numerical Recipes, 3rd ed., section 10.2).
_RESOLUTION = 1e-8
_ENDLESS = 1e12  # a range this wide is someone's way to write infinity


class Space:
    """Searches work in the unit cube, which has one axis for each variable that is not fixed.

    A *row* has a column for each variable, in the user's units. A *point* is in the cube, where a
    variable with m values cuts its axis into m cells. The rows of runs may have conditions among
    their columns, and values as built; a search gets the space without those, which is
    `Conditions.design`.

    Args:
        bounds: As for `Optimizer`.
        printed: By name, the rounding that a real gets on its way to a solver. Only values that
            survive it are made.

    Attributes:
        named: Whether the user's functions get a design as a dict, and not as a row.
        low, high, whole: For each column, its bounds, and whether it is an integer or a choice.
        levels: For each axis, how many values it has; 0 for a real.
        size: How many points there are; infinite with any real.
        choices, ordered: The axes without an order, and all the others.
        integers: The ordered axes that are discrete, steps and stock sizes included.
        lowest, highest: For each axis, where its first and last value lie.
    """

    def __init__(self, bounds: Any, printed: Mapping[str, Mapping[str, int]] | None = None) -> None:
        self.variables = read_bounds(bounds)
        self.named = isinstance(bounds, Mapping)
        self.names = tuple(self.variables)
        self._every = every = [column_of(variable) for variable in self.variables.values()]
        self._further = {
            name: each
            for name, each in self.variables.items()
            if isinstance(each, Cases) and each.further
        }
        self.low = np.array([variable.low for variable in every], dtype=float)
        self.high = np.array([variable.high for variable in every], dtype=float)
        self.whole = np.array([isinstance(variable, Integer | Choice) for variable in every])

        self._columns = np.flatnonzero(self.low < self.high)  # of each axis
        free = [every[column] for column in self._columns]
        self.dimension = len(free)
        self._axis_low, self._axis_high = self.low[self._columns], self.high[self._columns]
        self._whole_axes = np.flatnonzero(self.whole[self._columns])
        self._grids = {axis: grid for axis, each in enumerate(free) if (grid := _grid_of(each))}
        # The grids that users have declared, by column. Printing adds others, which bind only us.
        self._declared = {int(self._columns[axis]): grid for axis, grid in self._grids.items()}
        self._lay_out(free)
        self.printed = {name: dict(form) for name, form in (printed or {}).items()}
        self._printing = self._read_printing()

        self.levels = np.zeros(self.dimension, dtype=np.int64)
        self.levels[self._whole_axes] = (self._axis_high - self._axis_low + 1)[self._whole_axes]
        self.levels[list(self._grids)] = [grid.count for grid in self._grids.values()]
        finite = len(self._declared) + len(self._whole_axes) == self.dimension
        self.size = math.prod(self.levels.tolist()) if finite else math.inf
        unordered = np.array([isinstance(variable, Choice) for variable in free], dtype=bool)
        self.choices = np.flatnonzero(unordered)
        self.ordered = np.flatnonzero(~unordered)
        self.integers = np.flatnonzero(~unordered & (self.levels > 0))
        self.lowest, self.highest = self.snap(np.repeat([[0.0], [1.0]], self.dimension, axis=1))
        self.zero_offsets = self._zero_offsets()

    def _zero_offsets(self) -> Floats:
        """Sizes, such as lengths, often act by their powers. For each axis that may be one, this
        is how far zero lies below its start, as a share of its range; and else infinite."""
        ends = self.from_unit(np.repeat([[0.0], [0.5], [1.0]], self.dimension, axis=1))
        low, middle, high = ends[:, self.low < self.high]
        wide = (low > 0) & (high / 1.5 > low)  # over less, a power is as good as a line
        linear = middle - low > 0.45 * (high - low)  # and not on a log scale already
        offsets = np.full(self.dimension, np.inf)
        sizes = np.intersect1d(np.flatnonzero(wide & linear), self.ordered)
        offsets[sizes] = np.maximum(low[sizes] / (high - low)[sizes], 1e-6)
        return offsets

    def _lay_out(self, free: list[Column]) -> None:
        """Gives each axis its scale, and the scaled values at which it starts and ends."""
        scales = [_scale_of(variable, self._grids.get(axis)) for axis, variable in enumerate(free)]
        self._log_axes = np.flatnonzero([scale == "log" for scale in scales])
        self._indexed_axes = [axis for axis, scale in enumerate(scales) if scale == "index"]

        # The two lowest and the two highest values. For a real, each pair is just its bound.
        values = np.array([self._axis_low, self._axis_low, self._axis_high, self._axis_high])
        values[1, self._whole_axes] += 1
        values[2, self._whole_axes] -= 1
        for axis, grid in self._grids.items():
            values[:, axis] = grid.at(np.array([0, 1, grid.count - 2, grid.count - 1.0]))
        first, second, last_but_one, last = self._scaled(values)
        # Half a cell beyond the outermost values, so that these are drawn as often as the others.
        self._start = first - (second - first) / 2
        self._end = last + (last - last_but_one) / 2

    def _read_printing(self) -> dict[int, Printing]:
        """The rounding of each real column. One that leaves evenly spaced values is a grid too."""
        roundings = {}
        for axis, column in enumerate(self._columns.tolist()):
            name = self.names[column]
            if name not in self.printed or self.whole[column]:
                continue
            printing = Printing(
                self.printed[name], float(self.low[column]), float(self.high[column])
            )
            its_format = f"the format of {name}'s marker"
            if grid := self._declared.get(column):
                # Of very many steps, the first ones and the last stand for all.
                values = grid.at(np.r_[0.0 : min(grid.count, 10**4), grid.count - 1])
                if altered := values[printing(values) != values].tolist():
                    raise ValueError(
                        f"{its_format} cannot write its value {altered[0]!r}; give it more digits"
                    )
                continue
            if printing.low > printing.high:
                raise ValueError(
                    f"{its_format} can write no value within its bounds; give it more digits"
                )
            roundings[column] = printing
            if grid := printing.grid():
                self._grids[axis] = grid
        return roundings

    # Between rows and points.

    def to_unit(self, rows: Floats) -> Floats:
        """point = (scaled value - start) / (end - start)"""
        points = self._scaled(rows.take(self._columns, axis=1))
        points -= self._start
        points /= self._end - self._start
        return np.clip(points, 0, 1) if len(self._log_axes) else points  # a logarithm's rounding

    def _scaled(self, values: Floats) -> Floats:
        """Changes the values, in place, to the scale on which each axis is linear."""
        if len(self._log_axes):
            values[:, self._log_axes] = np.log(values[:, self._log_axes])
        for axis in self._indexed_axes:
            values[:, axis] = self._grids[axis].position(values[:, axis])
        return values

    def from_unit(self, points: Floats) -> Floats:
        """The nearest row of the space to each point."""
        values: Floats = self._start * (1 - points) + self._end * points  # exact at both ends
        if len(log := self._log_axes):
            # exp(log(bound)) may miss the bound, so the ends overshoot and are clipped below.
            inside = np.where(points[:, log] >= 1, np.inf, np.exp(values[:, log]))
            values[:, log] = np.where(points[:, log] <= 0, 0.0, inside)
        if len(self._whole_axes):
            values[:, self._whole_axes] = np.rint(values[:, self._whole_axes])
        for axis, grid in self._grids.items():
            if axis in self._indexed_axes:
                values[:, axis] = grid.at(np.clip(np.rint(values[:, axis]), 0, grid.count - 1))
            else:
                values[:, axis] = nearest(grid, values[:, axis])
        np.minimum(np.maximum(values, self._axis_low), self._axis_high, out=values)
        rows = self._with_fixed(values)
        return self.as_printed(rows) if self._printing else rows

    def _with_fixed(self, values: Floats) -> Floats:
        if self.dimension == len(self.names):
            return values
        rows = np.tile(self.low, (len(values), 1))
        rows[:, self._columns] = values
        return rows

    def as_printed(self, rows: Floats, inside: bool = True) -> Floats:
        """The rows as a solver gets them. With `inside`, none is rounded out of its bounds."""
        rows = rows.copy()
        for column, printing in self._printing.items():
            values = rows[:, column]
            if inside:
                values = values.clip(printing.low, printing.high)
            rows[:, column] = printing(values)
        return rows

    def nearest(self, rows: Floats) -> Floats:
        """Each row within the bounds and on its steps. One that is in the space stays as it is."""
        rows = np.clip(rows, self.low, self.high)
        for column, grid in self._declared.items():
            rows[:, column] = nearest(grid, np.nan_to_num(rows[:, column]))
        return rows

    def snap(self, points: Floats) -> Floats:
        """Where points land once they are rows: discrete axes move to their nearest values."""
        return self.to_unit(self.from_unit(points))

    # Discrete axes.

    def numbers(self, points: Floats) -> Ints:
        """Which of its values each discrete axis has, counted from 0. A real has 0."""
        values = self.from_unit(points).take(self._columns, axis=1)
        numbers = (values - self._axis_low) * (self.levels > 0)
        for axis, grid in self._grids.items():
            numbers[:, axis] = grid.position(values[:, axis])
        return np.asarray(np.rint(numbers), dtype=np.int64)

    def numbered(self, points: Floats, numbers: Ints) -> Floats:
        """The points with these values on their discrete axes, or the nearest that there are."""
        counts = np.clip(numbers, 0, np.maximum(self.levels - 1, 0)).astype(float)
        values = self._axis_low + counts
        for axis, grid in self._grids.items():
            values[:, axis] = grid.at(counts[:, axis])
        return np.where(self.levels > 0, self.to_unit(self._with_fixed(values)), points)

    def cells(self, point: Floats) -> Floats:
        """For each axis, how far apart its values lie near this point; 0 for a real."""
        if not self.levels.any():
            return np.zeros(self.dimension)
        below_at_above = self.numbers(point[None]) + np.array([[-1], [0], [1]])
        neighbours = self.numbered(np.tile(point, (3, 1)), below_at_above)
        return np.asarray(np.diff(neighbours, axis=0).max(axis=0))

    # What users give and get.

    def real_ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each column that a marker's format could round."""
        columns = zip(self.names, self._every, strict=True)
        return {name: (each.low, each.high) for name, each in columns if isinstance(each, Real)}

    def names_of(self, axes: list[int]) -> list[str]:
        return [self.names[column] for column in self._columns[axes]]

    def params(self, row: Floats) -> dict[str, Any]:
        """The value of each variable, and then the further parameters of the row's cases."""
        entries = zip(self.names, self._every, row.tolist(), strict=True)
        params = {name: _value(variable, number) for name, variable, number in entries}
        for name, cases in self._further.items():
            params |= cases.values_of(params[name])
        return params

    def rows(self, given: Any, what: str = "X") -> Floats:
        """One point or several, as a new (k, n) array. They need not be in the space."""
        rows = read_rows(given, self.variables, what)
        for column, grid in self._declared.items():
            # 0.1 + 0.2, or 0.3 in single precision, stands for the step 0.3.
            values = rows[:, column]
            meant = nearest(grid, np.nan_to_num(values))
            slack_at_zero = 1e-12 * np.abs(grid.at(np.arange(2.0))).max()
            close = np.abs(values - meant) <= 1e-7 * np.abs(meant) + slack_at_zero
            rows[:, column] = np.where(close, meant, values)
        return rows

    def admit(self, given: Any, what: str = "X") -> Floats:
        """Points from elsewhere as rows of the space, or an error that says why they are none.

        A value that has left the space by rounding stands for its bound or step: 3.141593 for pi.
        """
        rows = self.rows(given, what)
        meant = self.nearest(rows)
        astray = (meant != rows).any(axis=1) & np.isfinite(rows).all(axis=1)
        for i in np.flatnonzero(astray):
            rounded = np.abs(rows[i] - meant[i]) <= self._slack(rows[i], meant[i])
            rows[i, rounded] = meant[i, rounded]
            if not rounded.all():  # it is refused below, so the others need no look
                break
        self.check(rows, what)
        return rows

    def _slack(self, row: Floats, meant: Floats) -> Floats:
        """How far each value may lie from the bound or step that it stands for."""
        slack = self.printing_error(row) + 2 * SINGLE_PRECISION * np.abs(row)
        # On a log scale, 0.000 is not nearly 0.0001.
        log = self._columns[self._log_axes]
        slack[log] = np.minimum(slack[log], 0.01 * meant[log])
        for column, grid in self._declared.items():
            # If its digits reach two values, it stands for neither.
            beside = np.rint(grid.position(meant[[column]])) + np.array([-1.0, 1.0])
            others = grid.at(beside[(beside >= 0) & (beside < grid.count)])
            if (np.abs(others - row[column]) <= slack[column]).any():
                slack[column] = 0
        slack[self.whole] = 0  # no format rounds a whole number out of its bounds by a little
        return slack

    def printing_error(self, row: Floats) -> Floats:
        """How far each finite value may be from the one that was printed as it.

        That is half a unit of its last digit, within reason: 0.5 does not stand for 0.47. A real
        is taken to have kept four digits or 1e-4 of its range, and a whole number six digits.
        """
        decimals = [Decimal(repr(value)).normalize() for value in row.tolist()]
        last_digit = np.array([int(number.as_tuple().exponent) for number in decimals])
        first_digit = np.array([number.adjusted() if number else -300 for number in decimals])
        kept_digits = np.where(self.whole, 6, 4)
        within_reason = np.maximum(
            0.5 * 10.0 ** (first_digit + 1 - kept_digits),
            np.where(self.whole, 0, 1e-4 * (self.high - self.low)),
        )
        error = np.minimum(0.5 * 10.0**last_digit, within_reason)
        return np.asarray(error + 4 * np.spacing(np.abs(row)))

    def check(self, rows: Floats, what: str = "X") -> None:
        """Refuses rows that are not in the space. The comparison is in the user's units."""
        outside = ~((rows >= self.low) & (rows <= self.high))
        between = self.whole & (rows != np.rint(rows))
        for column, grid in self._declared.items():
            between[:, column] = nearest(grid, np.nan_to_num(rows[:, column])) != rows[:, column]
        if not (outside | between).any():
            return
        i, column = np.argwhere(outside | between)[0]
        name, variable = self.names[column], self._every[column]
        if isinstance(listed := self.variables[name], Cases | Fidelity):
            indexed = "the index of " * isinstance(variable, Choice)
            noun = "cases" if isinstance(listed, Cases) else "levels"
            fault = f"is not {indexed}one of its {noun}, {list(listed.options)!r:.200}"
        elif deviation_of(listed):
            fault = f"is too far outside its bounds, {listed.low!r} to {listed.high!r}, for a build"
        elif outside[i, column]:
            limits = "the choice's indices" if isinstance(variable, Choice) else "its bounds"
            fault = f"is outside {limits}, {variable.low!r} to {variable.high!r}"
        elif column in self._declared:
            [close] = nearest(self._declared[column], rows[[i], column]).tolist()
            fault = f"is not one of its values; the nearest is {close!r}"
        else:
            fault = "must be a whole number"
        where = f"{what}, row {i}" if len(rows) > 1 else what
        raise ValueError(f"{where}: {name} = {float(rows[i, column])!r} {fault}")

    def too_wide(self, best: Floats, x0: Floats) -> list[str]:
        """The reals whose best value is smaller than a search of their range can resolve, where
        the bounds seem to stand for infinity or a first guess shows the scale that was meant."""
        width = self.high - self.low
        blur = _RESOLUTION * width
        lost = blur > np.maximum(np.abs(best), 1)
        small_start = ((x0 != 0) & (np.abs(x0) < blur)).any(axis=0)
        unintended = small_start | (width >= _ENDLESS)
        linear = [isinstance(each, Real) and not each.log for each in self.variables.values()]
        return [self.names[column] for column in np.flatnonzero(lost & unintended & linear)]


def keys_of(rows: Floats) -> list[bytes]:
    """For each row, a key that only an equal row has."""
    unsigned_zeros = np.ascontiguousarray(rows + 0.0)  # -0.0 + 0.0 is 0.0
    keys: list[bytes] = unsigned_zeros.view(f"V{8 * rows.shape[1]}").ravel().tolist()
    return keys


def _value(variable: Column, number: float) -> Value:
    if isinstance(variable, Choice):
        return variable.options[int(number)]
    if isinstance(variable, Ordered):  # as it was listed: a whole number stays an int
        place = min(bisect.bisect_left(variable.values, number), len(variable.values) - 1)
        return variable.values[place] if variable.values[place] == number else number
    return int(number) if isinstance(variable, Integer) else number


def _grid_of(variable: Column) -> Grid | None:
    if isinstance(variable, Real) and variable.step:
        return Steps(variable.low, variable.high, variable.step)
    return Stock(variable.values) if isinstance(variable, Ordered) else None


def _scale_of(variable: Column, grid: Grid | None) -> str:
    if isinstance(grid, Stock):
        return grid.scale()
    if isinstance(variable, Real) and variable.log:
        # Two bounds that are neighbouring floats may have the same logarithm.
        return "log" if np.log(variable.low) < np.log(variable.high) else "linear"
    return "linear"

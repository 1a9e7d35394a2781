"""The surroundings of one design: its scales, and the runs that lie in them."""

import numpy as np

from ..basics.types import Flags, Floats, Ints
from .ledger import Ledger
from .settings import SCATTER


class Neighbourhood:
    """The *axes* are the columns of a build that have an order, and that scatter or can be chosen.

    Attributes:
        units: For each axis, a length over which an output is expected to be nearly linear.
        reaches: For each axis, how far its rare builds lie from the design; 0 without scatter.
        spreads: For each axis, the standard deviation of its builds.
        sizes: The axes that are positive by a good margin, and so may act by their powers.
        free: The axes that a step may move. `cells` has the distance between their values.
        runs: Those with a result and the design's own choices, nearest first. `builds`, `cases`,
            `succeeded` and `near` have a line for each.
    """

    def __init__(self, ledger: Ledger, design: Floats) -> None:
        self.ledger, self.design, space = ledger, design, ledger.space
        self.settings = settings = SCATTER.neighbourhood
        chosen = np.flatnonzero(space.low < space.high)
        self.axes: Ints = np.union1d(chosen[space.ordered], ledger.scatter.columns)
        self.free: Flags = np.isin(self.axes, chosen)
        self.scattered: Ints = np.searchsorted(self.axes, ledger.scatter.columns)
        self.centre = design[self.axes]

        self.rare = max(ledger.beta, 1.5) + settings.beyond  # as a deviate
        rare_build = self.builds_at(np.full((1, len(self.scattered)), self.rare))
        self.reaches = np.abs(rare_build[0, self.axes] - self.centre)
        self.spreads = spreads = np.zeros(len(self.axes))
        spreads[self.scattered] = ledger.scatter.spread(design[None])[0]
        positive = space.low[self.axes] > 0
        self.sizes: Flags = positive & (self.centre > 1.3 * self.reaches)
        self.cells = self._cells()
        self.units = self._units(spreads, positive)
        # How far a run may lie from the design, and still be like one of its builds.
        self._extent = np.where(
            self.reaches > 0, settings.near_reaches * self.reaches, settings.near_units * self.units
        )

        runs = ledger.results()
        builds, choices = ledger.builds(runs), chosen[space.choices]
        alike = np.flatnonzero((builds[:, choices] == design[choices]).all(axis=1))
        distances = np.linalg.norm(self.offsets(builds[alike], logarithmic=True), axis=1)
        order = distances.argsort(kind="stable")[: SCATTER.model.most_considered]
        self.runs, self.builds = runs[alike[order]], builds[alike[order]]
        self.distances = distances[order]
        self.cases, self.succeeded = ledger.cases(self.runs), ledger.have_succeeded(self.runs)
        self.near: Flags = (np.abs(self.builds[:, self.axes] - self.centre) <= self._extent).all(1)

    def _cells(self) -> Floats:
        space = self.ledger.space
        point = space.to_unit(self.design[None])
        numbers = space.numbers(point) + np.array([[-1], [1]])
        beside = space.numbered(np.tile(point, (2, 1)), numbers)
        gaps = np.abs(space.from_unit(beside) - space.from_unit(point))
        return np.asarray(gaps.max(axis=0)[self.axes])

    def _units(self, spreads: Floats, positive: Flags) -> Floats:
        space, settings = self.ledger.space, self.settings
        ranges = (space.high - space.low)[self.axes]
        # Bounds may be far wider than anything that matters. The value then gives the scale.
        multiples = np.where(positive, settings.sizes_in_a_range, settings.values_in_a_range)
        widest = multiples * (np.abs(self.centre) + 10 * spreads)
        widest = np.where(positive | (spreads > 0), widest, np.inf)  # 0 is no scale
        smooth = settings.unit_share * np.minimum(ranges, widest)
        units = np.maximum(np.hypot(smooth, settings.unit_deviations * spreads), self.cells)
        return np.where(units > 0, units, 1.0)

    def builds_at(self, deviates: Floats) -> Floats:
        return self.ledger.scatter.builds(self.design, deviates)

    def offsets(self, builds: Floats, logarithmic: bool = False) -> Floats:
        """From the design, in units. A size x may count as x0 log(x / x0), which makes a product
        of powers nearly linear (see `local.powers`)."""
        offsets = builds[:, self.axes] - self.centre
        if logarithmic:
            x0 = self.centre[self.sizes]
            offsets[:, self.sizes] = x0 * np.log(self.ratios(builds))
        return np.asarray(offsets / self.units)

    def ratios(self, builds: Floats) -> Floats:
        """x / x0 for each size."""
        return np.asarray(
            np.maximum(builds[:, self.axes[self.sizes]] / self.centre[self.sizes], 1e-3)
        )

    def training(self, case: int) -> Ints:
        """The places of the runs that a model of this case is fitted to.

        Each next one is the furthest from those before it, for its distance from the design. So a
        tight cluster counts once, and of many builds the rare ones are kept.
        """
        settings, n = SCATTER.model, len(self.axes)
        pool = np.flatnonzero(self.succeeded & (self.cases == case))
        fine_units = np.where(self.reaches > 0, np.minimum(self.reaches, self.units), self.units)
        points = self.offsets(self.builds[pool]) * (self.units / fine_units)
        chosen = _spread_out(
            points,
            1 + np.linalg.norm(points, axis=1),
            self.distances[pool] <= settings.radius,
            settings.least_per_axis * n + 2,
            max(settings.most_runs, settings.most_per_axis * n),
        )
        return pool[chosen]

    def unknown_slopes(self, case: int, stride: float) -> list[int]:
        """The axes along which a further run is needed, before the slopes can be told apart.

        A tangent is off by the square of the distance, so a linear fit weighs each run by that.
        The axis with the largest variance gets a run, until none is large beside the `stride`.
        """
        own = self.succeeded & (self.cases == case)
        offsets = self.offsets(self.builds[own], logarithmic=True)
        errors = 0.3 + self.distances[own, None] ** 2
        rows = np.column_stack([offsets, np.ones(len(offsets))]) / errors
        information = rows.T @ rows + 1e-6 * np.eye(len(self.axes) + 1)
        lacking: list[int] = []
        for _ in self.axes:
            variances = np.linalg.inv(information).diagonal()[:-1]
            axis = int(variances.argmax())
            if variances[axis] < (self.settings.slope_units * max(stride, 1)) ** 2:
                break
            lacking.append(axis)
            information[axis, axis] += 1
        return lacking


def _spread_out(points: Floats, scales: Floats, inner: Flags, least: int, most: int) -> Ints:
    """Farthest-point sampling among the `inner` points. The others follow in their order, for as
    long as there are fewer than `least`."""
    gaps, chosen = np.full(len(points), np.inf), list[int]()
    while len(chosen) < most and len(points):
        open_ = gaps > SCATTER.model.least_gap
        if (open_ & inner).any():
            place = int(np.where(inner, gaps, 0).argmax())
        elif open_.any() and len(chosen) < least:
            place = int(open_.argmax())
        else:
            break
        chosen.append(place)
        np.minimum(gaps, np.linalg.norm(points - points[place], axis=1) / scales, out=gaps)
    return np.array(sorted(chosen), dtype=np.int64)

"""The surfaces of the cost and of the limits that matter, on a window about the best design."""

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Floats, Ints
from ..problem.space import Space
from .kernel import Coordinates, Window
from .means import MeanDesigns
from .replications import Tally
from .settings import NoiseSettings, WindowSettings
from .surface import Learned, Means, Surface


@stored
@attrs.define(eq=False)
class Beliefs:
    """What one model leaves for the next. The arrays have an entry for each of `Columns`."""

    centre: Floats  # the best point
    levels: Floats  # the means there
    deviations: Floats  # of a single replication there
    learned: dict[int, Learned] = attrs.Factory(dict)


class Forecast(NamedTuple):
    """Of all `Columns` at a few points, in their own units."""

    means: Floats  # as (points, columns)
    covariances: Floats  # of their errors, as (columns, points, points)
    deviations: Floats  # of a single replication at the last point


class Model:
    """Fitted to these replications. A limit counts as met where

        mean + quantile * deviation of the noise + shift <= 0,

    with `quantile` and `shifts` to be set by the caller. Where runs have failed, the share that
    does is one more limit.

    Attributes:
        costs, limits: The columns that are modelled. `surfaces` has theirs, in that order.
        points: Those of the designs in the window.
    """

    def __init__(
        self,
        designs: MeanDesigns,
        numbers: Ints,
        beliefs: Beliefs,
        n_steps: int,
        settings: NoiseSettings,
    ) -> None:
        self.space, self.rules, self.settings = designs.space, designs.rules, settings
        replications, noisy = designs.replications, designs.noisy
        self.designs, self.centre = designs, beliefs.centre
        self.columns, self.noisy, self._beliefs = replications.columns, noisy, beliefs
        tally = replications.tally(numbers)
        tally = tally.take(tally.counts[:, self.columns.failure] > 0)
        self.window = self._window(tally, designs.points[tally.designs])
        self.tally = tally = self._within_window(tally, designs.points[tally.designs])
        self.points = designs.points[tally.designs]
        self.costs, self.limits = self._choose_costs(), self._choose_limits()
        self.quantile, self.shifts = 0.0, np.zeros(self.columns.count)

        self._coordinates = Coordinates(self.space, self.window, self.points)
        self._shared = replications.sharing(numbers, tally.designs)
        self.surfaces = [self._fit(int(c), n_steps) for c in np.append(self.costs, self.limits)]

    def _fit(self, column: int, n_steps: int) -> Surface:
        tally, beliefs, settings = self.tally, self._beliefs, self.settings
        has = np.flatnonzero(tally.counts[:, column])
        values, counts, squares = (each[has, column] for each in tally[1:])
        means = Means(self.points[has], values, counts, squares, self._shared[np.ix_(has, has)])
        level = beliefs.levels[column] if column in self.costs else 0.0
        noisy, priors = bool(self.noisy[column]), settings.surface
        if column == self.columns.failure:
            level, noisy, priors = 0.5, True, settings.failures
        learned = beliefs.learned.get(column)
        surface = Surface(self._coordinates, means, level, noisy, learned, n_steps, priors)
        beliefs.learned[column] = surface.learned
        return surface

    # What to model

    def _window(self, tally: Tally, points: Floats) -> Window:
        """It spans the designs whose outputs noise could still confuse with the centre's, roughly.
        So it is the whole box unless the noise is small, or the search began at `x0`."""
        beliefs, settings, columns = self._beliefs, self.settings.window, self.columns
        deviations = np.where(self.noisy, beliefs.deviations, 0)
        near = np.abs(beliefs.levels) < settings.deviations * deviations
        telling = np.append(columns.costs, columns.limits[near[columns.limits]])
        telling = telling[deviations[telling] > 0]
        gaps = np.abs(tally.means[:, telling] - beliefs.levels[telling]) / deviations[telling]
        kept = np.asarray((gaps < settings.deviations).all(axis=1) & bool(len(telling)))

        # A model needs some designs in any event, and one that has succeeded.
        order = np.abs(points - beliefs.centre).max(axis=1).argsort(kind="stable")
        kept[order[: settings.least_per_variable * (self.space.dimension + 2)]] = True
        kept[order[tally.counts[order, columns.total] > 0][0]] = True
        return _widened(self.space, np.vstack([points[kept], beliefs.centre]), settings)

    def _within_window(self, tally: Tally, points: Floats) -> Tally:
        """Of too many designs, those are dropped that are far and have few runs."""
        inside = np.flatnonzero(self.window.holds(points))
        offsets = (points[inside] - self._beliefs.centre) / (self.window.high - self.window.low)
        counts = np.maximum(tally.counts[inside, self.columns.total], 0.1)
        order = (np.linalg.norm(offsets, axis=1) / counts).argsort(kind="stable")
        return tally.take(np.sort(inside[order[: self.settings.window.most_designs]]))

    def _nearness(self, columns: Ints, bound: float) -> Floats:
        """How far each is above the bound at the centre's neighbours, in its spread among them."""
        succeeded = np.flatnonzero(self.tally.counts[:, self.columns.total])
        distances = np.abs(self.points[succeeded] - self._beliefs.centre).max(axis=1)
        neighbours = succeeded[distances.argsort(kind="stable")[: 2 * self.space.dimension + 4]]
        means = self.tally.means[np.ix_(neighbours, columns)] - bound
        return np.asarray((means[0] + means.mean(axis=0)) / 2 / (means.std(axis=0) + 1e-100))

    def _choose_costs(self) -> Ints:
        costs = self.columns.costs
        nearness = self._nearness(costs, self._beliefs.levels[costs].max())
        return np.sort(costs[(-nearness).argsort(kind="stable")[: self._most_surfaces]])

    def _choose_limits(self) -> Ints:
        """Those that some design in the window comes near, as far as they are not too many."""
        columns, tally = self.columns, self.tally
        by_rules = np.array(self.rules.columns if self.rules else (), dtype=np.int64)
        limits = np.setdiff1d(columns.limits, columns.by_case[:, 1 + by_rules])
        highest = np.fmax.reduce(tally.means[:, limits], axis=0)
        spread = highest - np.fmin.reduce(tally.means[:, limits], axis=0)
        limits = limits[highest + spread / 2 + 4 * self._beliefs.deviations[limits] > 0]
        if len(limits) > self._most_surfaces:
            limits = np.sort(self._working_set(limits))
        has_failed = tally.means[:, columns.failure].any()
        return np.append(limits, columns.failure) if has_failed else limits

    def _working_set(self, limits: Ints) -> Ints:
        """The limits nearest to binding may all be alike, as along a curve. So first come those
        that rule out the infeasible designs, from the centre outwards."""
        nearest = limits[(-self._nearness(limits, 0.0)).argsort(kind="stable")]
        means = np.nan_to_num(self.tally.means[:, nearest])
        broken = means > 2 * self._beliefs.deviations[nearest]
        chosen = [0]
        for design in np.abs(self.points - self.centre).max(axis=1).argsort(kind="stable"):
            if broken[design].any() and not broken[design, chosen].any():
                chosen.append(int((means[design] / means.std(axis=0).clip(1e-100)).argmax()))
        places = list(dict.fromkeys([*chosen, *range(len(nearest))]))
        return np.asarray(nearest[places[: self._most_surfaces]])

    @property
    def _most_surfaces(self) -> int:
        """At most n limits bind, unless some are alike."""
        return self.space.dimension + self.settings.window.spare_surfaces

    # Predicting

    @cached_property
    def failure_rate(self) -> float:
        """The share of replications that fail by chance, at designs where others succeed."""
        means, counts = (each[:, self.columns.failure] for each in self.tally[1:3])
        repeated = (means < 1) & (counts > 1)
        return float(means[repeated] @ counts[repeated] / (counts[repeated].sum() + 1))

    def success_chances(self, points: Floats) -> Floats:
        if self.columns.failure not in self.limits:
            return np.ones(len(points))
        failures = self.surfaces[-1].unwarped(self.surfaces[-1].mean(points))
        return np.asarray((1 - failures).clip(0.01, 1) ** 2)  # squared, as the model is blurred

    def outputs(self, points: Floats) -> Floats:
        """The cost and then each limit, on scales on which each has a spread of about 1."""
        return self.combined([surface.mean(points) for surface in self.surfaces], points)

    def combined(self, warped: list[Floats], points: Floats) -> Floats:
        """`outputs`, from any values of the surfaces, which have the points on their last axis."""
        n = len(self.costs)
        outputs = [self._worst(warped[:n])]
        for column, surface, values in zip(self.limits, self.surfaces[n:], warped[n:], strict=True):
            if column == self.columns.failure:
                share = self.settings.search.failure_share
                bound = np.array(share + (1 - share) * self.failure_rate)
            else:
                bound = -self.shifts[column]
                if self.quantile and surface.noisy:
                    # The noise is that of a design which just meets the limit.
                    level = np.full(len(points), -self.quantile * self._beliefs.deviations[column])
                    bound = bound - self.quantile * surface.deviations(points, level)
            outputs.append(values - surface.warped(bound))
        return np.stack(outputs, axis=-1)

    def _worst(self, warped: list[Floats]) -> Floats:
        """The largest of the cases' costs, with its kinks rounded off."""
        if len(warped) == 1:
            return warped[0]
        first, sharpness = self.surfaces[0], self.settings.search.sharpness
        costs = [first.warped(s.unwarped(w)) for s, w in zip(self.surfaces, warped, strict=False)]
        return np.asarray(np.logaddexp.reduce(sharpness * np.array(costs), axis=0) / sharpness)

    def forecast(self, points: Floats) -> Forecast:
        """The columns without a surface borrow the kernel of a limit, or else of the cost."""
        tally, beliefs, modelled = self.tally, self._beliefs, np.append(self.costs, self.limits)
        lender = np.flatnonzero(modelled != self.columns.failure)[-1]
        values = tally.means[tally.counts[:, modelled[lender]] > 0]
        usual = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
        values = np.where(np.isnan(values), usual, values)
        means, covariances = self.surfaces[lender].alike(points, values)
        deviations = tally.deviations()

        for column, surface in zip(modelled, self.surfaces, strict=True):
            warped, covariance, _ = surface.joint(points)
            means[:, column] = surface.unwarped(warped)
            slopes = surface.slope(means[:, column])
            covariances[column] = covariance / slopes / slopes[:, None]
            deviations[column] = surface.deviations(points, means[:, column])[-1]
        deviations = np.where(deviations > 0, deviations, beliefs.deviations)
        return Forecast(means, covariances, np.where(self.noisy, deviations, 0))


def _widened(space: Space, points: Floats, settings: WindowSettings) -> Window:
    """A box about these points, with room to grow on every side."""
    low, high = points.min(axis=0), points.max(axis=0)
    widths = high - low
    widths = np.maximum(widths, settings.least_aspect * widths.max() + settings.least_width)
    margins = np.maximum(settings.margin * widths, 1.5 * space.cells(points[-1]))
    margins[space.choices] = 1
    return Window((low - margins).clip(0, 1), (high + margins).clip(0, 1))

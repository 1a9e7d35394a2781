"""The reliability problem on the model, as smooth functions of a step s from the design.

    minimize    the largest of costs(s)
    subject to  risk(s) = log sum of exp(exponents(s)) <= 0,    rules(s) <= 0

A cost is a mean over fixed deviates. Each exponent is q / length + correction, as in `tails`, where
the quantile q moves as the limit does at the builds that stand for its tail. That is the shift of
SORA (Du and Chen, 2004), with many builds in place of one. The risk is the log of the share of
failures over the share that is allowed, so the optimum itself shares them out among the limits.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats
from ..problem.differences import expand
from . import deviates
from .settings import SCATTER
from .tails import Tails, by_output, errors_of


class Tangent(NamedTuple):
    values: Floats
    slopes: Floats  # a row for each value


class Point(NamedTuple):
    """A step is in units, along the free axes."""

    step: Floats
    costs: Tangent
    exponents: Tangent
    rules: Tangent

    @property
    def cost(self) -> float:
        return float(self.costs.values.max())

    @property
    def risk(self) -> float:
        return float(np.logaddexp.reduce(self.exponents.values, initial=-np.inf))


class Subproblem:
    """The limits are raised by `margins`, and a share `alpha` of the builds may fail."""

    def __init__(self, tails: Tails, margins: Floats, alpha: float) -> None:
        self.tails, self.around = tails, tails.around
        around, limits = self.around, tails.limits
        self.columns, self.units = around.axes[around.free], around.units[around.free]
        self.n = len(self.columns)

        # A spread that is a share of the value grows with it.
        scatter, design = around.ledger.scatter, around.design[None]
        self._relative = np.zeros(len(around.design), dtype=bool)
        self._relative[scatter.columns] = (scatter.spread(2 * design) > scatter.spread(design))[0]

        size = SCATTER.tails.plain if limits else SCATTER.tails.plain_alone
        self._plain = around.builds_at(deviates.plain(size, len(around.scattered)))
        self._groups = [
            (output, places, around.builds_at(np.vstack([limits[i].deviates for i in places])))
            for output, places in by_output([limit.output for limit in limits])
        ]
        self._terms = np.array([limit.term for limit in limits], dtype=np.int64)
        self._counts = np.array([len(limit.deviates) for limit in limits], dtype=np.int64)
        self.lengths = np.array([limit.length for limit in limits])
        self._rules = self._expand_rules()

        self._offsets = np.zeros(len(limits))
        if limits:
            quantiles = np.array([limit.quantile for limit in limits])
            wanted = (quantiles + margins) / self.lengths + tails.corrections(margins, alpha)
            self._offsets = wanted - self._exponents(np.zeros(self.n)).values
        self.start = self.at(np.zeros(self.n))

    def at(self, step: Floats) -> Point:
        values, slopes, hessians = self._rules
        bend = hessians @ step
        rules = Tangent(values + (slopes + bend / 2) @ step, slopes + bend)
        return Point(step, self._costs(step), self._exponents(step), rules)

    def roughly_at(self, steps: Floats, near: Point) -> tuple[Floats, Floats]:
        """The cost and the exponents after many steps. They change from a `near` point as they do
        for one build each: the nominal one, and the middle of each tail."""
        steps, goal = np.vstack([near.step, steps]), self.around.ledger.goal
        nominal = self._moved(np.tile(self.around.design, (len(steps), 1)), steps)[0]
        costs = np.array([cost.values(nominal).max(axis=1) for cost in self.tails.model.costs])
        if goal.over_cases != "worst":
            costs = goal.of_cases(costs)[None]
        exponents = np.empty((len(steps), len(self._terms)))
        for place, limit in enumerate(self.tails.limits):
            middle = self.around.builds_at(limit.deviates).mean(axis=0)
            moved, _ = self._moved(np.tile(middle, (len(steps), 1)), steps)
            exponents[:, place] = limit.output.values(moved)[:, limit.term] / limit.length
        costs = near.costs.values + (costs.T[1:] - costs.T[0])
        return costs.max(axis=1), near.exponents.values + (exponents[1:] - exponents[0])

    def designs_at(self, steps: Floats) -> Floats:
        """The nearest design to the end of each step."""
        designs = np.tile(self.around.design, (len(steps), 1))
        designs[:, self.columns] += steps * self.units
        return self.around.ledger.nearest_designs(designs)

    def steps_to(self, designs: Floats) -> Floats:
        return np.asarray((designs - self.around.design)[:, self.columns] / self.units)

    def plain_builds(self, step: Floats) -> Floats:
        return self._moved(self._plain, step)[0]

    def margins_at(self, step: Floats) -> Floats:
        """Each limit's margin for the model's errors, after a step."""
        margins = np.empty(len(self._terms))
        for output, places, builds in self._groups:
            moved = np.split(self._moved(builds, step)[0], np.cumsum(self._counts[places])[:-1])
            for place, own in zip(places.tolist(), moved, strict=True):
                limit, beta = self.tails.limits[place], self.tails.beta
                _, margins[place] = errors_of(output, limit.term, own, limit.length, beta)
        return margins

    def _moved(self, builds: Floats, step: Floats) -> tuple[Floats, Floats]:
        """The same builds of another design, and how far they move for a unit of the step."""
        columns, relative = self.columns, self._relative[self.columns]
        nominal = np.where(relative, self.around.design[columns], 1.0)
        rates = np.where(relative, builds[:, columns] / nominal, 1.0)
        moved = builds.copy()
        moved[:, columns] += rates * (step * self.units)
        return moved, rates

    def _costs(self, step: Floats) -> Tangent:
        """That of each case, or their mean or sum."""
        builds, rates = self._moved(self._plain, step)
        outputs, goal = self.tails.model.costs, self.around.ledger.goal
        means, gradients = np.empty(len(outputs)), np.empty((len(outputs), self.n))
        for case, output in enumerate(outputs):
            largest = np.zeros(len(builds), dtype=np.int64)
            if output.n_terms > 1:
                largest = output.values(builds).argmax(axis=1)
            values, slopes = output.tangents(builds, largest)
            means[case] = values.mean()
            gradients[case] = (slopes[:, self.around.free] * rates).mean(axis=0)
        if goal.over_cases == "worst":
            return Tangent(means, gradients)
        weights = np.full((1, len(outputs)), 1 / len(outputs) if goal.over_cases == "mean" else 1)
        return Tangent(weights @ means, weights @ gradients)

    def _exponents(self, step: Floats) -> Tangent:
        means, gradients = np.empty(len(self._terms)), np.empty((len(self._terms), self.n))
        for output, places, builds in self._groups:
            (moved, rates), counts = self._moved(builds, step), self._counts[places]
            values, slopes = output.tangents(moved, self._terms[places].repeat(counts))
            slopes, firsts = slopes[:, self.around.free] * rates, np.cumsum(counts) - counts
            means[places] = np.add.reduceat(values, firsts) / counts
            gradients[places] = np.add.reduceat(slopes, firsts) / counts[:, None]
        return Tangent(means / self.lengths + self._offsets, gradients / self.lengths[:, None])

    def _expand_rules(self) -> tuple[Floats, Floats, Floats]:
        """Each margin of the nominal design to second order, over its change in a unit."""
        space, rules = self.around.ledger.space, self.around.ledger.designs.rules
        if not rules or not self.n:
            return np.empty(0), np.empty((0, self.n)), np.empty((0, self.n, self.n))
        [point] = space.to_unit(self.around.design[None])
        values, slopes, hessians = expand(rules.margins, space, point)

        # How far the point moves in the unit cube, for a unit of the step.
        ends = np.tile(self.around.design, (2, 1))
        ends[:, self.columns] += np.outer([-0.01, 0.01], self.units)
        ends = ends.clip(space.low, space.high)
        in_the_cube = np.diff(space.to_unit(ends), axis=0)[0, space.ordered]
        rates = in_the_cube / np.diff(self.steps_to(ends), axis=0)[0]
        slopes, hessians = slopes * rates, hessians * np.outer(rates, rates)

        sizes = np.linalg.norm(slopes, axis=1)
        kept = (sizes > 0) & np.isfinite(values)
        sizes = sizes[kept]
        return values[kept] / sizes, slopes[kept] / sizes[:, None], (hessians[kept].T / sizes).T

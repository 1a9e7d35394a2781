"""Integrating the model over the builds of one design: the tail of each limit, and of them all.

A limit's *quantile* q is the value that a share alpha of the builds exceed. Beyond it, the tail is
taken to fall by the factor e over each `length`. So a limit fails in a share alpha exp(q / length)
of the builds, and the design in

    alpha sum of exp(q / length + correction)

Each correction takes off the builds that break another limit too, and makes the sum agree with a
count of the failures at this design. So the formula only has to hold for a step from here.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..numerics.distributions import normal_quantile
from . import deviates
from .model import BuildModel, Output
from .settings import SCATTER


class Limit(NamedTuple):
    """One term of an output, at one design."""

    output: Output
    term: int
    mean: float
    spread: float
    scatters: bool  # whether that is more than the least that every limit is given
    quantile: float
    length: float
    deviates: Floats  # of some builds that stand for its tail
    blur: float  # the model's error at one of those builds
    margin: float  # by which the quantile may be higher than the model says


class _Screened(NamedTuple):
    output: Output
    term: int
    mean: float
    spread: float
    scatters: bool
    direction: Floats  # of the deviates, in which it rises


class Tails:
    """The nearest `limits`, and a weighted sample of builds in which their failures are common.

    `values` has each of those limits for each build.
    """

    def __init__(self, model: BuildModel, size: int, alpha: float) -> None:
        self.model, self.around, self.alpha = model, model.around, alpha
        self.beta = beta = -float(normal_quantile(alpha))
        screened = self._nearest()
        centres = np.reshape(
            [each.direction for each in screened], (-1, len(self.around.scattered))
        )
        distances = np.array([-each.mean / each.spread for each in screened]).clip(min=beta)
        shares = 0.03 + np.exp(2 * (distances.min(initial=np.inf) - distances))
        shares *= [1.0 if each.scatters else 0.05 for each in screened]
        self.deviates, self.weights = deviates.aimed(size, (beta + 0.3) * centres, shares, beta)
        self.builds = self.around.builds_at(self.deviates)

        self.values = np.empty((size, len(screened)))
        for output, places in by_output([each.output for each in screened]):
            terms = np.array([screened[place].term for place in places])
            self.values[:, places] = output.values(self.builds, terms)
        self.limits = [self._limit(*each) for each in zip(screened, self.values.T, strict=True)]

    def _nearest(self) -> list[_Screened]:
        """The terms that a step is likeliest to break, by their moments and slopes."""
        settings, around = SCATTER.tails, self.around
        drawn = deviates.plain(settings.plain, len(around.scattered))
        builds, found, distances = around.builds_at(drawn), [], []
        for output in self.model.limits:
            values, terms = output.values(builds), np.arange(output.n_terms)
            _, slopes = output.tangents(np.tile(around.design, (len(terms), 1)), terms)
            steepness = np.linalg.norm(slopes[:, around.free], axis=1)
            means = values.mean(axis=0)
            least = settings.least_spread * steepness + 1e-9 * np.abs(means) + 1e-100
            spreads = np.hypot(values.std(axis=0), least)
            directions = (values - means).T @ drawn
            directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-300
            far = -(means + self.beta * spreads) / (spreads + 0.3 * steepness)
            for term in far.argsort(kind="stable")[: settings.most_limits].tolist():
                scatters = bool(spreads[term] > 2 * least[term])
                moments = float(means[term]), float(spreads[term])
                found.append(_Screened(output, term, *moments, scatters, directions[term]))
                distances.append(far[term])
        return [found[i] for i in np.argsort(distances, kind="stable")[: settings.most_limits]]

    def _limit(self, screened: _Screened, values: Floats) -> Limit:
        settings, output = SCATTER.tails, screened.output
        order = np.argsort(-values, kind="stable")
        above = np.cumsum(self.weights[order])
        ends = [self.alpha, self.alpha / settings.thinning]
        quantile, further = np.interp(ends, above, values[order]).tolist()
        length = max((further - quantile) / np.log(settings.thinning), 0.03 * screened.spread)

        # Systematic resampling of the builds on both sides of the quantile.
        levels = np.linspace(ends[1], 1.2 * self.alpha, settings.representatives)
        chosen = order[np.searchsorted(above, levels).clip(max=len(order) - 1)]
        blur, margin = errors_of(output, screened.term, self.builds[chosen], length, self.beta)
        margin += 0.0 if screened.scatters else screened.spread / 2  # against rounding
        moments = screened.mean, screened.spread, screened.scatters
        tail = quantile, length, self.deviates[chosen]
        return Limit(output, screened.term, *moments, *tail, blur, margin)

    def corrections(self, margins: Floats, alpha: float) -> Floats:
        """Those of the formula above, for limits that are raised by `margins`, and for this share
        of failures in place of alpha."""
        lengths = np.array([limit.length for limit in self.limits])
        excess = (self.values + margins) / lengths
        worst = excess.max(axis=1)
        order = np.argsort(-worst, kind="stable")
        # All limits would have to fall by so many lengths.
        shift = np.interp(alpha, np.cumsum(self.weights[order]), worst[order])

        broken = excess > shift
        own = self.weights @ (broken / np.maximum(broken.sum(axis=1, keepdims=True), 1))
        prior = 1e-3 * alpha  # a limit that never fails is taken to fail alone
        overlaps = np.log((own + prior) / (self.weights @ broken + prior))
        quantiles = np.array([limit.quantile for limit in self.limits])
        formula = np.logaddexp.reduce((quantiles + margins) / lengths + overlaps)
        return np.asarray(overlaps + shift - formula)

    def sampling_error(self) -> float:
        """The relative error of a share of failures of about alpha."""
        if not self.limits:
            return 0.0
        failing = self.values > [limit.quantile for limit in self.limits]
        nearest = np.argmax([limit.quantile / limit.length for limit in self.limits])
        share, error = self.share(failing[:, nearest])
        return error / max(share, 1e-300)

    def share(self, failing: Flags) -> tuple[float, float]:
        """The share of builds that fail, and its standard error, from a flag for each."""
        blocks = (self.weights * failing).reshape(SCATTER.tails.blocks, -1).sum(axis=1)
        share = blocks.sum()
        if share > 0.1:  # so that where all fail, it is 1
            share /= self.weights.sum()
        return float(share), float(blocks.std(ddof=1) * len(blocks) ** 0.5)


def errors_of(
    output: Output, term: int, builds: Floats, length: float, beta: float
) -> tuple[float, float]:
    """The `blur` and the `margin` of a limit whose tail these builds stand for.

    The error that they share moves the quantile. What differs between them widens the tail, whose
    standard deviation would be about (β + 1/2) lengths if it were normal.
    """
    covariance, scale = output.covariance(builds), float(output.scales[term])
    blur = scale * covariance.diagonal().mean() ** 0.5
    shared = scale * max(covariance.mean(), 0) ** 0.5
    deviation = (beta + 0.5) * length
    widening = beta * (np.hypot(deviation, blur) - deviation)
    return float(blur), float(SCATTER.evidence.errors * shared + widening + output.least_margin)


def by_output(outputs: list[Output]) -> list[tuple[Output, Ints]]:
    """Each distinct one, and its places in the list."""
    places: dict[Output, list[int]] = {}
    for place, output in enumerate(outputs):
        places.setdefault(output, []).append(place)
    return [(output, np.array(own, dtype=np.int64)) for output, own in places.items()]

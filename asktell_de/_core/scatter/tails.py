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
from .model import BuildModel
from .output import Output
from .screening import Screened, aims, nearest_limits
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


class Tails:
    """The nearest `limits`, and a weighted sample of builds in which their failures are common.

    `values` has each of those limits for each build, or -inf for one that is remote.
    """

    def __init__(self, model: BuildModel, size: int, alpha: float) -> None:
        self.model, self.around, self.alpha = model, model.around, alpha
        self.beta = beta = -float(normal_quantile(alpha))
        nearest = nearest_limits(model, beta)
        screened = [each for each in nearest if not each.remote]
        self.deviates, self.weights = deviates.aimed(size, *aims(self.around, screened, beta), beta)
        self.builds = self.around.builds_at(self.deviates)

        self.values = np.empty((size, len(screened)))
        for output, places in by_output([each.output for each in screened]):
            terms = np.array([screened[place].term for place in places])
            self.values[:, places] = output.values(self.builds)[:, terms]
        self.limits = [self._limit(*each) for each in zip(screened, self.values.T, strict=True)]
        self.limits += [self._remote_limit(each) for each in nearest if each.remote]
        self.values = np.hstack(
            [self.values, np.full((size, len(nearest) - len(screened)), -np.inf)]
        )

    def _limit(self, screened: Screened, values: Floats) -> Limit:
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

    def _remote_limit(self, screened: Screened) -> Limit:
        """As if it were normal, with one build for its tail."""
        beta, (output, term, mean, spread, scatters, direction, *_) = self.beta, screened
        length, tail = spread / (beta + 0.5), beta * direction[None]
        blur, margin = errors_of(output, term, self.around.builds_at(tail), length, beta)
        quantile = mean + beta * spread
        return Limit(output, term, mean, spread, scatters, quantile, length, tail, blur, margin)

    def corrections(self, margins: Floats, alpha: float) -> Floats:
        """Those of the formula above, for limits that are raised by `margins`, and for this share
        of failures in place of alpha."""
        lengths = np.array([limit.length for limit in self.limits])
        excess = (self.values + margins) / lengths
        worst = excess.max(axis=1)
        if np.isinf(worst).all():
            return np.full(len(lengths), np.log(self.alpha / alpha))
        shift = self.exceeded(worst, alpha)  # all limits would have to fall by so many lengths

        broken = excess > shift
        own = self.weights @ (broken / np.maximum(broken.sum(axis=1, keepdims=True), 1))
        prior = 1e-3 * alpha  # a limit that never fails is taken to fail alone
        overlaps = np.log((own + prior) / (self.weights @ broken + prior))
        quantiles = np.array([limit.quantile for limit in self.limits])
        exponents = (quantiles + margins) / lengths + overlaps
        formula = np.logaddexp.reduce(exponents[np.isfinite(excess[0])])
        return np.asarray(overlaps + shift - formula)

    def sampling_error(self) -> float:
        """The relative error of a share of failures of about alpha."""
        if not np.isfinite(self.values).any():
            return 0.0
        worst = (self.values / [limit.length for limit in self.limits]).max(axis=1)
        share, error = self.share(worst > self.exceeded(worst, self.alpha))
        return error / max(share, 1e-300)

    def exceeded(self, values: Floats, share: float) -> float:
        """The value that this share of the builds exceed."""
        order = np.argsort(-values, kind="stable")
        return float(np.interp(share, np.cumsum(self.weights[order]), values[order]))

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
    covariance = output.covariance(builds, term)
    blur, shared = covariance.diagonal().mean() ** 0.5, max(covariance.mean(), 0) ** 0.5
    deviation = (beta + 0.5) * length
    widening = beta * (np.hypot(deviation, blur) - deviation)
    return float(blur), float(SCATTER.evidence.errors * shared + widening + output.least_margin)


def by_output(outputs: list[Output]) -> list[tuple[Output, Ints]]:
    """Each distinct one, and its places in the list."""
    places: dict[Output, list[int]] = {}
    for place, output in enumerate(outputs):
        places.setdefault(output, []).append(place)
    return [(output, np.array(own, dtype=np.int64)) for output, own in places.items()]

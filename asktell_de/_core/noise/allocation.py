"""Where to run next: wherever that teaches most about which design is the best.

Draws from the model name the *rivals* z, the candidates that may beat its minimum x*. What is
lost by not knowing grows as the root of v(z) = Var(f(z) - f(x*)), and a run at x lowers v(z) by

    Cov(f(z) - f(x*), f(x))² / Var(y(x)).

Runs are chosen one by one for the largest sum of that over root v(z), a cheap stand-in for the
knowledge gradient (Frazier, Powell and Dayanik, 2009). Limits count by their multipliers. Where the
model is sure of its shape, this puts runs far to the sides, since slopes show best there.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats, Ints
from ..numerics.distributions import normal_cdf
from ..variation.moves import flipped
from ..variation.sampling import repaired
from .kernel import coarse_axes
from .minimizer import Minimum, Problem, merits, onto_limits
from .model import Model


class Allocation(NamedTuple):
    points: Floats  # the first is the minimum itself
    regret: float  # how much better the best design is expected to be, on the model's scale
    spread: float  # how far most rivals are from the minimum, in the unit cube


def allocate(
    model: Model,
    minimum: Minimum,
    count: int,
    repeats: int,
    rng: np.random.Generator,
) -> Allocation:
    """`count` points, each of which is to be run on the same `repeats` seeds."""
    settings = model.settings.allocation
    points = _candidates(model, minimum, count, rng)
    joints = [surface.joint(points) for surface in model.surfaces]
    draws = [_draws(mean, covariance, settings.draws, rng) for mean, covariance, _ in joints]
    multipliers = minimum.multipliers[: len(model.limits)]
    drawn = merits(model.combined(draws, points), 2 * multipliers + settings.least_price)
    rivals = drawn.argmin(axis=1)

    weights = _weights(model, multipliers, points, joints, np.append(0, rivals))
    is_discrete = coarse_axes(model.space).all()
    # Among a few designs, one may be worth running twice. The second run has the next seed.
    copies = 2 if is_discrete and len(points) < settings.few else 1
    learners = []
    for i in (-weights).argsort(kind="stable")[: settings.most_surfaces]:
        surface, (mean, covariance, correlation) = model.surfaces[i], joints[i]
        if weights[i] > 0:
            values = surface.unwarped(mean)
            deviations = surface.deviations(points, values) * surface.slope(values)
            noise = correlation * deviations * deviations[:, None]
            noise = np.kron(np.eye(copies), noise / (repeats if surface.noisy else 1))
            covariance = np.tile(covariance, (copies, copies))
            kept = 0.0 if i < len(model.costs) else 1.0 if is_discrete else settings.level_share
            learners.append(_Learner(covariance, noise, rivals, weights[i], kept))
    chances = np.tile(model.success_chances(points), copies)
    chosen = np.resize(_choose(learners, chances, count), count) % len(points)

    regret = float(np.mean(drawn[:, 0] - drawn.min(axis=1)))
    spread = float(np.quantile(np.abs(points[rivals] - points[0]).max(axis=1), 0.8))
    return Allocation(points[chosen], regret, spread)


def _choose(learners: list["_Learner"], chances: Floats, count: int) -> list[int]:
    """The minimum, and then the best candidates in turn. A run that fails teaches nothing."""
    chosen = [0]
    while len(chosen) < min(count, len(chances)):
        for learner in learners:
            learner.observe(chosen[-1])
        doubts = np.sqrt(np.sum([learner.variances for learner in learners], axis=0)) + 1e-12
        gains = np.sum([learner.gains(1 / doubts) for learner in learners], axis=0)
        if not gains.max() > 0:  # no rival is left, so any doubt anywhere will do
            gains = learners[0].outcomes.diagonal()
        gains = gains * chances
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
    return chosen


class _Learner:
    """How one surface's doubts about the rivals fall, as runs at the candidates are planned.

    What is in doubt is f(z) - f(x*), and the share `kept` of f(x*) itself.
    """

    def __init__(
        self, covariance: Floats, noise: Floats, rivals: Ints, weight: float, kept: float
    ) -> None:
        self._cross = weight * (covariance[rivals] - (1 - kept) * covariance[0])
        own = self._cross[np.arange(len(rivals)), rivals] - (1 - kept) * self._cross[:, 0]
        self.variances = np.maximum(weight * own, 0)
        self.outcomes = covariance + noise  # the covariance of the runs' results

    def gains(self, importances: Floats) -> Floats:
        return np.asarray(
            importances @ self._cross**2 / np.maximum(self.outcomes.diagonal(), 1e-12)
        )

    def observe(self, place: int) -> None:
        root = np.sqrt(max(self.outcomes[place, place], 1e-12))
        outcome, cross = self.outcomes[place] / root, self._cross[:, place] / root
        self.variances = np.maximum(self.variances - cross**2, 0)
        self._cross -= np.outer(cross, outcome)
        self.outcomes -= np.outer(outcome, outcome)


def _draws(mean: Floats, covariance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Rounding leaves a posterior covariance indefinite by a share of the prior's size."""
    jitter = 1e-10
    while jitter < 1e3:
        try:
            root = np.linalg.cholesky(covariance + jitter * np.eye(len(mean)))
            return np.asarray(mean + rng.normal(size=(count, len(mean))) @ root.T)
        except np.linalg.LinAlgError:
            jitter *= 100
    raise np.linalg.LinAlgError("the covariance is not positive definite")


def _weights(
    model: Model,
    multipliers: Floats,
    points: Floats,
    joints: list[tuple[Floats, Floats, Floats]],
    rivals: Ints,
) -> Floats:
    """How much each surface counts: a cost as often as it is the worst among the rivals, and a
    limit by its multiplier, or by the doubt whether the rivals meet it."""
    n, means = len(model.costs), [mean[rivals] for mean, _, _ in joints]
    costs = [
        surface.unwarped(mean) for surface, mean in zip(model.surfaces[:n], means, strict=False)
    ]
    of_costs = np.bincount(np.argmax(costs, axis=0), minlength=n) / len(rivals)
    errors = np.sqrt([covariance.diagonal()[rivals].clip(1e-20) for _, covariance, _ in joints])
    broken = normal_cdf(model.combined(means, points[rivals])[:, 1:] / errors[n:].T)
    doubts = (4 * broken * (1 - broken)).mean(axis=0)
    of_limits = np.where(multipliers > 0, multipliers, np.where(doubts > 0.02, doubts, 0))
    return np.append(of_costs, of_limits)


def _candidates(model: Model, minimum: Minimum, count: int, rng: np.random.Generator) -> Floats:
    """The minimum, and then distinct designs: about it, about other good ones, and anywhere."""
    settings, space, problem = model.settings.allocation, model.space, Problem(model, minimum.point)
    n, price = len(space.ordered), model.settings.search.price
    near = problem.moved(minimum.point, _shaped_steps(model, minimum, rng))
    projected = onto_limits(problem, near[::2], minimum.slopes, minimum.multipliers)
    near[: 2 * len(projected) : 2] = projected

    ranked = model.points[merits(model.outputs(model.points), price).argsort(kind="stable")]
    parents = ranked[(len(ranked) * rng.random(settings.about_others) ** 2).astype(int)]
    lengths = _log_uniform(settings.other_lengths, len(parents), rng)
    others = problem.moved(parents, lengths * rng.normal(size=(len(parents), n)))

    anywhere = rng.uniform(*model.window, (settings.anywhere, space.dimension))
    points = np.vstack([near, others, space.snap(anywhere), ranked[: settings.known]])
    if len(coarse := np.flatnonzero(coarse_axes(space))):
        some = rng.random(len(points)) < settings.flipped
        points[some] = flipped(points[some], rng.choice(coarse, some.sum()), space, rng)
    if model.rules:
        allowed = model.rules.allowed(points)
        missing = max(3 * count - int(allowed.sum()), 0)
        mended = repaired(model.designs, rng.permutation(points[~allowed])[:missing], rng)
        points = np.vstack([points[allowed], space.snap(mended)])
    points = np.vstack([minimum.point, points[model.window.holds(points)]])
    _, firsts = np.unique(points, axis=0, return_index=True)
    return points[np.sort(firsts)]


def _shaped_steps(model: Model, minimum: Minimum, rng: np.random.Generator) -> Floats:
    """Steps of all sizes, each as far along each axis of the Hessian as gives the same rise."""
    settings, n = model.settings.allocation, len(minimum.hessian)
    curvatures, axes = np.linalg.eigh(minimum.hessian)
    rises = _log_uniform(settings.rises, settings.about_minimum, rng)
    lengths = np.sqrt(rises / (np.abs(curvatures) / 2 + settings.least_curvature) / max(n, 1))
    return np.asarray((lengths * rng.normal(size=lengths.shape)) @ axes.T)


def _log_uniform(ends: tuple[float, float], count: int, rng: np.random.Generator) -> Floats:
    """A column."""
    return np.asarray(ends[0] * (ends[1] / ends[0]) ** rng.random((count, 1)))

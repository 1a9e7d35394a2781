"""Solving the `subproblem` within a box: sequential quadratic programming, and then stock values.

Each iteration solves, for the change d, the new cost t and the risk v that has to be put up with,

    minimize    t + price v + d'Hd / 2
    subject to  costs + slopes d <= t,    risk + slope d <= v,    v >= 0
                exponents + slopes d <= v,    rules + slopes d <= 0,    the box

The exponents' rows follow from the risk's, but they foresee a limit that does not matter yet. H has
the exact curvature of the log of the sum, and Powell's damped BFGS update for the rest (Nocedal and
Wright, section 18.3). Where no design is reliable enough, this finds the most reliable.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats
from ..numerics.quadratic import ball_step
from .settings import SCATTER
from .subproblem import Point, Subproblem

_NO_BALL = 1e9


class Prices(NamedTuple):
    """The multipliers, in the cost's own unit."""

    costs: Floats
    exponents: Floats
    rules: Floats


class Solution(NamedTuple):
    point: Point
    prices: Prices  # with all values as reals


def best_step(
    problem: Subproblem, radii: Floats, rng: np.random.Generator, rounded: bool = True
) -> Solution:
    """The step to the best design within so many units along each free axis."""
    around, space = problem.around, problem.around.ledger.space
    cells = around.cells[around.free] / problem.units
    coarse = (cells > 0.1 * radii) & (radii > 0) & rounded
    radii = np.where(coarse, np.maximum(radii, 1.01 * cells), radii)
    least = np.where(space.low > 0, SCATTER.step.least_size * around.design, -np.inf)
    least[problem.columns[coarse]] = -np.inf
    low, high = problem.steps_to(np.array([np.maximum(space.low, least), space.high]))
    low, high = np.maximum(low, -radii), np.minimum(high, radii)

    point, prices = _descend(problem, problem.start, low, high)
    if rounded and cells.any():
        point = _rounded(problem, point, prices, low, high, cells, rng)
    return Solution(point, prices)


def _descend(problem: Subproblem, point: Point, low: Floats, high: Floats) -> Solution:
    """With all values as reals."""
    scale = _scale_of(point)
    H, penalty = 0.1 * scale * np.eye(problem.n), 0.0
    prices = Prices(0 * point.costs.values, 0 * point.exponents.values, 0 * point.rules.values)
    for _ in range(SCATTER.step.iterations):
        change, prices = _quadratic_step(point, H + _kinks(point, prices), low, high, scale)
        if np.abs(change).max(initial=0) < 1e-4 and point.risk < 1e-3:
            break
        penalty = max(1.5 * prices.exponents.sum(), 0.5 * penalty)
        before = _merit(point, penalty, prices)
        # A little rise is let pass, or a full step along a curved limit would be refused (Maratos).
        tolerated = 0.5 * abs(float(prices.costs @ point.costs.slopes @ change))
        for share in (1, 0.4, 0.1, 0.02):
            trial = problem.at((point.step + share * change).clip(low, high))
            if _merit(trial, penalty, prices) <= before + tolerated * (share == 1):
                break
        else:
            break
        H = _updated(
            H, trial.step - point.step, _gradient(trial, prices) - _gradient(point, prices)
        )
        point = trial
        if abs(_merit(point, penalty, prices) - before) < 1e-6 * scale:
            break
    return Solution(point, prices)


def _scale_of(point: Point) -> float:
    """The cost's change over a unit."""
    return float(np.linalg.norm(point.costs.slopes, axis=1).max()) or 1.0


def _merit(point: Point, penalty: float, prices: Prices) -> float:
    broken_rules = 1.5 * prices.rules @ np.maximum(point.rules.values, 0)
    return float(point.cost + penalty * max(point.risk, 0) + broken_rules)


def _gradient(point: Point, prices: Prices) -> Floats:
    """That of the Lagrangian."""
    of_limits = prices.exponents @ point.exponents.slopes + prices.rules @ point.rules.slopes
    return np.asarray(prices.costs @ point.costs.slopes + of_limits)


def _shares(point: Point) -> Floats:
    """Each limit's share of the failures."""
    return np.asarray(np.exp(point.exponents.values - point.risk))


def _kinks(point: Point, prices: Prices) -> Floats:
    """The Hessian of log sum exp is the covariance of the slopes, under the shares."""
    shares, slopes = _shares(point), point.exponents.slopes
    centred = slopes - shares @ slopes
    return np.asarray(prices.exponents.sum() * (centred.T * shares) @ centred)


def _updated(H: Floats, s: Floats, y: Floats) -> Floats:
    Hs = H @ s
    expected = float(s @ Hs)
    if not expected > 0:
        return H
    if s @ y < 0.2 * expected:
        theta = 0.8 * expected / (expected - s @ y)
        y = theta * y + (1 - theta) * Hs
    return np.asarray(H - np.outer(Hs, Hs) / expected + np.outer(y, y) / (s @ y))


def _quadratic_step(
    point: Point, H: Floats, low: Floats, high: Floats, scale: float
) -> tuple[Floats, Prices]:
    """The problem above. Costs are over `scale`, and t and v count from their present values."""
    n, costs, exponents, rules = len(H), point.costs, point.exponents, point.rules
    shares, risk = _shares(point), max(point.risk, 0.0)
    blocks = [  # the factors of d, of t and of v, and the room
        (costs.slopes / scale, -1, 0, (point.cost - costs.values) / scale),
        (exponents.slopes, 0, -1, risk - exponents.values),
        ((shares @ exponents.slopes)[None], 0, -1, np.array([risk - max(point.risk, -1e6)])),
        (rules.slopes, 0, 0, -rules.values),
        (np.zeros((1, n)), 0, -1, np.array([risk])),
        (np.vstack([np.eye(n), -np.eye(n)]), 0, 0, np.append(high - point.step, point.step - low)),
    ]
    normals = np.vstack([np.hstack([d, np.tile([t, v], (len(d), 1))]) for d, t, v, _ in blocks])
    room = np.concatenate([block[-1] for block in blocks])
    sizes = np.linalg.norm(normals, axis=1)

    # t and v get a little curvature, which the solver needs, and which vanishes with their change.
    curvature = np.diag(np.append(np.full(n, 1e-4), [0.01, 0.1]))
    curvature[:n, :n] += H / scale
    gradient = np.append(np.zeros(n), [1, SCATTER.step.elastic_price])
    normals, room = normals / sizes[:, None], room / sizes
    change, multipliers = ball_step(gradient, curvature, normals, room, _NO_BALL)

    duals = np.split(multipliers / sizes, np.cumsum([len(block[0]) for block in blocks]))
    of_exponents = duals[1] + duals[2] * shares
    return change[:n], Prices(duals[0], scale * of_exponents, scale * duals[3])


# Stock values and whole numbers.


def _rounded(
    problem: Subproblem,
    relaxed: Point,
    prices: Prices,
    low: Floats,
    high: Floats,
    cells: Floats,
    rng: np.random.Generator,
) -> Point:
    """The best of some designs near the relaxed one. The reals are solved again for each."""
    settings, discrete = SCATTER.step, cells > 0
    count = min(settings.neighbours, 12 * 4 ** min(int(discrete.sum()), 6))
    # From the plain rounding to those that move a few values by a cell or two.
    moved = rng.random((count, problem.n)) < min(1, 4 / discrete.sum())
    shifts = rng.normal(size=moved.shape) * moved * cells * np.linspace(0, 1.2, count)[:, None]
    steps = problem.steps_to(problem.designs_at((relaxed.step + shifts).clip(low, high)))
    steps = np.unique(steps, axis=0)

    steps = steps[np.linalg.norm(steps - relaxed.step, axis=1).argsort()[: settings.screened]]

    costs, exponents = problem.roughly_at(steps, relaxed)
    rules = relaxed.rules.values + (steps - relaxed.step) @ relaxed.rules.slopes.T
    risks = np.logaddexp.reduce(exponents, axis=1, initial=-np.inf)
    breaches = (rules - 1e-6).clip(min=0).sum(axis=1)
    # The best as they are, the best that only just fail, and those that cost least once reals have
    # made up for their limits, at about the limits' prices.
    finalists = [np.lexsort((costs, risks.clip(min=0), breaches))]
    if discrete.all():
        finalists.append(np.lexsort((costs, (risks - 1).clip(min=0), breaches)))
    else:
        priced = costs + exponents @ prices.exponents + rules @ prices.rules
        distances = ((steps - relaxed.step) ** 2).sum(axis=1)
        finalists.append((priced + 0.1 * _scale_of(relaxed) * distances).argsort(kind="stable"))
    chosen = np.unique([ranking[: settings.finalists] for ranking in finalists])

    points = []
    for step in [np.where(discrete, 0, relaxed.step), *steps[chosen]]:
        point = problem.at(step)
        if not discrete.all():
            box = np.where(discrete, step, low), np.where(discrete, step, high)
            point = _descend(problem, point, *box).point
        points.append(point)
    return min(points, key=_standing)


def _standing(point: Point) -> tuple[float, float, float]:
    breach = float((point.rules.values - 1e-4).clip(min=0).sum())
    return breach, max(point.risk - 5e-3, 0), point.cost

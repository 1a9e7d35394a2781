"""The best design that a model sees, by sequential quadratic programming on its means.

Each iteration tries its step at several lengths, with the discrete variables rounded in a few ways
and the reals solved again for each, and keeps the trial with the least l1 merit.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats
from ..numerics.quadratic import quadratic_step, shortest_step
from ..problem.differences import Expansion, expand
from ..problem.settings import RuleSettings
from .kernel import coarse_axes
from .model import Model

_DIFFERENCE = 2e-3  # of the window; a model's mean has far more rounding error than a formula
_LENGTHS = np.array([1, 0.5, 0.2, 0.05])[:, None]


class Minimum(NamedTuple):
    """Derivatives are by the ordered axes, in widths of the window. The inequalities are the
    model's limits, and then any rules."""

    point: Floats
    merit: float
    multipliers: Floats
    slopes: Floats  # of the inequalities
    hessian: Floats  # of the Lagrangian


class Problem:
    """The model's outputs, and then the margins of the rules, scaled to slopes of about 1."""

    def __init__(self, model: Model, near: Floats) -> None:
        self.model, self.space = model, model.space
        axes = self.space.ordered
        self.widths = (model.window.high - model.window.low)[axes]
        self.low = np.maximum(model.window.low, self.space.lowest)[axes]
        self.high = np.minimum(model.window.high, self.space.highest)[axes]
        if rules := model.rules:
            slopes = expand(rules.margins, self.space, near, crossed=False).slopes
            sizes = np.linalg.norm(slopes * self.widths, axis=1)
            self._rule_scales = np.where(sizes > 0, sizes, 1.0)

    def __call__(self, points: Floats) -> Floats:
        outputs = self.model.outputs(points)
        if not self.model.rules:
            return outputs
        return np.hstack([outputs, self.model.rules.margins(points) / self._rule_scales])

    def moved(self, points: Floats, steps: Floats) -> Floats:
        """The designs nearest to the ends of these steps, within the window."""
        moved = np.array(np.broadcast_to(points, (len(steps), self.space.dimension)))
        axes = self.space.ordered
        moved[:, axes] = (moved[:, axes] + steps * self.widths).clip(self.low, self.high)
        return self.space.snap(moved)

    def expansion(self, point: Floats) -> Expansion:
        differences = RuleSettings(difference=_DIFFERENCE * float(self.widths.min(initial=1)))
        values, slopes, hessians = expand(self, self.space, point, settings=differences)
        return Expansion(
            values, slopes * self.widths, hessians * self.widths * self.widths[:, None]
        )


def merits(outputs: Floats, prices: Floats | float) -> Floats:
    total = outputs[..., 0] + (prices * np.maximum(outputs[..., 1:], 0)).sum(axis=-1)
    return np.asarray(np.nan_to_num(total, nan=np.inf, posinf=np.inf))


def minimize(model: Model, starts: Floats, rng: np.random.Generator) -> Minimum:
    """From the best of the `starts`, and if there are choices, from the best with other options."""
    space, price = model.space, model.settings.search.price
    order = merits(model.outputs(starts), price).argsort(kind="stable")
    if model.rules:
        some = order[: model.settings.search.starts_under_rules]
        order = some[(~model.rules.allowed(starts[some])).argsort(kind="stable")]
    _, firsts = np.unique(starts[order][:, space.choices], axis=0, return_index=True)
    starts = starts[order[np.sort(firsts)[:2]]]
    problem = Problem(model, starts[0])
    return min((_descend(problem, start, rng) for start in starts), key=lambda each: each.merit)


def _descend(problem: Problem, point: Floats, rng: np.random.Generator) -> Minimum:
    settings, n = problem.model.settings.search, len(problem.widths)
    multipliers = prices = np.zeros(problem(point[None]).shape[1] - 1)
    for _ in range(settings.iterations):
        expansion = problem.expansion(point)
        hessian = np.tensordot(np.append(1, multipliers), expansion.hessians, 1)
        trials = _neighbours(problem, point)
        if n:
            step, multipliers = _step(problem, point, expansion, hessian, np.full(n, np.nan))
            steps = _trial_steps(problem, point, expansion, hessian, step, rng)
            trials = np.vstack([trials, problem.moved(point, steps)])
            trials = np.vstack(
                [trials, onto_limits(problem, trials, expansion.slopes[1:], multipliers)]
            )
        prices = np.maximum(prices, 2 * multipliers + 1)
        if coarse_axes(problem.space).any():  # a rounded step does not end on the limits
            prices = np.full(len(prices), settings.price)
        found = merits(problem(trials), prices)
        gain = merits(expansion.values, prices) - found.min(initial=np.inf)
        if gain > 0:
            point = trials[found.argmin()]
        if not gain > settings.least_gain:
            break
    merit = float(merits(problem(point[None])[0], settings.price))
    return Minimum(point, merit, multipliers, expansion.slopes[1:], hessian)


def _step(
    problem: Problem, point: Floats, expansion: Expansion, hessian: Floats, fixed: Floats
) -> tuple[Floats, Floats]:
    """The subproblem's step and multipliers. The step is `fixed` where that is not NaN."""
    settings, free = problem.model.settings.search, np.isnan(fixed)
    step, x = np.nan_to_num(fixed), point[problem.space.ordered]
    values, slopes, _ = expansion
    identity = np.eye(int(free.sum()))
    normals = np.vstack([slopes[1:, free], identity, -identity])
    above, below = (problem.high - x) / problem.widths, (x - problem.low) / problem.widths
    room = np.concatenate([-values[1:] - slopes[1:] @ step, above[free], below[free]])
    sizes, radius = np.linalg.norm(normals, axis=1), settings.radius * np.sqrt(len(identity))
    near = np.flatnonzero((room < radius * sizes) & (sizes > 1e-9) & np.isfinite(room))
    normals, room = normals[near] / sizes[near, None], room[near] / sizes[near]
    is_limit = near < len(values) - 1
    if (room < 0).any():  # ask only for as much feasibility as most of the radius can reach
        reach = shortest_step(normals, room, np.where(is_limit, 1e-6, 1e-11))
        reach *= min(1, 0.8 * radius / max(float(np.linalg.norm(reach)), 1e-50))
        room = np.maximum(room, normals @ reach)

    gradient = (slopes[0] + hessian @ step)[free]
    step[free], duals = quadratic_step(gradient, hessian[np.ix_(free, free)], normals, room, radius)
    multipliers = np.zeros(len(values) - 1)
    multipliers[near[is_limit]] = (duals / sizes[near])[is_limit]
    return step, multipliers.clip(max=settings.price / 2)


def _trial_steps(
    problem: Problem,
    point: Floats,
    expansion: Expansion,
    hessian: Floats,
    step: Floats,
    rng: np.random.Generator,
) -> Floats:
    space = problem.space
    coarse = coarse_axes(space)[space.ordered]
    if not coarse.any():
        return np.asarray(_LENGTHS * step)
    cells = space.cells(point)[space.ordered] / problem.widths
    shaken = step + cells * rng.uniform(-0.5, 0.5, (20 if coarse.all() else 3, len(step)))
    rounded = problem.moved(point, np.vstack([0 * step, _LENGTHS[:2] * step, shaken]))
    steps = (rounded - point)[:, space.ordered] / problem.widths
    if coarse.all():
        return np.asarray(steps)
    solved = [
        _step(problem, point, expansion, hessian, np.where(coarse, each, np.nan))[0]
        for each in np.unique(steps * coarse, axis=0)
    ]
    return np.vstack([np.where(coarse, each, _LENGTHS * each) for each in solved])


def _neighbours(problem: Problem, point: Floats) -> Floats:
    """The designs with one coarse variable a value away, or with one other option."""
    space, moves = problem.space, []
    for axis in np.flatnonzero(coarse_axes(space)):
        count = min(space.levels[axis], 30) if axis in space.choices else 2
        moves += [
            np.eye(space.dimension, dtype=np.int64)[axis] * k for k in range(1 - count, count)
        ]
    if not moves:
        return np.empty((0, space.dimension))
    points = np.tile(point, (len(moves), 1))
    points = np.unique(space.numbered(points, space.numbers(points) + np.array(moves)), axis=0)
    return np.asarray(points[problem.model.window.holds(points)])


def onto_limits(problem: Problem, points: Floats, slopes: Floats, multipliers: Floats) -> Floats:
    """The points after two chord steps towards the inequalities that bind. Only reals move that
    are not at a bound. Without any such step, there are no points."""
    space, binding = problem.space, np.flatnonzero(multipliers > 0)
    x = points[:, space.ordered]
    moves: Flags = (x > problem.low) & (x < problem.high) & ~coarse_axes(space)[space.ordered]
    if not len(binding) or not moves.any():
        return points[:0]
    inverses = np.linalg.pinv(slopes[binding] * moves[:, None], rcond=1e-3)
    for _ in range(2):
        excess = np.nan_to_num(problem(points)[:, 1 + binding], posinf=0) + 1e-9
        points = problem.moved(points, -np.einsum("pij,pj->pi", inverses, excess))
    return points

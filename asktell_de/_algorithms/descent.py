"""A trust region that follows the model downhill, and takes on the shape of the valley."""

from __future__ import annotations

import math

import attrs
import numpy as np

from .._ledger import Ledger
from .._space import Space
from .._types import Floats, Ints
from .model import Model
from .search import COLLAPSED, CONTRACTED
from .step import best_step

# What is noted of a step: the centre's id, the radius, its length, and the gain that it promised.
NOTES = 4

GROW, HOLD, SHRINK, CLOSE_IN = 1.5, 1.7, 0.8, 0.25
GOOD_SHARE = 0.5  # of the promised gain
PROBE_ALONG, PROBE_ACROSS, PROBE_LEAST = 0.6, 0.55, 0.3
RESHAPE_RATE, CURVATURE_FLOOR, SLOPE_FLOOR = 0.75, 0.015, 0.03
FLIP_RATE = 0.3
PRECISION = 1e-8
FIRST_MARGIN = 0.01


def stride(dimension: int) -> int:
    """One trial in this many is a step. The others are probes, which keep the model informed."""
    return 3 + dimension // 5


@attrs.define(eq=False)
class Descent:
    """The region is `radius * shape` times the unit ball, around the population's best member."""

    shape: Floats
    radius: float
    first_radius: float
    directions: Floats  # orthogonal ones that the probes have yet to use
    margin: float = FIRST_MARGIN
    made: int = 0  # trials so far
    news: int = 0  # results since the shape last changed
    settled: int = 0  # steps in a row that were too short to matter
    mark_radius: float = math.inf  # how much values varied at an earlier radius
    mark_variation: float = math.inf
    ending: str = ""  # "minimum" or "plateau", once it is over

    @classmethod
    def start(cls, shape: Floats, radius: float) -> Descent:
        return cls(shape, radius, radius, np.empty((0, len(shape))))

    def propose(
        self, model: Model, ledger: Ledger, centre: int, turns: Ints, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A point and its notes for each turn. Probes have no notes."""
        step, hessian = best_step(model, 1.0, self.margin, rng)
        length = float(np.linalg.norm(step))
        reach = PROBE_ACROSS * max(length, PROBE_LEAST)
        sideways = reach * self._next_directions(len(turns), rng)
        points = model.points_at(PROBE_ALONG * step + sideways)
        mirrored = 2 * model.points_at(PROBE_ALONG * step[None]) - points
        points = np.where((points < 0) | (points > 1), mirrored, points)
        if model.space.levels.any():
            flip = rng.random(len(turns)) < FLIP_RATE
            points[flip] = _flipped(
                model.points_at(np.tile(step, (flip.sum(), 1))), model.space, rng
            )

        notes = np.full((len(turns), NOTES), np.nan)
        taken = model.steps_to(ledger.points[sorted(ledger.pending)])
        for i in np.flatnonzero(turns % stride(model.space.dimension) == 0):
            move, radius = step, 1.0
            if _is_near(move, taken, reach):  # that step is under way: try another length
                stretch = 2 ** rng.uniform(-1.5, 1.5 if length > 0.9 else 0)
                radius = max(length, 1e-3) * stretch
                move, _ = best_step(model, radius, self.margin, rng)
            if _is_near(move, taken, reach):
                move = move + 0.3 * sideways[i]
            taken = np.vstack([taken, move])
            gain = -(model.gradients[0] + model.cost_hessian @ move / 2) @ move * model.scale
            points[i] = model.points_at(move[None])[0]
            notes[i] = centre, radius * self.radius, np.linalg.norm(move) * self.radius, gain

        self.made += len(turns)
        self._look_for_the_end(model, length, bool(ledger.feasible(np.array([centre]))[0]))
        self._reshape(model, hessian)
        return np.clip(points, 0, 1), notes

    def learn(self, ledger: Ledger, trials: Ints, notes: Floats, before: int, best: int) -> None:
        """Adjusts the radius to how the best of the steps fared. `best` was `before` till now."""
        self.news += len(trials)
        steps = np.flatnonzero(~np.isnan(notes[:, 0]))
        if not len(steps):
            return
        i = steps[ledger.order(trials[steps])[0]]
        pair, (radius, length, gain) = np.array([int(notes[i, 0]), trials[i]]), notes[i, 1:]
        if pair[0] != before and pair[1] != best:
            return  # a late result, about a region that has been left
        (old, new), (was_feasible, feasible) = ledger.cost[pair], ledger.feasible(pair)
        if was_feasible:
            good = feasible and old - new > GOOD_SHARE * gain > 0
            if ledger.n_constraints and new < np.inf:
                self.margin = max(self.margin / 2, 1e-4) if feasible else min(self.margin * 4, 0.3)
        else:
            good = np.subtract(*ledger.violation(pair) * [0.9, 1]) > 0

        # Measured from the step's own radius, so that many steps under way count as one.
        shrunk = min(self.radius, SHRINK * radius)
        if length < 0.1 * radius:
            self.radius = min(self.radius, CLOSE_IN * radius)
        elif good:
            self.radius = max(GROW * length, SHRINK * self.radius)
        elif best != before:
            self.radius = max(min(self.radius, HOLD * length), shrunk)
        else:
            self.radius = shrunk
        self.radius = float(min(self.radius, 2 * math.sqrt(len(self.shape))))

    def _next_directions(self, count: int, rng: np.random.Generator) -> Floats:
        n = len(self.shape)
        while len(self.directions) < count:
            basis = np.linalg.qr(rng.normal(size=(n, n)))[0] * rng.choice([-1, 1], (n, 1))
            self.directions = np.vstack([self.directions, basis * rng.uniform(0.7, 1.3, (n, 1))])
        directions, self.directions = self.directions[:count], self.directions[count:]
        return directions

    def _reshape(self, model: Model, hessian: Floats) -> None:
        """Moves towards the shape in which the Hessian is round, as quasi-Newton methods do."""
        rate = RESHAPE_RATE * min(1, self.news / stride(model.space.dimension))
        self.news = 0
        curvature, axes = np.linalg.eigh(hessian)
        curvature = np.abs(curvature) + SLOPE_FLOOR * np.linalg.norm(model.gradients[0])
        logs = np.log(np.maximum(curvature, CURVATURE_FLOOR * curvature.mean() + 1e-9))
        stretch = np.exp(-rate / 2 * (logs - logs.mean()))
        left, sizes, right = np.linalg.svd((self.shape @ axes * stretch) @ axes.T)
        # An axis without effect would grow for ever; nothing lies beyond the box.
        longest = min(1e7 * sizes[-1], max(2 / self.radius, sizes[-1]))
        self.shape = (left * np.minimum(sizes, longest)) @ right

    def _look_for_the_end(self, model: Model, length: float, feasible: bool) -> None:
        levels, nearest = model.space.levels, np.abs(model.rise[: len(self.shape) + 2])
        if self.news:
            self.settled = (self.settled + 1) * (length < 0.3 and length * self.radius < PRECISION)
        if feasible and not nearest.any():
            fine = np.linalg.norm(model.frame, axis=1).min() <= CONTRACTED
            self.ending = "minimum" if fine else "plateau"
        elif self.settled > 1 or self.radius < (0.3 / levels.max() if levels.all() else COLLAPSED):
            self.ending = "minimum"
        elif feasible and self.radius < self.mark_radius / 10:
            # Values that vary as much in a tenth of the radius are noise.
            variation = float(np.sort(nearest)[len(nearest) // 3])
            if variation > self.mark_variation / 2 > 0 and length > 0.1:
                self.ending = "minimum"
            self.mark_radius, self.mark_variation = self.radius, variation


def _is_near(step: Floats, others: Floats, reach: float) -> bool:
    return bool((np.linalg.norm(others - step, axis=1) < 0.2 * reach).any())


def _flipped(points: Floats, space: Space, rng: np.random.Generator) -> Floats:
    """Gives one discrete variable of each point another value; no small radius would."""
    axes = rng.choice(np.flatnonzero(space.levels), len(points))
    rows, levels, unordered = (
        np.arange(len(points)),
        space.levels[axes],
        np.isin(axes, space.choices),
    )
    cells = np.where(unordered, rng.integers(1, levels), rng.choice([-1, 1], len(points)))
    moved = points[rows, axes] + cells / levels
    bounced = np.where((moved < 0) | (moved > 1), moved - 2 * cells / levels, moved)
    points[rows, axes] = np.where(unordered, moved % 1, bounced)
    return points

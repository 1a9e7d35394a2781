"""Where the next trials are sought, and which results the models are fitted to.

A local region lies around one point of the front, its anchor, and has the nearest results as its
training set. So the time for a fit stays bounded, and the model is fine where it is used. A wide
region is the whole box, seen through results that are spread over it. Compare Daulton et al.,
"Multi-objective Bayesian optimization over high-dimensional search spaces" (2022).
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs.designs import PENDING, QUEUED, Designs
from ..numerics import pareto
from ..numerics.distances import farthest_first
from .improvement import Baseline
from .settings import RegionSettings


class TrainingSet(NamedTuple):
    ids: Ints
    sound: Flags  # which of them did not fail


class Region(NamedTuple):
    baseline: Baseline  # what a trial should improve on
    training: TrainingSet
    centre: Floats
    radius: float  # how far from the centre the models can be trusted
    front: Floats  # the points of the baseline's front, or the least infeasible point
    leaders: Floats  # the population's sound members, best first
    evaluated: Floats  # points with a result, nearest first
    pending: Floats  # and points under way

    def contains(self, points: Floats) -> Flags:
        squares = ((points - self.centre) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(squares) <= self.radius)


def choose_region(
    designs: Designs,
    members: Ints,
    wide: bool,
    rng: np.random.Generator,
    settings: RegionSettings,
    training: Ints | None = None,
) -> Region | None:
    """None if too few designs have succeeded. `members` are those of the population, and
    `training` are the results to fit to, if the caller has chosen them."""
    sound = _sound(designs, settings)
    successes = np.flatnonzero(sound)
    if len(successes) < settings.fewest_successes:
        return None
    leaders = members[designs.order(members)]
    leaders = leaders[sound[leaders]]
    front = designs.front()
    if not len(front):
        front = np.append(leaders, successes)[:1]
    anchor = _choose_anchor(designs.costs[front], rng, settings)
    baseline = _baseline(designs, front, successes, None if wide else anchor, rng, settings)

    points = designs.points[: len(designs)]
    centre = points[front[anchor]]
    squares = ((points - centre) ** 2).sum(axis=1)
    by_distance = squares.argsort(kind="stable")
    evaluated = by_distance[designs.known(by_distance)]
    pending = by_distance[np.isin(designs.status[by_distance], (QUEUED, PENDING))]

    capacity = settings.capacity(designs.space.dimension)
    radius = np.inf
    if training is not None:
        ids = training
    elif len(evaluated) <= capacity:
        ids = np.sort(evaluated)
    elif wide:
        ids = _spread_out(designs, np.sort(evaluated), front, capacity, rng, settings)
    else:
        n_near = int((1 - settings.far_share) * capacity)
        far = rng.choice(evaluated[n_near:], capacity - n_near, replace=False)
        ids = np.append(evaluated[:n_near], far)
        radius = float(np.sqrt(squares[evaluated[n_near]]))
    wanted = int(settings.success_share * capacity) + settings.fewest_successes
    if training is None and sound[ids].sum() < min(len(successes), wanted):
        ids = np.union1d(ids, evaluated[sound[evaluated]][:wanted])

    return Region(
        baseline,
        TrainingSet(ids, sound[ids]),
        centre,
        radius,
        points[front],
        points[leaders],
        points[evaluated[: settings.most_evaluated]],
        points[pending[: settings.most_pending]],
    )


def _sound(designs: Designs, settings: RegionSettings) -> Flags:
    """For each id: whether it has a result that is no failure, nor a penalty for one."""
    sound = designs.cost[: len(designs)] < np.inf
    ids = np.flatnonzero(sound)
    if not len(ids):
        return sound
    # They are halved so that no difference overflows.
    values = np.hstack([designs.costs[ids], designs.constraints[ids]]) / 2
    least, most = values.min(axis=0), values.max(axis=0)
    top = values > most - 0.01 * (most - least)
    range_of_rest = np.where(top, least, values).max(axis=0) - least
    far_above = most - least > settings.penalty_ratio * range_of_rest
    # If the rest hardly vary, the top may just be the one value that does.
    rest_varies = ((values > least + 0.01 * range_of_rest) & ~top).sum(axis=0) >= 2
    sound[ids] = ~(top & far_above & rest_varies).any(axis=1)
    sound[designs.front()] = True
    return sound


def _choose_anchor(front: Floats, rng: np.random.Generator, settings: RegionSettings) -> int:
    """A position in the front, most likely one with much room around it."""
    if len(front) < 3:
        return int(rng.integers(len(front)))
    some = rng.permutation(len(front))[: settings.most_anchors]
    # The additive epsilon indicator: how much each point must gain to dominate each of `some`.
    leads = np.zeros((len(some), len(front)))
    for column in pareto.scaled(front).T:
        np.maximum(leads, column - column[some, None], out=leads)
    room = np.partition(leads, 2, axis=1)[:, :3].sum(axis=1)  # to the nearest two; its own is 0
    # Dividing by exponential numbers draws each with a probability in proportion to room².
    return int(some[(room**2 / rng.exponential(size=len(some))).argmax()])


def _baseline(
    designs: Designs,
    front: Ints,
    successes: Ints,
    anchor: int | None,
    rng: np.random.Generator,
    settings: RegionSettings,
) -> Baseline:
    costs = designs.costs[front]
    spread = _usual_distance(designs.costs[successes[: settings.most_early]], costs.min(axis=0))
    if not len(designs.front()):  # any feasible design will be a gain
        costs = designs.costs[successes].max(axis=0, keepdims=True) + spread
    known = np.flatnonzero(designs.known(np.arange(len(designs))))
    ties = np.abs(designs.costs[known] - costs.min(axis=0)) <= 1e-9 * spread
    floored = ties.sum(axis=0) >= settings.ties_for_floor
    if anchor is not None:
        return Baseline(costs, spread, floored, costs[anchor])
    floored &= rng.random() < 1 - settings.floorless_share
    return Baseline(costs, spread, floored, None)


def _usual_distance(costs: Floats, best: Floats) -> Floats:
    """How far each objective usually lies from its best. It is never zero."""
    distance = np.median(np.abs(costs - best), axis=0)
    for otherwise in np.ptp(costs, axis=0), np.abs(best), 1.0:
        distance = np.where(distance > 0, distance, otherwise)
    return np.asarray(distance)


def _spread_out(
    designs: Designs,
    known: Ints,
    front: Ints,
    count: int,
    rng: np.random.Generator,
    settings: RegionSettings,
) -> Ints:
    """Results from all along the front, and then each as far as can be from those before."""
    from_front = int(settings.front_share * count) + 1
    taken = front[pareto.spread(designs.costs[front], from_front)[0]]
    pool = known
    if len(known) > settings.most_evaluated:
        pool = np.union1d(known[: settings.most_early], rng.choice(known, settings.most_evaluated))
    farthest = farthest_first(designs.points[pool], designs.points[taken])
    further = [i for i, _ in itertools.islice(farthest, count - len(taken))]
    return np.union1d(taken, pool[further])

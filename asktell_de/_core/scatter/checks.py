"""Choosing runs: for the slopes, for the model's errors, and as evidence for an answer."""

import math
from typing import NamedTuple

import numpy as np

from ..basics.types import Floats
from ..numerics.distributions import normal_quantile
from ..variation.sampling import latin_hypercube
from . import deviates
from .ledger import Ledger
from .move import Move
from .neighbourhood import Neighbourhood
from .output import ANY_CASE, FAILED_RUNS, RULES, Output
from .settings import SCATTER
from .tails import Limit


class Check(NamedTuple):
    """A run to be made."""

    design: Floats
    build: Floats
    case: int


def worth_running(around: Neighbourhood, checks: list[Check]) -> list[Check]:
    """Those that are new and keep the rules, each once."""
    if not checks:
        return []
    ledger = around.ledger
    builds = np.array([check.build for check in checks])
    rows = ledger.conditions.rows(builds, np.array([check.case for check in checks]))
    wanted = ~ledger.have_results(ledger.runs.find(rows)) & ledger.keep_the_rules(builds)
    distinct = {rows[i].tobytes(): checks[i] for i in np.flatnonzero(wanted)}
    return list(distinct.values())


def nominal(around: Neighbourhood) -> list[Check]:
    cases = range(around.ledger.n_cases)
    return worth_running(around, [Check(around.design, around.design, case) for case in cases])


def stencil(
    around: Neighbourhood, case: int, stride: float, rng: np.random.Generator
) -> list[Check]:
    """A run along each axis whose slope is too little known for steps of this length. It is a rare
    build, or else another design."""
    checks = []
    for axis in around.unknown_slopes(case, stride):
        sides = rng.permutation([-1.0, 1.0]).tolist()
        checks += worth_running(around, [_aside(around, axis, side, case) for side in sides])[:1]
    return [check for check in checks if around.ledger.keep_the_rules(check.design[None])[0]]


def _aside(around: Neighbourhood, axis: int, side: float, case: int) -> Check:
    if around.reaches[axis] > around.units[axis] / 2 or not around.free[axis]:
        [build] = around.builds_at(side * around.rare * (around.scattered == axis)[None])
        return Check(around.design, build, case)
    design = around.design.copy()
    design[around.axes[axis]] += side * max(0.6 * around.units[axis], 0.9 * around.cells[axis])
    [design] = around.ledger.nearest_designs(design[None])
    return Check(design, design, case)


def after_a_step(around: Neighbourhood, move: Move, rng: np.random.Generator) -> list[Check]:
    """The runs that remove the errors which matter at the design of this move."""
    wanted = in_the_tails(around, move.vague)
    # Without limits to pin the design down, the cost's slopes must, and they take more runs.
    count = 1 if move.binding else math.ceil(len(around.axes) / 2)
    for cost in move.vague_costs:
        if not any(check.case == cost.case for check in wanted):
            wanted += for_the_mean(around, cost, count)
    outputs = [*(limit.output for limit in move.binding), *move.vague_costs]
    for case in sorted({output.case for output in outputs} - {ANY_CASE}):
        wanted += stencil(around, case, float(np.linalg.norm(move.step)), rng)
    return wanted or in_the_tails(around, move.binding[:1])


def probes(around: Neighbourhood) -> list[Check]:
    """Runs that take each value to both ends of its reach, where none has yet.

    The model knows nothing of a cliff where it has seen no run. With many values, each probe takes
    several. The others are a little off too, or what values do only together would never show.
    """
    settings, m = SCATTER.evidence, len(around.scattered)
    columns, reaches = around.axes[around.scattered], around.reaches[around.scattered]
    offsets = (around.builds[around.near] - around.design)[:, columns]
    below = around.design[columns] - around.builds_at(np.full((1, m), -around.rare))[0, columns]
    untried = {
        1.0: offsets.max(axis=0, initial=0) < settings.in_the_tail * reaches,
        -1.0: -offsets.min(axis=0, initial=0) < settings.in_the_tail * below,
    }
    drawn, rng = [], np.random.default_rng(0)
    for side, flags in untried.items():
        values = np.flatnonzero(flags)
        count = math.ceil(len(values) / math.ceil(m / settings.probe_pairs))
        for i in range(count):
            probe = rng.choice([-settings.aside, settings.aside], m)
            probe[values[i::count]] = side * around.rare
            drawn.append(probe)
    builds = around.builds_at(np.reshape(drawn, (-1, m)))
    first, n_cases = len(around.runs), around.ledger.n_cases
    checks = [Check(around.design, build, (first + i) % n_cases) for i, build in enumerate(builds)]
    return worth_running(around, checks)


def in_the_tails(around: Neighbourhood, limits: list[Limit]) -> list[Check]:
    """For each limit in turn, the run that tells most about its quantile, unless an earlier one is
    in its tail as well. The limits may be those of another design."""
    checks: list[Check] = []
    for limit in limits:
        output = limit.output
        if output.number == RULES:
            continue
        # The mean of the tail's deviates is about the most probable failure point.
        builds = around.builds_at(np.vstack([limit.deviates, limit.deviates.mean(axis=0)]))
        earlier = [check.build for check in checks if check.case == output.case]
        if limit.scatters and earlier and _reach_the_tail(around, limit, np.array(earlier)):
            continue
        if output.number == FAILED_RUNS:  # a run on the plane halves the gap, whatever it gives
            nearest = np.abs(output.values(builds)).argmin()
            case = int(around.cases[around.succeeded.argmin()])
            checks += worth_running(around, [Check(around.design, builds[nearest], case)])
        else:
            checks += _most_telling(around, output, builds, len(builds) - 1, 1)
    return checks


def untested(around: Neighbourhood, limits: list[Limit]) -> list[Limit]:
    """Those of these limits whose tail no run near the design has reached."""
    tried = around.near & around.succeeded
    return [
        limit
        for limit in limits
        if limit.scatters
        and limit.output.case != ANY_CASE
        and not _reach_the_tail(
            around, limit, around.builds[tried & (around.cases == limit.output.case)]
        )
    ]


def _reach_the_tail(around: Neighbourhood, limit: Limit, builds: Floats) -> bool:
    """Whether any of these builds does, by the model."""
    middle, tail, values = (
        limit.output.values(each)[:, limit.term]
        for each in (around.design[None], around.builds_at(limit.deviates), builds)
    )
    return bool((values - middle >= SCATTER.evidence.in_the_tail * (tail.mean() - middle)).any())


def for_the_mean(around: Neighbourhood, cost: Output, count: int) -> list[Check]:
    """The runs that tell most about the mean of a cost."""
    drawn = deviates.plain(SCATTER.tails.plain, len(around.scattered))
    builds = around.builds_at(np.vstack([drawn, np.zeros(drawn.shape[1])]))
    return _most_telling(around, cost, builds, len(drawn), count)


def _most_telling(
    around: Neighbourhood, output: Output, builds: Floats, n_averaged: int, count: int
) -> list[Check]:
    """The builds that most lower the variance of the model's mean over the first `n_averaged`.

    A run at c lowers it by cov(mean, c)² / var(c), as in Bayesian quadrature (O'Hagan, 1991).
    """
    covariance, checks = output.covariance(builds), list[Check]()
    rows = around.ledger.conditions.rows(builds, np.full(len(builds), output.case))
    open_ = (around.ledger.runs.find(rows) < 0) & around.ledger.keep_the_rules(builds)
    while len(checks) < count and open_.any():
        variances = np.maximum(covariance.diagonal(), 1e-300)
        gains = covariance[:n_averaged].mean(axis=0) ** 2 / variances
        best = int(np.where(open_, gains, -1).argmax())
        checks.append(Check(around.design, builds[best], output.case))
        covariance = covariance - np.outer(covariance[best], covariance[best] / variances[best])
        open_[best] = False
    return checks


def spare(around: Neighbourhood, count: int, rng: np.random.Generator) -> list[Check]:
    """Random builds, for workers or a budget that have nothing better to do. Every second one is a
    rare one, which is likelier to meet what the model has missed."""
    m = len(around.scattered)
    drawn = rng.normal(size=(4 * count + 20, m))
    rare = rng.random(len(drawn)) < 0.5
    if len(usual := np.flatnonzero(~rare[:count])):  # stratified, so that they leave no wide gap
        drawn[usual] = normal_quantile(latin_hypercube(len(usual), m, rng))
    lengths = np.linalg.norm(drawn[rare], axis=1, keepdims=True)
    drawn[rare] *= np.maximum(rng.uniform(0.8, 1, lengths.shape) * around.rare / lengths, 1)
    builds = around.builds_at(drawn.clip(-around.rare, around.rare))
    cases = rng.integers(around.ledger.n_cases, size=len(builds)).tolist()
    checks = [Check(around.design, *each) for each in zip(builds, cases, strict=True)]
    return worth_running(around, checks)[:count]


def queue(ledger: Ledger, wanted: list[Check]) -> list[int]:
    """Enters these runs, and returns their ids."""
    if not wanted:
        return []
    designs, builds, cases = map(np.array, zip(*wanted, strict=True))
    rows = ledger.conditions.rows(builds, cases)
    return list(dict.fromkeys(ledger.enter_runs(rows, ledger.enter_aside(designs)).tolist()))

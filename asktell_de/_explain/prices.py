"""What each limit costs: its Lagrange multiplier at the best design.

At an optimum, relaxing a limit by e improves the objective by its multiplier times e: see Nocedal
and Wright, "Numerical Optimization" (2006), section 12.8. The multipliers are those of a quadratic
model. A price is given only if it hardly changes when the gradients are drawn from their posterior.
With cases a limit is relaxed in all of them, so its price is the sum of their multipliers.
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import Flags, Floats, Internals
from .evidence import Evidence, Lack
from .lagrangian import Lagrangian
from .multipliers import sparing
from .pieces import EVERY_CASE, RULE, covered_by, nearest_to_binding, slacks_by_case
from .settings import PRICES, PriceSettings

_OPEN = "not enough data: the results around the best design leave it open"
_UNSETTLED = "not enough data: the search has not settled yet"
_TOO_FEW = "not enough data: too few runs in"

Reasons = NDArray[np.object_]  # a text for each constraint, empty if there is nothing to say


class Prices(NamedTuple):
    values: Floats
    notes: list[str]
    binding: Floats  # the normals of the constraints and rules that hold the design, as columns
    lack: Lack = Lack()


def prices_of(
    evidence: Evidence,
    problem: Lagrangian | None,
    names: Sequence[str],
    settings: PriceSettings = PRICES,
) -> Prices:
    """Of a run with one objective, whose best result is feasible. `problem` is its model, if any
    variable is smooth."""
    count, d = len(names), len(evidence.smooth)
    values = np.full(count, np.nan)
    reasons = np.full(count, "", object)
    binding = np.empty((d, 0))
    if not count and not Internals(evidence.optimizer).aids().get("rules"):
        return Prices(values, [], binding)
    cases: set[int] = set()
    if problem:
        reasons[:], cases = _OPEN, _worst_cases(evidence)
        if problem.pieces.any():
            with contextlib.suppress(np.linalg.LinAlgError):  # values near overflow
                values, reasons, binding, near = _from_slopes(evidence, problem, settings)
                cases |= near
    else:
        values[evidence.history.constraints[evidence.best] < 0] = 0
        reasons[np.isnan(values)] = "no variable moves smoothly, so the fitness has no slope"
    clear = np.isnan(values) & _left_alone(evidence)
    values[clear], reasons[clear] = 0, ""
    if evidence.held:
        _mind_the_steps(evidence, values, reasons, moved=d > 0)
    notes = []
    for reason in dict.fromkeys(filter(None, reasons)):
        which = [names[j] for j in np.flatnonzero(reasons == reason).tolist()]
        more = f" and {len(which) - 5:,} more" * (len(which) > 5)
        notes.append(f"Price of {', '.join(which[:5])}{more}: {reason}.")
    wants_runs = any(reason.startswith(_TOO_FEW) or reason == _OPEN for reason in reasons)
    return Prices(values, notes, binding, evidence.lack_in(cases) if wants_runs else Lack())


def _worst_cases(evidence: Evidence) -> set[int]:
    """Those that set the best design's fitness, and the value of each constraint."""
    designs = evidence.designs
    if not designs.alike[0] and evidence.optimizer.over_cases != "worst":
        return set(range(designs.conditions.n_cases))
    return set(slacks_by_case(evidence).argmin(axis=0)[~designs.alike].tolist())


class _Optimum:
    """Where the model has its optimum, which limits touch there, and what each one costs."""

    def __init__(self, problem: Lagrangian) -> None:
        self.problem = problem
        self.gradients = gradients = problem.gradients(lambda slopes: slopes.gradients)
        lead = problem.leading(problem.values)
        weights = (np.arange(len(problem.values)) == lead).astype(float)
        for _ in range(3):  # the Lagrangian's curvature depends on the multipliers
            self.root = problem.root(weights, gradients[:, lead])
            self.step, weights, lead = problem.solve(gradients, self.root, lead)
        self.weights, self.lead = weights, lead

        self.normals, margins = problem.limits(gradients, lead)
        self.lengths = np.linalg.norm(self.normals, axis=0) + 1e-300
        # The distance from the optimum to each limit, which is known only to second order.
        self.clearance = (margins - self.step @ self.normals) / self.lengths
        second_order = 1e-8 + 10 * self.step @ self.step
        self.touching: Flags = (weights > 0) | (self.clearance < second_order)
        self.touching[lead] = False

        # The angle by which a touching constraint's normal may be amiss: four standard errors.
        errors = problem.gradients(lambda s: np.outer(np.linalg.norm(s.shape, axis=1), s.scales))
        angles = np.linalg.norm(errors, axis=0) / self.lengths
        largest = angles[self.touching & (problem.owners >= 0)].max(initial=0)
        self.blur = float(np.clip(4 * largest, 1e-4, 0.01))

    def prices(self, gradients: Floats, weights: Floats, lead: int) -> Floats:
        """Each constraint's multiplier. Where these are not unique, it is the least one."""
        totals = self.problem.totals(weights)
        active = self.touching | (weights > 0)
        active[lead] = False
        walls = self.problem.limits(gradients, lead)[0][:, active]
        if self.crowded(walls):
            for j in np.flatnonzero(totals):
                own = self.problem.owners[active] == j
                totals[j] = sparing(walls, weights[active], own, self.blur)[own].sum()
        return totals

    def crowded(self, normals: Floats) -> bool:
        """Whether some of these limits could stand in for another."""
        if not 2 <= normals.shape[1] <= len(normals):
            return bool(normals.shape[1] >= 2)
        units = normals / (np.linalg.norm(normals, axis=0) + 1e-300)
        return bool(np.linalg.svd(units, compute_uv=False)[-1] < self.blur)

    def doubled_by(self, doubtful: Flags, settings: PriceSettings) -> Flags:
        """The constraints beside which a `doubtful` one runs, all but touching. It may hold the
        design just as well, and they would then cost nothing."""
        touching = (self.clearance < settings.beside) & (self.problem.owners >= 0)
        owners, units = self.problem.owners[touching], (self.normals / self.lengths)[:, touching]
        beside = (units.T @ units[:, doubtful[owners]] > np.cos(settings.parallel)).any(axis=1)
        return np.isin(np.arange(len(doubtful)), owners[beside])

    def drift(self) -> Floats:
        """How much the prices owe to curvatures, which are less sure than slopes."""
        problem = self.problem
        moved = problem.gradients(lambda slopes: slopes.at(self.step))
        before, after = (
            problem.totals(problem.balance(each, self.weights, self.lead) - self.weights)
            for each in (self.gradients, moved)
        )
        return np.hypot(before / 2, after)


def _from_slopes(
    evidence: Evidence, problem: Lagrangian, settings: PriceSettings
) -> tuple[Floats, Reasons, Floats, set[int]]:
    """The prices, or NaN where they are unsure; why; the normals of the binding limits; and the
    cases that may bind."""
    best = _Optimum(problem)
    values = best.prices(best.gradients, best.weights, best.lead)
    distance = np.linalg.norm(best.step)
    if not np.isfinite(distance):
        raise np.linalg.LinAlgError("the model has no optimum")
    spread, stride = _scatter(best, values, settings.draws)
    # A price is in doubt by the gradients' errors, by the curvatures', and by the way still to go.
    doubt = np.linalg.norm([spread, best.drift(), 2 * distance * values], axis=0)
    precise = (stride < settings.settled) & (doubt <= settings.sure * values) & (values > 0)

    # Of each constraint: the distance to its nearest piece, and the steepest one that touches.
    own = problem.owners >= 0
    nearest = np.full(len(values), np.inf)
    steepest = np.zeros(len(values))
    np.minimum.at(nearest, problem.owners[own], best.clearance[own])
    np.maximum.at(steepest, problem.owners[own], (best.lengths * best.touching)[own])
    slack = (values == 0) & (spread == 0) & (nearest > 2 * stride)
    # Beside the other forces, a price may be as good as nothing.
    force = np.linalg.norm(best.gradients[:, best.lead])
    slight = (values + 2 * spread) * steepest <= settings.negligible * force
    idle = slight & (stride < settings.settled_for_zero) & (steepest > 0)
    precise &= ~best.doubled_by(~(precise | slack | idle), settings)
    sure = (precise | slack | idle) & np.isfinite(problem.rates)

    reasons = np.full(len(values), "", object)
    reasons[~sure] = _OPEN if distance < settings.unsettled else _UNSETTLED
    shared = idle & (values == 0) & best.crowded(best.normals[:, best.touching])
    reasons[shared] = "other limits hold the design in the same place, so it gains nothing alone"
    for j in np.flatnonzero(precise):
        bearing = problem.cases[(problem.owners == j) & (best.weights > 0)]
        if cases := sorted({*bearing.tolist()} - {EVERY_CASE}):
            reasons[j] = f"it is paid in {_named(evidence, cases)}"
    if cases := _in_the_way(evidence, best, settings):
        sure[:] = False
        reasons[:] = f"{_TOO_FEW} {_named(evidence, cases)}, which may bind"
    binds = (best.weights > 0) & (own | (problem.owners == RULE))
    binding = best.normals[:, binds] / best.lengths[binds]
    # With the nearer half of those in the model, the others may turn out to be clear.
    order = nearest_to_binding(evidence, np.flatnonzero(~evidence.designs.alike) - 1).tolist()
    nearer = sorted(cases, key=order.index)[: (len(cases) + 1) // 2]
    near = {*nearer, *problem.cases[best.touching].tolist()} - {EVERY_CASE}
    return np.where(sure, values * problem.rates, np.nan), reasons, binding, near


def _in_the_way(evidence: Evidence, best: _Optimum, settings: PriceSettings) -> list[int]:
    """The cases that the model lacks, though they may bind before its optimum is reached."""
    problem, slacks = best.problem, slacks_by_case(evidence)
    lacking = ~np.isin(np.arange(len(slacks)), problem.cases)
    varies = ~evidence.designs.alike
    varies[0] &= evidence.optimizer.over_cases == "worst"
    steepness = np.linalg.norm(best.gradients, axis=0)
    near = np.zeros(len(slacks), dtype=bool)
    for entry in np.flatnonzero(varies).tolist():
        owner, slack = entry - 1, slacks[:, entry]
        if owner not in problem.units:
            near[slack.argmin()] = True
            continue
        steepest = steepness[problem.owners == owner].max() * problem.units[owner]
        reach = settings.steeper * steepest * (np.linalg.norm(best.step) + 1e-6)
        near |= (slack < reach) & ~covered_by(evidence, problem.cases, entry)
    return [int(case) for case in np.flatnonzero(near & lacking)]


def _named(evidence: Evidence, cases: list[int]) -> str:
    labels = "; ".join(map(evidence.designs.conditions.label, cases[:3]))
    return f"the case{'s' * (len(cases) > 1)} {labels}{'; ...' * (len(cases) > 3)}"


def _scatter(best: _Optimum, values: Floats, count: int) -> tuple[Floats, float]:
    """Over gradients drawn from their posterior: the root mean square of the change in each price,
    and that of the step to the optimum."""
    problem, rng = best.problem, np.random.default_rng(0)
    draws, steps = [], [best.step]
    for _ in range(count):
        drawn = problem.gradients(lambda slopes: slopes.drawn(rng))
        step, weights, lead = problem.solve(drawn, best.root, best.lead)
        draws.append(best.prices(drawn, weights, lead))
        steps.append(step)
    spread = np.sqrt(np.mean(np.square(draws - values), axis=0))
    return spread, float(np.linalg.norm(steps) / np.sqrt(len(steps)))


def _left_alone(evidence: Evidence) -> Flags:
    """The limits that are plainly slack, even if a flat fitness leaves the model adrift: the best
    results all keep the same clear margin, and none that breaks the limit is better."""
    limits, cost = evidence.history.constraints, evidence.cost
    feasible = np.flatnonzero(evidence.history.feasible)
    count = 2 * len(evidence.axes) + 4
    leading = feasible[cost[feasible].argsort()[:count]]
    margins = -limits[leading]
    usual = np.median(np.abs(limits[evidence.sound[:count]]), axis=0)
    steady = margins.min(axis=0) > np.maximum(50 * np.ptp(margins, axis=0), 0.01 * usual)
    maybe_better = ~(cost >= cost[evidence.best])  # a design that lacks a case may have no cost
    tempting = (limits[maybe_better] > 0).any(axis=0)
    return np.asarray(steady & ~tempting & (len(feasible) > 2 * count))


def _mind_the_steps(evidence: Evidence, values: Floats, reasons: Reasons, moved: bool) -> None:
    """A limit with a margin may still bar the next step of an integer, a stock size or a choice."""
    limits, best = evidence.history.constraints, evidence.best
    broken = limits > 0
    designs, alone = evidence.designs, broken.sum(axis=1) == 1
    barred = (evidence.cost < evidence.cost[best]) & alone & designs.complete
    # A design that has lost in one case is not run in the rest, so what it would gain is not known.
    so_far = evidence.history.fitness * (-1 if evidence.history.maximize else 1)
    hopeful = ~(so_far >= evidence.cost[best]) & alone & designs.partial
    for j in np.flatnonzero(
        (values == 0) & broken[hopeful].any(axis=0) & ~broken[barred].any(axis=0)
    ):
        reasons[j] = "it may bar a step, to a design that was not run in every case"
        values[j] = 0 if moved else np.nan
    for j in np.flatnonzero((values == 0) & broken[barred].any(axis=0)):
        better = np.flatnonzero(barred & broken[:, j])
        nearest = better[np.lexsort((evidence.cost[better], limits[better, j]))[0]]
        gain = evidence.cost[best] - evidence.cost[nearest]
        reasons[j] = (
            f"it bars a step; relaxed by {limits[nearest, j]:.4g}, it would admit "
            f"id {evidence.history.ids[nearest]}, which is better by {gain:.3g}"
        )
        values[j] = 0 if moved else np.nan

"""Choosing the design for a confirmation's next stage: as cheap as will still pass it."""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats
from ..numerics.distributions import normal_cdf, normal_quantile
from ..variation.sampling import repaired
from .confirmation import Confirmation, carried, pooled_noise, student_widening
from .kernel import coarse_axes
from .minimizer import merits, minimize
from .model import Model
from .replications import Tally


class _Outlook(NamedTuple):
    """Of ending a confirmation at one point."""

    point: Floats
    chance: float  # of passing
    shifts: Floats  # of the model's limits, which would make that a good one


def aim_at_means(
    model: Model,
    confirmation: Confirmation,
    tally: Tally,
    planned: Floats,
    is_last: bool,
    rng: np.random.Generator,
) -> Floats:
    """Its designs so far have this `tally`, of the `planned` replications."""
    points = model.designs.points[confirmation.designs]

    def outlook(point: Floats) -> _Outlook:
        return _outlook(model, confirmation, np.vstack([points, point]), tally, planned, is_last)

    if len(points) and not (model.limits != model.columns.failure).any():
        return np.asarray(points[-1])
    start = points[-1] if len(points) else model.centre
    options = [outlook(start)]
    for _ in range(2):  # the margins depend a little on where the design goes
        model.shifts = options[-1].shifts
        options.append(outlook(best_point(model, start, not len(points), rng)))

    good = model.settings.confirmation.good_chance
    costs = model.outputs(np.array([option.point for option in options]))[:, 0]
    if not len(points):  # the start is only a guess, and may be where runs fail
        options, costs = options[1:], costs[1:]
    else:
        costs[0] -= model.settings.confirmation.least_gain
    shortfalls = [max(good - option.chance, 0) for option in options]
    if min(shortfalls) > 0.99 * good:  # none will pass, so the least infeasible is wanted
        return options[-1].point
    return options[int(np.lexsort(np.array([costs, shortfalls]))[0])].point


def best_point(model: Model, start: Floats, anywhere: bool, rng: np.random.Generator) -> Floats:
    """The model's minimum. Later stages stay in the basin of the first, whose runs they need."""
    is_discrete = coarse_axes(model.space).all()
    starts = np.vstack([start, model.points]) if anywhere or is_discrete else start[None]
    point = minimize(model, starts, rng).point
    return np.asarray(repaired(model.designs, point[None], rng)[0])


def safest_known_point(model: Model) -> Floats:
    """For when the model's minimum has turned out to fail: the best design that mostly has not."""
    failures = model.tally.means[:, model.columns.failure]
    outputs = model.outputs(model.points)[:, np.append(True, model.limits != model.columns.failure)]
    found = merits(outputs, model.settings.search.price)
    return np.asarray(model.points[np.lexsort((found, np.maximum(failures, 0.4)))[0]])


def _outlook(
    model: Model,
    confirmation: Confirmation,
    points: Floats,
    tally: Tally,
    planned: Floats,
    is_last: bool,
) -> _Outlook:
    """A limit passes if its estimate ends z errors below 0. The runs to come may still change the
    estimate, by a drift whose variance is the fall in its squared error."""
    settings, forecast = model.settings.confirmation, model.forecast(points)
    deviations, _ = pooled_noise(tally, forecast.deviations, settings)
    nothing = np.zeros((1, model.columns.count))
    means, counts = np.vstack([tally.means, nothing]), np.vstack([tally.counts, nothing])
    estimates, errors = carried(forecast, means, counts, deviations, settings)
    unseen = ~counts.any(axis=0)
    estimates = np.where(unseen, forecast.means[-1], estimates)
    errors = np.where(unseen, np.sqrt(np.abs(forecast.covariances[:, -1, -1])), errors)

    in_the_end = np.append(planned, confirmation.size - confirmation.queued)
    in_the_end = in_the_end[:, None] * (1 - model.failure_rate) + nothing
    _, last_errors = carried(forecast, means, in_the_end, deviations, settings)
    drifts = np.sqrt(np.maximum(errors**2 - last_errors**2, 0))
    least_drifts = last_errors * np.sqrt(settings.stages[-1] / (1 - settings.stages[-1]))
    # Later stages can make up for a drift. Among discrete designs, that takes many runs of another.
    is_late = coarse_axes(model.space).all() and 2 * confirmation.queued >= confirmation.size
    if not (is_last or is_late):
        drifts = np.where(model.noisy, np.minimum(drifts, least_drifts), drifts)
    drifts = np.maximum(drifts, least_drifts / 2) + 1e-200

    modelled = np.setdiff1d(model.limits, model.columns.failure)
    noisy = model.columns.limits[model.noisy[model.columns.limits]]
    n_near = max(int((estimates[noisy] > -5 * last_errors[noisy]).sum()), 1)
    risk = confirmation.risk(settings)
    z = -normal_quantile(risk / n_near)
    z *= student_widening(risk, confirmation.size - 1 + settings.prior_freedom)
    slack = -estimates - z * last_errors * model.noisy
    margins = np.where(model.noisy, settings.drift_margin, settings.exact_margin) * drifts
    chances = normal_cdf(settings.drift_margin * slack / margins)[np.union1d(modelled, noisy)]

    lacking = np.nan_to_num(margins * (1 + 0.1 * np.log(n_near)) - slack)
    # A limit without a surface is taken to move with the modelled ones, which make up for it.
    in_deviations = np.nan_to_num(lacking / deviations, neginf=0, posinf=0)
    beyond = in_deviations[np.setdiff1d(noisy, modelled)].max(initial=-np.inf)
    beyond -= in_deviations[np.intersect1d(noisy, modelled)].max(initial=0)
    shifts = lacking + max(beyond, 0) * deviations - forecast.means[-1]
    return _Outlook(points[-1], float(chances.prod()), shifts)

"""The slope of each result at the best design, in the user's units, where the runs settle it.

A result that is the largest of several pieces, or the worst of its cases, has the slope of the
piece that leads. Where two tie, it has a kink, and no slope in a variable in which they part.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core import Flags, Floats
from .evidence import Evidence, Lack, listed
from .lagrangian import Lagrangian
from .pieces import EVERY_CASE, OBJECTIVE, covered_by, slacks_by_case
from .settings import PRICES, SENSITIVITIES, SensitivitySettings
from .slopes import Slopes, slopes_of, usual_change


class Sensitivities(NamedTuple):
    slopes: dict[str, dict[str, float]]
    notes: list[str]
    lack: Lack


class _Gradient(NamedTuple):
    """Of one result, with an entry for each smooth axis."""

    slopes: Floats  # in the result's unit for each width of the box; NaN where there is none
    kinked: Flags
    cases: frozenset[int]  # in which further runs would tell more


def sensitivities_of(
    evidence: Evidence,
    model: Lagrangian | None,
    names: Sequence[str],
    settings: SensitivitySettings = SENSITIVITIES,
) -> Sensitivities:
    """`names` are those of the objectives and then of the constraints. `model` is that of a run
    with one objective, if any variable is smooth."""
    outputs = evidence.outputs
    own = outputs[evidence.designs.standing[evidence.best]] if outputs else {}
    # An output that is itself an objective is listed once.
    aims = set(zip(names, evidence.objectives[evidence.best].tolist(), strict=False))
    numbers = [
        n for n, value in own.items() if isinstance(value, float | int) and (n, value) not in aims
    ]
    results = [*names, *(f"{name} (output)" if name in names else name for name in numbers)]
    table = {result: dict.fromkeys(evidence.history.names, np.nan) for result in results}
    notes = []
    if held := [axis.name for axis in evidence.held]:
        notes.append(f"Too few values for a slope: {listed(held)}.")
    if evidence.designs.conditions.scatter:
        notes.append("Slopes are those of the design as drawn, and not of the mean of its builds.")
    if not evidence.smooth:
        return Sensitivities(table, notes, Lack())

    if model:
        gradients = list(_of_pieces(evidence, model, settings))
    else:
        values = np.hstack([evidence.objectives, evidence.history.constraints])
        every_case = frozenset(range(evidence.designs.conditions.n_cases))
        gradients = _of_columns(evidence, values, every_case, settings)
    if numbers:
        gradients += _of_outputs(evidence, numbers, settings)

    axes = np.array([axis.name for axis in evidence.smooth])
    rates = np.array([axis.rate(evidence.value(axis)) for axis in evidence.smooth])
    lack, unsettled, kinked = Lack(), [], []
    for result, gradient in zip(results, gradients, strict=True):
        table[result] |= zip(axes.tolist(), (gradient.slopes / rates + 0.0).tolist(), strict=True)
        if (missing := np.isnan(gradient.slopes) & ~gradient.kinked).any():
            unsettled.append(result)
            lack |= Lack(frozenset(axes[missing].tolist()), gradient.cases)
        if gradient.kinked.any():
            kinked.append(result)
    if unsettled:
        cause = "not enough data around the best design, or a kink or noise there"
        notes.append(f"Slopes of {listed(unsettled)}: {cause}.")
    if kinked:
        notes.append(
            f"Slopes of {listed(kinked)}: terms or cases tie at the best design, so the slope "
            "differs to the two sides."
        )
    return Sensitivities(table, notes, lack)


def _of_pieces(
    evidence: Evidence, model: Lagrangian, settings: SensitivitySettings
) -> Iterator[_Gradient]:
    """For the objective, and then for each constraint."""
    designs, d = evidence.designs, len(evidence.smooth)
    surest = {each: each.surest() for each in model.slopes}
    slopes = model.gradients(lambda each: surest[each][0])
    errors = model.gradients(lambda each: surest[each][1])
    allowances = model.gradients(lambda each: _allowed(each, surest[each][0], settings))
    slacks = slacks_by_case(evidence)
    slacks -= slacks.min(axis=0)  # below the worst case
    for owner in range(OBJECTIVE, evidence.optimizer.n_constraints):
        own, slack = np.flatnonzero(model.owners == owner), slacks[:, owner + 1]
        cases = np.flatnonzero(slack == 0)[:1]
        if designs.alike[owner + 1]:
            cases = cases[:0]
        elif owner == OBJECTIVE and evidence.optimizer.over_cases != "worst":
            cases = np.arange(len(slack))
        if len(own) and model.cases[own[0]] != EVERY_CASE:
            # A case without slopes may tie too.
            steepest = np.linalg.norm(slopes[:, own], axis=0).max() * model.units[owner]
            unknown = ~covered_by(evidence, model.cases[own], owner + 1)
            if (unknown := unknown & (slack <= 2 * settings.tie * steepest)).any():
                cases, own = np.flatnonzero(unknown), own[:0]
        if not len(own):
            yield _Gradient(np.full(d, np.nan), np.zeros(d, dtype=bool), frozenset(cases.tolist()))
            continue

        lead = own[model.values[own].argmax()]
        found = _settled(slopes[:, lead], errors[:, lead], allowances[:, lead], settings)
        # Along an axis, another piece takes the lead after its gap / how much steeper it is.
        parting = np.abs(slopes[:, own] - slopes[:, [lead]])
        ties = model.values[lead] - model.values[own] <= settings.tie * parting
        blur = 2 * np.hypot(errors[:, own], errors[:, [lead]])
        allowed = allowances[:, [lead]]
        kinked = (ties & (parting > allowed + blur)).any(axis=1)
        found[(ties & (parting > allowed)).any(axis=1)] = np.nan

        tying = {*model.cases[own[ties.any(axis=0)]].tolist()} - {EVERY_CASE}
        sign = -1 if owner == OBJECTIVE and evidence.history.maximize else 1
        yield _Gradient(
            sign * model.units[owner] * found, kinked, frozenset({*cases.tolist(), *tying})
        )


def _of_outputs(
    evidence: Evidence, names: Sequence[str], settings: SensitivitySettings
) -> list[_Gradient]:
    """In the case of the run that stands for the best design, whose outputs are the answer's."""
    designs = evidence.designs
    case = designs.case_of(int(designs.standing[evidence.best]))
    found = ([*map(outputs.get, names)] for outputs in evidence.outputs)
    values = np.array([[v if isinstance(v, float | int) else np.nan for v in row] for row in found])
    if designs.replicates:
        values = designs.replicates.means(values.astype(float))
    positions = designs.in_case(case)
    values = np.where(positions[:, None] >= 0, values[positions], np.nan)
    return _of_columns(evidence, values, frozenset([case]), settings)


def _of_columns(
    evidence: Evidence, values: Floats, cases: frozenset[int], settings: SensitivitySettings
) -> list[_Gradient]:
    """`values` has a row for each line of the history, with NaN where it is not known."""
    d, known = len(evidence.smooth), np.isfinite(values)
    found = np.full((values.shape[1], d), np.nan)
    # Columns that are known at the same designs share the work. A warm start may lack an output.
    groups: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(known[evidence.best]).tolist():
        groups.setdefault(known[:, column].tobytes(), []).append(column)
    for columns in groups.values():
        lines, offsets = evidence.around(np.flatnonzero(known[:, columns[0]]))
        units = np.array([usual_change(values[lines, column, None]) for column in columns])
        table = values[lines][:, columns] / units
        apart = len(columns) <= PRICES.most_separate
        if models := slopes_of(offsets, np.hsplit(table, len(columns) if apart else 1)):
            settled = []
            for model in models:
                slopes, errors = model.surest()
                settled.append(
                    _settled(slopes, errors, _allowed(model, slopes, settings), settings)
                )
            found[columns] = (np.hstack(settled) * units).T
    return [_Gradient(slopes, np.zeros(d, dtype=bool), cases) for slopes in found]


def _settled(
    slopes: Floats, errors: Floats, allowed: Floats, settings: SensitivitySettings
) -> Floats:
    """The slopes, with NaN for those that are unsure, and 0 for those that may as well be."""
    doubts = settings.errors * errors
    return np.where(doubts <= allowed, slopes * (np.abs(slopes) > doubts), np.nan)


def _allowed(model: Slopes, slopes: Floats, settings: SensitivitySettings) -> Floats:
    """By how much each slope may be amiss. No share of itself can be asked of one that is 0."""
    sizes = np.abs(slopes)
    beside_others = settings.negligible * sizes.max(axis=0) + settings.flat
    # At a minimum all are 0. An unknown kink looks like one of huge curvature, but is as steep
    # nearby as it is anywhere.
    turning = np.minimum(
        settings.tie * np.abs(model.curvatures()), settings.negligible * model.secants
    )
    return np.asarray(np.maximum(np.maximum(settings.sure * sizes, beside_others), turning))

"""The standard errors of a least-squares fit, from the Jacobian of its terms at the best point.

With the residuals r of m observations, their Jacobian J and n free variables,

    covariance = s^2 (J^T J)^-1,    s^2 = r^T r / (m - n),

as in scipy's `curve_fit`. Directions that a bound or a limit holds are taken out of J first.

Over several cases, r has the residuals of them all. If the objective weighs the cases differently,
as a sum of each one's rms does, r and J are weighted alike, and no one s fits all. Then

    covariance = (J^T J)^-1 J^T S J (J^T J)^-1,

where the diagonal of S has each case's own s^2. This is the sandwich estimator of least squares.
Residuals that are correlated have another S, which `serial` finds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core import Flags, Floats, Ints
from .axes import Axis
from .evidence import ON_BOUND, Evidence, Lack, listed
from .observations import MANY, observed, uneven_cases, uneven_noise, why_no_residuals
from .residuals import fits_the_worst_case, residuals_of
from .serial import allow_for_correlation, serial_correlation
from .slopes import Slopes, slopes_of, usual_change

WARNINGS = "On a bound", "The fit "  # how the notes begin that belong in a summary
_DRAWS = 12  # of the slopes, to see how sure the errors are
_RANK = 1e-3  # a singular value below this, among unit vectors, counts as 0
_SURE = 0.05  # the relative standard deviation of an error that is given
_BLIND = 1e-5  # a combination with less effect than this, beside its members' own, has none
_TWINS = 0.99  # a correlation that is worth a note
# With one degree of freedom the scatter is a single number, and a 95% interval is 12.7 errors to
# each side (Student's t). Summary scores, such as Kling-Gupta's three, often leave no more.
_LEAST_FREEDOM = 2
_WIDER = 1.1  # a correlation that widens no error by this factor is not worth a word


class Precision(NamedTuple):
    covariance: Floats  # of all variables, in the user's units; NaN for those without an error
    notes: list[str]
    lack: Lack = Lack()
    # On the smooth axes, root @ root.T is the covariance of all that moves the fitted curve.
    root: Floats | None = None


class _Spread(NamedTuple):
    """On the smooth axes."""

    root: Floats | None  # as in `Precision`, but also if some rows are unsure
    given: Flags  # the rows that give a standard error
    wants_runs: bool = False


class _Linearized(NamedTuple):
    """The fit at the best point."""

    terms: Floats
    slopes: Slopes
    observed: Ints  # the places of the terms that count as measurements
    cases: Ints  # of each term
    weighted: bool  # whether the cases are, and differently


def precision_of(evidence: Evidence, binding: Floats) -> Precision:
    """`binding` has the normal of each limit that holds the fit. A fixed variable's error is 0."""
    names = evidence.history.names
    covariance = np.zeros((len(names), len(names)))
    unknown = np.isin(names, [axis.name for axis in evidence.axes])
    notes, lack, root = [], Lack(), None
    if fits_the_worst_case(evidence):
        reason = "the worst case alone sets the fitness, so this is no least-squares fit"
        notes.append(f'No standard errors: {reason}; over_cases = "sum" makes one.')
    elif held := [axis.name for axis in evidence.held]:
        notes.append(f"Too few values for a standard error, so taken as exact: {listed(held)}.")
    if evidence.smooth and not fits_the_worst_case(evidence):
        found = _spread(evidence, binding, notes)
        places = np.array([names.index(axis.name) for axis in evidence.smooth])
        unknown[places] = ~found.given
        if found.root is not None:
            rates = np.array([[axis.rate(evidence.value(axis))] for axis in evidence.smooth])
            covariance[np.ix_(places, places)] = (rates * found.root) @ (rates * found.root).T
        if found.wants_runs:
            designs = evidence.designs
            lack = evidence.lack_in(() if designs.alike[0] else range(designs.conditions.n_cases))
        else:
            root = found.root
    covariance[unknown], covariance[:, unknown] = np.nan, np.nan
    return Precision(covariance, notes, lack, root)


def correlation_of(covariance: Floats) -> Floats:
    """A variable that is exact correlates with no other."""
    errors = np.sqrt(covariance.diagonal())
    scales = np.where(errors == 0, 1, errors)
    correlation = (covariance / np.outer(scales, scales)).clip(-1, 1)
    np.fill_diagonal(correlation, 0 * errors + 1)
    return np.asarray(correlation)


def _spread(evidence: Evidence, binding: Floats, notes: list[str]) -> _Spread:
    axes, centre = evidence.smooth, evidence.centre
    unknown = _Spread(None, np.zeros(len(axes), dtype=bool))

    def say(chosen: Flags, text: str) -> None:
        if chosen.any():
            notes.append(text.format(listed([a.name for a in np.array(axes)[chosen]])))

    found = _jacobian(evidence)
    if found is None:
        notes.append("Standard errors: not enough data: too few results lie around the best fit.")
        return _Spread(None, unknown.given, wants_runs=True)
    terms, slopes, observations = found.terms, found.slopes, found.terms[found.observed]
    jacobian = slopes.gradients.T
    bound = _on_a_bound(centre, jacobian, terms)
    say(bound, "On a bound, so without a standard error, and taken as exact for the others: {}.")
    if binding.shape[1]:
        notes.append(
            "A limit holds the fit: the standard errors are those of a fit that stays on it."
        )

    sizes = np.linalg.norm(jacobian, axis=0)
    idle = ~bound & _without_effect(sizes, slopes, terms)
    say(idle, "The fit does not depend on {}.")

    # From here on, each variable's unit is the change that moves the terms by 1.
    units = 1 / np.where(sizes > 0, sizes, 1)
    free = _free_directions(bound | idle, binding, units)
    movable = np.linalg.norm(free, axis=1) > _RANK * units
    say(~movable & ~bound & ~idle, "Set by a limit, so without a standard error: {}.")
    if not free.shape[1]:
        return unknown
    if len(observations) < free.shape[1] + _LEAST_FREEDOM:
        notes.append(
            f"No standard errors: they need at least {_LEAST_FREEDOM} more terms than there are "
            "variables to fit, each the residual of one measurement, and there are "
            f"{len(observations)} for {free.shape[1]}."
        )
        return unknown
    # Where the data has no noise, the errors only shrink as the search goes on.
    exact = bool(np.linalg.norm(terms) < 1e-4 * sizes.min())

    # The singular values of J say how strongly the terms respond to each direction. A direction is
    # lost if that is within the error of the slopes, and the variables in it are then tangled.
    _, strengths, turn = np.linalg.svd(jacobian @ free, full_matrices=False)
    directions = free @ turn.T
    blurs = np.linalg.norm(slopes.shape.T @ directions, axis=0) * np.linalg.norm(slopes.scales)
    lost = strengths < np.maximum(3 * blurs, _BLIND)
    tangled = np.linalg.norm(directions[:, lost], axis=1) > 0.01 * units
    # They are twins if the response is surely small, and not merely unknown.
    twins = (strengths + 3 * blurs)[lost].max(initial=0) < 0.02
    say(tangled & twins, "The fit cannot tell {} apart: a change of one is made up by the rest.")
    kept, blurred = directions[:, ~lost], bool(lost.any() and not twins)
    root, sure, settled = _covariance(found, kept, axes, evidence, exact)
    if not settled:
        notes.append("Standard errors: not enough data: the fit has not converged yet.")
        return _Spread(None, unknown.given, wants_runs=blurred or not sure[movable].all())
    if not exact and (reason := why_no_residuals(observations)):
        notes.append(f"No standard errors: {reason}.")
        return unknown
    given = sure & movable & ~tangled & (not blurred)
    unsure = movable & ~given & ~(tangled & twins)
    say(unsure, "Standard error of {}: not enough data.")
    if given.any() and not exact:
        if (checked := _for_the_noise(found, kept, root, given, evidence, notes)) is None:
            return unknown
        root = checked
    spreads = np.linalg.norm(root, axis=1)
    say(given & (spreads > 0.5), "The standard error is over half the range of {}.")
    notes += _nearly_twins(axes, correlation_of(root @ root.T) * np.outer(given, given))
    return _Spread(root, given, bool(unsure.any()))


def _for_the_noise(
    fit: _Linearized,
    directions: Floats,
    root: Floats,
    given: Flags,
    evidence: Evidence,
    notes: list[str],
) -> Floats | None:
    """The root of the covariance as it is if the residuals are independent, a wider one if they are
    correlated, and None if they are then worth too few measurements."""
    observations, n = fit.terms[fit.observed], directions.shape[1]
    jacobian = fit.slopes.gradients.T[fit.observed]
    serial = allow_for_correlation(jacobian @ directions, observations)
    if serial and n < min(jacobian.shape):
        # What a bound or a limit keeps the fit from taking up is a pattern too, but no noise.
        serial = allow_for_correlation(jacobian, observations) and serial
    if serial:
        variances, turn = np.linalg.eigh(serial.covariance)
        wider: Floats = directions @ turn * np.sqrt(variances.clip(0))
        factors = (np.linalg.norm(wider, axis=1) / np.linalg.norm(root, axis=1))[given]
        text = (
            f"The fit has correlated residuals ({serial_correlation(observations):.2f} between "
            f"neighbours), worth about {serial.independent:.0f} independent ones of "
            f"{len(observations):,}"
        )
        if serial.independent < n + _LEAST_FREEDOM:
            notes.append(f"{text}. That is too few for standard errors.")
            return None
        if factors.max() >= _WIDER:
            span = " to ".join(dict.fromkeys(f"{f:.1f}" for f in (factors.min(), factors.max())))
            rough = ", and are rough" * (serial.independent < n + MANY)
            notes.append(f"{text}. The standard errors are {span} times as wide for that{rough}.")
            return wider
    if len(observations) - n < MANY:
        notes.append(
            f"The standard errors rest on only {len(observations)} terms, and hold only if each is "
            "the residual of one measurement."
        )
    if not fit.weighted:
        uneven = uneven_cases(fit.terms, fit.cases, evidence.designs.conditions)
        notes += uneven or uneven_noise(observations, jacobian @ directions)
    return root


def _on_a_bound(centre: Floats, jacobian: Floats, terms: Floats) -> Flags:
    """Wide bounds put any value near one, so it counts only if the fit would go on beyond it."""
    # A Gauss-Newton step in each variable alone.
    step = -(terms @ jacobian) / (np.square(jacobian).sum(axis=0) + 1e-300)
    at_low = (centre <= 0) | ((centre <= ON_BOUND) & (centre + step <= 0))
    at_high = (centre >= 1) | ((centre >= 1 - ON_BOUND) & (centre + step >= 1))
    return np.asarray(at_low | at_high)


def _without_effect(sizes: Floats, slopes: Slopes, terms: Floats) -> Flags:
    """The variables whose slopes, of these `sizes`, are both surely small and possibly 0."""
    blur = np.linalg.norm(slopes.shape, axis=1) * np.linalg.norm(slopes.scales)
    surely_small = sizes + 3 * blur <= 1e-2 * np.linalg.norm(terms) + 1e-9 * sizes.max()
    possibly_zero = sizes <= 3 * blur + 1e-12 * sizes.max()
    return np.asarray(surely_small & possibly_zero)


def _free_directions(held: Flags, binding: Floats, units: Floats) -> Floats:
    """A basis, as columns, of the moves that change no held variable and no binding limit."""
    normals = np.hstack([np.eye(len(units))[:, held], binding * units[:, None]])
    left, singular_values, _ = np.linalg.svd(normals / np.linalg.norm(normals, axis=0))
    rank = np.count_nonzero(singular_values > _RANK)
    return np.asarray(units[:, None] * left[:, rank:])


def _nearly_twins(axes: Sequence[Axis], correlations: Floats) -> list[str]:
    """A note for each of the five most correlated pairs, if they are worth one."""
    pairs = np.argwhere(np.triu(np.abs(correlations) > _TWINS, 1)).tolist()
    pairs.sort(key=lambda pair: -abs(correlations[*pair]))
    return [
        f"The fit can hardly tell {axes[i].name} and {axes[j].name} apart: "
        f"their correlation is {correlations[i, j]:.4f}."
        for i, j in pairs[:5]
    ]


def _jacobian(evidence: Evidence) -> _Linearized | None:
    if (found := residuals_of(evidence)) is None:
        return None
    terms = found.table / usual_change(found.table)
    if not (slopes := slopes_of(found.offsets, [terms])):
        return None
    return _Linearized(terms[0], slopes[0], observed(terms), found.cases, found.weighted)


def _covariance(
    fit: _Linearized, directions: Floats, axes: Sequence[Axis], evidence: Evidence, exact: bool
) -> tuple[Floats, Flags, bool]:
    """A square root of the covariance; which of its rows are sure; and whether the best result is
    near enough to the least sum for them to hold."""
    terms, slopes, observations = fit.terms, fit.slopes, fit.terms[fit.observed]

    def solve(gradients: Floats) -> tuple[Floats, Floats, Floats]:
        """The errors, a square root of the covariance, and the Gauss-Newton step, from J = Q R."""
        q, r = np.linalg.qr(gradients.T @ directions)
        root = directions @ np.linalg.pinv(r)
        along = q.T @ terms
        step = -root @ along
        residuals = terms - q @ along  # as they would be after the step
        if fit.weighted:
            # A term's leverage is the part of a degree of freedom that the fit takes from it.
            freedom = np.bincount(fit.cases, (terms != 0) * (1 - np.square(q).sum(axis=1)))
            variances = np.bincount(fit.cases, residuals**2) / freedom.clip(1e-9)
            copies = np.count_nonzero(terms) / (int(np.count_nonzero(observations)) or 1)
            root = root @ (q.T * np.sqrt(copies * variances[fit.cases]))
            return np.linalg.norm(root, axis=1), root, step
        scatter = np.linalg.norm(residuals) / np.sqrt(len(observations) - len(r))
        return scatter * np.linalg.norm(root, axis=1), scatter * root, step

    spreads, root, step = solve(slopes.gradients)
    # The slopes are estimates. Drawing others that fit as well shows what that does to the errors.
    rng = np.random.default_rng(0)
    draws = np.array([solve(slopes.drawn(rng))[0] for _ in range(_DRAWS)])
    doubt = np.sqrt(np.mean(np.square(draws - spreads), axis=0))
    # The Jacobian is that of the best result, and may be another at the least sum.
    moved = solve(slopes.at(step))[0]
    grains = np.array([axis.grain(evidence.value(axis)) for axis in axes])
    settled = (np.abs(step) <= np.minimum(2 * spreads, 0.05) + grains + 1e-4).all()
    sure = exact | (np.hypot(doubt, moved - spreads) <= _SURE * spreads)
    return root, sure, bool(settled)

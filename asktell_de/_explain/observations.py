"""Which of a fit's terms are measurements, and whether they scatter as the formulas assume."""

import numpy as np

from .._core import Conditions, Floats, Ints
from .serial import serial_correlation

MANY = 10  # residuals: by chance, so many have one sign in 1 of 500 fits
_UNEVEN = 3.0  # the ratio of two cases' scatter that is worth a note
# Uneven noise is noted from so many standard deviations on, if it widens an error by this factor.
_BEYOND_CHANCE, _NOTABLE = 4.0, 1.25
# On a smooth curve, neighbouring values correlate by more than this, and so do the steps between.
_SMOOTH_VALUES, _SMOOTH_STEPS = 0.9, 0.8


def observed(table: Floats) -> Ints:
    """The places of the terms that hold a measurement of their own, in order.

    `table` has a row of terms for the best result, and then for each one around it.
    """
    # Padding, a weight of 0 and a penalty that is not active leave a term at exactly 0.
    silent = (table[0] == 0) & ((table == 0).mean(axis=0) >= 0.9)
    places = np.flatnonzero(~silent)
    # Data that is listed several times over counts once. Single repeats may be real replicates.
    telling = np.abs(table[[0, len(table) // 2, -1]][:, places])
    _, first, repeats = np.unique(telling, axis=1, return_index=True, return_counts=True)
    if (copies := np.gcd.reduce(repeats)) > 1:
        return np.asarray(places[np.sort(np.repeat(first, repeats // copies))])
    return places


def why_no_residuals(observations: Floats) -> str | None:
    """The formulas take each term for one measurement's error, which is centred on 0."""
    count = len(observations)
    one_sided = (observations >= 0).all() or (observations <= 0).all()
    if one_sided and np.count_nonzero(observations) >= MANY:
        return f"all {count} terms have one sign, so they are no residuals that scatter about a fit"
    if (
        count >= MANY
        and serial_correlation(observations) > _SMOOTH_VALUES
        and serial_correlation(np.diff(observations)) > _SMOOTH_STEPS
    ):
        return (
            "the residuals are so correlated that they lie on a smooth curve. The data may be "
            "interpolated or smoothed, or the model may miss a trend"
        )
    return None


def uneven_cases(terms: Floats, cases: Ints, conditions: Conditions) -> list[str]:
    """A note, if cases that share one estimate of the noise do not scatter alike."""
    counts = np.bincount(cases, terms != 0)
    telling = np.flatnonzero(counts >= MANY)
    if len(telling) < 2:
        return []
    scatter = np.sqrt(np.bincount(cases, terms**2)[telling] / counts[telling])
    if (ratio := scatter.max() / scatter.min()) < _UNEVEN:
        return []
    most, least = map(conditions.label, telling[[scatter.argmax(), scatter.argmin()]])
    return [
        f"The fit has residuals {ratio:.1f} times as large for {most} as for {least}, but the "
        "standard errors take them to be alike; divide each case's residuals by its noise."
    ]


def uneven_noise(observations: Floats, jacobian: Floats) -> list[str]:
    """A note, if the residuals are larger just where the fit leans on them.

    White's (1980) variance weighs each square by its pull on a coefficient; the usual one takes
    their plain mean. The test is that of a correlation between the two.
    """
    pulls, squares = np.square(np.linalg.pinv(jacobian)), observations**2
    pulls /= pulls.sum(axis=1, keepdims=True)
    excess = pulls @ squares - squares.mean()
    by_chance = squares.std() * pulls.std(axis=1) * np.sqrt(len(squares))
    factor = np.sqrt(
        1 + excess[excess > _BEYOND_CHANCE * by_chance].max(initial=0) / squares.mean()
    )
    if not factor > _NOTABLE:
        return []
    return [
        "The fit has larger residuals where it leans on them most, so the true errors may be "
        f"{factor:.1f} times the standard errors; divide each residual by its noise."
    ]

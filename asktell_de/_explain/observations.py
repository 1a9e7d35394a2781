"""Which of a fit's terms are measurements, and whether they scatter as the formulas assume."""

import numpy as np

from .._core import Conditions, Floats, Ints
from .serial import serial_correlation

MANY = 10  # residuals: by chance, so many have one sign in 1 of 500 fits
_UNEVEN = 3.0  # the ratio of two cases' scatter that is worth a note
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

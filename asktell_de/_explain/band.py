"""How sure a fitted curve is: the parameters' covariance, carried to each of its points.

With the curve's gradient g by the parameters, its variance at a point is g' covariance g. This is
the delta method. The band is that of the curve, and not of a further measurement.
"""

from collections.abc import Callable

import numpy as np

from .._core import Floats
from .evidence import Evidence
from .slopes import slopes_of, usual_change

_SURE = 0.2  # the largest doubt of a band that is given, as a share of its width


def band_of(
    evidence: Evidence, root: Floats, position: int, curve_of: Callable[[int], Floats | None]
) -> Floats | None:
    """The standard error of each point of a curve of the run at this position, or None if the runs
    around it do not settle that. `root @ root.T` is the covariance, on the smooth axes.

    `curve_of` gives that curve for the run at any position, at the same abscissae.
    """
    positions = evidence.designs.in_case(evidence.designs.case_of(position))
    lines, offsets = evidence.around(np.flatnonzero(positions >= 0))
    if (own := curve_of(position)) is None or not (drawn := np.isfinite(own)).any():
        return None
    curves = [own, *map(curve_of, positions[lines[1:]].tolist())]
    table = np.full((len(lines), np.count_nonzero(drawn)), np.nan)
    for row, curve in zip(table, curves, strict=True):
        if curve is not None and curve.shape == own.shape:
            row[:] = curve[drawn]
    whole = np.isfinite(table).all(axis=1)
    unit = usual_change(table[whole])
    if not (found := slopes_of(offsets[whole], [table[whole] / unit])):
        return None
    widths = np.linalg.norm(root.T @ found[0].gradients, axis=0)
    doubts = np.linalg.norm(root.T @ found[0].shape) * found[0].scales
    if not np.linalg.norm(doubts) <= _SURE * np.linalg.norm(widths):
        return None
    band = np.full(len(own), np.nan)
    band[drawn] = unit * widths
    return band

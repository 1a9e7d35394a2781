"""Designs as points, and the answer beside them where it is an estimate and they are not."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import History
from . import scales
from .scales import BLUE, ERRORS_FOR_95, ORANGE, RED
from .subject import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 200  # designs, which are drawn larger
_RECENT = 10  # designs in a running mean, at the least


def draw_designs(ax: "Axes", subject: Subject, history: History, x: Any, color: str) -> None:
    """The fitness of each line of the history, over its `x`."""
    conditions, partial = subject.designs.conditions, subject.designs.partial
    good, bad = "feasible", "infeasible"
    if conditions.seeded:
        good, bad = "mean of its runs", "past a limit"
    elif conditions.scatter:
        good, bad = "as drawn", "past a limit"
    elif not history.constraints.shape[1]:
        good = "every case" if conditions.case_names else "evaluations"
        good = "last level" if conditions.level_name else good
    drawable = np.isfinite(history.fitness)
    size = 4.5 if len(history) < _FEW else 3
    hollow = {"marker": "o", "ms": 4, "mew": 0.9, "mfc": "none"}
    broken = (history.constraints > 0).any(axis=1)
    for chosen, style in (
        (drawable & partial & ~broken, {"color": "0.35", **hollow, "label": "some cases"}),
        (drawable & partial & broken, {"color": RED, **hollow, "label": f"some cases, {bad}"}),
        (
            drawable & ~partial & ~history.feasible,
            {"color": RED, "marker": "x", "ms": size, "mew": 0.6, "label": bad},
        ),
        (history.feasible, {"color": color, "marker": "o", "ms": size, "mew": 0, "label": good}),
    ):
        if len(shown := scales.thinned(history, chosen)):
            points = scales.drawable(x[shown]), scales.drawable(history.fitness[shown])
            ax.plot(*points, linestyle="", alpha=0.55, rasterized=True, **style)


def draw_estimate(ax: "Axes", subject: Subject) -> None:
    """In the place of the best so far, which would be the luckiest design, or one that is safe only
    as drawn: the answer's estimate, and under noise the median of the latest designs."""
    best, designs = subject.best, subject.designs
    assert best is not None
    sound = np.flatnonzero(designs.complete)
    if designs.conditions.seeded and len(sound) > (count := max(_RECENT, len(sound) // 20)):
        windows = np.lib.stride_tricks.sliding_window_view(designs.history.fitness[sound], count)
        every = slice(None, None, -(-len(windows) // scales.MAX_POINTS))
        medians = scales.drawable(np.median(windows[every], axis=1))
        at = designs.spent[sound[count - 1 :]][every]
        ax.plot(at, medians, color=ORANGE, lw=1, label="running median")
    value = float(scales.drawable(np.array(best.fitness)))
    ax.axhline(value, color=BLUE, lw=2, label="the answer")
    if 0 < best.error < scales.HUGE:
        reach = ERRORS_FOR_95 * best.error
        ax.axhspan(value - reach, value + reach, color=BLUE, alpha=0.2, lw=0)

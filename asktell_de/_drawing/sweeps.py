"""One curve of the best run, over its measured data and between its limits."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import Floats
from . import scales
from .scales import BLUE, ERRORS_FOR_95, GRAY, ORANGE, RED
from .subject import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 40  # values, which each get a marker


def draw_chart(ax: "Axes", chart: Chart) -> None:
    x, y = (scales.drawable(np.asarray(chart[key], dtype=float)) for key in "xy")
    ax.set(xlabel=scales.literal(chart["x_name"], 60), ylabel=scales.literal(chart["name"], 30))
    if chart.get("terms"):
        ax.axhline(0, color=GRAY, lw=1)
        ax.plot(
            x, y, "o", color=BLUE, ms=3.5 if len(y) < 300 else 1.5, mew=0, rasterized=len(y) > 300
        )
        ax.locator_params(axis="x", integer=True)
        if _draw_band(ax, x, 0 * y, chart):
            scales.legend(ax)
        return
    every_x, every_y = [x], [y, np.array([limit["value"] for limit in chart["limits"]])]
    if measured := chart["measured"]:
        at, values = (scales.drawable(np.asarray(measured[key], dtype=float)) for key in "xy")
        label = f"measured: {scales.literal(measured['name'], 24)}"
        size, many = (4.5, False) if len(at) < 300 else (2, True)
        ax.plot(at, values, "o", color=ORANGE, ms=size, mew=0, rasterized=many, label=label)
        every_x.append(at)
        every_y.append(values)
    marker = "." if len(y) <= _FEW and not measured else ""
    ax.plot(x, y, color=BLUE, lw=1.6, marker=marker, label="best run")
    if _spans_decades(np.concatenate(every_x), 50):
        ax.set_xscale("log")
    if _spans_decades(np.concatenate(every_y), 1000):
        ax.set_yscale("log")
    _draw_band(ax, x, y, chart)
    spans = [goal["x_range"] for goal in chart.get("goals", ()) if goal["x_range"]]
    for number, span in enumerate(spans):
        label = "_" if number else "counts for the objective"
        ax.axvspan(*scales.drawable(np.array(span)), color=BLUE, alpha=0.08, lw=1, label=label)
    _draw_limits(ax, chart)
    scales.space_out(ax)
    if measured or chart["limits"] or spans:
        scales.legend(ax)


def _draw_band(ax: "Axes", x: Floats, y: Floats, chart: Chart) -> bool:
    """That of a fitted curve. Round its residuals, it lies about 0."""
    if (band := chart.get("band")) is None:
        return False
    low, high = scales.drawable(y - ERRORS_FOR_95 * band), scales.drawable(y + ERRORS_FOR_95 * band)
    style: dict[str, Any] = {"color": BLUE, "alpha": 0.22, "lw": 0, "rasterized": len(x) > 2000}
    ax.fill_between(x, low, high, label="95% band of the fit", **style)
    return True


def _spans_decades(values: Floats, ratio: float) -> bool:
    """Also that most would be squeezed at the low end of a linear axis: an even sweep is not."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < scales.TINY:
        return False
    return bool(values.max() > ratio * values.min() and np.median(values) < 0.2 * values.max())


def _draw_limits(ax: "Axes", chart: Chart) -> None:
    """A line for each, and a tint on its forbidden side."""
    whole = ax.get_xlim()
    lines: list[tuple[Floats, float, bool]] = []
    for limit in chart["limits"]:
        span = scales.drawable(np.array(limit["x_range"] or whole))
        value, label = float(scales.drawable(limit["value"])), "_" if lines else "limit"
        ax.plot(
            span,
            [value] * 2,
            color=RED,
            lw=1.2,
            marker="_" if span[0] == span[1] else "",
            label=label,
        )
        lines.append((span, value, limit["upper"]))
    if lines:
        ax.margins(y=0.12)
        heights = ax.get_ylim()
        for span, value, upper in lines:
            ax.fill_between(span, value, heights[bool(upper)], color=RED, alpha=0.1, lw=0)
        ax.set(xlim=whole, ylim=heights)

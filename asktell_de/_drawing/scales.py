"""How the pictures show numbers and names: limits that outliers cannot ruin, and literal text."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import Choice, Flags, Floats, History, Integer, Ints, Ordered, Real, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, RED, GRAY = "#0b6aa8", "#e08a00", "#c8372d", "#9aa3ab"
MAX_POINTS = 2000  # in one scatter plot; more would only paint it solid
_EARLY = 50  # results that show what an ordinary bad fitness is
_FEW = 6
DISTINCT = 0.01  # of a variable's range: designs that differ by less are near copies
ERRORS_FOR_95 = 1.96  # standard errors to each side
TINY, HUGE = 1e-80, 1e80  # beyond them, matplotlib's ticks overflow


def literal(text: object, width: int = 40) -> str:
    """One short line that matplotlib draws as it stands: `$` would start a formula."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return (line if len(line) <= width else line[: width - 1] + "…").replace("$", r"\$")


def drawable(values: Floats) -> Floats:
    return np.clip(values, -HUGE, HUGE)


def thinned(history: History, chosen: Flags) -> Ints:
    """Positions of up to MAX_POINTS chosen results: the first, the best, and an even sample."""
    positions = np.flatnonzero(chosen)
    if len(positions) <= MAX_POINTS:
        return positions
    share = MAX_POINTS // 10
    cost = history.fitness[positions] * (-1 if history.maximize else 1)
    even = np.linspace(share, len(positions) - 1, MAX_POINTS - 2 * share).astype(int)
    kept: Ints = positions[np.unique([*range(share), *cost.argpartition(share)[:share], *even])]
    return kept


def fitness_range(history: History, best: float) -> tuple[float, float, float | None]:
    """From the good end to the bad one, short of penalty values such as 1e30, as low and high.

    The third is the least positive value, if a log scale suits them.
    """
    sign = -1.0 if history.maximize else 1.0
    sound = np.flatnonzero(np.isfinite(history.fitness))
    cost = sign * drawable(history.fitness[sound])
    # A quick search spends most early results around its best, and those are not ordinary.
    rows = history.x[sound[:_EARLY]]
    points = np.column_stack([*map(places, history.variables.values(), rows.T)])
    copies = np.tril((np.abs(points[:, None] - points) < DISTINCT).all(axis=2), -1).any(axis=1)
    early = cost[:_EARLY][~copies]
    # Equal values count once, so that even a common penalty is not taken for ordinary.
    good, ordinary = cost.min(), np.quantile(np.unique(early), 0.75, method="lower")
    reach = 10 if len(early) >= _FEW else 1000  # a few results hardly show what is ordinary
    fence = max(ordinary + reach * (ordinary - good), sign * best) if ordinary > good else np.inf
    shown = np.append(sign * cost[cost <= fence], drawable(np.array(best)))
    low, high = shown.min(), shown.max()
    least = shown.min(initial=np.inf, where=shown > 0)
    # A log scale squeezes the top, where a maximum is, so there it must help most of the results.
    suits = low >= 0 and high > 100 * (max(least, np.median(shown)) if history.maximize else least)
    return low, high, least if suits else None


def fitness_axis(ax: "Axes", history: History, best: float) -> None:
    low, high, least = fitness_range(history, best)
    if least is not None:
        least, high = max(least, TINY), max(high, 10 * TINY)
        margin = (high / least) ** 0.04
        if low == 0:
            ax.set_yscale("symlog", linthresh=least, linscale=max(1, np.log10(high / least) / 10))
        else:
            ax.set_yscale("log")
        ax.set_ylim(least / margin if low else -least / 2, high * margin)
    elif high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))


def variable_axis(ax: "Axes", name: str, variable: Variable) -> None:
    ax.set_xlabel(literal(name, 30))
    low, high = drawable(np.array([variable.low, variable.high], dtype=float))
    if is_logarithmic(variable):
        ax.set_xscale("log")
        low, high = max(low, TINY), max(high, TINY)
        margin = np.exp(0.04 * (np.log(high) - np.log(low)))
        limits = low / margin, high * margin
    else:
        margin = max(0.04 * (high - low), 0.5 * isinstance(variable, Integer | Choice))
        limits = low - margin, high + margin
        ax.locator_params(axis="x", nbins=5, integer=isinstance(variable, Integer))
    if high > low:
        ax.set_xlim(*limits)
    if isinstance(variable, Choice):
        ticks = range(0, len(variable.options), -(-len(variable.options) // 8))
        labels = [literal(variable.options[i], 14) for i in ticks]
        if len(labels) * (max(map(len, labels)) + 1) > 22:
            ax.set_xticks(ticks, labels, rotation=35, ha="right", rotation_mode="anchor")
        else:
            ax.set_xticks(ticks, labels)
    else:
        space_out(ax)


def is_logarithmic(variable: Variable) -> bool:
    if isinstance(variable, Ordered):
        return 0 < 20 * variable.low < variable.high
    return isinstance(variable, Real) and variable.log


def space_out(ax: "Axes") -> None:
    from . import ticks  # needs matplotlib, which a summary in words does not

    ticks.space_out(ax)


def legend(ax: "Axes") -> None:
    """Below the axis's label, where it covers nothing."""
    from matplotlib.transforms import ScaledTranslation

    points = 12 + 2.3 * float(ax.xaxis.label.get_fontsize())  # two lines, the ticks and the pads
    below = ax.transAxes + ScaledTranslation(0, -points / 72, ax.figure.dpi_scale_trans)
    columns = max(int(ax.bbox.width / ax.figure.dpi / 1.25), 1)
    style: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "columnspacing": 1.4}
    style |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    for handle in ax.legend(ncols=columns, **style).get_lines():
        handle.set(alpha=1, markersize=max(handle.get_markersize(), 5))


def star(ax: "Axes", point: ArrayLike, label: str) -> None:
    at = drawable(np.array(point, dtype=float))
    ax.plot(*at, "*", color=ORANGE, mec="black", mew=0.6, ms=13, clip_on=False, label=label)


def places(variable: Variable, values: Floats) -> Floats:
    """Where values lie between their bounds, from 0 to 1. A choice keeps its index."""
    ends = np.array([variable.low, variable.high], dtype=float)
    if is_logarithmic(variable):
        ends, values = np.log(ends), np.log(values)
    width = float(ends[1] - ends[0])
    return values if isinstance(variable, Choice) else (values - float(ends[0])) / (width or 1)


def place(variable: Variable, value: float) -> float | None:
    """The same of one value, and None for a choice or a fixed value."""
    if isinstance(variable, Choice) or variable.low == variable.high:
        return None
    return float(places(variable, np.array([value], dtype=float))[0])


def number(value: object, digits: int = 6) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"


def with_error(value: float, error: float, digits: int = 6) -> str:
    """An estimate has no more digits than the second of its standard error."""
    if error == 0:
        return number(float(value), digits)
    if not np.isfinite(error):
        return f"{number(float(value), digits)} ± unknown"
    known = np.floor(np.log10(max(abs(value), error))) - np.floor(np.log10(error)) + 2
    return f"{number(float(value), int(min(known, digits)))} ± {number(float(error), 2)}"

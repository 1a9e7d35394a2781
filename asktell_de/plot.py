"""Pictures of a run, as matplotlib axes. They need the `plot` extra.

Each function takes the result of `minimize`, an `Optimizer`, or the path of a run
folder. It draws on `ax`, or else on a new pyplot figure, and never shows or saves anything.
Of several objectives, `objective` says which one to draw, counting from 0.

With cases a point is a design, and never a single run. One that was not run in every case is drawn
hollow, at the worst of those that it has, and not at all if the fitness is their sum or mean.
With a seed a point is the mean of a design's runs, with scatter its run as drawn, and with levels
its run on the last.
"""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._core import Choice, Optimizer
from ._drawing import digest, require_matplotlib, scales
from ._drawing.points import draw_designs, draw_estimate
from ._drawing.scales import BLUE, GRAY, ORANGE, RED
from ._drawing.subject import Subject, subject_of
from ._drawing.sweeps import draw_chart
from ._drawing.tradeoff import draw_front
from ._store import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    _Source: TypeAlias = Result | Optimizer | str | os.PathLike[str] | Subject

__all__ = ["convergence", "design", "failures", "gap", "spread", "successes", "timeline"]
__all__ += ["curves", "front", "variables"]

_MAX_CAUSES = 10


def convergence(run: _Source, ax: Axes | None = None, *, objective: int = 0) -> Axes:
    """The best feasible fitness so far and the population's mean, over the single results.

    With a seed or scatter no point is proven, so the line is the answer's estimate instead.
    """
    history, best, goal = (subject := subject_of(run)).single(objective)
    ax = _axes(ax, xlabel="evaluations", ylabel=scales.literal(goal, 30))
    if best is None or subject.why_no_points:
        return _note(ax, str(subject.why_no_points))
    designs, log = subject.designs, history.generations
    draw_designs(ax, subject, history, designs.spent, GRAY)
    # A population along a front has no telling mean, and the search only estimates the fitness of
    # members that lack a case or a level.
    if not subject.several and designs.conditions.only_cases and not designs.partial.any():
        mean = scales.drawable(log.mean)
        ax.plot(log.evaluations, mean, color=ORANGE, lw=1, label="population mean")
    if not designs.exact:
        draw_estimate(ax, subject)
    elif best.feasible:
        at, values = digest.improvements(history, designs.spent)
        ax.step(at, scales.drawable(values), where="post", color=BLUE, lw=2, label="best so far")
    scales.fitness_axis(ax, history, best.fitness)
    scales.legend(ax)
    return ax


def gap(run: _Source, ax: Axes | None = None, *, objective: int = 0) -> Axes:
    """How far the best so far was from the final best, on a log scale: the gains of a late run."""
    subject = subject_of(run)
    at, values = digest.improvements(subject.single(objective)[0], subject.designs.spent)
    ax = _axes(ax, xlabel="evaluations", ylabel="distance to the final best")
    if not subject.designs.exact:
        return _note(ax, "With a seed or scatter, only the answer has a proven value")
    values = scales.drawable(values)
    distance = np.abs(values - values[-1:])
    if not (steps := np.count_nonzero(distance)):
        return _note(ax, "No improvement yet")
    # The last step falls to zero, which is off any log scale.
    ax.semilogy(at, distance, drawstyle="steps-post", color=BLUE, lw=2)
    ax.set_ylim(max(distance[steps - 1] / 10, scales.TINY), max(distance[0], scales.TINY) * 3)
    return ax


def variables(
    run: _Source,
    names: Sequence[str] | None = None,
    axes: Sequence[Axes] | None = None,
    *,
    objective: int = 0,
) -> list[Axes]:
    """The fitness against each of `names` (by default, all that are not fixed); a star is the best.

    Returns one of the `axes` for each name.
    """
    history, best, goal = (subject := subject_of(run)).single(objective)
    if names is None:
        names = [name for name, v in history.variables.items() if v.low < v.high]
    names = [names] if isinstance(names, str) else list(names)
    if cases := [name for name in names if name in subject.designs.conditions.names]:
        raise ValueError(f"{cases[0]!r} is a condition, so a design has no one value of it")
    if unknown := [name for name in names if name not in history.variables]:
        raise ValueError(f"{unknown[0]!r} is no variable; they are {', '.join(history.names):.200}")
    panels = _grid(len(names)) if axes is None else list(np.ravel(np.array(axes, dtype=object)))
    if len(panels) < len(names):
        raise ValueError(f"{len(names)} variables need as many axes, not {len(panels)}")
    for name, ax in zip(names, panels, strict=False):
        column, variable = history.names.index(name), history.variables[name]
        scales.variable_axis(ax, name, variable)
        if (cell := ax.get_subplotspec()) is None or cell.is_first_col():
            ax.set_ylabel(scales.literal(goal, 24))
        if best is None or subject.why_no_points:
            _note(ax, "No results")
            continue
        values = history.x[:, column]
        if isinstance(variable, Choice):  # spread each column out, or it would be one line
            values = values + 0.5 * (history.ids * 0.618034 % 1 - 0.5)
        draw_designs(ax, subject, history, values, BLUE)
        scales.star(ax, [best.x[column], best.fitness], label="best")
        scales.fitness_axis(ax, history, best.fitness)
    return panels[: len(names)]


def spread(run: _Source, ax: Axes | None = None) -> Axes:
    """How much of each variable's range the population covers, on average. A jump is a restart."""
    log = subject_of(run).history.generations
    ax = _axes(ax, xlabel="evaluations", ylabel="spread, in widths of the bounds")
    if not (log.spread > 0).any():
        return _note(ax, "No spread to show yet")
    marker = "." if len(log.spread) < 30 else ""
    ax.semilogy(log.evaluations, log.spread, color=BLUE, marker=marker)
    ax.set_ylim(min(ax.get_ylim()[0], 0.01), 1.5)
    return ax


def successes(run: _Source, ax: Axes | None = None) -> Axes:
    """The share of trials that replaced their target, over stretches of generations."""
    log = subject_of(run).history.generations
    ax = _axes(ax, xlabel="evaluations", ylabel="successful trials, %", ylim=(0, 102))
    if not (total := log.trials.sum()):
        return _note(ax, "No trials yet")
    # One generation of a few trials says little, so each step sums twenty or more.
    stretch = (np.cumsum(log.trials) - 1).clip(0) // max(20, total / 50)
    ends = np.flatnonzero(np.diff(stretch, append=np.inf))
    won, tried = (np.diff(np.cumsum(n)[ends], prepend=0) for n in (log.successes, log.trials))
    edges = np.append(log.evaluations[0], log.evaluations[ends])
    ax.stairs(100 * won / np.maximum(tried, 1), edges, fill=True, color=BLUE, alpha=0.7)
    overall = 100 * log.successes.sum() / total
    ax.axhline(overall, color=ORANGE, lw=1, label=f"overall {overall:.0f}%")
    scales.legend(ax)
    return ax


def timeline(run: _Source, ax: Axes | None = None) -> Axes:
    """When each worker was busy (blue), busy with a run that failed (red), or idle (white).

    A dashed line marks a pause between a stop and a resume, whose length is left out.
    """
    times = digest.timeline_of(subject_of(run).records)
    ax = _axes(ax, ylabel="worker")
    if times is None:
        return _note(ax, "No timings were recorded")
    # An image of how busy each instant was costs the same for any number of evaluations.
    edges = np.linspace(0, times.span, 1601)
    ink = 1 - np.array([[0.04, 0.42, 0.66], [0.42, 0.68, 0.85], [0.78, 0.22, 0.18]])
    image = np.ones((times.n_workers, len(edges) - 1, 3))
    for worker, row in enumerate(image):
        own = np.flatnonzero(times.workers == worker)
        shades = np.where(times.failed[own], 2, np.arange(len(own)) % 2)
        for shade in range(3):
            runs = own[shades == shade]
            row -= np.outer(
                digest.coverage(times.starts[runs], times.ends[runs], edges), ink[shade]
            )
    unit, name = next((u, n) for u, n in _TIME_UNITS if times.span > 3 * u or u == 1)
    extent = 0, times.span / unit, times.n_workers - 0.5, -0.5
    ax.imshow(image.clip(0, 1), extent=extent, aspect="auto", interpolation="nearest")
    if times.n_workers <= 32:
        ax.hlines(np.arange(times.n_workers + 1) - 0.5, *extent[:2], color="white", lw=2)
    ax.vlines(times.pauses / unit, *extent[2:], color="black", linestyle="--", lw=1)
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    ax.set_xlabel(name)
    ax.grid(False)
    return ax


_TIME_UNITS = (86400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds")


def failures(run: _Source, ax: Axes | None = None) -> Axes:
    """How many evaluations failed of each cause."""
    subject = subject_of(run)
    runs, records = subject.designs.runs, subject.records
    ax = _axes(ax, xlabel="failed evaluations")
    failed = int(np.isnan(runs.fitness).sum()) // subject.optimizer.n_objectives
    if not failed:
        return _note(ax, "No evaluation failed")
    bars = [(cause.text, len(cause.records)) for cause in digest.causes(records)[:_MAX_CAUSES]]
    if rest := failed - sum(count for _, count in bars):
        bars.append(("other causes" if bars else "no cause was recorded", rest))
    ax.bar_label(ax.barh(range(len(bars)), [count for _, count in bars], color=RED), padding=3)
    ax.set_yticks(range(len(bars)), [scales.literal(text) for text, _ in bars])
    ax.set_ylim(len(bars) - 0.5, -0.5)
    return ax


def design(run: _Source, ax: Axes | None = None) -> Axes:
    """Where each variable of the best design lies between its bounds."""
    history, best, _ = subject_of(run).single(0)
    ax = _axes(ax, xlim=(-0.03, 1.03))
    if best is None:
        return _note(ax, "No evaluation has succeeded")
    places = np.array([*map(scales.place, history.variables.values(), best.x)], dtype=float)
    rows = np.flatnonzero(np.isfinite(places))
    ax.hlines(rows, 0, 1, color=GRAY, lw=1)
    ax.plot(places[rows], rows, "o", color=BLUE if best.feasible else RED)
    labels = [
        f"{scales.literal(name, 24)} = {scales.literal(scales.number(value), 24)}"
        for name, value in best.params.items()
    ]
    step = math.ceil(len(labels) / 30)
    ax.set_yticks(range(0, len(labels), step), labels[::step])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.set_xticks([0, 1], ["lower bound", "upper bound"])
    return ax


def front(run: _Source, ax: Axes | None = None, *, objectives: tuple[int, int] = (0, 1)) -> Axes:
    """The front in two of its objectives, before the feasible results that it dominates."""
    subject, ax = subject_of(run), _axes(ax)
    if not subject.several:
        return _note(ax, "One objective has no front")
    for objective in objectives:
        subject.single(objective)  # refuses one that the run does not have
    if subject.best is None or not subject.best.feasible:
        return _note(ax, "No result is feasible")
    draw_front(ax, subject, *objectives)
    scales.legend(ax)
    return ax


def curves(
    run: _Source, ax: Axes | None = None, *, name: str | None = None, case: int | None = None
) -> Axes:
    """A curve of the best run, by default the first, with its measured data and its limits.

    A fitted curve has its 95% band.
    With `combine`, the curve is "terms". `case` is a place in `best.cases`, and by default that of
    the governing case.
    """
    subject = subject_of(run)
    charts = subject.charts if case is None else subject.charts_in(case)
    names = [chart["name"] for chart in charts]
    if name is not None and name not in names:
        raise ValueError(f"{name!r} is no curve; the run has {', '.join(names) or 'none':.200}")
    ax = _axes(ax)
    if not charts:
        return _note(ax, "The run has no curves")
    draw_chart(ax, subject.with_band(charts[0 if name is None else names.index(name)]))
    if label := charts[0]["case"]:
        ax.set_title(scales.literal(label, 60))
    return ax


def _axes(ax: Axes | None, **properties: Any) -> Axes:
    ax = _grid(1)[0] if ax is None else ax
    ax.set(**properties)
    if "evaluations" in ax.get_xlabel() and ax.get_xscale() == "linear":
        ax.locator_params(axis="x", integer=True, nbins=5)
        scales.space_out(ax)
    return ax


def _grid(count: int) -> list[Axes]:
    require_matplotlib()
    from matplotlib import pyplot

    columns = min(count, 4) or 1
    rows = math.ceil(count / columns)
    size = (2.8 * columns, 2.4 * rows) if count > 1 else None
    figure = pyplot.figure(figsize=size, layout="constrained")
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _note(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.4")
    ax.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
    ax.grid(False)
    return ax

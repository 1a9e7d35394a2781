"""What each level has cost, and its results against those of the last for the same runs."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core import Floats, Ints
from .._drawing import scales
from .._drawing.subject import Subject
from . import pictures
from .markup import Html, table, tag

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_OUTPUTS = 9
_COLOURS = scales.BLUE, scales.ORANGE, scales.RED, scales.GRAY
_MARKERS = "os^D"


class Pairs(NamedTuple):
    """The successes of one level that have one of the same design and case on the last level.

    Each has a row, with the objective and then each constraint.
    """

    level: int
    coarse: Floats
    fine: Floats


def levels(subject: Subject) -> Iterator[Html]:
    conditions, runs = subject.designs.conditions, subject.designs.runs
    if not conditions.level_name or not len(runs):
        return
    yield _costs(subject, conditions.levels_of(runs.x))
    if not (pairs := pairs_of(subject)):
        yield tag("p", "No design has succeeded on both a coarse level and the last.")
        return
    outputs = _telling_outputs(pairs)
    if not outputs:
        yield tag("p", "The levels gave the same results wherever a design was run on two.")
        return
    text = (
        "Each point is a design that was run on a coarse level and on the last"
        f"{', in one case' if conditions.case_names else ''}. On the dashed line the two agree. "
        "Points along any rising line show a bias, which the search corrects."
    )
    if outputs[-1]:
        text += " A limit is broken above 0."
    if len(outputs) > MAX_OUTPUTS:
        text += (
            f" These are the {MAX_OUTPUTS} nearest to deciding, of {len(outputs):,} that differ."
        )
    yield tag("p", text)
    names = [*subject.goals, *subject.limits]
    images = (
        pictures.picture(
            partial(draw_pairs, subject=subject, pairs=pairs, output=j, name=names[j]),
            (pictures.THIRD, 3.2),
            f"{names[j]}: coarse levels against the last",
        )
        for j in outputs[:MAX_OUTPUTS]
    )
    yield tag("div", *images, class_="columns narrow")


def _costs(subject: Subject, of_runs: Ints) -> Html:
    conditions, runs = subject.designs.conditions, subject.designs.runs
    rows = [
        [
            conditions.level_label(level),
            f"{np.count_nonzero(of_runs == level):,}",
            f"{np.isnan(runs.fitness[of_runs == level]).sum():,}",
            scales.number(float(share * np.count_nonzero((of_runs == level) & ~runs.added)), 4),
        ]
        for level, share in enumerate(conditions.shares)
    ]
    return table(["Level", "Runs", "Failed", "Budget used"], rows)


def pairs_of(subject: Subject) -> list[Pairs]:
    """For each coarse level that has any."""
    conditions, runs = subject.designs.conditions, subject.designs.runs
    sound = ~np.isnan(runs.fitness)
    x, values = runs.x[sound], np.column_stack([runs.fitness, runs.constraints])[sound]
    line_of = {tuple(row): line for line, row in enumerate(x.tolist())}
    on_last = conditions.rows(conditions.designs_of(x), conditions.cases_of(x))
    partners = np.array([line_of.get(tuple(row), -1) for row in on_last.tolist()], dtype=np.int64)
    found = []
    for level in range(conditions.n_levels - 1):
        if (own := (conditions.levels_of(x) == level) & (partners >= 0)).any():
            found.append(Pairs(level, values[own], values[partners[own]]))
    return found


def _telling_outputs(pairs: list[Pairs]) -> list[int]:
    """Those that differ: the objective, and then the limits that came nearest to being broken."""
    coarse, fine = np.vstack([p.coarse for p in pairs]), np.vstack([p.fine for p in pairs])
    differences = np.abs(fine - coarse).max(axis=0)
    differing = np.flatnonzero(differences)
    nearness = np.where(
        differing == 0, np.inf, fine.max(axis=0)[differing] / differences[differing]
    )
    return [int(j) for j in differing[(-nearness).argsort(kind="stable")]]


def draw_pairs(ax: "Axes", subject: Subject, pairs: list[Pairs], output: int, name: str) -> None:
    conditions = subject.designs.conditions
    shown = []
    for level, coarse, fine in pairs:
        points = scales.drawable(np.column_stack([fine[:, output], coarse[:, output]]))
        shown.append(points := points[-scales.MAX_POINTS :])
        label = scales.literal(conditions.level_label(level))
        ax.plot(*points.T, _MARKERS[level], color=_COLOURS[level], ms=5, mew=0, label=label)
    ends = [np.nanmin(np.vstack(shown)), np.nanmax(np.vstack(shown))]
    ax.plot(ends, ends, "--", color=scales.GRAY, lw=1, zorder=1)
    last = scales.literal(conditions.level_label(conditions.n_levels - 1))
    ax.set(title=scales.literal(name), xlabel=f"last level ({last})", ylabel="coarse level")
    scales.legend(ax)
    scales.space_out(ax)

"""The report's sections on runs beside the search: the sweeps, and the answer's verification."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._core import Choice, Floats, Internals
from .._drawing import scales
from .._drawing.scales import BLUE, GRAY, ORANGE, RED, number, with_error
from .._drawing.subject import Subject
from .._drive import Tally, last_verification, percent
from .._store import Series, Snapshot
from . import pictures
from .markup import Html, table, tag

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_SWEEPS, MAX_LIMITS, MAX_HELD = 12, 5, 12
# More cases than these are drawn in grey. Red and orange have other meanings.
_COLOURS = (BLUE, "#2e9e6b", "#8a5fbf", "#7a5230", "#d873b0", "#2bb3c9", "#444444", "#a3a31f")
_MOST_MARKERS = 40


def sweeps(snapshot: Snapshot, subject: Subject) -> Iterator[Html]:
    """Of those along one line, only the latest."""
    latest = {_line_of(s, subject): s for s in snapshot.series if s.purpose == "sweep"}
    if len(latest) > MAX_SWEEPS:
        yield tag("p", f"These are the last {MAX_SWEEPS} of {len(latest):,} sweeps.")
    for series in list(latest.values())[-MAX_SWEEPS:]:
        yield from _Sweep(series, snapshot, subject).section()


def _line_of(series: Series, subject: Subject) -> tuple[object, ...]:
    name, names = series.request["variable"], subject.designs.conditions.design.names
    held = (value for key, value in zip(names, series.notes["through"], strict=True) if key != name)
    return name, *held


class _Sweep:
    def __init__(self, series: Series, snapshot: Snapshot, subject: Subject) -> None:
        self._series, self._subject, self._name = series, subject, series.request["variable"]
        self._tally = tally = Tally(subject.optimizer, series.results(snapshot.result.records))
        conditions = tally.conditions
        column = conditions.design.names.index(self._name)
        values = conditions.builds_of(series.rows[:: conditions.n_cases])[:, column]
        self._order = values.argsort()
        self._values, self._through = values[self._order], series.notes["through"][column]
        has_failure = [any(run and run.failed for run in line) for line in tally.lines]
        self._failed = values[np.array(has_failure, dtype=bool)]

    def section(self) -> Iterator[Html]:
        tally, name = self._tally, self._name
        yield tag("h3", name)
        yield tag("p", self._account())
        if not tally.sound.any():
            return
        panels = [
            (goal, tally.fitness[..., k], False) for k, goal in enumerate(self._subject.goals)
        ]
        panels += [
            (self._subject.limits[j], 0.0 - tally.constraints[..., j], True)
            for j in sorted(self._limits()[:MAX_LIMITS])
        ]
        size = (pictures.HALF if len(panels) < 3 else pictures.THIRD), 3.0
        figures = []
        for title, values, is_limit in panels:
            draw = partial(self._draw, values=values[self._order], is_limit=is_limit)
            image = pictures.picture(draw, size, f"{title} against {name}")
            figures.append(tag("figure", tag("figcaption", tag("b", title)), image))
        yield tag("div", *figures, class_="columns" if len(panels) < 3 else "columns narrow")

    def _account(self) -> str:
        series, conditions = self._series, self._tally.conditions
        held = conditions.design.params(np.array(series.notes["through"]))
        own = number(held.pop(self._name))
        whose = "the design that was then the best" if series.notes["is_best"] else "the start"
        text = f"Through {whose}, at {self._name} = {own} (the dashed line)"
        others = [f"{name} = {number(value)}" for name, value in held.items()]
        text += f", with {', '.join(others[:MAX_HELD])}" * bool(others)
        text += ", …" if others[MAX_HELD:] else "."
        text += " A limit is drawn as its margin, and is broken below 0." * bool(self._limits())
        text += " All runs have one seed." * conditions.seeded
        if series.designs is not None:
            text += f" {self._name} goes over its scatter, and all else is nominal."
        elif conditions.scatter:
            text += " All runs have nominal values."
        if len(limits := self._limits()) > MAX_LIMITS:
            text += f" Of {len(limits):,} limits that change, the {MAX_LIMITS} tightest are drawn."
        if left_out := series.notes["left_out"]:
            text += f" Values left out for breaking a rule: {left_out:,}."
        return text + " It is not finished." * (not series.finished)

    def _limits(self) -> list[int]:
        """Those that change along the sweep, rules apart. The nearest to breaking is first."""
        values = self._tally.constraints
        if not self._tally.sound.any() or not values.size:
            return []
        highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
        change = np.fmax.reduce(highest - lowest)
        changing = np.setdiff1d(
            np.flatnonzero(change > 0), Internals(self._subject.optimizer).rule_columns
        )
        nearness = np.fmax.reduce(highest)[changing] / change[changing]
        return [int(j) for j in changing[np.argsort(-nearness, kind="stable")]]

    def _draw(self, ax: "Axes", values: Floats, is_limit: bool) -> None:
        conditions = self._tally.conditions
        variable = conditions.design.variables[self._name]
        x, values = scales.drawable(self._values), scales.drawable(values)
        # Choices have no order, so no line joins them.
        style = "o" if isinstance(variable, Choice) else ".-" if len(x) <= _MOST_MARKERS else "-"
        if np.array_equal(values, values[:, [0] * values.shape[1]], equal_nan=True):
            ax.plot(x, values[:, 0], style, color=BLUE, label="every case" * (values.shape[1] > 1))
        elif conditions.n_cases > len(_COLOURS):
            ax.plot(x, values, style, color=GRAY, lw=0.7, ms=3)[0].set_label("each case")
        else:
            for case, colour in enumerate(_COLOURS[: conditions.n_cases]):
                label = scales.literal(conditions.label(case), 24)
                ax.plot(x, values[:, case], style, color=colour, label=f" {label}")
        if is_limit:
            ax.axhline(0, color=RED, lw=1)
            ax.set_ylabel("margin")
        elif 0 < 1000 * np.nanmin(values) < np.nanmax(values):
            ax.set_yscale("log")
        ax.axvline(self._through, color=ORANGE, ls="--", lw=1)
        if len(self._failed):
            at_the_foot = ax.get_xaxis_transform()
            marks = scales.drawable(self._failed), np.zeros(len(self._failed))
            ax.plot(*marks, "x", color=RED, transform=at_the_foot, clip_on=False, label="failed")
        scales.variable_axis(ax, self._name, variable)
        if ax.get_legend_handles_labels()[1]:
            scales.legend(ax)


def verification(snapshot: Snapshot, subject: Subject) -> Iterator[Html]:
    if not (found := last_verification(snapshot.result, snapshot.series)):
        return
    found = found.pooled or found
    yield tag("p", f"Run again, {found.message}.", class_="bad" * (found.holds is False))
    if not (subject.designs.conditions.seeded or subject.designs.conditions.scatter):
        return
    rows: list[list[object]] = [[subject.goals[0], with_error(found.fitness, found.error), ""]]
    for j, text in enumerate(subject.limits):
        margin = with_error(0.0 - found.constraints[j], found.constraint_errors[j])
        rows.append([tag("code", text), f"margin {margin}", f"{found.violations[j]:,}"])
    yield table(["", f"Mean of {found.count:,} trials", "Broken in"], rows)
    if found.reliability is not None and found.interval:
        between = " and ".join(map(percent, found.interval))
        share = percent(found.reliability)
        yield tag("p", f"The reliability is {share}, and with 95% confidence between {between}.")
    if found.failed or found.against_rules:
        failed, barred = f"{found.failed:,} had a run that failed", f"{found.against_rules:,}"
        yield tag("p", f"Of the trials, {failed}, and {barred} broke a rule and were not run.")

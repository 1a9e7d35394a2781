"""Good designs side by side: parallel coordinates over a table. `page.js` brings them to life."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core import Choice, Floats, Ints, Variable
from .._drawing import digest, scales
from .._drawing.subject import Subject
from .._explain import Explanation
from .._store import as_shown, is_curve
from .design import value_cell
from .markup import Html, tag

MAX_AXES, MAX_COLUMNS, MAX_LINES = 12, 40, 500
_WIDTH, _HEIGHT, _TOP, _BOTTOM = 1044, 330, 52, 300
_LETTER = 8.4  # the width to allow for one


class _Axis(NamedTuple):
    name: str
    heights: Floats  # of each line, from 0 to 1
    marks: list[tuple[float, str]]


def comparison(subject: Subject, found: Explanation) -> Iterator[Html]:
    history = subject.history
    ranked = digest.ranked(subject)
    if subject.best is None or len(ranked) < 2 or subject.position not in ranked:
        return
    listed = digest.shortlist(subject, ranked)
    sound = np.sort(ranked)
    sample = sound[np.linspace(0, len(sound) - 1, min(len(sound), MAX_LINES)).astype(int)]
    drawn = ranked[np.isin(ranked, [*listed, *sample])]

    free = [name for name, v in history.variables.items() if v.low < v.high]
    weighty = sorted(free, key=lambda name: -np.nan_to_num(found.importance[name]))
    names, columns = ([n for n in free if n in weighty[:most]] for most in (MAX_AXES, MAX_COLUMNS))
    axes = [
        _of_variable(name, history.variables[name], history.x[drawn, history.names.index(name)])
        for name in names
    ]
    axes += [_of_objective(subject, k, drawn) for k in range(len(subject.goals))]

    text = f"Each line is a design, of {len(drawn):,} drawn. Blue ones are in the table"
    text += ", and red ones break a constraint." if history.constraints.size else "."
    if partial := np.count_nonzero(subject.designs.partial):
        text += f" Another {partial:,} were not run in every case, and are left out."
    if len(names) < len(free):
        text += f" The axes are {len(names)} of the {len(free)} variables."
    yield tag("p", text, tag("span", " Drag along an axis to filter.", class_="scripted"))
    yield _picture(subject, axes, drawn, listed)
    if subject.several and subject.best.feasible:
        count = len(subject.optimizer.front)
        text = (
            f"The front has {count:,} designs"
            + f"; here are {len(listed)}" * (count > len(listed))
            + "."
        )
    else:
        text = (
            f"The best designs, without near copies (within {scales.DISTINCT:.0%} of every range)."
        )
    if subject.designs.conditions.seeded:
        text += " Each has the plain mean of its runs; only the answer was judged on fresh seeds."
    elif subject.designs.conditions.scatter:
        text += " Values are as drawn. Those better than the answer may be less reliable."
    yield tag(
        "p",
        text,
        tag("span", " Click a heading to sort, or a row to mark its line. ", class_="scripted"),
        tag("output", id="count"),
        tag("button", "Show all", id="reset", type="button", hidden=""),
    )
    yield _table(subject, listed, columns)


def _of_variable(name: str, variable: Variable, values: Floats) -> _Axis:
    if isinstance(variable, Choice):
        last = len(variable.options) - 1
        marks = [(i / last, str(variable.options[i])) for i in range(0, last + 1, last // 10 + 1)]
        return _Axis(name, values / last, marks)
    ends = [(0.0, scales.number(variable.low, 4)), (1.0, scales.number(variable.high, 4))]
    return _Axis(name, scales.places(variable, values), ends)


def _of_objective(subject: Subject, objective: int, drawn: Ints) -> _Axis:
    history, best, name = subject.single(objective)
    assert best is not None
    values = scales.drawable(history.fitness[drawn])
    low, high, least = scales.fitness_range(history, best.fitness)
    if subject.several and len(front := subject.optimizer.front.fitness[:, objective]) > 1:
        # The front is what is compared, so it gets most of the axis.
        front, room = scales.drawable(front), 0.5 * np.ptp(scales.drawable(front))
        low, high = (
            min(max(low, front.min() - room), front.min()),
            max(min(high, front.max() + room), front.max()),
        )
        least = least and (max(low, least) if high > 100 * low else None)
    scale = np.array if least is None else lambda v: np.log(np.maximum(v, least))
    start, end = scale([low, high])
    heights = (scale(values) - start) / (end - start) if end > start else 0 * values + 0.5
    top = "≥ " * bool(values.max() > high) + scales.number(high, 4)
    bottom = "≤ " * bool(values.min() < low) + scales.number(low, 4)
    return _Axis(
        name if least is None else f"{name} (log)", heights.clip(0, 1), [(0, bottom), (1, top)]
    )


def _picture(subject: Subject, axes: list[_Axis], drawn: Ints, listed: Ints) -> Html:
    letters = min(int(_WIDTH / len(axes) / _LETTER), 24)
    side = max(min(max(len(axes[0].name), len(axes[-1].name)), letters) * _LETTER / 2, 44)
    xs = np.linspace(side, _WIDTH - side, len(axes)).round(1)
    ys = _BOTTOM - (_BOTTOM - _TOP) * np.column_stack([axis.heights for axis in axes])
    history, lines = subject.history, []
    kinds = np.where(np.isin(drawn, listed), 2, history.feasible[drawn]) + (
        drawn == subject.position
    )
    for i in np.lexsort((-np.arange(len(drawn)), kinds)):  # the best is painted last
        points = " ".join(f"{x:g},{y:.1f}" for x, y in zip(xs, ys[i], strict=True))
        kind, number = ("broken", "other", "listed", "best")[kinds[i]], history.ids[drawn[i]]
        lines.append(tag("polyline", points=points, class_=kind, data_id=number))
    rulers = [_ruler(axis, x, letters) for axis, x in zip(axes, xs, strict=True)]
    return tag(
        "svg",
        tag("g", *lines, class_="lines"),
        tag("polyline", id="marked"),
        *rulers,
        id="parallel",
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label="Parallel coordinates",
    )


def _ruler(axis: _Axis, x: float, letters: int) -> Html:
    def label(text: str, y: float, kind: str) -> Html:
        short = text if len(text) <= letters else text[: letters - 1] + "…"
        return tag("text", short, tag("title", text), y=f"{y:.1f}", class_=kind)

    ends: dict[float, float] = {0: _BOTTOM + 17, 1: _TOP - 8}
    return tag(
        "g",
        tag("line", y1=_TOP, y2=_BOTTOM),
        tag("rect", x=-8, width=16, class_="brush"),
        label(axis.name, 22, "name"),
        *(
            label(text, ends.get(h, _BOTTOM - (_BOTTOM - _TOP) * h - 4), "")
            for h, text in axis.marks
        ),
        tag("rect", x=-18, width=36, y=_TOP - 8, height=_BOTTOM - _TOP + 16, class_="grip"),
        transform=f"translate({x:g})",
        class_="axis",
    )


def _table(subject: Subject, listed: Ints, names: list[str]) -> Html:
    history, best = subject.history, subject.record(subject.position)
    values = {**best.derived, **best.outputs}
    more = [n for n, v in values.items() if not is_curve(as_shown(v)) and n not in subject.goals]
    designs = subject.designs
    if designs.conditions.case_names or designs.conditions.seeded:
        more = []  # those of two designs may come from different cases or seeds
    more, rows = more[:MAX_COLUMNS], []
    fitness = history.fitness.reshape(len(history), -1)
    for position in listed.tolist():
        record = subject.record(position)
        values = {**record.derived, **record.outputs}
        cells = [record.id, *fitness[position].tolist()]
        cells += [designs.n_seeds[position].item()] * designs.conditions.seeded
        cells += [record.params[name] for name in names]
        cells += [values.get(name, "") for name in more]
        kind = "best" if position == subject.position else ""
        kind += " bad" * (not history.feasible[position])
        shown = (tag("td", value_cell("" if cell is None else cell, 6)) for cell in cells)
        rows.append(tag("tr", *shown, data_id=record.id, class_=kind, tabindex=0))
    seeds = ["seeds"] * designs.conditions.seeded
    titles = ["id", *(subject.goals if subject.several else ["fitness"]), *seeds, *names, *more]
    head = tag("tr", *(tag("th", tag("button", t, type="button", title=t)) for t in titles))
    return tag(
        "div", tag("table", tag("thead", head), tag("tbody", *rows), id="designs"), class_="list"
    )

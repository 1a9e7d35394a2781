"""The best design in tables, each figure of the explanation beside what it is about."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._core import Choice, Internals, Variable
from .._drawing.cases import lacking, named
from .._drawing.scales import ERRORS_FOR_95, is_logarithmic, number, place, with_error
from .._drawing.subject import Subject
from .._explain import Explanation, percent
from .._store import Record, Start, as_shown, change_from, fitnesses, start_of, unchecked_answer
from .markup import Html, join, table, tag
from .slopes import figure

_ON_BOUND = 1e-3  # of the range


def design(subject: Subject, found: Explanation, refutation: str | None) -> Iterator[Html]:
    history, best = subject.history, subject.best
    if best is None:
        empty = not subject.optimizer.n_evaluations
        yield tag("p", "There are no results yet." if empty else "No evaluation has succeeded.")
        return
    count = subject.designs.spent[subject.position]
    origin = "the warm start" if history.added[subject.position] else f"evaluation {count:,}"
    if purpose := subject.record(subject.position).purpose:
        origin = f"a run for {purpose}"
    if subject.designs.exact:
        yield tag("p", f"From {origin} (id {best.id}).")
    else:
        yield tag("p", "Its fitness and margins are estimated means, with their standard errors.")
    if refutation:
        yield tag("p", f"Note that {refutation}.", class_="bad")
    elif missing := Internals(subject.optimizer).missing_evidence():
        yield tag("p", f"No design is known to be feasible: {missing}.", class_="bad")
    elif not best.feasible:
        yield tag("p", "No point is feasible; this one breaks the limits the least.", class_="bad")
    if unchecked := unchecked_answer(subject.records, subject.optimizer):
        yield tag("p", f"Note that {unchecked}.", class_="bad")
    record = subject.record(subject.position)
    start = start_of(subject.optimizer, subject.records)
    if start and start.is_same_as(record):
        yield tag("p", "This is the start." if subject.several else "Nothing has beaten the start.")
        start = None
    before = start.sound if start else None
    if start:
        caveat = lacking(subject.optimizer, before.id) if before else ""
        sentences = start.remark, caveat, "Rings mark its place within the bounds."
        yield tag("p", " ".join(filter(None, sentences)))
    if before:
        yield _objectives(subject, before)
    yield _variables(subject, found, start)
    case = next((f", for {case.label}" for case in subject.cases.cases if case.id == best.id), "")
    if which := which_run(subject):
        case += f", of {which}"
    values = [
        _values(f"Derived value{case}", record.derived),
        _values(f"Output{case}", record.outputs),
    ]
    yield tag("div", _constraints(subject, found, before), *values, class_="columns")
    meanings = []
    if any(share > 0 for shares in found.importance_by_objective for share in shares.values()):
        meanings.append("Importance is a variable's share in how the fitness varies over the box.")
    if _shows_prices(subject, found):
        meanings.append("A price is the gain in fitness for each unit by which a limit is relaxed.")
    notes = (tag("li", note) for note in (" ".join(meanings), *found.notes) if note)
    yield tag("ul", *notes, class_="notes")


def which_run(subject: Subject) -> str:
    """What the best design's outputs and curves are of, if that is less than its values rest on."""
    conditions, record = subject.designs.conditions, subject.record(subject.position)
    named = filter(None, (conditions.seed_name, conditions.level_name))
    own = [f"{name} = {record.params[name]}" for name in named]
    own += ["nominal values"] * bool(conditions.scatter)
    return f"one run with {' and '.join(own)}" if own else ""


def _objectives(subject: Subject, start: Record) -> Html:
    assert subject.best is not None
    values = np.atleast_1d(subject.best.fitness).tolist()
    designs, line = subject.designs, subject.designs.line_of(start.id)
    comparable = designs.exact and line >= 0 and designs.complete[[subject.position, line]].all()
    errors = np.atleast_1d(subject.best.error).tolist()
    rows = [
        (
            tag("code", goal),
            tag("b", with_error(now, error) if error else value_cell(now)),
            _former_fitness(subject, line, was),
            change_from(was, now) if comparable else "",
        )
        for goal, now, error, was in zip(
            subject.goals, values, errors, fitnesses(start), strict=True
        )
    ]
    return table(["Objective", "Value", "Start", "Change" * bool(comparable)], rows)


def _former_fitness(subject: Subject, line: int, value: float) -> object:
    """The start's, which may rest on less than the answer's does."""
    designs = subject.designs
    if line < 0:
        return join([value_cell(value), tag("small", " on a coarse level" * designs.exact)])
    if designs.conditions.seeded:
        count = designs.n_seeds[line]
        return join(
            [value_cell(value), tag("small", f" from {count:,} seed{'s' * bool(count != 1)}")]
        )
    if designs.conditions.scatter:
        return join([value_cell(subject.history.fitness[line].item()), tag("small", " as drawn")])
    return value_cell(value)


def _variables(subject: Subject, found: Explanation, start: Start | None) -> Html:
    best, variables = subject.best, subject.history.variables
    assert best is not None
    columns: list[tuple[str, list[object]]] = [
        ("Variable", [*variables]),
        ("Value", [tag("b", value_cell(value)) for value in best.params.values()]),
    ]
    if found.errors:
        columns.append(
            ("Standard error", [figure(e, "± ") if e else "" for e in found.errors.values()])
        )
    before = [start.params[name] if start else None for name in variables]
    if start:
        columns.append(("Start", [*map(value_cell, before)]))
    columns.append(("Within its bounds", [*map(_range, variables.values(), best.x, before)]))
    for goal, shares in zip(subject.goals, found.importance_by_objective, strict=True):
        if not any(map(math.isnan, shares.values())):
            title = f"Importance for {goal}" if subject.several else "Importance"
            # A fixed variable has no range to matter over, though its scatter may matter much.
            bars = [
                _bar(shares[n]) if v.low < v.high else "\N{EN DASH}" for n, v in variables.items()
            ]
            columns.append((title, [*bars]))
    titles, cells = zip(*columns, strict=True)
    return table(titles, zip(*cells, strict=True))


def _constraints(subject: Subject, found: Explanation, start: Record | None) -> Html:
    assert subject.best is not None
    values, errors = subject.best.constraints.tolist(), subject.best.constraint_errors.tolist()
    columns: list[tuple[str, list[object]]] = [
        ("Constraint", [tag("code", text) for text in subject.limits]),
        ("Margin", [with_error(0 - v, e, 4) for v, e in zip(values, errors, strict=True)]),
        ("", [_verdict(subject, *each) for each in zip(values, errors, found.prices, strict=True)]),
    ]
    if subject.cases.cases:
        governing = (subject.cases.governing(j) for j in range(len(values)))
        columns.append(("Governed by", [tag("span", named(g), class_="text") for g in governing]))
    if start:
        columns.append(("Margin at the start", [*map(_former_margin, start.constraints)]))
    if _shows_prices(subject, found):
        columns.append(("Price", [*map(figure, found.prices)]))
    titles, cells = zip(*columns, strict=True)
    return table(titles, zip(*cells, strict=True))


def _shows_prices(subject: Subject, found: Explanation) -> bool:
    """Under a reliability there may never be any, so no column calls them all unknown."""
    if subject.several or not found.prices:
        return False
    return subject.optimizer.reliability is None or not all(map(math.isnan, found.prices))


def _former_margin(value: float) -> object:
    margin = number(0.0 - value, 4)
    return tag("span", f"{margin}, broken", class_="bad") if value > 0 else margin


def _verdict(subject: Subject, value: float, error: float, price: float) -> object:
    assert subject.best is not None
    if not subject.best.feasible and not abs(value) >= ERRORS_FOR_95 * error:
        return tag("span", "in doubt", class_="bad")
    if value > 0:
        return tag("b", "broken", class_="bad")
    if subject.optimizer.reliability is not None:
        return "holds on average" + ", and binds" * (price > 0)
    if not subject.designs.has_values:
        return "holds on that level"
    return tag("span", "holds, and binds", class_="binding") if price > 0 else "holds"


def _values(title: str, values: Mapping[str, Any]) -> Html:
    return table([title, "Value"], [(name, value_cell(value)) for name, value in values.items()])


def value_cell(value: object, digits: int = 8) -> Html:
    """A few digits to read, and all of them under the pointer."""
    value = as_shown(value)
    if isinstance(value, np.ndarray):
        finite = value[np.isfinite(value)]
        span = f", {finite.min():.4g} to {finite.max():.4g}" if len(finite) else ""
        return tag("small", f"{len(value):,} value{'s' * (len(value) != 1)}{span}")
    return tag("span", number(value, digits), title=value, class_="text" * isinstance(value, str))


def _bar(share: float) -> Html:
    bar = tag("span", tag("i", style=f"width:{share:.1%}"), class_="bar")
    return tag("div", join([bar, tag("span", percent(share))]), class_="share")


def _range(variable: Variable, value: float, start: float | None) -> Html:
    if variable.low == variable.high:
        return tag("small", "fixed")
    if isinstance(variable, Choice):
        return tag("small", f"one of {len(variable.options)} choices")
    share = place(variable, value) or 0.0
    on_bound = min(share, 1 - share) <= _ON_BOUND
    dot = tag("i", style=f"left:{share:.1%}", class_="edge" * on_bound)
    if start is not None:
        ring = tag("i", style=f"left:{place(variable, start) or 0.0:.1%}", class_="start")
        dot = join([ring, dot])
    scale = "logarithmic" if is_logarithmic(variable) else "linear"
    return tag(
        "div",
        tag("small", number(variable.low)),
        tag("span", dot, class_="track", title="on a bound" if on_bound else f"{scale} scale"),
        tag("small", number(variable.high)),
        class_="range",
    )

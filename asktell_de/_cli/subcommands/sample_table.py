"""The results of `asktell-de sample`, as a table for people and as JSON data."""

import shutil
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._core import Floats, Ints
from ..._drive import Tally
from ..._store import Record, Result, Series, as_lists
from ..._study.mistakes import listing
from ..._study.study import Study
from .. import summary
from ..case_lines import heading_for
from ..console import table

_MOST_DESIGNS, _MOST_VARIABLES = 50, 8  # history.csv has the rest
_FEWEST_LIMITS = 4  # that are shown, however narrow the terminal
_WIDTH = 160  # of a table that goes to a file or a pipe


def as_text(
    study: Study, series: Series, tally: Tally, counts: Mapping[str, int], result: Result
) -> str:
    known = f", and {counts['known']:,} known already" if counts["known"] else ""
    blocks = [[*_title(series, tally), f"Runs: {counts['runs']:,} new{known}"]]
    blocks.append(list(_table(study, series, tally)))
    failures = (run for line in tally.lines for run in line if run and run.failed)
    if first := next(failures, None):
        blocks.append([f"First failure (id {first.id})", f"  {str(first.error).splitlines()[0]}"])
    if result.folder:
        drawn = "; asktell-de report draws the sweep" * (series.purpose == "sweep")
        blocks.append([f"Every run is in {result.folder / 'history.csv'}{drawn}."])
    return "\n\n".join("\n".join(block) for block in blocks)


def _title(series: Series, tally: Tally) -> Iterator[str]:
    conditions, count = tally.conditions, len(tally.lines)
    how = [f"each in {conditions.n_cases:,} cases"] * (conditions.n_cases > 1)
    if conditions.scatter:
        how += ["with nominal values" if series.designs is None else "with all else nominal"]
    how += ["on one seed"] * conditions.seeded + ["on the last level"] * (conditions.n_levels > 1)
    what = ", ".join([f"{count:,} design{'s' * (count != 1)}", *how])
    if series.purpose != "sweep":
        yield f"A sample of {what}."
        return
    name = series.request["variable"]
    yield f"A sweep of {name}{' over its scatter' * (series.designs is not None)}: {what}."
    held = conditions.design.params(np.array(series.notes["through"]))
    others = [f"{key} = {summary.value_text(value)}" for key, value in held.items() if key != name]
    if others:
        whose = (
            "the best design's" if series.notes["is_best"] else "the start's, for want of a best"
        )
        more = ", ..." * (len(others) > _MOST_VARIABLES)
        yield f"The other values are {whose}: {', '.join(others[:_MOST_VARIABLES])}{more}"


def _designs(series: Series, tally: Tally) -> Floats:
    """Each line's values. They are nominal, but for a parameter swept over its scatter."""
    return tally.conditions.builds_of(series.rows[:: tally.conditions.n_cases])


def _order(series: Series, tally: Tally) -> Ints:
    if series.purpose != "sweep":
        return np.arange(len(tally.lines))
    column = tally.conditions.design.names.index(series.request["variable"])
    return _designs(series, tally)[:, column].argsort()


def _table(study: Study, series: Series, tally: Tally) -> Iterator[str]:
    space, goals, texts = (
        tally.conditions.design,
        study.objective.texts,
        study.objective.constraints,
    )
    free = [name for name, each in space.variables.items() if each.low < each.high]
    names = [series.request["variable"]] if series.purpose == "sweep" else free[:_MOST_VARIABLES]
    fitness, worst, passed = tally.overall, tally.worst_limits, tally.within_limits
    # Those that are broken most often. No design breaks a rule.
    limits = np.argsort(-(worst > 0).sum(axis=0), kind="stable").tolist()
    limits = [j for j in limits if j not in study.objective.rules]

    costs = np.nan_to_num(fitness[:, 0] * tally.goal.signs[0], nan=np.inf)
    ranked = np.lexsort((costs, ~passed))
    shown, title = _order(series, tally), "Results"
    if len(shown) > _MOST_DESIGNS and series.purpose == "sweep":
        shown = shown[np.rint(np.linspace(0, len(shown) - 1, _MOST_DESIGNS)).astype(int)]
        title = f"{_MOST_DESIGNS} of the results"
    elif len(shown) > _MOST_DESIGNS:
        shown, title = ranked[:_MOST_DESIGNS], f"The {_MOST_DESIGNS} best results"
    # One seed, or nominal values, cannot show which design is the best.
    is_exact = not (tally.conditions.seeded or tally.conditions.scatter)
    best = ranked[0] if is_exact and passed.any() and not goals[1:] and len(ranked) > 1 else None

    headings = [
        heading_for(goal, f"objective {k + 1}" if goals[1:] else "fitness")
        for k, goal in enumerate(goals)
    ]
    rows, designs = [["id", *names, *headings, ""]], _designs(series, tally)
    for line in shown.tolist():
        run, params = tally.lines[line][tally.governing(line)], space.params(designs[line])
        cells = [summary.value_text(params[name], 6) for name in names]
        cells += [_cell(value, 6) for value in fitness[line]]
        remark = "FAILED" if np.isnan(fitness[line, 0]) else "" if passed[line] else "VIOLATED"
        rows.append([str(run.id) if run else "", *cells, "best" if line == best else remark])

    keys = [f"the fitness is the {tally.goal.over_cases} of the cases"] * (len(tally.lines[0]) > 1)
    keys += ["under each limit is its margin"] * bool(limits)
    yield f"{title} ({'; '.join(keys)})" if keys else title
    margins = {
        j: [heading_for(texts[j], f"constraint {j + 1}"), *(_cell(0.0 - v, 4) for v in column)]
        for j, column in zip(limits, worst[shown][:, limits].T, strict=True)
    }
    fitting = sorted(_fitting(margins, rows))
    yield from table(
        [*row[:-1], *(margins[j][k] for j in fitting), row[-1]] for k, row in enumerate(rows)
    )
    hidden = free[_MOST_VARIABLES:] if series.purpose != "sweep" else []
    hidden += [margins[j][0] for j in sorted(set(limits) - set(fitting))]
    if hidden:
        yield f"  Left out for lack of room: {listing(hidden, 10)}. --json has every column."
    if failed := int((~tally.complete).sum()):
        yield f"  {failed:,} of {len(passed):,} failed."
    if limits:
        caveat = "" if is_exact else " in these runs, which says little of other seeds or builds"
        yield f"  {passed.sum():,} of {len(passed):,} met every limit{caveat}."


def _fitting(columns: Mapping[int, list[str]], rows: list[list[str]]) -> list[int]:
    """The first of these columns, as many as have room beside the rows."""
    room = shutil.get_terminal_size((_WIDTH, 0)).columns - max(map(len, table(rows)))
    widths = np.cumsum([2 + max(map(len, cells)) for cells in columns.values()])
    return list(columns)[: max(int((widths <= room).sum()), _FEWEST_LIMITS)]


def _cell(value: float, digits: int) -> str:
    return "-" if np.isnan(value) else f"{value:.{digits}g}"


def as_data(series: Series, tally: Tally) -> dict[str, Any]:
    conditions, designs, entries = tally.conditions, _designs(series, tally), []
    fitness, worst, passed = tally.overall, tally.worst_limits, tally.within_limits
    for line in _order(series, tally).tolist():
        entry: dict[str, Any] = {"params": conditions.design.params(designs[line])}
        entry |= _of_run(tally.lines[line][tally.governing(line)])
        entry |= {
            "fitness": fitness[line] if tally.goal.n_objectives > 1 else fitness[line].item(),
            "constraints": worst[line],
            "within_limits": bool(passed[line]),
            "cases": [
                {"params": conditions.params(case), **_of_run(run)}
                for case, run in enumerate(tally.lines[line] if conditions.case_names else ())
            ],
        }
        entries.append(as_lists(entry))
    left_out = series.notes.get("left_out", 0)
    return {"designs": entries, "variable": series.request.get("variable"), "left_out": left_out}


def _of_run(run: Record | None) -> dict[str, Any]:
    keys = ("id", "fitness", "constraints", "outputs", "derived")
    return {key: getattr(run, key) for key in keys} | {"failure": run.error} if run else {}

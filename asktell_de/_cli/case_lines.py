"""The summary's table of a design's cases against its objectives and limits."""

from collections.abc import Sequence

from .._drawing.cases import Case, CaseTable
from .console import table

_MOST_CASES, _MOST_LIMITS = 24, 6
_WIDEST_HEADING = 24  # letters; a longer expression goes by its number


def case_lines(cases: CaseTable, goals: Sequence[str], limits: Sequence[str]) -> list[str]:
    """`goals` and `limits` have a text for each objective and each constraint."""
    shown, rest = cases.selection(_MOST_CASES)
    chosen = cases.tightest_limits(_MOST_LIMITS)
    headings = [
        heading_for(goal, f"objective {k + 1}" if goals[1:] else "fitness")
        for k, goal in enumerate(goals)
    ]
    headings += [heading_for(limits[j], f"constraint {j + 1}") for j in chosen]
    columns = [*range(len(goals)), *(len(goals) + j for j in chosen)]

    rows = [[cases.heading, "id", *headings, ""]]
    for case in shown:
        cells = [_cell(case, column, len(goals)) for column in columns]
        run = "" if case.id is None else str(case.id)
        rows.append([" ".join(case.name.split()), run, *cells, _verdict(cases, case)])
    keys = ["under each limit is its margin"] * bool(limits)
    keys += ["* marks the cases that govern"] * any(case.governs.any() for case in shown)
    lines = [f"Cases ({'; '.join(keys)})" if keys else "Cases", *table(rows)]
    if rest:
        lines.append(f"  {rest}")
    if len(chosen) < len(limits):
        lines.append(f"  These are the {len(chosen)} tightest of {len(limits):,} limits.")
    return lines


def heading_for(text: str, otherwise: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _WIDEST_HEADING else otherwise


def _cell(case: Case, column: int, n_objectives: int) -> str:
    if case.status != "ok":
        return "-"
    value = case.values[column]
    text = f"{value:.6g}" if column < n_objectives else f"{0.0 - value:.4g}"
    return f"{text} *" if case.governs[column] else text


def _verdict(cases: CaseTable, case: Case) -> str:
    if case.status == "ok":
        return "VIOLATED" if cases.is_broken(case) else ""
    return "FAILED" if case.status == "failed" else "not run"

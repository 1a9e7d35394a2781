"""Each case and level has its own number of terms, which its runs must keep to."""

from itertools import islice
from typing import TypeAlias

from ..basics.types import Floats
from ..problem.conditions import Conditions
from ..runs.results import Results
from ..runs.table import Table

Place: TypeAlias = tuple[int, int]  # a case and a level


def require_usual_terms(
    conditions: Conditions, runs: Table, rows: Floats, results: Results
) -> None:
    """With `combine`, the first success of each case and level fixes how many terms it has."""
    if not runs.goal.combine or not results.parts:
        return
    places = _places(conditions, rows)
    usual = _first_counts(conditions, runs, set(places))
    for i, (case, level) in enumerate(places):
        parts = results.parts[i]
        if not (results.succeeded[i] and parts and parts[0]):
            continue
        count = len(parts[0][1])
        if count != usual.setdefault((case, level), count):
            where = [f"in the case {conditions.label(case)}"] if conditions.case_names else []
            where += [f"with {conditions.level_label(level)}"] if conditions.level_name else []
            raise ValueError(
                f"row {i} has {count} terms, but the first success {' '.join(where)} had "
                f"{usual[case, level]}; give the same number each time, by interpolating on fixed "
                "points if need be"
            )


def _places(conditions: Conditions, rows: Floats) -> list[Place]:
    cases, levels = conditions.cases_of(rows), conditions.levels_of(rows)
    return list(zip(cases.tolist(), levels.tolist(), strict=True))


def _first_counts(conditions: Conditions, runs: Table, places: set[Place]) -> dict[Place, int]:
    """For those of the places that have terms. They are found early, however many runs follow."""
    counts: dict[Place, int] = {}
    earlier = iter(runs.terms)
    while not places <= counts.keys() and (some := list(islice(earlier, 64))):
        for run, place in zip(some, _places(conditions, runs.rows[some]), strict=True):
            counts[place] = len(runs.terms[run]) // 8  # bytes to a float
    return counts

"""Each case and level has its own number of terms, which its runs must keep to."""

from ..basics.types import Floats
from ..problem.conditions import Conditions
from ..runs.results import Results
from ..runs.table import Table


def require_usual_terms(
    conditions: Conditions, runs: Table, rows: Floats, results: Results
) -> None:
    """With `combine`, the first success of each case and level fixes how many terms it has."""
    if not runs.goal.combine or not results.parts:
        return
    earlier = _places(conditions, runs.rows[list(runs.terms)])
    counts = (len(terms) // 8 for terms in runs.terms.values())  # bytes to a float
    usual = dict(zip(earlier, counts, strict=True))
    for i, (case, level) in enumerate(_places(conditions, rows)):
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


def _places(conditions: Conditions, rows: Floats) -> list[tuple[int, int]]:
    cases, levels = conditions.cases_of(rows), conditions.levels_of(rows)
    return list(zip(cases.tolist(), levels.tolist(), strict=True))

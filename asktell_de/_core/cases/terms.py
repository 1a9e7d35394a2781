"""Each case has its own number of terms, which its runs must keep to."""

from ..basics.types import Floats
from ..problem.conditions import Conditions
from ..runs.results import Results
from ..runs.table import Table


def require_usual_terms(
    conditions: Conditions, runs: Table, rows: Floats, results: Results
) -> None:
    """With `combine`, each case's first success fixes how many terms that case has."""
    if not runs.goal.combine or not results.parts:
        return
    earlier = conditions.cases_of(runs.rows[list(runs.terms)]).tolist()
    counts = (len(terms) // 8 for terms in runs.terms.values())  # bytes to a float
    usual = dict(zip(earlier, counts, strict=True))
    for i, case in enumerate(conditions.cases_of(rows).tolist()):
        parts = results.parts[i]
        if not (results.succeeded[i] and parts and parts[0]):
            continue
        count = len(parts[0][1])
        if count != usual.setdefault(case, count):
            raise ValueError(
                f"row {i} has {count} terms, but the first success in the case "
                f"{conditions.label(case)} had {usual[case]}; give the same number each "
                "time, by interpolating on fixed points if need be"
            )

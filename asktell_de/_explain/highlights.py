"""The main points of an explanation, in a few plain lines for a run's summary."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._core import Internals
from .explanation import Explanation
from .findings import Findings, limit_names
from .precision import WARNINGS
from .reliability import HEADING

if TYPE_CHECKING:
    from .._store import Result

_QUICK = 20  # variables; with more, the models are left to `explain`
_MOST = 4


def percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}" if 0 < share < 0.095 else f"{share:.0%}"


def known_slopes(found: Explanation, most: int) -> dict[str, dict[str, float]]:
    """The slopes of the first results, without the rows and columns that have none."""
    rows = dict(itertools.islice(found.sensitivities.items(), most))
    known = {name for row in rows.values() for name in row if not math.isnan(row[name])}
    table = {result: {n: row[n] for n in row if n in known} for result, row in rows.items()}
    return {result: row for result, row in table.items() if not all(map(math.isnan, row.values()))}


def main_points(
    result: "Result", limits: Sequence[str] = (), goals: Sequence[str] = ()
) -> list[str]:
    """Only what the results support, so maybe no line. `limits` and `goals` are a study's texts."""
    optimizer = result.optimizer
    variables = Internals(optimizer).conditions.design.variables
    free = [name for name, v in variables.items() if v.low < v.high]
    if len(free) > _QUICK or not result.params:
        return []
    found = Findings(result, limits, with_importance=len(free) > 1, with_slopes=False).explanation
    return lines_of(found, limit_names(limits, optimizer), goals)


def lines_of(found: Explanation, limits: Sequence[str], goals: Sequence[str] = ()) -> list[str]:
    lines, each = [], found.importance_by_objective
    for k, shares in enumerate(each):
        ranked = sorted((name for name in shares if shares[name] >= 0.05), key=lambda n: -shares[n])
        if ranked and len(shares) > 1:
            subject = (goals[k] if goals else f"Objective {k + 1}") if each[1:] else "The fitness"
            most = ", ".join(f"{name} ({percent(shares[name])})" for name in ranked[:_MOST])
            lines.append(f"{subject} varies most with {most}.")
    priced = [pair for pair in zip(limits, found.prices, strict=True) if pair[1] > 0]
    for name, price in priced[:_MOST]:
        lines.append(f"Relaxing {name} improves the fitness by {price:.3g} for each unit.")
    if len(priced) > _MOST:
        lines.append(f"Further limits with a price: {len(priced) - _MOST:,}.")
    if errors := [f"{name} +/- {e:.2g}" for name, e in found.errors.items() if e > 0]:
        lines.append(
            f"Standard errors: {', '.join(errors[:_QUICK])}{', ...' * bool(errors[_QUICK:])}."
        )
    return lines + [note for note in found.notes if note.startswith((HEADING, *WARNINGS))][:_MOST]

"""The top of the page: what was sought, how the run ended, and its main figures as cards."""

from collections.abc import Iterator

import numpy as np

from .._core import Internals
from .._drawing.digest import Timeline
from .._drawing.scales import number, with_error
from .._drawing.subject import Subject
from .._store import Result, Snapshot, counts_by_purpose, of_budget
from .markup import Html, join, tag


def headline(snapshot: Snapshot, subject: Subject, times: Timeline | None) -> Iterator[Html]:
    result, conditions = snapshot.result, subject.designs.conditions
    aims: list[str] = []
    for goal, maximize in zip(subject.goals, np.atleast_1d(result.history.maximize), strict=True):
        verb = "maximizing " if maximize else "minimizing "
        aims += [f", {verb}" if aims else verb.capitalize(), tag("code", goal)]
    yield tag("p", *aims, f": {'it is running' if snapshot.running else result.message}.")

    cards = _answer(result, subject)
    if conditions.level_name:
        budget = result.optimizer.max_evaluations
        unit = tag("small", f" of {budget:,}" if budget and budget >= round(result.cost, 6) else "")
        cards["Evaluations"] = f"{result.nfev:,}"
        cards["Cost in runs of the last level"] = join([number(round(result.cost, 2)), unit])
    else:
        cards["Evaluations"] = join([f"{result.nfev:,}", tag("small", of_budget(result, ","))])
    cards |= {"Failed": f"{result.failed:,}", "Generations": f"{result.nit:,}"}
    if conditions.level_name:
        cards["Designs on the last level"] = (
            f"{len(subject.history) * subject.designs.has_values:,}"
        )
    elif not conditions.plain:  # all with a run, though some may have only builds, and no value
        numbers = Internals(result.optimizer).designs_and_cases(result.history.ids)[0]
        cards["Designs"] = f"{len(np.unique(numbers)):,}"
    if conditions.case_names:
        cards["Cases"] = f"{conditions.n_cases:,}"
    if added := sum(record.added and not record.purpose for record in result.records):
        cards["Warm start"] = f"{added:,}"
    cards |= {p.capitalize(): f"{n:,}" for p, n in counts_by_purpose(result.records).items()}
    if times:
        cards["Time"] = duration(times.span)
    yield tag("dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in cards.items()))


def _answer(result: Result, subject: Subject) -> dict[str, object]:
    if subject.several:
        return {"Designs on the front": f"{len(result.front):,}"}
    if not result.params:
        return {"Best fitness": "none"}
    fitness: object = with_error(result.fun, result.error)
    if not result.feasible:
        verdict = "infeasible"
        if result.refutation:
            verdict = "does not hold"
        elif Internals(result.optimizer).missing_evidence():
            verdict = "lacks a case" if subject.designs.conditions.only_cases else "not confirmed"
        fitness = tag("span", fitness, f" ({verdict})", class_="bad")
    cards = {"Best fitness" if subject.designs.exact else "Mean fitness of the best": fitness}
    if (wanted := result.optimizer.reliability) is not None:
        reached = "unknown"
        if result.reliability is not None:  # rounded down, lest it seem to be what is asked
            unit = 10.0 ** (np.floor(np.log10(1 - wanted)) - 2)
            reached = f"{100 * unit * np.floor(result.reliability / unit + 1e-9):.10g}%"
        cards["Reliability"] = join(
            [reached, tag("small", f" for {number(100 * wanted, 10)}% asked")]
        )
    return cards


def duration(seconds: float) -> str:
    for size, unit in (86400, "days"), (3600, "h"), (60, "min"), (1, "s"):
        if seconds >= size * (1 if unit == "s" else 2):
            return f"{seconds / size:.3g} {unit}"
    return f"{1000 * seconds:.3g} ms"

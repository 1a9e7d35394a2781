"""A run's result in words: the best design, its margins, why it stopped, where the files are."""

import contextlib
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core import Conditions, Internals, Real, Variable
from .._drawing.cases import CaseTable, lacking, named, over_cases_text
from .._drawing.scales import place
from .._store import (
    Record,
    Result,
    Start,
    as_shown,
    best_design,
    case_label,
    change_from,
    counts_by_purpose,
    fitnesses,
    front_designs,
    is_curve,
    json_text,
    of_budget,
    origin_of,
    spread_out,
    start_of,
    summary_of,
    unchecked_answer,
)
from .case_lines import case_lines
from .console import table

_FRONT_LINES, _FRONT_VARIABLES = 7, 6
_AT_BOUND, _NEAR_BOUND = 0.001, 0.01  # as shares of the range
_FILES = {
    "result.json": "this result",
    "history.csv": "every evaluation",
    "front.csv": "the designs of the front",
    "front": "their files",
    "best": "the files of the best run",
    "failed": "the files of the first runs that failed",
    "runs": "the files of every run",
    "report.html": "the report, as last written",
}


def as_json(result: Result, **more: Any) -> str:
    return json_text(summary_of(result) | more) + "\n"


def standing(result: Result) -> str:
    """One sentence on a run that has had a success."""
    if missing := result.refutation or Internals(result.optimizer).missing_evidence():
        return f"After {result.nfev}, {missing}."
    if result.optimizer.n_objectives == 1:
        verdict = "." if result.feasible else ", and not feasible."
        value = value_text(result.fun) + _plus_minus(result.error)
        return f"The best of {result.nfev} is {value}{verdict}"
    if not result.feasible:
        return f"None of {result.nfev} is feasible."
    return f"The front has {_designs(len(result.front))}, of {result.nfev}."


def as_text(
    result: Result, headline: str, goal: str | Sequence[str], constraints: Sequence[str]
) -> str:
    """`goal` is the text of the objective, or of each."""
    goals = [" ".join(text.split()) for text in ([goal] if isinstance(goal, str) else goal)]
    if len(goals) != (count := result.optimizer.n_objectives):
        goals = [f"objective {number + 1}" for number in range(count)]
    counts = f"Evaluations: {result.nfev}{of_budget(result)}, {result.failed} failed"
    if added := sum(record.added and not record.purpose for record in result.records):
        counts += f", and {added} from the warm start"
    blocks = [
        [headline, counts, *_side_counts(result), *_case_counts(result), *_level_counts(result)]
    ]
    if (unchecked := unchecked_answer(result.records, result.optimizer)) and (
        unchecked not in headline
    ):
        blocks.append([f"Note that {unchecked}."])
    if result.refutation and result.refutation.lower() not in headline.lower():
        blocks.append([f"Note that {result.refutation}."])
    if record := best_design(result):
        if front := front_designs(result):
            blocks.append(_front(front, record, goals))
        blocks += _best(result, record, goals, constraints)
        if points := _main_points(result, goals, constraints):
            blocks.append(["What the results show", *(f"  {point}" for point in points)])
    if failure := next((r for r in result.records if r.error and not r.added), None):
        inside = Internals(result.optimizer)
        case = f", for {case_label(failure, inside)}" if inside.conditions.case_names else ""
        cause = str(failure.error).splitlines()[0]
        blocks.append([f"First failure (id {failure.id}{case})", f"  {cause}"])
    if folder := result.folder:
        paths = {folder / name: purpose for name, purpose in _FILES.items()}
        if files := [(str(path), purpose) for path, purpose in paths.items() if path.exists()]:
            blocks.append(["Files", *table(files)])
    return "\n\n".join("\n".join(block) for block in blocks)


def _side_counts(result: Result) -> list[str]:
    if not (counts := counts_by_purpose(result.records)):
        return []
    listed = ", ".join(f"{count} for {purpose}" for purpose, count in counts.items())
    failed = sum(record.failed for record in result.records if record.purpose)
    return [f"Runs beside the search: {listed}; {failed} failed"]


def _case_counts(result: Result) -> list[str]:
    conditions = Internals(result.optimizer).conditions
    if conditions.plain:
        return []
    if not conditions.only_cases:
        numbers = Internals(result.optimizer).designs_and_cases(result.history.ids)[0]
        return [f"Designs: {len(set(numbers.tolist()))}"]
    from .._explain import Designs  # which a summary without cases may never need

    designs = Designs(result.optimizer, result.history)
    every = f"all {conditions.n_cases} cases" if conditions.n_cases > 1 else "the one case"
    return [f"Designs: {len(designs.history)}, of which {designs.complete.sum()} have {every}"]


def _level_counts(result: Result) -> list[str]:
    if not (name := Internals(result.optimizer).conditions.level_name):
        return []
    counts = Counter(record.params[name] for record in result.records if not record.added)
    levels: Any = result.optimizer.variables[name]
    listed = ", ".join(f"{counts[level]} with {name} = {level}" for level in levels.options)
    return [f"Runs by level: {listed}"]


def _front(front: list[Record], best: Record, goals: list[str]) -> list[str]:
    shown = spread_out(front, _FRONT_LINES, next((r for r in front if r.id == best.id), None))
    names = list(best.params) if len(best.params) <= _FRONT_VARIABLES else []
    rows = [["id", *goals, *names]]
    for record in shown:
        values = (*record.fitness, *(record.params[name] for name in names))
        rows.append([str(record.id), *(value_text(value, 5) for value in values)])
    some = f", of which {len(shown)} are shown" if len(shown) < len(front) else ""
    return [f"Front: {_designs(len(front))}{some}", *table(rows)]


def _designs(count: int) -> str:
    return f"{count} design{'s' * (count != 1)}"


def _best(
    result: Result, record: Record, goals: list[str], constraints: Sequence[str]
) -> list[list[str]]:
    optimizer = result.optimizer
    title = "A balanced design of the front" if goals[1:] else "Best design"
    title = title if result.feasible else "No design is feasible. The one that comes nearest"
    inside, cases = Internals(optimizer), CaseTable(optimizer, record.id)
    if inside.missing_evidence():
        title = "No design is known to be feasible. The best so far"
        title += ", which lacks a case" * inside.conditions.only_cases
    if result.refutation:
        title = "The search's answer, which does not hold"
    heading = [f"{title} ({origin_of(record)})"]
    start = start_of(optimizer, result.records)
    if start and start.is_same_as(record):
        heading.append("  This is the start." if goals[1:] else "  Nothing has beaten the start.")
        start = None
    blocks = [[*heading, *_variable_lines(inside.conditions.design.variables, record, start)]]
    before = start.sound if start else None
    caveat = lacking(optimizer, before.id) if before else ""
    comparable = not caveat and not inside.missing_evidence()
    values = fitnesses(record)
    blocks.append(
        objective_lines(optimizer.maximize, goals, values, before, comparable, result.error)
    )
    kinds = [over_cases_text(optimizer, cases)] if cases.cases else []
    if kinds := kinds + _estimate_text(inside.conditions):
        blocks[-1][0] += f": {', '.join(kinds)}"
    if record.constraints:
        errors = result.constraint_errors.tolist()
        blocks.append(constraint_lines(constraints, record.constraints, before, cases, errors))
        if _estimate_text(inside.conditions):
            blocks[-1][0] += ": their means too, with standard errors, which are not their spread"
    blocks.append(_reliability_lines(result))
    if cases.cases:
        blocks.append(case_lines(cases, goals, _limit_texts(constraints, len(record.constraints))))
    if start:
        blocks.append([f"{start.remark} {caveat}".rstrip()])
    case = next((f", for {case.label}" for case in cases.cases if case.id == record.id), "")
    # An output that is the objective stands above, unless that is over several runs.
    above = goals if inside.conditions.plain else ()
    case += _which_run(record, result)
    blocks.append(value_lines(f"Derived{case}", record.derived, above))
    blocks.append(value_lines(f"Outputs{case}", record.outputs, above))
    return [block for block in blocks if block]


def _estimate_text(conditions: Conditions) -> list[str]:
    """What the fitness is, beyond its cases."""
    over = ["seeds"] * conditions.seeded + ["builds"] * bool(conditions.scatter)
    return [f"the mean over {' and '.join(over)}, with its standard error"] if over else []


def _which_run(record: Record, result: Result) -> str:
    """A design's outputs are those of one run, which its heading must own up to."""
    inside = Internals(result.optimizer)
    conditions = inside.conditions
    params = inside.space.params(np.array(record.x))
    own = [
        f"{name} = {params[name]}" for name in (conditions.seed_name, conditions.level_name) if name
    ]
    own += ["nominal values"] * bool(conditions.scatter)
    return f", of one run with {' and '.join(own)}" if own else ""


def _reliability_lines(result: Result) -> list[str]:
    wanted, reached = result.optimizer.reliability, result.reliability
    if wanted is None or reached is None:
        return []
    conditions = Internals(result.optimizer).conditions
    kind = "builds" if conditions.scatter else "seeds"
    where = ", in every case" * bool(conditions.case_names)
    digits = max(math.ceil(-math.log10(1 - wanted)), 2)  # two more than the wanted share has
    share = f"{math.floor(reached * 10 ** (digits + 2)) / 10**digits:.{digits}f}%"
    asked = f"{100 * wanted:.10g}% is asked"
    return ["Reliability", f"  about {share} of {kind} meet every limit{where}; {asked}"]


def _plus_minus(error: Any) -> str:
    if np.ndim(error) or error == 0:
        return ""
    return f" +- {error:.2g}" if math.isfinite(error) else " +- an unknown error"


def _variable_lines(
    variables: Mapping[str, Variable], record: Record, start: Start | None
) -> list[str]:
    rows = []
    for name, variable in variables.items():
        value = record.params[name]
        before = [f"(start: {value_text(start.params[name])})"] if start else []
        rows.append([name, "=", value_text(value), *before, _place(variable, value)])
    return table(rows)


def _main_points(result: Result, goals: list[str], constraints: Sequence[str]) -> list[str]:
    """These are an extra, so no fault of theirs may cost the user the answer."""
    if result.stop_reason in ("interrupted", "failures", "error"):
        return []  # whoever reads this is waiting, or has something else to see to
    tolerated = () if os.environ.get("ASKTELL_DE_DEBUG") else (Exception,)
    with contextlib.suppress(*tolerated):
        from .._explain import main_points

        return main_points(result, constraints, goals)
    return []


def value_lines(title: str, values: Mapping[str, Any], shown: Sequence[str] = ()) -> list[str]:
    rows = [(name, "=", value_text(value)) for name, value in values.items() if name not in shown]
    return [title, *table(rows)] if rows else []


def objective_lines(
    maximize: Any,
    goal: str | Sequence[str],
    fitness: Any,
    start: Record | None = None,
    comparable: bool = True,
    error: Any = 0.0,
) -> list[str]:
    """With several objectives, each argument has an entry for each. Values over different cases
    are not `comparable`."""
    senses = ["maximized" if flag else "minimized" for flag in np.atleast_1d(maximize)]
    goals = [" ".join(text.split()) for text in ([goal] if isinstance(goal, str) else goal)]
    numbers = np.atleast_1d(fitness).tolist()
    values = [value_text(number) + _plus_minus(error) for number in numbers]
    if start:
        pairs = zip(values, fitnesses(start), numbers, strict=True)
        values = [f"{text}  {_since(before, now, comparable)}" for text, before, now in pairs]
    if len(senses) == 1:
        return [f"Objective ({senses[0]})", f"  {goals[0]} = {values[0]}"]
    return ["Objectives", *table(zip(goals, "=" * len(goals), values, senses, strict=True))]


def _since(before: float, now: float, comparable: bool) -> str:
    change = change_from(before, now) if comparable else ""
    return f"(start: {value_text(before)}{f'; {change}' if change else ''})"


def constraint_lines(
    texts: Sequence[str],
    values: Sequence[float],
    start: Record | None = None,
    cases: CaseTable | None = None,
    errors: Sequence[float] = (),
) -> list[str]:
    texts = _limit_texts(texts, len(values))
    pairs = zip(values, errors or [0.0] * len(values), strict=True)
    columns = [texts, [_verdict(value, "VIOLATED") + _plus_minus(error) for value, error in pairs]]
    if cases and cases.cases:
        governing = (cases.governing(j) for j in range(len(values)))
        columns.append([f"for {named(each)}" if each else "" for each in governing])
    if start:
        columns.append([f"(start: {_verdict(value, 'violated')})" for value in start.constraints])
    return ["Constraints", *table(zip(*columns, strict=True))]


def _limit_texts(texts: Sequence[str], count: int) -> Sequence[str]:
    return texts if len(texts) == count else [f"constraint {j + 1}" for j in range(count)]


def _verdict(value: float, broken: str) -> str:
    return f"met, with a margin of {abs(value):.4g}" if value <= 0 else f"{broken} by {value:.4g}"


def value_text(value: Any, digits: int = 8) -> str:
    value = as_shown(value)
    if isinstance(value, bool):
        return str(value).lower()
    if is_curve(value) and len(value) > 4:
        ends = f"{value[0]:.5g} ... {value[-1]:.5g}"
        return f"{len(value):,} values, {ends}, between {value.min():.5g} and {value.max():.5g}"
    if is_curve(value):
        return f"[{', '.join(value_text(item, digits) for item in value.tolist())}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _place(variable: Variable, value: Any) -> str:
    if variable.low == variable.high:
        return "fixed"
    if (share := place(variable, value)) is None:
        return ""
    side, bound = ("lower", variable.low) if share < 0.5 else ("upper", variable.high)
    fluid = isinstance(variable, Real) and variable.step is None
    if (distance := min(share, 1 - share)) > _NEAR_BOUND * fluid:
        return ""
    return f"{'on' if distance <= _AT_BOUND else 'near'} its {side} bound, {value_text(bound)}"

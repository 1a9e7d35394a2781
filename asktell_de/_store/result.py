"""What a run has found."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._core import Floats, Front, History, Internals, Optimizer, as_html, public
from .arrays import as_lists
from .designs import designs_of, with_outputs
from .record import Record
from .start import start_of

_TIGHT_RULES = "give each equality as a rule of its own, or work one variable out from the others"
_NO_DESIGN_FOUND = (
    "no further design that meets the rules was found, though there may be some "
    f"(if you expect many, {_TIGHT_RULES})"
)
_AS_IN_BEST = ("terms", "id", "error", "constraint_errors", "reliability")
_MESSAGES = {
    "max_evaluations": "the budget is used up",
    "target": "the target was reached",
    "converged": "the population has converged",
    "exhausted": "every possible point was evaluated",
    "stalled": "the search went on for long without finding anything better",
    "callback": "the callback ended the run",
    "time_limit": "the time limit was reached",
    "interrupted": "the run was interrupted",
    "failures": "too many evaluations failed in a row",
    "error": "an error ended the run",
    None: "the run is not finished",
}


@public
@attrs.frozen(eq=False, repr=False)
class Result:
    """The best point of a run, and how the run went.

    Attributes:
        x, params, fun, constraints, feasible: The best point, as a row and by name, and its
            values. If no evaluation has succeeded, `x` and `fun` are NaN and `params` is empty.
            With several objectives it is a balanced point of the front, and `fun` is an array.
            With conditions, `params` is the design alone, and `x` the row of one of its runs:
            with nominal values, in the governing case and on the last level.
        refutation: Why the best design does not hold, if `verify` has shown that in this run's
            folder. It is then not `feasible`, whatever the search had found.
        fitness: Another name for `fun`.
        id, outputs: Those of the run of `x`.
        error, constraint_errors, reliability: As in `Best`.
        cases: As in `Best`, and each with its run's `outputs`, `derived` values and `failure`.
        terms: With `combine`, the terms of the best point.
        front: The feasible results that no other one dominates.
        start: The record of the first `x0`; None if there is none, or it has no result. With
            cases it is a design, whose values are over those of them that it was run in.
        nfev, failed, nit: How many evaluations, failed ones among them, and generations.
        cost: How much of the budget they used. With a `Fidelity` that is less than `nfev`.
        success: The run came to its end with a feasible point, and met its target if it had one.
        stop_reason, message: Why it ended: the optimizer's reason, or "callback", "time_limit",
            "interrupted", "failures" or "error"; and the same in words.
        history: Every result, as arrays.
        records: The same results in the same order, with outputs, errors and timings.
        optimizer: The optimizer, with all of these results.
        folder: The run folder, if there is one.
    """

    x: Floats
    params: dict[str, Any]
    fun: Any
    constraints: Floats
    feasible: bool
    nfev: int
    failed: int
    nit: int
    success: bool
    stop_reason: str | None
    message: str
    history: History
    records: tuple[Record, ...]
    optimizer: Optimizer
    folder: Path | None
    terms: Floats | None = None
    front: Front = attrs.Factory(lambda self: self.optimizer.front, takes_self=True)
    id: int | None = attrs.Factory(lambda self: _id_of_best(self.optimizer), takes_self=True)
    error: Any = attrs.Factory(lambda self: abs(self.fun) * 0.0, takes_self=True)
    constraint_errors: Floats = attrs.Factory(
        lambda self: abs(self.constraints) * 0.0, takes_self=True
    )
    reliability: float | None = None
    cases: list[dict[str, Any]] = attrs.Factory(list)
    refutation: str | None = None

    @property
    def fitness(self) -> Any:
        return self.fun

    @property
    def cost(self) -> float:
        return Internals(self.optimizer).spent

    @property
    def outputs(self) -> dict[str, Any]:
        return next((record.outputs for record in self.records if record.id == self.id), {})

    @property
    def start(self) -> Record | None:
        start = start_of(self.optimizer, self.records)
        return start.record if start else None

    def __repr__(self) -> str:
        conditions = Internals(self.optimizer).conditions
        shown = ["message", "success", "fun"]
        shown += ["error"] * bool(conditions.seeded or conditions.scatter)
        shown += ["params", "feasible"] + ["reliability"] * (self.reliability is not None)
        shown += ["nfev"] + ["cost"] * bool(conditions.level_name) + ["failed", "nit"]
        lines = [f"{name:>8}: {getattr(self, name)}" for name in shown]
        if start := self.start:
            verdict = "" if start.feasible else ", not feasible"
            lines.append(f"   start: {'failed' if start.failed else f'{start.fitness}{verdict}'}")
        if self.optimizer.n_objectives > 1:
            lines.append(f"   front: {len(self.front)} designs")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        facts = {name: getattr(self, name) for name in ("message", "success", "nfev", "failed")}
        if start := self.start:
            facts["start"] = "failed" if start.failed else start.fitness
        return as_html("Result", facts, self if self.params else None, self.front)


def _id_of_best(optimizer: Optimizer) -> int | None:
    return best.id if (best := optimizer.best) else None


def result_of(
    optimizer: Optimizer,
    records: list[Record],
    stop_reason: str | None,
    folder: Path | None,
    refutation: str | None = None,
) -> Result:
    best = optimizer.best
    feasible = best is not None and best.feasible and not refutation
    message = _MESSAGES[stop_reason]
    if stop_reason == "stalled" and Internals(optimizer).out_of_designs():
        message = _NO_DESIGN_FOUND
    success = feasible and stop_reason in ("max_evaluations", "target", "converged", "exhausted")
    if not best:
        message += ", and no evaluation has succeeded"
    elif refutation:
        message += ", but verify has shown that its answer does not hold"
    elif missing := Internals(optimizer).missing_evidence():
        message += f", and no design is known to be feasible: {missing}"
    elif not feasible:
        noun = "point" if Internals(optimizer).conditions.plain else "design"
        message += f", and no {noun} is feasible"
    elif success and optimizer.target is not None and stop_reason != "target":
        message, success = message + ", short of the target", False
    if stop_reason not in (None, "target") and best and (doubt := doubt_of(optimizer)):
        message, success = f"{message}, but {doubt}", False
    if unchecked := unchecked_answer(records, optimizer):
        message += f"; {unchecked}"
    if Internals(optimizer).seems_noisy:
        message += "; the results seem to be noisy, so the best is a lucky one (declare a seed)"
    count, of_best = optimizer.n_objectives, {}
    if best:
        of_best = {name: getattr(best, name) for name in _AS_IN_BEST}
        of_best["cases"] = with_outputs(best.cases, {record.id: record for record in records})
    return Result(
        x=best.x if best else np.full(len(optimizer.names), np.nan),
        params=best.params if best else {},
        fun=best.fitness if best else np.nan if count == 1 else np.full(count, np.nan),
        constraints=best.constraints if best else np.full(optimizer.n_constraints, np.nan),
        feasible=feasible,
        nfev=optimizer.n_evaluations,
        failed=sum(record.failed and not record.added for record in records),
        nit=optimizer.generation,
        success=success,
        stop_reason=stop_reason,
        message=message,
        history=optimizer.history,
        records=tuple(records),
        optimizer=optimizer,
        folder=folder,
        refutation=refutation,
        **of_best,
    )


def doubt_of(optimizer: Optimizer) -> str | None:
    """What makes the best point doubtful, however the run ended."""
    return _too_wide(optimizer) or _frozen(optimizer)


def unchecked_answer(records: Sequence[Record], optimizer: Optimizer) -> str | None:
    """Says so if what is reported rests on a warm start that may be another solver's."""
    if not any(record.unchecked for record in records):
        return None
    inside, doubtful = Internals(optimizer), {r.id for r in records if r.unchecked}

    def is_unchecked(run: Record) -> bool:
        return run.unchecked or any(case["id"] in doubtful for case in inside.cases(run.id))

    best = best_among(records, optimizer)
    if count := sum(map(is_unchecked, front_among(records, optimizer))):
        which = f"{count} of the front's designs came from the warm start, and"
        which += " were" if count > 1 else " was"
    elif best and is_unchecked(best):
        which = "the best design came from the warm start, and was"
    else:
        return None
    return f"{which} never run with this solver (a new run with check_warm_start = true checks it)"


def _frozen(optimizer: Optimizer) -> str | None:
    if not (names := Internals(optimizer).frozen()):
        return None
    return f"the rules are so tight that {_listed(names)} never moved; {_TIGHT_RULES}"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")


def _too_wide(optimizer: Optimizer) -> str | None:
    if not (names := Internals(optimizer).unresolved()):
        return None
    return (
        f"the bounds of {_listed(names)} are too wide for the best point to mean anything; "
        "narrow them to the values that are plausible"
    )


def best_design(result: Result) -> Record | None:
    """The answer. With conditions it is a `Design`, and `best_record` is one of its runs."""
    best = best_record(result)
    return designs_of([best], result.optimizer, result.records)[0] if best else None


def front_designs(result: Result) -> list[Record]:
    return designs_of(front_records(result), result.optimizer, result.records)


def best_record(result: Result) -> Record | None:
    return best_among(result.records, result.optimizer)


def best_among(records: Iterable[Record], optimizer: Optimizer) -> Record | None:
    best = optimizer.best
    return next((r for r in records if r.id == best.id), None) if best else None


def front_records(result: Result) -> list[Record]:
    return front_among(result.records, result.optimizer)


def front_among(records: Iterable[Record], optimizer: Optimizer) -> list[Record]:
    """In the order of the front; none with one objective."""
    if optimizer.n_objectives == 1:
        return []
    by_id = {record.id: record for record in records}
    return [by_id[i] for i in optimizer.front.ids.tolist() if i in by_id]


def spread_out(front: Sequence[Record], count: int, best: Record | None) -> list[Record]:
    """At most `count`, in their order: the best, the ends, and then always the farthest one."""
    if len(front) <= count:
        return list(front)
    values = np.array([record.fitness for record in front])
    span = np.ptp(values, axis=0)
    values = (values - values.min(axis=0)) / np.where(span, span, 1)
    first = [n for n, record in enumerate(front) if record is best]
    first += [*values.argmin(axis=0).tolist(), *values.argmax(axis=0).tolist()]
    chosen: set[int] = set()
    distance = np.full(len(front), np.inf)
    while len(chosen) < count:
        n = first.pop(0) if first else int(distance.argmax())
        chosen.add(n)
        distance = np.minimum(distance, np.linalg.norm(values - values[n], axis=1))
        distance[n] = -1
    return [front[n] for n in sorted(chosen)]


def of_budget(result: Result, spec: str = "") -> str:
    """What follows the count of evaluations: " of 400", unless the budget was lowered below it."""
    budget = result.optimizer.max_evaluations
    text = f" of {budget:{spec}}" if budget and budget >= round(result.cost, 6) else ""
    if Internals(result.optimizer).conditions.level_name:
        return f", costing {round(result.cost, 2):{spec}.12g}{text} runs of the last level"
    return text


def summary_of(result: Result) -> dict[str, Any]:
    """The content of `result.json`."""
    record = best_design(result)
    summary = {
        "version": 1,
        "params": record and record.params,
        "fitness": record and as_lists(record.fitness),
        "feasible": result.feasible,
        **({"refutation": result.refutation} if result.refutation else {}),
        "constraints": record and list(record.constraints),
        "outputs": record and as_lists(record.outputs),
        "derived": record and as_lists(record.derived),
        "id": record and record.id,
        "x": record and list(record.x),
        "error": record and as_lists(result.error),
        "constraint_errors": record and as_lists(result.constraint_errors),
        "reliability": result.reliability,
        "cases": as_lists(result.cases),
        "start": _start_summary(result),
        "evaluations": result.nfev,
        "cost": result.cost,
        "failed": result.failed,
        "generations": result.nit,
        "stop_reason": result.stop_reason,
        "message": result.message,
    }
    if result.optimizer.combine:
        summary["terms"] = as_lists(result.terms)
    if result.optimizer.n_objectives > 1:
        keys: tuple[str, ...] = ("params", "fitness", "constraints", "outputs", "derived", "id")
        keys += ("cases",) * bool(result.cases)
        front = front_designs(result)
        summary["front"] = [{key: as_lists(getattr(r, key)) for key in keys} for r in front]
    return summary


def _start_summary(result: Result) -> dict[str, Any] | None:
    if (start := start_of(result.optimizer, result.records)) is None:
        return None
    fitness = as_lists(start.sound.fitness) if start.sound else None
    return {"params": start.params, "fitness": fitness, "feasible": start.feasible}


def json_text(value: Any, indent: str = "\n") -> str:
    """Indented JSON, in which a list of numbers takes one line."""
    inner = indent + "  "
    if value and isinstance(value, dict):
        items = (f"{inner}{json.dumps(key)}: {json_text(v, inner)}" for key, v in value.items())
        return f"{{{','.join(items)}{indent}}}"
    if value and isinstance(value, list) and isinstance(value[0], dict):
        return f"[{','.join(inner + json_text(item, inner) for item in value)}{indent}]"
    return json.dumps(value, allow_nan=False)

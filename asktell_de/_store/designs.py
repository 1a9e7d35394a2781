"""The records of a design's runs, put together as the optimizer has put their values together."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from .._core import Internals, Ints, Optimizer
from .record import Record, design_rows

_MOST_OPEN = 100  # designs that may yet be the answer, and whose files take up the disk meanwhile


@attrs.frozen
class Design(Record):
    """A design under conditions, in the form of a record.

    `params` is the design alone. `fitness`, `constraints` and `feasible` are as in `Best`, and
    `cases` as in `Result`. The other fields are those of the run that stands for it.
    """

    cases: list[dict[str, Any]] = attrs.field(factory=list, eq=False, repr=False)
    proven: bool = attrs.field(default=False, repr=False)

    # A record's own methods would store only a record's fields.
    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(**state)  # type: ignore[misc]

    @property
    def feasible(self) -> bool:
        return self.proven and not self.failed


def designs_of(
    runs: Iterable[Record], optimizer: Optimizer, records: Iterable[Record]
) -> list[Record]:
    """For each of these successful runs, its design. Without conditions, that is the run itself."""
    inside = Internals(optimizer)
    if inside.conditions.plain:
        return list(runs)
    by_id = {record.id: record for record in records}
    runs = list(runs)
    numbers = inside.designs_and_cases(np.array([run.id for run in runs], dtype=np.int64))[0]
    a_run_of = dict(zip(numbers.tolist(), runs, strict=True))
    designs = {number: _design(run, inside, by_id) for number, run in a_run_of.items()}
    return [designs[number] for number in numbers.tolist()]


def _design(run: Record, inside: Internals, by_id: Mapping[int, Record]) -> Design:
    answer, cases = inside.answer(run.id), inside.cases(run.id)
    governing = by_id.get(answer.run, run)
    fitness = tuple(answer.fitness.tolist())
    own: dict[str, Any] = {
        "params": design_params(governing, inside),
        "fitness": fitness if len(fitness) > 1 else fitness[0],
        "constraints": tuple(answer.constraints.tolist()),
        "cases": with_outputs(cases, by_id),
        "proven": answer.feasible,
    }
    return Design(**attrs.asdict(governing, recurse=False) | own)


def failed_design(run: Record, optimizer: Optimizer, records: Iterable[Record]) -> Record:
    """The design of a run that failed. Its error names the case."""
    inside = Internals(optimizer)
    if inside.conditions.plain:
        return run
    case = case_label(run, inside)
    own: dict[str, Any] = {
        "params": design_params(run, inside),
        "fitness": math.nan,
        "error": f"with {case}, {run.error}" if case else run.error,
        "cases": with_outputs(inside.cases(run.id), {record.id: record for record in records}),
    }
    return Design(**attrs.asdict(run, recurse=False) | own)


def design_params(run: Record, inside: Internals) -> dict[str, Any]:
    conditions = inside.conditions
    if conditions.scatter:
        return conditions.design.params(design_rows([run], conditions)[0])
    return {name: run.params[name] for name in conditions.design.names}


def case_label(run: Record, inside: Internals) -> str:
    """Such as "corner = cold, load = 800"; empty without cases."""
    return ", ".join(f"{name} = {run.params[name]}" for name in inside.conditions.case_names)


def with_outputs(cases: list[dict[str, Any]], by_id: Mapping[int, Record]) -> list[dict[str, Any]]:
    """The optimizer's account of each case, with what only the record of its run has."""
    completed = []
    for case in cases:
        run = by_id.get(case["id"])
        outputs, derived = (run.outputs, run.derived) if run else ({}, {})
        completed.append(
            case | {"outputs": outputs, "derived": derived, "failure": run and run.error}
        )
    return completed


def contenders(runs: Iterable[int], optimizer: Optimizer) -> set[int]:
    """Those of these runs whose design is an answer, or could become one with further runs."""
    inside, best, front = Internals(optimizer), optimizer.best, optimizer.front
    sound = np.array([run for run in runs if inside.has_succeeded(run)], dtype=np.int64)
    if best is None or not len(sound):
        return set()
    if not inside.conditions.only_cases:
        return _may_stand_for_a_design(np.sort(sound), inside) | {best.id}
    signs = np.where(np.atleast_1d(optimizer.maximize), -1.0, 1.0)
    answers = set(inside.designs_and_cases(np.append(front.ids, best.id))[0].tolist())

    def is_open(run: int) -> bool:
        statuses = {case["status"] for case in inside.cases(run)}
        if "failed" in statuses or "missing" not in statuses:
            return False
        if not best.feasible:
            return True
        # A further case can only make the worst one worse.
        so_far = inside.answer(run)
        is_beaten = (front.fitness * signs <= so_far.fitness * signs).all(axis=1).any()
        has_lost = optimizer.over_cases == "worst" and is_beaten
        return not has_lost and bool((so_far.constraints <= 0).all())

    designs = inside.designs_and_cases(sound)[0].tolist()
    a_run_of = dict(zip(designs, sound.tolist(), strict=True))
    still_open = [design for design in sorted(a_run_of) if is_open(a_run_of[design])]
    kept = answers.union(still_open[-_MOST_OPEN:])
    return {run for run, design in zip(sound.tolist(), designs, strict=True) if design in kept}


def _may_stand_for_a_design(runs: Ints, inside: Internals) -> set[int]:
    """Where values are estimates, any recent design may yet be confirmed. What stands for it is a
    run with nominal values. Of each, this keeps the first and the last run in each case."""
    conditions, rows = inside.conditions, inside.rows_of(runs)
    runs = runs[(conditions.builds_of(rows) == inside.designs_of(runs)).all(axis=1)]
    by_place: dict[tuple[int, int], list[int]] = {}
    for run, design, case in zip(runs.tolist(), *inside.designs_and_cases(runs), strict=True):
        by_place.setdefault((design, case), []).append(run)
    latest = sorted(by_place.values(), key=max)[-_MOST_OPEN * conditions.n_cases :]
    return {run for own in latest for run in (own[0], own[-1])}

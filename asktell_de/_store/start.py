"""The design that a run set out to improve, which is its first `x0`, and what became of it."""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._core import Floats, Internals, Optimizer
from .._shadow import require_evaluators
from .designs import Design, designs_of, failed_design
from .record import Record, design_rows, origin_of


@attrs.frozen
class Start:
    """`record` is its result, from this run or from a warm start, if it has one.

    With conditions that is a `Design`.
    """

    params: dict[str, Any]
    record: Record | None
    feasible: bool = False
    breaks_rules: bool = False
    is_estimate: bool = False  # its values come from seeds, builds or levels

    @property
    def sound(self) -> Record | None:
        """Its result, if that has values to compare with."""
        return None if self.record is None or self.record.failed else self.record

    def is_same_as(self, record: Record) -> bool:
        if isinstance(self.record, Design):
            is_own_run = any(case["id"] == record.id for case in self.record.cases)
            return is_own_run or record.params == self.params
        return self.record is not None and self.record.id == record.id

    @property
    def remark(self) -> str:
        """A sentence on how it fared."""
        if self.record is None and self.breaks_rules:
            return "The start breaks a rule, so it was not run."
        if self.record is None:
            return "The start has no result yet."
        origin = origin_of(self.record)
        if self.record.failed:
            cause = (self.record.error or "it has no value").partition("\n")[0]
            return f"The start ({origin}) failed: {cause}"
        cases = self.record.cases if isinstance(self.record, Design) else []
        missing = sum(case["status"] == "missing" for case in cases)
        if missing and all(value <= 0 for value in self.record.constraints):
            return f"The start ({origin}) has not been run in {missing} of {len(cases)} cases."
        verdict = "feasible" if self.feasible else "not feasible"
        if not self.feasible and self.is_estimate and max(self.record.constraints, default=0) <= 0:
            verdict = "not known to be feasible"
        return f"The start ({origin}) is {verdict}."


def start_of(optimizer: Optimizer, records: Sequence[Record]) -> Start | None:
    """None for a run without `x0`."""
    inside = Internals(optimizer)
    if not (x0 := inside.settings()["x0"]):
        return None
    # It is run as the solver's markers write it. A warm start may have it with all its digits.
    conditions, given = inside.conditions, np.array(x0[:1])
    printed = conditions.design.as_printed(given)
    known = design_rows(records, conditions)
    for design in printed, given:
        if runs := [*itertools.compress(records, (known == design).all(axis=1))]:
            record = _design_of(runs, optimizer)
            margins = inside.rule_margins(conditions.in_every_case(design)[:1])
            feasible = record.feasible and bool((margins <= 0).all())
            return Start(record.params, record, feasible, is_estimate=not conditions.only_cases)
    params = conditions.design.params(printed[0])
    return Start(params, None, breaks_rules=_breaks_formulas(printed, inside))


def _design_of(runs: list[Record], optimizer: Optimizer) -> Record:
    """A design fails with any of its cases, but not with one seed, build or coarse level."""
    failures = [run for run in runs if run.failed]
    sound = [run for run in runs if not run.failed]
    if failures and (Internals(optimizer).conditions.only_cases or not sound):
        return failed_design(failures[0], optimizer, runs)
    return designs_of(sound[:1], optimizer, runs)[0]


def _breaks_formulas(design: Floats, inside: Internals) -> bool:
    """Whether a study's rules bar this design. With a user's own, such an `x0` is an error."""
    if not (text := inside.aids().get("formulas")):
        return False
    require_evaluators()
    from evaluators.studies import Formulas

    rules, runs = Formulas(text), inside.conditions.in_every_case(design)
    return not all(margin <= 0 for row in runs for margin in rules(inside.space.params(row)))


def change_from(start: float, best: float) -> str:
    """As "-12.5%". It is empty where a share means nothing: from zero, or across it."""
    if start == best or start == 0 or (best != 0 and (start < 0) != (best < 0)):
        return ""
    percent = 100 * (best - start) / abs(start)
    return f"{percent:+.3g}%" if abs(percent) < 999.5 else f"{best / start:.3g} times"

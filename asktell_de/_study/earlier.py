"""A warm start: the rows of a CSV file as evaluations of this study."""

import logging
import math
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from evaluators import Outcome
from evaluators.studies import Row

from .._core import (
    Cases,
    CheckpointError,
    Choice,
    Fidelity,
    Integer,
    Seed,
    Space,
    Variable,
    as_designed,
    column_of,
)
from .._store import (
    JOURNAL,
    Record,
    Snapshot,
    Status,
    is_curve,
    own_column,
    read_run,
    same_goal,
    same_inputs,
    stand_in_seed,
    unescape,
)
from .mistakes import InputError, quote
from .objective_table import Scoring
from .rewritten import is_rounded, on_grid, options_named
from .rows import Cells, Incomplete, ResultSheet
from .run_table import fixed_values

_OURS = ("feasible", "status", "started", "seconds", "worker", "error")

logger = logging.getLogger(__name__)


class Evaluation(NamedTuple):
    params: dict[str, Any]
    """With the nominal values that the file has, under the headings of `history.csv`."""
    outcome: Outcome
    file: Path
    ran_with: Mapping[str, Any] | None
    """The fingerprint of the solver that gave this result, if a run folder shows it."""


class Rounding(NamedTuple):
    """How the study's markers round its variables, and the fingerprint of its solver."""

    space: Space
    fingerprint: Mapping[str, Any]


class LeftOut(Exception):
    """Why a row does not fit this study."""


def read_earlier(
    path: Path,
    variables: Mapping[str, Variable],
    scoring: Scoring,
    former: Mapping[str, Any],
    rounding: Rounding | None,
) -> list[Evaluation]:
    """Rows outside the bounds are left out, since a study is often rerun with narrower ones.

    `former` are the values of variables that the file may lack.
    """
    sheet, implied = ResultSheet(path, variables, scoring), {**fixed_values(variables), **former}
    for name, variable in variables.items():
        needs_no_column = isinstance(variable, Seed) or _shows_case(sheet, variable)
        if name in sheet or name in implied or needs_no_column:
            continue
        remedy = "a warm start needs one for every variable; if it is new, give it was = VALUE"
        if isinstance(variable, Cases):
            remedy = "a result is of one case. If all are of the same, name that with was = CASE"
        if isinstance(variable, Fidelity):
            remedy = "a result is of one level. If all are of the same, name that with was = LEVEL"
        raise sheet.missing(name, remedy)
    origin = _Origin(sheet)
    sheet.require_results(origin.curve_names)
    found: list[Evaluation] = []
    left_out: list[str] = []
    unfinished: list[Row] = []
    for row in sheet.rows:
        status = origin.status(row)
        if status in (Status.WAITING, Status.ABANDONED):
            unfinished.append(row)
            continue
        failed = status is Status.FAILED
        cells = {} if failed else sheet.results(row)
        # A row of a history whose results are all curves has no cell that this study reads.
        if not (cells or failed or origin.ran(row)):
            continue
        try:
            params = _params(sheet, row, implied)
            record = origin.record(row, params)
            if rounding:
                params = origin.as_run(row, params, rounding)
            if failed:
                outcome = Outcome(error="it failed in an earlier run")
            else:
                outcome = origin.outcome(row, cells, params, record)
            nominal = _nominal(sheet, row)
            found.append(Evaluation(params | nominal, outcome, path, origin.solver_of(record)))
        except LeftOut as reason:
            left_out.append(f"line {row.line}: {reason}")
    if unfinished:
        message = "%s: %d of its rows are not finished and are left out, the first at line %d: %s"
        first = unfinished[0]
        logger.warning(message, path, len(unfinished), first.line, sheet.status_in_words(first))
    if left_out and all(evaluation.outcome.failed for evaluation in found):
        problem = "and no other row fits this study; is it the right file?"
        raise InputError(path, left_out[0], problem)
    if left_out:
        message = "%s: %d of its results are left out, the first at %s"
        logger.warning(message, path, len(left_out), left_out[0])
    elif not found:
        logger.warning("%s has no results to start from", path)
    return found


def _shows_case(sheet: ResultSheet, variable: Variable) -> bool:
    """Whether the file has all the values of these cases, which then need no name."""
    further = variable.further if isinstance(variable, Cases) else ()
    return bool(further) and all(key in sheet for key in further)


def _params(sheet: ResultSheet, row: Row, implied: Mapping[str, Any]) -> dict[str, Any]:
    params: dict[str, Any] = {}
    further: dict[str, Any] = {}
    for name, variable in sheet.variables.items():
        if name in sheet:
            params[name] = value_in(sheet, row, name, variable)
        elif isinstance(variable, Seed) and name not in implied:
            params[name] = stand_in_seed(sheet.path.name, row.line)
        elif not _shows_case(sheet, variable):
            params[name] = implied[name]
        if isinstance(variable, Cases):
            named = [params[name]] if name in params else variable.options
            params[name] = _case(
                sheet, row, name, {o: variable.values_of(o) for o in named}, implied
            )
            further |= variable.values_of(params[name])
    return params | further


def _nominal(sheet: ResultSheet, row: Row) -> dict[str, float]:
    """A build is an exact result whatever it was built to, so a cell that is no number is no
    reason to leave it out."""
    nominal = {}
    for name, column in sheet.nominal.items():
        number = sheet.number(row, column) if column in sheet else None
        if number is not None and math.isfinite(number):
            variable = column_of(as_designed(sheet.variables[name]))
            value = on_grid(variable, number, sheet.text(row, column))
            nominal[column] = number if value is None else value
    return nominal


def _case(
    sheet: ResultSheet,
    row: Row,
    name: str,
    cases: Mapping[Any, Mapping[str, Any]],
    implied: Mapping[str, Any],
) -> Any:
    """The one of these cases whose values the row has. A run under others is no result of it."""

    def has(key: str, value: Any) -> bool:
        if not (text := sheet.text(row, key)):
            return bool(implied.get(key, value) == value)
        if isinstance(value, str | bool):
            return bool(options_named(Choice([value]), text))
        return sheet.number(row, key) == value or is_rounded(text, value)

    fitting = [case for case, values in cases.items() if all(map(has, values, values.values()))]
    if len(fitting) > 1:
        both = " and ".join(map(quote, fitting[:2]))
        raise sheet.error(row, f"its values fit the cases {both}; add a column {quote(name)}")
    if not fitting:
        which = f"{name} = {quote(*cases)}" if len(cases) == 1 else f"any case of {name}"
        raise LeftOut(f"it was run under other values than {which} has")
    return fitting[0]


def value_in(sheet: ResultSheet, row: Row, name: str, declared: Variable) -> Any:
    """The cell of this column, as a value of the variable."""
    variable, text = column_of(declared), sheet.text(row, name)
    kind = {Cases: "cases", Fidelity: "levels"}.get(type(declared), "choices")
    options = options_named(variable, text) if isinstance(variable, Choice) else []
    if len(options) > 1:
        verbatim = unescape(sheet.verbatim(row, name))
        options = [option for option in options if option == verbatim]
    if len(options) == 1:
        return options[0]
    if not text:
        raise sheet.error(row, f"{name} is blank; each row needs a value for every variable")
    if isinstance(variable, Choice):
        raise LeftOut(f"{name} is {quote(text)}, which is not one of its {kind}")
    number = sheet.number(row, name)
    if number is None or math.isnan(number):
        raise sheet.error(row, f"{name} is {quote(text)}; a variable needs a finite number")
    if isinstance(variable, Integer) and not number.is_integer():
        raise sheet.error(row, f"{name} is {quote(text)}, but it is an integer variable")
    value = on_grid(variable, number, text)
    if not variable.low <= (number if value is None else value) <= variable.high:
        raise LeftOut(f"{name} is {quote(text)}, which is out of its range")
    if value is None:
        raise LeftOut(f"{name} is {quote(text)}, which is not one of its values")
    return int(value) if isinstance(variable, Integer) else value


class _Origin:
    """The run that wrote the file, if one did. Its folder has the curves, and tells whether the
    file's fitness is that of this study's objective."""

    def __init__(self, sheet: ResultSheet) -> None:
        places = {heading.rstrip("_").casefold(): n for n, heading in enumerate(sheet.header)}
        self._sheet, self._is_ours = sheet, places.keys() >= set(_OURS)
        self._error = places.get("error", 0)
        self._warned: set[str] = set()

    @cached_property
    def _run(self) -> Snapshot | None:
        folder = self._sheet.path.parent
        try:
            return read_run(folder) if self._is_ours and (folder / JOURNAL).is_file() else None
        except CheckpointError as error:
            logger.warning("%s is used without its run folder: %s", self._sheet.path, error)
            return None

    @cached_property
    def _records(self) -> dict[str, Record]:
        return {str(record.id): record for record in self._run.result.records} if self._run else {}

    @cached_property
    def curve_names(self) -> set[str]:
        """The outputs that the folder has as curves. The file has only those of one value."""
        names = self._sheet.scoring.objective.outputs
        stored = (record.outputs for record in self._records.values())
        return {name for outputs in stored for name in names if is_curve(outputs.get(name))}

    def status(self, row: Row) -> Status:
        """A failure that came from a warm start itself is only marked as added."""
        if self._is_ours and self._is_added(row) and row.cell(self._error):
            return Status.FAILED
        return self._sheet.status(row)

    def ran(self, row: Row) -> bool:
        return bool(self.curve_names) and self._sheet.text(row, self._sheet.id) in self._records

    def solver_of(self, record: Record | None) -> Mapping[str, Any] | None:
        """A result that the run only took in from a warm start may be any solver's."""
        if self._run is None or record is None or (record.added and record.started is None):
            return None
        return self._run.fingerprint

    def _is_added(self, row: Row) -> bool:
        return self._sheet.text(row, own_column("status", self._sheet.params)) == "added"

    def as_run(self, row: Row, params: dict[str, Any], rounding: Rounding) -> dict[str, Any]:
        """Release 0.1 stored all the digits of a value that a marker rounded for the solver."""
        space, given = rounding.space, rounding.space.rows(params)
        if np.allclose(got := space.as_printed(given, inside=False), given, rtol=1e-9, atol=0):
            return params
        was = self._run.fingerprint if self._run else {}
        if not same_inputs(was, rounding.fingerprint):
            self._warn(
                f"line {row.line} has more digits than the solver's input; it must have run so"
            )
            return params
        if ((got < space.low) | (got > space.high)).any():
            raise LeftOut("the solver was given a value that is out of its range")
        return space.params(got[0])

    def _warn(self, text: str) -> None:
        if (kind := re.sub(r"\d", "", text)) not in self._warned:
            self._warned.add(kind)
            logger.warning("%s: %s", self._sheet.path, text)

    def outcome(
        self, row: Row, cells: Cells, params: Mapping[str, Any], record: Record | None
    ) -> Outcome:
        sheet, stored = self._sheet, record.outputs if record else {}
        curves = {name: stored[name] for name in self.curve_names if name in stored}
        # A cell does not show that its number was a curve, which an expression may count on.
        copies = {
            column
            for name, column in sheet.outputs.items()
            if name in curves and np.array_equal(curves[name], [cells.get(column, math.nan)])
        }
        cells = {column: value for column, value in cells.items() if column not in copies}
        absent = [n for n in sheet.needed if n not in curves and sheet.outputs.get(n) not in cells]
        if absent and self._is_ours:
            cells = self._without_stale(row, cells, absent[0])
        try:
            outcome = sheet.outcome(row, cells, params, curves)
        except Incomplete:
            raise LeftOut("some of its results are blank") from None
        return attrs.evolve(outcome, units=record.units) if record and record.units else outcome

    def record(self, row: Row, params: Mapping[str, Any]) -> Record | None:
        """The row's own record. Rows of other runs may have been pasted in, with the same ids."""
        record = self._records.get(self._sheet.text(row, self._sheet.id))
        for name, was in record.params.items() if record else ():
            now = params.get(name, was)
            if now != was and not (type(was) is float and math.isclose(was, now, rel_tol=1e-4)):
                return None
        return record

    def _without_stale(self, row: Row, cells: Cells, absent: str) -> Cells:
        """The cells, for a row that cannot be scored anew. Its own scores may be of other goals."""
        sheet = self._sheet
        was = self._run.fingerprint.get("objective") if self._run else None
        now = sheet.scoring.objective.fingerprint()
        if was and not same_goal(was, now):
            raise LeftOut(f"it has no {absent}, and its fitness is another objective's")
        # Release 0.1 wrote the rows of a warm start without their outputs.
        if not was and self._is_added(row) and absent in sheet.outputs:
            raise LeftOut(f"it has no {absent}, and its fitness is perhaps another objective's")
        if not was or self._is_added(row):
            self._warn(f"where it has no {absent}, its fitness is taken for this objective's")
        if was and was != now:
            return {column: value for column, value in cells.items() if column not in sheet.limits}
        return cells

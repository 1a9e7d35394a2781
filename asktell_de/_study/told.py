"""The rows that `tell` is given: whose they are, and whether they are new."""

import logging
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from evaluators.studies import Row, readings

from .._core import Choice, column_of
from .._store import Job, Record, Status, record_of
from .mistakes import listing, quote
from .rewritten import first_stranger, is_rounded
from .rows import Cells, ResultSheet

logger = logging.getLogger(__name__)


class _Filled(NamedTuple):
    row: Row
    job: Job
    cells: Cells | None
    """None if the status says that it failed."""


def read_told(
    sheet: ResultSheet, pending: Iterable[Job], known: Iterable[Record]
) -> tuple[list[Record], int]:
    """The new results, and how many rows repeat one that is known."""
    if sheet.id not in sheet:
        raise sheet.missing(sheet.id, "keep that column as ask printed it")
    sheet.require_results()
    waiting = {job.id: job for job in pending}
    before = {record.id: record for record in known}
    jobs = {r.id: Job(r.id, r.x, r.params, r.nominal) for r in before.values()} | waiting
    filled = list(_filled(sheet, jobs, waiting))
    _check_points(sheet, filled, jobs.values())

    new: dict[int, Record] = {}
    unscored = []  # rows whose outputs give the objective no value
    for row, job, cells in filled:
        outcome = sheet.failure(row) if cells is None else sheet.outcome(row, cells, job.params)
        record = record_of(job, len(sheet.limits), outcome)
        if earlier := new.get(job.id) or before.get(job.id):
            _check_repeat(sheet, row, earlier, record, in_this_file=job.id in new)
            continue
        new[job.id] = record
        if record.failed and record.outputs:
            unscored.append((row.line, record.error))
    if unscored:
        message = "%s: %d of its rows count as failed runs, the first at line %d: %s"
        logger.warning(message, sheet.path, len(unscored), *unscored[0])
    return list(new.values()), len(filled) - len(new)


def _filled(sheet: ResultSheet, jobs: dict[int, Job], waiting: Iterable[int]) -> Iterator[_Filled]:
    for row in sheet.rows:
        status = sheet.status(row)
        # A run that was given up counts as failed, or its point would stay outstanding for good.
        cells = sheet.results(row) if status in (Status.SOUND, Status.UNKNOWN) else None
        if status is Status.WAITING or cells == {}:
            if sheet.text(row, sheet.id):
                _id_in(sheet, row)  # or "3 1.5", with the wrong separator, would pass as blank
            continue
        if (number := _id_in(sheet, row)) not in jobs:
            rest = f"those outstanding are {listing(waiting)}" if waiting else "none is outstanding"
            raise sheet.error(row, f"id {number} was never asked in this run; {rest}")
        yield _Filled(row, jobs[number], cells)


def _id_in(sheet: ResultSheet, row: Row) -> int:
    text = sheet.text(row, sheet.id).removeprefix("'")
    if text.isascii() and text.isdecimal() and len(text) < 16:
        return int(text)
    # Of two readings the smaller whole one counts: 3.000 is three, and 1,200 is not 1.2.
    if whole := [n for n in readings(text).values() if n.is_integer() and abs(n) < 2**53]:
        return int(min(whole))
    raise sheet.error(row, f"id is {quote(text)}; it must be a whole number that ask printed")


def _check_points(sheet: ResultSheet, filled: list[_Filled], jobs: Iterable[Job]) -> None:
    """Catches a file of another run, and a sheet in which only some columns were sorted."""
    names = [name for name in sheet.variables if name in sheet]
    filled = [one for one in filled if any(sheet.text(one.row, name) for name in names)]
    for name in names:
        variable = column_of(sheet.variables[name])
        cells = [(sheet.text(row, name), job.params[name]) for row, job, _ in filled]
        known = set() if isinstance(variable, Choice) else {job.params[name] for job in jobs}
        if (n := first_stranger(variable, cells, known)) is not None:
            text, asked = (value if value != "" else '""' for value in cells[n])
            raise sheet.error(
                filled[n].row,
                f"id {filled[n].job.id} was asked with {name} = {asked}, not {text}; is this the "
                "right file and id? To tell it anyway, remove the variables' columns",
            )


def _check_repeat(
    sheet: ResultSheet, row: Row, old: Record, new: Record, in_this_file: bool
) -> None:
    """A result may be told again, but not changed."""
    if not (conflict := _conflict(sheet, row, old, new)):
        return
    source, remedy = "what was told before", "so correct or remove the row"
    if in_this_file:
        source = "a row above"
        remedy += " (a curve goes in one cell: 1.5 2.5 4)"
    problem = f"id {new.id} conflicts with {source}: {conflict}"
    raise sheet.error(row, f"{problem}; a result cannot change, {remedy}")


def _conflict(sheet: ResultSheet, row: Row, old: Record, new: Record) -> str | None:
    """Outputs are compared if both have some, since a formula can magnify their rounding."""
    # By column, the old value and the new.
    pairs: dict[str, tuple[Any, Any]] = {
        sheet.outputs[name]: (old.outputs[name], value)
        for name, value in new.outputs.items()
        if old.outputs.get(name) is not None
    }
    if old.failed != new.failed and (old.failed or not pairs):
        return "one says that it failed, the other not"

    outputs_suffice = all(name in old.outputs and name in new.outputs for name in sheet.needed)
    if not new.failed and not outputs_suffice:
        shares_outputs = bool(pairs)
        columns = [*sheet.goals, *sheet.limits]
        for column, was, now in zip(columns, _scores(old), _scores(new), strict=True):
            if not shares_outputs or sheet.text(row, column):
                pairs[column] = was, now

    for column, (was, now) in pairs.items():
        if np.ndim(was) or np.ndim(now):
            if np.size(was) != np.size(now) or not np.allclose(was, now, rtol=1e-5, atol=0):
                return f"{column} was another curve"
        elif not _is_same(sheet.text(row, column), was, now):
            return f"{column} was {was}, and is {now} here"
    return None


def _scores(record: Record) -> list[float]:
    return [*np.atleast_1d(record.fitness).tolist(), *record.constraints]


def _is_same(text: str, was: Any, now: float) -> bool:
    if not isinstance(was, float):
        return False
    if math.isclose(was, now, rel_tol=1e-9) or is_rounded(text, was):
        return True
    # The rounded copy may have come first.
    return math.isclose(was, now, rel_tol=1e-3) and is_rounded(repr(was), now)

"""`history.csv` and `front.csv`: views of the records for people. A run never reads them back."""

import io
import logging
import re
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from .._core import (
    Conditions,
    Internals,
    Optimizer,
    constraint_columns,
    fitness_columns,
    nominal_column,
    own_column,
    write_atomically,
)
from .arrays import as_shown, is_curve
from .record import Record, Row, fitnesses, param_names

NAME, FRONT_CSV = "history.csv", "front.csv"
OWN_COLUMNS = ("id", "fitness", "feasible", "status", "started", "seconds", "worker", "error")
MAX_OUTPUTS = 1000

_Names = tuple[dict[str, None], dict[str, None]]  # of the outputs, and of the derived values

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_log = logging.getLogger("asktell_de")


def nominal_columns(conditions: Conditions, variables: Sequence[str]) -> dict[str, str]:
    """For each variable that scatters, the heading of the value that the design has."""
    names = conditions.scatter.names if conditions.scatter else ()
    return {name: nominal_column(name, variables) for name in names}


def escape(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def unescape(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and escape(cell[1:]) == cell else cell


class HistoryFile:
    """A row for each record. Curves of several values have no column: they are in the journal.

    With conditions a row is a run, and those of one design have the same number in the column
    `design`. A variable that scatters has its value as built, and a column for the design's.
    A file `of_designs` has a row for each design instead, and no column for its conditions.
    Once a run has been made beside the search, there is a last column, `purpose`.
    """

    def __init__(self, path: Path, optimizer: Optimizer, of_designs: bool = False) -> None:
        conditions = Internals(optimizer).conditions
        self._path, self._design = path, conditions.design.names
        self._variables = self._design if of_designs else param_names(optimizer.variables)
        self._numbers_designs = not conditions.plain and not of_designs
        self._nominal = {} if of_designs else nominal_columns(conditions, self._variables)
        self._numbers: dict[tuple[object, ...], int] = {}
        self._n_objectives = optimizer.n_objectives
        self._n_constraints = optimizer.n_constraints
        self._values: _Names = {}, {}
        self.against_rules: set[Row] = set()  # rules that are code have no column of their own
        self._size = -1  # of the file as we left it
        self._blocked = False
        self._has_purposes = False

    def append(self, records: Sequence[Record]) -> bool:
        """False if the file must be rewritten: someone changed it, or it lacks a column."""
        if self._blocked:
            return True
        if self._values_of(records) != self._values:
            return False
        if not self._has_purposes and any(record.purpose for record in records):
            return False
        try:
            with self._path.open("r+b") as file:
                if file.seek(0, io.SEEK_END) != self._size:
                    return False
                self._size += file.write(as_csv(map(self._row, records)))
        except OSError:
            return False
        return True

    def rewrite(self, records: Sequence[Record]) -> None:
        self._values = {}, {}
        self._values = self._values_of(records)
        self._has_purposes = any(record.purpose for record in records)
        if self._numbers_designs:  # in the order of asking, which the workers have no say in
            self._numbers = {}
            for record in sorted(records, key=lambda record: (record.id < 0, abs(record.id))):
                self._number_of_design(record)
        data = as_csv([self._headings(), *map(self._row, records)])
        try:
            write_atomically(self._path, data)
        except OSError as error:
            # Windows refuses while a spreadsheet has the file open. The journal has everything.
            if not self._blocked:
                _log.warning("cannot update %s for now: %s", self._path, error.strerror)
            self._blocked = True
        else:
            self._size, self._blocked = len(data), False

    @property
    def behind(self) -> bool:
        return self._blocked

    def _values_of(self, records: Sequence[Record]) -> _Names:
        outputs, derived = map(dict, self._values)
        for record in records:
            for names, values in (outputs, record.outputs), (derived, record.derived):
                if len(names) < MAX_OUTPUTS and not values.keys() <= names.keys():
                    names.update((n, None) for n, v in values.items() if not is_curve(as_shown(v)))
        return outputs, derived

    def _number_of_design(self, record: Record) -> int:
        design = tuple(record.nominal.get(name, record.params[name]) for name in self._design)
        return self._numbers.setdefault(design, len(self._numbers))

    def _headings(self) -> list[object]:
        variables = self._variables
        first, _, feasible, *last = (own_column(name, variables) for name in OWN_COLUMNS)
        headings = [first, *variables, *self._nominal.values()]
        headings += [*fitness_columns(self._n_objectives, variables), feasible]
        headings += constraint_columns(self._n_constraints, variables)
        reserved = [*last, own_column("fitness", variables)]
        for name in (*self._values[0], *self._values[1]):
            headings.append(own_column(name, headings + reserved))
        if self._numbers_designs:
            headings.insert(1, own_column("design", headings))
        return [*headings, *last, *[own_column("purpose", headings)] * self._has_purposes]

    def _row(self, record: Record) -> list[object]:
        started = record.started and time.strftime(
            "%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.started)
        )
        is_borrowed = record.added and not record.purpose
        outputs, derived = self._values
        values = (*map(record.outputs.get, outputs), *map(record.derived.get, derived))
        return [
            record.id,
            *([self._number_of_design(record)] if self._numbers_designs else []),
            *(record.params[name] for name in self._variables),
            *map(record.nominal.get, self._nominal),
            *(fitnesses(record) or [None] * self._n_objectives),
            record.feasible and record.x not in self.against_rules,
            *(record.constraints or [None] * self._n_constraints),
            *(None if is_curve(value) else value for value in map(as_shown, values)),
            "added" if is_borrowed else "failed" if record.failed else "ok",
            started,
            record.seconds,
            record.worker,
            # One line a row, for `wc`, `tail` and `sort`; the journal has the whole text.
            record.error and " ".join(record.error.replace("\0", "").split())[:500],
            *[record.purpose] * self._has_purposes,
        ]


def as_csv(rows: Iterable[list[object]]) -> bytes:
    lines = (",".join(map(_cell, row)) + "\n" for row in rows)
    return "".join(lines).encode(errors="backslashreplace")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = escape(value)
    # By hand, since `csv` can leave a carriage return unquoted where lines end in a line feed.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

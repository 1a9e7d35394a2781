"""A CSV file of named columns as spreadsheets and programs save it, such as results or designs."""

import contextlib
import itertools
import logging
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from pathlib import Path

from evaluators.studies import (
    MAX_TITLE_ROWS,
    Numerals,
    Row,
    Search,
    Source,
    Unreadable,
    account_for_records,
    cells,
    factor_between,
    fold,
    read_list,
    readings,
    tables,
    tidy,
    times,
    unit_in,
)

from .decoding import blaming, read_table_text
from .mistakes import InputError, closest, listing, quote, without_prefix

_NAME = re.compile(r"(?i)(?!(?:units?|einheit(?:en)?|n/?a)\W*$)\w")

logger = logging.getLogger(__name__)


class Sheet:
    """The rows under the header, which is the first row that names the most of `columns`.

    Args:
        columns: The names to look for. Without any, the header is the first row that has the
            usual count of cells, and each of its titles is a column.
        words: The columns that hold text, each with the words that it is known to have. If none
            are known of the first column, it may hold any, even "max".
        counter: A column of whole numbers.
        units: The columns that have a declared unit, to which the file's is converted.
    """

    def __init__(
        self,
        path: Path,
        columns: Collection[str] = (),
        words: Mapping[str, Collection[str]] | None = None,
        counter: str = "",
        units: Mapping[str, str] | None = None,
    ) -> None:
        self.path, self._words, self._units = path, words or {}, units or {}
        known = list(itertools.chain(*self._words.values()))
        text = read_table_text(path, [*columns, *known], None, "save the one with results as CSV")
        with blaming(path):
            table = next(tables([text], Search(source=Source.RECORDS, names=list(columns))), None)
            if table is None or (header := table.titles) is None:
                cause = "no header row" if text.strip() else "the file is empty"
                remedy = f"one of the first {MAX_TITLE_ROWS} rows must name the columns"
                raise Unreadable(
                    f"{cause}; {remedy}" + f", from: {listing(columns)}" * bool(columns)
                )
            self._table, self.header = table, header.cells
            self._index = self._match(header, columns or list(filter(None, header.cells)))
            if not columns and not header.cell(0):  # pandas leaves the names' column unheaded
                self._index[""] = 0
            numeric = [i for column, i in self._index.items() if column not in self._words]
            has_names = not columns or any(self._index.get(c) == 0 for c in self._words)
            texts = {tidy(word).casefold() for word in known} | ({""} if has_names else set())
            if not columns:  # a row with a name is no row of units, even if it has no number
                texts |= {r.cell(0).casefold() for r in table.rows() if _NAME.match(r.cell(0))}
            account_for_records(table, numeric, texts)
            self.rows = list(table.rows())
            self._shift = self._could_shift(counter) and table.has_row_names(header.width, numeric)
            table.check_surplus(len(header.cells) + self._shift)
            if self._shift:
                self.rows = [Row(r.line, r.cells[1:], r.width - 1, r.text) for r in self.rows]
            self._factors = {name: self._factor(name) for name in self._units if name in self}
        for row in self.rows:
            self._check_width(row, header)
        for note in table.notes:
            logger.warning("%s: %s", path, note)
        self._numerals = Numerals(table)

    @property
    def separator(self) -> str:
        return self._table.layout.separator

    @property
    def columns(self) -> list[str]:
        """Those that were found, from left to right."""
        return sorted(self._index, key=self._index.__getitem__)

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(self.path, f"line {row.line}", problem)

    def __contains__(self, column: str) -> bool:
        return column in self._index

    def missing(self, column: str, remedy: str) -> InputError:
        unused = (name for i, name in enumerate(self.header) if i not in self._index.values())
        if meant := closest(column, unused):
            remedy = f"is {quote(meant)} meant? Then rename it"
        found = listing(quote(name) for name in self.header)
        return InputError(self.path, "", f"no column {quote(column)} among {found}; {remedy}")

    def text(self, row: Row, column: str) -> str:
        return row.cell(self._index[column]) if column in self._index else ""

    def verbatim(self, row: Row, column: str) -> str:
        """The cell with the spaces around it."""
        if (separator := self._table.layout.separator) == " ":
            return self.text(row, column)
        index = self._index[column] + self._shift
        return "".join(cells(row.text, separator, verbatim=True)[index : index + 1])

    def number(self, row: Row, column: str) -> float | None:
        """The cell's number: None if it is blank, and NaN if it marks a failure."""
        if not (text := self.text(row, column).removeprefix("'")):
            return None
        try:
            value = self._numerals.number(text, self._index[column] + self._shift)
        except Unreadable as problem:
            raise self.error(row, f"{column} is {quote(text)}, {problem}") from None
        if value is None:
            remedy = without_prefix(text) or "write a plain one"
            if self._may_mark_failure(column):
                remedy += " (or, as the result of a run that failed, nan)"
            raise self.error(row, f"{column} is {quote(text)}, which is not a number; {remedy}")
        return self._converted(value, column)

    def _may_mark_failure(self, column: str) -> bool:
        return False

    def _converted(self, value: float, column: str) -> float:
        factor = self._factors.get(column, Fraction(1))
        return value if factor == 1 else times(value, factor)

    def has_lists(self, column: str) -> bool:
        """Whether a cell of this column is plainly several numbers."""
        for row in self.rows:
            text = self.text(row, column)
            if text.startswith("["):
                return True
            if re.search(r"[\s,;]", text) and not readings(text):
                with contextlib.suppress(ValueError):
                    return len(read_list(text)) > 1
        return False

    def numbers(self, row: Row, column: str) -> list[float] | None:
        """A cell that holds a curve, or None if it is blank."""
        if not (text := self.text(row, column).removeprefix("'")):
            return None
        remedy = 'write a curve in one cell, as 1.5 2.5 4 or "[1.5, 2.5, 4]"'
        if re.fullmatch(r"[-+]?\d+,\d+", text):
            raise self.error(row, f"{column} is {quote(text)}, one number or two; {remedy}")
        try:
            return [self._converted(value, column) for value in read_list(text)]
        except ValueError as error:
            problem = f"{column} has {quote(error.args[0])}, which is not a number; {remedy}"
            raise self.error(row, problem) from None

    def _match(self, header: Row, columns: Collection[str]) -> dict[str, int]:
        """Each column's place. Letter case counts only where it tells two apart, as r and R."""
        by_folded: dict[str, list[int]] = {}
        for i, cell in enumerate(header.cells):
            by_folded.setdefault(fold(cell), []).append(i)
        index: dict[str, int] = {}
        for column in columns:
            alike = by_folded.get(fold(column), [])
            if not alike and column in self._units:  # mass [g]
                bare = (re.sub(r"\s*[(\[].*[)\]]$", "", cell[:200]) for cell in header.cells)
                alike = [i for i, title in enumerate(bare) if fold(title) == fold(column)]
            places = [i for i in alike if header.cells[i] == column]
            places = places or [i for i in alike if header.cells[i] not in columns]
            if len(places) > 1 or (places and places[0] in index.values()):
                problem = f"it is unclear which column is {quote(column)}; give just one that name"
                raise self.error(header, problem)
            if places:
                index[column] = places[0]
        return index

    def _factor(self, column: str) -> Fraction:
        """From the unit that the column's title or a row of units gives, to the declared one."""
        index, wanted, stated = self._index[column], self._units[column], ""
        if fold(self.header[index]) != fold(column):
            stated = unit_in(self.header[index], wanted)
        if units := self._table.units:
            stated = units.cell(index + self._shift).strip("()[]- ") or stated
        try:
            return factor_between(stated, wanted) if stated else Fraction(1)
        except Unreadable as problem:
            raise Unreadable(f"in the column {column}, {problem}") from None

    def _could_shift(self, counter: str) -> bool:
        if counter not in self:
            return True
        moved = (row.cell(self._index[counter] + 1) for row in self.rows)
        return all(any(n.is_integer() for n in readings(cell).values()) for cell in moved)

    def _check_width(self, row: Row, header: Row) -> None:
        separator = self._table.layout.separator
        is_open = (cell.startswith("[") and "]" not in cell for cell in row.cells)
        if len(row.cells) > len(header.cells) and any(is_open):
            remedy = 'put quotes around a curve, as in "[1.5, 2.5, 4]"'
            raise self.error(row, f"a list runs over several cells; {remedy}")
        if len(row.cells) == 1 and any(d in row.cells[0] for d in ",;\t" if d != separator):
            problem = f"the cells are not separated by {separator!r}, as the header's are"
            raise self.error(row, f"{problem}; use one separator throughout")
        if separator == " " and 1 < len(row.cells) < len(header.cells):
            self._check_gap(row, header)

    def _check_gap(self, row: Row, header: Row) -> None:
        """Between spaces an empty cell is not seen, and those after it would move to the left."""
        line, heading = row.text.rstrip(), header.text
        words, headings = (list(re.finditer(r"[^\s#]+", text)) for text in (line, heading))
        under_its_heading = (
            cell.start() < above.end() and above.start() < cell.end()
            for cell, above in zip(words, headings, strict=False)
        )
        aligned = re.search(r"\S\s\s+\S", heading) and all(under_its_heading)
        if re.search(r"\S\s\s+\S", line) and not aligned:
            problem = f"{len(row.cells)} cells under a header of {len(header.cells)}"
            remedy = 'write "" for an empty one, or put commas between the cells'
            raise self.error(row, f"{problem}, and spaces do not show which is missing; {remedy}")

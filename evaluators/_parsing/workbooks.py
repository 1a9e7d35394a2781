"""A sheet of an Excel workbook as text, so that it is read like any other table."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .._errors import suggest
from .numbers import Unreadable, is_number
from .titles import places_of

SUFFIXES = (".xlsx", ".xlsm")
MAX_UNPACKED_BYTES = 100 * 2**20


class NoSheet(Unreadable):
    """The workbook has several sheets, and none was named."""


def sheet_text(path: Path, sheet: str | int | None, titles: Collection[str]) -> str:
    """The sheet with tabs between its cells, and each row on the line of its own number.

    `sheet` is a name or a number from 1. It may be left out if only one sheet has numbers, or
    one has more of the `titles` than any other.
    """
    try:
        import openpyxl
    except ImportError:
        remedy = 'pip install ".[excel]" in a clone of asktell-de, or save the sheet as CSV'
        raise Unreadable(f"reading a workbook needs openpyxl; {remedy}") from None
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist() if ".xml" in entry.filename)
        if size > MAX_UNPACKED_BYTES:
            limit = f"the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
            raise Unreadable(f"unpacked, it is larger than {limit}; save the sheet as CSV")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return _text(_chosen(book.worksheets, sheet, titles))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        remedy = "if it is damaged or has a password, save it again"
        raise Unreadable(f"it cannot be opened as a workbook ({error}); {remedy}") from None


def _chosen(sheets: list[Any], wanted: str | int | None, titles: Collection[str]) -> Any:
    names = [sheet.title for sheet in sheets]
    if isinstance(wanted, int):
        if wanted > len(sheets):
            raise Unreadable(f"there is no sheet {wanted}: it has {len(sheets)}")
        return sheets[wanted - 1]
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == wanted.strip().casefold():
                return sheet
        raise Unreadable(f"there is no sheet {wanted!r}; {suggest(wanted, names)}")
    merits = [_merit(sheet, titles) for sheet in sheets]
    best = [sheet for sheet, merit in zip(sheets, merits, strict=True) if merit == max(merits)]
    if not best or not any(max(merits)):
        raise Unreadable("the workbook is empty")
    if len(best) > 1:
        raise NoSheet(f"it has the sheets {', '.join(repr(sheet.title) for sheet in best[:20])}")
    return best[0]


def _merit(sheet: Any, titles: Collection[str]) -> tuple[bool, int, bool]:
    """Whether its top has numbers, how many of the titles, and anything at all."""
    top = {_cell(value) for row in itertools.islice(_rows(sheet), 200) for value in row} - {""}
    words = [cell for cell in top if not is_number(cell)]
    return len(words) < len(top), sum(bool(places_of(t, words)) for t in titles), bool(top)


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the rows short.
    return sheet.iter_rows(values_only=True)


def _text(sheet: Any) -> str:
    rows = [[_cell(value) for value in row] for row in _rows(sheet)]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    width = max(map(len, rows), default=0)
    return "".join("\t".join(row + [""] * (width - len(row))) + "\n" for row in rows)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # A further zero leaves no doubt that the point in 1.234 is decimal.
        text = repr(value)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text

"""The reader of a column of a table."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from .._attempt import log
from .._parsing.columns import locate, read_column
from .._parsing.finder import tables
from .._parsing.lines import is_comment
from .._parsing.numbers import MAX_POINTS, BadLine, Unreadable
from .._parsing.quantities import Uniform
from .._parsing.scanning import blocks_of
from .._parsing.search import Search
from .._parsing.tables import Source, Table
from .reader import Reader, Reading

_MOST_ACCOUNTS = 5


@functools.lru_cache(maxsize=100)
def _warn_once(message: str) -> None:
    log.warning("%s", message)


@attrs.frozen(kw_only=True)
class Column(Reader):
    """A column of the last table that has it, by its heading or its number."""

    column: int | str
    after: str = ""
    until: str = ""
    skip: re.Pattern[str] | None = None
    wrap: int = 0
    time_format: str = ""

    def read(self, path: Path) -> Reading:
        curves, units = list[np.ndarray](), Uniform()
        first, account, length = "", list[str](), 0
        for table in self._tables(path) if self.every else self._last(path):
            if not table.height:
                line = table.above[0]
                raise BadLine("there are no rows of numbers below it", line.text, line.number)
            column = locate(table, [self.column])[self.column]
            curve = read_column(table, column, self.notation, self.time_format)
            try:
                units.note(curve.unit)
            except Unreadable as problem:
                raise table.row(0).refusal(problem) from None
            if (length := length + table.height) > MAX_POINTS:
                raise Unreadable(f"it has more values than the limit of {MAX_POINTS:,}")
            for note in table.notes:
                _warn_once(f"{path.name}: {note}")
            curves.append(curve.values)
            first = first or table.row(0).text
            account += table.account() if len(curves) <= _MOST_ACCOUNTS else []
        if not curves:
            named = f"the heading {self.column!r}" if isinstance(self.column, str) else "numbers"
            below = f" below {self.after!r}" if self.after else ""
            raise Unreadable(f"there is no table with {named}{below}")
        if len(curves) > _MOST_ACCOUNTS:
            account.append(f"and {len(curves) - _MOST_ACCOUNTS:,} more tables")
        return Reading(np.concatenate(curves), first, units.unit, tuple(account))

    def count(self, path: Path) -> int:
        return sum(1 for _ in self._tables(path))

    def _last(self, path: Path) -> list[Table]:
        last: list[Table] = []
        for table in self._tables(path):
            if self.clue or not last:
                last = [table]
            # With nothing to go by, "elapsed time 0.5 1.2" does not displace a table of numbers.
            elif not table.layout.is_labelled or last[0].layout.is_labelled:
                self._doubt_appendix(last[0], table)
                last = [table]
        return last

    def _doubt_appendix(self, earlier: Table, table: Table) -> None:
        """Numbers that trail a table may be no table of their own, as in a Touchstone file."""
        first = table.row(0)
        if earlier.layout.width < abs(int(self.column)) or earlier.height < 2:
            return
        is_adjacent = earlier.last_line + len(table.above) + 1 == first.line
        is_attached = is_adjacent and all(is_comment(line.text) for line in table.above)
        is_narrower = table.layout.width < earlier.layout.width
        is_stray = table.height == 1 and table.headings.header() is None
        if (is_attached and is_narrower) or (
            is_stray and table.layout.width != earlier.layout.width
        ):
            problem = (
                f"a block of {table.layout.width} columns follows the table of "
                f"{earlier.layout.width} that begins on line {earlier.row(0).line}"
            )
            remedy = "give the output `after`, with text above the one that is meant"
            table.flaw = first.refusal(f"{problem}; {remedy}")

    def _tables(self, path: Path) -> Iterator[Table]:
        is_named = isinstance(self.column, str)
        search = Search(
            source=Source.LOG,
            names=[str(self.column)] if is_named else [],
            least_width=0 if is_named else abs(int(self.column)),
            decimal=self.decimal,
            thousands=self.thousands,
            wrap=self.wrap,
            after=self.after,
            until=self.until,
            skip=self.skip,
            every=self.every,
        )
        seen: set[str] = set()
        for table in tables(blocks_of(path), search):
            if self.after and not table.is_below_after:
                continue
            if table.height:
                seen.update(line.text for line in table.above[-12:])
            if table.height or not is_named or table.above[0].text in seen:
                yield table
            if (
                self.until
                and not self.clue
                and table.ended_by
                and self.until in table.ended_by.text
            ):
                return

    @property
    def is_curve(self) -> bool:
        return True

    @property
    def clue(self) -> str:
        return self.column if isinstance(self.column, str) else self.after

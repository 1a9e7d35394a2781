"""A file of records, which has a header that is known by its names, and no shape to go by."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from . import interruptions
from .feed import Feed
from .fields import fold
from .lines import Cursor, Line, is_comment, is_ruler
from .numbers import BadLine, is_number
from .rows import SEPARATORS, Layout, title_cells
from .search import MAX_TITLE_ROWS, Search
from .tables import Passed, Row, Source, Table

_RULE = re.compile(r"[-=+:|\s]{4,}|```\w*\s*")


class RecordsFinder:
    """`separator` is the one that the file declares, if it does."""

    def __init__(self, cursor: Cursor, search: Search, separator: str | None) -> None:
        self._cursor, self._search, self._feed = cursor, search, Feed(cursor, search)
        self._separator = separator

    def tables(self) -> Iterator[Table]:
        if (found := self._header()) is None:
            return
        header, layout = found
        table = Table([], layout, Source.RECORDS)
        titles = Row.of(header, _titles(header.text, layout))
        while (line := next(self._feed.coming(layout))).number < header.number:
            cells = Row.of(line, layout.split(line.text)).cells
            if len(cells) > 1 and all(map(is_number, cells)) and not table.notes:
                table.notes.append(
                    f"line {line.number} is above the header, and is left out as a title"
                )
            self._cursor.move_past(line)
        table.above.append(header)
        table.titles = titles
        self._cursor.move_past(header)
        for line in self._feed.coming(layout):
            row = Row.of(line, layout.split(line.text))
            if Row.of(line, _titles(line.text, layout)).cells == titles.cells:
                table.passed.append(Passed(interruptions.HEADING, line))  # Files were joined.
            elif row.cells and not _RULE.fullmatch(line.text):
                table.add(row, line.number + line.height - 1)
        yield table

    def _header(self) -> tuple[Line, Layout] | None:
        """The first of the top lines that names the most columns, and its separator."""
        wanted = {fold(name) for name in self._search.names}
        top = (line for line in self._cursor.ahead() if not is_ruler(line.text))
        if not wanted:
            return self._header_by_width(list(itertools.islice(top, MAX_TITLE_ROWS)))
        best, most = None, (False, 0)
        for position, line in enumerate(itertools.islice(top, 100 * MAX_TITLE_ROWS)):
            if position >= MAX_TITLE_ROWS and most[1] > 1:
                break
            for separator in self._separator or f",{SEPARATORS} ":
                layout = Layout(separator, None, is_log=False)
                titles = _titles(line.text[:100_000], layout)
                named = len(wanted.intersection(fold(t) for t in titles if len(t) < 1000))
                if position >= MAX_TITLE_ROWS and named > 1:
                    problem = f"the header is past the limit of {MAX_TITLE_ROWS} rows from the top"
                    raise BadLine(f"{problem}; remove some title rows", line.text, line.number)
                # Split at spaces, a title such as "fitness by id" would look like a header.
                score = (named > 1 and separator != " ", named)
                if position < MAX_TITLE_ROWS and score > most:
                    best, most = (line, layout), score
        if best is None:
            return None
        whole = (
            line
            for line in self._feed.coming(best[1])
            if line.number + line.height > best[0].number
        )
        return next(whole), best[1]

    def _header_by_width(self, top: Sequence[Line]) -> tuple[Line, Layout] | None:
        """With no names to go by: the first line that has as many titles as most have cells."""
        top = [line for line in top if not is_comment(line.text)]
        best, most = None, (False, 0)
        for separator in self._separator or f"{SEPARATORS} ":
            layout = Layout(separator, None, is_log=False)
            rows = [Row.of(line, _titles(line.text, layout)) for line in top]
            for width, count in Counter(row.width for row in rows if row.width > 1).most_common(1):
                full = (x for x, row in zip(top, rows, strict=True) if row.width == width)
                header = next((x for x in full if all(_titles(x.text, layout)[1:2])), None)
                if header and (score := (separator != " " and 2 * count > len(top), count)) > most:
                    best, most = (header, layout), score
        return best


def _titles(text: str, layout: Layout) -> list[str]:
    if layout.separator != " ":
        is_bracketed = re.search(r"[(\[]", text) and not is_comment(text)
        return title_cells(text, layout.separator) if is_bracketed else layout.split(text)
    titles = layout.split(text)
    return titles[1:] if titles[:1] == ["#"] else titles  # as numpy.savetxt writes it

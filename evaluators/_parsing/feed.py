"""The lines that lie ahead of the finder, with those joined that make one row."""

import itertools
import re
from collections.abc import Iterator, Sequence

from .lines import Cursor, Line
from .numbers import BadLine
from .rows import Layout
from .search import Search
from .tables import Source


class Feed:
    def __init__(self, cursor: Cursor, search: Search) -> None:
        self._cursor, self._search = cursor, search
        self._is_log = search.source is Source.LOG

    def coming(self, layout: Layout) -> Iterator[Line]:
        """The coming lines, with those joined that make one row."""
        lines = self._cursor.ahead()
        for line in lines:
            if layout.separator and _is_open(line.text, layout.separator):
                yield self._closed(line, lines, layout.separator)
            elif self._search.wrap > 1 and any(layout.values_in(line.text)[:1]):
                parts = [line, *itertools.islice(lines, self._search.wrap - 1)]
                yield joined(parts, layout.separator)
            else:
                yield line

    def _closed(self, line: Line, lines: Iterator[Line], separator: str) -> Line:
        """The row whose quoted cell goes on in the next lines."""
        texts = [line.text]
        for more in itertools.islice(lines, 20 if self._is_log else None):
            texts.append(more.text)
            if '"' in more.text and not _is_open(f'"{more.text}', separator):
                return Line(line.number, "\n".join(texts), more.end, len(texts))
        raise BadLine("a quote is not closed; look for a stray one", line.text, line.number)

    def is_skipped(self, line: Line) -> bool:
        return self._search.skip is not None and self._search.skip.search(line.text) is not None

    def is_end(self, line: Line) -> bool:
        return bool(self._search.until) and self._search.until in line.text


def _is_open(text: str, separator: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    if '"' not in text:
        return False
    mark = re.escape(separator)
    cell = rf' *+(?:"(?:[^"]|"")*+"[^{mark}]*+|(?!")[^{mark}]*+)'
    return re.fullmatch(rf'(?:{cell}{mark})*+ *+"(?:[^"]|"")*+', text) is not None


def joined(lines: Sequence[Line], separator: str) -> Line:
    text = (separator or " ").join(line.text.rstrip().removesuffix(separator) for line in lines)
    return Line(lines[0].number, text, lines[-1].end, len(lines))

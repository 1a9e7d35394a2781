"""The lines above a table: which title stands over which column, and what unit it gives."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from .fields import fold
from .lines import Line, is_comment, is_message
from .numbers import BadLine, is_number
from .rows import Layout, is_value, title_cells
from .titles import (
    LEAD,
    NO_UNIT,
    PROSE,
    WIDE,
    Title,
    blanks_at_end,
    gives_units,
    is_format_row,
    is_sentence,
    places_of,
    splittings,
    unit_in,
)
from .units import is_unit, normal_unit

_MOST_LINES = 6
"""Of one heading: groups, names, units and a few remarks."""
_MOST_COMMENTS = 30


class Place(NamedTuple):
    """Where a name was found."""

    column: int
    line: Line
    titles: list[str]


@attrs.frozen
class Headings:
    """`above` are the lines above the table that are not blank, and `rows` a few of its rows."""

    above: Sequence[Line]
    layout: Layout
    rows: Sequence[str]

    @property
    def lines(self) -> list[Line]:
        """Those that may be part of the heading, from the nearest upwards."""
        lines: list[Line] = []
        for line in reversed(self.above[-_MOST_COMMENTS - _MOST_LINES :]):
            if sum(not is_comment(other.text) for other in lines) == _MOST_LINES:
                break
            if not is_message(line.text):
                lines.append(line)
        return lines

    def _ways(self, line: Line) -> list[list[Title]]:
        ways = splittings(line.text, self.layout.separator)
        return sorted(ways, key=lambda way: len(way) != self._width(way))

    def _width(self, way: Sequence[Title]) -> int:
        """The count of cells in a row, without empty ones beyond these titles."""
        row = self.layout.split(self.rows[0]) if self.layout.separator else []
        return max(len(row) - blanks_at_end(row), min(len(way), len(row))) or self.layout.width

    def _is_separated(self, line: Line) -> bool:
        separator = self.layout.separator
        return bool(separator) and len(title_cells(line.text, separator)) > 1

    def _is_full(self, line: Line) -> bool:
        way = self._ways(line)[0]
        return len(way) == self._width(way)

    def _names_columns(self, line: Line) -> bool:
        titles = [title.text for title in self._ways(line)[0]]
        is_plain = not any(map(is_number, titles)) and not is_format_row(titles)
        is_prose = (
            not self._is_separated(line) and is_sentence(line.text) and not LEAD.match(line.text)
        )
        return self._is_full(line) and is_plain and not is_prose

    def header(self) -> Place | None:
        """The line that names the columns, as far as that shows without a name to look for."""
        full = [line for line in self.lines[:_MOST_LINES] if self._names_columns(line)]
        named = [line for line in full if not gives_units(self._titles(line))] or full[-1:]
        for line in named or [line for line in self.lines[:1] if self._is_separated(line)]:
            return Place(0, line, self._titles(line))
        return None

    def name_lines(self) -> int:
        """How many lines directly above the rows each have a new name for every column."""
        lines, seen = self.lines, list[str]()
        for count, line in enumerate(lines):
            titles = self._titles(line)
            is_adjacent = line.number == lines[0].number - count
            is_new = len({*seen, *titles}) == len(seen) + len(titles)
            are_names = self._names_columns(line) and (count > 0 or not gives_units(titles))
            if not (is_adjacent and is_new and are_names) or "=" in line.text:
                return count
            seen += titles
        return len(lines)

    def _titles(self, line: Line) -> list[str]:
        return [title.text for title in self._ways(line)[0]]

    def find(self, name: str) -> Place | None:
        """The column with that title. Raises `BadLine` if it is unsure which that is."""
        lines = self.lines
        for depth, line in enumerate(lines):
            for way in self._ways(line):
                titles = [title.text for title in way]
                if found := places_of(name, titles, loosely=not self.layout.is_log):
                    if self._is_foreign(line, lines[:depth]):
                        break
                    if len(found) > 1:
                        numbers = ", ".join(f"{i + 1} ({titles[i]})" for i in found[:20])
                        problem = f"{name!r} fits the columns {numbers}; give the number of one"
                        raise BadLine(problem, line.text, line.number)
                    return Place(self._column(name, line, way, found[0]), line, titles)
        return self._find_stacked(name)

    def _is_foreign(self, line: Line, below: Sequence[Line]) -> bool:
        """Whether it is a title or a setting that only happens to have the word."""
        titles = self._titles(line)
        is_row = [is_number(title) for title in titles] == self.layout.shape
        if is_row and titles != [str(number) for number in range(len(titles))]:
            return True  # column = "2" must not find a measured 2.
        names = [x for x in below if self._names_columns(x) and not gives_units(self._titles(x))]
        names = [other for other in names if is_comment(line.text) or not is_comment(other.text)]
        if self._is_separated(line):
            is_setting = not self._is_full(line) or any(map(is_value, self._titles(line)))
            return bool(names) and (is_setting or names[-1].number > line.number + 1)
        is_spread = re.search(r"\S\s\s+\S|\t|^\s{4,}\S+\s*$", line.text) is not None
        if self._is_full(line):
            is_apart = any(re.search(r"\S\s\s+\S|\t", other.text) for other in names)
            return bool(names) and (is_sentence(line.text) or (is_apart and not is_spread))
        # The lines of one heading follow each other, with a ruler between them at most.
        is_detached = bool(names) and below[-1].number > line.number + 2
        if is_detached or re.search(r"[:=]\s*[-+]?\.?\d", line.text):
            return True
        return not is_spread and bool(names or PROSE.search(line.text) or self.layout.separator)

    def _column(self, name: str, line: Line, way: list[Title], index: int) -> int:
        if self._is_separated(line):
            return index
        is_full = len(way) == self.layout.width
        under = self._under(way[index], line)
        if self._is_proven_aligned(line) and under and index not in under[1:]:
            if len(under) == 1:
                return under[0]
            is_full = is_full and under[0] == index
        elif (aligned := self._aligned_column(name, line)) is not None:
            if aligned == index or not is_full:
                return aligned
            is_full = False
        # The titles up to this one stand where they are counted, as in Fluent's residuals.
        in_place = (self._under(title, line) == [i] for i, title in enumerate(way[: index + 1]))
        if len(way) < self.layout.width and "  " in line.text.strip() and all(in_place):
            return index
        if len(way) == self.layout.width - 1 and self._has_quoted_row_names(line):
            return index + 1
        if index < self.layout.width < len(way) and self._has_notes(len(way)):
            return index
        # OpenFOAM's titles stand for several columns each, but the first is the time alone.
        if is_full or (index == 0 and is_comment(line.text) and fold(name) == "time"):
            return index
        counts = f"there are {len(way)} headings over rows of {self.layout.width} fields"
        if len(way) == self.layout.width:
            counts = f"{name!r} does not stand over column {index + 1}, where it is counted"
        elif len(way) % self.layout.width == 0:
            counts += f" (if a row takes several lines, add wrap = {len(way) // self.layout.width})"
        raise BadLine(f"{counts}; give the column's number", line.text, line.number)

    def _has_quoted_row_names(self, line: Line) -> bool:
        """R gives its row names no title. It quotes titles and names, and never numbers."""
        is_named = all(re.match(r'"[^"]*" .*(?<= )[-+]?\d', row) for row in self.rows)
        return is_named and line.text.startswith('"')

    def _has_notes(self, width: int) -> bool:
        """Whether the last titles are those of words that only some rows have."""
        values = (self.layout.values_in(row) for row in self.rows)
        return self.layout.shape + [False] * (width - self.layout.width) in values

    def _under(self, title: Title, line: Line) -> list[int]:
        if "\t" in line.text or self.layout.separator:
            return []
        spans = _spans(tuple(self.rows), self.layout.width)
        return [
            i for i, (start, end) in enumerate(spans) if start < title.end and title.start < end
        ]

    def _alignments(self, line: Line) -> Iterator[dict[int, str]]:
        """Each way in which every title stands over a column of its own."""
        for way in self._ways(line) if self.layout.width <= 200 else ():
            under = [self._under(title, line) for title in way]
            if all(len(one) == 1 for one in under) and len({one[0] for one in under}) == len(way):
                yield {one[0]: title.text for one, title in zip(under, way, strict=True)}

    def _is_proven_aligned(self, line: Line) -> bool:
        """Whether another line of the heading has a title exactly over each column."""
        others = [other for other in self.lines if 0 < abs(other.number - line.number) <= 2]
        ways = (way for x in others if self._names_columns(x) for way in self._alignments(x))
        if "  " not in line.text or not any(len(way) == self.layout.width for way in ways):
            return False
        under = [self._under(Title(m[0], *m.span()), line) for m in WIDE.finditer(line.text)]
        return not any(one and one == other for one, other in itertools.pairwise(under))

    def _aligned_column(self, name: str, line: Line) -> int | None:
        """The column under the name, in a heading that lacks only a title for the first."""
        for titles in self._alignments(line) if "  " in line.text else ():
            found = places_of(name, list(titles.values()))
            if found and list(titles) == list(range(1, self.layout.width)):
                return found[0] + 1
        return None

    def _by_column(self, line: Line) -> dict[int, str]:
        way = self._ways(line)[0]
        aligned = next(self._alignments(line), {}) if "  " in line.text else {}
        if self._is_separated(line) or (len(way) == self.layout.width and not aligned):
            return dict(enumerate(title.text for title in way))
        if aligned and (len(way) != self.layout.width or self._is_proven_aligned(line)):
            return aligned
        return dict(enumerate(title.text for title in way)) if self._is_full(line) else {}

    def _find_stacked(self, name: str) -> Place | None:
        """A name whose words stand one above the other."""
        for lower, upper in itertools.pairwise(self.lines[:3] if " " in name else []):
            top, bottom = self._by_column(upper), self._by_column(lower)
            titles = [f"{top.get(i, '')} {bottom.get(i, '')}" for i in range(self.layout.width)]
            if len(found := places_of(name, titles)) == 1:
                return Place(found[0], upper, titles)
        return None

    def unit_of(self, column: int, place: Place | None, wanted: str | None) -> str:
        """The unit that a title or a row of units gives the column, or "".

        `place` is the column's name, if it was found by one. With a `wanted` unit, a text that
        may be a unit is returned although it is not known, so that it is refused.
        """
        if (header := place or self.header()) is None:
            return ""
        titles = header.titles
        is_counted = len(titles) == self.layout.width or self._is_separated(header.line)
        title = titles[column] if is_counted and column < len(titles) else ""
        title = title or self._by_column(header.line).get(column, "")
        for line in (line for line in self.lines if line.number > header.line.number):
            row, cell = self._titles(line), self._by_column(line).get(column)
            if is_format_row(row) or not (gives_units(row) or self._names_columns(line)):
                continue
            if cell is None and wanted and gives_units(row) and not self._by_column(line):
                problem = f"there are {len(row)} units over {self.layout.width} columns"
                remedy = 'write unit = "" and convert it under [derived]'
                raise BadLine(f"{problem}; {remedy}", line.text, line.number)
            unit = normal_unit((cell or "").strip("()[]{} "))
            if not NO_UNIT.fullmatch(unit) and (gives_units(row) or is_unit(unit)):
                return unit
            if in_title := unit_in(cell or "", wanted):
                return in_title
            if wanted and not NO_UNIT.fullmatch(unit) and not is_comment(line.text):
                title = title if unit_in(title, wanted) else f"[{unit}]"
        return unit_in(title, wanted)


@functools.lru_cache(maxsize=32)  # Each title asks for them.
def _spans(texts: tuple[str, ...], width: int) -> list[tuple[int, int]]:
    """Where each column stands, if the rows are in fixed columns."""
    rows = [list(re.finditer(r"\S+", text)) for text in texts if "\t" not in text]
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*(row for row in rows if len(row) == width), strict=True)
    ]
    return spans if all(a[1] < b[0] for a, b in itertools.pairwise(spans)) else []

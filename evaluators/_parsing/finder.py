"""The one table finder, for solvers' outputs, measured data and files of results.

Every line within a table's reach is accounted for: as a heading, as a row, or as a known kind of
interruption. Where a line is none of these and the table may go on after it, the table gets a
`flaw`, which names the line and the key that settles it.

This file finds where a table begins. `body` reads on from there, and `records` has its own way.
"""

import itertools
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

import attrs

from .body import BodyReader
from .feed import Feed, joined
from .fields import fold, tidy
from .headings import Headings
from .interruptions import Verdict
from .judging import are_labels, is_lost_row
from .lines import Cursor, Line, is_comment, is_message, is_ruler, masked
from .numbers import BadLine, is_number, ungrouped
from .records import RecordsFinder
from .rows import Layout, is_value, separator_of, title_cells
from .search import MAX_TITLE_LINES, Search
from .tables import Source, Table
from .titles import fits_as_heading, gives_units, is_format_row, splittings

_MOST_HEADINGS = 12
"""Lines between the one that was searched for and the first row. Comments do not count."""
_SAMPLE = 12

_MAY_HAVE_VALUE = re.compile(r"(?i)\d|nan|inf|\*|fail|n/?a|null|none|#")
_SECTION_LABEL = re.compile(
    r"(?i)\W*(?:step|case|run|zone|set|block|points|iteration|time)\W+\S+\s*"
)


def tables(blocks: Iterable[str], search: Search) -> Iterator[Table]:
    """The tables in a text that comes in blocks of whole lines.

    A line that was searched for, and has no rows below it, gives a table without any.
    """
    return _Finder(Cursor(blocks), search).tables()


class _Finder:
    def __init__(self, cursor: Cursor, search: Search) -> None:
        self._cursor, self._search = cursor, search
        self._feed, self._body = Feed(cursor, search), BodyReader(cursor, search)
        self._is_log = search.source is Source.LOG
        self._above: deque[Line] = deque(maxlen=100)
        self._separator: str | None = None
        """The one that the file declares."""
        words = (re.split(r"[\s_]+", tidy(name))[0] for name in search.names[:1])
        patterns = [rf"(?<![^\W_])(?i:{re.escape(word)})(?![^\W_])" for word in words]
        patterns += [re.escape(search.after)] * bool(search.after)
        self._anchor = re.compile("|".join(patterns)) if patterns and self._is_log else None

    def tables(self) -> Iterator[Table]:
        first = self._cursor.peek()
        if first and (declared := re.match(r'\s*"?sep=(.)', first.text, re.IGNORECASE)):
            self._separator = declared[1]
            self._cursor.move_past(first)
        if self._search.source is Source.RECORDS:
            yield from RecordsFinder(self._cursor, self._search, self._separator).tables()
        elif self._is_log:
            yield from self._in_log()
        else:
            yield from self._measurements()

    def _in_log(self) -> Iterator[Table]:
        search, cursor = self._search, self._cursor
        awaiting: Line | None = None  # the last line that was searched for, until rows follow it
        since_anchor = since_after = _MOST_HEADINGS
        quiet_until = 0
        while True:
            if self._anchor and since_anchor >= _MOST_HEADINGS and cursor.number > quiet_until:
                if awaiting:
                    yield self._without_rows(awaiting)
                awaiting, before = None, cursor.number
                if (found := cursor.skip_to(self._anchor, _MOST_HEADINGS)) is None:
                    return
                if cursor.number > before:
                    self._above.clear()
                quiet_until = found.number
            if (line := cursor.peek()) is None:
                break
            is_anchor = self._anchor is not None and self._anchor.search(line.text) is not None
            is_after = bool(search.after) and search.after in line.text
            is_near = self._anchor is None or since_anchor < _MOST_HEADINGS
            is_title = is_after and not line.text[:1].isdigit()
            if is_near and not is_title and (table := self._begin(line)):
                table.is_below_after = since_after < _MOST_HEADINGS
                verdict = self._body.read_rows(table)
                yield table
                awaiting, since_after, since_anchor = None, _MOST_HEADINGS, _MOST_HEADINGS
                self._above.clear()
                if verdict is Verdict.SECTION:
                    self._above += self._inherited(table)
                    since_anchor = 0
                continue
            self._pass_above(line)
            if is_anchor and not is_ruler(line.text):
                if awaiting and is_after and masked(awaiting.text) == masked(line.text):
                    yield self._without_rows(awaiting)
                awaiting = line if is_after or not search.after else awaiting
            counts = not (is_ruler(line.text) or is_comment(line.text) or is_message(line.text))
            since_anchor = 0 if is_anchor else since_anchor + counts
            since_after = 0 if is_after else since_after + counts
        if awaiting:
            yield self._without_rows(awaiting)

    def _without_rows(self, line: Line) -> Table:
        return Table([line], Layout("", None, True), Source.LOG, is_below_after=True)

    def _inherited(self, table: Table) -> list[Line]:
        """The heading that a section shares with the one before, without that one's label."""
        labels = {masked(line.text) for line in itertools.islice(self._cursor.ahead(), 12)}
        return [line for line in table.above if masked(line.text) not in labels]

    def _pass_above(self, line: Line) -> None:
        self._cursor.move_past(line)
        if not is_ruler(line.text) and not self._feed.is_skipped(line):
            self._above.append(line)

    def _measurements(self) -> Iterator[Table]:
        search = self._search
        start = search.first_line or (0 if search.names else self._first_usual_line())
        while (line := self._cursor.peek()) and line.number <= start + MAX_TITLE_LINES:
            if line.number >= start and (table := self._begin(line)):
                self._body.read_rows(table)
                yield table
                return
            if line.number < search.first_line and re.match(r'[\s"]*[-+]?\.?\d', line.text):
                self._cursor.move_past(line)  # An earlier row, which must not hide the heading.
            else:
                self._pass_above(line)

    def _first_usual_line(self) -> int:
        """The first line that has its numbers where most have them, unlike "Points, 100"."""
        lines = list(itertools.islice(self._cursor.ahead(), MAX_TITLE_LINES + 100))
        rows = [self._layout([line.text], []).split(line.text[:2000]) for line in lines]
        shapes = [
            () if is_comment(line.text) else tuple(i for i, c in enumerate(row) if is_value(c))
            for line, row in zip(lines, rows, strict=True)
        ]
        weights = defaultdict[tuple[int, ...], float](float)
        for index, (shape, row) in enumerate(zip(shapes, rows, strict=True)):
            is_remark = any(is_message(line.text) for line in lines[max(index - 1, 0) : index + 1])
            is_sentence = len(row) > 3 * len(shape) and " ".join(row) == lines[index].text.strip()
            if shape:
                weights[shape] += 0.01 if is_remark or is_sentence else len(shape) ** 2
        if not weights:
            return 0
        usual = max(weights, key=weights.__getitem__)
        start = shapes.index(usual)
        # A table above it that is no shorter is not a title, and the reader must meet both.
        are_numbers = [len(row) > 1 and all(map(is_number, row)) for row in rows[:start]]
        if sum(are_numbers) >= shapes.count(usual) and shapes[start - 1] == ():
            start = are_numbers.index(True)
        # Rows with a gap or a slip belong to the table too.
        while start and shapes[start - 1]:
            row = rows[start - 1]
            is_headed = start > 1 and not shapes[start - 2] and len(rows[start - 2]) == len(row) > 1
            first = next((row[i] for i in usual if i < len(row) and row[i]), "")
            if not is_headed and not is_value(first):
                break
            start -= 1
        return lines[start].number

    def _layout(self, rows: Sequence[str], headings: Sequence[str]) -> Layout:
        search = self._search
        if search.thousands != "," or not any(re.search(r"\w,\S", text) for text in headings[-2:]):
            rows = [ungrouped(text, search.thousands) for text in rows]
        separator = self._separator or separator_of(
            rows, headings, search.decimal, search.least_width
        )
        return Layout(separator.strip(" "), search.decimal, self._is_log, search.thousands)

    def _begin(self, line: Line) -> Table | None:
        """The table whose first row this line is, if it is one and has the titles wanted."""
        text = line.text
        if not _MAY_HAVE_VALUE.search(text) or is_ruler(text) or is_comment(text):
            return None
        if self._feed.is_skipped(line):
            return None
        above = list(self._above)
        nearest = [other.text for other in above[-5:] if not is_message(other.text)]
        layout = self._layout([text], nearest)
        values = layout.values_in(text)
        if not any(values) or (is_message(text) and not values[0] and not all(values[1:])):
            return None
        if self._is_log and not layout.separator and 2 * sum(values) <= len(values):
            # Most lines of a log are sentences, which need no closer look.
            unlike = [other for other in nearest if layout.values_in(other) != values]
            widths = {len(way) for other in unlike for way in splittings(other, "")}
            if not any(len(values) // 2 <= width <= len(values) for width in widths):
                return None
        rows = self._sample(layout)
        layout = self._layout(rows, nearest)
        rows = self._sample(layout)
        if self._search.wrap > 1:
            above = _unwrapped(above, self._search.wrap, layout)
            nearest = [other.text for other in above[-5:]]
        layout.learn(rows)
        if self._search.names and not layout.separator:
            layout = _joining_if_headed(layout, rows, nearest)
        table = Table(above, layout, self._search.source)
        if not layout.width or not self._is_first_row(line, table, rows, nearest):
            return None
        if above and layout.split(above[-1].text) == [str(n) for n in range(layout.width)]:
            table.notes.append(
                f"line {above[-1].number} is taken for the heading that pandas writes"
            )
        return table if self._has_names(table, rows) else None

    def _sample(self, layout: Layout) -> list[str]:
        """This line, and those directly below it that have values."""
        first, *rest = itertools.islice(self._feed.coming(layout), _SAMPLE)
        texts = (line.text for line in rest if not is_comment(line.text) and line.text.strip())
        return [first.text, *itertools.takewhile(lambda text: any(layout.values_in(text)), texts)]

    def _is_first_row(
        self, line: Line, table: Table, rows: Sequence[str], nearest: Sequence[str]
    ) -> bool:
        layout = table.layout
        cells, values = layout.split(rows[0]), layout.values_in(rows[0])
        below = [layout.split(text) for text in rows[1:]]
        headings = [text for text in nearest if layout.values_in(text) != values]
        is_headed = any(fits_as_heading(text, layout) for text in headings)
        if layout.separator and self._search.names:
            is_headed |= any(len(title_cells(text, layout.separator)) > 1 for text in headings)
        if not any(values) or (below and is_format_row(cells) and not is_format_row(below[0])):
            return False
        if line.number == self._search.first_line:
            return True
        if not is_headed and are_labels(cells, below, layout):
            return False
        has_word_first = cells[layout.key :][:1] != [""] and not values[layout.key]
        if has_word_first and not layout.is_labelled:  # The rows below begin with a number.
            is_label = _SECTION_LABEL.fullmatch(rows[0]) or gives_units(cells)
            return is_headed and not is_label and not self._names_itself(line, layout)
        if not is_headed and layout.separator and not cells[layout.key] and len(cells) > 2:
            table.refuse(f"this may be a row or the heading; {self._body.remedy(table)}", line)
        if not all(values) and self._names_itself(line, layout) and not is_headed:
            return False
        is_data = not self._is_log and not self._search.names
        return 2 * sum(values) > len(values) or is_headed or is_data

    def _names_itself(self, line: Line, layout: Layout) -> bool:
        titles = {fold(title.text) for title in splittings(line.text, layout.separator)[0]}
        return any(fold(name) in titles and not is_number(name) for name in self._search.names)

    def _has_names(self, table: Table, rows: Sequence[str]) -> bool:
        headings = Headings(table.above, table.layout, rows)
        for name in self._search.names:
            try:
                if (place := headings.find(name)) is None:
                    return False
            except BadLine:
                continue  # It has the title. Why that is of no use is said when the column is read.
            for line in table.above:
                if line.number > place.line.number and is_lost_row(line.text, table.layout):
                    self._body.refuse_row(table, line)
        return True


def _unwrapped(above: list[Line], wrap: int, layout: Layout) -> list[Line]:
    """The heading on one line, if it is wrapped as the rows are."""
    parts = above[-wrap:]
    if len(parts) < wrap or any(is_comment(line.text) for line in parts[1:]):
        return above
    return [*above[:-wrap], *parts, joined(parts, layout.separator)]


def _joining_if_headed(layout: Layout, rows: Sequence[str], headings: Sequence[str]) -> Layout:
    """A date with its clock time, or a number with its unit, may stand under one title."""
    if any(fits_as_heading(text, layout) for text in headings):
        return layout
    joining = attrs.evolve(layout, joins=True)
    joining.learn(rows)
    return joining if any(fits_as_heading(text, joining) for text in headings) else layout

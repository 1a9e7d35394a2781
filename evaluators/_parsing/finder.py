"""The one table finder, for solvers' outputs, measured data and files of results.

Every line within a table's reach is accounted for: as a heading, as a row, or as a known kind of
interruption. Where a line is none of these and the table may go on after it, the table gets a
`flaw`, which names the line and the key that settles it.
"""

import itertools
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

import attrs

from . import interruptions
from .fields import fold, tidy
from .headings import Headings, fits_as_heading, gives_units, is_format_row, splittings
from .interruptions import Gap, Verdict, goes_onward, is_bare_total, is_summary, kind_of
from .judging import are_labels, is_failed_row, is_lost_row, is_much_alike, refuse_if_wrapped
from .lines import Cursor, Line, is_comment, is_message, is_ruler, masked
from .numbers import MAX_POINTS, BadLine, Unreadable, is_number, ungrouped
from .rows import SEPARATORS, Fit, Layout, is_value, separator_of, title_cells
from .tables import Block, Passed, Row, Source, Table

MAX_TITLE_LINES = 1000
"""Above the first row of measured data."""
MAX_TITLE_ROWS = 50
"""Above the header of a file of records."""
MAX_WRAP = 1000

_MOST_HEADINGS = 12
"""Lines between the one that was searched for and the first row. Comments do not count."""
_REACH = 100
"""Lines of unknown kind after which a table in a log has surely ended."""
_MOST_INTERRUPTIONS = 100_000
_SAMPLE = 12

_MAY_HAVE_VALUE = re.compile(r"(?i)\d|nan|inf|\*|fail|n/?a|null|none|#")
_RULE = re.compile(r"[-=+:|\s]{4,}|```\w*\s*")
_SECTION_LABEL = re.compile(
    r"(?i)\W*(?:step|case|run|zone|set|block|points|iteration|time)\W+\S+\s*"
)


@attrs.frozen(kw_only=True)
class Search:
    """Which tables are wanted, and what the user has said of them."""

    source: Source
    names: Sequence[str] = ()
    """Titles that a table must have. Of a file of records, those that it may have."""
    least_width: int = 0
    decimal: str | None = None
    thousands: str | None = None
    wrap: int = 0
    """Lines to a row, if the user has said."""
    after: str = ""
    until: str = ""
    skip: re.Pattern[str] | None = None
    every: bool = False
    """Whether all tables will be joined, so that it matters little where one ends."""
    keep_totals: bool = False
    first_line: int = 0
    """Where the rows begin, if the user has given their lines. The text ends with them."""


def tables(blocks: Iterable[str], search: Search) -> Iterator[Table]:
    """The tables in a text that comes in blocks of whole lines.

    A line that was searched for, and has no rows below it, gives a table without any.
    """
    return _Finder(Cursor(blocks), search).tables()


class _Finder:
    def __init__(self, cursor: Cursor, search: Search) -> None:
        self._cursor, self._search = cursor, search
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
            yield from self._records()
        elif self._is_log:
            yield from self._in_log()
        else:
            yield from self._measurements()

    # Where a table begins.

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
                verdict = self._read_rows(table)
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
        if not is_ruler(line.text) and not self._is_skipped(line):
            self._above.append(line)

    def _measurements(self) -> Iterator[Table]:
        search = self._search
        start = search.first_line or (0 if search.names else self._first_usual_line())
        while (line := self._cursor.peek()) and line.number <= start + MAX_TITLE_LINES:
            if line.number >= start and (table := self._begin(line)):
                self._read_rows(table)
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
        if self._is_skipped(line):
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
        first, *rest = itertools.islice(self._coming(layout), _SAMPLE)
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
            table.refuse(f"this may be a row or the heading; {self._remedy(table)}", line)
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
                    self._refuse_row(table, line)
        return True

    # Its rows.

    def _coming(self, layout: Layout) -> Iterator[Line]:
        """The coming lines, with those joined that make one row."""
        lines = self._cursor.ahead()
        for line in lines:
            if layout.separator and _is_open(line.text, layout.separator):
                yield self._closed(line, lines, layout.separator)
            elif self._search.wrap > 1 and any(layout.values_in(line.text)[:1]):
                parts = [line, *itertools.islice(lines, self._search.wrap - 1)]
                yield _joined(parts, layout.separator)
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

    def _is_skipped(self, line: Line) -> bool:
        return self._search.skip is not None and self._search.skip.search(line.text) is not None

    def _is_end(self, line: Line) -> bool:
        return bool(self._search.until) and self._search.until in line.text

    def _read_rows(self, table: Table) -> Verdict:
        layout = table.layout
        self._add(table, next(self._coming(layout)))
        if not self._is_log and layout.fit(table.recent[0]) is Fit.LABELLED:
            self._refuse_row(table, Line(table.parts[0].line, table.recent[0]))
        verdict = Verdict.GOES_ON
        while verdict is Verdict.GOES_ON:
            self._add_plain_rows(table)
            if table.height > MAX_POINTS:
                raise Unreadable(f"the table has more rows than the limit of {MAX_POINTS:,}")
            line = next(self._coming(layout), None)
            fit = None if line is None else self._fit(line, table)
            if line and fit is Fit.ROW:
                self._add(table, line)
            elif line and fit is Fit.BROKEN:
                self._refuse_row(table, line)
                self._cursor.move_past(line)
            else:
                verdict = self._cross_gap(table)
        if not self._search.wrap:
            refuse_if_wrapped(table)
        return verdict

    def _fit(self, line: Line, table: Table) -> Fit:
        layout, search = table.layout, self._search
        if self._is_end(line) or self._is_skipped(line):
            return Fit.TEXT
        fit = layout.fit(line.text)
        if fit is Fit.TEXT:
            return Fit.ROW if is_failed_row(line.text, layout) else fit
        if layout.values_in(line.text)[layout.key :][:1] == [True]:
            return fit
        if (search.after and search.after in line.text) or interruptions.repeats_heading(
            line.text, table
        ):
            return Fit.TEXT
        if is_summary(line.text, table):
            return fit if search.keep_totals else Fit.TEXT
        if layout.separator and not any(layout.split(line.text)[: layout.key + 1]):
            later = (x for x in self._coming(layout) if x.number > line.number and x.text.strip())
            is_last = all(layout.fit(x.text) is not Fit.ROW for x in itertools.islice(later, 1))
            if is_last and not search.keep_totals and is_bare_total(line.text, table):
                return Fit.TEXT
        return Fit.ROW if fit is Fit.LABELLED and search.keep_totals and layout.separator else fit

    def _add(self, table: Table, line: Line) -> None:
        table.add(Row.of(line, table.layout.row(line.text)), line.number + line.height - 1)
        self._cursor.move_past(line)

    def _add_plain_rows(self, table: Table) -> None:
        """Take all the rows that are just like the last one, at the speed of one pattern."""
        search, last = self._search, table.parts[-1]
        if search.skip or search.wrap > 1 or re.search(r"\d", search.until):
            return
        if table.layout.is_labelled and (search.after or search.until):
            return
        pattern = table.layout.pattern_like(table.recent[-1])
        while pattern and table.height <= MAX_POINTS:
            first = self._cursor.number
            if not (text := self._cursor.take(pattern)):
                return
            height = self._cursor.number - first
            table.add(Block(first, text, last.width, height), first + height - 1)

    def _cross_gap(self, table: Table) -> Verdict:
        """Look past lines that are no rows, and take the next row if the table goes on."""
        gap, row = self._look_ahead(table)
        verdict = Verdict.ENDS
        if row is not None:
            between = Gap(table, gap, row.text)
            verdict = between.verdict(self._search.after, self._search.every)
            if verdict is Verdict.UNSURE:
                doubt = "the table may or may not go on after this line"
                if not self._is_log:
                    doubt = f"{between.culprit.shown[:60]!r} stands among the numbers"
                table.refuse(f"{doubt}; {self._remedy(table, between.culprit)}", between.culprit)
                verdict = Verdict.GOES_ON
        if row is None or verdict is not Verdict.GOES_ON:
            self._end(table, gap, row)
            return verdict
        for line, kind in gap:
            if kind == "" and not self._is_log and table.width == 1:
                # Passing over it would shift this column against one from another file.
                table.add(Row(line.number, [], 1, line.text), line.number)
            elif kind != "":
                table.passed.append(Passed(interruptions.REMARK if kind is None else kind, line))
        self._add(table, row)
        return verdict

    def _look_ahead(self, table: Table) -> tuple[list[tuple[Line, str | None]], Line | None]:
        """The lines up to the next that is like a row, each with its kind; and that line."""
        layout = table.layout
        gap: list[tuple[Line, str | None]] = []
        unknown = foreign = 0
        for line in itertools.islice(self._coming(layout), _MOST_INTERRUPTIONS):
            fit = self._fit(line, table)
            if fit is Fit.ROW and not is_failed_row(line.text, layout):
                if not self._is_log or is_much_alike(line.text, table):
                    return gap, line
                fit = Fit.BROKEN
            kind = interruptions.SKIPPED if self._is_skipped(line) else kind_of(line, table)
            if kind is None and is_bare_total(line.text, table):
                kind = interruptions.SUMMARY
            gap.append((line, kind))
            unknown += kind is None
            foreign += kind is None and fit is Fit.BROKEN
            if self._is_end(line) or (self._is_log and (unknown > _REACH or foreign > 3)):
                break
        else:
            if len(gap) == _MOST_INTERRUPTIONS:
                table.refuse(f"more than {len(gap):,} lines without a row follow it", gap[0][0])
        return gap, None

    def _end(self, table: Table, gap: list[tuple[Line, str | None]], row: Line | None) -> None:
        """Account for what follows the last row."""
        layout = table.layout
        texts = [(line, kind) for line, kind in gap if not is_ruler(line.text)]
        while texts and texts[0][1] == interruptions.SUMMARY and not self._is_end(texts[0][0]):
            table.passed.append(Passed(interruptions.SUMMARY, texts[0][0]))
            self._cursor.move_past(texts.pop(0)[0])
        table.ended_by = texts[0][0] if texts else row
        if self._is_log:
            # A row that is cut short may follow a message, with nothing to set it off.
            for line, kind in gap:
                is_broken = kind is None and layout.fit(line.text) is Fit.BROKEN
                if is_broken and not self._is_end(line) and goes_onward(table, line.text):
                    self._refuse_row(table, line)
                if kind not in (interruptions.MESSAGE, interruptions.COMMENT):
                    break
            return
        for line, kind in texts:
            fit = layout.fit(line.text)
            cells = layout.split(line.text)
            is_row = fit is Fit.BROKEN or (len(cells) > 1 and all(map(is_number, cells)))
            if kind is None and (is_row or self._search.first_line):
                self._refuse_row(table, line)
            elif kind in (None, interruptions.SUMMARY) and any(layout.values_in(line.text)):
                note = (
                    f"line {line.number} is not like the rows above it, so the table ends before it"
                )
                table.notes += [note] * (not table.notes)

    def _refuse_row(self, table: Table, line: Line) -> None:
        layout = table.layout
        count = len(layout.split(line.text))
        if count == layout.width or layout.separator:
            problem = f"{line.shown[:60]!r} is not like the other rows"
        else:
            problem = f"a row has {count} fields, and the first has {layout.width}"
        coming = [x.text for x in itertools.islice(self._cursor.ahead(), 12)]
        counts = [len(layout.split(text)) for text in coming]
        if table.height == 1 and count != layout.width and (layout.width in counts[1:]):
            wrap = counts.index(layout.width) + 1
            if counts[wrap : wrap + 1] == [count]:
                problem += f" (if a row takes several lines, add wrap = {wrap})"
        table.refuse(f"{problem}; {self._remedy(table, line)}", line)

    def _remedy(self, table: Table, line: Line | None = None) -> str:
        if self._is_log:
            word = re.search(r"[^\W\d]+(?: [^\W\d]+)?", line.text if line else "")
            example = word[0] if word else "..."
            return (
                f"give the output skip = '{example}' to pass over such lines, "
                f'or until = "{example}" if the table ends there'
            )
        if table.parts and line and line.number > table.parts[0].line:
            part = f"[{table.parts[0].line}, {table.last_line}]"
            return f"correct or remove it, or take one part with lines = {part}"
        return "correct or remove it, or say where the rows are with lines = [first, last]"

    # A file of records has a header that is known by its names, and no shape to go by.

    def _records(self) -> Iterator[Table]:
        if (found := self._header()) is None:
            return
        header, layout = found
        table = Table([], layout, Source.RECORDS)
        titles = Row.of(header, _titles(header.text, layout))
        while (line := next(self._coming(layout))).number < header.number:
            cells = Row.of(line, layout.split(line.text)).cells
            if len(cells) > 1 and all(map(is_number, cells)) and not table.notes:
                table.notes.append(
                    f"line {line.number} is above the header, and is left out as a title"
                )
            self._cursor.move_past(line)
        table.above.append(header)
        table.titles = titles
        self._cursor.move_past(header)
        for line in self._coming(layout):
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
            line for line in self._coming(best[1]) if line.number + line.height > best[0].number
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


def _is_open(text: str, separator: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    if '"' not in text:
        return False
    mark = re.escape(separator)
    cell = rf' *+(?:"(?:[^"]|"")*+"[^{mark}]*+|(?!")[^{mark}]*+)'
    return re.fullmatch(rf'(?:{cell}{mark})*+ *+"(?:[^"]|"")*+', text) is not None


def _joined(lines: Sequence[Line], separator: str) -> Line:
    text = (separator or " ").join(line.text.rstrip().removesuffix(separator) for line in lines)
    return Line(lines[0].number, text, lines[-1].end, len(lines))


def _unwrapped(above: list[Line], wrap: int, layout: Layout) -> list[Line]:
    """The heading on one line, if it is wrapped as the rows are."""
    parts = above[-wrap:]
    if len(parts) < wrap or any(is_comment(line.text) for line in parts[1:]):
        return above
    return [*above[:-wrap], *parts, _joined(parts, layout.separator)]


def _joining_if_headed(layout: Layout, rows: Sequence[str], headings: Sequence[str]) -> Layout:
    """A date with its clock time, or a number with its unit, may stand under one title."""
    if any(fits_as_heading(text, layout) for text in headings):
        return layout
    joining = attrs.evolve(layout, joins=True)
    joining.learn(rows)
    return joining if any(fits_as_heading(text, joining) for text in headings) else layout

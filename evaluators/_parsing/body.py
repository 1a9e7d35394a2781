"""From a table's first row to its end: the rows, the gaps between them, and what follows."""

import itertools
import re

from . import interruptions
from .feed import Feed
from .interruptions import Gap, Verdict, goes_onward, is_bare_total, is_summary, kind_of
from .judging import is_failed_row, is_much_alike, refuse_if_wrapped
from .lines import Cursor, Line, is_ruler
from .numbers import MAX_POINTS, Unreadable, is_number
from .rows import Fit
from .search import Search
from .tables import Block, Passed, Row, Source, Table

_REACH = 100
"""Lines of unknown kind after which a table in a log has surely ended."""
_MOST_INTERRUPTIONS = 100_000


class BodyReader:
    def __init__(self, cursor: Cursor, search: Search) -> None:
        self._cursor, self._search, self._feed = cursor, search, Feed(cursor, search)
        self._is_log = search.source is Source.LOG

    def read_rows(self, table: Table) -> Verdict:
        layout = table.layout
        self._add(table, next(self._feed.coming(layout)))
        if not self._is_log and layout.fit(table.recent[0]) is Fit.LABELLED:
            self.refuse_row(table, Line(table.parts[0].line, table.recent[0]))
        verdict = Verdict.GOES_ON
        while verdict is Verdict.GOES_ON:
            self._add_plain_rows(table)
            if table.height > MAX_POINTS:
                raise Unreadable(f"the table has more rows than the limit of {MAX_POINTS:,}")
            line = next(self._feed.coming(layout), None)
            fit = None if line is None else self._fit(line, table)
            if line and fit is Fit.ROW:
                self._add(table, line)
            elif line and fit is Fit.BROKEN:
                self.refuse_row(table, line)
                self._cursor.move_past(line)
            else:
                verdict = self._cross_gap(table)
        if not self._search.wrap:
            refuse_if_wrapped(table)
        return verdict

    def _fit(self, line: Line, table: Table) -> Fit:
        layout, search = table.layout, self._search
        if self._feed.is_end(line) or self._feed.is_skipped(line):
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
            later = (
                x for x in self._feed.coming(layout) if x.number > line.number and x.text.strip()
            )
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
                table.refuse(f"{doubt}; {self.remedy(table, between.culprit)}", between.culprit)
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
        for line in itertools.islice(self._feed.coming(layout), _MOST_INTERRUPTIONS):
            fit = self._fit(line, table)
            if fit is Fit.ROW and not is_failed_row(line.text, layout):
                if not self._is_log or is_much_alike(line.text, table):
                    return gap, line
                fit = Fit.BROKEN
            kind = interruptions.SKIPPED if self._feed.is_skipped(line) else kind_of(line, table)
            if kind is None and is_bare_total(line.text, table):
                kind = interruptions.SUMMARY
            gap.append((line, kind))
            unknown += kind is None
            foreign += kind is None and fit is Fit.BROKEN
            if self._feed.is_end(line) or (self._is_log and (unknown > _REACH or foreign > 3)):
                break
        else:
            if len(gap) == _MOST_INTERRUPTIONS:
                table.refuse(f"more than {len(gap):,} lines without a row follow it", gap[0][0])
        return gap, None

    def _end(self, table: Table, gap: list[tuple[Line, str | None]], row: Line | None) -> None:
        """Account for what follows the last row."""
        layout = table.layout
        texts = [(line, kind) for line, kind in gap if not is_ruler(line.text)]
        while texts and texts[0][1] == interruptions.SUMMARY and not self._feed.is_end(texts[0][0]):
            table.passed.append(Passed(interruptions.SUMMARY, texts[0][0]))
            self._cursor.move_past(texts.pop(0)[0])
        table.ended_by = texts[0][0] if texts else row
        if self._is_log:
            # A row that is cut short may follow a message, with nothing to set it off.
            for line, kind in gap:
                is_broken = kind is None and layout.fit(line.text) is Fit.BROKEN
                if is_broken and not self._feed.is_end(line) and goes_onward(table, line.text):
                    self.refuse_row(table, line)
                if kind not in (interruptions.MESSAGE, interruptions.COMMENT):
                    break
            return
        for line, kind in texts:
            fit = layout.fit(line.text)
            cells = layout.split(line.text)
            is_row = fit is Fit.BROKEN or (len(cells) > 1 and all(map(is_number, cells)))
            if kind is None and (is_row or self._search.first_line):
                self.refuse_row(table, line)
            elif kind in (None, interruptions.SUMMARY) and any(layout.values_in(line.text)):
                note = (
                    f"line {line.number} is not like the rows above it, so the table ends before it"
                )
                table.notes += [note] * (not table.notes)

    def refuse_row(self, table: Table, line: Line) -> None:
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
        table.refuse(f"{problem}; {self.remedy(table, line)}", line)

    def remedy(self, table: Table, line: Line | None = None) -> str:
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

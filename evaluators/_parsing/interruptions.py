"""What lines between two rows mean: the table goes on, another begins, or nobody can tell.

The evidence is the kind of each line, and the first column, which in most tables is swept.
"""

import enum
import itertools
import math
import re
import statistics
from collections.abc import Callable, Collection, Sequence

from .fields import fold
from .lines import Line, is_comment, is_message, is_page_break, is_ruler, masked, squeezed
from .numbers import digits_of, is_number, means_failed, readings
from .rows import STATISTIC, TOTAL, Fit, is_value
from .tables import Passed, Row, Source, Table
from .titles import fits_as_heading, is_format_row, is_sentence, splittings

HEADING, COMMENT, MESSAGE = "a repeated heading", "a comment", "a message"
PAGE, SUMMARY, SKIPPED, REMARK = "a page break", "a total or statistic", "by skip", "a remark"

_STATISTICS: dict[str, Callable[[Sequence[float]], float]] = {
    "min": min,
    "max": max,
    "med": statistics.median,
    **dict.fromkeys(("mea", "ave", "avg", "mit", "moy"), statistics.fmean),
}
_LONGEST_STEP = 10
"""How many times the largest recent step of the first column a step over a remark may be."""


class Verdict(enum.Enum):
    GOES_ON = enum.auto()
    SECTION = enum.auto()
    """Another table begins, under the same heading."""
    ENDS = enum.auto()
    UNSURE = enum.auto()


class _Sweep(enum.Enum):
    """Where a row's first cell stands beside those of the rows above."""

    EVEN = enum.auto()
    """Onward, by the usual step."""
    ONWARD = enum.auto()
    FAR = enum.auto()
    """Onward, by much more than any step before."""
    AGAIN = enum.auto()
    BACK = enum.auto()
    UNKNOWN = enum.auto()


_FORWARD = (_Sweep.EVEN, _Sweep.ONWARD, _Sweep.FAR)


def kind_of(line: Line, table: Table) -> str | None:
    """The known kind of interruption that a line is, if it is one. "" for a blank or a ruler."""
    if is_ruler(line.text):
        return PAGE if "\f" in line.text else ""
    if is_message(line.text) and table.layout.fit(line.text) is not Fit.ROW:
        return MESSAGE
    if repeats_heading(line.text, table):
        return HEADING
    if is_comment(line.text):
        return COMMENT
    if is_summary(line.text, table):
        return SUMMARY
    is_row = table.layout.fit(line.text) is Fit.ROW
    return PAGE if is_page_break(line.text) and not is_row else None


def repeats_heading(text: str, table: Table) -> bool:
    if squeezed(text) not in (squeezed(line.text) for line in table.above[-12:]):
        return False
    values = table.layout.values_in(text)
    return not values or not all(values)


def is_summary(text: str, table: Table) -> bool:
    """Whether it is a row of totals or statistics of the rows above."""
    layout = table.layout
    cells = layout.split(text)
    words = list(itertools.takewhile(lambda cell: not readings(cell), cells))
    label = " ".join(word for word in words if word)
    if len(words) == len(cells) or not table.height:
        return False
    if TOTAL.fullmatch(label):
        # "Total pressure" may be one quantity among others.
        return " " not in label or not layout.is_labelled or _works_out(cells, table, math.fsum)
    if not (statistic := STATISTIC.fullmatch(label)):
        return False
    if not layout.is_labelled or any(passed.kind == SUMMARY for passed in table.passed[-1:]):
        return True
    # Among names, "min" and "max" may be cases like any other.
    if STATISTIC.fullmatch(table.row(0).cell(layout.key)):
        return False
    function = _STATISTICS.get(statistic[1][:3].lower())
    return function is None or _works_out(cells, table, function)


def is_bare_total(text: str, table: Table) -> bool:
    """Whether it is a row with no first cell, whose last number sums up the rows above."""
    cells = table.layout.split(text)
    if not table.layout.separator or any(cells[: table.layout.key + 1]):
        return False
    return any(_works_out(cells, table, function) for function in (math.fsum, statistics.fmean))


def _works_out(
    cells: Sequence[str], table: Table, function: Callable[[Sequence[float]], float]
) -> bool:
    """Whether the last number in the cells is that function of its column, up to rounding."""
    place = max((i for i, cell in enumerate(cells) if readings(cell)), default=None)
    if place is None or not 2 <= table.height <= 100_000:
        return False
    index = place if table.layout.separator else table.layout.width - (len(cells) - place)
    column = [readings(cell) for cell in table.column(max(index, 0))]
    for mark, stated in readings(cells[place]).items():
        if values := [found[mark] for found in column if mark in found]:
            slack = digits_of(cells[place], stated).unit / 2
            slack *= math.sqrt(len(values)) if function is math.fsum else 1
            if abs(function(values) - stated) <= min(slack, 0.01 * abs(stated)):
                return True
    return False


def _sweep(table: Table, row: str) -> _Sweep:
    layout, first = table.layout, table.row(0)
    texts = [first.text] * (table.height > len(table.recent)) + list(table.recent)
    found = [layout.key_of(text) for text in (*texts, row)]
    *keys, new = [key for key in found if key is not None] or [0.0]
    if None in found:
        is_same = layout.split(row)[layout.key :][:1] == [first.cell(layout.key)]
        is_unique = table.height == 1 or table.row(1).cell(layout.key) != first.cell(layout.key)
        return _Sweep.AGAIN if is_same and is_unique else _Sweep.UNKNOWN
    if new == keys[0] and (keys[0] != keys[-1] or table.height == 1):
        return _Sweep.AGAIN
    if keys[0] == keys[-1] or keys not in (sorted(keys), sorted(keys, reverse=True)):
        return _Sweep.UNKNOWN
    step = new - keys[-1]
    if step * (keys[-1] - keys[0]) < 0:
        return _Sweep.BACK
    recent = keys[-len(table.recent) :]
    steps = [abs(b - a) for a, b in itertools.pairwise(recent)]
    if not step:
        return _Sweep.ONWARD if 0 in steps else _Sweep.UNKNOWN
    if math.isclose(abs(step), steps[-1], rel_tol=0.01):
        return _Sweep.EVEN
    return _Sweep.ONWARD if abs(step) <= _LONGEST_STEP * max(steps) else _Sweep.FAR


def goes_onward(table: Table, row: str) -> bool:
    return _sweep(table, row) in (_Sweep.EVEN, _Sweep.ONWARD)


class Gap:
    """The lines between a table's last row so far and `row`, a line that is like its rows."""

    def __init__(self, table: Table, lines: Sequence[tuple[Line, str | None]], row: str) -> None:
        self._table, self._layout, self._row = table, table.layout, row
        self._kinds = {kind for _, kind in lines if kind != ""}
        self._is_set_off = any(is_ruler(line.text) for line, _ in lines)
        self._ends_blank = bool(lines) and not lines[-1][0].text.strip()
        self._texts = [(line, kind) for line, kind in lines if not is_ruler(line.text)]
        self._texts = [(line, kind) for line, kind in self._texts if kind != SKIPPED]
        self._unknown = [line for line, kind in self._texts if kind is None]
        self._new = [line for line, kind in self._texts if kind in (None, COMMENT)]

    @property
    def culprit(self) -> Line:
        return (self._unknown or self._new or [self._texts[0][0]])[0]

    def verdict(self, after: str, every: bool) -> Verdict:
        """`after` marks where a table begins. With `every`, sections are joined anyway."""
        if not self._texts:
            return Verdict.GOES_ON
        if self._table.source is not Source.LOG:
            is_sure = not self._unknown and not self._shares_titles(self._new_heading())
            return Verdict.GOES_ON if is_sure else Verdict.UNSURE
        sweep, heading = _sweep(self._table, self._row), self._new_heading()
        if after and any(after in line.text for line in self._new):
            is_labelled = self._is_relabelled() and HEADING not in self._kinds
            return Verdict.SECTION if is_labelled else Verdict.ENDS
        if heading and (verdict := self._under_new_heading(heading, sweep)):
            return verdict
        if HEADING in self._kinds and self._texts[-1][1] in (HEADING, MESSAGE, PAGE):
            return self._under_same_heading(sweep, every)
        if PAGE in self._kinds:
            return Verdict.SECTION if sweep is _Sweep.AGAIN else Verdict.GOES_ON
        if self._is_relabelled() and sweep not in _FORWARD:
            is_sure = sweep in (_Sweep.AGAIN, _Sweep.BACK) or every or self._is_set_off
            return Verdict.SECTION if is_sure else Verdict.UNSURE
        if self._unknown:
            return self._after_unknown_text(sweep, every)
        if sweep is _Sweep.AGAIN and self._table.height > 1 and not every:
            return Verdict.SECTION if self._new else Verdict.UNSURE
        # Any two rows are in order, so it takes three to show that the next turns back.
        is_sure = sweep is not _Sweep.BACK or every or not self._new or self._table.height < 3
        if not is_sure and self._is_set_off and not self._is_headed():
            return Verdict.ENDS
        return Verdict.GOES_ON if is_sure else Verdict.UNSURE

    def _under_new_heading(self, heading: Line, sweep: _Sweep) -> Verdict | None:
        """A remark may have as many words as the table has columns."""
        if self._shares_titles(heading) or self._looks_different():
            return Verdict.ENDS
        if is_comment(heading.text):
            header = self._table.headings.header()
            is_alike = header is not None and is_comment(header.line.text)
            is_next = sweep is _Sweep.AGAIN or (sweep is _Sweep.BACK and self._is_set_off)
            return Verdict.ENDS if is_alike and is_next else None
        if sweep in (_Sweep.AGAIN, _Sweep.BACK) or self._layout.separator * (
            self._layout.width > 1
        ):
            return Verdict.ENDS
        if MESSAGE in self._kinds and sweep in _FORWARD:
            return None
        is_apart = self._is_set_off and sweep is not _Sweep.EVEN
        return Verdict.ENDS if is_apart and not self._ends_blank else Verdict.UNSURE

    def _under_same_heading(self, sweep: _Sweep, every: bool) -> Verdict:
        if sweep is _Sweep.AGAIN:
            return Verdict.ENDS
        if PAGE in self._kinds:
            return Verdict.GOES_ON
        if sweep is _Sweep.BACK or self._is_relabelled():
            return Verdict.ENDS
        if not self._unknown:
            return Verdict.GOES_ON
        return Verdict.UNSURE if sweep is _Sweep.EVEN and not every else Verdict.ENDS

    def _after_unknown_text(self, sweep: _Sweep, every: bool) -> Verdict:
        fits = {self._layout.fit(line.text) for line in self._unknown}
        is_titled = self._is_set_off and self._unknown[-1].text.rstrip().endswith(":")
        if self._is_retitled() or (self._is_set_off and self._looks_different()):
            return Verdict.ENDS
        # A line that begins like a row may be one that went wrong.
        has_rows = any(goes_onward(self._table, line.text) for line in self._unknown[:20])
        has_rows |= Fit.LABELLED in fits and not self._is_relabelled()
        if sweep in _FORWARD and MESSAGE in self._kinds and not has_rows:
            return Verdict.GOES_ON
        if sweep in (_Sweep.EVEN, _Sweep.ONWARD) or (sweep is _Sweep.FAR and not self._is_set_off):
            is_close = len(self._unknown) <= 12 and Fit.BROKEN not in fits and not has_rows
            may_be_title = self._is_set_off and self._table.above and not self._is_headed()
            if is_close and not is_titled and not may_be_title:
                return Verdict.GOES_ON
            return Verdict.ENDS if is_titled and sweep is _Sweep.ONWARD else Verdict.UNSURE
        if not self._is_set_off:
            is_next = sweep in (_Sweep.AGAIN, _Sweep.BACK) and not self._is_headed()
            return Verdict.ENDS if is_next else Verdict.UNSURE
        is_near = len(self._unknown) <= 3 and (every or not is_titled) and self._layout.width > 1
        return Verdict.UNSURE if is_near and self._is_headed() else Verdict.ENDS

    def _new_heading(self) -> Line | None:
        last = [line for line, kind in self._texts[-3:] if kind in (None, COMMENT)]
        if self._texts[-1][1] == HEADING and fits_as_heading(self._texts[-1][0].text, self._layout):
            last = [line for line in last if self._shares_titles(line)]
        if separator := self._layout.separator:
            last = [line for line in last if separator in line.text or self._shares_titles(line)]
        else:
            last = [
                line for line in last if not is_sentence(line.text) or self._shares_titles(line)
            ]
        for line in reversed(last):
            values = self._layout.values_in(line.text.lstrip("#%! "))
            if fits_as_heading(line.text, self._layout) and 2 * sum(values) < max(len(values), 1):
                return line
        return None

    def _titles(self, line: Line) -> list[str]:
        return [fold(title.text) for title in splittings(line.text, self._layout.separator)[0]]

    def _shares_titles(self, line: Line | None) -> bool:
        header = self._table.headings.header()
        if line is None or header is None:
            return False
        own, other = self._titles(header.line), self._titles(line)
        return own != other and (own[:1] == other[:1] or sorted(own) == sorted(other))

    def _is_headed(self) -> bool:
        return self._table.headings.header() is not None

    def _looks_different(self) -> bool:
        """Whether the rows so far are all written in one way, and the new one in another."""
        looks = [self._layout.look(text) for text in (self._table.row(0).text, *self._table.recent)]
        new = self._layout.look(self._row)
        is_steady = self._table.height > 1 and all(look == looks[0] for look in looks)
        # With %g a column of whole numbers may meet a fraction, so one column proves nothing.
        return is_steady and sum(a != b for a, b in zip(looks[0], new, strict=False)) > 1

    def _is_relabelled(self) -> bool:
        """Whether a line above the table comes again with other numbers, as "Step 2" does."""
        labels = {masked(line.text) for line in self._table.above[-6:]}
        return any(masked(line.text) in labels for line in self._new[-6:])

    def _is_retitled(self) -> bool:
        """Whether a title much like the table's own stands over the new row, as in CalculiX."""
        if not self._table.above or self._is_relabelled():
            return False
        own, new = (
            set(re.findall(r"[^\W\d]+", line.text))
            for line in (self._table.above[-1], self._unknown[-1])
        )
        return len(own & new) >= 2 and 3 * len(own & new) >= len(own)


def account_for_records(table: Table, numeric: Collection[int], words: Collection[str]) -> None:
    """Pass over the remarks, units and totals of a file of records, now that its columns are known.

    `numeric` are the wanted columns that hold numbers. `words` are texts that the wanted columns
    are known to hold, in lower case, and has "" if the first column is wanted for any text.
    """
    rows = list(table.rows())
    first_is_wanted = 0 in numeric or "" in words
    others = [row.cells[0] for row in rows if not row.cells[0].startswith("#")]
    is_numbered = bool(others) and all(map(is_number, others))
    table.parts, table.height, disabled, totals = [], 0, [], []
    for row in rows:
        start, kind = row.cells[0], None
        has_values = any(is_number(row.cell(i)) or means_failed(row.cell(i)) for i in numeric if i)
        is_known = start.casefold() in words and bool(start)
        if start.startswith("#") and not is_known:
            # A row that begins with # is a remark, unless that is how its first column is written.
            is_off = start == "#" or start.startswith("# ")
            if not has_values and (is_off or first_is_wanted or len(row.cells) == 1):
                kind = COMMENT
            elif is_off and (first_is_wanted or (is_numbered and is_number(start.lstrip("# ")))):
                kind = COMMENT
                disabled.append(str(row.line))
        elif not (table.height or table.units) and row is not rows[-1] and _is_units(row, words):
            table.units, kind = None if is_format_row(row.cells) else row, HEADING
        elif table.height and "" not in words and not is_known and _sums_up(row, table):
            kind = SUMMARY
            totals.append(str(row.line))
        if kind:
            table.passed.append(Passed(kind, Line(row.line, row.text)))
        else:
            table.add(row, row.line)
    if disabled:
        lines = ", ".join(disabled[:20]) + ", ..." * (len(disabled) > 20)
        table.notes.append(f"left out as remarks, since they begin with #: line {lines}")
    if totals:
        table.notes.append(f"left out as totals or statistics: line {', '.join(totals[:20])}")


def _is_units(row: Row, words: Collection[str]) -> bool:
    is_named = any(cell.casefold() in words for cell in row.cells if cell)
    has_values = any(is_value(cell) for cell in row.cells) and not is_format_row(row.cells)
    return len(row.cells) > 1 and not is_named and not has_values


def _sums_up(row: Row, table: Table) -> bool:
    label = next(cell for cell in row.cells if cell)
    if not (TOTAL.fullmatch(label) or STATISTIC.fullmatch(label)):
        return False
    table.layout.learn([table.row(0).text])
    return is_summary(row.text, table)

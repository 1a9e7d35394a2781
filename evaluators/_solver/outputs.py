"""A study's `[outputs]`: one reader for each way of finding a number or a curve in a file."""

import abc
import collections
import contextlib
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from .._parsing import json_paths
from .._parsing.fields import Uncountable, last_field, pick_field
from .._parsing.finder import tables
from .._parsing.numbers import BadLine, Unreadable, ungrouped
from .._parsing.quantities import SPICE_FACTOR
from .._parsing.scanning import all_matches, blocks_of, last_match, line_at, lines_of, windows
from .._parsing.search import Search
from .._parsing.tables import Source
from .._parsing.titles import unit_in
from .reader import Find, Reader, Reading

# A row of dots counts only before a number, unlike in "Computing the mass .... done".
_LEADER = r"[^\S\n]*(?:[=:](?!=)|\.{4,}+(?:[^\S\n]*[=:]|(?=[^\S\n]+[-+]?\.?[\d*])))"
# LTspice prints "gain: MAX(v(out))=4.97 FROM 0 TO 1", with the measured expression in between.
_MEASURE = re.compile(
    r"""(?= [^\s=]* [()*/] | \S+ [ ] (?:FROM|at|AT) [ ] ) [^\s\d=] [^\s=]* =
    (?: \( (?P<gain> [^\s,]+dB ) , [^\s)]+ \) | (?P<value> [^\s=]+ ) )
    (?: [ ] (?P<word> FROM | at | AT ) [ ] [^=]* )?""",
    re.VERBOSE,
)
_SUFFIX = re.compile(r"[:/]|(?![eEdDijx](?![a-zA-Z]))[^\W\d]")
_CUT_BEFORE = re.compile(
    r"(?:\d\.?|(?<![\w.])\.|\d[eEdD][-+]?|(?<![\w)-])[-\u2212\u2013][$\u20ac\u00a3]?)\Z"
)


@attrs.frozen(kw_only=True)
class _Matching(Reader):
    """The last match of a regular expression, or every one."""

    @abc.abstractmethod
    def _search(self) -> tuple[re.Pattern[str], str, str]:
        """The expression, lower-case text that each match has, and what to say if none is found."""

    @abc.abstractmethod
    def _find(self, match: re.Match[str]) -> Find: ...

    def read(self, path: Path) -> Reading:
        pattern, needs, absent = self._search()
        if self.every:
            return self.curve(map(self._find, all_matches(pattern, path)), absent)
        if (match := last_match(pattern, path, needs)) is None:
            raise Unreadable(absent)
        return self.number(self._find(match))

    def count(self, path: Path) -> int:
        return sum(1 for _ in all_matches(self._search()[0], path))


@attrs.frozen(kw_only=True)
class Label(_Matching):
    """A line "label = 1.2", "label: 1.2" or "label ..... 1.2", in any letter case."""

    label: str
    prefixes: tuple[str, ...] = ()
    """What turns this label into another output's: "total " for "mass" and "total mass"."""

    def _search(self) -> tuple[re.Pattern[str], str, str]:
        words = self.label.split()
        # "off" is not a whole word in "cut-off", nor "drag" in "lift/drag".
        start = r"(?<!\w)(?<!\w[-./])" + "".join(f"(?<!{re.escape(p)})" for p in self.prefixes)
        label = r"[^\S\n]+".join(map(re.escape, words))
        pattern = re.compile(rf"""{start}{label}["']?{_LEADER}""", re.IGNORECASE)
        return pattern, words[0].lower(), f"no line has '{self.label} = NUMBER'"

    def _find(self, match: re.Match[str]) -> Find:
        line = line_at(match.string, match.start())
        if line.rstrip().endswith("failed!"):  # ngspice echoes the settings of a failed measure.
            raise BadLine("the measure failed", line)
        text = _rest_of_line(match.string, match.end())
        if (
            line.startswith(match[0])
            and match[0][-1] == ":"
            and (found := _MEASURE.fullmatch(text))
        ):
            if found["word"] == "AT":
                raise BadLine(
                    "either number may be meant, the level or where it is crossed; "
                    f"for the second, write pattern = '^{self.label}: .* AT (\\S+)'",
                    line,
                )
            text = found["gain"] or found["value"]
        is_bracketed = self.unit and self.label.endswith((")", "]"))
        return Find(text, line, stated=unit_in(self.label, self.unit) if is_bracketed else "")

    @property
    def clue(self) -> str:
        return self.label


def _rest_of_line(text: str, start: int) -> str:
    return text[start : start + 1000].partition("\n")[0].strip()[:400]


@attrs.frozen(kw_only=True)
class Pattern(_Matching):
    """The group of a regular expression."""

    pattern: re.Pattern[str]

    def _search(self) -> tuple[re.Pattern[str], str, str]:
        return self.pattern, "", f"nothing matches the pattern '{self.pattern.pattern}'"

    def _find(self, match: re.Match[str]) -> Find:
        group = next((i for i, text in enumerate(match.groups(), 1) if text is not None), 0)
        text, start, end = match[group], *match.span(group)
        line, before = line_at(match.string, start), match.string[max(0, start - 9) : start]
        after = match.string[end : end + 60].partition("\n")[0]
        # A pattern that counts characters, or has a sign before its group, cuts on purpose.
        counts = re.search(r"\{\d", self.pattern.pattern)
        is_exact = counts or re.search(r"-\]?\??\(", self.pattern.pattern)
        if not is_exact and re.match(r"\.?\d", text) and _CUT_BEFORE.search(before):
            raise BadLine(f"the pattern takes {text[:40]!r}, the end of a longer number", line)
        # A pattern such as ([\d.]+) stops short in 1,5 and in 0.15D-04. Read to the number's end.
        in_commas = before.endswith(",") or "," in self.pattern.pattern
        comma = "" if in_commas and "." in text else r"(?:,\d+)?"
        kept = re.findall(rf"\A{comma}(?:[eEdD][-+]?\d+)?", after)[0]
        suffix = r"[^\W\d]\w*" if self.spice else r"[^\W\d]{1,3}\d\w*"  # 2.5uF, 4k7
        if end == match.end() and (letters := re.match(suffix, after[len(kept) :])):
            kept += letters[0]
        elif self.spice and (factor := SPICE_FACTOR.match(after, len(kept))):
            kept += factor[0]
        next_column = re.match(r"\s+[-+]?\.?\d", after) and not re.search(r"[=:]\s*\Z", before)
        is_suffix = _SUFFIX.match(after, len(kept))
        if not (counts or in_commas or next_column or is_suffix or end < match.end()):
            kept = after
        following = after[len(kept) :]
        if end < match.end():  # It has said what follows, as in "(\d+) min", so no more is added.
            following = re.split(r"(?<![\^\w-])\d", following, maxsplit=1)[0]
        return Find(text + kept, line, following)

    @property
    def clue(self) -> str:
        return " ".join(
            re.findall(r"[^\W\d]\w+", re.sub(r"\\.|\[.*?\]", " ", self.pattern.pattern))
        )


@attrs.frozen(kw_only=True)
class Table(Reader):
    """A field of a non-blank line, counted from the last `after`, or from the top of the file.

    A negative line counts from the end of the table below `after`, or else of the file.
    """

    after: str = ""
    line: int = 1
    field: int = 1
    until: str = ""
    skip: re.Pattern[str] | None = None

    def read(self, path: Path) -> Reading:
        if self.line < 0 and self.after and (reading := self._from_table_ends(path)):
            return reading
        if self.every:
            return self.curve(map(self._find, self._each(path)), f"no line has {self.after!r}")
        for window in windows(path):
            if self.after and (index := window.text.rfind(self.after)) >= 0:
                lines = window.lines_from(index + len(self.after))
                return self.number(
                    self._find(self._near(next(lines, ""), lines, line_at(window.text, index)))
                )
        if self.after:
            raise Unreadable(f"no line has {self.after!r}")
        return self.number(self._find(self._near("", window.lines_from(0), "")))

    def count(self, path: Path) -> int:
        if self.line < 0 or not self.after:
            return 1
        return sum(self.after in line for line in lines_of(path))

    def _each(self, path: Path) -> Iterator[tuple[str, Sequence[str]]]:
        """The line for each `after`, which must come before the next `after`."""
        count = 0

        def block_of(line: str) -> int:
            nonlocal count
            count += self.after in line
            return count

        for number, block in itertools.groupby(lines_of(path), block_of):
            if number:
                first = next(block)
                yield self._near(first.rpartition(self.after)[2], block, first)  # noqa: B031

    def _near(self, rest: str, below: Iterator[str], anchor: str) -> tuple[str, Sequence[str]]:
        """The wanted line, and a few lines around it."""
        if self.line == 0:
            return rest.lstrip(" \t=:"), ["\t"]
        lines, count = filter(str.strip, below), 0
        if self.line < 0:
            last = collections.deque(lines, maxlen=3 - self.line)
            if len(last) >= -self.line:
                return last[self.line], [anchor, *(x for x in last if x is not last[self.line])][:9]
        top = [anchor]  # where the headings are
        seen = collections.deque[str](maxlen=6)
        for count, line in enumerate(lines, 1):
            if count == self.line:
                with contextlib.suppress(Unreadable):
                    seen += itertools.islice(lines, 2)
                return line, [*top, *seen]
            (top if len(top) < 5 else seen).append(line)
        raise Unreadable(f"there is no line {self.line} after {self.after or 'the start'!r}")

    def _from_table_ends(self, path: Path) -> Reading | None:
        search = Search(
            source=Source.LOG,
            decimal=self.decimal,
            thousands=self.thousands,
            after=self.after,
            until=self.until,
            skip=self.skip,
            keep_totals=True,
        )
        found = (table for table in tables(blocks_of(path), search) if table.is_below_after)
        finds, account = [], []
        for table in found if self.every else collections.deque(found, maxlen=1):
            if not table.height:
                return None
            if table.flaw or table.height < -self.line:
                raise table.flaw or Unreadable(f"the table has only {table.height} rows")
            table.check_widths(None)
            around = [line.text for line in table.above[-6:]] + [table.row(0).text]
            finds.append(self._find((table.row(self.line).text, [*around, *table.recent][:9])))
            account = table.account()
        if not finds:
            return None
        reading = self.curve(finds, "") if self.every else self.number(finds[-1])
        return attrs.evolve(reading, account=tuple(account))

    def _stated_unit(self, line: str, around: Sequence[str]) -> str:
        """What the heading says of the field's unit, if the line is a row of a table."""
        above = list(itertools.takewhile(lambda other: other != line, around))
        text = "".join(f"{other}\n" for other in (*above, line))
        search = Search(
            source=Source.LOG, decimal=self.decimal, thousands=self.thousands, keep_totals=True
        )
        for table in tables([text], search):
            index = self.field - 1 if self.field > 0 else table.layout.width + self.field
            if table.last_line == len(above) + 1 and 0 <= index < table.layout.width:
                return table.headings.unit_of(index, None, self.unit)
        return ""

    def _find(self, found: tuple[str, Sequence[str]]) -> Find:
        line, around = found
        try:
            text, following = pick_field(
                ungrouped(line, self.thousands), self.field, self.decimal, around
            )
        except Uncountable as doubt:
            self.number(Find(str(doubt), line, decimal=self.decimal and "."))
            raise BadLine(f"the fields cannot be counted beyond {str(doubt)!r}", line) from None
        except Unreadable as problem:
            raise BadLine(problem, line) from None
        stated = self._stated_unit(line, around) if self.unit and self.line else ""
        return Find(text, line, following, self.decimal and ".", stated)

    @property
    def clue(self) -> str:
        return self.after


@attrs.frozen(kw_only=True)
class JsonKey(Reader):
    """A dotted path into JSON, such as "forces.lift" or "modes.0.frequency". A list is a curve."""

    key: str

    def read(self, path: Path) -> Reading:
        value = json_paths.follow(json_paths.load(path), self.key)
        if not isinstance(value, list):
            return self.number(self._find(self.key, value))
        finds = (self._find(f"{self.key}[{i}]", item) for i, item in enumerate(value))
        return self.curve(finds, f"the list {self.key!r} is empty")

    def _find(self, place: str, value: Any) -> Find:
        if isinstance(value, str):
            return Find(value, f"{place} = {value}")
        text = json.dumps(int(value) if isinstance(value, bool) else value)
        return Find(text, f"{place} = {text}", decimal=".")

    @property
    def may_be_curve(self) -> bool:
        return True


@attrs.frozen(kw_only=True)
class LastNumber(Reader):
    """The last number in the file."""

    def read(self, path: Path) -> Reading:
        for window in windows(path):
            for line in reversed(window.text.split("\n")):
                if found := last_field(line):
                    return self.number(Find(found[0], line, found[1]))
        raise Unreadable("there is no number")

"""One line of a heading, by itself: its titles, and the names and units in them."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .fields import fold, tidy
from .lines import COMMENT, is_message
from .numbers import Unreadable, is_number
from .quantities import unit_at
from .rows import Layout, title_cells
from .units import is_convertible, is_unit, normal_unit, ratio

_QUOTED = r'"[^"]*"|(?<!\S)\'[^\']*\'(?!\S)'
_WORD = re.compile(rf"{_QUOTED}|\S+")
_WORD_AND_UNIT = re.compile(
    rf"{_QUOTED}|(?:[^\s(\[]|\([^()]*\)|\[[^][]*\]|\S)+(?:\s+(?:\([^()]*\)|\[[^][]*\]))?"
)
_WORD_AND_ANY_UNIT = re.compile(rf"{_QUOTED}|\S+(?:\s(?:[(\[][^)\]]*[)\]]|/\s\S+|in\s\S+))?")
_BRACKETED_WORDS = re.compile(r"\([^()]*\)|\[[^][]*\]|\S+")
WIDE = re.compile(r"\S+(?: \S+)*")
_LISTED = re.compile(rf"{_QUOTED}|[^\s,;|](?:[^,;|\t]*[^\s,;|])?")
LEAD = re.compile(r"\s*(?:variables|columns?|fields)\s*[=:]|\s*\((?=\".*\"\)\s*$)", re.IGNORECASE)
PROSE = re.compile(r"\s(?:of|the|for|and|is|are|was|with|at|to|from)\s|: |[.:]\s*$|=", re.I)
_BRACKETS = re.compile(r"\s*[(\[{<].*[)\]}>]$", re.DOTALL)
_AFTER_MARK = re.compile(r"(?P<name>.+?)(?P<mark>\s*/\s*|\s+in\s+|,\s+)(?P<unit>.+)", re.DOTALL)
NO_UNIT = re.compile(r"[-\u2013\u2014]*|1|\d+(?:,\d+)*|none|nan|n/?a|unitless", re.IGNORECASE)


class Title(NamedTuple):
    text: str
    start: int = 0
    end: int = 0


def _bare(title: str, loosely: bool = False) -> str:
    """The title without its unit. In CL/CD there is none, unless that is taken `loosely`."""
    title = _BRACKETS.sub("", title[:200], count=1)
    parts = _AFTER_MARK.fullmatch(title)
    has_unit = parts and (loosely or parts["mark"] != "/" or is_convertible(parts["unit"]))
    return parts["name"] if parts and has_unit else title


def places_of(name: str, titles: Sequence[str], loosely: bool = False) -> list[int]:
    """The columns that fit `name` best. Letter case counts before the unit does: t is not T (K)."""
    return list(_places_of(name, tuple(titles), loosely))


@functools.lru_cache(maxsize=256)  # A log repeats its headings, and so does every run.
def _places_of(name: str, given: tuple[str, ...], loosely: bool) -> list[int]:
    name, titles = " ".join(tidy(name).split()), [" ".join(title.split()) for title in given]
    ways: list[tuple[Callable[[str], str], str]] = [
        (str, name),
        (_bare, name),
        (fold, fold(name)),
        (lambda title: fold(_bare(title)), fold(name)),
        (lambda title: fold(_bare(title, loosely)), fold(name)),
    ]
    for way, wanted in ways:
        if places := [index for index, title in enumerate(titles) if way(title) == wanted]:
            return places
    return []


@functools.lru_cache(maxsize=32)
def splittings(text: str, separator: str) -> list[list[Title]]:
    """The ways to divide a line into titles, the likeliest first."""
    if separator and len(row := title_cells(text, separator)) > 1:
        ways = [row]
        # Where the other titles follow their comma at once, "Force, N" is one.
        if separator == "," and re.search(r",[^\s,]", text) and ", " in text:
            joined = title_cells(text.replace(", ", "\1"), ",")
            ways.append([cell.replace("\1", ", ") for cell in joined])
        ways = [way[: len(way) - blanks_at_end(way)] for way in ways[::-1]] + ways
        return [[Title(cell) for cell in way] for way in ways]
    for lead in (COMMENT, LEAD):
        if match := lead.match(text):
            end = text.rstrip()[:-1] if match[0].endswith("(") else text
            text = " " * match.end() + end[match.end() :]
    patterns = [_WORD_AND_UNIT, _WORD_AND_ANY_UNIT, WIDE, _WORD, _BRACKETED_WORDS]
    if re.search(r"[,;]\s|\"[,;]", text) and not separator:
        patterns.insert(0, _LISTED)
    elif re.search("[,;|]", text):
        patterns.append(_LISTED)
    return [
        [Title(tidy(m[0].strip("\"'") or m[0]), *m.span()) for m in pattern.finditer(text)]
        for pattern in patterns
    ]


def blanks_at_end(row: Sequence[str]) -> int:
    return sum(1 for _ in itertools.takewhile(lambda cell: not cell, reversed(row)))


def fits_as_heading(text: str, layout: Layout) -> bool:
    """Whether the line has a title for each column, and is no message or sentence."""
    if is_message(text):
        return False
    is_separated = bool(layout.separator) and layout.separator in text
    if ": " in text and not is_separated and not LEAD.match(COMMENT.sub("", text, count=1)):
        return False
    counts = set(map(len, splittings(text, layout.separator)))
    return layout.width in counts or (is_separated and layout.filled in counts)


def is_sentence(text: str) -> bool:
    return PROSE.search(text) is not None and "  " not in text.strip() and "\t" not in text


def is_format_row(cells: Sequence[str]) -> bool:
    """Whether it gives each column's width and type, as "5s 15s 14n" does in the USGS's files."""
    is_each = len(cells) > 1 and all(re.fullmatch(r"\d*[sdnSDN]", cell) for cell in cells)
    return is_each and len({cell[-1] for cell in cells}) > 1


def gives_units(cells: Sequence[str]) -> bool:
    def is_one(cell: str) -> bool:
        is_numbered = re.fullmatch(r"(?!m[234])[A-Za-z]\d+", cell)  # T3 is no cubed tesla.
        is_known = is_unit(normal_unit(cell)) if cell[1:] else is_convertible(cell)
        is_known = is_known and not is_numbered
        return is_known or re.fullmatch(r"[(\[].*[)\]]", cell) is not None

    telling = [cell for cell in cells if not NO_UNIT.fullmatch(cell)]
    if any(is_number(cell) for cell in telling):
        return False
    return bool(telling) and 2 * sum(map(is_one, telling)) >= len(telling)


def unit_in(title: str, wanted: str | None) -> str:
    """The unit in "p [kPa]", "p (kPa)", "p/kPa", "p in kPa" or "p_kPa"; none in "v(out)"."""

    def converts(unit: str) -> bool:
        return bool(wanted and ratio(unit, wanted))

    title = title[:200]
    inside = re.findall(r"(\s|^|)[\[{<]([^][{}<>]*)[]}>]", title)
    inside += re.findall(r"(\s|^|)\(((?:[^()]|\([^()]*\))*)\)", title)
    for gap, text in inside:
        unit = normal_unit(text.strip())
        is_node = re.match(r"(?i)[vi]\w{0,2}\(", title) and not unit.endswith(("V", "A"))
        if NO_UNIT.fullmatch(unit) or (is_node and not converts(unit) and not gap):
            continue
        if converts(unit) or (is_unit(unit) and (gap or len(unit) > 1 or "[" in title)):
            return unit
    for gap, text in inside[:1]:
        if wanted and (gap or "[" in title) and not NO_UNIT.fullmatch(text) and unit_at(text):
            return str(text.strip())
    if not inside and (parts := _AFTER_MARK.fullmatch(title)):
        unit = normal_unit(parts["unit"])
        if converts(unit) or (parts["mark"] != "/" and (wanted or is_unit(unit))):
            return unit
    last = normal_unit(re.split(r"[_ ]", title)[-1])
    if not wanted or last == normal_unit(title) or ratio(last, wanted) in (None, 1):
        return ""
    if len(last) == 1 or last in ("min", "in"):  # t_d may be in days, or a delay.
        raise Unreadable(
            f"the {last} in {title!r} may or may not be its unit; write unit = "
            f'"{last}" if it is, and convert it under [derived], or unit = "" if it is not'
        )
    return last

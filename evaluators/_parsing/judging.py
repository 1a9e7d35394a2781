"""Judging lines for the finder: whether one that looks like a row is one, and the reverse."""

import itertools
import re
from collections.abc import Sequence

from .lines import is_comment, is_message
from .numbers import is_number, readings
from .rows import Fit, Layout, is_value
from .tables import Table
from .titles import gives_units, is_format_row


def are_labels(cells: list[str], below: Sequence[list[str]], layout: Layout) -> bool:
    """Whether a line of numbers is the heading 0, 1, 2 that pandas gives columns without names."""
    has_corner = not cells[0]
    labels = cells[has_corner:]
    if not below or labels != [str(number) for number in range(len(labels))]:
        return False
    if has_corner or len(below[0]) == len(cells) + 1:
        return all(row[0] for row in below) and (has_corner or not layout.separator)
    if not layout.separator:
        return False
    # pandas writes each real with a point. A program that writes 20.0 would not write 0 and 1.
    rest = [cell for row in below for cell in row]
    are_reals = all(re.search("[.eE]", cell) for cell in rest if readings(cell))
    return are_reals and (len(cells) > 2 or any(cell.endswith(".0") for cell in rest))


def is_lost_row(text: str, layout: Layout) -> bool:
    """Whether a line between the names and the first row is a row that went wrong."""
    values, cells = layout.values_in(text), layout.split(text)
    if not any(values) or is_format_row(cells) or gives_units(cells) or is_message(text):
        return False
    if layout.is_labelled:
        return ":" not in text and values[-1] and sum(values) == sum(layout.shape)
    return is_number(cells[0]) and layout.fit(text) is not Fit.TEXT


def is_failed_row(text: str, layout: Layout) -> bool:
    """Whether it has a name and then words, where the other rows have a name and numbers."""
    if not layout.separator or not layout.is_labelled or is_comment(text) or is_message(text):
        return False
    cells = layout.split(text)
    has_word = any(cell for cell, is_one in zip(cells, layout.shape, strict=False) if is_one)
    is_bad = re.search(r"(?i)fail|verge|error|over|under|timeout", text)
    return (
        len(cells) == layout.width and has_word and bool(is_bad) and not any(map(is_value, cells))
    )


def is_much_alike(text: str, table: Table) -> bool:
    """After an interruption in a log, a line must be more like the rows to be taken for one."""
    layout = table.layout
    values = layout.values_in(text)
    if layout.separator and len(values) != table.parts[-1].width and len(values) != layout.width:
        return False
    return 2 * sum(values) > len(values) or values == layout.shape


def refuse_if_wrapped(table: Table) -> None:
    """Where rows and heading are wrapped evenly, only every second or third line is in order."""
    if table.height < 4 or table.layout.is_labelled:
        return
    rows = list(itertools.islice(table.rows(), 24))
    keys = [key for row in rows if (key := table.layout.key_of(row.text)) is not None]
    if len(keys) < len(rows) or keys in (sorted(keys), sorted(keys, reverse=True)):
        return
    wrap = table.headings.name_lines()
    if wrap > 1 and table.height % wrap == 0 and table.height > wrap:
        starts = keys[::wrap]
        if len(set(starts)) == len(starts) and starts == sorted(starts):
            problem = f"the heading takes {wrap} lines, and the rows seem to be wrapped as well"
            remedy = f"add wrap = {wrap} if they are, or wrap = 1 if not"
            table.flaw = table.flaw or rows[1].refusal(f"{problem}; {remedy}")

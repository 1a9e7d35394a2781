"""Reading a solver's text files: any encoding, any size, in bounded memory.

The last match counts, and results come at the end, so files are searched backwards in windows.
"""

import codecs
import collections
import difflib
import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import attrs

from .numbers import Unreadable
from .terminal import cleaned, printable

WINDOW = 1 << 20
OVERLAP = 1 << 16
"""Bytes shared by neighbouring windows. A match of up to an eighth of this is never cut."""

_MARKS = [  # UTF-32 first: its little-endian mark begins like that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
# Bytes that are not UTF-8 are taken as Windows-1252, which has Latin-1's letters.
LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_BREAK = re.compile(r"[^\w.,+-]")


def encoding_of(head: bytes) -> tuple[str, int]:
    """The encoding that a file's first bytes show, and the length of its byte-order mark."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    # Unmarked UTF-16 shows in its digits and punctuation, which have a zero in every other byte.
    # A few zeros in a short text are more likely the ends of C strings.
    head = head[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    enough = min(0.35 * len(head), max(len(head) / 8, 8))
    if max(even, odd) > max(4 * min(even, odd), enough):
        return ("utf-16-le" if odd > even else "utf-16-be"), 0
    return "utf-8", 0


def decode(data: bytes, encoding: str) -> str:
    """Text with plain line ends. No byte is refused."""
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(encoding, _lenient(encoding)).translate(LEGACY)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _lenient(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"


@attrs.frozen
class Window:
    """Whole lines of a file. They end `length` characters after the byte `offset`."""

    text: str
    path: Path
    encoding: str
    offset: int
    length: int

    def lines_from(self, index: int) -> Iterator[str]:
        """The rest of the line at `index`, then every later line of the file."""
        with self.path.open("rb") as file:
            file.seek(self.offset)
            with io.TextIOWrapper(file, self.encoding, _lenient(self.encoding)) as stream:
                stream.read(self.length)
                yield from _lines(itertools.chain([self.text[index:]], _blocks(stream)))


def line_at(text: str, index: int) -> str:
    """The line around `index`, or as much of a very long one as is worth showing."""
    start = max(0, index - 2000)
    return text[text.rfind("\n", start, index) + 1 or start : index + 2000].partition("\n")[0]


def _blocks(stream: TextIO, raw: bool = False) -> Iterator[str]:
    while block := stream.read(WINDOW) + stream.readline(WINDOW):
        block = block if block.isascii() else block.translate(LEGACY)
        yield block if raw else cleaned(block)


def _whole_lines(blocks: Iterable[str]) -> Iterator[str]:
    rest = ""
    for block in blocks:
        if len(rest) >= WINDOW:
            raise Unreadable(f"a line is longer than the limit of {WINDOW:,} characters")
        whole, end, rest = (rest + block).rpartition("\n")
        if end:
            yield whole + end
    if rest:
        yield rest + "\n"


def _lines(blocks: Iterable[str]) -> Iterator[str]:
    for block in _whole_lines(blocks):
        yield from block[:-1].split("\n")


def _from_the_top(path: Path, raw: bool = False) -> Iterator[str]:
    with path.open("rb") as file:
        encoding, first = encoding_of(file.read(512))
        file.seek(first)
        with io.TextIOWrapper(file, encoding, _lenient(encoding)) as stream:
            yield from _blocks(stream, raw)


def blocks_of(path: Path) -> Iterator[str]:
    """The text of a file in pieces, each of which ends with the end of a line."""
    return _whole_lines(_from_the_top(path))


def lines_of(path: Path) -> Iterator[str]:
    return _lines(_from_the_top(path))


def last_match(pattern: re.Pattern[str], path: Path, needs: str = "") -> re.Match[str] | None:
    """The last match in a file. Windows without the lower-case text `needs` are passed over."""
    for window in windows(path, _wants_codes(pattern)):
        if needs and needs not in window.text.lower():
            continue
        if found := collections.deque(pattern.finditer(window.text), maxlen=1):
            return found[0]
    return None


def all_matches(pattern: re.Pattern[str], path: Path) -> Iterator[re.Match[str]]:
    """Every match in a file, in order."""
    text, start, margin = "", 0, OVERLAP // 8
    for block in _from_the_top(path, _wants_codes(pattern)):
        text += block
        resume = len(text) - 2 * margin
        for match in pattern.finditer(text, start):
            if match.end() > len(text) - margin:  # The next block may change it.
                resume = min(resume, match.start())
                break
            yield match
            start = match.end()
        start = max(start, resume)
        cut = max(0, start - margin)
        text, start = text[cut:], start - cut
    yield from pattern.finditer(text, start)


def _wants_codes(pattern: re.Pattern[str]) -> bool:
    return re.search(r"(?i)\x1b|\\(?:x1b|033|u001b)|\\\[[\d;]+m", pattern.pattern) is not None


def windows(path: Path, raw: bool = False) -> Iterator[Window]:
    """Overlapping windows that cover the file, from its end to its beginning."""
    with path.open("rb", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        head = file.read(512)
        encoding, first = encoding_of(head)
        end = size
        while True:
            # A multiple of four from the first character keeps UTF-16 and UTF-32 in step.
            offset = first + max(0, end - first - WINDOW) // 4 * 4
            if size > len(head):
                file.seek(offset)
            text = decode(file.read(end - offset) if size > len(head) else head[first:], encoding)
            skipped = _cut(text[: OVERLAP // 16]) if offset > first else 0
            dropped = _cut(text[: -OVERLAP // 16 : -1]) if end < size else 0
            length = len(text) - dropped
            text = text[skipped:length]
            yield Window(text if raw else cleaned(text), path, encoding, offset, length)
            if offset == first:
                return
            end = offset + OVERLAP


def _cut(edge: str) -> int:
    """The length of the broken line at a window's edge; in a very long line, of the word."""
    gap = _BREAK.search(edge)
    return edge.find("\n") + 1 or (gap.end() if gap else 0)


def tail(path: Path, count: int = 12) -> list[str]:
    """The last non-blank lines, made safe to show. Nothing if the file cannot be read."""
    try:
        text = next(windows(path)).text[-8000:]
    except OSError:
        return []
    return [printable(line) for line in text.split("\n") if line.strip()][-count:]


def nearest_lines(path: Path, clue: str, count: int = 3) -> list[str]:
    """The lines near the end of a file that look most like `clue`."""
    lines = dict.fromkeys(map(str.strip, reversed(next(windows(path)).text.split("\n"))))
    matcher = difflib.SequenceMatcher(b=clue.lower())

    def likeness(line: str) -> float:
        words, width = re.findall(r"[^\s=:]+", line[:200].lower()), len(clue.split())
        best = 0.0
        for start in range(len(words)):
            matcher.set_seq1(" ".join(words[start : start + width]))
            if matcher.quick_ratio() > max(best, 0.5):
                best = max(best, matcher.ratio())
        return best

    scores = {line: likeness(line) for line in itertools.islice(lines, 2000)}
    close = sorted((line for line in scores if scores[line] > 0.5), key=lambda line: -scores[line])
    return [printable(line) for line in close[:count]]

"""The one place where a user's file becomes text, however their editor saved it."""

import codecs
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from evaluators.studies import LEGACY, BadLine, Unreadable, cleaned, encoding_of, workbooks

from .mistakes import InputError, closest

STDIN = Path("-")
MAX_TABLE_BYTES = 100 * 2**20

_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)),
    *("cp932", "gbk", "cp949", "cp950", "mac-roman", "cp850"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Text(NamedTuple):
    content: str
    guessed: bool
    """Whether the code page was assumed, so that letters outside ASCII may be wrong."""


def read_text(path: Path, limit: int, expected: Iterable[str] = ()) -> Text:
    """The file's text, with plain line ends.

    No file says which legacy code page it is in. `expected` words settle that if the file has any
    of them outside ASCII; otherwise it is taken for Windows-1252.
    """
    data = _read(path, limit)
    if data.startswith(_WORKBOOKS):
        raise InputError(path, "", "this is a workbook or an archive; save it as text (CSV, TOML)")
    encoding, guessed = encoding_of(data)[0], False
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            problem = f"this {encoding[:6].upper()} file is damaged or cut short; save it again"
            raise InputError(path, "", problem) from None
        content, guessed = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), expected)
    if "\0" in content:
        raise InputError(path, "", "this is not a text file (it has zero bytes); save it as UTF-8")
    # Joined files have byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
    content = content.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in content:
        content = re.sub(r"\r{2,}", "\r", content) if "\r\r" in content else content
        content = content.replace("\r\n", "\n").replace("\r", "\n")
    return Text(content, guessed)


def read_table_text(
    path: Path, expected: Iterable[str], sheet: str | int | None, sheet_remedy: str
) -> str:
    """The text of a table's file, or of a workbook's sheet. It ends with the end of a line."""
    if path.suffix.lower() in workbooks.SUFFIXES and _read(path, MAX_TABLE_BYTES)[:2] == b"PK":
        try:
            return workbooks.sheet_text(path, sheet, list(expected))
        except Unreadable as error:
            remedy = f"; {sheet_remedy}" if isinstance(error, workbooks.NoSheet) else ""
            raise InputError(path, "", f"{error}{remedy}") from None
    text = read_text(path, MAX_TABLE_BYTES, expected).content
    text = cleaned(text) if "\x1b" in text else text  # A terminal's colours were saved with it.
    return text if text.endswith("\n") else f"{text}\n"


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Gives the table reader's complaints the name of the file."""
    try:
        yield
    except BadLine as error:
        raise InputError(path, f"line {error.number}", error.problem) from None
    except Unreadable as error:
        raise InputError(path, "", str(error)) from None


def _read(path: Path, limit: int) -> bytes:
    try:
        with nullcontext(sys.stdin.buffer) if path == STDIN else path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        neighbours = (other.name for other in path.parent.glob(f"*{path.suffix}"))
        meant = closest(path.name, neighbours)
        remedy = f"did you mean {path.parent / meant}?" if meant else "check the path"
        raise InputError(path, "", f"no such file; {remedy}") from None
    except OSError as error:
        if path.is_dir():
            raise InputError(path, "", "this is a folder; name a file in it") from None
        raise InputError(path, "", f"cannot be read ({error.strerror})") from None
    if len(data) > limit:
        problem = f"larger than the limit of {limit // 2**20} MB; is this the right file?"
        raise InputError(path, "", problem)
    return data


def _decode_legacy(data: bytes, expected: Iterable[str]) -> Text:
    words = [word for word in expected if not word.isascii()]

    def found(page: str) -> int:
        encoded = (word.encode(page, "ignore") for word in words)
        return sum(w == e.decode(page) and e in data for w, e in zip(words, encoded, strict=True))

    page = max(_CODE_PAGES, key=found)
    if found(page):
        return Text(data.decode(page, "replace"), guessed=False)
    # Two editors in turn leave UTF-8 with stray bytes, and Western text is hardly ever valid UTF-8.
    mixed = data.decode("utf-8", "surrogateescape")
    return Text(mixed.translate(LEGACY), guessed=True)

"""A study file as TOML: syntax errors explained, and tables whose keys are checked."""

import json
import logging
import math
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from attrs import frozen

from .decoding import read_text
from .mistakes import InputError, closest, listing, quote, without_prefix

MAX_BYTES = 2**20
MAX_LINE = 100_000
MAX_DEPTH = 20

BACKSLASH = (
    "inside double quotes a backslash starts an escape (\\t is a tab, \\n a new line). Write a "
    "path with forward slashes, \"C:/temp/new\", and a pattern in single quotes, 'Cd\\s+(\\S+)'"
)
# What people write where TOML wants something else, in the order in which it is looked for in the
# offending line, once its strings and comment are taken out.
_SLIPS = (
    (r"[“”„‘’]", "these are typographic quotes; write plain ones, \" or '"),  # noqa: RUF001
    (r"[\xa0\u2000-\u200b\u202f]", "there is a non-breaking or invisible space; retype it"),
    (r"[\u2212\u2013]", "there is a typographic dash; write a plain minus sign"),
    (r"[\"']", "a quote is not closed"),
    (r"^\s*(;|//|%|!)", "a comment starts with #"),
    (r"^\s*[\w-]+\s*:", "write key = value, with an equals sign"),
    (r"^[^=]*[^\x00-\x7f][^=]*=", 'a name with such letters needs quotes, as in "µ" = [0, 1]'),
    (r"\b(True|TRUE|False|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[-+]?\d+,\d|\d,0\d", "write numbers with a decimal point, as in 0.01"),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "a decimal point needs a digit on both sides: 0.5, 1.0"),
    (r"\d[dD][-+]?\d", "write exponents with e, as in 1.5e-3"),
    (r"\d\s*%", 'a share needs quotes, as in sigma = "1.5%"'),
    (
        r"[=\[,]\s*[-+]?[\d.]+(?:[fpnuµμmkKMG]|[mM]eg)(?![\w-]*\s*=)",
        "write a plain number, without its unit or scale factor: 22e-6 for 22u",
    ),
    (r"=\s*\(", "a list takes square brackets, as in [0, 1]"),
    (r"\{[^}]*$", "a { ... } table must be closed on the line where it starts"),
    (r"=\s*\[?\s*(?!true|false|inf|nan)[A-Za-z./]", 'text needs quotes, as in "text"'),
    (r"=\s*[\d.]+\s*[A-Za-df-z]", "write a plain number, without its unit"),
)
_STRING_OR_COMMENT = re.compile(
    r"""
      "{3} (?: [^\\] | \\. )*? "{3,5} | '{3} .*? '{3,5} | '[^'\n]*' | \#[^\n]*
    | " (?P<basic> (?: [^"\\\n] | \\. )*+ ) "
    """,
    re.VERBOSE | re.DOTALL,
)
# A word of a string that parses although it was meant as a path: C:\temp, .\run, bin\new.exe
_ESCAPED_PATH = re.compile(
    r"(?<![^\s='])(?:(?:[A-Za-z]:|\.\.?)\\[btnfr]\w|[\w-]++(?:\\[btnfr][\w-]*+)++\.[\w.]++(?!\S))"
)
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}

T = TypeVar("T", bool, int, float, str)
logger = logging.getLogger(__name__)


@frozen
class Table:
    """One table of a study file, which knows its own place there for the sake of messages."""

    path: Path
    name: str
    values: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def place(self, key: str) -> str:
        return ".".join(filter(None, (self.name, key)))

    def error(self, key: str, problem: str) -> InputError:
        return InputError(self.path, self.place(key), problem)

    def allow(self, keys: Collection[str], hints: Mapping[str, str] | None = None) -> None:
        """Refuses any other key. `hints` has remedies for keys that are not mere misspellings."""
        for key in self.values:
            if key not in keys:
                meant = closest(key, keys)
                remedy = f"did you mean {meant}?" if meant else f"the keys here are {listing(keys)}"
                raise self.error(key, f"unknown key; {(hints or {}).get(key, remedy)}")

    def table(self, key: str) -> "Table":
        values = self.values.get(key, {})
        if not isinstance(values, dict):
            problem = f"must be a table, not {quote(values)}; start it with [{self.place(key)}]"
            raise self.error(key, problem)
        return Table(self.path, self.place(key), values)

    def get(self, key: str, kind: type[T]) -> T | None:
        value = self.values.get(key)
        return None if value is None else self.convert(key, value, kind)

    def convert(self, key: str, value: object, kind: type[T]) -> T:
        """`value` as a `kind`. A count may be written 1e3, and a real 1."""
        if isinstance(value, int | float) and not isinstance(value, bool) and kind in (int, float):
            if not abs(value) < 1e308:
                raise self.error(key, f"must be a finite number, not {quote(value)}")
            if kind is float or value == math.floor(value):
                return kind(value)
        elif type(value) is kind:
            return kind(value)
        quoted = isinstance(value, str) and re.fullmatch(r"[-+\d.e]+|true|false", value)
        remedy = "; leave out the quotes" if quoted else ""
        if kind in (int, float) and (plain := without_prefix(value)):
            remedy = f"; {plain}"
        raise self.error(key, f"must be {_KINDS[kind]}, not {quote(value)}{remedy}")

    def count(self, key: str, least: int, most: float = math.inf) -> int | None:
        value = self.get(key, int)
        if value is not None and not least <= value <= most:
            limit = f"at least {least}" if value < least else f"at most {most:,}"
            raise self.error(key, f"must be {limit}, not {quote(value)}")
        return value

    def word(self, key: str, words: Collection[str]) -> str | None:
        value = self.get(key, str)
        if value is not None and value not in words:
            meant = closest(value, words)
            remedy = f'did you mean "{meant}"?' if meant else f"choose from {listing(words)}"
            raise self.error(key, f"{quote(value)} is not known; {remedy}")
        return value

    def strings(self, key: str) -> Iterator[str]:
        """Every string under `key`, the keys of tables included."""
        todo = [self.values.get(key)]
        while todo:
            value = todo.pop()
            if isinstance(value, str):
                yield value
            elif isinstance(value, list):
                todo += value
            elif isinstance(value, dict):
                todo += [*value, *value.values()]

    def refuse_escapes(self, key: str, characters: str = "\b\t\n\f\r") -> None:
        """No file name has a line break, and no pattern a backspace: a backslash was meant."""
        for text in self.strings(key):
            if any(character in text for character in characters):
                raise self.error(key, f"{json.dumps(text)} cannot be meant: {BACKSLASH}")


def _refuse_folder(path: Path) -> None:
    """A run folder is easily given for its study."""
    if not path.is_dir():
        return
    beside = [path.with_suffix(".toml")] if path.suffix == ".run" else []
    studies = [each for each in beside if each.is_file()] or sorted(path.glob("*.toml"))
    remedy = f"did you mean {' or '.join(map(str, studies[:3]))}?"
    remedy = remedy if studies else "name the study's .toml file"
    raise InputError(path, "", f"this is a folder, not a study; {remedy}")


def read_document(path: Path) -> Table:
    _refuse_folder(path)
    text, guessed = read_text(path, MAX_BYTES)
    _check_size(path, text)
    try:
        values = tomllib.loads(text)
    except ValueError as error:
        raise _explained(path, text, str(error)) from None
    for token in _STRING_OR_COMMENT.finditer(text):
        if _ESCAPED_PATH.search(token["basic"] or ""):
            number = text.count("\n", 0, token.start()) + 1
            raise _at_line(path, text, number, f"this looks like a Windows path, but {BACKSLASH}")
    if guessed:
        doubtful = (
            word for word in Table(path, "", {"": values}).strings("") if not word.isascii()
        )
        if word := next(doubtful, None):
            message = (
                "%s is not UTF-8, and was read as Windows-1252. If %s is wrong, save it as UTF-8"
            )
            logger.warning(message, path, quote(word))
    return Table(path, "", values)


def _check_size(path: Path, text: str) -> None:
    """Refuses what would make the parser recurse too deep, or take quadratic time."""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE:
            problem = f"longer than the limit of {MAX_LINE:,} characters; break it up"
            raise InputError(path, f"line {number}", problem)
    depth = 0
    for token in re.findall(r"[][{}]|[^][{},=\n]+", _STRING_OR_COMMENT.sub("", text)):
        depth = max(0, depth + (token in "[{") - (token in "]}"))
        if depth + token.count(".") > MAX_DEPTH:
            problem = f"lists or tables nest deeper than the limit of {MAX_DEPTH}; is this a study?"
            raise InputError(path, "", problem)


def _explained(path: Path, text: str, message: str) -> InputError:
    cause, _, position = message.partition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1]
    bare = _STRING_OR_COMMENT.sub("0", line)
    if "\\" in line and re.search(r"Unescaped|hex value|Unicode|Illegal char|Unterminated", cause):
        remedy = BACKSLASH
    elif re.search(r"overwrite|twice|Duplicate", cause):
        remedy = "this key or table is given twice; keep one"
    else:
        slips = (remedy for pattern, remedy in _SLIPS if re.search(pattern, bare[:1000]))
        remedy = next(slips, "look for a missing quote, comma or bracket, here or just above")
    return _at_line(path, text, number, f"not valid TOML ({cause[:100]}): {remedy}")


def _at_line(path: Path, text: str, number: int, problem: str) -> InputError:
    line = text.split("\n")[number - 1].strip()
    shown = "".join(c if c.isprintable() else " " for c in line[:120])
    return InputError(path, f"line {number}", f"{problem}\n    {shown}")

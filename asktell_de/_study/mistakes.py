"""The error for a mistake in a user's file, and the wording that its messages share."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path

# M is left out: it is mega on a part, and milli in a SPICE deck.
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6, "m": -3}
_POWERS |= {"k": 3, "K": 3, "meg": 6, "Meg": 6, "MEG": 6, "G": 9}
_PREFIXED = re.compile(r"([-+]?\d+(?:\.\d+)?) ?([^\W\d]{1,3}?)(?:[FHVAWs\u03a9]|Hz|[Oo]hm)?")


class InputError(ValueError):
    """A mistake in a user's file: which file, where in it, and what to do about it."""

    def __init__(self, path: Path, where: str, problem: str) -> None:
        super().__init__(": ".join(filter(None, (str(path), where, problem))))


def quote(value: object) -> str:
    """A user's value as a message shows it: on one line, and cut short if it is long."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def without_prefix(value: object) -> str:
    """For a number like "22u", advice on how to write it. The m of 20m may also be a unit."""
    found = _PREFIXED.fullmatch(value.strip()[:60]) if isinstance(value, str) else None
    if not found or found[2] not in _POWERS:
        return ""
    return f"if {found[2]} is a scale factor, write {found[1]}e{_POWERS[found[2]]}"


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is probably a misspelling of."""
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=0.7)
    return by_folded[matches[0]] if matches else None


def listing(words: Iterable[object], most: int = 20) -> str:
    """Words with commas between them, or the first of them and a count of the rest."""
    texts = [str(word) for word in words]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest

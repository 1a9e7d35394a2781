"""Writing to streams that may be closed, narrow in their encoding, or a terminal."""

import contextlib
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

FINISHED, FAILED, BAD_INPUT = 0, 1, 2  # exit statuses

_PASSED_ON = "%s"  # a Python warning; a study sets up its optimizer twice, and would repeat them


def show(text: str) -> None:
    """Text for people, on stdout."""
    _write(sys.stdout, _harmless(text, sys.stdout))


def clear() -> None:
    """Empties the terminal that stdout is."""
    _write(sys.stdout, "\x1b[H\x1b[2J")


def emit(text: str) -> None:
    """Data for programs, on stdout, in UTF-8 whatever the locale."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8")
    _write(sys.stdout, text)


def note(text: str) -> None:
    """Text for people, on stderr."""
    with contextlib.suppress(OSError):
        erase_bar = "\r\x1b[K" if sys.stderr and sys.stderr.isatty() else ""
        _write(sys.stderr, erase_bar + _harmless(text, sys.stderr))


def complain(text: object) -> None:
    note(f"asktell-de: {text}")


def table(rows: Iterable[Sequence[str]], indent: str = "  ") -> list[str]:
    """Lines with their cells in columns. A very long cell does not widen its column."""
    rows = list(rows)
    widths = [
        max(len(c) if len(c) <= 60 else 0 for c in cells) for cells in zip(*rows, strict=True)
    ]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _harmless(text: str, stream: TextIO | None) -> str:
    """A name or a solver's message must not steer the terminal, nor break its encoding."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda c: repr(c[0])[1:-1], text)
    return text.encode(encoding, "backslashreplace").decode(encoding) + "\n"


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python would try the rest again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError):  # `| head` has all it wants
            raise OSError(f"cannot write the output: {error.strerror}") from None


class _Notes(logging.Handler):
    """Shows a warning as one line. Of those that may come with every evaluation, only the first."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "evaluators" or record.msg == _PASSED_ON:
            kind = str(record.msg) if record.name == "evaluators" else record.getMessage()
            if kind in self._seen:
                return
            self._seen.add(kind)
        line = record.getMessage().strip().partition("\n")[0]
        complain(line if len(line) < 500 else f"{line[:200]} ... {line[-300:]}")


@contextlib.contextmanager
def speaking() -> Iterator[None]:
    """Turns the libraries' warnings into plain lines, and leaves nothing unflushed."""
    handler, loggers = _Notes(), [logging.getLogger(n) for n in ("asktell_de", "evaluators")]
    for logger in loggers:
        logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: loggers[0].warning(_PASSED_ON, message)
            yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError):
                _write(stream, "")

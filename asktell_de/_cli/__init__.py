"""The `asktell-de` command."""

import contextlib
import importlib
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence

from .._core import CheckpointError
from .._shadow import require_evaluators
from .._startup import INTERRUPTED, leave_at_once
from .._store import ChangedError, RunError
from .._study.mistakes import InputError
from . import console
from .console import BAD_INPUT, FAILED, complain
from .options import parse


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    command = ""
    with console.speaking():
        try:
            arguments = parse(words)
            arguments.words, command = words, arguments.command
            if "study" in arguments:
                require_evaluators()
            module = importlib.import_module(f"{__name__}.subcommands.{command}")
            with _signals_as_interrupts():
                return int(module.execute(arguments))
        except SystemExit as stop:  # argparse has said its piece
            return int(stop.code or 0)
        except KeyboardInterrupt:
            complain("interrupted")
            return INTERRUPTED
        except Exception as error:
            if os.environ.get("ASKTELL_DE_DEBUG"):
                raise
            return _explain(error, command)


def _ways_on(command: str) -> str:
    """Those options for a changed study that this command takes, and has a use for."""
    accept = "  --accept-changes   go on, with the old results that still fit\n"
    if command not in ("run", "ask"):
        return f"add\n{accept}To start afresh, give the study to run or ask, which say how."
    return (
        "add one of these:\n"
        "  --restart          start afresh; the old run is set aside, not deleted\n"
        f"{accept}"
        "  --out DIR          start afresh in another folder"
    )


def _explain(error: Exception, command: str) -> int:
    if isinstance(error, ChangedError):
        complain(
            "the study has changed since its run began, so the results may no longer hold:\n"
            + "".join(f"  {change}\n" for change in error.changes)
            + f"Nothing was touched. Undo the change, or {_ways_on(command)}"
        )
    elif isinstance(error, OSError) and error.strerror:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error.strerror)
    elif isinstance(error, InputError | CheckpointError | RunError | ImportError | OSError):
        complain(error)
    else:
        complain(f"{type(error).__name__}: {error}\nSet ASKTELL_DE_DEBUG=1 to see where it arose")
    return BAD_INPUT if isinstance(error, InputError | CheckpointError) else FAILED


@contextlib.contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """While a command has something to clean up, Ctrl-C and a batch system's signals raise
    KeyboardInterrupt. The loop has handlers of its own."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) in (signal.SIG_DFL, leave_at_once):
                previous[number] = signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)

"""Makes the `asktell-de` command load and exit quickly, and with no traceback on Ctrl-C.

Python imports this package, and numpy with it, before the command's `main` can catch anything. So
the package imports this module first. In any other program it does nothing.
"""

import atexit
import gc
import os
import signal
import sys

INTERRUPTED = 130  # the exit status


def leave_at_once(number: int, frame: object) -> None:
    """A signal handler. An exception would not do: numpy turns one into an ImportError."""
    try:
        os.write(2, b"asktell-de: interrupted\n")
    finally:
        os._exit(INTERRUPTED)


def _is_the_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module, whose name it has removed
        return sys.orig_argv[-len(sys.argv)] in (__package__, f"-m{__package__}")
    program = os.path.basename(sys.argv[0]) if sys.argv else ""  # noqa: PTH119 (pathlib is slow)
    return program in ("asktell-de", "asktell-de.exe")


if _is_the_command():
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, leave_at_once)
    # Looking for garbage among the modules, as they load and at the exit, took a fifth of an `ask`.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)

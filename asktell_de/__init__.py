"""Ask/tell optimization for expensive simulations: few solver runs, none lost."""

from . import _startup

# isort: split
import importlib
import sys
import types
from typing import TYPE_CHECKING, Any

from ._core import (
    AdaptiveDE,
    Best as Best,
    Cases,
    CheckpointError,
    Choice,
    ClassicDE,
    Fidelity,
    Front as Front,
    Generations as Generations,
    History as History,
    Integer,
    Optimizer,
    Ordered,
    Real,
    Seed,
    __version__ as __version__,
    read_formulas_with as _read_formulas_with,
)

if TYPE_CHECKING:
    from . import plot as plot
    from ._drive import Verification as Verification, minimize, verify
    from ._explain import Explanation as Explanation, explain
    from ._store import Record as Record, Result, RunError

__all__ = ["AdaptiveDE", "Choice", "ClassicDE", "Integer", "Optimizer", "Real", "Result"]
__all__ += ["Cases", "CheckpointError", "Ordered", "RunError", "explain", "minimize", "verify"]
__all__ += ["Fidelity", "Seed"]

# These are loaded on first use, so that ask and tell need neither them nor the evaluators.
_LATER = {"minimize": "_drive", **dict.fromkeys(("Record", "Result", "RunError"), "_store")}
_LATER |= dict.fromkeys(("Explanation", "explain"), "_explain")
_LATER |= dict.fromkeys(("Verification", "verify"), "_drive")
_FORMER: tuple[str, ...] = ("_records", "_variables", "_run", "_run.record", "_run.errors")
_FORMER += ("_algorithms", "_algorithms.adaptive", "_algorithms.classic")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return importlib.import_module(f"{__name__}.plot")
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_LATER[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "plot"})


def _formulas_from(text: Any) -> Any:
    """A study's rules are stored as text, which only the evaluators can read."""
    from ._shadow import require_evaluators

    require_evaluators()
    return importlib.import_module("evaluators.studies").Formulas(text)


_read_formulas_with(_formulas_from)


class _Moved(types.ModuleType):
    """A module that the pickles of release 0.1 name. Its classes are in the core or the store."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return globals().get(name) or getattr(importlib.import_module(f"{__name__}._store"), name)


for _name in _FORMER:
    sys.modules[f"{__name__}.{_name}"] = _Moved(f"{__name__}.{_name}")

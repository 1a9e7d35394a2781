"""Ask/tell differential evolution for expensive simulations: few solver runs, none lost."""

from typing import TYPE_CHECKING, Any

from ._algorithms import AdaptiveDE, ClassicDE
from ._checkpoint import CheckpointError
from ._optimizer import Optimizer
from ._variables import Choice, Integer, Real

if TYPE_CHECKING:
    from ._run.errors import RunError
    from ._run.minimize import minimize
    from ._run.result import Result

__all__ = [
    "AdaptiveDE",
    "CheckpointError",
    "Choice",
    "ClassicDE",
    "Integer",
    "Optimizer",
    "Real",
    "Result",
    "RunError",
    "minimize",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # The loop is loaded on first use, so that ask and tell need neither it nor the evaluators.
        if name in __all__:
            from . import _run

            return getattr(_run, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

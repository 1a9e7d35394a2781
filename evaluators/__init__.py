"""Turn candidates into numbers, for any optimizer: in this process, in workers, or by a solver."""

import importlib
from typing import TYPE_CHECKING, Any

from ._base import Evaluator
from ._errors import EvaluationError
from ._inline import InlineEvaluator
from ._joblib import JoblibEvaluator
from ._outcome import Outcome, Outcomes

if TYPE_CHECKING:
    from ._executor import ExecutorEvaluator
    from ._solver.solver import Solver
    from ._subprocess import SubprocessEvaluator

__all__ = ["ExecutorEvaluator", "InlineEvaluator", "JoblibEvaluator", "SubprocessEvaluator"]
__all__ += ["EvaluationError", "Evaluator", "Outcome", "Outcomes", "Solver"]

# These are loaded on first use, so that a worker for a Python function starts without the parsers.
_LATER = {
    "ExecutorEvaluator": "_executor",
    "Solver": "_solver.solver",
    "SubprocessEvaluator": "_subprocess",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_LATER[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

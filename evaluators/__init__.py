"""Turn candidates into numbers, for any optimizer: in this process, in workers, or by a solver."""

from ._base import Evaluator
from ._errors import EvaluationError
from ._inline import InlineEvaluator
from ._outcome import Outcome, Outcomes

__all__ = ["EvaluationError", "Evaluator", "InlineEvaluator", "Outcome", "Outcomes"]

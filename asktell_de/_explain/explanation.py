"""What `explain` returns."""

import math
from typing import Any

import attrs
import numpy as np

from .._core import Floats, public

_BY_VALUE = attrs.cmp_using(eq=lambda a, b: np.array_equal(a, b, equal_nan=True))


def no_matrix() -> Floats:
    return np.empty((0, 0))


@public
@attrs.frozen
class Explanation:
    """A figure that the results cannot support is NaN.

    All are about designs: with cases, the fitness is that over them, and a case is no variable.

    Attributes:
        importance: Each variable's share in how the fitness varies over the box. They add up to 1.
            With several objectives, it is the mean of its shares in each.
        prices: For each constraint, how much the best fitness improves for each unit by which it is
            relaxed; 0 if it is slack.
        errors: For a least-squares fit, each variable's standard error. Otherwise it is empty.
        notes: Why figures are missing, and what to know of the others.
        importance_by_objective: Like `importance`, for each objective.
        sensitivities: At the best design, `{result: {variable: slope}}` in the user's units. The
            results are "fitness" (or each objective), each constraint's value, and each output or
            derived value of a study that is one number.
        covariance, correlation: Of a fit's parameters, in the variables' order. Otherwise empty.
    """

    importance: dict[str, float]
    prices: list[float]
    errors: dict[str, float]
    notes: list[str]
    importance_by_objective: list[dict[str, float]] = attrs.field(repr=False)
    sensitivities: dict[str, dict[str, float]] = attrs.field(factory=dict, repr=False)
    covariance: Floats = attrs.field(factory=no_matrix, eq=_BY_VALUE, repr=False)
    correlation: Floats = attrs.field(factory=no_matrix, eq=_BY_VALUE, repr=False)

    def as_data(self) -> dict[str, Any]:
        """For JSON, with None in place of NaN."""

        def plain(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: plain(item) for key, item in value.items()}
            if isinstance(value, np.ndarray):
                return plain(value.tolist())
            if isinstance(value, list):
                return [*map(plain, value)]
            return None if isinstance(value, float) and not math.isfinite(value) else value

        data: dict[str, Any] = plain(attrs.asdict(self))
        if len(self.importance_by_objective) == 1:
            del data["importance_by_objective"]
        return data

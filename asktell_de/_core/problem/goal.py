"""What each run must give, and which way is better."""

from typing import Any

import attrs
import numpy as np

from ..basics.arguments import finite_number, flag, whole_number
from ..basics.types import Floats
from .terms import COMBINE

MAX_CONSTRAINTS = 10_000
MAX_OBJECTIVES = 4
MAX_RELIABILITY = 0.999_999_999  # six sigma
USUAL_RELIABILITY = 0.99  # with scatter, unless the user asks for another
OVER_CASES = ("worst", "mean", "sum")


@attrs.frozen
class Goal:
    """`maximize` has a flag for each objective. With `combine`, a run gives the fitness's terms.
    `over_cases` says how the fitness of a design follows from those of its cases.
    `reliability` is the share of builds or seeds that must meet all limits. Without it, limits
    apply to the means."""

    maximize: tuple[bool, ...]
    n_constraints: int
    combine: str | None = None
    over_cases: str = "worst"
    reliability: float | None = None

    @classmethod
    def of(
        cls,
        maximize: Any,
        n_objectives: Any,
        n_constraints: Any,
        combine: Any,
        over_cases: Any,
        reliability: Any = None,
    ) -> "Goal":
        """Reads these arguments of `Optimizer`."""
        count = whole_number("n_objectives", n_objectives, 1, MAX_OBJECTIVES)
        one_for_each = isinstance(maximize, list | tuple) or np.ndim(maximize) == 1
        given = maximize if one_for_each else [maximize] * count
        flags = tuple(flag("maximize", each) for each in given)
        if len(flags) != count:
            raise ValueError(f"maximize has {len(flags)} entries, but n_objectives is {count}")
        if combine is not None and not (isinstance(combine, str) and combine in COMBINE):
            raise ValueError(f"combine must be one of {list(COMBINE)}, not {combine!r}")
        if combine and count > 1:
            raise ValueError(
                "combine makes one fitness of terms, so it cannot go with n_objectives"
            )
        n_constraints = whole_number("n_constraints", n_constraints, 0, MAX_CONSTRAINTS)
        if not (isinstance(over_cases, str) and over_cases in OVER_CASES):
            raise ValueError(f"over_cases must be one of {list(OVER_CASES)}, not {over_cases!r}")
        if reliability is not None:
            reliability = finite_number("reliability", reliability)
            if not 0.5 <= reliability <= MAX_RELIABILITY:
                raise ValueError(
                    f"reliability is a share from 0.5 to {MAX_RELIABILITY}, such as 0.99 for 99%, "
                    f"not {reliability!r}"
                )
        return cls(flags, n_constraints, combine, over_cases, reliability)

    def of_cases(self, fitness: Floats) -> Floats:
        """A design's objectives. Those of its cases are along the last axis but one."""
        if self.over_cases == "worst":
            return np.asarray((fitness * self.signs).max(axis=-2) * self.signs)
        with np.errstate(over="ignore"):
            total = fitness.sum(axis=-2)
        return np.asarray(total if self.over_cases == "sum" else total / fitness.shape[-2])

    @property
    def n_objectives(self) -> int:
        return len(self.maximize)

    @property
    def signs(self) -> Floats:
        """What turns each objective into a cost, which is minimized, and back."""
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def senses(self) -> Any:
        """`maximize` as users see it: one flag for one objective."""
        return self.maximize if self.n_objectives > 1 else self.maximize[0]

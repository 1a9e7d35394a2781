"""The signs that a population has no more to give: it has collapsed, or has long gained nothing.

Only positions and ties count, never how large the fitness is, so no offset or scale changes the
answer.
"""

from typing import Any

import numpy as np

from ..basics.types import Floats, Ints
from ..designs.designs import Designs
from ..problem.space import COLLAPSED, CONTRACTED, CONVERGED
from .plateau import Plateau

_STORED = ("leader", "led_since", "extent", "tied")


class Standstill:
    def __init__(self, designs: Designs) -> None:
        self._designs = designs
        self.leader = -1  # the best design
        self.led_since = 0  # the evaluations when it arrived
        self.extent: Floats = np.ones(designs.space.dimension)  # of the members, along each axis
        self.tied = False  # whether all members have the same values
        self.plateau = Plateau()

    def measure(self, ranked: Ints, cost: Floats) -> None:
        """Sees the members and their costs, the best first."""
        designs = self._designs
        axes = designs.points.take(ranked, axis=0).T.copy()  # rows are quicker to reduce
        self.extent = axes.max(axis=1) - axes.min(axis=1)
        self.tied = bool(
            cost[0] == cost[-1] < np.inf
            and (designs.costs[ranked] == designs.costs[ranked[0]]).all()
        )
        best = designs.best()
        if best is not None and best != self.leader:
            self.leader, self.led_since = best, designs.n_told

    def has_collapsed(self, tolerance: float | None, has_goal: bool) -> bool:
        """Whether the members are at one place, or are equal and agree in some real variable."""
        space = self._designs.space
        if not space.dimension:
            return False
        enough = tolerance or (COLLAPSED if has_goal else CONVERGED)
        if max(self.extent.tolist()) <= enough:
            return True
        return self.tied and bool((self.extent[space.levels == 0] <= CONTRACTED).any())

    def front_is_idle(
        self, trace: list[list[float]], stretch: int, tolerance: float | None
    ) -> bool:
        """Whether the last `stretch` of generations has added next to nothing to the front."""
        return self.plateau.reached(self._designs, trace, stretch, tolerance or CONVERGED)

    def has_stalled(self, evaluations: float, lasting_size: int, has_target: bool) -> bool:
        """Whether the leader has held for long. A population that never restarts gives its size,
        and gets 50 trials for each member."""
        patience = max(1000, 200 * self._designs.space.dimension, 50 * lasting_size)
        if has_target:
            patience *= 10
        return evaluations - self.led_since >= patience

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _STORED}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _STORED:
            setattr(self, name, state[name])

"""The record of a search's generations, from which users get their history."""

from typing import Any

import numpy as np

from ..basics.types import Flags, Floats


class Trace:
    """Each row has the evaluations so far, the members' best and mean cost, their mean extent, and
    how many trials challenged a member and how many won."""

    def __init__(self) -> None:
        self.rows: list[list[float]] = []
        self.tried = self.won = 0  # in the current generation

    @property
    def evaluations(self) -> float:
        """When the last generation closed."""
        return self.rows[-1][0] if self.rows else 0

    def count(self, won: Flags) -> None:
        """Sees how some challenges ended."""
        self.tried += len(won)
        self.won += int(np.count_nonzero(won))

    def close(self, evaluations: int, cost: Floats, extent: Floats) -> None:
        """Ends a generation whose members have these costs, the best first."""
        sound = cost[cost < np.inf]
        mean = np.add.reduce(sound / len(sound)) if len(sound) else np.inf  # which cannot overflow
        spread = sum(extent.tolist()) / max(len(extent), 1)
        self.rows.append([evaluations, cost[0], mean, spread, self.tried, self.won])
        self.tried = self.won = 0

    def state(self) -> dict[str, Any]:
        return {"trace": np.array(self.rows, float), "tried": self.tried, "won": self.won}

    def restore(self, state: dict[str, Any]) -> None:
        self.rows, self.tried, self.won = state["trace"].tolist(), state["tried"], state["won"]

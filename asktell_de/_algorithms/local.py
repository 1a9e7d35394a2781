"""A local search that descends while the ground is smooth, and drifts while it is rough."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from .._ledger import Ledger
from .._types import Floats, Ints
from . import descent, drift
from .beliefs import ROUGH, SMOOTH, Beliefs
from .descent import Descent
from .drift import Drift
from .model import HEIGHT, NOISE, REMAINDER
from .region import Region

# A descent turns into a drift when few of its steps are good and the model has come to expect
# scatter, and back when the model needs little noise. The last two are logs of its beliefs.
DISTRUST, SCATTERED, QUIET = 0.15, 6.0, -1.0

# Each gait has notes of its own, since a step may return after the gait has changed.
NOTES = descent.NOTES + drift.NOTES
_COLUMNS = {Descent: slice(descent.NOTES), Drift: slice(descent.NOTES, None)}


@attrs.define(eq=False)
class Local:
    region: Region
    gait: Descent | Drift
    may_drift: bool

    @classmethod
    def start(cls, shape: Floats, radius: float, may_drift: bool) -> Local:
        return cls(Region.start(shape, radius), Descent(radius), may_drift)

    @property
    def ending(self) -> str:
        return self.gait.ending if isinstance(self.gait, Descent) else ""

    def propose(
        self, beliefs: Beliefs, ledger: Ledger, best: int, turns: Ints, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        region, gait = self.region, self.gait
        centre, ground = (gait.centre, ROUGH) if isinstance(gait, Drift) else (best, SMOOTH)
        model = beliefs.fit(ledger, centre, region.shape * region.radius, ground)
        notes = np.full((len(turns), NOTES), np.nan)
        points, notes[:, _COLUMNS[type(gait)]] = gait.propose(model, region, ledger, turns, rng)
        region.made += len(turns)
        return np.clip(points, 0, 1), notes

    def learn(
        self, beliefs: Beliefs, ledger: Ledger, trials: Ints, notes: Floats, before: int, best: int
    ) -> None:
        region, gait, logs = self.region, self.gait, beliefs.logs
        region.news += len(trials)
        gait.learn(region, ledger, trials, notes[:, _COLUMNS[type(gait)]], before, best)
        if isinstance(gait, Descent):
            rough = gait.trust < DISTRUST and logs[HEIGHT] > SCATTERED
            if rough and self.may_drift and not gait.ending:
                # Its failures have shrunk the radius to the size of the ripples.
                region.resize(max(gait.lagging_radius, region.radius))
                self.gait = Drift(best, np.zeros(len(region.shape)))
                logs[REMAINDER:] = 0
        elif gait.spent or logs[NOISE] < QUIET:
            self.gait, self.may_drift = Descent(region.radius), not gait.spent
            logs[HEIGHT:] = 0

    @classmethod
    def restored(cls, region: dict[str, Any], gait: dict[str, Any], may_drift: bool) -> Local:
        return cls(Region(**region), (Drift if "path" in gait else Descent)(**gait), may_drift)

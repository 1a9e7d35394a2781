"""How far a refinement may step."""

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Floats
from .neighbourhood import Neighbourhood
from .settings import SCATTER


@stored
@attrs.define(eq=False)
class Box:
    """The trust region. A run tests a build and no design, so there is no ratio of gains to go by.
    As in Svanberg's moving asymptotes, it shrinks when the steps turn back."""

    radius: float = SCATTER.step.first_radius
    last_step: Floats = attrs.Factory(lambda: np.empty(0))
    former: Floats = attrs.Factory(lambda: np.empty(0))  # the design before that step

    def follow(self, former: Floats, step: Floats) -> None:
        settings, length = SCATTER.step, float(np.abs(step).max(initial=0))
        last, self.last_step, self.former = self.last_step, step, former
        turn = settings.turning_back * np.linalg.norm(step) * np.linalg.norm(last)
        if len(last) and step @ last < turn and length > settings.shrink**2 * self.radius:
            self.radius = max(settings.shrink * self.radius, settings.least_radius)
        elif length > 0.9 * self.radius:
            self.radius = min(settings.grow * self.radius, settings.most_radius)

    def take_back(self, design: Floats) -> Floats:
        """The design to go on from, when every run at this one has failed."""
        length = float(np.abs(self.last_step).max(initial=0))
        if length <= 1:
            return design
        self.radius, self.last_step = SCATTER.step.shrink * length, self.last_step[:0]
        return self.former

    def for_closing(self, around: Neighbourhood) -> tuple[Floats, Floats]:
        """The radii within which the evidence for a design still holds, and wider ones."""
        lengths = np.where(around.reaches > 0, around.reaches, around.units)
        close = SCATTER.refinement.closing_radius * lengths
        close = (np.where(around.cells > close / 4, 0, close) / around.units)[around.free]
        return close, np.maximum(close, max(self.radius, 1.0))

"""Seeing that a descent has told what it can, long before it has found its last digit."""

import attrs
import numpy as np

from ..basics.pickling import stored
from ..designs.designs import Designs
from ..local.descent import Step
from .multistart import gaps
from .settings import ProgressSettings, Settings


@stored
@attrs.define(eq=False)
class Progress:
    """What the latest steps say of how far a descent has yet to go."""

    lengths: tuple[float, float] = (1.0, 1.0)  # of the last two, in the variable that moved most
    hopeless: int = 0  # short steps in a row that stayed far behind the best design

    def see(
        self,
        designs: Designs,
        steps: dict[int, Step],
        head: int,
        hasty: bool,
        settings: ProgressSettings,
    ) -> None:
        """Takes the best of these steps. `head` is the best design of the round."""
        ids = np.array(list(steps))
        trial = int(ids[designs.order(ids)[0]])
        step, best = steps[trial], designs.best()
        if best is None or designs.cost[trial] == np.inf:
            return

        interior = step.length < settings.interior * step.radius
        moved, off_centre = gaps(designs, np.array([trial, head]), step.centre).tolist()
        held_back = not interior and trial == head != step.centre  # short only for its radius
        self.lengths = self.lengths[1], 1.0 if held_back else max(moved, off_centre)

        telling = hasty or (interior and moved < settings.short)
        hope = settings.hasty_hope if hasty else settings.hope
        behind = telling and _far_behind(designs, step.centre, trial, best, hope)
        self.hopeless = self.hopeless + 1 if behind else 0

    def within(self, length: float | None) -> bool:
        return length is not None and max(self.lengths) < length

    def is_shallow(self, designs: Designs, hasty: bool, settings: Settings) -> bool:
        """Whether the basin is not the deepest."""
        if hasty:
            return self.hopeless > 1
        if designs.n_constraints or designs.space.dimension > settings.local.few:
            return self.hopeless > 1 and self.within(settings.progress.crawl)
        return self.hopeless > 0


def _far_behind(designs: Designs, before: int, after: int, best: int, hope: float) -> bool:
    """Whether `hope` more steps like this one would still not reach the best design: its violation,
    or if it has none, its cost."""
    ids = np.array([before, after, best])
    measures = []
    if designs.n_constraints or designs.forbidden:
        measures.append(designs.violation(ids).tolist())
    if designs.feasible(ids)[2]:
        measures.append(designs.cost[ids].tolist())
    return any(min(old, new) - goal > hope * abs(old - new) for old, new, goal in measures)

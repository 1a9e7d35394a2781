"""The checks that measure the slope of the discrepancy, where no limit or term shows the way.

At a minimum of the coarse level its gradient is 0, so the fine one's is that of the discrepancy.
The scout's own designs lie along its path, and checks among them would leave most directions
unseen. A stencil sees them all, and gives the corrected level the fine one's gradient: the
first-order consistency of Alexandrov et al. (1998). The coarse level supplies the curvature.
"""

import numpy as np

from ..basics.types import Floats, Ints
from ..variation.nearby import stencil
from .level import Level
from .scout import Scout
from .settings import ScheduleSettings


def wanted(scout: Scout, room: float, settings: ScheduleSettings) -> Floats | None:
    """The rows of a stencil at the best check, if the coarse level has no more to offer without
    it, and the budget leaves a check after it. A variable that a bound holds is left out."""
    designs, space = scout.designs, scout.designs.space
    if not (scout.is_plain and len(scout.pairs)) or scout.promises_much():
        return None
    centre = designs.points[scout.pairs[0]]
    to_bounds = np.minimum(centre, 1 - centre)[space.ordered]
    places = np.flatnonzero(to_bounds > settings.on_a_bound)
    if not len(places) or len(places) * (1 + scout.level.share) > room - 1:
        return None
    return space.from_unit(stencil(designs, centre, places, settings.spacing))


def start_coarse(scout: Scout, rows: Floats) -> int:
    """Queues those that are new on the scout's level, and returns their number."""
    scout.search.drop_queue()
    ids = scout.designs.enter(rows)
    new = np.unique(ids[np.isin(ids, scout.designs.queued)])
    scout.search.welcome(new)
    for design in new.tolist():
        scout.level.start(design)
    return len(new)


def unchecked(last: Level, rows: Floats) -> Floats:
    """Those that may be run on the last level, and are neither done nor under way there."""
    truth = last.designs
    taken = np.isin(truth.find(rows), [*truth.results, *truth.pending])
    return rows[~taken & ~last.is_unfit(rows)]


def are_among(scout: Scout, checked: Ints, rows: Floats | None) -> bool:
    """Whether these checks all belong to the stencil."""
    return rows is not None and bool(np.isin(checked, scout.designs.find(rows)).all())

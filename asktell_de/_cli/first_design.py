"""The design that a command starts from while there is no best one."""

import numpy as np

from .._core import Floats, Internals
from .._study.study import Study

_CANDIDATES = 16


def first_row(study: Study) -> Floats:
    """The first x0 or the middle of the ranges, or else the nearest of some that obey the rules."""
    inside = Internals(study.optimizer())
    conditions, space = inside.conditions, inside.conditions.design
    middle = space.from_unit(np.full((1, space.dimension), 0.5))
    for design in space.as_printed(np.vstack([*map(space.rows, study.settings.x0), middle])):
        if not inside.breaks_rules(conditions.in_every_case(design[None])).any():
            return np.asarray(design)
    designs = inside.space_filling(_CANDIDATES, study.settings.seed or 0)
    return np.asarray(designs[np.abs(space.to_unit(designs) - 0.5).sum(axis=1).argmin()])

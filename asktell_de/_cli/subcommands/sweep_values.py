"""The values that a sweep gives its variable, as rows of the design space."""

import numpy as np

from ..._core import Choice, Conditions, Floats, Space, across_range, distributions

_SIGMAS = 3.0  # to either side, which holds 99.7% of the builds
_TIDY_DIGITS = 14  # which turns 4.201999999999999 into 4.202


def over_range(space: Space, through: Floats, name: str, count: int, is_best: bool) -> Floats:
    """Where only some of a variable's steps are taken, the best design's own is one of them."""
    designs = space.as_printed(across_range(space, through, name, count))
    column = space.names.index(name)
    axis = space.names_of(list(range(space.dimension))).index(name)
    values, own = designs[:, column], through[column]
    # The ends of a range stay, but choices have none.
    places = np.arange(len(values))
    places = places if isinstance(space.variables[name], Choice) else places[1:-1]
    if is_best and space.levels[axis] and own not in values and len(places):
        values[places[np.abs(values[places] - own).argmin()]] = own
    return designs


def over_scatter(conditions: Conditions, through: Floats, name: str, count: int) -> Floats:
    """Builds of the design that differ from it in one uncertain parameter alone."""
    scatter, column = conditions.scatter, conditions.design.names.index(name)
    assert scatter is not None
    place, steps = scatter.names.index(name), np.linspace(-1, 1, count)
    deviates = np.zeros((count, len(scatter)))
    deviates[:, place] = (
        distributions.normal_quantile((steps + 1) / 2)
        if scatter.uniform[place]
        else _SIGMAS * steps
    )
    built = scatter.builds(through[None], deviates)[:, column]
    values = np.unique([float(f"{value:.{_TIDY_DIGITS}g}") for value in built])
    builds = np.tile(through, (len(values), 1))
    builds[:, column] = values
    return builds

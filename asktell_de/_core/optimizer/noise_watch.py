"""Noticing noise that the user has not declared.

Ripples look just like noise at the distances that a search tries. But they are continuous, and
noise is not. So where neighbours differ about as much as far runs do, a *twin* of the best design
is run, a hair's breadth away. If that agrees, the ground is only rough. If it does not, a twin on
the other side rules out a jump, or the edge between two rounded values.
"""

import itertools

import attrs
import numpy as np

from ..basics.arguments import warn
from ..basics.pickling import stored
from ..basics.types import Flags, Floats
from ..designs.designs import Designs
from ..designs.plan import Plan

_FIRST_LOOK = 24  # runs, and 4 more for each variable; before that, no two are close
_GROWTH = 1.25  # of the runs from one look to the next, so that looking costs next to nothing
_ANCHORS = 30  # the runs nearest to the best, whose surroundings are examined
_MOST_RUNS, _MOST_OUTPUTS = 1000, 40

# At six times the distance, a smooth output differs six times as much, or 36 times at a minimum.
# Noise differs equally.
_FARTHER = 6.0
_FLAT = 0.4

# As shares of a range. A twin is as near as its marker's format allows, and no ripple that a
# search could follow is as short as the last of these.
_TWIN_OFFSETS = (1e-8, 1e-7, 1e-6, 1e-5)
_TWIN = 2 * _TWIN_OFFSETS[-1]
_NEIGHBOUR = 1e-3
_STEEPEST = 100.0  # slope, in units of an output's whole spread over a variable's range
_OFF_THE_PLANE = 0.01  # share of the twins' differences that a plane through them may leave
_ROUND_OFF = 1e-6  # of a value, as in single precision


@stored
@attrs.define
class NoiseWatch:
    """`finding` is the warning, once it has been given."""

    next_look: int = 0
    original: int = -1  # the design that has twins
    twins: list[int] = attrs.Factory(list)
    finding: str | None = None

    def is_due(self, plan: Plan) -> bool:
        if self.finding or plan.runs.n_told < self.next_look:
            return False
        return not plan.designs.pending.intersection(self.twins)

    def look(self, plan: Plan) -> int | None:
        """Warns if the runs show noise. May enter a twin among the designs, and returns its id."""
        designs, n_told = plan.designs, plan.runs.n_told
        first = _FIRST_LOOK + 4 * designs.space.dimension
        self.next_look = max(first, int(_GROWTH * n_told))
        centre = self.original if self.twins else designs.best()
        if n_told < first or centre is None:
            return None

        around = _Surroundings(plan, centre)
        noisy = around.output_that_parts_twins()
        if noisy is not None and around.has_twin.sum() >= 3:
            self.finding = around.warning(noisy)
            warn(self.finding)
            return None
        in_doubt = noisy is not None if self.twins else around.is_flat()
        if not in_doubt or len(self.twins) == 2 or (twin := _twin_of(designs, centre)) is None:
            return None
        self.original, self.next_look = centre, n_told + 1
        self.twins += designs.enter(twin).tolist()
        return self.twins[-1]


class _Surroundings:
    """The *anchors* are the runs nearest to a design's, each with its distance to all others."""

    def __init__(self, plan: Plan, design: int) -> None:
        runs, space = plan.runs, plan.conditions.space
        sound = np.flatnonzero(~np.isnan(runs.fitness[: len(runs), 0]))
        points = space.to_unit(runs.rows[sound])
        centre = space.to_unit(runs.rows[[plan.as_answer(design).run]])
        nearest = np.argsort(np.abs(points - centre).max(axis=1), kind="stable")[:_MOST_RUNS]
        points, sound = points[nearest], sound[nearest]

        self._offsets = points[:_ANCHORS] - points[0]
        self._n_objectives = runs.goal.n_objectives
        values = np.hstack([runs.fitness[sound], runs.constraints[sound]])
        self._outputs = np.unique(np.linspace(0, values.shape[1] - 1, _MOST_OUTPUTS).astype(int))
        self._values = values[:, self._outputs]
        self._distances = np.array(
            [np.abs(points - each).max(axis=1) for each in points[:_ANCHORS]]
        )
        np.fill_diagonal(self._distances, np.inf)
        self._gaps = self._distances.min(axis=1)
        self.has_twin = self._gaps <= _TWIN

    def _differences(self, beyond: Floats | float) -> Floats:
        """For each anchor and output, to the nearest run beyond this distance; NaN if none is."""
        distances = np.where(self._distances > np.reshape(beyond, (-1, 1)), self._distances, np.inf)
        with np.errstate(over="ignore"):
            differences = self._values[: len(distances)] - self._values[distances.argmin(axis=1)]
        return np.where(distances.min(axis=1, keepdims=True) < np.inf, np.abs(differences), np.nan)

    def is_flat(self) -> bool:
        """Whether some output differs about as much nearby as farther off."""
        near, far = self._differences(-1.0), self._differences(_FARTHER * self._gaps)
        both = ~np.isnan(far[:, 0])
        if both.sum() < len(far) / 2:
            return False
        return bool((np.median(near[both], axis=0) > _FLAT * np.median(far[both], axis=0)).any())

    def output_that_parts_twins(self) -> int | None:
        """Even a fractal's differences shrink as the root of the distance, so twins must differ by
        twice that share of what neighbours do. Beside a jump only some twins differ, so the lower
        quartile of them must."""
        neighbours = self._differences(_NEIGHBOUR)
        if not self.has_twin.any() or np.isnan(neighbours).any():
            return None
        twins = np.quantile(self._differences(-1.0)[self.has_twin], 0.25, axis=0, method="lower")
        gap = np.median(self._gaps[self.has_twin])
        roughness = 2 * np.sqrt(gap / _NEIGHBOUR) * np.median(neighbours, axis=0)
        round_off = _ROUND_OFF * np.median(np.abs(self._values), axis=0)
        # Neighbours may all lie along the floor of a valley, and the twin up its wall.
        low, high = np.quantile(self._values / 2, [0.02, 0.98], axis=0)  # halved against overflow
        wall = 2 * _STEEPEST * gap * (high - low)
        noisy = (twins > np.max([roughness, round_off, wall], axis=0)) & ~self._are_on_a_plane()
        return int(noisy.argmax()) if noisy.any() else None

    def _are_on_a_plane(self) -> Flags:
        """For each output, whether a slope of any size explains how the design's twins differ."""
        twins = np.flatnonzero(np.abs(self._offsets).max(axis=1) <= _TWIN)
        offsets = self._offsets[twins]
        rises = self._values[twins] / 2 - self._values[0] / 2
        rises /= np.maximum(np.abs(rises).max(axis=0), np.finfo(float).tiny)
        slopes, _, rank, _ = np.linalg.lstsq(offsets, rises, rcond=1e-6)
        has_a_spare_twin = len(twins) - 1 > rank
        misfit = np.abs(rises - offsets @ slopes).max(axis=0)
        return np.asarray(has_a_spare_twin & (misfit < _OFF_THE_PLANE))

    def warning(self, output: int) -> str:
        anchor = int(np.argmax(np.where(self.has_twin, self._differences(-1.0)[:, output], -1)))
        one, other = self._values[[anchor, self._distances[anchor].argmin()], output]
        limit = self._outputs[output] - self._n_objectives + 1
        return (
            f"the results seem to be noisy: two all but equal designs gave {one:.7g} and "
            f"{other:.7g} for {f'constraint {limit}' if limit > 0 else 'the fitness'}. The best "
            "run is then a lucky one, and may not keep its limits again. Declare a seed, with "
            "'seed': Seed() among the bounds or seed = { seed = true } under [variables]"
        )


def _twin_of(designs: Designs, design: int) -> Floats | None:
    """A new row that keeps the rules, and differs from this design by a hair in one variable."""
    space, point = designs.space, designs.points[design]
    for offset, axis, sign in itertools.product(_TWIN_OFFSETS, space.ordered[:20], (1, -1)):
        moved = point.copy()
        moved[axis] += sign * offset
        row = designs.rows[[design]].copy()
        column = space.names.index(space.names_of([axis])[0])
        row[0, column] = space.from_unit(moved.clip(0, 1)[None])[0, column]
        if designs.find(row)[0] < 0 and not (
            designs.rules and (designs.rules.of_rows(row) > 0).any()
        ):
            return row
    return None

"""A run's results as the explanations need them: the sound ones, and those around the best."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._core import Floats, Ints, Optimizer
from .axes import Axis
from .designs import Designs
from .slopes import neighbours

ON_BOUND = 1e-3  # of the range


class Parts(NamedTuple):
    """What an objective or a constraint is made of, with a row for each of some results."""

    kind: str
    values: Floats


@attrs.frozen
class Lack:
    """Where further runs would settle a figure: beside the best design, along these `variables` and
    in these `cases`; or all over the `box`."""

    variables: frozenset[str] = frozenset()
    cases: frozenset[int] = frozenset()
    box: bool = False

    def __or__(self, other: "Lack") -> "Lack":
        variables, cases = self.variables | other.variables, self.cases | other.cases
        return Lack(variables, cases, self.box or other.box)

    def __bool__(self) -> bool:
        return bool(self.variables) or self.box


def listed(names: Sequence[str]) -> str:
    if len(names) > 8:
        return f"{', '.join(names[:7])} and {len(names) - 7:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class Evidence:
    """The `history` has a line for each design, and the `sound` ones have a known fitness. Only the
    `smooth` axes are moved around the best design; choices and coarse steps are `held` there."""

    def __init__(
        self,
        optimizer: Optimizer,
        records: Sequence[Any] = (),
        fine: float = 50,
        for_slopes: bool = False,
    ) -> None:
        """With `fine` values or more, a variable has slopes as a real does."""
        self.optimizer = optimizer
        # For each run, if there are records of them.
        self.outputs: list[dict[str, Any]] = [each.outputs | each.derived for each in records]
        self.designs = Designs(optimizer, for_slopes=for_slopes)
        self.history = history = self.designs.history
        columns = {
            j: Axis(name, variable)
            for j, (name, variable) in enumerate(history.variables.items())
            if variable.low < variable.high
        }
        self._columns = {j: axis for j, axis in columns.items() if axis.levels != 1}
        self.axes = list(self._columns.values())
        self.smooth = [a for a in self.axes if not a.unordered and not 0 < a.levels < fine]
        self.held = [axis for axis in self.axes if axis not in self.smooth]
        self.objectives = self.designs.known_fitness()
        self.sound = np.flatnonzero(np.isfinite(self.objectives).all(axis=1))
        self.points = np.empty((len(history), len(self.axes)))
        for i, (j, axis) in enumerate(self._columns.items()):
            self.points[:, i] = axis.coordinate(history.x[:, j])
        self._moved = np.array([axis in self.smooth for axis in self.axes], dtype=bool)
        self._unpacked: dict[bytes, list[Any]] = {}

    @functools.cached_property
    def best(self) -> int:
        best = self.optimizer.best
        assert best is not None
        return self.designs.line_of(best.id)

    @functools.cached_property
    def cost(self) -> Floats:
        """The one objective, to be minimized."""
        cost: Floats = self.objectives[:, 0]
        return np.negative(cost) if self.history.maximize else cost

    @functools.cached_property
    def cost_of_runs(self) -> Floats:
        fitness = self.designs.means.fitness
        return np.negative(fitness) if self.history.maximize else fitness

    @property
    def centre(self) -> Floats:
        """The best point's smooth coordinates."""
        return np.asarray(self.points[self.best, self._moved])

    def lack_in(self, cases: Iterable[int]) -> Lack:
        """That of runs all round the best design."""
        return Lack(frozenset(axis.name for axis in self.smooth), frozenset(cases))

    def value(self, axis: Axis) -> float:
        return float(self.history.x[self.best, self.history.names.index(axis.name)])

    def around(self, candidates: Ints) -> tuple[Ints, Floats]:
        """The best line, then others with its held values, and their offsets from it."""
        lines = np.append(self.best, candidates[candidates != self.best])
        offsets = self.points[lines] - self.points[self.best]
        alike = ~offsets[:, ~self._moved].any(axis=1)
        lines, offsets = lines[alike], offsets[alike][:, self._moved]
        chosen = neighbours(offsets)
        return lines[chosen], offsets[chosen]

    def each_parts(self, positions: Ints, entry: int) -> list[Parts | None]:
        """Of the runs at these positions. Entry 0 is the objective, and the constraints follow."""
        if self.designs.replicates:  # the mean of a result is not made of one run's terms
            return [None] * len(positions)
        if (key := positions.tobytes()) not in self._unpacked:
            chosen = attrs.evolve(self.designs.runs, ids=self.designs.runs.ids[positions])
            self._unpacked = {key: chosen.parts}
        entries = (parts and parts[entry] for parts in self._unpacked[key])
        return [Parts(*each) if each else None for each in entries]

    def parts(self, positions: Ints, entry: int) -> Parts | None:
        """None unless all these results have them, equally many."""
        present = [each for each in self.each_parts(positions, entry) if each]
        if len(present) < len(positions) or len({(p.kind, len(p.values)) for p in present}) > 1:
            return None
        values = np.array([each.values for each in present])
        return Parts(present[0].kind, values) if np.isfinite(values).all() else None

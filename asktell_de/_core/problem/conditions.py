"""Telling the design in a row from the conditions under which it is run."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.types import Floats, Ints
from .reading import without_conditions
from .scatter import Scatter
from .space import Space, keys_of
from .variables import Cases, Choice, Condition, Fidelity, Seed, as_designed, deviation_of

_DECADES = 30  # values that span this factor, as frequencies may, are compared by their logarithms


class Conditions:
    """What differs between the runs of one design: the case, the seed, the level and the build.

    A *case* is a number, which counts the combinations of all `Cases` as they were listed, with
    the last variable changing fastest. Without any, there is one case, which has no column.
    A *level* is a place in the `Fidelity`'s list. Without one, there is one level.
    A *build* is a row of `design` whose values are as built, and so need not lie in that space.

    Attributes:
        space: That of the runs.
        design: The space of the other columns, with nominal values. It may be `space` itself.
        names: The variables that are conditions, and so are no columns of `design`.
        case_names, seed_name, level_name: Those of each kind.
        scatter: How builds differ from their design. None if they do not.
        shares: For each level, what a run costs, as a share of one on the last level.
    """

    def __init__(self, space: Space) -> None:
        variables = space.variables
        self.space, self.design = space, space
        self.names = tuple(name for name, each in variables.items() if isinstance(each, Condition))
        self._in_design = np.array([name not in self.names for name in space.names])
        if not self._in_design.any():
            kinds = (
                "cases" if all(isinstance(v, Cases) for v in variables.values()) else "conditions"
            )
            raise ValueError(
                f"the bounds have only {kinds}; add a variable for the search to choose"
            )
        scattered = any(map(deviation_of, variables.values()))
        if self.names or scattered:
            chosen = {n: as_designed(each) for n, each in variables.items() if n not in self.names}
            self.design = Space(chosen, space.printed)
            self.design.named = space.named
        self.scatter = Scatter(space, self.design) if scattered else None

        cases = {name: each for name, each in variables.items() if isinstance(each, Cases)}
        self.case_names = tuple(cases)
        self._is_case = np.array([name in cases for name in space.names])
        # For each case, its values in those columns.
        self._table = np.array(list(itertools.product(*map(_as_written, cases.values()))), float)
        self.n_cases = len(self._table)
        self._case_of = (
            {key: case for case, key in enumerate(keys_of(self._table))} if cases else {}
        )

        self.seed_name: str | None = None
        self.level_name: str | None = None
        self.shares, self._written_levels = np.ones(1), np.zeros(1)
        for name, each in variables.items():
            if isinstance(each, Seed):
                self.seed_name = name
            elif isinstance(each, Fidelity):
                self.level_name = name
                self.shares = np.array(each.cost) / each.cost[-1]
                self._written_levels = np.array(_as_written(each), dtype=float)

    @property
    def plain(self) -> bool:
        """Whether a design is one exact run."""
        return self.design is self.space

    @property
    def seeded(self) -> bool:
        return self.seed_name is not None

    @property
    def n_levels(self) -> int:
        return len(self.shares)

    @property
    def only_cases(self) -> bool:
        """Whether a design has just one run for each case, which is also so without conditions."""
        return not (self.scatter or self.seed_name or self.level_name)

    @property
    def listed_names(self) -> tuple[str, ...]:
        """The cases and the level. A curve may have another length for each of their values."""
        return tuple(name for name in self.names if name != self.seed_name)

    # From designs to runs.

    def rows(
        self, designs: Floats, cases: Ints, seeds: ArrayLike = 1, levels: ArrayLike = -1
    ) -> Floats:
        """The row of a run for each design or build, under the conditions at its position.

        Seeds and levels may be one for all. The default level is the last.
        """
        rows = np.empty((len(designs), len(self.space.names)))
        rows[:, self._in_design] = designs
        rows[:, self._is_case] = self._table[cases]
        if self.seed_name:
            rows[:, self.space.names.index(self.seed_name)] = seeds
        if self.level_name:
            written = self._written_levels[np.asarray(levels, dtype=np.int64)]
            rows[:, self.space.names.index(self.level_name)] = written
        return rows

    def in_every_case(
        self, designs: Floats, seeds: ArrayLike = 1, levels: ArrayLike = -1
    ) -> Floats:
        """The rows of the first design in each case, then those of the next, and so on."""
        count = len(designs)
        cases = np.tile(np.arange(self.n_cases), count)
        seeds, levels = (
            np.broadcast_to(each, count).repeat(self.n_cases) for each in (seeds, levels)
        )
        return self.rows(np.repeat(designs, self.n_cases, axis=0), cases, seeds, levels)

    # From runs to designs.

    def builds_of(self, rows: Floats) -> Floats:
        return rows[:, self._in_design]

    def designs_of(self, rows: Floats) -> Floats:
        """With scatter, a row does not show which design it was built to. This is the nearest."""
        builds = self.builds_of(rows)
        return self.design.nearest(builds) if self.scatter else builds

    def cases_of(self, rows: Floats) -> Ints:
        if not self.case_names:
            return np.zeros(len(rows), dtype=np.int64)
        keys = keys_of(rows[:, self._is_case])
        return np.array([self._case_of[key] for key in keys], dtype=np.int64)

    def seeds_of(self, rows: Floats) -> Ints:
        if not self.seed_name:
            return np.ones(len(rows), dtype=np.int64)
        return rows[:, self.space.names.index(self.seed_name)].astype(np.int64)

    def levels_of(self, rows: Floats) -> Ints:
        if not self.level_name:
            return np.zeros(len(rows), dtype=np.int64)
        written = rows[:, self.space.names.index(self.level_name)]
        return np.asarray((written[:, None] == self._written_levels).argmax(axis=1))

    def nominal(self, design: Floats) -> dict[str, float]:
        """By name, the values of a design that scatter, and so are not in its runs' rows."""
        columns = self.scatter.columns.tolist() if self.scatter else []
        return {self.design.names[column]: float(design[column]) for column in columns}

    def designs_with(self, rows: Floats, nominal: Sequence[Mapping[str, float]]) -> Floats:
        """The design of each run, from its `nominal` values. Where one is not known, or is no
        longer allowed, the nearest stands in."""
        if not self.scatter:
            return self.builds_of(rows)
        designs = self.builds_of(rows)
        for name, column in zip(self.scatter.names, self.scatter.columns, strict=True):
            pairs = zip(nominal, designs[:, column], strict=True)
            designs[:, column] = [values.get(name, built) for values, built in pairs]
        return self.design.nearest(designs)

    # Cases.

    def params(self, case: int) -> dict[str, Any]:
        """What a run gets in this case: the value of each `Cases`, and their further parameters."""
        [row] = self.rows(self.design.low[None], np.array([case]))
        others = {*self.space.names} - {*self.case_names}
        return {name: value for name, value in self.space.params(row).items() if name not in others}

    def label(self, case: int) -> str:
        """The case in a message, such as "corner = cold, load = 800"."""
        params = self.params(case)
        return ", ".join(f"{name} = {params[name]}" for name in self.case_names)

    def level_label(self, level: int) -> str:
        """The level in a message, such as "mesh = 15"."""
        [row] = self.rows(self.design.low[None], np.zeros(1, dtype=np.int64), levels=level)
        return f"{self.level_name} = {self.space.params(row)[str(self.level_name)]}"

    def features(self) -> Floats:
        """Numbers from 0 to 1 for each case, which are near for cases that may be alike.

        They are its numbers and further values. Of a name, only its place in the list is known.
        """
        listed = [self.params(case) for case in range(self.n_cases)]
        columns = []
        for name in listed[0]:
            cases = self.space.variables.get(name)
            values = [params[name] for params in listed]
            if any(isinstance(value, str) for value in values):
                if isinstance(cases, Cases) and cases.further:
                    continue
                places = {value: place for place, value in enumerate(dict.fromkeys(values))}
                values = [places[value] for value in values]
            column = np.array(values, dtype=float)
            if column.min() > 0 and column.max() > _DECADES * column.min():
                column = np.log(column)
            if column.min() < column.max():
                columns.append((column - column.min()) / np.ptp(column))
        return np.reshape(columns, (len(columns), self.n_cases)).T

    def admit_designs(self, given: Any, what: str) -> Floats:
        """Designs from a user as rows of `design`. Any conditions that they have are left out."""
        if not self.plain:
            given = without_conditions(given, self.space.variables)
        return self.design.admit(given, what)

    def designs_behind(self, rows: Floats, given: Any) -> Floats:
        """The design of each run: as a user has `given` them, or else the nearest."""
        nearest = self.designs_of(rows)
        if given is None or (isinstance(given, np.ndarray) and np.array_equal(given, nearest)):
            return nearest
        designs = self.admit_designs(given, "designs")
        if len(designs) != len(rows):
            raise ValueError(f"designs has {len(designs):,} rows, but X has {len(rows):,}")
        differs = designs != nearest
        if self.scatter:
            differs[:, self.scatter.columns] = False
        if differs.any():
            i, column = np.argwhere(differs)[0]
            raise ValueError(
                f"row {i}: {self.design.names[column]} has no scatter, so it must be the same in "
                f"X and in designs, not {nearest[i, column]:g} and {designs[i, column]:g}"
            )
        return designs


def _as_written(condition: Cases | Fidelity) -> list[Any]:
    indexed = isinstance(condition.column, Choice)
    return list(range(len(condition.options)) if indexed else condition.options)

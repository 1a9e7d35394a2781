"""The variables that a user does not choose: cases, the seed and the level."""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from ..basics.arguments import finite_number
from ..basics.pickling import public
from ..basics.types import Value
from .design_variables import Choice, Integer, Ordered

MAX_CASES = 10_000  # of all `Cases` in combination
MAX_LEVELS = 5
MAX_SEED = 2**31 - 1  # the largest that a solver with 32-bit integers can read


def _plain_value(what: str, value: Any) -> Value:
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) not in (str, int, float, bool):
        raise TypeError(f"{what} must be a plain string, number or boolean, not {value!r:.80}")
    if not isinstance(value, str | bool):
        finite_number(what, value)
    plain: Value = value
    return plain


def _require_distinct_and_alike(noun: str, values: list[Value]) -> None:
    if len({isinstance(value, str | bool) for value in values}) > 1:
        raise TypeError(f"{noun}s are either all numbers or all names, not {values!r:.200}")
    if twice := [value for value, count in Counter(values).items() if count > 1]:
        raise ValueError(f"the {noun} {twice[0]!r} is listed twice")


def _cases(given: Any) -> tuple[Value, ...] | dict[Value, dict[str, Value]]:
    if hasattr(given, "columns") and hasattr(given, "iloc"):  # pandas, with the names as its index
        _case_names(given.index)
        given = given.to_dict("index")
    names = _case_names(given)
    if not isinstance(given, Mapping):
        return names
    cases = dict(zip(names, map(_case_values, names, given.values()), strict=True))
    every_key = dict.fromkeys(key for values in cases.values() for key in values)
    for name, values in cases.items():
        if lacking := [key for key in every_key if key not in values]:
            raise ValueError(
                f"the case {name!r} has no {lacking[0]!r}, which another one has; "
                "give every case the same keys"
            )
    return cases


def _case_names(given: Any) -> tuple[Value, ...]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise TypeError(
            "Cases takes a list, such as Cases([800, 1200]), or a dict, such as "
            f"Cases({{'cold': {{'temp': -40}}, 'hot': {{'temp': 85}}}}), not {given!r:.80}"
        )
    listed = list(itertools.islice(given, MAX_CASES + 1))
    if not 1 <= len(listed) <= MAX_CASES:
        raise ValueError(f"Cases needs from 1 to {MAX_CASES:,} cases")
    if any(isinstance(name, Mapping | list | tuple | np.ndarray) for name in listed):
        raise TypeError(
            "a case with several values needs a name and a dict of them, as in "
            "Cases({'cold': {'temp': -40, 'vdd': 3.6}, ...})"
        )
    names = [_plain_value("a case", name) for name in listed]
    _require_distinct_and_alike("case", names)
    return tuple(sorted(names, key=repr) if isinstance(given, Set) else names)


def _case_values(name: Value, given: Any) -> dict[str, Value]:
    if not isinstance(given, Mapping):
        raise TypeError(
            f"the case {name!r} needs a dict of values, such as {{'load': 800}}, not {given!r:.80}"
        )
    for key in given:
        if not isinstance(key, str) or not key:
            raise TypeError(f"the keys of the case {name!r} must be names, not {key!r}")
    return {str(key): _plain_value(f"{key} of the case {name!r}", given[key]) for key in given}


class _Listed:
    """A condition whose values are listed. Its bounds are those of its column in a row."""

    __slots__ = ()

    @property
    def column(self) -> Ordered | Choice:
        raise NotImplementedError

    @property
    def low(self) -> float:
        return self.column.low

    @property
    def high(self) -> float:
        return self.column.high


@public
@attrs.frozen
class Cases(_Listed):
    """A condition: the design must hold in each of these load cases, corners or experiments.

    They are numbers, names, or a dict that gives each name further parameters. A run gets one of
    them. In its row, a number is itself and a name is its index. Several `Cases` give every
    combination, up to 10,000.
    """

    cases: tuple[Value, ...] | dict[Value, dict[str, Value]] = attrs.field(
        converter=_cases, eq=repr
    )

    @property
    def options(self) -> tuple[Value, ...]:
        """The numbers or names, as they were listed."""
        return tuple(self.cases)

    @property
    def further(self) -> tuple[str, ...]:
        """The names of the further parameters that each case has."""
        return tuple(self.values_of(next(iter(self.cases))))

    def values_of(self, option: Value) -> dict[str, Value]:
        return dict(self.cases[option]) if isinstance(self.cases, dict) else {}

    @cached_property
    def column(self) -> Ordered | Choice:
        """The kind of variable whose values are written in a row as these are."""
        return _column_for(self.options)


def _column_for(options: tuple[Value, ...]) -> Ordered | Choice:
    numbers = [each for each in options if not isinstance(each, str | bool)]
    return Ordered(numbers) if numbers else Choice(options)


@public
@attrs.frozen
class Seed:
    """A condition: results are noisy. A run gets an integer from 1 to 2³¹ - 1.

    A solver should seed its random numbers with it, so that designs can share them. An experiment
    may ignore it.
    """

    @property
    def column(self) -> Integer:
        return Integer(self.low, self.high)

    @property
    def low(self) -> int:
        return 1

    @property
    def high(self) -> int:
        return MAX_SEED


def _levels(given: Any) -> tuple[Value, ...]:
    if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
        raise TypeError(
            "Fidelity takes a list of levels with the truth last, such as "
            f"Fidelity([15, 3], cost=[1, 20]), not {given!r:.80}"
        )
    levels = [_plain_value("a level", each) for each in itertools.islice(given, MAX_LEVELS + 1)]
    if not 2 <= len(levels) <= MAX_LEVELS:
        raise ValueError(f"Fidelity needs from 2 to {MAX_LEVELS} levels, with the truth last")
    _require_distinct_and_alike("level", levels)
    return tuple(levels)


def _costs(given: Any) -> tuple[float, ...]:
    if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
        raise TypeError(
            "cost must list what a run of each level takes, in any unit, such as cost=[1, 20]"
            + f", not {given!r:.80}" * (given is not None)
        )
    costs = tuple(finite_number("a cost", each) for each in itertools.islice(given, MAX_LEVELS + 1))
    if any(cost <= 0 for cost in costs):
        raise ValueError(f"each cost must be above 0, not {list(costs)}")
    return costs


@public
@attrs.frozen
class Fidelity(_Listed):
    """A condition: the levels at which a design can be run, such as meshes. The last is the truth.

    They are numbers or names. In a row, a number is itself and a name is its index. `cost` says
    what a run of each takes, in any unit. The budget counts runs of the last level.
    """

    levels: tuple[Value, ...] = attrs.field(converter=_levels)
    cost: tuple[float, ...] = attrs.field(default=None, converter=_costs)

    def __attrs_post_init__(self) -> None:
        if len(self.cost) != len(self.levels):
            raise ValueError(
                f"cost needs one entry for each of the {len(self.levels)} levels, "
                f"not {len(self.cost)}"
            )
        if sorted(self.cost) != list(self.cost):
            raise ValueError(
                f"the costs {list(self.cost)} fall somewhere; list the levels from the cheapest "
                "to the truth, and their costs in that order"
            )

    @property
    def options(self) -> tuple[Value, ...]:
        return self.levels

    @cached_property
    def column(self) -> Ordered | Choice:
        return _column_for(self.levels)

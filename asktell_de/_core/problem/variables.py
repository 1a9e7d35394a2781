"""The kinds of variable: those of a design, and the conditions under which it is run."""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from ..basics.arguments import finite_number, flag, whole_number
from ..basics.pickling import public
from ..basics.types import Value

MAX_INTEGER = 10**15  # rows are floats, which must hold every value and the halves between
FINEST_STEP = 1e-13  # of the bounds, which leaves some hundred floats between two steps
MAX_VALUES = 1_000_000
MAX_CASES = 10_000  # of all `Cases` in combination
MAX_LEVELS = 5
MAX_SEED = 2**31 - 1  # the largest that a solver with 32-bit integers can read

# The row of a run may lie so many sigma or plus_minus past a bound. That is more than any build
# does, so that runs stay valid when a tolerance is tightened.
_BUILD_REACH = 20


def _real_bound(value: float) -> float:
    return finite_number("a bound", value)


def _integer_bound(value: int) -> int:
    return whole_number("an integer's bound", value, -MAX_INTEGER, MAX_INTEGER)


def _log_flag(value: bool) -> bool:
    return flag("log", value)


def _step(value: float | None) -> float | None:
    if value is not None and finite_number("step", value) <= 0:
        raise ValueError(f"step must be above 0, not {value!r}")
    return None if value is None else float(value)


def _scatter(name: str, given: float | str | None) -> float | str | None:
    """An amount, or a percentage such as "5%". One of 0 is no scatter."""
    if given is None:
        return None
    amount = finite_number(name, _percentage(name, given) if isinstance(given, str) else given)
    if amount < 0:
        raise ValueError(f"{name} must not be negative, as {given!r} is")
    if not amount:
        return None
    return repr(amount).removesuffix(".0") + "%" if isinstance(given, str) else amount


def _percentage(name: str, text: str) -> float:
    number, sign, rest = text.partition("%")
    if sign and not rest.strip():
        with contextlib.suppress(ValueError):
            return float(number)
    raise ValueError(f'{name} is a number, or a share such as "5%", not {text!r}')


def _sigma(given: float | str | None) -> float | str | None:
    return _scatter("sigma", given)


def _plus_minus(given: float | str | None) -> float | str | None:
    return _scatter("plus_minus", given)


def _check_scatter(variable: "Real | Ordered") -> None:
    if variable.sigma and variable.plus_minus:
        raise ValueError("give either sigma (normal scatter) or plus_minus (uniform), not both")
    column_of(variable)  # which refuses a range of builds that overflows


def _shown(variable: "Real | Ordered") -> str:
    """Its repr, which speaks of scatter only where there is some."""
    fields = attrs.asdict(variable, filter=lambda field, value: value or not field.kw_only)
    return f"{type(variable).__name__}({', '.join(f'{k}={v!r}' for k, v in fields.items())})"


def _check_order(low: float, high: float) -> None:
    if low > high:
        raise ValueError(f"the lower bound {low!r} is above the upper bound {high!r}; swap them")


@public
@attrs.frozen(repr=False)
class Real:
    """A real number from `low` to `high`. With `log`, every decade is searched equally.

    With `step` it is one of low, low + step, ... in decimal arithmetic, up to `high`.

    With `sigma` (normal) or `plus_minus` (uniform), a part that is built differs from its design by
    so much, or by a share such as "5%". A run gets the value as built. Equal bounds make it a
    parameter that is uncertain, and not ours to choose.
    """

    low: float = attrs.field(converter=_real_bound)
    high: float = attrs.field(converter=_real_bound)
    log: bool = attrs.field(default=False, converter=_log_flag)
    step: float | None = attrs.field(default=None, converter=_step)
    sigma: float | str | None = attrs.field(default=None, kw_only=True, converter=_sigma)
    plus_minus: float | str | None = attrs.field(default=None, kw_only=True, converter=_plus_minus)

    __repr__ = _shown

    def __attrs_post_init__(self) -> None:
        _check_order(self.low, self.high)
        _check_scatter(self)
        if self.log and self.low <= 0:
            raise ValueError(f"a log scale needs a lower bound above 0, not {self.low!r}")
        if math.isinf(self.high - self.low):
            raise ValueError(f"the range {self.low!r} to {self.high!r} overflows; narrow it")
        if self.step is None or self.low == self.high:
            return
        if self.step > (self.high - self.low) * (1 + 1e-9):
            raise ValueError(
                f"the step {self.step!r} is longer than the range {self.low!r} to {self.high!r}; "
                "to fix the variable, give equal bounds"
            )
        if self.step < FINEST_STEP * max(abs(self.low), abs(self.high)):
            raise ValueError(
                f"the step {self.step!r} is below the limit of {FINEST_STEP:g} times the bounds; "
                "leave it out"
            )


@public
@attrs.frozen
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int = attrs.field(converter=_integer_bound)
    high: int = attrs.field(converter=_integer_bound)

    def __attrs_post_init__(self) -> None:
        _check_order(self.low, self.high)


def _identity(option: object) -> tuple[bool, object]:
    """Python holds that True == 1; a catalogue does not."""
    return isinstance(option, bool | np.bool_), option


def _options(given: Iterable[Value]) -> tuple[Value, ...]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"Choice takes a list, such as Choice(['a', 'b']), not {given!r}")
    options = [option.item() if isinstance(option, np.generic) else option for option in given]
    if not options:
        raise ValueError("Choice needs at least one option")
    seen = set()
    for option in options:
        # Subclasses such as enums are refused too: a checkpoint could not give them back.
        if type(option) not in (str, int, float, bool):
            raise TypeError(f"a choice must be a plain string, number or boolean, not {option!r}")
        if isinstance(option, float):
            finite_number("a choice", option)
        if _identity(option) in seen:
            raise ValueError(f"the choice {option!r} is listed twice")
        seen.add(_identity(option))
    # The order of a set changes from process to process, and the run would change with it.
    return tuple(sorted(options, key=repr) if isinstance(given, Set) else options)


@public
@attrs.frozen
class Choice:
    """One of several unordered options. In a row, it is the option's index."""

    options: tuple[Value, ...] = attrs.field(converter=_options)

    @property
    def low(self) -> int:
        """The first index."""
        return 0

    @property
    def high(self) -> int:
        """The last index."""
        return len(self.options) - 1


def _values(given: Iterable[float]) -> tuple[float, ...]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise TypeError(f"Ordered takes a list, such as Ordered([1, 1.5, 2.2]), not {given!r}")
    values: list[float] = []
    for value in itertools.islice(given, MAX_VALUES + 1):
        if isinstance(value, str):
            raise TypeError(f"ordered values are numbers, not {value!r}; words are choices")
        number = finite_number("an ordered value", value)
        values.append(_integer_bound(int(value)) if isinstance(value, Integral) else number)
    if not 1 <= len(values) <= MAX_VALUES:
        raise ValueError(f"an ordered variable needs from 1 to {MAX_VALUES:,} values")
    values.sort()
    for value, following in itertools.pairwise(values):
        if value == following:
            raise ValueError(f"the value {value!r} is listed twice")
    return tuple(values)


@public
@attrs.frozen(repr=False)
class Ordered:
    """One of several numbers, such as stock sizes. In a row, it is the number itself.

    `sigma` and `plus_minus` are as for `Real`.
    """

    values: tuple[float, ...] = attrs.field(converter=_values)
    sigma: float | str | None = attrs.field(default=None, kw_only=True, converter=_sigma)
    plus_minus: float | str | None = attrs.field(default=None, kw_only=True, converter=_plus_minus)

    __repr__ = _shown

    def __attrs_post_init__(self) -> None:
        _check_scatter(self)

    @property
    def low(self) -> float:
        return self.values[0]

    @property
    def high(self) -> float:
        return self.values[-1]


def _plain_value(what: str, value: Any) -> Value:
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) not in (str, int, float, bool):
        raise TypeError(f"{what} must be a plain string, number or boolean, not {value!r:.80}")
    if not isinstance(value, str | bool):
        finite_number(what, value)
    plain: Value = value
    return plain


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
    if len({isinstance(name, str | bool) for name in names}) > 1:
        raise TypeError(f"cases are either all numbers or all names, not {names!r:.200}")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"the case {twice[0]!r} is listed twice")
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


@public
@attrs.frozen
class Cases:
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

    @property
    def low(self) -> float:
        return self.column.low

    @property
    def high(self) -> float:
        return self.column.high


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
    if len({isinstance(level, str | bool) for level in levels}) > 1:
        raise TypeError(f"levels are either all numbers or all names, not {levels!r:.200}")
    if twice := [level for level, count in Counter(levels).items() if count > 1]:
        raise ValueError(f"the level {twice[0]!r} is listed twice")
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
class Fidelity:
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

    @property
    def low(self) -> float:
        return self.column.low

    @property
    def high(self) -> float:
        return self.column.high


Column: TypeAlias = Real | Integer | Ordered | Choice  # what a number in a row may stand for
Condition: TypeAlias = Cases | Seed | Fidelity  # a column that is no part of the design
Variable: TypeAlias = Column | Condition


class Deviation(NamedTuple):
    """A variable's `sigma` or `plus_minus`."""

    amount: float
    relative: bool  # the amount is a share of the nominal value
    uniform: bool


def deviation_of(variable: Variable) -> Deviation | None:
    if not isinstance(variable, Real | Ordered):
        return None
    given, uniform = variable.sigma or variable.plus_minus, variable.sigma is None
    if isinstance(given, str):
        return Deviation(float(given[:-1]) / 100, True, uniform)
    return Deviation(given, False, uniform) if given else None


def as_designed(variable: Variable) -> Variable:
    """The variable without its scatter."""
    if isinstance(variable, Real | Ordered) and deviation_of(variable):
        return attrs.evolve(variable, sigma=None, plus_minus=None)
    return variable


def column_of(variable: Variable) -> Column:
    """What the variable may be in the row of a run. A build may be off its step or past a bound."""
    if isinstance(variable, Condition):
        return variable.column
    if not (deviation := deviation_of(variable)):
        return variable
    size = max(abs(variable.low), abs(variable.high)) if deviation.relative else 1
    reach = _BUILD_REACH * deviation.amount * size
    floor = 1e-9 * variable.low if variable.low > 0 else -math.inf
    if not math.isfinite((variable.high + reach) - (variable.low - reach)):
        raise ValueError("the scatter is so wide that builds overflow; narrow it")
    return Real(max(variable.low - reach, floor), variable.high + reach)


def option_index(choice: Choice, value: object) -> int | None:
    """Where the value is among the options, if it is one."""
    wanted = _identity(value)
    return next((i for i, each in enumerate(choice.options) if _identity(each) == wanted), None)


def describe(variable: Variable) -> dict[str, Any]:
    """The variable as plain data, in the keys of a study file."""
    if isinstance(variable, Real | Ordered) and deviation_of(variable):
        key = "sigma" if variable.sigma else "plus_minus"
        return {**describe(as_designed(variable)), key: getattr(variable, key)}
    if isinstance(variable, Seed):
        return {"seed": True}
    if isinstance(variable, Fidelity):
        return {"fidelity": list(variable.levels), "cost": list(variable.cost)}
    if isinstance(variable, Cases):
        described: dict[str, Any] = {"cases": list(variable.options)}
        if isinstance(variable.cases, dict):  # in a list, since JSON has no numbers as keys
            described["case_values"] = [variable.values_of(name) for name in variable.cases]
        return described
    if isinstance(variable, Choice):
        return {"choices": list(variable.options)}
    if isinstance(variable, Ordered):
        return {"values": list(variable.values)}
    bounds = {"low": variable.low, "high": variable.high}
    if isinstance(variable, Integer):
        return {**bounds, "integer": True}
    step = {"step": variable.step} if variable.step else {}
    return {**bounds, "log": variable.log, **step}


def from_description(data: Mapping[str, Any]) -> Variable:
    if "case_values" in data:
        return Cases(dict(zip(data["cases"], data["case_values"], strict=True)))
    if "cases" in data:
        return Cases(data["cases"])
    if "seed" in data:
        return Seed()
    if "fidelity" in data:
        return Fidelity(data["fidelity"], data["cost"])
    scatter = {key: data.get(key) for key in ("sigma", "plus_minus")}
    if "choices" in data:
        return Choice(data["choices"])
    if "values" in data:
        return Ordered(data["values"], **scatter)
    if data.get("integer"):
        return Integer(data["low"], data["high"])
    return Real(data["low"], data["high"], data["log"], data.get("step"), **scatter)

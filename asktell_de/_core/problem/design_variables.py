"""The variables that a user chooses, and how their builds may scatter."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Set
from numbers import Integral
from typing import NamedTuple

import attrs
import numpy as np

from ..basics.arguments import finite_number, flag, whole_number
from ..basics.pickling import public
from ..basics.types import Value

MAX_INTEGER = 10**15  # rows are floats, which must hold every value and the halves between
FINEST_STEP = 1e-13  # of the bounds, which leaves some hundred floats between two steps
MAX_VALUES = 1_000_000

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
    as_built(variable)  # which refuses a range of builds that overflows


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


class Deviation(NamedTuple):
    """A variable's `sigma` or `plus_minus`."""

    amount: float
    relative: bool  # the amount is a share of the nominal value
    uniform: bool


def deviation_of(variable: object) -> Deviation | None:
    if not isinstance(variable, Real | Ordered):
        return None
    given, uniform = variable.sigma or variable.plus_minus, variable.sigma is None
    if isinstance(given, str):
        return Deviation(float(given[:-1]) / 100, True, uniform)
    return Deviation(given, False, uniform) if given else None


def as_built(variable: Real | Ordered) -> Real | Ordered:
    """What its builds may be, which is off its steps and past its bounds."""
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

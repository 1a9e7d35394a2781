"""Optuna's parameters as variables.

Optuna learns its parameters by running trials, and each trial may ask for other ones. The space
here has all that any trial has asked for. A trial simply leaves some of them unused.
"""

import math
from collections.abc import Mapping
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

from .._core import Choice, Integer, Real, Variable

# A range that changes twice within so many trials is set by the objective, as in
# `suggest_float("inner", 0, outer)`. One that changes more rarely was edited by the user.
_SOON = 10


class Parameters:
    """The latest distribution of each parameter so far, and how its values stand in a row.

    A number is itself there, and a category is its index. For a `relative` parameter the row holds
    a position from 0 to 1, in whatever range the trial asks for.
    """

    def __init__(self) -> None:
        self.distributions: dict[str, BaseDistribution] = {}
        self.relative: set[str] = set()
        self._unchanged_for: dict[str, int] = {}  # trials, counted from the first change on

    def update(self, trial: FrozenTrial) -> bool:
        """Takes in what a trial asked for, and says whether that has changed the space."""
        changed = False
        for name, distribution in trial.distributions.items():
            if name in self.relative:
                continue
            if distribution == self.distributions.get(name):
                if name in self._unchanged_for:
                    self._unchanged_for[name] += 1
                continue
            if self._unchanged_for.get(name, _SOON) < _SOON or _variable(distribution) is None:
                self.relative.add(name)
            if name in self.distributions:
                self._unchanged_for[name] = 0
            self.distributions[name] = distribution
            changed = True
        # Storages differ in the order in which they give a trial's parameters.
        self.distributions = dict(sorted(self.distributions.items()))
        return changed

    def bounds(self) -> list[Variable | None]:
        return [
            Real(0, 1) if name in self.relative else _variable(distribution)
            for name, distribution in self.distributions.items()
        ]

    def numbers(self, trial: FrozenTrial) -> dict[str, float]:
        """A trial's parameters, as they would stand in a row."""
        numbers = {}
        for name, value in trial.params.items():
            distribution = trial.distributions[name]
            numbers[name] = float(distribution.to_internal_repr(value))
            if name in self.relative:
                numbers[name] = position_of(distribution, numbers[name])
        return numbers

    def values(
        self, numbers: Mapping[str, float], asked: Mapping[str, BaseDistribution]
    ) -> dict[str, Any]:
        """What a trial gets from a row, for those of these parameters that the row has."""
        values = {}
        for name, distribution in asked.items():
            if name in numbers and name in self.relative:
                values[name] = value_at(distribution, numbers[name])
            elif name in numbers and distribution == self.distributions[name]:
                values[name] = distribution.to_external_repr(numbers[name])
        return values


def _variable(distribution: Any) -> Variable | None:
    """None for a range that a row cannot hold, such as the integers up to 2**63."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)))
    low, high, step = distribution.low, distribution.high, distribution.step
    try:
        if isinstance(distribution, IntDistribution) and step == 1 and not distribution.log:
            return Integer(low, high)
        return Real(low, high, distribution.log, step)
    except ValueError:
        return None


def _ends(distribution: Any) -> tuple[float, float]:
    """On the distribution's own scale, with half a step more, so that each step has its share."""
    if isinstance(distribution, CategoricalDistribution):
        return -0.5, len(distribution.choices) - 0.5
    half = (distribution.step or 0) / 2
    low, high = distribution.low - half, distribution.high + half
    return (math.log(low), math.log(high)) if distribution.log else (low, high)


def value_at(distribution: Any, position: float) -> Any:
    """The value at a position from 0 to 1. A uniform position gives the distribution itself."""
    low, high = _ends(distribution)
    number = (1 - position) * low + position * high
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[min(round(number), len(distribution.choices) - 1)]
    if distribution.log:
        number = math.exp(number)
    if step := distribution.step:
        number = distribution.low + step * round((number - distribution.low) / step)
    return min(max(number, distribution.low), distribution.high)


def position_of(distribution: Any, number: float) -> float:
    """The inverse of `value_at`, for a number or a category's index."""
    low, high = _ends(distribution)
    if getattr(distribution, "log", False):
        number = math.log(number)
    return (number - low) / (high - low) if low < high else 0.5

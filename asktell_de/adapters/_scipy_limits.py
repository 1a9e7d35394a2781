"""scipy's constraints, as numbers that are at most 0 where they hold."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import optimize

from .._core import Flags, Floats
from ._readings import read, takes_booleans


@attrs.frozen(eq=False)
class Limit:
    """`low <= function(x) <= high`, as one value for each finite side that is feasible at <= 0."""

    function: Callable[[Floats], Any]
    low: Floats
    high: Floats
    catol: float | Floats
    keep_feasible: Flags

    def __call__(self, x: Floats) -> Floats:
        values, booleans = read(self.function(x.copy()))
        values = values.reshape(self.low.shape)
        _refuse_booleans(booleans, self.low, self.high)
        with np.errstate(invalid="ignore"):
            return self._sides(self.low - values, values - self.high) - self.slack

    @property
    def slack(self) -> Floats:
        """No search by sampling meets an equality exactly, so it gets a band."""
        band = np.where(self.low == self.high, self.catol, 0.0)
        return self._sides(band, band)

    @property
    def kept(self) -> Flags:
        """The sides that no evaluated point may break. As in scipy, an equality is never one."""
        kept = self.keep_feasible & (self.low < self.high)
        return self._sides(kept, kept) > 0

    def _sides(self, lower: Floats | Flags, upper: Floats | Flags) -> Floats:
        return np.concatenate([lower[self.low > -np.inf], upper[self.high < np.inf]])


@attrs.frozen
class Kept:
    """The sides with `keep_feasible`, and the user's own `rules`, as an optimizer's rules."""

    limits: Sequence[Limit]
    own: Callable[[Floats], Any] | None

    __name__ = "keep_feasible"
    skips_x0 = True  # scipy demands an x0, so it is often only a guess

    def __call__(self, x: Floats) -> list[Any]:
        margins = [margin for limit in self.limits for margin in limit(x)[limit.kept].tolist()]
        more = () if self.own is None else self.own(x)
        return [*margins, *more] if np.iterable(more) else [*margins, more]


def _refuse_booleans(booleans: Flags, low: Floats, high: Floats) -> None:
    if booleans.any() and (booleans & ~takes_booleans(low, high)).any():
        raise TypeError(
            "a constraint must return numbers, not True or False, which its limits would take "
            'for 1 and 0; for x[0] >= 1, an "ineq" constraint returns x[0] - 1'
        )


def read_constraint(constraint: Any, x0: Floats, catol: float) -> Limit:
    function: Callable[[Floats], Any]
    if isinstance(constraint, Mapping):
        kind = str(constraint.get("type")).lower()
        if kind not in ("eq", "ineq") or not callable(constraint.get("fun")):
            raise ValueError(f'a constraint needs "type" ("eq" or "ineq") and "fun": {constraint}')
        function = lambda x: constraint["fun"](x, *constraint.get("args", ()))  # noqa: E731
        low, high = 0.0, 0.0 if kind == "eq" else np.inf
    elif isinstance(constraint, optimize.NonlinearConstraint):
        function, low, high = constraint.fun, constraint.lb, constraint.ub
    elif isinstance(constraint, optimize.LinearConstraint):
        function, low, high = constraint.A.dot, constraint.lb, constraint.ub
    elif isinstance(constraint, optimize.Bounds):
        function, low, high = np.asarray, constraint.lb, constraint.ub
    else:
        raise TypeError(
            "a constraint must be a dict, NonlinearConstraint, LinearConstraint or Bounds, "
            f"not {constraint!r}"
        )
    # Only a call tells how many values a constraint has.
    size = len(booleans := read(function(x0.copy()))[1])
    try:
        lows, highs = (np.broadcast_to(np.ravel(side), size).astype(float) for side in (low, high))
    except ValueError:
        raise ValueError(f"a constraint has {size} values, but limits {low} and {high}") from None
    if not (lows <= highs).all():
        raise ValueError(f"a constraint's lower limit {low} must not be above its upper, {high}")
    _refuse_booleans(booleans, lows, highs)
    keep = np.ravel(getattr(constraint, "keep_feasible", False)).astype(bool)
    if len(keep) not in (1, size):
        raise ValueError(f"a constraint has {size} values, but keep_feasible has {len(keep)}")
    return Limit(function, lows, highs, catol, np.broadcast_to(keep, size))

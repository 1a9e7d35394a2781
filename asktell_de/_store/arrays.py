"""Arrays among the values of a record: shared, compared, and laid out for the journal and JSON."""

import hashlib
import math
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import Floats

_known: "weakref.WeakValueDictionary[bytes, Floats]" = weakref.WeakValueDictionary()


def curve(values: Any) -> Floats:
    """A read-only array. Equal ones are one object, since every run repeats its sweep's axis."""
    if isinstance(values, np.ndarray) and hasattr(values, "mask"):  # np.ma loads slowly
        values = np.where(values.mask, np.nan, values)
    array = np.ascontiguousarray(values, float)
    key = hashlib.sha256(array.data).digest()
    if (known := _known.get(key)) is None:
        settled = not array.flags.writeable and isinstance(array.base, bytes | None)
        known = _known[key] = array if settled else array.copy()
        known.flags.writeable = False
    return known


def is_curve(value: object) -> bool:
    return isinstance(value, np.ndarray)


def as_shown(value: Any) -> Any:
    """A curve of one finite value, such as a column of a table of one row, as that number."""
    if is_curve(value) and value.size == 1 and np.isfinite(value).all():
        return value.item()
    return value


def same(one: Any, other: Any) -> bool:
    """`==` that looks into arrays, and for which NaN is NaN."""
    if is_curve(one) or is_curve(other):
        return is_curve(one) == is_curve(other) and np.array_equal(one, other, equal_nan=True)
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(same, one, other))
    return bool(one == other or (one != one and other != other))


def numbered(value: Any, curves: list[Floats]) -> Any:
    """Moves arrays to `curves`, each once, and leaves `{"curve": position}` in their places."""
    if is_curve(value):
        position = next((n for n, known in enumerate(curves) if known is value), len(curves))
        curves[position : position + 1] = [value]
        return {"curve": position}
    if isinstance(value, tuple):
        return [numbered(item, curves) for item in value]
    return value


def looked_up(value: Any, curves: list[Floats]) -> Any:
    """The reverse of `numbered`."""
    if isinstance(value, dict):
        return curves[value["curve"]]
    if isinstance(value, list):
        return tuple(looked_up(item, curves) for item in value)
    return value


def as_lists(value: Any) -> Any:
    """JSON data, with null for what is not finite."""
    if isinstance(value, Mapping):
        return {name: as_lists(item) for name, item in value.items()}
    if is_curve(value):
        return [number if math.isfinite(number) else None for number in value.tolist()]
    if isinstance(value, tuple | list):
        return [as_lists(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

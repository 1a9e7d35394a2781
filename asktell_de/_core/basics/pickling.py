"""State as plain data, which depends on no layout of files and on no version of numpy."""

from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np

C = TypeVar("C", bound=type)

_DTYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}
_PARTS: dict[str, type] = {}


class CheckpointError(ValueError):
    """A checkpoint is damaged, is not ours, or comes from a newer release."""

    __module__ = "asktell_de"


def stored(cls: C) -> C:
    """Lets an attrs class be part of a search's state, as a dict under its name.

    Its name and fields may change freely: a checkpoint with others has its search rebuilt.
    """
    _PARTS[cls.__name__] = cls
    return cls


def public(cls: C) -> C:
    """Makes an attrs class pickle under its public name. Fields that an older release did not
    have take their defaults."""

    def __getstate__(self: Any) -> dict[str, Any]:
        return {field.name: to_plain(getattr(self, field.name)) for field in attrs.fields(cls)}

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        self.__init__(**{name.lstrip("_"): from_plain(value) for name, value in state.items()})

    cls.__module__, cls.__getstate__, cls.__setstate__ = "asktell_de", __getstate__, __setstate__  # type: ignore[assignment, attr-defined]
    return cls


def to_plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(to_plain, value))
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        dtype = _DTYPES[value.dtype.kind]
        return {
            "dtype": dtype,
            "shape": list(value.shape),
            "bytes": value.astype(dtype, copy=False).tobytes(),
        }
    if type(value).__name__ in _PARTS and attrs.has(type(value)):
        return {"$class": type(value).__name__, **to_plain(attrs.asdict(value, recurse=False))}
    if isinstance(value, Path):
        return {"$path": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def from_plain(value: Any) -> Any:
    """Undoes `to_plain`, but leaves an object of a `stored` class as a dict: see `with_objects`."""
    if type(value) in (list, tuple):
        return type(value)(map(from_plain, value))
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("bytes"), bytes) and value["dtype"] in _DTYPES.values():
        array = np.frombuffer(value["bytes"], dtype=value["dtype"]).reshape(value["shape"])
        return array.astype(array.dtype.newbyteorder("="))
    if value.keys() == {"$path"}:
        return Path(value["$path"])
    return {key: from_plain(item) for key, item in value.items()}


def with_objects(value: Any) -> Any:
    """Makes an object of each dict with a "$class". Only for what this very code has stored."""
    if type(value) in (list, tuple):
        return type(value)(map(with_objects, value))
    if not isinstance(value, dict):
        return value
    fields = {key: with_objects(item) for key, item in value.items()}
    return _PARTS[fields.pop("$class")](**fields) if "$class" in fields else fields


def stored_classes(but_rooms: tuple[str, ...] = ()) -> dict[str, list[str]]:
    """The fields of each `stored` class."""
    return {
        name: list(attrs.fields_dict(cls))
        for name, cls in sorted(_PARTS.items())
        if not any(f"._core.{room}." in cls.__module__ for room in but_rooms)
    }

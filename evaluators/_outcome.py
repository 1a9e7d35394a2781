"""What comes back: the outcome of one evaluation, and of a batch."""

from __future__ import annotations

import contextlib
import math
import pickle
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from ._errors import EvaluationError


def _number(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if value is None:
        return math.nan
    if isinstance(value, str | bytes) or np.iscomplexobj(value):
        raise TypeError(f"{value!r} is not a real number")
    return float(np.asarray(value).item() if np.ndim(value) else value)


def _numbers(values: Any) -> tuple[float, ...]:
    if values is None:
        return ()
    several = isinstance(values, list | tuple) or np.ndim(values)
    return tuple(map(_number, values if several else [values]))


def _exception(error: BaseException | str | None) -> BaseException | None:
    return EvaluationError(error) if isinstance(error, str) else error


@attrs.frozen
class Outcome:
    """The result of evaluating one candidate.

    Attributes:
        fitness: The value, with the sign that the function gave it. NaN if the evaluation failed.
        constraints: One number for each constraint, feasible at `<= 0`.
        outputs: The named values that were read from a solver.
        error: None, or the exception that made it fail. A fitness or constraint that is not
            finite is a failure too, and gets an error that says so. `traceback.print_exception`
            shows where it was raised, also if that was in another process.
        seconds: The time it took, retries included.
        folder: Where a solver ran. It is there for as long as the evaluator's `keep` keeps it.
    """

    fitness: float = attrs.field(default=math.nan, converter=_number)
    constraints: tuple[float, ...] = attrs.field(default=(), converter=_numbers)
    outputs: Mapping[str, float] = attrs.field(factory=dict, hash=False)
    error: BaseException | None = attrs.field(default=None, converter=_exception)
    seconds: float = 0.0
    folder: Path | None = None

    def __attrs_post_init__(self) -> None:
        error = self.error
        if error is None and not math.isfinite(self.fitness):
            error = EvaluationError(f"the fitness is {self.fitness}, not a finite number")
        if error is None and not all(map(math.isfinite, self.constraints)):
            error = EvaluationError(f"the constraints {self.constraints} are not all finite")
        if error is not None:
            object.__setattr__(self, "error", error)
            object.__setattr__(self, "fitness", math.nan)
            object.__setattr__(self, "constraints", (math.nan,) * len(self.constraints))

    @property
    def failed(self) -> bool:
        """Whether there is an `error` instead of a fitness."""
        return self.error is not None

    def __float__(self) -> float:
        return self.fitness

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle drops an exception's traceback, and many exceptions do not survive it at all.
        error = None if self.error is None else _pack(self.error)
        fields = self.fitness, self.constraints, dict(self.outputs), self.seconds, self.folder
        return _restore, (error, *fields)


def dumps(value: object) -> bytes:
    """Pickle as joblib does: lambdas, closures and what `__main__` defines go by value."""
    from joblib.externals.loky.backend.reduction import dumps

    return bytes(dumps(value))


def _pack(error: BaseException) -> tuple[bytes, str, str, str]:
    trace = "".join(traceback.format_exception(error)).rstrip() if error.__traceback__ else ""
    pickled = b""
    with contextlib.suppress(Exception):
        pickled = dumps(error)
    return pickled, type(error).__name__, str(error), trace


def _unpack(pickled: bytes, kind: str, message: str, trace: str) -> BaseException:
    error: BaseException = EvaluationError(f"{kind}: {message}")
    with contextlib.suppress(Exception):
        original = pickle.loads(pickled)
        if str(original) == message:
            error = original
    if trace and error.__traceback__ is None:
        error.add_note(trace)
    return error


def _restore(error: tuple[bytes, str, str, str] | None, *fields: Any) -> Outcome:
    fitness, constraints, outputs, seconds, folder = fields
    cause = None if error is None else _unpack(*error)
    return Outcome(fitness, constraints, outputs, cause, seconds, folder)


class Outcomes(Sequence[Outcome]):
    """The outcomes of a batch, in the order of its candidates.

    `Optimizer.tell` takes it whole, and `np.asarray` of it is the fitness. `n_constraints` is
    the width of `constraints` in case no outcome shows it, because all failed.
    """

    def __init__(self, outcomes: Iterable[Outcome], n_constraints: int = 0) -> None:
        self._outcomes = tuple(outcomes)
        self._width = max((len(o.constraints) for o in self._outcomes), default=0) or (
            n_constraints if all(o.failed for o in self._outcomes) else 0
        )

    @property
    def fitness(self) -> NDArray[np.float64]:
        """A `(k,)` array, NaN where an evaluation failed."""
        return np.array([outcome.fitness for outcome in self._outcomes], dtype=float)

    @property
    def constraints(self) -> NDArray[np.float64]:
        """A `(k, m)` array, with a row of NaN where an evaluation failed."""
        table = np.full((len(self), self._width), np.nan)
        for row, outcome in enumerate(self._outcomes):
            if outcome.failed:
                continue
            if len(outcome.constraints) != self._width:
                raise ValueError(
                    f"candidate {row} came back with {len(outcome.constraints)} constraints and "
                    f"another with {self._width}; return the same number every time"
                )
            table[row] = outcome.constraints
        return table

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.fitness, dtype=dtype)

    @overload
    def __getitem__(self, index: int) -> Outcome: ...
    @overload
    def __getitem__(self, index: slice) -> Outcomes: ...
    def __getitem__(self, index: int | slice) -> Outcome | Outcomes:
        if isinstance(index, slice):
            return Outcomes(self._outcomes[index], self._width)
        return self._outcomes[index]

    def __iter__(self) -> Iterator[Outcome]:
        return iter(self._outcomes)

    def __len__(self) -> int:
        return len(self._outcomes)

    def __repr__(self) -> str:
        failed = sum(outcome.failed for outcome in self._outcomes)
        return f"<Outcomes: fitness {self.fitness}, {failed} of {len(self)} failed>"

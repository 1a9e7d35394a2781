"""The one way in for a result: it is checked, and becomes a `Record` that can be stored and told.

An evaluator's outcome comes through `Checker`, and results from elsewhere through
`added_records`. Both end in `record_of`. A value that is not finite makes a failed record. A result
that cannot belong to this run, such as one with too few constraints, raises before it is stored.

The optimizer stays the judge of what numbers mean: terms are combined and arrays are read by
`Internals.scores`, as `tell` would.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import attrs
import numpy as np

from .._core import Floats, Internals, Optimizer, Score, has_booleans
from .arrays import curve
from .errors import RunError
from .record import Job, Record, record_for

MAX_ERROR_LENGTH = 4000
NO_ID = -1  # until the optimizer has given the point one


class Checker:
    """Checks each outcome against the optimizer's goal, and against the run's results so far."""

    def __init__(self, results: Callable[[], Iterable[Record]]) -> None:
        self._results = results
        self._first_with_unit: dict[str, Record] | None = None  # by output
        self._compared: set[str] = set()
        self._lengths: Any = None

    def record(self, optimizer: Optimizer, job: Job, outcome: Any, **details: Any) -> Record:
        """`details` are further fields of the record."""
        if not hasattr(outcome, "fitness"):
            raise TypeError(f"an evaluator's future must give an Outcome, not {outcome!r:.80}")
        terms = getattr(outcome, "terms", None)
        wants_one = optimizer.combine is None and optimizer.n_objectives == 1
        is_plain = wants_one and terms is None and np.size(outcome.fitness) == 1
        if getattr(outcome, "error", None) is None and not is_plain:
            self._check_count(optimizer, job, outcome.fitness, terms)
            details["fitness"] = fitness_from(optimizer, outcome.fitness, terms)
        record = record_of(job, optimizer.n_constraints, outcome, **details)
        if record.units and not record.failed:
            self._check_units(record)
        if type(outcome).__module__.startswith("evaluators.") and not record.failed:
            self._watch_lengths(record, Internals(optimizer).conditions.listed_names)
        return record

    def _watch_lengths(self, record: Record, conditions: Sequence[str]) -> None:
        def note(run: Record) -> None:
            self._lengths.note(run.outputs, tuple(run.params[name] for name in conditions))

        if self._lengths is None:
            from evaluators.studies import LengthWatch

            self._lengths = LengthWatch()
            for earlier in self._results():
                if not earlier.failed:
                    note(earlier)
        note(record)
        if warning := self._lengths.warning():
            logging.getLogger(__name__).warning("%s", warning)

    def _check_count(self, optimizer: Optimizer, job: Job, fitness: Any, terms: Any) -> None:
        """The optimizer refuses these too, but speaks of rows, and has not seen those that wait."""
        values = fitness if terms is None else terms
        if values is None or not np.size(values) or not np.isfinite(values).all():
            return  # a failure may have any length
        count = np.size(values)
        if terms is None and optimizer.n_objectives not in (1, count):
            raise ValueError(
                f"the function gave {count} objective{'s' * (count > 1)} at {job.params}, but "
                f"n_objectives is {optimizer.n_objectives}; return that many, as a sequence"
            )
        if terms is not None and optimizer.combine:
            usual = self._usual_count_of_terms(optimizer, job) or count
            if usual != count:
                raise ValueError(
                    f"the function gave {count} terms at {job.params}, and before that {usual}; "
                    "return the same number every time, by interpolating on fixed points if need be"
                )

    def _usual_count_of_terms(self, optimizer: Optimizer, job: Job) -> int | None:
        """That of the first success in the same case, and on the same level."""
        names = Internals(optimizer).conditions.listed_names
        if optimizer.n_terms and not names:
            return optimizer.n_terms
        for earlier in self._results():
            if earlier.terms is not None and all(earlier.params[n] == job.params[n] for n in names):
                return len(earlier.terms)
        return None

    def _check_units(self, record: Record) -> None:
        """Keeps each output in one unit, so that 1.2 V does not beat 900 mV."""
        if self._first_with_unit is None:
            self._first_with_unit = {}
            for earlier in self._results():
                for name in () if earlier.failed else earlier.units:
                    self._first_with_unit.setdefault(name, earlier)
        for name, unit in record.units.items():
            first = self._first_with_unit.setdefault(name, record)
            usual = first.units[name]
            # Release 0.2 noted no heading's unit, such as [kPa], and only the N of N m.
            is_fuller = unit.startswith(f"{usual} " if usual else "[")
            if is_fuller and name not in self._compared:
                self._first_with_unit[name], usual = record, unit
            self._compared.add(name)
            if usual != unit:
                raise RunError(
                    f"the output {name} is in {unit or 'no unit'} at {record.params}, but was in "
                    f"{usual or 'no unit'} at {first.params}, so the numbers cannot be compared. "
                    f'Give that output unit = "{usual or unit}" and accept the change, and all are '
                    'scaled to it; or unit = "" if that text is no unit'
                )


def fitness_from(optimizer: Optimizer, fitness: Any, terms: Any) -> Any:
    """What the optimizer makes of several objectives, or of terms."""
    told = Score(fitness, (0.0,) * optimizer.n_constraints, terms)
    return Internals(optimizer).scores([told], None, 1)[0].fitness


def added_records(
    optimizer: Optimizer, rows: Floats, fitness: Any, constraints: Any, X: Any
) -> list[Record]:
    """A record for each row. Outcomes or records in the place of `fitness` keep their outputs.

    `X` is the rows as the user gave them, whose index that of the results may refer to.
    """
    inside = Internals(optimizer)
    if isinstance(fitness, Iterator):
        fitness = list(fitness)
    elif hasattr(fitness, "outputs"):
        fitness = [fitness]
    scores = inside.scores(fitness, constraints, len(rows), X)
    one_for_each = isinstance(fitness, Sequence) and len(fitness) == len(rows)
    records = []
    for row, score, given in zip(rows, scores, fitness if one_for_each else scores, strict=True):
        job = Job(NO_ID, tuple(row.tolist()), inside.space.params(row))
        record = record_of(job, optimizer.n_constraints, score, added=True)
        if hasattr(given, "outputs"):
            record = attrs.evolve(record, **_beside_the_scores(given))
            if inside.conditions.scatter:
                record = attrs.evolve(record, nominal=dict(getattr(given, "nominal", {})))
            if not record.failed:
                record = attrs.evolve(record, parts=_parts_of(given))
            elif error := getattr(given, "error", None):
                record = attrs.evolve(record, error=describe(error))
        records.append(record)
    return records


def record_of(
    job: Job, n_constraints: int, outcome: Any, *, fitness: Any = None, **details: Any
) -> Record:
    """The record of an evaluator's outcome or a `Score`, as the optimizer and JSON can take it.

    `fitness` is what the outcome's terms come to, if it has any.
    """
    value = _fitness(outcome.fitness if fitness is None else fitness)
    limits = _limits(getattr(outcome, "constraints", None))
    terms = getattr(outcome, "terms", None)
    error = getattr(outcome, "error", None)
    infinite = bool(getattr(outcome, "infinite", False))
    if error is None:
        if not _finite(value):
            error, infinite = f"the fitness is {value}", not np.isnan(value).any()
        elif len(limits) != n_constraints:
            raise _wrong_constraints(len(limits), n_constraints, value, terms)
        elif not _finite(limits):
            error = f"a constraint is not finite: {list(limits)}"
            infinite = not np.isnan(limits).any()
    details |= _beside_the_scores(outcome)
    if error is not None:
        return record_for(job, math.nan, error=describe(error), infinite=infinite, **details)
    terms = None if terms is None else curve(terms)
    return record_for(job, value, limits, terms=terms, parts=_parts_of(outcome), **details)


def _wrong_constraints(count: int, n_constraints: int, fitness: Any, terms: Any) -> ValueError:
    first = "objectives" if isinstance(fitness, tuple) else "fitness"
    other_remedy = ""
    if terms is not None:
        first = "terms"
        other_remedy = ", or join several curves into one" if count else ""
    return ValueError(
        f"the objective gave {count} constraint values, but n_constraints is {n_constraints}; "
        f"return ({first}, constraints) and set n_constraints to their number{other_remedy}"
    )


def _beside_the_scores(outcome: Any) -> dict[str, Any]:
    return {
        "outputs": _plain_table(getattr(outcome, "outputs", None)),
        "derived": _plain_table(getattr(outcome, "derived", None)),
        "units": dict(getattr(outcome, "units", None) or {}),
    }


def _parts_of(outcome: Any) -> Any:
    parts = getattr(outcome, "parts", None)
    return parts and tuple(part and (part[0], curve(part[1])) for part in parts)


def _fitness(given: Any) -> float | tuple[float, ...]:
    if given is None:
        return math.nan
    if isinstance(given, float):
        return float(given)
    values = curve(given).ravel().tolist()
    return values[0] if len(values) == 1 else tuple(values)


def _limits(given: Any) -> tuple[float, ...]:
    values = () if given is None else tuple(given)
    if has_booleans(values):
        raise ValueError(
            "a constraint is a number that is <= 0 where it holds, not True or False; "
            "for stress <= 250, give stress - 250"
        )
    return tuple(map(float, values))


def _finite(values: float | tuple[float, ...]) -> bool:
    return all(map(math.isfinite, values)) if isinstance(values, tuple) else math.isfinite(values)


def describe(error: object) -> str:
    """An error as text. Python's own exceptions, such as KeyError('a'), need their name."""
    text = str(error).strip()
    if isinstance(error, BaseException) and not type(error).__module__.startswith("evaluators"):
        text = f"{type(error).__name__}: {text}".removesuffix(": ")
    if len(text) > MAX_ERROR_LENGTH:
        text = f"{text[: MAX_ERROR_LENGTH // 2]}\n...\n{text[-MAX_ERROR_LENGTH // 2 :]}"
    return text.encode(errors="backslashreplace").decode()


def _plain_table(values: Mapping[Any, Any] | None) -> dict[str, Any]:
    return {str(name): _plain(value) for name, value in (values or {}).items()}


def _plain(value: Any) -> float | str | Floats | None:
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray) and value.ndim < 2 and value.dtype.kind in "fiub":
        return curve(value) if value.ndim else _plain(float(value))
    if isinstance(value, list | tuple) and all(isinstance(item, Real) for item in value):
        return curve(value)
    return None if value is None else describe(value)

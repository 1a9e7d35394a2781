"""Results from elsewhere, as the records that a run starts from."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from .._core import Internals, Optimizer, Points, finite_number
from .checking import added_records
from .history_csv import nominal_columns
from .record import Record, Row, fitnesses, job_of, param_names, record_for, stand_in_seed
from .statuses import STATUS_HEADINGS, Status, gravest, status_of

_SAME = 1e-9  # a spreadsheet saves fewer digits
USERS_CALL = 3  # frames from a warning in `Run.start_from` up to the call of `minimize`


def read_warm_start(
    optimizer: Optimizer,
    X: Points,
    fitness: Any,
    constraints: Any = None,
    former: Mapping[str, Any] | None = None,
) -> list[Record]:
    """A record for each result, given as for `Optimizer.add`.

    Points that are given by name may lack the `former` variables, and may have a status. They
    may lack the seed too, and may have the nominal value of `width` as `width_nominal`.
    """
    inside, names = Internals(optimizer), param_names(optimizer.variables)
    conditions = inside.conditions
    X = _with_seeds(_with_former(X, former or {}), conditions.seed_name)
    X, statuses = _split_off(X, lambda label: label not in names and _is_status(label))
    scattered = nominal_columns(conditions, names)
    X, nominal = _split_off(X, lambda label: label in scattered.values())
    rows = inside.space.admit(X, "the warm start")
    records = added_records(optimizer, rows, fitness, constraints, X)
    if any(nominal):
        records = [_with_nominal(*pair, scattered) for pair in zip(records, nominal, strict=True)]
    return _as_statuses_say(records, statuses) if any(statuses) else records


def _with_nominal(record: Record, entries: Mapping[str, Any], columns: Mapping[str, str]) -> Record:
    given = {name: entries[column] for name, column in columns.items() if column in entries}
    nominal = {name: finite_number(columns[name], value) for name, value in given.items()}
    return attrs.evolve(record, nominal=record.nominal | nominal)


def _with_seeds(X: Any, name: str | None) -> Any:
    if name is None:
        return X
    if _is_frame(X):
        return _with_former(X, {name: [stand_in_seed(line) for line in range(len(X))]})
    if isinstance(X, list | tuple):
        return [_point_with(point, {name: stand_in_seed(line)}) for line, point in enumerate(X)]
    return _with_former(X, {name: stand_in_seed(0)})


def _is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def _with_former(X: Any, former: Mapping[str, Any]) -> Any:
    if not former:
        return X
    if _is_frame(X):
        if not any(isinstance(label, str) for label in X.columns):
            return X
        return X.assign(**{name: value for name, value in former.items() if name not in X.columns})
    if hasattr(X, "keys"):  # one point: a dict, or a Series
        return _point_with(X, former)
    if isinstance(X, list | tuple):
        return [_point_with(point, former) for point in X]
    return X


def _point_with(point: Any, former: Mapping[str, Any]) -> Any:
    is_named = hasattr(point, "keys") and all(isinstance(key, str) for key in dict(point))
    return {**former, **dict(point)} if is_named else point


def _is_status(label: Any) -> bool:
    return str(label).casefold().replace(" ", "_") in STATUS_HEADINGS


def _split_off(X: Any, is_wanted: Callable[[Any], bool]) -> tuple[Any, list[dict[str, Any]]]:
    """The points without certain entries, and for each point those entries."""
    if _is_frame(X):
        columns = [label for label in X.columns if is_wanted(label)]
        return (X.drop(columns=columns), X[columns].to_dict("records")) if columns else (X, [])
    if isinstance(X, list | tuple) and all(isinstance(point, Mapping) for point in X):
        points = [{key: value for key, value in p.items() if not is_wanted(key)} for p in X]
        return points, [{key: value for key, value in p.items() if is_wanted(key)} for p in X]
    return X, []


def _as_statuses_say(records: list[Record], statuses: list[dict[str, Any]]) -> list[Record]:
    """A run that is not finished is no result, and one that failed has no values."""
    kept, unfinished, unclear = [], [], []
    for record, entries in zip(records, statuses, strict=True):
        texts = [str(value) for value in entries.values() if value is not None and value == value]
        status = gravest(map(status_of, texts))
        if status in (Status.WAITING, Status.ABANDONED):
            unfinished.append(entries)
        elif status is Status.FAILED:
            error = "it failed in an earlier run"
            kept.append(record_for(job_of(record), math.nan, error=error, added=True))
        else:
            kept.append(record)
            unclear += [entries] if status is Status.UNKNOWN else []
    if unfinished:
        message = f"{len(unfinished)} of the warm start's rows are not finished, and are left out"
        warnings.warn(f"{message}; the first has {unfinished[0]}", stacklevel=USERS_CALL + 2)
    if unclear:
        message = f"in the warm start, {unclear[0]} is taken for a success"
        warnings.warn(f"{message}; if it is none, write 'failed'", stacklevel=USERS_CALL + 2)
    return kept


def unknown(records: Iterable[Record], known: Mapping[Row, Record]) -> list[Record]:
    """A record for each point that is not known. Of several results, the first success counts."""
    chosen: dict[Row, Record] = {}
    dropped = []
    for record in records:
        held = known.get(record.x) or chosen.get(record.x)
        if held is None or (held.failed and record.x in chosen):
            chosen[record.x] = record
        elif not record.failed and not _agree(held, record):
            dropped.append((held, record))
    if dropped:
        held, record = dropped[0]
        points = len({record.x for _, record in dropped})
        warnings.warn(
            f"the warm start gives another value for {points} point{'s' * (points > 1)} that "
            f"{'have' if points > 1 else 'has'} one already, and only the first counts: "
            f"{record.params} keeps {_values(held)}, not {_values(record)}. "
            "If the values are noisy, declare a seed, and each counts",
            stacklevel=USERS_CALL + 1,
        )
    return list(chosen.values())


def _agree(one: Record, other: Record) -> bool:
    mine, theirs = ((*fitnesses(record), *record.constraints) for record in (one, other))
    pairs = zip(mine, theirs, strict=True)
    return not one.failed and all(math.isclose(a, b, rel_tol=_SAME) for a, b in pairs)


def _values(record: Record) -> str:
    limits = f" with the constraints {list(record.constraints)}" if record.constraints else ""
    return "its failure" if record.failed else f"{record.fitness}{limits}"

"""One evaluation: the point that was asked, and all that is known of its result."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._core import MAX_SEED, Cases, Conditions, Floats, Variable, public
from .arrays import curve, looked_up, numbered, same

Row = tuple[float, ...]  # a point in hashable form; no run evaluates one twice
Parts = tuple[tuple[str, Floats] | None, ...]

_BY_VALUE = attrs.cmp_using(eq=same, require_same_type=False)
_PORTION = 500_000  # numbers
_SOURCES = {"sample": "a sample", "sweep": "a sweep"}  # other purposes are names of commands
_TABLES = ("outputs", "derived")


class Job(NamedTuple):
    """A point that waits for its result. `nominal` is as in `Record`."""

    id: int
    x: Row
    params: dict[str, Any]
    nominal: Mapping[str, float] = MappingProxyType({})


@public
@attrs.frozen
class Record:
    """One evaluation.

    `fitness` is a tuple with several objectives. It is NaN if the evaluation failed; `error` then
    says why, and `infinite` whether the function returned an infinity. A curve among the `outputs`
    or `derived` values is an array. `units` has the text that followed an output's number, and
    `parts` the terms within a study's objectives and constraints.

    With scatter, `x` and `params` have the values as built, and `nominal` those of the design.

    `started` is in seconds since 1970 and `worker` counts from 0; like `seconds`, they are None
    for a result from elsewhere. `added` marks a warm start, and `unchecked` one that may be another
    solver's. `folder` is where the solver ran, before its files were put away. A run that was
    made beside the search is `added` too, and has a `purpose`, such as "sample" or "verify".
    """

    id: int
    x: Row
    params: dict[str, Any]
    fitness: Any = attrs.field(eq=_BY_VALUE)
    constraints: tuple[float, ...] = ()
    outputs: dict[str, Any] = attrs.field(factory=dict, eq=_BY_VALUE)
    error: str | None = None
    started: float | None = None
    seconds: float | None = None
    worker: int | None = None
    added: bool = False
    folder: Path | None = None
    terms: Floats | None = attrs.field(default=None, eq=_BY_VALUE)
    parts: Parts | None = attrs.field(default=None, eq=_BY_VALUE, repr=False)
    derived: dict[str, Any] = attrs.field(factory=dict, eq=_BY_VALUE)
    units: dict[str, str] = attrs.Factory(dict)
    infinite: bool = False
    unchecked: bool = False
    purpose: str | None = None
    nominal: dict[str, float] = attrs.Factory(dict)

    @property
    def failed(self) -> bool:
        return not isinstance(self.fitness, tuple) and math.isnan(self.fitness)

    @property
    def feasible(self) -> bool:
        return not self.failed and all(value <= 0 for value in self.constraints)


def param_names(variables: Mapping[str, Variable]) -> list[str]:
    """The keys of a run's `params`: the variables, and then the further values of cases."""
    cases = (variable for variable in variables.values() if isinstance(variable, Cases))
    return [*variables, *(key for each in cases for key in each.further)]


def stand_in_seed(*origin: object) -> int:
    """For a noisy result whose seed is not known. Each origin, such as a line of a file, has its
    own, so that repeated measurements of one design stay apart."""
    digest = hashlib.sha256(repr(origin).encode()).digest()
    return 1 + int.from_bytes(digest) % MAX_SEED


def job_of(record: Record) -> Job:
    return Job(record.id, record.x, record.params, record.nominal)


def record_for(job: Job, fitness: Any, constraints: tuple[float, ...] = (), **more: Any) -> Record:
    return Record(
        job.id, job.x, job.params, fitness, constraints, nominal=dict(job.nominal), **more
    )


def design_rows(records: Sequence[Record], conditions: Conditions) -> Floats:
    """The design of each run, as a row of `conditions.design`."""
    rows = np.reshape([record.x for record in records], (len(records), len(conditions.space.names)))
    return conditions.designs_with(rows, [record.nominal for record in records])


def origin_of(record: Record) -> str:
    """Where a result is from, as in "Best design (id 12, from a sweep)"."""
    if record.purpose:
        return f"id {record.id}, from {_SOURCES.get(record.purpose, record.purpose)}"
    return "from the warm start" if record.added else f"id {record.id}"


def fitnesses(record: Record) -> tuple[float, ...]:
    """One number for each objective, and none for a failure."""
    fitness = record.fitness
    return fitness if isinstance(fitness, tuple) else () if record.failed else (fitness,)


def to_entry(record: Record, root: Path) -> dict[str, Any]:
    """The record for the journal. It holds no absolute path, so that the folder can be moved."""
    entry = attrs.asdict(record, recurse=False)
    del entry["params"]
    entry["fitness"] = None if record.failed else record.fitness
    entry["folder"] = None
    if record.folder is not None and record.folder.is_relative_to(root):
        entry["folder"] = record.folder.relative_to(root).as_posix()
    curves: list[Floats] = []
    for key in _TABLES:
        entry[key] = {name: numbered(value, curves) for name, value in entry[key].items()}
    entry |= {key: numbered(entry[key], curves) for key in ("terms", "parts")}
    entry["curves"] = curves
    return {key: v for key, v in entry.items() if v is not False and v not in (None, (), [], {})}


def in_portions(records: Iterable[Record], root: Path) -> Iterator[list[dict[str, Any]]]:
    """The journal's entries for these results, in lines that are small enough to hold as text."""
    portion, size = [], 0
    for record in records:
        portion.append({"result": (entry := to_entry(record, root))})
        size += len(record.x) + sum(map(len, entry.get("curves", ())))
        if size >= _PORTION:
            yield portion
            portion, size = [], 0
    if portion:
        yield portion


def from_entry(entry: dict[str, Any], job: Job, root: Path) -> Record:
    fields = {"fitness": math.nan, **entry, **job._asdict()}
    fields["nominal"] = dict(entry.get("nominal", job.nominal))
    folder, curves = entry.get("folder"), list(map(curve, fields.pop("curves", ())))
    fields["folder"] = root / folder if folder and ".." not in folder.split("/") else None
    for key in fields.keys() & {"fitness", "constraints", "terms", "parts"}:
        fields[key] = looked_up(fields[key], curves)
    for key in fields.keys() & _TABLES:
        fields[key] = {name: looked_up(value, curves) for name, value in fields[key].items()}
    return Record(**fields)

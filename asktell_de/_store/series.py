"""Runs that one command makes beside the search, such as a sample or a sweep."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._core import Floats, Space
from .journal import Entry
from .record import Job, Record, Row, from_entry, to_entry


@attrs.define(eq=False)
class Series:
    """It goes into the journal before its first run, so that a killed command can go on with the
    same rows, even where those were random or depended on the best design.

    Attributes:
        purpose: "sample", "sweep", "verify" or "explain". Each of its records has that too.
        rows: Those of its runs, in the order in which they start.
        designs: With scatter, the design of each row. Without it, or for nominal rows, None.
        request: What the user asked for, as JSON data. It tells the same command from another.
        notes: What else its readers need, as JSON data.
        again: Whether its rows are run although they have results. The optimizer keeps one result
            for a row, so the new ones are kept here, as `repeats`.
        after: How many evaluations the search had made when it began.
        finished: Whether its command has come to the end.
    """

    purpose: str
    rows: Floats
    designs: Floats | None = None
    request: dict[str, Any] = attrs.Factory(dict)
    notes: dict[str, Any] = attrs.Factory(dict)
    again: bool = False
    after: int = 0
    finished: bool = False
    repeats: dict[Row, Record] = attrs.Factory(dict)

    @property
    def points(self) -> list[Row]:
        return list(map(tuple, self.rows.tolist()))

    def results(self, records: Iterable[Record]) -> list[Record | None]:
        """For each row, its result among the `records` of the run, if it has one yet."""
        known = self.repeats if self.again else {record.x: record for record in records}
        return [known.get(x) for x in self.points]


def beginning_entry(series: Series) -> Entry:
    fields = attrs.asdict(series, recurse=False)
    return {"series": {key: fields[key] for key in fields if key not in ("finished", "repeats")}}


def repeat_entry(number: int, record: Record, root: Path) -> Entry:
    return {"repeat": to_entry(record, root), "of_series": number}


def end_entry(number: int) -> Entry:
    return {"finished": True, "of_series": number}


def read_series(entries: Iterable[Mapping[str, Any]], space: Space, root: Path) -> list[Series]:
    """Those of a journal, in their order."""
    found: list[Series] = []
    for entry in entries:
        if "series" in entry:
            found.append(Series(**entry["series"]))
        elif "of_series" in entry and entry["of_series"] < len(found):
            series = found[entry["of_series"]]
            series.finished = series.finished or "finished" in entry
            if repeat := entry.get("repeat"):
                job = Job(repeat["id"], tuple(repeat["x"]), space.params(np.array(repeat["x"])))
                series.repeats[job.x] = from_entry(repeat, job, root)
    return found


def counts_by_purpose(records: Iterable[Record]) -> dict[str, int]:
    return dict(Counter(record.purpose for record in records if record.purpose))

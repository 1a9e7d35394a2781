"""Runs that one command makes beside the search, such as a sample or a sweep."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._core import Floats, Internals, Optimizer, Space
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
        refutation: Why its design does not hold, if it is a verification that has shown that.
    """

    purpose: str
    rows: Floats
    designs: Floats | None = None
    request: dict[str, Any] = attrs.Factory(dict)
    notes: dict[str, Any] = attrs.Factory(dict)
    again: bool = False
    after: int = 0
    finished: bool = False
    refutation: str | None = None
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
    later = "finished", "refutation", "repeats"
    return {"series": {key: fields[key] for key in fields if key not in later}}


def repeat_entry(number: int, record: Record, root: Path) -> Entry:
    return {"repeat": to_entry(record, root), "of_series": number}


def end_entry(number: int, refutation: str | None) -> Entry:
    entry: Entry = {"finished": True, "of_series": number}
    return entry | {"refutation": refutation} if refutation else entry


def read_series(entries: Iterable[Mapping[str, Any]], space: Space, root: Path) -> list[Series]:
    """Those of a journal, in their order."""
    found: list[Series] = []
    for entry in entries:
        if "series" in entry:
            found.append(Series(**entry["series"]))
        elif "of_series" in entry and entry["of_series"] < len(found):
            series = found[entry["of_series"]]
            series.finished = series.finished or "finished" in entry
            series.refutation = entry.get("refutation", series.refutation)
            if repeat := entry.get("repeat"):
                job = Job(repeat["id"], tuple(repeat["x"]), space.params(np.array(repeat["x"])))
                series.repeats[job.x] = from_entry(repeat, job, root)
    return found


def verifications_of(design: list[float], all_series: Iterable[Series]) -> list[Series]:
    """The finished ones, in their order."""
    finished = (series for series in all_series if series.purpose == "verify" and series.finished)
    return [series for series in finished if series.notes["design"] == design]


def best_row(optimizer: Optimizer) -> Floats | None:
    """The best design, as a row of the design space."""
    if (best := optimizer.best) is None:
        return None
    row: Floats = Internals(optimizer).designs_of(np.array([best.id]))[0]
    return row


def refutation_of_best(optimizer: Optimizer, all_series: Sequence[Series]) -> str | None:
    """That of its latest verification, which has weighed the earlier ones."""
    if not all_series or (row := best_row(optimizer)) is None:
        return None
    made = verifications_of(row.tolist(), all_series)
    return made[-1].refutation if made else None


def counts_by_purpose(records: Iterable[Record]) -> dict[str, int]:
    return dict(Counter(record.purpose for record in records if record.purpose))

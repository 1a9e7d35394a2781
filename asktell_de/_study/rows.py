"""What a row of a CSV file says of an evaluation, for `tell` and for warm starts."""

import contextlib
import logging
import math
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from evaluators import Outcome
from evaluators.studies import Row

from .._core import Cases, Choice, Conditions, Space, Variable, column_of
from .._store import (
    OWN_COLUMNS,
    STATUS_HEADINGS,
    Status,
    constraint_columns,
    fitness_columns,
    gravest,
    nominal_columns,
    own_column,
    param_names,
    status_of,
)
from .mistakes import InputError, listing, quote
from .objective_table import Entry, Scoring
from .sheet import Sheet

Cells = dict[str, Any]  # by column: a number, or an array for a curve

logger = logging.getLogger(__name__)


class Incomplete(InputError):
    """A row that has some of its results, and not all."""


class ResultSheet(Sheet):
    """A sheet with a study's columns. The objective is worked out from a row's outputs if it has
    them; otherwise each objective and constraint needs its own column, or its own outputs."""

    def __init__(self, path: Path, variables: Mapping[str, Variable], scoring: Scoring) -> None:
        self.variables, self.scoring = variables, scoring
        objective = scoring.objective
        self.params = params = param_names(variables)
        self.id, self._status = (own_column(name, params) for name in ("id", "status"))
        self.nominal = nominal_columns(Conditions(Space(variables)), params)
        self.goals = fitness_columns(objective.n_objectives, params)
        self.limits = constraint_columns(objective.n_constraints, params)
        headings = self._headings_of_outputs()
        names = self._own_names(headings)
        # Other programs head a run's status otherwise. The study's own names come first.
        taken = {name.casefold() for name in (*names, *objective.definitions.derived)}
        other_statuses = [name for name in STATUS_HEADINGS if name not in taken]
        columns = [*names, *headings.values(), *other_statuses]
        words = self._columns_of_words(headings, other_statuses)
        units = {headings[name]: unit for name, unit in scoring.units.items()}
        super().__init__(path, dict.fromkeys(columns), words, self.id, units)

        # Now that the file is read: which of those columns it has.
        self.outputs = self._columns_of_outputs(headings)
        self._statuses = [
            column
            for column in (self._status, *other_statuses)
            if column in self and column not in self.outputs.values()
        ]
        used = [name for name in headings if name in objective.names or name in objective.texts]
        self.needed = used or list(headings)
        self._curves = {column for name, column in self.outputs.items() if self._is_curve(name)}
        results = (*self.goals, *self.outputs.values(), *self.limits)
        self._results = [column for column in dict.fromkeys(results) if column in self]
        self._warned = False  # of a status that is not understood
        self._sizes: dict[str, float] = {}  # the largest value of a column, once it is needed

    def _headings_of_outputs(self) -> dict[str, str]:
        """As in `history.csv`, where an output gives way to any other column of its name."""
        ours = [*self.params, *self.nominal.values(), *OWN_COLUMNS, *self.goals, *self.limits]
        headings: dict[str, str] = {}
        for name in self.scoring.objective.outputs:
            headings[name] = own_column(name, [*ours, *headings.values()])
        return headings

    def _own_names(self, outputs: Collection[str]) -> list[str]:
        # A derived d, which ask prints, must not pass for an output D.
        folded = {name.casefold() for name in outputs}
        derived = self.scoring.objective.definitions.derived
        lookalikes = [name for name in derived if name.casefold() in folded]
        scores, params = [*self.goals, *self.limits], [*self.params, *self.nominal.values()]
        return [self.id, self._status, *params, *scores, *outputs, *lookalikes]

    def _columns_of_words(
        self, outputs: Collection[str], other_statuses: Iterable[str]
    ) -> dict[str, list[str]]:
        """The columns that hold text, each with the words that are expected in it."""
        words = {
            name: [str(option) for option in column.options]
            for name, variable in self.variables.items()
            if isinstance(column := column_of(variable), Choice)
        }
        for cases in (each for each in self.variables.values() if isinstance(each, Cases)):
            for key in cases.further:
                values = [cases.values_of(option)[key] for option in cases.options]
                if any(isinstance(value, str | bool) for value in values):
                    words[key] = list(map(str, values))
        if self._status not in outputs:
            words[self._status] = []
        return words | {name: [] for name in other_statuses}

    def _columns_of_outputs(self, headings: Mapping[str, str]) -> dict[str, str]:
        """For each output that the file has, its column."""
        columns = {}
        for name, heading in headings.items():
            if heading in self:
                columns[name] = heading
            elif name in self and name not in self.params:
                columns[name] = name
        return columns

    def _may_mark_failure(self, column: str) -> bool:
        return column in self._results

    def _is_curve(self, output: str) -> bool:
        """As the study declares it, or else as its cells look. An objective is one number."""
        if output in self.scoring.curves:
            return self.scoring.curves[output]
        return output not in self.scoring.objective.texts and self.has_lists(self.outputs[output])

    @cached_property
    def _entries(self) -> dict[str, Entry]:
        return dict(zip([*self.goals, *self.limits], self.scoring.entries(), strict=True))

    def require_results(self, elsewhere: Iterable[str] = ()) -> None:
        """`elsewhere` are outputs that need no column."""
        there = {*self.outputs, *elsewhere}
        if not (absent := [name for name in self.needed if name not in there]):
            return
        if not any(column in self for column in (*self.goals, *self.limits)):
            remedy = "" if self.needed == ["fitness"] else f", or else {listing(self.goals)}"
            raise self.missing(absent[0], f"give {listing(self.needed)}{remedy}")
        for column, entry in self._entries.items():
            if column not in self and (absent := [n for n in entry.needs if n not in there]):
                raise self.missing(absent[0], f"{entry.text} needs it, or else give {column}")

    def status(self, row: Row) -> Status:
        return gravest(status_of(self.text(row, column)) for column in self._statuses)

    def status_in_words(self, row: Row) -> str:
        """The cell that decides a row's status, such as "the state is RUNNING"."""
        status = self.status(row)
        column = next(c for c in self._statuses if status_of(self.text(row, c)) is status)
        text = quote(self.text(row, column)).strip("'")
        return f"the {column} is {text}"

    def results(self, row: Row) -> Cells:
        """The row's cells of fitness, outputs and constraints that are not blank."""
        cells: Cells = {}
        for column in self._results:
            if column in self._curves:
                if (values := self.numbers(row, column)) is not None:
                    cells[column] = np.array(values)
            elif (value := self.number(row, column)) is not None:
                cells[column] = value
        return cells

    def failure(self, row: Row) -> Outcome:
        """It has no outputs, or a changed objective would score them."""
        return Outcome(error=f"told as failed: {self.status_in_words(row)}")

    def outcome(
        self, row: Row, cells: Cells, params: Mapping[str, Any], curves: Cells | None = None
    ) -> Outcome:
        """`curves` are further outputs. Raises `Incomplete` if something is blank."""
        for column, value in cells.items():
            if np.isnan(value).any() if column in self._curves else math.isnan(value):
                text = quote(self.text(row, column)).strip("'")
                return Outcome(error=f"told as failed: {column} is {text}")
        if self.status(row) is Status.UNKNOWN and not self._warned:
            self._warned = True
            message = "%s: line %d: %s, which is taken for a success; if it is none, write failed"
            logger.warning(message, self.path, row.line, self.status_in_words(row))
        outputs = {name: cells[c] for name, c in self.outputs.items() if c in cells}
        outputs |= {name: curve for name, curve in (curves or {}).items() if name not in outputs}
        if problem := self.scoring.miscounted(outputs):
            return Outcome(error=f"told as failed: {problem}")
        complete = all(name in outputs for name in self.needed)
        if complete or not any(column in cells for column in (*self.goals, *self.limits)):
            self._require(row, self.needed, outputs)
            return self.scoring.objective(outputs, params)
        return self._piece_by_piece(row, cells, params, outputs)

    def _piece_by_piece(
        self, row: Row, cells: Cells, params: Mapping[str, Any], outputs: Cells
    ) -> Outcome:
        """Each objective and constraint from its own column, or else from the outputs."""
        values = []
        for column, entry in self._entries.items():
            is_goal = column in self.goals
            # A rule is known exactly, and the optimizer has relied on that.
            is_rule = not is_goal and not entry.needs
            if column in cells and not is_rule:
                can_be_worked_out = all(name in outputs for name in entry.needs)
                if is_goal and len(self.goals) > 1 and can_be_worked_out:
                    self._compare(row, column, cells[column], entry.objective(outputs, params))
                values.append(cells[column])
                continue
            self._require(row, entry.needs, outputs)
            alone = entry.objective(outputs, params)
            if alone.failed:
                return self.scoring.objective.failure(alone.error or ValueError(), outputs)
            values.append(alone.constraints[0] if alone.constraints else alone.fitness)
        count = len(self.goals)
        derived = self.scoring.objective.known(params)
        return Outcome(values[:count], values[count:], outputs, derived=derived)

    def _compare(self, row: Row, column: str, given: float, known: Outcome) -> None:
        """An objective that can be worked out shows whether the columns are this study's."""
        if known.failed:
            return
        value = float(np.sum(known.fitness))
        if math.isclose(given, value, rel_tol=0.05):
            return
        # Near zero, the rounding of the variables can outweigh the value.
        if abs(given - value) > 0.01 * self._largest(column):
            raise self.error(
                row,
                f"{column} is {given:.6g}, but {self._entries[column].text} is {value:.6g} there; "
                f"{listing(self.goals)} must be this study's objectives, the minimized ones first",
            )

    def _largest(self, column: str) -> float:
        if column not in self._sizes:
            sizes = [0.0]
            for row in self.rows:
                with contextlib.suppress(InputError):
                    sizes.append(abs(self.number(row, column) or 0))
            self._sizes[column] = max(filter(math.isfinite, sizes))
        return self._sizes[column]

    def _require(self, row: Row, names: Iterable[str], outputs: Cells) -> None:
        if blank := [name for name in names if name not in outputs]:
            remedy = "fill it in, write nan if the run failed, or leave all the row's results blank"
            raise Incomplete(self.path, f"line {row.line}", f"{blank[0]} is blank; {remedy}")

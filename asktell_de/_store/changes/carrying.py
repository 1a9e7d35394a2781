"""Taking the results of one problem into another: which still fit, and in what form."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from ..._core import Internals, Optimizer
from ..arrays import curve, is_curve
from ..checking import fitness_from
from ..record import Record, Row, fitnesses, param_names, stand_in_seed
from .comparison import Change
from .rounding import as_solver_got, ran_here
from .scoring import Objective, scored_anew
from .unread import is_mended


@attrs.frozen
class Carrier:
    """Rewrites the results of `change.old` for `change.new`, whose optimizer and objective it has.

    `former` gives, for variables that were added, the value that each had in the old results.
    """

    change: Change
    optimizer: Optimizer
    objective: Objective | None
    former: Mapping[str, Any]

    @property
    def keeps_failures(self) -> bool:
        """Where only the cases or the outputs are others, a run that failed would fail again."""
        change, has_conditions = self.change, not Internals(self.optimizer).conditions.plain
        is_same = not (change.in_search or change.in_model)
        if change.alters_solver and change.only_reads_otherwise and not change.alters_scores:
            return True
        return has_conditions and (is_same or change.only_lists_other_cases)

    def knows(self, name: str) -> bool:
        """Whether the old results can be given a value for this added variable."""
        return name in self.former or name == Internals(self.optimizer).conditions.seed_name

    def carry(self, records: Iterable[Record]) -> list[Record]:
        """The results that go on. Of several for one point, the first success does."""
        # Each step returns the result in its new form, or None to leave it behind.
        steps = (
            self._as_solver_got,
            self._with_added_variables,
            self._in_declared_units,
            self._in_new_space,
            self._scored,
        )
        carried: dict[Row, Record] = {}
        for old in records:
            record: Record | None = old
            for step in steps:
                record = record and step(record)
            if record and (record.x not in carried or carried[record.x].failed):
                carried[record.x] = record
        return list(carried.values())

    def _as_solver_got(self, record: Record) -> Record:
        return as_solver_got(record, self.change.unrounded) if ran_here(record) else record

    def _with_added_variables(self, record: Record) -> Record:
        added = self.change.added_params
        values = {name: value for name, value in self.former.items() if name in added}
        seed = Internals(self.optimizer).conditions.seed_name
        if seed and seed in added:  # whatever seed the old runs had, it was not ours
            values.setdefault(seed, stand_in_seed(record.x))
        return attrs.evolve(record, params=record.params | values)

    def _in_declared_units(self, record: Record) -> Record:
        """An output that cannot be converted is dropped."""
        before, after = self.change.units
        outputs, units = dict(record.outputs), dict(record.units)
        for name, wanted in after.items():
            unit = units.pop(name, None) or before.get(name)
            if unit and wanted and unit != wanted and outputs.get(name) is not None:
                outputs[name] = _converted(outputs[name], unit, wanted)
        return attrs.evolve(record, outputs=outputs, units=units)

    def _in_new_space(self, record: Record) -> Record | None:
        conditions = Internals(self.optimizer).conditions
        space = conditions.space
        try:
            rows = space.rows(record.params)
            space.check(rows)
        except (TypeError, ValueError):
            return None
        params = space.params(rows[0])
        # A case of the same name is another one if its values are, however slightly.
        for key in params.keys() - space.names:
            is_new = key in self.change.added_params
            if (is_new or key in record.params) and record.params.get(key) != params[key]:
                return None
        nominal = conditions.nominal(conditions.designs_with(rows, [record.nominal])[0])
        return attrs.evolve(record, x=tuple(rows[0].tolist()), params=params, nominal=nominal)

    def _scored(self, record: Record) -> Record | None:
        """A result that fails under a new objective goes on as a failure with its outputs, which
        a later objective may score again."""
        if self.objective and (self.change.alters_scores or is_mended(record.error, self.change)):
            return scored_anew(record, self.objective)
        if record.failed:
            return record if self.keeps_failures else None
        from_outputs = scored_anew(record, self.objective) if self.objective else None
        return from_outputs or self._with_own_scores(record)

    def _with_own_scores(self, record: Record) -> Record | None:
        optimizer = self.optimizer
        if len(record.constraints) != optimizer.n_constraints:
            return None
        if optimizer.combine is None:
            fits = len(fitnesses(record)) == optimizer.n_objectives
            return attrs.evolve(record, terms=None) if fits else None
        if record.terms is None:
            return None
        combined = attrs.evolve(record, fitness=fitness_from(optimizer, None, record.terms))
        return None if combined.failed else combined


def _converted(value: Any, unit: str, wanted: str) -> Any:
    from evaluators.studies import converted  # only a solver's outputs have declared units

    if not is_curve(value):
        return converted(value, unit, wanted)
    numbers = [converted(number, unit, wanted) for number in value.tolist()]
    return None if None in numbers else curve(numbers)


def check_former(former: Mapping[str, Any], optimizer: Optimizer) -> None:
    """Refuses a value that no result could have, since all would then be left behind."""
    space = Internals(optimizer).space
    lowest = {name: value for name, value in space.params(space.low).items() if name in space.names}
    for name, value in former.items():
        if name not in param_names(space.variables):
            raise ValueError(f"was: {name!r} is no variable; they are {', '.join(space.names)}")
        if name not in space.names:  # a value of cases, which only some of them need have had
            continue
        try:
            space.check(space.rows({**lowest, name: value}), "was")
        except (TypeError, ValueError) as error:
            raise ValueError(f"{error}; the earlier results fit only if it may be so") from None

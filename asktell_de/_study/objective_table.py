"""The `[objective]` and `[derived]` tables, also for results that come from a file."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import attrs

from evaluators.studies import CONSTANTS, Objective, Reader, abscissae, parse_output


class Entry(NamedTuple):
    """One objective or one constraint."""

    text: str
    objective: Objective
    needs: list[str]
    """The outputs."""


@attrs.frozen
class Scoring:
    """The objective, and what the study says of its outputs."""

    objective: Objective
    curves: Mapping[str, bool]
    """Whether an output is a curve, where the study shows that."""
    readers: Mapping[str, Reader] = attrs.Factory(dict)
    against: Mapping[str, str] = attrs.Factory(dict)

    @classmethod
    def of(cls, objective: Objective, outputs: Mapping[str, Any], has_solver: bool) -> "Scoring":
        readers = {name: parse_output(name, entry) for name, entry in outputs.items()}
        curves = {
            name: reader.is_curve or bool(reader.length)
            for name, reader in readers.items()
            if reader.is_curve or reader.length or (has_solver and not reader.may_be_curve)
        }
        others = [*objective.definitions.data, *objective.definitions.derived]
        return cls(objective, curves, readers, abscissae(outputs, others))

    @property
    def units(self) -> dict[str, str]:
        return {name: reader.unit for name, reader in self.readers.items() if reader.unit}

    def miscounted(self, outputs: Mapping[str, Any]) -> str:
        """What is wrong with the first curve that has another length than its `count`, or ""."""
        for name, value in outputs.items():
            if name in self.readers and (problem := self.readers[name].miscounted(value)):
                return f"of {name}, {problem}"
        return ""

    def entries(self) -> Iterator[Entry]:
        whole = self.objective
        for text in whole.texts:
            # An output whose name is no expression can still be the only objective.
            named = text in whole.outputs
            yield self._entry(text, None if named else {"minimize": text})
        for text in whole.constraints:
            yield self._entry(text, {"minimize": "0", "constraints": [text]})

    def _entry(self, text: str, table: Mapping[str, Any] | None) -> Entry:
        if table is None:
            return Entry(text, Objective(None, [text]), [text])
        alone = Objective(table, self.objective.outputs)
        alone.definitions = self.objective.definitions
        return Entry(text, alone, [name for name in alone.outputs if name in alone.names])


def objective_alone(
    table: Any,
    outputs: Collection[str],
    variables: Collection[str],
    data: Mapping[str, Any],
    derived: Mapping[str, Any],
) -> Objective:
    """With no solver, the outputs are columns of a CSV file, and need not be declared."""
    objective = Objective(table, outputs or ["fitness"], data, derived)
    if outputs:
        return objective
    unknown = sorted(objective.mentioned - {*variables, *CONSTANTS})
    has_goal = isinstance(table, str) or {"minimize", "maximize"} & set(table or ())
    if unknown and not has_goal:
        table = {"minimize": "fitness", **(table or {})}
        unknown = sorted({"fitness", *unknown})
    return Objective(table, unknown or ["fitness"], data, derived)

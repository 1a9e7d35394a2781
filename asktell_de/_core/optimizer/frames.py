"""Runs and designs as pandas tables, under the headings that `history.csv` has."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..basics.headings import constraint_columns, fitness_columns, nominal_column, own_column
from ..basics.types import Flags, Floats, Ints
from ..problem.conditions import Conditions
from ..problem.space import Space, keys_of
from ..problem.variables import Variable

Columns = dict[str, Any]


def params_of_runs(variables: Mapping[str, Variable], x: Floats, designs: Floats | None) -> Columns:
    """What each run got. With conditions, also the number and the nominal values of its design."""
    space = Space(variables)
    names = list(space.params(space.low))  # with the further values of cases
    columns = by_name(names, [space.params(row) for row in x])
    if designs is None:
        return columns
    conditions = Conditions(space)
    if conditions.scatter:
        nominal = [conditions.design.params(row) for row in designs]
        for name, values in by_name(conditions.scatter.names, nominal).items():
            columns[nominal_column(name, names)] = values
    numbers: dict[bytes, int] = {}
    design = [numbers.setdefault(key, len(numbers)) for key in keys_of(designs)]
    return {own_column("design", columns): design, **columns}


def by_name(names: Sequence[str], params: Sequence[Mapping[str, Any]]) -> Columns:
    return {name: [each[name] for each in params] for name in names}


def frame_of(
    ids: Ints, params: Columns, fitness: Floats, constraints: Floats, **flags: Flags
) -> Any:
    """The core does not depend on pandas, so it is looked for only here."""
    try:
        pandas = importlib.import_module("pandas")
    except ModuleNotFoundError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    names = list(params)
    objectives = np.atleast_2d(fitness.T)
    columns = {own_column("id", names): ids, **params}
    columns.update(zip(fitness_columns(len(objectives), names), objectives, strict=True))
    columns.update(zip(constraint_columns(constraints.shape[1], names), constraints.T, strict=True))
    columns.update({own_column(name, names): values for name, values in flags.items()})
    return pandas.DataFrame(columns)

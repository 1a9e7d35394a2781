"""Reading bounds and points in any form that users give. Labels count, where there are any."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized
from numbers import Integral
from typing import Any

import numpy as np

from ..basics.arguments import finite_number, warn
from ..basics.labels import Fields, columns_of, fields_of, index_of
from ..basics.types import Floats
from .variables import (
    MAX_CASES,
    Cases,
    Choice,
    Condition,
    Fidelity,
    Real,
    Seed,
    Variable,
    column_of,
    deviation_of,
    option_index,
)

MAX_VARIABLES = 1000

_ENDS = ({"low", "lower", "lb", "min", "lo"}, {"high", "upper", "ub", "max", "hi"})


# Bounds.


def read_bounds(bounds: Any) -> dict[str, Variable]:
    """The variables by name. Those of a list are x0, x1 and so on."""
    if columns := columns_of(bounds):
        bounds = _bounds_in_table(columns, index_of(bounds))
    elif index_of(bounds) is not None:
        bounds = _by_name(bounds.index.tolist(), bounds.tolist())
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy's Bounds, without importing it
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    if isinstance(bounds, str | bytes | set) or not isinstance(bounds, Iterable):
        raise TypeError(f"bounds must be a list or dict of (low, high) pairs, not {bounds!r}")
    if not isinstance(bounds, Sized):
        bounds = list(itertools.islice(bounds, MAX_VARIABLES + 1))  # it may be endless
    if not 1 <= len(bounds) <= MAX_VARIABLES:
        raise ValueError(f"bounds must have 1 to {MAX_VARIABLES:,} variables, not {len(bounds):,}")
    if not isinstance(bounds, Mapping):
        bounds = {f"x{i}": entry for i, entry in enumerate(bounds)}
    for name in bounds:
        if not isinstance(name, str) or not name:
            raise TypeError(f"a variable's name must be a non-empty string, not {name!r}")
    variables = {str(name): _variable(name, entry) for name, entry in bounds.items()}
    _check_cases(variables)
    _check_single(variables, Seed, "derive any further seed from it")
    _check_single(variables, Fidelity, "name the levels, and derive each setting from the name")
    return variables


def _check_single(variables: dict[str, Variable], kind: type, remedy: str) -> None:
    names = [name for name, each in variables.items() if isinstance(each, kind)]
    if len(names) > 1:
        raise ValueError(
            f"{names[0]} and {names[1]} are both a {kind.__name__}; keep one, and {remedy}"
        )


def _check_cases(variables: dict[str, Variable]) -> None:
    cases = _cases_among(variables)
    count = math.prod(len(each.cases) for each in cases.values())
    if count > MAX_CASES:
        raise ValueError(
            f"{', '.join(cases):.200} combine to more than the limit of {MAX_CASES:,} cases; "
            "list the combinations that matter in one Cases, as a dict"
        )
    further = [key for each in cases.values() for key in each.further]
    if twice := _repeated([*variables, *further]):
        raise ValueError(
            f"{twice[0]!r} is a value of a case, and also a variable or a value of other cases; "
            "rename one of them"
        )


def _cases_among(variables: dict[str, Variable]) -> dict[str, Cases]:
    return {name: each for name, each in variables.items() if isinstance(each, Cases)}


def _bounds_in_table(columns: Fields, index: Any) -> Any:
    """A table with a row for each variable and a column for each end, or the other way round."""
    if {"lb", "ub"} <= dict(columns).keys():  # as in scipy's Bounds, which may hold more
        columns = [(label, column) for label, column in columns if label in ("lb", "ub")]
    labels = [label for label, _ in columns]
    values = [column for _, column in columns]
    row_labels = list(range(len(values[0]))) if index is None else index.tolist()
    if ends := _places_of_ends(labels):
        low, high = (values[place] for place in ends)
        return _by_name(row_labels, list(zip(low, high, strict=True)))
    if ends := _places_of_ends(row_labels):
        return _by_name(labels, [[column[place] for place in ends] for column in values])
    if index is None and len(labels) == 2:  # a structured array is also a list of pairs
        return list(zip(*values, strict=True))
    raise ValueError(
        f"a table of bounds needs just the columns 'low' and 'high', not {labels!r:.200}, "
        "and the variables' names as its index"
    )


def _places_of_ends(labels: list[Any]) -> tuple[int, int] | None:
    words = [_plain(label) for label in labels]
    for low, high in ((0, 1), (1, 0)) if len(words) == 2 else ():
        if words[low] in _ENDS[0] and words[high] in _ENDS[1]:
            return low, high
    return None


def _by_name(labels: list[Any], entries: list[Any]) -> Any:
    """Labels that are text name the variables. Numbers only count them."""
    if not all(isinstance(label, str) for label in labels):
        return entries
    if twice := _repeated(labels):
        raise ValueError(f"the bounds have the label {twice[0]!r} twice")
    return dict(zip(labels, entries, strict=True))


def _variable(name: str, entry: Any) -> Variable:
    if isinstance(entry, Variable):
        return entry
    if entry is Seed:
        raise TypeError(f"the bounds of {name} are the class Seed; write Seed()")
    pair = entry.tolist() if isinstance(entry, np.ndarray) else entry
    fields = fields_of(entry) or []
    if ends := _places_of_ends([label for label, _ in fields]):
        pair = [fields[place][1] for place in ends]
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(
            f"the bounds of {name} are {entry!r}; each variable needs a (low, high) pair, "
            "or a Real, Integer, Ordered, Choice or Cases, as in [(0, 1), Choice(['a', 'b'])]"
        )
    if all(isinstance(end, str) for end in pair):
        raise TypeError(f"the bounds of {name} are text; for options, write Choice({list(pair)!r})")
    try:
        return Real(*pair)
    except (TypeError, ValueError) as error:
        raise type(error)(f"the bounds of {name}: {error}") from None


# Points.


def read_rows(given: Any, variables: dict[str, Variable], what: str) -> Floats:
    """One point or several, as a new (k, n) array. `what` names the argument in errors."""
    n = len(variables)
    if columns := columns_of(given):
        given = np.transpose(_by_label(columns, variables, what))
    elif not isinstance(given, np.ndarray):
        if fields_of(given) is not None:
            given = [given]
        if isinstance(given, Sequence):
            given = [_row(point, variables, what) for point in given]
    try:
        rows = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{what} must be rows of {n} numbers (a choice is its index), "
            f"or dicts of parameters: {error}"
        ) from None
    if rows.shape in ((0,), (n,)):
        rows = rows.reshape(-1, n)
    if rows.ndim != 2 or rows.shape[1] != n:
        raise ValueError(f"{what} must have the shape ({n},) or (k, {n}), not {rows.shape}")
    return rows


def without_conditions(given: Any, variables: dict[str, Variable]) -> Any:
    """Points with or without their conditions, as `read_rows` takes them for the design alone.

    An uncertain parameter is no more the user's choice than a condition is, so it may be left out
    too. It is a column of the design, and gets its nominal value.
    """
    cases = _cases_among(variables)
    dropped = {name for name, each in variables.items() if isinstance(each, Condition)}
    design = [name for name in variables if name not in dropped]
    dropped |= {key for each in cases.values() for key in each.further}
    uncertain = {
        name: each.low
        for name, each in variables.items()
        if deviation_of(each) and each.low == each.high
    }
    chosen = [name for name in design if name not in uncertain]

    def stripped(point: Any) -> Any:
        fields = fields_of(point)
        if fields is not None and any(isinstance(label, str) for label, _ in fields):
            return uncertain | {label: value for label, value in fields if label not in dropped}
        for names in (variables, chosen) if np.ndim(point) == 1 else ():
            if len(point) == len(names):
                values = uncertain | dict(zip(names, point, strict=True))
                return [values[name] for name in design]
        return point

    if columns := columns_of(given):
        labels = [label for label, _ in columns]
        if uncertain and all(name in labels for name in chosen):
            rows = zip(*(column for _, column in columns), strict=True)
            return [stripped(dict(zip(labels, row, strict=True))) for row in rows]
        if dropped.intersection(labels):
            return given[[label for label in labels if label not in dropped]]
        if len(labels) != len(variables) or not dropped:
            return given
        given = np.transpose([column for _, column in columns])
    if fields_of(given) is None and isinstance(given, Sequence | np.ndarray):
        are_points = np.iterable(given) and all(map(np.iterable, given))
        return [stripped(point) for point in given] if are_points else stripped(given)
    return stripped(given)


def _row(point: Any, variables: dict[str, Variable], what: str) -> Any:
    if isinstance(point, Mapping):
        return _row_of_params(point, variables)
    if (fields := fields_of(point)) is None:
        return point
    columns = [(label, [value]) for label, value in fields]
    return [value for [value] in _by_label(columns, variables, what)]


def _without_further(columns: Fields, variables: dict[str, Variable]) -> Fields:
    """Leaves out the further parameters of cases, which `params` gives and a row only implies."""
    found = dict(columns)
    for name, cases in _cases_among(variables).items():
        for key in (key for key in cases.further if key in found):
            for option, value in zip(found.get(name, ()), found[key], strict=False):
                if option in cases.options and not _same(
                    value, own := cases.values_of(option)[key]
                ):
                    raise ValueError(
                        f"{key} = {value!r} does not go with {name} = {option!r}, which has "
                        f"{own!r}; a run under other values is no result of that case"
                    )
            columns = [(label, column) for label, column in columns if label != key]
    return columns


def _same(value: Any, own: Any) -> bool:
    """Whether it is a case's own value, perhaps printed with six digits."""
    if isinstance(value, int | float | np.number) and not isinstance(own, str):
        return math.isclose(value, own, rel_tol=1e-5)
    return bool(value == own)


def _row_of_params(params: Mapping[str, Any], variables: dict[str, Variable]) -> list[float]:
    """In a dict, a choice is always the option itself."""
    if params.keys() != variables.keys():
        columns = _without_further([(key, [value]) for key, value in params.items()], variables)
        if faults := _mismatches([label for label, _ in columns], variables):
            raise ValueError(f"the parameters do not fit the bounds: {faults}")
    row: list[float] = []
    for name, variable in zip(variables, map(column_of, variables.values()), strict=True):
        if not isinstance(variable, Choice):
            row.append(finite_number(name, params[name]))
        elif (index := option_index(variable, params[name])) is not None:
            row.append(index)
        else:
            raise ValueError(f"{name} = {params[name]!r} is not among {list(variable.options)}")
    return row


def _by_label(columns: Fields, variables: dict[str, Variable], what: str) -> list[list[Any]]:
    """The column of each variable, in their order, with choices as indices."""
    columns = _without_further(columns, variables)
    places = _places_of_variables([label for label, _ in columns], variables, what)
    arranged = [columns[place][1] for place in places]
    if len(arranged) == len(variables):  # or else the shape is refused later
        for place, (name, variable) in enumerate(variables.items()):
            if isinstance(column := column_of(variable), Choice):
                arranged[place] = _indices(name, column, arranged[place])
    return arranged


def _places_of_variables(labels: list[Any], variables: dict[str, Variable], what: str) -> list[int]:
    """Where each variable is among the labels. Labels that name none of them count by position."""
    names, positions = list(variables), list(range(len(labels)))
    for spelling in (str, _plain):
        found, wanted = [*map(spelling, labels)], [*map(spelling, names)]
        if sorted(found) == sorted(wanted) and not _repeated(found):
            return [found.index(name) for name in wanted]

    if all(isinstance(label, Integral) for label in labels):
        if labels != sorted(labels):
            raise ValueError(
                f"the labels of {what} are numbers out of order, {labels!r:.200}; sort them, "
                "name them after the variables, or use .to_numpy() to go by position"
            )
        return positions
    unnamed = names == [f"x{i}" for i in range(len(names))]
    if not unnamed:
        if len(labels) != len(names) or {*map(_plain, labels)} & {*map(_plain, names)}:
            faults = _mismatches(labels, variables)
            raise ValueError(f"the labels of {what} do not fit the bounds: {faults}")
        warn(
            f"the labels of {what}, {labels!r:.200}, are not the variables {names!r:.200}, so "
            "they are taken by position; rename them, or pass an array, with .to_numpy()"
        )
    return positions


def _indices(name: str, choice: Choice, values: list[Any]) -> list[Any]:
    """A table may hold a choice's options, as `params` gives them, or indices, as `ask` does."""
    as_options = [option_index(choice, value) for value in values]
    are_indices = all(
        isinstance(v, int | float | np.number) and 0 <= v <= choice.high for v in values
    )
    if None in as_options:
        if not are_indices:
            foreign = values[as_options.index(None)]
            raise ValueError(f"{name} = {foreign!r} is not among {list(choice.options)}")
        return values
    # They could be either. The rows of `ask` are floats, which tells them from whole options.
    if are_indices and as_options != values and all(isinstance(v, float) for v in values):
        warn(
            f"the column {name} could hold options or their indices, and is read as indices, as "
            "ask gives them; pass dicts for options, or an array for indices"
        )
        return values
    return as_options


def _mismatches(labels: list[Any], variables: dict[str, Variable]) -> str:
    faults = [f"{name!r} is missing" for name in variables if name not in labels]
    faults += [f"{label!r} is no variable" for label in labels if label not in variables]
    faults += [f"{label!r} is there twice" for label in _repeated(labels)]
    for kind, noun in ((Cases, "case"), (Seed, "seed"), (Fidelity, "level")):
        if any(isinstance(each, kind) and name not in labels for name, each in variables.items()):
            faults.append(f"and each run must name its {noun}")
    return ", ".join(faults)


def _repeated(labels: list[Any]) -> list[Any]:
    return [label for label, count in Counter(labels).items() if count > 1]


def _plain(label: Any) -> str:
    """Without what a spreadsheet's heading may differ in."""
    return str(label).strip().casefold()

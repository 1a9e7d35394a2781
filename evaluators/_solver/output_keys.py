"""The keys of a study's `[outputs]`, checked and turned into readers."""

import re
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import attrs

from .._errors import SolverError, suggest
from .._parsing.numbers import MAX_POINTS
from .._parsing.search import MAX_WRAP
from .._parsing.units import declared_unit
from .columns import Column
from .inputs import inside_folder
from .outputs import JsonKey, Label, Pattern, Table
from .reader import STDOUT, Reader


def compile_pattern(text: object, key: str) -> re.Pattern[str]:
    if not isinstance(text, str) or not text:
        raise SolverError(key, f"expected a regular expression, not {text!r:.80}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return re.compile(text, re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise SolverError(
            key,
            f"'{text[:200]}' is not a regular expression ({error}); "
            "put a backslash before each of * + ? ( ) [ ] that stands for itself",
        ) from None


_KINDS = {"label": "label", "pattern": "pattern", "key": "key"} | dict.fromkeys(
    ("after", "line", "field", "column", "until", "skip", "wrap", "time_format"), "after"
)
_COMMON = ("file", "decimal", "thousands", "unit", "spice", "all", "count", "against")


def parse_output(name: str, table: object) -> Reader:
    """The reader for one entry of `[outputs]`."""
    key = f"outputs.{name}"
    if not isinstance(table, Mapping):
        raise SolverError(
            key, f'expected {{}} or a table like {{ label = "..." }}, not {table!r:.80}'
        )
    for option, value in table.items():
        _check_option(f"{key}.{option}", option, value)
    if len(kinds := {_KINDS[option] for option in table if option in _KINDS}) > 1:
        given = " and ".join(option for option in table if option in _KINDS)
        raise SolverError(key, f"{given} do not go together; use one of label, pattern, after, key")
    common: dict[str, Any] = {
        "file": inside_folder(table.get("file", STDOUT), f"{key}.file"),
        "decimal": table.get("decimal", {".": ",", ",": "."}.get(table.get("thousands", ""))),
        "thousands": table.get("thousands"),
        "unit": declared_unit(table["unit"]) if "unit" in table else None,
        "spice": table.get("spice", False),
        "every": table.get("all", False),
        "length": table.get("count", 0),
    }
    if common["thousands"] and common["thousands"] == common["decimal"]:
        raise SolverError(f"{key}.thousands", "it cannot be the decimal mark too")
    if common["every"] and kinds & {"key", "after"} and not {"after", "column"} & table.keys():
        remedy = "a JSON list needs none" if "key" in kinds else "give `after`, or use `column`"
        raise SolverError(f"{key}.all", f"it goes with a label, a pattern or `after`; {remedy}")
    common |= _table_keys(key, table)
    if "column" in table:
        if clash := next((option for option in ("line", "field") if option in table), None):
            raise SolverError(key, f"column and {clash} do not go together; a column is whole")
        return Column(column=table["column"], after=table.get("after", ""), **common)
    if "pattern" in kinds:
        return Pattern(pattern=compile_pattern(table["pattern"], f"{key}.pattern"), **common)
    if "key" in kinds:
        return JsonKey(key=table["key"], **common)
    if "after" in kinds:
        if table.get("line") == 0 and "after" not in table:
            raise SolverError(
                f"{key}.line", "0 means the rest of the line of `after`; give `after`"
            )
        return Table(**{o: table[o] for o in ("after", "line", "field") if o in table}, **common)
    if not (label := " ".join(table.get("label", name).rstrip(" =:").split())):
        raise SolverError(
            f"{key}.label" if "label" in table else key,
            "expected the text that stands before the = or :",
        )
    return Label(label=label, **common)


def _table_keys(key: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """Those that say where a table's rows are, and how they are written."""
    given = {o: table[o] for o in ("until", "skip", "wrap", "time_format") if o in table}
    is_from_end = "after" in table and table.get("line", 1) < 0
    for option in given:
        if "column" not in table and not (is_from_end and option in ("until", "skip")):
            raise SolverError(f"{key}.{option}", "it has a meaning only with `column`")
    if "skip" in given:
        given["skip"] = compile_pattern(given["skip"], f"{key}.skip")
    return given


def _check_option(key: str, option: str, value: object) -> None:
    if option not in (known := (*_COMMON, *_KINDS)):
        raise SolverError(key, f"unknown key; {suggest(option, known)}")
    if option in ("line", "field") or (option == "column" and not isinstance(value, str)):
        if type(value) is not int or abs(value) >= 10**9 or not (value or option == "line"):
            wanted = "a whole number, counting from 1, or from -1 at the end"
            raise SolverError(key, f"expected {wanted}, not {value!r:.80}")
    elif option in ("count", "wrap"):
        most = MAX_POINTS if option == "count" else MAX_WRAP
        if type(value) is not int or not 1 <= value <= most:
            raise SolverError(key, f"expected a whole number from 1 to {most:,}, not {value!r:.80}")
    elif option in ("all", "spice"):
        if not isinstance(value, bool):
            raise SolverError(key, f"expected true or false, not {value!r:.80}")
    elif option == "thousands":
        if value not in (",", ".", " ", "'"):
            raise SolverError(key, f"""expected ",", ".", " " or "'", not {value!r:.80}""")
    elif option == "decimal":
        if value not in (".", ","):
            raise SolverError(key, f'expected "." or ",", not {value!r:.80}')
    elif option != "file" and not (isinstance(value, str) and (value.strip() or option == "unit")):
        raise SolverError(key, f"expected text in quotes, not {value!r:.80}")


def abscissae(outputs: Mapping[str, Any], others: Collection[str]) -> dict[str, str]:
    """For each output with `against`, the curve that it is drawn over. `others` are the names of
    the data and the derived values. The outputs have been parsed."""
    found = {name: table["against"] for name, table in outputs.items() if "against" in table}
    for name, across in found.items():
        if across not in (known := [each for each in (*outputs, *others) if each != name]):
            problem = f"{across!r} is no other output, data or derived value"
            raise SolverError(f"outputs.{name}.against", f"{problem}; {suggest(across, known)}")
    return found


def tell_labels_apart(readers: dict[str, Reader]) -> dict[str, Reader]:
    """Keep "mass" from reading the line of "total mass", where both are outputs."""
    labels = [r.label.lower() for r in readers.values() if isinstance(r, Label) and " " in r.label]

    def narrowed(reader: Label) -> Label:
        own = reader.label.lower()
        longer = [label for label in labels if label.endswith(f" {own}")]
        return attrs.evolve(reader, prefixes=tuple(label.removesuffix(own) for label in longer))

    return {name: narrowed(r) if isinstance(r, Label) else r for name, r in readers.items()}

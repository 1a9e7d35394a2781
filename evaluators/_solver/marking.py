"""All the markers of a solver: what they name, what they stand for, and what they round."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._attempt import log
from .._errors import EvaluationError, SolverError, suggest
from .._expressions.definitions import Definitions
from .._expressions.formats import as_written, grid
from .._expressions.parser import Expression
from .._expressions.trees import CONSTANTS
from .templates import Marker, Template

Source: TypeAlias = tuple[Template, str, str]
"""A template, its key, and the name of its file if it has one."""

_FORMULA = r"[\w .,+*/^%()\t-]{1,200}?"
_COMMENT = re.compile(r"[ \t]*(?:[#*!%;$]+|//|CM)[ \t]")


class Marking:
    """`ends` is what opens and what closes a marker."""

    # For a solver that an earlier release stored.
    ends = ("@", "@")
    only_in_comments: Collection[str] = ()

    def __init__(
        self, sources: Sequence[Source], ends: tuple[str, str], definitions: Definitions
    ) -> None:
        self._definitions, self.ends = definitions, ends
        self._suspects = _lookalikes(sources, ends)
        self._warned = False
        found: dict[str, dict[tuple[str, bool], Marker]] = {}
        for template, _, _ in sources:
            for marker, in_comment in _placed(template):
                found.setdefault(marker.name, {}).setdefault((marker.spec, in_comment), marker)
        self.distinct = [marker for each in found.values() for marker in each.values()]
        self.formats = {
            name: [spec for spec, in_comment in each if not in_comment] or [s for s, _ in each]
            for name, each in found.items()
        }
        """For each name, the formats in which the solver gets it. A comment's do not count."""
        self.only_in_comments = [
            name for name, each in found.items() if all(in_comment for _, in_comment in each)
        ]
        definitions.set_formats(self.formats)

    def check_names(self, variables: Collection[str], outputs: Collection[str]) -> None:
        definitions = self._definitions
        known = dict.fromkeys([*variables, *definitions.derived, *definitions.data])
        for marker in self.distinct:
            if marker.name not in known:
                _refuse_formulas([marker], known)
                raise marker.error(f"is not a variable; {suggest(marker.name, known)}")
            if marker.name in definitions.derived and (
                needed := definitions.inputs([marker.name]).intersection(outputs)
            ):
                raise marker.error(
                    f"needs the output {min(needed)}, which comes only after the run"
                )
        _refuse_formulas(self._suspects, known)

    def values(self, params: Mapping[str, Any]) -> Mapping[str, Any]:
        """What each marker stands for. Raises `EvaluationError` if a derived value has none."""
        definitions = self._definitions
        if not (defined := [name for name in self.formats if name in definitions]):
            return params
        values = definitions.values(params)
        whole, marked = definitions.integers(values), dict(params)
        for name in defined:
            if isinstance(value := values[name], Exception):
                raise definitions.derived[name].no_value(str(value), values)
            if np.size(value) != 1 or value != value:
                raise EvaluationError(f"the marker for {name} needs one value, and that is a curve")
            marked[name] = int(value) if name in whole else _tidied(np.asarray(value).item())
        return marked

    def printed(self, reals: Mapping[str, tuple[float, float]]) -> dict[str, dict[str, int]]:
        grids = {name: grid(self.formats.get(name, ()), *ends) for name, ends in reals.items()}
        return {name: kept for name, kept in grids.items() if kept}

    def warn_of_rounding(self, params: Mapping[str, Any]) -> None:
        """Say once that a value does not reach the solver as it was given."""
        for name, formats in () if self._warned else self._definitions.formats.items():
            if name in params and (written := as_written(params[name], formats)) != params[name]:
                self._warned = True
                log.warning(
                    "The format of its marker gives the solver %r for %s = %r. The objective and "
                    "the constraints are worked out from the values as they are written",
                    *(written, name, params[name]),
                )
                return


def _tidied(value: float | str) -> float | str:
    """0.84 for 0.8400000000000001, which a sum of steps gives."""
    if isinstance(value, str):
        return value
    short = float(f"{value:.10g}")
    return short if abs(short - value) <= 4 * math.ulp(value) else value


def _placed(template: Template) -> Iterator[tuple[Marker, bool]]:
    """Each marker, with whether its line is a comment in the usual input formats."""
    line = ""
    for position, part in enumerate(template.parts):
        if isinstance(part, Marker):
            yield part, bool(part.where and _COMMENT.match(line))
        elif "\n" in part or not position:
            line = part.rpartition("\n")[2]


def _lookalikes(sources: Iterable[Source], ends: tuple[str, str]) -> list[Marker]:
    """What stands between the ends of a marker, and could be arithmetic."""
    opening, closing = map(re.escape, ends)
    pattern = re.compile(rf"(?=({opening}({_FORMULA})(?::[^\s:]{{1,20}}?)?{closing})(?!\w))")
    found: dict[str, Marker] = {}
    for template, key, file in sources:
        line = 1
        for part in (part for part in template.parts if isinstance(part, str)):
            start = 0
            for match in pattern.finditer(part):
                line, start = line + part.count("\n", start, match.start()), match.start()
                where = file and f"{file}, line {line}"
                found.setdefault(match[2], Marker(match[2], "", match[1], where, key))
            line += part.count("\n", start)
    return list(found.values())


def _refuse_formulas(suspects: Iterable[Marker], known: Collection[str]) -> None:
    """Raise `SolverError` for one that is a formula of known names. Others are the deck's own."""
    for marker in suspects:
        if not any(word in known for word in re.findall(r"[^\W\d]\w*", marker.name)):
            continue
        text = marker.name.replace("^", "**")
        try:
            names = Expression(text, marker.key).names
        except SolverError:
            continue
        unknown = [name for name in names if name not in known and name not in CONSTANTS]
        if len(unknown) == len(names) or (unknown and text != text.strip()):
            continue
        remedy = (
            "write it without the spaces"
            if text.strip() in known
            else f'name the formula under [derived], as in v = "{text.strip()}", and mark that name'
        )
        raise marker.error(
            f"would reach the solver as it stands, since a marker holds one name; {remedy}. "
            "If it is the solver's own text, choose other `markers`"
        )

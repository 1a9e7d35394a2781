"""Dakota's files for an analysis driver, in the standard format of its user manual."""

import numbers
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._attempt import log
from .._errors import SolverError
from .._parsing.numbers import Unreadable, is_numeral, read_number
from .._parsing.scanning import windows
from .._parsing.terminal import printable
from .reader import Reader, Reading
from .templates import format_value

PARAMETERS, RESULTS = "params.in", "results.out"
CONTINUOUS, INTEGER_RANGE, INTEGER_SET, STRING_SET, REAL_SET = range(5)
"""The kinds of variable, in the order in which Dakota lists them."""


class Order:
    """The order of the variables in the parameters file. `choice` is the key `dakota_order`."""

    _former: Sequence[str] = ()  # the order of an earlier release, where it was another

    def __init__(self, choice: object, dakota: bool) -> None:
        key = "solver.dakota_order"
        if choice is not None and not dakota:
            raise SolverError(key, "it has a meaning only with dakota = true")
        if choice not in (None, "dakota", "declared"):
            raise SolverError(key, f'expected "dakota" or "declared", not {choice!r:.80}')
        self._choice = choice
        self._kinds: dict[str, int] = {}
        self.rearranged: list[str] = []
        """The names in their order, where that is not the declared one."""

    def declare(self, variables: Mapping[str, Any]) -> None:
        """Conditions are what Dakota calls state variables, which it lists last."""
        kinds, states = dict[str, int](), dict[str, int]()
        for name, variable in variables.items():
            listed = getattr(variable, "options", None) or getattr(variable, "values", None)
            if getattr(variable, "sigma", None) or getattr(variable, "plus_minus", None):
                listed = None  # a build is any real number
            sample = 1 if type(variable).__name__ in ("Integer", "Seed") else 0.5
            group = states if is_condition(variable) else kinds
            group[name] = _kind_of(listed or [sample], bool(listed))
            for key in getattr(variable, "further", ()):
                states[key] = _kind_of((variable.values_of(o)[key] for o in variable.options), True)
        self._arrange(kinds, states)
        # Ranges and sets of integers were one group.
        merged = {n: INTEGER_RANGE if kind == INTEGER_SET else kind for n, kind in kinds.items()}
        former = sorted(kinds, key=merged.__getitem__)
        # No earlier release had conditions.
        differs = self._choice != "declared" and not states and former != list(self._kinds)
        self._former = former if differs else ()
        self._declared = list(kinds)

    @property
    def was_otherwise(self) -> bool:
        """Whether an earlier release listed the declared variables in another order."""
        return bool(self._former)

    def go_on_with(self, stored: Sequence[str]) -> None:
        """Goes back to the earlier release's order, if that is the `stored` one of a run."""
        shared = set(stored) & set(self._former)
        before = [name for name in stored if name in shared]
        if before == [name for name in self._kinds if name in shared]:
            return
        if before == [name for name in self._former if name in shared]:
            self._kinds = {name: self._kinds[name] for name in self._former}
            self.rearranged = list(self._former) if self._former != self._declared else []
            log.warning(
                "this run began with params.in in the order %s, and keeps it; in a new run, "
                "ranges of integers come before sets of integers, as in Dakota",
                ", ".join(self._former[:30]),
            )

    def kinds(self, params: Mapping[str, Any]) -> dict[str, int]:
        """The kind of each variable, in order. Undeclared ones keep those of their first values."""
        if self._kinds.keys() != params.keys():
            self._arrange({name: _kind_of([value], False) for name, value in params.items()}, {})
        return self._kinds

    def _arrange(self, kinds: dict[str, int], states: dict[str, int]) -> None:
        order = [*self._sorted(kinds), *self._sorted(states)]
        kinds = kinds | states
        rearranged = order if order != list(kinds) else []
        if rearranged and rearranged != self.rearranged and self._choice is None:
            log.warning(
                "params.in lists the variables as Dakota does, by kind: %s. If the driver counts "
                'on the declared order, set dakota_order = "declared"; dakota_order = "dakota" '
                "ends this warning",
                ", ".join(order[:30]),
            )
        self._kinds, self.rearranged = {name: kinds[name] for name in order}, rearranged

    def _sorted(self, kinds: dict[str, int]) -> list[str]:
        return list(kinds) if self._choice == "declared" else sorted(kinds, key=kinds.__getitem__)


def is_condition(variable: Any) -> bool:
    """By its name, since this package does not import the optimizer's."""
    return type(variable).__name__ in ("Cases", "Seed", "Fidelity")


def _kind_of(values: Iterable[Any], listed: bool) -> int:
    """The kind of a variable that takes these values; `listed` if it takes no others."""
    values = list(values)
    if any(isinstance(value, str | bool | np.bool_) for value in values):
        return STRING_SET
    if all(isinstance(value, numbers.Integral) for value in values):
        return INTEGER_SET if listed else INTEGER_RANGE
    return REAL_SET if listed else CONTINUOUS


def with_file_names(commands: list[list[str]]) -> list[list[str]]:
    """The commands with the two files in place of their tokens, or else at the end."""
    commands = [
        [word.replace("{PARAMETERS}", PARAMETERS).replace("{RESULTS}", RESULTS) for word in words]
        for words in commands
    ]
    if any(PARAMETERS in word for words in commands for word in words):
        return commands
    return [[*words, PARAMETERS, RESULTS] for words in commands]


def environment(env: Mapping[str, str], folder: Path, base: str) -> dict[str, str]:
    """What a driver expects besides `env`: its files' names, and its helpers on the PATH."""
    path = os.pathsep.join([str(folder), base, env.get("PATH", os.environ.get("PATH", os.defpath))])
    return {
        "DAKOTA_PARAMETERS_FILE": PARAMETERS,
        "DAKOTA_RESULTS_FILE": RESULTS,
        **env,
        "PATH": path,
    }


def parameters_file(
    params: Mapping[str, Any], kinds: Mapping[str, int], responses: Sequence[str], number: int
) -> bytes:
    """Blocks of `value tag` lines, each under its count. Only values are asked for (ASV 1).

    The variables come in the order of `kinds`.
    """
    reals = [(i, name) for i, name in enumerate(kinds, 1) if kinds[name] == CONTINUOUS]
    lines = [
        (len(kinds), "variables"),
        *((params[name], name) for name in kinds),
        (len(responses), "functions"),
        *((1, f"ASV_{i}:{name}") for i, name in enumerate(responses, 1)),
        (len(reals), "derivative_variables"),
        *((index, f"DVV_{i}:{name}") for i, (index, name) in enumerate(reals, 1)),
        (0, "analysis_components"),
        (number, "eval_id"),
        (0, "metadata"),
    ]
    return "".join(f"{format_value(value):>42} {tag}\n" for value, tag in lines).encode()


@attrs.frozen(kw_only=True)
class Response(Reader):
    """One value of the results file: by its label if all are labelled as asked, else by order."""

    name: str
    responses: tuple[str, ...]

    def read(self, path: Path) -> Reading:
        window = next(windows(path))
        if window.offset > 4:
            raise Unreadable("it is larger than the limit of 1 MB")
        if window.text.lstrip().lower().startswith("fail"):
            raise Unreadable("the driver reports a failure")
        values, labels = _values(window.text)
        if set(labels) >= set(self.responses):
            if labels.count(self.name) > 1:
                raise Unreadable(f"it has {labels.count(self.name)} values labelled {self.name}")
            text = values[labels.index(self.name)]
        elif len(values) != len(self.responses):
            raise Unreadable(
                f"it has {len(values)} values, and {len(self.responses)} were asked for "
                f"({', '.join(self.responses)}); list every response under outputs, in order"
            )
        elif (label := labels[position := self.responses.index(self.name)]) in (
            set(self.responses) - {self.name}
        ):
            raise Unreadable(
                f"the value in its place is labelled {label}; label all, or keep order"
            )
        else:
            text = values[position]
        return Reading(read_number(text), f"{text} {self.name}")


def _values(text: str) -> tuple[list[str], list[str]]:
    """Each value, and its label or "". Any other word is a sign that the driver went wrong."""
    values: list[str] = []
    labels: list[str] = []
    # Gradients and Hessians follow the values, in brackets. Some drivers always write them.
    head, *derivatives = re.split(r"(?<!\S)\[|(?<=\d)\[(?=[\s\[])", text, maxsplit=1)
    for word in head.split():
        if is_numeral(word):
            values.append(word)
            labels.append("")
        elif values and not labels[-1]:
            labels[-1] = word
        else:
            raise _stray(word)
    for word in re.findall(r"[^\s\[\],]+", "".join(derivatives)):
        if not is_numeral(word):
            raise _stray(word)
    return values, labels


def _stray(word: str) -> Unreadable:
    return Unreadable(f"{printable(word, 40)!r} is neither a value nor the label after one")

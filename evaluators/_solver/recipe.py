"""The description of a solver, checked whole before anything runs."""

from __future__ import annotations

import contextlib
import copy as copying
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import attrs

from .._attempt import checked_timeout
from .._base import Candidate, copy_of
from .._errors import EvaluationError, SolverError
from .._expressions.objective import Objective
from .._processes.launch import Patience
from . import dakota as dakota_files
from .commands import check_programs, digests, parse_commands, parse_environment, split_commands
from .inputs import Inputs, normal
from .marking import Marking, Source
from .output_keys import abscissae, compile_pattern, parse_output, tell_labels_apart
from .outputs import LastNumber
from .reader import STDERR, STDOUT, Reader
from .templates import NAME, Template, marker_ends, marker_pattern

_ORDER = 'params.in, in the order of Dakota (dakota_order = "declared" is the other)'


@attrs.frozen(kw_only=True)
class Arguments:
    """What `Solver` was given, not yet checked. docs/study.md describes each."""

    # What goes into a run.
    base: Any
    templates: Any
    copy: Any
    markers: Any
    # What is started.
    command: Any
    stdin: Any
    env: Any
    dakota: Any
    dakota_order: Any
    # When it has failed.
    timeout: Any
    grace: Any
    count_queue_time: Any
    fail_if: Any
    exit_codes: Any
    # What comes out.
    outputs: Any
    data: Any
    derived: Any
    objective: Any


class Recipe:
    """The arguments of `Solver`, parsed."""

    patience = Patience()  # For a solver that release 0.1 stored.
    against: Mapping[str, str] = MappingProxyType({})  # For one that an earlier release stored.
    _conditions: Collection[str] = ()  # Cases and their values, which no marker need name.

    def __init__(self, given: Arguments) -> None:
        if not isinstance(given.dakota, bool):
            raise SolverError("solver.dakota", f"expected true or false, not {given.dakota!r:.80}")
        self.dakota = given.dakota
        self.order = dakota_files.Order(given.dakota_order, given.dakota)
        self.base = Path(given.base).absolute()
        self.root = ""  # On a cluster's worker: the folder that the input files were put under.
        self._checked: list[str] | None = None
        self._parse_failures(given)
        self.readers = _readers(given.outputs, given.dakota)
        self.objective = Objective(given.objective, self.readers, given.data, given.derived)
        self._parse_abscissae(given)
        self._parse_inputs(given)

    def _parse_abscissae(self, given: Arguments) -> None:
        definitions = self.objective.definitions
        self.against = abscissae(given.outputs or {}, [*definitions.data, *definitions.derived])
        for name, across in self.against.items():
            for each in name, across:
                if each in self.readers and not self.readers[each].may_be_curve:
                    problem = f"{each} is one number; a curve has `column` or all = true"
                    raise SolverError(f"outputs.{name}.against", problem)

    def _parse_failures(self, given: Arguments) -> None:
        try:
            self.timeout = checked_timeout(given.timeout)
        except ValueError as error:
            raise SolverError("solver.timeout", str(error).removeprefix("timeout ")) from None
        self.patience = Patience(given.grace, given.count_queue_time)
        self.fail_if = [compile_pattern(text, "solver.fail_if") for text in _listed(given.fail_if)]
        self.exit_codes = _exit_codes(given.exit_codes)

    def _parse_inputs(self, given: Arguments) -> None:
        pattern = marker_pattern(given.markers)
        made = {STDOUT, STDERR, *(reader.file for reader in self.readers.values())}
        commands = split_commands(given.command)
        if self.dakota:
            made.update([dakota_files.PARAMETERS, dakota_files.RESULTS])
            commands = dakota_files.with_file_names(commands)
        self.inputs = Inputs(given.templates, given.copy, self.base, pattern, reserved=made)
        self.in_folder = {*made, *self.inputs.templates, *self.inputs.copies}
        self.commands = parse_commands(commands, given.stdin, self.base, pattern, self.in_folder)
        self.env = parse_environment(given.env, pattern)
        sources = list(self._sources(given.templates or {}))
        self.marking = Marking(sources, marker_ends(given.markers), self.objective.definitions)
        self.as_given = {
            "command": commands,
            "stdin": [os.fspath(name) for name in _listed(given.stdin)],
            "env": {n: str(given.env[n]) for n, text in self.env.items() if any(text.markers)},
            "outputs": {
                name: {key: str(value) for key, value in table.items() if key != "against"}
                for name, table in (given.outputs or {}).items()
            },
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.readers = {name: _completed(reader) for name, reader in self.readers.items()}
        if "marking" not in state:  # As release 0.1 stored it.
            self.order, self._checked = dakota_files.Order(None, self.dakota), None
            self.marking = Marking(list(self._sources({})), ("@", "@"), self.objective.definitions)

    def _sources(self, templates: Mapping[str, Any]) -> Iterator[Source]:
        files = {normal(os.fspath(name)): os.fspath(source) for name, source in templates.items()}
        for name, file in self.inputs.templates.items():
            yield file.template, f"solver.templates.{name}", files.get(name, name)
        for word in (word for command in self.commands for word in command.words):
            if isinstance(word, Template):
                yield word, "solver.command", ""
        for name, value in self.env.items():
            yield value, f"solver.env.{name}", ""

    def params(self, candidate: Candidate) -> dict[str, Any]:
        """The candidate as a dict that has every name which a marker or an expression needs."""
        given = copy_of(candidate)
        params = (
            given if isinstance(given, dict) else {f"x{i}": v for i, v in enumerate(given.tolist())}
        )
        try:
            if self._checked != list(params):
                self.check_names(params)
                self._checked = list(params)
        except SolverError as error:
            if params is given:
                raise
            raise SolverError(
                error.key,
                f"{error.problem}. A row was given, and a solver with named markers needs dicts: "
                "use evaluate(opt.params(X))",
            ) from None
        self.marking.warn_of_rounding(params)
        if self.dakota:
            self.order.kinds(params)
        return params

    def printed(self, variables: Mapping[str, tuple[float, float]]) -> dict[str, dict[str, int]]:
        """For each real that a marker rounds, the "decimals" or "digits" that reach the solver."""
        return self.marking.printed(variables)

    def declare(self, variables: Mapping[str, Any]) -> None:
        """Take note of an optimizer's variables, whose kinds one run's values do not show."""
        conditions = {n: v for n, v in variables.items() if dakota_files.is_condition(v)}
        further = (key for each in conditions.values() for key in getattr(each, "further", ()))
        self._conditions = [*conditions, *further]
        if self.dakota:
            self.order.declare(variables)

    def check_names(self, variables: Collection[str]) -> None:
        self.marking.check_names(variables, self.readers)
        self.objective.check_names(variables)

    def passed_on(self, variables: Collection[str], comments: bool = True) -> set[str]:
        """Those that reach the solver: by a marker, a derived value's marker, or Dakota's file."""
        ignored = () if comments else self.marking.only_in_comments
        marked = self.objective.definitions.inputs(self.marking.formats.keys() - ignored)
        return {name for name in variables if self.dakota or name in marked}

    def unused(self, variables: Collection[str]) -> list[str]:
        used = self.passed_on(variables).union(self.objective.names, self._conditions)
        return [name for name in variables if name not in used]

    def check_variables(self, variables: Collection[str]) -> None:
        """Raise `SolverError` for a name that is no variable, or a variable used nowhere."""
        self.check_names(variables)
        for name in self.unused(variables):
            remedy = (
                f"put a marker like @{name}@ in a template or the command, or remove it"
                if re.fullmatch(NAME, name)
                else "to be named in a marker, it must be letters, digits and _ . - only"
            )
            raise SolverError(f"variables.{name}", f"the solver is never given it; {remedy}")

    def check_values(self, options: Mapping[str, Collection[Any]]) -> None:
        """Raise `SolverError` if a marker or an expression cannot take a variable's values.

        `options` has, for each variable, all its choices or a few typical values.
        """
        curves = [name for name, reader in self.readers.items() if reader.may_be_curve]
        self.objective.check_values(options, curves)
        for marker in self.marking.distinct:
            for value in options.get(marker.name, ()):
                marker.fill({marker.name: value})
        typical = {name: list(values)[-1] for name, values in options.items()}
        texts = [(n, v) for n, values in options.items() for v in values if isinstance(v, str)]
        for params in [typical, *(typical | {name: text} for name, text in texts[:1000])]:
            with contextlib.suppress(EvaluationError):
                marked = self.marking.values(params)
                for command in self.commands:
                    command.fill(marked, "")
                for marker in self.marking.distinct if params is typical else ():
                    marker.fill(marked)

    def check_programs(self) -> None:
        """Raise `SolverError` if a program is missing here. A cluster's workers may have it."""
        path = self.fixed_env().get("PATH")
        if path is not None or "PATH" not in self.env:
            check_programs(self.commands, self.base, self.in_folder, path)

    def fixed_env(self) -> dict[str, str]:
        return {name: text.fill({}) for name, text in self.env.items() if not any(text.markers)}

    def fingerprint(self) -> dict[str, Any]:
        """Plain data, by part, that changes when old results may no longer hold.

        What a repair changes is left out: timeout, `fail_if`, exit codes, fixed environment
        variables, and the contents of the programs. For Dakota, `declare` the variables first.
        The part "against" is only for pictures.
        """
        templates: dict[str, Any] = {n: file.digest for n, file in self.inputs.templates.items()}
        if order := self.order.rearranged:
            templates[_ORDER] = order
        derived = self.objective.definitions.plain(self.marking.formats)
        derived.pop("formats", None)
        return {
            **self.as_given,
            **digests(self.commands, self.base),
            **({"markers": derived} if derived else {}),
            **({"against": dict(self.against)} if self.against else {}),
            "templates": templates,
            "copy": self.inputs.copies_digest(),
            "objective": self.objective.fingerprint(),
        }

    def files(self) -> set[Path]:
        """The files that a run reads from this machine."""
        return {*self.inputs.copies.values(), *(f for c in self.commands for f in c.files)}

    def moved_under(self, root: Path) -> Recipe:
        """This solver on a machine that has each of `files()` at its own path under `root`."""
        moved = copying.copy(self)
        moved.root = str(root)
        return moved


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def _completed(reader: Reader) -> Reader:
    """A stored reader, with the defaults of the fields that it lacks."""
    names = attrs.fields_dict(type(reader))
    return type(reader)(**{name: getattr(reader, name) for name in names if hasattr(reader, name)})


def _exit_codes(value: object) -> frozenset[int]:
    codes = _listed(value)
    if not codes or not all(type(code) is int and code >= 0 for code in codes):
        raise SolverError("solver.exit_codes", f"expected a list like [0, 1], not {value!r:.80}")
    return frozenset(codes)


def _readers(outputs: object, dakota: bool) -> dict[str, Reader]:
    outputs = {} if outputs is None else outputs
    if not isinstance(outputs, Mapping) or not all(isinstance(name, str) for name in outputs):
        raise SolverError(
            "outputs", f"expected a table like {{ mass = {{}} }}, not {outputs!r:.80}"
        )
    if not outputs and not dakota:
        return {"fitness": LastNumber()}
    outputs = outputs or {"obj_fn": {}}
    readers = {name: parse_output(name, table) for name, table in outputs.items()}
    for name, reader in readers.items():
        if reader.length and not reader.may_be_curve:
            problem = "it is the length of a curve; add all = true, or use `column`"
            raise SolverError(f"outputs.{name}.count", problem)
    responses = tuple(name for name in outputs if dakota and not outputs[name])
    for name in responses:
        readers[name] = dakota_files.Response(
            file=dakota_files.RESULTS, name=name, responses=responses
        )
    return tell_labels_apart(readers)

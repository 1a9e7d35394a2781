"""The description of a solver, checked whole before anything runs."""

from __future__ import annotations

import copy as copying
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from .._attempt import checked_timeout
from .._base import Candidate, copy_of
from .._errors import SolverError, suggest
from .._folders import RunFolders
from .._outcome import Outcome
from .._processes.launcher import new_launcher
from .._stop import Stop
from . import dakota as dakota_files
from .commands import check_programs, parse_commands, parse_environment, split_commands
from .inputs import Inputs
from .objective import Objective
from .outputs import (
    STDERR,
    STDOUT,
    LastNumber,
    Reader,
    compile_pattern,
    parse_output,
    tell_labels_apart,
)
from .run import Trace, run
from .templates import NAME, Marker, marker_pattern

StrPath: TypeAlias = str | os.PathLike[str]
Words: TypeAlias = StrPath | Sequence[StrPath | float]


class Solver:
    r"""One run of an external program, as a picklable function of a candidate.

    A run gets a fresh folder. The templates are filled and written there, the commands run
    there without a shell, the outputs are read, and the objective turns them into an `Outcome`.
    It fails on an exit code that is not accepted, a match of `fail_if`, the timeout, or an
    output that is absent or not finite. What the commands print is in the folder's `stdout.log`
    and `stderr.log`. When a command ends, so does every process that it started.

    `@name@` stands for a parameter in `command`, `templates` and `env`. A real gets a decimal
    point and as many digits as fit in 20 characters, an integer no point, and a boolean is
    `true` or `false`. `@name:12.5e@` takes any Python format, and `@name:10@` fits a real in 10
    columns. The values of a row are named `x0`, `x1`, ...

    Args:
        command: A list of words, or a string that is split as a shell would split it. A list of
            lists is several commands, run in order until one fails. A word that names a file in
            `base` becomes that file's absolute path, unless `templates`, `copy` or `outputs`
            name it too.
        templates: `{file to write: its template}`. Only the markers change: the encoding and
            the line ends stay. Up to 100 MB each.
        outputs: `{name: how to find it}`. The last match counts, and is read from stdout unless
            `file` names a file in the run folder. There are four ways:

            - `{}` or `{"label": "cut-off"}`: a line `name = 1.2` or `name: 1.2`, in whole words
              and any letter case.
            - `{"pattern": r"Cd\s+(\S+)"}`: the group of a regular expression, in which `^` and
              `$` match at each line. A match can span up to 8 kB.
            - `{"after": "displacements", "line": 1, "field": 3}`: a field of a non-blank line
              after some plain text. Both count from 1, and are 1 unless given; line 0 is the
              rest of the text's own line. Without `after`, lines count from the top.
            - `{"key": "forces.lift"}`: a dotted path into JSON of up to 50 MB.

            `1,5` is refused unless `"decimal"` is "," (it is 1.5) or "." (it is two values).
            With no outputs, there is one named `fitness`: the last number on stdout.
        objective: `{"minimize": expression}` or `{"maximize": expression}`, and optionally
            `"constraints": ["abs(tip) <= 0.002", "1 < f < 2"]`; a chain makes one constraint for
            each comparison, and `==` is refused. A string is what to minimize. By default the
            only output is minimized. Expressions use outputs, parameters, `pi`, `e`,
            `+ - * / // % **`, comparisons, `and or not`, `a if alloy == "steel" else b`, and
            `abs min max sign round floor ceil sqrt cbrt pow hypot exp expm1 log log10 log2 log1p
            erf erfc degrees radians atan2` with the trigonometric and hyperbolic functions.
            Up to 20,000 characters and 50 levels.
        base: The folder that paths are relative to. By default the current one.
        copy: Files, folders or glob patterns to copy into the run folder, up to 100,000 files.
            One inside `base` keeps its relative path, and any other its last name. A file that
            `outputs` reads is never copied.
        timeout: Seconds for all the commands of one run together.
        fail_if: Regular expressions. A match in stdout or stderr fails the run.
        exit_codes: The exit codes that are accepted.
        env: Environment variables, added to those of this process.
        stdin: A file that each command reads as its standard input, or a list with one for each
            command ("" for none). It may be a template's file. By default the input is empty.
        markers: What opens and what closes a marker, for a deck that has its own use for `@`.
        dakota: Treat the command as a Dakota analysis driver: write `params.in`, and add the
            arguments `params.in results.out` unless the command has them. Each output given as
            `{}` is a response in `results.out`, in order; with no outputs there is one, `obj_fn`.

    Raises:
        ValueError: For any mistake in the above. The message begins with the key at fault.
    """

    def __init__(
        self,
        command: Words | Sequence[Words],
        *,
        templates: Mapping[str, StrPath] | None = None,
        outputs: Mapping[str, Mapping[str, Any]] | None = None,
        objective: Mapping[str, Any] | str | None = None,
        base: StrPath = ".",
        copy: Sequence[StrPath] = (),
        timeout: float | None = None,
        fail_if: Sequence[str] = (),
        exit_codes: Sequence[int] = (0,),
        env: Mapping[str, str | float] | None = None,
        stdin: StrPath | Sequence[StrPath] | None = None,
        markers: Sequence[str] = ("@", "@"),
        dakota: bool = False,
    ) -> None:
        if not isinstance(dakota, bool):
            raise SolverError("solver.dakota", f"expected true or false, not {dakota!r:.80}")
        try:
            self._timeout = checked_timeout(timeout)
        except ValueError as error:
            raise SolverError("solver.timeout", str(error).removeprefix("timeout ")) from None
        self._base = Path(base).absolute()
        self._root = ""  # On a cluster's worker: the folder that the input files were put under.
        self._dakota = dakota
        self._fail_if = [compile_pattern(text, "solver.fail_if") for text in _listed(fail_if)]
        self._exit_codes = _exit_codes(exit_codes)
        self._readers = _readers(outputs, dakota)
        self._objective = Objective(objective, self._readers)

        pattern = marker_pattern(markers)
        made = {STDOUT, STDERR, *(reader.file for reader in self._readers.values())}
        commands = split_commands(command)
        if dakota:
            arguments = [dakota_files.PARAMETERS, dakota_files.RESULTS]
            made.update(arguments)
            if not any(arguments[0] in word for words in commands for word in words):
                commands = [words + arguments for words in commands]
        self._inputs = Inputs(templates, copy, self._base, pattern, reserved=made)
        self._in_folder = {*made, *self._inputs.templates, *self._inputs.copies}
        self._commands = parse_commands(commands, stdin, self._base, pattern, self._in_folder)
        self._env = parse_environment(env, pattern)
        self._marked = {marker.name for marker in self._markers()}
        self._as_given = {
            "command": commands,
            "stdin": [os.fspath(name) for name in _listed(stdin)],
            "env": {n: str((env or {})[n]) for n, text in self._env.items() if any(text.markers)},
            "outputs": {
                name: {key: str(value) for key, value in table.items()}
                for name, table in (outputs or {}).items()
            },
        }

    @property
    def maximize(self) -> bool:
        """Whether a larger fitness is better. Pass it on to the optimizer."""
        return self._objective.maximize

    @property
    def n_constraints(self) -> int:
        """The length of each outcome's `constraints`. Pass it on to the optimizer."""
        return self._objective.n_constraints

    @property
    def constraints(self) -> tuple[str, ...]:
        """The text of each constraint."""
        return self._objective.constraints

    def __call__(self, candidate: Candidate) -> Outcome:
        """Run once, in a temporary folder that is removed afterwards."""
        params = self._params(candidate)
        with RunFolders(None, "none") as folders, new_launcher() as launcher:
            return run(self, params, folders, launcher, Stop())

    def _trace(self, candidate: Candidate, workdir: StrPath) -> Trace:
        """Run once, in a new folder under `workdir` that stays, and note each step."""
        params, trace = self._params(candidate), Trace()
        with RunFolders(workdir, "all") as folders, new_launcher() as launcher:
            trace.outcome = run(self, params, folders, launcher, Stop(), trace)
        return trace

    def _markers(self) -> Iterator[Marker]:
        yield from self._inputs.markers
        for command in self._commands:
            yield from command.markers
        for value in self._env.values():
            yield from value.markers

    def _params(self, candidate: Candidate) -> dict[str, Any]:
        """The candidate as a dict that has every name which a marker or an expression needs."""
        given = copy_of(candidate)
        params = (
            given if isinstance(given, dict) else {f"x{i}": v for i, v in enumerate(given.tolist())}
        )
        try:
            self._check_names(params)
        except SolverError as error:
            if params is given:
                raise
            raise SolverError(
                error.key,
                f"{error.problem}. A row was given, and a solver with named markers needs dicts: "
                "use evaluate(opt.params(X))",
            ) from None
        return params

    def _check_names(self, variables: Collection[str]) -> None:
        if not self._marked.issubset(variables):
            marker = next(marker for marker in self._markers() if marker.name not in variables)
            raise marker.error(f"is not a variable; {suggest(marker.name, variables)}")
        self._objective.check_names(variables)

    def _unused(self, variables: Collection[str]) -> list[str]:
        used = self._marked | self._objective.names
        return [] if self._dakota else [name for name in variables if name not in used]

    def _check_variables(self, variables: Collection[str]) -> None:
        """Raise `SolverError` for a name that is no variable, or a variable used nowhere."""
        self._check_names(variables)
        for name in self._unused(variables):
            remedy = (
                f"put a marker like @{name}@ in a template or the command, or remove it"
                if re.fullmatch(NAME, name)
                else "to be named in a marker, it must be letters, digits and _ . - only"
            )
            raise SolverError(f"variables.{name}", f"the solver is never given it; {remedy}")

    def _check_values(self, options: Mapping[str, Collection[Any]]) -> None:
        """Raise `SolverError` if a marker or an expression cannot take a variable's values.

        `options` has, for each variable, all its choices or a few typical values.
        """
        for marker in self._markers():
            for value in options.get(marker.name, ()):
                marker.fill({marker.name: value})
        self._objective.check_values(options)

    def _check_programs(self) -> None:
        """Raise `SolverError` if a program is missing here. A cluster's workers may have it."""
        path = self._fixed_env().get("PATH")
        if path is not None or "PATH" not in self._env:
            check_programs(self._commands, self._base, self._in_folder, path)

    def _fixed_env(self) -> dict[str, str]:
        return {name: text.fill({}) for name, text in self._env.items() if not any(text.markers)}

    def _fingerprint(self) -> dict[str, Any]:
        """Plain data, by part, that changes when old results may no longer hold.

        What a repair changes is left out: timeout, `fail_if`, exit codes, fixed environment
        variables, and the contents of the programs.
        """
        return {
            **self._as_given,
            "templates": {name: file.digest for name, file in self._inputs.templates.items()},
            "copy": self._inputs.copies_digest(),
            "objective": self._objective.fingerprint(),
        }

    def _files(self) -> set[Path]:
        """The files that a run reads from this machine."""
        return {*self._inputs.copies.values(), *(f for c in self._commands for f in c.files)}

    def _moved_under(self, root: Path) -> Solver:
        """This solver on a machine that has each of `_files()` at its own path under `root`."""
        moved = copying.copy(self)
        moved._root = str(root)
        return moved


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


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
    responses = tuple(name for name in outputs if dakota and not outputs[name])
    for name in responses:
        readers[name] = dakota_files.Response(
            file=dakota_files.RESULTS, name=name, responses=responses
        )
    return tell_labels_apart(readers)

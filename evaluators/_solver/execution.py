"""Carrying out one run of a solver: write, execute, read, score."""

import contextlib
import errno
import fnmatch
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._errors import EvaluationError, EvaluationTimeout, SolverError
from .._expressions.functions import Value
from .._outcome import Outcome
from .._parsing.numbers import MAX_POINTS, Unreadable
from .._parsing.quantities import Uniform
from .._parsing.scanning import last_match, line_at, nearest_lines, tail
from .._parsing.terminal import printable
from .._processes.launcher import Launch, Launcher, describe_exit
from .._stop import Stop, outlast_interruptions
from .._workdirs import RunFolders, check_space, writing_to
from . import dakota
from .output_files import is_pattern, written_files
from .outputs import LastNumber
from .reader import STDERR, STDOUT, Reader, Reading
from .recipe import Recipe

_OUR_FAULT = {errno.ENOMEM, errno.EAGAIN, errno.EMFILE, errno.ENFILE, errno.EIO}
_CANNOT_START = {
    errno.ENOENT: "; if it is a script, check its #! line, and that its line ends are not CRLF",
    errno.ENOEXEC: "; a script needs a first line like #!/bin/sh",
    errno.EACCES: "; make it executable with chmod +x",
}


@attrs.frozen
class Found:
    """Where an output was found; or why not, and the lines that came nearest."""

    name: str
    file: str
    value: Value = None
    line: str = ""
    problem: str = ""
    nearest: tuple[str, ...] = ()
    unit: str | None = None
    matches: int = 1
    """How many places matched, of which the last was read. They are counted only for a `Trace`."""
    account: tuple[str, ...] = ()
    """Where its tables began and ended, and what was passed over."""


@attrs.define
class Trace:
    """The steps of one run, for someone who is wiring up a solver."""

    written: dict[str, list[str]] = attrs.Factory(dict)
    """Each file that was written, with its lines that hold a value."""
    copied: list[str] = attrs.Factory(list)
    commands: list[tuple[list[str], str]] = attrs.Factory(list)
    """The words of each command that was started, and how it ended."""
    outputs: list[Found] = attrs.Factory(list)
    outcome: Outcome = attrs.Factory(Outcome)


def run(
    recipe: Recipe,
    params: Mapping[str, Any],
    folders: RunFolders,
    launcher: Launcher,
    stop: Stop,
    trace: Trace | None = None,
) -> Outcome:
    """Evaluate `params` in a new folder. A run that is cut short leaves no folder behind."""
    try:
        marked = recipe.marking.values(params)
    except EvaluationError as error:
        return recipe.objective.failure(error.with_traceback(None), {})

    def attempt() -> Outcome:
        number, folder = folders.create()
        try:
            return _Run(recipe, params, marked, folder, trace).perform(number, launcher, stop)
        except BaseException:
            folders.remove(folder)
            raise

    return outlast_interruptions(attempt, stop)


def read_again(recipe: Recipe, folder: Path, params: Mapping[str, Any]) -> Outcome | None:
    """The outcome of a run that has ended well, from the files that it left in `folder`.

    It is None if a pattern may fit an input, since nothing shows now whether the run wrote that.
    """
    patterns = [Path(r.file).name for r in recipe.readers.values() if is_pattern(r.file)]
    inputs = (*recipe.inputs.templates, *recipe.inputs.copies, dakota.PARAMETERS)
    names = [Path(name).name for name in inputs] + ["error.txt"]
    if any(fnmatch.filter(names, pattern.replace("[", "[[]")) for pattern in patterns):
        return None
    return _Run(recipe, params, {}, folder, None).conclude(None)


@attrs.frozen
class _Run:
    recipe: Recipe
    params: Mapping[str, Any]
    marked: Mapping[str, Any]
    """The parameters, and the derived values that markers stand for."""
    folder: Path
    trace: Trace | None
    _inputs: dict[str, int] = attrs.field(init=False, factory=dict)
    """When each input file was written, if an output is looked for by a pattern."""

    def perform(self, number: int, launcher: Launcher, stop: Stop) -> Outcome:
        launcher.start()
        start = time.perf_counter()
        self._write(number)
        outcome = self.conclude(self._execute(launcher, stop))
        check_space(self.folder, suspect=outcome.failed)
        return attrs.evolve(outcome, seconds=time.perf_counter() - start)

    def conclude(self, error: EvaluationError | None) -> Outcome:
        """Read and score, unless the commands have ended with an `error`."""
        outputs: dict[str, Value] = {}
        units: dict[str, str] = {}
        if error is None or self.trace:
            unreadable = self._read(outputs, units)
            error = error or unreadable
        if error is None:
            outcome = self.recipe.objective(outputs, self.params)
        else:
            outcome = self.recipe.objective.failure(self._with_logs(error), outputs)
        return attrs.evolve(outcome, folder=self.folder, units=units)

    def _write(self, number: int) -> None:
        inputs = self.recipe.inputs
        files = inputs.fill(self.marked)
        if self.recipe.dakota:
            responses = [
                n for n, r in self.recipe.readers.items() if isinstance(r, dakota.Response)
            ]
            kinds = self.recipe.order.kinds(self.params)
            files[dakota.PARAMETERS] = dakota.parameters_file(self.params, kinds, responses, number)
        with writing_to(self.folder):
            inputs.write(self.folder, files, self.recipe.root)
        if any(is_pattern(reader.file) for reader in self.recipe.readers.values()):
            names = (*files, *inputs.copies)
            self._inputs.update({name: (self.folder / name).stat().st_mtime_ns for name in names})
        if self.trace:
            self.trace.copied = list(inputs.copies)
            for name in files:
                self.trace.written[name] = (
                    inputs.templates[name].template.filled_lines(self.marked)
                    if name in inputs.templates
                    else tail(self.folder / name, count=2100)
                )

    def _execute(self, launcher: Launcher, stop: Stop) -> EvaluationError | None:
        recipe = self.recipe
        env = {name: text.fill(self.marked) for name, text in recipe.env.items()}
        if recipe.dakota:
            env = dakota.environment(env, self.folder, f"{recipe.root}{recipe.base}")
        left = recipe.timeout
        for command in recipe.commands:
            words = command.fill(self.marked, recipe.root)
            if any("\0" in text for text in (*words, *env.values())):
                raise SolverError("solver.command", "a value with a NUL cannot be an argument")
            stdin = command.stdin
            stdin = f"{recipe.root}{stdin}" if isinstance(stdin, Path) else stdin
            start, is_last = launcher.clock(), command is recipe.commands[-1]
            launch = Launch(
                words, str(self.folder), env, stdin, STDOUT, STDERR, left, recipe.patience, is_last
            )
            ending, error = self._judge(launch, launcher, stop)
            if self.trace:
                self.trace.commands.append((words, ending))
            if error is not None:
                return error
            left = None if left is None else max(left - (launcher.clock() - start), 0)
        return None

    def _judge(
        self, launch: Launch, launcher: Launcher, stop: Stop
    ) -> tuple[str, EvaluationError | None]:
        """Run one command. Returns how it ended, and the error if that fails the run."""
        program = Path(launch.words[0]).name
        try:
            status = launcher.run(launch, stop)
        except EvaluationError as error:
            return str(error), type(error)(f"{program} {error}")
        if isinstance(status, OSError):
            if status.errno in _OUR_FAULT:
                raise status
            hint = (
                _CANNOT_START.get(status.errno or 0, "") if status.filename != launch.stdin else ""
            )
            ending = f"could not be started: {status.strerror}: {status.filename}{hint}"
            return ending, EvaluationError(f"{program} {ending}")
        if status is None:
            ending = f"timed out after {self.recipe.timeout:g} s"
            return ending, EvaluationTimeout(f"{program} {ending} (the timeout)")
        ending = describe_exit(status)
        for pattern in self.recipe.fail_if:
            for log in STDOUT, STDERR:
                path = self.folder / log
                if path.exists() and (found := last_match(pattern, path)):
                    line = printable(line_at(found.string, found.start())).strip()
                    cause = f"{program} printed {line!r}, which matches fail_if '{pattern.pattern}'"
                    return ending, EvaluationError(cause)
        accepted = status in self.recipe.exit_codes
        return ending, None if accepted else EvaluationError(f"{program} {ending}")

    def _read(self, outputs: dict[str, Value], units: dict[str, str]) -> EvaluationError | None:
        """Put every readable output into `outputs`, and return the error of the first other."""
        error = None
        for name, reader in self.recipe.readers.items():
            found = self._find(name, reader)
            if self.trace:
                self.trace.outputs.append(found)
            if found.value is not None:
                outputs[name] = found.value
                units.update({} if found.unit is None else {name: found.unit})
            elif error is None:
                place = "stdout" if found.file == STDOUT else found.file
                shown = [] if found.file in (STDOUT, STDERR) else self._end_of(found.file, 5)
                cause = f"output {name!r} cannot be read from {place}: {found.problem}"
                if isinstance(reader, LastNumber):  # The user has named no output.
                    cause = f"the last number cannot be read from {place}: {found.problem}"
                error = EvaluationError("\n".join([cause, *shown]))
        return error

    def _find(self, name: str, reader: Reader) -> Found:
        try:
            files = written_files(self.folder, reader.file, self._inputs)
        except Unreadable as error:
            return Found(name, reader.file, problem=str(error))
        readings: list[Reading] = []
        for file in files if reader.every else files[-1:]:
            path = self.folder / file
            try:
                readings.append(reader.read(path))
                reading = _joined(readings) if file == files[-1] else readings[-1]
            except PermissionError as error:
                return Found(name, file, problem=str(error.strerror))
            except Unreadable as error:
                nearest = (nearest_lines(path, reader.clue) or tail(path, 3)) if self.trace else []
                return Found(name, file, problem=str(error), nearest=tuple(nearest))
        account = reading.account
        if len(files) > 1:
            which = "all" if reader.every else "the last"
            account = (f"{which} of the {len(files):,} files that fit {reader.file}", *account)
        file = reader.file if len(readings) > 1 else files[-1]
        if problem := reader.miscounted(reading.value):
            return Found(name, file, problem=problem, account=account)
        found = Found(name, file, reading.value, unit=reading.unit, account=account)
        if not self.trace:
            return found
        matches = 1
        with contextlib.suppress(Unreadable):
            matches = 1 if reader.every else reader.count(path)
        return attrs.evolve(found, line=printable(reading.line), matches=matches)

    def _with_logs(self, error: EvaluationError) -> EvaluationError:
        return type(error)("\n".join([str(error), *self._end_of(STDOUT), *self._end_of(STDERR)]))

    def _end_of(self, file: str, count: int = 12) -> list[str]:
        lines = tail(self.folder / file, count) if (self.folder / file).is_file() else []
        return [f"end of {file}:", *(f"  {line}" for line in lines)] if lines else []


def _joined(readings: list[Reading]) -> Reading:
    """The curves of several files as one."""
    if len(readings) == 1:
        return readings[0]
    units = Uniform()
    for reading in readings:
        units.note(reading.unit)
    if len(values := np.concatenate([reading.value for reading in readings])) > MAX_POINTS:
        raise Unreadable(f"it has more values than the limit of {MAX_POINTS:,}")
    return attrs.evolve(readings[0], value=values, unit=units.unit)

"""Making the runs of `asktell-de check`, and showing several side by side."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from evaluators import Outcome, Solver, SubprocessEvaluator
from evaluators.studies import Trace, traced

from ..._store import Record, as_lists, as_shown, is_curve
from ..._study.study import Study
from .. import summary
from .check_point import Params


class Findings(NamedTuple):
    """What a check shows to people, and gives to programs."""

    blocks: list[list[str]]
    data: dict[str, Any]


class Made(NamedTuple):
    label: str  # such as "load = 800"; empty if it is the only run
    params: Params
    outcome: Outcome


class Runner:
    """Runs on this machine. The files stay if the user has named a folder, or a run has failed."""

    def __init__(self, solver: Solver, keep: Path | None) -> None:
        self._solver, self._keep = solver, keep
        self._workdir = Path(keep or tempfile.mkdtemp(prefix="asktell-de-check-"))
        self.made: list[Made] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if not self.keeps_files:
            shutil.rmtree(self._workdir, ignore_errors=True)

    @property
    def failures(self) -> list[Made]:
        return [run for run in self.made if run.outcome.failed]

    @property
    def keeps_files(self) -> bool:
        return bool(self._keep or self.failures)

    def trace(self, params: Params) -> Trace:
        trace = traced(self._solver, params, self._workdir)
        self.made.append(Made("", params, trace.outcome))
        return trace

    def run(self, labelled: Mapping[str, Params], workers: int = 1) -> list[Made]:
        options: dict[str, Any] = {"n_jobs": workers, "workdir": self._workdir, "keep": "all"}
        with SubprocessEvaluator(self._solver, **options) as evaluate:
            outcomes = evaluate(list(labelled.values()))
        made = list(map(Made, labelled, labelled.values(), outcomes))
        self.made += made
        return made


def label(params: Params, conditions: Sequence[str]) -> str:
    return ", ".join(f"{name} = {summary.value_text(params[name])}" for name in conditions)


def data_of(run: Made) -> dict[str, Any]:
    outcome = run.outcome
    return {
        "params": run.params,
        "outputs": as_lists(outcome.outputs),
        "derived": as_lists(outcome.derived),
        "fitness": None if outcome.failed else as_lists(outcome.fitness),
        "constraints": None if outcome.failed else as_lists(outcome.constraints),
        "failure": str(outcome.error) if outcome.failed else None,
        "seconds": outcome.seconds,
    }


def values_of(study: Study, result: Outcome | Record) -> dict[str, Any]:
    """Its outputs, derived values and objectives, by name or text. What it lacks is None."""
    objective, own = study.objective, {**result.outputs, **result.derived}
    names = (*objective.outputs, *objective.definitions.derived)
    values = {name: as_shown(own.get(name)) for name in names if name not in objective.texts}
    for place, text in enumerate(objective.texts):
        value = None if result.failed else float(np.atleast_1d(result.fitness)[place])
        values[" ".join(text.split())] = value
    return values


def result_rows(study: Study, results: Sequence[Outcome | Record]) -> Iterator[list[str]]:
    """A row for each of those values and each constraint, with a cell for each result."""
    values = [values_of(study, result) for result in results]
    goals = {" ".join(text.split()) for text in study.objective.texts}
    for name in values[0]:
        lacking = "FAILED" if name in goals else "-"
        yield [name, *(lacking if each[name] is None else cell(each[name]) for each in values)]
    for place, text in enumerate(study.objective.constraints):
        cells = ("-" if each.failed else _verdict(each.constraints[place]) for each in results)
        yield [" ".join(text.split()), *cells]


def cell(value: Any) -> str:
    if is_curve(value):
        return f"{len(value):,} value{'s' * (len(value) != 1)}"
    return "-" if value is None else summary.value_text(value, 6)


def _verdict(value: float) -> str:
    return f"met by {abs(value):.4g}" if value <= 0 else f"VIOLATED by {value:.4g}"


class Difference(NamedTuple):
    """The largest difference of two values, and its share of the larger one's size.

    Both are None where they cannot be compared, as with curves of two lengths.
    """

    absolute: float | None
    relative: float | None

    def __str__(self) -> str:
        if self.absolute is None or self.relative is None:
            return "cannot be compared"
        return f"{self.absolute:.3g} ({100 * self.relative:.3g}%)" if self.absolute else "0"


def difference(one: Any, other: Any) -> Difference:
    if one is None or other is None or isinstance(one, str) or isinstance(other, str):
        is_same = type(one) is type(other) and one == other
        return Difference(0.0, 0.0) if is_same else Difference(None, None)
    if np.shape(one) != np.shape(other) or (np.isfinite(one) != np.isfinite(other)).any():
        return Difference(None, None)
    pair = np.where(np.isfinite(one), [one, other], 0.0)
    absolute = float(np.abs(pair[0] - pair[1]).max(initial=0))
    return Difference(absolute, absolute and absolute / float(np.abs(pair).max()))

"""What is drawn: a result, an optimizer or a run folder, with the names that a study gave."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._core import Best, Floats, History, Optimizer
from .._explain import Designs, Findings, texts_of
from .._shadow import require_evaluators
from .._store import Record, Snapshot, read_run
from .cases import CaseTable

Chart = dict[str, Any]  # as `Objective.curves` gives it; one of terms has `terms` set


class Subject:
    """The `history` has a line for each design, and `best.x` is one of its rows. The `records` are
    those of the runs."""

    def __init__(self, run: Any) -> None:
        if isinstance(run, str | os.PathLike):
            run = read_run(Path(run))
        objective = run.fingerprint.get("objective") if isinstance(run, Snapshot) else None
        self._study: dict[str, Any] = objective if isinstance(objective, dict) else {}
        self._limits, self._goals = texts_of({"objective": objective})
        self._against = run.fingerprint.get("against", {}) if isinstance(run, Snapshot) else {}
        self._run = run = run.result if isinstance(run, Snapshot) else run
        optimizer = getattr(run, "optimizer", run)
        if not isinstance(optimizer, Optimizer):
            raise TypeError(
                f"a plot needs a result, an Optimizer or a run folder, not a {type(run).__name__}"
            )
        self.optimizer, self.best = optimizer, optimizer.best
        self.designs = Designs(optimizer, getattr(run, "history", None))
        self.history: History = self.designs.history
        if self.best:
            self.best = attrs.evolve(self.best, x=self.history.x[self.position])
        self.records: Sequence[Record] = getattr(run, "records", ())
        self._charts: dict[int, list[Chart]] = {}
        self.several = optimizer.n_objectives > 1

    @functools.cached_property
    def position(self) -> int:
        """Of the best design, in the history."""
        assert self.best is not None
        return self.designs.line_of(self.best.id)

    @property
    def why_no_points(self) -> str | None:
        """Why no design can be drawn at its fitness, in a few words."""
        conditions = self.designs.conditions
        if self.best is None:
            return "No evaluation has succeeded"
        if np.isfinite(self.history.fitness).any():
            return None
        if conditions.level_name:
            return "No design has a result on the last level"
        return f"No design has a result {'as drawn' if conditions.scatter else 'in every case'}"

    def record(self, position: int) -> Record:
        """The run that stands for the design at this position of the history."""
        return self.records[int(self.designs.standing[position])]

    @functools.cached_property
    def cases(self) -> CaseTable:
        """Those of the best design."""
        assert self.best is not None
        return CaseTable(self.optimizer, self.best.id)

    @functools.cached_property
    def findings(self) -> Findings:
        return Findings(self._run, self._limits, self._goals)

    @property
    def goals(self) -> list[str]:
        """The text of each objective."""
        if len(self._goals) == (count := self.optimizer.n_objectives):
            return self._goals
        return [f"objective {k + 1}" for k in range(count)] if self.several else ["fitness"]

    @property
    def limits(self) -> list[str]:
        """The text of each constraint."""
        texts, count = self._limits, self.optimizer.n_constraints
        return list(texts) if len(texts) == count else [f"constraint {j + 1}" for j in range(count)]

    def single(self, objective: int) -> tuple[History, Best | None, str]:
        """The run as if it had only this objective, and what to call that on an axis."""
        if objective not in range(count := self.optimizer.n_objectives):
            raise ValueError(f"objective must be from 0 to {count - 1}, not {objective!r}")
        history, best = self.history, self.best
        if not self.several:
            return history, best, "fitness"
        fitness, maximize = history.fitness[:, objective], history.maximize[objective]
        return (
            attrs.evolve(history, fitness=fitness, maximize=maximize),
            best and attrs.evolve(best, fitness=float(best.fitness[objective])),
            self.goals[objective],
        )

    @functools.cached_property
    def charts(self) -> list[Chart]:
        """The best run's curves, and then the terms of a fit."""
        if self.best is None:
            return []
        return self._charts_of(int(self.designs.standing[self.position]))

    def charts_in(self, case: int) -> list[Chart]:
        """Those of the best design in this case; none unless it has succeeded there."""
        if case not in range(count := self.designs.conditions.n_cases):
            raise ValueError(f"case must be from 0 to {count - 1}, not {case!r}")
        position = int(self.designs.by_case(self.position)[case]) if self.best else -1
        return self._charts_of(position) if position >= 0 else []

    def with_band(self, chart: Chart) -> Chart:
        """For a fit, the chart with the standard error of each point as its `band`, if known."""
        if not (chart["measured"] or chart.get("terms")):
            return chart

        def curve_of(position: int) -> Floats | None:
            found = [each for each in self._charts_of(position) if each["name"] == chart["name"]]
            return _resampled(found[0], chart["x"]) if found else None

        return chart | {"band": self._fit.band(chart["position"], curve_of)}

    @functools.cached_property
    def _fit(self) -> Findings:
        """Enough for a band, and quicker than all the `findings`."""
        known: Findings | None = vars(self).get("findings")
        return known or Findings(self._run, with_importance=False, with_slopes=False)

    def _charts_of(self, position: int) -> list[Chart]:
        """Of the run at this `position`. With cases, each chart has the label of its `case`."""
        if position not in self._charts:
            runs, conditions = self.designs.runs, self.designs.conditions
            terms = attrs.evolve(runs, ids=runs.ids[[position]]).terms
            record = self.records[position] if self.records else None
            own = {"case": conditions.label(self.designs.case_of(position)), "position": position}
            charts = self._curves(record, None if terms is None else terms[0])
            # A single value is shown as a number.
            self._charts[position] = [chart | own for chart in charts if len(chart["y"]) != 1]
        return self._charts[position]

    @functools.cached_property
    def _objective(self) -> Any:
        require_evaluators()
        from evaluators.studies import Objective

        return Objective.from_fingerprint(self._study)

    def _curves(self, record: Record | None, terms: Floats | None) -> list[Chart]:
        outputs = record.outputs if record else {}
        charts = [_plain(name, y) for name, y in outputs.items() if isinstance(y, np.ndarray)]
        name = "terms"
        if self._study and record and outputs:
            require_evaluators()
            from evaluators import EvaluationError
            from evaluators.studies import SolverError

            try:
                charts = self._objective.curves(outputs, record.params, self._against)
            except (EvaluationError, SolverError, LookupError):
                return charts  # a warm start may lack outputs that the expressions need
            part = record.parts and record.parts[0]
            if part and not self.several and any(chart["measured"] for chart in charts):
                terms, name = part[1], "residuals"
        return charts if terms is None else [*charts, _plain(name, terms) | {"terms": True}]


def _resampled(chart: Chart, at: Floats) -> Floats | None:
    """A solver may choose other steps in each run."""
    x, y = (np.asarray(chart[key], dtype=float) for key in "xy")
    if np.array_equal(x, at, equal_nan=True):
        return y
    way = np.sign(x[-1] - x[0])
    if chart["x_name"] == "index" or not (way * np.diff(x) >= 0).all():
        return None
    return np.asarray(np.interp(way * at, way * x, y))


def _plain(name: str, y: Any) -> Chart:
    x = np.arange(len(y), dtype=float)
    return {"name": name, "x_name": "index", "x": x, "y": y, "measured": None, "limits": []}


def subject_of(run: Any) -> Subject:
    return run if isinstance(run, Subject) else Subject(run)

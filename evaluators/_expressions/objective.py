"""From a solver's outputs to a fitness and constraints."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import EvaluationError, SolverError, suggest
from .._outcome import Outcome
from .._values import Floats
from .charts import Chart, charts
from .constraints import Constraint, Tie, parse_constraint
from .definitions import Definitions
from .formulas import Formulas
from .functions import Value
from .nan_origin import origin
from .parser import Expression, respaced
from .static_analysis import StaticAnalysis, check_curves, check_known, check_texts
from .structure import Structure, of_constraint, of_objective
from .trees import CONSTANTS, Values

MAX_OBJECTIVES = 20

_SENSES = ("minimize", "maximize")
_OVER_CASES = ("worst", "mean", "sum")


class Objective:
    """A study's `[objective]`. It needs no solver: call it with outputs and parameters.

    Args:
        table: `minimize`, `maximize`, `constraints`, `over_cases` and `reliability`. A string
            is what to minimize. With neither `minimize` nor `maximize`, the only output is that.
        outputs: The names of the outputs.
        data: Named numbers and curves that are the same in every run of a case.
        derived: Named expressions.
    """

    # Only the optimizer uses these. An objective that an earlier release stored has neither.
    over_cases = "worst"
    reliability: float | None = None

    def __init__(
        self,
        table: Mapping[str, Any] | str | None,
        outputs: Collection[str],
        data: Mapping[str, Any] | None = None,
        derived: Mapping[str, Any] | None = None,
    ) -> None:
        table = {"minimize": table} if isinstance(table, str) else {} if table is None else table
        if not isinstance(table, Mapping):
            raise SolverError(
                "objective", f'expected minimize = "an expression", not {table!r:.80}'
            )
        for key in table:
            if key not in (known := (*_SENSES, "constraints", "over_cases", "reliability")):
                raise SolverError(f"objective.{key}", f"unknown key; {suggest(key, known)}")
        self.over_cases = table.get("over_cases", "worst")
        if self.over_cases not in _OVER_CASES:
            problem = f'expected "worst", "mean" or "sum", not {self.over_cases!r:.80}'
            raise SolverError("objective.over_cases", problem)
        self.reliability = share = table.get("reliability")
        if share is not None and not (isinstance(share, float) and 0 < share < 1):
            problem = f"expected a share below 1, such as 0.99 for 99%, not {share!r:.80}"
            raise SolverError("objective.reliability", problem)
        self.outputs = tuple(outputs)
        self.definitions = Definitions(data, derived)
        self._goals = [goal for sense in _SENSES if sense in table for goal in _goals(table, sense)]
        if not self._goals and (len(self.outputs) != 1 or any(map(table.__contains__, _SENSES))):
            example = self.outputs[0] if self.outputs else "mass"
            raise SolverError("objective", f'say what to optimize, such as minimize = "{example}"')
        if len(self._goals) > MAX_OBJECTIVES:
            raise SolverError("objective", f"there are more than {MAX_OBJECTIVES} objectives")
        texts = table.get("constraints", ())
        texts = [texts] if isinstance(texts, str) else texts
        if not isinstance(texts, Sequence):
            raise SolverError(
                "objective.constraints", f'expected a list like ["tip <= 2"], not {texts!r:.80}'
            )
        self._limits: list[Constraint] = [
            c for t in texts for c in parse_constraint(t, "objective.constraints")
        ]
        self._structures: dict[Hashable, list[Structure | None]] = {}

    @classmethod
    def from_fingerprint(cls, plain: Mapping[str, Any], outputs: Collection[str] = ()) -> Objective:
        """The objective of a run folder. Only `formulas` and `rules` need the `outputs`."""
        table = {key: plain[key] for key in (*_SENSES, "constraints") if key in plain}
        goal = table.get("minimize")
        try:
            if goal in tuple(outputs) and not goal.isidentifier():
                raise SolverError("objective", "it names an output")
            objective = cls(table, outputs)
        except SolverError:  # The only output is minimized by default, whatever its name.
            objective = cls({"constraints": table.get("constraints", ())}, [str(goal)])
        objective.definitions = Definitions.from_plain(plain)
        return objective

    def __getstate__(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name != "_ties"} | {"_structures": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_goals" not in state:  # As release 0.1 stored it.
            kept = {"outputs": state["outputs"], "_limits": state["_limits"]}
            goals = [state["_fitness"]] if state["_fitness"] else []
            state = {**vars(Objective(None, ["fitness"])), **kept, "_goals": goals}
        vars(self).update(state)

    @property
    def texts(self) -> tuple[str, ...]:
        """Each objective; the minimized ones come first."""
        return tuple(goal.text for goal in self._goals) or self.outputs[:1]

    @property
    def text(self) -> str:
        """What is minimized or maximized."""
        return ", ".join(self.texts)

    @property
    def n_objectives(self) -> int:
        return len(self.texts)

    @property
    def maximize(self) -> Any:
        """A bool, or with several objectives a tuple of them."""
        flags = tuple(map(_is_maximized, self._goals))
        return flags if len(flags) > 1 else any(flags)

    @property
    def constraints(self) -> tuple[str, ...]:
        """The text of each constraint, in the order of an outcome's `constraints`."""
        return tuple(limit.text for limit in self._limits)

    @property
    def n_constraints(self) -> int:
        return len(self._limits)

    @property
    def names(self) -> set[str]:
        """The outputs, variables and constants that it needs, through derived values too."""
        return self.definitions.inputs(name for each in self._scored for name in each.names)

    @property
    def mentioned(self) -> set[str]:
        """`names`, and what the derived values that it does not use need."""
        return self.names | self.definitions.inputs(self.definitions.derived)

    @property
    def rules(self) -> list[int]:
        """The indices of the constraints that need no output."""
        return [i for i, limit in enumerate(self._limits) if self.needs_no_output(limit.names)]

    @functools.cached_property
    def _ties(self) -> dict[int, Tie]:
        return {index: Tie(self._limits[index], self.definitions) for index in self.rules}

    @property
    def _scored(self) -> list[Expression]:
        return [*self._goals, *(side for c in self._limits for side in (c.small, c.large))]

    @property
    def _expressions(self) -> list[Expression]:
        return [*self.definitions.derived.values(), *self._scored]

    def needs_no_output(self, names: Collection[str]) -> bool:
        return self.definitions.inputs(names).isdisjoint(self.outputs)

    def fingerprint(self) -> dict[str, Any]:
        """Plain data that changes with the meaning, and not with the spacing."""
        goals: dict[str, Any] = {}
        for text, maximize in zip(self.texts, np.atleast_1d(self.maximize), strict=True):
            goals.setdefault(_SENSES[bool(maximize)], []).append(respaced(text))
        if self.n_objectives == 1:
            goals = {sense: texts[0] for sense, texts in goals.items()}
        constraints = [respaced(text) for text in self.constraints]
        plain = self.definitions.plain()
        if "derived" not in plain:  # The markers are in other parts, and release 0.1 had no more.
            plain.pop("formats", None)
        return {**goals, "constraints": constraints, **plain}

    def formulas(self, variables: Collection[str]) -> Formulas | None:
        """The rules and the objectives that need no solver, if there are any."""
        rules = {i: self._limits[i] for i in self.rules}
        known = {i: goal for i, goal in enumerate(self._goals) if self.needs_no_output(goal.names)}
        return Formulas.of(rules, known, self.definitions, variables) if rules or known else None

    def check_names(self, variables: Collection[str]) -> None:
        """Raise `SolverError` unless every name means exactly one thing."""
        self.definitions.refuse_clashes(variables, "a variable")
        self.definitions.refuse_clashes(self.outputs, self._what_outputs_are)
        check_known(self._expressions, variables, self.outputs, self.definitions)

    @property
    def _what_outputs_are(self) -> str:
        return "the study's result" if self.outputs == ("fitness",) else "an output"

    def check_values(
        self, options: Mapping[str, Collection[Any]], curves: Collection[str] | None = None
    ) -> None:
        """Raise `SolverError` for text or a single number where it cannot stand.

        `curves` names the outputs that may be curves; by default, all.
        """
        check_texts(self._expressions, options, self.definitions)
        curves = self.outputs if curves is None else curves
        check_curves(
            self._expressions, StaticAnalysis(self.definitions, [*options, *self.outputs], curves)
        )

    def __call__(self, outputs: Values, params: Values) -> Outcome:
        """The outcome. It is a failure if an expression has no finite value."""
        outputs = {name: _output(value) for name, value in outputs.items()}
        values = self.definitions.values(params, outputs)
        derived = self.definitions.found(values)
        try:
            fitness = [_one_number(goal.text, goal(values)) for goal in self._goals]
            fitness = fitness or [_one_number(self.outputs[0], outputs[self.outputs[0]])]
            margins = [limit(values) for limit in self._limits]
            for index, tie in self._ties.items():
                margins[index] = tie.settled(margins[index], values)
        except EvaluationError as error:
            trees = [*(goal.tree for goal in self._goals), *(x.excess for x in self._limits)]
            if cause := origin(trees, self.definitions, values):
                first, *rest = str(error).split("\n")
                error.args = ("\n".join([f"{first}: {cause}", *rest]),)
            return self.failure(error.with_traceback(None), outputs, derived)
        return Outcome(
            fitness, margins, outputs, parts=self._parts(values, margins), derived=derived
        )

    def failure(
        self, error: BaseException, outputs: Values, derived: Values | None = None
    ) -> Outcome:
        margins = [math.nan] * self.n_constraints
        return Outcome(math.nan, margins, outputs, error, derived=derived or {})

    def known(self, params: Values) -> dict[str, Value]:
        """The derived values that need no output, as a marker gets them."""
        values = self.definitions.values(params, dict.fromkeys(self.outputs))
        whole, found = self.definitions.integers(values), self.definitions.found(values)
        return {name: int(value) if name in whole else value for name, value in found.items()}

    def undefined(self, outputs: Values, params: Values) -> dict[str, str]:
        """Why each derived value that has none has none."""
        values = self.definitions.values(params, outputs)
        return {
            n: str(values[n]) for n in self.definitions.derived if isinstance(values[n], Exception)
        }

    def curves(
        self, outputs: Values, params: Values, against: Mapping[str, str] | None = None
    ) -> list[Chart]:
        """What to draw of a run: each curve, with its measured one and its limits. `against` has
        the abscissae that are declared."""
        outputs = {name: _output(value) for name, value in outputs.items()}
        values = self.definitions.values(params, outputs)
        analysis = self._analysis([*params, *outputs], values)
        definitions = self.definitions.in_case(params)
        declared = {name: (against or {}).get(name) for name in outputs}
        return charts(self._goals, self._limits, definitions, analysis, values, declared)

    def _analysis(self, given: Collection[str], values: Values) -> StaticAnalysis:
        curves = [name for name in given if isinstance(values[name], np.ndarray)]
        return StaticAnalysis(self.definitions.in_case(values), given, curves)

    def _parts(self, values: Values, margins: list[float]) -> Any:
        given = [name for name in values if name not in self.definitions]
        shapes = frozenset(n for n in given if n in CONSTANTS or isinstance(values[n], np.ndarray))
        key = shapes, self.definitions.case_of(values)
        if (structures := self._structures.get(key)) is None:
            analysis = self._analysis(given, values)
            structures = [of_objective(g.tree, _is_maximized(g), analysis) for g in self._goals]
            structures = structures or [None]
            structures += [of_constraint(limit.excess, analysis) for limit in self._limits]
            self._structures[key] = structures
        exact = [None] * self.n_objectives + margins
        parts = tuple(_part(s, values, margin) for s, margin in zip(structures, exact, strict=True))
        return parts if any(parts) else None


def _part(
    structure: Structure | None, values: Values, margin: float | None
) -> tuple[str, Floats] | None:
    if structure is None or (terms := structure.terms(values)) is None:
        return None
    if margin is not None:  # A strict limit is broken at 0.
        terms = np.minimum(terms, margin)
        terms[terms.argmax()] = margin
    return structure.kind, terms


def _goals(table: Mapping[str, Any], sense: str) -> list[Expression]:
    texts = table[sense] if isinstance(table[sense], list | tuple) else [table[sense]]
    return [Expression(text, f"objective.{sense}") for text in texts]


def _is_maximized(goal: Expression) -> bool:
    return goal.key.endswith("maximize")


def _output(value: Any) -> Value:
    if not isinstance(value, list | tuple | np.ndarray):
        return value
    curve = np.asarray(value, dtype=float)
    return np.where(np.isfinite(curve), curve, np.nan) if curve.ndim else float(curve)


def _one_number(text: str, value: Value) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    if len(value) != 1:
        raise EvaluationError(
            f"the objective {text[:200]!r} is a curve of {len(value):,} values; "
            "make it one number with rms, sum, mean, max or min"
        )
    return float(value[0])

"""A study file, checked whole before any solver runs."""

import contextlib
import fnmatch
import inspect
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import attrs

from evaluators import Solver
from evaluators.studies import Formulas, Objective, SolverError, recipe_of

from .._core import (
    Cases,
    Choice,
    Conditions,
    Fidelity,
    Optimizer,
    Ordered,
    Real,
    Space,
    Variable,
    deviation_of,
)
from .._store import param_names
from .data_table import read_data
from .document import BACKSLASH, Table, read_document
from .earlier import Evaluation, Rounding, read_earlier
from .mistakes import InputError
from .objective_table import Scoring, objective_alone
from .run_table import ALGORITHM_KEYS, RUN_HINTS, RUN_KEYS, Settings, read_settings
from .variables_table import read_former, read_variables

MAX_RETRIES = 100

_TABLES = ("variables", "data", "solver", "outputs", "derived", "objective", "run")
_EITHER = ("keep", "retries")  # they concern the solver and the run alike
_OBJECTIVE_KEYS = ("minimize", "maximize", "constraints", "over_cases", "reliability")
_SOLVER_KEYS = tuple(
    key for key in inspect.signature(Solver).parameters if key not in ("base", *_TABLES)
)
_HINTS = {
    **dict.fromkeys((*_SOLVER_KEYS, *_EITHER), "it belongs under [solver]"),
    **dict.fromkeys(RUN_KEYS, "it belongs under [run]"),
    **dict.fromkeys(ALGORITHM_KEYS, "it belongs under [run.algorithm]"),
    **dict.fromkeys(_OBJECTIVE_KEYS, "it belongs under [objective]"),
    "cases": "they belong to a variable, as in load = { cases = [800, 1200] } under [variables]",
    "fidelity": "it belongs to a variable, as in mesh = { fidelity = [15, 3], cost = [1, 20] }",
    **{key: f"it is a table of its own, [{key}]" for key in _TABLES},
}
_BLAME = {
    "the rules": "objective.constraints",
    "reliability is": "objective.reliability",
    "its scatter away": "variables",
    "cannot go with": "variables",
}


@attrs.frozen
class Study:
    """`solver` is None in a study that is only asked and told."""

    path: Path
    variables: dict[str, Variable]
    former: dict[str, Any]
    """The values that variables had before they were added."""
    solver: Solver | None
    scoring: Scoring
    settings: Settings
    keep: str
    retries: int
    warm_start: list[Evaluation]
    data_accounts: list[tuple[str, list[str]]]
    """For each table of `[data]`: its names and file, and where it began and ended."""
    _document: Table

    @property
    def objective(self) -> Objective:
        return self.scoring.objective

    @property
    def formulas(self) -> Formulas | None:
        """The rules and the objectives that need no solver."""
        return self.objective.formulas(param_names(self.variables))

    def optimizer(self) -> Optimizer:
        settings, objective = self.settings, self.objective
        return Optimizer(
            self.variables,
            algorithm=settings.algorithm,
            mode=settings.mode,
            seed=settings.seed,
            x0=settings.x0 or None,
            radius=settings.radius,
            batch=settings.batch,
            max_evaluations=settings.max_evaluations,
            target=settings.target,
            tolerance=settings.tolerance,
            n_objectives=objective.n_objectives,
            maximize=objective.maximize,
            n_constraints=objective.n_constraints,
            rules=self.formulas,
            over_cases=objective.over_cases,
            reliability=objective.reliability,
            _printed=self._printed,
        )

    @property
    def _printed(self) -> dict[str, dict[str, int]]:
        reals = Space(self.variables).real_ranges()
        return recipe_of(self.solver).printed(reals) if self.solver else {}

    def with_warm_start(self) -> "Study":
        rounding = Rounding(Space(self.variables, self._printed), self.fingerprint())
        given = self.variables, self.scoring, self.former, rounding if self._printed else None
        found = [e for file in self.settings.warm_start for e in read_earlier(file, *given)]
        return attrs.evolve(self, warm_start=found)

    def fingerprint(self) -> dict[str, Any]:
        """What the results depend on, besides the optimizer's settings."""
        if self.solver is None:
            against = {"against": dict(self.scoring.against)} if self.scoring.against else {}
            return {"objective": self.objective.fingerprint(), **against}
        return recipe_of(self.solver).fingerprint()

    def runnable_solver(self, here: bool) -> Solver:
        """The solver. Its programs are looked for only if it is to run `here`, on this machine."""
        if self.solver is None:
            remedy = "add one with a command, or evaluate the points yourself with ask and tell"
            raise InputError(self.path, "solver", f"the study has no [solver] table; {remedy}")
        if here:
            with _blaming(self._document):
                recipe_of(self.solver).check_programs()
        return self.solver

    def run_folder(self, given: Path | None) -> Path:
        folder = given or self.path.with_suffix(".run")
        inside = PurePath(os.path.relpath(folder.resolve(), self.path.parent.resolve())).parts
        solver = self._document.table("solver")
        for entry in solver.strings("copy"):
            parts = PurePath(entry).parts
            if len(parts) <= len(inside) and all(map(fnmatch.fnmatchcase, inside, parts)):
                remedy = "narrow it, or put the run elsewhere with --out"
                problem = f"{entry!r} would copy the results in {folder} into every run; {remedy}"
                raise solver.error("copy", problem)
        return folder


def read_study(path: Path) -> Study:
    """Raises `InputError` for the first mistake."""
    document = read_document(path)
    document.allow(_TABLES, _HINTS | {"parameters": "did you mean variables?"})
    solver_table, run = document.table("solver"), document.table("run")
    solver_table.allow((*_SOLVER_KEYS, *_EITHER), _HINTS)
    run.allow((*RUN_KEYS, *_EITHER), _HINTS | RUN_HINTS)
    variables = read_variables(document.table("variables"))
    former = read_former(document.table("variables"), variables)
    settings = read_settings(run, variables, former)
    keep = _home_of("keep", solver_table, run).word("keep", ("best", "all", "none"))
    retries = _home_of("retries", solver_table, run).count("retries", 0, MAX_RETRIES)
    conditions = Conditions(Space(variables))
    with _blaming(document):
        data = read_data(document.table("data"), conditions, solver_table.values.get("markers"))
        solver, scoring = _evaluation(document, variables, data.values)
    if scoring.objective.over_cases != "worst" and not conditions.case_names:
        remedy = "give a variable some, as in load = { cases = [800, 1200] }, or remove it"
        raise document.error("objective.over_cases", f"the study has no cases; {remedy}")
    if scoring.objective.reliability and not (conditions.scatter or conditions.seeded):
        remedy = "give a variable a sigma or a plus_minus, add seed = { seed = true }, or remove it"
        raise document.error("objective.reliability", f"nothing differs by chance; {remedy}")
    keep, retries = keep or "best", retries or 0
    study = Study(
        path,
        variables,
        former,
        solver,
        scoring,
        settings,
        keep,
        retries,
        [],
        data.accounts,
        document,
    )
    try:
        with warnings.catch_warnings(action="ignore"):  # a command that needs them makes it anew
            study.optimizer()
    except (TypeError, ValueError) as error:  # settings that are sound alone, but not together
        raise document.error(_key_behind(str(error)), str(error)) from None
    return study.with_warm_start() if settings.warm_start else study


def _key_behind(complaint: str) -> str:
    """Where in a study to look, for what the optimizer has refused."""
    return next((key for words, key in _BLAME.items() if words in complaint), "run")


def _home_of(key: str, solver: Table, run: Table) -> Table:
    if key in solver and key in run:
        raise run.error(key, "is also given under [solver]; keep one of them")
    return solver if key in solver else run


def _evaluation(
    document: Table, variables: Mapping[str, Variable], data: Mapping[str, Any]
) -> tuple[Solver | None, Scoring]:
    names = param_names(variables)
    derived = document.table("derived").values
    outputs, table = _outputs(document), document.values.get("objective")
    if "solver" in document:
        solver = _solver(document, outputs=outputs, objective=table, data=data, derived=derived)
        recipe = recipe_of(solver)
        recipe.declare(variables)
        recipe.check_variables(names)
        recipe.check_values(_samples(variables))
        return solver, Scoring.of(recipe.objective, outputs, has_solver=True)
    objective = objective_alone(table, outputs, names, data, derived)
    scoring = Scoring.of(objective, outputs, has_solver=False)
    objective.check_names(names)
    objective.check_values(_samples(variables))
    return None, scoring


def _solver(document: Table, **tables: Any) -> Solver:
    table = document.table("solver")
    if "command" not in table:
        raise table.error("command", 'is missing; write one like command = ["ccx", "-i", "beam"]')
    for key in ("templates", "copy", "stdin"):
        table.refuse_escapes(key)
    table.refuse_escapes("fail_if", "\b")
    return Solver(
        **{key: value for key, value in table.values.items() if key not in _EITHER},
        **tables,
        base=document.path.parent.resolve(),
    )


def _outputs(document: Table) -> Mapping[str, Any]:
    outputs = document.table("outputs")
    for name, entry in outputs.values.items():
        if isinstance(entry, dict):
            outputs.table(name).refuse_escapes("file")
            outputs.table(name).refuse_escapes("pattern", "\b")
    return outputs.values


def _samples(variables: Mapping[str, Variable]) -> dict[str, tuple[Any, ...]]:
    """Values that a marker's format must be able to take."""

    def of(variable: Variable) -> tuple[Any, ...]:
        if isinstance(variable, Choice | Cases | Fidelity):
            return variable.options
        if isinstance(variable, Ordered) and not deviation_of(variable):
            return variable.values
        low, high = variable.low, variable.high
        # A real's bounds may be whole numbers, which `d` would accept.
        if isinstance(variable, Real | Ordered):
            return float(low), float(high), low + (high - low) / math.pi
        return low, high

    samples = {name: of(variable) for name, variable in variables.items()}
    for cases in (variable for variable in variables.values() if isinstance(variable, Cases)):
        for key in cases.further:
            samples[key] = tuple(cases.values_of(option)[key] for option in cases.options)
    return samples


@contextlib.contextmanager
def _blaming(document: Table) -> Iterator[None]:
    """Gives the solver's complaints the name of the file."""
    try:
        yield
    except SolverError as error:
        problem = error.problem
        if error.key == "solver.command":
            # The program was looked for with its backslashes eaten, by TOML or by the splitting.
            command = document.values["solver"]["command"]
            while isinstance(command, list) and command:
                command = command[0]
            if {"\\", *"\b\t\f\r"} & set(str(command).partition(" ")[0]):
                problem += f"\nA Windows path needs care: {BACKSLASH}"
        raise document.error(_as_written(error.key, document.values), problem) from None


def _as_written(key: str, table: Mapping[str, Any]) -> str:
    """As much of a dotted key as the study has: `objective = "mass"` has no `minimize`."""
    for name in sorted(table, key=len, reverse=True):  # A name may have dots of its own.
        if key.startswith(f"{name}."):
            inner, rest = table[name], key.removeprefix(f"{name}.")
            keys = inner if isinstance(inner, Mapping) else ()
            if not any(f"{rest}.".startswith(f"{other}.") for other in keys):
                return name
            return f"{name}.{_as_written(rest, inner)}"
    return key

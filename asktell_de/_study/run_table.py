"""The `[run]` table: how to search, and for how long."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from .._core import (
    STRATEGIES,
    AdaptiveDE,
    Algorithm,
    Cases,
    Choice,
    ClassicDE,
    Conditions,
    Space,
    Variable,
    deviation_of,
)
from .._store import param_names
from .document import Table
from .run_values import MAX_WORKERS, read_duration

_ALGORITHMS: dict[str, type[Algorithm]] = {"adaptive": AdaptiveDE, "classic": ClassicDE}
_SYNONYMS = {
    **dict.fromkeys(("budget", "evaluations", "max_evals", "maxfev", "maxiter"), "max_evaluations"),
    **dict.fromkeys(("n_jobs", "jobs", "cores", "processes", "parallel"), "workers"),
    **dict.fromkeys(("start", "initial"), "x0"),
    **dict.fromkeys(("walltime", "max_time"), "time_limit"),
    **dict.fromkeys(("tol", "xtol", "precision", "accuracy"), "tolerance"),
    **dict.fromkeys(("batch_size", "batchsize", "generation_size"), "batch"),
    **dict.fromkeys(("rhobeg", "sigma0", "step_size", "initial_step", "trust_radius"), "radius"),
    "async": "asynchronous",
}


@attrs.frozen
class Settings:
    """Each field is a key of `[run]`."""

    max_evaluations: int | None
    target: float | None
    tolerance: float | None
    time_limit: float | None
    workers: int | None
    batch: int | None
    asynchronous: bool
    scheduler: str | None
    max_failures: int | None
    seed: int | None
    mode: str
    algorithm: Algorithm
    x0: list[dict[str, Any]]
    radius: float | None
    warm_start: list[Path]
    check_warm_start: bool | None


RUN_KEYS = tuple(attrs.fields_dict(Settings))
ALGORITHM_KEYS = tuple(
    {key: None for kind in _ALGORITHMS.values() for key in attrs.fields_dict(kind)}
)
RUN_HINTS = {word: f"did you mean {key}?" for word, key in _SYNONYMS.items()}


def read_settings(
    table: Table, variables: Mapping[str, Variable], former: Mapping[str, Any]
) -> Settings:
    settings = Settings(
        max_evaluations=table.count("max_evaluations", 1),
        target=table.get("target", float),
        tolerance=_tolerance(table),
        time_limit=_time_limit(table),
        workers=table.count("workers", 1, MAX_WORKERS),
        batch=table.count("batch", 1, MAX_WORKERS),
        asynchronous=bool(table.get("asynchronous", bool)),
        scheduler=table.get("scheduler", str) or None,
        max_failures=table.count("max_failures", 1),
        seed=table.count("seed", 0),
        mode=table.word("mode", ("modified", "original")) or "modified",
        algorithm=_algorithm(table),
        x0=_first_guesses(table, variables, former),
        radius=_radius(table),
        warm_start=_warm_start(table),
        check_warm_start=table.get("check_warm_start", bool),
    )
    if isinstance(settings.algorithm, ClassicDE):
        for key in ("batch", "radius"):
            if key in table:
                raise table.error(key, not_for_classic(key))
    if settings.radius and not settings.x0:
        problem = "says how far from x0 the first steps go; give an x0 too, or remove it"
        raise table.error("radius", problem)
    return settings


def not_for_classic(key: str) -> str:
    remedy = "remove it, or choose the adaptive algorithm"
    if key == "batch":
        remedy += "; the classic one's generations follow from its population_size"
    return f'the "classic" algorithm (ClassicDE) has no {key}; {remedy}'


def _tolerance(table: Table) -> float | None:
    value = table.get("tolerance", float)
    if value is not None and not 0 < value < 1:
        problem = f"must be a share of each range, above 0 and below 1, such as 1e-3; not {value:g}"
        raise table.error("tolerance", problem)
    return value


def _radius(table: Table) -> float | None:
    value = table.get("radius", float)
    if value is not None and not 0 < value <= 1:
        problem = f"must be a share of each range, above 0 and up to 1, such as 0.05; not {value:g}"
        raise table.error("radius", problem)
    return value


def _time_limit(table: Table) -> float | None:
    if "time_limit" not in table:
        return None
    value = table.values["time_limit"]
    try:
        return read_duration(f"{value:f}" if isinstance(value, float) else str(value))
    except ValueError as error:
        raise table.error("time_limit", str(error)) from None


def _algorithm(run: Table) -> Algorithm:
    if isinstance(run.values.get("algorithm"), str):
        return _ALGORITHMS[str(run.word("algorithm", _ALGORITHMS))]()
    table = run.table("algorithm")
    hints = {"F": "mutation", "CR": "crossover", "Cr": "crossover", "popsize": "population_size"}
    table.allow(("name", *ALGORITHM_KEYS), {k: f"did you mean {v}?" for k, v in hints.items()})
    arguments = {key: value for key, value in table.values.items() if key != "name"}
    only_classic = arguments.keys() - attrs.fields_dict(AdaptiveDE).keys()
    spellings = {kind.__name__: name for name, kind in _ALGORITHMS.items()}
    name = spellings.get(str(table.values.get("name"))) or table.word("name", _ALGORITHMS)
    name = name or ("classic" if only_classic else "adaptive")
    table.word("strategy", STRATEGIES)
    table.get("surrogate", bool)

    # One argument at a time, so that the class's own complaint is laid at the right key.
    algorithm = _ALGORITHMS[name]()
    for key, value in arguments.items():
        if not hasattr(algorithm, key):
            remedy = "remove it, or choose the other algorithm with name"
            raise table.error(key, f'the "{name}" algorithm has no such setting; {remedy}')
        try:
            algorithm = attrs.evolve(algorithm, **{key: value})
        except (TypeError, ValueError) as error:
            raise table.error(key, str(error)) from None
    return algorithm


def _first_guesses(
    table: Table, variables: Mapping[str, Variable], former: Mapping[str, Any]
) -> list[dict[str, Any]]:
    given = table.values.get("x0", [])
    several = isinstance(given, list) and all(isinstance(p, dict | list) for p in given)
    conditions, fixed, points = Conditions(Space(variables)), fixed_values(variables), []
    design = conditions.design.names
    chosen = [name for name in design if not (name in fixed and deviation_of(variables[name]))]
    for number, point in enumerate(given if several else [given], 1):
        key = f"x0[{number}]" if several and len(given) > 1 else "x0"
        for names in (design, variables, chosen):  # a design needs no conditions
            if isinstance(point, list) and len(point) == len(names):
                point = dict(zip(names, point, strict=True))
        if not isinstance(point, dict):
            example = f"x0 = {{ {design[0]} = ... }}"
            raise table.error(key, f"needs a value for each variable, as in {example}")
        Table(table.path, table.place(key), point).allow(param_names(variables))
        whole = {**fixed, **former, **point}
        points.append({name: value for name, value in whole.items() if name in design})
        try:
            conditions.design.admit(points[-1], "the point")
        except (TypeError, ValueError) as error:
            raise table.error(key, str(error)) from None
    return points


def fixed_values(variables: Mapping[str, Variable]) -> dict[str, Any]:
    """The variables that have only one value, which a point may therefore leave out."""
    return {
        name: variable.options[0] if isinstance(variable, Choice | Cases) else variable.low
        for name, variable in variables.items()
        if variable.low == variable.high
    }


def _warm_start(table: Table) -> list[Path]:
    table.refuse_escapes("warm_start")
    given = table.values.get("warm_start", [])
    names = given if isinstance(given, list) else [given]
    return [table.path.parent / table.convert("warm_start", name, str) for name in names]

"""Making the optimizer fit what evaluates for it: a solver's formulas, or a function's returns."""

import contextlib
import hashlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core import Cases, Choice, Optimizer, Space
from .._store import (
    PROGRAMS,
    Objective,
    Record,
    dakota_order_of,
    param_names,
    read_problem,
    scored_anew,
)

# For each value of an evaluator's `returns`, the optimizer's arguments that go with it.
_RETURNS = {
    "fitness": "neither combine nor n_objectives",
    "terms": "combine",
    "objectives": "n_objectives",
}


def recipe_in(target: Any) -> Any:
    """The recipe of a `Solver`, given as it is or in an evaluator; otherwise None."""
    candidates: list[Any] = [target, getattr(target, "solver", None)]
    for held in candidates:
        if any(kind.__module__ == "evaluators._solver.solver" for kind in type(held).__mro__):
            from evaluators.studies import recipe_of

            return recipe_of(held)
    return None


def optimizer_for(recipe: Any, bounds: Any, arguments: dict[str, Any]) -> Optimizer:
    """With what a solver's recipe says of its objectives, rules and formats, as in a study."""
    if recipe is None:
        return Optimizer(bounds, **arguments)
    objective, space = recipe.objective, Space(bounds)
    if arguments.get("combine") is not None:
        raise ValueError(
            "combine cannot go with a Solver, whose objective says how its terms combine; "
            'write it there, as in "rms(y - measured)"'
        )
    if arguments.get("n_objectives", objective.n_objectives) != objective.n_objectives:
        raise ValueError(
            f"n_objectives is {arguments['n_objectives']!r}, but the Solver has "
            f"{objective.n_objectives}; leave the argument out"
        )
    recipe.declare(space.variables)
    supplied = {
        "maximize": objective.maximize,
        "n_objectives": objective.n_objectives,
        "n_constraints": objective.n_constraints,
        "over_cases": objective.over_cases,
        "reliability": objective.reliability,
        "_printed": recipe.printed(space.real_ranges()),
    }
    rules = _joined(objective.formulas(param_names(space.variables)), arguments.get("rules"), space)
    bounds = space.variables if space.named else list(space.variables.values())
    return Optimizer(bounds, **(supplied | arguments | {"rules": rules}))


def fingerprint_of(recipe: Any) -> dict[str, Any]:
    """The recipe's own, and what a repair may change: its scripts and its fixed environment.

    Those never make a changed study, but they tell a warm start that its solver was another.
    """
    fingerprint: dict[str, Any] = recipe.fingerprint()
    data = {Path(name).name for name in fingerprint.get("files", {})}
    scripts = {path for command in recipe.commands for path in command.files}
    programs = {path.name: _digest(path) for path in sorted(scripts) if path.name not in data}
    # As a digest, since the environment may hold a licence's key.
    environment = repr(sorted(recipe.fixed_env().items())).encode()
    return fingerprint | {PROGRAMS: programs | {"env": hashlib.sha256(environment).hexdigest()}}


def model_of(recipe: Any) -> dict[str, Any]:
    """What a `RunFolder` is told of a solver."""
    from evaluators.studies import read_again

    return {
        "fingerprint": fingerprint_of(recipe),
        "objective": recipe.objective,
        "reread": lambda folder, params: read_again(recipe, folder, params),
    }


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # a folder, or a program that may only be executed
        return None


def keep_dakota_order(recipe: Any, folder: Path) -> None:
    """Lets a run go on with the `params.in` that its driver has had so far."""
    if recipe.order.was_otherwise and (problem := read_problem(folder)):
        recipe.order.go_on_with(dakota_order_of(problem))


def _joined(formulas: Any, own: Callable[[Any], Any] | None, space: Space) -> Any:
    if own is None or formulas is None or not formulas.rules or not callable(own):
        return formulas if own is None else own

    def rules(design: Any) -> list[Any]:
        margins = formulas(design if space.named else space.params(design))
        more = own(design)
        return [*margins, *more] if np.iterable(more) else [*margins, more]

    return rules


def as_scored_now(records: Sequence[Record], objective: Objective) -> list[Record]:
    """A warm start's outputs count for more than a fitness that may be another objective's."""
    return [(not r.failed and scored_anew(r, objective)) or r for r in records]


@contextlib.contextmanager
def returning(evaluator: Any, optimizer: Optimizer) -> Iterator[None]:
    """For this long, the evaluator reads its function's values as the optimizer needs them."""
    if optimizer.combine:
        needed = "terms"
    else:
        needed = "objectives" if optimizer.n_objectives > 1 else "fitness"
    stated = getattr(evaluator, "returns", "")
    if isinstance(stated, str) and stated in _RETURNS and stated != needed:
        raise ValueError(
            f'the evaluator has returns="{stated}", which goes with {_RETURNS[stated]}, but '
            f'these arguments need returns="{needed}"; leave it out, and minimize sets it'
        )
    if stated is None:
        evaluator.returns = needed
    try:
        yield
    finally:
        if stated is None:
            evaluator.returns = None


def warn_of_indices(space: Space) -> None:
    """A function that computes with its row would take a numeric option's index for the option."""
    for name, variable in () if space.named else space.variables.items():
        if isinstance(variable, Cases) and variable.further:
            warnings.warn(
                f"with a list of bounds, the function gets only the index of {name}'s case, and "
                f"not its {', '.join(variable.further[:5])}. For these, use a dict of bounds",
                stacklevel=3,
            )
        options = variable.options if isinstance(variable, Choice) else ()
        numeric = options and all(type(option) in (int, float) for option in options)
        if numeric and options != tuple(range(len(options))):
            warnings.warn(
                f"with a list of bounds, the function gets the index of {name}'s choice (0 to "
                f"{len(options) - 1}), while params has the option, such as {options[-1]!r}. "
                "For the number itself, use Ordered in place of Choice, or a dict of bounds",
                stacklevel=3,
            )
            return

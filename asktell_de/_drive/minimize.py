"""The ready-made loop."""

import contextlib
import difflib
import inspect
import logging
import os
import signal
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Never

import numpy as np

from .._core import Algorithm, Internals, Optimizer, Points, finite_number, flag, whole_number
from .._shadow import require_evaluators
from .._store import (
    ON_CHANGE,
    Record,
    Result,
    Run,
    RunFolder,
    check_former,
    param_names,
    read_warm_start,
)
from .borrowing import WarmStart
from .loop import Interrupted, drive
from .pairing import (
    as_scored_now,
    keep_dakota_order,
    model_of,
    optimizer_for,
    recipe_in,
    returning,
    warn_of_indices,
)
from .workers import Evaluates

_OF_OPTIMIZER = inspect.signature(Optimizer).parameters.keys() - {"bounds"}
_ELSEWHERE = {
    "n_jobs": "use workers",
    "maxiter": "use max_evaluations, which counts evaluations",
    "args": "bind them with a lambda or functools.partial",
    "constraints": "return (fitness, constraints) from the function, and set n_constraints",
    "timeout": "pass evaluators.JoblibEvaluator(func, timeout=...) in place of the function",
    "retries": "pass evaluators.JoblibEvaluator(func, retries=...) in place of the function",
    "population_size": (
        "use batch for the runs in each generation, or algorithm=AdaptiveDE(population_size=...)"
    ),
    **dict.fromkeys(("rhobeg", "sigma0", "step_size"), "use radius, a share of each range"),
}

_log = logging.getLogger("asktell_de")


def minimize(
    func_or_evaluator: Callable[[Any], Any] | Evaluates,
    bounds: Any,
    *,
    max_evaluations: int | None = None,
    seed: "int | np.random.Generator | None" = None,
    x0: Points | None = None,
    radius: float | None = None,
    batch: int | None = None,
    target: float | None = None,
    tolerance: float | None = None,
    maximize: bool | Sequence[bool] | None = None,
    n_constraints: int | None = None,
    n_objectives: int | None = None,
    combine: str | None = None,
    rules: Callable[[Any], Any] | None = None,
    over_cases: str | None = None,
    reliability: float | None = None,
    algorithm: Algorithm | None = None,
    mode: str | None = None,
    workers: int = 1,
    asynchronous: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    callback: Callable[[Optimizer], Any] | None = None,
    progress: bool = False,
    time_limit: float | None = None,
    max_failures: int | None = None,
    warm_start: tuple[Any, Any] | tuple[Any, Any, Any] | None = None,
    check_warm_start: bool | None = None,
    on_change: Literal["refuse", "restart", "continue"] = "refuse",
    was: Mapping[str, Any] | None = None,
    **mistaken: Never,
) -> Result:
    """Runs an `Optimizer` to its end.

    >>> result = minimize(lambda x: x @ x, [(-3, 3), (-3, 3)], seed=1, max_evaluations=200)

    Args:
        func_or_evaluator: A function that gets a row, or a dict if `bounds` is one, and returns
            a number or `(number, constraints)`; with `combine` or `n_objectives`, a sequence in
            the number's place. Or an evaluator, which is known by its `submit`.
        bounds: As for `Optimizer`.
        max_evaluations: The budget, in runs.
        seed: Makes the run repeatable.
        x0, target, tolerance, maximize, n_constraints, n_objectives, combine, rules, over_cases,
            reliability, algorithm, mode: As for `Optimizer`. None stands for its default, or for
            what a `Solver` says of its objective.
        workers: Processes for a function; -1 for one a core. An evaluator has its own `n_jobs`.
        batch: The number of runs in each generation. A new run with no `seed` and no
            `population_size` takes it from its workers, and a resumed run keeps the one it had.
        radius: How far from `x0` the first steps go, as a share of each range. It is a hint.
        asynchronous: Give a worker a new point the moment it is free. Otherwise the result is
            that of the plain ask/tell loop, and with a seed the same for any number of workers.
        checkpoint: A run folder. Each result is stored as it arrives, and the same call resumes.
        callback: Gets the optimizer after each result, from the first success on, and ends the
            run by returning true.
        progress: Show a bar, or occasional lines, on stderr.
        time_limit: Seconds after which this call stops; evaluations under way are ended.
        max_failures: How many failures in a row raise `RunError`. By default, the whole first
            population, or later 30 or more, depending on how common failures have been.
        warm_start: Earlier results as `(X, fitness)` or `(X, fitness, constraints)`, each as
            for `Optimizer.add`. Records or outcomes in the place of `fitness` keep their outputs.
        check_warm_start: Run the warm start's best design first, and use the rest only if the
            results agree. Otherwise none of its points is evaluated.
        on_change: If `checkpoint` holds the results of another problem: "refuse", "restart"
            (they are set aside), or "continue" with those that still fit.
        was: For a variable that is new, the value that it had in the results of `checkpoint`,
            and in those of `warm_start` that are given by name.
        **mistaken: Refused, with a hint at what to use.

    Raises:
        RunError: Too many evaluations failed, or the run folder is in use or cannot be written.
        CheckpointError: The run folder is damaged, foreign, or another problem's.
        KeyboardInterrupt: On Ctrl-C, after saving. Its `result` is the best so far.
        SystemExit: The same, on SIGTERM, SIGHUP, SIGUSR1 or SIGUSR2.
    """
    stated = {name: value for name, value in locals().copy().items() if value is not None}
    arguments = {name: stated[name] for name in _OF_OPTIMIZER if name in stated}
    given = hasattr(func_or_evaluator, "submit")
    check_target("minimize", func_or_evaluator, workers, given)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the optimizer, not {callback!r}")
    if time_limit is not None and finite_number("time_limit", time_limit) <= 0:
        raise ValueError(f"time_limit must be a number of seconds above zero, not {time_limit!r}")
    if max_failures is not None:
        max_failures = whole_number("max_failures", max_failures, 1)
    if on_change not in ON_CHANGE:
        raise ValueError(f"on_change must be one of {ON_CHANGE}, not {on_change!r}")
    asynchronous, progress = flag("asynchronous", asynchronous), flag("progress", progress)
    if check_warm_start is not None:
        check_warm_start = flag("check_warm_start", check_warm_start)
    _refuse_keywords(mistaken)
    recipe = recipe_in(func_or_evaluator)
    optimizer = optimizer_for(recipe, bounds, arguments)
    warn_of_indices(Internals(optimizer).space)
    if was is not None:
        if not isinstance(was, Mapping):
            raise TypeError(f'was must be a dict such as {{"gap": 0.5}}, not {was!r:.80}')
        if checkpoint is None and warm_start is None:
            raise ValueError("was speaks of earlier results, so it needs checkpoint or warm_start")
        check_former(was, optimizer)
    earlier = _earlier(warm_start, optimizer, was or {})  # a mistake shows before any file is made
    path = None if checkpoint is None else Path(checkpoint).expanduser()
    model: dict[str, Any] = {"former": was, "on_change": on_change}
    if recipe is not None:
        earlier = as_scored_now(earlier, recipe.objective)
        if path is not None:
            keep_dakota_order(recipe, path)
            model |= model_of(recipe)
    borrowed = []
    if check_warm_start:
        rules = recipe and recipe.objective.formulas(param_names(optimizer.variables))
        earlier, borrowed = [], [WarmStart("that was given", earlier, rules, check=True)]
    elif recipe is not None:
        earlier = WarmStart("that was given", earlier).at_its_word()

    with contextlib.ExitStack() as stack:
        evaluator = stack.enter_context(evaluating(func_or_evaluator, workers, optimizer))
        run = Run(optimizer)
        if path is not None:
            run = stack.enter_context(RunFolder(path, optimizer, **model))
        run.start_from(earlier)
        try:
            return drive(
                run,
                evaluator,
                asynchronous=asynchronous,
                callback=callback,
                progress=progress,
                time_limit=time_limit,
                max_failures=max_failures,
                own_evaluator=not given,
                borrowed=borrowed,
                seeded=seed is not None,
            )
        except Interrupted as stop:
            raise _as_python_would(stop) from None


def check_target(caller: str, target: Any, workers: int, given: bool) -> None:
    if whole_number("workers", workers, -1) == 0:
        raise ValueError("workers must be at least 1, or -1 for one a core, not 0")
    if not given and not callable(target):
        raise TypeError(f"{caller} needs a function or an evaluator first, not {target!r:.80}")
    if given and not hasattr(target, "n_jobs"):
        raise TypeError(
            f"{type(target).__name__} has submit but no n_jobs, so it is no evaluator; "
            "for an executor, pass evaluators.ExecutorEvaluator(func, executor, n_jobs=...)"
        )
    if given and workers not in (1, -1, target.n_jobs):
        raise ValueError(
            f"workers={workers} cannot apply to an evaluator, which has n_jobs={target.n_jobs}; "
            "set n_jobs there instead"
        )


def _earlier(warm_start: Any, optimizer: Optimizer, was: Mapping[str, Any]) -> list[Record]:
    if warm_start is None:
        return []
    if not isinstance(warm_start, tuple | list) or len(warm_start) not in (2, 3):
        raise TypeError("warm_start must be (X, fitness) or (X, fitness, constraints)")
    X, fitness = warm_start[:2]
    constraints = warm_start[2] if len(warm_start) == 3 else None
    return read_warm_start(optimizer, X, fitness, constraints, was)


def _refuse_keywords(names: Iterable[str]) -> None:
    for name in names:
        close = difflib.get_close_matches(name, inspect.signature(minimize).parameters)
        remedy = _ELSEWHERE.get(name) or (f"is {close[0]} meant?" if close else "see its help")
        raise TypeError(f"minimize has no argument {name!r}; {remedy}")


@contextlib.contextmanager
def evaluating(target: Any, workers: int, optimizer: Optimizer) -> Iterator[Evaluates]:
    """The evaluator that was given, or one for a function, set to return what is needed."""
    with contextlib.ExitStack() as stack:
        evaluator = target
        if not hasattr(target, "submit"):
            evaluator = stack.enter_context(_evaluator_for(target, workers))
        if recipe_in(target) is None:
            stack.enter_context(returning(evaluator, optimizer))
        yield evaluator


def _evaluator_for(func: Callable[[Any], Any], workers: int) -> Any:
    require_evaluators()
    import evaluators

    if workers == 1:
        return evaluators.InlineEvaluator(func)
    return evaluators.JoblibEvaluator(func, n_jobs=int(workers))


def _as_python_would(stop: Interrupted) -> BaseException:
    result = stop.result
    text = f"{stop} after {result.nfev} evaluations"
    if result.optimizer.n_objectives > 1:
        text += f"; the front so far has {len(result.front)} designs"
    elif result.params:
        text += f"; the best so far is {result.fun:.6g} at {result.params}"
        text += "" if result.feasible else ", which is not feasible"
    if result.folder:
        text += f". The same call resumes from {result.folder}"
    _log.warning("%s", text)
    return exit_for(stop, text)


def exit_for(stop: Interrupted, text: str) -> BaseException:
    """A program that catches Ctrl-C and goes on must still end on SIGTERM."""
    error = (
        KeyboardInterrupt(text) if stop.signal == signal.SIGINT else SystemExit(128 + stop.signal)
    )
    vars(error)["result"] = stop.result
    return error

"""A method for `scipy.optimize.minimize`."""

import inspect
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core import Conditions, Floats, Optimizer, Space, finite_number, whole_number
from .._drive import minimize
from .._store import Result, doubt_of
from ._readings import read

try:
    from scipy import optimize
except ModuleNotFoundError as error:
    raise ImportError(
        'this adapter needs scipy: pip install ".[scipy]" in a clone of asktell-de'
    ) from error

from ._scipy_limits import Kept, read_constraint

__all__ = ["method"]

_ALIASES = {"maxfev": "max_evaluations", "maxfun": "max_evaluations", "disp": "progress"}
_OPTIONS = {
    name
    for name, parameter in inspect.signature(minimize).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}
_CALLER = 4  # frames from a warning in a helper up to the user's call of scipy's minimize
_TOL, _MAXITER = "the population agrees within tol", "maxiter generations are done"
_HALTED = "the callback ended the run"


def method(
    fun: Callable[..., Any],
    x0: Floats,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float | None = None,
    maxiter: int | None = None,
    catol: float = 1e-4,
    **options: Any,
) -> optimize.OptimizeResult:
    """Pass as `scipy.optimize.minimize(f, x0, method=method, bounds=..., options={...})`.

    Bounds are required, `x0` is evaluated first, and derivatives are ignored. The options are those
    of `asktell_de.minimize`; `maxfev` and `disp` stand for `max_evaluations` and `progress`. Also:

    Args:
        tol: Stop once the population lies within `tol` in every variable and in fitness.
        maxiter: Stop after this many generations.
        catol: How closely an equality constraint must hold.
    """
    options = _read_options(options)
    space = _read_bounds(bounds, len(x0))
    x0 = _inside(np.asarray(x0, dtype=float), space)
    for name, tolerance in ("catol", catol), ("tol", 0 if tol is None else tol):
        if finite_number(name, tolerance) < 0:
            raise ValueError(f"{name} must be at least 0, not {tolerance!r}")
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    limits = [read_constraint(constraint, x0, catol) for constraint in constraints]
    slack = np.concatenate([np.empty(0), *(limit.slack for limit in limits)])
    if kept := [limit for limit in limits if limit.kept.any()]:
        options["rules"] = Kept(kept, options.get("rules"))
    one_number = options.get("combine") is None

    def objective(x: Floats) -> Any:
        try:
            value = fun(x.copy(), *args)
        except Exception as error:
            if _is_from_lmfit(error) and type(error).__name__ == "AbortFitException":
                raise _Abort(error) from None
            raise
        if one_number and np.ndim(value) and np.size(value) == 1:  # scipy's methods accept this
            value = read(value)[0].item()
        return (value, np.concatenate([limit(x) for limit in limits])) if len(slack) else value

    watch = _Watch(callback, tol, maxiter)
    try:
        result = minimize(
            objective,
            list(space.variables.values()),
            x0=x0,
            n_constraints=len(slack),
            callback=watch,
            **options,
        )
    except _Abort as abort:
        raise abort.args[0] from None
    answer = _to_scipy(result, watch.reason, slack)
    if _is_from_lmfit(getattr(fun, "__self__", None)):
        del answer["params"]  # lmfit copies each field to its result, which has its own `params`
    return answer


class _Abort(BaseException):
    """Carries the exception by which lmfit ends a fit, which is no failed evaluation."""


def _is_from_lmfit(value: object) -> bool:
    return any(kind.__module__.partition(".")[0] == "lmfit" for kind in type(value).__mro__)


def _read_options(given: dict[str, Any]) -> dict[str, Any]:
    options, unknown = {}, []
    for key, value in given.items():
        if (name := _ALIASES.get(key, key)) == "n_constraints":
            raise TypeError("n_constraints follows from scipy's constraints=; leave the option out")
        if name == "n_objectives" and value != 1:
            raise TypeError("scipy's minimize has one objective; for n_objectives, call ours")
        if name in options:
            raise TypeError(f"the option {name} is given twice, under two names")
        if name in _OPTIONS:
            options[name] = bool(value) if key == "disp" else value
        else:
            unknown.append(key)
    if unknown:  # a warning, as scipy may come to pass new arguments to every method
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, optimize.OptimizeWarning, stacklevel=_CALLER)
    return options


def _read_bounds(bounds: Any, n: int) -> Space:
    if bounds is None:
        raise ValueError("this method searches a box: pass bounds=[(low, high), ...]")
    space = Space(bounds)
    if not Conditions(space).plain:
        kinds = "Cases, a Seed, a Fidelity or scatter"
        raise ValueError(f"scipy's minimize has no place for {kinds}; call asktell_de.minimize")
    if len(space.names) == 1:  # scipy lets one pair stand for all variables
        return Space([*space.variables.values()] * n)
    if len(space.names) != n:
        raise ValueError(f"there are {len(space.names)} bounds, but x0 has {n} variables")
    return space


def _inside(x0: Floats, space: Space) -> Floats:
    moved: Floats = np.clip(np.where(space.whole, np.rint(x0), x0), space.low, space.high)
    space.check(moved[None], "x0")
    if (moved != x0).any():
        message = f"x0 is not within the bounds; starting from {moved} instead"
        warnings.warn(message, optimize.OptimizeWarning, stacklevel=_CALLER)
    return moved


class _Watch:
    """Our callback, which comes with each result. scipy's comes once a generation."""

    def __init__(self, callback: Any, tol: float | None, maxiter: int | None) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}")
        self._callback = callback
        self._wants_result = _parameters(callback) == {"intermediate_result"}
        self._tol = tol
        self._maxiter = None if maxiter is None else whole_number("maxiter", maxiter, 1)
        self._generation = 0
        self.reason: str | None = None

    def __call__(self, opt: Optimizer) -> bool:
        if opt.generation > self._generation and (best := opt.best):
            self._generation = opt.generation
            if self._callback is not None and self._halts(opt, best.x, best.fitness):
                self.reason = _HALTED
            elif self._tol is not None and best.feasible and _extent(opt) <= self._tol:
                self.reason = _TOL
            elif self._maxiter is not None and opt.generation >= self._maxiter:
                self.reason = _MAXITER
        return self.reason is not None

    def _halts(self, opt: Optimizer, x: Floats, fun: float) -> bool:
        state = optimize.OptimizeResult(x=x, fun=fun, nfev=opt.n_evaluations, nit=opt.generation)
        try:
            answer = (
                self._callback(intermediate_result=state)
                if self._wants_result
                else self._callback(x)
            )
        except StopIteration:
            return True
        # Only a boolean counts: `lambda x: log.write(...)` returns a number, and means nothing.
        return isinstance(answer, bool | np.bool_) and bool(answer)


def _parameters(callback: Any) -> set[str]:
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):
        import annotationlib

        # By default annotations are evaluated, and one may name what only a type checker imports.
        options["annotation_format"] = annotationlib.Format.STRING
    try:
        return set(inspect.signature(callback, **options).parameters)
    except (TypeError, ValueError):  # None, or a built-in function
        return set()


def _extent(opt: Optimizer) -> float:
    """NaN, and so within no tolerance, while a member has failed."""
    members = np.column_stack([opt.population, opt.fitness])
    return float(np.ptp(members, axis=0).max()) if len(members) > 1 else np.inf


def _to_scipy(result: Result, reason: str | None, slack: Floats) -> optimize.OptimizeResult:
    message, success = result.message, result.success
    if reason in (_TOL, _MAXITER) and result.stop_reason == "callback":
        message = reason if result.feasible else f"{reason}, and no point is feasible"
        success = reason == _TOL and result.optimizer.target is None
        if doubt := doubt_of(result.optimizer):
            message, success = f"{message}, but {doubt}", False
    if errors := [r.error for r in result.records if r.failed and not (r.added or r.infinite)]:
        cause = str(errors[0]).partition("\n")[0]
        message += f"; {len(errors)} of the evaluations failed, the first with {cause}"
    return optimize.OptimizeResult(
        x=result.x,
        fun=result.fun,
        success=success,
        status=0 if success else 99 if reason == _HALTED else 1,  # scipy's code for a callback
        message=message,
        nfev=result.nfev,
        nit=result.nit,
        maxcv=float(np.max(result.constraints + slack, initial=0.0)),
        feasible=result.feasible,
        params=result.params,
        history=result.history,
        **({} if result.terms is None else {"terms": result.terms}),
    )

"""A driver for OpenMDAO."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._core import Floats, Integer, Real, Variable, finite_number, whole_number
from .._drive import minimize
from .._store import Result, RunError

try:
    from openmdao.core import driver
    from openmdao.core.analysis_error import AnalysisError
    from openmdao.utils.om_warnings import DriverWarning, issue_warning
except ModuleNotFoundError as error:
    raise ImportError(
        'this adapter needs OpenMDAO: pip install ".[openmdao]" in a clone of asktell-de'
    ) from error

from ._scipy_limits import Limit

__all__ = ["Driver"]

_NO_BOUND = 1e30  # older models write this for infinity
_NUMBER = (int, float, np.integer, np.floating)
_WHOLE = (int, np.integer)
# These go to `minimize` as they are, which checks them.
_PASSED_ON = {
    "seed": (_WHOLE, "Makes the search repeatable."),
    "radius": (_NUMBER, "How far the first steps go, as a share of each range."),
    "tolerance": (_NUMBER, "Differences below this share of a range are not worth a run."),
    "time_limit": (_NUMBER, "Seconds after which no further run begins."),
    "max_failures": (_WHOLE, "How many failed runs in a row end the search."),
    "checkpoint": ((str, os.PathLike), "A run folder, from which the same script resumes."),
}
_SUPPORTED = ("optimization", "multiple_objectives", "integer_design_vars")
_SUPPORTED_CONSTRAINTS = ("inequality", "equality", "two_sided", "linear")


class Driver(driver.Driver):  # type: ignore[misc]
    """Use as `problem.driver = Driver(max_evaluations=60, seed=1)`. It needs no derivatives.

    The search starts from the model's own values, and leaves the model at the best design. The
    arguments are its `options`. After `run_driver`, `search` is the `asktell_de.Result`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name in (*_SUPPORTED, *(f"{kind}_constraints" for kind in _SUPPORTED_CONSTRAINTS)):
            self.supports[name] = True
        self.supports["distributed_design_vars"] = False
        self.supports._read_only = True
        self.search: Result | None = None
        self._failure = ""  # of the latest run
        self._solved_at: Floats | None = None  # the design that the model holds a solution for

    def _declare_options(self) -> None:
        budget = "Runs of the model in all. Without it, the search goes on until it has converged."
        for name, (types, meaning) in {"max_evaluations": (_WHOLE, budget), **_PASSED_ON}.items():
            self.options.declare(name, None, types=types, allow_none=True, desc=meaning)
        self.options.declare("progress", False, types=bool, desc="Show a bar on stderr.")
        closeness = "How closely an equality must hold, after scaling."
        self.options.declare("catol", 1e-4, types=_NUMBER, lower=0, desc=closeness)

    def _get_name(self) -> str:
        return "AskTellDE"

    def _get_recorder_metadata(self, case_name: str) -> Any:
        metadata = super()._get_recorder_metadata(case_name)
        return metadata | {"success": int(not self._failure), "msg": self._failure}

    def run(self) -> bool:
        """As OpenMDAO has it, the answer is True if the optimization has failed."""
        self.result.reset()
        self.search = self._solved_at = None
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        if not self._designvars:
            raise RuntimeError("there is nothing to vary: call add_design_var on the model")
        if self._problem().comm.size > 1:
            raise RuntimeError("this driver does not run under MPI; start it in one process")

        limits = {name: self._limit(name, meta) for name, meta in self._cons.items()}
        try:
            self.search = search = self._search(list(limits.values()))
            complaint = "" if search.success else search.message
        except RunError as error:
            if error.result is None or isinstance(error, OSError):
                raise  # the run folder is at fault, and not the model
            self.search = search = error.result
            complaint = str(error)
        if search.params:
            doubt = self._return_to(search.x, limits)
            complaint = complaint or doubt
        if complaint:
            issue_warning(complaint, prefix=self.msginfo, category=DriverWarning)
        return bool(complaint)

    def _search(self, limits: list[Limit]) -> Result:
        variables = self._variables()
        start = self._design()
        low, high = np.array([(each.low, each.high) for each in variables.values()]).T
        n_objectives = sum(meta["size"] for meta in self._objs.values())

        def evaluate(params: dict[str, float]) -> Any:
            row = np.array(list(params.values()), dtype=float)
            with _only_analysis_errors_fail():
                self._run_at(row)
                objectives = _joined(self.get_objective_values().values())
                constraints = _joined(limit(row) for limit in limits)
            fitness = objectives if n_objectives > 1 else objectives.item()
            return (fitness, constraints) if len(constraints) else fitness

        budget = self.options["max_evaluations"]
        if budget is not None:  # one run is kept back, to return to the best design
            budget = max(whole_number("max_evaluations", budget, 1) - 1, 1)
        try:
            return minimize(
                evaluate,
                variables,
                x0=np.clip(start, low, high),
                max_evaluations=budget,
                n_objectives=n_objectives,
                n_constraints=sum(len(limit.slack) for limit in limits),
                progress=self.options["progress"],
                **{name: self.options[name] for name in _PASSED_ON},
            )
        except _Fault as fault:
            raise fault.args[0] from None

    # The problem. Designs and constraints are in their declared units, and are not scaled.

    def _variables(self) -> dict[str, Variable]:
        variables: dict[str, Variable] = {}
        for name, values in self._design_values().items():
            lows, highs = _sides(self._designvars[name], np.size(values))
            if not np.isfinite([lows, highs]).all():
                raise ValueError(
                    f"this driver searches a box: give the design variable {name!r} a finite "
                    "lower and upper bound"
                )
            for index, (low, high) in enumerate(zip(lows, highs, strict=True)):
                label = name if len(lows) == 1 else f"{name}[{index}]"
                whole = name in self._designvars_discrete
                try:
                    variables[label] = (
                        Integer(np.ceil(low), np.floor(high)) if whole else Real(low, high)
                    )
                except ValueError as error:
                    raise ValueError(f"the design variable {label!r}: {error}") from None
        return variables

    def _limit(self, name: str, meta: Mapping[str, Any]) -> Limit:
        def values(row: Floats) -> Floats:
            return _joined([self.get_constraint_values(driver_scaling=False)[name]])

        low, high = _sides(meta, meta["size"])
        scaler = 1 if meta["total_scaler"] is None else meta["total_scaler"]
        band = finite_number("catol", self.options["catol"]) / np.abs(scaler)
        return Limit(values, low, high, band, keep_feasible=np.zeros(len(low), dtype=bool))

    def _design_values(self) -> dict[str, Any]:
        values = self.get_design_var_values(driver_scaling=False)
        return {name: values[name] for name in self._designvars}

    def _design(self) -> Floats:
        return _joined(self._design_values().values())

    # Running the model

    def _set_design(self, row: Floats) -> None:
        first = 0
        for name, values in self._design_values().items():
            self._set_design_var(name, row[first : first + np.size(values)])
            first += np.size(values)

    def _run_at(self, row: Floats) -> None:
        """One recorded run. What a failure leaves in the model is undone, since the model's
        solvers would take it as their next guess, and never recover from a NaN."""
        model = self._problem().model
        outputs = model.get_nonlinear_vectors()[1]
        self._set_design(row)
        before = outputs.asarray(copy=True)
        self._solved_at, self._failure = None, ""
        try:
            with driver.RecordingDebugging(self._get_name(), self.iter_count, self):
                self.iter_count += 1
                try:
                    self._run_solve_nonlinear()
                    self._require_finite_responses()
                except AnalysisError as error:
                    self._failure = str(error) or "AnalysisError"
                    raise
        except AnalysisError:
            model._clear_iprint()
            outputs.set_val(before)
            raise
        self._solved_at = row

    def _require_finite_responses(self) -> None:
        responses = self.get_objective_values() | self.get_constraint_values()
        for name, values in responses.items():
            if not np.isfinite(values).all():
                raise AnalysisError(f"{name} is {values}")

    def _return_to(self, row: Floats, limits: Mapping[str, Limit]) -> str:
        """Leaves the model solved at this design. Says what has gone wrong, if anything has."""
        if self._solved_at is None or (self._solved_at != row).any():
            try:
                self._run_at(row)
            except AnalysisError as error:
                return f"the best design failed when run again: {error}"
        for name, limit in limits.items():
            # A solver that starts from another guess ends a little differently.
            if (limit(row) > np.max(limit.catol)).any():
                return f"the best design broke {name} when run again; is the model noisy?"
        return ""


class _Fault(BaseException):
    """Carries an exception past `minimize`, which would take it for a failed run."""


@contextlib.contextmanager
def _only_analysis_errors_fail() -> Iterator[None]:
    """In OpenMDAO any other exception is a fault in the model, and ends the optimization."""
    try:
        yield
    except AnalysisError:
        raise
    except Exception as error:
        raise _Fault(error) from None


def _sides(meta: Mapping[str, Any], size: int) -> tuple[Floats, Floats]:
    """The lower and the upper limit of each element; infinite where there is none."""
    equals = meta.get("equals")
    sides = []
    for key, absent in ("lower", -np.inf), ("upper", np.inf):
        given = meta[key] if equals is None else equals
        side = np.broadcast_to(np.ravel(absent if given is None else given), size).astype(float)
        sides.append(np.where(np.abs(side) >= _NO_BOUND, np.copysign(np.inf, side), side))
    return sides[0], sides[1]


def _joined(arrays: Any) -> Floats:
    return np.concatenate([np.empty(0), *map(np.ravel, arrays)])

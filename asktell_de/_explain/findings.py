"""`explain`: the figures that the results support, and the reason for each one that they do not."""

import contextlib
import functools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import Floats, Internals, Optimizer, one_thread
from .band import band_of
from .evidence import Evidence, Lack, listed
from .explanation import Explanation, no_matrix
from .importance import importance_of
from .lagrangian import Lagrangian
from .precision import correlation_of, precision_of
from .prices import Prices, prices_of
from .probes import further_runs
from .reliability import reliability_prices
from .residuals import is_fit
from .sensitivities import sensitivities_of
from .settings import IMPORTANCE, NOISY_IMPORTANCE

if TYPE_CHECKING:
    from .._store import Result


def explain(run: "Optimizer | Result | str | os.PathLike[str]") -> Explanation:
    """Which variables matter and how, what each constraint costs, and how sure a fit is.

    It takes an `Optimizer`, the result of `minimize` or a run folder, and evaluates nothing.
    """
    if not isinstance(run, str | os.PathLike):
        return explained(run)
    from .._store import read_run  # an optimizer is explained without it

    snapshot = read_run(Path(run))
    return explained(snapshot.result, *texts_of(snapshot.fingerprint))


def texts_of(fingerprint: dict[str, Any]) -> tuple[list[str], list[str]]:
    """A study's constraints and objectives. A run of a Python function has none."""
    study = fingerprint.get("objective")
    study = study if isinstance(study, dict) else {}
    given = (study.get(sense) or [] for sense in ("minimize", "maximize"))
    goals = [text for each in given for text in ([each] if isinstance(each, str) else each)]
    return list(study.get("constraints", ())), goals


def explained(
    run: "Optimizer | Result",
    limits: Sequence[str] = (),
    goals: Sequence[str] = (),
    with_importance: bool = True,
) -> Explanation:
    """`limits` and `goals` are a study's texts, for the notes."""
    return Findings(run, limits, goals, with_importance).explanation


class Findings:
    """An `explanation`, and what follows from the work on it.

    Attributes:
        limits, goals: What the notes call each constraint and objective.
        lack: Where further runs would settle what it withholds.
    """

    def __init__(
        self,
        run: "Optimizer | Result",
        limits: Sequence[str] = (),
        goals: Sequence[str] = (),
        with_importance: bool = True,
        with_slopes: bool = True,
        before: "Findings | None" = None,
    ) -> None:
        """`before` are those whose further runs have just been made."""
        optimizer = getattr(run, "optimizer", run)
        if not isinstance(optimizer, Optimizer):
            raise TypeError(
                f"explain needs a result, an Optimizer or a run folder, not a {type(run).__name__}"
            )
        records = getattr(run, "records", ())
        self._evidence = self._nearby = Evidence(optimizer, records)
        if not self._evidence.designs.exact:
            self._nearby = Evidence(optimizer, records, for_slopes=True)
        self._notes: list[str] = []
        self._root: Floats | None = None
        self.lack = Lack()
        self._is_sampling = before is not None and before.lack.box
        limits, goals = limit_names(limits, optimizer), goal_names(goals, optimizer)
        self.limits, self.goals = limits, goals
        with _calmly():
            shares = [
                self._importance(k, goal) if with_importance else {} for k, goal in enumerate(goals)
            ]
            prices, covariance = self._prices_and_covariance(limits)
            results = [*(goals if goals[1:] else ["fitness"]), *limits]
            slopes = self._slopes(results) if with_slopes else {}
            errors = np.sqrt(covariance.diagonal()).tolist()
            self.explanation = Explanation(
                importance={n: sum(each[n] for each in shares) / len(shares) for n in shares[0]},
                prices=prices,
                errors=dict(zip(self._evidence.history.names, errors, strict=False)),
                notes=self._notes,
                importance_by_objective=shares,
                sensitivities=slopes,
                covariance=covariance,
                correlation=correlation_of(covariance),
            )

    def further_runs(self, most: int, tried: Sequence[Floats] = ()) -> Floats:
        """At most so many rows to run next, without those `tried`; none if no run would help."""
        return further_runs(self._evidence, self.lack, most, np.array(tried))

    def band(self, position: int, curve_of: Callable[[int], Floats | None]) -> Floats | None:
        """For a fit, the standard errors along a curve of the run at this position of the history.
        `curve_of` gives that curve for any position."""
        if self._root is None:
            return None
        with _calmly():
            return band_of(self._evidence, self._root, position, curve_of)

    @functools.cached_property
    def _model(self) -> Lagrangian | None:
        evidence = self._nearby
        has_one = evidence.smooth and evidence.optimizer.n_objectives == 1
        return Lagrangian(evidence) if has_one else None

    def _importance(self, objective: int, goal: str) -> dict[str, float]:
        evidence = self._evidence
        designs, names = evidence.designs, evidence.history.names
        values = evidence.objectives[:, objective]
        known = np.isfinite(values)
        settings = NOISY_IMPORTANCE if designs.replicates else IMPORTANCE
        shares, note, barely = importance_of(
            evidence.axes, evidence.points[known], values[known], settings
        )
        if shares is not None and (failed := np.count_nonzero(designs.failed)):
            what = (
                "designs failed in a case"
                if designs.conditions.case_names
                else "evaluations failed"
            )
            note += f"; it also spans the places where {failed:,} {what}"
        if lacking := np.count_nonzero(designs.partial & ~known) * designs.has_values:
            note += (
                f"; {lacking:,} of the {len(known):,} designs were not run in every case, so their "
                "fitness is not known"
            )
        if shares is not None and designs.conditions.scatter:
            note += "; it is that of designs as drawn"
        if shares is None and designs.conditions.level_name:
            note += "; only the last level counts"
        if "not enough data" in note:
            where = ", in every case," if lacking else ""
            note += f"; results at random points of the box{where} would help"
        # Of many looks at a growing sample, the first that passes has often been lucky.
        if "not enough data" in note or (self._is_sampling and barely):
            self.lack |= Lack(box=True)
        subject = f"Importance for {goal}" if evidence.optimizer.n_objectives > 1 else "Importance"
        self._notes.append(f"{subject}: {note}.")
        if shares is None:
            return dict.fromkeys(names, math.nan)
        free = zip((axis.name for axis in evidence.axes), shares.tolist(), strict=True)
        return dict.fromkeys(names, 0.0) | dict(free)

    def _prices_and_covariance(self, limits: Sequence[str]) -> tuple[list[float], Floats]:
        evidence, notes = self._nearby, self._notes
        optimizer, unknown = evidence.optimizer, [math.nan] * len(limits)
        if optimizer.n_objectives > 1:
            if limits:
                notes.append("Prices: several objectives have no one best fitness to improve.")
            return unknown, no_matrix()
        best = optimizer.best
        designs, inside = evidence.designs, Internals(optimizer)
        if best is None or designs.replicates or not designs.has_values:
            fit = optimizer.combine == "sum_squares" and not optimizer.maximize
        else:
            fit = is_fit(evidence)
        count = len(evidence.history.names) if fit else 0
        no_covariance = np.full((count, count), np.nan)
        if (
            inside.conditions.scatter
            and best
            and best.feasible
            and (limits or inside.aids().get("anchor"))
        ):
            values, more = reliability_prices(optimizer, limits)
            notes += more + ["Standard errors: none is given under scatter."] * fit
            return values, no_covariance
        if cause := self._why_none_at_the_best():
            asked = ("prices", limits), ("standard errors", fit)
            if wanted := [name for name, is_asked in asked if is_asked]:
                notes.append(f"{' and '.join(wanted).capitalize()}: {cause}.")
            return unknown, no_covariance
        if not limits and not fit:
            return [], no_matrix()

        first = designs.runs.x[:20]
        is_limited = limits or inside.aids().get("rules")
        prices = prices_of(evidence, self._model if is_limited else None, limits)
        if np.isnan(prices.values).any():
            prices = _with_steps_held(evidence, prices, limits)
        notes += prices.notes
        self.lack |= prices.lack
        if inside.aids().get("rules") and not inside.rule_margins(first).any():
            notes.append(
                "The run's rules are code, which is not stored: the figures do not know them."
            )
        if fit and designs.replicates:
            notes.append(
                "No standard errors: with a seed, the residuals have the solver's noise too."
            )
        if not fit or designs.replicates:
            return prices.values.tolist(), no_covariance
        precision = precision_of(evidence, prices.binding)
        notes += precision.notes
        self.lack |= precision.lack
        self._root = precision.root
        return prices.values.tolist(), precision.covariance

    def _why_none_at_the_best(self) -> str | None:
        """Why there can be neither prices nor standard errors."""
        optimizer = self._evidence.optimizer
        best, inside = optimizer.best, Internals(optimizer)
        if best is None or not best.feasible:
            cause = "no result is feasible" if best else "no evaluation has succeeded"
            return f"not enough data: {inside.missing_evidence() or cause}"
        if inside.conditions.scatter or best.reliability is not None:
            return "the reliability holds the design away from its limits, so none is given"
        return None

    def _slopes(self, results: list[str]) -> dict[str, dict[str, float]]:
        evidence = self._nearby
        if evidence.optimizer.best is None or not evidence.designs.complete[evidence.best]:
            cause = (
                Internals(evidence.optimizer).missing_evidence() or "no evaluation has succeeded"
            )
            self._notes.append(f"Slopes: not enough data: {cause}.")
            return {result: dict.fromkeys(evidence.history.names, math.nan) for result in results}
        found = sensitivities_of(evidence, self._model, results)
        self._notes += found.notes
        self.lack |= found.lack
        return found.slopes


@contextlib.contextmanager
def _calmly() -> Iterator[None]:
    """Whatever overflows ends as NaN, which no test of a figure's sureness lets pass."""
    with one_thread(), np.errstate(all="ignore"):
        yield


def _with_steps_held(evidence: Evidence, prices: Prices, limits: Sequence[str]) -> Prices:
    """The best design on a grid need not be near the best between its lines. So these are the
    prices with the stepped variables held, if more of them are then known."""
    if not (fine := [axis.name for axis in evidence.smooth if axis.levels]):
        return prices
    coarse = Evidence(evidence.optimizer, fine=math.inf, for_slopes=True)
    held = prices_of(coarse, Lagrangian(coarse) if coarse.smooth else None, limits)
    if (held.values > 0).any() and np.isnan(held.values).sum() < np.isnan(prices.values).sum():
        notes = [*held.notes, f"For the prices, the value of {listed(fine)} is held."]
        return Prices(held.values, notes, prices.binding, held.lack)
    return prices


def goal_names(goals: Sequence[str], optimizer: Optimizer) -> list[str]:
    count = optimizer.n_objectives
    return list(goals) if len(goals) == count else [f"objective {k + 1}" for k in range(count)]


def limit_names(limits: Sequence[str], optimizer: Optimizer) -> list[str]:
    if len(limits) == optimizer.n_constraints:
        return [" ".join(text.split()) for text in limits]
    return [f"constraint {j + 1}" for j in range(optimizer.n_constraints)]

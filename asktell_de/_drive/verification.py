"""What the runs of a verification say of an answer: estimates, their errors, and a verdict."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._core import Floats, Internals, Optimizer, distributions, public
from .._store import Record, Series, as_lists
from .tally import Tally
from .trial_counts import CONFIDENCE, Verdict, of_reliability

# Two runs of one row that differ by less than this share agree: a parallel solver may add up its
# numbers in another order each time.
SAME = 1e-9
_SURPRISE = 3.0  # standard errors, which chance exceeds once in 370 times


@public
@attrs.frozen(eq=False, repr=False)
class Verification:
    """An answer, run again. A *trial* is one fresh seed or build, in every case.

    Attributes:
        params: The design.
        count: How many trials there were. With neither seeds nor scatter, that is 1.
        holds: Whether the answer holds, with 95% confidence; None if the runs cannot tell.
        message: The same in words.
        fitness, constraints: Over cases, as in `Best`, the means of the runs that succeeded.
        error, constraint_errors: Their standard errors. They are 0 with neither seeds nor scatter,
            and NaN where fewer than two runs have succeeded.
        fitness_interval: The 95% interval of the mean fitness, by Student's t; or None.
        reliability: The share of the trials that `passed`. It is None unless the problem asks for
            one, as with scatter it always does.
        interval: The 95% interval of the reliability, by Clopper and Pearson; None with it.
        passed, violated, failed, against_rules: How many trials met every limit, broke one, had a
            run that failed, or were not run since their build breaks a rule. They sum to `count`.
        violations: For each constraint, how many trials broke it.
        same: With neither seeds nor scatter, whether the runs gave what they gave before. It is
            None otherwise, or if the design had no run on the last level.
        cases: For each case, its `params`, `fitness`, `error` and `constraints`.
        records: The runs, trial by trial.
        pooled: The same for these trials and those of the design's earlier verifications in its
            run folder. It is None if there are none, or with neither seeds nor scatter.
    """

    params: dict[str, Any]
    count: int
    holds: bool | None
    message: str
    fitness: Any
    error: Any
    fitness_interval: list[float] | None
    constraints: Floats
    constraint_errors: Floats
    reliability: float | None
    interval: list[float] | None
    passed: int
    violated: int
    failed: int
    against_rules: int
    violations: list[int]
    same: bool | None
    cases: list[dict[str, Any]]
    records: tuple[Record, ...]
    pooled: "Verification | None" = None

    def __repr__(self) -> str:
        shown = ["message", "holds", "params", "count", "fitness", "error", "failed"]
        shown += [name for name in ("reliability", "interval") if getattr(self, name) is not None]
        lines = [f"{name:>11}: {getattr(self, name)}" for name in shown]
        lines += [f"     pooled: {self.pooled.message}"] if self.pooled else []
        return "\n".join(lines)


def refutation_by(found: Verification) -> str | None:
    whole = found.pooled or found
    return f"by verify, {whole.message}" if whole.holds is False else None


def data_of(found: Verification) -> dict[str, Any]:
    """As JSON data, without the records."""
    fields = attrs.asdict(found, recurse=False, filter=lambda field, _: field.name != "records")
    data: dict[str, Any] = as_lists(fields | {"pooled": found.pooled and data_of(found.pooled)})
    return data


class _Means(NamedTuple):
    value: Floats
    error: Floats
    n: Floats  # how many numbers are behind each


def verification_of(
    optimizer: Optimizer, made: Sequence[Series], known: Sequence[Record]
) -> Verification:
    """For the last of one design's series from `fresh_runs`. `known` are the run's records."""
    conditions, last = Internals(optimizer).conditions, _weighed(optimizer, made[-1:], known)
    if len(made) > 1 and (conditions.seeded or conditions.scatter):
        return attrs.evolve(last, pooled=_weighed(optimizer, made, known))
    return last


def _weighed(optimizer: Optimizer, made: Sequence[Series], known: Sequence[Record]) -> Verification:
    """The trials of all these series are independent, so they count as one sample."""
    records = [record for series in made for record in series.results(known)]
    notes, count = made[-1].notes, sum(series.notes["count"] for series in made)
    tally = Tally(optimizer, records)
    conditions = tally.conditions
    is_random = bool(conditions.seeded or conditions.scatter)
    by_case, limits_by_case = _means(tally.fitness, is_random), _means(tally.constraints, is_random)
    fitness = _over_cases(tally, by_case, is_random)
    limits = _worst(limits_by_case, 1.0)
    passed, complete = int(tally.within_limits.sum()), int(tally.complete.sum())

    wanted, same = optimizer.reliability, None
    if wanted:
        trials = "seeds" if conditions.seeded else "builds"
        verdict = of_reliability(passed, count, wanted, notes.get("reliability"), trials)
    elif is_random:
        verdict = _of_means(tally, limits_by_case)
    else:
        same = _is_same(tally, notes["before"], notes["sizes"])
        verdict = _of_repeat(tally, same)
    message = f"{_OPENINGS[verdict.holds]}: {verdict.reason}"
    if is_random:
        message += _surprise(fitness, notes["fitness"], notes["error"])

    def shown(objectives: Floats) -> Any:
        return objectives if len(objectives) > 1 else objectives.item()

    return Verification(
        params=conditions.design.params(np.array(notes["design"])),
        count=count,
        holds=verdict.holds,
        message=message,
        fitness=shown(fitness.value),
        error=shown(fitness.error),
        fitness_interval=_interval(fitness) if is_random else None,
        constraints=limits.value,
        constraint_errors=limits.error,
        reliability=passed / count if wanted else None,
        interval=[*distributions.share_interval(passed, count, CONFIDENCE)] if wanted else None,
        passed=passed,
        violated=complete - passed,
        failed=len(tally.lines) - complete,
        against_rules=count - len(tally.lines),
        violations=(tally.constraints > 0).any(axis=1).sum(axis=0).tolist(),
        same=same,
        cases=[
            {
                "params": conditions.params(case),
                "fitness": shown(by_case.value[case]),
                "error": shown(by_case.error[case]),
                "constraints": limits_by_case.value[case],
            }
            for case in range(conditions.n_cases if conditions.case_names else 0)
        ],
        records=tuple(record for record in records if record),
    )


# Estimates.


def _means(values: Floats, is_random: bool) -> _Means:
    """Along the first axis, of the values that are not NaN: error = s / √n."""
    count = (~np.isnan(values)).sum(axis=0).astype(float)
    with np.errstate(all="ignore"):
        mean = np.nansum(values, axis=0) / count
        least = np.fmin.reduce(values, axis=0, initial=np.inf)
        is_constant = least == np.fmax.reduce(values, axis=0, initial=-np.inf)
        mean = np.where(is_constant, least, mean)  # or rounding would give it an error
        variance = np.nansum((values - mean) ** 2, axis=0) / np.maximum(count - 1, 0)
        return _Means(mean, np.sqrt(variance / count) if is_random else abs(mean) * 0.0, count)


def _worst(by_case: _Means, signs: Floats | float) -> _Means:
    """For each column, the case with the worst mean. One without any success is the worst."""
    cases = (by_case.value * signs).argmax(axis=0)
    return _Means(*(part[cases, np.arange(len(cases))] for part in by_case))


def _over_cases(tally: Tally, by_case: _Means, is_random: bool) -> _Means:
    if tally.goal.over_cases == "worst":
        return _worst(by_case, tally.goal.signs)
    # The cases of a trial share their seed or build, so their errors are not independent.
    paired = _means(tally.overall, is_random)
    return _Means(tally.goal.of_cases(by_case.value), paired.error, paired.n)


def _interval(fitness: _Means) -> list[float] | None:
    value, error, count = (float(part[0]) for part in fitness)
    if count < 2:
        return None
    reach = error * distributions.student_quantile((1 + CONFIDENCE) / 2, count - 1)
    return [value - reach, value + reach]


# Verdicts. Each bound is one-sided, like the search's own for `feasible`.

_OPENINGS = {
    True: "the answer holds",
    False: "the answer does not hold",
    None: "these runs cannot tell whether the answer holds",
}


def _of_means(tally: Tally, limits: _Means) -> Verdict:
    """Without a reliability, each limit applies to its mean in each case."""
    successes, count = tally.sound.sum(axis=0), len(tally.lines)
    if not successes.all():
        return Verdict(False, f"every run{_in_case(tally, int(successes.argmin()))} failed")
    failed = f", and {n:,} of them failed" if (n := int((~tally.complete).sum())) else ""
    seeds = f"{count:,} fresh seed{'s' * (count > 1)}"
    if not limits.value.size:
        return Verdict(True, f"it has no limits; it was run on {seeds}{failed}")
    if (freedom := int(successes.min()) - 1) < 1:
        return Verdict(None, "one run says nothing of the noise, so raise the count")
    # All limits must hold, but any one may look broken by chance, so those share the risk.
    broken_beyond = distributions.student_quantile(
        1 - (1 - CONFIDENCE) / limits.value.size, freedom
    )
    met_beyond = distributions.student_quantile(CONFIDENCE, freedom)
    for holds, doubtful, how in (
        (False, limits.value - broken_beyond * limits.error > 0, "is above its limit"),
        (None, limits.value + met_beyond * limits.error > 0, "is within chance of its limit"),
    ):
        if doubtful.any():
            case, limit = np.argwhere(doubtful)[0].tolist()
            which = f"the mean of constraint {limit + 1}{_in_case(tally, case)}"
            return Verdict(holds, f"{which} {how}, on {seeds}{failed}")
    return Verdict(True, f"the mean of every limit is met, on {seeds}{failed}")


def _is_same(tally: Tally, before: list[list[float | None]], sizes: list[float]) -> bool | None:
    """`before` has the objectives and constraints of each case; None where it had no success.

    A limit that binds is the small difference of large numbers, so its usual size gives the scale.
    """
    now, then = np.hstack([tally.fitness[0], tally.constraints[0]]), np.array(before, dtype=float)
    agrees = (np.abs(now - then) <= SAME * np.maximum(np.abs(then), sizes)) | np.isnan(then)
    return None if np.isnan(then).all() else bool(agrees.all())


def _of_repeat(tally: Tally, same: bool | None) -> Verdict:
    again = {
        True: "it gave the same results again",
        False: "it gave other results than before; if the solver is noisy, declare a seed",
        None: "it had not been run on the last level before",
    }[same]
    if not tally.complete[0]:
        return Verdict(False, f"its run{_in_case(tally, int(tally.sound[0].argmin()))} failed")
    if not tally.within_limits[0]:
        case, limit = np.argwhere(tally.constraints[0] > 0)[0].tolist()
        return Verdict(False, f"it breaks constraint {limit + 1}{_in_case(tally, case)}; {again}")
    return Verdict(None if same is False else True, again)


def _surprise(fitness: _Means, claimed: float, claimed_error: float | None) -> str:
    """Words on a fitness that differs from the search's by more than both their errors allow."""
    value, error, count = (float(part[0]) for part in fitness)
    if count < 2:
        return ""
    beyond = distributions.student_quantile(float(distributions.normal_cdf(_SURPRISE)), count - 1)
    slack = beyond * np.hypot(error, claimed_error or 0.0) + SAME * abs(value)
    if abs(value - claimed) <= slack:
        return ""
    return f"; its fitness is {value:.6g}, and not the {claimed:.6g} that was reported"


def _in_case(tally: Tally, case: int) -> str:
    return f" with {tally.conditions.label(case)}" if tally.conditions.case_names else ""

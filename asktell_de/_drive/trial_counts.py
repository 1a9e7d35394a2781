"""How many trials it takes to show a reliability, and what a count of them says."""

import math
from statistics import NormalDist
from typing import NamedTuple

from .._core import Internals, Optimizer, distributions
from .side_runs import MAX_SIDE_RUNS

CONFIDENCE = 0.95
USUAL_COUNT = 100
MOST_UNASKED = 3000  # trials, which are enough for 99.9%; more are for the user to decide on
_POWER = 0.8  # the chance that a count which is advised gives the proof


class Verdict(NamedTuple):
    holds: bool | None
    reason: str


def default_count(optimizer: Optimizer) -> int:
    """Enough to show the reliability if no trial fails, unless that is too many."""
    if not (wanted := optimizer.reliability):
        return USUAL_COUNT
    needed = distributions.clean_trials(wanted, CONFIDENCE)
    most = min(MOST_UNASKED, MAX_SIDE_RUNS // Internals(optimizer).conditions.n_cases)
    return needed if USUAL_COUNT < needed <= most else USUAL_COUNT


def too_few(optimizer: Optimizer, count: int) -> str | None:
    """A warning, if so many trials cannot show that the answer holds, whatever their results."""
    opening = f"a count of {count:,} cannot show that the answer holds"
    if wanted := optimizer.reliability:
        if count < (needed := distributions.clean_trials(wanted, CONFIDENCE)):
            return f"{opening}: a reliability of {percent(wanted)} takes at least {needed:,}"
    elif count == 1 and optimizer.n_constraints and Internals(optimizer).conditions.seeded:
        return f"{opening}: one run says nothing of the noise"
    return None


def of_reliability(
    passed: int, count: int, wanted: float, reported: float | None, trials: str
) -> Verdict:
    """`reported` is the answer's own figure. Each bound is one-sided, like the search's."""
    found = f"{passed:,} of {count:,} {trials} met every limit, and {percent(wanted)} must"
    if distributions.least_share(passed, count, CONFIDENCE) >= wanted:
        return Verdict(True, found)
    if 1 - distributions.least_share(count - passed, count, CONFIDENCE) < wanted:
        return Verdict(False, found)

    parts, likely = [found], passed / count
    if reported is not None:
        low, high = distributions.share_interval(passed, count, CONFIDENCE)
        how = "is less than" if reported > high else "is more than"
        if low <= reported <= high:
            how, likely = "agrees with", reported
        parts.append(f"that {how} the {percent(reported, 4)} that the answer reports")
    if count < (least := distributions.clean_trials(wanted, CONFIDENCE)):
        parts.append(f"no proof is possible without a count of at least {least:,}")
    margin = "a design with more margin, from a search for a higher reliability"
    if likely <= wanted:
        parts.append(f"a proof by counting takes {margin}")
    elif (needed := _count_to_prove(wanted, likely)) > max(count, least):
        parts.append(f"a proof by counting takes about {needed:,} {trials}, or {margin}")
    elif count >= least:
        parts.append(f"a proof by counting takes more {trials}, or {margin}")
    return Verdict(None, "; ".join(parts))


def _count_to_prove(wanted: float, true: float) -> int:
    """The sample size of a one-sided test of a proportion, to two digits.

    √n = (z(confidence) √(p₀ q₀) + z(power) √(p₁ q₁)) / (p₁ - p₀)
    """
    z = NormalDist().inv_cdf
    reach = z(CONFIDENCE) * math.sqrt(wanted * (1 - wanted))
    reach += z(_POWER) * math.sqrt(true * (1 - true))
    return int(float(f"{(reach / (true - wanted)) ** 2:.2g}"))


def percent(share: float, digits: int = 3) -> str:
    """With the further digits that tell 99.99% from all."""
    if share < 1:
        digits += max(0, int(-math.log10(1 - share)) - 1)
    return f"{100 * share:.{digits}g}%"

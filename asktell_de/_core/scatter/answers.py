"""From the estimates to what users are told. `runs` has a design's run in each case, or -1."""

import numpy as np

from ..basics.types import Ints
from ..designs.plan import Answer
from ..numerics.distributions import clean_trials
from .estimate import Estimate, percent
from .ledger import Ledger
from .settings import SCATTER


def _cost(ledger: Ledger, estimate: Estimate) -> float:
    signs = ledger.goal.signs
    return float((ledger.goal.of_cases(estimate.means[:, :1] * signs) * signs)[0])


def _shortfall(ledger: Ledger, estimate: Estimate) -> float:
    return max(1 - ledger.alpha - estimate.reliability, 0)


def best(ledger: Ledger, estimates: dict[int, Estimate]) -> int:
    """The best that is proven; else the best that seems reliable enough; else the most reliable."""
    standings = (
        (not each.feasible, _shortfall(ledger, each), _cost(ledger, each), design)
        for design, each in estimates.items()
    )
    return min(standings)[-1]


def cost_to_beat(ledger: Ledger, estimates: dict[int, Estimate]) -> float:
    reliable = (each for each in estimates.values() if not _shortfall(ledger, each))
    return min((_cost(ledger, each) for each in reliable), default=np.inf)


def governing(ledger: Ledger, estimate: Estimate, runs: Ints) -> Ints:
    cases = np.flatnonzero(runs >= 0)
    varies = np.ptp(ledger.values(runs[cases]), axis=0) > 0
    return np.where(varies, cases[estimate.means[cases].argmax(axis=0)], -1)


def as_answer(ledger: Ledger, estimate: Estimate, runs: Ints) -> Answer:
    goal, cases = ledger.goal, np.flatnonzero(runs >= 0)
    means, errors = estimate.means[cases], estimate.errors[cases]
    worst, limits = means.argmax(axis=0), np.arange(1, means.shape[1])
    error = errors[worst[0], 0]
    if goal.over_cases != "worst":  # the cases' models may err alike
        error = errors[:, 0].sum() / (len(cases) if goal.over_cases == "mean" else 1)
    case = next((case for case in governing(ledger, estimate, runs) if case >= 0), cases[0])
    return Answer(
        run=int(runs[case]),
        fitness=goal.of_cases(means[:, :1] * goal.signs),
        constraints=means[worst[1:], limits],
        feasible=estimate.feasible,
        errors=np.array([error]),
        constraint_errors=errors[worst[1:], limits],
        reliability=estimate.reliability,
    )


def lack(ledger: Ledger, estimate: Estimate) -> str | None:
    """In words, for the message."""
    if estimate.feasible:
        return None
    if not estimate.doubt:
        return f"the best design is not shown to be reliable: {estimate.lack}"
    reliability = 1 - ledger.alpha
    runs = clean_trials(reliability, SCATTER.evidence.confidence) * ledger.n_cases
    return (
        f"the model of the best design cannot be trusted, since {estimate.doubt}; without one, "
        f"showing a reliability of {percent(reliability)} takes at least {runs:,} more runs"
    )

"""One step on the model, with what it gains and what the model's errors cost.

Both are measured in the *worth* of a deviate: what the cost would rise by if every limit had to
hold for one standard deviation more, or else the cost's own spread. So no unit or offset matters.
"""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..basics.types import Floats
from ..variation.sampling import repaired
from .model import key_of
from .output import Output
from .settings import SCATTER
from .step import Solution, best_step
from .subproblem import Subproblem
from .tails import Limit, Tails

# Early steps have small margins, since runs will yet remove the errors. A final one has whole
# margins, and allows for the error of the integration. One that is only for an explanation has
# none, and takes stock values for reals.
Care: TypeAlias = Literal["none", "early", "whole", "final"]


class Move(NamedTuple):
    design: Floats
    step: Floats
    reliable: bool  # whether the model finds the design reliable enough
    needed: bool  # whether it does not find so of the one before
    cost: float
    prices: Floats  # for each constraint, the cost of raising it by 1
    gain: float
    error: float
    added_error: float  # by the step, in the limits
    binding: list[Limit]  # those whose errors cost most come first
    vague: list[Limit]  # those of them that another run would serve
    vague_costs: list[Output]  # likewise, of the cases that count
    busy: list[str]  # the keys of the outputs that hold the design


def best_move(tails: Tails, radii: Floats, care: Care, rng: np.random.Generator) -> Move:
    """To the best design within `radii`, of which at most the tails' share alpha fails."""
    evidence, alpha = SCATTER.evidence, tails.alpha
    margins = evidence.caution * np.array([limit.margin for limit in tails.limits])
    if care == "none":
        margins = np.zeros(len(margins))
    elif care == "early":
        margins = np.minimum(
            margins, [evidence.early_margin * each.spread for each in tails.limits]
        )
    slack = 2 * evidence.slack  # about what the final one will be
    if care == "final":
        slack = evidence.slack + min(evidence.errors * tails.sampling_error(), evidence.most_slack)
    problem = Subproblem(tails, margins, alpha * (1 - slack))
    move = _appraised(problem, best_step(problem, radii, rng, care != "none"), margins, rng)

    # The model is boldest where it knows least.
    settings, length = SCATTER.step, np.abs(move.step).max(initial=0)
    justified = settings.errors_per_gain * move.gain + settings.harmless_error
    if care in ("early", "whole") and length > 1 and move.added_error > justified:
        shorter = np.minimum(radii, settings.retry * length)
        move = _appraised(problem, best_step(problem, shorter, rng), margins, rng)
    return move


def _design_at(problem: Subproblem, step: Floats, rng: np.random.Generator) -> Floats:
    ledger, designs = problem.around.ledger, problem.designs_at(step[None])
    if not np.isfinite(designs).all():
        raise FloatingPointError("the model has broken down")
    if not ledger.keep_the_rules(designs)[0]:
        inside = repaired(ledger.designs, ledger.space.to_unit(designs), rng)
        designs = ledger.space.from_unit(inside)
    return np.asarray(designs[0])


def _appraised(
    problem: Subproblem, solution: Solution, margins: Floats, rng: np.random.Generator
) -> Move:
    (point, prices), limits, costs = solution, problem.tails.limits, problem.tails.model.costs
    if len(prices.costs) > 1:  # only the worst cases count
        costs = [costs[case] for case in np.flatnonzero(prices.costs >= 0.01 * prices.costs.max())]
    builds, spreads = problem.plain_builds(point.step), np.array([each.spread for each in limits])
    of_limits = prices.exponents / problem.lengths  # the cost of raising each by 1
    worth = max(
        float(of_limits @ spreads),
        *(float(cost.values(builds).max(axis=1).std()) for cost in costs),
        0.01 * float(np.linalg.norm(point.costs.slopes, axis=1).max()),
        1e-300,
    )
    penalty = prices.exponents.sum()
    before, after = (each.cost + penalty * max(each.risk, 0) for each in (problem.start, point))

    # A limit binds if it would take a fair share of the failures, with its margin after the step.
    errors = problem.margins_at(point.step)
    exponents = point.exponents.values + (errors - margins) / problem.lengths
    binding = np.flatnonzero(exponents > math.log(SCATTER.evidence.matters))
    binding = binding[np.lexsort((-(errors / spreads)[binding], -(of_limits * errors)[binding]))]
    of_means = [SCATTER.evidence.errors * cost.error_of_mean(builds) / worth for cost in costs]
    small = SCATTER.refinement.small_error / 2
    holding = [*(limits[place].output for place in binding), *costs]
    n_constraints = problem.around.ledger.goal.n_constraints
    by_constraint = np.zeros(n_constraints + 1)  # the last is for the limits that are none
    for place in binding:
        by_constraint[max(limits[place].output.number - 1, -1)] += of_limits[place]
    return Move(
        design=_design_at(problem, point.step, rng),
        step=point.step,
        reliable=point.risk < SCATTER.evidence.slack,
        needed=problem.start.risk > SCATTER.evidence.slack / 2,
        cost=point.cost,
        prices=by_constraint[:n_constraints],
        gain=abs(before - after) / worth,
        error=float(of_limits @ errors) / worth + max(of_means),
        added_error=float(of_limits @ (errors - [each.margin for each in limits])) / worth,
        binding=[limits[place] for place in binding],
        vague=[limits[place] for place in binding if errors[place] > small * spreads[place]],
        vague_costs=[cost for cost, error in zip(costs, of_means, strict=True) if error > small],
        busy=[key_of(output.case, output.number) for output in holding],
    )

"""One step on the model, with what it gains and what the model's errors cost.

Both are measured in the *worth* of a deviate: what the cost would rise by if every limit had to
hold for one standard deviation more, or else the cost's own spread. So no unit or offset matters.
"""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..basics.types import Floats
from ..variation.sampling import repaired
from .model import BuildModel, Output, key_of
from .settings import SCATTER
from .step import Solution, best_step
from .subproblem import Subproblem
from .tails import Limit, Tails

# Early steps have small margins, since runs will yet remove the errors. A final one has whole
# margins, and is from many builds.
Care: TypeAlias = Literal["early", "whole", "final"]


class Move(NamedTuple):
    design: Floats
    step: Floats
    reliable: bool  # whether the model finds the design reliable enough
    gain: float
    error: float
    binding: list[Limit]  # those whose errors cost most come first
    vague: list[Limit]  # those of them that another run would serve
    vague_costs: list[Output]  # likewise, of the cases that count
    busy: list[str]  # the keys of the outputs that hold the design


def best_move(
    model: BuildModel, radii: Floats, alpha: float, care: Care, rng: np.random.Generator
) -> Move:
    """To the best design within `radii` of which at most the share `alpha` fails."""
    evidence, ledger = SCATTER.evidence, model.around.ledger
    tails = Tails(model, SCATTER.tails.fine if care == "final" else SCATTER.tails.coarse, alpha)
    margins = evidence.caution * np.array([limit.margin for limit in tails.limits])
    if care == "early":
        margins = np.minimum(
            margins, [evidence.early_margin * each.spread for each in tails.limits]
        )
    slack = evidence.slack + min(evidence.errors * tails.sampling_error(), evidence.most_slack)
    problem = Subproblem(tails, margins, alpha * (1 - slack))
    solution = best_step(problem, radii, rng)

    [design] = problem.designs_at(solution.point.step[None])
    if not np.isfinite(design).all():
        raise FloatingPointError("the model has broken down")
    if not ledger.keep_the_rules(design[None])[0]:
        inside = repaired(ledger.designs, ledger.space.to_unit(design[None]), rng)
        [design] = ledger.space.from_unit(inside)
    return _appraised(design, problem, solution, margins)


def _appraised(design: Floats, problem: Subproblem, solution: Solution, margins: Floats) -> Move:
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
    return Move(
        design=design,
        step=point.step,
        reliable=point.risk < SCATTER.evidence.slack,
        gain=abs(before - after) / worth,
        error=float(of_limits @ errors) / worth + max(of_means),
        binding=[limits[place] for place in binding],
        vague=[limits[place] for place in binding if errors[place] > small * spreads[place]],
        vague_costs=[cost for cost, error in zip(costs, of_means, strict=True) if error > small],
        busy=[key_of(output.case, output.number) for output in holding],
    )

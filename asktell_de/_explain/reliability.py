"""Under scatter: what a step in reliability costs, and what each limit does."""

import math
from collections.abc import Sequence

import numpy as np

from .._core import Internals, Optimizer

HEADING = "Reliability: "
_STEPS = (0.5, 0.1, 2.0)  # factors on the share of builds that may fail


def reliability_prices(
    optimizer: Optimizer, limits: Sequence[str]
) -> tuple[list[float], list[str]]:
    """The price of each limit of a feasible answer, and notes. They are from the model on which
    the search chose that answer."""
    inside, asked = Internals(optimizer), optimizer.reliability
    unknown, analysis = [math.nan] * len(limits), inside.scatter_analysis()
    if analysis is None or asked is None or analysis.doubt:
        return unknown, ["Prices: the answer's model cannot be trusted, so none is given."]
    if (prices := analysis.prices()) is None:
        return unknown, ["Prices: not enough data: too few builds of the answer have been run."]

    others = [1 - factor * (1 - asked) for factor in _STEPS]
    steps = [_step(other, analysis.rise(other)) for other in others if other >= 0.5]
    notes = [f"{HEADING}in place of {_percent(asked)}, {'; '.join(steps)}."]

    prices[list(inside.rule_columns)] = np.nan
    if inside.conditions.design.levels[inside.conditions.design.ordered].any():
        notes.append("For the prices and the reliability, stock values are taken for reals.")
    if inside.rule_columns:
        notes.append("Prices: under scatter, those of rules are not given.")
    return prices.tolist(), notes


def _step(reliability: float, rise: float | None) -> str:
    if rise is None:
        return f"the runs show no design for {_percent(reliability)}"
    if abs(rise) < 1e-300:
        return f"{_percent(reliability)} leaves the fitness as it is"
    verb = "worsens" if rise > 0 else "improves"
    return f"{_percent(reliability)} {verb} the fitness by about {abs(rise):.2g}"


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"

"""What `asktell-de check` says of the variables, whichever runs it makes."""

from ..._core import deviation_of
from ..._study.mistakes import listing
from ..._study.study import Study
from ..._study.unused import only_in_objective
from ..console import table
from .check_point import Params


def blocks(study: Study, params: Params) -> list[list[str]]:
    return [_scatter(study, params), _not_for_solver(study)]


def _scatter(study: Study, params: Params) -> list[str]:
    """Each as an amount and as a share, so that one which was meant as the other stands out."""
    rows = []
    for name, variable in study.variables.items():
        if deviation := deviation_of(variable):
            size = abs(params[name])
            amount = deviation.amount * (size if deviation.relative else 1)
            key = "plus_minus" if deviation.uniform else "sigma"
            share = f"{100 * amount / size:,.6g}% of {params[name]:.6g}" if size else "around 0"
            rows.append([name, key, f"{amount:.4g}", share])
    return ["Scatter", *table(rows)] if rows else []


def _not_for_solver(study: Study) -> list[str]:
    if not (names := only_in_objective(study)):
        return []
    return [
        "Only in the objective or the limits, and never given to the solver",
        f"  {listing(names)}",
    ]

"""`asktell-de check --all-levels`: one design on every level, with their errors and their times."""

import itertools
from collections.abc import Iterator, Sequence

from ..._core import Fidelity
from ..._study.study import Study
from ..console import table
from .check_point import Params
from .check_runs import Findings, Made, Runner, data_of, difference, label, result_rows, values_of

_LEAST_SAVING = 2.0  # a level that is not so many times cheaper than the next seldom pays


def findings(study: Study, runner: Runner, name: str, params: Params) -> Findings:
    fidelity = study.variables[name]
    assert isinstance(fidelity, Fidelity)
    points = [params | {name: level} for level in fidelity.levels]
    # One at a time, since runs that share a machine would slow each other.
    runs = runner.run({label(point, [name]): point for point in points})
    outcomes = [run.outcome for run in runs]
    heading = [name, *map(str, fidelity.levels)]
    rows = [heading, *result_rows(study, outcomes)]
    rows.append(["seconds", *(f"{outcome.seconds:.3g}" for outcome in outcomes)])
    blocks = [["Levels", *table(rows)]]
    data = data_of(runs[-1]) | {"runs": list(map(data_of, runs)), "cost": None}
    if not outcomes[-1].failed:
        off = table([heading[:-1], *_difference_rows(study, runs)])
        blocks.append(["How far each is from the last level", *off])
    if not runner.failures:
        data["cost"] = cost = suggested_cost([outcome.seconds for outcome in outcomes])
        blocks.append(list(_advice(runs, cost, fidelity)))
    return Findings(blocks, data)


def _difference_rows(study: Study, runs: Sequence[Made]) -> Iterator[list[str]]:
    *cheaper, truth = (values_of(study, run.outcome) for run in runs)
    for name, value in truth.items():
        cells = []
        for each in cheaper:
            if isinstance(each[name], float) and isinstance(value, float) and value:
                cells.append(f"{100 * (each[name] - value) / abs(value):+.3g}%")
            else:
                cells.append("-" if each[name] is None else str(difference(each[name], value)))
        yield [name, *cells]


def suggested_cost(seconds: Sequence[float]) -> list[float]:
    """In runs of the first level, to two digits. It may not fall, whatever the clock says."""
    shares = (float(f"{each / max(seconds[0], 1e-9):.2g}") for each in seconds)
    return [int(c) if c.is_integer() else c for c in itertools.accumulate(shares, max)]


def _advice(runs: Sequence[Made], cost: Sequence[float], fidelity: Fidelity) -> Iterator[str]:
    declared = ", ".join(f"{each:g}" for each in fidelity.cost)
    yield f"By these times, cost = {list(cost)}. The study has [{declared}]."
    for run, (own, following) in zip(runs, itertools.pairwise(cost), strict=False):
        if following < _LEAST_SAVING * own:
            yield f"{run.label} saves little time over the next level, so it may not pay."

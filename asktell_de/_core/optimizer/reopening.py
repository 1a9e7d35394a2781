"""Giving a new optimizer the ids of a run whose own state is lost."""

from collections.abc import Collection, Mapping

import numpy as np

from ..basics.types import Floats
from ..problem.conditions import Conditions
from .engine import Engine

_DRAWS = 50  # for each id; drawing all of n rows takes about n ln n (the coupon collector)

Row = tuple[float, ...]


def reopen(
    engine: Engine,
    rows: Mapping[int, Row],
    outstanding: Collection[int],
    nominal: Mapping[int, Mapping[str, float]],
) -> bool:
    """Enters these rows under their ids, so that the `outstanding` ones can be told and the others
    added. Returns false, and changes nothing, if some id cannot be had.

    `nominal` has the values of the design for each row that is a build.
    """
    plan = engine.plan
    own = dict(enumerate(map(tuple, plan.runs.rows[: len(plan.runs)].tolist())))  # as of x0
    rows = {**own, **rows}
    if any(rows[number] != row for number, row in own.items()) or len({*rows.values()}) < len(rows):
        return False
    if (table := _without_gaps(rows, plan.conditions)) is None:
        return False
    proposed = set(plan.designs.queued)
    designs = plan.conditions.designs_with(table, [nominal.get(i, {}) for i in range(len(table))])
    plan.reopen(table, designs, np.array(sorted(outstanding), dtype=np.int64))
    engine.search.welcome(np.array(sorted(plan.designs.pending - proposed), dtype=np.int64))
    return True


def _without_gaps(rows: Mapping[int, Row], conditions: Conditions) -> Floats | None:
    """An id is a line of the table, so one whose row is not known gets a spare row."""
    count, design, rng = max(rows) + 1, conditions.design, np.random.default_rng(0)
    gaps = [number for number in range(count) if number not in rows]
    taken, spares = set(rows.values()), dict[Row, None]()
    for _ in range(_DRAWS):
        if len(spares) >= len(gaps):
            whole = {**rows, **dict(zip(gaps, spares, strict=False))}
            return np.array([whole[number] for number in range(count)])
        designs = design.from_unit(rng.random((count, design.dimension)))
        drawn = conditions.rows(designs, rng.integers(conditions.n_cases, size=count))
        spares |= dict.fromkeys(row for row in map(tuple, drawn.tolist()) if row not in taken)
    return None

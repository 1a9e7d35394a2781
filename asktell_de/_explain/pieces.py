"""The smooth pieces of the objective and the constraints, at the results around the best design.

A limit holds in every case, and the worst of the cases has kinks. So each case gives pieces of its
own, from the designs that were run in it. A value that no run gave is never filled in.
"""

from typing import NamedTuple

import numpy as np

from .._core import Flags, Floats, Internals, Ints
from .evidence import Evidence
from .slopes import fewest_results

OBJECTIVE, BOUND, RULE = -1, -2, -3  # the owners of pieces that are no constraint's
EVERY_CASE = -1


class Output(NamedTuple):
    owner: int  # the number of a constraint, OBJECTIVE or RULE
    case: int
    values: Floats  # a row for each design, the best first, and a column for each piece


class Sample(NamedTuple):
    """Outputs that are known at the same designs."""

    offsets: Floats
    outputs: list[Output]


def samples_of(evidence: Evidence, most_cases: int) -> list[Sample]:
    """Of the cases that have enough runs for slopes, those that are the nearest to binding."""
    designs, samples = evidence.designs, dict[bytes, Sample]()

    def add(lines: Ints, offsets: Floats, outputs: list[Output]) -> None:
        if outputs and len(lines) >= fewest_results(offsets.shape[1]):
            samples.setdefault(lines.tobytes(), Sample(offsets, [])).outputs.extend(outputs)

    owners = np.arange(len(designs.alike)) - 1
    by_case = ~designs.alike
    if by_case[0] and evidence.optimizer.over_cases != "worst":
        by_case[0] = False
        lines, offsets = evidence.around(evidence.sound)
        add(lines, offsets, [Output(OBJECTIVE, EVERY_CASE, evidence.cost[lines, None])])

    lines, offsets = evidence.around(np.flatnonzero(~designs.failed))
    runs = designs.standing[lines]
    outputs = [_output(evidence, j, EVERY_CASE, runs) for j in owners[designs.alike].tolist()]
    rules = Internals(evidence.optimizer).rule_margins(designs.runs.x[runs])
    usable = rules.T[np.isfinite(rules).all(axis=0)]
    add(lines, offsets, outputs + [Output(RULE, EVERY_CASE, each[:, None]) for each in usable])

    for case in nearest_to_binding(evidence, owners[by_case])[:most_cases].tolist():
        positions = designs.in_case(case)
        lines, offsets = evidence.around(np.flatnonzero(positions >= 0))
        runs = positions[lines]
        add(lines, offsets, [_output(evidence, j, case, runs) for j in owners[by_case].tolist()])
    return list(samples.values())


def slacks_by_case(evidence: Evidence) -> Floats:
    """For each case of the best design: by how much its cost is below the worst, and then the
    margin of each constraint."""
    runs = evidence.designs.by_case(evidence.best)
    cost = evidence.cost_of_runs[runs]
    return np.column_stack([cost.max() - cost, -evidence.designs.means.constraints[runs]])


def covered_by(evidence: Evidence, known: Ints, entry: int) -> Flags:
    """For each case, whether it is `known` or repeats one that is, as a mirrored load does. That
    takes two designs, since different cases may well print the same digits at an optimum."""
    designs, slack = evidence.designs, slacks_by_case(evidence)[:, entry]
    values = designs.means.constraints[:, entry - 1] if entry else evidence.cost_of_runs
    covered = np.isin(np.arange(len(slack)), known)
    for other in np.flatnonzero(covered).tolist():
        theirs = designs.in_case(other)
        for case in np.flatnonzero((slack == slack[other]) & ~covered).tolist():
            own = designs.in_case(case)
            both = (own >= 0) & (theirs >= 0)
            covered[case] = both.sum() > 1 and (values[own[both]] == values[theirs[both]]).all()
    return covered


def nearest_to_binding(evidence: Evidence, owners: Ints) -> Ints:
    """The cases, by their least slack in these outputs, beside that of the slackest case."""
    if not len(owners):
        return owners
    slacks = slacks_by_case(evidence)[:, owners + 1]
    return np.asarray((slacks / (slacks.max(axis=0) + 1e-300)).min(axis=1).argsort(kind="stable"))


def _output(evidence: Evidence, owner: int, case: int, runs: Ints) -> Output:
    if owner == OBJECTIVE:
        summed = evidence.optimizer.over_cases == "sum"  # of cases that are all alike
        times = evidence.designs.conditions.n_cases if summed else 1
        return Output(owner, case, times * _objective_pieces(evidence, runs))
    parts = evidence.parts(runs, 1 + owner)
    column = evidence.designs.means.constraints[runs, owner]
    return Output(owner, case, parts.values if parts else column[:, None])


def _objective_pieces(evidence: Evidence, runs: Ints) -> Floats:
    """Columns whose largest is the cost of these runs, near the best design."""
    cost, parts = evidence.cost_of_runs[runs], evidence.parts(runs, 0)
    maximize = evidence.history.maximize
    if parts is None or parts.kind not in (("min",) if maximize else ("max", "max_abs")):
        return cost[:, None]
    pieces = -parts.values if maximize else parts.values
    if parts.kind == "max_abs":
        pieces = np.hstack([pieces, -pieces])
    rate = rate_of(cost, pieces.max(axis=1), np.abs(pieces[0]).max())
    if rate is None:
        return cost[:, None]
    return np.asarray(pieces * rate + (cost[0] - pieces[0].max() * rate))


def rate_of(cost: Floats, combined: Floats, size: float) -> float | None:
    """A study's expression only rises with the combination of its terms, at a rate that the results
    nearest to the first one show. `size` is that of the terms, which sets their rounding."""
    rise, gain = combined - combined[0], cost - cost[0]
    order = np.abs(rise).argsort()
    near = order[np.abs(rise[order]) > 1e-9 * size][:5]
    return float(np.median(gain[near] / rise[near])) if len(near) else None

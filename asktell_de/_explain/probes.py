"""The further runs that would settle what an explanation withholds.

Slopes, prices and errors need runs beside the best design: a step along each axis, then one to the
other side. Importance needs runs all over the box. Only a few are named at a time, so that the
caller can stop as soon as the figures stand. The steps are always the same, so none is run twice.
"""

from collections.abc import Iterator

import numpy as np

from .._core import Floats, Internals, farthest_first, squared_distances
from .evidence import Evidence, Lack
from .settings import PROBES, ProbeSettings

_LATEST = 20  # designs, which stand for all where a look at each would take long
_STREAM = 0x5EED  # of random numbers, which must be none that a search with a small seed has


def further_runs(
    evidence: Evidence, lack: Lack, most: int, tried: Floats, settings: ProbeSettings = PROBES
) -> Floats:
    """At most so many new rows, which keep the bounds and the rules; none if no run would help.

    None is among the `tried` ones, which have left no result.
    """
    conditions = evidence.designs.conditions
    known = {*map(tuple, evidence.designs.runs.x.tolist()), *map(tuple, tried.tolist())}
    # Each design gets a seed that no other has had, so that its luck is its own.
    rng = np.random.default_rng([len(known), _STREAM])
    for designs, cases in _stages(evidence, lack, settings):
        rows: list[tuple[float, ...]] = []
        for design in designs:
            seed = rng.integers(1, 2**31)
            own = conditions.rows(np.tile(design, (len(cases), 1)), np.array(cases), seed)
            new = [row for row in map(tuple, own.tolist()) if row not in known]
            # A design that lacks a case may be worth nothing.
            if len(rows) + len(new) > most:
                break
            rows += new
            known.update(new)
        if rows:
            return np.array(rows)
    return np.empty((0, len(conditions.space.names)))


def _stages(
    evidence: Evidence, lack: Lack, settings: ProbeSettings
) -> Iterator[tuple[Floats, list[int]]]:
    """Designs that are worth running together, with their cases; the most telling first."""
    designs = evidence.designs
    if lack.variables:
        cases = sorted(lack.cases) or [designs.case_of(int(designs.standing[evidence.best]))]
        steps = settings.steps
        if designs.conditions.seeded:
            steps = settings.steps_under_noise
        elif _has_few_digits(evidence, settings.few_digits):
            steps = settings.steps_for_few_digits
        for step in steps:
            for side in 1, -1:
                beside = _beside_the_best(evidence, lack.variables, side * step)
                yield _not_yet_run(evidence, beside, cases, settings.same_step * step), cases
    if lack.box:
        alike = designs.alike[: evidence.optimizer.n_objectives].all()
        yield (
            _over_the_box(evidence, settings),
            [*range(1 if alike else designs.conditions.n_cases)],
        )


def _has_few_digits(evidence: Evidence, digits: int) -> bool:
    """Whether some result that varies has no more than these, in all of the latest runs."""
    runs = evidence.history
    columns = [*np.column_stack([runs.fitness, runs.constraints])[-_LATEST:].T]
    latest = evidence.outputs[-_LATEST:]
    for name in {name for outputs in latest for name in outputs}:
        found = (np.ravel(outputs.get(name, ())) for outputs in latest)
        middles = [each[len(each) // 2] for each in found if len(each) and each.dtype == float]
        columns.append(np.array(middles))
    distinct = ({*column[np.isfinite(column)].tolist()} for column in columns)
    return any(
        len(each) > 1 and all(float(f"{v:.{digits}g}") == v for v in each) for each in distinct
    )


def _not_yet_run(evidence: Evidence, designs: Floats, cases: list[int], near: float) -> Floats:
    """Those that have no run so near in one of the cases. So a best design that has moved by a
    hair, to one of these runs, does not get them all again."""
    lines, space = evidence.designs, evidence.designs.conditions.design
    is_near = squared_distances(space.to_unit(designs), space.to_unit(lines.history.x)) < near**2
    tried = [(lines.in_case(case) >= 0) | lines.failed for case in cases]
    has_run = np.array([is_near[:, each].any(axis=1) for each in tried])
    return np.asarray(designs[~has_run.all(axis=0)])


def _beside_the_best(evidence: Evidence, variables: frozenset[str], step: float) -> Floats:
    """A design for each of these variables, in which it is moved by this share of its range."""
    space, best = evidence.designs.conditions.design, evidence.history.x[[evidence.best]]
    [centre] = space.to_unit(best)
    names = space.names_of(list(range(space.dimension)))
    moves = np.sign(step) * np.maximum(abs(step), space.cells(centre))
    # At a bound, a second step to the free side shows the curvature as well.
    room = np.where(moves > 0, space.highest - centre, centre - space.lowest)
    moves = np.where(room < np.abs(moves) / 2, -2 * moves, moves)
    points = (centre + np.diag(moves)[np.isin(names, list(variables))]).clip(0, 1)
    rows = space.from_unit(points)
    unmoved = rows == space.from_unit(
        centre[None]
    )  # but for the rounding of the way there and back
    return Internals(evidence.optimizer).within_rules(np.where(unmoved, best, rows), best)


def _over_the_box(evidence: Evidence, settings: ProbeSettings) -> Floats:
    """Of a random sample, those designs that lie farthest from the ones whose fitness is known."""
    space, designs = evidence.designs.conditions.design, evidence.designs
    settled = np.isfinite(evidence.objectives).all(axis=1) | designs.failed
    known = space.to_unit(evidence.history.x[settled])
    count = max(space.dimension + 2, settings.fewest_in_the_box)
    rng = np.random.default_rng(len(known))
    drawn = space.from_unit(rng.random((settings.candidates * count, space.dimension)))
    rows = Internals(evidence.optimizer).within_rules(drawn, evidence.history.x[-_LATEST:])
    picks = zip(range(count), farthest_first(space.to_unit(rows), known), strict=False)
    return rows[[position for _, (position, gap) in picks if gap > settings.new_place**2]]

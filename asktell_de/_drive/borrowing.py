"""A warm start that may be another solver's: its best design is run here before any of it counts.

That is done where the solver is known to be another, or where the user asks for it. Otherwise no
point of a warm start is ever sent to the solver, and the result says so if the answer is one.

The borrowed results are held back, and the design that they would make the answer is run as an
ordinary evaluation. If this solver agrees, the others join the search. If not, they are left out,
and that one run is all that remains of them. So none ever has to be taken out of the optimizer.

Nothing of this is stored but the run. On resuming, the same comparison gives the same verdict.
"""

import logging
from collections.abc import Callable, Collection, Sequence
from typing import Any

import attrs
import numpy as np

from .._core import Floats, Internals, Optimizer, Score
from .._store import Job, Record, Row, Run, design_rows, designs_of, fitnesses

# How closely this solver must repeat a result, relative to the usual size of that value. A solver
# that is known to differ gets little slack. A table of unknown origin may have only three digits.
_OTHER_SOLVER = 1e-6
_ROUNDED_TABLE = 1e-2

_log = logging.getLogger("asktell_de")


@attrs.frozen
class WarmStart:
    """Earlier results from one source.

    `rules` are the study's, as a function of a design: one that breaks them is never run.
    `proven` are the points that a run folder shows to have been run with this very solver.
    `differences` says how that folder's solver differs from this one, if it does.
    `check` is the user's `check_warm_start`.
    """

    name: str
    records: Sequence[Record]
    rules: Callable[[dict[str, Any]], Sequence[float]] | None = None
    proven: Collection[Row] = ()
    differences: Sequence[str] = ()
    check: bool | None = None

    @property
    def origin(self) -> str:
        """Its name, and what makes it doubtful."""
        if not self.differences:
            return self.name
        return f"{self.name}, from another solver ({'; '.join(self.differences[:3])}),"

    @property
    def wants_check(self) -> bool:
        return bool(self.differences) if self.check is None else self.check

    def at_its_word(self) -> list[Record]:
        """Its records, with a mark on those that nothing shows to be this solver's."""
        return [r if r.x in self.proven else attrs.evolve(r, unchecked=True) for r in self.records]


class Borrowing:
    """Takes warm starts into a run. Between `jobs` and `conclude`, the jobs must be evaluated."""

    def __init__(self, run: Run, warm_starts: Sequence[WarmStart]) -> None:
        self._run = run
        # Each doubtful source, with the results to check by the point that is run for them.
        self._held: list[tuple[WarmStart, dict[Row, Record]]] = []
        self._space = Internals(run.optimizer).space
        trusted: list[Record] = []
        for source in warm_starts:
            leaders = _leaders(source, run.optimizer) if source.wants_check else []
            unproven = {self._as_printed(r.x): r for r in leaders if r.x not in source.proven}
            if unproven or (source.differences and source.wants_check):
                self._held.append((source, unproven))
            else:
                trusted += source.at_its_word()
        run.start_from(trusted)
        self._trusted = {record.x for record in trusted}

    def _as_printed(self, x: Row) -> Row:
        """This solver's markers may write fewer digits than the other's did."""
        return tuple(self._space.as_printed(np.array([x]))[0].tolist())

    @property
    def _points(self) -> list[Row]:
        return list(dict.fromkeys(x for _, leaders in self._held for x in leaders))

    def jobs(self) -> list[Job]:
        """The designs to check that have not been run yet, as far as the budget goes."""
        optimizer = self._run.optimizer
        known = {record.x for record in self._run.all_records()}
        wanted = [x for x in self._points if x not in known]
        if not wanted or optimizer.done:
            return []
        # They get their ids from the optimizer once their results are in.
        jobs = [Job(-n, x, self._space.params(np.array(x))) for n, x in enumerate(wanted, 1)]
        inside, paid = (
            Internals(optimizer),
            [r.x for r in self._run.waiting.values() if not r.failed],
        )
        besides = inside.costs(np.array(paid)).sum() if paid else 0
        return jobs[: inside.affordable(np.array(wanted), besides)]

    def conclude(self) -> None:
        """Gives the optimizer the runs that were made, and the borrowed results that they bear out.

        A run that failed keeps waiting. If the solver turns out to be broken, that failure is taken
        back with the others, and the check is made again after the repair.
        """
        if not self._held:
            return
        run = self._run
        arrived = [run.waiting[x] for x in self._points if x in run.waiting]
        run.adopt([record for record in arrived if not record.failed])
        here = {record.x: record for record in run.all_records()}
        accepted: list[Record] = []
        for source, leaders in self._held:
            pairs = [(borrowed, here[x]) for x, borrowed in leaders.items() if x in here]
            if not leaders:
                objection: str | None = "none of its designs can be checked"
            elif not pairs:
                objection = "no evaluation is left to check its best design"
            else:
                objection = _disagreement(source, pairs)
            if objection:
                _log.warning(
                    "the warm start %s is left out: %s. To use it all the same, set "
                    "check_warm_start to false",
                    source.origin,
                    objection,
                )
                continue
            repeated, own = {borrowed.x for borrowed, _ in pairs}, [own for _, own in pairs]
            rest = [record for record in source.records if record.x not in repeated]
            accepted += _no_better_than(own, rest, run.optimizer)
            self._warn_if_unchecked(source, own)
        run.start_from(accepted)

    def _warn_if_unchecked(self, source: WarmStart, leaders: list[Record]) -> None:
        """A result that the run took in earlier, with no check, can no longer be replaced."""
        best = self._run.optimizer.best
        for record in leaders:
            is_borrowed = record.added and not record.purpose
            if best and record.id == best.id and is_borrowed and record.x not in self._trusted:
                _log.warning(
                    "the best design so far is from the warm start %s and has never been run with "
                    "this solver; start afresh to have it checked",
                    source.origin,
                )


def _leaders(source: WarmStart, optimizer: Optimizer) -> list[Record]:
    """The best of its results, and with several objectives also the ends of their front.

    With cases, these are the results that it has of those designs in each.
    """
    by_point: dict[Row, Record] = {}
    for record in source.records:
        if not record.failed:
            by_point.setdefault(record.x, record)
    sound, inside = list(by_point.values()), Internals(optimizer)
    if sound:
        designs, first_case = design_rows(sound, inside.conditions), np.zeros(len(sound), np.int64)
        margins = inside.rule_margins(inside.conditions.rows(designs, first_case))
        sound = [record for record, row in zip(sound, margins, strict=True) if (row <= 0).all()]
    if rules := source.rules:
        sound = [r for r in sound if r.feasible or all(m <= 0 for m in rules(r.params))]
    if not sound:
        return []
    ranking = _ranking(sound, optimizer)
    best, front = ranking.best, ranking.front
    rows = [best.x] if best else []
    if len(front):
        rows += list(front.x[(front.fitness * _signs(optimizer)).argmin(axis=0)])
    conditions, standing = inside.conditions, np.array(rows)
    seeds, levels = conditions.seeds_of(standing), conditions.levels_of(standing)
    runs = conditions.in_every_case(conditions.builds_of(standing), seeds, levels)
    return [by_point[x] for x in dict.fromkeys(map(tuple, runs.tolist())) if x in by_point]


def _ranking(records: Sequence[Record], optimizer: Optimizer) -> Optimizer:
    """An optimizer that has only these results, which must be successes."""
    ranking = Optimizer(
        optimizer.variables,
        maximize=optimizer.maximize,
        n_objectives=optimizer.n_objectives,
        n_constraints=optimizer.n_constraints,
        over_cases=optimizer.over_cases,
        reliability=optimizer.reliability,
    )
    scores = [Score(record.fitness, record.constraints) for record in records]
    designs = design_rows(records, Internals(ranking).conditions)
    ranking.add([record.x for record in records], scores, designs=designs)
    return ranking


def _designs(records: Sequence[Record], optimizer: Optimizer) -> dict[Row, Record]:
    """For the point of each success, its design as these results show it."""
    sound: dict[Row, Record] = {}
    for record in records:
        if not record.failed:
            sound.setdefault(record.x, record)
    if Internals(optimizer).conditions.plain:
        return sound
    ranking = _ranking(list(sound.values()), optimizer)
    ids = ranking.ids(list(sound)).tolist()
    runs = [attrs.evolve(record, id=i) for record, i in zip(sound.values(), ids, strict=True)]
    return dict(zip(sound, designs_of(runs, ranking, runs), strict=True))


def _disagreement(source: WarmStart, pairs: list[tuple[Record, Record]]) -> str | None:
    """How this solver contradicts the source. `pairs` have a borrowed result and its own."""
    sound = [_scores(record) for record in source.records if not record.failed]
    tolerance = _OTHER_SOLVER if source.differences else _ROUNDED_TABLE
    usual_size = np.median(np.abs(sound), axis=0)
    # A constraint that binds is near 0 in most results of a search, so the larger ones count.
    first_limit = len(fitnesses(pairs[0][0]))
    usual_size[first_limit:] = np.quantile(np.abs(sound), 0.9, axis=0)[first_limit:]
    for borrowed, own in pairs:
        if own.failed:
            cause = str(own.error).partition("\n")[0]
            return f"this solver fails at its best design, {borrowed.params}: {cause}"
        theirs, ours = _scores(borrowed), _scores(own)
        differs = np.abs(ours - theirs) > tolerance * np.maximum(np.abs(ours), usual_size)
        if differs.any():
            column = int(differs.argmax())
            return (
                f"at its best design, {borrowed.params}, it has {_score_name(own, column)} = "
                f"{theirs[column]:.8g}, but this solver gives {ours[column]:.8g}"
            )
        if borrowed.feasible and not own.feasible:
            return f"its best design, {borrowed.params}, is not feasible with this solver"
    return None


def _no_better_than(
    checked: list[Record], records: list[Record], optimizer: Optimizer
) -> list[Record]:
    """Without the records that beat a checked design, which they can only within the tolerance
    of the check. One of them would otherwise be the answer, unseen."""
    signs = _signs(optimizer)
    designs = _designs([*checked, *records], optimizer)
    own = [designs[record.x] for record in checked if record.purpose or not record.added]
    own_costs = [signs * fitnesses(design) for design in own if design.feasible]

    def dominates(record: Record) -> bool:
        cost = signs * fitnesses(record)
        return record.feasible and any(
            (cost <= other).all() and (cost < other).any() for other in own_costs
        )

    return [r for r in records if r.failed or not dominates(designs[r.x])]


def _signs(optimizer: Optimizer) -> Floats:
    return np.where(np.atleast_1d(optimizer.maximize), -1.0, 1.0)


def _scores(record: Record) -> Floats:
    return np.array([*fitnesses(record), *record.constraints])


def _score_name(record: Record, column: int) -> str:
    """As `history.csv` heads it."""
    count = len(fitnesses(record))
    if column >= count:
        return f"constraint_{column - count + 1}"
    return "fitness" if count == 1 else f"fitness_{column + 1}"

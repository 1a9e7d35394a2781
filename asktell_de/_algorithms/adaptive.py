"""The default algorithm: rounds of evolution and local search, guided by a model of the results.

A quick round searches locally from the best of a few random points. A wide round first evolves a
larger population, then searches from its best. Either way, trials challenge the worse half.
"""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from .._arguments import flag
from .._ledger import Ledger
from .._types import Flags, Floats, Ints
from . import evolution, local, search
from .beliefs import MAX_POINTS, WIDE, Beliefs
from .evolution import Evolution
from .local import Local
from .model import Model
from .region import FIRST_MARGIN, Region, stride
from .sampling import latin_hypercube
from .step import best_step
from .threads import one_thread

QUICK_RADIUS = 0.25  # a quick round's first radius, for each axis
# Quick rounds get this many evaluations for each one in wide rounds, and go first for about as
# many as this share of a wide round takes.
QUICK_SHARE, HEAD_START = 2.5, 0.3
# A wide round has about this many members for each variable, and evolves for at most so many
# generations. Both grow after every second wide round.
WIDE_SIZE, WIDE_GENERATIONS, WIDE_GROWTH = 3.0, 35.0, 1.5
WIDE_STEP = 0.7  # the model's own step, as a share of the population's radius
# Evolution hands over once its better half is this narrow, with this share of that half's radius.
HANDOVER, HANDOVER_RADIUS = 0.04, 0.4
# Every second wide round is plain: it evolves without the model and a few variables at a time,
# which finds what no trend leads to. It goes on this many times longer, and ends as much narrower.
PLAIN_CR, PLAIN_PATIENCE = 0.1, 10
# A local search is given up if so many more windows like the last would not bring it level with
# the best, once it has shrunk to this share of its first radius. A window is this many times n + 2.
HOPE, HOPE_RADIUS, HOPE_WINDOW = 10.0, 0.07, 2.5

_LOCAL, _EVOLUTION = slice(local.NOTES), slice(local.NOTES, None)


def _surrogate(value: bool) -> bool:
    return flag("surrogate", value)


@attrs.frozen
class AdaptiveDE:
    """Self-adapting differential evolution, guided by a model of the points already paid for.

    Args:
        population_size: A count that holds for the whole run. By default the population is small,
            which needs the fewest evaluations, and is larger while a round searches widely.
            Twice the number of workers keeps them all busy.
        surrogate: Whether to use the model.
    """

    population_size: int | None = attrs.field(default=None, converter=search.population_size)
    surrogate: bool = attrs.field(default=True, converter=_surrogate)


class AdaptiveSearch(search.Search):
    restarts = True
    _NOTES = local.NOTES + evolution.NOTES
    _STORED = (
        *search.Search._STORED,
        *("spent_quick", "spent_wide", "wide_rounds", "located", "wide", "first_id", "incumbent"),
        *("head", "age", "over", "heads"),
    )

    def __init__(
        self, settings: AdaptiveDE, mode: str, ledger: Ledger, rng: np.random.Generator
    ) -> None:
        super().__init__(0, mode, ledger, rng)
        self.settings = settings
        self.guided = settings.surrogate and len(self.space.ordered) > 0
        self.spent_quick = self.spent_wide = self.wide_rounds = 0
        self.located = -1  # the id at which a round last ended in a minimum and in the lead
        self._begin_round(wide=not self.guided)

    def _begin_round(self, wide: bool) -> None:
        self.wide = wide
        self.wide_rounds += wide
        self.size = self._wide_size() if wide else self._quick_size()
        self.first_id, self.incumbent = len(self.ledger), self.ledger.best()
        self.head, self.age, self.over = -1, 0, False  # the round's best id, and its evaluations
        self.beliefs = Beliefs()
        self.heads: Ints = np.empty((0, 2), dtype=np.int64)  # (age, head) of the recent past
        self.evolution = Evolution(Cr=PLAIN_CR) if self._plain else Evolution()
        self.local: Local | None = None

    @property
    def _plain(self) -> bool:
        return self.wide and self.wide_rounds % 2 == 0

    def _quick_size(self) -> int:
        return self.settings.population_size or 2 * stride(self.space.dimension)

    def _wide_size(self) -> int:
        size = (WIDE_SIZE * self.space.dimension + 4) * self._growth()
        return self.settings.population_size or max(int(size), len(self.ledger.pending))

    def _growth(self) -> float:
        return WIDE_GROWTH ** min(max(self.wide_rounds - 1, 0) // 2, 5)

    def _restart(self) -> None:
        spent = len(self.ledger) - self.first_id
        self.spent_wide += spent * self.wide
        self.spent_quick += spent * (not self.wide)
        super()._restart()
        head_start = HEAD_START * WIDE_GENERATIONS * self._wide_size()
        turn = self.spent_quick >= QUICK_SHARE * self.spent_wide + head_start
        self._begin_round(wide=turn or not self.guided)

    def spent(self, has_goal: bool) -> bool:
        return self.over or (not self.guided and super().spent(has_goal))

    def converged(self, has_goal: bool) -> bool:
        """One descent proves little, so a wide round must also have found nothing better."""
        if has_goal or not self.guided:
            return not has_goal and super().spent(has_goal)
        if (
            not (self.over and self.wide)
            or self.located < 0
            or (best := self.ledger.best()) is None
        ):
            return False
        points = self.ledger.points[[best, self.located, self.incumbent or self.located]]
        return bool(np.ptp(points, axis=0).max() <= search.CONTRACTED)

    def _sample(self, count: int) -> Floats:
        return latin_hypercube(count, self.space.dimension, self.rng)

    def _breed(self, targets: Ints) -> None:
        notes = np.full((len(targets), self._NOTES), np.nan)
        if not (self.guided and (points := self._try_guided(targets, notes)) is not None):
            points, notes[:, _EVOLUTION] = self.evolution.propose(
                None, self.ledger, self.members, targets, self.rng
            )
        self._enlist(points, targets, notes)

    def _try_guided(self, targets: Ints, notes: Floats) -> Floats | None:
        if (self._plain and not self.local) or not self.beliefs.suffice(self.ledger):
            return None
        try:
            with one_thread(), np.errstate(all="ignore"):
                if self.local:
                    points, notes[:, _LOCAL] = self._search_locally(self.local, len(targets))
                else:
                    points, notes[:, _EVOLUTION] = self._evolve(targets)
            if np.isfinite(points).all():
                return points
        except (np.linalg.LinAlgError, ArithmeticError, IndexError):
            pass
        # The model broke down. Plain evolution goes on, and a local search ends its round.
        notes[:], self.beliefs.logs[:] = np.nan, 0
        self.over, self.local = self.over or self.local is not None, None
        return None

    def _search_locally(self, nearby: Local, count: int) -> tuple[Floats, Floats]:
        made = nearby.region.made
        turns = np.arange(count) + made * self.streaming
        points, notes = nearby.propose(self.beliefs, self.ledger, self.head, turns, self.rng)
        if not made and count > 1:
            self._move_to_centroid(points[1])
        return points, notes

    def _move_to_centroid(self, point: Floats) -> None:
        """Averaging good points cancels much of what is random in them."""
        point[self.space.ordered] = self._better_half().mean(axis=0)

    def _evolve(self, targets: Ints) -> tuple[Floats, Floats]:
        shape, radius = self._ellipsoid(self.ledger.points[self.members][:, self.space.ordered])
        fitted = self.beliefs.fit(self.ledger, self.head, shape * radius, WIDE)
        points, notes = self.evolution.propose(fitted, self.ledger, self.members, targets, self.rng)
        if not self.streaming or self.rng.random() < 2 * len(targets) / self.size:
            self._move_to_minimum(points[0], notes[0], fitted)
        return points, notes

    def _move_to_minimum(self, point: Floats, notes: Floats, model: Model) -> None:
        step, _ = best_step(model, WIDE_STEP, FIRST_MARGIN, self.rng)
        point[:], notes[:] = np.clip(model.points_at(step[None])[0], 0, 1), np.nan

    def _better_half(self) -> Floats:
        ids = self.members[self.ledger.order(self.members)[: len(self.members) // 2]]
        return self.ledger.points[ids][:, self.space.ordered]

    def _ellipsoid(self, points: Floats) -> tuple[Floats, float]:
        """The shape, of unit volume, and the radius of a cloud of points."""
        (count, n), offsets = points.shape, points - points.mean(axis=0)
        covariance = offsets.T @ offsets / (count - 1)
        variances, cells = covariance.diagonal(), self.space.lowest[self.space.ordered]
        floor = 0.1 * n / count * variances + 1e-6 * variances.mean() + cells**2 + 1e-24
        factor = np.linalg.cholesky(covariance + np.diag(floor))
        size = math.exp(np.log(factor.diagonal()).mean())
        return factor / size, size * math.sqrt(n)

    def _learn(self, trials: Ints, rivals: Ints, notes: Floats, won: Flags) -> None:
        ledger = self.ledger
        if not self.age and not self.first_id:  # all of a warm start informs the model
            self.beliefs.pool = np.flatnonzero(ledger.known(np.arange(len(ledger))))
        if self.guided:
            self.beliefs.pool = np.union1d(self.beliefs.pool, trials)
            if self._plain and not self.local:  # no fit trims the pool, so keep the latest
                self.beliefs.pool = self.beliefs.pool[-2 * MAX_POINTS :]
        self.age += len(trials)
        before, self.head = self.head, int(self.members[ledger.order(self.members)[0]])
        won = won & (rivals >= 0)
        self.evolution.learn(rivals[won], notes[won, _EVOLUTION], len(trials), self.size)
        if self.local:
            self.local.learn(self.beliefs, ledger, trials, notes[:, _LOCAL], before, self.head)
            hopeless = self._hopeless(self.local.region, len(trials))
            self.over = self.over or hopeless or bool(self.local.ending)
            if self.local.ending == "minimum":
                best = np.array([ledger.best()])
                if ledger.not_worse(np.array([self.head]), best)[0]:
                    self.located = int(best[0])
        elif len(self.members) == self.size:
            self._consider_handover()

    def _consider_handover(self) -> None:
        """Ends the evolution of this round, when it has found its basin or has had its time."""
        members, n = self.members, len(self.space.ordered)
        generations, patience = 2 * self.age / self.size, PLAIN_PATIENCE if self._plain else 1
        level = self.ledger.not_worse(members, np.full(len(members), self.head)).all()
        if level and generations > 4 and self.extent.min() > search.CONTRACTED:
            self.over = True  # a plateau, or nothing but failures: look elsewhere
        elif not self.guided or not self.beliefs.suffice(self.ledger):
            return
        elif not self.wide:
            # Drifting finds the bottom of a funnel; plain descents find basins outside it.
            may_drift = not self.first_id or self.rng.random() < 0.5
            self.local = Local.start(np.eye(n), QUICK_RADIUS * math.sqrt(n), may_drift)
        elif (half := self._better_half()).std(axis=0).mean() < HANDOVER / patience or (
            generations > WIDE_GENERATIONS * self._growth() * patience
        ):
            with one_thread():
                shape, radius = self._ellipsoid(half)
            self.local = Local.start(shape, HANDOVER_RADIUS * radius, may_drift=True)
            self.shrink(self._quick_size())

    def _hopeless(self, region: Region, batch: int) -> bool:
        """Whether this round, at its recent pace, stays far behind an earlier one's best."""
        busy = batch + len(self.ledger.pending)
        window = max(HOPE_WINDOW * (self.space.dimension + 2), 5 * busy)
        self.heads = np.vstack([self.heads, [self.age, self.head]])
        if not (old := int((self.heads[:, 0] <= self.age - window).sum())):
            return False
        self.heads = self.heads[old - 1 :]
        if self.incumbent is None or region.radius > HOPE_RADIUS * region.first_radius:
            return False
        ids = np.array([self.heads[0, 1], self.head, self.incumbent])
        by_cost = self.ledger.feasible(ids).all()
        then, now, goal = (
            self.ledger.cost[ids] if by_cost else self.ledger.violation(ids)
        ).tolist()
        return bool(HOPE * (then - now) < now - goal)

    def state(self) -> dict[str, Any]:
        parts: dict[str, Any] = {
            "evolution": self.evolution,
            "beliefs": self.beliefs,
            "local": self.local,
        }
        return {**super().state(), **{k: v and attrs.asdict(v) for k, v in parts.items()}}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.evolution, self.beliefs = Evolution(**state["evolution"]), Beliefs(**state["beliefs"])
        self.local = state["local"] and Local.restored(**state["local"])

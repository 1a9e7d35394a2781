"""What the model says of an answer: how its limits spread, why builds fail, and what more
reliability would cost. Nothing here changes the search."""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats
from . import deviates
from .ledger import Ledger
from .model import BuildModel, Memory
from .move import Move, best_move
from .neighbourhood import Neighbourhood
from .output import ANY_CASE
from .settings import SCATTER
from .tails import Tails

_RADII = (0.7, 2.0, 5.0)  # in units, within which the optimum for another reliability is sought
_TOO_VAGUE = 0.5  # deviates' worth of model errors, beyond which a design's cost is not given
_RARE = 0.1  # of the share that may fail: with fewer failures, there is nothing to blame


class Causes(NamedTuple):
    """For each value that scatters, the share of the failures that would go if it did not. If
    hardly any build fails, they are not `real`, but the builds that come closest to it."""

    shares: dict[str, float]
    real: bool


class Analysis:
    """Of one design with an estimate. With `doubt`, the model cannot be trusted."""

    def __init__(self, ledger: Ledger, design: Floats, memory: Memory, doubt: bool) -> None:
        self._ledger, self.doubt = ledger, doubt
        self._model = BuildModel(Neighbourhood(ledger, design), dict(memory), None)

    def constraints(self) -> Floats:
        """For some thousand builds, each constraint in its worst case; NaN for a study's rule."""
        around = self._model.around
        builds = around.builds_at(deviates.plain(SCATTER.tails.fine, len(around.scattered)))
        values = np.full((len(builds), self._ledger.goal.n_constraints), np.nan)
        for output in self._model.limits:
            if output.case != ANY_CASE:
                column = values[:, output.number - 1]
                np.fmax(column, output.values(builds).max(axis=1), out=column)
        return values

    def causes(self) -> Causes:
        alpha, around = self._ledger.alpha, self._model.around
        tails = Tails(self._model, SCATTER.tails.fine // 4, alpha)
        limits = [limit for limit in tails.limits if limit.scatters]
        limits = sorted(limits, key=lambda limit: -limit.quantile / limit.spread)[:12]
        if not limits:
            return Causes({}, False)

        def excess(builds: Floats) -> Floats:
            """That of the worst limit, in its standard deviations."""
            each = [limit.output.values(builds)[:, limit.term] / limit.spread for limit in limits]
            return np.asarray(np.max(each, axis=0))

        as_built, threshold = excess(tails.builds), 0.0
        real = bool(tails.weights @ (as_built > 0) > _RARE * alpha)
        if not real:
            threshold = tails.exceeded(as_built, alpha)
        failing, shares = max(float(tails.weights @ (as_built > threshold)), 1e-300), {}
        for name, column in zip(
            self._ledger.scatter.names, self._ledger.scatter.columns, strict=True
        ):
            exact = tails.builds.copy()
            exact[:, column] = around.design[column]
            left = float(tails.weights @ (excess(exact) > threshold))
            shares[name] = max(1 - left / failing, 0.0)
        return Causes(shares, real)

    def prices(self) -> Floats | None:
        """For each constraint, by how much the cost falls for each unit that it is relaxed."""
        move = self._move(self._ledger.alpha, _RADII[0])
        return move.prices if _is_sound(move) else None

    def rise(self, reliability: float) -> float | None:
        """How much more the best design would cost at this reliability. None if the model has no
        such design nearby, or the runs say too little of it."""
        for radius in _RADII:
            there = self._move(1 - reliability, radius)
            if there.reliable and np.abs(there.step).max(initial=0) < 0.99 * radius:
                break
        # In the same box, so that nothing but the reliability differs.
        here = self._move(self._ledger.alpha, radius)
        return there.cost - here.cost if _is_sound(here) and _is_sound(there) else None

    def _move(self, alpha: float, radius: float) -> Move:
        radii = np.full(self._model.around.free.sum(), radius)
        tails = Tails(self._model, SCATTER.tails.fine // 2, alpha)
        return best_move(tails, radii, "none", np.random.default_rng(0))


def _is_sound(move: Move) -> bool:
    return move.reliable and move.error < _TOO_VAGUE

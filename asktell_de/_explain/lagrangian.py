"""The design problem to second order at the best result, and the optimum of that model."""

from collections.abc import Callable

import numpy as np

from .._core import Floats
from .evidence import Evidence
from .multipliers import constrained_step
from .pieces import BOUND, EVERY_CASE, OBJECTIVE, RULE, Output, samples_of
from .settings import PRICES, PriceSettings
from .slopes import Slopes, slopes_of, usual_change


class Lagrangian:
    """The limits are the pieces of each constraint, the bounds and the rules. An objective that is
    the largest of several pieces is one of them, under the limits that no other exceeds it.

    Attributes:
        values: Of each piece of the objective and each limit, at the best result.
        owners: For each of those, the number of its constraint, or OBJECTIVE, BOUND or RULE.
        cases: For each of those, its case, or EVERY_CASE.
        pieces: Which of them are the objective's.
        units: By owner, what its values were divided by.
        rates: What takes each constraint's multiplier to the user's units.
    """

    def __init__(self, evidence: Evidence, settings: PriceSettings = PRICES) -> None:
        centre = evidence.centre
        samples = samples_of(evidence, max(settings.most_cases, 2 * len(centre)))
        outputs = [output for sample in samples for output in sample.outputs]
        # Each output's usual change becomes 1, so that no unit can overflow or vanish.
        self.units: dict[int, float] = {}
        for output in outputs:
            self.units.setdefault(output.owner, usual_change(output.values))
        owners = range(OBJECTIVE, evidence.optimizer.n_constraints)
        units = np.array([self.units.get(owner, np.nan) for owner in owners])
        self.rates = units[0] / units[1:]

        self.slopes: list[Slopes] = []
        values: list[Floats] = []
        for offsets, own in samples:
            columns = [*map(self._scaled, own)]
            values += [each[0] for each in columns]
            if len(columns) > settings.most_separate:
                columns = [columns[0], np.hstack(columns[1:])]
            self.slopes += slopes_of(offsets, columns) or []

        counts = [*map(len, values), 2 * len(centre)]
        self.owners = np.repeat([*(output.owner for output in outputs), BOUND], counts)
        self.cases = np.repeat([*(output.case for output in outputs), EVERY_CASE], counts)
        self.values = np.concatenate([*values, -centre, centre - 1])
        self.pieces = self.owners == OBJECTIVE
        self._bounds = np.hstack([-np.eye(len(centre)), np.eye(len(centre))])

    def _scaled(self, output: Output) -> Floats:
        """Each rule has a unit of its own, and the cases of any other output share one."""
        unit = usual_change(output.values) if output.owner == RULE else self.units[output.owner]
        return output.values / unit

    def leading(self, scores: Floats) -> int:
        """The piece of the objective with the highest score."""
        return int(np.where(self.pieces, scores, -np.inf).argmax())

    def gradients(self, of: Callable[[Slopes], Floats]) -> Floats:
        """A column for each piece and limit, as `of` takes them from each model."""
        return np.hstack([*map(of, self.slopes), self._bounds])

    def root(self, weights: Floats, gradient: Floats) -> Floats:
        """Of the inverse of the Lagrangian's Hessian, bent so that no step leaves the box far."""
        ends = np.cumsum([len(s.scales) for s in self.slopes])
        shares = zip(self.slopes, np.split(weights, ends), strict=False)
        hessian = np.zeros((len(gradient), len(gradient)))
        for slopes, share in shares:
            hessian += slopes.hessian(share)
        curvatures, directions = np.linalg.eigh(hessian)
        # With this curvature, the gradient alone leads no further than five widths of the box.
        least = 0.2 * np.linalg.norm(gradient) + 1e-10 * np.abs(curvatures).max() + 1e-150
        root: Floats = directions / np.sqrt(np.maximum(curvatures, least))
        return root

    def limits(self, gradients: Floats, lead: int) -> tuple[Floats, Floats]:
        """Normals and margins, with the objective's piece `lead` as the objective."""
        normals = gradients - np.outer(gradients[:, lead], self.pieces)
        return normals, (self.values[lead] * self.pieces - self.values).clip(0)

    def solve(self, gradients: Floats, root: Floats, lead: int) -> tuple[Floats, Floats, int]:
        """The step to the model's optimum, each limit's multiplier, and the leading piece."""
        for _ in range(4):
            normals, margins = self.limits(gradients, lead)
            step, weights = constrained_step(gradients[:, lead], root, normals, margins)
            # The pieces' weights add up to 1. If none is left for the leader, another one leads.
            weights[lead] = 1 - weights[self.pieces].sum()
            if weights[lead] >= 0:
                return step, weights, lead
            lead = self.leading(weights)
        return step * np.nan, np.zeros(len(weights)), lead

    def balance(self, gradients: Floats, weights: Floats, lead: int) -> Floats:
        """The multipliers with which the same limits best balance these gradients, unmoved."""
        used = np.flatnonzero(weights > 0)
        normals = self.limits(gradients, lead)[0][:, used]
        lengths = np.linalg.norm(normals, axis=0) + 1e-300
        forces = np.linalg.lstsq(normals / lengths, -gradients[:, lead], rcond=None)[0]
        return np.bincount(used, forces / lengths, len(weights)).astype(float)

    def totals(self, weights: Floats) -> Floats:
        """The sum over each constraint's pieces."""
        owned = self.owners >= 0
        return np.bincount(self.owners[owned], weights[owned], len(self.rates)).astype(float)

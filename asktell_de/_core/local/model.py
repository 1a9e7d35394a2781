"""A cheap model of the cost and the limits around one evaluated design."""

from collections.abc import Mapping

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs.designs import Designs
from ..surrogates.taylor import Frame
from ..surrogates.warp import bent, likeliest_bend, straightened
from .costs import Cost, Known, Smooth, combined, cost_terms
from .fitting import Fitter
from .settings import LocalSettings
from .surfaces import Exact, Joined, Surface
from .training import TrainingSet


class LocalModel:
    """All outputs as functions of a step s from the centre. The trust region is |s| <= 1.

    Each output is divided by its typical change over such a step, so no unit matters.

    Attributes:
        cost: What a step minimizes, in multiples of `scale`. If `by_terms`, it is the combination
            of the terms, and else the cost itself, warped by `bend`.
        limits: They are met at <= 0: first the constraints or their terms, then the rules.
        constraint_of: For each limit that is fitted, the constraint that it belongs to.
        limit_scales: For each of those, its unit.
        rises: The cost of each result in the training set over that of the centre.
        evidence: For each group of outputs, what speaks for other `variances`.
    """

    def __init__(
        self,
        designs: Designs,
        centre: int,
        frame: Frame,
        training: TrainingSet,
        variances: Mapping[str, Floats],
        least_unit: float,
        settings: LocalSettings,
    ) -> None:
        self.designs, self.space, self.settings = designs, designs.space, settings
        self.centre, self.frame, self.training = centre, frame, training
        self._ids = [centre, *training.successes.tolist()]
        points = designs.points[training.successes]
        self._fitter = Fitter(frame, points, variances, settings.model, least_unit)
        self._basis, self.evidence = self._fitter.basis, self._fitter.evidence
        self.rises = designs.cost[training.successes] - designs.cost[centre]

        self.by_terms, self.bend = False, 0.0
        self.cost, self.scale = self._fit_cost()

        self.constraint_of: Ints = np.empty(0, dtype=np.int64)
        self.limit_scales: Floats = np.empty(0)
        self.limits = Joined([*self._fit_constraints(), *self._exact_rules()], self.n)

    @property
    def n(self) -> int:
        """The length of a step: the number of variables that are not choices."""
        return len(self.frame.matrix)

    @property
    def has_poles(self) -> bool:
        return self._fitter.has_poles

    def steps_to(self, ids: Ints | list[int]) -> Floats:
        return self.frame.steps_to(self.designs.points[ids])

    def gain(self, step: Floats) -> float:
        """By how much the model expects `merit.level` to fall."""
        return straightened(self.cost.gain(step) * self.scale, self.bend)

    def is_new(self, points: Floats) -> Flags:
        return self.designs.find(self.space.from_unit(points)) < 0

    def rank(self, points: Floats) -> Ints:
        """Each point's place by prediction: feasible ones by cost, then the rest by violation."""
        violation = np.maximum(self.limits.values(points) - 1e-6, 0).sum(axis=1)
        return np.lexsort((self.cost.values(points), violation)).argsort()

    def _has_terms(self, output: int) -> bool:
        """Whether all the results have equally many terms for the cost (0) or a constraint."""
        layout_of = self.designs.layouts
        if self.centre not in layout_of:
            return False
        layouts = {layout_of.get(i) for i in self._ids}
        entries = {layout and layout[output] for layout in layouts}
        return len(entries) == 1 and None not in entries

    def _fit_cost(self) -> tuple[Cost, float]:
        rules = self.designs.rules
        if rules and rules.known:
            exact = Exact(self.frame, rules.objectives)
            return Known(exact, self.n, self.designs.goal.signs), float(exact.scales[0])
        # The cost is fitted as one number in any case, since its evidence shows rough ground.
        as_one_number = self._fit_number()
        return self._fit_terms() if self._has_terms(0) else as_one_number

    def _fit_number(self) -> tuple[Cost, float]:
        rises, r = self.rises, self._basis.r
        growth = np.maximum(r, r * r)  # a cost rises linearly nearby, and quadratically further out
        scale = float(_typical(rises / growth))
        if self._may_warp():
            covariance, _ = self._basis.covariance(0 * r, self._fitter.variances["cost"])
            self.bend = likeliest_bend(rises / scale, covariance) / scale
            rises = bent(rises, self.bend)
            scale = float(_typical(rises / growth))
        fitted = self._fitter.fit("cost", np.zeros(1), rises[:, None] / scale)
        return Smooth(fitted, self.n), scale

    def _may_warp(self) -> bool:
        """Warping serves a cost that is all there is, once there are more results than slopes."""
        if self.designs.n_constraints or self._has_terms(0):
            return False
        calm = len(self.designs.pending) < self.settings.model.warp_below_pending
        return calm and len(self.rises) > self.n + 1

    def _fit_terms(self) -> tuple[Cost, float]:
        found = [terms for i in self._ids if (terms := cost_terms(self.designs, i))]
        kind, sign, at_centre = found[0]
        changes = np.array([each.terms for each in found[1:]])
        changes -= at_centre

        # All terms share one unit, or their combination would change: their typical rms slope.
        size = float(_typical(_row_norms(changes) / self._basis.r))
        changes *= len(at_centre) ** 0.5 / size
        size /= len(at_centre) ** 0.5

        fitted = self._fitter.fit("terms", at_centre / size, changes)
        self.by_terms = True
        scale = size**2 if kind == "sum_squares" else size
        return combined(kind, sign, fitted, self.n), scale

    def _fit_constraints(self) -> list[Surface]:
        designs = self.designs
        exact = designs.rules.columns if designs.rules else ()
        modelled = [j for j in range(designs.n_constraints) if j not in exact]
        if not modelled:
            return []
        blocks = self._constraint_blocks(modelled)
        self.constraint_of = np.repeat(modelled, [block.shape[1] for block in blocks])

        values = np.hstack(blocks)
        changes = values[1:] - values[0]
        if_constant = designs.constraint_scale()[self.constraint_of]
        self.limit_scales = scales = _typical(changes / self._basis.r[:, None], if_constant)
        return [self._fitter.fit("limits", values[0] / scales, changes / scales)]

    def _constraint_blocks(self, constraints: list[int]) -> list[Floats]:
        """For each constraint, a row for each result: its terms if it has them, or its value."""
        values = self.designs.constraints[self._ids]
        blocks = [values[:, j, None] for j in constraints]
        if self.centre in self.designs.terms:
            parts = [self.designs.parts(i) or () for i in self._ids]
            for place, j in enumerate(constraints):
                if self._has_terms(1 + j):
                    blocks[place] = np.array([part[1] for each in parts if (part := each[1 + j])])
        return blocks

    def _exact_rules(self) -> list[Surface]:
        rules = self.designs.rules
        if rules and (rules.columns or not rules.text):
            return [Exact(self.frame, rules.margins)]
        return []


def _typical(values: Floats, otherwise: Floats | float = 1.0) -> Floats:
    """The median size of each column; failing that, the largest."""
    sizes = np.sort(np.abs(values), axis=0)
    middle, largest = sizes[len(sizes) // 2], sizes[-1]
    return np.where(middle > 0, middle, np.where(largest > 0, largest, otherwise))


def _row_norms(table: Floats) -> Floats:
    """Euclidean norms, also of numbers whose squares would overflow or vanish."""
    largest = max(table.max(), -table.min())
    if 1e-100 < largest < 1e100 or largest == 0:
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", table, table)))
    return np.asarray(largest * _row_norms(table / largest))

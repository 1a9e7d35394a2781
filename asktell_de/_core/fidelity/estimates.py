"""What a coarse level says of whole designs on the last one, and whether it can be trusted."""

import attrs
import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..local.settings import is_structured
from ..variation.spacing import largest_offsets
from .correction import Correction, Sample
from .level import Level, Reading, merged
from .settings import DiscrepancySettings, FidelitySettings

_AROUND = 100  # coarse designs from which the slopes are taken


class Estimates:
    """A correction for each case, from the designs of the `coarse` level that are `checked`.

    Those have a result on the `last` level too, and come best first. `known` are the coarse
    designs with a result at the time, so that the same estimates can be made again.
    """

    def __init__(
        self, coarse: Level, last: Level, checked: Ints, known: Ints, settings: FidelitySettings
    ) -> None:
        self._coarse, self._last, self._settings = coarse, last, settings
        self._goal, self._known = coarse.runs.goal, known
        points = coarse.designs.points
        failed = last.has_failed(last.runs_of(coarse.designs.rows[checked]))
        self._failures, self._successes = points[checked[failed]], points[checked[~failed]]

        pairs = self._sound(checked[~failed])
        if len(pairs):
            distances = np.linalg.norm(points[pairs] - points[pairs[0]], axis=1)
            pairs = pairs[distances.argsort(kind="stable")[: settings.discrepancy.most_pairs]]
        self.pairs = pairs
        self._limits_are_idle = bool(self._goal.n_constraints and len(pairs)) and self._are_clear()
        self._corrections = self._fit() if len(pairs) else []

    def _fit(self) -> list[Correction]:
        space, settings, known = self._coarse.designs.space, self._priors(), self._known
        around = np.union1d(self._sound(known[:: len(known) // _AROUND + 1]), self.pairs)
        by_case = zip(
            self._samples(self._coarse, self.pairs),
            self._samples(self._last, self.pairs),
            self._samples(self._coarse, around),
            strict=True,
        )
        return [
            Correction(space, coarse, fine.readings, others, settings)
            for coarse, fine, others in by_case
        ]

    @property
    def is_plain(self) -> bool:
        """Whether the cost comes without rules or terms, and no limit holds its minimum."""
        return self._limits_are_idle or not is_structured(self._coarse.designs)

    def _are_clear(self) -> bool:
        """Whether the best pair of each level is well inside all limits on both, and nothing else
        could hold it. The last level's best alone may be inside only since a step went too far."""
        designs, sign = self._coarse.designs, self._goal.signs[0]
        coarse = [each for each in self._coarse.as_run(designs.rows[self.pairs]) if each]
        fine = [each for each in self._last.as_run(designs.rows[self.pairs]) if each]
        if designs.rules or fine[0].parts[0] is not None:
            return False
        best = int(np.argmin([sign * each.values[0] for each in coarse]))
        limits = np.array([level[i].values[1:] for level in (coarse, fine) for i in (0, best)])
        return bool((limits <= -self._settings.scout.clear * self._spread(coarse[0])[1:]).all())

    def _priors(self) -> DiscrepancySettings:
        """They are more wary for a plain cost, whose steps no limit holds back."""
        designs, settings = self._coarse.designs, self._settings.discrepancy
        if not self.is_plain:
            return settings
        if len(self.pairs) <= designs.space.dimension + 1:
            settings = attrs.evolve(settings, rho_deviation=settings.first_rho_deviation)
        if np.ptp(designs.points[self.pairs], axis=0).max() < settings.together:
            return attrs.evolve(settings, shapes=(settings.short_shape, *settings.shapes))
        return settings

    def _sound(self, ids: Ints) -> Ints:
        coarse = self._coarse
        return ids[~coarse.has_failed(coarse.runs_of(coarse.designs.rows[ids]))]

    def _samples(self, level: Level, ids: Ints) -> list[Sample]:
        """One for each case."""
        designs = self._coarse.designs
        runs = level.runs_of(designs.rows[ids])
        return [Sample(designs.points[ids], level.readings(own)) for own in runs.T]

    def of(
        self, ids: Ints, caution: float, doubt: float = 0.0, largest: float = np.inf
    ) -> list[Reading | None]:
        """Each design, or None if it is taken to fail. Its limits are worse than expected by
        `caution` standard errors, and its objective by `doubt`."""
        goal, sound = self._goal, self._sound(ids)
        sound = sound[~self._near_a_failure(self._coarse.designs.points[sound])]
        if not len(sound):
            return [None] * len(ids)
        samples = self._samples(self._coarse, sound)
        by_case = [sample.readings for sample in samples]
        shifts = np.append(doubt * goal.signs, np.full(goal.n_constraints, caution))
        for case, correction in enumerate(self._corrections):
            by_case[case] = correction.predict(samples[case], shifts, largest)
        designs = (merged(cases, goal) for cases in zip(*by_case, strict=True))
        found = dict(zip(sound.tolist(), designs, strict=True))
        return [found.get(design) for design in ids.tolist()]

    def _near_a_failure(self, points: Floats) -> Flags:
        """A failure on the last level reaches at most half way to the nearest success."""
        space, near = self._coarse.designs.space, np.zeros(len(points), dtype=bool)
        reach = self._settings.scout.failure_radius * 2.0 ** min(len(self._failures) - 1, 4)
        for failure in self._failures:
            to_success = largest_offsets(space, failure, self._successes).min(initial=np.inf)
            near |= largest_offsets(space, failure, points) <= min(reach, to_success / 2)
        return near

    @property
    def slope(self) -> float:
        """The objective's typical change over a unit of distance; 0 if that is not known."""
        return max((float(each.slopes[0]) for each in self._corrections), default=0.0)

    def surprise(self) -> Floats:
        """At the best pair, how far the levels differ in each output, over its spread."""
        rows = self._coarse.designs.rows[self.pairs[:1]]
        [own], [fine] = (level.as_run(rows) for level in (self._coarse, self._last))
        assert own and fine
        return np.asarray(np.abs(fine.values - own.values) / np.maximum(self._spread(own), 1e-300))

    def _spread(self, own: Reading) -> Floats:
        """How far the first coarse designs differ from this one. They are from all over the box."""
        coarse, rows = self._coarse, self._coarse.designs.rows
        first = self._sound(np.sort(self._known))[: max(coarse.designs.space.dimension + 1, 4)]
        others = [each.values for each in coarse.as_run(rows[first]) if each]
        return np.asarray(np.median(np.abs(np.array(others or [own.values]) - own.values), axis=0))

    def evidence(self) -> float:
        """The mean evidence of the outputs that differ between the levels and decide the answer:
        the objective, and each limit that a pair has broken on some level. Infinite without any."""
        found: list[float] = []
        samples = self._samples(self._coarse, self.pairs), self._samples(self._last, self.pairs)
        for correction, coarse, fine in zip(self._corrections, *samples, strict=False):
            values = np.array([each.values for each in [*coarse.readings, *fine.readings]])
            decides = np.append(True, values[:, 1:].max(axis=0) > 0)
            found += correction.evidence[decides & correction.differs].tolist()
        # One output that is predicted perfectly must not hide others that are not.
        return float(np.clip(found, -2, 2).mean()) if found else np.inf

"""The model of one output in one case, over the builds near a design.

Many outputs are products of powers, less a limit. Such a one is linear once both it and the sizes
are seen through logarithms. So each fit chooses the likelier scale for the sizes, and a warp.
"""

from typing import NamedTuple

import numpy as np

from ..basics.types import Floats, Ints
from ..surrogates.fitting import Hyperparameters
from ..surrogates.squared_exponential import SmoothModel, climb, climb_anew
from ..surrogates.warp import Warp, likeliest_stretch
from .neighbourhood import Neighbourhood
from .settings import SCATTER

COST = 0  # an output's number is that of `Ledger.values`, or one of these
RULES, FAILED_RUNS = -1, -2
ANY_CASE = -1


class Misses(NamedTuple):
    """For each run near the design and each term: its value, and how the model would miss it."""

    values: Floats
    residuals: Floats
    errors: Floats  # that the model expects


class Output:
    """It is the largest of its `terms`, which have a line for each of the `builds`."""

    def __init__(
        self,
        around: Neighbourhood,
        place: tuple[int, int],
        builds: Floats,
        terms: Floats,
        hyperparameters: Hyperparameters,
        n_steps: int,
        anew: bool = False,
    ) -> None:
        self.around, (self.case, self.number), self.n_terms = around, place, terms.shape[1]
        # Many terms share their hyperparameters, so a few of them serve to learn those.
        sample = terms[:, :: 1 + self.n_terms // 30]
        self._logarithmic, stretch = self._likeliest_scales(builds, sample, hyperparameters.logs)
        offsets = self._offsets(builds)
        if n_steps:
            warped = Warp(sample, stretch)(sample)
            climb(offsets, warped, hyperparameters, n_steps, SCATTER.model.kernel)
            if anew:
                settings = SCATTER.model
                climb_anew(offsets, warped, hyperparameters, settings.first_steps, settings.kernel)
        self._warp = Warp(terms, stretch)
        self._fitted = SmoothModel(offsets, self._warp(terms), hyperparameters.logs)
        self._scales = self._fitted.scales
        self.misses = Misses(terms[:0], terms[:0], terms[:0])

    def _likeliest_scales(self, builds: Floats, terms: Floats, logs: Floats) -> tuple[bool, float]:
        """Whether sizes count by their logarithms, and the stretch of the warp."""
        found = []
        for logarithmic in (False, True) if self.around.sizes.any() else (False,):
            process = SmoothModel(self.around.offsets(builds, logarithmic), terms, logs).process
            stretch = 0.0
            if self.n_terms == 1:
                stretch = likeliest_stretch(terms[:, 0], process, SCATTER.model.warp)
            warp = Warp(terms, stretch)
            # Warping changes the density of the values by its slope.
            fit = process.log_likelihoods(warp(terms)).sum() + np.log(warp.slope(terms)).sum()
            found.append((-fit, logarithmic, stretch))
        return min(found)[1:]

    def _offsets(self, builds: Floats) -> Floats:
        return self.around.offsets(builds, self._logarithmic)

    def values(self, builds: Floats) -> Floats:
        """Each term at each build."""
        return self._warp.undo(self._fitted.values(self._offsets(builds)))

    def tangents(self, builds: Floats, terms: Ints) -> tuple[Floats, Floats]:
        """For each build, the term at its position, and that term's change per unit."""
        warped, slopes = self._fitted.tangents(self._offsets(builds), terms)
        if self._logarithmic:
            slopes[:, self.around.sizes] /= self.around.ratios(builds)
        # The warp takes all terms at once. Only a single one is bent, so any line has its slope.
        values = self._warp.undo(warped[:, None])
        steepness = self._warp.slope(values)[:, :1]
        return values[np.arange(len(terms)), terms], slopes / steepness

    def covariance(self, builds: Floats, term: int | None = None) -> Floats:
        """That of the errors at these builds: of one term, or of the one that is largest there."""
        values = self.values(builds)
        term = int(values.mean(axis=0).argmax()) if term is None else term
        scales = self._scales[term] / self._warp.slope(values)[:, term]
        return np.asarray(self._fitted.covariance(self._offsets(builds)) * np.outer(scales, scales))

    def error_of_mean(self, builds: Floats) -> float:
        """The standard error of the output's mean over these builds."""
        return float(max(self.covariance(builds).mean(), 0) ** 0.5)

    @property
    def bends_sharply(self) -> bool:
        lengths = self._fitted.lengths * self.around.units
        return bool((lengths < SCATTER.evidence.shortest_bend * self.around.spreads).any())

    @property
    def least_margin(self) -> float:
        """Failures may begin anywhere past the last success, which is at -1."""
        return 1.0 if self.number == FAILED_RUNS else 0.0

    def calibrate(self, training: Ints, others: Ints, terms: Floats) -> None:
        """Tries the model on each near run without that run, and widens its errors if they prove
        too narrow. The arguments are places among the neighbourhood's runs, and their terms."""
        residuals, variances = self._fitted.leave_one_out()
        stretching = 1 / self._warp.slope(terms)
        residuals = residuals * stretching[: len(training)]
        if len(others):
            builds = self.around.builds[others]
            predicted = self.values(builds)
            stretching[len(training) :] = 1 / self._warp.slope(predicted)
            residuals = np.vstack([residuals, terms[len(training) :] - predicted])
            variances = np.append(
                variances, self._fitted.covariance(self._offsets(builds)).diagonal()
            )
        errors = np.sqrt(variances[:, None]) * self._scales * stretching
        errors += 1e-14 * np.abs(terms) + 1e-300
        near = np.append(self.around.near[training], self.around.near[others])
        self.misses = Misses(terms[near], residuals[near], errors[near])
        if near.any():
            ratios = np.minimum(np.abs(residuals / errors)[near], 1e6)
            self._scales = self._scales * np.maximum(np.sqrt((ratios**2).mean(axis=0)), 1)

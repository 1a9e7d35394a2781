"""A model of the cost and of every limit, over the builds near one design."""

from typing import NamedTuple, TypeAlias

import numpy as np

from ..basics.types import Floats, Ints
from ..surrogates.fitting import Hyperparameters
from ..surrogates.squared_exponential import SmoothModel, climb, first_hyperparameters
from . import deviates
from .failures import plane_before
from .neighbourhood import Neighbourhood
from .settings import SCATTER

COST = 0  # an output's number is that of `Ledger.values`, or one of these
RULES, FAILED_RUNS = -1, -2
ANY_CASE = -1

# What the fits have learned, by case and output.
Memory: TypeAlias = dict[str, Hyperparameters]


class Misses(NamedTuple):
    """For each run near the design and each term: its value, and how the model would miss it."""

    values: Floats
    residuals: Floats
    errors: Floats  # that the model expects


class Output:
    """One output in one case. It is the largest of its terms, which are modelled."""

    def __init__(
        self,
        around: Neighbourhood,
        place: tuple[int, int],
        builds: Floats,
        terms: Floats,
        hyperparameters: Hyperparameters,
        n_steps: int,
    ) -> None:
        self.around, (self.case, self.number), self.n_terms = around, place, terms.shape[1]
        # Many terms share their hyperparameters, so a few of them serve to learn those.
        sample = terms[:, :: 1 + self.n_terms // 30]
        self._logarithmic = False
        if around.sizes.any():
            plain, logarithmic = (
                SmoothModel(around.offsets(builds, each), sample, hyperparameters.logs)
                for each in (False, True)
            )
            self._logarithmic = logarithmic.log_likelihood() > plain.log_likelihood()
        offsets = self._offsets(builds)
        if n_steps:
            climb(offsets, sample, hyperparameters, n_steps, SCATTER.model.kernel)
        self._fitted = SmoothModel(offsets, terms, hyperparameters.logs)
        self.scales = self._fitted.scales
        self.misses = Misses(terms[:0], terms[:0], terms[:0])

    def _offsets(self, builds: Floats) -> Floats:
        return self.around.offsets(builds, self._logarithmic)

    def values(self, builds: Floats, terms: Ints | slice = slice(None)) -> Floats:
        return self._fitted.values(self._offsets(builds), terms)

    def tangents(self, builds: Floats, terms: Ints) -> tuple[Floats, Floats]:
        """For each build, the term at its position, and that term's change per unit."""
        values, slopes = self._fitted.tangents(self._offsets(builds), terms)
        if self._logarithmic:
            slopes[:, self.around.sizes] /= self.around.ratios(builds)
        return values, slopes

    def covariance(self, builds: Floats) -> Floats:
        """That of a term's errors at these builds, as a multiple of its scale²."""
        return self._fitted.covariance(self._offsets(builds))

    @property
    def least_margin(self) -> float:
        """Failures may begin anywhere past the last success, which is at -1."""
        return 1.0 if self.number == FAILED_RUNS else 0.0

    def error_of_mean(self, builds: Floats) -> float:
        """The standard error of the output's mean over these builds."""
        scale = self.scales[self.values(builds).mean(axis=0).argmax()]
        return float(scale * max(self.covariance(builds).mean(), 0) ** 0.5)

    def calibrate(self, training: Ints, others: Ints, terms: Floats) -> None:
        """Tries the model on each near run without that run, and widens its errors if they prove
        too narrow. The arguments are places among the neighbourhood's runs, and their terms."""
        residuals, variances = self._fitted.leave_one_out()
        if len(others):
            builds = self.around.builds[others]
            residuals = np.vstack([residuals, terms[len(training) :] - self.values(builds)])
            variances = np.append(variances, self.covariance(builds).diagonal())
        near = np.append(self.around.near[training], self.around.near[others])
        errors = np.sqrt(variances[near, None]) * self.scales + 1e-14 * np.abs(terms[near]) + 1e-300
        self.misses = Misses(terms[near], residuals[near], errors)
        if near.any():
            ratios = np.minimum(np.abs(residuals[near]) / errors, 1e6)
            self.scales = self.scales * np.maximum(np.sqrt((ratios**2).mean(axis=0)), 1)


class BuildModel:
    """Every output in every case. The rules and the failed runs are further limits.

    With `busy`, the keys of the outputs whose errors matter, the `memory` goes on learning.
    Without, only what it lacks is learned.
    """

    def __init__(self, around: Neighbourhood, memory: Memory, busy: list[str] | None) -> None:
        self.around, self._memory, self._busy = around, memory, busy
        ledger = around.ledger
        by_rules = ledger.designs.rules.columns if ledger.designs.rules else ()
        numbers = [1 + j for j in range(ledger.goal.n_constraints) if j not in by_rules]
        self.costs: list[Output] = []
        self.limits: list[Output] = []
        for case in range(ledger.n_cases):
            training = around.training(case)
            if len(training) < 2:
                raise FloatingPointError("too few runs have succeeded")
            others = np.flatnonzero(around.near & around.succeeded & (around.cases == case))
            others = np.setdiff1d(others, training)
            others = others[-SCATTER.model.most_runs * 2 :]  # the furthest out
            self.costs.append(self._of_runs(case, COST, training, others))
            self.limits += [self._of_runs(case, number, training, others) for number in numbers]
        self.limits += self._rules()
        failures = self._failures()
        self.limits += failures
        self.places_failures = bool(failures)

    def _fit(self, case: int, number: int, builds: Floats, terms: Floats) -> Output:
        key, settings = key_of(case, number), SCATTER.model
        if key not in self._memory:
            self._memory[key] = first_hyperparameters(len(self.around.axes), settings.kernel)
            n_steps = settings.first_steps
        elif self._busy is None:
            n_steps = 0
        else:
            n_steps = settings.steps if key in self._busy else settings.idle_steps
        terms = terms.clip(-1e100, 1e100)
        return Output(self.around, (case, number), builds, terms, self._memory[key], n_steps)

    def _of_runs(self, case: int, number: int, training: Ints, others: Ints) -> Output:
        around = self.around
        terms = around.ledger.terms(around.runs[np.append(training, others)], number)
        output = self._fit(case, number, around.builds[training], terms[: len(training)])
        output.calibrate(training, others, terms)
        return output

    def _rules(self) -> list[Output]:
        """Those that scatter can break. They cost no run, so they get builds of their own."""
        around, ledger = self.around, self.around.ledger
        if not (rules := ledger.designs.rules):
            return []
        n, m = len(around.axes), len(around.scattered)
        drawn = deviates.plain(4 * n + 20, n + m)
        designs = np.tile(around.design, (len(drawn), 1))
        designs[:, around.axes] += drawn[:, :n] * around.units * around.free / 2
        designs = ledger.nearest_designs(designs)
        builds = ledger.scatter.builds(designs, 1.5 * drawn[:, n:])
        margins = rules.of_rows(builds)
        margins = margins[:, (margins != rules.of_rows(designs)).any(axis=0)]
        finite = np.isfinite(margins).all(axis=1)
        if not margins.shape[1] or finite.sum() < n + 2:
            return []
        return [self._fit(ANY_CASE, RULES, builds[finite], margins[finite])]

    def _failures(self) -> list[Output]:
        """The distance past a plane that has the failed runs on its far side, if there is one."""
        around = self.around
        if (plane := plane_before(around)) is None:
            return []
        drawn = deviates.plain(4 * len(around.axes), len(around.axes))
        builds = np.tile(around.design, (len(drawn), 1))
        builds[:, around.axes] += drawn * around.units / 2
        past = around.offsets(builds) @ plane[:-1] + plane[-1]
        return [self._fit(ANY_CASE, FAILED_RUNS, builds, past[:, None])]


def key_of(case: int, number: int) -> str:
    return f"{case}/{number}"

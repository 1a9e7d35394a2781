"""The outputs of designs in every case: what a run gave where there is one, and else a model's."""

from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..basics.types import Flags, Floats, Ints
from ..designs.designs import Designs
from ..numerics.distances import farthest_first
from ..numerics.threads import one_thread
from ..problem.conditions import Conditions
from ..runs.results import Results
from ..runs.table import Table
from .evidence import Evidence
from .merging import Part, as_worst, worst_terms
from .model import CaseModel, Sample, first_hyperparameters
from .settings import CaseSettings, ModelSettings
from .sweep import as_a_sweep, coarse_cases, is_smooth


class Fit(NamedTuple):
    model: CaseModel
    sample: Sample
    origin: Floats  # the place of the design around which it was fitted
    runs: Ints
    outputs: Flags  # which of them it has


class Estimates:
    """Outputs are the objectives and then the constraints, such that more is worse.

    Attributes:
        cases: Those that are modelled, and that the search sees. Of very many, half are spread
            over them all, and half have lately been among the worst, by a run or by prediction.
        is_a_sweep: Whether the runs have shown the cases to be one. None until they have told.
    """

    def __init__(
        self,
        conditions: Conditions,
        runs: Table,
        designs: Designs,
        evidence: Evidence,
        all_settings: CaseSettings,
    ) -> None:
        settings, self._sweep_settings = all_settings.model, all_settings.sweep
        self._runs, self._designs, self._evidence = runs, designs, evidence
        self._settings, self._features = settings, conditions.features()
        self._n_cases = conditions.n_cases
        self.cases: Ints = np.arange(conditions.n_cases)
        if conditions.n_cases > settings.most_cases:
            spread = islice(farthest_first(self._features, self._features[:1]), settings.most_cases)
            listed = dict.fromkeys([0, *(case for case, _ in spread), *self.cases.tolist()])
            self.cases = np.array(list(listed)[: settings.most_cases])
        self._cases_shown = self.cases
        self._coarse = coarse_cases(conditions, all_settings.sweep)
        self.is_a_sweep: bool | None = False if self._coarse.all() else None
        self._hyperparameters = first_hyperparameters(self._features.shape[1], self._prior())
        # The number of terms that each output has in every run; 1 if the runs differ in it.
        self._widths: Ints = np.ones(len(evidence.varies), dtype=np.int64)
        self._n_seen = 0  # of the runs' results, for the widths
        self._any_success = False

    def renew_layout(self, designs: list[int]) -> bool:
        """Takes up the latest runs, which are of these designs. Returns whether the terms that the
        search has seen so far are now out of date."""
        cases, widths = self._cases_shown, self._widths
        for design in designs if self._n_cases > len(cases) else ():
            self._include_worst_cases(design)
        for run in self._runs.order[self._n_seen :]:
            if not np.isnan(self._runs.fitness[run, 0]):
                own = np.array([len(terms) for terms in self._terms_of(run)])
                fits = own * len(cases) <= self._settings.most_terms
                agrees = (own == self._widths) | (not self._any_success)
                self._widths, self._any_success = np.where(fits & agrees, own, 1), True
        self._n_seen, self._cases_shown = len(self._runs.order), self.cases
        return not (np.array_equal(cases, self.cases) and np.array_equal(widths, self._widths))

    def _include_worst_cases(self, design: int) -> None:
        runs = self._evidence.results(design)
        cases = self._evidence.cases_of(runs)
        outputs = np.nan_to_num(self._evidence.outputs(runs), nan=np.inf)[:, self._evidence.varies]
        places = (-outputs).argsort(axis=0, kind="stable").argsort(axis=0)
        ranks = places.min(axis=1, initial=len(runs))
        is_confirmed = self._evidence.is_confirmed(design)
        count = len(self.cases) // 4 if is_confirmed else np.count_nonzero(ranks == 0)
        self._include(cases[ranks.argsort(kind="stable")[:count]])

    def include_likely_cases(self, fit: Fit) -> None:
        """Those of all cases that are expected to be the worst where the model was fitted."""
        with one_thread(), np.errstate(all="ignore"):
            trends = fit.model.trends(np.zeros(fit.origin.shape[1]), self._features)
        self._include(trends.argmax(axis=0))

    def _include(self, cases: Ints) -> None:
        """They take the places of those in the second half that came the longest ago."""
        half = len(self.cases) // 2
        new = [case for case in dict.fromkeys(cases.tolist()) if case not in self.cases]
        self.cases = np.r_[self.cases[:half], new, self.cases[half:]].astype(np.int64)[: 2 * half]

    def _terms_of(self, run: int) -> list[Floats]:
        [outputs] = self._evidence.outputs(np.array([run])).tolist()
        parts = self._runs.parts(run) or [None] * len(outputs)
        each = zip(parts, outputs, self._evidence.signs.tolist(), strict=True)
        return [worst_terms(*output) for output in each]

    # Sweeps.

    def _prior(self) -> ModelSettings:
        if self.is_a_sweep is False:
            return self._settings
        return as_a_sweep(self._settings, self._features, self._sweep_settings)

    def essential(self, cases: Ints) -> Ints:
        """Those of these cases that the model cannot do without a run of."""
        return cases if self.is_a_sweep is False else cases[self._coarse[cases]]

    def test_sweep(self, fit: Fit | None, final: bool) -> None:
        """Decides whether the cases are a sweep. Only a `final` test can decide against it."""
        smooth = False
        if fit:
            features = self._features[self.cases]
            with one_thread(), np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                smooth = is_smooth(fit.sample, features, self._settings, self._sweep_settings)
        if smooth:
            self.is_a_sweep = True
        elif final:
            self.is_a_sweep = False
            self._hyperparameters = first_hyperparameters(self._features.shape[1], self._prior())

    # The model.

    def places(self, designs: Ints) -> Floats:
        """Coordinates in which the unit cube's diagonal is 1, and all options are equally far."""
        space, points = self._designs.space, self._designs.points[designs]
        columns = [points[:, space.ordered]]
        for axis in space.choices:
            options = (points[:, axis, None] * space.levels[axis]).astype(int)
            columns.append((options == np.arange(space.levels[axis])) * 0.5)
        return np.asarray(np.hstack(columns) / np.sqrt(max(space.dimension, 1)))

    def nearest(self, design: int, others: Ints) -> Ints:
        """Positions in `others`, nearest first."""
        offsets = self.places(others) - self.places(np.array([design]))
        return np.asarray((offsets**2).sum(axis=1).argsort(kind="stable"))

    def fit(self, design: int, learn: bool = False) -> Fit | None:
        """A model around a design; None while no output is known to depend on the case."""
        evidence = self._evidence
        runs = np.flatnonzero(~np.isnan(self._runs.fitness[: len(self._runs), 0]))
        runs = runs[np.isin(evidence.cases_of(runs), self.cases)]
        if not evidence.varies.any() or len(runs) < 2:
            return None
        runs = runs[self.nearest(design, evidence.owners(runs))]
        runs = runs[turns(evidence.cases_of(runs)).argsort(kind="stable")]
        runs = runs[: self._settings.most_runs]

        line_of = np.zeros(self._n_cases, dtype=np.int64)
        line_of[self.cases] = np.arange(len(self.cases))
        origin, outputs = self.places(np.array([design])), evidence.varies.copy()
        points = self.places(evidence.owners(runs)) - origin
        sample = Sample(
            points, line_of[evidence.cases_of(runs)], evidence.outputs(runs)[:, outputs]
        )
        features = self._features[self.cases]
        try:
            with one_thread(), np.errstate(all="ignore"):
                model = CaseModel(sample, features, self._hyperparameters, learn, self._prior())
        except np.linalg.LinAlgError:
            return None
        return Fit(model, sample, origin, runs, outputs)

    def outputs(self, designs: Ints, fit: Fit | None) -> tuple[Floats, Flags]:
        """As (designs, cases, outputs), and which of them are exact.

        Without a model, a case is taken to be as mild as the mildest that the design was run in.
        """
        known = self._known(designs)
        exact = ~np.isnan(known)
        guesses = np.repeat(np.fmin.reduce(known, axis=1, keepdims=True), len(self.cases), axis=1)
        for line in np.flatnonzero(~exact.any(axis=(1, 2))):  # it has none of the modelled cases
            if len(runs := self._evidence.successes(designs[line])):
                guesses[line] = self._evidence.outputs(runs).min(axis=0)
        if fit:
            with one_thread(), np.errstate(all="ignore"):
                means = fit.model.means(self.places(designs) - fit.origin)
            means = np.where(np.isfinite(means), means, guesses[..., fit.outputs])
            guesses[..., fit.outputs] = means
        for output, twins in enumerate(self._evidence.twins(self.cases)):
            # Twins all get the value of one that was run, or else that of the first.
            if not self._evidence.varies[output] or (twins == np.arange(len(twins))).all():
                continue
            shared = np.full(known.shape[:2], np.nan)
            np.fmax.at(shared.T, twins, known[..., output].T)
            exact[..., output] = ~np.isnan(shared[:, twins])
            guesses[..., output] = np.where(np.isnan(shared), guesses[..., output], shared)[
                :, twins
            ]
        return np.where(np.isnan(known), guesses, known), exact

    def _run_table(self, designs: Ints) -> Ints:
        """For each design and modelled case, its successful run, or -1."""
        runs = np.array([self._evidence.runs(design)[self.cases] for design in designs.tolist()])
        return np.where(np.isnan(self._runs.fitness[runs, 0]), -1, runs)

    def _known(self, designs: Ints) -> Floats:
        runs = self._run_table(designs)
        known = self._evidence.outputs(runs.ravel()).reshape(*runs.shape, -1)
        known[runs < 0] = np.nan
        return known

    def errors(self, design: int, fit: Fit) -> Floats:
        """The standard errors of its `outputs`, as (cases, outputs), where those are not exact."""
        errors = np.zeros((len(self.cases), len(fit.outputs)))
        [point] = self.places(np.array([design])) - fit.origin
        with one_thread(), np.errstate(all="ignore"):
            errors[:, fit.outputs] = np.nan_to_num(fit.model.errors(point), nan=np.inf)
        for output, twins in enumerate(self._evidence.twins(self.cases)):
            errors[:, output] = errors[twins, output]
        return errors

    # What the search sees.

    def as_results(self, designs: Ints, fit: Fit | None) -> Results:
        """Each design as if it had been run in every case. All must have succeeded in some."""
        evidence, count = self._evidence, self._runs.goal.n_objectives
        outputs, _ = self.outputs(designs, fit)
        terms = {
            int(output): self._terms(designs, int(output), outputs[..., output], fit)
            for output in np.flatnonzero(evidence.varies)
        }
        worst, all_parts = outputs.max(axis=1), []
        for line, design in enumerate(designs.tolist()):
            runs = evidence.successes(design)
            worst[line] = np.maximum(worst[line], evidence.outputs(runs).max(axis=0))
            parts: list[Part] = list(self._runs.parts(runs[0]) or [None] * worst.shape[1])
            for output, of_designs in terms.items():
                parts[output] = as_worst(of_designs[line].ravel(), evidence.signs[output])
            all_parts.append(parts)
        worst *= evidence.signs
        succeeded = np.ones(len(designs), dtype=bool)
        return Results(worst[:, :count], worst[:, count:], succeeded, list(all_parts), {})

    def _terms(self, designs: Ints, output: int, values: Floats, fit: Fit | None) -> Floats:
        """As (designs, cases, terms). The largest of each case is its entry in `values`."""
        width = self._widths[output]
        if width == 1:
            return values[..., None]

        def terms_of(run: int) -> Floats:
            part = (self._runs.parts(run) or [None] * (output + 1))[output]
            [outputs] = self._evidence.outputs(np.array([run]))
            return worst_terms(part, outputs[output], self._evidence.signs[output])

        runs = self._run_table(designs)
        terms = np.zeros((*runs.shape, width))
        if fit:
            sample = np.array([terms_of(run) for run in fit.runs.tolist()])
            with one_thread(), np.errstate(all="ignore"):
                terms = np.nan_to_num(fit.model.terms(self.places(designs) - fit.origin, sample))
        terms += (values - terms.max(axis=2))[..., None]
        for line, case in np.argwhere(runs >= 0).tolist():
            terms[line, case] = terms_of(runs[line, case])
        return terms

    # Storing.

    def state(self) -> dict[str, Any]:
        return {
            "cases": (self.cases, self._cases_shown),
            "is_a_sweep": self.is_a_sweep,
            "hyperparameters": self._hyperparameters,
            "widths": (self._widths, self._n_seen, self._any_success),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.cases, self._cases_shown = state["cases"]
        self.is_a_sweep, self._hyperparameters = state["is_a_sweep"], state["hyperparameters"]
        self._widths, self._n_seen, self._any_success = state["widths"]


def turns(cases: Ints) -> Ints:
    """For each entry, how many of its case come before it. Taking runs by their turn keeps all
    those of a case that is seldom run, and the nearest of one that always is."""
    order = cases.argsort(kind="stable")
    earlier = np.empty(len(cases), dtype=np.int64)
    earlier[order] = np.arange(len(cases)) - np.searchsorted(cases[order], cases[order])
    return earlier

"""A model of the cost and of every limit, over the builds near one design."""

from typing import TypeAlias

import numpy as np

from ..basics.types import Floats, Ints
from ..surrogates.fitting import Hyperparameters
from ..surrogates.squared_exponential import first_hyperparameters
from . import deviates
from .failures import plane_before
from .neighbourhood import Neighbourhood
from .output import ANY_CASE, COST, FAILED_RUNS, RULES, Output
from .settings import SCATTER

# What the fits have learned, by case and output.
Memory: TypeAlias = dict[str, Hyperparameters]


class BuildModel:
    """Every output in every case. The rules and the failed runs are further limits.

    With `busy`, the keys of the outputs whose errors matter, the `memory` goes on learning, and
    with `anew` those also try a fresh start. Without, only what it lacks is learned.
    """

    def __init__(
        self, around: Neighbourhood, memory: Memory, busy: list[str] | None, anew: bool = False
    ) -> None:
        self.around, self._memory, self._busy = around, memory, busy
        self._anew, ledger = anew, around.ledger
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
        anew = self._anew and key in (self._busy or ())
        terms = terms.clip(-1e100, 1e100)
        return Output(self.around, (case, number), builds, terms, self._memory[key], n_steps, anew)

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

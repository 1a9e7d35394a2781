"""Plain Monte Carlo: the evidence that needs no model."""

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Ints
from ..numerics.distributions import least_share
from .estimate import Estimate, percent
from .ledger import Ledger
from .settings import SCATTER


@stored
@attrs.define(eq=False)
class Sample:
    """Random builds of one design, each in every case. Their number is `planned` beforehand, since
    stopping on a lucky streak would flatter the design."""

    design: int
    planned: int
    runs: list[int] = attrs.Factory(list)
    against_rules: int = 0  # builds, which are not run

    def drawn(self, ledger: Ledger) -> int:
        return len(self.runs) // ledger.n_cases + self.against_rules

    def draw(self, ledger: Ledger, count: int, rng: np.random.Generator) -> Ints:
        """Queues the runs of up to so many more builds."""
        count = min(count, self.planned - self.drawn(ledger))
        deviates = rng.normal(size=(count, len(ledger.scatter)))
        builds = ledger.scatter.builds(ledger.designs.rows[self.design], deviates)
        allowed = ledger.keep_the_rules(builds)
        self.against_rules += int((~allowed).sum())
        rows = ledger.conditions.in_every_case(builds[allowed])
        runs = ledger.enter_runs(rows, np.full(len(rows), self.design))
        self.runs += runs.tolist()
        return runs

    def _counts(self, ledger: Ledger) -> tuple[int, int]:
        """The builds that are known to have failed, and all that are known."""
        runs = np.array(self.runs, dtype=np.int64)
        known = ledger.runs.has_result(runs).reshape(-1, ledger.n_cases).all(axis=1)
        good = ledger.runs.feasible(runs).reshape(-1, ledger.n_cases).all(axis=1)
        return int((known & ~good).sum()) + self.against_rules, int(
            known.sum()
        ) + self.against_rules

    def is_hopeless(self, ledger: Ledger) -> bool:
        failures, _ = self._counts(ledger)
        at_best = least_share(self.planned - failures, self.planned, SCATTER.evidence.confidence)
        return at_best < 1 - ledger.alpha

    def is_over(self, ledger: Ledger) -> bool:
        return self.is_hopeless(ledger) or self._counts(ledger)[1] == self.planned

    def estimate(self, ledger: Ledger, by_model: Estimate) -> Estimate:
        """Once it is over. The model's means stand if too few builds have succeeded."""
        failures, count = self._counts(ledger)
        estimate = Estimate(by_model.means, by_model.errors, 1 - failures / count, sampled=True)
        runs = np.array(self.runs, dtype=np.int64)
        values = ledger.values(runs).reshape(-1, *by_model.means.shape)
        values = values[np.isfinite(values).all(axis=(1, 2))]
        if len(values) >= 10:
            estimate.means = values.mean(axis=0)
            estimate.errors = values.std(axis=0, ddof=1) / len(values) ** 0.5
        if self.is_hopeless(ledger):
            estimate.lack = (
                f"{failures:,} of {count:,} random builds of it failed, which is too many to show "
                f"a reliability of {percent(1 - ledger.alpha)}"
            )
        return estimate

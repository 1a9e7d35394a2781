"""The default algorithm."""

from __future__ import annotations

import attrs
import numpy as np

from .._ledger import Ledger
from . import search
from .classic import ClassicDE, ClassicSearch


@attrs.frozen
class AdaptiveDE:
    population_size: int | None = attrs.field(default=None, converter=search.population_size)
    surrogate: bool = True


class AdaptiveSearch(ClassicSearch):
    restarts = True

    def __init__(
        self, settings: AdaptiveDE, mode: str, ledger: Ledger, rng: np.random.Generator
    ) -> None:
        super().__init__(ClassicDE(population_size=settings.population_size), mode, ledger, rng)

"""`AdaptiveDE` with several objectives: trials for the worse half, picked by models."""

from __future__ import annotations

import math

import numpy as np

from ..basics.types import Floats, Ints
from ..designs.designs import Designs
from ..variation.sampling import latin_hypercube
from .adaptive import AdaptiveDE
from .guide import Guide, evolve
from .plateau import Plateau
from .population import Search
from .selection import Selection


class FrontSearch(Search):
    restarts = False
    _STORED = (*Search._STORED, "guide", "fallbacks")

    def __init__(
        self,
        algorithm: AdaptiveDE,
        mode: str,
        designs: Designs,
        rng: np.random.Generator,
    ) -> None:
        self.algorithm, self.settings = algorithm, algorithm._settings
        acquisition = self.settings.acquisition
        sizes, n = acquisition.population, designs.space.dimension
        # Only the worse half gets trials.
        usual = 2 * _size(sizes.trials, n) if algorithm.surrogate else _size(sizes.unguided, n)
        first = max(usual, _size(sizes.first, n))
        self._lasting = algorithm.population_size or usual
        super().__init__(algorithm.population_size or first, mode, designs, rng)
        self._standstill.plateau = Plateau(acquisition.plateau)
        self.guide = Guide()
        self.fallbacks = 0  # how often the models broke down, and plain evolution stood in

    def spent(self, has_goal: bool) -> bool:
        """Never: the population is only the best few of a front that keeps all its points."""
        return False

    @property
    def stretch(self) -> int:
        """The generations over which progress is judged."""
        sizes = self.settings.acquisition.population
        evaluations = max(sizes.least_stretch, sizes.stretch_per_variable * self.space.dimension)
        if not self.algorithm.surrogate:
            evaluations *= sizes.unguided_patience
        return max(math.ceil(evaluations / self.generation_size), sizes.fewest_generations)

    def _sample(self, count: int) -> Floats:
        return self.partly_near_the_starts(latin_hypercube(count, self.space.dimension, self.rng))

    def _learn(self, trials: Ints, selection: Selection) -> None:
        if len(self.members) == self.size:
            self.shrink(self._lasting)

    def _breed(self, targets: Ints) -> None:
        if self.algorithm.surrogate:
            self.fallbacks += self.guide.breed(self, targets, self.settings.acquisition)
        else:
            evolve(self, targets)


def _size(rule: tuple[float, float], dimension: int) -> int:
    constant, per_variable = rule
    return int(constant + per_variable * dimension)

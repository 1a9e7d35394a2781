"""The default algorithm: which of the `rounds` comes next, and when each and all are over."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import attrs
import numpy as np

from ..basics.arguments import flag
from ..basics.pickling import public
from ..basics.types import Floats, Ints
from ..designs.designs import Designs
from ..local.descent import Descent
from ..local.local_search import LocalSearch
from ..local.smoothing import Smoothing
from ..problem.space import CONTRACTED
from ..variation.sampling import unseen
from .evolution import Evolution
from .multistart import Multistart, gaps
from .population import Search, Verdict, population_size
from .round import Round
from .rounds import (
    BayesianRound,
    EvolutionRound,
    MultistartRound,
    NeighbourRound,
    RandomRound,
    SeparableRound,
    SurveyRound,
)
from .selection import Selection
from .settings import Settings, changed
from .start import StartRound

R = TypeVar("R", bound=Round)


def _surrogate(value: bool) -> bool:
    return flag("surrogate", value)


@public
@attrs.frozen
class AdaptiveDE:
    """A model-based search, with differential evolution for what the model cannot do.

    Args:
        population_size: A count that holds for the whole run. By default the population is small,
            which needs the fewest evaluations, and is larger while a round evolves.
        surrogate: Whether to use the model. Without it, this is self-adapting evolution alone.
    """

    population_size: int | None = attrs.field(default=None, converter=population_size)
    surrogate: bool = attrs.field(default=True, converter=_surrogate)

    _settings: ClassVar[Settings] = Settings()  # no part of the interface, and not stored


def with_settings(changes: Mapping[str, Any]) -> AdaptiveDE:
    """The algorithm with some of its constants changed, for an ablation."""

    class Changed(AdaptiveDE):
        _settings = changed(Settings(), changes)

    return Changed()


class AdaptiveSearch(Search):
    restarts = True
    _STORED = (
        *Search._STORED,
        *("round", "paused", "multistart", "rough", "fallbacks"),
        *("spent_locally", "spent_evolving", "evolution_rounds"),
        *("located", "first_located", "looks", "beside_start"),
    )

    def __init__(
        self, algorithm: AdaptiveDE, mode: str, designs: Designs, rng: np.random.Generator
    ) -> None:
        super().__init__(0, mode, designs, rng)
        self.algorithm, self.settings = algorithm, algorithm._settings
        self.guided = algorithm.surrogate and len(self.space.ordered) > 0
        self.frugal = algorithm.population_size is None and mode == "modified"
        self.multistart = Multistart()
        self.rough = False  # whether a local search has had to smooth
        self.fallbacks = 0  # how often the model broke down, and plain evolution stood in

        self.spent_locally = 0  # evaluations in rounds other than those of evolution
        self.spent_evolving = 0
        self.evolution_rounds = 0

        self.located = -1  # the design at which a round last ended in a minimum and in the lead
        self.first_located = 0  # the evaluations when that first happened
        self.looks = 0  # rounds begun since the leader's basin was found
        self.paused: Round | None = None  # the round that found it, while it has digits left
        self.beside_start: int | None = 0  # designs before any from the whole box; None till then
        self.round: Round = self._first_round()

    # Which round comes next

    def _first_round(self) -> Round:
        n = self.space.dimension
        if not self.guided:
            return self._evolution_round()
        if len(self.space.choices) and n <= self.settings.choices.bayesian_variables:
            return self._begin(BayesianRound, 2 * n + 2)
        return self._begin(RandomRound, self._first_size(), first=True)

    def start_from(self, ids: Ints) -> None:
        super().start_from(ids)
        if not len(ids) or not self.guided:
            return
        # A single start shares its generation with its stencil. Several are compared first.
        size = len(ids) if len(ids) > 1 else 1 + len(self.space.ordered)
        local_size = self.algorithm.population_size or self._local_size()
        self.round = self._begin(StartRound, size, centre=int(ids[0]), local_size=local_size)
        self.round.first_id, self.beside_start = 0, None

    @property
    def first_look(self) -> float:
        if self.beside_start is not None:
            return self.beside_start + self.size
        if not self.streaming:
            return math.inf
        return len(self.starts) + 2 * len(self.space.ordered) + self._first_size()

    def _restart(self) -> None:
        super()._restart()
        self.round = self._next_round()

    def _next_round(self) -> Round:
        if not self.guided:
            return self._evolution_round()
        if self.beside_start is None:
            self.beside_start = self.designs.n_told + len(self.designs.pending)
            self.looks += 1
            return self._first_round()
        best = self.designs.best()
        if isinstance(self.round, BayesianRound) and best is not None:
            return self._neighbour_round(self.designs.points[best].copy())

        evolve = self._evolution_is_due()
        neighbours = self.multistart.neighbours.untried(self.designs, self.settings)
        paused, waited = self.paused, evolve or self.looks >= self._looks_in_a_pause(neighbours)
        if paused and waited and not paused.reached(self.tolerance):
            self.paused = None
            paused.resume(self, self.algorithm.population_size or self._local_size())
            return paused

        self.looks += 1
        if evolve:
            return self._evolution_round()
        if len(neighbours):
            return self._survey_or_descend(neighbours)
        # Smoothing finds the bottom of a funnel; plain descents find basins outside it.
        settings = self.settings.multistart
        share = settings.random_if_rough if self.rough else settings.random_if_smooth
        kind = RandomRound if share and self.rng.random() < share else MultistartRound
        return self._begin(kind, self._first_size())

    def _evolution_is_due(self) -> bool:
        schedule = self.settings.schedule
        basins = min(max(len(self.multistart.minima), 1), schedule.most_basins)
        generations = schedule.head_start * self.settings.evolution.generations
        size = self.algorithm.population_size or self._evolution_size()
        earned = schedule.local_share * self.spent_evolving + generations * size * basins
        return self.spent_locally >= earned

    def _looks_in_a_pause(self, neighbours: Floats) -> int:
        if len(neighbours):
            return self.settings.schedule.option_looks
        return 0 if len(self.space.choices) else self.settings.schedule.looks

    def _survey_or_descend(self, neighbours: Floats) -> Round:
        without_result = len(unseen(self.designs, neighbours))
        if without_result and not isinstance(self.round, SurveyRound):
            return self._begin(SurveyRound, min(without_result, self.settings.choices.survey))
        return self._neighbour_round(neighbours[0])

    def _neighbour_round(self, start: Floats) -> Round:
        self.multistart.neighbours.tick_off(self.space, start)
        descent = self._begin(NeighbourRound, self._local_size(), start=start)
        descent.begin(self)
        return descent

    def _evolution_round(self) -> Round:
        """Every second one is separable."""
        self.evolution_rounds += 1
        size, growth = self._evolution_size(), self._growth()
        if self.evolution_rounds % 2:
            return self._begin(EvolutionRound, size, growth=growth)
        separable = self._begin(SeparableRound, size, growth=growth)
        separable.evolution.Cr = self.settings.evolution.separable_Cr
        return separable

    def _begin(self, kind: type[R], size: int, **own_fields: Any) -> R:
        """A new round, with a population of this size unless the user has set one."""
        self.size = self.algorithm.population_size or size
        evolution = Evolution(self.settings.evolution.F, self.settings.evolution.Cr)
        return kind(len(self.designs), self.designs.best(), evolution, **own_fields)

    def _first_size(self) -> int:
        return self.settings.local.first_size(self.designs)

    def _local_size(self) -> int:
        """The worse half of this many get one cycle of the local search."""
        return 2 * self.settings.local.cycle(self.designs)

    def _evolution_size(self) -> int:
        first = self.settings.evolution.members_per_variable * self.space.dimension + 4
        return max(int(first * self._growth()), len(self.designs.pending), 2 * (self.batch or 0))

    def _growth(self) -> float:
        settings, pairs = self.settings.evolution, max(self.evolution_rounds - 1, 0) // 2
        return settings.growth ** min(pairs, settings.most_growths)

    # Within a round

    def _sample(self, count: int) -> Floats:
        return self.round.sample(self, self.multistart, count)

    def _while_waiting(self, count: int) -> None:
        """Only the stencil is laid blindly. Beyond it, the start may lie where everything fails."""
        if isinstance(self.round, StartRound):
            left = 2 * len(self.space.ordered) - self.round.laid
            if left > 0:
                self._enlist_samples(min(count, left))

    def _breed(self, targets: Ints) -> None:
        self.fallbacks += self.round.breed(self, targets, self.guided)

    def _learn(self, trials: Ints, selection: Selection) -> None:
        current = self.round
        if isinstance(current, EvolutionRound):
            self.spent_evolving += len(trials)
        else:
            self.spent_locally += len(trials)
        current.learn(self, self.multistart, trials, selection, self.guided)
        if not current.local:
            return
        self.shrink(self.algorithm.population_size or self._local_size())
        self.rough |= isinstance(current.local.method, Smoothing)
        if self.designs.not_worse(np.array([current.head]), np.array([self.designs.best()]))[0]:
            self._follow_leader(current, current.local)
        else:
            self._follow_challenger(current, current.local)

    # When a round is over

    def _follow_leader(self, current: Round, local: LocalSearch) -> None:
        """Ends the descent that leads at the tolerance, or pauses it once its depth is known."""
        designs, settings = self.designs, self.settings.multistart
        best = designs.best()
        assert best is not None  # a local search starts from a success
        new_basin = self.located < 0 or self._gap(self.located, best) > settings.same
        pause = current.reached(self.tolerance) or (new_basin and self._may_pause(current, local))
        feasible = designs.feasible(np.array([current.head]))[0]

        if local.ending == "minimum" or (pause and feasible):
            current.over = current.paused_before = True
            self.paused = None if local.ending else current
            self.located = best
            self.first_located = self.first_located or designs.n_told
            if new_basin:
                self.looks = 0
            if isinstance(local.method, Descent) and self.settings.choices.neighbours:
                self.multistart.neighbours.follow(designs, best, local.method.merit)
        if current.over:
            self.multistart.add_minimum(designs, current.head, settings)

    def _may_pause(self, current: Round, local: LocalSearch) -> bool:
        """Whether a deeper basin is worth a look before this one's last digits."""
        if current.paused_before or isinstance(local.method, Smoothing):
            return False
        if len(self.space.choices):
            return current.progress.within(self.settings.schedule.option_pause)
        if self.designs.n_constraints:
            return current.progress.within(self.settings.schedule.pause_at_limits)
        if isinstance(current, StartRound):  # there are no samples yet to tell a well by
            return current.has_paid(self)
        if not current.progress.within(self.settings.schedule.pause):
            return False
        return self.multistart.is_in_a_well(self.designs, current.head, self.settings.multistart)

    def _follow_challenger(self, current: Round, local: LocalSearch) -> None:
        """Ends a descent that is bound for a known basin, or for one that is not the deepest."""
        designs, settings, method = self.designs, self.settings, local.method
        near = settings.multistart.near
        if not local.may_smooth and self.multistart.has_deeper_minimum(designs, current.head, near):
            current.over = True
            return
        smooth = isinstance(method, Descent) and (
            not local.may_smooth or method.trust > settings.progress.trusted
        )
        informed = local.region.n_trials > len(self.space.ordered) + 1
        shallow = current.progress.is_shallow(designs, current.hasty, settings)
        if current.reached(self.tolerance) or (smooth and informed and shallow):
            current.over = True
        if current.over:
            self.multistart.add_minimum(designs, current.head, settings.multistart)

    def spent(self, has_goal: bool) -> bool:
        return self.round.over or (not self.guided and super().spent(has_goal))

    # When the search is over

    def converged(self, has_goal: bool) -> bool:
        """One descent proves little, so other rounds must have found nothing better."""
        if has_goal:
            return False
        if not self.guided:
            return super().spent(has_goal)
        best = self.designs.best()
        has_digits_left = self.paused and not self.paused.reached(self.tolerance)
        if best is None or self.located < 0 or has_digits_left:
            return False
        if self.tolerance:
            return self._descents_agree(best, self.tolerance)
        return self._evolution_agrees(best)

    def _descents_agree(self, best: int, tolerance: float) -> bool:
        designs, current, settings = self.designs, self.round, self.settings
        basins = int(designs.feasible(self.multistart.minima).sum())
        basins = min(basins, 2 * settings.schedule.most_basins)
        runs = settings.schedule.look_further * (self.space.dimension + 1) * (1 + basins)
        if designs.n_told - self.first_located < runs:
            return False
        promising = current.head == best or isinstance(current, SurveyRound | NeighbourRound)
        if promising and not current.over:
            return False
        agree = self._extent(best, self.located) <= max(settings.multistart.same, tolerance)
        return agree and not len(self.multistart.neighbours.untried(designs, settings))

    def _evolution_agrees(self, best: int) -> bool:
        current = self.round
        if not (isinstance(current, EvolutionRound) and current.over):
            return False
        before = self.located if current.incumbent is None else current.incumbent
        return self._extent(best, self.located, before) <= CONTRACTED

    def _gap(self, one: int, other: int) -> float:
        return float(gaps(self.designs, np.array([one]), other)[0])

    def _extent(self, *ids: int) -> float:
        return float(np.ptp(self.designs.points[list(ids)], axis=0).max())

    def verdict(self, has_budget: bool, has_target: bool) -> Verdict | None:
        """A minimum that still awaits the end of its first round of evolution has not stalled."""
        verdict = super().verdict(has_budget, has_target)
        evolving = isinstance(self.round, EvolutionRound) and not self.round.over
        finished_rounds = self.evolution_rounds - evolving
        awaits = self.located >= 0 and not finished_rounds
        return None if awaits and verdict == "stalled" else verdict

"""The kinds of round. Each has its own way to find where a local search should start."""

import math
from typing import ClassVar

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Flags, Floats, Ints
from ..local.descent import Descent, Proposal
from ..local.local_search import LocalSearch
from ..local.settings import is_structured
from ..numerics.threads import one_thread
from ..problem.space import Space
from ..variation.sampling import unseen
from .guide import Guide
from .multistart import Multistart, unexplored
from .neighbours import options_of
from .population import Search
from .round import Round, ellipsoid, in_a_ball, near_the_middle


@stored
@attrs.define(eq=False)
class RandomRound(Round):
    """Searches from the best of a few random points, in strides that can follow a broad trend."""

    first: bool = False  # whether it is the first look at the whole box

    def sample(self, search: Search, multistart: Multistart, count: int) -> Floats:
        points = super().sample(search, multistart, count)
        if self.first and len(search.designs) == self.first_id:
            points[:1] = near_the_middle(search, points[:1])
        return points

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        if not self.memory.suffices(search.designs):
            return None
        multistart.samples = multistart.samples[multistart.samples != self.head]
        if self.first:
            radius = search.settings.local.regime(search.designs).first_radius
        else:
            radius = search.settings.multistart.broad_radius
        return in_a_ball(search, radius, may_smooth=True)


@stored
@attrs.define(eq=False)
class MultistartRound(Round):
    """Adds a few samples, and descends from the most promising of them all. Some lie where a model
    expects a deeper basin, and the others where there are none."""

    def sample(self, search: Search, multistart: Multistart, count: int) -> Floats:
        designs, settings, rng = search.designs, search.settings, search.rng
        points = np.empty((0, search.space.dimension))
        if wanted := self._by_the_model(search, count):
            points = multistart.promising(designs, wanted, settings.acquisition, rng)
        if len(points) == count:
            return points
        others = unexplored(designs, count - len(points), settings.multistart, rng)
        return np.vstack([points, others])

    def _by_the_model(self, search: Search, count: int) -> int:
        """How many of the next samples: those of the second half, so that one fit serves the round.

        With limits or terms a descent takes few runs, and choices have rounds of their own.
        """
        designs, settings, space = search.designs, search.settings.multistart, search.space
        if is_structured(designs) or len(space.choices):
            return 0
        if space.dimension > settings.modelled_variables or len(designs) > settings.modelled_runs:
            return 0
        beyond_half = len(designs) - self.first_id + count - search.size // 2
        return max(min(beyond_half, count, settings.most_modelled), 0)

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        settings = search.settings.multistart
        found = multistart.take_start(search.designs, settings)
        if not found:
            return None
        start, clearance = found
        self.memory.include(np.append(multistart.samples, start))
        radius = settings.clearance_share * clearance / math.sqrt(len(search.space.ordered))
        radius = max(min(radius, settings.most_radius), settings.least_radius)
        return self._start_at(search, start, radius)


@stored
@attrs.define(eq=False)
class BayesianRound(Round):
    """Picks trials by their expected improvement under a model of the whole box, which learns from
    each option what the others would do. It ends once the model expects little more."""

    guide: Guide = attrs.Factory(Guide)
    idle: int = 0  # generations in a row for which it has

    def breed(self, search: Search, targets: Ints, guided: bool) -> bool:
        # Where it may, it makes one trial at a time, so that each knows the last one's result.
        singly = search.frugal and not (search.streaming or search.batch)
        targets = targets[:1] if singly else targets
        return bool(self.guide.breed(search, targets, search.settings.acquisition))

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        settings = search.settings.choices
        expects_little = self.guide.prospect < math.log(settings.little)
        self.idle = self.idle + 1 if expects_little else 0
        too_long = self.age > settings.longest * search.space.dimension
        self.over = self.idle >= settings.idle or too_long
        return None


@stored
@attrs.define(eq=False)
class SurveyRound(Round):
    """Only evaluates the categorical neighbours, which tells in what order to descend from them."""

    def sample(self, search: Search, multistart: Multistart, count: int) -> Floats:
        neighbours = multistart.neighbours.untried(search.designs, search.settings)
        points = unseen(search.designs, neighbours)[:count]
        return points if len(points) else super().sample(search, multistart, count)

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        self.over = True
        return None


@stored
@attrs.define(eq=False)
class NeighbourRound(Round):
    """Descends from one categorical neighbour, and keeps to its options. Its model starts with all
    that is known of the other options."""

    start: Floats = attrs.field(kw_only=True)

    hasty: ClassVar[bool] = True
    waits_for_all: ClassVar[bool] = False

    def sample(self, search: Search, multistart: Multistart, count: int) -> Floats:
        points, ordered = np.tile(self.start, (count, 1)), search.space.ordered
        scatter = search.settings.choices.radius / 2
        points[1:, ordered] += scatter * search.rng.normal(size=(count - 1, len(ordered)))
        return np.clip(points, 0, 1)

    def begin(self, search: Search) -> None:
        """Descends at once, if the start has a result."""
        [start] = search.designs.find(search.space.from_unit(self.start[None])).tolist()
        if start >= 0 and search.designs.cost[start] < np.inf:
            self.local = self._descend(search, start)

    def _descend(self, search: Search, start: int) -> LocalSearch:
        self.memory.pool = search.designs.succeeded()
        return self._start_at(search, start, search.settings.choices.radius)

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        designs = search.designs
        own = np.arange(self.first_id, len(designs))
        own = own[self._keeps_to(search.space, designs.points[own])]
        successes = own[designs.cost[own] < np.inf]
        if not len(successes):
            self.over = bool(designs.known(own).all())
            return None
        return self._descend(search, int(successes[designs.order(successes)[0]]))

    def _by_local_search(self, local: LocalSearch, search: Search, count: int) -> Proposal:
        designs, space, region = search.designs, search.space, local.region
        pool = self.memory.pool
        own = pool[self._keeps_to(space, designs.points[pool])]
        if (designs.cost[own] < np.inf).sum() > 2 * len(space.ordered) + 2:
            self.memory.pool = own  # the other options' results would now only mislead
        points, notes = super()._by_local_search(local, search, count)

        # A geometry point that would try another option moves aside instead.
        strays = np.flatnonzero(~self._keeps_to(space, points))
        aside = region.next_directions(len(strays), search.rng) @ region.shape.T
        points[np.ix_(strays, space.ordered)] += 0.4 * region.radius * aside
        points[:, space.choices] = self.start[space.choices]
        return np.clip(points, 0, 1), notes

    def _needs_geometry(self, local: LocalSearch, search: Search) -> bool:
        """Borrowed slopes are checked as soon as a step fails."""
        failed = isinstance(local.method, Descent) and local.method.failures > 0
        return failed or super()._needs_geometry(local, search)

    def _keeps_to(self, space: Space, points: Floats) -> Flags:
        return np.asarray((options_of(space, points) == options_of(space, self.start)).all(axis=1))


@stored
@attrs.define(eq=False)
class EvolutionRound(Round):
    """Evolves a larger population until it has found its basin, or has had its time."""

    growth: float = attrs.field(kw_only=True)  # later rounds evolve this much longer

    def sample(self, search: Search, multistart: Multistart, count: int) -> Floats:
        return search.partly_near_the_starts(super().sample(search, multistart, count))

    def _patience(self, search: Search) -> int:
        return 1

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        designs, members, settings = search.designs, search.members, search.settings.evolution
        patience = self._patience(search)
        better_half = designs.points[members[designs.order(members)[: len(members) // 2]]]
        spread = better_half[:, search.space.ordered].std(axis=0).mean()
        narrow = spread < settings.narrow / patience
        generations = 2 * self.age / search.size
        late = generations > settings.generations * self.growth * patience
        if not (narrow or late) or not self.memory.suffices(designs):
            return None
        with one_thread():
            shape, radius = ellipsoid(better_half, search.space)
        radius *= settings.handover_share
        return LocalSearch.start(shape, radius, search.settings.local, may_smooth=True)


@stored
@attrs.define(eq=False)
class SeparableRound(EvolutionRound):
    """Evolves without the model and a few variables at a time, which solves what is nearly a sum
    over its variables, even where no trend leads to the answer."""

    evolves_by_model: ClassVar[bool] = False

    def _patience(self, search: Search) -> int:
        return search.settings.evolution.separable_patience

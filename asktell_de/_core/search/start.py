"""The first round of a run that has a design to improve."""

import attrs
import numpy as np

from ..basics.pickling import stored
from ..basics.types import Floats, Ints
from ..designs.designs import Designs
from ..local.descent import Descent, Notes
from ..local.local_search import LocalSearch
from ..local.settings import is_structured
from ..variation.nearby import scattered_about, stencil
from ..variation.sampling import repaired
from .multistart import Multistart, followers, gaps
from .population import Search
from .round import Round, in_a_ball, near_the_middle


@stored
@attrs.define(eq=False)
class StartRound(Round):
    """Measures the slopes at the best start with a stencil, and descends from there."""

    centre: int = attrs.field(kw_only=True)  # of the stencil
    local_size: int = attrs.field(kw_only=True)  # the population for the descent
    widening: float = 1.0  # the factor on the stencil's spacing
    laid: int = 0  # points around the centre so far
    first_laid: int = 0  # the id of the first of them
    middle: int = -1  # the design near the middle of the box, once it has been made

    def sample(self, search: Search, multistart: Multistart, count: int) -> Floats:
        """The rest of the stencil. Workers that are left over take its other side, and then points
        off the axes."""
        designs, settings, rng = search.designs, search.settings.start, search.rng
        if not self.laid:
            self.first_laid = len(designs)
            best = designs.best()
            if best is not None and designs.known(search.starts).all():
                self.centre = best
        centre, n = designs.points[self.centre], len(search.space.ordered)
        radius = search.start_radius * self.widening
        places = np.arange(self.laid, min(self.laid + count, 2 * n))
        self.laid += count

        on_axes = stencil(designs, centre, places, settings.spacing * radius)
        radii = radius * 2 ** rng.uniform(*settings.scatter, count - len(places))
        around = scattered_about(search.space, centre, radii, rng)
        return repaired(designs, np.vstack([on_axes, around]), rng)

    def breed(self, search: Search, targets: Ints, guided: bool) -> bool:
        if self.local and self._is_in_doubt(search):
            point = near_the_middle(search, self._random_point(search))
            [self.middle] = search.enlist(point).tolist()
            return False
        if self.local:
            return super().breed(search, targets, guided)
        count = len(targets)
        if not (search.streaming or search.batch):
            count = max(len(search.space.ordered) - self.laid, 0) or count
        search.enlist(self.sample(search, Multistart(), count))
        return False

    def _remember(self, search: Search, multistart: Multistart, trials: Ints, new: Ints) -> None:
        """Its points lie too close together to serve as samples of the box."""
        self.memory.include(trials)

    def _hand_over(self, search: Search, multistart: Multistart) -> LocalSearch | None:
        designs, settings = search.designs, search.settings.start
        own = np.arange(self.first_laid, len(designs))
        own = own[designs.known(own)]
        if self._is_elsewhere(search):
            self.laid, self.widening = 0, 1.0
        if not self.laid or len(own) < len(search.space.ordered):
            return None
        if _all_alike(designs, np.append(own, self.centre)):
            # Unless all have failed, the solver may print too few digits to show the differences.
            self.over = self.widening > 1 or bool(designs.cost[self.centre] == np.inf)
            self.laid, self.widening = 0, settings.widening
            return None
        if not self.memory.suffices(designs):
            return None
        search.regroup(followers(designs, self.head, self.local_size, search.settings.multistart))
        local = in_a_ball(search, search.start_radius * self.widening**0.5, may_smooth=True)
        local.after_a_stencil = True
        return local

    def _is_elsewhere(self, search: Search) -> bool:
        """Whether a design far from the centre has proved better, such as another start."""
        designs = search.designs
        if designs.cost[self.head] == np.inf:
            return False
        if self.head >= self.first_laid and designs.cost[self.centre] < np.inf:
            return False  # it is of the stencil, where one step of an integer may be long
        return bool(gaps(designs, np.array([self.head]), self.centre)[0] > search.start_radius)

    def _is_in_doubt(self, search: Search) -> bool:
        """Whether it is time for the one run in the middle of the box that shows up a mere guess.

        Nothing near the start can, since a guess may lie as close to a shallow minimum as a good
        design does to the best one. A user who gives a radius knows what the start is worth.
        """
        if self.middle >= 0 or search.radius or not _looking_is_cheap(search):
            return False
        return self.age > len(search.starts) + len(search.space.ordered)  # after the first step

    def _random_point(self, search: Search) -> Floats:
        point = search.designs.points[self.head].copy()
        point[search.space.ordered] = search.rng.random(len(search.space.ordered))
        return np.asarray(point[None])

    def _learn_locally(self, local: LocalSearch, search: Search, notes: Notes, before: int) -> None:
        super()._learn_locally(local, search, notes, before)
        if self.head == self.middle != before:  # so go on as a run without a start would
            radius = search.settings.local.regime(search.designs).first_radius
            self.local = in_a_ball(search, radius, may_smooth=True)

    def has_paid(self, search: Search) -> bool:
        """Whether its latest runs have added next to nothing to what the descent has gained."""
        designs, settings = search.designs, search.settings.start
        if not (_looking_is_cheap(search) and self.progress.within(settings.short)):
            return False
        earlier = np.array(designs.results[: -len(search.space.ordered) - 1], int)
        before = designs.cost[earlier[designs.feasible(earlier)]].min(initial=np.inf)
        now = designs.cost[self.head]
        # Against a start that even the middle of the box beats, any gain would look small.
        first = designs.cost[self.centre]
        if self.middle >= 0:
            first = min(first, designs.cost[self.middle])
        return bool(before - now <= settings.paid_share * abs(first - now))

    def _needs_geometry(self, local: LocalSearch, search: Search) -> bool:
        """The stencil's slopes, which each step renews, serve until a step fails."""
        if isinstance(local.method, Descent) and not local.method.failures:
            return False
        return super()._needs_geometry(local, search)


def _looking_is_cheap(search: Search) -> bool:
    """Whether to look elsewhere before the descent has ended. With limits or terms it soon will,
    and with many variables another descent takes longer than this one's last digits."""
    few = len(search.space.ordered) <= search.settings.start.few
    return few and not is_structured(search.designs)


def _all_alike(designs: Designs, ids: Ints) -> bool:
    """Whether no objective or constraint differs among these designs."""
    values = np.column_stack([designs.cost[ids], np.nan_to_num(designs.constraints[ids])])
    return bool((values == values[0]).all())

"""Where the next descent starts: multi-level single linkage (Rinnooy Kan and Timmer, 1987).

Samples are spread over the box, and a descent starts from one that is good and far from every
better design. Such a sample most likely lies in a basin that no descent has entered.
"""

import attrs
import numpy as np

from ..acquisition.basins import promising_samples
from ..acquisition.settings import AcquisitionSettings
from ..basics.pickling import stored
from ..basics.types import Floats, Ints
from ..designs.designs import Designs
from ..numerics.threads import one_thread
from ..surrogates.fitting import Hyperparameters
from ..variation.sampling import latin_hypercube, too_dear
from ..variation.spacing import largest_offsets
from .neighbours import Neighbours
from .settings import MultistartSettings


def _no_ids() -> Ints:
    return np.empty(0, dtype=np.int64)


@stored
@attrs.define(eq=False)
class Multistart:
    """What the rounds have learnt of the whole box."""

    samples: Ints = attrs.Factory(_no_ids)  # from all over it, at which no descent has started
    minima: Ints = attrs.Factory(_no_ids)  # the best design of each basin
    neighbours: Neighbours = attrs.Factory(Neighbours)
    hyperparameters: dict[str, Hyperparameters] = attrs.Factory(dict)  # of each model, by name

    def promising(
        self, designs: Designs, count: int, settings: AcquisitionSettings, rng: np.random.Generator
    ) -> Floats:
        """Up to `count` samples by a model of the whole box; none if that breaks down."""
        try:
            with one_thread(), np.errstate(all="ignore"):
                learned = self.hyperparameters
                return promising_samples(designs, self.minima, learned, count, settings, rng)
        except (np.linalg.LinAlgError, ArithmeticError):
            self.hyperparameters = {}
            return np.empty((0, designs.space.dimension))

    def add_samples(self, designs: Designs, ids: Ints, settings: MultistartSettings) -> None:
        successes = ids[designs.cost[ids] < np.inf]
        self.samples = np.union1d(self.samples, successes)[-settings.max_samples :]

    def add_minimum(self, designs: Designs, found: int, settings: MultistartSettings) -> None:
        same = gaps(designs, self.minima, found) < settings.same
        alike = np.append(self.minima[same], found)
        best = alike[designs.order(alike)[0]]
        self.minima = np.append(self.minima[~same], best)[-settings.max_samples :]
        if len(designs.space.choices):
            self.neighbours.tick_off(designs.space, designs.points[found])

    def has_deeper_minimum(self, designs: Designs, design: int, within: float) -> bool:
        near = self.minima[gaps(designs, self.minima, design) < within]
        return bool(designs.not_worse(near, np.full(len(near), design)).any())

    def take_start(
        self, designs: Designs, settings: MultistartSettings
    ) -> tuple[int, float] | None:
        """The most promising sample, and its clearance: the distance to the nearest better design.

        In place of a critical distance, the samples compete by clearance times rank, so that there
        is always a start.
        """
        samples, count = self.samples, len(self.samples)
        if not count:
            return None
        others = np.union1d(_landmarks(designs, settings), self.minima)
        ids = np.concatenate([samples, np.setdiff1d(others, samples)])
        ranks = designs.order(ids).argsort()
        is_better = ranks < ranks[:count, None]
        squares = _squared_distances(designs, samples, ids, settings)
        diagonal = designs.space.dimension
        clearances = np.sqrt(np.where(is_better, squares, diagonal).min(axis=1))

        worse_samples = count - ranks[:count].argsort().argsort()
        place = int((clearances * worse_samples).argmax())
        self.samples = np.delete(samples, place)
        return int(samples[place]), float(clearances[place])

    def is_in_a_well(self, designs: Designs, design: int, settings: MultistartSettings) -> bool:
        """Whether the ground rises more steeply near a minimum than far from it.

        In a convex bowl it never does, and a well that is narrow leaves room for others.
        """
        if designs.terms:
            return False
        ids = _landmarks(designs, settings)
        distances = np.sqrt(_squared_distances(designs, np.array([design]), ids, settings)[0])
        half_rises = designs.cost[ids] / 2 - designs.cost[design] / 2  # which cannot overflow
        slopes = half_rises / np.maximum(distances, settings.same)
        near = slopes[(distances > settings.same) & (distances < settings.rim)]
        far = slopes[np.isin(ids, self.samples) & (distances > settings.rim)]
        if not len(near) or not len(far):
            return False
        return bool(np.sort(near)[len(near) // 2] > far.min())


def gaps(designs: Designs, ids: Ints, design: int) -> Floats:
    """How far each of these is from one design, in the variable that differs most."""
    return largest_offsets(designs.space, designs.points[design], designs.points[ids])


def followers(designs: Designs, start: int, count: int, settings: MultistartSettings) -> Ints:
    """A population that `start` leads: the nearest designs that are worse, or else copies of it."""
    ids = _landmarks(designs, settings)
    worse = ids[~designs.not_worse(ids, np.full(len(ids), start))]
    nearest = _squared_distances(designs, np.array([start]), worse, settings)[0].argsort()
    return np.concatenate([[start], worse[nearest[: count - 1]], np.full(count, start)])[:count]


def unexplored(
    designs: Designs, count: int, settings: MultistartSettings, rng: np.random.Generator
) -> Floats:
    """Points that are each the farthest of a few from all others (Mitchell's best candidate).

    Distances wrap around the box, or its corners would always win.
    """
    taken = designs.points[: len(designs) : len(designs) // settings.max_samples + 1]
    best = np.full(settings.candidates, designs.best() or 0)
    chosen = []
    for _ in range(count):
        candidates = latin_hypercube(settings.candidates, designs.space.dimension, rng)
        offsets = np.abs(candidates[:, None] - taken)
        squares = (np.minimum(offsets, 1 - offsets) ** 2).sum(axis=2)
        room = squares.min(axis=1, initial=np.inf)
        room[too_dear(designs, candidates, best)] *= 1e-3
        chosen.append(candidates[room.argmax()])
        taken = np.vstack([taken[-2 * settings.max_samples :], chosen[-1]])
    return np.array(chosen)


def _landmarks(designs: Designs, settings: MultistartSettings) -> Ints:
    """All successes, or in a long run an even selection of them."""
    ids = designs.succeeded()
    return ids[:: len(ids) // settings.max_landmarks + 1]


def _squared_distances(
    designs: Designs, these: Ints, those: Ints, settings: MultistartSettings
) -> Floats:
    left, right = designs.points[these], designs.points[those]
    a, b = left[:, designs.space.ordered], right[:, designs.space.ordered]
    squares: Floats = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * np.inner(a, b)
    for axis in designs.space.choices:
        squares += settings.option_gap**2 * (left[:, axis, None] != right[:, axis])
    return np.maximum(squares, 0)

"""Samples where a model of the whole box expects a deeper basin than the known ones.

Descents leave tight clusters, which would teach the model only the shape of their floors. Thinned
out, they show how the basins lie: along a funnel, or in rows where the cost is nearly a sum over
its variables. A sample need only land in a basin, so it is the best of a fixed set of candidates.
"""

import numpy as np

from ..basics.types import Floats, Ints
from ..designs.designs import Designs
from ..surrogates.fitting import Hyperparameters
from ..surrogates.kriging import first_hyperparameters
from ..variation.nearby import scattered_about
from ..variation.sampling import latin_hypercube
from ..variation.spacing import largest_offsets
from .function import Acquisition
from .improvement import ExpectedHypervolumeImprovement
from .models import Models
from .region import choose_region
from .settings import AcquisitionSettings, BasinSettings


def promising_samples(
    designs: Designs,
    minima: Ints,
    learned: dict[str, Hyperparameters],
    count: int,
    settings: AcquisitionSettings,
    rng: np.random.Generator,
) -> Floats:
    """Up to `count` points of great expected improvement, away from the known `minima`.

    `learned` has the models' hyperparameters, which are moved on in place.
    """
    own, space, best = settings.basins, designs.space, designs.best()
    region = choose_region(designs, minima, True, rng, settings.region, _thinned(designs, own))
    if best is None or region is None or region.training.sound.sum() < own.fewest_results:
        return np.empty((0, space.dimension))

    def hyperparameters(name: str) -> Hyperparameters:
        return learned.setdefault(name, first_hyperparameters(space.dimension, own.model.kriging))

    models = Models(designs, region.training, hyperparameters, own.fitting_steps, own.model)
    none_believed = np.empty((0, 1))
    gain = ExpectedHypervolumeImprovement(region.baseline, none_believed, settings.improvement)
    acquisition = Acquisition(designs, region, models, gain, None, own.pending)

    points = _candidates(designs, best, own, rng)
    for minimum in designs.points[np.append(minima, best)]:
        points = points[largest_offsets(space, minimum, points) > own.keep_away]
    if not len(points):
        return points
    candidates = acquisition.assess(points)
    chosen: list[int] = []
    while len(chosen) < count and (values := acquisition(candidates)).max() > -np.inf:
        chosen.append(int(values.argmax()))
        acquisition.add_pending(candidates, chosen[-1])
    return points[chosen]


def _thinned(designs: Designs, settings: BasinSettings) -> Ints:
    """The best result, then the best that is not close to it, and so on."""
    left = np.flatnonzero(designs.known(np.arange(len(designs))))
    left = left[designs.order(left)]
    kept: list[int] = []
    while len(left) and len(kept) < settings.most_results:
        kept.append(left[0])
        apart = largest_offsets(designs.space, designs.points[left[0]], designs.points[left])
        left = left[apart > settings.thinning]
    return np.array(kept, dtype=np.int64)


def _candidates(
    designs: Designs, best: int, settings: BasinSettings, rng: np.random.Generator
) -> Floats:
    """Points from all over the box, around the best design, and on the axes through it."""
    space, centre = designs.space, designs.points[best]
    n = space.dimension
    anywhere = latin_hypercube(settings.anywhere, n, rng)
    least, most = np.log2(settings.scatter)
    radii = 2 ** rng.uniform(least, most, settings.around)
    around = scattered_about(space, centre, radii, rng)
    lines = np.arange(settings.on_each_axis * n)
    on_axes = np.tile(centre, (len(lines), 1))
    on_axes[lines, lines % n] = rng.random(len(lines))

    # The model knows least of the faces of the box, so they would win too often.
    points = np.vstack([anywhere, around, on_axes])
    inside = np.abs(points - 0.5) < 0.5 - settings.edge
    return space.snap(points[(inside | (points == centre)).all(axis=1)])

"""The constants of `AdaptiveDE`.

A value that names a source is taken from it. All others are tuned, on the tuning halves of the
benchmarks; `benchmarks/ablation.py` shows what the main ones earn. Lengths are in the unit cube,
and a radius is for each axis.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from ..acquisition.settings import ACQUISITION, AcquisitionSettings
from ..local.settings import LocalSettings


@attrs.frozen
class EvolutionSettings:
    # Where the means of F and Cr start.
    F: float = 0.55
    Cr: float = 0.9
    # The Cr of a separable round, which changes only a few variables at a time.
    separable_Cr: float = 0.1
    # The scale of a trial's F and Cr around those means, as in JADE (Zhang and Sanderson, 2009).
    scatter: float = 0.1
    # JADE's c and p: how fast the means learn, and the share of members that trials move towards.
    learning_rate: float = 0.2
    elite: float = 0.3
    # Draws for each trial, where a trial is often known already, or known to lose.
    draws: int = 8

    # The population has this many members for each variable, and four more.
    members_per_variable: float = 3.0
    # Its size and its time grow by this factor after every second round, at most so many times.
    growth: float = 1.5
    most_growths: int = 5
    # The model's own trial goes at most this share of the population's radius.
    model_step: float = 0.7
    # A local search takes over after so many generations, or once the better half is this narrow.
    # It starts with this share of that half's radius.
    generations: float = 35.0
    narrow: float = 0.04
    handover_share: float = 0.4
    # A separable round goes on this many times longer, and ends as much narrower.
    separable_patience: int = 10


@attrs.frozen
class MultistartSettings:
    # The first of all points lies this near to the centre of the box.
    near_centre: float = 0.1
    # The share of later rounds that start at random, while the ground seems smooth and once it has
    # proved rough. Their broad radius lets them follow a trend beneath ripples.
    random_if_smooth: float = 0.0
    random_if_rough: float = 0.5
    broad_radius: float = 0.25
    # With up to so many variables, a model of the whole box chooses half of the new samples, and at
    # most so many at once. It cannot foresee a lone well, for which the others are.
    modelled_variables: int = 10
    most_modelled: int = 4
    # It serves only so many designs, since thinning them out for it takes ever longer.
    modelled_runs: int = 2000
    # Each other sample is the farthest of this many candidates from all other designs.
    candidates: int = 8
    # A descent from a sample starts with this share of the way to the nearest better design,
    # within these limits.
    clearance_share: float = 0.5
    least_radius: float = 0.02
    most_radius: float = 0.15
    # Two minima that differ by less in every variable are one.
    same: float = 0.02
    # A descent that comes so near to a deeper minimum is in its basin.
    near: float = 0.05
    # How far from a minimum its own walls are taken to reach.
    rim: float = 0.2
    # How far apart two options of a choice count.
    option_gap: float = 0.3
    # These bound the time that choosing a start takes.
    max_samples: int = 300
    max_landmarks: int = 2000


@attrs.frozen
class StartSettings:
    # How far the first steps from the user's design go, unless the user says. Slopes say nothing of
    # where one number has its minimum. With limits or terms they do, so steps can be bolder.
    radius: float = 0.035
    structured_radius: float = 0.08
    # The stencil's spacing, as a share of that. A smaller one gives better slopes on exact
    # outputs, and worse ones on those that are rounded or come from a mesh.
    spacing: float = 0.15
    # Points off the axes scatter by the radius times 2 to a power between these.
    scatter: tuple[float, float] = (-6.0, -2.0)
    # A stencil that shows nothing is laid once more, this much wider.
    widening: float = 9.0
    # The descent pauses for a look elsewhere once its steps are this short, and the latest n + 1
    # runs have brought less than this share of all its gain.
    short: float = 1e-2
    paid_share: float = 1e-3
    # That pause, and one run in the middle of the box, are for up to so many variables.
    few: int = 10


@attrs.frozen
class ProgressSettings:
    # A step shorter than this share of the radius ends at the model's own minimum.
    interior: float = 0.9
    # Such a step shows a basin to be shallow if it is this short, and if so many more like it
    # would not reach the best design.
    short: float = 0.05
    hope: float = 10.0
    # Among many options any two steps count, with this in place of `hope`.
    hasty_hope: float = 4.0
    # Along curved limits, or a valley in more than a few variables, steps are short for other
    # reasons. They must then be shorter than this.
    crawl: float = 3e-3
    # A descent with a smaller share of good steps may be on rough ground, and is not judged.
    trusted: float = 0.4


@attrs.frozen
class ChoiceSettings:
    # With more variables, a model of the whole box learns too slowly to start with.
    bayesian_variables: int = 20
    # That round ends once its model has expected less than this share of the costs' spread so many
    # times in a row, or after so many evaluations for each variable.
    little: float = 3e-3
    idle: int = 3
    longest: int = 14
    # Whether descents start from the categorical neighbours, and their first radius.
    neighbours: bool = True
    radius: float = 0.15
    # The most neighbours that one survey evaluates.
    survey: int = 8
    # An integer's next values count as neighbours if its cells are longer than this.
    coarse: float = 0.02
    # A constraint binds within this share of its typical size.
    active: float = 0.02


@attrs.frozen
class ScheduleSettings:
    # The other rounds get this many evaluations for each one in rounds of evolution.
    local_share: float = 2.5
    # They go first for this share of what such a round takes, for each basin that they find, up to
    # so many.
    head_start: float = 0.3
    most_basins: int = 4
    # A descent that leads in a well waits for its last digits once its steps are this short, while
    # so many other rounds look for a deeper basin.
    pause: float = 3e-3
    looks: int = 2
    # With constraints, any descent that leads does so, but later. Up to there it is quick, and its
    # last digits take longer than another whole descent.
    pause_at_limits: float = 1e-4
    # The same, with options left to try.
    option_pause: float = 2e-2
    option_looks: int = 8
    # With a tolerance, the search goes on after its first minimum for this many times n + 1 runs,
    # and as many again for each basin that it knows.
    look_further: int = 6


@attrs.frozen
class Settings:
    local: LocalSettings = attrs.Factory(LocalSettings)
    evolution: EvolutionSettings = EvolutionSettings()
    multistart: MultistartSettings = MultistartSettings()
    acquisition: AcquisitionSettings = ACQUISITION
    start: StartSettings = StartSettings()
    progress: ProgressSettings = ProgressSettings()
    choices: ChoiceSettings = ChoiceSettings()
    schedule: ScheduleSettings = ScheduleSettings()


def changed(settings: Any, changes: Mapping[str, Any]) -> Any:
    """A copy with other values, which are named by their paths, as in "local.descent.grow"."""
    for path, value in changes.items():
        name, _, rest = path.partition(".")
        inner = changed(getattr(settings, name), {rest: value}) if rest else value
        settings = attrs.evolve(settings, **{name: inner})
    return settings

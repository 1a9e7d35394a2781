"""The constants of searching under noise. Unless a source is given, each is tuned."""

from typing import TypeAlias

import attrs

from ..surrogates.settings import RpropSettings

Normal: TypeAlias = tuple[float, float]  # a prior's mean and standard deviation

_RPROP = RpropSettings(first_step=0.3, least_step=0.005, largest_step=1.0)


@attrs.frozen
class SurfaceSettings:
    """The priors of one output's model. A single number is the standard deviation about 0."""

    weights: float = 0.55  # of each axis's log weight
    bends: float = 0.3
    most_bend: float = 0.98  # which keeps the logarithm's pole outside the window
    towards_logarithm: float = 0.5  # a size's bend is expected this far towards its logarithm
    n_directions: int = 1
    directions: float = 4.0
    direction_unit: float = 0.1  # so that the fitter's steps suit a direction too
    # The logarithms of the rate; of the variances of the smooth rest and of the linear, quadratic
    # and axial trends; and of the roughness among discrete designs.
    variances: tuple[Normal, ...] = (
        (1.5, 1.0),
        (0.0, 1.7),
        (-0.5, 2.0),
        (-0.5, 2.5),
        (0.0, 2.5),
        (-4.0, 2.5),
    )

    # log sd, against the typical distance of a value from the level that matters.
    deviation: Normal = (-2.0, 4.0)
    least_first_deviation: float = 0.1  # a fit that starts too low takes noise for detail
    exact_deviation: Normal = (-7.0, 2.0)
    deviation_by_level: Normal = (0.0, 0.4)
    deviation_by_place: float = 0.12
    shares: Normal = (-2.0, 3.5)  # no sharing is expected, but a few generations can show it
    nugget: float = 1e-10  # against rounding

    warp: Normal = (1.0, 2.0)  # log s, against the same distance
    unwarped_deviations: float = 4.0  # s is at least so many deviations of the noise

    reach: float = 4.0  # a hyperparameter stays within so many of its prior's deviations
    first_steps: int = 15
    rprop: RpropSettings = _RPROP


# Of the share of runs that fail. Values of 0 and 1 would mislead a free model of their noise.
_FAILURES = SurfaceSettings(
    deviation=(-0.7, 0.1),
    deviation_by_level=(0.0, 0.01),
    deviation_by_place=0.01,
    shares=(-5.0, 0.1),
    warp=(2.0, 0.1),
)


@attrs.frozen
class WindowSettings:
    """Which designs and outputs are modelled."""

    deviations: float = 300.0  # outputs so many deviations of the noise apart need no model
    least_per_variable: int = 4  # the window holds so many designs for each of n + 2
    margin: float = 0.5  # of its width, on each side, so that it can double in a generation
    least_aspect: float = 0.05  # no side is shorter than this share of the longest
    least_width: float = 1e-8
    most_designs: int = 400  # which bounds the time of a fit
    spare_surfaces: int = 6  # beyond one for each variable


@attrs.frozen
class SearchSettings:
    """Of the generations, and of finding the model's minimum."""

    # The ordinary search goes on while its best designs are so many deviations of the noise apart
    # and from each limit, and its leader is `clear` of each limit by so many.
    negligible: float = 200.0
    clear: float = 10.0

    start_radius: float = 0.15  # about x0. Under noise, near points show nothing.
    # The first model gets this share of the budget, or half of it with limits, spread over the box.
    # That is between so many designs for each of n + 1, and just the least about x0.
    first_share: float = 0.2
    first_designs: tuple[int, int] = (2, 8)
    least_repeats: int = 5  # one in each generation, until the noise is roughly known
    least_generation: int = 4  # designs; otherwise n + 1, which show a slope on one seed
    designs_per_repeat: int = 150  # after so many replications, each new design gets one more
    fit_steps: int = 5
    small_fit_steps: int = 7  # with few designs, steps are cheap and the optimum moves far
    small_fit: int = 60

    iterations: int = 8
    radius: float = 0.2  # of a step, in widths of the window, times the root of the dimension
    least_gain: float = 1e-6  # the model's outputs have a spread of 1
    price: float = 100.0  # of a broken limit on that scale; above any sound multiplier
    sharpness: float = 100.0  # of the smooth maximum over cases
    starts_under_rules: int = 30
    failure_share: float = 0.35  # of runs, beyond those that fail by chance: it rules a design out

    # Without a budget, the search ends when so many generations in a row expect a loss below this
    # share of the noise, but not before so many replications for each variable.
    settled: int = 3
    regret: float = 0.02
    least_per_variable: int = 40


@attrs.frozen
class AllocationSettings:
    about_minimum: int = 100  # candidates of each kind
    about_others: int = 30
    anywhere: int = 30
    known: int = 15
    rises: tuple[float, float] = (1e-4, 10.0)  # of those about the minimum, on the model's scale
    least_curvature: float = 0.05
    other_lengths: tuple[float, float] = (0.02, 0.3)
    flipped: float = 0.3  # the share in which one discrete variable takes another value
    few: int = 100
    draws: int = 48
    least_price: float = 1.0
    level_share: float = 0.3  # a limit's level is left to the confirmation, but for this share
    most_surfaces: int = 8
    most_designs: int = 64  # in a generation. A larger batch repeats them.


@attrs.frozen
class ExploringSettings:
    share: float = 0.3  # of a generation, at most, and in addition to it
    least_left: float = 0.2  # of the runs so far: with fewer to come, no new basin can be located
    step: float = 0.5  # in deviations of the noise, by which another basin should be better
    # Errors of the model. A normal error is never so large, but the model's are not normal.
    most_surprise: float = 6.0
    apart: float = 0.15  # in widths of the window
    pool: int = 60  # of each kind at first, and then in each round
    rounds: int = 3
    parents: int = 6
    mutation: float = 0.15


@attrs.frozen
class ConfirmationSettings:
    # The chance of calling a design feasible that is not. The contract allows 5% in all, and each
    # confirmation on the way has the smaller one.
    risk: float = 0.04
    interim_risk: float = 0.003

    least: int = 6  # replications, for an error of 0.4 deviations
    least_share: float = 0.03  # of the budget
    most_share: float = 0.55
    # With N runs to search on, about this times n² / N deviations of the noise are lost.
    search_loss: float = 0.5
    # On the way: from so many replications on, whenever they have doubled, with this share of them.
    first_interim: int = 50
    interim_share: float = 0.04
    interim_share_without_budget: float = 0.2  # then any of them may be the last

    # While all repeats have agreed: how many to make at the end; how many where outputs take so
    # few values that they could agree by luck; and the growth of the runs between single ones.
    exact: int = 2
    exact_if_coarse: int = 8
    exact_growth: float = 2.0
    jump: float = 30.0  # a slope of so many times an output's spread may be a rare event

    stages: tuple[float, ...] = (0.15, 0.4, 0.25, 0.13, 0.07)  # after each, the design may move
    least_staged: int = 20  # a smaller one on the way has a single stage
    least_last: int = 4  # replications of the very design that is the answer
    least_gain: float = 1e-3  # for which a design that would pass moves, on the model's scale
    # If the runs are so many errors off what the model expects of a limit, it learns from them and
    # the confirmation begins anew, as long as it keeps this share of its size.
    surprise: float = 2.0
    least_kept: float = 0.55
    drift_margin: float = 2.7  # deviations of what the remaining runs may change in an estimate
    exact_margin: float = 5.0  # the same for an exact limit, where that costs little
    good_chance: float = 0.985  # of passing, at which the cheaper design is preferred
    prior_freedom: float = 4.0  # the model's estimate of the noise counts as so many runs
    slope_error: float = 0.2  # the share by which a modelled difference may be off, at least

    # With a reliability: the share of the budget to count on, and the chance to aim for.
    count_share: float = 0.5
    count_stages: int = 9  # so that a lost count is seen while there are runs for another
    count_prior: float = 30.0  # the model's estimate of the noise counts as so many in the trial
    count_power: float = 0.9
    tail_share: float = 0.15  # of the runs, to which an exponential tail is fitted


@attrs.frozen
class NoiseSettings:
    surface: SurfaceSettings = SurfaceSettings()
    failures: SurfaceSettings = _FAILURES
    window: WindowSettings = WindowSettings()
    search: SearchSettings = SearchSettings()
    allocation: AllocationSettings = AllocationSettings()
    exploring: ExploringSettings = ExploringSettings()
    confirmation: ConfirmationSettings = ConfirmationSettings()


NOISE = NoiseSettings()

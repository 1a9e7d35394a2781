"""The constants of the search under scatter.

A value that names a reason follows from it. The others are tuned, on the tuning half of
`benchmarks/scatter.py`. A *unit* is that of `neighbourhood`, a *spread* is the standard deviation
of an output over the builds, and alpha is the share of builds that may fail.
"""

import attrs

from ..surrogates.settings import SMOOTH, SmoothSettings, WarpSettings

_MILD_WARPS = WarpSettings(stretches=tuple(step / 10 for step in range(-40, 61) if step))


@attrs.frozen
class NeighbourhoodSettings:
    # A unit is this share of a range, but of no more than so many times a size, or a signed value.
    unit_share: float = 0.05
    sizes_in_a_range: float = 3.0
    values_in_a_range: float = 20.0
    # It is also at least so many standard deviations.
    unit_deviations: float = 2.0
    # A value's reach is this many deviates past the one that a share alpha of builds exceed.
    beyond: float = 0.4
    # A run is near a design within so many reaches, and so many units where nothing scatters.
    near_reaches: float = 1.6
    near_units: float = 0.6
    # A slope is known if its error is below that of a difference over so many units, or steps.
    slope_units: float = 3.0


@attrs.frozen
class ModelSettings:
    kernel: SmoothSettings = SMOOTH
    # Stronger warps than these would put a pole close to the values.
    warp: WarpSettings = _MILD_WARPS
    # The model takes the runs within so many units, and at least so many for each axis.
    radius: float = 8.0
    least_per_axis: int = 5
    # These bound the time of a fit, and of choosing its runs.
    most_runs: int = 160
    most_per_axis: int = 6
    most_considered: int = 3000
    # A run this close to another, in reaches, adds only rounding errors.
    least_gap: float = 0.03
    # Of the fitter: at first, later, and for an output whose errors did not matter.
    first_steps: int = 25
    steps: int = 8
    idle_steps: int = 2


@attrs.frozen
class TailSettings:
    # Builds for means, and for tails: on the way, and for an answer. With the last, the share of
    # failures has an error of about 2% of itself.
    plain: int = 64
    plain_alone: int = 256  # for a cost without limits, where the mean is all there is
    coarse: int = 1024
    fine: int = 8192
    # Where its error is above this share all the same, there are so many.
    exact: float = 0.028
    finest: int = 24576
    blocks: int = 8  # whose differences give that error
    # This share of the builds aims at no limit, so that none is missed (Hesterberg, 1995).
    defensive: float = 0.25
    # So many limits take part in a step, the nearest so many among them, each with so many builds
    # from its tail.
    most_limits: int = 40
    nearest_limits: int = 12
    representatives: int = 24
    # A tail's length is measured between the shares alpha and alpha over this.
    thinning: float = 8.0
    # A limit is remote if it holds so many deviates further out, and for builds whose deviates are
    # this share of the rare one.
    remote: float = 3.0
    wide: float = 0.8
    usual_step: float = 0.3  # in units, by which limits are ranked
    # The failure points of so many limits are searched for: from so many builds, in so many steps.
    most_searched: int = 10
    starts: int = 6
    iterations: int = 5
    # Samples aim so many deviates past them. A limit's share of the samples falls by exp(this) for
    # each deviate that it is further away, down to the least.
    past_the_limit: float = 0.3
    focus: float = 2.0
    least_share: float = 0.05
    # A limit without scatter is given this share of its change over a unit as its spread.
    least_spread: float = 1e-3


@attrs.frozen
class StepSettings:
    # The trust region is a box, of so many units to each side.
    first_radius: float = 2.0
    least_radius: float = 0.1
    most_radius: float = 6.0
    grow: float = 1.5
    shrink: float = 0.5
    turning_back: float = -0.3  # the cosine between two steps, below which it shrinks
    least_size: float = 0.4  # a step leaves this share of each size, as in the local search
    iterations: int = 25
    # The price of unreliability, where the cost has a slope of 1. It only has to be high.
    elastic_price: float = 1e3
    # So many roundings to stock values are drawn. The nearest are judged roughly, and of those the
    # best few by each of two rankings in full.
    neighbours: int = 2000
    screened: int = 400
    finalists: int = 3
    # A step is tried again this much shorter, if the model's errors at its end cost more than so
    # many times its gain, and so much more.
    retry: float = 0.3
    errors_per_gain: float = 2.0
    harmless_error: float = 0.1


@attrs.frozen
class EvidenceSettings:
    confidence: float = 0.95  # the contract's
    # A limit is raised by so many of its standard errors. It is more than 1.645, since a Gaussian
    # process takes its fitted hyperparameters for certain.
    errors: float = 2.0
    # A last step leaves room for the model to change with the nominal run: this factor on those
    # margins, and this share of alpha.
    caution: float = 1.3
    slack: float = 0.015
    most_slack: float = 0.3  # of alpha, that is added for the error of the integration
    # On the way, a margin is at most this share of the spread.
    early_margin: float = 0.2
    # A limit matters if it takes this share of alpha.
    matters: float = 0.02
    # A run is in a tail beyond this share of the way from the mean, or of a value's reach.
    in_the_tail: float = 0.65
    # All values are tried at both ends of their reach, in at most so many pairs of runs.
    probe_pairs: int = 5
    # Before it stops by itself, the answer gets so many builds of its own, in any case. Other
    # designs may have shown its tails, but a finite space has no runs between its values.
    own_builds: int = 24
    aside: float = 0.8  # the deviate of the other values in such a run
    # A build whose deviates are shorter than this share of beta must meet every limit.
    likely: float = 0.7
    # The model is not trusted if it is off by this share of a spread, or of the room that is left
    # to a limit: as a rule, or at one run by so many standard errors.
    rough: float = 0.3
    surprise: float = 5.0
    # A model that bends within so many standard deviations of a value is tracing a jump.
    shortest_bend: float = 1.4


@attrs.frozen
class RefinementSettings:
    # It has settled once a step gains less than this share of what a deviate costs, and the
    # model's errors cost less than the second.
    small_gain: float = 0.04
    small_error: float = 0.025
    surprising_gain: float = 0.5  # of a closing step, after which it has not settled after all
    # Bounds on the rounds: so many and one for each variable, and so many more to close.
    rounds: int = 20
    closing_rounds: int = 8
    polishing_rounds: int = 5  # of those, after which any proven design will do
    # A closing step stays within this share of a reach, or of a unit, so that the probes hold.
    closing_radius: float = 0.2
    # A design that has been run is not left for a smaller gain than this.
    least_gain: float = 0.004
    # After a closing round that fell short, it aims this factor lower.
    tightening: float = 1.04
    far_short: float = 0.05  # of reliability, by which a design may not replace an earlier one
    # Spare runs reopen it so often, while its answer leaves this share of alpha unused.
    reopenings: int = 2
    unused_share: float = 0.1
    refit_every: int = 4  # rounds, after which the hyperparameters try a fresh start
    # The nominal build is run this often, so that a kill leaves an answer.
    answer_every: int = 5
    # Plain sampling takes this many times the fewest builds that could show the reliability, of a
    # design that aims at alpha over this. Then about 9 in 10 samples succeed.
    samples: float = 2.2
    backing_off: float = 6.0
    sampling_tries: int = 3
    # Without the budget for that, it backs off so often, to leave the trouble out of reach.
    retreats: int = 2


@attrs.frozen
class ScheduleSettings:
    # A refinement is given so many rounds of runs, but at most this share of the budget.
    rounds: int = 6
    most_share: float = 0.65
    # The search hands over a design that has moved less than this share of a range, over so many
    # designs and so many more for each variable.
    still: float = 0.02
    patience: int = 6
    patience_per_variable: int = 2
    # Another basin lies this share of a range away.
    apart: float = 0.12
    # Without a budget, so many basins are refined.
    most_basins: int = 4
    # What is left of a budget goes to random builds of the answer, so many at a time.
    spare: int = 12


@attrs.frozen
class ScatterSettings:
    neighbourhood: NeighbourhoodSettings = NeighbourhoodSettings()
    model: ModelSettings = ModelSettings()
    tails: TailSettings = TailSettings()
    step: StepSettings = StepSettings()
    evidence: EvidenceSettings = EvidenceSettings()
    refinement: RefinementSettings = RefinementSettings()
    schedule: ScheduleSettings = ScheduleSettings()


SCATTER = ScatterSettings()

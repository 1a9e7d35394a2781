"""The constants of Bayesian optimization, and of the search for a front.

Each is marked as theory, as a bound on the time, or as tuned. Tuning was done on the first halves
of `benchmarks/fronts.py` and `benchmarks/mixed.py`.
"""

import attrs

from ..surrogates.settings import KRIGING, KrigingSettings


@attrs.frozen
class RegionSettings:
    """Where one fit searches, and which results it is fitted to."""

    # Time, since a fit costs the cube of it. The training set has this many results for each
    # variable, within these bounds.
    results_per_variable: int = 10
    least_capacity: int = 100
    most_capacity: int = 300
    # Tuned. A local training set has the nearest results, and this share of far ones. These tell
    # of the directions in which the near ones do not vary.
    far_share: float = 0.2
    # Tuned. A wide training set has this share from the front, and spreads the rest over the box.
    front_share: float = 0.25
    # Tuned. Where most runs fail, the training set still has this share of successes.
    success_share: float = 0.2
    fewest_successes: int = 3  # theory: with two, any line fits

    # A guard. Values this many ranges above all the others are a solver's penalty for a failure.
    penalty_ratio: float = 1e3
    # Tuned. Where so many designs tie for an objective's least value, such as 0, there is seldom a
    # lower one. So no gain is expected below it, except in this share of the wide fits.
    ties_for_floor: int = 3
    floorless_share: float = 0.5

    # Time. The most points of each kind that are looked at.
    most_early: int = 256  # the first results, which lie all over the box
    most_evaluated: int = 1000
    most_pending: int = 40
    most_anchors: int = 50

    def capacity(self, dimension: int) -> int:
        wanted = max(self.results_per_variable * dimension, self.least_capacity)
        return min(wanted, self.most_capacity)


@attrs.frozen
class ModelSettings:
    kriging: KrigingSettings = KRIGING
    # Tuned. A constraint is modelled once it has come within this share of its range of the limit.
    near_limit: float = 0.3
    # Time. So many constraints get a process each, and any further ones share one.
    own_processes: int = 12
    # Time. A curve is sampled at so many places, and a step minds so many of its largest terms.
    most_terms: int = 300
    most_facets: int = 10


@attrs.frozen
class Outlook:
    """How a fit weighs exploring against refining."""

    # The scale of the logistic distribution that stands for a prediction, in standard errors.
    # 0.55 would give it the posterior's variance, so less exploits and more explores.
    spread: float
    # How far the reference point lies past the front's worst, in the front's ranges.
    margin: float


@attrs.frozen
class ImprovementSettings:
    local: Outlook = Outlook(spread=0.4, margin=0.4)  # tuned
    wide: Outlook = Outlook(spread=1.0, margin=2.0)  # tuned
    # Time, since the number of boxes grows as a power of it. The most points of the front that are
    # looked at, with one to four objectives.
    most_points: tuple[int, ...] = (120, 120, 80, 50)
    # A guard. A point that pays more than this for its lead in one objective sets no range.
    steepest_trade_off: float = 1e3
    # A guard. No prediction or window is narrower than this share of the front's range.
    resolution: float = 1e-5


@attrs.frozen
class PendingSettings:
    """How trials under way keep further ones from repeating them. All are tuned."""

    # One is believed to turn out this many standard errors better than predicted,
    optimism: float = 0.8
    # if it has at least this probability of feasibility.
    least_feasibility: float = 0.2
    # It also penalizes its surroundings, out to this share of the way to the nearest result.
    penalty_radius: float = 0.5


@attrs.frozen
class GradientSettings:
    """Of steps along the models' gradients."""

    # Tuned. How far the steps try to advance, in the front's ranges. With none, there are no steps.
    advances: tuple[float, ...] = (0.0, 0.01, 0.2)
    # Tuned. A step aims this many standard errors inside each limit.
    safety: float = 2.5
    # Of forward differences. The models' rounding is far above that of one operation.
    difference: float = 1e-4
    # Only their order matters: in a conflict the objectives yield first, and the bounds last.
    objective_give: float = 1e-2
    limit_give: float = 1e-6
    bound_give: float = 1e-9
    # Time.
    most_axes: int = 100
    most_rows: int = 50


@attrs.frozen
class OptimizerSettings:
    """Of the search on the models. The counts trade time for a better maximum, and are tuned."""

    # All trials of one fit start from so many candidates. Where the model holds in the whole box,
    # this share of them is uniform.
    first_candidates: int = 200
    uniform_share: float = 0.2
    # For each trial: so many generations, each with so many children of so many parents.
    generations: int = 3
    children: int = 32
    parents: int = 8
    # With one objective: candidates that differ from the best design in one discrete variable.
    discrete_neighbours: int = 8
    # In a wide fit, a scout starts from this best share of the first candidates, and takes steps
    # of up to so many times the usual length. With a share of 0 there is none.
    scout_share: float = 0.1
    scout_stride: float = 20.0
    gradient: GradientSettings = GradientSettings()


@attrs.frozen
class RefitSettings:
    """A search is early while a training set can hold all its results."""

    # Tuned. One fit in so many is wide.
    early_wide_period: int = 3
    later_wide_period: int = 6
    # Time. After so many new results, the hyperparameters move by so many steps.
    results_per_step: int = 3
    early_steps: int = 2
    later_steps: int = 1
    # Time.
    trials_per_fit: int = 6
    # Of the trials that are asked for at once. The models have nothing to say of further ones.
    most_trials: int = 1000


@attrs.frozen
class BasinSettings:
    """Of the samples that look for a deeper basin. Tuning was done on `benchmarks/minima.py`."""

    # Tuned. Where there are several basins, the length scales are shorter than those of a front.
    model: ModelSettings = ModelSettings(attrs.evolve(KRIGING, total_rate=60.0, first_steps=8))
    # Tuned. Samples that are chosen together are meant for different basins.
    pending: PendingSettings = PendingSettings(penalty_radius=1.0)
    # Tuned. Results that differ by less in every variable count as one.
    thinning: float = 0.03
    fewest_results: int = 5  # as for the warp
    # Time. The most results in a fit, and the steps by which its hyperparameters move.
    most_results: int = 120
    fitting_steps: int = 2

    # Time. The candidates of each kind.
    anywhere: int = 200
    around: int = 100
    on_each_axis: int = 30
    # Tuned. The least and the largest scatter of those around the best design.
    scatter: tuple[float, float] = (0.045, 0.25)
    # Tuned. None is nearer than this to a known minimum, or to a face of the box.
    keep_away: float = 0.08
    edge: float = 0.05


@attrs.frozen
class PopulationSettings:
    """Of the population of a front. Its size is a constant plus a number for each variable."""

    # Tuned. The trials of one generation: few, so that most know the results before them.
    trials: tuple[float, float] = (3, 0.2)
    # Tuned. The members where there is no model.
    unguided: tuple[int, int] = (16, 2)
    # Tuned. The first members: twice what a linear model needs.
    first: tuple[int, int] = (2, 2)

    # A choice, as the manual states it. Progress is judged over so many evaluations, or so many for
    # each variable. Without a model it is slower, and gets so many times as long.
    least_stretch: int = 100
    stretch_per_variable: int = 20
    unguided_patience: int = 5
    fewest_generations: int = 3


@attrs.frozen
class PlateauSettings:
    # A choice, as the manual states it: the share of its hypervolume that a front must gain.
    least_gain: float = 1e-3
    # The usual reference point, with each objective scaled from 0 to 1.
    reference: float = 1.1
    # Time. The directions over which the hypervolume is averaged.
    rays: int = 2000


@attrs.frozen
class AcquisitionSettings:
    region: RegionSettings = RegionSettings()
    model: ModelSettings = ModelSettings()
    improvement: ImprovementSettings = ImprovementSettings()
    pending: PendingSettings = PendingSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    refit: RefitSettings = RefitSettings()
    basins: BasinSettings = BasinSettings()
    population: PopulationSettings = PopulationSettings()
    plateau: PlateauSettings = PlateauSettings()


ACQUISITION = AcquisitionSettings()

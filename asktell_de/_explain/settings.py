"""The constants of the explanations.

Those marked as tuned were chosen on the problems without a star in `benchmarks/explanations.py`,
for few wrong answers first, and few withheld ones second. Lengths are in the unit cube.
"""

import attrs

from .._core import RpropSettings

# The factors are Riedmiller and Braun's. The data do not change, so the steps may die away.
_RPROP = RpropSettings(first_step=0.3, growth=1.2, shrinkage=0.5, least_step=0, largest_step=0.7)


@attrs.frozen
class ExpansionSettings:
    """Of the sparse polynomial."""

    most_candidates: int = 1500  # bounds the time
    highest_degree: int = 12  # as high as the axes' bases go
    folds: int = 5  # of the cross-validation; the usual number
    # Tuned. So many terms are tried beyond the best model so far, and two more for each variable.
    patience: int = 25
    # Tuned. The prior variance of a coefficient, as a share of that of the values.
    coefficient_variance: float = 0.15


@attrs.frozen
class AnovaSettings:
    """Of the Gaussian process. The priors are normal in the logarithms, and are tuned."""

    # The mean and the standard deviation for the product's variance, and for the noise.
    product: tuple[float, float] = (-1.0, 4.0)
    noise: tuple[float, float] = (-5.0, 8.0)
    # For each of a variable's four hyperparameters: the mean and the standard deviation of the part
    # that all variables share, and how far one variable's may stray from that.
    means: tuple[float, ...] = (0.0, -1.0, -1.0, -1.0)
    shared_deviations: tuple[float, ...] = (3.0, 3.0, 3.0, 1.0)
    own_deviations: tuple[float, ...] = (3.0, 1.5, 2.0, 0.7)

    n_steps: int = 45
    rprop: RpropSettings = _RPROP
    jitter: float = 1e-9
    # With fewer places than this for each variable, the hyperparameters are cross-validated too, in
    # so many folds. That takes too long with more than so many results.
    few_places: int = 8
    folds: int = 4
    most_results_for_folds: int = 100


@attrs.frozen
class ImportanceSettings:
    # Tuned. A result this near another tells nothing new of the box, and results that are further
    # apart than this are held out one by one.
    same_place: float = 0.01
    other_place: float = 0.15
    fewest_places: int = 6
    # Tuned. Shares of the variance that a model may leave unexplained: to end the search for a
    # better one, to be trusted far from the results, and to be used at all.
    good: float = 0.002
    extrapolates: float = 0.01
    enough: float = 0.12
    safe: float = 0.05  # and to be used where it may have passed by luck
    # Tuned. The results must span this share of each range, and this one unless it extrapolates.
    least_span: float = 0.25
    full_span: float = 0.5
    # A scale, linear or logarithmic, is given up once it does this many times worse than the other.
    hopeless: float = 30.0

    # Bounds on the time.
    largest_table: int = 200  # designs; of more, a model does as well as their table
    box_sample: int = 400
    most_results: int = 300
    most_anova_results: int = 160
    most_anova_axes: int = 20

    expansion: ExpansionSettings = ExpansionSettings()
    anova: AnovaSettings = AnovaSettings()


@attrs.frozen
class SlopeSettings:
    # The grids on which the likelihood is maximized. They need only cover what occurs.
    # Where the series stops converging, in radii of the neighbourhood:
    reaches: tuple[float, ...] = (0.3, 2.0, 30.0)
    # and the noise, against the series' second-order term:
    noises: tuple[float, ...] = (1e1, 1e-1, 3e-3, 1e-4, 3e-6, 1e-7, 1e-9, 1e-11, 1e-14)
    # The prior's standard deviation of a slope, which only a direction without results keeps.
    flat_prior: float = 1e6
    jitter: float = 1e-10

    # Tuned. So many neighbourhoods are tried, each this many times smaller than the last. A smaller
    # one is taken if its error is this many times smaller.
    windows: int = 3
    window_ratio: float = 12.0
    window_gain: float = 2.0
    # A last one, for single slopes, is so much smaller again, if it has so many results to spare.
    last_ratio: float = 3.0
    last_spare: int = 4
    contradiction: float = 5.0  # standard errors between the slopes of two neighbourhoods

    # Bounds on the time. With more variables the grids are coarser, and of a curve, so many columns
    # choose the hyperparameters for all.
    most_axes_for_fine_grid: int = 12
    sampled_columns: int = 16


@attrs.frozen
class PriceSettings:
    draws: int = 16  # of the gradients; enough to know a standard deviation to a fifth
    # A choice: the largest relative standard deviation of a price that is given.
    sure: float = 0.05
    # Tuned. How far the model's optimum may be from the best result for a price to be given, for it
    # to be called 0, and before the search is called unsettled.
    settled: float = 0.1
    settled_for_zero: float = 0.01
    unsettled: float = 0.02
    # Tuned. A limit that bears less than this share of the objective's gradient costs nothing.
    negligible: float = 0.005
    # Within this distance and this angle, rounded results may not tell two limits apart.
    beside: float = 1e-3
    parallel: float = 0.02
    # Bounds the time. More constraints than this share one model of their smoothness.
    most_separate: int = 40
    # Bounds the time. So many cases get slopes, and more if there are more variables to hold.
    most_cases: int = 24
    # A case without slopes is out of the way if it could be this many times steeper than the
    # steepest known one, and still not bind at the model's optimum.
    steeper: float = 3.0


@attrs.frozen
class SerialSettings:
    """Of correlated residuals. Tuned for coverage, in `benchmarks/intervals.py`."""

    least_freedom: int = 8  # fewer residuals than this to spare cannot show a correlation
    # The Bayes factor against independence that counts. By chance, 1 fit in 100 has it.
    evidence: float = 4.0
    # The grid of spectra. A memory is in residuals, and the longest a share of their number.
    memories: int = 24
    shortest_memory: float = 0.5
    longest_memory: float = 0.25
    independent_shares: tuple[float, ...] = (0.0, 0.003, 0.02, 0.1, 0.3, 0.6, 0.85)
    bands: int = 100  # of frequency, evenly in the logarithm; bounds the time
    # The noise's local size is a mean over so many residuals to each side: for the test, and for
    # the errors, where it must follow a sharp peak. It is at least this share of the overall size.
    wide_window: int = 12
    narrow_window: int = 2
    least_size: float = 0.05


@attrs.frozen
class SensitivitySettings:
    # A choice: a slope may be amiss by this share of itself, or else by this share of its result's
    # steepest slope.
    sure: float = 0.1
    negligible: float = 0.005
    errors: float = 3.0  # tuned: so many standard errors must fit into that
    # A choice: a kink or a turning point this near to the best design is at it.
    tie: float = 1e-3
    # For a result that never changes. It admits results that span a hundredth of the range or so.
    flat: float = 1e-9


@attrs.frozen
class ProbeSettings:
    # Steps from the best design, in their order. A step of 0.02 shows a slope in results of four
    # digits, and is short beside most curvatures. One of 0.0003 needs seven, and is beside all.
    # They are not round, since exact results would then look like rounded ones.
    few_digits: int = 6
    steps_for_few_digits: tuple[float, ...] = (0.0213, 0.0771, 0.00307)
    steps: tuple[float, ...] = (0.000307, 0.0213, 0.0771)
    steps_under_noise: tuple[float, ...] = (0.1, 0.05, 0.2)
    same_step: float = 0.2  # a known run within this share of a step serves for it
    fewest_in_the_box: int = 6  # designs at a time; fewer change too little to be worth a new model
    candidates: int = 4  # for each of those; with many more, the farthest all lie on the bounds
    new_place: float = 0.03  # a design that is nearer to a known one tells nothing new


SENSITIVITIES = SensitivitySettings()
PROBES = ProbeSettings()
SERIAL = SerialSettings()
IMPORTANCE = ImportanceSettings()
# Under noise a model that is barely good enough has more often been lucky than right.
NOISY_IMPORTANCE = ImportanceSettings(enough=IMPORTANCE.safe)
SLOPES = SlopeSettings()
PRICES = PriceSettings()

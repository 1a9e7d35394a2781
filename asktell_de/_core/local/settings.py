"""The constants of the local search.

A value that names a source is taken from it. All others are tuned, on the tuning halves of the
benchmarks; `benchmarks/ablation.py` shows what the main ones earn. Lengths are in the unit cube,
except where they are said to be shares of the trust radius.
"""

import attrs

from ..designs.designs import Designs
from ..surrogates.settings import TAYLOR, TaylorSettings
from ..surrogates.taylor import AXIAL, CHAIN, DISTANCE, HEIGHT, LINEAR, NOISE, REMAINDER, UNIFORM

_UNEVENNESS = (AXIAL, CHAIN, UNIFORM, REMAINDER, HEIGHT, DISTANCE)


@attrs.frozen
class Prior:
    """What a model expects before it has seen any results."""

    # Of each part of the Taylor kernel, in the order of `surrogates.taylor`.
    variances: tuple[float, ...]
    # The parts whose variances then follow the evidence.
    learned: tuple[int, ...]
    # How many results it is fitted to, for each coefficient of a quadratic.
    results_per_coefficient: float = 1.4
    # The kernel's unit of length follows the results, but is at least this share of the radius.
    least_unit: float = 0.0


@attrs.frozen
class ModelSettings:
    kernel: TaylorSettings = TAYLOR
    # The cost in a descent is interpolated, since it has next to no noise.
    smooth: Prior = Prior((3, 1, 1.5, 8, 1, 1, 0.16, 2e-4, 6e-5, 1e-8), _UNEVENNESS)
    # The results of a stencil or a fan lie close together. Their differences must be put down to
    # slope and not to curvature, or steps would be tiny. Elsewhere that would hide rough ground.
    clustered: Prior = Prior(
        (15, 1, 1.5, 8, 1, 1, 0.16, 2e-4, 6e-5, 1e-8), _UNEVENNESS, least_unit=1
    )
    # Where limits hold the answer, the cost still falls steeply there, and is nearly linear.
    sloping: Prior = Prior(
        (100, 1, 1.5, 8, 1, 1, 0.16, 2e-4, 6e-5, 1e-8), (LINEAR, *_UNEVENNESS), least_unit=1
    )
    # Across a whole population, no quadratic passes through every result.
    wide: Prior = Prior((3, 1, 1.5, 8, 1, 1, 0.16, 2e-4, 6e-5, 0.01), _UNEVENNESS)
    # On rough ground it is a regression, with a nearly round Hessian.
    rough: Prior = Prior(
        (4, 1, 0.05, 40, 0, 0, 0.025, 5e-4, 4e-3, 0.2), (AXIAL, REMAINDER, NOISE), 2.0
    )
    # Terms and constraints are nearly linear where the cost has its minimum.
    linear: Prior = Prior(
        (100, 1, 1.5, 8, 1, 1, 0.16, 1e-3, 6e-5, 1e-6), (LINEAR, *_UNEVENNESS, NOISE)
    )

    # The share of MacKay's update that each fit applies to the log of a variance.
    evidence_rate: float = 0.75
    # The share by which each fit pulls those logs back to the prior.
    forgetting: float = 0.065
    # They stay within this of the prior, so that the covariance can be factorized.
    log_limit: float = 12.0

    # The powers of the sizes in which outputs are tried. A tie goes to the first.
    exponents: tuple[float, ...] = (1.0, 0.0, -1.0)
    # They are judged on the n nearest results that a slope takes, and n or so many more.
    results_for_powers: int = 30

    # These bound the time of a fit: the results, the results times the variables, and the results
    # squared times the terms.
    max_results: int = 700
    max_coordinates: int = 45_000
    max_work: float = 1e7

    # A jump by this factor among the sorted slopes sets penalty values apart.
    cliff: float = 100.0
    # The cost is warped only with fewer results under way. With more, warping slows the search.
    warp_below_pending: int = 8


@attrs.frozen
class StepSettings:
    # Iterations of sequential quadratic programming that limits add to those of the cost.
    iterations_for_limits: int = 3
    # Where outputs are modelled in 1/x or log x, a step leaves at least this share of each size.
    least_size: float = 0.4
    # A step that starts outside the limits spends at most this share of the radius on getting
    # back, and leaves the rest to the cost (Omojokun's relaxation, with its usual value).
    normal_share: float = 0.8
    # How far a step stays behind the plane before failures, where the successes are at 1.
    failure_margin: float = 0.5
    # How firmly a rounding keeps to the limits that hold the step, relative to their multipliers.
    rounding_stiffness: float = 3.0
    # The scatter of a rounding, in cells.
    rounding_scatter: float = 0.6


@attrs.frozen
class RegionSettings:
    # A step aims this share of its own length inside the constraints, so as to land feasible.
    # The share halves after a feasible step and doubles after another, within these limits.
    first_margin: float = 0.01
    least_margin: float = 1e-4
    most_margin: float = 0.05
    # The shape can be adjusted for this many points under way before it overshoots.
    crowd: int = 64
    # Curvature below this share of the slope is too slight to shape the region.
    slope_floor: float = 0.03
    # The longest axis over the shortest. Its square must stay well within double precision.
    max_aspect: float = 1e7


@attrs.frozen
class GeometrySettings:
    # Geometry points lie this share of the way along the step, and this share of its length
    # beside it. A step below the least length, a share of the radius, counts as that long.
    along: float = 0.6
    across: float = 0.55
    least_length: float = 0.3
    # A discrete variable whose cell exceeds this share of the region is never moved by a step,
    # so this share of the geometry points give one such variable another value.
    coarse_cell: float = 0.5
    flip_rate: float = 0.3


@attrs.frozen
class FanSettings:
    # The further steps' radii over that of the first, in the order in which they are added.
    lengths: tuple[float, ...] = (0.5, 2, 0.25, 4, 0.7, 1.4, 0.125, 2.8, 0.35, 8)
    # At least this share of the trials are such steps, and at most so many.
    least_share: float = 0.15
    most_steps: int = 7
    # With constraints, the first step is also made with margins that are this much wider.
    margins: tuple[float, ...] = (0.03, 0.12)
    # Each fit takes one step in the kernel's variances, and so many new results call for several.
    fits: int = 3
    # As in `GeometrySettings`. The points lie close to the step's end, since one step in the fan
    # nearly always succeeds.
    along: float = 1.0
    across: float = 0.15
    least_length: float = 0.1


@attrs.frozen
class MeritSettings:
    # An exact penalty must exceed the multiplier (Nocedal and Wright, theorem 17.3), here so much.
    safety: float = 1.5
    # It is at least this share of what an equally long step gains down the steepest slope.
    floor: float = 1.0
    # A penalty rises at once, and falls only by this power of the way (after Powell's SQP).
    memory: float = 0.5


@attrs.frozen
class DescentSettings:
    # A step is good if it gains this share of what the model predicted.
    good_ratio: float = 0.5
    # The radius becomes these multiples of a good step, and at most of one that gained less.
    grow: float = 1.5
    hold: float = 1.7
    # After a step below the first share of the radius, the radius shrinks to the second.
    short_step: float = 0.1
    close_in: float = 0.25
    # A region that is wider than the well in it shrinks by this factor, down to the given share of
    # its first radius. Elsewhere so quick a fall would end in the noise before smoothing began.
    well_shrink: float = 0.62
    still_wide: float = 0.2
    # Curvature below this share of the mean is not believed when the region is reshaped.
    curvature_floor: float = 0.015
    # Shorter steps do not matter: their gain is the square, which double precision loses.
    precision: float = 1e-8
    # How fast the running share of good steps, and the lagging radius, follow the news.
    trust_rate: float = 0.25
    lag_rate: float = 0.2


@attrs.frozen
class IntegerSettings:
    # A step closes in on the reals once it is below both: a length, and a share of a cell.
    short: float = 5e-3
    short_share: float = 0.3
    # How far the other variables may move to suit the next value of one, in that one's cells.
    reach: float = 8.0
    # Moves of each variable: one in any case, and more while the model expects a gain.
    tries: int = 3


@attrs.frozen
class SmoothingSettings:
    # A descent gives way to smoothing when the share of good steps is below the first of these,
    # and the log of the model's scatter above the second. It returns when the log of the noise is
    # below the third. Both logs are relative to the prior.
    distrust: float = 0.15
    scattered: float = 6.0
    quiet: float = -1.0
    # While the log of the scatter is above `wary`, a descent below the share `narrow` of its first
    # radius shrinks by only the power `slow` of its factor. That leaves time to find out.
    wary: float = 0.3
    narrow: float = 0.3
    slow: float = 0.4
    # Smoothing starts this much wider than the descent was of late.
    widen: float = 4.0

    # Geometry points for each step, beyond those of a descent.
    more_points: int = 2
    # The longest step, as a share of the radius; points lie around this many steps ahead.
    step: float = 0.45
    look_ahead: float = 1.5
    # Cumulative step-size adaptation (Hansen and Ostermeier): the rate at which the path fades,
    # its length at which the radius stays, and the gain on the log of the radius.
    path_rate: float = 0.28
    neutral_path: float = 1.25
    resize_rate: float = 0.27
    # The largest radius, for each axis.
    max_radius: float = 0.3
    # Reshaping is cautious, since the Hessian is noisy.
    reshape_rate: float = 0.16
    curvature_floor: float = 0.1
    # The centre goes uphill by at most this many typical differences, or else the radius shrinks.
    climb: float = 3.5
    shrink: float = 0.9
    # It gives up after this many times n + 2 results without a new best.
    patience: int = 50


@attrs.frozen
class Regime:
    """How boldly a local search goes, which depends on how much each result tells it."""

    # The radius for each axis of the first search of a run.
    first_radius: float
    # The factor on the radius after a step that failed.
    shrink: float
    # The share of the way, at each fit, towards the shape in which the Hessian is round.
    reshape_rate: float
    # Steps in a row that must fail before any geometry point is worth a run.
    patience: int = 0
    # Each step comes with one geometry point, and one more for each five variables beyond these.
    free_variables: int = 0


@attrs.frozen
class LocalSettings:
    model: ModelSettings = ModelSettings()
    step: StepSettings = StepSettings()
    region: RegionSettings = RegionSettings()
    geometry: GeometrySettings = GeometrySettings()
    fan: FanSettings = FanSettings()
    merit: MeritSettings = MeritSettings()
    descent: DescentSettings = DescentSettings()
    integers: IntegerSettings = IntegerSettings()
    smoothing: SmoothingSettings = SmoothingSettings()

    # A cost alone has a minimum that only its curvature shows, so most runs are geometry points.
    scalar: Regime = Regime(first_radius=0.25, shrink=0.82, reshape_rate=0.75)
    # With up to `few` variables, many short descents find more than one broad one. Steps alone keep
    # a model of so few coefficients informed, as long as they succeed.
    few: int = 4
    small: Regime = Regime(first_radius=0.17, shrink=0.82, reshape_rate=0.5, patience=1)
    # Terms and limits pin the answer down by their slopes, and each step renews those.
    structured: Regime = Regime(
        first_radius=0.25, shrink=0.7, reshape_rate=0.2, patience=2, free_variables=10
    )

    # Each fit makes at least one trial for so many variables.
    variables_per_trial: int = 12

    def regime(self, designs: Designs) -> Regime:
        if is_structured(designs):
            return self.structured
        return self.small if designs.space.dimension <= self.few else self.scalar

    def cycle(self, designs: Designs) -> int:
        """One trial in this many is a step. The others are geometry points."""
        further_variables = max(designs.space.dimension - self.regime(designs).free_variables, 0)
        length = 2 + further_variables // 5
        if len(designs.pending) >= 2 * length:  # steps that are made together are much alike
            length += 1
        return length

    def is_a_fan(self, designs: Designs, count: int) -> bool:
        """Whether so many trials are made at once, and waited for, that they need no cycles."""
        return count > 2 * self.cycle(designs) and not designs.pending

    def first_size(self, designs: Designs) -> int:
        """How many results a local search starts from. Slopes need n + 1."""
        for_slopes = designs.space.dimension + 1 if is_structured(designs) else 0
        return max(2 * self.cycle(designs), for_slopes)


def is_structured(designs: Designs) -> bool:
    """Whether more is known of a design than one number."""
    return bool(designs.n_constraints or designs.rules or designs.terms or designs.goal.combine)

"""The constants of the models. Each says whether it is theory, or was tuned on the benchmarks."""

import attrs
import numpy as np


@attrs.frozen
class RpropSettings:
    """Step lengths of the fitter, in the logarithm of a hyperparameter.

    Riedmiller and Braun give the factors 1.2 and 0.5. The defaults are tuned for a fit that takes
    a step or two at a time, and must follow an optimum that moves with each new result.
    """

    first_step: float = 0.5
    growth: float = 1.3
    shrinkage: float = 0.5
    least_step: float = 0.1  # so that the fit never comes to rest
    largest_step: float = 1.5


@attrs.frozen
class TaylorSettings:
    """Of the local search's model."""

    # Tuned. The remainders in two directions at a right angle have the correlation exp(-this).
    angular_decay: float = 2.7
    # Tuned. The kernel's unit of length is this quantile of the distances from the centre.
    unit_quantile: float = 0.3
    # Variables so many places apart count as neighbours: heights in a row, or (x, y) pairs.
    lags: tuple[int, ...] = (1, 2)
    # A weak prior: half an observation speaks for each variance as it is. Without it, a part that
    # the data say nothing of would jump about.
    prior_count: float = 0.5
    # A guard. One fit proposes at most this change in the logarithm of a variance.
    largest_step: float = 2.0


@attrs.frozen
class WarpSettings:
    """Which warps are tried. The grids need only be fine enough; the rest is tuned."""

    # The gain in log likelihood that a warp must bring: Akaike's price of one parameter.
    penalty: float = 1.0

    # Around a centre, as in the local search. With both empty, the cost is never warped.
    # To flatten steep walls: the bend times the median rise.
    flattening: tuple[float, ...] = (0.3, 1.0, 4.0, 20.0)
    # To raise the rim of a narrow well: the largest rise, as a share of the way to the pole.
    raising: tuple[float, ...] = (0.5, 0.8, 0.95, 0.99)

    # Over a range of values, as in kriging: the log of the ratio of the slopes at its two ends.
    stretches: tuple[float, ...] = (
        *np.arange(0.25, 14, 0.25).tolist(),
        *np.arange(-0.5, -10, -0.5).tolist(),
    )
    # The likelihood grows without bound as the logarithm's pole nears the last value. So the pole
    # stays away from that by the span of the nearest quarter of the values, divided by this.
    pole_ratio: float = 20.0
    fewest_values: int = 5  # fewer distinct ones say nothing of their scale


@attrs.frozen
class Hyperprior:
    """A normal prior on the logarithm of a variance, which also starts at its mean."""

    mean: float
    precision: float = 0.03  # weak: a standard deviation of about 6
    lower: float = -16.0
    upper: float = 12.0


@attrs.frozen
class KrigingSettings:
    """Of the model of the whole box. All are tuned, on fronts and on designs with choices."""

    # The variances of the trends and of the noise, as multiples of the Matérn kernel's.
    linear: Hyperprior = Hyperprior(0.0)
    quadratic: Hyperprior = Hyperprior(-1.0)
    logarithmic: Hyperprior = Hyperprior(-1.0)
    slow_waves: Hyperprior = Hyperprior(-2.0)
    fast_waves: Hyperprior = Hyperprior(-5.0)
    noise: Hyperprior = Hyperprior(-12.0, precision=0.01, lower=-25.0, upper=3.0)

    # Each axis has a rate, 5 / (length scale)². Before any data, the rates add up to this. So the
    # length scales grow with the root of the dimension, as the distances in the box do.
    total_rate: float = 10.0
    rate_bounds: tuple[float, float] = (-14.0, 10.0)  # of the logarithm
    rate_likeness: float = 0.15  # the prior's precision of one log rate about their mean
    rate_precision: float = 0.1  # and that of their mean

    # Cosines along single axes let what one variable does be learned from results anywhere.
    n_slow_waves: int = 4
    n_fast_waves: int = 8
    wave_decay: float = 1.5  # within each group, the amplitude falls as this power of the frequency
    most_axes_with_waves: int = 40  # with more, they take too long

    first_steps: int = 15  # of the fitter, when nothing has been learned before
    rprop: RpropSettings = RpropSettings()
    warp: WarpSettings = WarpSettings()


@attrs.frozen
class SmoothSettings:
    """Of the model with a squared exponential kernel. All are tuned, on designs with scatter."""

    # Before any data, an output bends over about seven units.
    rate: Hyperprior = Hyperprior(-4.0, precision=0.2, lower=-14.0, upper=5.0)
    rate_likeness: float = 0.15  # the prior's precision of one log rate about their mean
    # Above this log rate the prior falls faster. Or else, where most results share one value of a
    # variable, a short length would set all the others apart, and explain nothing.
    high_rate: float = -2.0
    high_rate_precision: float = 1.5
    # The linear and the axial part, the roughness, and the noise of distant results.
    variances: tuple[Hyperprior, ...] = (
        Hyperprior(-1.0, upper=14.0),
        Hyperprior(-7.0, lower=-20.0),
        Hyperprior(-16.0, precision=0.01, lower=-26.0, upper=3.0),
        Hyperprior(-18.0, precision=0.01, lower=-32.0, upper=0.0),
    )
    # The least step is short, since an answer is judged by the model that it was chosen on.
    rprop: RpropSettings = RpropSettings(least_step=0.05)


TAYLOR = TaylorSettings()
WARP = WarpSettings()
KRIGING = KrigingSettings()
SMOOTH = SmoothSettings()

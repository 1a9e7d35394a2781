"""How the parts that are built differ from the design that was drawn."""

import math
from collections.abc import Iterator

import numpy as np

from ..basics.types import Floats
from ..numerics.distributions import normal_cdf, normal_quantile
from .grids import Printing
from .space import Space
from .variables import Deviation, deviation_of

# A normal deviate lies beyond this once in 1e15 builds, which is as far as floats resolve Φ.
MAX_DEVIATE = 8.0
# Rounding to a last digit of h adds the variance h² / 12. With h at this share of the standard
# deviation, that is half a percent of the scatter's own.
_COARSEST_DIGIT = 0.25
# With a sigma of this share of a fixed value, one build in 740 would have the other sign.
_WIDEST_SHARE = 1 / 3


def doubtful_amounts(space: Space) -> Iterator[str]:
    """A warning for each absolute scatter so wide that a share was probably meant."""
    for name, variable in space.variables.items():
        if not (deviation := deviation_of(variable)) or deviation.relative:
            continue
        amount, low = deviation.amount, variable.low
        if low == variable.high and 0 < _WIDEST_SHARE * abs(low) < amount:
            measure = f"a third of its value, {low:g}"
        elif 0 < low < amount:
            measure = f"its smallest value, {low:g}"
        else:
            continue
        key = "plus_minus" if deviation.uniform else "sigma"
        percent = 100 * amount if amount < 1 else amount
        yield (
            f"{name} has {key} = {amount:g}, which is an amount in its own unit, and more than "
            f'{measure}; for a share of the value, write {key} = "{percent:g}%"'
        )


class Scatter:
    """Maps independent standard normal *deviates* u, one for each value that scatters, to builds.

        normal     x = nominal + sigma u
        uniform    x = nominal + plus_minus (2 Φ(u) - 1)

    In a positive range the distribution is cut off at 0, and the rest is scaled up to a whole.
    Designs and builds both have the columns of the design space.

    Attributes:
        names, columns: The values that scatter, and their places in a design.
        uniform: For each of those, whether it has a `plus_minus`.
    """

    def __init__(self, space: Space, design: Space) -> None:
        found = {name: deviation_of(space.variables[name]) for name in design.names}
        deviations: dict[str, Deviation] = {name: each for name, each in found.items() if each}
        self.names = tuple(deviations)
        self.columns = np.array([design.names.index(name) for name in self.names], dtype=np.int64)
        self.uniform = np.array([each.uniform for each in deviations.values()], dtype=bool)
        self._amounts = np.array([each.amount for each in deviations.values()])
        self._relative = np.array([each.relative for each in deviations.values()], dtype=bool)
        self._positive = design.low[self.columns] > 0

        in_runs = [space.names.index(name) for name in self.names]
        self._low, self._high = space.low[in_runs], space.high[in_runs]
        self._printing = {
            place: Printing(space.printed[name], float(self._low[place]), float(self._high[place]))
            for place, name in enumerate(self.names)
            if name in space.printed
        }
        self._require_digits(design)

    def __len__(self) -> int:
        return len(self.names)

    def _widths(self, designs: Floats) -> Floats:
        """Each sigma or plus_minus, in the variable's own unit."""
        sizes = np.where(self._relative, np.abs(designs[:, self.columns]), 1.0)
        return np.asarray(self._amounts * sizes)

    def spread(self, designs: Floats) -> Floats:
        """The standard deviation of each value, apart from any cut at 0."""
        return np.asarray(self._widths(designs) / np.where(self.uniform, math.sqrt(3), 1.0))

    def builds(self, designs: Floats, deviates: Floats) -> Floats:
        """A build for each row of deviates, of one design or of the one at its position."""
        designs = np.broadcast_to(designs, (len(deviates), designs.shape[-1]))
        nominal, widths = designs[:, self.columns], self._widths(designs)
        offsets = np.clip(deviates, -MAX_DEVIATE, MAX_DEVIATE).astype(float)  # in widths
        cut = self._cut_off(nominal, widths)

        uniform = np.broadcast_to(self.uniform, offsets.shape)
        other = uniform | (cut > 0)
        shares = cut[other] + (1 - cut[other]) * normal_cdf(offsets[other])
        flat = uniform[other]
        shares[flat] = 2 * shares[flat] - 1
        shares[~flat] = normal_quantile(shares[~flat])
        offsets[other] = shares

        builds = designs.copy()
        builds[:, self.columns] = self._as_printed(nominal + widths * offsets)
        return builds

    def deviates(self, designs: Floats, builds: Floats) -> Floats:
        """The inverse of `builds`. A value that the design cannot give gets the largest deviate."""
        designs = np.broadcast_to(designs, builds.shape)
        nominal, widths = designs[:, self.columns], self._widths(designs)
        offsets = (builds[:, self.columns] - nominal) / np.where(widths > 0, widths, np.inf)
        cut = self._cut_off(nominal, widths)

        uniform = np.broadcast_to(self.uniform, offsets.shape)
        other = uniform | (cut > 0)
        shares = np.where(uniform[other], (offsets[other] + 1) / 2, normal_cdf(offsets[other]))
        offsets[other] = normal_quantile((shares - cut[other]) / (1 - cut[other]))
        return np.asarray(np.clip(offsets, -MAX_DEVIATE, MAX_DEVIATE))

    def _cut_off(self, nominal: Floats, widths: Floats) -> Floats:
        """The share of each distribution that lies below 0, where builds may not."""
        cut = np.zeros(nominal.shape)
        reach = np.where(self.uniform, 1.0, MAX_DEVIATE)
        near = self._positive & (nominal < reach * widths)
        zero = -nominal[near] / widths[near]
        uniform = np.broadcast_to(self.uniform, nominal.shape)[near]
        cut[near] = np.where(uniform, (zero + 1) / 2, normal_cdf(zero))
        return cut

    def _as_printed(self, values: Floats) -> Floats:
        values = np.clip(values, self._low, self._high)
        for place, printing in self._printing.items():
            values[:, place] = printing(values[:, place].clip(printing.low, printing.high))
        return values

    def _require_digits(self, design: Space) -> None:
        ends = np.array([design.low, design.high])
        for nominal, spread in zip(ends[:, self.columns], self.spread(ends), strict=True):
            for place, printing in self._printing.items():
                digit = printing.last_digit(float(nominal[place]))
                if 0 < _COARSEST_DIGIT * spread[place] < digit:
                    raise ValueError(
                        f"the format of {self.names[place]}'s marker would round its scatter away: "
                        f"at {nominal[place]:g} it writes steps of {digit:g}, and builds differ by "
                        f"about {spread[place]:.2g}; give it more digits, or no format"
                    )

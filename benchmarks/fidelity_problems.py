"""Problems with a fine and a coarse level. Each level returns the cost and the limits.

The designs get a coarse level that is too stiff by about 15%, in a way that varies with the design
and with the limit. The test functions are the published pairs of the package `mf2`. Many
of those share little but their name, so there are also pairs whose minima are merely displaced.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import mf2
import numpy as np
from designs import DESIGNS
from programs import INEQUALITIES
from structures import segmented_beam, ten_bar_truss

from asktell_de import Integer

PUBLISHED = {design.name: design for design in INEQUALITIES + DESIGNS}


class Pair(NamedTuple):
    name: str
    fine: Callable
    coarse: Callable
    bounds: list
    optimum: float
    combine: str | None = None


def ends(bounds):
    return np.array([(b.low, b.high) if isinstance(b, Integer) else b for b in bounds], float).T


def too_stiff(name, function, bounds, optimum, allowed, response=False):
    """`allowed` has, for each limit, what its response may be, or 0 where it needs no solver.
    If the cost is a `response`, it is too low as well."""
    low, high = ends(bounds)
    count = 1 + len(function((low + high) / 2)[1])
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    waves = rng.normal(size=(count, len(low))) * 3 / np.sqrt(len(low))
    phases = rng.uniform(0, 2 * np.pi, count)

    def coarse(x):
        cost, limits = function(x)
        lost = 0.15 + 0.07 * np.sin(waves @ ((x - low) / (high - low)) + phases)
        responses = (np.array(limits) + allowed) * np.not_equal(allowed, 0)
        return cost * (1 - response * lost[0]), limits - lost[1:] * responses

    return Pair(name, function, coarse, bounds, optimum)


def published(name, allowed, response=False):
    return too_stiff(*PUBLISHED[name], allowed, response)


def of_mf2(pair, sign=1):
    def level(function):
        return lambda x: (sign * function(x).item(), [])

    bounds = list(zip(pair.l_bound.tolist(), pair.u_bound.tolist(), strict=True))
    name = pair.name.removeprefix("Adjustable ")
    return Pair(name, level(pair.high), level(pair.low), bounds, level(pair.high)(pair.x_opt)[0])


def ringing(steps):
    """The misfit of a damped oscillator, which is integrated in so many steps of Heun's method."""

    def curve(x, steps):
        damping, stiffness, start, offset = x
        rates = np.array([[0, 1], [-stiffness, -damping]]) * 6 / steps
        step = np.linalg.matrix_power(np.eye(2) + rates + rates @ rates / 2, steps // 24)
        states = [np.array([start, 0])]
        for _ in range(24):
            states.append(step @ states[-1])
        return np.array(states)[:, 0] + offset

    measured = curve([0.5, 5.2, 1.3, 0.2], 2400) + 0.02 * np.sin(np.arange(25) ** 2)
    return lambda x: (curve(x, steps) - measured, [])


def displaced(number):
    """A bowl, a well or a bent valley in 2 to 5 variables, whose coarse minimum is displaced:
    its variables are shifted and scaled, or it is tilted, or it has a wavy bias."""
    rng, n = np.random.default_rng(number), 2 + number % 4
    centre = rng.uniform(0.15, 0.85, n)
    axes = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.geomspace(1, 3, n)
    wave, shift, tilt, stretch = rng.normal(size=(4, n)) * [[2], [0.06], [0.25], [0.1]]

    def bowl(z):
        return 0.3 + np.sum(np.cosh(1.5 * z) - 1) + 0.3 * (np.exp(z[0]) - 1 - z[0])

    def well(z):
        return 2 - 1 / (1 + z @ z) - 0.5 * np.exp(-3 * z @ z)

    def valley(z):
        return 0.3 + np.sqrt(0.1 + z @ z + 2 * (z[0] - 2 * z[1] ** 2) ** 2) - np.sqrt(0.1)

    def fine(x):
        return shape((x - centre) @ axes)

    def shifted(x):
        return 0.85 * fine(x + stretch * (x - 0.5) + shift)

    def tilted(x):
        return 0.6 * fine(x) + tilt @ x

    def wavy(x):
        return fine(x) * (0.85 + 0.07 * np.sin(wave @ x + number)) + 0.1 * np.sin(6 * tilt @ x)

    shape, coarse = [bowl, well, valley][number % 3], [shifted, tilted, wavy][number // 4]
    name = f"{coarse.__name__} {shape.__name__} {n}"
    return Pair(
        name, lambda x: (fine(x), []), lambda x: (coarse(x), []), [(0, 1)] * n, fine(centre)
    )


def useless(pair):
    """The coarse level becomes the fine one of another design, so it is smooth and of the right
    size, and says nothing."""
    low, high = ends(pair.bounds)
    turns = np.random.default_rng(zlib.crc32(pair.name.encode())).uniform(-0.6, 0.6, len(low))

    def coarse(x):
        shares = np.roll((x - low) / (high - low), 1) + turns
        return pair.fine(low + (high - low) * np.abs(shares % 2 - 1))

    return pair._replace(coarse=coarse)


DESIGN_PAIRS = [
    published("welded beam", [13600, 30000, 0, 0, 0, 0.25, 6000]),
    published("spring", [1, 1, 1, 0]),
    published("speed reducer", [1] * 6 + [0] * 5),
    published("three-bar truss", [2] * 3),
    published("stepped beam", [1]),
    too_stiff("ten-bar truss", ten_bar_truss(), [(0.1, 35)] * 10, 50229.3, 1),
    published("I-beam", [0, 6], response=True),
    published("side impact", [1, 0.32, 0.32, 0.32, 32, 32, 32, 4, 9.9, 15.7]),
    too_stiff(
        "segmented beam",
        segmented_beam,
        [(1, 5)] * 5 + [(30, 65)] * 5,
        65419.66,
        [1] * 5 + [0] * 5 + [1],
    ),
    published("tubular column", [1, 1]),
    published("pressure vessel", [1, 0.5, 0]),
    published("hs104", [1] * 4 + [0] * 2),
]
FUNCTION_PAIRS = [
    of_mf2(mf2.forrester),
    of_mf2(mf2.currin, sign=-1),
    of_mf2(mf2.branin),
    of_mf2(mf2.park91b),
    of_mf2(mf2.hartmann6),
    of_mf2(mf2.borehole),
    of_mf2(mf2.adjustable.branin(0.1)),
    of_mf2(mf2.adjustable.hartmann3(0.5)),
    of_mf2(mf2.six_hump_camelback),
    of_mf2(mf2.adjustable.paciorek(0.2)),
    of_mf2(mf2.park91a),
    of_mf2(mf2.himmelblau),
    of_mf2(mf2.booth),
    of_mf2(mf2.bohachevsky),
    Pair(
        "ringing",
        ringing(2400),
        ringing(48),
        [(0.1, 2), (2, 9), (0.5, 2), (-1, 1)],
        0.00432245,
        "sum_squares",
    ),
    of_mf2(mf2.adjustable.trid(0.8)),
]
DISPLACED_PAIRS = [displaced(number) for number in range(12)]

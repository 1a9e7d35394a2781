"""Designs whose parts scatter: problems from the literature on reliability, and a few variations.

A function takes one array for each variable, in their order, and so gives a million builds at
once. It returns the cost and the limits, which are met at <= 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Value(NamedTuple):
    """A variable, or with equal bounds an uncertain parameter. A spread may be a percentage."""

    low: float
    high: float
    sigma: float | str | None = None
    plus_minus: float | str | None = None


class Problem(NamedTuple):
    name: str
    function: Callable
    values: list[Value]


def uncertain(mean, sigma=None, plus_minus=None):
    return Value(mean, mean, sigma, plus_minus)


def cantilever(w, t, sideways, upright, strength, young):
    stress = 600 * upright / (w * t**2) + 600 * sideways / (w**2 * t)
    bending = 4e6 / (young * w * t) * np.hypot(upright / t**2, sideways / w**2)
    return w * t, [stress - strength, bending - 2.2535]


def youn_choi(a, b):
    third = 80 / (a**2 + 8 * b + 5)
    return a + b, [
        1 - a**2 * b / 20,
        1 - (a + b - 5) ** 2 / 30 - (a - b - 12) ** 2 / 120,
        1 - third,
    ]


def youn_choi_curved(a, b):
    y, z = 0.9063 * a + 0.4226 * b - 6, 0.4226 * a - 0.9063 * b
    cost = 10 - (a + b - 10) ** 2 / 30 - (a - b + 10) ** 2 / 120
    curved = -1 + y**2 + y**3 - 0.6 * y**4 - z
    return cost, [1 - a**2 * b / 20, curved, 1 - 80 / (a**2 + 8 * b + 5)]


def waves(a, b):
    return (a - 3.7) ** 2 + (b - 4) ** 2, [a * np.sin(4 * a) + 1.1 * b * np.sin(2 * b), 3 - a - b]


def exponential(a, b):
    return (a + 2) ** 2 + (b + 2) ** 2 - 2 * a * b, [
        (5 - np.exp(0.8 * a - 1.2) - np.exp(0.7 * b - 0.6)) / 10
    ]


def short_column(b, h, force, moment, strength):
    used = 4 * moment / (b * h**2 * strength) + (force / (b * h * strength)) ** 2
    return b * h, [used - 1]


def speed_reducer(face, module, teeth, span1, span2, shaft1, shaft2):
    cost = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    cost += -1.508 * face * (shaft1**2 + shaft2**2) + 7.4777 * (shaft1**3 + shaft2**3)
    cost += 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
    pitch = module * teeth
    return cost, [
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * span1**3 / (pitch * shaft1**4) - 1,
        1.93 * span2**3 / (pitch * shaft2**4) - 1,
        np.sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (0.1 * shaft1**3) - 1100,
        np.sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (0.1 * shaft2**3) - 850,
        pitch - 40,
        5 - face / module,
        face / module - 12,
        (1.5 * shaft1 + 1.9) / span1 - 1,
        (1.1 * shaft2 + 1.9) / span2 - 1,
    ]


def welded_beam(weld, length, height, width):
    """In millimetres and newtons."""
    load, span, young, shear = 26688, 355.6, 206850, 82740
    square = length**2 / 4 + (weld + height) ** 2 / 4
    polar = 2**0.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (2**0.5 * weld * length)
    torsion = load * (span + length / 2) * square**0.5 / polar
    stress = np.sqrt(direct**2 + direct * torsion * length / square**0.5 + torsion**2)
    buckling = 4.013 * height * width**3 * (young * shear) ** 0.5 / (6 * span**2)
    buckling *= 1 - height / (4 * span) * (young / shear) ** 0.5
    cost = 6.74135e-5 * weld**2 * length + 2.93585e-6 * height * width * (span + length)
    return cost, [
        stress / 93.77 - 1,
        6 * load * span / (height**2 * width) / 206.85 - 1,
        weld / width - 1,
        4 * load * span**3 / (young * height**3 * width) / 6.35 - 1,
        1 - buckling / load,
    ]


def hock_schittkowski_113(a, b, c, d, e, f, g, h, i, j):
    cost = a**2 + b**2 + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2
    cost += 2 * (f - 1) ** 2 + 5 * g**2 + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2
    return cost + 45, [
        (4 * a + 5 * b - 3 * g + 9 * h) / 105 - 1,
        10 * a - 8 * b - 17 * g + 2 * h,
        (-8 * a + 2 * b + 5 * i - 2 * j) / 12 - 1,
        (3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d) / 120 - 1,
        (5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d) / 40 - 1,
        (0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f) / 30 - 1,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]


def side_impact(a, b, c, d, e, f, g, h, i, j, k):
    """Response surfaces of a car's side. The last two are where the barrier hits."""
    mass = 1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 2.73 * g
    abdomen = 1.16 - 0.3717 * b * d - 0.00931 * b * j - 0.484 * c * i + 0.01343 * f * j
    upper = 28.98 + 3.818 * c - 4.2 * a * b + 0.0207 * e * j + 6.63 * f * i - 7.7 * g * h
    middle = 33.86 + 2.95 * c + 0.1792 * j - 5.057 * a * b - 11 * b * h - 0.0215 * e * j
    lower = 46.36 - 9.9 * b - 12.9 * a * h + 0.1107 * c * j
    chest = 0.74 - 0.61 * b - 0.163 * c * h + 0.001232 * c * j - 0.166 * g * i + 0.227 * b**2
    pubis = 4.72 - 0.5 * d - 0.19 * b * c - 0.0122 * d * j + 0.009325 * f * j + 0.000191 * k**2
    pillar = 10.58 - 0.674 * a * b - 1.95 * b * h + 0.02054 * c * j - 0.0198 * d * j
    door = 16.45 - 0.489 * c * g - 0.843 * e * f + 0.0432 * i * j - 0.0556 * i * k
    return mass, [
        abdomen - 1,
        upper + 0.32 * i * j - 32,
        middle - 9.98 * g * h + 22 * h * i - 32,
        lower - 32,
        chest - 0.32,
        pubis - 4,
        pillar + 0.028 * f * j - 9.9,
        door - 0.000786 * k**2 - 15.7,
    ]


def spring(wire, coil, turns):
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def vessel(shell, head, radius, length, pressure):
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    walls = [0.0193 * pressure * radius - shell, 0.00954 * pressure * radius - head]
    return cost, [*walls, 1296000 - volume]


def two_bars(diameter, height, wall, half_span, load, young):
    length = np.hypot(half_span, height)
    stress = load * length / (np.pi * wall * height * diameter)
    buckling = np.pi**2 * young * (wall**2 + diameter**2) / (8 * length**2)
    return 2 * np.pi * diameter * wall * length, [stress - 400, stress - buckling]


def stepped_beam(*values):
    """Ten heights to choose. The ten widths and the load are uncertain."""
    heights, widths, load = np.array(values[:10]), np.array(values[10:20]), values[20]
    arms = np.arange(10, 0, -1.0)
    shares = (arms**3 - (arms - 1) ** 3) * 50**3 / 3
    tip = load * (shares @ (12 / (2e7 * widths * heights**3)))
    root = 6 * load * 500 / (widths[0] * heights[0] ** 2)
    return 50 * (widths * heights).sum(axis=0), [tip - 2.5, root - 14000]


def three_bars(outer, middle, load, angle, strength):
    across, down = load * np.cos(angle), load * np.sin(angle)
    first = (across / outer + down / (outer + 2**0.5 * middle)) / 2**0.5
    second = 2**0.5 * down / (outer + 2**0.5 * middle)
    return 100 * (2 * 2**0.5 * outer + middle), [first - strength, second - 0.8 * strength]


def i_beam(height, width, web, flange, load, young):
    inner = height - 2 * flange
    inertia = (web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner)) / 12
    sideways = (inner * web**3 + 2 * flange * width**3) / 12
    stress = load * 50 * height / 2 / inertia + 2500 * width / 2 / sideways
    return 2 * width * flange + web * inner, [
        stress - 16,
        load * 200**3 / (48 * young * inertia) - 0.05,
    ]


def _sizes(bounds, **spread):
    return [Value(low, high, **spread) for low, high in bounds]


_LOADS = [uncertain(500, 100), uncertain(1000, 100), uncertain(4e4, 2e3), uncertain(2.9e7, "5%")]
_GEARS = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
_STEEL = [Value(0.192, 0.345, 0.006)] * 2

TUNING = [
    Problem("cantilever", cantilever, [Value(1, 4), Value(1, 4), *_LOADS]),
    Problem("Youn and Choi", youn_choi, [Value(0.1, 10, 0.3)] * 2),
    Problem("waves", waves, [Value(2, 3.7, 0.1), Value(2, 4, 0.1)]),
    Problem("speed reducer", speed_reducer, _sizes(_GEARS, sigma=0.005)),
    Problem("Hock-Schittkowski 113", hock_schittkowski_113, [Value(0, 10, 0.02)] * 10),
    Problem(
        "spring, uniform", spring, _sizes([(0.05, 0.2), (0.25, 1.3), (2, 15)], plus_minus="1%")
    ),
    Problem(
        "two bars",
        two_bars,
        [
            Value(20, 80, 1),
            Value(200, 1000, 5),
            uncertain(2.5, "4%"),
            uncertain(750, 5),
            uncertain(150000.0, "10%"),
            uncertain(210000.0, "5%"),
        ],
    ),
    Problem(
        "short column",
        short_column,
        [Value(5, 15), Value(15, 25), uncertain(500, 100), uncertain(2000, 400), uncertain(5, 0.5)],
    ),
    Problem(
        "side impact",
        side_impact,
        [Value(0.5, 1.5, 0.03)] * 7 + _STEEL + [uncertain(0, 10)] * 2,
    ),
]
HELD_OUT = [
    Problem("Youn and Choi, curved", youn_choi_curved, [Value(1, 8, 0.3), Value(1, 6, 0.3)]),
    Problem("exponential", exponential, [Value(1, 10, 0.6)] * 2),
    Problem(
        "welded beam",
        welded_beam,
        [
            Value(3.175, 50.8, 0.1693),
            Value(10, 254, 0.1693),
            Value(10, 254, 0.0107),
            Value(3, 50.8, 0.0107),
        ],
    ),
    Problem(
        "vessel, uniform",
        vessel,
        [
            *_sizes([(0.3, 3), (0.3, 3)], plus_minus=0.03),
            *_sizes([(10, 100), (20, 200)], plus_minus="2%"),
            uncertain(1, plus_minus=0.1),
        ],
    ),
    Problem(
        "stepped beam",
        stepped_beam,
        [Value(15, 90, "1%")] * 10 + [uncertain(3, "3%")] * 10 + [uncertain(5e4, "8%")],
    ),
    Problem(
        "three bars",
        three_bars,
        [
            *_sizes([(0.1, 5), (0.1, 5)], sigma="3%"),
            uncertain(20, 3),
            uncertain(0.8, 0.15),
            uncertain(20, "6%"),
        ],
    ),
    Problem(
        "I-beam",
        i_beam,
        [
            *_sizes([(10, 80), (10, 50)], sigma=1),
            *_sizes([(0.9, 5), (0.9, 5)], sigma=0.1),
            uncertain(600, "10%"),
            uncertain(2e4, "4%"),
        ],
    ),
]

"""Published constrained design problems. Each returns (cost, constraints), feasible at <= 0.

The constraints keep the mix of units in which they are usually printed.
"""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import NamedTuple

from asktell_de import Integer

Result = tuple[float, list[float]]


class Design(NamedTuple):
    name: str
    function: Callable[[Sequence[float]], Result]
    bounds: list[tuple[float, float] | Integer]
    optimum: float


def welded_beam(x: Sequence[float]) -> Result:
    weld, length, height, width = x
    load, span, young, shear = 6000, 14, 30e6, 12e6
    arm = sqrt(length**2 / 4 + ((weld + height) / 2) ** 2)
    polar = 2 * sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
    direct, torsion = load / (sqrt(2) * weld * length), load * (span + length / 2) * arm / polar
    stress = sqrt(direct**2 + direct * torsion * length / arm + torsion**2)
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * sqrt(young / (4 * shear))
    bar = 0.04811 * height * width * (span + length)
    return 1.10471 * weld**2 * length + bar, [
        stress - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling,
    ]


def spring(x: Sequence[float]) -> Result:
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4) or 1e-30)
        + 1 / (5108 * wire**2)
        - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def pressure_vessel(x: Sequence[float]) -> Result:
    """The plates come in sixteenths of an inch."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = 3.141592653589793 * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume]


def speed_reducer(x: Sequence[float]) -> Result:
    face, module, teeth, span1, span2, shaft1, shaft2 = x
    cost = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    cost += -1.508 * face * (shaft1**2 + shaft2**2) + 7.4777 * (shaft1**3 + shaft2**3)
    cost += 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
    pitch = module * teeth
    return cost, [
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * span1**3 / (pitch * shaft1**4) - 1,
        1.93 * span2**3 / (pitch * shaft2**4) - 1,
        sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3) - 1,
        sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3) - 1,
        pitch / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (1.5 * shaft1 + 1.9) / span1 - 1,
        (1.1 * shaft2 + 1.9) / span2 - 1,
    ]


def g04(x: Sequence[float]) -> Result:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return cost, [u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g06(x: Sequence[float]) -> Result:
    a, b = x
    return (a - 10) ** 3 + (b - 20) ** 3, [
        100 - (a - 5) ** 2 - (b - 5) ** 2,
        (a - 6) ** 2 + (b - 5) ** 2 - 82.81,
    ]


def g09(x: Sequence[float]) -> Result:
    a, b, c, d, e, f, g = x
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    return cost + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g, [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


def g10(x: Sequence[float]) -> Result:
    a, b, c, d, e, f, g, h = x
    return a + b + c, [
        0.0025 * (d + f) - 1,
        0.0025 * (e + g - d) - 1,
        0.01 * (h - e) - 1,
        833.33252 * d + 100 * a - a * f - 83333.333,
        1250 * e + b * d - b * g - 1250 * d,
        1250000 + c * e - c * h - 2500 * e,
    ]


DESIGNS = [
    Design("welded beam", welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852),
    Design("spring", spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.01266523),
    Design("pressure vessel", pressure_vessel, [Integer(1, 99)] * 2 + [(10, 200)] * 2, 6059.714),
    Design(
        "speed reducer",
        speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), Integer(17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.471,
    ),
    Design("g04", g04, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.539),
    Design("g06", g06, [(13, 100), (0, 100)], -6961.814),
    Design("g09", g09, [(-10, 10)] * 7, 680.630057),
    Design("g10", g10, [(100, 1e4)] + [(1e3, 1e4)] * 2 + [(10, 1e3)] * 5, 7049.248),
]

"""Functions with several minima. The least value of each holds in a box 15% wider on each side.

A box whose published form has the best minimum in its middle is shifted.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import arange, cos, exp, pi, sin, sqrt


class Landscape(NamedTuple):
    name: str
    function: Callable
    bounds: list[tuple[float, float]]
    optimum: float


def table(text):
    return np.array([row.split() for row in text.split(";")], float)


SHEKEL_PLACES = table(
    "4 4 4 4; 1 1 1 1; 8 8 8 8; 6 6 6 6; 3 7 3 7; 2 9 2 9; 5 5 3 3; 8 1 8 1; 6 2 6 2; 7 3.6 7 3.6"
)
SHEKEL_WIDTHS = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10
HARTMANN = {
    3: (
        table("3 10 30; .1 10 35; 3 10 30; .1 10 35"),
        table("3689 1170 2673; 4699 4387 7470; 1091 8732 5547; 381.5 5743 8828") / 1e4,
    ),
    6: (
        table("10 3 17 3.5 1.7 8; .05 10 17 .1 8 14; 3 3.5 1.7 10 17 8; 17 8 .05 10 .1 14"),
        table("""1312 1696 5569 124 8283 5886; 2329 4135 8307 3736 1004 9991;
            2348 1451 3522 2883 3047 6650; 4047 8828 8732 5743 1091 381""")
        / 1e4,
    ),
}


def branin(x):
    a, b = x
    return (b - 5.1 * (a / 2 / pi) ** 2 + 5 * a / pi - 6) ** 2 + (10 - 1.25 / pi) * cos(a) + 10


def goldstein_price(x):
    u, v = x[0] + x[1], 2 * x[0] - 3 * x[1]
    return (1 + (u + 1) ** 2 * (19 - 14 * u + 3 * u * u)) * (30 + v * v * (18 - 16 * v + 3 * v * v))


def six_hump_camel(x):
    a, b = x
    return (4 - 2.1 * a * a + a**4 / 3) * a * a + a * b + (4 * b * b - 4) * b * b


def shubert(x):
    i = arange(1, 6)
    return (cos(np.outer(x, i + 1) + i) @ i).prod()


def hartmann(x):
    steepness, places = HARTMANN[len(x)]
    return -exp(-(steepness * (x - places) ** 2).sum(axis=1)) @ [1, 1.2, 3, 3.2]


def shekel(wells, x):
    return -(1 / (((x - SHEKEL_PLACES) ** 2).sum(axis=1) + SHEKEL_WIDTHS))[:wells].sum()


def peaks(x):
    a, b = x
    height = 3 * (1 - a) ** 2 * exp(-a * a - (b + 1) ** 2) - exp(-((a + 1) ** 2) - b * b) / 3
    return height - 10 * (a / 5 - a**3 - b**5) * exp(-a * a - b * b)


CLASSIC = [
    Landscape("Branin", branin, [(-5, 10), (0, 15)], 0.397887),
    Landscape("Goldstein-Price", goldstein_price, [(-2, 2)] * 2, 3),
    Landscape("six-hump camel", six_hump_camel, [(-3, 3), (-2, 2)], -1.031628),
    Landscape("Shubert", shubert, [(-10, 10)] * 2, -186.7309),
    Landscape("Peaks", peaks, [(-3, 3)] * 2, -6.551133),
    Landscape("Hartmann 3", hartmann, [(0, 1)] * 3, -3.86278),
    Landscape("Hartmann 6", hartmann, [(0, 1)] * 6, -3.32237),
    Landscape("Shekel 5", partial(shekel, 5), [(0, 10)] * 4, -10.1532),
    Landscape("Shekel 7", partial(shekel, 7), [(0, 10)] * 4, -10.4029),
    Landscape("Shekel 10", partial(shekel, 10), [(0, 10)] * 4, -10.5364),
]


def styblinski_tang(x):
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2


def michalewicz(x):
    return -sin(x) @ sin(arange(1, len(x) + 1) * x * x / pi) ** 20


def langermann(x):
    squares = ((x - table("3 5; 5 2; 2 1; 1 4; 7 9")) ** 2).sum(axis=1)
    return (exp(-squares / pi) * cos(pi * squares)) @ [1, 2, 5, 2, 3]


def bird(x):
    a, b = x
    return sin(a) * exp((1 - cos(b)) ** 2) + cos(b) * exp((1 - sin(a)) ** 2) + (a - b) ** 2


def tilted_himmelblau(x):
    a, b = x
    return (a * a + b - 11) ** 2 + (a + b * b - 7) ** 2 + ((a - 3) ** 2 + (b - 2) ** 2) / 10 + 1


def levy(x):
    w = (x + 3) / 4
    inner = (w[:-1] - 1) ** 2 @ (1 + 10 * sin(pi * w[:-1] + 1) ** 2)
    return 1 + sin(pi * w[0]) ** 2 + inner + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def schwefel(x):
    return -x @ sin(sqrt(np.abs(x)))


def mueller_brown(x):
    """A potential energy surface with three wells."""
    u, v = x[0] - np.array([1, 0, -0.5, -1]), x[1] - np.array([0, 0.5, 1.5, 1])
    a, b, c = table("-1 -1 -6.5 .7; 0 0 11 .6; -10 -10 -6.5 .7")
    return exp(a * u * u + b * u * v + c * v * v) @ [-200, -100, -170, 15]


def deepest_well(depths, places, frames, x):
    squares = ((frames @ (x - places)[..., None]) ** 2).sum(axis=(1, 2))
    return -(depths / (1 + squares)).max()


def wells(n, count):
    """Wells of random place, width and direction. The deepest is no wider than the rest."""
    rng = np.random.default_rng([n, count])
    turns = np.linalg.qr(rng.normal(size=(count, n, n)))[0]
    frames = turns / exp(rng.uniform(np.log(0.08), np.log(0.3), (count, n, 1)))
    depths, places = np.r_[1, rng.uniform(0.4, 0.9, count - 1)], rng.uniform(0.1, 0.9, (count, n))
    return Landscape(
        f"{count} wells", partial(deepest_well, depths, places, frames), [(0, 1)] * n, -1
    )


OTHERS = [
    Landscape("Styblinski-Tang", styblinski_tang, [(-5, 5)] * 4, -156.66466),
    Landscape("Michalewicz", michalewicz, [(0, pi)] * 3, -2.760395),
    Landscape("Langermann", langermann, [(0, 10)] * 2, -4.155809),
    Landscape("bird", bird, [(-2 * pi, 2 * pi)] * 2, -106.764537),
    Landscape("tilted Himmelblau", tilted_himmelblau, [(-6, 6)] * 2, 1),
    Landscape("Levy", levy, [(-5, 15)] * 5, 1),
    Landscape("Schwefel", schwefel, [(-380, 500)] * 2, -837.9658),
    Landscape("Müller-Brown", mueller_brown, [(-1.5, 1.2), (-0.5, 2)], -146.6995),
    wells(3, 12),
    wells(5, 8),
    wells(6, 15),
    wells(8, 5),
]


# Most of what follows is in Ali, Khompatraporn and Zabinsky's collection, or Jamil and Yang's. A
# least value of zero is raised to one, so that it has percentages.


def hosaki(x):
    a, b = x
    return (1 - 8 * a + 7 * a * a - 7 * a**3 / 3 + a**4 / 4) * b * b * exp(-b)


def three_hump_camel(x):
    a, b = x
    return 1 + 2 * a * a - 1.05 * a**4 + a**6 / 6 + a * b + b * b


GAUSSIAN_PLACES = table("0 0; 1 0; 0 -.5; -.5 0; 0 1")


def five_gaussians(x):
    squares = ((x - GAUSSIAN_PLACES) ** 2).sum(axis=1)
    return -exp(-squares / np.square([0.1, 0.5, 0.5, 0.5, 0.5])) @ [0.5, 1.2, 1, 1, 1.2]


def dekkers_aarts(x):
    a, b = x
    return 1e5 * a * a + b * b - (x @ x) ** 2 + 1e-5 * (x @ x) ** 4


def egg_crate(x):
    return 1 + x @ x + 25 * sin(x) @ sin(x)


def ursem(x):
    a, b = x
    return cos(2 * a) - 3 * cos(b) - a / 2


def hansen(x):
    i = arange(1, 6)
    return (cos((i - 1) * x[0] + i) @ i) * (cos((i + 1) * x[1] + i) @ i)


def tilted_branin(x):
    """Forrester's, whose three minima differ."""
    return branin(x) + 5 * x[0]


def alpine(x):
    return -(sqrt(x) * sin(x)).prod()


def levy_montalvo_1(x):
    w = (x + 1) / 4
    ripples = 10 * sin(pi * w) ** 2
    return 1 + pi / len(x) * (ripples[0] + w[:-1] ** 2 @ (1 + ripples[1:]) + w[-1] ** 2)


def levy_montalvo_2(x):
    ripples = sin(3 * pi * x) ** 2
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 1 + (ripples[0] + (x[:-1] - 1) ** 2 @ (1 + ripples[1:]) + last) / 10


def hartmann_4(x):
    """Picheny, Wagner and Ginsbourger's: the first four columns of Hartmann 6, rescaled."""
    steepness, places = (values[:, :4] for values in HARTMANN[6])
    return (1.1 - exp(-(steepness * (x - places) ** 2).sum(axis=1)) @ [1, 1.2, 3, 3.2]) / 0.839


def cosine_mixture(x):
    return x @ x - cos(5 * pi * x).sum() / 10


def sinusoidal(x):
    return -2.5 * sin(x - pi / 6).prod() - sin(5 * (x - pi / 6)).prod()


def dixon_price(x):
    return 1 + (x[0] - 1) ** 2 + arange(2, len(x) + 1) @ (2 * x[1:] ** 2 - x[:-1]) ** 2


def torsion_energy(x):
    """Lavor and Maculan's chain molecule."""
    signs = (-1) ** arange(1, len(x) + 1)
    return (1 + cos(3 * x) + signs / sqrt(10.60099896 - 4.141720682 * cos(x))).sum()


FURTHER = [
    Landscape("Hosaki", hosaki, [(0, 5), (0.5, 6)], -2.345812),
    Landscape("three-hump camel", three_hump_camel, [(-3, 7), (-6, 4)], 1),
    Landscape("Dekkers-Aarts", dekkers_aarts, [(-20, 20)] * 2, -24776.518),
    Landscape("five Gaussians", five_gaussians, [(-1, 3), (-2.5, 1.5)], -1.296954),
    Landscape("egg crate", egg_crate, [(-2, 8), (-7, 3)], 1),
    Landscape("Ursem", ursem, [(-2.5, 3), (-2, 2)], -4.816814),
    Landscape("tilted Branin", tilted_branin, [(-5, 10), (0, 15)], -16.644021),
    Landscape("Hansen", hansen, [(-10, 10)] * 2, -176.541793),
    Landscape("Alpine", alpine, [(1.2, 9)] * 3, -22.143801),
    Landscape("Levy-Montalvo 1", levy_montalvo_1, [(-6, 14)] * 3, 1),
    Landscape("cosine mixture", cosine_mixture, [(-0.5, 1.5)] * 4, -0.4),
    Landscape("Hartmann 4", hartmann_4, [(0, 1)] * 4, -3.134494),
    Landscape("torsion energy", torsion_energy, [(0, 5)] * 4, -0.164473),
    Landscape("sinusoidal", sinusoidal, [(0, pi)] * 4, -3.5),
    Landscape("Dixon-Price", dixon_price, [(-5, 15)] * 5, 1),
    Landscape("Levy-Montalvo 2", levy_montalvo_2, [(-7, 3)] * 6, 1),
]

"""More published functions with several minima, on the terms of landscapes.py.

Most are in Ali, Khompatraporn and Zabinsky's collection, or Jamil and Yang's. No constant was tuned
on them.
"""

import numpy as np
from landscapes import Landscape, table
from numpy import arange, cos, exp, pi, sin, sqrt


def aluffi_pentini(x):
    a, b = x
    return a**4 / 4 - a * a / 2 + a / 10 + b * b / 2


def bohachevsky(x):
    a, b = x
    return 1.3 + a * a + 2 * b * b - 0.3 * cos(3 * pi * a) * cos(4 * pi * b)


def freudenstein_roth(x):
    a, b = x
    return 1 + (a - 13 + ((5 - b) * b - 2) * b) ** 2 + (a - 29 + ((b + 1) * b - 14) * b) ** 2


def beale(x):
    return 1 + (([1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** arange(1, 4))) ** 2).sum()


def modified_rosenbrock(x):
    a, b = x
    return 1 + 100 * (b - a * a) ** 2 + (6.4 * (b - 0.5) ** 2 - a - 0.6) ** 2


def toern_rastrigin(x):
    return x @ x - cos(18 * x).sum()


def drop_wave(x):
    return -(1 + cos(12 * sqrt(x @ x))) / (x @ x / 2 + 2)


def franke(x):
    """With the sign that makes its peaks wells."""
    a, b = 9 * x
    heights = [
        0.75 * exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4),
        0.75 * exp(-((a + 1) ** 2) / 49 - (b + 1) / 10),
        0.5 * exp(-((a - 7) ** 2 + (b - 3) ** 2) / 4),
        -0.2 * exp(-((a - 4) ** 2) - (b - 7) ** 2),
    ]
    return -sum(heights)


def ursem_waves(x):
    """Set in a quartic bowl, so that its least value does not depend on the box."""
    a, b = x
    waves = 4.7 * cos(3 * a - b * b * (2 + a)) * sin(2.5 * pi * a)
    return -0.9 * a * a - 3.5 * a * b**3 + waves + 2 * (x @ x) ** 2


def sasena(x):
    """His "mystery" function."""
    a, b = x
    bowl = 2 + (b - a * a) ** 2 / 100 + (1 - a) ** 2 + 2 * (2 - b) ** 2
    return bowl + 7 * sin(a / 2) * sin(0.7 * a * b)


def wolfe_quapp(x):
    """A potential energy surface with three wells."""
    a, b = x
    return a**4 + b**4 - 2 * a * a - 4 * b * b + a * b + 0.3 * a + 0.1 * b


def ackley(x):
    return 21 + np.e - 20 * exp(-0.2 * sqrt((x * x).mean())) - exp(cos(2 * pi * x).mean())


def griewank(x):
    return 2 + x @ x / 200 - cos(x / sqrt(arange(1, len(x) + 1))).prod()


def giunta(x):
    u = 16 * x / 15 - 1
    return 0.6 + (sin(u) + sin(u) ** 2 + sin(4 * u) / 50).sum()


def pinter(x):
    i, before, after = arange(1, len(x) + 1), np.roll(x, 1), np.roll(x, -1)
    a, b = before * sin(x) + sin(after), before**2 - 2 * x + 3 * after - cos(x) + 1
    return 1 + i @ (x * x + 20 * sin(a) ** 2 + np.log10(1 + i * b * b))


def trigonometric(x):
    """Moré, Garbow and Hillstrom's, as one number."""
    residuals = len(x) - cos(x).sum() + arange(1, len(x) + 1) * (1 - cos(x)) - sin(x)
    return 1 + residuals @ residuals


FOXHOLES = table("""9.681 .667 4.783; 9.4 2.041 3.788; 8.025 9.152 5.114; 2.196 .415 5.649;
    8.074 8.777 3.467; 7.65 5.658 .72; 1.256 3.605 8.623; 8.314 2.261 4.224; .226 8.858 1.42;
    7.305 2.228 1.242""")
FOXHOLE_WIDTHS = np.array([0.806, 0.517, 0.1, 0.908, 0.965, 0.669, 0.524, 0.902, 0.531, 0.876])


def foxholes(x):
    """The first ten of Shekel's foxholes."""
    return -(1 / (((x - FOXHOLES[:, : len(x)]) ** 2).sum(axis=1) + FOXHOLE_WIDTHS)).sum()


def lennard_jones(x):
    """Three atoms in a plane, and a fourth above it."""
    atoms = np.array([[0, 0, 0], [x[0], 0, 0], [x[1], x[2], 0], x[3:]])
    squares = ((atoms[:, None] - atoms) ** 2).sum(axis=2)[np.triu_indices(4, 1)] + 1e-12
    return (squares**-6 - 2 * squares**-3).sum()


def perm(x):
    i, k = arange(1, len(x) + 1), arange(1, len(x) + 1)[:, None]
    return 1 + (((i**k + 50) * ((x / i) ** k - 1)).sum(axis=1) ** 2).sum() / 100


def quintic(x):
    """Squared, which takes its kinks away."""
    return 1 + ((x**5 - 3 * x**4 + 4 * x**3 + 2 * x * x - 10 * x - 4) ** 2).sum() / 10


UNSEEN = [
    Landscape("Aluffi-Pentini", aluffi_pentini, [(-6, 14), (-13, 7)], -0.352386),
    Landscape("Bohachevsky", bohachevsky, [(-30, 70), (-65, 35)], 1),
    Landscape("Freudenstein-Roth", freudenstein_roth, [(-10, 15), (-10, 10)], 1),
    Landscape("Beale", beale, [(-4.5, 4.5)] * 2, 1),
    Landscape("modified Rosenbrock", modified_rosenbrock, [(-3, 7), (-6, 4)], 1),
    Landscape("Törn's Rastrigin", toern_rastrigin, [(-0.6, 1.4), (-1.3, 0.7)], -2),
    Landscape("drop wave", drop_wave, [(-1, 3), (-2.6, 1.4)], -1),
    Landscape("Franke", franke, [(0, 1)] * 2, -1.22003),
    Landscape("Ursem's waves", ursem_waves, [(-0.9, 1.2), (-1.2, 1.2)], -4.07415),
    Landscape("Sasena", sasena, [(0, 5)] * 2, -1.456526),
    Landscape("Wolfe-Quapp", wolfe_quapp, [(-2.5, 2.5)] * 2, -6.76245),
    Landscape("Griewank", griewank, [(-6, 14), (-13, 7)], 1),
    Landscape("Ackley", ackley, [(-3, 7)] * 3, 1),
    Landscape("Pintér", pinter, [(-6, 14)] * 3, 1),
    Landscape("foxholes", foxholes, [(0, 10)] * 3, -10.3936),
    Landscape("Giunta", giunta, [(-4, 4)] * 4, -0.43664),
    Landscape("Perm", perm, [(-3, 4)] * 3, 1),
    Landscape("quintic", quintic, [(-3, 5)] * 4, 1),
    Landscape("trigonometric", trigonometric, [(-1, 3)] * 5, 1),
    Landscape("Lennard-Jones", lennard_jones, [(-1, 2)] * 6, -6),
]

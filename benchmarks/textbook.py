"""Well-known test functions, each turned and moved at random. All have the minimum 0 at z = 0."""

from types import SimpleNamespace

import numpy as np
from numpy import abs, cos, exp, pi, sin, sqrt


def index(z):
    return np.arange(1, len(z) + 1)


def ackley(z):
    return 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(z**2))) - exp(np.mean(cos(2 * pi * z)))


def levy(z):
    w = 1 + z / 4
    middle = ((w[:-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:-1] + 1) ** 2)).sum()
    return sin(pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def dixon_price(z):
    x = z + 2.0 ** (2.0 ** (1 - index(z)) - 1)
    return (x[0] - 1) ** 2 + (index(z)[1:] * (2 * x[1:] ** 2 - x[:-1]) ** 2).sum()


def styblinski_tang(z):
    x = z - 2.903534027771177
    return ((x**4 - 16 * x**2 + 5 * x) / 2 + 39.16616570377141).sum()


# Each with half the width of its box.
FUNCTIONS = [
    (ackley, 32),
    (levy, 10),
    (dixon_price, 10),
    (styblinski_tang, 5),
    (lambda z: 1 + z @ z / 4000 - cos(z / sqrt(index(z))).prod(), 600),  # Griewank
    (lambda z: z @ z + (index(z) @ z / 2) ** 2 + (index(z) @ z / 2) ** 4, 7.5),  # Zakharov
    (lambda z: (z.cumsum() ** 2).sum(), 100),  # Schwefel 1.2
    (lambda z: abs(z).max(), 100),  # Schwefel 2.21
    (lambda z: abs(z).sum() + abs(z).prod(), 10),  # Schwefel 2.22
    (lambda z: 1 - cos(2 * pi * sqrt(z @ z)) + 0.1 * sqrt(z @ z), 100),  # Salomon
    (lambda z: abs(z * sin(z) + 0.1 * z).sum(), 10),  # Alpine
    (lambda z: index(z) @ z**4, 1.28),  # De Jong's quartic
]


class Problem:
    """With the attributes of an ioh problem that the benchmarks use."""

    def __init__(self, function, instance, n):
        self.function, width = FUNCTIONS[function]
        rng = np.random.default_rng([function, instance, n])
        self.rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
        self.bounds = SimpleNamespace(lb=np.full(n, -width), ub=np.full(n, width))
        self.optimum = SimpleNamespace(x=rng.uniform(-0.8, 0.8, n) * width, y=0.0)

    def __call__(self, x):
        return float(self.function(self.rotation @ (x - self.optimum.x)))

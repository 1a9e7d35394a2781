"""Problems with a known truth, to which `noise` adds the noise."""

from functools import partial

import numpy as np
import textbook
from designs import Design
from landscapes import CLASSIC, FURTHER, OTHERS, Landscape
from programs import INEQUALITIES
from scoring import halves, typical

_LANDSCAPES = {problem.name: problem for problem in CLASSIC + OTHERS + FURTHER}
_PROGRAMS = {problem.name: problem for problem in INEQUALITIES}


def turned(name, function, n):
    problem = textbook.Problem(function, 1, n)
    return Landscape(
        f"{name} {n}", _Turned(function, n), np.c_[problem.bounds.lb, problem.bounds.ub], 0
    )


class _Turned:
    """A textbook function that can be sent to another process."""

    def __init__(self, function, n):
        self.arguments, self.problem = (function, 1, n), None

    def __call__(self, x):
        self.problem = self.problem or textbook.Problem(*self.arguments)
        return self.problem(x)

    def __reduce__(self):
        return _Turned, self.arguments[::2]


def _quadratic(frame, place, x):
    return np.square(frame @ (x - place)).sum()


def ellipsoid(n, condition, turn):
    rng = np.random.default_rng([n, condition])
    axes = np.linalg.qr(rng.normal(size=(n, n)))[0] if turn else np.eye(n)
    frame = np.geomspace(1, condition, n)[:, None] ** 0.5 * axes
    function = partial(_quadratic, frame, rng.uniform(-3.5, 3.5, n))
    return Landscape(f"ellipsoid {n}, {condition}", function, [(-5, 5)] * n, 0)


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def log_rosenbrock(x):
    return np.log1p(rosenbrock(x))


def exponentials(x):
    """Steep on one side of each variable and flat on the other, as a stock level's cost is."""
    z = x - np.linspace(-0.8, 0.9, len(x))
    return (np.exp(z) - z - 1).sum()


def cone(x):
    return np.sqrt(np.square(x - np.linspace(0.2, 0.7, len(x))) @ np.arange(1, len(x) + 1))


def bell(x):
    return -np.exp(-np.square(np.cumsum(x - np.linspace(0.7, 0.3, len(x)))).sum() * 6 / len(x))


WITHOUT_LIMITS = halves(
    [
        ellipsoid(8, 1, False),
        ellipsoid(4, 10, False),
        ellipsoid(5, 1000, True),
        ellipsoid(6, 100, True),
        Landscape("Rosenbrock 4", rosenbrock, [(-2, 2)] * 4, 0),
        Landscape("Rosenbrock 2", rosenbrock, [(-2, 2), (-1, 3)], 0),
        Landscape("log Rosenbrock 2", log_rosenbrock, [(-2, 2)] * 2, 0),
        turned("Zakharov", 5, 3),
        turned("Ackley", 0, 3),
        turned("Griewank", 4, 4),
        turned("Dixon-Price", 2, 4),
        turned("Levy", 1, 3),
        Landscape("exponentials 6", exponentials, [(-3, 2.5)] * 6, 0),
        Landscape("exponentials 3", exponentials, [(-4, 3)] * 3, 0),
        Landscape("cone 3", cone, [(0, 1)] * 3, 0),
        Landscape("bell 5", bell, [(0, 1)] * 5, -1),
        *map(_LANDSCAPES.get, ["Branin", "six-hump camel", "Hartmann 6", "Hartmann 3"]),
        *map(_LANDSCAPES.get, ["Styblinski-Tang", "Hartmann 4", "Goldstein-Price", "Müller-Brown"]),
    ]
)


def _scaled(function, scale, x):
    cost, limits = function(x)[:2]
    return cost, np.asarray(limits) / scale


def _by_allowables(name, allowables):
    """Each limit as a share of what is allowed, so that a noise of 0.05 is 5% of the output."""
    problem = _PROGRAMS[name]
    return problem._replace(function=partial(_scaled, problem.function, np.array(allowables)))


def tubular_column(x):
    diameter, wall = x
    stress = 2500 / (np.pi * diameter * wall)
    buckling = np.pi**2 * 0.85e6 * (diameter**2 + wall**2) / (8 * 250**2)
    return 9.82 * diameter * wall + 2 * diameter, [stress / 500 - 1, stress / buckling - 1]


def cantilever(x):
    width, depth = x
    stress = 600 * (1000 / (width * depth**2) + 500 / (width**2 * depth))
    sag = 4e6 / (2.9e7 * width * depth) * np.hypot(1000 / depth**2, 500 / width**2)
    return width * depth, [stress / 40000 - 1, sag / 2.2535 - 1]


def stations(x):
    """Service rates of queues in a row, at a limit on the time through all of them."""
    prices = np.linspace(1, 3, len(x))
    return prices @ x, [(1 / (x - 1)).sum() / len(x) - 1]


def _best_of_stations(n):
    prices = np.linspace(1, 3, n)
    return prices.sum() + np.sqrt(prices).sum() ** 2 / n


def ball(x):
    return 10 + x @ np.linspace(1, 2, len(x)), [np.square(x - 0.3).sum() / 2 - 1]


def _best_of_ball(n):
    slopes = np.linspace(1, 2, n)
    return 10 + 0.3 * slopes.sum() - np.sqrt(2 * slopes @ slopes)


WITH_LIMITS = halves(
    [
        Design("tubular column", tubular_column, [(2, 14), (0.2, 0.8)], 26.5313),
        Design("cantilever", cantilever, [(1, 5), (1, 5)], 7.82352),
        _by_allowables("stepped beam", [1]),
        _by_allowables("three-bar truss", [2]),
        _by_allowables("welded beam", [13600, 30000, 0.2, 5, 0.125, 0.25, 6000]),
        _by_allowables("spring", [1]),
        Design("stations 3", stations, [(1.1, 5)] * 3, _best_of_stations(3)),
        Design("stations 6", stations, [(1.2, 4)] * 6, _best_of_stations(6)),
        _by_allowables("hs43", [8, 10, 5]),
        _by_allowables("speed reducer", [1]),
        _by_allowables("hs64", [1]),
        Design("ball 4", ball, [(-2, 2)] * 4, _best_of_ball(4)),
    ]
)


def way_to_typical(problem):
    """How far the median over the box is above the optimum."""
    return typical(lambda x: [problem.function(x) - problem.optimum], problem.bounds)[0]

"""Further problems with two levels. No run on them was traced, and no constant was tuned on them.

The designs are too stiff, as in `fidelity_problems`. In the fits and the plain costs, the coarse
level is the same simulation with fewer steps or cells.
"""

import numpy as np
from fidelity_problems import Pair, published, too_stiff
from structures import Truss, braced_bays


def levels(name, simulation, fine, coarse, bounds, optimum, combine=None):
    """`simulation` takes a design and a number of steps or cells."""
    on_fine, on_coarse = (lambda x, n=n: (simulation(x, n), []) for n in (fine, coarse))
    return Pair(name, on_fine, on_coarse, bounds, optimum, combine)


def fit(name, curve, fine, coarse, truth, noise, bounds, optimum):
    exact = curve(np.array(truth), fine)
    measured = exact + noise * np.sin(np.arange(len(exact)) ** 2)
    return levels(
        name, lambda x, n: curve(x, n) - measured, fine, coarse, bounds, optimum, "sum_squares"
    )


def euler(rates, state, duration, steps, samples):
    """The states at so many even times."""
    states = [np.array(state, dtype=float)]
    for _ in range(steps):
        states.append(states[-1] + duration / steps * np.array(rates(*states[-1])))
    return np.array(states[steps // samples :: steps // samples])


def growth(x, steps):
    rate, capacity, start = x
    return euler(lambda y: [rate * y * (1 - y / capacity)], [start], 8, steps, 16)[:, 0]


def reactions(x, steps):
    """The amounts of B and C in A -> B <-> C, of which C also decays."""
    ab, bc, cb, lost = x

    def rates(a, b, c):
        return -ab * a, ab * a - bc * b + cb * c, bc * b - (cb + lost) * c

    return euler(rates, [1, 0, 0], 5, steps, 10)[:, 1:].ravel()


def fin(x, cells):
    """The temperatures along a heated fin with a cooled tip, by first-order differences."""
    loss, tip, source = x
    matrix = (2 + loss / cells**2) * np.eye(cells) - np.eye(cells, k=1) - np.eye(cells, k=-1)
    matrix[-1, -1] += tip / cells - 1
    right = source / cells**2 * np.linspace(0, 2, cells + 1)[1:] + np.eye(cells)[0]
    places = np.linspace(0, 1, cells + 1)
    return np.interp(np.linspace(0.1, 1, 10), places, [1, *np.linalg.solve(matrix, right)])


def throw(x, steps):
    """The energy of a throw against drag, and how far it is from its aim after two seconds."""

    def rates(_, __, u, v):
        drag = 0.03 * np.hypot(u, v)
        return u, v, -drag * u, -drag * v - 9.81

    speed, angle = x
    [end] = euler(rates, [0, 0, speed * np.cos(angle), speed * np.sin(angle)], 2, steps, 1)
    return speed**2 / 100 + np.hypot(3, np.hypot(end[0] - 25, end[1] - 4))


def controller(x, steps):
    """The squared error and effort of a PID controller on three lags, after a step."""
    p, i, d = x

    def rates(a, b, c, integral, _):
        force = p * (1 - c) + i * integral - d * (b - c)
        return force - a, a - b, b - c, 1 - c, (1 - c) ** 2 + 0.1 * (force - 1) ** 2

    return np.log1p(euler(rates, np.zeros(5), 12, steps, 1)[0, -1])


def batch_reactor(x, steps):
    """What is not B after A -> B -> C, with a heat that is set at four times."""

    def rates(a, b, time):
        heat = np.interp(time, [0, 1 / 3, 2 / 3, 1], x)
        return -heat * a, heat * a - 0.25 * heat**2 * b, 1

    return 1 - euler(rates, [1, 0, 0], 1, steps, 1)[0, 1]


def five_bar_truss():
    loads = [{2: (0, -5e4)}, {3: (6e4, 2e4)}]
    return Truss(*braced_bays(1, 1500, 1000), [0, 1], loads, young=2.1e5, stress=160, sag=3)


UNSEEN_DESIGNS = [
    published("bulkhead", [400, 15000, 0, 0, 0, 0]),
    published("compressor", [1]),
    published("hs64", [1]),
    published("hs72", [0.0401, 0.010085]),
    published("hs93", [0, 1], response=True),
    published("hs43", [8, 10, 5]),
    published("hs37", [72], response=True),
    too_stiff("five-bar truss", five_bar_truss(), [(20, 1500)] * 5, 2642091, 1),
]
UNSEEN_FITS = [
    fit("growth", growth, 160, 16, [0.9, 7, 0.4], 0.1, [(0.3, 1.5), (3, 12), (0.1, 1)], 0.07651252),
    fit(
        "reactions", reactions, 200, 20, [1.3, 0.7, 0.25, 0.15], 0.01, [(0.05, 2)] * 4, 8.597064e-4
    ),
    fit("fin", fin, 100, 5, [6, 1.2, 1.5], 0.005, [(1, 15), (0, 5), (0, 5)], 9.77287e-5),
]
UNSEEN_COSTS = [
    levels("throw", throw, 100, 5, [(10, 45), (0.1, 1.4)], 8.681901),
    levels("controller", controller, 400, 30, [(0.2, 4), (0.05, 1.5), (0, 4)], 0.9029347),
    levels("batch reactor", batch_reactor, 120, 6, [(0.2, 5)] * 4, 0.4193406),
]
UNSEEN = UNSEEN_DESIGNS + UNSEEN_FITS + UNSEEN_COSTS

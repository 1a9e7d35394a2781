"""Designs that must hold in several cases, of the kinds that engineers meet.

Each function takes a design and the parameters of one case, and gives the fitness and the limits.
"""

from collections.abc import Callable
from typing import NamedTuple

import cases_sweeps as sweeps
import numpy as np


class Problem(NamedTuple):
    name: str
    kind: str
    function: Callable
    bounds: list
    cases: dict  # the argument of each `Cases`


def plus_minus(**shares):
    return {name: [1 - share, 1 + share] for name, share in shares.items()}


# Load directions.


def _truss(nodes, bars, areas, loads):
    """A plane truss's lengths, stresses and displacements. Only the `loads`' nodes are free."""
    free = list(loads)
    directions, lengths = np.zeros((len(bars), 2 * len(free))), np.zeros(len(bars))
    for i, ends in enumerate(bars):
        span = np.subtract(nodes[ends[1]], nodes[ends[0]])
        lengths[i] = np.hypot(*span)
        for sign, node in zip((-1, 1), ends, strict=True):
            if node in free:
                place = 2 * free.index(node)
                directions[i, place : place + 2] = sign * span / lengths[i]
    stiffness = directions.T * (areas / lengths) @ directions
    displacements = np.linalg.solve(stiffness, np.ravel(list(loads.values())))
    return lengths, directions @ displacements / lengths, displacements


def three_bars(x, angle):
    turn = np.radians(angle)
    load = (1 + 0.4 * np.cos(turn - 0.6)) * np.array([np.cos(turn), np.sin(turn)])
    nodes = [(0, 0), (-1, 1), (0.2, 1), (1.5, 1)]
    lengths, stresses, _ = _truss(nodes, [(0, 1), (0, 2), (0, 3)], x, {0: load})
    return lengths @ x, np.abs(stresses) - 1


def ten_bars(x, angle):
    turn = np.radians(angle)
    load = np.array([np.cos(turn), np.sin(turn) - 0.6])
    nodes = [(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)]
    bars = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
    loads = {0: (0, 0), 1: load, 2: (0, 0), 3: (0, -0.5)}
    lengths, stresses, moved = _truss(nodes, bars, x, loads)
    return lengths @ x, [np.hypot(*moved[2:4]) / 6 - 1, np.linalg.norm(stresses, 8) / 1.2 - 1]


def cantilever(x, angle):
    (width, height), turn = x, np.radians(angle)
    across, up = 500 * np.cos(turn) + 150, 1000 * np.sin(turn) + 200
    stress = 600 * (abs(up) / (width * height**2) + abs(across) / (width**2 * height))
    sag = 0.138 / (width * height) * np.hypot(up / height**2, across / width**2)
    return width * height, [stress / 35_000 - 1, sag / 2.25 - 1]


def stepped_shaft(x, place, angle):
    """Five diameters, under a load that moves along the shaft and turns against its weight."""
    middles, turn = np.linspace(0.1, 0.9, 5), np.radians(angle)
    of_unit_load = np.minimum(middles * (1 - place), place * (1 - middles))
    of_weight = 0.6 * middles * (1 - middles)
    up, across = of_unit_load * np.sin(turn) + of_weight, of_unit_load * np.cos(turn)
    sag = np.hypot(*(np.array([up, across]) * of_unit_load / x**4).sum(axis=1))
    return x @ x, [np.linalg.norm(np.hypot(up, across) / x**3, 6) / 0.4 - 1, sag / 0.15 - 1]


# Corners.


def two_stage_amplifier(x, process, temp, vdd):
    first, second, w1, w2, length, cc = x
    mobility = {"slow": 0.8, "typical": 1, "fast": 1.25}[process] * ((temp + 273) / 300) ** -1.5
    first, second = np.array([first, second]) * (vdd / 1.8) ** 0.7 * (1 + (temp - 27) / 900)
    gm1, gm2 = np.sqrt(mobility * np.array([w1 * first, w2 * second]) / length)
    gain = gm1 * gm2 * length**2 / (first * second)
    bandwidth = gm1 / cc
    lag = np.arctan(bandwidth * (2 + 0.05 * w2 * length) / gm2) + np.arctan(gm1 / gm2 / 3)
    headroom = np.sqrt(second * length / (mobility * w2)) / (vdd - 1.2)
    power = vdd * (first + second) + 0.05 * (w1 + w2) * length
    return power, [1 - np.log(gain) / 2.5, 1 - bandwidth / 1.2, lag / 0.7 - 1, headroom - 1]


def emitter_stage(x, beta, temp, vcc):
    upper, lower, collector, emitter = x
    base, source = vcc * lower / (upper + lower), upper * lower / (upper + lower)
    drive = 0.05 * np.logaddexp(0, (base - 0.65 + 0.002 * (temp - 25)) / 0.05)
    current = drive / (emitter + source / beta) + 1e-3
    gain = collector / (emitter + 0.026 * (temp + 273) / 298 / current)
    swings = np.array([current * collector, vcc - current * (collector + emitter)])
    impedance = 1 / (1 / source + 1 / (beta * emitter))
    supply = vcc * (current + vcc / (upper + lower))
    return supply, [1 - gain / 6, *(1 - swings / 2), 1 - impedance / 8]


def _scenarios(seed, n, count):
    """Cases that have only names, each with limits of its own on a sum of compliances."""
    rng = np.random.default_rng(seed)
    weights = rng.lognormal(0, 0.5, (count, 2, n)) * rng.uniform(0.4, 1, (count, 2, 1)) / n
    prices = rng.uniform(0.5, 2, n)

    def function(x, scenario):
        own = weights[int(scenario[1:])]
        return prices @ x, [own[0] @ x**-1.0 - 1, np.sqrt(own[1] @ x**-3.0) - 1]

    return function, [(0.3, 4)] * n, {"scenario": [f"s{i}" for i in range(count)]}


# Tolerances at their extremes.


def spring(x, wire, coil, modulus, force):
    d, D, turns = x[0] * wire, x[1] * coil, x[2]
    shear = force * ((4 * D**2 - d * D) / (12566 * (D * d**3 - d**4)) + 1 / (5108 * d**2))
    travel = force * D**3 * turns / (71785 * modulus * d**4)
    surge = 140.45 * d * modulus**0.5 / (D**2 * turns)
    return (x[2] + 2) * x[1] * x[0] ** 2, [1 - travel, shear - 1, 1 - surge]


def welded_beam(x, weld, depth, width, reach):
    (h, length, t, b), span = x * [weld, 1, depth, width], 14 * reach
    radius = np.hypot(length, h + t) / 2
    direct = 6000 / (2**0.5 * h * length)
    polar = 2**1.5 * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    twist = 6000 * (span + length / 2) * radius / polar
    shear = np.sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 64746 * (14 / span) ** 2 * (1 - 0.3953 * t / span) * t * b**3
    cost = 1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1])
    return cost, [shear / 13600 - 1, 1.2 * span / (b * t**2) - 1, 1 - buckling / 6000, h - b]


def vessel(x, wall, head, bore, pressure):
    shell, cap, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * cap * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    inner = radius * bore
    volume = np.pi * inner**2 * (length + 4 / 3 * inner)
    hoop = pressure * inner * np.array([0.0193 / (shell * wall), 0.00954 / (cap * head)])
    return cost, [*(hoop - 1), 1 - volume / 1_296_000]


def gearbox(x, module, first, second, torque):
    b, m, teeth, l1, l2, d1, d2 = x
    weight = 0.7854 * b * m**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += -1.508 * b * (d1**2 + d2**2) + 7.4777 * (d1**3 + d2**3)
    weight += 0.7854 * (l1 * d1**2 + l2 * d2**2)
    m, d1, d2 = m * module, d1 * first, d2 * second
    bending = 745 * np.array([l1, l2]) / (m * teeth)
    shafts = torque * np.sqrt(bending**2 + [16.9e6, 157.5e6]) / [110 * d1**3, 85 * d2**3]
    tooth = 27 * torque / (b * m**2 * teeth)
    return weight, [tooth - 1, *(shafts - 1), 5 * m / b - 1, (1.1 * d2 + 1.9) / l2 - 1]


# The worst case of an objective.


def _bowls(seed, n, count):
    """The highest of several bowls, most of which are lower than the others everywhere near."""
    rng = np.random.default_rng(seed)
    centres, widths = rng.normal(0, 0.5, (count, n)), rng.lognormal(0, 0.4, (count, n))
    floors = rng.uniform(0, 0.6 * n, count)

    def function(x, bowl):
        i = int(bowl[1:])
        return 1 + floors[i] + widths[i] @ (np.cosh(x - centres[i]) - 1), []

    return function, [(-2, 3)] * n, {"bowl": [f"b{i}" for i in range(count)]}


def airfoil(x, mach, lift):
    """The drag of a section at each operating point, with a limit on its pitching moment."""
    thickness, camber, crest, nose = x
    critical = 0.9 - thickness - 0.1 * lift - 0.4 * (crest - 0.55) ** 2 - 0.5 * nose
    wave = 20 * (0.03 * np.logaddexp(0, (mach - critical) / 0.03)) ** 4
    off_design = (lift - 14 * camber) ** 2 * 0.0004 / (nose + 0.2 * thickness)
    drag = 0.005 * (1 + 2 * thickness) + wave + off_design + 6e-5 / thickness
    return 100 * drag, [3 * camber * (0.5 + crest) / np.sqrt(1 - mach**2) / 0.14 - 1]


# Nothing to save: every case binds, or there are only two.


def _all_binding(n):
    def function(x, member):
        return x.sum(), [(1 + 0.2 * member) / (x[member] ** 2 + 0.1 * x.mean()) - 1]

    return function, [(0.2, 3)] * n, {"member": list(range(n))}


def simplex(x, vertex):
    corners = np.vstack([np.eye(len(x)), np.full(len(x), -0.4)])
    return 1 + np.sum((x - corners[vertex]) ** 2), []


def _steps(low, high, count):
    return np.linspace(low, high, count).round(4).tolist()


def _band(low, high, count):
    return {"frequency": _steps(low, high, count)}


def _angles(count):
    return {"angle": [360 * i / count for i in range(count)]}


_WELD = [(0.125, 1), (1, 10), (2, 10), (0.125, 1)]

# They are dealt out to the halves in turn.
PROBLEMS = [
    Problem("cantilever", "directions", cantilever, [(1, 5)] * 2, _angles(24)),
    Problem("three bars", "directions", three_bars, [(0.1, 3)] * 3, _angles(12)),
    Problem("ten bars", "directions", ten_bars, [(0.2, 8)] * 10, _angles(16)),
    Problem(
        "stepped shaft",
        "directions",
        stepped_shaft,
        [(0.4, 2)] * 5,
        {"place": [0.25, 0.5, 0.7], **_angles(6)},
    ),
    Problem(
        "emitter stage",
        "corners",
        emitter_stage,
        [(40, 300), (8, 60), (2, 15), (0.2, 2)],
        {"beta": [100, 300], "temp": [-20, 25, 85], "vcc": [11, 13]},
    ),
    Problem(
        "two-stage amplifier",
        "corners",
        two_stage_amplifier,
        [(0.1, 2), (0.5, 8), (1, 20), (5, 80), (0.5, 3), (0.5, 4)],
        {"process": ["slow", "typical", "fast"], "temp": [-40, 27, 125], "vdd": [1.62, 1.98]},
    ),
    Problem("scenarios 5", "corners", *_scenarios(1, 5, 14)),
    Problem("scenarios 8", "corners", *_scenarios(2, 8, 20)),
    Problem(
        "welded beam",
        "tolerances",
        welded_beam,
        _WELD,
        plus_minus(weld=0.05, depth=0.02, width=0.03, reach=0.02),
    ),
    Problem(
        "spring",
        "tolerances",
        spring,
        [(0.05, 0.1), (0.25, 1.3), (2, 15)],
        plus_minus(wire=0.01, coil=0.02, modulus=0.03, force=0.05),
    ),
    Problem(
        "vessel",
        "tolerances",
        vessel,
        [(0.5, 2), (0.2, 1.5), (30, 70), (20, 200)],
        plus_minus(wall=0.05, head=0.05, bore=0.01, pressure=0.1),
    ),
    Problem(
        "gearbox",
        "tolerances",
        gearbox,
        [(2.6, 4), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.8)],
        plus_minus(module=0.01, first=0.01, second=0.01, torque=0.05),
    ),
    Problem("absorber", "sweep", sweeps.absorber, [(0.6, 1.3), (0.03, 0.5)], _band(0.6, 1.4, 24)),
    Problem(
        "lightest absorber",
        "sweep",
        sweeps.lightest_absorber,
        [(0.02, 0.4), (0.6, 1.2), (0.05, 0.5)],
        _band(0.6, 1.35, 20),
    ),
    Problem("mount", "sweep", sweeps.mount, [(0.3, 4), (0.1, 1.5), (0, 2)], _band(0.5, 2, 16)),
    Problem("frame", "sweep", sweeps.frame, [(0.5, 1.4), (0.03, 0.5), (0, 1)], _band(0.6, 1.4, 21)),
    Problem(
        "two absorbers",
        "sweep",
        sweeps.two_absorbers,
        [(0.6, 1), (0.9, 1.3), (0.04, 0.4), (0.04, 0.4)],
        _band(0.65, 1.35, 22),
    ),
    Problem(
        "coating",
        "sweep",
        sweeps.coating,
        [(1.8, 3.2), (1.2, 1.9), (0.5, 1.3), (0.6, 1.5)],
        _band(0.55, 1.4, 18),
    ),
    Problem(
        "low pass", "sweep", sweeps.low_pass, [(0.5, 4), (0.5, 3), (0.5, 4)], _band(0.05, 1, 20)
    ),
    Problem(
        "four-bar",
        "sweep",
        sweeps.four_bar,
        [(0.2, 0.7), (0.7, 1.5), (0.5, 1.2), (0.6, 2)],
        {"turn": _steps(0, 1, 16)},
    ),
    Problem(
        "girder",
        "sweep",
        sweeps.girder,
        [(0.1, 0.35), (0.38, 0.65), (0.68, 0.95)],
        {"place": _steps(0.04, 0.96, 24)},
    ),
    Problem(
        "transformer",
        "sweep",
        sweeps.transformer,
        [(2.5, 7), (1, 3), (0.5, 1.2), (0.6, 1.4)],
        _band(0.5, 1.4, 19),
    ),
    Problem("bowls 6", "objective", *_bowls(3, 6, 12)),
    Problem(
        "airfoil",
        "objective",
        airfoil,
        [(0.06, 0.18), (0, 0.06), (0.3, 0.7), (0.005, 0.06)],
        {"mach": [0.5, 0.65, 0.72, 0.76], "lift": [0.2, 0.45, 0.7]},
    ),
    Problem("bowls 3", "objective", *_bowls(4, 3, 18)),
    Problem("bowls 9", "objective", *_bowls(5, 9, 24)),
]

NOTHING_TO_SAVE = [
    Problem("four members", "all bind", *_all_binding(4)),
    Problem("eight members", "all bind", *_all_binding(8)),
    Problem("simplex 2", "all bind", simplex, [(-2, 3)] * 2, {"vertex": list(range(3))}),
    Problem("simplex 5", "all bind", simplex, [(-2, 3)] * 5, {"vertex": list(range(6))}),
    Problem("cantilever, 2", "two cases", cantilever, [(1, 5)] * 2, {"angle": [10, 80]}),
    Problem("three bars, 2", "two cases", three_bars, [(0.1, 3)] * 3, {"angle": [20, 130]}),
    Problem("bowls 4, 2", "two cases", *_bowls(6, 4, 2)),
    Problem("scenarios 6, 2", "two cases", *_scenarios(7, 6, 2)),
]

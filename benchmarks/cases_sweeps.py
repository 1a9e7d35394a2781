"""Designs whose cases are a sweep, so that the binding ones move with the design.

Each function takes a design and the parameters of one case, and gives the fitness and the limits.
"""

import numpy as np

# A resonance over a band.


def _amplitude(frequency, masses, tunings, dampings):
    """Of a lightly damped unit oscillator that carries these absorbers."""
    link = tunings**2 + 2j * dampings * tunings * frequency
    carried = np.sum(masses * link / (link - frequency**2))
    return 1 / abs(1 + 0.04j * frequency - frequency**2 * (1 + carried))


def absorber(x, frequency):
    return _amplitude(frequency, 0.1, *x), []


def lightest_absorber(x, frequency):
    return x[0], [_amplitude(frequency, *x) / 4 - 1]


def two_absorbers(x, frequency):
    return _amplitude(frequency, 0.06, x[:2], x[2:]), []


def mount(x, frequency):
    """A machine on a damped spring, whose resonance lies within its range of speeds."""
    stiffness, damper, ballast = x
    response = 1 / abs(stiffness - (1 + ballast) * frequency**2 + 1j * damper * frequency)
    passed_on = response * abs(stiffness + 1j * damper * frequency)
    cost = 1 + ballast + 2 * damper + 0.3 / stiffness
    return cost, [frequency**2 * response / 2 - 1, passed_on * frequency / 3 - 1]


def frame(x, frequency):
    """The sway of two storeys on shaking ground, with an absorber above and a damper below."""
    tuning, damping, damper = x
    link = 0.12 * (tuning**2 + 2j * damping * tuning * frequency)
    lower, upper = 3 + 1j * frequency * (0.05 + damper), 2.2 + 0.05j * frequency
    stiffness = [[lower + upper, -upper, 0], [-upper, upper + link, -link], [0, -link, link]]
    masses = np.array([1, 1, 0.12])
    sway = np.linalg.solve(stiffness - frequency**2 * np.diag(masses), masses)
    return abs(sway[1]) * (1 + 2 * damper), []


# The band of a filter.


def _reflection(load, impedances, phases):
    """Of a unit source that feeds a load through lossless lines, which are listed from the load."""
    for line, phase in zip(impedances, phases, strict=True):
        cos, sin = np.cos(phase), 1j * np.sin(phase)
        load = line * (load * cos + line * sin) / (line * cos + load * sin)
    return abs((load - 1) / (load + 1))


def transformer(x, frequency):
    """Two lines, each with an impedance and a length, match a load with some capacitance."""
    load = 1 / (1 / 8 + 0.02j * frequency)
    return _reflection(load, x[:2], np.pi / 2 * frequency * x[2:]), []


def low_pass(x, frequency):
    """A ladder of C, L and C between unequal ends. Its cost is the worst loss in the pass band, and
    it must stop the frequency 2.5."""

    def gain(s):
        current = 1 / 1.5 + s * x[2]
        voltage = 1 + (s * x[1] + 0.05) * current
        return 2 / 1.5**0.5 / abs(voltage + current + s * x[0] * voltage)

    return 1 / gain(1j * frequency) ** 2 - 0.9, [gain(2.5j) / 0.07 - 1]


def coating(x, frequency):
    """The reflectance of silicon under two layers, each with an index and an optical thickness."""
    return 1 + 100 * _reflection(3.9, x[:2], np.pi / 2 * frequency * x[2:]) ** 2, []


# A load that moves, and a mechanism over its positions.


def girder(x, place):
    """The sag under a load on a beam with three piers to place, on ground that softens along it."""

    def sag(at, load):  # of the beam without its piers
        near, far = np.minimum(at, load), 1 - np.maximum(at, load)
        return near * far * (1 - near**2 - far**2) / 6

    piers = sag(x[:, None], x) + np.diag(1e-4 * (0.5 + 2 * x))
    relief = sag(x, place) @ np.linalg.solve(piers, sag(x, place))
    return 1e4 * (sag(place, place) - relief) * (1.3 - 0.6 * place), []


def four_bar(x, turn):
    """A linkage whose rocker should follow a logarithm, with a limit on its transmission angle."""
    crank, coupler, rocker, start = x
    to_pin = crank * np.exp(1j * (1 + 1.8 * turn)) - 1
    reach = abs(to_pin)
    opening = (rocker**2 + reach**2 - coupler**2) / (2 * rocker * reach)
    angle = np.angle(to_pin) - np.arccos(np.tanh(opening))  # tanh keeps it defined if it jams
    transmission = (coupler**2 + rocker**2 - reach**2) / (2 * coupler * rocker)
    error = angle - start - 0.5 * np.log(1 + 3 * turn)
    return np.hypot(0.02, error), [abs(transmission) / 0.7 - 1]

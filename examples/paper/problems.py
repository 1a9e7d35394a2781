"""The test problems of the paper: Peaks, and curves that minimize an integral."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Problem(NamedTuple):
    name: str
    function: Callable[[np.ndarray], np.ndarray]  # (k, n) points -> k values, NaN where undefined
    bounds: list[tuple[float, float]]
    optimum: float


def peaks(points):
    x, y = np.moveaxis(points, -1, 0)
    return (
        3 * (1 - x) ** 2 * np.exp(-(x**2) - (y + 1) ** 2)
        - 10 * (x / 5 - x**3 - y**5) * np.exp(-(x**2) - y**2)
        - np.exp(-((x + 1) ** 2) - y**2) / 3
    )


PEAKS = Problem("Peaks", peaks, [(-3.0, 3.0)] * 2, -6.551133)


def spline_matrices(knots, grid):
    """Matrices that take heights at even knots to the not-a-knot cubic spline and its slope."""
    n, h = len(knots), knots[1] - knots[0]
    heights = np.eye(n)
    # Curvatures m: m[i-1] + 4 m[i] + m[i+1] = 6 (y[i-1] - 2 y[i] + y[i+1]) / h^2 at inner knots,
    # and no jump of the third derivative at the second knot and the last but one.
    left = np.eye(n, k=-1) + 4 * np.eye(n) + np.eye(n, k=1)
    right = 6 / h**2 * (np.eye(n, k=-1) - 2 * np.eye(n) + np.eye(n, k=1))
    left[0, :3] = left[-1, -3:] = 1, -2, 1
    right[[0, -1]] = 0
    m = np.linalg.solve(left, right)

    i = np.clip(np.searchsorted(knots, grid) - 1, 0, n - 2)
    t = ((grid - knots[i]) / h)[:, None]
    u = 1 - t
    value = u * heights[i] + t * heights[i + 1]
    value += h**2 / 6 * ((u**3 - u) * m[i] + (t**3 - t) * m[i + 1])
    slope = (heights[i + 1] - heights[i]) / h
    slope += h / 6 * ((1 - 3 * u**2) * m[i] + (3 * t**2 - 1) * m[i + 1])
    return value, slope


ENDS = 7.5243, 2.2552
KNOTS = np.linspace(1, 4, 12)
GRID = np.linspace(1, 4, 221)
VALUE, SLOPE = spline_matrices(KNOTS, GRID)
SIMPSON = np.r_[1, np.tile([4, 2], 110)[:-1], 1] * (GRID[1] - GRID[0]) / 3
GRAVITY = 9.81


def curve(heights, matrix=VALUE):
    """The spline (or with SLOPE, its derivative) on GRID, from the ten free heights."""
    return heights @ matrix[:, 1:-1].T + matrix[:, [0, -1]] @ ENDS


def catenary(x):
    """The exact curve whose surface of revolution has the least area."""
    return 2 * np.cosh((x - 5) / 2)


def shape(name, integrand, optimum):
    """The problem of minimizing the integral of integrand(x, y, y', sqrt(1 + y'^2))."""

    def integral(heights):
        slope = curve(heights, SLOPE)
        return integrand(GRID, curve(heights), slope, np.sqrt(1 + slope**2)) @ SIMPSON

    return Problem(name, integral, [(1.0, 10.0)] * 10, optimum)


def positive(y):
    """A spline can dip to zero between its knots; dividing by it there fails the evaluation."""
    return np.where(y > 0, y, np.nan)


SURFACE = shape("2 pi y s", lambda x, y, dy, s: 2 * np.pi * y * s, 182.929)
SHAPES = [
    shape("y^2", lambda x, y, dy, s: y**2, 7.0567),
    shape("y'^2", lambda x, y, dy, s: dy**2, 9.25447),
    shape("s", lambda x, y, dy, s: s, 6.06328),
    SURFACE,
    shape("2 pi x s", lambda x, y, dy, s: 2 * np.pi * x * s, 77.2777),
    shape("pi y^2 s", lambda x, y, dy, s: np.pi * y**2 * s, 462.999),
    shape("pi x^2 s", lambda x, y, dy, s: np.pi * x**2 * s, 84.3324),
    shape("s / y", lambda x, y, dy, s: s / positive(y), 1.363753),
    shape("s / x", lambda x, y, dy, s: s / x, 2.419686),
    shape("s / sqrt(2 g y)", lambda x, y, dy, s: s / np.sqrt(2 * GRAVITY * positive(y)), 0.642126),
    shape("s / sqrt(2 g x)", lambda x, y, dy, s: s / np.sqrt(2 * GRAVITY * x), 0.872237),
]

"""A stand-alone solver: the area swept by a curve that turns about the x axis.

    python3 solver.py CURVE_FILE

Each line of the file is a point "x y"; the curve is the polynomial through them all. Like any
real solver, this program knows nothing of the optimizer.
"""

import math
import sys

INTERVALS = 100


def interpolate(points):
    """Return a function of x that gives the height and slope of the curve (Newton's form)."""
    xs, terms = map(list, zip(*points, strict=True))
    for order in range(1, len(xs)):
        for i in reversed(range(order, len(xs))):
            terms[i] = (terms[i] - terms[i - 1]) / (xs[i] - xs[i - order])

    def curve(x):
        y = slope = 0.0
        for knot, term in zip(reversed(xs), reversed(terms), strict=True):
            y, slope = y * (x - knot) + term, slope * (x - knot) + y
        return y, slope

    return curve


def area(points):
    """Integrate 2 pi |y| sqrt(1 + y'^2) by Simpson's rule."""
    curve = interpolate(points)
    start, step = points[0][0], (points[-1][0] - points[0][0]) / INTERVALS
    total = 0.0
    for i in range(INTERVALS + 1):
        y, slope = curve(start + i * step)
        weight = 1 if i in (0, INTERVALS) else 4 if i % 2 else 2
        total += weight * 2 * math.pi * abs(y) * math.hypot(1, slope)
    return total * step / 3


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with open(sys.argv[1]) as lines:  # noqa: PTH123 - importing pathlib would double the run time
        rows = [line.split() for line in lines if not line.startswith("#")]
    print(f"area = {area([(float(x), float(y)) for x, y in filter(None, rows)]):.12f}")

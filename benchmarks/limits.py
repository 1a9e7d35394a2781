"""Published problems with inequalities and with equalities, for us and four methods of scipy.

    python benchmarks/limits.py
    python benchmarks/limits.py --verify     # sets each published optimum beside a multi-start's

The score is the share of four targets, 10% to 0.01% above the optimum, that a feasible point has
reached. The peers approach a limit from either side, so a point counts as feasible if it misses no
inequality by more than 1e-7 of its median size over the box, and no equality by more than 1e-5.
We are told those same limits, and so an equality as two.
"""

from functools import partial

import numpy as np
from contenders import ours, print_header, print_row, scipy_de
from programs import EQUALITIES, INEQUALITIES
from scipy.optimize import NonlinearConstraint, minimize
from scoring import Meter, Suite, compare_all, halves, parser_for, typical

INEQUALITY_SLACK, EQUALITY_SLACK = 1e-7, 1e-5
STARTS = 40  # and ten times as many with two variables, where they cost little


class Program(Meter):
    """Gives the cost, the inequalities and the equalities as one scaled array."""

    def __init__(self, design, seed):
        def outputs(x):
            return np.hstack(design.function(x))

        def gap(y):
            excess = (y[0] * scale[0] - design.optimum) / abs(design.optimum)
            return excess if self.limits(y).max() <= 0 else np.inf

        scale = typical(outputs, design.bounds)
        super().__init__(lambda x: outputs(x) / scale, design.bounds, gap)
        self.split = 1 + len(design.function(self.high)[1])
        self.scale, self.count = scale, len(self.limits(scale))

    def limits(self, y):
        g, h = y[1 : self.split], y[self.split :]
        return np.r_[g - INEQUALITY_SLACK, h - EQUALITY_SLACK, -h - EQUALITY_SLACK]


def with_limits(f, n, rng, **arguments):
    ours(lambda x: (f(x)[0], f.limits(f(x))), n, rng, n_constraints=f.count, **arguments)


def evolution(f, n, rng):
    limits = NonlinearConstraint(lambda x: f.limits(f(x)), -np.inf, 0)
    scipy_de(lambda x: f(x)[0], n, rng, constraints=limits)


def scipy_method(method, f, n, rng, **options):
    limits = [NonlinearConstraint(lambda x: f(x)[1 : f.split], -np.inf, 0)] * (f.split > 1)
    limits += [NonlinearConstraint(lambda x: f(x)[f.split :], 0, 0)] * (len(f.scale) > f.split)

    def cost(x):
        return f(x)[0]

    box = [(0, 1)] * n
    minimize(cost, rng.random(n), method=method, bounds=box, constraints=limits, options=options)


PEERS = {
    "COBYLA": partial(scipy_method, "COBYLA", rhobeg=0.25, tol=1e-7, maxiter=10**5),
    "SLSQP": partial(scipy_method, "SLSQP", ftol=1e-12, maxiter=300),
    "COBYQA": partial(scipy_method, "COBYQA", initial_tr_radius=0.25, final_tr_radius=1e-7),
    "DE": evolution,
}
SUITES = {
    title.lower(): Suite(
        title, halves(designs), Program, {"AdaptiveDE": with_limits}, PEERS, [5, 10, 20, 50]
    )
    for title, designs in [("Inequalities", INEQUALITIES), ("Equalities", EQUALITIES)]
}


def verify():
    print_header("Problem", "Published", "Where SLSQP ends at best", "Least gap within the slack")
    for design in INEQUALITIES + EQUALITIES:
        f, rng, ends = Program(design, 0), np.random.default_rng(0), []
        for _ in range(STARTS * (10 if len(design.bounds) == 2 else 1)):
            PEERS["SLSQP"](f, len(design.bounds), rng)
            y = next(reversed(f.known.values()))
            ends.append(y[0] * f.scale[0] if f.gap(y) < np.inf else np.inf)
        print_row(design.name, f"{design.optimum:.7g}", f"{min(ends):.7g}", f"{min(f.gaps):.1e}")


def main():
    parser = parser_for(__doc__, SUITES)
    parser.add_argument("--verify", action="store_true")
    options = parser.parse_args()
    return verify() if options.verify else compare_all(SUITES, options)


if __name__ == "__main__":
    main()

"""Functions with several minima, for us, NLopt's BOBYQA and MLSL, and scipy's DIRECT.

    python benchmarks/minima.py
    python benchmarks/minima.py --verify     # sets each stated optimum beside a multi-start's

The score is the share of runs that are within 1% of the least value. For each seed, each side of
the box is moved out by up to 15%, since DIRECT profits from round positions. Dixon and Szegő's
functions and Peaks are in the tuning half.
"""

import numpy as np
from contenders import ours, print_header, print_row, run_nlopt
from landscapes import CLASSIC, FURTHER, OTHERS
from landscapes_further import UNSEEN
from scipy import optimize
from scoring import Meter, Suite, compare_all, parser_for

MOVE = 0.15
STARTS = 400


def widened(bounds, shares):
    bounds = np.array(bounds, float)
    return bounds + shares * np.diff(bounds) * [-1, 1]


def meter(landscape, seed):
    _, function, bounds, optimum = landscape
    shares = np.random.default_rng([seed, len(bounds)]).uniform(0, MOVE, (len(bounds), 2))
    return Meter(function, widened(bounds, shares), lambda y: (y - optimum) / abs(optimum))


def from_a_random_start(f, n, rng):
    """What it costs to be given an `x0` that is worth nothing."""
    ours(f, n, rng, x0=rng.random(n))


def bobyqa(f, n, rng, multistart=False):
    """Ended early, which leaves more of the budget for other starts."""
    import nlopt

    method = local = nlopt.opt(nlopt.LN_BOBYQA, n)
    local.set_initial_step(0.15)
    local.set_xtol_abs(2e-3)
    if multistart:
        nlopt.srand(int(rng.integers(2**31)))
        method = nlopt.opt(nlopt.G_MLSL_LDS, n)
        method.set_local_optimizer(local)
        method.set_initial_step(0.15)
    run_nlopt(method, f, rng.random(n))


def mlsl(f, n, rng):
    bobyqa(f, n, rng, multistart=True)


def direct(f, n, rng):
    optimize.direct(f, [(0, 1)] * n, maxfun=2 * f.budget, maxiter=f.budget, vol_tol=0, len_tol=0)


SUITES = {
    "minima": Suite(
        "Several minima",
        {"tuning": CLASSIC + OTHERS + FURTHER, "held-out": UNSEEN},
        meter,
        {"AdaptiveDE": ours, "random x0": from_a_random_start},
        {"BOBYQA": bobyqa, "MLSL": mlsl, "DIRECT": direct},
        [10, 20, 50, 100, 200],
        [0.01],
    )
}


def verify():
    print_header("Function", "Stated", "Found in the widest box")
    for name, function, bounds, optimum in CLASSIC + OTHERS + FURTHER + UNSEEN:
        f, rng = Meter(function, widened(bounds, MOVE), float), np.random.default_rng(0)
        for _ in range(STARTS):
            bobyqa(f, len(bounds), rng)
        start = np.frombuffer(min(f.known, key=f.known.get))
        optimize.minimize(f, start, bounds=[(0, 1)] * len(bounds))
        print_row(name, f"{optimum:.6g}", f"{min(f.gaps):.6g}")


def main():
    parser = parser_for(__doc__, SUITES)
    parser.add_argument("--verify", action="store_true")
    parser.set_defaults(seeds=range(1, 101))
    options = parser.parse_args()
    return verify() if options.verify else compare_all(SUITES, options)


if __name__ == "__main__":
    main()

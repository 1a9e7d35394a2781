"""How often `explain` is right, wrong or silent after an ordinary run, on known answers.

Then again after up to 10 runs for each variable and case, as `explain --runs` picks them.
A star marks the problems that had no part in choosing its thresholds.

python benchmarks/explanations.py [--seeds 2] [--only importance] [--budgets 15 40] [--digits 4]
"""

import argparse
import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from asktell_de import Cases, Choice, Integer, Optimizer, Real
from asktell_de._explain import Findings

BUDGETS = 15, 40  # evaluations for each variable
FURTHER = 10  # runs for each variable and case


class Case(NamedTuple):
    bounds: list[Any]
    function: Callable[..., Any]  # of the variables, as numbers or arrays
    truth: Any = None  # if None, it is worked out from the function


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    ratio = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / ratio / (1 + 2 * length * tu / ratio / rw**2 / kw + tu / tl)


def sobol_g(*x):
    return np.prod(
        [(abs(4 * v - 2) + a) / (1 + a) for v, a in zip(x, (0, 1, 4.5, 9), strict=True)], 0
    )


def rosenbrock(*x):
    return sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in itertools.pairwise(x))


def rastrigin(*x):
    return sum((i + 1) * (v**2 - 10 * np.cos(2 * np.pi * v)) for i, v in enumerate(x))


IMPORTANCE = {
    "ellipsoid": Case([(-2, 3)] * 6, lambda *x: sum(i * (v - 1) ** 2 for i, v in enumerate(x))),
    "additive": Case(
        [(0, 2)] * 4, lambda a, b, c, d: np.exp(a) + 2 * np.sin(3 * b) + (c - 1) ** 4 + 0.3 * d
    ),
    "interacting": Case([(-1, 1)] * 4, lambda a, b, c, d: a + 2 * b * c + (a - d) ** 2),
    "Ishigami": Case(
        [(-np.pi, np.pi)] * 3, lambda a, b, c: np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2
    ),
    "Sobol's g": Case([(0, 1)] * 4, sobol_g),
    "Rosenbrock": Case([(-2, 2)] * 5, rosenbrock),
    "borehole": Case(
        [
            *[(0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110)],
            *[(63.1, 116), (700, 820), (1120, 1680), (9855, 12045)],
        ],
        borehole,
    ),
    "beam": Case([(1, 3), (1, 2), (2, 4), (0, 1)], lambda b, h, length, _: length**3 / b / h**3),
    "mixed": Case(
        [Real(0.01, 100, log=True), Integer(1, 6), Choice([0, 1, 2]), (0, 1)],
        lambda r, n, c, x: np.log10(r) ** 2 + 0.3 * (n - 4) ** 2 + 2 * (c == 0) + 3 * x * (c == 1),
    ),
    "well": Case([(-2, 2)] * 3, lambda a, b, c: -np.exp(-2 * (a - 0.5) ** 2 - b**2 - 0.1 * c**2)),
    "kinks": Case([(-1, 2)] * 3, lambda a, b, c: np.maximum(3 * abs(a), 2 * abs(b)) + abs(c)),
    "Rastrigin": Case([(-5, 5)] * 3, rastrigin),
    "Friedman": Case(
        [(0, 1)] * 5,
        lambda a, b, c, d, e: 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e,
    ),
    "impedance": Case(
        [(10, 100), (100, 500), (0.1, 1), (1e-5, 1e-4)],
        lambda r, w, coil, c: np.hypot(r, w * coil - 1 / (w * c)),
    ),
    "Branin": Case(
        [(-5, 10), (0, 15)], lambda a, b: (b - 0.129 * a * a + 1.59 * a - 6) ** 2 + 9.6 * np.cos(a)
    ),
    "softplus": Case([(-2, 2)] * 4, lambda a, b, c, d: np.logaddexp(2 * a + b, c) + 0.3 * d * d),
    "reactor*": Case(
        [(300, 400), (1, 20), (0.5, 2)],
        lambda t, hours, c: c * (1 - np.exp(-hours * np.exp(12 - 5000 / t))) - 0.02 * hours,
    ),
    "divider*": Case(
        [(1, 10), (1, 10), (5, 50), (4, 6)],
        lambda a, b, load, v: (v / (1 + a / b + a / load) - 2) ** 2,
    ),
    "truss*": Case(
        [(0.5, 3), (0.5, 3), (0.3, 1.2), (1, 2)],
        lambda a, b, angle, h: h * (a + b / np.cos(angle)) + 3 / (a + b * np.sin(angle)),
    ),
}

_LOADS = np.array([61, 37, 19, 7, 1])
_SUM = (_LOADS**0.25).sum()
# Each function gives the fitness, then the constraints. The truth is their Lagrange multipliers.
PRICES = {
    "plane": Case([(-3, 3)] * 4, lambda *x: (np.dot(x, x), 2 - sum(x), x[0] - 2), [1, 0]),
    "disc": Case([(-2, 2)] * 2, lambda a, b: (a + b, a * a + b * b - 2, -a - 1.5), [0.5, 0]),
    "vertex": Case(
        [(0, 10)] * 2,
        lambda a, b: (-3 * a - 5 * b, a - 4, 2 * b - 12, 3 * a + 2 * b - 18),
        [0, 1.5, 1],
    ),
    "cantilever": Case(
        [(1, 10)] * 5,
        lambda *x: (0.0624 * sum(x), _LOADS @ np.power(x, -3.0) - 1),
        [0.0624 * _SUM ** (4 / 3) / 3],
    ),
    "can": Case(
        [Real(0.5, 50, log=True)] * 2,
        lambda r, h: (2 * np.pi * r * (r + h), 330 - np.pi * r * r * h),
        [2 / (330 / 2 / np.pi) ** (1 / 3)],
    ),
    "on a bound": Case(
        [(0, 0.5), (0, 3), (0, 3)], lambda a, b, c: (a * a + b * b + c * c, 3 - a - b - c), [2.5]
    ),
    "Rosen-Suzuki": Case(
        [(-5, 5)] * 4,
        lambda a, b, c, d: (
            a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d,
            a * a + b * b + c * c + d * d + a - b + c - d - 8,
            a * a + 2 * b * b + c * c + 2 * d * d - a - d - 10,
            2 * a * a + b * b + c * c + 2 * a - b - d - 5,
        ),
        [1, 0, 2],
    ),
    "redundant": Case(
        [(0, 3)] * 3,
        lambda a, b, c: (a * a + b * b + c * c, 1 - a, 1 - a**3, 0.5 - b),
        [0, 0, 1],
    ),
    "with an integer": Case(
        [(0, 4), (0, 4), Integer(1, 5)],
        lambda a, b, n: (a * a + b * b + 5 * (n - 2) ** 2, 1 + n - a - b),
        [3],
    ),
    "4 digits": Case(
        [(0.2, 3)] * 3,
        lambda a, b, c: (float(f"{a + 2 * b + 4 * c:.4g}"), 1 - float(f"{a * b * c:.4g}")),
        [2],
    ),
    "HS35*": Case(
        [(0, 3)] * 3,
        lambda a, b, c: (
            2 * a * (a + b + c - 4) + 2 * b * (b - 3) + c * (c - 4),
            a + b + 2 * c - 3,
        ),
        [2 / 9],
    ),
    "exponentials*": Case(
        [(-3, 3)] * 4, lambda *x: (np.exp(x) @ [1, 2, 4, 8], -sum(x), x[0] - 2), [64**0.25, 0]
    ),
    "box*": Case(
        [(0.1, 5)] * 3, lambda a, b, c: (-a * b * c, 2 * (a * b + b * c + c * a) - 24), [0.5]
    ),
}

_T = np.linspace(0.1, 5, 30)
# Each function is a model, and the truth is where it is measured, with noise.
ERRORS = {
    "parabola": Case([(-5, 5)] * 3, lambda a, b, c: a + b * _T + c * _T**2, [1, -2, 0.5]),
    "decay": Case(
        [(0, 10), (0.1, 5), (-2, 2)], lambda a, k, c: a * np.exp(-k * _T) + c, [3, 1, 0.5]
    ),
    "saturation": Case(
        [Real(0.01, 100, log=True)] * 2, lambda top, half: top * _T / (half + _T), [4, 0.8]
    ),
    "peak": Case(
        [(0, 10), (1, 4), (0.2, 2), (-1, 1)],
        lambda a, at, width, c: a * np.exp(-(((_T - at) / width) ** 2)) + c,
        [3, 2.2, 0.7, 0.2],
    ),
    "ringing": Case(
        [(0.5, 5), (0, 2), (2, 4), (-1, 1)],
        lambda a, k, w, phase: a * np.exp(-k * _T) * np.cos(w * _T + phase),
        [2, 0.4, 3, 0.3],
    ),
    "two decays": Case(
        [(0, 10), (2, 10), (0, 10), (0.05, 1)],
        lambda a, k, b, m: a * np.exp(-k * _T) + b * np.exp(-m * _T),
        [5, 4, 2, 0.4],
    ),
    "logistic*": Case(
        [(1, 10), (0.5, 6), (0, 5)], lambda top, k, at: top / (1 + np.exp(k * (at - _T))), [4, 2, 2]
    ),
    "power*": Case([(0.1, 5), (0.1, 2), (-3, 3)], lambda a, p, c: a * _T**p + c, [2, 0.6, 1]),
}


# The last variable is the case, and the fitness that of the worst one.
IMPORTANCE_IN_CASES = {
    "loads": Case(
        [(1, 3), (1, 2), (0, 1), Cases([1, 2, 3, 4])],
        lambda b, h, c, load: load / b / h**2 + 0.2 * (5 - load) * c + 0.3 * b * h,
    ),
    "targets*": Case(
        [(-2, 2), (-2, 2), (-2, 2), Cases([-1, 0, 1])],
        lambda a, b, c, t: (a - t) ** 2 + 0.5 * (b + t) ** 2 + 0.2 * c * c,
    ),
}
PRICES_IN_CASES = {
    "two of three bind": Case(
        [(0, 3), (0, 3), Cases([0, 1, 2])],
        lambda a, b, k: (a * a + b * b, [3 - 2 * a - b, 3 - a - 2 * b, 1 - a - b][int(k)], a - 2.5),
        [4 / 3, 0],
    ),
    "heaviest load*": Case(
        [(1, 10)] * 3 + [Cases([0.6, 0.8, 0.9, 1.0])],
        lambda a, b, c, load: (a + b + c, load * (81 / a**3 + 16 / b**3 + 1 / c**3) - 1),
        [6 ** (4 / 3) / 3],
    ),
}
# At their optima some of these have kinks, where any slope is wrong. The truth is by differences.
SLOPES = {name: case._replace(truth=None) for name, case in (PRICES | PRICES_IN_CASES).items()}
del SLOPES["4 digits"]
SLOPES |= {name: IMPORTANCE[name] for name in ("Rosenbrock", "borehole", "kinks", "reactor*")}
SLOPES["lopsided kink*"] = Case(
    [(-1, 2)] * 2, lambda a, b: 1 + max(3 * (a - 0.3), 0.3 - a) + (b - 1) ** 2
)
KINDS = {
    "importance": IMPORTANCE | IMPORTANCE_IN_CASES,
    "prices": PRICES | PRICES_IN_CASES,
    "errors": ERRORS,
    "slopes": SLOPES,
}


def of_designs(case):
    """The problem as that of a design: with the worst of its cases, if it has any."""
    if not isinstance(case.bounds[-1], Cases):
        return case
    *bounds, cases = case.bounds
    return Case(bounds, lambda *x: np.max([case.function(*x, k) for k in cases.options], axis=0))


def shapley_shares(case):
    """From the function's values on a grid of Gauss points, split into all its interactions."""
    count = min(int(3e6 ** (1 / len(case.bounds))), 120)
    nodes, weights = [], []
    for bound in case.bounds:
        v = Real(*bound) if isinstance(bound, tuple) else bound
        t, w = np.polynomial.legendre.leggauss(count)
        if not isinstance(v, Real):
            x = np.arange(v.low, v.high + 1.0)
            w = np.ones(len(x))
        elif v.log:
            x = v.low * (v.high / v.low) ** ((t + 1) / 2)
        else:
            x = v.low + (v.high - v.low) * (t + 1) / 2
        nodes.append(x)
        weights.append(w / w.sum())
    pieces = {(): case.function(*np.meshgrid(*nodes, indexing="ij"))}
    for i, w in enumerate(weights):
        for key, piece in list(pieces.items()):
            mean = np.expand_dims(np.tensordot(piece, w, (i, 0)), i)
            pieces[key], pieces[*key, i] = mean, piece - mean
    shares = np.zeros(len(nodes))
    for key, piece in pieces.items():
        variance = np.squeeze(piece**2)
        for i in key:
            variance = np.tensordot(weights[i], variance, 1)
        shares[list(key)] += variance / max(len(key), 1)
    return shares / shares.sum()


def standard_errors(residuals, start):
    """What scipy's `curve_fit` reports: the same solver, and the same formula."""
    fit = least_squares(lambda x: residuals(*x), start, method="lm")
    variance = fit.fun @ fit.fun / (len(fit.fun) - len(start))
    return np.sqrt(variance * np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))


def true_slopes(case, x):
    """By differences to each side, as (side, result, variable), and how far one may be amiss: by
    10%, or if it is next to nothing, by 1% of the steepest or what 0.2% of the range makes."""
    reals = [Real(*each) if isinstance(each, tuple) else each for each in case.bounds]
    widths = np.array(
        [
            at * np.log(v.high / v.low) if getattr(v, "log", False) else v.high - v.low
            for v, at in zip(reals, x, strict=True)
        ]
    )

    def secants(share):
        moved = np.array([np.atleast_1d(case.function(*y)) for y in x + np.diag(share * widths)])
        return (moved - case.function(*x)).T / share

    sides = np.array([secants(1e-7), secants(-1e-7)])
    curvature = abs(secants(0.01) - secants(-0.01)) / 0.01
    curvature[abs(secants(0.001) - secants(-0.001)) / 0.001 > 3 * curvature] = 0  # a kink
    least = np.maximum(0.01 * abs(sides).max(axis=(0, 2))[:, None], 0.002 * curvature)
    smooth = [isinstance(v, Real) for v in reals]
    return (sides / widths)[..., smooth], (np.maximum(0.1 * abs(sides), least) / widths)[
        ..., smooth
    ]


def problem(kind, case, digits, seed):
    """A function that gives what `tell` takes, the optimizer's arguments, and the right answer."""
    printed = np.vectorize(lambda value: float(f"{value:.{digits}g}"))
    if kind == "errors":
        measured = case.function(*case.truth) + np.random.default_rng(seed).normal(0, 0.05, len(_T))
        truth = standard_errors(lambda *x: case.function(*x) - measured, case.truth)

        def residuals(X):
            return (printed([case.function(*x) for x in X]) - measured,)

        return residuals, {"combine": "sum_squares"}, truth
    inside = [
        each.options[0] if isinstance(each, Cases) else 0.5 + i
        for i, each in enumerate(case.bounds)
    ]
    count = np.size(case.function(*np.array(inside, dtype=float))) - 1

    def results(X):
        values = np.array([np.atleast_1d(case.function(*x)) for x in X])
        # A solver prints a stress, say, and not its margin, whose digits would never run out.
        return printed(values[:, 0]), printed(values[:, 1:] + 2) - 2 if count else None

    return results, {"n_constraints": count}, case.truth


def verdict(kind, case, opt, explanation, truth):
    """Right is within 10%: of the whole for a share, and of itself for the other figures."""
    if kind == "slopes":
        truth, allowed = true_slopes(of_designs(case), np.array([*opt.best.params.values()]))
        smooth = [name for name, v in opt.history.variables.items() if isinstance(v, Real)]
        found = np.array([[s[name] for name in smooth] for s in explanation.sensitivities.values()])
    else:
        found, truth = getattr(explanation, kind), np.array(truth)
        found = np.array(found if kind == "prices" else [*found.values()])
        allowed = 0.1 if kind == "importance" else 0.1 * truth + 0.01 * truth.max() * (truth == 0)
    if (abs(found - truth) > allowed).any():
        return "wrong"
    return "withheld" if np.isnan(found).any() else "right"


def trial(kind, case, budget, digits, seed):
    """The verdicts after an ordinary run and after further runs, and how many of these it took."""
    results, arguments, truth = problem(kind, case, digits, seed)
    n = len(of_designs(case).bounds)
    n_cases = len(case.bounds[-1].options) if n < len(case.bounds) else 1
    opt = Optimizer(case.bounds, seed=seed, max_evaluations=budget * n, **arguments)
    while not opt.done:
        opt.tell(X := opt.ask(), *results(X))

    verdicts, spent, found = [], 0, None
    while True:
        found = Findings(opt, (), (), kind == "importance", kind == "slopes", before=found)
        verdicts.append(verdict(kind, case, opt, found.explanation, truth))
        if not len(X := found.further_runs(FURTHER * n * n_cases - spent)):
            return verdicts[0], verdicts[-1], spent
        opt.add(X, *results(X))
        spent += len(X)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--budgets", nargs="+", type=int, default=BUDGETS)
    parser.add_argument("--digits", type=int, default=17, help="that the solver prints")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("right/wrong/withheld > after so many further runs, on average; at", end=" ")
    print(*(f"{budget}n" for budget in arguments.budgets))
    for kind in arguments.only:
        totals, start = [[] for _ in arguments.budgets], time.process_time()
        for name, case in KINDS[kind].items():
            if kind == "importance":
                case = case._replace(truth=shapley_shares(of_designs(case)))
            for total, budget in zip(totals, arguments.budgets, strict=True):
                total += [trial(kind, case, budget, arguments.digits, seed) for seed in seeds]
            print(row(name, [total[-len(seeds) :] for total in totals]), flush=True)
        print(row(kind.upper(), totals), f"  {time.process_time() - start:.0f} s\n")


def row(name, columns):
    def counts(verdicts):
        return "/".join(str(verdicts.count(each)) for each in ("right", "wrong", "withheld"))

    cells = []
    for before, after, spent in (zip(*column, strict=True) for column in columns):
        cells.append(f"{counts(before):>12} > {counts(after):8} +{np.mean(spent):<4.1f}")
    return f"{name:18}" + "".join(cells)


if __name__ == "__main__":
    main()

"""Terms where they could mislead, and what very many of them cost.

    python benchmarks/terms.py

Each defect is laid over the fits of our own. The figure is the mean log10 of how far the reported
point's true value lies above the optimum, as a share of it, within 1e-4 and 100; with terms, and
with the same problem told as one number.
"""

import argparse
import itertools
import resource
import time
import warnings

import numpy as np
from contenders import pool, print_header, print_row
from fits import optima
from residuals import FITS

from asktell_de import Integer, Optimizer

warnings.filterwarnings("ignore", "the results seem to be noisy")  # some are, on purpose

BUDGETS = [10, 30]  # times n
COMBINED = {"sum_squares": lambda r: r @ r, "max_abs": lambda r: np.abs(r).max()}
DEFECTS = {
    "none": lambda r, rng: r,
    "noise of 1% in each term": lambda r, rng: r * rng.normal(1, 0.01, len(r)),
    "printed to 4 digits": lambda r, rng: np.array([float(f"{term:.4g}") for term in r]),
    "a fifth fail at random": lambda r, rng: r * (np.nan if rng.random() < 0.2 else 1),
    "two integers": lambda r, rng: r,
    "a constraint": lambda r, rng: r,
}
LEVELS = 30


def final_values(defect, combine, index, seed, with_terms):
    fit, value, rng = FITS[index], COMBINED[combine], np.random.default_rng(seed)
    low, high = np.array(fit.bounds, float).T
    n, limited = len(low), defect == "a constraint"
    bounds, sizes = [(0, 1)] * n, np.ones(n)
    if defect == "two integers":
        bounds[:2], sizes[:2] = [Integer(0, LEVELS)] * 2, LEVELS

    def residuals(x):
        return fit.function(low + (high - low) * x / sizes)

    goal = {"combine": combine if with_terms else None, "n_constraints": int(limited)}
    opt, values = Optimizer(bounds, seed=seed, **goal), []
    for budget in BUDGETS:
        opt.max_evaluations = budget * n
        while not opt.done:
            X = opt.ask()
            terms = [DEFECTS[defect](residuals(x), rng) for x in X]
            limits = ((X - 0.6) ** 2).mean(axis=1) - 0.04 if limited else None
            opt.tell(X, terms if with_terms else list(map(value, terms)), limits)
        values.append(value(residuals(opt.best.x)) if opt.best and opt.best.feasible else np.inf)
    return values


def defects(workers, combine, seeds):
    print_header(combine, *(f"{k}n: terms / one number" for k in BUDGETS))
    chosen = [
        i for i, fit in enumerate(FITS) if optima()[fit.name][combine] and i >= len(FITS) - 10
    ]
    for defect in DEFECTS:
        cases = itertools.product([defect], [combine], chosen, seeds, [True, False])
        values = np.reshape(workers.starmap(final_values, cases, 1), (len(chosen), -1, 2, 2))
        best = np.array([optima()[FITS[i].name][combine] for i in chosen])[:, None, None, None]
        if defect in ("two integers", "a constraint"):  # the least that any run has found
            best = values.min(axis=(1, 2, 3), keepdims=True)
        gaps = np.log10(np.clip(values / best - 1, 1e-4, 100)).mean(axis=(0, 1))
        print_row(defect, *(f"{a:.1f} / {b:.1f}" for a, b in gaps.T))


def own_cost(combine, count):
    """Our milliseconds for each of 1,000 evaluations of 10 variables, and the process's MB."""
    t, spent = np.linspace(0, 1, count), 0.0
    data = np.sin(9 * t) * np.exp(-t) + np.random.default_rng(0).normal(0, 0.01, count)
    opt = Optimizer([(-1, 1)] * 10, combine=combine, seed=0, max_evaluations=1000)
    while not opt.done:
        start = time.process_time()
        X = opt.ask()
        spent += time.process_time() - start
        terms = [x[:5] @ np.sin(np.outer(9 + 8 * x[5:], t)) - data for x in X]
        start = time.process_time()
        opt.tell(X, terms)
        spent += time.process_time() - start
    return spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="*", default=[1, 2, 3])
    parser.add_argument("--counts", type=int, nargs="*", default=[1000, 10_000], help="of terms")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    with pool(options.processes) as workers:
        for combine in COMBINED if options.seeds else ():
            defects(workers, combine, options.seeds)
    print_header("combine", "terms", "own ms for each evaluation", "MB")
    for case in itertools.product([*COMBINED, "sum_abs"], options.counts):
        with pool(1) as fresh:
            print_row(*case, *(f"{figure:.0f}" for figure in fresh.apply(own_cost, case)))


if __name__ == "__main__":
    main()

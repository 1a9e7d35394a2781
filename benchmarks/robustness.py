"""Objectives that mislead a model: the final error with it and without.

    python benchmarks/robustness.py

Each defect is laid over five BBOB functions in 6 variables. The figure is the mean log10 of the
true error of the point that the optimizer reports, with errors below 1e-8 counted as 1e-8.
"""

import argparse
import itertools
import warnings

import ioh
import numpy as np
from contenders import pool, print_header, print_row

from asktell_de import AdaptiveDE, Choice, Integer, Optimizer

warnings.filterwarnings("ignore", "the results seem to be noisy")  # some are, on purpose

N = 6
FUNCTIONS = [1, 8, 10, 14, 17]
BUDGETS = [50, 200]  # times N


def beyond(x, best):
    """A half of the box whose edge passes close by the optimum."""
    return (x - best).sum() > 0.3


# Each takes the true error, the point, the optimum and a generator.
DEFECTS = {
    "none": lambda e, x, best, rng: e,
    "noise of 10% of the value": lambda e, x, best, rng: e * rng.lognormal(0, 0.1),
    "noise of 0.01": lambda e, x, best, rng: e + rng.normal(0, 0.01),
    "steps of 0.1": lambda e, x, best, rng: np.floor(e * 10),
    "flat above 30": lambda e, x, best, rng: min(e, 30),
    "100 + error, to six digits": lambda e, x, best, rng: float(f"{100 + e:.6g}"),
    "a fifth fail at random": lambda e, x, best, rng: np.nan if rng.random() < 0.2 else e,
    "half of the box fails": lambda e, x, best, rng: np.nan if beyond(x, best) else e,
    "half of the box gives 1e10": lambda e, x, best, rng: 1e10 if beyond(x, best) else e,
    "two integers and a choice": lambda e, x, best, rng: e,
}


def final_errors(defect, function, instance, surrogate):
    problem, rng = ioh.get_problem(function, instance, N), np.random.default_rng(instance)
    best, bounds = problem.optimum.x, [(-5, 5)] * N
    if mixed := "choice" in defect:
        bounds[:3] = Integer(-9, 9), Integer(-9, 9), Choice(list("abcde"))
        offsets = rng.permutation(5) - 2

    def error(x):
        if mixed:
            x = np.r_[best[:3] + np.r_[(x[:2] - [3, -4]) / 2, offsets[int(x[2])]], x[3:]]
        return problem(x) - problem.optimum.y

    opt, errors = Optimizer(bounds, algorithm=AdaptiveDE(surrogate=surrogate), seed=rng), []
    for budget in BUDGETS:
        opt.max_evaluations = budget * N
        while not opt.done:
            X = opt.ask()
            opt.tell(X, [DEFECTS[defect](error(x), x, best, rng) for x in X])
        errors.append(np.log10(max(error(opt.best.x if opt.best else X[-1]), 1e-8)))
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instances", type=int, nargs="+", default=range(1, 9))
    parser.add_argument("--processes", type=int, help="by default one for each core")
    options = parser.parse_args()
    print_header("", *(f"{k}n: model / none" for k in BUDGETS))
    with pool(options.processes) as workers:
        for defect in DEFECTS:
            cases = itertools.product([defect], FUNCTIONS, options.instances, [True, False])
            errors = np.reshape(workers.starmap(final_errors, cases, 1), (-1, 2, len(BUDGETS)))
            print_row(defect, *(f"{a:.1f} / {b:.1f}" for a, b in errors.mean(axis=0).T))


if __name__ == "__main__":
    main()

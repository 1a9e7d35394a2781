"""Noisy results: how good the recommended design truly is, and whether what is said of it holds.

Without limits, the noise is 2% or 10% of the way from the optimum to a typical value. The score is
the share of five true errors, from 1 to 0.01 deviations of the noise, that the design meets.
With limits, every output has 5% noise. The solver ignores its seed, unless `--shared` is given.
The peer needs `pip install pybads`.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np
from contenders import print_header, print_row
from noise_problems import WITH_LIMITS, WITHOUT_LIMITS, way_to_typical
from scoring import HALVES

import asktell_de

TARGETS = np.logspace(0, -2, 5)
BUDGETS = [30, 100]


class Noise:
    """Deviates of variance 1, of which the share `shared` depends on the seed alone."""

    def __init__(self, problem, trial, options):
        self.rng = np.random.default_rng([trial, *problem.name.encode()])
        self.shared, self.tails = options.shared, options.tails

    def __call__(self, seed, count):
        own = self._draw(self.rng, count)
        if not self.shared:
            return own
        common = self._draw(np.random.default_rng(int(seed)), count)
        return np.sqrt(self.shared) * common + np.sqrt(1 - self.shared) * own

    def _draw(self, rng, count):
        if self.tails == "heavy":
            return rng.standard_t(3, count) / np.sqrt(3)
        return rng.exponential(size=count) - 1 if self.tails == "skewed" else rng.normal(size=count)


def ours(simulate, bounds, budget, trial, n_constraints=0):
    """`simulate` takes a design and a seed, and gives the cost and then any limits."""
    variables = [*map(tuple, bounds), asktell_de.Seed()]
    opt = asktell_de.Optimizer(
        variables, seed=trial, max_evaluations=budget, n_constraints=n_constraints
    )
    while not opt.done:
        X = opt.ask()
        outputs = np.array([simulate(x[:-1], x[-1]) for x in X])
        opt.tell(X, outputs[:, 0], outputs[:, 1:] if n_constraints else None)
    return opt.best


def pybads(simulate, bounds, budget, trial):
    from pybads import BADS

    low, high = np.array(bounds, float).T
    start = np.random.default_rng(trial).uniform(0.1, 0.9, len(low))
    zeros, ones = np.zeros(len(low)), np.ones(len(low))
    options = {"uncertainty_handling": True, "max_fun_evals": budget, "noise_size": 1.0}
    options |= {"display": "off", "random_seed": trial}

    def cost(point):
        return simulate(low + (high - low) * np.ravel(point), 0)[0]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = BADS(
            cost, start, zeros, ones, zeros + 0.05, ones - 0.05, options=options
        ).optimize()
    return low + (high - low) * np.ravel(found["x"])


def without_limits(contender, problem, place, trial, budget, options):
    """In deviations of the noise: the true error, how far the estimate is off, and its error."""
    deviation = (0.02, 0.1)[(place + trial) % 2] * way_to_typical(problem)
    noise, runs = Noise(problem, trial, options), budget * len(problem.bounds)

    def truth(x):
        return (problem.function(x) - problem.optimum) / deviation

    def simulate(x, seed):
        return truth(x) + noise(seed, 1)

    if contender == "PyBADS":
        return [truth(pybads(simulate, problem.bounds, runs, trial)), np.nan, np.nan]
    best = ours(simulate, problem.bounds, runs, trial)
    return [truth(best.x[:-1]), best.fitness - truth(best.x[:-1]), best.error]


def measure(contender, problems, budget, options):
    """The figures of `without_limits`, as (problems, seeds, 3). Those of PyBADS are cached."""
    cache = options.cache / "Noise, PyBADS.json" if options.cache else None
    cache = cache if contender == "PyBADS" else None
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    keys = [[f"{p.name}, seed {s}, {budget}n" for s in options.seeds] for _, p in problems]
    for (place, problem), row in zip(problems, keys, strict=True):
        for trial, key in zip(options.seeds, row, strict=True):
            if key not in known:
                known[key] = without_limits(contender, problem, place, trial, budget, options)
                if cache:
                    cache.write_text(json.dumps(known))
    return np.array([[known[key] for key in row] for row in keys])


def score(errors):
    return (errors[..., None] <= TARGETS).mean()


def compare(options):
    problems = [pair for half in options.half for pair in enumerate(WITHOUT_LIMITS[half])]
    problems = [
        pair for pair in problems if not options.problems or pair[1].name in options.problems
    ]
    print_header(
        "Without limits", "Budget", "Score", "Within 2.5 errors", "Median error", "ms a run"
    )
    for contender in options.contenders:
        for budget in options.budgets:
            start = time.process_time()
            found = measure(contender, problems, budget, options)
            runs = budget * len(options.seeds) * sum(len(p.bounds) for _, p in problems)
            errors, misses, reported = np.moveaxis(found, -1, 0)
            honesty = [f"{(np.abs(misses) <= 2.5 * reported).mean():.2f}"]
            honesty += [f"{np.median(reported):.2f}"]
            honesty += [f"{1000 * (time.process_time() - start) / runs:.1f}"]
            cells = honesty if contender == "ours" else [""] * 3
            print_row(contender, f"{budget}n", f"{score(errors):.3f}", *cells)
            for (_, problem), each in zip(problems, errors, strict=True) if options.each else ():
                print_row(problem.name, "", " ".join(f"{error:.3f}" for error in each), "", "", "")


def with_limits(problem, trial, options):
    """Whether it is called feasible, and is; its gap; and whether each estimate is honest."""
    noise = Noise(problem, trial, options)

    def truth(x):
        cost, limits = problem.function(x)[:2]
        return np.append(cost, limits)

    def simulate(x, seed):
        outputs = truth(x)
        sizes = np.append(outputs[0], np.maximum(1 + outputs[1:], 1))
        return outputs + 0.05 * sizes * noise(seed, len(outputs))

    n, count = len(problem.bounds), len(truth(np.mean(problem.bounds, axis=1))) - 1
    best = ours(simulate, problem.bounds, max(options.budgets) * n, trial, count)
    true = truth(best.x[:-1])
    misses = np.append(best.fitness, best.constraints) - true
    honest = np.abs(misses) <= 2.5 * np.append(best.error, best.constraint_errors)
    gap = (true[0] - problem.optimum) / abs(problem.optimum)
    return best.feasible, (true[1:] <= 0).all(), gap, honest.mean()


def print_limits(label, trials):
    called, feasible, gaps, honest = np.array(trials, dtype=float).T
    rightly = (called * feasible).sum()
    cells = f"{called.sum():.0f} of {len(trials)}", f"{rightly:.0f}", f"{np.median(gaps):.2%}"
    print_row(label, *cells, f"{honest.mean():.2f}")


def limits(options):
    print_header("With limits", "Called feasible", "Rightly", "Median gap", "Within 2.5 errors")
    everything = []
    for problem in (problem for half in options.half for problem in WITH_LIMITS[half]):
        if not options.problems or problem.name in options.problems:
            trials = [with_limits(problem, trial, options) for trial in options.seeds]
            everything += trials
            if options.each:
                print_limits(problem.name, trials)
    print_limits("all", everything)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    suites = {"free": compare, "limits": limits}
    parser.add_argument("--suite", nargs="+", choices=suites, default=list(suites))
    parser.add_argument("--half", nargs="+", choices=HALVES, default=HALVES)
    parser.add_argument("--problems", nargs="+", metavar="NAME", help="only these")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--budgets", type=int, nargs="+", default=BUDGETS, help="runs per variable")
    everyone = ["ours", "PyBADS"]
    parser.add_argument("--contenders", nargs="+", choices=everyone, default=everyone)
    parser.add_argument("--shared", type=float, default=0.0, help="of the variance, by the seed")
    parser.add_argument("--tails", choices=["normal", "heavy", "skewed"], default="normal")
    parser.add_argument("--each", action="store_true", help="also print each problem's figures")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keeps the peer's runs")
    options = parser.parse_args()
    for name in options.suite:
        suites[name](options)


if __name__ == "__main__":
    main()

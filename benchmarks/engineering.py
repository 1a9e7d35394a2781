"""Runs until the best point is feasible and within 1% of a known optimum.

    python benchmarks/engineering.py

Constrained designs are set against scipy's DE with its default settings, and the paper's shapes
against the paper's modified DE. A run is one point: it gives the cost and all the constraints.
The cantilever needs CalculiX (`ccx`), and is left out without it.
"""

import argparse
import runpy
import shutil
import tomllib
from pathlib import Path

import numpy as np
from contenders import Enough, pool, print_header, print_row, until_enough
from designs import DESIGNS, Design
from scipy.optimize import NonlinearConstraint, differential_evolution

from asktell_de import ClassicDE, Integer, Optimizer
from evaluators import SubprocessEvaluator

EXAMPLES = Path(__file__).parents[1] / "examples"
SHAPES = runpy.run_path(EXAMPLES / "paper" / "problems.py")["SHAPES"]
LIMIT = 20_000


class Counter:
    """Evaluates each point once, and ends the run at the goal or the limit."""

    def __init__(self, design):
        self.design, self.known = design, {}

    def __call__(self, x):
        if (key := tuple(x)) not in self.known:
            cost, constraints = self.known[key] = self.design.function(x)
            goal = self.design.optimum + 0.01 * abs(self.design.optimum)
            if len(self.known) == LIMIT or (cost <= goal and max(constraints, default=0) <= 0):
                raise Enough
        return self.known[key]


def ours(f, bounds, rng, **arguments):
    m = len(f.design.function(np.array([limits(b)[1] for b in bounds], float))[1])
    opt = Optimizer(bounds, seed=rng, n_constraints=m, max_evaluations=LIMIT, **arguments)
    while not opt.done:
        X = opt.ask()
        cost, constraints = zip(*map(f, X), strict=True)
        opt.tell(X, cost, constraints if m else None)


def modified_de(f, bounds, rng):
    ours(f, bounds, rng, algorithm=ClassicDE(population_size=50))


def scipy_de(f, bounds, rng):
    differential_evolution(
        lambda x: f(x)[0],
        [limits(b) for b in bounds],
        constraints=NonlinearConstraint(lambda x: f(x)[1], -np.inf, 0),
        integrality=[isinstance(b, Integer) for b in bounds],
        rng=rng,
    )


def limits(bound):
    return (bound.low, bound.high) if isinstance(bound, Integer) else bound


def count(contender, design, seed):
    until_enough(contender, counter := Counter(design), design.bounds, seed)
    return len(counter.known)


def on_design(contender, index, seed):
    return count(contender, DESIGNS[index], seed)


def on_shape(contender, index, seed):
    name, integral, bounds, optimum = SHAPES[index]
    return count(contender, Design(name, lambda x: (integral(x), []), bounds, optimum), seed)


def on_calculix(contender, index, seed):
    folder = EXAMPLES / "cantilever"
    study = tomllib.loads((folder / "cantilever.toml").read_text())
    names, bounds = zip(*study["variables"].items(), strict=True)
    parts = {**study["solver"], "outputs": study["outputs"], "objective": study["objective"]}
    with SubprocessEvaluator(**parts, base=folder, keep="none") as evaluate:

        def solve(x):
            [outcome] = evaluate([dict(zip(names, x, strict=True))])
            return outcome.fitness, list(outcome.constraints)

        optimum = runpy.run_path(folder / "theory.py")["mass"]
        return count(contender, Design("cantilever", solve, list(bounds), optimum), seed)


def compare(workers, name, measure, index, peer, seeds):
    own, other = (
        np.array(workers.starmap(measure, [(contender, index, seed) for seed in seeds], 1))
        for contender in (ours, peer)
    )
    middle, ratio = np.median(other), np.median(other) / np.median(own)
    more = "over " * int(middle >= LIMIT)
    print_row(
        name, f"{np.median(own):.0f}", own.max(), f"{more}{middle:,.0f}", f"{more}{ratio:.0f}x"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=9, help="how many; CalculiX gets a third")
    seeds = range(1, parser.parse_args().seeds + 1)
    with pool() as workers:
        print_header("Design", "AdaptiveDE", "its worst", "scipy DE", "fewer")
        for index, design in enumerate(DESIGNS):
            compare(workers, design.name, on_design, index, scipy_de, seeds)
        if shutil.which("ccx"):
            compare(workers, "cantilever on CalculiX", on_calculix, 0, scipy_de, seeds[::3])
        print_header("Shape", "AdaptiveDE", "its worst", "modified DE", "fewer")
        for index, shape in enumerate(SHAPES):
            compare(workers, shape.name, on_shape, index, modified_de, seeds)


if __name__ == "__main__":
    main()

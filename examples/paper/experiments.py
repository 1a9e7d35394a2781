"""The paper's experiments: their settings, its results, and one run to convergence."""

from typing import NamedTuple

import numpy as np
from problems import PEAKS, SHAPES, Problem

from asktell_de import ClassicDE, Optimizer

MODES = "original", "modified"


class Experiment(NamedTuple):
    name: str
    problem: Problem
    algorithm: ClassicDE
    budget: int  # several times what a run that converges needs
    paper: str
    judge: str = "mean"  # which of the population's values must come within 1% of the optimum


def reported(original, modified):
    return f"{original} / {modified}, {1 - modified / original:.0%} saved"


def on_peaks(name, strategy, paper, mutation=0.5, judge="mean"):
    algorithm = ClassicDE(strategy=strategy, mutation=mutation, crossover=0.8, population_size=10)
    return Experiment(name, PEAKS, algorithm, 1000, paper, judge)


PEAKS_EXPERIMENTS = [
    on_peaks("rand/1", "rand/1/bin", reported(286, 162)),
    on_peaks("rand/1, best fitness", "rand/1/bin", reported(231, 132), judge="best"),
    on_peaks("best/1", "best/1/bin", "a plot"),
    on_peaks("current-to-best/1", "current-to-best/1/bin", "a plot"),
    on_peaks("best/2", "best/2/bin", "a plot"),
    on_peaks("rand/1, Ali-Torn F", "rand/1/bin", "45% saved", mutation="ali-torn"),
]

SECONDS = {
    "y^2": (494, 403),
    "s": (323, 258),
    "2 pi y s": (382, 237),
    "2 pi x s": (779, 592),
    "pi y^2 s": (407, 323),
    "pi x^2 s": (502, 388),
    "s / y": (420, 306),
    "s / x": (413, 324),
    "s / sqrt(2 g y)": (356, 238),
    "s / sqrt(2 g x)": (404, 307),
}
SHAPE_EXPERIMENTS = [
    Experiment(
        shape.name,
        shape,
        ClassicDE(strategy="rand/1/bin", mutation=0.5, crossover=0.8, population_size=50),
        30_000,
        reported(*SECONDS[shape.name]) if shape.name in SECONDS else "not in the paper",
    )
    for shape in SHAPES
]


def generations(experiment, mode, seed):
    """Yield the optimizer after each generation, until it stops by itself."""
    problem = experiment.problem
    opt = Optimizer(
        problem.bounds,
        algorithm=experiment.algorithm,
        mode=mode,
        seed=seed,
        max_evaluations=experiment.budget,
    )
    while not opt.done:
        X = opt.ask()
        opt.tell(X, problem.function(X))
        yield opt


def run(experiment, mode, seed):
    """Return the optimizer as soon as it has converged or given up, and which of the two."""
    optimum = experiment.problem.optimum
    for opt in generations(experiment, mode, seed):
        value = np.mean(opt.fitness) if experiment.judge == "mean" else opt.best.fitness
        if abs(value - optimum) <= 0.01 * abs(optimum):
            return opt, True
    return opt, False

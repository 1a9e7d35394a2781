"""Checkpoints as each format version wrote them. Stored samples are never rewritten.

After raising the version, add its samples with `python -m tests.core.samples`.
"""

from pathlib import Path

import numpy as np

from asktell_de import AdaptiveDE, Choice, ClassicDE, Integer, Optimizer, Real

FOLDER = Path(__file__).with_name("stored")
ALGORITHMS = {"classic": ClassicDE(population_size=12), "adaptive": AdaptiveDE()}


def design(algorithm, budget):
    bounds = {
        "w": (-2, 2),
        "r": Real(1, 100, log=True),
        "n": Integer(1, 9),
        "kind": Choice(["a", 2, True]),
        "g": (9.81, 9.81),
    }
    return Optimizer(bounds, algorithm=algorithm, seed=0, n_constraints=1, max_evaluations=budget)


def cost(X):
    w, r, n, kind, _ = X.T
    value = w * w + (r - 10) * (r - 10) / 100 + abs(n - 3) + kind
    return np.where(w < -1.5, np.nan, value), (5 - n * w)[:, None]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, algorithm in ALGORITHMS.items():
        opt = design(algorithm, 61)
        opt.add(earlier := np.array([[1, 50, 9, 2, 9.81]]), *cost(earlier))
        while not opt.done:
            opt.tell(X := opt.ask(), *cost(X))
        opt.max_evaluations = 200
        opt.ask(2)
        if not (path := FOLDER / f"v{opt.__getstate__()['version']}-{name}.pkl").exists():
            opt.save(path)

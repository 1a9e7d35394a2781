"""The evaluators serve any ask/tell optimizer. Here it is CMA-ES (pip install cma)."""

import cma
import numpy as np

from evaluators import JoblibEvaluator


def simulate(x):
    return np.sum((x - [1, 2, 3]) ** 2)


strategy = cma.CMAEvolutionStrategy([0, 0, 0], 1.0, {"seed": 1, "tolfun": 1e-8, "verbose": -9})
with JoblibEvaluator(simulate, n_jobs=2, timeout=60) as evaluate:
    while not strategy.stop():
        X = strategy.ask()
        # A failed run is NaN, which pycma would count as average; infinity ranks it last.
        strategy.tell(X, np.nan_to_num(evaluate(X).fitness, nan=np.inf).tolist())

print("best =", *strategy.result.xbest.round(3))

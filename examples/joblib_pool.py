"""Evaluate each generation in worker processes. A failure costs only its own candidate."""

import numpy as np

from asktell_de import Optimizer
from evaluators import JoblibEvaluator

TIMES = np.linspace(0, 4, 200)


def ring_down(damping, frequency):
    return np.exp(-damping * TIMES) * np.cos(np.sqrt(frequency**2 - damping**2) * TIMES)


MEASURED = ring_down(damping=0.7, frequency=5.0)


def misfit(params):
    if params["damping"] >= params["frequency"]:
        raise ValueError("overdamped: the model does not apply")
    return np.mean((ring_down(**params) - MEASURED) ** 2)


opt = Optimizer({"damping": (0, 4), "frequency": (1, 10)}, max_evaluations=120, seed=1)
with JoblibEvaluator(misfit, n_jobs=2, timeout=60) as evaluate:
    while not opt.done:
        X = opt.ask()
        opt.tell(X, evaluate(opt.params(X)))

for name, value in opt.best.params.items():
    print(f"{name} = {value:.3f}")
print(f"failed = {np.isnan(opt.history.fitness).sum()} of {opt.n_evaluations}")

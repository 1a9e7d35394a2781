"""Stop at any moment, even with half a generation told, and go on from a pickle."""

import pickle

import numpy as np

from asktell_de import Optimizer


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def run(opt, stop_after=None):
    while not opt.done:
        for x in opt.ask():  # after a resume: only the rows that still have no result
            if opt.n_evaluations == stop_after:
                return opt
            opt.tell(x, rosenbrock(x))
    return opt


def start():
    return Optimizer([(-2, 2), (-2, 2)], max_evaluations=150, seed=1)


# For a file, opt.save(path) and Optimizer.load(path) do the same, atomically and safely.
saved = pickle.dumps(run(start(), stop_after=101))
resumed = run(pickle.loads(saved))
undisturbed = run(start())

print(f"resumed     {resumed.best.fitness:.6e} at {resumed.best.x}")
print(f"undisturbed {undisturbed.best.fitness:.6e} at {undisturbed.best.x}")
print("same points in the same order:", np.array_equal(resumed.history.x, undisturbed.history.x))

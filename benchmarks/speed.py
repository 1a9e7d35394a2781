"""The optimizer's own time and memory, beside the peers'.

    python benchmarks/speed.py

The objective is a rotated Rosenbrock or Rastrigin function, and its own time is taken off.
Each measurement has a fresh process, with the machine's default BLAS threads. The clock is the
processor's, so that other work on the machine matters little; only the row with busy cores, which
shows what such work costs, takes the time that passes.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from contenders import Enough, lq_cma_es, print_header, print_row, until_enough
from scipy.optimize import differential_evolution

from asktell_de import AdaptiveDE, ClassicDE, Optimizer


class Objective:
    """Takes points in the unit box, one or many, and keeps count of its calls and its time."""

    def __init__(self, name, n, budget=np.inf, clock=time.process_time):
        self.name, self.budget, self.clock = name, budget, clock
        self.rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0]
        self.count, self.seconds, self.start = 0, 0.0, clock()

    def __call__(self, X):
        if self.count >= self.budget:
            raise Enough
        start = self.clock()
        z = (10 * np.asarray(X) - 4) @ self.rotation
        if self.name == "Rosenbrock":
            terms = 100 * (z[..., 1:] - z[..., :-1] ** 2) ** 2 + (z[..., :-1] - 1) ** 2
        else:
            terms = z**2 + 10 - 10 * np.cos(2 * np.pi * z)
        values = terms.sum(axis=-1)
        self.count += values.size
        self.seconds += self.clock() - start
        return values

    def own_microseconds(self):
        return 1e6 * (self.clock() - self.start - self.seconds) / self.count


def ours(name, n, budget, algorithm, mode="modified", count=None, clock=time.process_time):
    f = Objective(name, n, clock=clock)
    opt = Optimizer([(0, 1)] * n, algorithm=algorithm, mode=mode, seed=1, max_evaluations=budget)
    while not opt.done:
        X = opt.ask(count)
        opt.tell(X, f(X))
    return f.own_microseconds()


def lq_cma(name, n, budget):
    import cma  # noqa: F401  (loaded before the clock starts)

    until_enough(lq_cma_es, f := Objective(name, n, budget), n, 1)
    return f.own_microseconds()


def vectorized_scipy(name, n, budget):
    """With ClassicDE's strategy and population."""
    f = Objective(name, n)
    settings = {"strategy": "rand1bin", "popsize": 10, "mutation": 0.5, "recombination": 0.8}
    loop = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "rng": 1}
    generations = budget // (10 * n) - 1
    differential_evolution(lambda X: f(X.T), [(0, 1)] * n, maxiter=generations, **settings, **loop)
    return f.own_microseconds()


def with_peak_memory(measure, *arguments):
    value = measure(*arguments)
    unit = 1 if sys.platform == "darwin" else 1024
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def fresh(measure, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(with_peak_memory, measure, *arguments).result()


def row(label, measure, n, budget, *arguments, repeats=3):
    cells = []
    for name in ("Rosenbrock", "Rastrigin"):
        runs = [fresh(measure, name, n, budget, *arguments) for _ in range(repeats)]
        cells.append(min(runs))
    times = (f"{micro:,.1f}" for micro, _ in cells)
    print_row(label, n, f"{budget:,}", *times, f"{max(memory for _, memory in cells):.0f}")


def busy_cores():
    spin = [sys.executable, "-c", "while True: pass"]
    passing = AdaptiveDE(), "modified", None, time.perf_counter
    spinners = [subprocess.Popen(spin) for _ in range(os.cpu_count())]
    try:
        row("AdaptiveDE, all cores busy", ours, 20, 2000, *passing)
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def import_milliseconds(modules):
    clock = "time.perf_counter()"
    code = f"import time; start = {clock}; import {modules}; print({clock} - start)"
    return 1e3 * min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(9))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="no busy cores, and no 100 variables")
    options = parser.parse_args()
    print_header("", "n", "evaluations", "Rosenbrock, µs", "Rastrigin, µs", "peak MB")
    row("lq-CMA-ES", lq_cma, 10, 2000, repeats=1)
    row("AdaptiveDE", ours, 10, 2000, AdaptiveDE())
    row("AdaptiveDE", ours, 10, 20_000, AdaptiveDE(), repeats=1)
    row("scipy DE, vectorized", vectorized_scipy, 10, 10_000)
    for budget in (10_000, 100_000):
        row("ClassicDE", ours, 10, budget, ClassicDE())
    row("ClassicDE, original mode", ours, 10, 10_000, ClassicDE(), "original")
    row("AdaptiveDE", ours, 20, 2000, AdaptiveDE(), repeats=1)
    if not options.quick:
        busy_cores()
        row("AdaptiveDE", ours, 100, 5000, AdaptiveDE(), repeats=1)
        row("AdaptiveDE, ask(1)", ours, 100, 5000, AdaptiveDE(), "modified", 1, repeats=1)
    for modules in ("numpy, attrs", "asktell_de"):
        print(f"\nimport {modules}: {import_milliseconds(modules):.0f} ms")


if __name__ == "__main__":
    main()

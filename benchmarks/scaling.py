"""Simulated time to a fixed error against the number of workers, in asynchronous mode.

    python benchmarks/scaling.py --plot docs/images/scaling.png

Solver times are log-normal with sigma 0.8 and a mean of one. The clock is simulated, so the
optimizer's own time is measured apart: it is the limit once it nears a solver time / workers.
"""

import argparse
import heapq
import time

import ioh
import numpy as np
from contenders import pool, print_header, print_row

from asktell_de import Optimizer

SIGMA, ERROR = 0.8, 1e-3
PROBLEMS = {"sphere": (1, 10), "Rosenbrock": (9, 6), "ellipsoid": (10, 8), "powers": (14, 10)}


def simulate(name, workers, seed):
    """The simulated time, the evaluations, and our own seconds."""
    function, n = PROBLEMS[name]
    problem, rng = ioh.get_problem(function, seed, n), np.random.default_rng(seed)
    opt = Optimizer([(-5, 5)] * n, seed=seed, target=problem.optimum.y + ERROR)
    now, running, start = 0.0, [], time.process_time()
    while not opt.done:
        for x in opt.ask(workers - len(running)):
            heapq.heappush(running, (now + rng.lognormal(-(SIGMA**2) / 2, SIGMA), x.tolist()))
        now, x = heapq.heappop(running)
        opt.tell(x, problem(x))
    finish = now if opt.stop_reason == "target" else np.inf
    return finish, opt.n_evaluations, time.process_time() - start


def plot(counts, speedups, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.loglog(counts, counts, ":", color="grey", label="ideal")
    axes.loglog(counts, speedups, "o-", label=[f"{k}, n = {n}" for k, (_, n) in PROBLEMS.items()])
    axes.set(xlabel="workers", ylabel="times sooner than one worker")
    axes.set_xticks(counts, map(str, counts))
    axes.minorticks_off()
    axes.legend(frameon=False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 4, 16, 64, 256, 1024])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    options = parser.parse_args()
    print_header("workers", *PROBLEMS, "geometric mean", "own ms per evaluation")
    times = []
    with pool(options.processes) as processes:
        for workers in options.workers:
            cases = [(name, workers, seed) for name in PROBLEMS for seed in options.seeds]
            runs = np.reshape(processes.starmap(simulate, cases, 1), (len(PROBLEMS), -1, 3))
            times.append(np.median(runs[..., 0], axis=1))
            sooner = times[0] / times[-1]
            cells = [f"{t:.1f} ({s:.0f}x)" for t, s in zip(times[-1], sooner, strict=True)]
            own = 1e3 * runs[..., 2].sum() / runs[..., 1].sum()
            print_row(workers, *cells, f"{np.exp(np.log(sooner).mean()):.1f}x", f"{own:.1f}")
    if options.plot:
        plot(options.workers, times[0] / np.array(times), options.plot)


if __name__ == "__main__":
    main()

"""Rerun the experiments of Shamekhi's "An Improved Differential Evolution Optimization Algorithm".

Prints the median evaluations to convergence of the original and the modified algorithm beside the
paper's figures, and draws the paper's kinds of figure if matplotlib is installed.
"""

import argparse
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from experiments import MODES, PEAKS_EXPERIMENTS, SHAPE_EXPERIMENTS, run
from joblib import Parallel, delayed


def measure(experiment, mode, seeds):
    """Return the median cost of the runs that converged, their share, and trials accepted."""
    costs, accepted, trials = [], 0, 0
    for seed in range(seeds):
        opt, converged = run(experiment, mode, seed)
        if converged:
            costs.append(opt.n_evaluations)
            accepted += opt.history.generations.successes.sum()
            trials += opt.history.generations.trials.sum()
    if not costs:
        return np.nan, 0.0, np.nan
    return np.median(costs), len(costs) / seeds, accepted / trials


def pair(values, style):
    return " / ".join("-" if np.isnan(value) else format(value, style) for value in values)


def table(title, paper_title, experiments, seeds, parallel):
    """Print a Markdown table, a row at a time."""
    titles = [title, "Evaluations", "Saved", "Converged", "Trials accepted", paper_title]
    widths = [21, 11, 5, 11, 15, 22]

    def row(cells):
        print("|", " | ".join(map(str.ljust, cells, widths)), "|", flush=True)

    row(titles)
    row(["-" * width for width in widths])
    for experiment in experiments:
        results = parallel(delayed(measure)(experiment, mode, seeds) for mode in MODES)
        costs, shares, accepted = zip(*results, strict=True)
        saved = pair([1 - costs[1] / costs[0]], ".0%")
        measured = [pair(costs, ".0f"), saved, pair(shares, ".0%"), pair(accepted, ".2f")]
        row([experiment.name, *measured, experiment.paper])
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50, help="use seeds 0 to SEEDS - 1 (50)")
    parser.add_argument("--jobs", type=int, default=2, help="processes (2: one for each mode)")
    parser.add_argument("--out", type=Path, default="paper.run", help="for figures (paper.run)")
    options = parser.parse_args()
    if options.seeds < 1 or options.jobs < 1:
        parser.error("--seeds and --jobs must be at least 1")

    print(f"Each pair is original / modified, over {options.seeds} seeds.\n")
    with Parallel(options.jobs) as parallel:
        table("Peaks", "Paper, evaluations", PEAKS_EXPERIMENTS, options.seeds, parallel)
        table("Integrand", "Paper, seconds", SHAPE_EXPERIMENTS, options.seeds, parallel)

    if find_spec("matplotlib") is None:
        print('The figures need matplotlib: pip install ".[plot]" in a clone of asktell-de.')
        return
    from figures import draw_all

    for path in draw_all(options.out, options.seeds):
        print("Drew", path)


if __name__ == "__main__":
    main()

"""Fidelity: what a coarse level saves, and what a useless one wastes.

The baseline runs the fine level alone. Its cost is the median number of runs after which it is
within 1% of the optimum. We get a multiple of that as our budget, and count the trials whose answer
is feasible and within 1%. At a cost ratio of 3, the costs of getting there are compared.

    python benchmarks/fidelity.py --baseline CHECKOUT_OF_RELEASE_0.2 --cache DIR
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from contenders import print_header, print_row
from fidelity_problems import DESIGN_PAIRS, DISPLACED_PAIRS, FUNCTION_PAIRS, ends, useless
from fidelity_unseen import UNSEEN
from scoring import halves

import asktell_de

CLOSE = 0.01
MOST_RUNS = 400
BASELINE_SEEDS = range(101, 112)
PAIRS = DESIGN_PAIRS + FUNCTION_PAIRS + DISPLACED_PAIRS
GROUPS = halves(PAIRS) | {"unseen": UNSEEN}
BY_NAME = {pair.name: pair for pair in PAIRS + UNSEEN}
MEASURES = ["useful", "useless", "ratio-3", "peer"]


def target(pair):
    """Within 1% of the optimum. Where that is 0, of a tenth of the median over the box."""
    size = abs(pair.optimum)
    if size < 1e-6:
        designs = np.random.default_rng(0).uniform(*ends(pair.bounds), (101, len(pair.bounds)))
        size = np.median([pair.fine(x)[0] for x in designs]) / 10
    return pair.optimum + CLOSE * size


def cost_to_target(pair, seed, budget, ratio=None, batch=None):
    """In fine runs, and infinite if the budget does not do. Without a `ratio`, all are fine."""
    n, n_limits = len(pair.bounds), len(pair.fine(ends(pair.bounds).mean(axis=0))[1])
    levels = [asktell_de.Fidelity([0, 1], cost=[1, ratio])] if ratio else []
    arguments = {"n_constraints": n_limits, "combine": pair.combine, "seed": seed}
    arguments |= {"batch": batch} if batch else {}
    opt = asktell_de.Optimizer(pair.bounds + levels, max_evaluations=budget, **arguments)
    goal, spent = target(pair), 0.0
    while not opt.done:
        for row in opt.ask():
            is_fine = not ratio or row[n] == 1
            fitness, limits = (pair.fine if is_fine else pair.coarse)(row[:n])
            opt.tell(row, fitness, limits if n_limits else None)
            spent += 1 if is_fine else 1 / ratio
            assert spent <= budget + 1e-9
            if opt.best.feasible and opt.best.fitness <= goal:
                assert is_fine
                return spent
    return np.inf


def cached(name, options, compute):
    cache = options.cache and options.cache / f"fidelity, {name}.json"
    if cache and cache.exists():
        return json.loads(cache.read_text())
    found = compute()
    if cache:
        cache.parent.mkdir(parents=True, exist_ok=True)
        cache.write_text(json.dumps(found))
    return found


def baseline(pair, options):
    """Its median cost. It runs in a process of its own, which imports the baseline's release."""
    environment = os.environ | ({"PYTHONPATH": str(options.baseline)} if options.baseline else {})
    command = [sys.executable, __file__, "--baseline-of", pair.name]

    def compute():
        return json.loads(subprocess.check_output(command, env=environment))

    return min(float(np.median(cached(pair.name, options, compute))), MOST_RUNS)


def costs(measure, pair, usual, options):
    """The budget, and each seed's cost of reaching the target. `usual` is the baseline's."""
    if measure == "peer":
        from fidelity_peer import co_kriging

        budget = int(usual / 2)
        return budget, [
            cached(
                f"{pair.name}, co-kriging, {seed}",
                options,
                lambda seed=seed: co_kriging(pair, seed, budget, 20, target(pair)),
            )
            for seed in options.seeds
        ]
    share, ratio = {"useful": (0.5, 20), "useless": (1.3, 20), "ratio-3": (3, 3)}[measure]
    pair, budget = useless(pair) if measure == "useless" else pair, int(share * usual)
    return budget, [cost_to_target(pair, s, budget, ratio, options.batch) for s in options.seeds]


def table(measure, group, pairs, options):
    print_header(f"{measure}, {group}", "n", "baseline", "budget", "within 1%", "cost / baseline")
    shares, ratios = [], []
    for pair in pairs:
        usual = baseline(pair, options)
        budget, spent = costs(measure, pair, usual, options)
        shares.append(np.isfinite(spent).mean())
        ratios.append(np.median(spent) / usual)
        figures = f"{np.isfinite(spent).sum()} of {len(spent)}", f"{ratios[-1]:.2f}"
        print_row(pair.name, len(pair.bounds), f"{usual:.0f}", budget, *figures)
    print_row("all", "", "", "", f"{np.mean(shares):.0%}", f"{np.median(ratios):.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--measure", nargs="+", choices=MEASURES, default=MEASURES[:3])
    parser.add_argument("--group", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--problems", nargs="+", choices=BY_NAME, metavar="NAME", help="only these")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--batch", type=int)
    parser.add_argument("--baseline", type=Path, metavar="DIR", help="by default this release")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keeps the others' costs")
    parser.add_argument("--baseline-of", choices=BY_NAME, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.baseline_of:
        pair = BY_NAME[options.baseline_of]
        print(json.dumps([cost_to_target(pair, seed, MOST_RUNS) for seed in BASELINE_SEEDS]))
        return
    for measure in options.measure:
        for group in options.group:
            chosen = [p for p in GROUPS[group] if p.name in (options.problems or BY_NAME)]
            if chosen:
                table(measure, group, chosen, options)


if __name__ == "__main__":
    main()

"""The Optuna sampler beside Optuna's own, on smooth problems with mixed parameters.

    python samplers.py --samplers ours tpe gp

`gp` needs torch. The gap is the best feasible value after 70 trials, less the optimum. Each seed
moves the optimum, whose value is 0.
"""

import argparse
import json
import math
import time
from pathlib import Path

import numpy as np
import optuna

from asktell_de.adapters.optuna import Sampler

SAMPLERS = {
    "ours": Sampler,
    "tpe": optuna.samplers.TPESampler,
    "gp": optuna.samplers.GPSampler,
}


def floats(trial, count, low, high):
    return np.array([trial.suggest_float(f"x{i}", low, high) for i in range(count)])


def bowl(trial, rng):
    """Three reals, an integer and a category."""
    x = floats(trial, 3, -5, 5) - rng.uniform(-4, 4, 3)
    count = trial.suggest_int("count", 1, 12) - rng.integers(1, 13)
    offsets = dict(zip("abc", rng.permutation([0, 1, 3]), strict=True))
    return x @ x + 0.3 * count**2 + offsets[trial.suggest_categorical("kind", list(offsets))]


def training(trial, rng):
    """Log scales and steps, where the best rate depends on the method and the batch."""
    methods = dict(zip(["adam", "sgd", "rms"], rng.permutation([0, 0.15, 0.4]), strict=True))
    offset = methods[trial.suggest_categorical("method", list(methods))]
    batch = math.log(trial.suggest_int("batch", 8, 512, log=True) / rng.integers(16, 300))
    rate = math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) - rng.uniform(-5, -2)
    decay = math.log10(trial.suggest_float("decay", 1e-8, 1e-2, log=True)) - rng.uniform(-7, -3)
    dropout = trial.suggest_float("dropout", 0, 0.6, step=0.05) - 0.05 * rng.integers(13)
    rate -= 0.3 * batch + 2 * offset
    return offset + math.log1p(rate**2) + 0.05 * decay**2 + 0.1 * batch**2 + 3 * dropout**2


def valley(trial, rng):
    """A turned ellipsoid in four reals and two integers, with a condition number of 100."""
    x = floats(trial, 4, 0, 10) - rng.uniform(1, 9, 4)
    whole = [trial.suggest_int(f"n{i}", 0, 10) - rng.integers(11) for i in range(2)]
    turned = np.linalg.qr(rng.normal(size=(6, 6)))[0] @ np.append(x, whole)
    return np.geomspace(0.1, 10, 6) @ turned**2


def options(trial, rng):
    """Two categories, which move the optimum of four reals."""
    x = floats(trial, 4, -1, 1) - rng.uniform(-0.5, 0.5, 4)
    value = 0
    for name, count in ("alloy", 4), ("joint", 2):
        option = trial.suggest_categorical(name, list(range(count)))
        x += rng.uniform(-0.2, 0.2, (count, 4))[option]
        value += 0.1 * rng.permutation(count)[option]
    return 1000 * (value + np.sum(np.cosh(2 * x) - 1))


def limited(trial, rng):
    """The least weighted sum within a ball; it is 0 where the ball's edge meets the integer."""
    x = floats(trial, 3, -3, 3) - rng.uniform(-1, 1, 3)
    count = trial.suggest_int("count", 0, 8) - rng.integers(9)
    weights = rng.uniform(0.5, 2, 3)
    trial.set_constraint("ball", x @ x - 2**2)
    return weights @ x + 2 * np.linalg.norm(weights) + 0.2 * count**2


def branches(trial, rng):
    """A conditional space: three models share one parameter, and each has two of its own."""
    offsets, centres = rng.permutation([0, 0.5, 1]), rng.uniform(-2, 2, (3, 3))
    model = trial.suggest_categorical("model", [0, 1, 2])
    names = "shared", f"first{model}", f"second{model}"
    x = np.array([trial.suggest_float(name, -3, 3) for name in names]) - centres[model]
    return offsets[model] + x @ x


PROBLEMS = [bowl, training, valley, options, limited, branches]


def run(problem, sampler, seed, n_trials):
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=seed))
    start = time.process_time()
    study.optimize(lambda trial: problem(trial, np.random.default_rng(seed)), n_trials=n_trials)
    return study.best_value, (time.process_time() - start) / n_trials


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=["ours", "tpe"])
    parser.add_argument("--problems", nargs="+", default=[each.__name__ for each in PROBLEMS])
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--trials", type=int, default=70)
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the peers' results")
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    cache = arguments.cache
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}

    print("| Median gap (mean), ms for each trial |", " | ".join(arguments.samplers), "|")
    print("|---" * (1 + len(arguments.samplers)) + "|")
    for problem in (each for each in PROBLEMS if each.__name__ in arguments.problems):
        cells = []
        for sampler in arguments.samplers:
            results = []
            for seed in range(arguments.seeds):
                key = f"{problem.__name__} {sampler} {seed} {arguments.trials}"
                if sampler == "ours" or key not in known:
                    known[key] = run(problem, sampler, seed, arguments.trials)
                results.append(known[key])
                if cache:
                    cache.write_text(json.dumps(known))
            gaps, seconds = np.transpose(results)
            cells.append(f"{np.median(gaps):.2g} ({gaps.mean():.2g}), {1000 * seconds.mean():.0f}")
        print(f"| {problem.__name__} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

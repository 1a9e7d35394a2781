"""What each part of AdaptiveDE earns, and that units do not matter.

    python benchmarks/ablation.py
    python benchmarks/ablation.py --columns minima choices --rows basin neighbours

Each row changes one thing, and gives the change in each score with its standard error. The scores
are those of bbob.py, minima.py, limits.py and starts.py (the mean over their budgets), and of
mixed.py at 100 runs. The parts have no public switches, so a row passes other settings.
"""

import argparse
import math
from functools import partial

import limits
import minima
import mixed
import numpy as np
import starts
from bbob import curve
from contenders import ours, pool, print_header, print_row
from scoring import arrivals

from asktell_de import AdaptiveDE
from asktell_de._core.local.settings import ModelSettings
from asktell_de._core.search.adaptive import with_settings
from asktell_de._core.surrogates.taylor import CHAIN, UNIFORM

BUDGETS, LONG = [20, 50, 100, 200], 1000

ARGUMENTS = {
    'No worse-half rule (`mode="original"`)': {"mode": "original"},
    "No model (`surrogate=False`)": {"algorithm": AdaptiveDE(surrogate=False)},
    "One variable times 1e9, and shifted": {"width": 1e9, "shift": 3e9},
    "The fitness times 1e9, and shifted": {"scale": 1e9, "offset": 1e12},
}


def unchained(prior):
    variances = list(getattr(ModelSettings(), prior).variances)
    variances[CHAIN] = variances[UNIFORM] = 0
    return tuple(variances)


REGIMES = ["scalar", "small", "structured", "smoothing"]
SETTINGS = {
    "Random starts in place of multistart": {
        "multistart.random_if_smooth": 1,
        "multistart.random_if_rough": 1,
    },
    "No model for the multistart's samples": {"multistart.modelled_variables": 0},
    "Geometry points with every step, in few variables": {"local.small.patience": 0},
    "No Bayesian round": {"choices.bayesian_variables": 0},
    "No categorical neighbours": {"choices.neighbours": False},
    "No rounds of evolution": {"schedule.head_start": math.inf},
    "No end near a known minimum": {"multistart.near": 0},
    "No end in a shallow basin": {"progress.short": 0},
    "No pause in a well": {"schedule.pause": 0},
    "No pause at limits": {"schedule.pause_at_limits": 0},
    "No first point near the centre": {"multistart.near_centre": 0.5},
    "No smoothing": {"local.smoothing.scattered": math.inf},
    "The region stays round": {f"local.{each}.reshape_rate": 0 for each in REGIMES},
    "The model's variances are not learned": {"local.model.evidence_rate": 0},
    "The cost is not warped": {"local.model.warp_below_pending": 0},
    "No chain in the kernel": {
        f"local.model.{name}.variances": unchained(name)
        for name in ("smooth", "clustered", "sloping", "linear")
    },
    "No powers of the sizes": {"local.model.exponents": (1.0,)},
    "One length of step in a batch": {"local.fan.lengths": (), "local.fan.margins": ()},
    "F and Cr are not learned": {"evolution.learning_rate": 0},
}


def changed(f, n, rng, scale=1.0, offset=0.0, **arguments):
    ours(lambda x: f(x) * scale + offset, n, rng, **arguments)


def on_bbob(n, budgets, arguments, function, instance):
    scores = curve(partial(changed, **arguments), "bbob", n, n * budgets[-1], (function, instance))
    return scores[n * np.array(budgets) - 1].mean()


def share_reached(suite, contender, problem, seed):
    reached = arrivals(suite.meter, contender, suite.budgets[-1], suite.targets, problem, seed)
    return np.mean(np.array(reached)[:, None] <= suite.budgets)


def on_minima(arguments, landscape, seed):
    return share_reached(minima.SUITES["minima"], partial(changed, **arguments), landscape, seed)


def from_a_start(name, arguments, problem, seed):
    if arguments.keys() - {"mode", "algorithm"}:
        return math.nan
    suite, contender = starts.suites()[name], partial(starts.from_the_start, **arguments)
    return share_reached(suite, contender, problem, seed)


def on_limits(arguments, design, seed):
    if arguments.keys() - {"mode", "algorithm"}:
        return math.nan
    suite, contender = limits.SUITES["inequalities"], partial(limits.with_limits, **arguments)
    return share_reached(suite, contender, design, seed)


def on_choices(arguments, design, seed):
    if arguments.keys() - {"mode", "algorithm"}:
        return math.nan
    return float(mixed.arrival(design, seed, 100, **arguments) <= 100)


# A title, a score, its problems, and how many seeds each gets for each instance of BBOB.
COLUMNS = {
    "5": ("BBOB, n = 5", partial(on_bbob, 5, BUDGETS), range(1, 25), 1),
    "10": ("n = 10", partial(on_bbob, 10, BUDGETS), range(1, 25), 1),
    "long": (f"n = 5 at {LONG}n", partial(on_bbob, 5, [LONG]), range(1, 25), 1),
    "minima": ("Several minima", on_minima, minima.CLASSIC + minima.OTHERS + minima.FURTHER, 2),
    "start": ("From a start", partial(from_a_start, "small"), starts.SMALL, 1),
    "rounds": ("In batches of 16", partial(from_a_start, "small-rounds"), starts.SMALL, 1),
    "limits": ("Inequalities", on_limits, limits.INEQUALITIES, 1),
    "choices": ("Choices", on_choices, [d for half in mixed.PROBLEMS.values() for d in half], 5),
}


def score(variant, column, problem, seed):
    arguments = ARGUMENTS.get(variant) or {"algorithm": with_settings(SETTINGS.get(variant, {}))}
    return COLUMNS[column][1](arguments, problem, seed)


def scores(workers, variant, column, instances):
    *_, problems, repeats = COLUMNS[column]
    cases = [(problem, seed + 1) for problem in problems for seed in range(instances * repeats)]
    return np.array(workers.starmap(partial(score, variant, column), cases, 1))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instances", type=int, default=3, help="how many")
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS))
    parser.add_argument("--rows", nargs="+", default=[""], help="only those with these words")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    options = parser.parse_args()
    print_header("", *(COLUMNS[column][0] for column in options.columns))
    with pool(options.processes) as workers:
        whole = {c: scores(workers, None, c, options.instances) for c in options.columns}
        print_row("The whole algorithm", *(f"{each.mean():.3f}" for each in whole.values()))
        for variant in [*SETTINGS, *ARGUMENTS]:
            if any(word in variant for word in options.rows):
                changes = [scores(workers, variant, c, options.instances) - whole[c] for c in whole]
                cells = (f"{d.mean():+.3f} ± {d.std() / len(d) ** 0.5:.3f}" for d in changes)
                print_row(variant, *("" if "nan" in cell else cell for cell in cells))


if __name__ == "__main__":
    main()

"""What each part of AdaptiveDE earns, and that units do not matter.

    python benchmarks/ablation.py

Each row changes one thing, and gives the change in the score of bbob.py (the mean over its four
budgets) with its standard error. The parts have no public switches, so they are patched out.
"""

import argparse
import contextlib
import math
from functools import partial
from unittest.mock import patch

import numpy as np
from bbob import curve, curves
from contenders import ours, pool, print_header, print_row

from asktell_de import AdaptiveDE
from asktell_de._algorithms import adaptive, beliefs, evolution, local, region

BUDGETS = np.array([20, 50, 100, 200])
begin_round = adaptive.AdaptiveSearch._begin_round

ARGUMENTS = {
    'No worse-half rule (`mode="original"`)': {"mode": "original"},
    "No model (`surrogate=False`)": {"algorithm": AdaptiveDE(surrogate=False)},
    "One variable times 1e9, and shifted": {"width": 1e9, "shift": 3e9},
}
UNITS = {"The fitness times 1e9, and shifted": {"scale": 1e9, "offset": 1e12}}
PATCHES = {
    "No quick rounds": (adaptive.AdaptiveSearch, "_begin_round", lambda s, wide: begin_round(s, 1)),
    "No wide rounds": (adaptive, "HEAD_START", math.inf),
    "No drift": (local, "SCATTERED", math.inf),
    "The region stays round": (region.Region, "reshape", lambda r, *_: setattr(r, "news", 0)),
    "The model's variances are not learned": (beliefs, "EVIDENCE_RATE", 0),
    "No round is given up": (adaptive.AdaptiveSearch, "_hopeless", lambda *_: False),
    "No screening of trials": (evolution, "CANDIDATES", 1),
    "F and Cr are not learned": (evolution, "LEARNING_RATE", 0),
}


def score(variant, suite, n, case):
    contender = partial(ours, **ARGUMENTS.get(variant, {}))
    with patch.object(*PATCHES[variant]) if variant in PATCHES else contextlib.nullcontext():
        line = curve(contender, suite, n, n * BUDGETS[-1], case, **UNITS.get(variant, {}))
    return line[n * BUDGETS - 1].mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--instances", type=int, nargs="+", default=[1, 2, 3])
    options = parser.parse_args()
    with pool() as workers:

        def scores(variant):
            runs = (partial(score, variant, "bbob", n) for n in options.dimensions)
            return [curves(workers, run, "bbob", options.instances) for run in runs]

        print_header("", *(f"n = {n}" for n in options.dimensions))
        whole = scores(None)
        print_row("The whole algorithm", *(f"{runs.mean():.3f}" for runs in whole))
        for variant in [*PATCHES, *ARGUMENTS, *UNITS]:
            changes = map(np.subtract, scores(variant), whole)
            print_row(
                variant, *(f"{d.mean():+.3f} ± {d.std() / len(d) ** 0.5:.3f}" for d in changes)
            )


if __name__ == "__main__":
    main()

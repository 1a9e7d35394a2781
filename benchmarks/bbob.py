"""The share of error targets reached within a budget, for us and the peers.

    python benchmarks/bbob.py --plot docs/images/bbob.png
    python benchmarks/bbob.py --suite cec2022 --dimensions 10

The score is the share of 51 log-spaced targets, 1e2 down to 1e-8, over functions and instances.
"""

import argparse
from functools import partial

import ioh
import numpy as np
import textbook
from contenders import PEERS, Enough, ours, pool, print_header, print_row, until_enough

TARGETS = np.logspace(2, -8, 51)
SUITES = {
    "bbob": range(1, 25),
    "cec2022": range(1001, 1013),
    "affine": range(24),
    "textbook": range(len(textbook.FUNCTIONS)),
}


def problem_of(suite, function, instance, n):
    if suite == "textbook":
        return textbook.Problem(function, instance, n)
    if suite == "affine":  # random blends of the BBOB functions, with the optimum anywhere
        return ioh.problem.ManyAffine(24 * instance + function, n)
    if suite == "cec2022":  # it has one instance, so the others differ in the seed only
        return ioh.get_problem(function, 1, n, ioh.ProblemClass.CEC2022)
    return ioh.get_problem(function, instance, n)


def curve(contender, suite, n, budget, case):
    """The share of targets reached after each evaluation."""
    problem, errors = problem_of(suite, *case, n), []
    low, span, optimum = problem.bounds.lb, problem.bounds.ub - problem.bounds.lb, problem.optimum.y

    def objective(point):
        value = problem(low + span * np.asarray(point))
        errors.append(value - optimum)
        if len(errors) == budget or errors[-1] <= TARGETS[-1]:
            raise Enough
        return value

    until_enough(contender, objective, n, [*case, n])
    best = np.minimum.accumulate(np.pad(errors, (0, budget - len(errors)), mode="edge"))
    return (best[:, None] <= TARGETS).mean(axis=1)


def curves(workers, run, suite, instances):
    cases = [(function, instance) for function in SUITES[suite] for instance in instances]
    return np.array(workers.map(run, cases, chunksize=1))


def compare(workers, options, n):
    at = n * np.array(options.budgets) - 1
    print_header(f"n = {n}", *(f"{k}n" for k in options.budgets), "mean")
    scores = {}
    for name, contender in {"AdaptiveDE": ours, **{p: PEERS[p] for p in options.peers}}.items():
        run = partial(curve, contender, options.suite, n, at[-1] + 1)
        scores[name] = curves(workers, run, options.suite, options.instances).mean(axis=0)
        print_row(name, *(f"{s:.3f}" for s in [*scores[name][at], scores[name][at].mean()]))
    if options.peers:
        own, best = scores["AdaptiveDE"][at], np.max([scores[p][at] for p in options.peers], axis=0)
        ratios = [*own / best, own.mean() / best.mean()]
        print_row("against the best peer", *(f"{ratio:.2f}x" for ratio in ratios))
    if "scipy DE" in scores:
        needed = np.searchsorted(scores["AdaptiveDE"], scores["scipy DE"][-1]) + 1
        print(f"\nscipy DE's score after {at[-1] + 1} evaluations takes us {needed}.")
    return scores


def plot(scores, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * len(scores), 3.8), layout="constrained")
    panels = figure.subplots(1, len(scores), sharey=True, squeeze=False)[0]
    for axes, (n, lines) in zip(panels, scores.items(), strict=True):
        for name, score in lines.items():
            style = {"color": "black", "linewidth": 2.4} if name == "AdaptiveDE" else {}
            axes.plot(np.arange(1, len(score) + 1), score, label=name, **style)
        axes.set(title=f"{n} variables", xlabel="evaluations", xlim=(0, len(score)), ymargin=0.03)
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="share of targets reached", ylim=(0, None))
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suite", choices=SUITES, default="bbob")
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10])
    parser.add_argument(
        "--budgets", type=int, nargs="+", default=[20, 50, 100, 200], help="times n"
    )
    parser.add_argument("--instances", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    options = parser.parse_args()
    with pool(options.processes) as workers:
        scores = {n: compare(workers, options, n) for n in options.dimensions}
    if options.plot:
        plot(scores, options.plot)


if __name__ == "__main__":
    main()

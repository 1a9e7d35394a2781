"""Scatter: a design of which 99% of the builds meet all limits, on half the runs of SORA.

SORA is the method of Du and Chen (2004), here with SLSQP and forward differences. It alternates
between a deterministic problem and a search for each limit's most probable failure point. It is
told how many limits bind, shares the 1% evenly among them, aims higher if it falls short, and pays
for no point twice. A trial of ours counts if its true mean cost is within 1% of SORA's, at a
true reliability of 98.5% or more. The truth is from 400,000 builds.

    python benchmarks/scatter.py --seeds 10
"""

import argparse
import time

import numpy as np
from contenders import print_header, print_row
from scatter_problems import HELD_OUT, TUNING
from scipy.optimize import minimize
from scipy.special import ndtr
from scipy.stats import norm

import asktell_de

RELIABILITY, ENOUGH, CLOSE = 0.99, 0.985, 0.01
HALVES = {"tuning": TUNING, "held-out": HELD_OUT}


def built(problem, design, u):
    """The values for the standard normal deviates u, which has a line for each variable."""
    values = []
    for value, nominal, deviate in zip(problem.values, design, u, strict=True):
        spread = value.sigma or value.plus_minus or 0
        if isinstance(spread, str):
            spread = nominal * float(spread[:-1]) / 100
        values.append(nominal + spread * (2 * ndtr(deviate) - 1 if value.plus_minus else deviate))
    return values


def truth(problem, design):
    """The mean cost, the reliability, and the share of builds that break each limit."""
    u = np.random.default_rng(0).standard_normal((len(design), 200_000))
    cost, limits = problem.function(*built(problem, design, np.hstack([u, -u])))
    broken = np.array(limits) > 0
    return cost.mean(), 1 - broken.any(axis=0).mean(), broken.mean(axis=1)


class Sora:
    """Each limit is to hold at `beta` standard deviations. `known` has the runs that it took."""

    def __init__(self, problem, beta):
        self.problem, self.beta, self.known = problem, beta, {}
        self.low, self.high = np.array([value[:2] for value in problem.values], float).T
        self.free = self.low < self.high
        self.scattered = np.array([any(value[2:]) for value in problem.values])

    def design(self, point):
        design = self.low.copy()
        design[self.free] += (self.high - self.low)[self.free] * point
        return design

    def run(self, point, u):
        values = tuple(built(self.problem, self.design(point), u))
        if values not in self.known:
            cost, limits = self.problem.function(*values)
            self.known[values] = np.array([cost, *limits])
        return self.known[values]

    def slopes(self, point, u):
        steps = 1e-5 * np.eye(len(u))
        moved = [self.run(point, u + step * self.scattered) for step in steps]
        return (np.array(moved) - self.run(point, u)) / 1e-5

    def failure_point(self, point, limit, u):
        """By the advanced mean value method, damped if it does not settle at once."""
        for iteration in range(8):
            slope = self.slopes(point, u)[:, 1 + limit]
            new = slope / (np.linalg.norm(slope) or 1) + (u / self.beta if iteration > 1 else 0)
            u, before = self.beta * new / (np.linalg.norm(new) or 1), u
            if np.linalg.norm(u - before) < 0.1:
                break
        return u

    def solve(self):
        point, nominal = np.full(self.free.sum(), 0.5), np.zeros(len(self.low))
        scales = np.maximum(np.abs(self.run(point, nominal)), 1e-2)
        shifts = np.zeros((len(scales) - 1, len(nominal)))

        def slack(point):
            return [-self.run(point, u)[1 + j] / scales[1 + j] for j, u in enumerate(shifts)]

        cost = np.inf
        for _ in range(8):
            found = minimize(
                lambda point: self.run(point, nominal)[0] / scales[0],
                point,
                method="SLSQP",
                bounds=[(0, 1)] * len(point),
                constraints={"type": "ineq", "fun": slack},
                tol=1e-4,
            )
            point, before, cost = found.x, cost, found.fun
            if abs(cost - before) < 2e-3 * abs(cost):
                break
            # A limit that is far from binding keeps the nominal build, whose runs all share.
            spreads = np.linalg.norm(self.slopes(point, nominal), axis=0)
            near = self.run(point, nominal) + 2 * self.beta * spreads > 0
            for j in np.flatnonzero(near[1:]):
                shifts[j] = self.failure_point(point, j, shifts[j])
        return self.design(point)


def reference(problem):
    """SORA's runs, and the true cost and reliability of its design."""
    _, _, shares = truth(problem, Sora(problem, norm.ppf(RELIABILITY)).solve())
    binding = max((shares > 0.1 * shares.max()).sum(), 1)
    for more in np.arange(0, 0.5, 0.05):  # where limits curve; these tries cost it nothing
        sora = Sora(problem, norm.isf((1 - RELIABILITY) / binding) + more)
        cost, reliability, _ = truth(problem, sora.solve())
        if reliability > RELIABILITY - 5e-4:
            break
    return len(sora.known), cost, reliability


def trial(problem, budget, seed, **options):
    bounds = [
        asktell_de.Real(each.low, each.high, sigma=each.sigma, plus_minus=each.plus_minus)
        for each in problem.values
    ]
    n_limits = len(problem.function(*[each.high for each in problem.values])[1])
    opt = asktell_de.Optimizer(
        bounds, n_constraints=n_limits, max_evaluations=budget, seed=seed, **options
    )
    while not opt.done:
        X = opt.ask()
        cost, limits = problem.function(*X.T)
        opt.tell(X, cost, np.transpose(limits))
    return opt.best


def measure(problem, seeds, most, batch):
    runs, peer_cost, peer_reliability = reference(problem)
    budget, found, start = min(runs // 2, most), [], time.process_time()
    answers = [trial(problem, budget, seed, batch=batch) for seed in seeds]
    own_time = (time.process_time() - start) / (budget * len(seeds))
    for best in answers:
        cost, reliability, _ = truth(problem, best.x)
        miss = abs((best.reliability or 0) - reliability)
        found.append([(cost - peer_cost) / abs(peer_cost), reliability, miss, best.feasible])
    excess, reliability, miss, feasible = np.transpose(found)
    good = (excess <= CLOSE) & (reliability >= ENOUGH)
    print_row(
        *(problem.name, runs, f"{peer_reliability:.2%}", budget),
        *(f"{good.mean():.0%}", f"{feasible.mean():.0%}", f"{np.median(excess):+.2%}"),
        *(f"{reliability.min():.2%}", f"{miss.max():.4f}", f"{1000 * own_time:.0f}"),
    )
    return good.mean(), (good * feasible).mean(), (miss <= 0.01).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--half", choices=HALVES, action="append")
    parser.add_argument("--only", default="", help="a part of a problem's name")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--most", type=int, default=300, help="runs, however many SORA takes")
    parser.add_argument("--batch", type=int)
    options = parser.parse_args()
    for half in options.half or HALVES:
        print_header(
            *(half, "SORA's runs", "Its reliability", "Our runs", "Good", "Called feasible"),
            *("Median cost", "Least reliability", "Largest miss", "ms a run"),
        )
        problems = [each for each in HALVES[half] if options.only in each.name]
        seeds = range(options.seeds)
        if shares := [measure(each, seeds, options.most, options.batch) for each in problems]:
            good, called, close = np.mean(shares, axis=0)
            print(f"\n{good:.0%} good, {called:.0%} also called feasible, {close:.0%} within 0.01")


if __name__ == "__main__":
    main()

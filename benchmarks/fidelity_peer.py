"""The peer for levels: SMT's co-kriging (MFK), with expected improvement. Needs `pip install smt`.

A third of the budget goes to a Latin hypercube on the coarse level, of which the best design and
two others are run on the fine one. Each further design is run on both, as the model requires. It
maximizes the expected improvement times the probability of feasibility, with a model for each
output. Outputs that are the same on both levels are given to it exactly, for free.
"""

import warnings

import numpy as np
from fidelity_problems import ends
from scipy.stats import norm, qmc
from smt.applications.mfk import MFK

MOST_COARSE = 80  # a fit's time grows with their cube


def outputs(pair, function, point):
    low, high = ends(pair.bounds)
    cost, limits = function(low + (high - low) * point)
    return np.append(cost @ cost if pair.combine else cost, limits)


def fitted(pair, coarse_points, coarse, points, fine, j):
    """A function that gives the mean and the standard error of output j."""
    if (coarse[-len(fine) :, j] == fine[:, j]).all():
        return lambda at: (np.array([outputs(pair, pair.fine, x)[j] for x in at]), 1e-12)
    model = MFK(theta0=[1.0] * points.shape[1], print_global=False, n_start=1, hyper_opt="Cobyla")
    model.set_training_values(coarse_points, coarse[:, j], name=0)
    model.set_training_values(points, fine[:, j])
    model.train()
    return lambda at: (
        model.predict_values(at)[:, 0],
        np.sqrt(model.predict_variances(at)[:, 0].clip(1e-24)),
    )


def next_point(models, best, n, rng):
    def worth(at):
        (mean, error), *limits = (model(at) for model in models)
        chance = sum((norm.logcdf(-m / e) for m, e in limits), np.zeros(len(at)))
        if best == np.inf:
            return chance
        z = (best - mean) / error
        return chance + np.log((error * (z * norm.cdf(z) + norm.pdf(z))).clip(1e-300))

    candidates = rng.random((500, n))
    for scatter in 0.1, 0.03, 0.01, 0.003:
        leaders = candidates[(-worth(candidates)).argsort()[:5]]
        around = leaders.repeat(40, axis=0) + scatter * rng.normal(size=(200, n))
        candidates = np.vstack([leaders, around.clip(0, 1)])
    return candidates[worth(candidates).argmax()]


def co_kriging(pair, seed, budget, ratio, target):
    """The cost of reaching the target, or infinity."""
    n, rng = len(pair.bounds), np.random.default_rng(seed)
    count = min(int(min(budget / 3, budget - 3.1) * ratio), MOST_COARSE)
    coarse_points = qmc.LatinHypercube(n, seed=seed).random(count)
    coarse = np.array([outputs(pair, pair.coarse, x) for x in coarse_points])
    order = np.lexsort((coarse[:, 0], coarse[:, 1:].clip(0).sum(axis=1)))
    last = order[[0, count // 3, 2 * count // 3]]
    order = np.append(np.setdiff1d(order, last), last)  # those on both levels come last
    coarse_points, coarse = coarse_points[order], coarse[order]
    points = coarse_points[-3:]
    fine = np.array([outputs(pair, pair.fine, x) for x in points])
    while True:
        spent = len(fine) + len(coarse) / ratio
        best = fine[(fine[:, 1:] <= 0).all(axis=1), 0].min(initial=np.inf)
        if best <= target or spent + 1 + 1 / ratio > budget:
            return spent if best <= target else np.inf
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = pair, coarse_points, coarse, points, fine
            point = next_point([fitted(*data, j) for j in range(fine.shape[1])], best, n, rng)
        if np.abs(coarse_points - point).max(axis=1).min() < 1e-6:
            point = (point + 1e-3 * rng.normal(size=n)).clip(0, 1)
        coarse_points, points = np.vstack([coarse_points, point]), np.vstack([points, point])
        coarse = np.vstack([coarse, outputs(pair, pair.coarse, point)])
        fine = np.vstack([fine, outputs(pair, pair.fine, point)])

"""What must hold with levels, however the optimizer is driven and whatever the levels give."""

import pickle
import zlib

import numpy as np
import pytest

from asktell_de import Cases, Choice, Fidelity, Integer, Optimizer, Real, minimize
from asktell_de._core import Internals
from asktell_de._core.fidelity import slopes


def random_problem(rng):
    n_levels, n_cases = rng.integers(2, 6), rng.choice([1, 1, 2, 3])
    costs = np.sort(rng.choice([1, 2, 5, 12, 30], n_levels)).tolist()
    second = [(0, 1), (0, 1), Integer(0, 3), Choice([0, 1]), Real(0.1, 9, log=True)]
    bounds = {"level": Fidelity(range(n_levels), costs), "x": (0, 1), "y": second[rng.integers(5)]}
    bounds |= {"load": Cases(range(n_cases))} if n_cases > 1 else {}
    arguments = {
        "n_constraints": int(rng.integers(3)),
        "combine": [None, None, "sum_squares", "max", "min"][rng.integers(5)],
        "maximize": bool(rng.integers(2)),
        "batch": [None, None, 1, 3, 8][rng.integers(5)],
        "max_evaluations": int(n_cases * rng.integers(1, 9) + rng.integers(2)),
        "x0": [None, None, {"x": 0.2, "y": 1}][rng.integers(3)],
        "rules": [None, None, lambda p: p["x"] - 0.9][rng.integers(3)],
        "seed": int(rng.integers(1000)),
    }
    bias, failing, size = (
        rng.choice([0, 0.1, 3]),
        rng.choice([0, 0, 0.3]),
        10.0 ** rng.integers(-9, 9),
    )

    def function(p):
        x, y, coarseness = p["x"], p["y"], n_levels - 1 - p["level"]
        if zlib.crc32(repr(p).encode()) < failing * 2**32:
            return np.nan, [np.nan] * arguments["n_constraints"]
        x += bias * coarseness * np.sin(3 * x + y)
        terms = size * (x - 0.4 + np.linspace(0, 0.2, 3 + coarseness) * (y - p.get("load", 0)))
        limits = [0.5 - x, y * x - 0.7][: arguments["n_constraints"]]
        return terms if arguments["combine"] else terms @ terms, limits

    return bounds, arguments, function


@pytest.mark.parametrize("seed", range(2, 9))
def test_the_budget_holds_and_only_the_last_level_makes_an_answer(seed):
    rng = np.random.default_rng(seed)
    bounds, arguments, function = random_problem(rng)
    rules = arguments.pop("rules")
    opt = Optimizer(bounds, **arguments, rules=rules)
    streams, last, was_short = rng.random() < 0.4, bounds["level"].levels[-1], False
    while not opt.done:
        if streams:
            opt.ask(int(rng.integers(4)))
        elif opt.batch and not len(opt.pending):
            assert not was_short
            was_short = len(opt.ask()) < opt.batch
        X = opt.ask()
        assert len(X)
        row = X[rng.integers(len(X))]
        fitness, limits = function(opt.params(row))
        opt.tell(row, fitness, limits or None)
        if not rules and rng.random() < 0.1:
            opt = pickle.loads(pickle.dumps(opt))

    costs = np.take(bounds["level"].cost, opt.history.x[:, 0].astype(int))
    n_cases = Internals(opt).conditions.n_cases
    assert 0 <= opt.max_evaluations + 1e-9 - costs.sum() / costs.max() < n_cases + 1e-9
    assert opt.stop_reason == "max_evaluations" and not len(opt.pending)
    assert not rules or (opt.history.x[:, 1] <= 0.9).all()
    if opt.best and opt.best.feasible:
        assert opt.best.x[0] == last and Internals(opt).missing_evidence() is None
        for load in range(n_cases):
            case = {"load": load} if n_cases > 1 else {}
            assert all(c <= 0 for c in function({"level": last, **opt.best.params, **case})[1])


def test_a_stream_gets_its_rows_before_any_result():
    opt = Optimizer({"x": (0, 1), "mesh": Fidelity([9, 1], cost=[1, 20])}, max_evaluations=100)
    assert all(len(opt.ask(1)) for _ in range(100))
    assert np.count_nonzero(opt.pending[:, 1] == 1) == 1


@pytest.mark.parametrize("how", [{}, {"batch": 40}, {"asynchronous": True}])
def test_minimize_outlasts_a_coarse_level_that_only_fails(how):
    def function(p):
        if p["mesh"] == 9:
            raise RuntimeError("no mesh")
        return (p["x"] - 0.3) ** 2

    bounds = {"x": (0, 1), "mesh": Fidelity([9, 1], cost=[1, 20])}
    result = minimize(function, bounds, max_evaluations=60, target=1e-3, seed=1, **how)
    assert result.feasible and result.fun <= 1e-3 and result.failed >= 8


def test_a_stencil_whose_coarse_runs_are_all_known_leaves_the_search_sound():
    opt = Optimizer({"x": (0, 1), "mesh": Fidelity([9, 1], cost=[1, 20])}, seed=0)
    X = opt.ask()
    opt.tell(X, (X[:, 0] - 0.3) ** 2)
    scout = opt._engine.schedule.scout
    assert slopes.start_coarse(scout, X[:, :1]) == 0
    assert len(scout.designs.known(scout.search.trials)) == 0

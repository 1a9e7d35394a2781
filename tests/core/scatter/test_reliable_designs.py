"""Answers under scatter, against optima and reliabilities that are known in closed form."""

from statistics import NormalDist

import numpy as np
import pytest

from asktell_de import Cases, Choice, Integer, Optimizer, Ordered, Real, minimize
from asktell_de._core import Internals, Score

Z = NormalDist()
E12 = [10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82]


def solve(bounds, function, n_constraints=1, **options):
    opt = Optimizer(bounds, n_constraints=n_constraints, **{"seed": 1, **options})
    while not opt.done:
        X = opt.ask()
        assert len(X)
        results = [function(**params) for params in opt.params(X)]
        opt.tell(X, *(zip(*results, strict=True) if n_constraints else [results]))
    return opt


def lack(opt):
    return Internals(opt).missing_evidence()


@pytest.mark.parametrize("reliability", [0.6, 0.99, 0.999_999])
def test_a_linear_limit_is_kept_by_the_normal_quantile(reliability):
    bounds = {"x": Real(0, 10, sigma=0.3), "load": Real(4, 4, sigma="10%")}
    opt = solve(bounds, lambda x, load: (x, load - x), reliability=reliability, max_evaluations=40)
    best = opt.best
    beta = (best.params["x"] - 4) / 0.5
    assert best.feasible and lack(opt) is None
    assert 0 <= beta - Z.inv_cdf(reliability) < 0.1
    assert 1 - best.reliability == pytest.approx(Z.cdf(-beta), rel=0.05)
    assert best.constraints == pytest.approx([4 - best.params["x"]], abs=1e-3)
    assert best.x.tolist() == [best.params["x"], 4] and opt.n_evaluations == 40


def test_the_dearer_limit_gets_more_of_the_failures():
    bounds = dict.fromkeys("xy", Real(0, 10, sigma=0.2))
    opt = solve(bounds, lambda x, y: (9 * x + y, [3 - x, 5 - y]), 2, max_evaluations=50)
    x, y = ((opt.best.params[name] - limit) / 0.2 for name, limit in (("x", 3), ("y", 5)))
    assert opt.best.feasible and 0.99 <= Z.cdf(x) * Z.cdf(y) < 0.9912
    assert Z.pdf(x) / Z.pdf(y) == pytest.approx(9, rel=0.3)


def test_limits_that_fail_together_count_once():
    bounds = {"x": Real(0, 10, sigma=0.5)}
    opt = solve(bounds, lambda x: (x, [k * (4 - x) for k in (1, 2, 30)]), 3, max_evaluations=30)
    assert opt.best.feasible
    assert opt.best.params["x"] == pytest.approx(4 + 0.5 * Z.inv_cdf(0.99), abs=0.03)


def test_a_limit_that_fails_on_every_side():
    bounds = {"r": Real(0.5, 9), **dict.fromkeys("ab", Real(0, 0, sigma=1))}
    opt = solve(bounds, lambda r, a, b: (r, a * a + b * b - r * r), max_evaluations=60)
    truth = 1 - np.exp(-(opt.best.params["r"] ** 2) / 2)
    assert opt.best.feasible and 0.99 <= truth < 0.992


def test_values_that_matter_only_together_are_not_missed():
    bounds = {"x": Real(0, 8), **dict.fromkeys("ab", Real(0, 0, sigma=1))}
    best = solve(bounds, lambda x, a, b: (x, a * b - x), max_evaluations=50).best
    products = np.random.default_rng(0).normal(size=(2, 400_000)).prod(axis=0)
    assert best.feasible and 0.9895 < (products <= best.params["x"]).mean() < 0.996


def test_uniform_scatter_fails_in_a_corner():
    bounds = {"x": Real(0, 10, plus_minus=1), "y": Real(3, 3, plus_minus=1)}
    opt = solve(bounds, lambda x, y: (x, y - x), max_evaluations=40)
    truth = 1 - (5 - opt.best.params["x"]) ** 2 / 8
    assert opt.best.feasible and 0.99 <= truth < 0.9915


def test_twenty_four_values_scatter():
    bounds = {"gap": Real(0, 20), **{f"p{i}": Real(1, 1, sigma=0.1) for i in range(24)}}
    opt = solve(bounds, lambda gap, **p: (gap, sum(p.values()) - 20 - gap), max_evaluations=70)
    truth = Z.cdf((opt.best.params["gap"] - 4) / (0.1 * 24**0.5))
    assert opt.best.feasible and 0.99 <= truth < 0.992


@pytest.mark.parametrize(("over_cases", "factor"), [("worst", 3), ("mean", 2), ("sum", 4)])
def test_limits_hold_in_every_case(over_cases, factor):
    bounds = {"x": Real(0, 20, sigma=0.5), "load": Cases([1, 3])}
    opt = solve(
        bounds, lambda x, load: (load * x, 2 * load - x), over_cases=over_cases, max_evaluations=50
    )
    best, x = opt.best, opt.best.params["x"]
    assert best.feasible and x == pytest.approx(6 + 0.5 * Z.inv_cdf(0.99), abs=0.04)
    assert best.fitness == pytest.approx(factor * x, rel=1e-4)
    assert [case["status"] for case in best.cases] == ["ok", "ok"] and best.x[1] == 3


def test_stock_values_whole_numbers_and_choices():
    bounds = {
        "r": Ordered(E12, plus_minus="10%"),
        "count": Integer(1, 6),
        "kind": Choice(["cheap", "dear"]),
    }

    def function(r, count, kind):
        return r + 9 * count + 5 * (kind == "dear"), 100 - r * count

    best = solve(bounds, function, max_evaluations=110).best
    # 33 * 3 and 27 * 4 fail too often. 39 * 3 and 33 * 4 hold in every build.
    assert best.params == {"r": 39, "count": 3, "kind": "cheap"}
    assert best.feasible and best.reliability == 1


def test_a_build_that_breaks_a_rule_is_not_run_and_counts_as_failed():
    bounds = {"shaft": Real(5, 15, sigma=0.03), "hole": Real(5, 15, sigma=0.04)}
    opt = solve(
        bounds,
        lambda shaft, hole: hole - shaft + (shaft - 9) ** 2,
        0,
        rules=lambda p: p["shaft"] - p["hole"],
        max_evaluations=60,
    )
    truth = Z.cdf((opt.best.params["hole"] - opt.best.params["shaft"]) / 0.05)
    assert opt.best.feasible and 0.99 <= truth < 0.992
    assert (opt.history.x[:, 0] <= opt.history.x[:, 1]).all()


def test_the_mean_is_maximized_without_any_limit():
    """The mean of exp(x) - 2x is exp(x + σ²/2) - 2x."""
    bounds = {"x": Real(-3, 3, sigma=0.6)}
    opt = solve(bounds, lambda x: 2 * x - np.exp(x), 0, maximize=True, max_evaluations=40)
    best, x = opt.best, opt.best.params["x"]
    assert best.feasible and best.reliability == 1
    assert x == pytest.approx(np.log(2) - 0.18, abs=0.02)
    assert abs(best.fitness - (2 * x - np.exp(x + 0.18))) < 3 * best.error < 0.1


def test_a_broad_minimum_beats_a_deeper_one_that_scatter_misses():
    def function(x):
        return -1.5 * np.exp(-((x - 2) ** 2) / 0.02) - np.exp(-((x - 7) ** 2) / 4)

    best = solve({"x": Real(0, 10, sigma=0.4)}, function, 0, x0=[2.0], max_evaluations=120).best
    assert best.params["x"] == pytest.approx(7, abs=0.1)
    assert best.fitness == pytest.approx(-((1 + 0.16 / 2) ** -0.5), abs=0.01)


def test_terms_are_combined_for_each_build():
    bounds = {"x": Real(-3, 3, sigma=0.2)}
    best = solve(bounds, lambda x: [x - 1, 1 - x], 0, combine="max", max_evaluations=30).best
    assert best.params["x"] == pytest.approx(1, abs=0.02)
    assert best.fitness == pytest.approx(0.2 * (2 / np.pi) ** 0.5, rel=0.02)


def test_a_limit_on_a_curve_holds_at_every_element():
    t = np.linspace(0, 1, 400)
    powers = np.array([t**0, t, t**2])
    opt = Optimizer([Real(-2, 3, sigma=0.02)] * 3, n_constraints=1, max_evaluations=45, seed=1)
    while not opt.done:
        X = opt.ask()
        costs, curves = X @ [1, 1 / 2, 1 / 3], np.tan(t) - X @ powers
        pairs = zip(costs, curves, strict=True)
        opt.tell(X, [Score(cost, [y.max()], None, [None, ("max", y)]) for cost, y in pairs])
    builds = opt.best.x + 0.02 * np.random.default_rng(0).normal(size=(20_000, 3))
    truth = (np.tan(t) <= builds @ powers).all(axis=1).mean()
    assert opt.best.feasible and 0.988 < truth < 0.995 and opt.best.fitness < 0.715


def test_where_no_design_is_reliable_enough_the_most_reliable_is_named():
    opt = solve({"x": Real(0, 10, sigma=1)}, lambda x: (x, [3 - x, x - 6]), 2, max_evaluations=50)
    assert not opt.best.feasible and "not 99%" in lack(opt)
    assert opt.best.params["x"] == pytest.approx(4.5, abs=0.15)
    assert opt.best.reliability == pytest.approx(2 * Z.cdf(1.5) - 1, abs=0.01)


def jump(x, y):
    return x + (y - 1) ** 2, 1.0 if x + 0.5 * y < 4 else -1.0


def crash(x, y):
    return (np.nan, np.nan) if x + 0.5 * y < 4 else (x + (y - 1) ** 2, -1 - x)


def ripples(x, y):
    return x + (y - 1) ** 2, 4 - x - 0.5 * y + 0.2 * np.sin(90 * x) * np.sin(70 * y)


def true_reliability(function, best):
    builds = best.x + 0.2 * np.random.default_rng(0).normal(size=(20_000, 2))
    return np.mean([function(*build)[1] <= 0 for build in builds.tolist()])


@pytest.mark.parametrize("function", [jump, crash])
def test_a_model_that_cannot_be_trusted_proves_nothing(function):
    opt = solve(dict.fromkeys("xy", Real(0, 8, sigma=0.2)), function, max_evaluations=90)
    if opt.best.feasible:  # it has backed so far off that the trouble is out of reach
        assert true_reliability(function, opt.best) >= 0.99
    else:
        assert "cannot be trusted" in lack(opt) and "299" in lack(opt)


@pytest.mark.parametrize(("function", "batch"), [(crash, 7), (ripples, None)])
def test_then_plain_sampling_is_the_evidence(function, batch):
    bounds = dict.fromkeys("xy", Real(0, 8, sigma=0.2))
    best = solve(bounds, function, reliability=0.9, batch=batch, max_evaluations=200).best
    assert best.feasible and true_reliability(function, best) >= 0.9
    assert best.fitness < 4.6  # the optimum is at 3.8


def test_runs_that_fail_at_random_are_failed_builds():
    rng = np.random.default_rng(0)

    def function(x):
        return (np.nan, np.nan) if rng.random() < 0.1 else (x, 4 - x)

    opt = solve({"x": Real(0, 10, sigma=0.3)}, function, max_evaluations=120)
    assert not opt.best.feasible and "failed" in lack(opt)
    assert opt.best.reliability == pytest.approx(0.9, abs=0.07)


def test_a_budget_that_is_too_small_is_named_at_the_start_and_proves_nothing():
    bounds = dict.fromkeys("xyz", Real(0, 10, sigma=0.3))
    with pytest.warns(UserWarning, match="too few to confirm"):
        opt = solve(bounds, lambda x, y, z: (x + y + z, 9 - x - y - z), max_evaluations=4)
    assert not opt.best.feasible and lack(opt) and opt.n_evaluations == 4


@pytest.mark.parametrize("seed", range(4))
def test_a_fault_between_the_steps_of_a_finite_space_is_met(seed):
    def strut(p):
        resonates = 3.17 < p["w"] < 3.22  # in a fifth of the builds of 3.25, and at no step
        return 2 * p["w"], [150 / p["w"] - 50 + 10 * resonates]

    bounds = {"w": Real(1, 5, step=0.25, sigma="2%")}
    result = minimize(strut, bounds, n_constraints=1, seed=seed, max_evaluations=60)
    assert result.params["w"] > 3.25 or not result.feasible


def test_one_failure_that_is_no_build_of_the_answer_does_not_outweigh_hundreds_of_runs():
    bounds = {"w": Real(1, 5, sigma=0.01)}
    optimizer = solve(bounds, lambda w: (2 * w, [150 / w - 50]), max_evaluations=200)
    optimizer.add([optimizer.best.params["w"] + 0.06], np.nan, [[np.nan]])
    assert optimizer.best.feasible

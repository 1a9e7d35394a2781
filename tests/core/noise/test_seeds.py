"""With a `Seed`, the answer is good on average, and what is said of it is true."""

import numpy as np
import pytest

from asktell_de import Cases, Choice, Integer, Optimizer, Ordered, Real, Seed
from asktell_de._core import Internals

BOX = {"x": (-2, 3), "y": (-2, 3), "seed": Seed()}


def bowl(p):
    return np.cosh(p["x"] - 0.7) + (p["y"] + 0.4) ** 2 - 1


def disc(p):
    """The least cost is 5 - sqrt(2)."""
    return 5 + p["x"] + p["y"], p["x"] ** 2 + p["y"] ** 2 - 1


def noisy(truth, deviations, trial=0):
    """A solver that ignores its seed."""
    rng = np.random.default_rng(trial)
    return lambda p: truth(p) + np.multiply(deviations, rng.normal(size=np.shape(deviations)))


def finish(opt, function):
    while not opt.done:
        X = opt.ask()
        assert len(X), "ask() must have rows until done"
        outputs = np.array([np.atleast_1d(function(p)) for p in opt.params(X)])
        opt.tell(X, outputs[:, 0], outputs[:, 1:] if opt.n_constraints else None)
    return opt


def seeds_of_the_answer(opt):
    x = opt.history.x
    return x[(x[:, :-1] == opt.best.x[:-1]).all(axis=1), -1]


def test_the_answer_is_far_better_than_the_noise_and_is_not_flattered():
    losses, scores = [], []
    for trial in range(4):
        opt = finish(Optimizer(BOX, seed=trial, max_evaluations=60), noisy(bowl, 0.3, trial))
        best = opt.best
        assert (opt.n_evaluations, best.feasible, best.reliability) == (60, True, None)
        assert best.params.keys() == {"x", "y"}
        assert (opt.history.x[opt.history.ids == best.id] == best.x).all()
        assert len(set(seeds_of_the_answer(opt))) >= 6
        assert 0.05 < best.error < 0.2
        losses.append(bowl(best.params))
        scores.append((best.fitness - bowl(best.params)) / best.error)
    assert np.median(losses) < 0.03
    assert abs(np.mean(scores)) < 1.5


def test_a_noisy_limit_truly_holds_and_costs_little():
    gaps, rightly = [], 0
    for trial in range(2):
        opt = Optimizer(BOX, seed=trial, max_evaluations=120, n_constraints=1)
        best = finish(opt, noisy(disc, [0.1, 0.1], trial)).best
        cost, limit = disc(best.params)
        if best.feasible:
            assert best.constraints[0] + 1.645 * best.constraint_errors[0] <= 0
        assert abs(best.constraints[0] - limit) < 4 * best.constraint_errors[0]
        rightly += best.feasible and limit <= 0
        gaps.append(cost - 5 + np.sqrt(2))
    assert rightly == 2
    assert np.median(gaps) < 0.06


def test_a_limit_that_no_design_quite_meets_is_not_met_by_luck():
    def just_out(p):
        return bowl(p), 0.02 + 0.1 * (p["x"] - 1) ** 2

    opt = Optimizer(BOX, seed=1, max_evaluations=120, n_constraints=1)
    assert not finish(opt, noisy(just_out, [0.1, 0.2])).best.feasible
    assert len(opt.front) == 0


@pytest.mark.parametrize("deviations", [[0.1, 0], [0, 0.1]])
def test_exact_outputs_beside_noisy_ones_have_no_error(deviations):
    opt = Optimizer(BOX, seed=2, max_evaluations=90, n_constraints=1)
    best = finish(opt, noisy(disc, deviations)).best
    values, errors = (
        np.append(best.fitness, best.constraints),
        [best.error, *best.constraint_errors],
    )
    exact = deviations.index(0)
    assert (values[exact], errors[exact]) == (disc(best.params)[exact], 0)
    assert errors[1 - exact] > 0
    assert best.feasible
    assert disc(best.params)[0] < 5 - np.sqrt(2) + 0.1


@pytest.mark.parametrize("budget", [None, 70])
def test_without_noise_it_is_the_ordinary_search(budget):
    opt = Optimizer(BOX, seed=1, max_evaluations=budget, n_constraints=1, tolerance=1e-6)
    best = finish(opt, disc).best
    assert best.fitness == pytest.approx(5 - np.sqrt(2), abs=1e-6)
    assert (best.feasible, best.error, best.constraint_errors[0]) == (True, 0, 0)
    assert (
        opt.n_evaluations - len(np.unique(opt.history.designs, axis=0)) <= 0.12 * opt.n_evaluations
    )


def test_slight_noise_costs_only_its_own_digits():
    opt = finish(Optimizer(BOX, seed=1, max_evaluations=90), noisy(bowl, 1e-6))
    assert bowl(opt.best.params) < 1e-6


def test_noise_that_begins_away_from_the_start_is_noticed():
    rng = np.random.default_rng(0)
    opt = Optimizer(BOX, seed=1, max_evaluations=90, x0={"x": 2.5, "y": 2.5})
    best = finish(opt, lambda p: bowl(p) + 0.2 * rng.normal() * (bowl(p) < 3)).best
    assert best.error > 0.03
    assert bowl(best.params) < 0.1


def test_shared_random_numbers_make_differences_exact():
    opt = Optimizer(BOX, seed=1, max_evaluations=70)
    best = finish(opt, lambda p: bowl(p) + 3 * np.random.default_rng(p["seed"]).normal()).best
    assert bowl(best.params) < 0.01
    assert best.error > 0.5


def test_rare_large_costs_count_in_the_mean():
    """Most runs favour x = 1, but its mean is the worst."""
    rng = np.random.default_rng(1)

    def cost(p):
        return -p["x"] + 0.05 * rng.normal() + 12 * (rng.random() < 0.25 * p["x"])

    opt = Optimizer({"x": (0, 1), "seed": Seed()}, seed=1, max_evaluations=200)
    assert finish(opt, cost).best.params["x"] < 0.3


def test_a_finite_space_is_ranked_and_not_exhausted():
    opt = Optimizer({"k": Integer(1, 20), "seed": Seed()}, seed=1, max_evaluations=150)
    finish(opt, noisy(lambda p: abs(p["k"] - 13), 1.0))
    assert (opt.stop_reason, opt.n_evaluations) == ("max_evaluations", 150)
    assert opt.best.params == {"k": 13}


def test_a_finite_space_without_noise_is_exhausted():
    opt = Optimizer({"k": Integer(1, 20), "seed": Seed()}, seed=1, max_evaluations=150)
    finish(opt, lambda p: (p["k"] - 13.2) ** 2)
    assert (opt.stop_reason, opt.best.params, opt.best.error) == ("exhausted", {"k": 13}, 0)
    assert opt.n_evaluations <= 27


def test_every_kind_of_variable_with_rules_and_maximize():
    bounds = {
        "rate": Real(0.01, 100, log=True),
        "count": Integer(1, 9),
        "size": Ordered([1, 2, 5, 10]),
        "kind": Choice(["a", "b", "c"]),
        "fixed": (2, 2),
        "seed": Seed(),
    }

    def profit(p):
        loss = np.log10(p["rate"] / 3) ** 2 + (p["count"] - 8) ** 2 / 8 + np.log(p["size"] / 5) ** 2
        return -loss - {"a": 1, "b": 0, "c": 2}[p["kind"]]

    def rule(p):
        return p["count"] + p["size"] - 11

    opt = Optimizer(bounds, seed=1, max_evaluations=120, maximize=True, rules=rule)
    best = finish(opt, noisy(profit, 0.1)).best
    assert max(map(rule, opt.params(opt.history.x))) <= 0
    assert [best.params[name] for name in ("count", "size", "kind")] == [6, 5, "b"]
    assert best.fitness == pytest.approx(-0.5, abs=0.2)


def test_a_thin_rule_is_followed():
    opt = Optimizer(BOX, seed=1, max_evaluations=50, rules=lambda p: abs(p["x"] - p["y"]) - 1e-6)
    best = finish(opt, noisy(bowl, 0.05)).best
    assert np.abs(opt.history.x[:, 0] - opt.history.x[:, 1]).max() <= 1e-6
    assert best.params["x"] == pytest.approx(-0.01, abs=0.15)


@pytest.mark.parametrize("deviation", [0, 0.05])
def test_terms(deviation):
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 7)
    opt = Optimizer(BOX, seed=1, max_evaluations=50, combine="sum_squares")
    while not opt.done:
        X = opt.ask()
        terms = X[:, :1] * np.exp(X[:, 1:2] * times) - 1.5 * np.exp(-times)
        opt.tell(X, terms + deviation * rng.normal(size=terms.shape))
    assert opt.best.x[:2] == pytest.approx([1.5, -1], abs=0.3 if deviation else 1e-6)
    assert len(opt.best.terms) == 7


@pytest.mark.parametrize(
    ("over", "x", "fitness"), [("worst", 1.5, 2.25), ("mean", 1, 2), ("sum", 1, 6)]
)
def test_cases(over, x, fitness):
    def truth(p):
        return (p["x"] - [0, 0, 3][p["case"]]) ** 2 + p["y"] - 1, 0.8 + 0.1 * p["case"] - p["y"]

    bounds = {"case": Cases([0, 1, 2]), **BOX}
    opt = Optimizer(bounds, seed=1, max_evaluations=200, n_constraints=1, over_cases=over)
    best = finish(opt, noisy(truth, [0.05, 0.02])).best
    assert (opt.n_evaluations, best.feasible) == (200, True)
    assert best.params == pytest.approx({"x": x, "y": 1.02}, abs=0.1)
    assert best.fitness == pytest.approx(fitness, rel=0.08)
    combined = {"worst": max, "mean": np.mean, "sum": sum}[over]
    assert combined([case["fitness"] for case in best.cases]) == pytest.approx(best.fitness)
    assert best.cases[2]["constraints"] == best.constraints


def test_failed_runs_are_left_out_of_the_means_and_their_region_is_avoided():
    rng = np.random.default_rng(0)

    def cost(p):
        fails = p["x"] > 0.2 or rng.random() < 0.1
        return np.nan if fails else bowl(p) + 0.05 * rng.normal()

    opt = finish(Optimizer(BOX, seed=1, max_evaluations=110), cost)
    assert -0.3 < opt.best.params["x"] <= 0.2
    assert opt.best.fitness == pytest.approx(bowl(opt.best.params), abs=0.1)
    assert np.isnan(opt.history.fitness).mean() < 0.5


def test_a_reliability_is_shown_by_a_count():
    opt = Optimizer(BOX, seed=1, max_evaluations=200, n_constraints=1, reliability=0.9)
    best = finish(opt, noisy(disc, [0.05, 0.1])).best
    assert best.feasible
    assert -3.5 < disc(best.params)[1] / 0.1 < -1.28
    assert 0.93 < best.reliability <= 1
    assert len(seeds_of_the_answer(opt)) >= 29


def test_too_few_runs_for_a_reliability_are_named_at_the_start_and_the_end():
    with pytest.warns(UserWarning, match="299 clean runs"):
        opt = Optimizer(BOX, seed=1, max_evaluations=50, n_constraints=1, reliability=0.99)
    assert not finish(opt, noisy(disc, [0.05, 0.1])).best.feasible
    assert "299 clean runs" in Internals(opt).missing_evidence()


def test_it_stops_by_itself_and_at_a_confirmed_target():
    opt = finish(Optimizer(BOX, seed=1), noisy(bowl, 0.2))
    assert opt.stop_reason == "converged"
    assert bowl(opt.best.params) < 0.02
    opt = finish(Optimizer(BOX, seed=1, target=0.3), noisy(bowl, 0.2))
    assert opt.stop_reason == "target"
    assert max(opt.best.fitness, bowl(opt.best.params)) <= 0.3
    assert 6 <= len(seeds_of_the_answer(opt)) < opt.n_evaluations < 60


def test_a_target_below_the_true_optimum_is_not_met_by_luck():
    opt = Optimizer(BOX, seed=1, target=-0.1, max_evaluations=80)
    assert finish(opt, noisy(bowl, 0.2)).best.fitness > -0.1
    assert opt.stop_reason == "max_evaluations"


def test_designs_have_their_means_and_errors():
    opt = finish(Optimizer(BOX, seed=1, max_evaluations=40), noisy(bowl, 0.3))
    designs, history = opt._designs, opt.history
    ids = designs.succeeded()
    runs = [history.fitness[(history.designs == row).all(axis=1)] for row in designs.rows[ids]]
    assert designs.cost[ids] == pytest.approx([each.mean() for each in runs])
    deviations = designs.errors(ids)[0][:, 0] * np.sqrt([len(each) for each in runs])
    assert ((deviations > 0.1) & (deviations < 0.6)).all()


def test_many_limits_that_are_much_alike():
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 100)

    def in_a_polygon(p):
        limits = p["x"] * np.cos(angles) + p["y"] * np.sin(angles) - 1
        return np.append(disc(p)[0], limits + 0.03 * rng.normal())

    opt = Optimizer(BOX, seed=1, max_evaluations=90, n_constraints=100)
    best = finish(opt, in_a_polygon).best
    assert best.feasible
    assert 0.9 < np.hypot(*best.x[:2]) <= 1
    assert best.fitness < 5 - np.sqrt(2) + 0.15


def test_the_better_of_two_basins_is_found_from_the_worse():
    def wells(p):
        return min((p["x"] - 2) ** 2 + p["y"] ** 2, (p["x"] + 1) ** 2 + (p["y"] - 2) ** 2 - 1)

    opt = Optimizer(BOX, seed=1, max_evaluations=120, x0={"x": 2, "y": 0})
    assert wells(finish(opt, noisy(wells, 0.1)).best.params) < -0.95


def test_noise_that_strikes_seldom_is_noticed():
    noticed = 0
    for trial in range(4):
        rng = np.random.default_rng(trial)
        opt = Optimizer(BOX, seed=trial, max_evaluations=70)
        noticed += finish(opt, lambda p, rng=rng: bowl(p) + 5 * (rng.random() < 0.1)).best.error > 0
    assert noticed >= 3


def test_a_region_where_one_case_fails_is_avoided():
    cost = noisy(bowl, 0.05)
    opt = Optimizer({"case": Cases([1, 2, 3, 4]), **BOX}, seed=1, max_evaluations=240)
    best = finish(opt, lambda p: np.nan if p["case"] == 4 and p["x"] > 0.2 else cost(p)).best
    assert best.feasible
    assert -0.2 < best.params["x"] <= 0.2


def test_exact_cases_are_solved_to_their_kink():
    opt = Optimizer({"case": Cases([0, 3]), **BOX}, seed=1, max_evaluations=80)
    best = finish(opt, lambda p: (p["x"] - p["case"]) ** 2 + p["y"] ** 2).best
    assert (best.fitness, best.error) == (pytest.approx(2.25, abs=1e-6), 0)


def test_one_run_is_not_reported_as_exact():
    optimizer = Optimizer([(0, 1), Seed()], n_constraints=1, seed=1)
    optimizer.tell(optimizer.ask(1), [1.0], [[-1.0]])
    assert np.isnan([optimizer.best.error, *optimizer.best.constraint_errors]).all()
    assert not optimizer.best.feasible

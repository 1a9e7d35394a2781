"""Slopes are right or withheld, and further runs settle those that are."""

import numpy as np
import pytest

from asktell_de import Cases, Choice, Integer, Optimizer, Real, explain
from asktell_de._explain import Findings

pytestmark = pytest.mark.filterwarnings("error")


def settled(opt, function, most=100):
    """The findings after the further runs that they ask for, and the rows of those."""
    made = np.empty((0, len(opt.names)))
    while len(X := (found := Findings(opt, with_importance=False)).further_runs(most - len(made))):
        opt.add(X, *zip(*(function(*x) for x in X), strict=True))
        made = np.vstack([made, X])
    return found.explanation, made


def started(function, bounds, rows, **arguments):
    opt = Optimizer(bounds, n_constraints=len(function(*rows[0])[1]), **arguments)
    opt.add(rows, *zip(*(function(*x) for x in rows), strict=True))
    return opt


@pytest.mark.parametrize("sign", [1, -1])
def test_slopes_are_in_the_users_units_and_signs(searched, sign):
    def can(r, h, _, paint):
        return sign * (2 * np.pi * r * (r + 1e3 * h) + paint), [330 - 1e3 * np.pi * r * r * h]

    bounds = {"r": Real(0.5, 50, log=True), "h": (1e-3, 2e-2), "g": (9, 9), "paint": Choice([0, 1])}
    opt = searched(can, bounds, 120, n_constraints=1, maximize=sign < 0)
    r, h = opt.best.x[:2]
    fitness, limit = (list(each.values()) for each in explain(opt).sensitivities.values())
    expected = sign * 2 * np.pi * np.array([2 * r + 1e3 * h, 1e3 * r, np.nan, np.nan])
    assert fitness == pytest.approx(expected, rel=0.01, nan_ok=True)
    assert limit[:2] == pytest.approx([-2e3 * np.pi * r * h, -1e3 * np.pi * r * r], rel=0.01)


def test_each_of_several_objectives_has_slopes_at_the_balanced_design(searched):
    opt = searched(lambda a, b: [a + 2 * b, 3 * b - a * a], [(1, 2), (0, 1)], 30, n_objectives=2)
    slopes = explain(opt).sensitivities
    assert slopes["objective 1"] == pytest.approx({"x0": 1, "x1": 2}, rel=0.05)
    assert slopes["objective 2"] == pytest.approx({"x0": -2 * opt.best.x[0], "x1": 3}, rel=0.05)


def test_a_variable_that_never_moved_has_no_slope():
    rows = [[a, 0.5] for a in np.random.default_rng(0).random(12)]
    opt = started(lambda a, b: (3 * a + b, [-1.0]), [(0, 1)] * 2, rows)
    slopes = explain(opt).sensitivities
    assert slopes["fitness"] == pytest.approx({"x0": 3, "x1": np.nan}, nan_ok=True)
    assert slopes["constraint 1"] == pytest.approx({"x0": 0, "x1": np.nan}, nan_ok=True)


def test_digits_that_have_run_out_are_no_slope_of_0():
    def function(a, b):
        return float(f"{7 + a + 2 * b:.4g}"), [0.5 - a]

    rows = 0.5 + 1e-4 * np.random.default_rng(0).random((30, 2))
    opt = started(function, [(0, 1), (0.5, 1.5)], rows)
    assert np.isnan([*explain(opt).sensitivities["fitness"].values()]).all()
    found, made = settled(opt, function)
    assert found.sensitivities["fitness"] == pytest.approx({"x0": 1, "x1": 2}, rel=0.1)
    assert found.prices == pytest.approx([1], rel=0.1) and len(made) <= 8


@pytest.mark.parametrize("repeats", [2, 6])
def test_a_converged_search_that_repeats_its_digits_does_not_flatten_a_slope(repeats):
    rng = np.random.default_rng(1)
    reaches = np.append(np.full(repeats, 1e-8), np.geomspace(1e-3, 0.1, 14))
    rows = 0.5 + reaches[:, None] * rng.random((len(reaches), 2))
    opt = started(lambda a, b: (a + b, [-np.exp(round(a, 5))]), [(0, 1)] * 2, rows)
    slope = explain(opt).sensitivities["constraint 1"]["x0"]
    assert slope == pytest.approx(-np.exp(0.5), rel=0.1)


def test_exact_results_on_a_grid_are_not_taken_for_rounded_ones():
    rows = np.random.default_rng(0).integers(20, 30, (25, 2))
    opt = started(lambda a, b: (a / 2, [-1.0]), [Integer(0, 99)] * 2, np.unique(rows, axis=0))
    assert explain(opt).sensitivities["fitness"] == pytest.approx({"x0": 0.5, "x1": 0})


def test_a_kink_has_no_slope(searched):
    opt = searched(lambda a, b: max(3 * a, -a) + b, [(-1, 2), (0, 1)], 100)
    assert np.isnan(explain(opt).sensitivities["fitness"]["x0"])

    opt = searched(lambda a, b: [3 * a + b, b - a], [(-1, 2), (0, 1)], 60, combine="max")
    found = Findings(opt, with_importance=False)
    slopes = found.explanation.sensitivities["fitness"]
    assert slopes == pytest.approx({"x0": np.nan, "x1": 1}, nan_ok=True)
    assert "tie at the best design" in found.explanation.notes[-1] and not found.lack


def test_further_runs_keep_the_rules_bounds_and_steps():
    def function(a, b, c):
        return c - a - 2 * b, [a * b - 5]

    def rules(x):
        return x[0] + x[1] - 2

    bounds = [(0, 2), Real(0, 1.5, step=0.01), (0, 1)]
    opt = started(function, bounds, [[0.5, 1.5, 0]], rules=rules)
    found, made = settled(opt, function)
    assert (rules(made.T) <= 0).all() and len(made) <= 12
    assert [*found.sensitivities["fitness"].values()] == pytest.approx([-1, -2, 1], rel=0.02)


def test_further_runs_are_in_the_cases_that_bind():
    def function(x, y, load):
        return x * x + y * y, [{1: 3 - 2 * x - y, 2: 3 - x - 2 * y, 3: -x - y}[load]]

    bounds = {"x": (0, 3), "y": (0, 3), "load": Cases([1, 2, 3])}
    found, made = settled(started(function, bounds, [[1, 1, k] for k in (1, 2, 3)]), function)
    assert found.prices == pytest.approx([4 / 3], rel=0.03) and set(made[:, 2]) == {1, 2}


def test_further_runs_give_the_importance_of_the_worst_case():
    def function(x, y, load):
        return y if load == 1 else 10 + 3 * x + y

    opt = Optimizer({"x": (0, 1), "y": (0, 1), "load": Cases([1, 100])})
    while len(X := (found := Findings(opt, with_slopes=False)).further_runs(99 - len(opt.history))):
        opt.add(X, [function(*x) for x in X])
    assert found.explanation.importance == pytest.approx({"x": 0.9, "y": 0.1}, abs=0.02)
    assert len(opt.history) <= 36

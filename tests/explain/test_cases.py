"""With cases, every figure is about designs, and rests on runs that were made."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from asktell_de import Cases, Integer, Optimizer, explain


def told(function, bounds, designs, cases_of, **arguments):
    """An optimizer that has run each design in just the cases that `cases_of` gives."""
    opt = Optimizer(bounds, **arguments)
    rows = np.array([[*design, case] for design in designs for case in cases_of(design)])
    fitness, constraints = zip(*(function(*row) for row in rows), strict=True)
    opt.add(rows, fitness, constraints if opt.n_constraints else None)
    return opt


def around(centre, count=60):
    rng = np.random.default_rng(1)
    scales = np.geomspace(1e-4, 0.2, count)[:, None]
    return [np.array(centre, dtype=float), *(centre + scales * rng.normal(size=(count, 2)))]


def three_loads(x, y, load):
    """The least x² + y² is at (1, 1), where loads 1 and 2 bind, with multipliers of 2/3 each."""
    limit = {1: 3 - 2 * x - y, 2: 3 - x - 2 * y, 3: 1 - x - y}[load]
    return x * x + y * y, [limit, x - 2.5]


LOADS = {"x": (0, 3), "y": (0, 3), "load": Cases([1, 2, 3])}


def test_a_price_is_the_sum_over_the_cases_that_bind(searched):
    found = explain(searched(three_loads, LOADS, 140, n_constraints=2))
    assert found.prices == pytest.approx([4 / 3, 0], rel=0.03)
    assert "Price of constraint 1: it is paid in the cases load = 1; load = 2." in found.notes
    assert list(found.importance) == ["x", "y"]


@pytest.mark.parametrize(("over_cases", "times"), [("worst", 1), ("mean", 1), ("sum", 3)])
def test_each_case_has_its_own_neighbours(over_cases, times):
    def cases_of(design):
        return [1, 2, 3] if (design == 1).all() else [1] if design[0] < design[1] else [2]

    opt = told(three_loads, LOADS, around([1, 1]), cases_of, n_constraints=2, over_cases=over_cases)
    assert explain(opt).prices == pytest.approx([times * 4 / 3, 0], rel=0.01)


def test_no_price_without_runs_in_a_case_that_binds():
    def cases_of(design):
        return [1, 2, 3] if (design == centre).all() else [1]

    centre = [1, 1 + 1e-9]
    found = explain(told(three_loads, LOADS, around(centre), cases_of, n_constraints=2))
    assert math.isnan(found.prices[0])
    assert any("too few runs in the case" in n and "load = 2" in n for n in found.notes)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(("over_cases", "price"), [("worst", 2), ("mean", 2), ("sum", 4)])
def test_a_price_follows_how_the_cases_make_the_fitness(searched, over_cases, price, maximize):
    def function(x, y, side):
        return (-1 if maximize else 1) * ((x - side) ** 2 + y * y), [1 - y]

    bounds = {"x": (-2, 3), "y": (0, 3), "side": Cases([-1, 1])}
    arguments = {"n_constraints": 1, "over_cases": over_cases, "maximize": maximize}
    found = explain(searched(function, bounds, 100, **arguments))
    assert found.prices == pytest.approx([price], rel=0.03)


def test_a_step_is_not_promised_by_a_design_that_lacks_a_case():
    bounds = {"n": Integer(1, 5), "load": Cases([1, 2])}
    opt = told(
        lambda n, load: (n, [load + 0.5 - n]),
        bounds,
        [[2], [3]],
        lambda design: [2] if design == [2] else [1, 2],
        n_constraints=1,
    )
    found = explain(opt)
    assert math.isnan(found.prices[0])
    assert any("may bar a step" in note for note in found.notes)


BOX = {"x": (0, 1), "y": (0, 1), "load": Cases([1, 100])}
SPREAD = np.random.default_rng(2).random((60, 2))


def test_importance_is_that_of_the_fitness_over_the_cases():
    def function(x, y, load):
        return (y if load == 1 else 10 + 3 * x + y), None

    worst = explain(told(function, BOX, SPREAD, lambda _: [1, 100]))
    assert worst.importance == pytest.approx({"x": 0.9, "y": 0.1}, abs=0.01)
    mean = explain(told(function, BOX, SPREAD, lambda _: [1, 100], over_cases="mean"))
    assert mean.importance == pytest.approx({"x": 9 / 13, "y": 4 / 13}, abs=0.01)

    lazy = explain(told(function, BOX, SPREAD, lambda d: [1, 100] if d[0] < 0.07 else [1]))
    assert np.isnan(list(lazy.importance.values())).all()
    assert "of the 60 designs were not run in every case" in lazy.notes[0]


def test_a_fitness_that_no_case_changes_is_known_from_one_run():
    opt = told(
        lambda x, y, _: (3 * x + y, None), BOX, SPREAD, lambda d: [1, 100] if d[0] < 0.07 else [1]
    )
    assert explain(opt).importance == pytest.approx({"x": 0.9, "y": 0.1}, abs=0.01)


def test_a_design_that_lacks_a_case_has_no_prices():
    found = explain(told(three_loads, LOADS, around([1, 1]), lambda _: [3], n_constraints=2))
    assert np.isnan(found.prices).all()
    assert any("has not been run in 2 of 3 cases" in note for note in found.notes)
    assert list(explain(Optimizer(LOADS, n_constraints=2)).importance) == ["x", "y"]


TIMES = np.linspace(0, 2, 25)
RIGS = {"gain": (0.5, 5), "rate": (0.1, 3), "speed": Cases([1, 2, 4])}


def decay(gain, rate, speed):
    return gain * speed * np.exp(-rate * speed * TIMES)


def measured(noises):
    rng = np.random.default_rng(3)
    return {s: decay(2, 0.8, s) + rng.normal(0, noises[s], len(TIMES)) for s in noises}


def jacobian(gain, rate, speed):
    return np.column_stack([decay(1, rate, speed), -speed * TIMES * decay(gain, rate, speed)])


def fitted(searched, data, over_cases):
    def residuals(gain, rate, speed):
        return decay(gain, rate, speed) - data[speed]

    return searched(residuals, RIGS, 100, combine="sum_squares", over_cases=over_cases)


@pytest.mark.parametrize("over_cases", ["sum", "mean"])
def test_standard_errors_come_from_all_experiments(searched, over_cases):
    data = measured({1: 0.05, 2: 0.05, 4: 0.05})
    opt = fitted(searched, data, over_cases)
    best = opt.best.params.values()
    r = np.concatenate([decay(*best, speed) - data[speed] for speed in data])
    J = np.vstack([jacobian(*best, speed) for speed in data])
    errors = np.sqrt(np.diag(np.linalg.inv(J.T @ J)) * (r @ r) / (len(r) - 2))
    expected = dict(zip(["gain", "rate"], errors, strict=True))
    assert explain(opt).errors == pytest.approx(expected, rel=0.02)


def test_experiments_of_unlike_noise_get_a_warning(searched):
    found = explain(fitted(searched, measured({1: 0.01, 2: 0.05, 4: 0.2}), "sum"))
    assert any("as large for speed = 4 as for speed = 1" in note for note in found.notes)


def test_a_fit_of_the_worst_case_has_no_standard_errors(searched):
    found = explain(fitted(searched, measured({1: 0.05, 2: 0.05, 4: 0.05}), "worst"))
    assert list(found.errors) == ["gain", "rate"] and np.isnan(list(found.errors.values())).all()
    assert any('over_cases = "sum"' in note for note in found.notes)


def test_a_sum_of_each_rms_has_the_errors_that_repeating_it_shows():
    """A study's objective weighs each case by its own scatter."""
    noises = {1: 0.01, 2: 0.05, 4: 0.2}
    data, best = measured(noises), np.array([2, 0.8])
    for _ in range(100):  # iteratively reweighted least squares
        r = {s: decay(*best, s) - data[s] for s in data}
        weights = np.repeat([1 / np.linalg.norm(r[s]) for s in data], len(TIMES))
        J = np.vstack([jacobian(*best, s) for s in data])
        estimator = np.linalg.solve(J.T * weights @ J, J.T * weights)
        best = best - estimator @ np.concatenate(list(r.values()))
    truth = np.linalg.norm(estimator * np.repeat(list(noises.values()), len(TIMES)), axis=1)

    def outcome(gain, rate, speed):
        r = decay(gain, rate, speed) - data[speed]
        parts = [("sum_squares", r)]
        return SimpleNamespace(fitness=np.sqrt(np.mean(r**2)), constraints=[], parts=parts), None

    opt = told(outcome, RIGS, around(best), lambda _: data, over_cases="sum")
    assert list(explain(opt).errors.values()) == pytest.approx(truth, rel=0.25)

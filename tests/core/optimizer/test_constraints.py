import numpy as np
import pytest

from asktell_de import ClassicDE, Optimizer
from tests.core.driving import finish

BOX = [(-2, 2)] * 2


def on_a_disc(X, units=(1, 1)):
    limits = np.column_stack([(X**2).sum(axis=1) - 1, 0.8 - X[:, 0]])
    return -X.sum(axis=1), limits * units


@pytest.mark.parametrize("units", [(1, 1), (1e9, 1e-9)])
def test_the_optimum_on_two_limits_in_any_units(algorithm, units):
    budget = 1500 if algorithm is ClassicDE else 100
    opt = Optimizer(BOX, algorithm=algorithm(), seed=0, n_constraints=2, max_evaluations=budget)
    finish(opt, lambda X: on_a_disc(X, units))
    assert opt.best.feasible
    assert opt.best.x == pytest.approx([0.8, 0.6], abs=0.02)


def test_units_do_not_change_the_run(algorithm):
    first, second = (
        finish(
            Optimizer(BOX, algorithm=algorithm(), seed=0, n_constraints=2, max_evaluations=150),
            lambda X, units=units: on_a_disc(X, units),
        )
        for units in [(1, 1), (2.0**30, 2.0**-30)]
    )
    assert np.array_equal(first.history.x, second.history.x)


def test_feasible_beats_infeasible_and_less_violation_beats_more():
    opt = Optimizer(BOX, seed=0, n_constraints=1)
    X = opt.ask()
    opt.tell(X[:3], [1, 2, 0], [[5], [1], [np.nan]])
    assert (opt.best.fitness, opt.best.feasible) == (2, False)
    opt.tell(X[3], 100, 0.0)
    assert (opt.best.fitness, opt.best.feasible) == (100, True)
    assert opt.history.feasible.tolist() == [False, False, False, True]


def test_nothing_feasible_gives_the_least_violation(algorithm):
    opt = Optimizer(BOX, algorithm=algorithm(), seed=0, n_constraints=1)
    finish(opt, lambda X: (X[:, 0], ((X - 1) ** 2).sum(axis=1) + 1))
    assert not opt.best.feasible
    assert opt.best.x == pytest.approx(1, abs=0.01)


def test_only_a_failure_may_come_without_constraints():
    opt = Optimizer(BOX, seed=0, n_constraints=2)
    X = opt.ask()
    for constraints in (None, [1, 2], [[1, 2], None], [[1, 2, 3]] * 2):
        with pytest.raises(ValueError, match="constraints"):
            opt.tell(X[:2], [1, 2], constraints)
    opt.tell(X[:2], [1, None], [[0, 0], None])
    opt.tell(X[2], None)
    opt.tell(X[3], np.nan, [None, None])
    assert np.isnan(opt.history.fitness).tolist() == [False, True, True, True]


def test_a_verdict_is_not_taken_for_a_constraints_value():
    opt = Optimizer([(0, 1)], n_constraints=1)
    X = opt.ask()
    with pytest.raises(ValueError, match="not True or False"):
        opt.tell(X, X[:, 0], X <= 0.5)

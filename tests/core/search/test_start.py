"""Improving the user's own design."""

import pickle

import numpy as np
import pytest

from asktell_de import AdaptiveDE, Choice, ClassicDE, Integer, Optimizer, Ordered, Real
from tests.core.driving import bowl, finish, step

BOX = [(-5, 5)] * 4
START = np.array([1.0, 0.8, -0.4, 0.9])


def test_the_first_generation_is_the_start_and_one_move_of_each_variable():
    X = Optimizer(BOX, x0=START, seed=0).ask()
    assert np.array_equal(X[0], START)
    assert np.array_equal(np.abs(X[1:] - START) > 1e-9, np.eye(4, dtype=bool))
    assert np.abs(X - START).max() < 0.1


@pytest.mark.parametrize("radius", [0.003, 0.05, 0.3])
def test_the_first_step_goes_about_as_far_as_the_radius(radius):
    opt = step(Optimizer(BOX, x0=np.zeros(4), radius=radius, seed=0), lambda X: X.sum(axis=1))
    assert np.abs(opt.ask()[0]).mean() / 10 == pytest.approx(radius, rel=0.2)


def test_a_radius_is_no_bound():
    opt = Optimizer(BOX, x0=[4, -4, 4, -4], radius=1e-3, seed=0, max_evaluations=150)
    assert finish(opt).best.fitness < 1e-6


@pytest.mark.parametrize("count", [None, 1, 4])
def test_a_good_start_saves_runs(count):
    def runs(seed, **start):
        opt = Optimizer([(-3, 15)] * 8, seed=seed, target=0.01, max_evaluations=500, **start)
        while not opt.done:
            X = opt.ask(count and count - len(opt.pending))
            opt.tell(X := opt.pending[: 1 if count else None], bowl(X))
        return opt.n_evaluations

    with_start = np.median([runs(seed, x0=np.linspace(0, 1, 8)) for seed in range(3)])
    assert with_start < 0.6 * np.median([runs(seed) for seed in range(3)])


def test_the_best_of_several_starts_is_improved():
    starts = [[4, 4, 4, 4], START, [-4, 3, 0, 2]]
    opt = Optimizer(BOX, x0=starts, seed=0)
    assert np.array_equal(opt.ask(), starts)
    assert np.abs(step(opt).ask() - START).max() < 0.1


def test_a_better_warm_start_takes_the_place_of_the_start():
    opt = Optimizer(BOX, x0=[4, 4, 4, 4], seed=0, max_evaluations=40)
    opt.add(START, bowl(START))
    assert finish(opt).best.fitness < 1e-3


def test_a_start_in_a_corner_moves_inwards():
    X = Optimizer(BOX, x0=[-5, -5, 5, 5], seed=0).ask()
    assert len(np.unique(X, axis=0)) == 5 and np.abs(X - X[0]).max() < 0.1


def test_an_infeasible_start_is_made_feasible():
    opt = Optimizer(BOX, x0=START, n_constraints=1, seed=0, max_evaluations=40)
    finish(opt, lambda X: ((X * X).sum(axis=1), 8 - X.sum(axis=1)))
    assert opt.best.feasible and opt.best.fitness == pytest.approx(16, rel=1e-2)


@pytest.mark.parametrize("hole", [1e-9, 0.3, 3])
def test_a_start_that_fails(hole):
    def holed(X):
        return np.where(np.abs(X - 3).max(axis=1) < hole / 2, np.nan, bowl(X))

    opt = Optimizer(BOX, x0=[3, 3, 3, 3], seed=0, max_evaluations=200)
    assert finish(opt, holed).best.fitness < 1e-3


@pytest.mark.parametrize("offset", [10, 1000])
def test_outputs_of_four_digits(offset):
    def printed(X):
        return np.array([float(f"{offset + value:.4g}") for value in bowl(X)])

    opt = finish(Optimizer(BOX, x0=[2, 2, -1.5, 2], seed=0, max_evaluations=80), printed)
    assert opt.best.fitness <= offset * 1.002


def test_it_looks_elsewhere_once_the_start_has_paid():
    def two_wells(X):
        return -np.exp(-((X - 3) ** 2).sum(axis=1)) - 2 * np.exp(-((X + 2) ** 2).sum(axis=1) / 4)

    runs = [Optimizer(BOX[:2], x0=[3.3, 2.5], seed=s, max_evaluations=100) for s in range(3)]
    assert np.median([finish(opt, two_wells).best.fitness for opt in runs]) < -1.99


def test_every_kind_of_variable_and_a_rule():
    bounds = [Real(0.1, 100, log=True), Integer(1, 30), Ordered([1, 2, 5, 9]), Choice(list("abc"))]

    def cost(X):
        size, count, stock, kind = X.T
        return np.log(size / 3) ** 2 + (count - 11) ** 2 / 50 + (stock - 5) ** 2 / 9 + (kind != 2)

    arguments = {"x0": [5, 14, 2, 0], "rules": lambda x: x[1] - 14, "max_evaluations": 90}
    opt = finish(Optimizer(bounds, seed=0, **arguments), cost)
    assert opt.history.x[:, 1].max() == 14
    assert opt.best.x == pytest.approx([3, 11, 5, 2], rel=0.02)


@pytest.mark.parametrize("arguments", [{"n_objectives": 2}, {"algorithm": AdaptiveDE(12, False)}])
def test_a_front_and_plain_evolution_begin_beside_the_start_too(arguments):
    X = Optimizer(BOX, x0=START, radius=0.01, seed=0, **arguments).ask()
    assert (np.abs(X - START).max(axis=1) < 0.5).sum() >= len(X) / 2


def test_a_copy_goes_on_bit_for_bit():
    opt = Optimizer(BOX, x0=[START, -START], radius=0.02, seed=0, max_evaluations=60)
    while not opt.done:
        copy = pickle.loads(pickle.dumps(opt))
        assert np.array_equal(step(copy).history.x, step(opt).history.x)
    assert copy.radius == 0.02


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"radius": 0.1}, "needs x0"),
        ({"radius": 0, "x0": START}, "share of a range"),
        ({"radius": 5, "x0": START}, "share of a range"),
        ({"radius": 0.1, "x0": START, "algorithm": ClassicDE()}, "ClassicDE.*radius"),
    ],
)
def test_a_radius_that_cannot_be_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Optimizer(BOX, **arguments)


def test_a_mere_guess_is_soon_left_for_the_middle_of_the_box():
    def narrow_well_beside_a_slope(X):
        return 0.01 * X.sum(axis=1) - np.exp(-(X * X).sum(axis=1))

    opt = Optimizer(BOX[:2], x0=[4.5, -2], seed=0, max_evaluations=25)
    assert finish(opt, narrow_well_beside_a_slope).best.fitness < -0.99


@pytest.mark.parametrize(("radius", "elsewhere"), [(None, 1), (0.035, 0)])
def test_a_good_start_is_left_for_one_run_at_most_before_it_has_paid(radius, elsewhere):
    opt = finish(Optimizer([(-1, 19)] * 4, x0=START, radius=radius, seed=0, target=2e-3))
    assert (np.abs(opt.history.x - START).max(axis=1) > 3).sum() == elsewhere


@pytest.mark.parametrize("seed", range(3))
def test_a_dip_on_a_limit_is_left_before_its_last_digits(seed):
    """The limit keeps x out of a ball. The cost is least on its right, with a dip on its left."""
    opt = Optimizer(BOX[:3], x0=[-4, 1, 1], n_constraints=1, seed=seed, max_evaluations=30)
    while not opt.done:
        X = opt.ask()
        cost = (X[:, 0] - 0.2) ** 2 + 5 * (X[:, 1:] ** 2).sum(axis=1)
        opt.tell(X, cost, 4 - (X * X).sum(axis=1, keepdims=True))
    from_the_dip = np.abs(opt.history.x - [-2, 0, 0]).max(axis=1)
    assert from_the_dip.min() < 0.01
    assert from_the_dip[from_the_dip.argmin() :].max() > 2

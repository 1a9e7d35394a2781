import math
import pickle

import numpy as np
import pytest

from asktell_de import ClassicDE, Optimizer
from tests.core.driving import bowl, finish, step

BOX = [(-3, 3)] * 3


@pytest.mark.parametrize("size", [6, 11])
@pytest.mark.parametrize("mode", ["modified", "original"])
def test_batches_are_the_population_then_its_evolving_part(algorithm, mode, size):
    opt = Optimizer(BOX, algorithm=algorithm(population_size=size), mode=mode, seed=0)
    assert opt.ask().shape == (size, 3)
    for _ in range(4):
        step(opt)
        assert len(opt.ask()) == (size if mode == "original" else math.ceil(size / 2))
    assert opt.generation == 4


def test_the_better_half_stays_and_nobody_gets_worse(algorithm):
    opt = step(Optimizer(BOX, algorithm=algorithm(population_size=11), seed=0))
    for _ in range(6):
        population, fitness = opt.population, opt.fitness
        better = np.argsort(fitness)[:5]
        step(opt)
        assert np.array_equal(opt.population[better], population[better])
        assert (opt.fitness <= fitness).all()
        assert np.array_equal(bowl(opt.population), opt.fitness)


def test_asking_again_gives_what_is_still_outstanding(algorithm):
    opt = Optimizer(BOX, algorithm=algorithm(), seed=0)
    X = opt.ask()
    opt.ask()[:] = 0  # a copy
    assert np.array_equal(opt.ask(), X)
    opt.tell(X[1], 1.0)
    assert np.array_equal(opt.ask(), np.delete(X, 1, axis=0))
    assert np.array_equal(opt.pending, opt.ask())


def test_order_and_grouping_of_results_do_not_matter(algorithm):
    def stepped(X):
        return np.round(bowl(X), 1), X[:, :2] * [1, 1e6] - [0.1, -1e5]

    rng = np.random.default_rng(0)
    whole, parts = (Optimizer(BOX, algorithm=algorithm(), seed=1, n_constraints=2) for _ in "ab")
    for _ in range(25):
        X = parts.ask()
        assert np.array_equal(X, whole.ask())
        step(whole, stepped)
        for group in np.array_split(rng.permutation(len(X)), 3):
            parts.tell(X[group], *stepped(X[group]))
        assert parts.best == whole.best


@pytest.mark.parametrize("budget", [1, 3, 47])
def test_the_budget_is_met_exactly_and_can_be_raised(algorithm, budget):
    opt = finish(Optimizer(BOX, algorithm=algorithm(), seed=0, max_evaluations=budget))
    assert (opt.n_evaluations, opt.stop_reason) == (budget, "max_evaluations")
    assert opt.ask().shape == opt.ask(5).shape == (0, 3)
    assert opt.fitness.min() == opt.best.fitness
    opt.max_evaluations = 100
    straight = finish(Optimizer(BOX, algorithm=algorithm(), seed=0, max_evaluations=100))
    assert np.array_equal(finish(opt).history.x, straight.history.x)


@pytest.mark.parametrize("failure", [None, np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("maximize", [False, True])
def test_failures_never_become_the_best(algorithm, failure, maximize):
    sign = -1 if maximize else 1
    budget = 900 if algorithm is ClassicDE else 100
    opt = Optimizer(BOX, algorithm=algorithm(), seed=0, max_evaluations=budget, maximize=maximize)
    X = opt.ask()
    opt.tell(X, [failure] * len(X))
    assert opt.best is None
    finish(opt, lambda X: [failure if x[0] > 1 else sign * (bowl(x) + 1) for x in X])
    assert opt.best.fitness == pytest.approx(sign, abs=0.01)
    assert np.isnan(opt.history.fitness[opt.history.x[:, 0] > 1]).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda o, X: o.tell(X[1:] + 0.01, np.ones(len(X) - 1)), "unknown"),
        (lambda o, X: o.tell([X[1], [0.5, 0.5, 0.5]], [1, 2]), "row 1.*unknown"),
        (lambda o, X: o.tell([np.nan] * 3, 1), "unknown"),
        (lambda o, X: o.tell(X[[1, 0]], [1, 2]), "row 1.*already told"),
        (lambda o, X: o.tell(X[[1, 1]], [1, 2]), "twice"),
        (lambda o, X: o.tell(X[1:], [1, 2]), "wrong length"),
        (lambda o, X: o.tell(X[1:3], 1.0), "wrong length"),
        (lambda o, X: o.tell(X[1:3, :2], [1, 2]), "shape"),
        (lambda o, X: o.tell(X[1:3], ["1", "2"]), "numbers"),
        (lambda o, X: o.tell(X[1:3], [1j, 2]), "numbers"),
        (lambda o, X: o.tell(X[1], 1, [0.0]), "n_constraints=0"),
        (lambda o, X: o.tell_by_id([1, 999], [1, 2]), "id 999 is unknown"),
        (lambda o, X: o.tell_by_id([-1], [1]), "unknown"),
        (lambda o, X: o.tell_by_id([1.5], [1]), "whole numbers"),
        (lambda o, X: o.add([[0, 0, 0], [0, 0, 4]], [1, 2]), "x2 = 4.0 is outside"),
        (lambda o, X: o.add(X[1], 1), "outstanding"),
        (lambda o, X: o.ask(-1), "count"),
        (lambda o, X: o.ask(10**12), "at most"),
    ],
)
def test_a_wrong_call_names_its_cause_and_changes_nothing(call, cause):
    opt = Optimizer(BOX, seed=0)
    X = opt.ask()
    opt.tell(X[0], 1.0)
    before = pickle.dumps(opt)
    with pytest.raises(ValueError, match=cause):
        call(opt, X)
    assert pickle.dumps(opt) == before


@pytest.mark.parametrize("form", ["float32", "%.6g", "%.4e", "%.12g", "%.6f", "float32 text"])
def test_rounded_rows_still_match(form):
    opt = Optimizer([(-3, 3), (1e-3, 2e-1), (1e5, 1e7), (1 / 3, 1 / 3)], seed=0)
    X = opt.ask()
    if form == "float32":
        back = X.astype(np.float32)
    elif form == "float32 text":
        back = [[float(f"{v:.10g}") for v in x] for x in X.astype(np.float32)]
    else:
        back = [[float(form % v) for v in x] for x in X]
    opt.tell(back[::-1], np.arange(len(X)))
    assert np.array_equal(opt.history.x, X[::-1])


def test_a_rounded_row_near_a_told_one_is_ambiguous():
    close = [[0.123456789012], [0.123456789567]]
    opt = Optimizer([(0, 1)], x0=close, seed=0)
    opt.ask()
    opt.tell(close[0], 1.0)
    with pytest.raises(ValueError, match="ambiguous"):
        opt.tell(np.float32(close[1]), 2.0)
    opt.tell([0.1234567896], 2.0)
    assert opt.history.x.tolist() == close


def test_ids_are_permanent(algorithm):
    opt = Optimizer(BOX, algorithm=algorithm(), seed=0)
    X = opt.ask()
    ids = opt.ids(X)
    opt.tell_by_id(ids[::-1].tolist(), bowl(X)[::-1])
    assert np.array_equal(opt.ids(X), ids)
    assert not set(opt.ids(opt.ask())) & set(ids)
    assert np.array_equal(opt.history.fitness, bowl(opt.history.x))


def test_x0_comes_first_exactly_as_given(algorithm):
    x0 = [[0.1, 0.7], [0.2, 1 / 3]]
    opt = Optimizer([(0.1, 0.2), (0, 0.7)], algorithm=algorithm(population_size=8), x0=x0)
    X = opt.ask()
    assert (X[:2].tolist(), len(X)) == (x0, 8)


def test_more_starting_points_than_places(algorithm):
    x0 = np.random.default_rng(0).uniform(-3, 3, (20, 3))
    opt = step(Optimizer(BOX, algorithm=algorithm(population_size=6), x0=x0))
    assert np.array_equal(opt.history.x, x0)
    assert np.array_equal(np.sort(opt.fitness), np.sort(bowl(x0))[:6])


def test_added_points_cost_nothing_and_are_never_asked(algorithm):
    earlier = finish(Optimizer(BOX, algorithm=algorithm(), seed=0, max_evaluations=200))
    opt = Optimizer(BOX, algorithm=algorithm(), seed=0, max_evaluations=60)
    for _ in range(2):
        opt.add(earlier.history.x, earlier.history.fitness)
    assert (opt.n_evaluations, len(opt.history)) == (0, 200)
    assert opt.best.fitness == earlier.best.fitness
    assert earlier.best.fitness in step(opt).fitness
    assert len(np.unique(finish(opt).history.x, axis=0)) == 260
    assert opt.history.added.sum() == 200


def test_a_point_added_later_joins_the_population(algorithm):
    opt = step(Optimizer(BOX, algorithm=algorithm(), seed=0), generations=2)
    opt.add([0.3] * 3, 0.0)
    assert [0.3] * 3 in opt.population.tolist()


def test_seeds(algorithm):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002

    def run(seed):
        return finish(Optimizer(BOX, algorithm=algorithm(), seed=seed, max_evaluations=80)).best

    assert run(1) == run(1) != run(2)
    assert run(np.random.default_rng(1)) == run(np.random.default_rng(1))
    assert run(None) != run(None)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_views_cannot_change_the_run():
    opt = step(Optimizer(BOX, seed=0))
    opt.ask()
    before = pickle.dumps(opt)
    for view in (opt.population, opt.fitness, opt.pending, opt.history.x, opt.best.x):
        view[:] = 7
    assert pickle.dumps(opt) == before


def test_generations_are_recorded_in_the_users_sign():
    opt = step(Optimizer(BOX, seed=0, maximize=True), lambda X: -bowl(X), generations=3)
    record = opt.history.generations
    assert record.evaluations[-1] == opt.n_evaluations
    assert (record.best[-1], record.mean[-1]) == pytest.approx(
        (opt.fitness.max(), opt.fitness.mean())
    )
    assert record.trials[0] == 0 < record.successes[1:].sum() <= record.trials.sum()

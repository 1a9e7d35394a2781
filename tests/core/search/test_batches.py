"""Generations of a given size, and points that keep their distance."""

import pickle

import numpy as np
import pytest

from asktell_de import AdaptiveDE, Choice, ClassicDE, Integer, Optimizer, Ordered, Real
from tests.core.driving import bowl, finish, step

BOX = [(-2, 2)] * 3
MIXED = [Real(0.1, 2, log=True), Integer(-3, 3), Ordered([0, 0.3, 1]), Choice(list("ab"))]
PROBLEMS = {
    "plain": (BOX, {}, bowl),
    "start": (BOX, {"x0": [1, 1, 1]}, bowl),
    "many starts": (BOX, {"x0": np.linspace([-1, 0, 1], [1, 1, 1], 20)}, bowl),
    "mixed": (MIXED, {"x0": [1, 1, 1, 1]}, bowl),
    "integers": ([Integer(-9, 9)] * 3, {}, bowl),
    "rules": (BOX, {"rules": lambda x: 1.5 - x.sum()}, bowl),
    "terms": (BOX, {"combine": "max_abs"}, lambda X: X - 0.3),
    "limits": (BOX, {"n_constraints": 1}, lambda X: (bowl(X), 1 - X[:, 0])),
    "front": (BOX, {"n_objectives": 2}, lambda X: np.c_[bowl(X), bowl(-X)]),
    "failures": (BOX, {}, lambda X: np.where(X[:, 0] > 0.2, np.nan, bowl(X))),
    "evolution": (BOX, {"algorithm": AdaptiveDE(surrogate=False)}, bowl),
    "population": (BOX, {"algorithm": AdaptiveDE(5), "mode": "original"}, bowl),
}


@pytest.mark.parametrize("batch", [1, 7, 16])
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_generation_but_the_last_is_full_and_spread(name, batch):
    bounds, arguments, function = PROBLEMS[name]
    budget = 40 if batch == 1 else 9 * batch + 3
    opt = Optimizer(
        bounds, batch=batch, tolerance=0.01, seed=0, max_evaluations=budget, **arguments
    )
    sizes = []
    while not opt.done:
        X = opt.ask()
        sizes.append(len(X))
        points = opt._space.to_unit(X)
        gaps = np.abs(points[:, None] - points).max(axis=2) + np.eye(len(X))
        assert gaps.min() >= 0.01
        step(opt, function)
    assert set(sizes[:-1]) == {batch} and sum(sizes) == budget


def test_a_finite_space_ends_with_what_is_left():
    opt, sizes = Optimizer([Integer(0, 4), Choice(list("abcde"))], batch=8, seed=0), []
    opt.max_evaluations = 99
    while not opt.done:
        sizes.append(len(opt.ask()))
        step(opt)
    assert sizes == [8, 8, 8, 1] and opt.stop_reason == "exhausted"


def test_the_order_of_the_results_does_not_matter():
    forwards, backwards = (Optimizer(BOX, x0=[1, 1, 1], batch=6, seed=0) for _ in range(2))
    for _ in range(12):
        X = forwards.ask()
        assert np.array_equal(backwards.ask(), X)
        forwards.tell(X, bowl(X))
        for x in X[::-1]:
            backwards.tell(x, bowl(x))


def test_a_batch_is_stored_and_may_be_set_anew():
    opt = step(Optimizer(BOX, batch=6, seed=0), generations=2)
    assert len(opt.ask()) == 6
    opt = pickle.loads(pickle.dumps(opt))
    assert opt.batch == 6
    opt.batch = 11
    assert len(opt.ask()) == 6 and len(step(opt).ask()) == 11


def test_larger_batches_need_fewer_rounds():
    def rounds(batch):
        opt = Optimizer([(-3, 3)] * 6, x0=np.full(6, 1.5), batch=batch, seed=0, target=1e-2)
        return finish(opt).n_evaluations / batch

    assert rounds(16) < rounds(4) < 0.6 * rounds(1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"batch": 0}, "batch must be at least 1"),
        ({"batch": 2.5}, "batch must be a whole number"),
        ({"batch": 10**6}, "batch must be at most"),
        ({"batch": 8, "algorithm": ClassicDE()}, "ClassicDE.*batch"),
    ],
)
def test_a_batch_that_cannot_be_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Optimizer(BOX, **arguments)


@pytest.mark.parametrize("tolerance", [None, 1e-3])
@pytest.mark.parametrize("combine", [None, "sum_squares"])
def test_a_failed_design_is_not_run_again_a_hair_away(combine, tolerance):
    def cracked(X):
        terms = np.where(np.abs(X[:, :1] - 0.3) < 0.002, np.nan, X - 0.3)
        return terms if combine else (terms**2).sum(axis=1)

    opt = Optimizer(BOX, combine=combine, tolerance=tolerance, seed=0, max_evaluations=100)
    history = finish(opt, cracked).history
    failed = history.x[np.isnan(history.fitness)]
    gaps = np.abs(failed[:, None] - failed).max(axis=2) + np.eye(len(failed))
    assert (gaps.min(axis=1) < 4 * (tolerance or 1e-6)).sum() <= 2
    assert opt.best.fitness < 1e-3


@pytest.mark.parametrize("combine", ["max_abs", "sum_abs", "max"])
@pytest.mark.parametrize("size", [1e-250, 1e250])
def test_terms_of_extreme_size_are_searched_like_any(combine, size):
    t = np.linspace(0, 1, 9)

    def best(size):
        def terms(X):
            errors = X @ [t**0, t, t * t] - np.exp(t) / 2
            return size * (np.hstack([errors, -errors]) if combine == "max" else errors)

        return finish(Optimizer(BOX, combine=combine, seed=0, max_evaluations=50), terms).best

    assert best(size).fitness / size == pytest.approx(best(1).fitness, rel=1e-3)

"""Under scatter, every way of asking, stopping and storing leads to a proven answer."""

import pickle
from statistics import NormalDist

import numpy as np
import pytest

from asktell_de import Cases, Optimizer, Ordered, Real
from asktell_de._core.optimizer import state

BOUNDS = {"w": Real(1, 6, sigma="2%"), "h": Real(1, 6), "load": Real(8, 8, sigma=0.5)}


def beam(X):
    return X[:, 0] + 2 * X[:, 1], (X[:, 2] - X[:, 0] * X[:, 1])[:, None]


def new(**options):
    return Optimizer(BOUNDS, n_constraints=1, seed=3, **options)


def finish(opt, function=beam):
    while not opt.done:
        X = opt.ask()
        assert len(X)
        opt.tell(X, *function(X))
    return opt


def assert_right(best):
    area = best.params["w"] * best.params["h"]
    truth = NormalDist().cdf((area - 8) / np.hypot(0.5, 0.02 * area))
    assert best.feasible and 0.9897 <= truth < 0.994
    assert best.fitness == pytest.approx(2 * (2 * 9.24) ** 0.5, rel=0.01)


def test_a_batch_has_exactly_so_many_runs():
    opt, sizes = new(batch=8, max_evaluations=100), []
    while not opt.done:
        sizes.append(len(X := opt.ask()))
        opt.tell(X, *beam(X))
    assert sizes == [8] * 12 + [4]
    assert_right(opt.best)


def test_a_stream_keeps_its_workers_busy():
    opt, rng, under_way, short = new(max_evaluations=100), np.random.default_rng(0), [], 0
    while not opt.done:
        under_way += list(opt.ask(4 - len(under_way)))
        short += len(under_way) < 4
        X = under_way.pop(rng.integers(len(under_way)))[None]
        opt.tell(X, *beam(X))
    assert opt.n_evaluations == 100 and short < 20
    assert_right(opt.best)


def test_without_a_budget_it_converges():
    opt = finish(new(tolerance=1e-3))
    assert opt.stop_reason == "converged"
    assert_right(opt.best)


def test_a_target_is_met_only_by_a_proven_design():
    opt = finish(new(target=8.7, x0={"w": 4, "h": 3, "load": 8}, radius=0.1))
    assert opt.stop_reason == "target" and opt.n_evaluations < 80
    assert_right(opt.best)


def test_a_raised_budget_finishes_what_was_begun():
    opt = finish(new(max_evaluations=12))
    opt.max_evaluations = 70
    assert_right(finish(opt).best)


def test_a_finite_space_is_exhausted_with_a_proven_answer():
    opt = Optimizer([Ordered([3, 4, 5, 6], sigma=0.3)], n_constraints=1, seed=0)
    finish(opt, lambda X: (X[:, 0], 3.9 - X))
    assert opt.stop_reason == "exhausted" and opt.best.feasible and opt.best.x[0] == 5


def test_one_fixed_design_gets_its_reliability():
    opt = Optimizer([Real(5, 5, sigma=1)], n_constraints=1, seed=0, max_evaluations=30)
    best = finish(opt, lambda X: (X[:, 0] ** 2, 4 - X)).best
    assert best.reliability == pytest.approx(NormalDist().cdf(1), abs=0.005) and not best.feasible
    assert best.fitness == pytest.approx(26, abs=0.02)


def test_neither_pickling_nor_the_order_of_telling_changes_a_bit():
    def options():
        bounds = {**BOUNDS, "side": Cases([0, 1])}
        return Optimizer(bounds, n_constraints=1, seed=3, max_evaluations=70)

    def function(X):
        cost, limit = beam(X)
        return cost, limit - X[:, 3:]

    straight, opt = finish(options(), function), options()
    while not opt.done:
        for row in opt.ask()[::-1]:
            opt = pickle.loads(pickle.dumps(opt))
            opt.tell(row[None], *function(row[None]))
    assert opt.best == straight.best
    assert np.array_equal(opt.history.x[opt.history.ids.argsort()], straight.history.x)


@pytest.mark.parametrize("told", [8, 30])
def test_it_goes_on_when_its_own_state_is_dropped(told, monkeypatch):
    opt = new(max_evaluations=80)
    while opt.n_evaluations < told:
        opt.tell(X := opt.ask(), *beam(X))
    opt.ask()
    stored = pickle.dumps(opt)
    monkeypatch.setattr(state, "SEARCH_REVISION", -1)
    rebuilt = pickle.loads(stored)
    assert rebuilt.best == opt.best
    assert_right(finish(rebuilt).best)


@pytest.mark.parametrize("with_designs", [True, False])
def test_a_warm_start_needs_few_runs_of_its_own(with_designs):
    history, opt = finish(new(max_evaluations=50)).history, new(max_evaluations=18)
    designs = history.designs if with_designs else None
    opt.add(history.x, history.fitness, history.constraints, designs=designs)
    assert_right(finish(opt).best)


def test_runs_from_elsewhere_can_take_the_proof_away():
    opt = finish(new(max_evaluations=50))
    assert opt.best.feasible
    X = opt.best.x + np.random.default_rng(0).normal(size=(20, 3)) * [0.05, 0, 0.5]
    cost, limit = beam(X)
    opt.add(X, cost, limit + 5 * (np.arange(20) < 3)[:, None], designs=[opt.best.x] * 20)
    assert not opt.best.feasible

"""Samples by a model of the whole box, and what they do for the multistart."""

import pickle

import numpy as np
import pytest

from asktell_de import Integer, Optimizer
from asktell_de._core.acquisition.basins import promising_samples
from asktell_de._core.acquisition.settings import ACQUISITION
from asktell_de._core.search import multistart
from asktell_de._core.search.adaptive import with_settings
from tests.core.driving import finish, step

SQUARE = [(0, 1)] * 2
NONE = np.empty(0, dtype=np.int64)


def double_wells(X):
    """A sum over its variables, each with a shallow minimum near 0.66 and a deep one near 0.15."""
    z = 11 * np.asarray(X) - 4.5
    return (z**4 - 16 * z**2 + 5 * z).sum(axis=1) / 2


def known(function, count=40, bounds=SQUARE):
    opt = Optimizer(bounds)
    X = opt._designs.space.from_unit(np.random.default_rng(0).random((count, len(bounds))))
    X = np.unique(X, axis=0)
    opt.add(X, function(X))
    return opt._designs


def samples(designs, count=2, minima=NONE):
    with np.errstate(divide="ignore"):
        return promising_samples(designs, minima, {}, count, ACQUISITION, np.random.default_rng(1))


def test_samples_follow_the_trend_but_keep_away_from_the_best():
    designs = known(lambda X: ((X - [0.7, 0.3]) ** 2).sum(axis=1))
    points = samples(designs)
    assert len(points) == 2 and points[0] == pytest.approx([0.7, 0.3], abs=0.15)
    from_best = np.abs(points - designs.points[designs.best()]).max(axis=1)
    assert from_best.min() > ACQUISITION.basins.keep_away


@pytest.mark.parametrize("failure", [np.nan, 1e10])
def test_samples_stay_out_of_a_region_that_fails(failure):
    designs = known(lambda X: np.where(X[:, 0] > 0.5, failure, np.sin(9 * X[:, 1]) - X[:, 0]), 80)
    assert samples(designs)[:, 0].max() < 0.55


def test_no_unit_of_the_cost_matters():
    plain, scaled = known(double_wells), known(lambda X: 1e9 * double_wells(X) + 1e12)
    assert np.array_equal(samples(plain), samples(scaled))


def test_there_are_none_without_results_or_without_room():
    assert samples(known(double_wells, 4)).shape == (0, 2)
    designs = known(lambda X: X[:, 0], 60, [Integer(0, 5)])
    assert samples(designs, minima=np.arange(6)).shape == (0, 1)


def test_the_model_finds_the_deepest_of_sixteen_basins_sooner():
    def runs(changes):
        goal = {"target": -155, "max_evaluations": 250, "algorithm": with_settings(changes)}
        trials = (Optimizer([(0, 1)] * 4, seed=seed, **goal) for seed in range(5))
        return sum(finish(opt, double_wells).n_evaluations for opt in trials)

    assert runs({}) < 0.8 * runs({"multistart.modelled_variables": 0})


def test_a_copy_goes_on_with_what_the_model_has_learned():
    opt = Optimizer(SQUARE, seed=0, max_evaluations=120)
    while not opt._search.multistart.hyperparameters:
        step(opt, double_wells)
    copy = pickle.loads(pickle.dumps(opt))
    assert np.array_equal(finish(copy, double_wells).history.x, finish(opt, double_wells).history.x)


def test_a_long_run_leaves_the_model_out():
    algorithm = with_settings({"multistart.modelled_runs": 10})
    opt = finish(Optimizer(SQUARE, seed=0, max_evaluations=120, algorithm=algorithm), double_wells)
    assert len(opt._search.multistart.minima) > 1 and not opt._search.multistart.hyperparameters


def test_a_model_that_breaks_down_leaves_the_samples_to_chance(monkeypatch):
    calls = []

    def broken(*arguments):
        calls.append(arguments)
        raise np.linalg.LinAlgError

    monkeypatch.setattr(multistart, "promising_samples", broken)
    opt = finish(Optimizer(SQUARE, seed=0, max_evaluations=80), double_wells)
    assert calls and opt.n_evaluations == 80

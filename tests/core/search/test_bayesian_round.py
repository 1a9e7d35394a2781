"""With choices, the first round works from a model of the whole box."""

import pickle

import numpy as np
import pytest

from asktell_de import AdaptiveDE, Choice, Optimizer
from asktell_de._core.search import guide
from asktell_de._core.search.rounds import BayesianRound, NeighbourRound
from tests.core.driving import at_least

BOUNDS = [(0.1, 3), (0.1, 3), Choice(list("abcd")), Choice(list("xyz"))]
PRICE, STRENGTH, SHAPE = [1, 1.5, 2.6, 0.8], [1, 2.6, 4, 0.5], [0.7, 1.2, 1]
OPTIMUM = 1.5 * 2 / np.sqrt(2.6 * 1.2)


def part(x):
    """The stronger metal costs more at any one size, and less once the part is made to suit it."""
    metal, shape = int(x[2]), int(x[3])
    return PRICE[metal] * (x[0] + x[1]), [1 - STRENGTH[metal] * SHAPE[shape] * x[0] * x[1]]


def advance(opt, count=None):
    X = opt.ask(count)
    opt.tell(X, *zip(*map(part, X), strict=True))
    return X


@pytest.mark.parametrize("count", [None, 1, 5])
def test_most_seeds_soon_find_the_option_that_looks_dear(count):
    def finds(seed):
        goal = {"target": 1.01 * OPTIMUM, "max_evaluations": 60}
        opt = Optimizer(BOUNDS, n_constraints=1, seed=seed, **goal)
        while not opt.done:
            advance(opt, count)
        return opt.stop_reason == "target"

    assert at_least(4, map(finds, range(5)))


def test_it_resumes_exactly_and_hands_its_best_point_to_a_descent():
    opt = Optimizer(BOUNDS, n_constraints=1, seed=0, max_evaluations=150)
    while isinstance(opt._search.round, BayesianRound):
        twin, best = pickle.loads(pickle.dumps(opt)), opt.best
        assert np.array_equal(advance(opt), advance(twin))
    assert isinstance(opt._search.round, NeighbourRound)
    assert opt._designs.space.from_unit(opt._search.round.start[None])[0] == pytest.approx(best.x)
    while not opt.done:
        advance(opt)
    assert opt.best.fitness == pytest.approx(OPTIMUM, rel=1e-4)
    assert not opt._search.fallbacks


def test_a_given_population_keeps_its_generations():
    opt = Optimizer(BOUNDS, n_constraints=1, algorithm=AdaptiveDE(population_size=8), seed=0)
    assert [len(advance(opt)) for _ in range(4)] == [8, 4, 4, 4]


def test_evolution_stands_in_when_the_model_breaks_down(monkeypatch):
    def breaks(*arguments):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(guide, "Models", breaks)
    opt = Optimizer(BOUNDS, n_constraints=1, seed=0, max_evaluations=150)
    while not opt.done:
        advance(opt)
    assert opt._search.fallbacks and opt.best.feasible and opt.best.fitness < 1.2 * OPTIMUM

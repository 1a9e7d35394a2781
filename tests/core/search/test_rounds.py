"""Where the rounds look, and when a descent or the whole search ends."""

import pickle

import numpy as np
import pytest

from asktell_de import Choice, Optimizer
from asktell_de._core.search.rounds import NeighbourRound
from asktell_de._core.variation.sampling import too_dear
from evaluators.studies import Objective
from tests.core.driving import at_least, bowl, finish, step

WELLS = np.array([[0.5, 0.45], [0.15, 0.8], [0.85, 0.15]])
SQUARE = [(0, 1)] * 2
MIXED = [(-2, 2), (-2, 2), Choice(list("abc")), Choice(list("de"))]


def wells(X):
    """The widest is in the middle, and the last is the deepest."""
    squares = ((X[:, None] - WELLS) ** 2).sum(axis=2)
    return -([1, 1.5, 2] / (1 + squares * [200, 400, 400])).max(axis=1)


def by_option(X):
    """Each option has its minimum at other reals, and the best one's lies far out."""
    a, b = X[:, 2].astype(int), X[:, 3].astype(int)
    depth = np.take([0.3, 0, 0.5], a) + 0.2 * b
    return depth + (X[:, 0] - np.take([0, 1.7, -1], a)) ** 2 + (X[:, 1] - b + 1) ** 2


def test_the_deepest_of_several_narrow_wells_is_found_soon():
    runs = [Optimizer(SQUARE, seed=seed, max_evaluations=150, target=-1.98) for seed in range(8)]
    assert at_least(7, (finish(opt, wells).stop_reason == "target" for opt in runs))


def test_a_paused_descent_still_reaches_full_precision():
    opt, paused = Optimizer(SQUARE, seed=0), False
    while not opt.done:
        paused |= step(opt, wells)._search.paused is not None
    assert paused and opt.stop_reason == "converged"
    assert opt.best.x == pytest.approx(WELLS[2], abs=1e-6)


def test_an_option_that_looks_bad_beside_the_leader_is_found():
    runs = [Optimizer(MIXED, seed=seed, max_evaluations=100, target=0.01) for seed in range(6)]
    assert at_least(5, (finish(opt, by_option).stop_reason == "target" for opt in runs))


def test_options_are_tried_with_late_results_too():
    opt = Optimizer(MIXED, seed=0, max_evaluations=400, target=0.01)
    running = list(opt.ask(8))
    while not opt.done:
        opt.tell(x := running.pop(0), by_option(x[None]))
        running += list(opt.ask(1))
    assert opt.stop_reason == "target"


def test_a_copy_made_in_any_round_continues_bit_for_bit():
    opt, kinds = Optimizer(MIXED, seed=0, max_evaluations=80), set()
    while not opt.done:
        copy = pickle.loads(pickle.dumps(opt))
        assert np.array_equal(step(copy, by_option).history.x, step(opt, by_option).history.x)
        kinds.add(type(opt._search.round))
    assert NeighbourRound in kinds


def test_a_tolerance_ends_a_run_early_and_can_be_taken_away():
    def quartic(X):
        return bowl(X) + bowl(X) ** 2 + (X[:, 0] - 0.3) ** 3

    opt = finish(Optimizer([(0, 3)] * 3, seed=0, tolerance=1e-2), quartic)
    assert opt.stop_reason == "converged" and opt.n_evaluations < 130
    assert opt.best.x == pytest.approx(0.3, abs=0.03) and opt.best.fitness > 1e-12
    opt.tolerance = None
    assert finish(opt, quartic).best.fitness < 1e-12


def test_with_a_tolerance_the_budget_only_decides_when_to_stop():
    free, bound = (
        finish(Optimizer(SQUARE, seed=1, tolerance=1e-3, max_evaluations=budget), wells)
        for budget in (None, 250)
    )
    assert (free.stop_reason, bound.stop_reason) == ("converged", "max_evaluations")
    assert np.array_equal(free.history.x, bound.history.x[: free.n_evaluations])


@pytest.mark.parametrize("n", [2, 5])
def test_a_function_that_is_infinite_on_most_of_the_box(n):
    def island(X):
        inside = np.abs(X - 0.7).max(axis=1) < 0.02 ** (1 / n) / 2
        return np.where(inside, ((X - 0.72) ** 2).sum(axis=1), np.inf)

    runs = [Optimizer([(0, 1)] * n, seed=s, max_evaluations=500, target=1e-8) for s in range(3)]
    assert [finish(opt, island).stop_reason for opt in runs] == ["target"] * 3


def test_a_cost_that_needs_no_solver_rules_out_dearer_points():
    table = {"minimize": "a + b", "constraints": ["v >= 1"]}
    rules = Objective(table, ["v"]).formulas(["a", "b"])
    opt = Optimizer({"a": (0, 1), "b": (0, 1)}, n_constraints=1, rules=rules)
    opt.add([[0.5, 0.5], [0.25, 0.25]], [1, 0.5], [[0], [1]])
    points, feasible, infeasible = np.array([[0.4, 0.5], [0.6, 0.5]]), [0, 0], [1, 1]
    assert too_dear(opt._designs, points, np.array(feasible)).tolist() == [False, True]
    assert not too_dear(opt._designs, points, np.array(infeasible)).any()

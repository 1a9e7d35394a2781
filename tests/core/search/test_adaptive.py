"""What AdaptiveDE achieves, in evaluations. Each claim is about the median of several seeds."""

import pickle

import numpy as np
import pytest
import threadpoolctl

from asktell_de import AdaptiveDE, Choice, Integer, Optimizer
from asktell_de._core.local import memory
from asktell_de._core.local.smoothing import Smoothing
from asktell_de._core.search.adaptive import with_settings
from tests.core.driving import at_least, bowl, finish, gets_below, step

# Ripples too fine to follow are as good as noise, and some tests add real noise.
pytestmark = pytest.mark.filterwarnings("ignore:the results seem to be noisy")

N = 4
BOX = [(-5, 5)] * N
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(N, N)))[0]


def ellipsoid(X):
    return ((X - 1) @ TURN) ** 2 @ np.logspace(0, 6, N)


def rosenbrock(X):
    return (100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (1 - X[:, :-1]) ** 2).sum(axis=1)


def rippled(X):
    """A bowl whose height is multiplied by ripples too fine to follow."""
    return ((X - 1) ** 2).sum(axis=1) * (1.5 + np.sin(1e9 * X @ TURN[0]) / 2)


def rugged(X):
    """The same with deeper ripples, which no descent gets through."""
    return ((X - 1) ** 2).sum(axis=1) * 3 ** np.sin(1e9 * X @ TURN[0])


def five_runs(budget, bounds=BOX, **arguments):
    return (Optimizer(bounds, seed=s, max_evaluations=budget, **arguments) for s in range(5))


def bests(function, budget, judge=None, **arguments):
    for opt in five_runs(budget, **arguments):
        yield (judge or function)(finish(opt, function).best.x[None]).item()


def median_best(function, budget, **arguments):
    return np.median(list(bests(function, budget, **arguments)))


def median_is_below(bound, function, budget, **arguments):
    """It is if three of the five are, so the rest need not be run."""
    return at_least(3, (gets_below(bound, opt, function) for opt in five_runs(budget, **arguments)))


@pytest.mark.parametrize("mode", ["modified", "original"])
@pytest.mark.parametrize(("function", "budget"), [(bowl, 200), (ellipsoid, 200), (rosenbrock, 600)])
def test_smooth_problems_are_solved_precisely(function, budget, mode):
    assert median_is_below(1e-8, function, budget, mode=mode)


def test_rough_ground_needs_smoothing():
    without = median_best(
        rugged, 400, algorithm=with_settings({"local.smoothing.scattered": np.inf})
    )
    assert median_is_below(min(1e-3, without / 10), rugged, 400)


def test_a_copy_made_while_smoothing_continues_bit_for_bit():
    opt, smoothing = Optimizer(BOX, seed=0, max_evaluations=300), 0
    while not opt.done:
        copy = pickle.loads(pickle.dumps(opt))
        assert np.array_equal(step(copy, rugged).history.x, step(opt, rugged).history.x)
        smoothing += bool(
            opt._search.round.local and isinstance(opt._search.round.local.method, Smoothing)
        )
    assert smoothing


@pytest.mark.parametrize("outstanding", [1, 8, 40])
def test_rough_ground_with_late_results(outstanding):
    def succeeds(seed):
        opt, rng = Optimizer(BOX, seed=seed), np.random.default_rng(seed)
        running = list(opt.ask(outstanding))
        for _ in range(600 + 20 * outstanding):
            x = running.pop(rng.integers(len(running)))
            opt.tell(x, rippled(x[None]))
            if opt.best.fitness < 1e-3:
                return True
            running += list(opt.ask(1))
        return False

    assert at_least(2, map(succeeds, range(3)))


def test_the_unit_of_the_fitness_does_not_change_a_stream():
    def run(unit):
        opt = Optimizer(BOX, seed=0)
        running = list(opt.ask(8))
        for _ in range(800):
            x = running.pop(0)
            opt.tell(x, unit * (rippled(x[None]) if np.abs(x - 1).max() > 0.01 else bowl(x - 0.7)))
            running += list(opt.ask(1))
        return opt.history.x

    assert np.array_equal(run(1), run(2.0**-40))  # a power of two leaves the rounding as it is


def test_a_noisy_objective_under_a_constraint():
    def design(X):
        return bowl(X) + 0.01 * np.sin(1e9 * X @ TURN[0]), 1 - X[:, :1]

    def errors(surrogate):
        arguments = {"algorithm": AdaptiveDE(surrogate=surrogate), "n_constraints": 1}
        return (best - bowl([1]) for best in bests(design, 300, judge=bowl, **arguments))

    bound = min(0.01, np.median(list(errors(False))))
    assert at_least(3, (0 <= error < bound for error in errors(True)))


DEFECTS = {
    "noise": lambda X, f: f + 0.01 * np.sin(1e9 * X @ TURN[0]),
    "steps": lambda X, f: np.floor(100 * f),
    "flat": lambda X, f: np.minimum(f, 10),
    "six digits": lambda X, f: np.array([float(f"{100 + value:.6g}") for value in f]),
    "failures": lambda X, f: np.where(np.sin(1e9 * X[:, 0]) > 0.8, np.nan, f),
    "penalty": lambda X, f: np.where(X.sum(axis=1) > 1.5, 1e30, f),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_the_model_does_no_harm(defect):
    def errors(surrogate):
        algorithm = AdaptiveDE(surrogate=surrogate)
        return bests(lambda X: DEFECTS[defect](X, bowl(X)), 250, judge=bowl, algorithm=algorithm)

    without = np.median(list(errors(False)))
    assert at_least(3, (error <= without for error in errors(True)))


def test_restarts_find_the_deepest_of_several_wells():
    wells = np.array([[-3, -3], [3, 3], [-3, 3], [3.5, -3.5]])

    def landscape(X):
        return (((X[:, None] - wells) ** 2).sum(axis=2) * [1, 1, 1, 4] + [1, 2, 3, 0]).min(axis=1)

    assert median_is_below(1e-8, landscape, 600, bounds=BOX[:2])


def test_integers_choices_and_a_constraint_together():
    def design(X):
        cost = (
            (X[:, 0] - 1) ** 2 + (X[:, 1] - 37) ** 2 / 100 + np.take([3, 0, 2], X[:, 2].astype(int))
        )
        return cost, (2 - X[:, :1])

    bounds = [(-5, 5), Integer(0, 100), Choice(["a", "b", "c"])]
    assert median_is_below(1 + 1e-3, design, 120, bounds=bounds, n_constraints=1)  # the least is 1


def test_a_warm_start_informs_the_first_model():
    earlier, opt = np.random.default_rng(0).uniform(-5, 5, (100, N)), Optimizer(BOX, seed=0)
    opt.add(earlier, ellipsoid(earlier))
    cold = step(Optimizer(BOX, seed=0), ellipsoid, 6)
    assert (
        step(opt, ellipsoid, 6).best.fitness < min(ellipsoid(earlier).min(), cold.best.fitness) / 10
    )


@pytest.mark.parametrize("fault", [np.linalg.LinAlgError, OverflowError, None])
def test_a_numerical_failure_of_the_model_does_not_end_the_run(monkeypatch, fault):
    class Broken(memory.LocalModel):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            if fault:
                raise fault
            self.cost.gradient[:] = np.nan

    monkeypatch.setattr(memory, "LocalModel", Broken)
    opt = finish(Optimizer(BOX, seed=0, max_evaluations=1500))
    assert opt.n_evaluations == 1500
    assert opt.best.fitness < 0.1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_extreme_values_raise_no_warning(size):
    assert median_best(lambda X: size * rippled(X), 200, judge=rippled) < 1e-2


def test_the_model_uses_one_thread_and_leaves_the_setting_as_it_was(monkeypatch):
    def threads():
        pools = threadpoolctl.threadpool_info()
        return [pool["num_threads"] for pool in pools if "numpy" in pool["filepath"]]

    if not threads():
        pytest.skip("this numpy does not bring its own BLAS")
    seen, fit = [], memory.ModelMemory.fit
    monkeypatch.setattr(memory.ModelMemory, "fit", lambda *a: (seen.extend(threads()), fit(*a))[1])
    with threadpoolctl.threadpool_limits(2):
        before = threads()
        step(Optimizer(BOX, seed=0), generations=3)
        assert threads() == before
    assert set(seen) == {1}


def test_a_descent_ends_at_the_last_digit_that_the_solver_prints():
    opt = Optimizer(BOX, seed=0)
    while not opt._search.round.first_id:
        step(opt, lambda X: np.round(bowl(X), 6))
    first_zero = np.flatnonzero(opt.history.fitness == 0)[0]
    assert opt.n_evaluations < first_zero + 30


def test_separable_rounds_solve_what_no_trend_leads_to():
    def shuffled(X):
        return (np.floor((X + 5) * 2) * 7 % 20).sum(axis=1)

    assert median_is_below(1, shuffled, 4000, target=0)  # its values are whole numbers


def test_hundreds_of_workers_still_follow_a_curved_valley():
    opt, rng = Optimizer(BOX[:3], seed=0, target=1e-3), np.random.default_rng(0)
    running = list(opt.ask(500))
    while not opt.done and opt.n_evaluations < 10_000:
        x = running.pop(rng.integers(len(running)))
        opt.tell(x, rosenbrock(x[None]))
        running += list(opt.ask(1))
    assert opt.stop_reason == "target"


def test_the_model_does_not_fall_back_on_an_ordinary_problem():
    opt = finish(Optimizer([(-3, 3)] * 4, seed=0, max_evaluations=600))
    assert opt._search.fallbacks == 0


@pytest.mark.parametrize("error", [np.linalg.LinAlgError, IndexError])
def test_only_a_numerical_breakdown_is_caught_and_it_is_counted(error, monkeypatch):
    def broken(*arguments):
        raise error

    monkeypatch.setattr(memory, "LocalModel", broken)
    opt = Optimizer([(-3, 3)] * 2, seed=0, max_evaluations=40)
    if error is IndexError:
        with pytest.raises(IndexError):
            finish(opt)
    else:
        assert finish(opt)._search.fallbacks > 0

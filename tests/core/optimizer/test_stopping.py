import numpy as np
import pytest

from asktell_de import AdaptiveDE, Choice, ClassicDE, Integer, Optimizer
from tests.core.driving import at_least, bowl, finish, gets_below

BOX = [(-3, 3)] * 2


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e6, 1), (0, 1e-9), (-5, 1e9), (0, 1e200)])
def test_convergence_ignores_offset_and_scale(algorithm, offset, scale):
    opt = finish(Optimizer(BOX, algorithm=algorithm(), seed=0), lambda X: offset + scale * bowl(X))
    assert opt.stop_reason == "converged"
    assert opt.best.x == pytest.approx(0.3, abs=1e-4)
    assert 60 < opt.n_evaluations < 2000


def test_a_variable_without_effect_does_not_prevent_convergence(algorithm):
    opt = finish(Optimizer(BOX, algorithm=algorithm(), seed=0), lambda X: bowl(X[:, :1]))
    assert opt.stop_reason == "converged"
    assert opt.best.fitness < 1e-9


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_a_plateau_stalls_only_after_long(algorithm, value):
    opt = finish(Optimizer(BOX, algorithm=algorithm(), seed=0), lambda X: np.full(len(X), value))
    assert opt.stop_reason == "stalled"
    assert opt.n_evaluations >= 1000


def test_a_hole_in_a_plateau_is_found(algorithm):
    def finds(seed):
        opt = Optimizer(BOX, algorithm=algorithm(), seed=seed)
        return gets_below(1e-6, opt, lambda X: np.minimum(((X - 1) ** 2).sum(axis=1), 0.2))

    assert at_least(3, map(finds, range(5)))


@pytest.mark.filterwarnings("ignore:the results seem to be noisy")
def test_a_noisy_run_ends_also_with_a_target_out_of_reach(algorithm):
    rng = np.random.default_rng(0)
    opt = Optimizer([(-3, 3)], algorithm=algorithm(population_size=120), seed=0)
    for target in None, -100:
        opt.target = target
        finish(opt, lambda X: rng.normal(size=len(X)))
        assert opt.stop_reason in ("stalled", "converged")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_target(algorithm, sign):
    opt = Optimizer(BOX, algorithm=algorithm(), seed=0, target=sign * 1e-3, maximize=sign < 0)
    finish(opt, lambda X: sign * bowl(X))
    assert opt.stop_reason == "target"
    assert 0 <= sign * opt.best.fitness <= 1e-3


def test_an_infeasible_point_does_not_meet_the_target():
    opt = Optimizer(BOX, seed=0, target=0, n_constraints=1)
    X = opt.ask()
    opt.tell(X[0], -1, [1])
    assert not opt.done
    opt.tell(X[1], -1, [0])
    assert opt.stop_reason == "target"
    opt.tell(X[2], -2, [0])  # results still on their way are welcome
    assert opt.best.fitness == -2


def test_classic_stops_when_collapsed_and_adaptive_uses_its_budget():
    def with_runs_to_spare(algorithm):
        enough = finish(Optimizer(BOX, algorithm=algorithm, seed=0)).n_evaluations
        return finish(Optimizer(BOX, algorithm=algorithm, seed=0, max_evaluations=2 * enough))

    classic, adaptive = map(with_runs_to_spare, (ClassicDE(), AdaptiveDE()))
    assert (classic.stop_reason, adaptive.stop_reason) == ("converged", "max_evaluations")


def test_a_converged_default_run_goes_on_with_a_budget():
    opt = finish(Optimizer(BOX, seed=0))
    opt.max_evaluations = opt.n_evaluations + 50
    assert finish(opt).n_evaluations == opt.max_evaluations


@pytest.mark.parametrize(
    ("bounds", "size"),
    [
        ([Integer(0, 9), Choice(["a", "b", "c"]), (2, 2)], 30),
        ([Choice([1, 2, 3]), Choice([True, False])], 6),
        ([Integer(-4, 4)] * 2, 81),
        ([(1, 1), (2, 2)], 1),
        ([(1, np.nextafter(1, 2))], 2),
    ],
)
def test_a_finite_space_is_exhausted_without_repeats(bounds, size):
    opt = Optimizer(bounds, algorithm=AdaptiveDE(), seed=0, max_evaluations=1000)
    while not opt.done:
        opt.tell(X := opt.ask(), bowl(X))
    assert (opt.stop_reason, opt.n_evaluations) == ("exhausted", size)
    assert len(np.unique(opt.history.x, axis=0)) == size

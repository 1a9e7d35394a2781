import pickle
import warnings

import numpy as np
import pytest

from asktell_de import Cases, Optimizer, minimize


def bowl(x):
    return 5 + (x[0] - 0.7) ** 2 + 2 * (x[1] + 1) ** 2


def warnings_of(function, bounds=((-3, 3), (-3, 3)), **arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = minimize(function, bounds, max_evaluations=90, seed=1, **arguments)
    return [str(each.message) for each in caught], result


@pytest.mark.parametrize("mode", [{}, {"batch": 6}, {"asynchronous": True}])
def test_noise_gets_one_warning_that_names_the_seed(mode):
    rng = np.random.default_rng(0)
    [warning], result = warnings_of(lambda x: bowl(x) + rng.normal(0, 0.2), **mode)
    assert "noisy" in warning
    assert "Seed()" in warning
    assert "declare a seed" in result.message
    assert result.nfev == 90


def test_noise_in_one_limit_and_one_case_is_found():
    rng = np.random.default_rng(0)

    def simulate(x):
        return x[0] + x[1], [1 / x[0] + 1 / x[1] - x[2] + rng.normal(0, 0.05) * (x[2] == 2)]

    [warning], _ = warnings_of(simulate, [(0.2, 3), (0.2, 3), Cases([2, 9])], n_constraints=1)
    assert "constraint 1" in warning


@pytest.mark.parametrize(
    "function",
    [
        lambda x: round(bowl(x), 1),
        lambda x: float(np.float32(bowl(x))),
        lambda x: bowl(x) + 0.1 * np.sin(3000 * x).sum(),
        lambda x: bowl(x) + 3 * (x[0] > 0.5),
        lambda x: bowl(x) + sum(0.5**k * np.cos(3**k * np.pi * x).sum() for k in range(20)),
    ],
    ids=["rounded", "single precision", "ripples", "a jump", "a fractal"],
)
def test_an_exact_function_gets_none(function):
    caught, result = warnings_of(function)
    assert caught == []
    assert "noisy" not in result.message


@pytest.mark.parametrize("seed", range(3))
def test_a_valley_with_a_level_floor_and_a_kink_gets_none(seed):
    weights = np.array([0, 1, 4.5, 9])

    def sobol(x):
        return np.prod((np.abs(4 * x - 2) + weights) / (1 + weights))

    assert "noisy" not in minimize(sobol, [(0, 1)] * 4, max_evaluations=160, seed=seed).message


@pytest.mark.parametrize("axis", range(2))
def test_a_limit_that_is_steep_only_at_its_edge_gets_none(axis):
    """Runs along the edge agree closely, and two a hair's breadth to each side of it do not."""
    along = np.linspace(0, 0.1, 40)
    X = np.column_stack([np.full(40, 0.5), along])
    X = np.vstack([X, [[0.5 + 1e-8, 0], [0.5 - 1e-8, 0]]])[:, :: 1 - 2 * axis]

    def results(X):
        return X[:, 1 - axis], np.tanh(1e4 * (X[:, [axis]] - 0.5))

    optimizer = Optimizer([(0, 1)] * 2, n_constraints=1, x0=X, seed=0, max_evaluations=50)
    with warnings.catch_warnings(action="error"):
        while not optimizer.done:
            asked = optimizer.ask()
            optimizer.tell(asked, *results(asked))
    assert optimizer.best.feasible


def test_a_resumed_run_asks_the_same_and_does_not_warn_again():
    rng, optimizer = np.random.default_rng(0), Optimizer([(-3, 3)] * 2, seed=1, max_evaluations=70)
    with pytest.warns(UserWarning, match="noisy") as caught:
        while not optimizer.done:
            copy, X = pickle.loads(pickle.dumps(optimizer)), optimizer.ask()
            with warnings.catch_warnings(action="ignore"):
                assert np.array_equal(copy.ask(), X)
            optimizer = copy
            optimizer.tell(X, [bowl(x) + rng.normal(0, 0.2) for x in X])
    assert len(caught) == 1

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from evaluators import InlineEvaluator, Outcome


def returning(value):
    return InlineEvaluator(lambda x: value)([[0]])[0]


@pytest.mark.parametrize(
    "value", [2, np.float32(2), np.array(2.0), np.array([2.0]), Decimal(2), Outcome(2)]
)
def test_any_kind_of_number_is_a_fitness(value):
    assert returning(value).fitness == 2


@pytest.mark.parametrize("constraints", [-1, [-1], np.array([-1.0]), (np.float32(-1),)])
def test_one_constraint_needs_no_list(constraints):
    assert returning((2, constraints)).constraints == (-1,)


@pytest.mark.parametrize(
    "value", [None, "2", {"f": 2}, 2j, np.complex128(2), (1, 2, 3), np.ones(2), (1, "a"), 10**400]
)
def test_nonsense_is_a_failure_that_shows_what_was_returned(value):
    assert f"returned {value!r:.50}" in str(returning(value).error)


def test_ctrl_c_in_the_function_is_not_a_failure():
    def interrupted(x):
        raise KeyboardInterrupt

    for vectorized in False, True:
        with pytest.raises(KeyboardInterrupt):
            InlineEvaluator(interrupted, vectorized=vectorized).submit([1])


def test_a_retry_gets_an_unspoilt_copy():
    seen = []

    def spoil(x):
        seen.append(x.tolist())
        x[:] = 0

    InlineEvaluator(spoil, retries=1)([[1, 2]])
    assert seen == [[1, 2], [1, 2]]


def test_a_vectorized_function_is_called_once_for_a_batch():
    shapes = []

    def func(X):
        shapes.append(X.shape)
        return X.sum(axis=1), X - 1

    evaluate = InlineEvaluator(func, vectorized=True)
    outcomes = evaluate([[1, 2], [3, 4]])
    assert outcomes.fitness.tolist() == [3, 7]
    assert outcomes.constraints.tolist() == [[0, 1], [2, 3]]
    assert evaluate.submit([5, 6]).result().fitness == 11
    assert shapes == [(2, 2), (1, 2)]


def test_a_vectorized_function_gets_dicts_as_columns():
    evaluate = InlineEvaluator(lambda p: p["a"] * p["b"], vectorized=True)
    assert evaluate([{"a": 2, "b": 3}, {"a": 4, "b": 5}]).fitness.tolist() == [6, 20]


def test_an_exception_in_a_vectorized_batch_costs_only_its_candidate():
    evaluate = InlineEvaluator(lambda X: [1 / int(x[0]) for x in X], vectorized=True)
    np.testing.assert_array_equal(evaluate([[1], [0], [2]]), [1, np.nan, 0.5])


def test_a_vectorized_function_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"shape \(\) for 2 candidates"):
        InlineEvaluator(np.sum, vectorized=True)([[1], [2]])


def test_the_package_is_silent_and_imports_no_optimizer_or_pool():
    code = """
import sys, evaluators
assert evaluators.InlineEvaluator(lambda x: 1 / 0)([[0]])[0].failed
assert not {"asktell_de", "joblib", "distributed"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_verdict_is_not_taken_for_a_constraints_value():
    [outcome] = InlineEvaluator(lambda x: (1.0, [x[0] <= 250]))([[3.0]])
    assert "not True or False" in str(outcome.error)

import math
import pickle
import threading
import traceback
from concurrent.futures import Future

import numpy as np
import pytest

from evaluators import Evaluator, Outcome, Outcomes


@pytest.mark.parametrize(
    ("fitness", "constraints"), [(math.nan, ()), (-math.inf, ()), (None, ()), (1, [0, math.inf])]
)
def test_what_is_not_finite_is_a_failure_with_a_cause(fitness, constraints):
    outcome = Outcome(fitness, constraints)
    assert outcome.failed and math.isnan(outcome.fitness)
    assert "finite" in str(outcome.error)


def test_a_batch_is_a_sequence_and_an_array():
    outcomes = Outcomes([Outcome(1, [-1, 2]), Outcome(error="no"), Outcome(3, [0, 0])])
    np.testing.assert_array_equal(np.asarray(outcomes), [1, np.nan, 3])
    assert np.array(outcomes, dtype=np.float32).dtype == np.float32
    np.testing.assert_array_equal(outcomes.constraints, [[-1, 2], [np.nan] * 2, [0, 0]])
    assert float(outcomes[-1]) == 3
    assert outcomes[1:2].constraints.shape == (1, 2)
    assert Outcomes([Outcome(1)]).constraints.shape == (1, 0)


def test_a_changing_number_of_constraints_is_refused():
    with pytest.raises(ValueError, match="candidate 1 came back with 1 constraints"):
        _ = Outcomes([Outcome(1, [1, 2]), Outcome(1, [1])]).constraints


class TwoArguments(Exception):
    def __init__(self, step, reason):
        super().__init__(f"{reason} at step {step}")


class HoldsALock(Exception):
    def __init__(self, step, reason):
        super().__init__(f"{reason} at step {step}")
        self.lock = threading.Lock()


@pytest.mark.parametrize("kind", [TwoArguments, HoldsALock])
def test_an_error_that_cannot_be_pickled_keeps_its_name_message_and_traceback(kind):
    try:
        raise kind(3, "diverged")
    except kind as raised:
        error = pickle.loads(pickle.dumps(Outcome(error=raised))).error
    assert f"{kind.__name__}: diverged at step 3" in f"{type(error).__name__}: {error}"
    assert 'raise kind(3, "diverged")' in "".join(traceback.format_exception(error))


def test_an_evaluator_of_ones_own_needs_only_submit():
    class Summing(Evaluator):
        def submit(self, candidate):
            future = Future()
            future.set_result(Outcome(sum(candidate)))
            return future

    with Summing() as evaluate:
        assert evaluate([[1, 2], [3, 4]]).fitness.tolist() == [3, 7]

"""The noisy study runs as its header says, and is judged by queueing theory."""

import pytest


def test_queue_holds_its_limit_on_average_at_nearly_the_least_cost(examples):
    result = examples.study("queue/queue.toml")
    packing, checking = result["params"].values()
    excess = 1 / (packing - 1) + 1 / (checking - 1) - 2  # two M/M/1 queues, by Burke's theorem
    assert (result["feasible"], result["failed"], result["error"]) == (True, 0, 0)
    assert excess <= 0
    [error] = result["constraint_errors"]
    assert 0 < error < 0.03
    assert result["constraints"] == pytest.approx([excess], abs=3 * error)
    assert 9.5 < result["fitness"] < 9.5 * 1.025

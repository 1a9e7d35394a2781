"""`minimize` with cases: its result, its workers, broken cases, and warm starts."""

import math
import pickle

import pytest

from asktell_de import Cases, CheckpointError, ClassicDE, RunError, minimize
from evaluators import JoblibEvaluator

from .harness import Counted, Threads, assert_same_history, summary, table

LOADS = [100, 300, 200]
BOUNDS = {"w": (1, 5), "h": (1, 2), "load": Cases(LOADS)}


def beam(p):
    return p["w"] * p["h"] + p["load"] / 1000, [p["load"] / (p["w"] * p["h"] ** 2) - 50]


def run(func=beam, bounds=BOUNDS, **arguments):
    return minimize(
        func, bounds, **{"n_constraints": 1, "max_evaluations": 45, "seed": 1, **arguments}
    )


def test_the_result_is_a_design():
    result = run(x0={"w": 5, "h": 2}, over_cases="mean", max_evaluations=90)
    assert result.params == pytest.approx({"w": 1.5, "h": 2}, rel=0.02)
    assert result.success and result.feasible
    each = [beam({**result.params, "load": load}) for load in LOADS]
    assert [(case["fitness"], list(case["constraints"])) for case in result.cases] == each
    assert result.fitness == result.fun == pytest.approx(each[2][0])
    assert (result.x[2], list(result.constraints)) == (300, each[1][1])
    assert result.id == result.cases[1]["id"]
    assert (result.error, list(result.constraint_errors), result.reliability) == (0, [0], None)

    copy = pickle.loads(pickle.dumps(result))
    assert [case["fitness"] for case in copy.cases] == [fitness for fitness, _ in each]
    for start in result.start, pickle.loads(pickle.dumps(copy.start)):
        assert (start.params, start.fitness) == ({"w": 5, "h": 2}, pytest.approx(10.2))
        assert start.feasible and start.constraints == (-35,)


def test_a_start_that_fails_in_one_case_has_failed():
    def fragile(p):
        return (math.nan, [0]) if p["w"] == 5 and p["load"] == 200 else beam(p)

    result = run(fragile, x0={"w": 5, "h": 2})
    assert result.start.failed and not result.start.feasible
    assert "load = 200" in result.start.error
    assert result.failed == sum(record.failed for record in result.records) >= 1


def test_a_callback_that_stops_early_gets_no_claim_of_feasibility():
    result = run(x0={"w": 5, "h": 2}, callback=lambda optimizer: True)
    assert not (result.feasible or result.success or result.start.feasible)
    assert "has not been run in 2 of 3 cases" in result.message


@pytest.fixture(scope="module")
def two_workers():
    with JoblibEvaluator(beam, n_jobs=2) as evaluator:
        yield evaluator


@pytest.mark.parametrize(
    "settings", [{}, {"batch": 4}, {"algorithm": ClassicDE(population_size=6)}]
)
def test_workers_share_the_cases_and_do_not_change_the_result(two_workers, settings):
    assert_same_history(run(two_workers, **settings), run(**settings))


def test_no_run_is_repeated_in_a_stream_or_after_a_resume(tmp_path):
    objective = Counted(lambda p: beam(p)[0])
    for budget in (20, 41, 60):
        arguments = {"n_constraints": 0, "max_evaluations": budget, "asynchronous": True}
        result = run(Threads(objective, 4), checkpoint=tmp_path, **arguments)
        assert result.feasible
    assert len(objective.calls) == len(set(objective.calls)) == len(table(tmp_path)) == 60


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("from_call", [0, 40])
def test_a_case_that_keeps_failing_stops_the_run_and_costs_nothing(
    tmp_path, asynchronous, from_call
):
    def patchy(p):
        if p["load"] == 300 and len(broken.calls) > from_call:
            raise FileNotFoundError("no such model")
        return beam(p)

    broken, mended = Counted(patchy), Counted(beam)
    budget = 130 if from_call else 60
    arguments = {"checkpoint": tmp_path, "asynchronous": asynchronous, "max_evaluations": budget}
    with pytest.raises(RunError, match=r"(?s)load = 300 failed.*no such model") as stop:
        run(broken, **arguments)
    assert stop.value.result.stop_reason == summary(tmp_path)["stop_reason"] == "failures"
    assert len(broken.calls) < budget

    result = run(mended, **arguments)
    assert (result.feasible, result.failed, result.nfev) == (True, 0, budget)
    successes = {record.x for record in stop.value.result.records if not record.failed}
    assert successes.isdisjoint(mended.calls)
    assert len(mended.calls) == budget - len(successes)


def test_a_design_that_fails_in_many_cases_is_no_outage():
    def buckles(p):
        return math.nan if p["w"] == 1 else p["w"] + p["load"]

    bounds = {"w": (1, 5), "load": Cases(range(40))}
    result = run(buckles, bounds, n_constraints=0, x0={"w": 1}, max_evaluations=160)
    assert result.feasible and result.failed


def test_other_cases_keep_the_runs_and_another_value_is_refused(tmp_path):
    def fragile(p):
        return (math.nan, [0]) if (p["w"], p["h"]) == (5, 1) else beam(p)

    objective = Counted(fragile)
    first = run(objective, checkpoint=tmp_path, max_evaluations=30, x0={"w": 5, "h": 1})
    result = run(
        objective, BOUNDS | {"load": Cases([400, *LOADS])}, checkpoint=tmp_path, x0={"w": 5, "h": 1}
    )
    assert first.failed and {r.x for r in first.records} < {r.x for r in result.records}
    assert len(objective.calls) == len(set(objective.calls)) == 45
    with pytest.raises(CheckpointError, match=r"cases\.400: removed"):
        run(
            objective,
            BOUNDS | {"load": Cases([500, *LOADS])},
            checkpoint=tmp_path,
            x0={"w": 5, "h": 1},
        )


@pytest.mark.parametrize("error", [0, 30])
def test_a_warm_start_is_checked_in_every_case_of_its_best_design(error, caplog):
    points = [{"w": w, "h": 2, "load": load} for w in (1, 2, 3) for load in LOADS]
    fitness, limits = zip(*map(beam, points), strict=True)
    limits = [
        [limit - error * (p["load"] == 200)] for [limit], p in zip(limits, points, strict=True)
    ]
    objective = Counted(beam)
    warm_start = points, fitness, limits
    result = run(objective, warm_start=warm_start, check_warm_start=True, max_evaluations=12)
    assert objective.calls[:3] == [(2, 2, load) for load in LOADS]
    assert sum(record.added for record in result.records) == (0 if error else 6)
    assert ("is left out" in caplog.text) == bool(error)


def test_a_list_of_bounds_warns_that_a_row_has_no_further_values():
    with pytest.warns(UserWarning, match="not its temp"):
        minimize(sum, [(0, 1), Cases({"a": {"temp": 1}, "b": {"temp": 2}})], max_evaluations=2)

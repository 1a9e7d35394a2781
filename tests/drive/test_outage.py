import math

import attrs
import numpy as np
import pytest

from asktell_de import AdaptiveDE, ClassicDE, Optimizer, RunError, Seed, minimize
from asktell_de._drive.outage import LONG_INFINITY, LONG_STREAK, Outage
from asktell_de._store import Run, read_run
from tests.drive.harness import (
    BOX,
    SMALL,
    Counted,
    Scripted,
    Threads,
    assert_same_history,
    patchy,
    plain_loop,
    sphere,
    summary,
    table,
)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_failed_first_population_raises_with_the_first_error(asynchronous):
    objective = Counted(broken=lambda call: True)
    with pytest.raises(
        RunError, match=r"(?s)first 8 .*ConnectionError: no licence at call 1\n"
    ) as e:
        minimize(objective, BOX, max_evaluations=500, asynchronous=asynchronous, **SMALL)
    assert str(e.value.__cause__) == "no licence at call 1"
    assert len(objective.calls) == 8


def test_one_success_in_a_large_first_population_is_enough():
    objective = Counted(broken=lambda call: call < 50)
    arguments = {"algorithm": ClassicDE(population_size=50), "max_evaluations": 60}
    assert minimize(objective, BOX, **arguments).failed == 49


@pytest.mark.parametrize("algorithm", [ClassicDE(population_size=8), AdaptiveDE()])
@pytest.mark.parametrize(
    ("good", "budget"),
    [(0, 100), (0, 3), (41, 200), (60, 75)],
    ids=["at the start", "budget below the population", "across generations", "to the end"],
)
def test_after_the_repair_the_run_ends_as_if_undisturbed(folder, algorithm, good, budget):
    arguments = {"algorithm": algorithm, "seed": 1, "max_evaluations": budget}
    outage = Counted(broken=lambda call: call > good)
    with pytest.raises(RunError, match=f"no licence at call {good + 1}\n") as caught:
        minimize(outage, BOX, checkpoint=folder, **arguments)
    assert len(outage.calls) <= good + LONG_STREAK
    assert (
        caught.value.result.nfev == Optimizer.load(folder / "checkpoint.pkl").n_evaluations == good
    )
    assert (len(table(folder)), summary(folder)["stop_reason"]) == (good, "failures")

    repaired = Counted()
    result = minimize(repaired, BOX, checkpoint=folder, **arguments)
    assert repaired.calls[0] == outage.calls[good] and len(repaired.calls) == budget - good
    assert_same_history(result, plain_loop(sphere, **arguments))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_outage_among_workers_uses_no_budget(folder, asynchronous):
    def script(evaluator, number):
        if number >= 44:
            evaluator.finish(number, ConnectionError("down"))
        elif number % 4 == 3:
            for n in range(number, number - 4, -1):
                evaluator.finish(n, ConnectionError(f"down {n}") if n >= 42 else None)

    arguments = {
        "checkpoint": folder,
        "asynchronous": asynchronous,
        "max_evaluations": 200,
        **SMALL,
    }
    with pytest.raises(RunError) as caught:
        minimize(Scripted(script, 4), BOX, **arguments)
    assert str(caught.value.__cause__) == "down 42"  # the first asked, not the first to arrive
    objective = Counted()
    result = minimize(objective, BOX, **arguments)
    assert (result.failed, result.nfev, len(objective.calls)) == (0, 200, 158)


def test_a_success_that_the_rollback_strands_is_kept(folder):
    def script(evaluator, number):
        if number == 21:  # the last of the streak fails once the next has succeeded
            evaluator.func = lambda x: -1.0
            evaluator.finish(21)
            evaluator.finish(20, "down")
            evaluator.script = lambda e, n: e.finish(n, "down")
        elif number != 20:
            evaluator.finish(number, "down" if number >= 9 else None)

    arguments = {"checkpoint": folder, "max_evaluations": 40, "max_failures": 12, **SMALL}
    with pytest.raises(RunError):
        minimize(Scripted(script, 2), BOX, **arguments)
    result = minimize(sphere, BOX, **arguments)
    assert (result.fun, result.nfev, result.failed) == (-1, 40, 0)


def test_a_run_that_was_stopped_in_an_outage_tries_those_points_again(folder):
    def objective(x):
        if len(counted.calls) > 60:
            raise KeyboardInterrupt
        return sphere(x) if len(counted.calls) <= 40 else math.nan

    counted = Counted(objective)
    with pytest.raises(KeyboardInterrupt):
        minimize(counted, BOX, checkpoint=folder, max_evaluations=90, **SMALL)
    result = minimize(sphere, BOX, checkpoint=folder, max_evaluations=90, **SMALL)
    assert_same_history(result, plain_loop(sphere, max_evaluations=90, **SMALL))


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("share", [0.5, 0.8, 0.9])
def test_an_objective_that_mostly_fails_is_no_outage(share, asynchronous):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        objective = Counted(broken=lambda call, rng=rng: call > 1 and rng.random() < share)
        arguments = {**SMALL, "seed": seed, "max_evaluations": 400, "asynchronous": asynchronous}
        assert minimize(objective, BOX, **arguments).failed > 0.8 * share * 200


def test_quick_failures_beside_slow_successes_are_no_streak():
    def script(evaluator, number):
        if number % 3:
            evaluator.finish(number, "bad mesh")
        if number == 59:
            for slow in range(0, 60, 3):
                evaluator.finish(slow)

    result = minimize(Scripted(script, 21), BOX, asynchronous=True, max_evaluations=60, **SMALL)
    assert (result.nfev, result.failed) == (60, 40)


def test_a_few_failures_at_the_end_are_only_failures(folder):
    objective = Counted(broken=lambda call: call > 36)
    result = minimize(objective, BOX, checkpoint=folder, max_evaluations=40, **SMALL)
    assert result.failed == summary(folder)["failed"] == 4
    assert Optimizer.load(folder / "checkpoint.pkl").done


def test_max_failures_moves_the_limit_both_ways():
    objective = Counted(broken=lambda call: call <= 70)
    assert minimize(objective, BOX, max_failures=71, max_evaluations=90, **SMALL).failed == 70
    with pytest.raises(RunError, match="2 evaluations in a row"):
        minimize(Counted(broken=lambda call: call in (5, 6)), BOX, max_failures=2, **SMALL)


def test_nan_without_an_exception_is_named():
    with pytest.raises(RunError, match="the fitness is nan"):
        minimize(Threads(lambda x: math.nan, 2), BOX, **SMALL)


def test_a_warm_start_does_not_hide_a_broken_solver():
    objective = Counted(broken=lambda call: True)
    with pytest.raises(RunError):
        minimize(objective, BOX, warm_start=([[1, 1]], [2]), max_evaluations=20, **SMALL)


def test_the_folder_remembers_the_error_that_stopped_the_run(tmp_path):
    def unlicensed(x):
        raise ConnectionError("no licence")

    with pytest.raises(RunError):
        minimize(unlicensed, [(0, 1)], checkpoint=tmp_path, max_evaluations=20)
    snapshot = read_run(tmp_path)
    assert snapshot.result.stop_reason == "failures"
    assert snapshot.outage == "ConnectionError: no licence"
    minimize(sum, [(0, 1)], checkpoint=tmp_path, max_evaluations=20)
    assert read_run(tmp_path).outage is None


def island(x):
    """Finite on 2% of the box."""
    return sphere(x - 2) if abs(x - 2.1).max() < 0.42 else math.inf


@pytest.mark.parametrize("asynchronous", [False, True])
def test_infinity_on_most_of_the_box_is_no_outage(folder, asynchronous):
    problem = {"seed": 2, "asynchronous": asynchronous, "max_evaluations": 600, "target": 1e-6}
    assert minimize(island, BOX, **problem).success
    objective = Counted(island, broken=lambda call: call == 12, error=KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        minimize(objective, BOX, checkpoint=folder, **problem)
    result = minimize(objective, BOX, checkpoint=folder, **problem)
    assert result.success and len(objective.calls) == result.nfev + 1


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize(("budget", "calls"), [(50, 50), (None, LONG_INFINITY)])
def test_nothing_but_infinity_ends_with_advice(budget, calls, asynchronous):
    objective = Counted(lambda x: math.inf)
    with pytest.raises(RunError, match="give an x0 with a finite value"):
        minimize(objective, BOX, max_evaluations=budget, asynchronous=asynchronous, **SMALL)
    assert len(objective.calls) == calls


def test_a_function_that_gave_only_infinity_can_be_repaired(folder):
    with pytest.raises(RunError):
        minimize(lambda x: math.inf, BOX, checkpoint=folder, max_evaluations=20, **SMALL)
    assert minimize(sphere, BOX, checkpoint=folder, max_evaluations=20, **SMALL).failed == 0


@pytest.mark.parametrize("asynchronous", [False, True])
def test_infinities_do_not_hide_an_outage_and_are_not_paid_for_twice(folder, asynchronous):
    def fenced(x):
        return math.inf if math.isnan(patchy(x)) else solver(x)

    solver, objective = Counted(broken=lambda call: call > 10), Counted(fenced)
    problem = {"checkpoint": folder, "asynchronous": asynchronous, "max_evaluations": 90, **SMALL}
    with pytest.raises(RunError, match="no licence at call 11") as caught:
        minimize(objective, BOX, **problem)
    assert len(solver.calls) == 10 + LONG_STREAK
    assert caught.value.result.nfev == len(objective.calls) - LONG_STREAK


@pytest.mark.parametrize("arguments", [{}, {"batch": 8}, {"asynchronous": True}])
def test_a_start_in_a_region_that_fails_is_no_outage(arguments):
    def fails_in_a_corner(x):
        if x.min() > 0.7:
            raise RuntimeError("the mesh is tangled")
        return x @ x

    arguments = {"x0": [0.9] * 3, "seed": 0, "max_evaluations": 60, **arguments}
    assert minimize(fails_in_a_corner, [(-1, 1)] * 3, **arguments).fun < 1e-3


def test_a_broken_solver_is_noticed_soon_from_a_start_too():
    calls = []

    def broken(x):
        calls.append(x)
        raise RuntimeError("no licence")

    with pytest.raises(RunError, match="no licence"):
        minimize(broken, [(-1, 1)] * 3, x0=[0.9] * 3, seed=0, max_evaluations=60)
    assert len(calls) <= 10


@pytest.mark.parametrize("has_worked", [False, True])
def test_failures_on_many_seeds_are_an_outage_only_for_a_design_that_has_worked(has_worked):
    result = minimize(
        lambda p: p["x"] ** 2, {"x": (-1, 1), "seed": Seed()}, max_evaluations=30, seed=0
    )
    run = Run(result.optimizer)
    run.records = list(result.records)
    model = result.records[0]
    x = model.params["x"] if has_worked else 0.123
    failures = [
        attrs.evolve(model, id=100 + i, params={"x": x, "seed": i}, fitness=math.nan, error="bad")
        for i in range(20)
    ]
    assert len(Outage(run, None).left_behind(failures)) == (20 if has_worked else 0)

"""`verify` in Python, on designs whose true means and reliabilities are known."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

from asktell_de import Cases, Optimizer, Real, RunError, Seed, minimize, verify
from asktell_de._drive.trial_counts import of_reliability
from evaluators import Solver, SubprocessEvaluator
from tests.drive.harness import BOX, Counted, sphere, table

NOISY = {"x": (0, 1), "seed": Seed()}


def deviate(params):
    return np.random.default_rng(params["seed"]).standard_normal()


def with_answer(bounds, runs, func, **arguments):
    optimizer = Optimizer(bounds, **arguments)
    results = [func(run) for run in runs]
    optimizer.add(runs, *(zip(*results, strict=True) if optimizer.n_constraints else [results]))
    return optimizer


def noisy_answer(margin, **arguments):
    """The mean fitness is 5, and the limit's is -margin. Both have a deviation of 1."""

    def func(params):
        return 5 + deviate(params), [deviate(params) - margin]

    runs = [{"x": 0.5, "seed": seed} for seed in (1, 2, 3)]
    return func, with_answer(NOISY, runs, func, n_constraints=1, **arguments)


def test_an_exact_answer_is_run_once_and_the_result_is_not_changed():
    result = minimize(sphere, BOX, seed=1, max_evaluations=10)
    before, func = pickle.dumps(result), Counted()
    found = verify(func, result, count=99)
    assert func.calls == [tuple(result.x)] and pickle.dumps(result) == before
    assert (found.fitness, found.error, found.same, found.holds) == (result.fun, 0, True, True)
    assert pickle.loads(pickle.dumps(found)).records == found.records


def test_workers_terms_and_fronts_are_as_in_minimize():
    for arguments, workers in ({"combine": "sum_squares"}, 1), ({"n_objectives": 2}, 2):
        result = minimize(np.exp, BOX, seed=1, max_evaluations=5, **arguments)
        found = verify(np.exp, result, workers=workers)
        assert found.same and np.array_equal(found.fitness, result.fun)


def test_means_and_their_errors_are_those_of_fresh_seeds():
    func, optimizer = noisy_answer(1)
    found, again = (verify(func, optimizer, count=40) for _ in range(2))
    seeds = [record.params["seed"] for record in (*found.records, *again.records)]
    assert len({*seeds, 1, 2, 3}) == 83 and len(optimizer.history) == 3

    values = [record.fitness for record in found.records]
    assert (found.fitness, found.error) == pytest.approx((np.mean(values), stats.sem(values)))
    interval = stats.t.interval(0.95, 39, found.fitness, found.error)
    assert found.fitness_interval == pytest.approx(interval)
    assert found.constraints == pytest.approx([found.fitness - 6])
    assert found.constraint_errors == pytest.approx([found.error])
    assert found.reliability is found.interval is found.same is None


@pytest.mark.parametrize(
    ("margin", "reliability", "count", "holds", "words"),
    [
        (1, None, 50, True, "the mean of every limit is met"),
        (-1, None, 50, False, "does not hold: the mean of constraint 1 is above"),
        (0, None, 50, None, "within chance of its limit"),
        (1, None, 1, None, "one run says nothing"),
        (9, 0.99, 299, True, "299 of 299 seeds met every limit, and 99% must"),
        (9, 0.99, 298, None, "a count of at least 299"),
        (1, 0.99, 100, False, "does not hold"),
    ],
)
def test_the_verdict(margin, reliability, count, holds, words):
    func, optimizer = noisy_answer(margin, reliability=reliability)
    found = verify(func, optimizer, count=count, seed=1)
    assert found.holds is holds and words in found.message


def test_failures_count_against_the_reliability_and_apart():
    func, optimizer = noisy_answer(1, reliability=0.5)
    found = verify(lambda p: func(p) if p["seed"] % 10 else 1 / 0, optimizer, count=200, seed=1)
    runs = [record.params for record in found.records]
    failed = sum(run["seed"] % 10 == 0 for run in runs)
    passed = sum(run["seed"] % 10 > 0 and deviate(run) <= 1 for run in runs)
    assert (found.failed, found.passed, found.violations) == (failed, passed, [found.violated])
    assert failed and found.reliability == passed / 200 and math.isfinite(found.fitness)
    assert found.interval == pytest.approx(stats.binomtest(passed, 200).proportion_ci())


@pytest.mark.parametrize(("over_cases", "factor"), [("worst", 3), ("mean", 2), ("sum", 4)])
def test_the_cases_of_a_trial_share_their_seed(over_cases, factor):
    def func(params):
        return params["load"] * (5 + deviate(params))

    runs = [{"x": 0.5, "seed": 1, "load": load} for load in (1, 3)]
    optimizer = with_answer(NOISY | {"load": Cases([1, 3])}, runs, func, over_cases=over_cases)
    found = verify(func, optimizer, count=20, seed=1)
    light, heavy = found.cases
    assert heavy["fitness"] == pytest.approx(3 * light["fitness"])
    assert found.fitness == pytest.approx(factor * light["fitness"])
    assert found.error == pytest.approx(factor * light["error"])


def test_it_says_when_the_fitness_was_flattered():
    func, optimizer = noisy_answer(9)
    found = verify(lambda params: (func(params)[0] + 20, [-1]), optimizer, count=30, seed=1)
    assert "that was reported" in found.message
    assert "that was reported" not in verify(func, optimizer, count=30, seed=1).message


def test_with_a_run_folder_the_runs_are_kept_and_the_same_call_resumes(folder):
    def model(params):
        return params["x"] + deviate(params)

    arguments = {"checkpoint": folder, "seed": 1, "max_evaluations": 8, "rules": lambda p: -1}
    result = minimize(model, NOISY, **arguments)
    func = Counted(model, broken=lambda call: call == 8, error=KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        verify(func, result, count=10, seed=1)
    assert verify(func, result, count=10, seed=1).params == result.params
    assert (len(func.calls), len(set(func.calls))) == (11, 10)

    verify(func, result, count=10, seed=1)
    verify(model, result, count=10, store=False)
    assert len(set(func.calls)) == 20
    assert [row["purpose"] for row in table(folder)] == [""] * 8 + ["verify"] * 20
    assert minimize(model, NOISY, **arguments).nfev == 8


def test_only_the_searchs_own_solver_may_store_its_runs(folder):
    def solver(text):
        return Solver(["echo", text], outputs={"mass": {}}, objective={"maximize": "mass"})

    result = minimize(solver("mass = @x@"), {"x": (0, 1)}, max_evaluations=3, checkpoint=folder)
    with SubprocessEvaluator(solver("mass = @x@")) as evaluator:
        assert verify(evaluator, result).same
    with pytest.raises(ValueError, match=r"another problem or solver .* pass store=False"):
        verify(solver("mass = 7"), result)
    assert verify(solver("mass = 7"), result, store=False).fitness == 7


def test_mistakes_are_named():
    func, optimizer = noisy_answer(1)
    with pytest.raises(TypeError, match="the function and then minimize's result"):
        verify(optimizer, func)
    with pytest.raises(ValueError, match="no answer to verify"):
        verify(func, Optimizer(NOISY))
    with pytest.raises(ValueError, match="at most 100,000"):
        verify(func, optimizer, count=10**9)
    with pytest.raises(RunError, match=r"20 runs failed.*\n.*KeyError"):
        verify(lambda params: params["y"], optimizer, count=1000)


def built_answer(rules=None):
    """A shaft of 10 +- 0.1 that must stay under 10.1, which Φ(1) of the builds do."""

    def func(params):
        return params["shaft"] ** 2, [params["shaft"] - 10.1]

    bounds = {"shaft": Real(9, 10, sigma=0.1)}
    return Counted(func), with_answer(bounds, [{"shaft": 10}], func, n_constraints=1, rules=rules)


def test_builds_scatter_around_the_design_even_past_its_bound():
    func, optimizer = built_answer()
    found = verify(func, optimizer, count=1000, seed=1)
    assert found.params == {"shaft": 10} and len(set(func.calls)) == 1000
    assert found.interval[0] < stats.norm.cdf(1) < found.interval[1] and found.holds is False
    assert abs(found.fitness - 100.01) < 3 * found.error == pytest.approx(0.19, abs=0.02)


def test_a_build_that_breaks_a_rule_is_not_run_and_counts_as_failed():
    func, optimizer = built_answer(rules=lambda params: 9.9 - params["shaft"])
    found = verify(func, optimizer, count=1000, seed=1)
    assert min(func.calls) >= (9.9,) and found.against_rules == 1000 - len(func.calls)
    assert found.interval[0] < 2 * stats.norm.cdf(1) - 1 < found.interval[1]


def test_no_build_need_keep_the_rules():
    func, optimizer = built_answer(rules=lambda params: abs(params["shaft"] - 10) - 1e-9)
    found = verify(func, optimizer, count=5, seed=1)
    assert (found.reliability, found.against_rules, found.holds, func.calls) == (0, 5, False, [])


@pytest.mark.filterwarnings("ignore:a reliability of 0.9999")
@pytest.mark.parametrize(
    ("reliability", "given", "count", "warning"),
    [
        (None, None, 100, ""),
        (0.9, None, 100, ""),
        (0.99, None, 299, ""),
        (0.9999, None, 100, "99.99% takes at least 29,956"),
        (0.99, 5, 5, "99% takes at least 299"),
        (None, 1, 1, "one run says nothing"),
    ],
)
def test_the_count_can_show_that_it_holds_or_a_warning_comes_first(
    caplog, reliability, given, count, warning
):
    func, optimizer = noisy_answer(9, reliability=reliability)
    said = []
    found = verify(lambda p: said.append(caplog.text) or func(p), optimizer, count=given, seed=1)
    assert (found.count, found.holds) == (count, None if warning else True)
    assert warning in said[0] and bool(said[0]) == bool(warning)


@pytest.mark.parametrize(
    ("passed", "count", "reported", "words"),
    [
        (299, 300, 0.9907, "agrees with the 99.07% that the answer reports; a proof by counting"),
        (299, 300, 0.9907, "about 120,000 builds, or a design with more margin"),
        (296, 300, 0.9999, "is less than the 99.99% that the answer reports"),
        (299, 300, 0.9, "is more than the 90% that the answer reports"),
        (296, 300, None, "99% must; a proof by counting takes a design with more margin"),
        (100, 100, 1.0, "agrees with the 100% that the answer reports; no proof is possible"),
    ],
)
def test_a_count_that_cannot_tell_is_set_beside_the_answers_figure(passed, count, reported, words):
    holds, reason = of_reliability(passed, count, 0.99, reported, "builds")
    assert holds is None and words in reason


@pytest.mark.parametrize("true", [0.991, 0.995])
def test_the_count_that_is_advised_gives_the_proof_more_often_than_not(true):
    reason = of_reliability(298, 300, 0.99, true, "builds").reason
    count = int(reason.split("about ")[1].split()[0].replace(",", ""))
    assert of_reliability(int(stats.binom.ppf(0.3, count, true)), count, 0.99, true, "").holds

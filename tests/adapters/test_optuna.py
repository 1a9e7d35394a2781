"""The sampler, driven by Optuna itself."""

import copy
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

optuna = pytest.importorskip("optuna")

from optuna.distributions import (  # noqa: E402
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.testing import pytest_samplers as kit  # noqa: E402

from asktell_de.adapters._optuna_search import ROW  # noqa: E402
from asktell_de.adapters.optuna import Sampler  # noqa: E402

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error")


class TestOptunasOwnKit(
    kit.BasicSamplerTestCase, kit.RelativeSamplerTestCase, kit.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: Sampler(seed=1)


def bowl(trial):
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x - 1) ** 2 + 3 * (y + 2) ** 2 + 0.5 * (x - 1) * (y + 2)


def study_of(objective, n_trials, sampler=None, catch=(), **arguments):
    study = optuna.create_study(sampler=sampler or Sampler(seed=1), **arguments)
    study.optimize(objective, n_trials=n_trials, catch=catch)
    return study


def params_of(study):
    return [trial.params for trial in study.trials]


def all_differ(study):
    return len({tuple(sorted(params.items())) for params in params_of(study)}) == len(study.trials)


def test_every_kind_of_parameter_is_optimized():
    def objective(trial):
        assert trial.suggest_float("fixed", 2, 2) == 2
        return -(
            (math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) ** 2
            + (trial.suggest_float("gap", -1, 1, step=0.1) - 0.3) ** 2
            + math.log(trial.suggest_int("units", 1, 1000, log=True) / 12) ** 2
            + (trial.suggest_int("teeth", 11, 41, step=3) - 20) ** 2 / 50
            + (trial.suggest_categorical("kind", [None, "a", 2.5]) is not None)
        )

    study = study_of(objective, 70, direction="maximize")
    expected = {"fixed": 2, "gap": 0.3, "units": 12, "teeth": 20, "kind": None}
    assert study.best_params == {**expected, "rate": pytest.approx(1e-4, rel=0.02)}
    assert {type(params["teeth"]) for params in params_of(study)} == {int}
    assert all_differ(study)


def test_a_seed_repeats_a_study_also_with_a_sampler_that_was_used_before():
    sampler = Sampler(seed=3)
    first, second = (study_of(bowl, 12, sampler, study_name="same") for _ in range(2))
    assert params_of(first) == params_of(second) != params_of(study_of(bowl, 12, Sampler(seed=4)))
    sampler.reseed_rng()
    assert params_of(study_of(bowl, 2, sampler)) != params_of(first)[:2]
    assert params_of(study_of(bowl, 2, Sampler())) != params_of(study_of(bowl, 2, Sampler()))


@pytest.mark.parametrize("through", ["constraints_func", "set_constraint"])
def test_constraints_hold_at_the_optimum(through):
    def objective(trial):
        x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
        trial.set_user_attr("outside", x * x + y * y - 1)
        if through == "set_constraint":
            trial.set_constraint("disc", x * x + y * y - 1)
        return x + y

    function = (lambda t: np.array([t.user_attrs["outside"]])) if "func" in through else None
    study = study_of(objective, 35, Sampler(seed=1, constraints_func=function))
    assert study.best_value == pytest.approx(-math.sqrt(2), abs=1e-3)
    assert study.best_trial.user_attrs["outside"] <= 0


def test_a_trial_whose_constraints_are_unknown_does_not_lead_the_search():
    sampler = Sampler(seed=1, constraints_func=lambda trial: [2 - trial.params["x"]])
    study = optuna.create_study(sampler=sampler)
    space = dict.fromkeys("xy", FloatDistribution(-5, 5))
    study.add_trial(optuna.create_trial(params={"x": 1, "y": -2}, distributions=space, value=0))
    study.optimize(bowl, n_trials=30)
    feasible = [trial.value for trial in study.trials if trial.params["x"] >= 2]
    assert min(feasible) == pytest.approx(1 - 0.25 / 12, abs=1e-3)


def test_several_objectives_give_a_front():
    def objective(trial):
        x, y = trial.suggest_float("x", -4, 4), trial.suggest_float("y", -4, 4)
        return x**2 + y**2, -((x - 2) ** 2) - y**2

    front = study_of(objective, 30, directions=["minimize", "maximize"]).best_trials
    x, y = np.array([[trial.params["x"], trial.params["y"]] for trial in front]).T
    assert len(front) >= 12 and np.median(np.abs(y)) < 0.1 and np.ptp(x) > 1.5


@pytest.mark.parametrize("ending", ["raises", "nan", "inf", "pruned", "early"])
def test_trials_without_a_value_are_avoided(ending):
    def objective(trial):
        if trial.number == 0 or trial.suggest_float("x", -5, 5) < -1:
            if ending == "early":
                raise OSError
            bowl(trial)
            if ending == "pruned":
                trial.report(-100, step=0)  # no measure of the design
                raise optuna.TrialPruned
            return float(ending) if ending != "raises" else 1 / 0
        return bowl(trial)

    study = study_of(objective, 35, catch=(OSError, ZeroDivisionError))
    assert study.best_value < 1e-4 and all_differ(study)


def test_a_hyperband_pruner_hides_no_trials():
    def objective(trial):
        value = bowl(trial)
        trial.report(value, 1)
        trial.should_prune()
        return value

    pruned = study_of(objective, 15, pruner=optuna.pruners.HyperbandPruner(1, 27))
    assert params_of(pruned) == params_of(study_of(bowl, 15))


def test_enqueued_and_added_trials_are_used():
    study = optuna.create_study(sampler=Sampler(seed=1))
    study.add_trials(study_of(bowl, 12, optuna.samplers.RandomSampler(seed=1)).trials)
    for params in {"x": 0.9, "y": -2.1}, {"x": 0.9, "y": -2.1}, {"x": 4}, {"x": 50, "y": 0}:
        study.enqueue_trial(params)
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(bowl, n_trials=4)
    assert [params["x"] for params in params_of(study)[12:]] == [0.9, 0.9, 4, 50]
    study.optimize(bowl, n_trials=10)
    assert study.best_value < 1e-4


def test_a_finite_space_is_gone_through_before_any_repeat():
    def objective(trial):
        return trial.suggest_int("n", 1, 4) + len(trial.suggest_categorical("s", ["a", "bb"]))

    study = study_of(objective, 11)
    assert len({(params["n"], params["s"]) for params in params_of(study)[:8]}) == 8


def test_a_conditional_space_is_searched_without_repeats():
    def objective(trial):
        if trial.suggest_categorical("shape", ["round", "flat", "none"]) == "none":
            return 5
        if trial.params["shape"] == "flat":
            return 1 + trial.suggest_float("width", -3, 3) ** 2
        return (trial.suggest_float("radius", 0, 3) - 2) ** 2

    study = study_of(objective, 40)
    assert study.best_value < 1e-4
    assert params_of(study)[10:].count({"shape": "none"}) <= 1


def test_a_range_that_depends_on_another_parameter_is_searched():
    def objective(trial):
        outer = trial.suggest_float("outer", 1, 10)
        trial.suggest_int("huge", 0, 2**63 - 1)
        return (outer - 7) ** 2 + (trial.suggest_float("inner", 0, outer) - 3) ** 2

    assert study_of(objective, 45).best_value < 1e-3


def test_the_search_follows_an_objective_that_is_edited():
    study = study_of(lambda trial: (trial.suggest_float("x", -5, 5) - 3) ** 2 - 1, 12)
    study.optimize(bowl, n_trials=25)  # has a further parameter
    assert min(trial.value for trial in study.trials[12:]) < 1e-4

    def narrower(trial):
        x, y = trial.suggest_float("x", 2, 5), trial.suggest_float("y", -5, 5)
        return (x - 1) ** 2 + 3 * (y + 2) ** 2 + 0.5 * (x - 1) * (y + 2)

    study.optimize(narrower, n_trials=20)
    assert min(trial.value for trial in study.trials[37:]) == pytest.approx(47 / 48, abs=1e-3)


def test_a_stored_study_goes_on_as_if_it_had_never_stopped(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study_of(bowl, 7, storage=storage, study_name="beam")
    for seed in 1, None, 5:
        study = optuna.load_study(study_name="beam", storage=storage, sampler=Sampler(seed=seed))
        study.optimize(bowl, n_trials=3)
    assert params_of(study) == params_of(study_of(bowl, 16))


def test_copies_go_on_alike():
    study = study_of(bowl, 9)
    copies = [pickle.loads(pickle.dumps(study)), copy.deepcopy(study)]
    for each in study, *copies:
        each.optimize(bowl, n_trials=6)
    assert params_of(study) == params_of(copies[0]) == params_of(copies[1])


def test_trials_that_the_replay_does_not_arrive_at_are_a_warm_start():
    trials = study_of(bowl, 9).trials
    for trial in trials:
        trial.system_attrs[ROW] = 0  # as if another release had chosen them
    study = optuna.create_study(sampler=Sampler())
    study.add_trials(trials)
    study.optimize(bowl, n_trials=15)
    assert study.best_value < 1e-4 and all_differ(study)


def interleaved(sampler_for, n_trials=45):
    """Four trials are under way at a time, and end in any order. One never does."""
    storage, rng, running = optuna.storages.InMemoryStorage(), np.random.default_rng(0), []
    optuna.create_study(storage=storage, study_name="beam")
    for number in range(n_trials):
        study = optuna.load_study(study_name="beam", storage=storage, sampler=sampler_for(number))
        value = bowl(trial := study.ask())
        running += [(trial.number, value)] if number != 9 else []
        if len(running) == 4:
            study.tell(*running.pop(rng.integers(4)))
    return study


def test_workers_with_samplers_of_their_own_act_as_one():
    workers = [Sampler(seed=1), Sampler(seed=1), Sampler()]
    alone = interleaved(lambda number: workers[0])
    assert alone.best_value < 1e-4 and all_differ(alone)
    assert params_of(interleaved(lambda number: workers[number % 3])) == params_of(alone)
    assert params_of(interleaved(lambda number: Sampler(seed=1), 16)) == params_of(alone)[:16]


def test_trials_may_take_their_parameters_in_any_order():
    study = optuna.create_study(sampler=Sampler(seed=1))
    for _ in range(12):
        for trial in reversed([study.ask() for _ in range(4)]):
            study.tell(trial, bowl(trial))
    assert study.best_value < 1e-4 and all_differ(study)


def test_threads_share_a_sampler():
    study = optuna.create_study(sampler=Sampler(seed=1))
    study.optimize(bowl, n_trials=60, n_jobs=3)
    assert study.best_value < 0.01 and all_differ(study)


WORKER = """
import sys, optuna
from asktell_de.adapters.optuna import Sampler
study = optuna.load_study(study_name="beam", storage=sys.argv[1], sampler=Sampler(seed=1))
study.optimize(lambda t: sum((t.suggest_float(n, -5, 5) - 1) ** 2 for n in "xy"), n_trials=25)
"""


def test_processes_share_a_storage(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study = optuna.create_study(storage=storage, study_name="beam")
    workers = [subprocess.Popen([sys.executable, "-c", WORKER, storage]) for _ in range(2)]
    assert [worker.wait() for worker in workers] == [0, 0]
    assert study.best_value < 0.01
    assert len({tuple(params.values()) for params in params_of(study)}) >= 47  # a race may repeat


@pytest.mark.parametrize(
    ("distribution", "below", "share"),
    [
        (FloatDistribution(1e-4, 1, log=True), 1e-3, 1 / 4),
        (FloatDistribution(0, 1, step=0.5), 0.25, 1 / 3),
        (IntDistribution(1, 4), 2, 1 / 4),
        (CategoricalDistribution([0, 1, 2]), 1, 1 / 3),
    ],
)
def test_an_unknown_parameter_is_drawn_from_its_distribution(distribution, below, share):
    study = optuna.create_study(sampler=Sampler(seed=1))
    params = study.ask({f"p{i}": distribution for i in range(400)}).params
    assert np.mean([value < below for value in params.values()]) == pytest.approx(share, abs=0.07)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="seed"):
        Sampler(seed=-1)
    with pytest.raises(TypeError, match="constraints_func must be a function"):
        Sampler(constraints_func=[0])
    with pytest.raises(ValueError, match="up to 4 objectives, not 5"):
        study_of(pytest.fail, 1, directions=["minimize"] * 5)
    with pytest.raises(ValueError, match="NaN for trial 0"):
        study_of(bowl, 1, Sampler(constraints_func=lambda trial: [math.nan]))

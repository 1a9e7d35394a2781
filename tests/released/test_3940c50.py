"""What users stored with release 3940c50 opens whole, and goes on."""

import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest

from asktell_de import AdaptiveDE, ClassicDE, Optimizer, explain, minimize
from asktell_de._cli import main
from asktell_de._store import read_run
from tests.released.write_3940c50 import (
    CLASSIC,
    FOLDER,
    MIXED,
    PROBLEMS,
    SQUARE,
    START,
    STUDIES,
    STYLES,
    beam,
    digest,
    facts_of,
    fits,
    go_on,
    halfway,
    line,
    residuals,
    trade_off,
)

FACTS = json.loads((FOLDER / "facts.json").read_text())
OPTIMIZERS = sorted(path.name for path in (FOLDER / "optimizers").iterdir())


def opened(name):
    return pickle.loads((FOLDER / "objects" / f"{name}.pkl").read_bytes())


def reopened(name):
    """An optimizer, its function, and how many points it asks at a time."""
    path = FOLDER / "optimizers" / name
    problem, _, style = path.stem.split("-")
    function, arguments = (PROBLEMS | CLASSIC)[problem]
    if path.suffix == ".pickled":
        opt = pickle.loads(path.read_bytes())
    else:
        strategy = halfway if problem == "own" else None
        opt = Optimizer.load(path, strategy=strategy, rules=arguments.get("rules"))
    return opt, function, STYLES[style]


@pytest.mark.parametrize("name", [name for name in OPTIMIZERS if "-classic-" not in name])
def test_a_search_keeps_all_that_it_had_and_goes_on_to_its_end(name):
    opt, function, count = reopened(name)
    assert facts_of(opt) == FACTS[name]
    had = np.vstack([opt.history.x, opt.pending])
    assert len(opt.pending)

    opt = go_on(pickle.loads(pickle.dumps(opt)), function, count, runs=12)
    assert opt.stop_reason == "max_evaluations"
    assert np.array_equal(opt.history.x[: len(had)], had)
    assert len(np.unique(opt.history.x, axis=0)) == len(had) + 12
    if name.startswith("rules"):
        assert all(fits(design) <= 0 for design in opt.params(opt.history.x[len(had) :]))


@pytest.mark.parametrize("name", [name for name in OPTIMIZERS if "-classic-" in name])
def test_a_classic_search_goes_on_bit_for_bit(name):
    opt, function, count = reopened(name)
    facts = facts_of(opt)
    facts["goes on"] = digest(go_on(opt, function, count, runs=80).history.x)
    assert facts == FACTS[name]


@pytest.mark.parametrize(
    "name", ["fit", "history", "front", "records", "explanation", "settings", "outcomes", "solver"]
)
def test_a_pickle_opens_in_a_process_that_has_imported_nothing(name):
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    data = (FOLDER / "objects" / f"{name}.pkl").read_bytes()
    assert subprocess.run([sys.executable, "-c", script], input=data).returncode == 0


def test_a_result_is_whole():
    result = opened("result")
    assert (result.nfev, len(result.records), result.success) == (24, 25, True)
    assert repr(result.records) == repr(opened("records"))
    assert result.records[0].added and result.records[0].params == START
    assert result.params == result.optimizer.best.params and result.failed > 0
    for record in result.records[1:]:
        if record.params["plate"] > 5:
            assert record.failed and "tangled" in record.error
        else:
            assert (record.fitness, list(record.constraints)) == beam(record.params)


def test_a_fit_is_whole():
    fit, history, best, explanation = map(opened, ("fit", "history", "best", "explanation"))
    assert best == fit.optimizer.best and np.array_equal(best.terms, fit.terms)
    assert np.array_equal(history.terms, residuals(history.x)[0])
    assert history.fitness == pytest.approx((history.terms**2).sum(axis=1))
    assert [record.terms.tolist() for record in fit.records] == history.terms.tolist()
    assert explanation.errors == pytest.approx(explain(fit).errors, rel=0.05)
    assert explanation.as_data()["errors"] == explanation.errors
    assert explanation.sensitivities == {} and explanation.covariance.size == 0


def test_a_front_is_whole():
    result, front = opened("front_result"), opened("front")
    assert len(front) > 1 and np.array_equal(front.fitness, trade_off(front.x)[0])
    assert front.ids.tolist() == result.front.ids.tolist() == result.optimizer.front.ids.tolist()
    assert front.params == result.optimizer.params(front.x)


def test_settings_outcomes_and_a_solver_are_whole():
    algorithms = [ClassicDE("best/1/bin", (0.5, 1)), AdaptiveDE(8, False)]
    assert opened("settings") == [*MIXED.values(), *algorithms]
    solver, (good, bad) = opened("solver"), opened("outcomes")
    assert bad.failed and solver.maximize == (False, True)
    for outcome in good, solver({"a": 1.25, "b": 3.0}):
        assert (outcome.fitness, outcome.constraints) == ((5, 1250), (1, -1.75))
        assert outcome.outputs["gain"].tolist() == [3, 5, 7] and outcome.units["tip"] == "mm"
        assert outcome.derived["miss"].tolist() == outcome.parts[0][1].tolist() == [0, 1, 2]


def test_a_generator_goes_on():
    pytest.importorskip("gest_api")
    generator = opened("generator")
    results = [{"_id": 4}, generator.suggest(1)[0]]
    generator.ingest([{**point, "mass": -1, "life": 9, "tip": 0} for point in results])
    assert (generator.optimizer.n_evaluations, len(generator.optimizer.pending)) == (6, 1)
    assert generator.optimizer.best.fitness.tolist() == [-1, 9]


def test_a_result_of_the_scipy_adapter_is_whole():
    pytest.importorskip("scipy")
    result = opened("scipy")
    assert result.fun == result["fun"] == pytest.approx(np.linalg.norm(result.x))
    assert list(result.params.values()) == list(result["params"].values()) == result.x.tolist()


@pytest.fixture
def studies(tmp_path):
    return shutil.copytree(FOLDER / "studies", tmp_path / "studies")


@pytest.mark.parametrize("ending", ["asked", "killed"])
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_resumes_with_every_result_and_outstanding_point(studies, name, ending):
    folder = studies / f"{name}-{ending}"
    before = read_run(folder).result
    if ending == "asked":
        assert facts_of(before.optimizer) == FACTS[folder.name]
    else:  # What the lost search had asked and nobody had begun need not be asked again.
        assert len(Optimizer.load(folder / "checkpoint.pkl").history) < len(before.records)
        assert before.nfev == 11
        kept = ("results", "marks", "terms", "answer")
        assert all(facts_of(before.optimizer)[key] == FACTS[folder.name][key] for key in kept)

    assert main(["run", str(studies / f"{name}.toml"), "--out", str(folder), "--quiet"]) == 0
    after, count = read_run(folder).result, len(before.records)
    assert after.nfev == 28 and not (folder / "earlier-1").exists()
    assert repr(after.records[:count]) == repr(before.records)
    assert len(np.unique(after.history.x, axis=0)) == len(after.records)
    if ending == "asked":
        assert np.array_equal(after.history.x[count : count + 2], before.optimizer.pending)


def test_the_folder_of_a_function_resumes(studies):
    calls = []

    def counted(x):
        calls.append(x)
        return line(x)

    assert facts_of(read_run(studies / "line").result.optimizer) == FACTS["line"]
    result = minimize(
        counted, SQUARE, combine="sum_abs", seed=1, max_evaluations=20, checkpoint=studies / "line"
    )
    assert (result.nfev, len(calls)) == (20, 8)

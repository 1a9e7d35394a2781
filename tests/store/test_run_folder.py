import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from asktell_de import AdaptiveDE, CheckpointError, ClassicDE, Optimizer, RunError, minimize
from asktell_de._core import Score
from asktell_de._store import Record, RunFolder, journal, read_run, record_of, replay as restore
from evaluators import Outcome
from tests.drive.harness import (
    BOX,
    SMALL,
    Counted,
    Scripted,
    assert_same_history,
    contents,
    patchy,
    plain_loop,
    sphere,
    summary,
    table,
)


def run(func, folder, budget=30, **arguments):
    return minimize(func, BOX, checkpoint=folder, max_evaluations=budget, **{**SMALL, **arguments})


def killed_copy(folder, calls, func=sphere, **arguments):
    """The folder as a kill would leave it, during the evaluation after so many."""
    copy = folder.with_name("killed")

    def objective(x):
        if len(counted.calls) == calls + 1:
            shutil.copytree(folder, copy)
        return func(x)

    counted = Counted(objective)
    return copy, run(counted, folder, **arguments)


def test_the_folder_holds_what_the_contract_names(folder):
    result = run(patchy, folder)
    assert_same_history(Optimizer.load(folder / "checkpoint.pkl"), result)
    assert [float(row["x0"]) for row in table(folder)] == result.history.x[:, 0].tolist()
    expected = {
        "params": result.params,
        "fitness": result.fun,
        "feasible": True,
        "evaluations": 30,
        "failed": result.failed,
        "stop_reason": "max_evaluations",
    }
    assert expected.items() <= summary(folder).items()
    names = {"checkpoint.pkl", "history.csv", "result.json", "journal", "lock"}
    assert {path.name for path in folder.iterdir()} == names


def test_a_finished_run_evaluates_nothing_until_its_budget_is_raised(folder):
    first, objective = run(sphere, folder), Counted()
    before = contents(folder)
    assert run(objective, folder).records == first.records
    assert not objective.calls and contents(folder) == before
    assert run(objective, folder, budget=20).nfev == 30
    assert_same_history(run(objective, folder, 50), plain_loop(sphere, max_evaluations=50, **SMALL))
    assert len(objective.calls) == 20


@pytest.mark.parametrize("algorithm", [ClassicDE(population_size=8), AdaptiveDE()])
def test_a_crash_at_any_write_resumes_to_the_same_history(tmp_path, monkeypatch, algorithm):
    budget = 45 if isinstance(algorithm, ClassicDE) else 26  # the first checkpoint is after 20
    folder, objective, crashes = tmp_path / "run", Counted(patchy), []

    def copy_first(original):
        def wrapper(*arguments):
            copy = shutil.copytree(folder, tmp_path / str(len(crashes)))
            crashes.append((copy, len(objective.calls)))
            return original(*arguments)

        return wrapper

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", copy_first(os.fsync))
        patch.setattr(Path, "replace", copy_first(Path.replace))
        whole = run(objective, folder, budget, algorithm=algorithm)
    assert len(crashes) > budget * 4 / 3
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    for copy, calls in crashes:
        again = Counted(patchy)
        assert_same_history(run(again, copy, budget, algorithm=algorithm), whole)
        assert again.calls == objective.calls[calls:]
        assert [row["id"] for row in table(copy)] == [row["id"] for row in table(folder)]
        assert contents(copy).keys() == contents(folder).keys()


def test_a_run_without_a_seed_resumes_exactly(folder):
    copy, whole = killed_copy(folder, 13, seed=None)
    assert_same_history(run(sphere, copy, seed=None), whole)


def test_a_generator_as_seed_and_an_own_strategy_resume_exactly(folder):
    def arguments():
        algorithm = ClassicDE(lambda x, best, donors, F: best + F * (donors(1)[0] - x), 0.5, 0.8, 8)
        return {"seed": np.random.default_rng(1), "algorithm": algorithm}

    copy, whole = killed_copy(folder, 15, **arguments())
    assert read_run(copy).result.nfev == 15
    assert_same_history(run(sphere, copy, **arguments()), whole)


def test_the_generation_that_meets_the_target_is_finished_after_a_resume(folder):
    arguments = {"target": 0, "x0": [0, 0]}
    copy, whole = killed_copy(folder, 4, **arguments)
    assert whole.nfev == 8
    assert_same_history(run(sphere, copy, **arguments), whole)


def test_results_behind_a_slow_one_are_durable_and_visible(folder):
    def script(evaluator, number):
        if number == 7:
            shutil.copytree(folder, copy)
            evaluator.finish(0)
        if number:
            evaluator.finish(number)

    copy, objective = folder.with_name("killed"), Counted()
    whole = run(Scripted(script, 2), folder)
    assert read_run(copy).result.nfev == len(table(copy)) == 6
    with RunFolder(shutil.copytree(copy, folder / "copy"), Optimizer(BOX, **SMALL)) as handing:
        assert [job.id for job in handing.hand_out()] == [0, 7]
    assert_same_history(run(objective, copy), whole)
    assert len(objective.calls) == 24


@pytest.mark.parametrize(("first", "then"), [*itertools.product([False, True], repeat=2)])
def test_a_resume_may_switch_to_or_from_asynchronous(folder, first, then):
    copy, _ = killed_copy(folder, 14, asynchronous=first)
    objective = Counted()
    assert run(objective, copy, asynchronous=then).nfev == 30
    assert len(objective.calls) == 16


def test_a_replay_that_diverges_loses_nothing_and_pays_nothing_twice(folder, monkeypatch, caplog):
    copy, whole = killed_copy(folder, 15)
    ask = Optimizer.ask

    def ask_differently(optimizer, count=None):
        optimizer._search.rng.random()
        return ask(optimizer, count)

    monkeypatch.setattr(Optimizer, "ask", ask_differently)
    objective = Counted()
    result = run(objective, copy)
    assert "does not replay exactly" in caplog.text
    assert (result.nfev, len(objective.calls)) == (30, 15)
    assert result.history.x[:15].tolist() == whole.history.x[:15].tolist()


def test_a_warm_start_is_durable_and_can_be_repeated(folder):
    warm_start = [[1, 1], [2, 2], [1, 1]], [None, 8, 2]
    copy, whole = killed_copy(folder, 0, warm_start=warm_start)
    assert [(r.fitness, r.added) for r in read_run(copy).result.records] == [(2, True), (8, True)]
    assert_same_history(run(sphere, copy, warm_start=warm_start), whole)


def test_the_cost_of_storing_does_not_grow_with_the_run(tmp_path, monkeypatch):
    written, save = [], Optimizer.save

    def measured(optimizer, path):
        save(optimizer, path)
        written.append(path.stat().st_size)

    def bytes_per_evaluation(budget):
        written.clear()
        folder = tmp_path / str(budget)
        rng = np.random.default_rng(0)
        run(lambda x: rng.random(), folder, budget, algorithm=ClassicDE(population_size=100))
        return (sum(written) + (folder / "journal").stat().st_size) / budget

    monkeypatch.setattr(Optimizer, "save", measured)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    assert bytes_per_evaluation(4000) < 1.5 * bytes_per_evaluation(400)


def test_a_snapshot_reads_a_running_folder_and_changes_nothing(folder):
    def look(optimizer):
        before, snapshot = contents(folder), read_run(folder)
        assert snapshot.running and contents(folder) == before
        assert_same_history(snapshot.result, optimizer)
        looks.append(snapshot.result.stop_reason)

    looks = []
    result = run(sphere, folder, callback=look)
    assert looks == [None] * 29 + ["max_evaluations"]
    snapshot = read_run(folder)
    assert not snapshot.running and snapshot.result.records == result.records


def test_a_snapshot_survives_a_new_checkpoint_while_it_reads(folder, monkeypatch):
    run(sphere, folder)
    read = restore.journal.read

    def read_then_go_on(path):
        monkeypatch.undo()
        entries = read(path)
        run(sphere, folder, 40)
        return entries

    monkeypatch.setattr(restore.journal, "read", read_then_go_on)
    assert read_run(folder).result.nfev == 40


def test_the_objective_may_change_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(lambda x: os.chdir(tmp_path.parent) or sphere(x), "relative")
    assert summary(tmp_path / "relative")["evaluations"] == 30


def test_ids_are_handed_out_and_taken_back_all_or_nothing(folder):
    def opened():
        return RunFolder(folder, Optimizer(BOX, algorithm=SMALL["algorithm"]))

    with opened() as handing:
        jobs = handing.hand_out()
    records = [record_of(job, 0, Outcome(sphere(np.array(job.x)))) for job in jobs]
    with opened() as taking:
        assert taking.take_back(records[5:]).nfev == 3
    before = contents(folder)
    with opened() as taking, pytest.raises(ValueError, match="outstanding"):
        taking.take_back(records[4:6])
    assert contents(folder) == before
    with opened() as handing:
        assert handing.hand_out() == jobs[:5]
    with pytest.raises(CheckpointError, match="seed"):
        RunFolder(folder, Optimizer(BOX, **SMALL))


@pytest.mark.parametrize("name", ["notes.txt", "history.csv", "journal", "lock", "checkpoint.pkl"])
def test_a_folder_with_other_files_is_never_touched(folder, name):
    folder.mkdir()
    (folder / name).write_text("mine")
    with pytest.raises(CheckpointError, match="my run"):
        run(sphere, folder)
    with pytest.raises(CheckpointError):
        RunFolder(folder, Optimizer(BOX), restart=True)
    with pytest.raises(CheckpointError):
        read_run(folder)
    assert contents(folder) == {Path(name): b"mine"}


def test_a_file_is_no_folder(folder):
    folder.write_text("mine")
    with pytest.raises(CheckpointError, match="is a file"):
        run(sphere, folder)
    with pytest.raises(RunError, match=r"cannot write .*below"):
        run(sphere, folder / "below")


def test_a_folder_that_vanishes_stops_the_run_with_the_best_so_far(folder):
    with pytest.raises(RunError, match=r"cannot write .*journal") as caught:
        run(sphere, folder, callback=lambda optimizer: shutil.rmtree(folder))
    assert isinstance(caught.value, OSError) and caught.value.result.nfev >= 1


def test_a_second_run_in_this_process_is_refused(folder):
    def intrude(optimizer):
        with pytest.raises(RunError, match=f"in use .*process {os.getpid()}"):
            run(sphere, folder)
        return True

    assert run(sphere, folder, callback=intrude).nfev == 1
    assert run(sphere, folder).nfev == 30


@pytest.mark.parametrize("row_by_row", [False, True])
def test_a_long_tell_that_was_interrupted_is_replayed_in_one_call(folder, monkeypatch, row_by_row):
    with RunFolder(folder, Optimizer(BOX, **SMALL)) as run:
        jobs = run.hand_out(1200)
        checkpoint = (folder / "checkpoint.pkl").read_bytes()
        told = run.take_back([record_of(job, 0, Score(job.x[0], ())) for job in jobs])
    *entries, tell, _ = journal.read(folder / "journal")[0]
    entries += [{"tell": i} for i in tell["tell"]] if row_by_row else [tell]  # as format 1 has it
    journal.create(folder / "journal", entries)
    (folder / "checkpoint.pkl").write_bytes(checkpoint)
    calls, tell_by_id = [], Optimizer.tell_by_id
    monkeypatch.setattr(Optimizer, "tell_by_id", lambda *given: calls.append(tell_by_id(*given)))
    assert read_run(folder).result.records == told.records and len(calls) == 1


@pytest.mark.parametrize("settings", [{}, {"batch": 3}, {"x0": [1, 1]}])
def test_ids_that_were_handed_out_hold_without_the_checkpoint(folder, settings):
    """With no seed, a replay asks for other points, as it may after an upgrade."""
    rng, asked, outstanding = np.random.default_rng(0), {}, set()
    for count in (None, 5, 2, None, 4, None):
        with RunFolder(folder, Optimizer(BOX, max_evaluations=40, **settings)) as opened:
            pending = opened.jobs(opened.optimizer.pending)
            assert {job.id for job in pending} == outstanding
            done = [job for job in pending if rng.random() < 0.6]
            opened.take_back([Record(*job[:3], sphere(np.array(job.x))) for job in done])
            outstanding -= {job.id for job in done}
            for job in opened.hand_out(count):
                assert asked.setdefault(job.id, job.x) == job.x
                outstanding.add(job.id)
            assert all(asked[record.id] == record.x for record in opened.records)
        (folder / "checkpoint.pkl").unlink()
    objective = Counted()
    result = minimize(objective, BOX, max_evaluations=40, checkpoint=folder, **settings)
    assert result.nfev == 40 and {asked[number] for number in outstanding} <= set(objective.calls)

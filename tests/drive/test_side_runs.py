"""Runs beside the search are stored, made once, and left to a later search."""

import contextlib
import math

import numpy as np
import pytest

from asktell_de import Cases, Integer, Optimizer, RunError, minimize
from asktell_de._drive import Interrupted, SideRuns
from asktell_de._store import RunFolder, Series, read_run
from evaluators import InlineEvaluator
from tests.drive.harness import BOX, Counted, Threads, sphere, summary, table

ROWS = np.random.default_rng(0).uniform(-3, 3, (130, 2))
SEARCH = {"seed": 1, "max_evaluations": 12}


@contextlib.contextmanager
def beside(folder, func, bounds=BOX, **options):
    evaluator = func if hasattr(func, "submit") else InlineEvaluator(func)
    with RunFolder(folder, Optimizer(bounds, **SEARCH)) as run:
        yield SideRuns(run, evaluator, **options)


def make(folder, func, rows, bounds=BOX, again=False, **options):
    with beside(folder, func, bounds, **options) as side:
        series = side.unfinished("sample", {}) or Series(
            "sample", np.array(rows, float), again=again
        )
        return side.make(series)


def stopping_at(number):
    return Counted(broken=lambda call: call == number, error=KeyboardInterrupt)


def test_they_serve_a_later_search_and_use_none_of_its_budget(folder):
    func = Counted()
    records = make(folder, func, ROWS[:9])
    assert [r.fitness for r in records] == [sphere(row) for row in ROWS[:9]]
    assert [(r.id, r.purpose) for r in records] == [(i, "sample") for i in range(9)]
    assert summary(folder)["evaluations"] == 0

    result = minimize(func, BOX, checkpoint=folder, **SEARCH)
    assert (result.nfev, len(result.history), len(set(func.calls))) == (12, 21, 21)
    kinds = [(row["status"], row["purpose"]) for row in table(folder)]
    assert kinds == [("ok", "sample")] * 9 + [("ok", "")] * 12


def test_a_finished_search_stays_finished_and_known_rows_are_not_run(folder):
    result = minimize(sphere, BOX, checkpoint=folder, **SEARCH)
    func = Counted()
    records = make(folder, func, [result.x, ROWS[0], ROWS[0], [0, 0]])
    assert func.calls == [tuple(ROWS[0]), (0, 0)]
    assert [r.purpose for r in records] == [None, "sample", "sample", "sample"]
    stored = summary(folder)
    assert (stored["stop_reason"], stored["evaluations"]) == ("max_evaluations", 12)
    assert stored["fitness"] == 0


@pytest.mark.parametrize("number", [1, 60, 101, 130])
def test_neither_an_interruption_nor_the_workers_change_the_later_search(tmp_path, number):
    make(tmp_path / "whole", Threads(sphere, 4), ROWS)
    func = stopping_at(number)
    with pytest.raises(Interrupted):
        make(tmp_path / "cut", func, ROWS)
    assert len(table(tmp_path / "cut")) == number - 1
    make(tmp_path / "cut", func, ROWS[:1])  # the stored rows count
    assert len(func.calls) == len(ROWS) + 1

    whole, cut = (
        minimize(sphere, BOX, checkpoint=tmp_path / name, **SEARCH) for name in ("whole", "cut")
    )
    np.testing.assert_array_equal(whole.history.x, cut.history.x)


def test_a_search_takes_in_what_an_unfinished_series_has_left(folder):
    with pytest.raises(Interrupted):
        make(folder, stopping_at(4), [[1, 1], [0, 0], [2, 2], [3, 3]])
    seen = []
    minimize(sphere, BOX, checkpoint=folder, callback=lambda o: seen.append(o.best), **SEARCH)
    assert seen[0].fitness == 0 and len(seen) == 12
    with beside(folder, sphere) as side:
        assert side.unfinished("sample", {}) is None


def test_an_outstanding_row_is_run_once_and_stays_the_searchs(folder):
    bounds, func = [Integer(0, 9), Integer(0, 9)], Counted()
    with beside(folder, func, bounds) as side:
        first, *others = side.run.hand_out()
    records = make(folder, func, [first.x], bounds)
    assert (records[0].id, records[0].purpose) == (first.id, None)
    with beside(folder, func, bounds) as side:
        assert side.run.hand_out() == others
    minimize(func, bounds, checkpoint=folder, **SEARCH)
    assert len(func.calls) == len(set(func.calls)) == 12


@pytest.mark.parametrize(("rows", "sound", "spent"), [(3, 0, 3), (130, 0, 20), (130, 50, 60)])
def test_the_failures_of_a_broken_solver_are_tried_again(folder, rows, sound, spent):
    broken = Counted(broken=lambda call: call > sound)
    with pytest.raises(RunError, match=f"no licence at call {sound + 1}"):
        make(folder, broken, ROWS[:rows])
    assert len(broken.calls) == spent
    mended = Counted()
    assert not any(record.failed for record in make(folder, mended, ROWS[:rows]))
    assert len(mended.calls) == rows - sound


def test_a_region_that_fails_is_a_result(folder):
    func = Counted(lambda x: math.nan if x[0] > 0 else 1.0)
    for _ in range(2):
        records = make(folder, func, ROWS)
        assert [r.failed for r in records] == (ROWS[:, 0] > 0).tolist()
    assert len(func.calls) == len(ROWS) and summary(folder)["failed"] == 0


def test_a_repeat_is_stored_beside_the_first_result(folder):
    bounds = [(0, 1), Cases([1, 2, 3])]
    rows = [[0.5, load] for load in (1, 2, 3)]
    make(folder, sphere, rows, bounds)
    func = Counted(lambda x: -x[1], broken=lambda call: call == 3, error=KeyboardInterrupt)
    with pytest.raises(Interrupted):
        make(folder, func, rows, bounds, again=True)
    assert [r.fitness for r in make(folder, func, rows, bounds)] == [-1, -2, -3]
    assert len(func.calls) == 4

    snapshot = read_run(folder)
    assert snapshot.result.fun == 9.25
    assert [(r.id, r.fitness) for r in snapshot.series[-1].results([])] == [
        (0, -1),
        (1, -2),
        (2, -3),
    ]


def test_they_are_at_stake_when_the_problem_changes(folder):
    make(folder, sphere, ROWS[:5])
    wider = [(-4, 4), (-4, 4)]
    with pytest.raises(ValueError, match="has changed"):
        minimize(sphere, wider, checkpoint=folder, **SEARCH)
    result = minimize(sphere, wider, checkpoint=folder, on_change="continue", **SEARCH)
    assert [r.purpose for r in result.records].count("sample") == 5


def test_they_outlive_the_checkpoint(folder):
    make(folder, sphere, ROWS[:5])
    before = minimize(sphere, BOX, checkpoint=folder, **SEARCH)
    (folder / "checkpoint.pkl").unlink()
    assert read_run(folder).result.records == before.records

"""What is special to executors, and a real Dask cluster that loses workers and clients."""

import concurrent.futures
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import threading
import time

import psutil
import pytest

from evaluators import ExecutorEvaluator, Solver
from evaluators._remote import files
from evaluators._remote.tasks import SMALL_PARCEL, Parcel
from tests.evaluators.processes import (
    ESCAPING,
    living,
    local_cluster,
    noted,
    wait_until,
    write_script,
)


def test_threads_share_the_function_and_the_executor_stays_open():
    lock, seen = threading.Lock(), []

    def func(x):
        with lock:
            seen.append(x[0])
        return 0

    with concurrent.futures.ThreadPoolExecutor(8) as executor:
        with ExecutorEvaluator(func, executor, n_jobs=1) as evaluate:
            evaluate([[i] for i in range(20)])
        assert executor.submit(len, seen).result() == 20
    assert seen == list(range(20))
    with pytest.raises(TypeError, match="executor must be"):
        ExecutorEvaluator(func, concurrent.futures.ThreadPoolExecutor, n_jobs=1)
    with pytest.raises(TypeError, match="n_jobs=None is for Dask"):
        ExecutorEvaluator(func, executor, n_jobs=None)


def test_a_broken_process_pool_fails_its_run_and_then_raises():
    with (
        concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        ExecutorEvaluator(lambda x: os._exit(1), executor, n_jobs=1) as evaluate,
    ):
        assert "the worker died" in str(evaluate([[0]])[0].error)
        with pytest.raises(concurrent.futures.BrokenExecutor):
            evaluate([[0]])


def test_a_large_parcel_travels_only_to_a_worker_that_lacks_it():
    parcel = Parcel(os.urandom(2 * SMALL_PARCEL))
    by_name = pickle.dumps(parcel)
    assert len(by_name) < 1000 and pickle.loads(by_name).open() is None
    parcel.whole = True
    assert pickle.loads(pickle.dumps(parcel)).open() == parcel.contents
    assert pickle.loads(by_name).open() == parcel.contents


def test_files_beyond_the_limit_stay_behind_and_are_listed(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_RETURNED_BYTES", 100)
    for name, size in ("log", 10), ("field", 1000), ("mesh", 1000):
        (tmp_path / name).write_bytes(bytes(size))
    os.mkfifo(tmp_path / "pipe")
    packed = files.pack_folder(tmp_path, {"mesh": tmp_path / "field"})
    assert packed.keys() == {"log", "mesh", files.LEFT_BEHIND} and packed["mesh"] is None
    assert packed[files.LEFT_BEHIND][1].startswith(b"field: 1,000 bytes")


def test_inputs_travel_and_folders_come_back(dask_client, tmp_path):
    study = tmp_path / "my study"
    (study / "mesh").mkdir(parents=True)
    (study / "mesh" / "nodes").write_bytes(os.urandom(2 * SMALL_PARCEL))
    (study / "deck.in").write_text("f = @x@\n")
    (study / "answers").write_text("yes\n")
    write_script(tmp_path / "post.sh", "#!/bin/sh\necho done > out/post")
    write_script(
        study / "solve.sh",
        '#!/bin/sh\nread answer; [ "$answer" = yes ] && mkdir out && cp deck "$0" out\n'
        'rm mesh/nodes && [ "$1" != 0 ] || { echo singular >&2; exit 1; }',
    )
    solver = Solver(
        [["./solve.sh", "@x@"], ["../post.sh"]],
        templates={"deck": "deck.in"},
        copy=["mesh/"],
        stdin="answers",
        outputs={"f": {"file": "out/deck"}},
        base=study,
    )
    with ExecutorEvaluator(solver, dask_client, n_jobs=2, workdir=tmp_path / "work") as evaluate:
        shutil.rmtree(study)  # From here on, a worker can have only what was sent to it.
        (tmp_path / "post.sh").unlink()
        outcomes = evaluate([{"x": x} for x in (3, 1, 0, 2, 4)])
    worse, best, failed, *_ = outcomes
    assert (worse.fitness, best.outputs) == (3, {"f": 1})
    assert set((tmp_path / "work").iterdir()) == {best.folder, failed.folder}
    assert (best.folder / "out" / "post").read_text() == "done\n"
    assert os.access(best.folder / "out" / "solve.sh", os.X_OK)
    assert "singular" in str(failed.error)
    assert (failed.folder / "stderr.log").read_text() == "singular\n"


def test_a_copied_input_is_in_the_folder_that_comes_back(dask_client, tmp_path):
    (tmp_path / "mesh").write_text("1")
    solver = Solver("cat mesh", copy=["mesh"], base=tmp_path)
    executor = dask_client.get_executor(retries=0)
    with ExecutorEvaluator(solver, executor, n_jobs=1, workdir=tmp_path / "work") as evaluate:
        assert (evaluate([[0]])[0].folder / "mesh").read_text() == "1"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's subreapers")
def test_a_worker_killed_mid_run_costs_only_a_repeat_of_its_own_run(dask_client, tmp_path):
    write_script(tmp_path / "escape.sh", ESCAPING)
    script = (
        f"cd '{tmp_path}'; echo @x@ >> started; "
        "[ @x@ = 1 ] && mkdir once && exec ./escape.sh pids sleep 600; echo @x@"
    )
    solver = Solver(["sh", "-c", script], grace=0.2)
    with ExecutorEvaluator(solver, dask_client, n_jobs=2, workdir=tmp_path / "work") as evaluate:
        evaluate([{"x": 0}])
        hanging = evaluate.submit({"x": 1})
        pids = noted(tmp_path / "pids")
        assert evaluate([{"x": 2}, {"x": 3}]).fitness.tolist() == [2, 3]
        psutil.Process(os.getsid(pids[-1])).parent().kill()
        assert hanging.result().fitness == 1
    wait_until(lambda: not living(pids))
    assert sorted((tmp_path / "started").read_text().split()) == ["0", "1", "1", "2", "3"]
    dask_client.wait_for_workers(2)


def test_a_function_that_kills_its_workers_costs_one_candidate(tmp_path):
    distributed = pytest.importorskip("distributed")
    config = {"distributed.scheduler.allowed-failures": 0}  # Or it would wait for more restarts.

    def func(x):
        # The first time, one sound candidate is running beside it, and another is waiting.
        if x[0] == 0:
            while not (tmp_path / "beside").exists():
                time.sleep(0.02)
            os._exit(1)
        try:
            (tmp_path / "claimed").mkdir()  # Both may start first, and must not take both threads.
        except FileExistsError:
            return x[0]
        time.sleep(0.5)
        (tmp_path / "beside").touch()
        time.sleep(600)

    with (
        pytest.importorskip("dask").config.set(config),
        local_cluster(tmp_path, n_workers=1, threads_per_worker=2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ExecutorEvaluator(func, client, n_jobs=3) as evaluate,
    ):
        outcomes = evaluate([[0], [1], [2]])
    assert "KilledWorker" in str(outcomes[0].error)
    assert outcomes.fitness[1:].tolist() == [1, 2]


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_workers_that_join_late_are_used(tmp_path, n_jobs):
    distributed = pytest.importorskip("distributed")

    def meet(x):
        (tmp_path / f"here{x[0]}").touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.glob("here*"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
        return len(list(tmp_path.glob("here*")))

    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with (
        local_cluster(tmp_path, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ExecutorEvaluator(meet, client, n_jobs=n_jobs) as evaluate,
    ):
        assert evaluate.n_jobs == (n_jobs or 1)
        futures = [evaluate.submit([i]) for i in range(2)]
        cluster.scale(1)
        wait_until(lambda: list(tmp_path.glob("here*")))
        cluster.scale(2)
        assert [future.result().fitness for future in futures] == [2, 2]
        wait_until(lambda: evaluate.n_jobs == 2)
        wait_until(lambda: not cluster.scheduler.unrunnable)  # Idle, it asks for no more.
        cluster.scale(1)
        wait_until(lambda: evaluate.n_jobs == (n_jobs or 1))


def test_dasks_own_thread_limits_yield_to_the_users(dask_client, tmp_path):
    def limits(**env):
        script = "echo $OMP_NUM_THREADS$MKL_NUM_THREADS$OPENBLAS_NUM_THREADS"
        solver = Solver(["sh", "-c", script], env=env)
        with ExecutorEvaluator(solver, dask_client, n_jobs=1, workdir=tmp_path) as evaluate:
            return evaluate([{"threads": 3}])[0].fitness

    assert limits() == 111
    assert limits(OMP_NUM_THREADS=4) == 444
    assert limits(OMP_NUM_THREADS="@threads@", MKL_NUM_THREADS=1) == 313


def test_a_killed_client_leaves_no_solver_on_the_workers(dask_client, tmp_path):
    code = """
import sys, distributed, evaluators
solver = evaluators.Solver(["sh", "-c", f"echo $$ > '{sys.argv[2]}/pid'; exec sleep 600"])
client = distributed.Client(sys.argv[1])
evaluators.ExecutorEvaluator(solver, client, n_jobs=1, workdir=sys.argv[2])([[0]])
"""
    command = [sys.executable, "-c", code, dask_client.scheduler.address, tmp_path]
    with subprocess.Popen(command) as process:
        try:
            pids = noted(tmp_path / "pid")
        finally:
            process.kill()
    wait_until(lambda: not living(pids))


def test_a_lost_connection_is_raised_and_is_no_failure(dask_client, tmp_path):
    client = type(dask_client)(dask_client.scheduler.address, set_as_default=False)
    solver = Solver(["sh", "-c", f"echo $$ > '{tmp_path}/pid'; exec sleep 600"])
    with ExecutorEvaluator(solver, client, n_jobs=1, workdir=tmp_path) as evaluate:
        future = evaluate.submit([0])
        pids = noted(tmp_path / "pid")
        client.close()
        with pytest.raises(ConnectionError, match="out of reach"):
            future.result(60)
    wait_until(lambda: not living(pids))


def test_a_cluster_without_workers_is_mentioned_once(monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("evaluators._remote.dask._LOOK", 0.01)
    monkeypatch.setattr("evaluators._remote.dask._WITHOUT_WORKERS", 0.05)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, processes=False, local_directory=str(tmp_path), **local
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ExecutorEvaluator(sum, client, n_jobs=2) as evaluate,
        pytest.warns(RuntimeWarning) as caught,
    ):
        futures = [evaluate.submit([1, 2]), evaluate.submit([3, 4])]
        wait_until(lambda: any("no worker" in str(warning.message) for warning in caught))
        cluster.scale(1)
        assert [future.result().fitness for future in futures] == [3, 7]
    assert sum("no worker" in str(warning.message) for warning in caught) == 1

import json
import socket

import pytest

distributed = pytest.importorskip("distributed")


def local_cluster(folder):
    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(folder / "worker"),
    )


@pytest.fixture
def scheduler(tmp_path):
    with local_cluster(tmp_path) as cluster:
        yield cluster.scheduler_address


def test_a_study_runs_on_dask_workers(cli, spawn, project, scheduler):
    process = spawn("run", project.study, "--json", "--scheduler", scheduler)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert not project.calls, "the worker must use its own copy of the solver"
    assert {row["worker"] for row in project.history} == {"0", "1"}
    assert (project.run / "best" / "deck.txt").exists()
    assert json.loads(out) == cli("run", project.study, "--json", "--out", "local").json


def test_a_sample_runs_on_dask_workers(spawn, project, scheduler):
    process = spawn("sample", project.study, "--count", 4, "--scheduler", scheduler)
    err = process.communicate()[1]
    assert process.returncode == 0, err
    assert not project.calls and [row["status"] for row in project.history] == ["ok"] * 4


def test_an_unreachable_scheduler(spawn, project):
    hurry = "import asktell_de._cli.cluster as c; c._CONNECT_SECONDS = 1"
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        project.edit("seed = 1", f'scheduler = "{address}"')
        process = spawn("run", project.study, prelude=hurry)
        [line] = process.communicate()[1].splitlines()
    assert f"no Dask scheduler answers at {address}" in line
    assert process.returncode == 1


def test_an_address_that_makes_no_sense(spawn, project):
    process = spawn("run", project.study, "--scheduler", "tpc://127.0.0.1")
    [line] = process.communicate()[1].splitlines()
    assert "tcp://HOST:8786" in line
    assert process.returncode == 2


def test_a_lost_scheduler_is_a_plain_error_and_the_run_resumes(cli, spawn, project, wait_for):
    project.edit("max_evaluations = 24", "max_evaluations = 100000")
    project.edit("population_size = 8", "population_size = 200")
    with local_cluster(project.folder) as cluster:
        hurry = "import dask; dask.config.set({'distributed.comm.timeouts.connect': '1s'})"
        address = cluster.scheduler_address
        process = spawn("run", project.study, "--scheduler", address, prelude=hurry)
        wait_for(lambda: (project.run / "history.csv").exists() and len(project.history) > 3)
    err = process.communicate()[1]
    assert process.returncode == 1
    assert "scheduler" in err and "Traceback" not in err
    paid = len(project.history)
    assert cli("run", project.study, "--json", "--max-evaluations", paid + 3).json["failed"] == 0
    assert len(project.calls) == 3

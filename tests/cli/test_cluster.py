import json
import socket

import pytest

distributed = pytest.importorskip("distributed")


@pytest.fixture
def scheduler(tmp_path):
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path / "worker"),
    ) as cluster:
        yield cluster.scheduler_address


def test_a_study_runs_on_dask_workers(cli, spawn, project, scheduler):
    process = spawn("run", project.study, "--json", "--scheduler", scheduler)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert not project.calls, "the worker must use its own copy of the solver"
    assert {row["worker"] for row in project.history} == {"0", "1"}
    assert (project.run / "best" / "deck.txt").exists()
    assert json.loads(out) == cli("run", project.study, "--json", "--out", "local").json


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

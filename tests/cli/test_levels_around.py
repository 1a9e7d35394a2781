"""`check`, `sample` and `verify` in a study with levels. Its solver takes y for the mesh."""

import pytest

from asktell_de._cli.subcommands.check_levels import suggested_cost


@pytest.fixture(autouse=True)
def _levels(project):
    project.edit("y = [-3, 3]", "y = { fidelity = [3, 2, 1], cost = [1, 4, 20] }")
    project.edit('algorithm = { name = "classic", population_size = 8 }', "")


def test_all_levels_compares_each_with_the_last(project, cli):
    reply = cli("check", project.study, "--all-levels", "--set", "x=2", "--json")
    runs = reply.json["runs"]
    assert [run["fitness"] for run in runs] == [10, 5, 2] and reply.json["fitness"] == 2
    assert ["mass", "+400%", "+150%"] in map(str.split, reply.err.splitlines())
    assert reply.json["cost"] == suggested_cost([run["seconds"] for run in runs])
    assert f"cost = {reply.json['cost']}" in reply.err


def test_a_suggested_cost_is_one_that_a_study_accepts():
    assert suggested_cost([0.5, 1.26, 61.7]) == [1, 2.5, 120]
    assert suggested_cost([2, 1.9, 40]) == [1, 1, 20]


def test_the_others_run_on_the_last_level(project, cli):
    assert cli("check", project.study, "--json").json["params"] == {"x": 0, "y": 1}
    cli("sample", project.study, "--count", 2)
    cli("sample", project.study, "--sweep", "x", "--count", 3)
    assert cli("verify", project.study, "--json").json["holds"]
    assert [call.split()[1] for call in project.calls] == ["1.0"] * 7
    assert cli("status", project.run, "--json").json["evaluations"] == 0
    assert "use check --best --all-levels" in cli("sample", project.study, "--sweep", "y").err


def test_verify_gives_a_coarse_answer_its_run_on_the_last_level(project, cli):
    project.edit("seed = 1", 'seed = 1\nwarm_start = "old.csv"')
    (project.folder / "old.csv").write_text("x,y,mass,tip\n1,3,9,0\n")
    found = cli("verify", project.study, "--json").json
    assert (found["fitness"], found["holds"], found["same"]) == (1, True, None)
    status = cli("status", project.run, "--json").json
    assert (status["fitness"], status["feasible"]) == (1, True)

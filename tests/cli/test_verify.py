"""`verify`, and how `status` and the report show it."""

import json

import pytest


@pytest.fixture
def answer(project, cli):
    project.edit("max_evaluations = 24", "max_evaluations = 8")
    return cli("run", project.study, "--json").json


def test_an_exact_answer_is_really_run_once_more(project, cli, answer):
    found = cli("verify", project.study, "--count", 50, "--json").json
    assert project.calls[8:] == ["{x} {y}".format(**answer["params"])]
    assert (found["holds"], found["same"], found["count"], found["error"]) == (True, True, 1, 0)
    assert (found["fitness"], found["constraints"]) == (answer["fitness"], answer["constraints"])
    assert found["reliability"] is found["interval"] is None

    status = cli("status", project.run, "--json").json
    assert status["verification"] == found and status["evaluations"] == 8
    assert cli("verify", project.study).status == 0 and len(project.calls) == 10


@pytest.mark.parametrize(
    ("old", "new", "holds", "words"),
    [
        ("y * y)", "y * y + 0.01)", None, "other results than before; if the solver is noisy"),
        ("x + y)", "x + y + 9)", False, "The answer does not hold: it breaks constraint 1"),
    ],
)
def test_it_says_when_the_solver_gives_something_else(project, cli, answer, old, new, holds, words):
    project.edit(old, new, "solver.py")
    reply = cli("verify", project.study, "--json")
    assert (reply.status, reply.json["same"], reply.json["holds"]) == (0, False, holds)
    assert words in reply.err
    assert f"By verify, {reply.json['message']}" in cli("status", project.run).out


def test_a_broken_solver_does_not_cost_the_answer(project, cli, answer):
    (project.folder / "broken").touch()
    reply = cli("verify", project.study)
    assert reply.status == 1 and "no licence available" in reply.err
    assert cli("status", project.run, "--json").json["fitness"] == answer["fitness"]


def test_it_completes_a_design_that_lacks_a_case(project, cli):
    project.edit("y = [-3, 3]", "y = [-3, 3]\nload = { cases = [1, 2] }")
    project.edit('minimize = "mass"', 'minimize = "mass * load"')
    project.edit("seed = 1", 'seed = 1\nwarm_start = "old.csv"')
    (project.folder / "old.csv").write_text("x,y,load,mass,tip\n0,0,1,1,0\n")
    reply = cli("verify", project.study, "--json")
    found = reply.json
    assert "changed the answer: the best design is now feasible." in reply.err
    assert [case["fitness"] for case in found["cases"]] == [1, 2] and found["holds"]
    status = cli("status", project.run, "--json").json
    assert (status["feasible"], status["fitness"], status["evaluations"]) == (True, 2, 0)


def test_there_must_be_an_answer(project, cli):
    reply = cli("verify", project.study)
    assert reply.status == 2 and "begin with asktell-de run" in reply.err
    assert not project.run.exists()


def test_a_killed_verification_goes_on_with_its_own_seeds(project, cli, spawn, wait_for):
    project.edit("y = [-3, 3]", "y = { seed = true }")
    project.edit('algorithm = { name = "classic", population_size = 8 }', "workers = 2")
    project.edit("x, y = map", "x, seed = map", "solver.py")
    project.edit(
        'if os.path.exists(here + "broken',
        'y = seed / 2**31\nif os.path.exists(here + "broken',
        "solver.py",
    )
    best = cli("sample", project.study, "--count", 4, "--json").json["designs"]
    (project.folder / "hold").touch()
    process = spawn("verify", project.study, "--count", 15)
    wait_for(lambda: len(project.held) == 2)
    wait_for(lambda: len(project.history) + 2 == len(project.calls))
    process.kill()
    process.wait()
    (project.folder / "hold").unlink()

    reply = cli("verify", project.study, "--count", 15, "--json")
    assert (len(project.calls), len(set(project.calls))) == (4 + 15 + 2, 4 + 15)
    assert reply.json["params"] == min(best, key=lambda design: design["fitness"])["params"]
    masses = [float(row["mass"]) for row in project.history if row["purpose"] == "verify"]
    assert len(masses) == 15 and reply.json["fitness"] == pytest.approx(sum(masses) / 15)
    assert "(95%: " in reply.err

    cli("verify", project.study, "--count", 15)
    assert len(set(project.calls)) == 4 + 30
    assert cli("report", project.run).status == 0


def test_builds_are_stored_with_their_design(project, cli):
    project.edit("x = [-3, 3]", "x = { low = -3, high = 3, sigma = 0.5 }")
    project.edit('algorithm = { name = "classic", population_size = 8 }', "")
    (points := project.folder / "mine.csv").write_text("x,y\n1,0.5\n")
    cli("sample", project.study, "--points", points)
    found = cli("verify", project.study, "--count", 12, "--json").json
    builds = [row for row in project.history if row["purpose"] == "verify"]
    assert len({row["x"] for row in builds}) == 12
    assert {(row["design"], row["x_nominal"], row["y"]) for row in builds} == {("0", "1.0", "0.5")}
    assert found["reliability"] == sum(float(row["x"]) <= 1.5 for row in builds) / 12

    again = cli("sample", project.study, "--points", project.run / "history.csv", "--json").json
    assert [design["params"] for design in again["designs"]] == [{"x": 1, "y": 0.5}]


def test_an_answer_that_does_not_hold_is_feasible_nowhere(project, cli, answer):
    def shown():
        stored = json.loads((project.run / "result.json").read_text())
        results = [stored, cli("status", project.run, "--json").json]
        results.append(cli("run", project.study, "--json").json)
        return {(each["feasible"], each.get("refutation")) for each in results}

    project.edit("x + y)", "x + y + 9)", "solver.py")
    refutation = f"by verify, {cli('verify', project.study, '--json').json['message']}"
    assert answer["feasible"] and shown() == {(False, refutation)}
    for command in "status", "run":
        text = cli(command, project.study).out
        assert text.lower().count(refutation) == 1 and "Best design" not in text
    assert refutation in cli("explain", project.study).err
    cli("report", project.run)
    page = (project.run / "report.html").read_text("utf-8")
    assert "(does not hold)" in page and f"Note that {refutation}" in page

    project.edit("x + y + 9)", "x + y)", "solver.py")
    assert cli("verify", project.study, "--json").json["holds"]
    assert shown() == {(True, None)}


def test_the_trials_of_one_design_are_pooled(project, cli):
    project.edit("x = [-3, 3]", "x = { low = -3, high = 3, sigma = 0.01 }")
    project.edit('algorithm = { name = "classic", population_size = 8 }', "")
    project.edit('minimize = "mass"', 'minimize = "mass"\nreliability = 0.8')
    (points := project.folder / "mine.csv").write_text("x,y\n1,0.5\n")
    cli("sample", project.study, "--points", points)

    # 0.8 ** 14 is the first power below 5%, so neither half is a proof.
    first = cli("verify", project.study, "--count", 7, "--json").json
    reply = cli("verify", project.study, "--count", 7, "--json")
    second, pooled = reply.json, reply.json["pooled"]
    assert first["pooled"] is first["holds"] is second["holds"] is None and second["count"] == 7
    assert (pooled["holds"], pooled["count"], pooled["passed"]) == (True, 14, 14)
    assert pooled["fitness"] == pytest.approx((first["fitness"] + second["fitness"]) / 2)
    assert pooled["interval"] == pytest.approx([0.025 ** (1 / 14), 1])
    assert pooled["message"] in reply.err and pooled["message"] in cli("status", project.run).out

    # A refutation is not undone by a lucky few.
    project.edit("x + y)", "x + y + 9)", "solver.py")
    cli("verify", project.study, "--count", 12)
    project.edit("x + y + 9)", "x + y)", "solver.py")
    assert cli("verify", project.study, "--count", 1, "--json").json["holds"] is None
    assert "15 of 27 builds" in cli("status", project.run, "--json").json["refutation"]

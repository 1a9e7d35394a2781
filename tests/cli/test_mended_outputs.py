"""Runs whose output could not be read are made up for, once the study reads it in another way."""

import pytest

MENDED = "tip = { pattern = '(?:tip|end): (\\S+)' }"


@pytest.fixture
def project(project):
    """Here and there, and all round the optimum, the solver has another word for the tip."""
    project.edit(
        'print("tip:"', 'print("end:" if x > 0 or int(y * 1e6) % 3 == 0 else "tip:"', "solver.py"
    )
    return project


def points(project, status):
    return {f"{row['x']} {row['y']}" for row in project.history if row["status"] == status}


@pytest.mark.parametrize(("keep", "kept"), [("best", 5), ("all", 24), ("none", 0)])
def test_they_are_read_again_from_their_files_or_else_run_again(project, cli, caplog, keep, kept):
    project.edit("timeout = 500", f'keep = "{keep}"')
    before = cli("run", project.study, "--json").json
    failed, sound = points(project, "failed"), points(project, "ok")
    read = min(kept, len(failed))
    assert len(failed) > 5 and before["params"]["x"] <= 0

    project.edit("tip = {}", MENDED)
    refusal = cli("run", project.study)
    assert refusal.status == 2 and f"again the {len(failed)} that failed" in refusal.err
    reply = cli("run", project.study, "--accept-changes", "--json")
    again = project.calls[24:]
    assert len(again) == len(failed) - read and set(again) <= failed
    assert f"{read} are read again from their files, and {len(again)} will" in caplog.text
    assert points(project, "ok") == failed | sound
    assert (reply.json["evaluations"], reply.json["failed"]) == (24, 0)
    for row in project.history:
        assert float(row["tip"]) == float(row["x"]) + float(row["y"])
    feasible = [float(row["mass"]) for row in project.history if float(row["tip"]) <= 2]
    assert reply.json["fitness"] == min(feasible)


def test_the_runs_to_make_again_wait_for_a_later_sitting(project, cli):
    cli("run", project.study)
    failed = points(project, "failed")
    project.edit("tip = {}", MENDED)
    cli("sample", project.study, "--count", 1, "--accept-changes")
    cli("run", project.study, "--max-evaluations", 24 - len(failed) + 6)
    assert len(project.calls) == 24 + 1 + 1
    assert cli("run", project.study, "--json").json["evaluations"] == 24
    assert failed <= points(project, "ok") and len(project.calls) == 24 + 1 + len(failed) - 5


def test_an_output_that_is_removed_costs_no_run(project, cli):
    project.edit('constraints = ["tip <= 2"]', "")
    assert cli("run", project.study, "--json").json["failed"] > 5
    project.edit("tip = {}", "")
    result = cli("run", project.study, "--accept-changes", "--json").json
    assert (result["evaluations"], result["failed"], len(project.calls)) == (24, 0, 24)


def test_a_repair_that_does_not_help_leaves_the_files_for_the_next(project, cli, caplog):
    project.edit("timeout = 500", 'keep = "all"')
    failed = cli("run", project.study, "--json").json["failed"]
    project.edit("tip = {}", MENDED.replace("end", "edn"))
    assert cli("run", project.study, "--accept-changes", "--json").json["failed"] == failed
    assert f"{failed} of those still fail" in caplog.text
    project.edit("edn", "end")
    assert cli("run", project.study, "--accept-changes", "--json").json["failed"] == 0
    assert len(project.calls) == 24


def test_the_files_of_another_script_are_not_read(project, cli):
    failed = cli("run", project.study, "--json").json["failed"]
    project.edit("tip = {}", MENDED)
    project.edit("import os", "import math, os", "solver.py")
    assert cli("run", project.study, "--accept-changes", "--json").json["failed"] == 0
    assert len(project.calls) == 24 + failed


def test_other_failures_and_other_outputs_are_left_alone(project, cli):
    project.edit('print("mass', 'x < 1.5 or sys.exit(3)\nprint("mass', "solver.py")
    before = cli("run", project.study, "--json").json
    project.edit("mass = {}", "mass = { pattern = 'mass = (\\S+)' }")
    assert cli("run", project.study, "--accept-changes", "--json").json == before
    project.edit("tip = {}", MENDED)
    cli("run", project.study, "--accept-changes")
    crashed = {point for point in project.calls if float(point.split()[0]) >= 1.5}
    assert crashed and points(project, "failed") == crashed
    assert not crashed & set(project.calls[24:])


def test_a_first_population_that_could_not_be_read_is_not_lost(project, cli):
    project.edit("timeout = 500", 'keep = "all"')
    project.edit("tip = {}", "tip = { pattern = 'top: (\\S+)' }")
    assert cli("run", project.study).status == 1 and len(project.calls) == 8
    project.edit("top", "(?:tip|end)")
    result = cli("run", project.study, "--json").json
    assert (result["evaluations"], result["failed"]) == (24, 0)
    assert len(project.calls) == 24 and points(project, "ok") == set(project.calls)


def test_a_build_is_run_again_as_one_of_its_design(project, cli):
    def runs():
        return {(row["x"], row["x_nominal"], row["y"]) for row in project.history}

    project.edit("x = [-3, 3]", "x = { low = -3, high = -1, sigma = 0.1 }")
    project.edit("y = [-3, 3]", "y = { value = 0.5, sigma = 0.1 }")
    project.edit('algorithm = { name = "classic", population_size = 8 }', "")
    project.edit("timeout = 500", 'keep = "none"')
    project.edit("x > 0 or int(y * 1e6) % 3 == 0", "y > 0.5", "solver.py")
    cli("run", project.study)
    before = runs()
    assert any(
        row["status"] == "failed" and row["x"] != row["x_nominal"] for row in project.history
    )
    project.edit("tip = {}", MENDED)
    assert cli("run", project.study, "--accept-changes", "--json").json["failed"] == 0
    assert before <= runs()

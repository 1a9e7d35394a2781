"""The runs of a study with cases outlast other cases and kills, and serve as a warm start."""

import csv

import psutil
import pytest

from tests.cli.corners import CORNERS, STUDY, TABLE, runs_in, use_table, with_cases


@pytest.fixture
def project(project):
    return with_cases(project)


@pytest.mark.parametrize(
    ("table", "kept"),
    [
        (TABLE + "storm,400,100\n", {"mild", "hot", "cold"}),
        ("corner,allowed,load\ncold,100,200\nmild,100,100\nhot,50,150\n", {"mild", "hot", "cold"}),
        (TABLE.replace("hot,150,50\n", ""), {"mild", "cold"}),
    ],
)
def test_other_cases_keep_the_runs_that_still_fit(project, cli, table, kept):
    use_table(project)
    cli("run", project.study)
    before = {run for run in runs_in(project.history) if run[1] in kept}
    (project.folder / "corners.csv").write_text(table)
    result = cli("run", project.study, "--json", "--max-evaluations", 60).json
    assert before < runs_in(project.history)
    assert len(project.calls) == len(set(project.calls))
    loads = [int(row["load"]) / int(row["allowed"]) for row in csv.DictReader(table.splitlines())]
    assert result["feasible"] and result["params"]["w"] == pytest.approx(max(loads), rel=0.02)


def test_a_new_case_leaves_no_answer_until_it_has_been_run(project, cli):
    cli("run", project.study)
    project.edit(CORNERS, f"{CORNERS}corner.cases.storm = {{ load = 400, allowed = 100 }}\n")
    result = cli("run", project.study, "--json").json
    assert (result["feasible"], result["evaluations"]) == (False, 30)
    assert "has not been run in 1 of 4 cases (corner = storm)" in result["message"]
    assert (result["cases"][3]["status"], result["cases"][3]["fitness"]) == ("missing", None)


@pytest.mark.parametrize("load", ["160", "150.000001"])
def test_a_changed_value_is_a_changed_study_and_costs_only_that_case(project, cli, load):
    use_table(project)
    cli("run", project.study)
    before = runs_in(project.history)
    project.edit("150", load, "corners.csv")
    reply = cli("run", project.study)
    assert reply.status == 2
    assert f"variables.corner.cases.hot.load: was 150, is now {load}" in reply.err
    cli("run", project.study, "--accept-changes")
    assert before & runs_in(project.history) == {run for run in before if run[1] != "hot"}


def test_cases_that_gain_a_value_keep_the_runs_that_had_it(project, cli):
    use_table(project)
    cli("run", project.study)
    before = runs_in(project.history)
    table = "corner,load,allowed,wind\nmild,100,100,0\nhot,150,50,0\ncold,200,100,9\n"
    (project.folder / "corners.csv").write_text(table)
    assert "was = { wind = ... }" in cli("run", project.study).err
    project.edit('"corners.csv"', '"corners.csv", was = { wind = 0 }')
    cli("ask", project.study, "--accept-changes")
    assert runs_in(project.history) == {run for run in before if run[1] != "cold"}


def test_a_study_that_gains_cases_keeps_its_runs_with_was(project, cli):
    project.edit(CORNERS, "")
    project.edit("allowed", "100")
    project.edit("@corner@ @load@", "mild 100", "deck.in")
    cli("run", project.study, "--max-evaluations", 6)
    before = {(row["w"], "mild", row["stress"]) for row in project.history}
    project.study.write_text(STUDY.replace(CORNERS, f'{CORNERS}corner.was = "mild"\n'))
    project.edit("mild 100", "@corner@ @load@", "deck.in")
    assert "the old results count as corner = 'mild'" in cli("run", project.study).err
    assert cli("run", project.study, "--accept-changes", "--json").json["feasible"]
    assert before < runs_in(project.history)
    assert len(project.calls) == len(set(project.calls)) == 30


@pytest.mark.parametrize("flags", [("--workers", 1), ("--workers", 2, "--asynchronous")])
def test_a_kill_loses_no_finished_case(project, cli, spawn, wait_for, flags):
    (project.folder / "hold").touch()
    process = spawn("run", project.study, *flags)
    wait_for(lambda: project.held or process.poll() is not None)
    process.kill()
    process.communicate()
    wait_for(lambda: not any(map(is_alive, project.held)))
    (project.folder / "hold").unlink()
    resumed = cli("run", project.study, "--json", *flags).json
    assert resumed["feasible"] and len(project.calls) <= 30 + flags[1]
    assert (project.run / "best" / "deck.txt").read_text().split()[1] == "hot"
    if flags[1] == 1:
        assert resumed == cli("run", project.study, "--json", "--out", "undisturbed").json


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("columns", "more", "count"),
    [
        ("w,corner,load,allowed", "", 3),
        ("w,corner", "", 3),
        ("w,load,allowed", "", 3),
        ("w", 'corner.was = "hot"\n', 1),
    ],
)
def test_a_warm_start_gives_its_cases_by_name_by_value_or_with_was(
    project, cli, columns, more, count
):
    cases = [("hot", 150, 50), ("mild", 100, 100), ("cold", 200, 100)][:count]
    rows = [
        {"w": 4, "corner": name, "load": load, "allowed": allowed, "mass": 8, "stress": load / 4}
        for name, load, allowed in cases
    ]
    with (project.folder / "old.csv").open("w") as file:
        writer = csv.DictWriter(
            file, [*columns.split(","), "mass", "stress"], extrasaction="ignore"
        )
        writer.writeheader()
        writer.writerows(rows)
    project.edit(CORNERS, CORNERS + more)
    project.edit("= 30", '= 9\nwarm_start = "old.csv"')
    cli("run", project.study)
    added = {(row["corner"], row["stress"]) for row in project.history if row["status"] == "added"}
    assert added == {(name, str(load / 4)) for name, load, _ in cases}
    assert not {f"4.0 {name} {load}" for name, load, _ in cases} & set(project.calls)


def test_a_warm_start_must_say_which_case_it_is_of(project, cli):
    (project.folder / "old.csv").write_text("w,mass,stress\n4,8,25\n")
    project.edit("= 30", '= 9\nwarm_start = "old.csv"')
    assert "name that with was = CASE" in cli("run", project.study).err


def test_a_history_is_a_warm_start_without_the_cases_that_have_changed(project, cli):
    cli("run", project.study, "--out", project.folder / "old")
    before = set(project.calls)
    project.edit("= 30", '= 9\nwarm_start = "old/history.csv"')
    project.edit("load = 200", "load = 220")
    assert "other values than corner = 'cold' has" in cli("run", project.study).err
    added = [row for row in project.history if row["status"] == "added"]
    assert len(added) == sum("cold" not in call for call in before)
    assert len(project.calls) == len(set(project.calls))

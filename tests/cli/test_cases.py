"""Studies with cases, run by the commands with a real solver."""

import csv
import json
import sys

import pytest

from tests.cli.corners import CORNERS, STUDY, with_cases


@pytest.fixture
def project(project):
    return with_cases(project)


def test_the_answer_is_a_design_that_has_met_its_limits_in_every_case(project, cli):
    project.edit("= 30", "= 60\nx0 = { w = 4 }")
    result = cli("run", project.study, "--json", "--workers", 2).json
    w = result["params"]["w"]
    assert result["params"] == {"w": pytest.approx(3, rel=0.01)}
    assert (result["feasible"], result["fitness"], result["x"]) == (True, 2 * w, [w, 1])
    assert (result["error"], result["constraint_errors"], result["reliability"]) == (0, [0], None)
    assert [case["params"]["corner"] for case in result["cases"]] == ["mild", "hot", "cold"]
    assert [case["outputs"]["stress"] for case in result["cases"]] == [100 / w, 150 / w, 200 / w]
    assert result["constraints"] == result["cases"][1]["constraints"] == [150 / w - 50]
    assert (result["id"], result["outputs"]["stress"]) == (result["cases"][1]["id"], 150 / w)
    assert result["start"]["params"] == {"w": 4}
    assert result == json.loads((project.run / "result.json").read_text())
    assert len(project.calls) == len(set(project.calls)) == result["evaluations"]

    assert (project.run / "best" / "deck.txt").read_text().split()[1:] == ["hot", "150"]
    for case in result["cases"]:
        deck = (project.run / "cases" / str(case["id"]) / "deck.txt").read_text().split()
        assert (float(deck[0]), deck[1]) == (pytest.approx(w), case["params"]["corner"])

    history = project.history
    assert list(history[0])[:7] == ["id", "design", "w", "corner", "load", "allowed", "fitness"]
    assert all(
        float(row["stress"]) == pytest.approx(int(row["load"]) / float(row["w"])) for row in history
    )
    designs = {(row["design"], row["w"]) for row in history}
    assert len(designs) == len(dict(designs)) == len({row["w"] for row in history})


@pytest.mark.parametrize(("over", "load"), [("worst", 200), ("mean", 150), ("sum", 450)])
def test_over_cases_says_what_the_fitness_is(project, cli, over, load):
    project.edit('"mass"\n', f'"stress"\nover_cases = "{over}"\n')
    project.edit("= 30", "= 9")
    result = cli("run", project.study, "--json").json
    assert result["fitness"] == pytest.approx(load / result["params"]["w"])


def test_a_front_has_designs_and_not_runs(project, cli):
    project.edit('"mass"\n', '["mass", "stress"]\nover_cases = "mean"\n')
    front = cli("run", project.study, "--json").json["front"]
    with (project.run / "front.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(front) == len(rows) > 1
    for design, row in zip(front, rows, strict=True):
        [w] = design["params"].values()
        assert design["fitness"] == pytest.approx([2 * w, 150 / w])
        assert (float(row["w"]), float(row["fitness_2"])) == pytest.approx((w, 150 / w))
        assert "corner" not in row
        assert [case["status"] for case in design["cases"]] == ["ok"] * 3
        assert (project.run / "front" / row["id"] / "deck.txt").exists()


def test_a_rule_is_kept_in_every_case(project, cli):
    project.edit('"stress <= allowed"', "\"w >= load / 80 + (1 if corner == 'hot' else 0)\"")
    assert cli("run", project.study, "--json").json["params"]["w"] == pytest.approx(2.875, rel=0.01)
    assert min(float(call.split()[0]) for call in project.calls) >= 2.875


RIG = """\
import os, sys
k, speed = float(sys.argv[1]), int(os.environ["SPEED"])
for t in range(1, speed + 1):
    print("y =", k * speed * t)
"""


def test_one_fit_takes_experiments_of_different_lengths(project, cli, caplog):
    (project.folder / "rig.py").write_text(RIG)
    for speed in (3, 4, 6):
        rows = "".join(f"{t},{1.5 * speed * t}\n" for t in range(1, speed + 1))
        (project.folder / f"rig-{speed}.csv").write_text(f"t,y\n{rows}")
    project.study.write_text(f"""
        variables = {{ k = [0, 4], speed = {{ cases = [3, 4] }} }}
        outputs.y = {{ all = true }}
        data.lab = {{ file = "rig-@speed@.csv", column = "y" }}
        objective = {{ minimize = "sum((y - lab) ** 2)", over_cases = "sum" }}
        run = {{ max_evaluations = 30, seed = 1 }}
        [solver]
        command = [{json.dumps(sys.executable)}, "-S", "rig.py", "@k@"]
        env.SPEED = "@speed@"
    """)
    reply = cli("run", project.study, "--json")
    assert reply.json["params"]["k"] == pytest.approx(1.5, abs=1e-4)
    assert [len(case["outputs"]["y"]) for case in reply.json["cases"]] == [3, 4]
    assert "in most runs" not in reply.err + caplog.text

    before = {(row["k"], row["speed"], row["fitness"]) for row in project.history}
    project.edit("[3, 4]", "[6, 4, 3]")
    result = cli("run", project.study, "--json", "--accept-changes", "--max-evaluations", 45).json
    assert before < {(row["k"], row["speed"], row["fitness"]) for row in project.history}
    assert result["params"]["k"] == pytest.approx(1.5, abs=1e-4)
    assert [len(case["outputs"]["y"]) for case in result["cases"]] == [6, 4, 3]

    project.edit("[6, 4, 3]", "[3, 5]")
    assert "rig-5.csv: no such file" in cli("run", project.study).err
    project.edit("rig-@speed@", "rig-@k@")
    assert "data.lab.file: @k@ is no case" in cli("run", project.study).err


def test_a_dakota_driver_gets_the_case_after_the_design(project, cli):
    (project.folder / "solver.sh").write_text("printf '1 mass\\n2 stress\\n' > results.out\n")
    project.edit('templates = { "deck.txt" = "deck.in" }', "dakota = true")
    project.edit(CORNERS, f"{CORNERS}n = {{ low = 1, high = 3, integer = true }}\n")
    assert cli("run", project.study, "--max-evaluations", 3).status == 0
    lines = [line.split() for line in (project.run / "best" / "params.in").read_text().splitlines()]
    assert [tag for _, tag in lines[:6]] == ["variables", "w", "n", "load", "allowed", "corner"]
    assert cli("run", project.study, "--max-evaluations", 6).status == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("w = [1, 5]\n", "", "variables: the bounds have only cases"),
        ("w = [1, 5]\n", "w = [1, 5]\nload = [0, 1]\n", "variables: 'load' is a value of a case"),
        (CORNERS, "corner = { cases = [] }\n", "corner.cases: [] gives no cases"),
        (CORNERS, "corner = { cases = [1, 1] }\n", "corner.cases: the case 1 is listed twice"),
        (CORNERS, "corner = { cases = [{ load = 1 }] }\n", "several values needs a name"),
        (CORNERS, "corner.cases.hot = 3\n", "corner.cases.hot: needs a table"),
        (CORNERS, "corner = { cases = [1, 2], low = 1 }\n", "low: does not go with cases"),
        (CORNERS, "corner = { cases = [1, 2], was = 3 }\n", "is not one of its cases"),
        ("load = 150, ", "", "the case 'hot' has no 'load'"),
        ('"mass"\n', '"mass"\nover_cases = "max"\n', 'objective.over_cases: expected "worst"'),
        ("seed = 1", 'over_cases = "sum"', "it belongs under [objective]"),
        ('"mass"\n', '"mass * corner"\n', "corner is text"),
        ("= 30", "= 2", "each of the 3 cases"),
    ],
)
def test_a_mistake_is_named_before_any_run(project, cli, old, new, message):
    project.edit(old, new)
    reply = cli("run", project.study)
    assert (reply.status, project.calls) == (2, [])
    assert message in reply.err


@pytest.mark.parametrize("lose_checkpoint", [False, True])
def test_cases_are_asked_and_told_from_the_shell(project, cli, lose_checkpoint):
    text = STUDY[: STUDY.index("[solver]")] + STUDY[STUDY.index("[outputs]") :]
    project.study.write_text(text.replace("seed = 1", "" if lose_checkpoint else "seed = 1"))
    told, results = {}, project.folder / "results.csv"
    while rows := cli("ask", project.study).rows:
        assert list(rows[0]) == ["id", "w", "corner", "load", "allowed"]
        lines = ["id,w,corner,mass,stress"]
        for row in rows[: len(rows) // 2 + 1]:
            w = float(row["w"])
            assert row["id"] not in told
            told[row["id"]] = row["w"], row["corner"]
            lines.append(f"{row['id']},{w},{row['corner']},{2 * w},{int(row['load']) / w}")
        results.write_text("\n".join(lines))
        if lose_checkpoint:
            (project.run / "checkpoint.pkl").unlink()
        assert cli("tell", project.study, results).status == 0
    assert {row["id"]: (row["w"], row["corner"]) for row in project.history} == told
    result = cli("status", project.run, "--json").json
    assert (result["feasible"], result["evaluations"]) == (True, 30)


def test_a_told_row_of_another_case_is_refused(project, cli):
    row = cli("ask", project.study).rows[0]
    other = "hot" if row["corner"] != "hot" else "cold"
    (project.folder / "results.csv").write_text(f"id,corner,mass,stress\n{row['id']},{other},1,1\n")
    assert f"not {other}" in cli("tell", project.study, project.folder / "results.csv").err
    # Its id would have another meaning in a search with other cases.
    project.edit("corner.cases.mild = { load = 100, allowed = 100 }\n", "")
    assert "variables.corner.cases.mild: removed" in cli("ask", project.study).err


def test_check_runs_any_case(project, cli):
    assert "one of 3 cases" in cli("check", project.study).out
    assert cli("check", project.study, "--set", "corner=Cold", "--set", "w=2").status == 0
    assert project.calls == ["3.0 mild 100", "2.0 cold 200"]
    assert "comes with the case" in cli("check", project.study, "--set", "load=1").err
    assert cli("check", project.study, "--set", "corner=warm").status == 2


def test_check_shows_all_cases_side_by_side(project, cli):
    reply = cli("check", project.study, "--all-cases", "--set", "w=2.5")
    lines = [" ".join(line.split()) for line in reply.out.splitlines()]
    assert "corner mild hot cold" in lines and "stress 40 60 80" in lines
    assert "stress <= allowed met by 60 VIOLATED by 10 met by 20" in lines
    assert "stress <= allowed VIOLATED by 10" in lines
    assert (reply.status, len(project.calls), project.run.exists()) == (0, 3, False)

    (project.folder / "broken").write_text("hot")
    reply = cli("check", project.study, "--all-cases", "--keep", "kept")
    assert reply.status == 1 and "FAILED" in reply.out
    assert "with corner = hot failed" in reply.err and "no model for this corner" in reply.err


def test_a_broken_case_is_named_and_tried_again_once_it_is_mended(project, cli):
    project.edit("seed = 1", "seed = 1\nmax_failures = 3")
    (project.folder / "broken").write_text("hot")
    reply = cli("run", project.study)
    assert reply.status == 1
    assert "with corner = hot failed" in reply.err and "--all-cases" in reply.err
    (project.folder / "broken").unlink()
    result = cli("run", project.study, "--json").json
    assert (result["feasible"], result["failed"], result["evaluations"]) == (True, 0, 30)
    assert len(project.calls) == len(set(project.calls)) == 30

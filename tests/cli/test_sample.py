"""`sample`: its three ways of choosing designs, and what becomes of their runs."""

import pytest


def points(project):
    return [tuple(map(float, call.split())) for call in project.calls]


def test_a_sample_is_made_once_and_serves_the_search(project, cli):
    project.edit('"tip <= 2"', '"tip <= 2", "x >= y"')
    reply = cli("sample", project.study, "--count", 6, "--json")
    designs = reply.json["designs"]
    assert (reply.status, reply.json["runs"], reply.json["known"]) == (0, 6, 0)
    assert [tuple(design["params"].values()) for design in designs] == points(project)
    for design, (x, y) in zip(designs, points(project), strict=True):
        assert x >= y and design["fitness"] == pytest.approx((x - 1) ** 2 + y**2)
        assert design["within_limits"] == (x + y <= 2)

    assert "Runs: 2 new, and 6 known already" in cli("sample", project.study, "--count", 8).out
    result = cli("run", project.study, "--json", "--max-evaluations", 8)
    assert result.json["evaluations"] == 8 and len(set(project.calls)) == len(project.calls) == 16
    assert "Runs beside the search: 8 for sample" in result.err and "warm start" not in result.err
    assert [row["purpose"] for row in project.history] == ["sample"] * 8 + [""] * 8


@pytest.mark.parametrize("how", [["--count", 17], ["--sweep", "x", "--count", 17]])
def test_a_killed_command_makes_only_the_missing_runs(project, cli, spawn, wait_for, how):
    (project.folder / "hold").touch()
    process = spawn("sample", project.study, *how, "--workers", 2)
    wait_for(lambda: len(project.held) == 2)
    assert "The command sample is at 1" in cli("status", project.run).out
    process.kill()
    process.wait()
    (project.folder / "hold").unlink()
    assert "was stopped at 12 of 17 runs" in cli("status", project.run).out

    reply = cli("sample", project.study, *how, "--json")
    assert (reply.json["runs"], reply.json["known"]) == (5, 12)
    assert (len(project.calls), len(set(project.calls))) == (17 + 2, 17)
    assert sorted(int(row["id"]) for row in project.history) == list(range(17))


def test_an_interrupted_sample_leaves_the_search_finished(project, cli, spawn, wait_for):
    cli("run", project.study, "--max-evaluations", 8)
    project.edit("max_evaluations = 24", "max_evaluations = 8")
    (project.folder / "hold").touch()
    process = spawn("sample", project.study, "--count", 9)
    wait_for(lambda: project.held)
    process.terminate()
    assert "To make the missing runs: asktell-de sample" in process.communicate()[1]
    assert process.returncode == 130 and len(project.history) == 12
    assert '"stop_reason": "max_evaluations"' in (project.run / "result.json").read_text()


def test_a_broken_solver_leaves_no_trace(project, cli):
    (project.folder / "broken").touch()
    reply = cli("sample", project.study, "--count", 3)
    assert reply.status == 1 and "no licence available" in reply.err
    (project.folder / "broken").unlink()
    assert cli("sample", project.study, "--count", 3).status == 0
    assert [row["status"] for row in project.history] == ["ok"] * 3


def test_outstanding_points_can_still_be_told(project, cli):
    asked = cli("ask", project.study).rows
    cli("sample", project.study, "--count", 3)
    assert cli("ask", project.study).rows == asked
    told = project.folder / "told.csv"
    told.write_text("id,mass,tip\n" + "".join(f"{row['id']},5,0\n" for row in asked))
    assert cli("tell", project.study, told, "--json").json["evaluations"] == len(asked)


def test_a_sweep_holds_the_others_at_the_best_design_and_keeps_the_rules(project, cli):
    project.edit('"tip <= 2"', '"tip <= 2", "x <= 2.5"')
    project.edit("y = [-3, 3]", "y = [-3, 3]\nload = { cases = [1, 2] }")
    project.edit('minimize = "mass"', 'minimize = "mass * load"')
    best = cli("run", project.study, "--json", "--max-evaluations", 8).json["params"]
    reply = cli("sample", project.study, "--sweep", "x", "--count", 4, "--json")
    assert "left out for breaking a rule: x = 3" in reply.err and reply.json["left_out"] == 1
    for design, x in zip(reply.json["designs"], [-3, -1, 1], strict=True):
        mass = (x - 1) ** 2 + best["y"] ** 2
        assert design["params"] == best | {"x": x}
        assert [case["fitness"] for case in design["cases"]] == pytest.approx([mass, 2 * mass])
        assert design["fitness"] == pytest.approx(2 * mass)

    cli("report", project.run)
    page = (project.run / "report.html").read_text()
    assert 'alt="mass * load against x"' in page and 'alt="tip &lt;= 2 against x"' in page


@pytest.mark.parametrize(
    "data",
    [
        b"x,y\n0.5,1\n-2,0.25\n",
        b"\xef\xbb\xbfMine\r\n\r\nY;X;note\r\n1;0,5;first\r\n;;\r\n0,25;-2;\r\n1;0,5;again\r\n",
        "id\tx\ty\tfitness\n7\t0.5\t1\t3\n8\t-2\t0.25\tnan\n".encode("utf-16"),
    ],
)
def test_points_are_read_as_people_save_them(project, cli, data):
    (file := project.folder / "mine.csv").write_bytes(data)
    assert cli("sample", project.study, "--points", file).status == 0
    assert points(project) == [(0.5, 1), (-2, 0.25)]


def test_a_point_that_breaks_a_rule_is_named_and_not_run(project, cli):
    project.edit('"tip <= 2"', '"x >= y"')
    (file := project.folder / "mine.csv").write_text("x,y\n0,1\n1,0\n")
    assert "breaking a rule: line 2" in cli("sample", project.study, "--points", file).err
    assert points(project) == [(1, 0)]


@pytest.mark.parametrize(
    ("words", "text", "message"),
    [
        ([], "", "give one of --count N, --points FILE and --sweep NAME"),
        (["--points", "p.csv", "--count", 2], "", "give one of"),
        (["--count", "1e9"], "", "from 1 to 100,000"),
        (["--sweep", "xx"], "", "'xx' is not a variable"),
        (["--sweep", "x", "--count", 1], "", "at least 2"),
        (["--points", "p.csv"], "x\n1\n", "no column 'y'"),
        (["--points", "p.csv"], "x,y\n", "there is no design under the header"),
        (["--points", "p.csv"], "x,y\n1,1\n1,\n", "line 3: y is blank"),
        (["--points", "p.csv"], "x,y\n1,1\n4,1\n", "line 3: x is '4', which is out of its range"),
    ],
)
def test_a_mistake_costs_no_run(project, cli, tmp_path, words, text, message):
    (tmp_path / "p.csv").write_text(text)
    reply = cli("sample", project.study, *words)
    assert reply.status == 2 and message in reply.err
    assert not project.calls and not project.run.exists()


def test_it_says_when_its_runs_change_the_answer(project, cli):
    def sample(design):
        (file := project.folder / "mine.csv").write_text(f"x,y\n{design}\n")
        return cli("sample", project.study, "--points", file).out

    assert "changed" not in sample("2,2")
    assert "in place of 5, and it is now feasible." in sample("-1,0")
    assert "changed" not in sample("-2,0")
    assert sample("0,0").endswith("(id 3) is now the best, with a fitness of 1 in place of 4.\n")


def test_the_table_has_the_limits_that_fit_and_names_the_others(project, cli, monkeypatch):
    limits = [f"tip <= {n}" for n in (50, 51, 52, 53, 54, -9)]
    project.edit('"tip <= 2"', ", ".join(f'"{limit}"' for limit in limits))
    monkeypatch.setenv("COLUMNS", "160")
    wide = cli("sample", project.study, "--count", 2).out
    assert "  ".join(limits) in wide and "Left out" not in wide
    monkeypatch.setenv("COLUMNS", "60")
    narrow = cli("sample", project.study, "--count", 2).out
    assert "tip <= 52  tip <= -9" in narrow
    assert "Left out for lack of room: tip <= 53, tip <= 54." in narrow


@pytest.mark.parametrize(
    ("y", "count", "values"),
    [
        ("{ values = [0, 1, 2, 3, 4, 5, 6] }", 3, [0, 1, 6]),
        ("{ low = 0, high = 6, step = 0.5 }", 4, [0, 1, 4, 6]),
        ("[0, 6]", 3, [0, 3, 6]),
        ('{ value = 1, sigma = "10%" }', 3, [0.7, 1, 1.3]),
        ("{ value = 1, plus_minus = 0.2 }", 5, [0.8, 0.9, 1, 1.1, 1.2]),
    ],
)
def test_a_sweep_takes_the_best_designs_step_or_the_scatter(project, cli, y, count, values):
    project.edit("y = [-3, 3]", f"y = {y}")
    project.edit('algorithm = { name = "classic", population_size = 8 }', "")
    (file := project.folder / "mine.csv").write_text("x,y\n0.5,1\n")
    cli("sample", project.study, "--points", file)
    designs = cli("sample", project.study, "--sweep", "y", "--count", count, "--json").json
    assert [each["params"] for each in designs["designs"]] == [{"x": 0.5, "y": v} for v in values]
    assert set(points(project)) == {(0.5, v) for v in [1, *values]}
    if "value =" in y:
        assert cli("status", project.run, "--json").json["params"] == {"x": 0.5, "y": 1}

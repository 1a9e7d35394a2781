"""Slips in a study, and results that are easily misread: what the commands say of them."""

import pickle
import re
import warnings

import pytest

from asktell_de import Optimizer, Ordered, Real
from asktell_de._study.study import read_study

CORNERS = "corner,load,g,remark\nlow,1,9.8,cold\nhigh,2,9.8,hot\n"
FILE = 'corner = { cases = "corners.csv" }'


def declare(project, line, markers=""):
    (project.folder / "corners.csv").write_text(CORNERS)
    project.edit('algorithm = { name = "classic", population_size = 8 }', "")
    project.edit("[solver]\n", f'{line}\n[solver]\nenv = {{ GIVEN = "-{markers}" }}\n')


@pytest.mark.parametrize(
    ("line", "markers", "limit", "idle"),
    [
        (FILE, "@load@", "2", None),
        (FILE, "@corner@", "2", "load reaches"),
        (FILE, "@g@", "2", "load reaches"),
        (FILE, "", "load", "g reaches"),
        (FILE, "", "load * g", None),
        (FILE, "", "2", "load, g, remark reach"),
        (FILE + '\n[derived]\nforce = "load * g"', "@force@", "2", None),
        ("load = { cases = [1, 2] }", "", "2", "load reaches"),
        ("mesh = { fidelity = [9, 3], cost = [1, 5] }", "", "2", "mesh reaches"),
        ("mesh = { fidelity = [9, 3], cost = [1, 5] }", "@mesh@", "2", None),
        ("seed = { seed = true }", "", "2", None),
    ],
)
def test_a_condition_without_effect_is_warned_of(project, cli, line, markers, limit, idle):
    declare(project, line, markers)
    project.edit("tip <= 2", f"tip <= {limit}")
    reply = cli("check", project.study)
    assert reply.status == 0
    assert f": {idle} neither the solver" in reply.err if idle else reply.err == ""


def test_run_warns_of_it_and_goes_on(project, cli):
    declare(project, FILE, "@corner@")
    reply = cli("run", project.study, "--max-evaluations", 4)
    assert reply.status == 0 and "a marker like @load@" in reply.err


def test_cases_that_choose_data_have_an_effect(project, cli):
    for name in "ab":
        (project.folder / f"{name}.csv").write_text("v\n1\n2\n")
    data = '[data]\nv = { file = "@rig@.csv", column = "v" }'
    declare(project, 'rig = { cases = ["a", "b"] }\n' + data)
    project.edit("tip <= 2", "tip <= max(v)")
    reply = cli("check", project.study)
    assert reply.err == "" and "never given" not in reply.out


def test_scatter_that_reaches_nothing_is_refused(project, cli):
    declare(project, "gap = { value = 1, sigma = 0.1 }")
    assert "variables.gap: the solver is never given it" in cli("check", project.study).err


@pytest.mark.parametrize("entry", ["value = 1, sigma = 0.1", "cases = [1, 2]"])
def test_a_marker_in_a_comment_has_no_effect(project, cli, entry):
    declare(project, f"gap = {{ {entry} }}")
    project.edit("\n", "\n* gap @gap@\n", "deck.in")
    project.edit("read().split()", "readline().split()", "solver.py")
    reply = cli("check", project.study)
    assert reply.status == 0 and "@gap@ is only on lines that look like comments" in reply.err


def test_check_shows_scatter_as_a_share_and_what_the_solver_lacks(project, cli):
    declare(project, "c = { value = 2e-3, plus_minus = 0.2 }")
    project.edit("tip <= 2", "tip <= 2 + c")
    reply = cli("check", project.study)
    assert "c  plus_minus  0.2  10,000% of 0.002" in reply.out
    assert "never given to the solver\n  c\n" in reply.out
    assert reply.err.count('write plus_minus = "20%"') == 1


@pytest.mark.parametrize(
    ("variable", "advice"),
    [
        (Ordered([22e-6, 47e-6], plus_minus=0.2), 'plus_minus = "20%"'),
        (Real(1, 9, sigma=5), 'sigma = "5%"'),
        (Real(-0.1, -0.1, sigma=0.05), 'sigma = "5%"'),
        (Real(1, 9, sigma=0.9), None),
        (Real(0, 1, sigma=0.2), None),
        (Real(0, 0, sigma=0.2), None),
        (Real(1, 1, sigma=0.3), None),
        (Real(1e-6, 1e-5, sigma="50%"), None),
    ],
)
def test_a_wide_amount_is_warned_of_once(variable, advice, tmp_path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        optimizer = Optimizer({"x": (0, 1), "c": variable})
        optimizer.save(tmp_path / "saved")
        Optimizer.load(tmp_path / "saved")
        pickle.loads(pickle.dumps(optimizer))
    assert [str(each.message).partition("write ")[2] for each in caught] == [advice] * bool(advice)


def test_a_curve_of_one_value_is_shown_as_its_number(project, cli):
    with (project.folder / "solver.py").open("a") as solver:
        solver.write('print("step volt")\nprint(1, 4.25)\n')
    project.edit("tip = {}", 'tip = {}\nv = { column = "volt" }')
    project.edit("tip <= 2", "tip <= v[0]")
    assert cli("run", project.study, "--max-evaluations", 8, "--json").json["outputs"]["v"] == [
        4.25
    ]
    assert {row["v"] for row in project.history} == {"4.25"}
    cli("report", project.study)
    report = (project.run / "report.html").read_text(encoding="utf-8")
    assert ">4.25<" in report and "1 value" not in report and ">Curves<" not in report
    assert re.search(r"\n  v +4.25 +4.25\n", cli("check", project.study, "--best").out)

    # As a warm start it is still a curve, even where no reader says so.
    told = project.folder / "told.toml"
    variables = project.study.read_text().partition("[solver]")[0]
    told.write_text(
        variables + '[objective]\nminimize = "mass + v[0]"\n'
        '[run]\nwarm_start = "beam.run/history.csv"'
    )
    outcomes = [each.outcome for each in read_study(told).warm_start]
    assert [each.outputs["v"].tolist() for each in outcomes] == [[4.25]] * 8


def test_a_what_if_names_the_case_that_it_leaves_out(project, cli):
    declare(project, "load = { cases = [1, 2] }")
    project.edit('"mass"', '"mass + load"')
    project.edit("tip <= 2", "tip <= 9 + load")
    cli("run", project.study, "--max-evaluations", 8)
    what_if = "check", project.study, "--best", "--set"
    other = cli(*what_if, "load=2").out
    assert "tip <= 9 + load  load = 1\nAdd --all-cases" in other
    assert "other cases govern" not in cli(*what_if, "load=1").out


def test_a_run_folder_leads_to_its_study_and_only_accepted_options_are_offered(project, cli):
    cli("run", project.study, "--max-evaluations", 4)
    for command in "check", "verify", "run":
        assert f"did you mean {project.study}?" in cli(command, project.run).err
    project.edit("@x@ @y@", "@y@ @x@", "deck.in")
    for command, *more in ["verify"], ["sample", "--count", 2], ["explain", "--runs", 2]:
        said = cli(command, project.study, *more).err
        assert "--accept-changes" in said and "--restart" not in said
    assert "--restart" in cli("run", project.study).err


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("c = { value = 1, sigma = 1.5% }", 'needs quotes, as in sigma = "1.5%"'),
        ('c = { values = ["22u", "47u"] }', "write 22e-6, without quotes"),
        ("c = { values = [22u, 47u] }", "22e-6 for 22u"),
        ('c = { low = "4.7kOhm", high = 1e5 }', "write 4.7e3"),
        ('c = { values = ["steel"] }', "words are choices"),
        ('c = { cases = "loads.csv" }', "if m is a scale factor, write 20e-3\n"),
    ],
)
def test_a_number_written_otherwise_gets_its_plain_form(project, cli, line, advice):
    (project.folder / "loads.csv").write_text("c,load\nidle,0\nfull,20m\n")
    declare(project, line)
    reply = cli("check", project.study)
    assert reply.status == 2 and advice in reply.err

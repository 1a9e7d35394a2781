import json
import shutil

import pytest

from asktell_de import ClassicDE, Optimizer


def test_a_study_gives_the_answer_of_the_plain_loop(cli, project):
    algorithm = ClassicDE(population_size=8)
    opt = Optimizer([(-3, 3)] * 2, algorithm=algorithm, seed=1, max_evaluations=24, n_constraints=1)
    while not opt.done:
        X = opt.ask()
        opt.tell(X, [(x - 1) ** 2 + y * y for x, y in X], [[x + y - 2] for x, y in X])

    reply = cli("run", project.study, "--json", "--workers", 3)
    assert reply.status == 0
    assert reply.json == json.loads((project.run / "result.json").read_text())
    assert reply.json["params"] == dict(zip("xy", opt.best.x, strict=True))
    assert reply.json["fitness"] == pytest.approx(opt.best.fitness)
    wanted = {"feasible": True, "evaluations": 24, "failed": 0, "stop_reason": "max_evaluations"}
    assert reply.json.items() >= wanted.items()
    assert (
        len(project.history) == Optimizer.load(project.run / "checkpoint.pkl").n_evaluations == 24
    )
    best_deck = (project.run / "best" / "deck.txt").read_text()
    assert list(map(float, best_deck.split())) == pytest.approx(opt.best.x)


def test_the_summary(cli, project):
    project.edit("seed = 1", "seed = 1\nx0 = { x = 1, y = 0 }")
    project.edit("y = [-3, 3]", "y = [0, 3]")
    lines = [" ".join(line.split()) for line in cli("run", project.study).out.splitlines()]
    assert lines[:2] == ["Finished: the budget is used up.", "Evaluations: 24 of 24, 0 failed"]
    assert {"x = 1", "y = 0 on its lower bound, 0", "mass = 0"} <= set(lines)
    assert "tip <= 2 met, with a margin of 1" in lines
    assert f"{project.run / 'history.csv'} every evaluation" in lines


def test_nothing_feasible_is_said(cli, project):
    project.edit("tip <= 2", "tip <= -100")
    reply = cli("run", project.study, "--json", "--max-evaluations", 4)
    assert (reply.status, reply.json["feasible"]) == (0, False)
    assert "No design is feasible" in reply.err
    assert "VIOLATED" in reply.err


def test_the_least_study_minimizes_the_last_number(cli, tmp_path):
    (tmp_path / "least.toml").write_text(
        "[variables]\nn = { low = 3, high = 7, integer = true }\n[solver]\ncommand = 'echo 9 @n@'"
    )
    result = cli("run", "least.toml", "--json", "--out", "deep/down").json
    assert (result["params"], result["stop_reason"]) == ({"n": 3}, "exhausted")
    assert (tmp_path / "deep/down/history.csv").exists()


def test_more_budget_other_workers_and_a_new_timeout_just_resume(cli, project):
    whole = cli("run", project.study, "--json", "--out", "whole").json
    (project.folder / "calls").unlink()
    assert cli("run", project.study, "--max-evaluations", 10).status == 0
    project.edit("timeout = 500", "timeout = 400")
    assert cli("run", project.study, "--json", "--workers", 2).json == whole
    assert cli("run", project.study, "--json").json == whole
    assert len(project.calls) == 24


def test_a_moved_study_resumes(cli, project, tmp_path):
    cli("run", project.study, "--max-evaluations", 10)
    shutil.move(project.folder, tmp_path / "moved")
    assert cli("run", "moved/beam.toml", "--json").json["evaluations"] == 24
    assert len((tmp_path / "moved/calls").read_text().splitlines()) == 24


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (("x = [-3, 3]", "x = [-3, 4]"), "variables.x.high"),
        (('minimize = "mass"', 'minimize = "2 * mass"'), "objective.minimize"),
        (('"-S", ', ""), "command"),
        (("@x@ @y@", "@y@ @x@", "deck.in"), "templates.deck.txt"),
    ],
)
def test_a_changed_study_is_refused_with_the_ways_forward(cli, project, change, named):
    cli("run", project.study, "--max-evaluations", 3)
    before = project.stored()
    project.edit(*change)
    reply = cli("run", project.study)
    assert (reply.status, reply.out) == (2, "")
    assert all(text in reply.err for text in (named, "--restart", "--accept-changes"))
    assert project.stored() == before


@pytest.mark.parametrize(("flag", "calls"), [("--restart", 4 + 6), ("--accept-changes", 6)])
def test_the_ways_forward(cli, project, flag, calls):
    cli("run", project.study, "--max-evaluations", 4)
    project.edit("@y@", "@y@ ", "deck.in")
    assert cli("run", project.study, "--max-evaluations", 6, flag).status == 0
    assert cli("run", project.study, "--max-evaluations", 6).status == 0
    assert len(project.calls) == calls
    assert (project.run / "earlier-1/history.csv").exists() == (flag == "--restart")


def test_a_broken_solver_stops_the_run_and_costs_no_budget(cli, project):
    (project.folder / "broken").touch()
    reply = cli("run", project.study)
    assert reply.status == 1
    assert "no licence available" in reply.err
    assert len(reply.err.splitlines()) < 12
    assert any((project.run / "failed").iterdir())
    (project.folder / "broken").unlink()
    assert cli("run", project.study, "--json").json["failed"] == 0
    assert len(project.calls) == 24


def test_retries_and_keep(cli, project):
    once = 'if not os.path.exists(here + str(x)):\n    open(here + str(x), "w"); sys.exit(1)\n'
    project.edit("with open(here", once + "with open(here", "solver.py")
    project.edit("timeout = 500", 'retries = 1\nkeep = "all"')
    assert cli("run", project.study, "--json", "--max-evaluations", 3).json["failed"] == 0
    assert len(list(project.run.glob("runs/*/deck.txt"))) == 3


def test_no_files_are_kept_on_request(cli, project):
    project.edit("seed = 1", 'keep = "none"')
    assert cli("run", project.study, "--max-evaluations", 3).status == 0
    assert not any(path.is_dir() for path in project.run.iterdir())


def test_our_own_history_is_a_warm_start_for_another_objective(cli, project):
    cli("run", project.study, "--max-evaluations", 8)
    old = project.history
    project.run.rename(project.folder / "old")
    project.edit('minimize = "mass"', 'maximize = "3 * mass"')
    project.edit("seed = 1", 'seed = 1\nwarm_start = "old/history.csv"\nasynchronous = true')
    for _ in range(2):
        assert cli("run", project.study, "--json", "--max-evaluations", 4).json["evaluations"] == 4
    added = [float(row["fitness"]) for row in project.history if row["status"] == "added"]
    assert added == [3 * float(row["mass"]) for row in old]
    assert len(set(project.calls)) == len(project.calls) == 12


def test_a_damaged_checkpoint_or_a_foreign_folder_is_bad_input(cli, project):
    cli("run", project.study, "--max-evaluations", 2)
    (project.run / "checkpoint.pkl").write_bytes(b"rubbish")
    for reply, named in [
        (cli("run", project.study), "checkpoint.pkl"),
        (cli("run", project.study, "--out", project.folder), "not a run folder"),
        (cli("run", project.study, "--out", project.study), "is a file"),
    ]:
        assert reply.status == 2
        assert named in reply.err


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (("[solver]\ncommand = [", '[solver]\ncommand = ["absent-solver", '), "absent-solver"),
        (("seed", "sede"), "did you mean seed?"),
        (("seed = 1", 'warm_start = "absent.csv"'), "absent.csv"),
    ],
)
def test_bad_input_runs_nothing_and_makes_no_folder(cli, project, change, named):
    project.edit(*change)
    reply = cli("run", project.study, "--json")
    assert (reply.status, reply.out, project.calls) == (2, "", [])
    assert named in reply.err
    assert not project.run.exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_study_from_a_windows_editor(cli, project, encoding):
    plain = cli("run", project.study, "--json", "--max-evaluations", 2).json
    text = "# Maße in µm\n" + project.study.read_text()
    project.study.write_text(text, encoding=encoding, newline="\r\n")
    assert cli("run", project.study, "--json", "--max-evaluations", 2).json == plain


def test_a_changed_objective_is_worked_out_anew_from_the_outputs(cli, project):
    cli("run", project.study)
    old = project.history
    project.edit('minimize = "mass"', 'maximize = "tip - mass"')
    project.edit('["tip <= 2"]', '["tip <= 0", "mass <= 50"]')
    result = cli("run", project.study, "--accept-changes", "--json").json
    best = max(float(row["tip"]) - float(row["mass"]) for row in old if float(row["tip"]) <= 0)
    assert (result["fitness"], result["evaluations"], len(project.calls)) == (best, 24, 24)
    assert result["constraints"] == [result["outputs"]["tip"], result["outputs"]["mass"] - 50]

    project.edit("tip <= 0", "tip <= -100")
    assert not cli("run", project.study, "--accept-changes", "--json").json["feasible"]


def test_results_that_lack_an_output_of_the_new_objective_are_left_behind(cli, project):
    project.edit("tip = {}\n", "")
    project.edit("tip <= 2", "mass <= 99")
    cli("run", project.study, "--max-evaluations", 3)
    project.edit("mass = {}", "mass = {}\ntip = {}")
    project.edit("mass <= 99", "tip <= 2")
    reply = cli("run", project.study, "--accept-changes", "--max-evaluations", 3)
    assert reply.status == 0 and "0 of its 3 results still fit" in reply.err


def test_the_failures_in_a_history_are_not_paid_for_again(cli, tmp_path):
    study = """
        variables.n = { low = 1, high = 8, integer = true }
        solver.command = ["sh", "-c", "[ @n@ -gt 4 ] && echo @n@"]
        run.seed = 1
    """
    (tmp_path / "a.toml").write_text(study)
    (tmp_path / "b.toml").write_text(study + 'run.warm_start = "a.run/history.csv"')
    assert cli("run", "a.toml", "--json").json["failed"] == 4
    again = cli("run", "b.toml", "--json").json
    assert (again["evaluations"], again["fitness"], again["stop_reason"]) == (0, 5, "exhausted")

"""`check` from the best design, as JSON, and twice."""

import pytest

NOISE = '\nimport random\nprint("{} =", {})\n'


def add_to_solver(project, name, value):
    with (project.folder / "solver.py").open("a") as solver:
        solver.write(NOISE.format(name, value))


def test_what_if_changes_one_value_of_the_best_design(project, cli):
    best = cli("run", project.study, "--json", "--max-evaluations", 8).json
    stored = project.stored()
    again = cli("check", project.study, "--best", "--json").json
    for key in ("params", "outputs", "fitness", "constraints"):
        assert again[key] == best[key]

    reply = cli("check", project.study, "--best", "--set", "y=2.5", "--json")
    x = best["params"]["x"]
    assert reply.json["params"] == {"x": x, "y": 2.5}
    assert reply.json["outputs"] == pytest.approx({"mass": (x - 1) ** 2 + 6.25, "tip": x + 2.5})
    assert reply.json["constraints"] == pytest.approx([x + 0.5])
    assert "Beside the best run" in reply.err and project.stored() == stored

    project.edit("x = [-3, 3]", "x = [4, 5]")
    assert "add --set x=VALUE" in cli("check", project.study, "--best").err
    assert cli("check", project.study, "--best", "--set", "x=4").status == 0


def test_what_if_needs_a_run(project, cli):
    reply = cli("check", project.study, "--best")
    assert reply.status == 2 and "begin with asktell-de run" in reply.err


def test_a_failed_check_is_json_too(project, cli, tmp_path):
    (project.folder / "broken").touch()
    reply = cli("check", project.study, "--json", "--keep", tmp_path / "kept")
    assert (reply.status, reply.json["fitness"]) == (1, None)
    assert "no licence available" in reply.json["failure"]


@pytest.mark.parametrize(
    ("name", "value", "differing", "is_noisy"),
    [
        ("tip", "0.5", [], False),
        ("mass", "1 + random.random()", ["mass"], True),
        ("tip", "random.random()", ["tip"], True),
        ("mass", "1 + 1e-10 * random.random()", ["mass"], False),
        ("clock", "random.random()", ["clock"], False),
    ],
)
def test_twice_names_the_seed_only_for_noise_that_matters(
    project, cli, name, value, differing, is_noisy
):
    project.edit("tip = {}", "tip = {}\nclock = {}")
    add_to_solver(project, "clock", "1")
    add_to_solver(project, name, value)
    reply = cli("check", project.study, "--twice", "--json")
    assert (reply.status, len(project.calls), [*reply.json["differences"]]) == (0, 2, differing)
    assert ("seed = { seed = true }" in reply.err) == is_noisy
    for each in differing:
        one, other = (run["outputs"][each] for run in reply.json["runs"])
        assert reply.json["differences"][each]["absolute"] == abs(one - other)


def test_all_levels_needs_levels(project, cli):
    reply = cli("check", project.study, "--all-levels")
    assert reply.status == 2 and "fidelity = [" in reply.err and not project.calls


@pytest.mark.parametrize(
    ("value", "calls", "uses_seed", "words"),
    [
        ("random.Random(y).random()", 3, True, "The solver uses y"),
        ("random.random()", 2, False, "The solver does not use y"),
        ("1", 3, False, "The results do not depend on y"),
    ],
)
def test_twice_says_whether_the_seed_is_used(project, cli, value, calls, uses_seed, words):
    project.edit("y = [-3, 3]", "y = { seed = true }")
    project.edit('algorithm = { name = "classic", population_size = 8 }', "")
    add_to_solver(project, "mass", value)
    add_to_solver(project, "tip", "0")
    reply = cli("check", project.study, "--twice", "--json")
    assert project.calls == ["0.0 1.0", "0.0 1.0", "0.0 2.0"][:calls]
    assert reply.json["uses_seed"] is uses_seed and words in reply.err

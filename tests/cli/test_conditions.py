"""Studies with a seed, scatter or levels, run by the commands with a real solver."""

import csv
import json
import shutil

import pytest

SOLVER = """\
echo "$@" >> "$(dirname "$0")/calls"
LC_ALL=C awk -v w="$1" -v load="$2" -v seed="$3" -v mesh="$4" 'BEGIN {
    srand(seed)
    noise = seed > 0 ? 0.1 * (rand() - 0.5) : 0
    printf "mass = %.12g\\nstress = %.12g\\n", 2 * w, load / w * (1 + noise - 0.01 * (mesh - 3))
}'
"""
STUDY = """\
[variables]
w = {w}
load = {load}
seed = {seed}
mesh = {mesh}

[solver]
command = ["sh", "solver.sh", "@w@", "@load@", "@seed@", "@mesh@"]

[outputs]
mass = {{}}
stress = {{}}

[objective]
minimize = "mass"
constraints = ["stress <= 50"]

[run]
max_evaluations = {budget}
seed = 1
"""
PLAIN = {"w": "[1, 5]", "load": "{ value = 150 }", "seed": "[0, 0]", "mesh": "[3, 3]", "budget": 8}
KINDS = {
    "noise": {"seed": "{ seed = true }", "budget": 60},
    "scatter": {"w": '{ low = 1, high = 5, step = 0.25, sigma = "2%" }', "budget": 50},
    "fidelity": {"mesh": "{ fidelity = [15, 3], cost = [1, 4] }", "budget": 12},
}
# The lightest w that holds. With scatter, 3 fails in half of the builds, and 3.25 in hardly any.
ANSWERS = {
    "noise": pytest.approx(3.08, abs=0.08),
    "scatter": 3.25,
    "fidelity": pytest.approx(3, 0.01),
}

each_kind = pytest.mark.parametrize("kind", KINDS)


def write(project, kind=None, **changes):
    project.study.write_text(STUDY.format(**PLAIN | KINDS.get(kind, {}) | changes))
    (project.folder / "solver.sh").write_text(SOLVER)


def runs_in(history):
    names = ("w", "w_nominal", "seed", "mesh", "stress")
    return {tuple(row.get(name) for name in names) for row in history}


@each_kind
def test_the_answer_is_a_design_that_holds(project, cli, kind):
    write(project, kind, load="{ cases = [100, 150] }", budget=2 * KINDS[kind]["budget"])
    project.edit("seed = 1\n", "seed = 1\nx0 = { w = 4 }\n")
    reply = cli("run", project.study, "--json", "--workers", 2)
    result = reply.json
    assert (result["params"]["w"], result["feasible"]) == (ANSWERS[kind], True)
    assert "load" not in result["params"]
    assert [case["params"] for case in result["cases"]] == [{"load": 100}, {"load": 150}]
    assert result["start"]["params"]["w"] == 4
    assert len(project.calls) == len(set(project.calls)) == result["evaluations"]
    assert result["cost"] <= 2 * KINDS[kind]["budget"]

    # It stands on a real run, with nominal values and on the fine mesh, whose files are kept.
    [row] = [row for row in project.history if row["id"] == str(result["id"])]
    assert (float(row["w"]), row["load"], float(row["mesh"])) == (result["params"]["w"], "150", 3)
    kept = (project.run / "best" / "stdout.log").read_text()
    assert float(kept.split()[-1]) == result["outputs"]["stress"] == float(row["stress"])

    words = {"noise": "+- ", "scatter": "99% is asked", "fidelity": "runs of the last level"}
    assert words[kind] in reply.err
    assert words[kind] in cli("status", project.run).out
    assert json.loads((project.run / "result.json").read_text()) == result
    assert cli("report", project.run).status == cli("explain", project.run).status == 0


@each_kind
def test_no_run_is_lost_with_the_checkpoint_or_in_a_warm_start(project, cli, kind):
    write(project, kind)
    first = cli("run", project.study, "--json").json
    before, n_calls = runs_in(project.history), len(project.calls)
    if kind == "scatter":
        assert any(w != nominal for w, nominal, *_ in before)
        assert all(float(nominal) % 0.25 == 0 for _, nominal, *_ in before)

    (project.run / "checkpoint.pkl").unlink()
    assert cli("run", project.study, "--json").json == first
    assert (runs_in(project.history), len(project.calls)) == (before, n_calls)

    shutil.move(project.run, project.folder / "old.run")
    project.edit("seed = 1\n", 'seed = 2\nwarm_start = "old.run/history.csv"\n')
    assert cli("run", project.study, "--json").json["feasible"]
    assert runs_in(row for row in project.history if row["status"] == "added") == before
    assert len(project.calls) == len(set(project.calls))


@each_kind
def test_a_study_that_gains_the_condition_keeps_its_runs(project, cli, kind):
    write(project)
    project.edit(', "@seed@", "@mesh@"', ', "0", "3"')
    project.edit("seed = [0, 0]\nmesh = [3, 3]\n", "")
    cli("run", project.study)
    before = {(row["w"], row["stress"]) for row in project.history}

    others = {"seed": "{ value = 0, was = 0 }", "mesh": "{ value = 3, was = 3 }"}
    gained = {
        "noise": {"seed": "{ seed = true }"},
        "scatter": {"w": '{ low = 1, high = 5, sigma = "2%" }'},
        "fidelity": {"mesh": "{ fidelity = [15, 3], cost = [1, 4], was = 3 }"},
    }
    write(project, kind, **others | gained[kind])
    assert cli("run", project.study).status == 2
    reply = cli("run", project.study, "--accept-changes", "--json")
    assert "8 of its 8 results still fit" in reply.err
    assert before < {(row["w"], row["stress"]) for row in project.history}
    assert reply.json["feasible"]


@each_kind
def test_ask_and_tell_from_the_shell_survive_a_lost_checkpoint(project, cli, kind):
    write(project, kind, budget=12)
    project.edit("seed = 1\n", "batch = 6\n")  # without a seed, the search cannot be replayed
    told = project.folder / "told.csv"
    while rows := cli("ask", project.study).rows:
        (project.run / "checkpoint.pkl").unlink()
        with told.open("w", newline="") as file:
            writer = csv.DictWriter(file, [*rows[0], "mass", "stress"])
            writer.writeheader()
            for row in rows:
                writer.writerow(
                    row | {"mass": 2 * float(row["w"]), "stress": 150 / float(row["w"])}
                )
        assert f"Results: {len(rows)} new" in (reply := cli("tell", project.study, told)).out
    assert "Finished" in reply.out
    assert len(project.history) >= 12


def test_repeated_measurements_without_seeds_all_count(project, cli):
    write(project, "noise", budget=5)
    project.edit("seed = 1\n", 'seed = 1\nwarm_start = "lab.csv"\n')
    (project.folder / "lab.csv").write_text("w,mass,stress\n4,8,37\n4,8,38\n4,8,37\n")
    cli("run", project.study)
    added = [row for row in project.history if row["status"] == "added"]
    assert [float(row["stress"]) for row in added] == [37, 38, 37]
    assert len({row["design"] for row in added}) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": "{ seed = 42 }"}, "variables.seed.seed: must be true"),
        ({"seed": "{ seed = true, low = 1 }"}, "low: does not go with seed"),
        ({"w": '{ low = 1, high = 5, sigma = "2" }'}, "variables.w.sigma: sigma is a number, or"),
        ({"w": "{ low = 1, high = 5, integer = true, sigma = 1 }"}, "only a real number or listed"),
        ({"w": "{ low = 1, high = 5, tolerance = 1 }"}, "did you mean plus_minus?"),
        ({"w": "{ low = 1, high = 5, sigma = 1, plus_minus = 1 }"}, "not both"),
        ({"mesh": "{ fidelity = [15, 3] }"}, "variables.mesh.cost: must list"),
        ({"mesh": "{ fidelity = [3, 15], cost = [20, 1] }"}, "from the cheapest"),
        ({"mesh": "{ values = [3, 15], cost = [1, 20] }"}, "as in fidelity = "),
        (KINDS["noise"] | KINDS["fidelity"], "a Seed cannot go with a Fidelity"),
    ],
)
def test_a_mistake_in_a_condition_is_named(project, cli, changes, message):
    write(project, **changes)
    reply = cli("run", project.study)
    assert (reply.status, project.calls) == (2, [])
    assert message in reply.err


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        (None, "[objective]", "[objective]\nreliability = 0.9", "nothing differs by chance"),
        ("scatter", "[objective]", "[objective]\nreliability = 99", "such as 0.99 for 99%"),
        ("scatter", "@w@", "@w:.2f@", "would round its scatter away"),
    ],
)
def test_what_does_not_go_with_scatter_is_refused(project, cli, kind, old, new, message):
    write(project, kind)
    project.edit(old, new)
    reply = cli("run", project.study)
    assert (reply.status, project.calls) == (2, [])
    assert message in reply.err


def test_a_budget_that_cannot_show_the_reliability_is_said_at_the_start(project, cli):
    write(project, "noise", budget=10)
    project.edit("[objective]", "[objective]\nreliability = 0.99")
    reply = cli("run", project.study, "--json")
    assert "299" in reply.err.splitlines()[0]
    assert not reply.json["feasible"]

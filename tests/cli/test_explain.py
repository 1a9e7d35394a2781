import pytest

from asktell_de import explain, minimize


def fit(p):
    return [p["slope"] * t + p["base"] - y for t, y in enumerate([0.1, 0.9, 2.2, 2.8])], [
        p["base"] - 1
    ]


def test_the_command_gives_what_the_function_does(cli, tmp_path):
    bounds = {"slope": (0, 2), "base": (-2, 2)}
    arguments = {"combine": "sum_squares", "n_constraints": 1, "max_evaluations": 80, "seed": 1}
    found = explain(minimize(fit, bounds, checkpoint=tmp_path / "fit", **arguments))
    printed = cli("explain", "fit", "--json").json
    for key in "importance", "prices", "errors", "notes", "sensitivities":
        assert printed.pop(key) == getattr(found, key)
    assert printed == {key: getattr(found, key).tolist() for key in ("covariance", "correlation")}
    assert explain(tmp_path / "fit").as_data() == found.as_data()
    assert found.errors["slope"] == pytest.approx((0.082 / 2 / 5) ** 0.5, rel=0.02)
    assert "slope  =  0.94  +/-  0.0906" in cli("explain", "fit").out


def test_what_is_unknown_is_null_and_limits_have_their_texts(cli, project):
    cli("run", project.study, "--max-evaluations", 3)
    found = cli("explain", project.study, "--json").json
    assert (found["importance"], found["prices"]) == ({"x": None, "y": None}, [None])
    text = cli("explain", project.run).out
    assert "tip <= 2  unknown" in text and "not enough data" in text


CAN = """
variables = { r = [1, 20], h = [1, 40] }
solver.command = "sh can.sh @r@ @h@"
outputs = { area = {}, volume = {} }
derived.slim = "h / r"
objective = { minimize = "area", constraints = ["volume >= 330", "r + h <= 45"] }
run = { max_evaluations = 3, seed = 1, x0 = { r = 3.745, h = 7.49 } }
"""


@pytest.fixture
def can(tmp_path):
    """Started at its optimum, with a solver that prints four digits and notes its calls."""
    (tmp_path / "can.toml").write_text(CAN)
    (tmp_path / "can.sh").write_text(
        f"echo $1 $2 >> '{tmp_path}/calls'\nawk -v r=$1 -v h=$2 'BEGIN {{ pi = 3.14159265; "
        'printf "area = %.4g\\nvolume = %.4g\\n", 2 * pi * r * (r + h), pi * r * r * h }\'\n'
    )
    return lambda: [[*map(float, x.split())] for x in (tmp_path / "calls").read_text().splitlines()]


def test_further_runs_settle_the_figures_and_no_more_are_made(cli, can):
    cli("run", "can.toml")
    assert "--runs N" in cli("explain", "can.toml").err
    assert cli("explain", "can.toml", "--runs", 2, "--json").json["prices"][0] is None
    assert len(can()) == 3 + 2

    found = cli("explain", "can.toml", "--runs", 500, "--json").json
    calls = can()
    assert len(calls) < 50 and all(r + h <= 45 for r, h in calls)
    assert found["prices"] == pytest.approx([2 / 3.745, 0], rel=0.1)
    assert sum(found["importance"].values()) == pytest.approx(1)
    expected = {"fitness": (94.1, 23.5), "volume >= 330": (-176.2, -44.1), "r + h <= 45": (1, 1)}
    expected |= {"area": (94.1, 23.5), "volume": (176.2, 44.1), "slim": (-0.534, 0.267)}
    assert list(found["sensitivities"]) == list(expected)
    for result, (r, h) in expected.items():
        assert found["sensitivities"][result] == pytest.approx({"r": r, "h": h}, rel=0.1)

    again = cli("explain", "can.toml", "--runs", 500, "--json")
    assert again.json == found and can() == calls and "No further run" in again.err
    assert cli("status", "can.run", "--json").json["evaluations"] == 3


def test_further_runs_need_a_study_and_a_solver_that_works(cli, can, tmp_path):
    cli("run", "can.toml")
    reply = cli("explain", "can.run", "--runs", 5)
    assert reply.status == 2 and "give the study's TOML file" in reply.err
    (tmp_path / "can.sh").write_text("echo no licence >&2; exit 1")
    reply = cli("explain", "can.toml", "--runs", 50)
    assert reply.status == 1 and "no licence" in reply.err
    assert cli("status", "can.run", "--json").json["failed"] == 0

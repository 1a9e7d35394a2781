import base64
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from asktell_de import Cases, CheckpointError, Choice, ClassicDE, Optimizer, Ordered, minimize, plot
from asktell_de._cli import main
from asktell_de._report import write_report
from asktell_de._store import RunFolder, record_of
from evaluators import Outcome

Figure = pytest.importorskip("matplotlib.figure").Figure

pytestmark = pytest.mark.filterwarnings("error")

SMALL = {"algorithm": ClassicDE(population_size=10), "seed": 1, "max_evaluations": 60}


class Page(HTMLParser):
    """A report as a browser takes it apart."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), [], []
        self.scripts = 0
        path = write_report(folder)
        assert path == folder / "report.html"
        self.size = path.stat().st_size
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "".join(self.texts)
        self.pictures = {
            each["alt"]: ElementTree.fromstring(base64.b64decode(each["src"].partition(",")[2]))
            for each in self.attributes
            if "src" in each
        }

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.scripts += tag == "script"
        self.attributes.append(dict(attributes))

    def handle_data(self, data):
        self.texts.append(data)


def test_a_study_gets_every_section_in_one_file(tmp_path):
    (tmp_path / "solver.sh").write_text(
        'case "$2" in 3) echo "mesh is tangled" >&2; exit 7;; esac\necho "mass = $1"\n'
    )
    (tmp_path / "beam.toml").write_text("""
        [variables]
        width = { low = 0.01, high = 10, log = true }
        ribs = { low = 1, high = 3, integer = true }
        [solver]
        command = "sh solver.sh @width@ @ribs@"
        [outputs]
        mass = {}
        [objective]
        maximize = "mass*ribs"
        constraints = ["mass<=2"]
        [run]
        max_evaluations = 60
        workers = 2
        seed = 1
    """)
    for command in ["run", "beam.toml"], ["report", "beam.run"]:
        subprocess.run([sys.executable, "-m", "asktell_de", *command], cwd=tmp_path, check=True)
    written = (tmp_path / "beam.run/report.html").read_bytes()
    page = Page(tmp_path / "beam.run")
    assert (tmp_path / "beam.run/report.html").read_bytes() == written
    assert list(page.pictures) == [
        "Best and mean fitness",
        "What was still to gain",
        "Spread of the population",
        "Successful trials",
        "Fitness against each variable",
        "The workers' timeline",
    ]
    for text in "Maximizing mass * ribs", "60 of 60", "mass <= 2", "holds", "mesh is tangled":
        assert text in page.text
    assert not page.tags & {"link", "a"}
    assert all(each["src"].startswith("data:") for each in page.attributes if "src" in each)


def test_a_study_with_curves_shows_them_over_its_data_and_limits(tmp_path):
    (tmp_path / "solver.sh").write_text(
        """awk -v a=$1 'BEGIN { print "t y"; for (t = 0; t < 5; t++) print t, a * t }'\n"""
    )
    (tmp_path / "fit.toml").write_text("""
        variables.slope = [0, 4]
        data = { t_lab = [1, 2, 3], y_lab = [2.1, 3.9, 6.05] }
        solver.command = "sh solver.sh @slope@"
        outputs = { t = { column = "t" }, y = { column = "y" } }
        derived.reach = "y[-1]"
        objective.minimize = "rms(interp(t_lab, t, y) - y_lab)"
        objective.constraints = ["y[t >= 2] <= 9"]
        run = { max_evaluations = 25, seed = 1 }
    """)
    assert main(["run", str(tmp_path / "fit.toml"), "--quiet"]) == 0
    page = Page(tmp_path / "fit.run")
    assert {"y", "residuals"} <= set(page.pictures)
    assert "Derived valueValuereach8.01" in page.text and "5 values, 0 to 8.01" in page.text
    assert "± 0.0282" in page.text  # sqrt(0.02232 / 2 / 14)
    ax = plot.curves(tmp_path / "fit.run", Figure().add_subplot())
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn["measured: y_lab"] == [[1, 2.1], [2, 3.9], [3, 6.05]]
    assert drawn["limit"] == [[2, 9], [4, 9]]
    assert drawn["best run"][-1] == pytest.approx([4, 4 * 28.05 / 14], rel=1e-3)
    [band] = [each for each in ax.collections if each.get_label() == "95% band of the fit"]
    at_the_end = [y for x, y in band.get_paths()[0].vertices if x == 4]
    assert max(at_the_end) - min(at_the_end) == pytest.approx(2 * 1.96 * 4 * 0.0282, rel=0.01)
    assert "Slope ofslope" in page.text and "reach4" in page.text


def test_against_names_the_abscissa_and_changes_no_study(tmp_path, capsys):
    (tmp_path / "solver.sh").write_text(
        """awk -v a=$1 'BEGIN { print "n f y"; for (n = 1; n < 6; n++) print n, 10 * n, a - n }'"""
    )
    study, folder = tmp_path / "sweep.toml", tmp_path / "sweep.run"
    text = """
        variables.a = [0, 4]
        solver.command = "sh solver.sh @a@"
        outputs = { n = { column = "n" }, f = { column = "f" }, y = { column = "y" } }
        derived.power = "y**2"
        objective.minimize = "max(power[n >= 3])"
        run = { max_evaluations = 5, seed = 1 }
    """

    def abscissae(against):
        study.write_text(text.replace('"y" }', f'"y"{against} }}'))
        assert main(["run", str(study), "--quiet"]) == 0
        axes = (plot.curves(folder, Figure().add_subplot(), name=n) for n in ("power", "y"))
        return [ax.get_xlabel() for ax in axes]

    assert abscissae("") == ["n", "n"]
    assert "for the objective max(power[n >= 3])" in Page(folder).text
    assert abscissae(', against = "f"') == ["f", "f"]
    assert abscissae("") == ["n", "n"] and not list(folder.glob("earlier-*"))

    before = (folder / "report.html").read_bytes()
    study.write_text(text.replace('"y" }', '"y", against = "f" }'))
    assert main(["report", str(study)]) == 0 and (folder / "report.html").read_bytes() != before
    study.write_text(text.replace('"y" }', '"y", against = "freq" }'))
    assert main(["run", str(study)]) == 2
    assert "outputs.y.against: 'freq' is no other output" in capsys.readouterr().err


def test_a_front_is_drawn_for_each_pair_of_objectives(tmp_path):
    def function(x):
        return None if x[0] > 0.9 else [x[0], x[1], x[0] + x[1]]

    senses = {"n_objectives": 3, "maximize": [False, False, True]}
    result = minimize(
        function, [(0, 1), Ordered([1, 10, 100])], checkpoint=tmp_path, **senses, **SMALL
    )
    page = Page(tmp_path)
    assert sum(alt.startswith("The front") for alt in page.pictures) == 3
    assert "minimizing objective 2, maximizing objective 3" in page.text
    rows = {int(each["data-id"]) for each in page.attributes if "tabindex" in each}
    assert rows == set(result.front.ids)


def test_names_and_messages_stay_text(tmp_path, caplog):
    caplog.set_level("ERROR", "evaluators")  # pytest-xdist cannot send a traceback with odd bytes
    name, option = '<script>alert("名前")</script> $\\x$', '"><u onload=x>&amp;\x07'

    def function(params):
        if params[name] > 0.6:
            raise ValueError("</pre><iframe> \udcff\n</details><video>")
        return params[name]

    folder = tmp_path / "<em>.run"
    minimize(function, {name: (0, 1), "c": Choice([option])}, x0=[1, 0], checkpoint=folder, **SMALL)
    page = Page(folder)
    assert page.scripts == 1  # the page's own
    assert not page.tags & {"u", "iframe", "video", "em"}
    assert not any("onload" in each for each in page.attributes)
    for text in name, option, "</details><video>", "<em>.run":
        assert text in page.text
    assert name[:25] in "".join(page.pictures["Fitness against each variable"].itertext())


def test_a_run_under_way_with_no_results(tmp_path):
    with RunFolder(tmp_path, Optimizer([(0, 1)])):
        page = Page(tmp_path)
    assert "it is running" in page.text
    assert "There are no results yet" in page.text


def test_a_run_in_which_everything_failed(tmp_path):
    with RunFolder(tmp_path, Optimizer([(0, 1)])) as run:
        jobs = run.hand_out(30)
        run.take_back([record_of(j, 0, Outcome(error=f"error {j.id % 25}")) for j in jobs])
    page = Page(tmp_path)
    assert "No evaluation has succeeded" in page.text
    assert "2 \N{MULTIPLICATION SIGN} error 4" in page.text
    assert "And 5 more, of 5 other causes" in page.text


def test_a_run_that_its_failures_stopped(tmp_path):
    (tmp_path / "s.toml").write_text("""
        variables.x = [0, 1]
        solver.command = ["sh", "-c", "echo licence server is down >&2; exit 3", "@x@"]
    """)
    subprocess.run([sys.executable, "-m", "asktell_de", "run", "s.toml"], cwd=tmp_path)
    page = Page(tmp_path / "s.run")
    assert "too many evaluations failed in a row" in page.text
    assert "licence server is down" in page.text


def test_a_warm_start_and_nothing_feasible(tmp_path):
    arguments = {"n_constraints": 1, "warm_start": ([[0.0]], [5], [[0.25]]), **SMALL}
    minimize(lambda x: (1, [1 + x[0]]), [(0, 1)], checkpoint=tmp_path, **arguments)
    page = Page(tmp_path)
    for text in "5 (infeasible)", "From the warm start", "No point is feasible", "-0.25broken":
        assert text in page.text
    assert {"class": "track", "title": "on a bound"} in page.attributes


def test_hundreds_of_variables_are_all_listed_and_some_drawn(tmp_path):
    minimize(sum, [(0, 1)] * 300, checkpoint=tmp_path, **SMALL)
    page = Page(tmp_path)
    assert {f"x{i}" for i in range(300)} <= set(page.texts)
    assert "the first 40 of 300 variables" in page.text
    assert page.size < 3e6


def test_a_long_run_makes_a_small_page(tmp_path):
    optimizer = Optimizer([(0, 1)] * 2, algorithm=ClassicDE(population_size=20_000), seed=1)
    with RunFolder(tmp_path, optimizer) as run:
        times = {"seconds": 7.0, "worker": 0}
        jobs = run.hand_out()
        run.take_back(
            [record_of(j, 0, Outcome(sum(j.x)), started=8.0 * j.id, **times) for j in jobs]
        )
    page = Page(tmp_path)
    assert "Busy 88% of the time" in page.text
    assert page.size < 1e6


def test_the_users_matplotlib_is_left_alone(tmp_path):
    minimize(sum, [(0, 1)], checkpoint=tmp_path, **SMALL)
    script = """
import sys, matplotlib
from asktell_de._report import write_report
matplotlib.rcParams.update({"backend": "TkAgg", "text.usetex": True})
before = dict(matplotlib.rcParams)
write_report(sys.argv[1])
print(dict(matplotlib.rcParams) == before, "matplotlib.pyplot" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert printed.split() == ["True", "False"]


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    minimize(sum, [(0, 1)], checkpoint=tmp_path, **SMALL)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        write_report(tmp_path)


def test_nothing_is_written_in_a_folder_that_is_no_run(tmp_path):
    with pytest.raises(CheckpointError, match="not a run folder"):
        write_report(tmp_path)
    assert not list(tmp_path.iterdir())


def test_cases_have_a_table_in_which_their_names_stay_text(tmp_path):
    name = "<script>$1 & 2$</script>"
    loads = {"light": {"force": 2}, name: {"force": 5}} | {f"c{n}": {"force": 3} for n in range(28)}

    def beam(p):
        return p["x"], [p["force"] / 10 - p["x"]]

    bounds, folder = {"load": Cases(loads), "x": (0, 1)}, tmp_path / "run"
    arguments = {"n_constraints": 1, "x0": {"x": 0.9}, "max_evaluations": 200, "seed": 1}
    result = minimize(beam, bounds, checkpoint=folder, **arguments)
    page = Page(folder)
    assert page.scripts == 1 and f"load = {name}" in page.texts
    row = page.texts[page.texts.index(name) :][:5]
    assert row == [name, "5", f"{result.fun:.6g}", f"{0.0 - result.constraints[0]:.4g} *", "holds"]
    assert "Of the 30 cases, not shown: 6 within the limits." in page.texts
    assert "The start in each case" in page.texts


@pytest.mark.parametrize("over_cases", ["worst", "sum"])
def test_a_run_in_which_one_case_always_fails_has_no_feasible_design(tmp_path, over_cases):
    def terms(p):
        return None if p["rig"] == "b" else [p["x"], 1]

    bounds, folder = {"x": (0, 1), "rig": Cases(["a", "b"])}, tmp_path / "run"
    arguments = {"combine": "sum_squares", "over_cases": over_cases, "max_evaluations": 8}
    minimize(terms, bounds, checkpoint=folder, seed=1, **arguments)
    page = Page(folder)
    assert "No design is known to be feasible: the best design failed in 1 of 2" in page.text
    assert "failed" in page.texts and "for rig = b." in page.text
    assert "terms, for rig = a" in page.pictures

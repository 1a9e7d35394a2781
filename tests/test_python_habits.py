"""Data frames, notebooks, and what `help` and editors see."""

import inspect
import pickle
import pydoc
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from asktell_de import Cases, Choice, ClassicDE, Integer, Optimizer, Ordered, Real, minimize

pd = pytest.importorskip("pandas")

BOUNDS = {
    "width": Real(1, 6),
    "ribs": Integer(1, 4),
    "gauge": Ordered([2, 5, 10]),
    "alloy": Choice(["steel", "brass"]),
}
CORNERS = Cases({"cold": {"temp": -40}, "hot": {"temp": 85}})


def beam(p):
    return np.nan if p["ribs"] == 4 else p["width"] * p["gauge"], [3 - p["width"]]


def two_ways(p):
    return (p["width"], p["gauge"] / p["width"]), [-1]


def test_the_history_has_the_values_and_the_headings_of_its_file(folder):
    bounds = {**BOUNDS, "corner": CORNERS}
    result = minimize(beam, bounds, n_constraints=1, seed=1, max_evaluations=20, checkpoint=folder)
    frame, file = result.history.to_frame(), pd.read_csv(folder / "history.csv")
    params = [*bounds, "temp"]
    assert [*frame] == ["id", "design", *params, "fitness", "constraint_1", "feasible", "added"]
    assert frame[params].to_dict("records") == [record.params for record in result.records]
    assert frame.fitness.isna().sum() == result.failed > 0
    shared = ["id", *params, "fitness", "constraint_1", "feasible"]
    pd.testing.assert_frame_equal(frame[shared], file[shared])
    assert frame.design.nunique() == file.design.nunique() < len(frame)


def test_a_frame_serves_as_a_warm_start():
    history = minimize(beam, BOUNDS, n_constraints=1, seed=1, max_evaluations=12).history
    frame, opt = history.to_frame(), Optimizer(BOUNDS, n_constraints=1)
    opt.add(frame[list(BOUNDS)], frame.fitness, frame[["constraint_1"]])
    assert np.array_equal(opt.history.x, history.x) and opt.history.to_frame().added.all()


def test_with_scatter_a_run_has_its_design_beside_its_build():
    opt = Optimizer({"width": Real(1, 6, sigma=0.1), "ribs": Integer(1, 4)})
    opt.add([[2.1, 3], [1.9, 3], [6.2, 1]], [1, 2, 3], designs=[[2, 3], [2, 3], [6, 1]])
    frame = opt.history.to_frame()
    assert frame[["design", "width", "width_nominal", "ribs"]].to_numpy().tolist() == [
        [0, 2.1, 2, 3],
        [0, 1.9, 2, 3],
        [1, 6.2, 6, 1],
    ]


def test_the_front_has_designs_and_a_column_for_each_objective():
    bounds = {**BOUNDS, "corner": CORNERS}
    result = minimize(two_ways, bounds, n_objectives=2, n_constraints=1, seed=1, max_evaluations=16)
    front = pickle.loads(pickle.dumps(result.front))
    frame = front.to_frame()
    assert [*frame] == ["id", *BOUNDS, "fitness_1", "fitness_2", "constraint_1"]
    assert frame[list(BOUNDS)].to_dict("records") == front.params and len(front) > 1
    assert np.array_equal(frame[["fitness_1", "fitness_2"]], front.fitness)
    assert "fitness_2" in result.history.to_frame()
    assert f"Front of {len(front)} designs" in result._repr_html_()


def test_variables_keep_their_names_and_an_empty_frame_has_its_columns():
    opt = Optimizer({"id": (0, 1), "Fitness": (0, 1)})
    assert [*opt.front.to_frame()] == ["id_", "id", "Fitness", "fitness_"]
    assert [*opt.history.to_frame()] == ["id_", "id", "Fitness", "fitness_", "feasible", "added"]


@pytest.mark.parametrize("name", ["3940c50/objects/front", "46e77ec/history"])
def test_what_a_release_has_pickled_gives_a_frame(name):
    stored = pickle.loads((Path(__file__).parent / f"released/{name}.pkl").read_bytes())
    frame = stored.to_frame()
    assert frame.id.tolist() == stored.ids.tolist() and frame.shape[1] > 1 + stored.x.shape[1]


def test_without_pandas_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        Optimizer([(0, 1)]).history.to_frame()


def cells(shown):
    page = ElementTree.fromstring(shown._repr_html_())
    assert {each.tag for each in page.iter()} <= {"div", "table", "caption", "b", "tr", "th", "td"}
    return [[cell.text for cell in row] for row in page.iter("tr")]


def test_a_notebook_shows_the_answer_with_text_as_text():
    name, option = "<i>a & b</i>", "<script>alert(1)</script>"
    bounds = {name: Choice([option]), "x": Integer(1, 3), "case": Cases(["<u>", "</table>"])}
    result = minimize(lambda p: (p["x"] / 3, [-2]), bounds, n_constraints=1, seed=1)
    for shown in result, result.optimizer:
        rows = cells(shown)
        assert [name, option] in rows and ["fitness", "0.333333"] in rows
        assert ["feasible", "True"] in rows and ["case = </table>", "0.333333", "-2", "ok"] in rows
    assert ["message", result.message] in cells(result)


def test_a_notebook_shows_how_sure_an_estimate_is():
    bounds = {"x": Real(0, 1, sigma=0.02)}
    result = minimize(
        lambda p: (p["x"], [0.5 - p["x"]]), bounds, n_constraints=1, seed=1, max_evaluations=40
    )
    assert ["reliability", f"{result.reliability:.6g}"] in cells(result)


def test_a_notebook_shows_a_run_without_results_and_cuts_long_lists():
    opt = Optimizer([(0, 1)] * 200, seed=1)
    X = opt.ask(2)
    assert cells(opt) == [["state", "running"], ["evaluations", "0"], ["pending", "2"]]
    opt.tell(X, [1, 2])
    assert cells(opt)[-1] == ["and 170 more"]


def test_the_package_has_a_version_and_loads_plot_only_when_asked():
    script = """
import sys, asktell_de
assert asktell_de.__version__[0].isdigit() and "plot" in dir(asktell_de)
assert not {"asktell_de.plot", "asktell_de._store", "pandas"} & set(sys.modules)
assert callable(asktell_de.plot.convergence)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_minimize_names_every_argument_of_the_optimizer():
    ours, shown = inspect.signature(minimize).parameters, pydoc.render_doc(minimize)
    for name, theirs in inspect.signature(Optimizer).parameters.items():
        if theirs.kind is theirs.KEYWORD_ONLY and not name.startswith("_"):
            assert ours[name].default is None and name in shown and name in minimize.__doc__
            annotation = theirs.annotation
            assert ours[name].annotation == annotation or ours[name].annotation == annotation | None


def test_minimize_passes_them_on():
    given = {"max_evaluations": 9, "target": 5.0, "tolerance": 0.01, "maximize": True}
    opt = minimize(sum, [(0, 1)], algorithm=ClassicDE(population_size=4), **given).optimizer
    assert {name: getattr(opt, name) for name in given} == given and opt.population_size == 4

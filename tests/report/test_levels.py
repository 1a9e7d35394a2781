"""The report's section on levels."""

import numpy as np
import pytest

from asktell_de import Cases, Fidelity, Optimizer, minimize

pytest.importorskip("matplotlib")

from asktell_de._drawing.subject import Subject
from asktell_de._report import write_report
from asktell_de._report.levels import levels, pairs_of

pytestmark = pytest.mark.filterwarnings("error")


def test_runs_are_paired_by_design_and_case():
    mesh = Fidelity(["a", "b", "c"], cost=[1, 5, 20])
    opt = Optimizer({"x": (0, 9), "load": Cases([1, 2]), "mesh": mesh}, n_constraints=1)
    rows = [[1, 1, 0], [1, 2, 0], [2, 1, 0], [1, 2, 1], [3, 1, 1]]
    opt.add(rows, [10, 11, 12, 13, 14], [0, 1, 2, 3, 4])
    assert "No design has succeeded on both" in "".join(levels(Subject(opt)))
    opt.add([[1, 2, 2], [3, 1, 2], [2, 2, 2]], [20, np.nan, 22], [5, 6, 7])
    found = [(p.level, p.coarse.tolist(), p.fine.tolist()) for p in pairs_of(Subject(opt))]
    assert found == [(0, [[11, 1]], [[20, 5]]), (1, [[13, 3]], [[20, 5]])]


def test_the_page_has_a_picture_of_each_output_that_differs(tmp_path):
    def function(p):
        return p["x"], [{"<coarse>": 0.8, "fine": 1}[p["mesh"]] - p["x"], p["x"] - 5]

    bounds = {"x": (0, 3), "mesh": Fidelity(["<coarse>", "fine"], cost=[1, 10])}
    folder = tmp_path / "run"
    minimize(function, bounds, n_constraints=2, max_evaluations=4, seed=1, checkpoint=folder)
    page = write_report(folder).read_text("utf-8")
    assert page.count(": coarse levels against the last") == 1
    assert "constraint 1: coarse levels" in page and "mesh = &lt;coarse&gt;" in page

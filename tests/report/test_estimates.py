"""The pictures and the page show the answer's estimate, and never its luckiest or coarsest run."""

import numpy as np
import pytest

from asktell_de import Fidelity, Optimizer, Real, Seed, minimize, plot
from asktell_de._drawing.scales import with_error
from asktell_de._report import write_report

Figure = pytest.importorskip("matplotlib.figure").Figure

pytestmark = pytest.mark.filterwarnings("error")


def drawn(run):
    ax = plot.convergence(run, Figure().add_subplot())
    return {line.get_label(): np.array(line.get_ydata()) for line in ax.lines}


def test_under_noise_the_answer_is_drawn_and_headed_with_its_error(tmp_path):
    def function(p):
        return p["x"] ** 2 + np.random.default_rng([p["seed"], abs(hash(p["x"]))]).normal()

    bounds = {"x": (-2, 3), "seed": Seed()}
    result = minimize(function, bounds, max_evaluations=50, seed=1, checkpoint=tmp_path / "run")
    lines = drawn(result)
    assert "best so far" not in lines and (lines["the answer"] == result.fun).all()
    assert result.fun > result.history.fitness.min() + 1
    assert with_error(result.fun, result.error) in write_report(tmp_path / "run").read_text("utf-8")


def test_under_scatter_the_page_has_the_reliability_and_designs_as_drawn(tmp_path):
    bounds = {"area": Real(1, 30, sigma=0.1)}
    arguments = {"n_constraints": 1, "max_evaluations": 40, "seed": 1, "x0": {"area": 20}}
    result = minimize(
        lambda p: (p["area"], [10 - p["area"]]), bounds, checkpoint=tmp_path / "run", **arguments
    )
    lines = drawn(result)
    assert np.isin(lines["as drawn"], result.history.designs).all() and "best so far" not in lines
    page = write_report(tmp_path / "run").read_text("utf-8")
    assert "<dt>Reliability</dt><dd>99" in page and "holds on average" in page


def test_coarse_runs_are_not_drawn():
    opt = Optimizer({"x": (0, 1), "cells": Fidelity([10, 90], cost=[1, 20])})
    opt.add([[0.1, 10], [0.2, 10]], [-5, -4])
    for draw in plot.convergence, plot.gap:
        assert not draw(opt, Figure().add_subplot()).lines
    opt.add([[0.2, 90], [0.3, 90]], [2, 1])
    lines = drawn(opt)
    assert lines["last level"].tolist() == [2, 1] and lines["best so far"][-1] == 1


def test_an_estimate_has_the_digits_that_its_error_supports():
    assert with_error(4.1563739, 0.017) == "4.156 ± 0.017"
    assert with_error(4.1563739, 0) == "4.15637" and with_error(2.0, np.inf) == "2 ± unknown"

import re
import sys

import numpy as np
import pytest

from examples.paper import problems
from examples.paper.problems import ENDS, GRID, KNOTS, PEAKS, SHAPES, SURFACE, catenary, curve

pytest.importorskip("scipy")

from scipy import integrate, interpolate, optimize


def test_the_spline_and_its_integral_are_scipys():
    for heights in np.random.default_rng(0).uniform(1, 10, (5, 10)):
        spline = interpolate.CubicSpline(KNOTS, [ENDS[0], *heights, ENDS[1]], bc_type="not-a-knot")
        assert curve(heights) == pytest.approx(spline(GRID), abs=1e-11)
        assert curve(heights, problems.SLOPE) == pytest.approx(spline(GRID, 1), abs=1e-11)
        integrand = 2 * np.pi * spline(GRID) * np.hypot(1, spline(GRID, 1))
        assert SURFACE.function(heights) == pytest.approx(integrate.simpson(integrand, x=GRID))


def test_the_least_surface_is_the_exact_catenary():
    exact_area = 2 * np.pi * (3 + np.sinh(4) - np.sinh(1))
    assert exact_area == pytest.approx(182.933, abs=5e-4)
    assert catenary(KNOTS[[0, -1]]) == pytest.approx(ENDS, abs=1e-4)
    assert SURFACE.function(catenary(KNOTS[1:-1])) == pytest.approx(exact_area, rel=3e-5)
    found = optimize.minimize(SURFACE.function, np.linspace(*ENDS, 12)[1:-1], tol=1e-8)
    assert curve(found.x) == pytest.approx(catenary(GRID), abs=2e-3)


@pytest.mark.parametrize("problem", [PEAKS, *SHAPES], ids=lambda problem: problem.name)
def test_the_stated_optimum_is_what_a_gradient_method_finds(problem):
    start = [0, -1.5] if problem is PEAKS else np.linspace(*ENDS, 12)[1:-1]
    found = optimize.minimize(problem.function, start, bounds=problem.bounds, tol=1e-13)
    assert found.fun == pytest.approx(problem.optimum, rel=1e-5)
    assert problem.function(np.array([found.x] * 3)) == pytest.approx([found.fun] * 3)


@pytest.mark.filterwarnings("error")
def test_a_dip_below_zero_fails_only_where_the_integrand_is_undefined():
    heights = np.array([1, 10, 1, 1, 10, 1, 1, 10, 1, 1.0])
    assert curve(heights).min() < 0
    failed = [shape.name for shape in SHAPES if np.isnan(shape.function(heights))]
    assert failed == ["s / y", "s / sqrt(2 g y)"]


def test_one_command_prints_the_tables_and_draws_the_figures(examples):
    pytest.importorskip("matplotlib")
    printed = examples.run(sys.executable, "paper/reproduce.py", "--seeds=2", "--jobs=1")
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in printed.splitlines()]
    table = {row[0]: row[1:] for row in rows if row}
    assert table["rand/1"][-1] == "286 / 162, 43% saved"
    assert {"best/1", "current-to-best/1", "best/2", "rand/1, Ali-Torn F"} < table.keys()
    costs = np.array([re.findall(r"\d+", table[shape.name][0]) for shape in SHAPES], dtype=float)
    assert ((costs > 1500) & (costs < 12_000)).all()
    assert 1 - costs[:, 1].sum() / costs[:, 0].sum() == pytest.approx(0.21, abs=0.1)
    pictures = list((examples.folder / "paper.run").glob("*.png"))
    assert [path.read_bytes()[:4] for path in pictures] == [b"\x89PNG"] * 4

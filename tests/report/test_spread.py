"""What the report and `explain` say of an answer under scatter or seeds."""

import itertools
import re
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest

from asktell_de import Real, Seed, explain, minimize
from asktell_de._core import Internals

pytest.importorskip("matplotlib")
from matplotlib.figure import Figure

from asktell_de._drawing.subject import Subject
from asktell_de._report.design import design
from asktell_de._report.headline import headline
from asktell_de._report.markup import join
from asktell_de._report.spread import _draw, spread

Z = NormalDist()


@pytest.fixture(scope="module")
def result():
    """The first limit's standard deviation is 0.5, and the second never binds."""
    bounds = {"x": Real(0, 10, sigma=0.3), "<load>": Real(4, 4, sigma=0.4)}

    def function(p):
        return 3 * p["x"], [p["<load>"] - p["x"], p["x"] - 20]

    return minimize(function, bounds, n_constraints=2, max_evaluations=30, seed=1)


def test_explain_gives_the_price_of_a_limit_and_of_a_step_in_reliability(result):
    found = explain(result)
    assert found.prices == pytest.approx([3, 0], abs=0.03)
    [note] = [note for note in found.notes if note.startswith("Reliability")]
    steps = re.findall(r"([\d.]+)% (\w+) the fitness by about ([\d.]*\d)", note)
    assert [share for share, _, _ in steps] == ["99.5", "99.9", "98"]
    for share, verb, amount in steps:
        rise = 3 * 0.5 * (Z.inv_cdf(float(share) / 100) - Z.inv_cdf(0.99))
        assert float(amount) * {"worsens": 1, "improves": -1}[verb] == pytest.approx(rise, rel=0.1)


def test_the_wider_scatter_causes_more_of_the_failures(result):
    shares, real = Internals(result.optimizer).scatter_analysis().causes()
    margin = result.params["x"] - 4
    left = {"x": Z.cdf(-margin / 0.4), "<load>": Z.cdf(-margin / 0.3)}
    assert real
    assert shares == pytest.approx(
        {k: 1 - p / Z.cdf(-margin / 0.5) for k, p in left.items()}, abs=0.03
    )


def test_the_report_shows_each_margin_and_names_the_cause(result):
    page = join(spread(Subject(result)))
    assert page.count("<img") == 2 and "<td>0.5</td>" in page
    assert "The scatter of <b>&lt;load&gt;</b> causes most of the failures" in page


def test_with_seeds_the_spread_is_that_of_the_answers_own_runs():
    def function(p):
        return p["x"], [2 - p["x"] + 0.1 * np.random.default_rng(p["seed"]).normal()]

    bounds = {"x": Real(0, 5), "seed": Seed()}
    result = minimize(function, bounds, n_constraints=1, max_evaluations=80, seed=1)
    own = result.history.x[:, 0] == result.params["x"]
    page = join(spread(Subject(result)))
    assert f"over the {own.sum()} seeds" in page and page.count("<img") == 1
    assert f"<td>{result.history.constraints[own].std(ddof=1):.2g}</td>" in page


def test_an_uncertain_parameter_is_not_called_unimportant(result):
    page = join(design(Subject(result), explain(result), None))
    assert "100%" in page and "<td>\N{EN DASH}</td></tr>" in page and ">0%" not in page


def test_a_design_counts_even_if_it_has_only_builds(result):
    snapshot = SimpleNamespace(result=result, running=False)
    page = join(headline(snapshot, Subject(result), None))
    assert f"<dt>Designs</dt><dd>{len(np.unique(result.history.designs, axis=0))}</dd>" in page


@pytest.mark.parametrize("scale", [1e-4, 4e-4, 1, 3e4])
def test_the_labels_of_a_histogram_do_not_touch(scale):
    figure = Figure((3, 2))
    _draw(ax := figure.subplots(), scale * np.linspace(-0.5, 4, 200))
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels() if label.get_text()]
    assert boxes[1:] and all(a.x1 < b.x0 for a, b in itertools.pairwise(boxes))

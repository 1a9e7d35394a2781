"""Declaring seeds, levels and scatter, and the rows that they give."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from asktell_de import Cases, ClassicDE, Fidelity, Optimizer, Ordered, Real, Seed
from asktell_de._core import Conditions, Space
from asktell_de._core.problem.variables import describe, from_description

DEVIATES = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None]


def builds_of(variable, nominal, printed=None):
    conditions = Conditions(Space({"a": variable}, printed and {"a": printed}))
    builds = conditions.scatter.builds(np.array([[nominal]], dtype=float), DEVIATES)
    conditions.space.check(builds)
    return conditions.scatter, builds


@pytest.mark.parametrize(
    ("variable", "nominal", "distribution"),
    [
        (Real(1, 6, sigma=0.01), 6, stats.norm(6, 0.01)),
        (Real(-8, -1, sigma="5%"), -4, stats.norm(-4, 0.2)),
        (Real(3, 3, plus_minus=0.5), 3, stats.uniform(2.5, 1)),
        (Ordered([100, 220], plus_minus=" 5 %"), 220, stats.uniform(209, 22)),
        (Real(1, 6, sigma=1), 1, stats.truncnorm(-1, np.inf, 1, 1)),
        (Real(1, 6, step=1, plus_minus=3), 1, stats.uniform(0, 4)),
        (Real(0, 6, sigma=1), 1, stats.norm(1, 1)),
    ],
)
def test_builds_have_their_distribution(variable, nominal, distribution):
    scatter, builds = builds_of(variable, nominal)
    assert builds == pytest.approx(distribution.ppf(stats.norm.cdf(DEVIATES)))
    assert scatter.deviates(np.array([[nominal]]), builds) == pytest.approx(DEVIATES, abs=1e-7)


def test_builds_are_what_the_marker_prints():
    _, builds = builds_of(Real(0.01, 6, sigma=0.1), 0.01, {"decimals": 2})
    assert builds.min() == 0.01
    assert (builds == builds.round(2)).all()


@pytest.mark.parametrize("printed", [{"decimals": 1}, {"digits": 2}])
def test_a_format_that_rounds_the_scatter_away_is_refused(printed):
    with pytest.raises(ValueError, match="a's marker would round its scatter away"):
        builds_of(Real(1, 6, sigma=0.01), 2, printed)


def test_a_row_gives_its_conditions_back():
    bounds = {"mesh": Fidelity([15, 3], cost=[1, 20]), "a": Real(1, 2, step=0.5, sigma=0.1)}
    conditions = Conditions(Space(bounds | {"seed": Seed(), "load": Cases(["up", "down"])}))
    rows = conditions.in_every_case(np.array([[0.9], [1.6]]), seeds=[7, 8], levels=[0, 1])
    assert rows.tolist() == [[15, 0.9, 7, 0], [15, 0.9, 7, 1], [3, 1.6, 8, 0], [3, 1.6, 8, 1]]
    assert conditions.seeds_of(rows).tolist() == [7, 7, 8, 8]
    assert conditions.levels_of(rows).tolist() == [0, 0, 1, 1]
    assert conditions.designs_of(rows).ravel().tolist() == [1, 1, 1.5, 1.5]
    assert conditions.space.params(rows[1]) == {"mesh": 15, "a": 0.9, "seed": 7, "load": "down"}
    assert conditions.params(1) == {"load": "down"}
    assert conditions.shares.tolist() == [0.05, 1]


@pytest.mark.parametrize(
    "variable",
    [Seed(), Fidelity(["a", "b"], [1, 3]), Real(1, 2, sigma="1%"), Ordered([1, 2], plus_minus=0.1)],
)
def test_a_declaration_survives_storing(variable):
    assert from_description(describe(variable)) == variable
    assert pickle.loads(pickle.dumps(variable)) == variable


def test_a_variable_without_scatter_shows_none():
    assert repr(Real(1, 2, sigma=0)) == "Real(low=1.0, high=2.0, log=False, step=None)"
    assert repr(Ordered([1], sigma="1.0%")) == "Ordered(values=(1,), sigma='1%')"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(1, 2, sigma=-1), "sigma must not be negative"),
        (lambda: Real(1, 2, sigma="0.1"), 'a share such as "5%"'),
        (lambda: Real(1, 2, plus_minus="nan%"), "plus_minus must be finite"),
        (lambda: Real(1, 2, sigma=True), "sigma must be a number"),
        (lambda: Real(1, 2, sigma=1e308), "overflow"),
        (lambda: Ordered([1, 2], sigma=1, plus_minus=1), "not both"),
        (lambda: Fidelity([15, 3]), "cost must list"),
        (lambda: Fidelity([3], cost=[1]), "from 2 to 5 levels"),
        (lambda: Fidelity(range(6), cost=range(1, 7)), "from 2 to 5 levels"),
        (lambda: Fidelity([15, 3], cost=[20, 1]), "from the cheapest"),
        (lambda: Fidelity([15, 3], cost=[1]), "one entry for each"),
        (lambda: Fidelity([15, 3], cost=[0, 1]), "above 0"),
        (lambda: Fidelity([3, 3.0], cost=[1, 2]), "listed twice"),
        (lambda: Optimizer([(0, 1), Seed]), r"write Seed\(\)"),
        (lambda: Optimizer([(0, 1), Seed(), Seed()]), "both a Seed"),
        (lambda: Optimizer([Seed()]), "only conditions"),
        (lambda: Optimizer([(0, 1)], reliability=0.9), "needs a variable with sigma"),
        (lambda: Optimizer([(0, 1), Seed()], reliability=99), "such as 0.99"),
        (lambda: Optimizer([(0, 1), Seed()], over_cases="sum"), "needs cases"),
        (lambda: Optimizer([(0, 1), Seed()], n_objectives=2), "Seed cannot go with several"),
        (lambda: Optimizer([Real(0, 1, sigma=1)], algorithm=ClassicDE()), "go with ClassicDE"),
        (lambda: Optimizer([(0, 1), Seed(), Fidelity([1, 2], [1, 2])]), "go with a Fidelity"),
    ],
)
def test_bad_declarations_are_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    "x0",
    [
        {"a": 2, "b": 3},
        {"a": 2, "young": 7, "load": 1, "b": 3},
        [2, 3],
        [2, 7, 3],
        np.array([[2, 7, 1, 3]]),
        pd.DataFrame({"b": [3], "a": [2]}),
    ],
)
def test_a_start_may_leave_out_what_is_not_chosen(x0):
    bounds = {"a": (1, 4), "young": Real(7, 7, sigma=1), "load": Cases([1, 2]), "b": (1, 4)}
    assert Optimizer(bounds, x0=x0).ask()[0].tolist() == [2, 7, 1, 3]

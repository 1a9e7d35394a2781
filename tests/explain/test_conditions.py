"""No coarse run, build or lucky run is taken for the value of a design."""

import numpy as np
import pytest

from asktell_de import Cases, Fidelity, Optimizer, Real, Seed, explain
from asktell_de._explain import Designs, Findings

pytestmark = pytest.mark.filterwarnings("error")

BOX = {"x": (0, 1), "y": (0, 1)}
SPREAD = np.random.default_rng(2).random((30, 2))


def test_only_the_last_level_counts():
    def function(x, y, cells):
        return 3 * x + y if cells == 90 else -10 * y - 50

    opt = Optimizer(BOX | {"cells": Fidelity([10, 90], cost=[1, 20])})
    coarse = [[*design, 10] for design in SPREAD]
    opt.add(coarse, [function(*row) for row in coarse])
    found = explain(opt)
    assert np.isnan([*found.importance.values(), *found.sensitivities["fitness"].values()]).all()
    assert not Designs(opt).has_values and "last level" in " ".join(found.notes)

    while len(X := (findings := Findings(opt)).further_runs(70 - len(opt.history))):
        assert (X[:, 2] == 90).all()
        opt.add(X, [function(*row) for row in X])
    assert findings.explanation.importance == pytest.approx({"x": 0.9, "y": 0.1}, abs=0.02)
    assert findings.explanation.sensitivities["fitness"] == pytest.approx({"x": 3, "y": 1})
    assert (Designs(opt).history.fitness >= 0).all()


def test_a_design_has_the_worst_of_its_cases_means_over_seeds():
    opt = Optimizer({"x": (0, 1), "load": Cases([1, 2]), "seed": Seed()})
    rows = [[0.5, load, seed] for seed in (1, 2, 3) for load in (1, 2)]
    opt.add([*rows, [0.2, 1, 1], [0.2, 2, 1]], [9, 4, 0, 6, 0, np.nan, 7, 8])
    designs = Designs(opt)
    assert designs.history.fitness.tolist() == [5, 8] and designs.complete.all()


def test_a_slope_is_not_that_of_one_seed():
    def function(x, y, seed):
        return x + y + 2 * x * np.random.default_rng(int(seed)).normal()

    opt = Optimizer(BOX | {"seed": Seed()})
    rows = [[*design, 3] for design in SPREAD]  # on this seed, the slope in x is 5
    opt.add(rows, [function(*row) for row in rows])
    findings = Findings(opt, with_importance=False)
    assert np.isnan(findings.explanation.sensitivities["fitness"]["x"])
    seeds = findings.further_runs(9)[:, 2]
    assert len({3, *seeds}) == 1 + len(seeds) > 1


def test_independent_noise_leaves_the_slopes_of_the_mean():
    opt = Optimizer(BOX | {"seed": Seed()})
    rows = np.column_stack([SPREAD, np.arange(1, 31)])
    opt.add(rows, SPREAD @ [3, 1] + np.random.default_rng(0).normal(0, 0.005, 30))
    assert explain(opt).sensitivities["fitness"] == pytest.approx({"x": 3, "y": 1}, rel=0.1)


def test_builds_give_slopes_but_are_no_designs(searched):
    def function(area, load):
        return area, [load / area - 100]

    bounds = {"area": Real(1, 30, sigma=0.1), "load": Real(1000, 1000, sigma="5%")}
    opt = searched(function, bounds, 50, n_constraints=1)
    lines, found, area = Designs(opt).history, explain(opt), opt.best.params["area"]
    assert (lines.x[:, 1] == 1000).all() and (lines.fitness == lines.x[:, 0]).all()
    expected = {"area": -1000 / area**2, "load": 1 / area}
    assert found.sensitivities["constraint 1"] == pytest.approx(expected, rel=0.1)
    assert found.prices == pytest.approx([area / 100], rel=0.03)

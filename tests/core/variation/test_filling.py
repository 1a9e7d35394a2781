import numpy as np
import pytest

from asktell_de import Choice, Integer, Optimizer, Ordered, Real
from asktell_de._core import Internals, Space, across_range


def filling(bounds, count, seed=0, **arguments):
    return Internals(Optimizer(bounds, **arguments)).space_filling(count, seed)


@pytest.mark.parametrize("seed", range(3))
def test_each_cell_of_a_grid_gets_one_design(seed):
    designs = filling([(0, 4), (0, 9)], 36, seed)
    assert len(np.unique(designs.astype(int), axis=0)) == 36


def test_many_axes_do_not_rise_together():
    designs = filling([(0, 1)] * 40, 100)
    assert np.abs(np.corrcoef(designs.T) - np.eye(40)).max() < 0.5
    assert np.ptp(designs, axis=0).min() > 0.85


@pytest.mark.parametrize(
    "rules", [lambda x: x[0] - x[1], lambda x: abs(x.sum() - 1) - 1e-4], ids=["half", "thin"]
)
def test_designs_keep_the_rules_and_a_larger_count_only_adds(rules):
    few, many = (filling([(0, 1)] * 3, count, rules=rules) for count in (7, 40))
    np.testing.assert_array_equal(few, many[:7])
    assert len(np.unique(many, axis=0)) == 40 and max(map(rules, many)) <= 0
    assert np.ptp(many, axis=0).min() > 0.5


def test_a_finite_space_gives_all_that_it_has():
    bounds, rules = [Integer(1, 5), Choice(["a", "b"])], lambda x: x[0] - 4
    designs = filling(bounds, 50, rules=rules, x0=[2, 0])
    assert sorted(designs.tolist()) == [[n, k] for n in (1, 2, 3, 4) for k in (0, 1)]


@pytest.mark.parametrize(
    ("variable", "count", "values"),
    [
        (Real(-0.3, 0.3), 7, [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        (Real(1e-9, 1e3, log=True), 5, [1e-9, 1e-6, 1e-3, 1, 1e3]),
        (Real(1e9, 1e9 + 1), 3, [1e9, 1e9 + 0.5, 1e9 + 1]),
        (Real(1, 3, step=0.5), 3, [1, 2, 3]),
        (Real(1, 2, step=0.5), 9, [1, 1.5, 2]),
        (Integer(0, 100), 5, [0, 25, 50, 75, 100]),
        (Integer(2, 4), 11, [2, 3, 4]),
        (Ordered([1, 1.1, 1.2, 1.3, 9]), 5, [1, 1.1, 1.2, 1.3, 9]),
        (Choice(["a", "b", "c"]), 3, [0, 1, 2]),
    ],
)
def test_a_sweep_goes_from_end_to_end_and_holds_the_rest(variable, count, values):
    space = Space({"fixed": (2, 2), "other": (0, 1), "swept": variable})
    rows = across_range(space, np.array([2, 0.123, variable.low]), "swept", count)
    assert rows.tolist() == [[2, 0.123, value] for value in values]

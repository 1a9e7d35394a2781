"""Cases that are many steps of one number, and cases in batches."""

import numpy as np
import pytest

from asktell_de import Cases, Optimizer
from asktell_de._core import Internals
from asktell_de._core.cases.batches import share_out
from asktell_de._core.cases.settings import BatchSettings, SweepSettings
from asktell_de._core.cases.sweep import coarse_cases
from tests.core.cases.test_answers import assert_proven, finish, octagon, stream, tell
from tests.core.cases.test_screening import polygon, runs_of_each_design

BAND = np.linspace(0.7, 1.2, 22)


def amplitude(p):
    """Of an undamped oscillator with a tuned absorber of a tenth of its mass."""
    w = p["frequency"]
    link = p["tuning"] ** 2 + 2j * p["damping"] * p["tuning"] * w
    return 1 / abs(1 - w**2 * (1 + 0.1 * link / (link - w**2)))


def absorber(band=BAND, **arguments):
    bounds = {"tuning": (0.6, 1.3), "damping": (0.03, 0.5), "frequency": Cases(band)}
    return Optimizer(bounds, **({"seed": 1} | arguments))


def runs_of_the_first_design(opt, function):
    while len(runs_of_each_design(opt)) < 2:
        tell(opt, opt.ask(), function)
    return runs_of_each_design(opt)[0]


@pytest.mark.parametrize(
    ("cases", "coarse"),
    [
        ([9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10], [0, 1, 4, 7, 10]),
        ({f"f{i}": {"hertz": 50 + i} for i in range(10)}, [0, 3, 6, 9]),
        (list("abcdefghijkl"), range(12)),
        (range(9), range(9)),
    ],
)
def test_only_many_values_of_a_number_are_thinned_out(cases, coarse):
    conditions = Internals(Optimizer({"x": (0, 1), "case": Cases(cases)})).conditions
    assert np.flatnonzero(coarse_cases(conditions, SweepSettings())).tolist() == list(coarse)


def test_the_first_design_skips_steps_of_a_sweep_unless_it_is_the_users_start():
    assert runs_of_the_first_design(absorber(), amplitude) < 16
    assert runs_of_the_first_design(absorber(x0=[0.9, 0.2]), amplitude) == 22


def test_numbers_that_are_only_labels_are_all_run():
    frequencies = np.random.default_rng(0).permutation(BAND)

    def by_label(p):
        return amplitude(p | {"frequency": frequencies[int(p["frequency"])]})

    assert runs_of_the_first_design(absorber(range(22)), by_label) == 22


def test_a_limit_that_only_a_skipped_step_breaks_is_kept():
    def notch(p):
        return (p["x"] - 3) ** 2 + p["step"] / 10, [p["x"] - 2 if p["step"] == 4 else -1]

    bounds = {"x": (-4, 4), "step": Cases(range(12))}
    opt = finish(Optimizer(bounds, n_constraints=1, seed=1, max_evaluations=120), notch)
    assert opt.best.feasible and opt.best.params["x"] == pytest.approx(2, abs=2e-2)
    assert_proven(opt, opt.best.params)


@pytest.mark.parametrize("budget", [22, 29, 37, 44, 53])
@pytest.mark.parametrize("way", ["stages", "batch", "stream"])
def test_a_small_budget_still_proves_its_answer(budget, way):
    opt = absorber(seed=budget, max_evaluations=budget, batch=6 if way == "batch" else None)
    if way == "stream":
        stream(opt, amplitude, 5, np.random.default_rng(budget))
    assert finish(opt, amplitude).best.feasible
    assert_proven(opt, opt.best.params, opt.best.fitness)


def test_a_sweep_in_batches_resumes_bit_for_bit(tmp_path):
    one, other = (absorber(batch=7, max_evaluations=70) for _ in "ab")
    while not one.done:
        X = one.ask()
        assert np.array_equal(X, other.ask())
        tell(one, X, amplitude)
        tell(other, X[::-1], amplitude)
        other.save(tmp_path / "state")
        other = Optimizer.load(tmp_path / "state")
    assert one.best.params == other.best.params and other.done


def test_with_an_ample_budget_a_feasible_design_is_proven_early():
    opt = polygon(32, max_evaluations=10**6)
    while opt.n_evaluations < 5 * 32:
        tell(opt, opt.ask(), octagon)
    assert opt.best.feasible


@pytest.mark.parametrize(
    ("places", "lacking", "may_begin", "shared"),
    [
        (6, [18], True, ([6], 0)),  # the two that are left over are too few for a design
        (16, [18], True, ([4], 2)),
        (5, [18, 19], True, ([4, 1], 0)),
        (5, [3], True, ([0], 1)),
        (16, [12], False, ([12], 1)),
    ],
)
def test_spare_places_go_to_the_designs_under_way(places, lacking, may_begin, shared):
    assert share_out(places, lacking, 20, may_begin, BatchSettings()) == shared

"""The parts that a confirmation and a model rest on, against their formulas."""

import numpy as np
import pytest
from scipy import stats

from asktell_de._core.noise import counting
from asktell_de._core.noise.confirmation import all_hold, carried
from asktell_de._core.noise.kernel import Coordinates, Window
from asktell_de._core.noise.model import Forecast
from asktell_de._core.noise.settings import NOISE
from asktell_de._core.noise.surface import Means, Surface
from asktell_de._core.problem.space import Space

SETTINGS = NOISE.confirmation


def test_the_gradient_of_a_surface_is_that_of_its_posterior():
    rng, space = np.random.default_rng(0), Space([(1, 5), (-1, 1), (0, 1)])
    points, seeds = rng.random((15, 3)), rng.integers(4, size=15)
    values = np.exp(3 * points[:, 0]) + points[:, 1] + rng.normal(size=15)
    means = Means(points, values, np.ones(15), np.zeros(15), 1.0 * (seeds == seeds[:, None]))
    coordinates = Coordinates(space, Window(np.zeros(3), np.ones(3)), points)
    surface = Surface(coordinates, means, 1.0, True, None, 0, NOISE.surface)
    logs, levels = surface.learned.hyperparameters.logs + 0.1, surface._levels
    logs[-3:-1] = 0.5, -8  # the gradient leaves out what the lengths do to the shared noise

    def log_posterior(logs):
        surface._levels = levels
        surface._fit(logs)
        jacobian = np.log(surface._slope(surface._y)).sum()
        prior = surface._precision @ (logs - surface._mean) ** 2 / 2
        return surface._posterior.log_likelihood() + jacobian - prior

    steps = 1e-5 * np.eye(len(logs))
    expected = [(log_posterior(logs + step) - log_posterior(logs - step)) / 2e-5 for step in steps]
    surface._levels = levels
    assert surface._gradient(logs) == pytest.approx(expected, rel=0.01, abs=0.01)


@pytest.mark.parametrize(("doubt", "mean", "error"), [(0, 2.5, 0.25), (1e6, 4, 0.5)])
def test_an_earlier_stage_counts_as_far_as_the_way_from_it_is_known(doubt, mean, error):
    forecast = Forecast(np.zeros((2, 1)), doubt * np.eye(2)[None], np.ones(1))
    means, counts = np.array([[2.0], [4.0]]), np.array([[12.0], [4.0]])
    found = carried(forecast, means, counts, np.ones(1), SETTINGS)
    assert np.ravel(found) == pytest.approx([mean, error], rel=0.01)


@pytest.mark.parametrize("n_limits", [1, 3])
@pytest.mark.parametrize("runs", [4, 40])
def test_limits_that_are_just_broken_seldom_pass(n_limits, runs):
    """One limit is a hair above 0, and the others hold."""
    draws = np.random.default_rng(0).normal(size=(1500, runs, n_limits)) - 3 * np.arange(n_limits)
    means, errors = draws.mean(axis=1), draws.std(axis=1, ddof=1) / np.sqrt(runs)
    freedom = np.full(n_limits, runs - 1)
    passed = [all_hold(*each, freedom, SETTINGS.risk) for each in zip(means, errors, strict=True)]
    assert 0.01 < np.mean(passed) < 0.05


@pytest.mark.parametrize(("reliability", "budget"), [(0.9, 150), (0.99, 400), (0.99, 3000)])
def test_a_count_seldom_passes_a_design_at_the_bound_and_mostly_one_at_the_aim(reliability, budget):
    size = counting.reserve_for_count(reliability, budget, SETTINGS)
    count = size - counting.trial_size(reliability, size)
    allowed = counting.allowed_failures(reliability, count)
    assert count <= size < budget
    assert 0.04 < stats.binom.cdf(allowed, count, 1 - reliability) <= 0.05
    aim = counting.aimed_risk(reliability, count, SETTINGS)
    assert stats.binom.cdf(allowed, count, aim) == pytest.approx(SETTINGS.count_power)

"""Correlated residuals get wider errors, which cover the truth; independent ones are left alone."""

import numpy as np
import pytest

from asktell_de import explain
from asktell_de._explain.observations import uneven_noise
from asktell_de._explain.serial import allow_for_correlation

pytestmark = pytest.mark.filterwarnings("error")

T = np.linspace(0, 5, 300)
JACOBIAN = np.column_stack([np.exp(-T), T * np.exp(-T), np.ones(len(T))])
ESTIMATOR = np.linalg.pinv(JACOBIAN)


def covariance_of(rho):
    return rho ** np.abs(np.subtract.outer(*[np.arange(len(T))] * 2))


def noises(covariance, count):
    return np.random.default_rng(1).normal(size=(count, len(T))) @ np.linalg.cholesky(covariance).T


@pytest.mark.parametrize(
    "covariance", [covariance_of(0.6), covariance_of(0.9), covariance_of(0.9) + np.eye(len(T))]
)
def test_the_widened_errors_cover_the_truth(covariance):
    covered = []
    for noise in noises(covariance, 80):
        errors = np.sqrt(allow_for_correlation(JACOBIAN, noise).covariance.diagonal())
        covered.append(np.abs(ESTIMATOR @ noise) <= 1.96 * errors)
    assert 0.88 <= np.mean(covered) <= 0.995


@pytest.mark.parametrize("sizes", [1, np.exp(-T) + 0.05], ids=["even", "fading"])
def test_independent_residuals_raise_no_alarm(sizes):
    found = [allow_for_correlation(JACOBIAN, sizes * r) for r in noises(np.eye(len(T)), 100)]
    assert sum(each is not None for each in found) <= 3


def test_a_fit_to_a_time_series_says_so_and_has_the_wider_errors(searched):
    [noise] = 0.1 * noises(covariance_of(0.85), 1)
    opt = searched(lambda *x: JACOBIAN @ x - noise, [(-2, 3)] * 3, 40, combine="sum_squares")
    found = explain(opt)
    wider = allow_for_correlation(JACOBIAN, noise).covariance
    assert found.covariance == pytest.approx(wider, rel=0.01)
    assert np.sqrt(found.covariance.diagonal()).tolist() == [*found.errors.values()]
    assert any("correlated residuals" in note and "times as wide" in note for note in found.notes)


def test_noise_that_follows_the_signal_is_remarked_on():
    even = noises(np.eye(len(T)), 100)
    assert sum(len(uneven_noise(noise, JACOBIAN)) for noise in even) <= 2
    assert sum(len(uneven_noise(noise * (np.exp(-T) + 0.05), JACOBIAN)) for noise in even) >= 90

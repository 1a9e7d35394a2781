import numpy as np
import pytest
from scipy import stats

from asktell_de._core.numerics import distributions


def test_the_normal_distribution_keeps_its_digits_in_the_tail():
    z = np.linspace(-20, 5, 51)
    assert distributions.normal_cdf(z) == pytest.approx(stats.norm.cdf(z), rel=1e-10, abs=0)
    assert distributions.normal_quantile(stats.norm.cdf(z)) == pytest.approx(z, abs=1e-8)
    assert np.isfinite(distributions.normal_quantile([0, 1])).all()


@pytest.mark.parametrize("freedom", [1, 2, 7.5, 30, 100_000])
@pytest.mark.parametrize("p", [0.001, 0.3, 0.5, 0.95, 0.9999])
def test_students_quantile(p, freedom):
    expected = stats.t.ppf(p, freedom)
    assert distributions.student_quantile(p, freedom) == pytest.approx(expected, 1e-6, 1e-5)


@pytest.mark.parametrize(("passed", "count"), [(0, 5), (1, 1), (7, 10), (299, 299), (9900, 10**4)])
def test_the_interval_of_a_share(passed, count):
    expected = stats.binomtest(passed, count).proportion_ci(method="exact")
    assert distributions.share_interval(passed, count) == pytest.approx(tuple(expected))


def test_99_percent_takes_299_clean_trials():
    assert distributions.clean_trials(0.99) == 299
    assert distributions.least_share(298, 298, 0.95) < 0.99
    assert distributions.least_share(299, 299, 0.95) > 0.99

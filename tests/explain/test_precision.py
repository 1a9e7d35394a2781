import pickle

import numpy as np
import pytest

from asktell_de import ClassicDE, Integer, Real, explain, minimize
from asktell_de._core import Score
from asktell_de._explain import explained, main_points

curve_fit = pytest.importorskip("scipy.optimize").curve_fit

pytestmark = pytest.mark.filterwarnings("error")

T = np.linspace(0, 4, 25)
NOISE = np.random.default_rng(0).normal(0, 0.03, len(T))


def decay(t, size, rate, base):
    return size * np.exp(-rate * t) + base


MEASURED = decay(T, 3, 1.2, 0.5) + NOISE


def scipys(model, start):
    return np.sqrt(np.diag(curve_fit(model, T, MEASURED, start)[1]))


@pytest.fixture
def fitted(searched):
    def fit(model, bounds, evaluations=90, **more):
        opt = searched(
            lambda *x: model(T, *x) - MEASURED, bounds, evaluations, combine="sum_squares", **more
        )
        found = explained(opt, with_importance=False)
        return np.array([*found.errors.values()]), " ".join(found.notes)

    return fit


@pytest.mark.parametrize(
    ("rate", "more"),
    [
        ((0.1, 5), {}),
        (Real(0.01, 100, log=True), {}),
        (Real(0.1, 5, step=0.001), {"evaluations": 150}),
        ((0.1, 5), {"algorithm": ClassicDE(population_size=20), "evaluations": 1500}),
    ],
)
def test_the_errors_are_those_of_curve_fit(fitted, rate, more):
    errors, _ = fitted(decay, [(0, 10), rate, (-2, 2)], **more)
    assert errors == pytest.approx(scipys(decay, [3, 1, 0]), rel=0.05)


def test_a_studys_expression_need_only_rise_with_the_sum(searched):
    def function(*x):
        r = decay(T, *x) - MEASURED
        return Score(7 * np.sqrt(np.mean(r**2)), [], parts=(("sum_squares", r),))

    errors = explain(searched(function, [(0, 10), (0.1, 5), (-2, 2)], 90)).errors
    assert [*errors.values()] == pytest.approx(scipys(decay, [3, 1, 0]), rel=0.05)


def test_parameters_that_only_act_together_are_named(fitted):
    errors, notes = fitted(lambda t, a, b, *rest: decay(t, a * b, *rest), [(0.1, 5)] * 4, 200)
    assert np.isnan(errors[:2]).all() and "cannot tell x0 and x1 apart" in notes
    assert errors[2:] == pytest.approx(scipys(decay, [3, 1, 0])[1:], rel=0.05)


def test_a_parameter_without_effect_is_named(fitted):
    errors, notes = fitted(lambda t, _, *rest: decay(t, *rest), [(0.1, 5)] * 4, 200)
    assert np.isnan(errors[0]) and "x0" in notes
    assert errors[1:] == pytest.approx(scipys(decay, [3, 1, 0]), rel=0.05)


@pytest.mark.parametrize(
    ("base", "own", "remark"),
    [
        ((0.52, 2), np.nan, "On a bound"),
        ((0.52, 0.52), 0, ""),
        (Real(0.52, 3, step=1), np.nan, "few"),
    ],
)
def test_a_parameter_that_cannot_move_is_exact_for_the_others(fitted, base, own, remark):
    errors, notes = fitted(decay, [(0, 10), (0.1, 5), base])
    held = scipys(lambda t, size, rate: decay(t, size, rate, 0.52), [3, 1])
    assert errors == pytest.approx([*held, own], rel=0.05, nan_ok=True) and remark in notes


def test_wide_bounds_are_not_taken_for_a_bound_that_holds(fitted):
    errors, _ = fitted(lambda t, size, base: decay(t, size, 1.2, base), [(0, 1e5), (0, 1e4)])
    assert errors == pytest.approx(scipys(lambda t, a, c: decay(t, a, 1.2, c), [3, 0]), rel=0.05)


def test_a_fit_that_a_limit_holds_stays_on_it(searched):
    def function(size, rate, base):
        return decay(T, size, rate, base) - MEASURED, [size + base - 3.4]

    opt = searched(function, [(0, 5)] * 3, 200, combine="sum_squares", n_constraints=1)
    size, rate = scipys(lambda t, size, rate: decay(t, size, rate, 3.4 - size), [3, 1])
    assert [*explain(opt).errors.values()] == pytest.approx([size, rate, size], rel=0.05)


def test_a_fit_that_has_not_converged_gives_none(fitted):
    errors, notes = fitted(decay, [(0, 10), (0.1, 5), (-2, 2)], 50, algorithm=ClassicDE())
    assert np.isnan(errors).all() and "not enough data" in notes


def test_data_without_noise_has_tiny_errors(fitted):
    errors, _ = fitted(lambda *x: decay(*x) + NOISE, [(0, 10), (0.1, 5), (-2, 2)], 200)
    assert (errors < 1e-4).all()


def test_as_many_terms_as_variables_leave_no_scatter(searched):
    found = explain(
        searched(lambda *x: np.subtract(x, 0.5), [(0, 1)] * 2, 40, combine="sum_squares")
    )
    assert np.isnan([*found.errors.values()]).all() and "more terms" in found.notes[-1]


def test_only_least_squares_has_errors(searched):
    assert explain(searched(lambda n: [n, 1], [Integer(0, 9)], 5, combine="max")).errors == {}


def test_the_main_points_are_a_few_lines():
    def function(p):
        return (p["a"] - 2) ** 2 + 0.2 * p["b"], [p["a"] - 1]

    result = minimize(
        function, {"a": (0, 2), "b": (0, 1)}, n_constraints=1, max_evaluations=80, seed=1
    )
    assert main_points(result, ["a  <= 1"]) == [
        "The fitness varies most with a (100%).",
        "Relaxing a <= 1 improves the fitness by 2 for each unit.",
    ]
    with pytest.raises(TypeError, match="an Optimizer or a run folder, not a list"):
        explain([1.0])


def errors_of(searched, terms, bounds=((0, 10), (0.1, 5), (-2, 2))):
    opt = searched(lambda *x: terms(decay(T, *x)), list(bounds), 90, combine="sum_squares")
    found = explained(opt, with_importance=False)
    return np.array([*found.errors.values()]), " ".join(found.notes)


@pytest.mark.parametrize(
    "terms",
    [
        lambda model: np.append(model - MEASURED, np.zeros(75)),
        lambda model: np.append(model - MEASURED, np.maximum(model - 50, 0)),
        lambda model: np.tile(model - MEASURED, 3),
    ],
    ids=["padded", "idle penalty", "listed three times"],
)
def test_only_real_observations_count(searched, terms):
    errors, _ = errors_of(searched, terms)
    assert errors == pytest.approx(scipys(decay, [3, 1, 0]), rel=0.05)


def scores(model):
    ratios = [np.corrcoef(model, MEASURED)[0, 1], model.std() / MEASURED.std()]
    return np.array([*ratios, model.mean() / MEASURED.mean(), model.max() / MEASURED.max()]) - 1


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        (scores, "there are 4 for"),
        (lambda model: (model - MEASURED) ** 2 + 0.1, "one sign"),
        (lambda model: np.interp(np.linspace(0, 4, 400), T, model - MEASURED), "smooth curve"),
    ],
)
def test_terms_that_are_no_residuals_give_no_errors(searched, terms, reason):
    errors, notes = errors_of(searched, terms)
    assert np.isnan(errors).all() and reason in notes


def test_the_covariance_is_that_of_curve_fit_in_the_variables_order(searched):
    bounds = {"size": (0, 10), "unit": (1, 1), "rate": Real(0.01, 100, log=True), "base": (-2, 2)}
    opt = searched(
        lambda a, _, *rest: decay(T, a, *rest) - MEASURED, bounds, 90, combine="sum_squares"
    )
    found, free = explain(opt), np.ix_([0, 2, 3], [0, 2, 3])
    expected = curve_fit(decay, T, MEASURED, [3, 1, 0])[1]
    errors = np.sqrt(expected.diagonal())
    assert found.covariance[free] == pytest.approx(expected, rel=0.05)
    assert found.correlation[free] == pytest.approx(expected / np.outer(errors, errors), abs=0.01)
    assert found.covariance[1].tolist() == [0] * 4 and found.correlation[1].tolist() == [0, 1, 0, 0]
    assert pickle.loads(pickle.dumps(found)).as_data() == found.as_data()


def test_few_or_correlated_residuals_are_remarked_on(searched):
    errors, notes = errors_of(searched, lambda model: (model - MEASURED)[::3])
    assert np.isfinite(errors).all() and "rest on only 9 terms" in notes
    finer = np.linspace(0, 4, 73)
    errors, notes = errors_of(searched, lambda model: np.interp(finer, T, model - MEASURED))
    assert np.isfinite(errors).all() and "correlated residuals" in notes
    # Interpolating adds no knowledge, so the errors are no less than those of the 25 measurements.
    assert (errors > 0.9 * scipys(decay, [3, 1, 0])).all()

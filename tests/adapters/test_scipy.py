import os
import subprocess
import sys

import numpy as np
import pytest

import asktell_de
from asktell_de import Cases, ClassicDE, Integer

pytest.importorskip("scipy")

from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from asktell_de.adapters.scipy import method

BOX = [(-3, 3), (-3, 3)]
CLASSIC = ClassicDE(population_size=20)


def bowl(x, a=1.0, b=2.0):
    return (x[0] - a) ** 2 + (x[1] - b) ** 2


def solve(fun=bowl, x0=(0, 0), bounds=BOX, options=None, **arguments):
    options = {"seed": 1, "max_evaluations": 80, **(options or {})}
    return optimize.minimize(fun, x0, method=method, bounds=bounds, options=options, **arguments)


@pytest.mark.parametrize("bounds", [BOX, np.array(BOX), Bounds([-3, -3], [3, 3]), Bounds(-3, 3)])
def test_it_is_our_minimize_from_x0(bounds):
    ours = asktell_de.minimize(bowl, BOX, x0=[0.1, 0.2], seed=1, max_evaluations=100)
    result = solve(x0=[0.1, 0.2], bounds=bounds, options={"max_evaluations": 100})
    assert isinstance(result, optimize.OptimizeResult)
    assert result.history.x[0].tolist() == [0.1, 0.2]
    assert (result.x.tolist(), result.fun, result.nit) == (ours.x.tolist(), ours.fun, ours.nit)
    assert (result.success, result.status, result.nfev, result.maxcv) == (True, 0, 100, 0)
    assert "budget" in repr(result)


@pytest.mark.parametrize(("args", "x"), [((-1, 0.5), [-1, 0.5]), (-2, [-2, 2])])
def test_args(args, x):
    assert solve(args=args).x == pytest.approx(x, abs=0.05)


@pytest.mark.parametrize(
    "arguments",
    [
        {"fun": lambda x: np.array([[bowl(x)]])},
        {"fun": lambda x: (bowl(x), 2 * x), "jac": True},
        {"jac": pytest.fail, "hess": pytest.fail, "constraints": None},
    ],
)
@pytest.mark.filterwarnings("error")
def test_takes_what_scipys_methods_take(arguments):
    assert solve(**arguments).x == pytest.approx([1, 2], abs=0.05)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]},
        [{"type": "INEQ", "fun": lambda x, most: [most - x.sum(), 5], "args": (1,)}],
        NonlinearConstraint(np.sum, -np.inf, 1),
        NonlinearConstraint(lambda x: [x.sum(), x[0]], [-2, -np.inf], [1, np.inf]),
        LinearConstraint([1, 1], ub=1),
        LinearConstraint(sparse.csr_array([[-1, -1]]), lb=-1),
        (Bounds(-3, [0, 3]), LinearConstraint([[0, 1]], -3, 1)),
    ],
)
def test_every_form_of_constraint(constraints):
    result = solve(constraints=constraints)
    assert (result.success, result.maxcv) == (True, 0)
    assert result.x.sum() <= 1
    assert result.fun == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    "constraints", [{"type": "eq", "fun": lambda x: x.sum() - 1}, LinearConstraint([1, 1], 1, 1)]
)
def test_an_equality_holds_within_catol(constraints):
    result = solve(constraints=constraints, options={"catol": 0.05, "max_evaluations": 150})
    assert result.success
    assert result.maxcv == pytest.approx(abs(result.x.sum() - 1))
    assert result.maxcv <= 0.05
    assert result.fun == pytest.approx(1.95**2 / 2, abs=0.1)


def test_nothing_feasible_is_no_success():
    result = solve(constraints=LinearConstraint([1, 0], lb=4))
    assert (result.success, result.status, result.feasible) == (False, 1, False)
    assert result.maxcv == pytest.approx(4 - result.x[0])
    assert "no point is feasible" in result.message


def test_a_function_that_writes_into_x_does_not_mislead_the_constraints():
    def scribbling(x):
        value = bowl(x)
        x[:] = 0
        return value

    assert solve(scribbling, constraints=LinearConstraint([1, 1], ub=1)).x.sum() <= 1


def test_both_kinds_of_callback_come_once_a_generation():
    points, states = [], []
    options = {"algorithm": CLASSIC, "max_evaluations": 100}

    def count(xk):
        points.append(xk)
        return len(points)

    result = solve(callback=count, options=options)
    solve(callback=lambda intermediate_result: states.append(intermediate_result), options=options)
    assert [state.nit for state in states] == list(range(1, result.nit + 1))
    assert np.array_equal(points, [state.x for state in states])
    assert [state.fun for state in states] == [bowl(x) for x in points]


def halt(intermediate_result):
    raise StopIteration


@pytest.mark.parametrize("callback", [halt, lambda xk: halt(xk), lambda xk: xk[0] < 9])
def test_a_callback_ends_the_run(callback):
    result = solve(callback=callback, options={"algorithm": CLASSIC})
    assert (result.success, result.status, result.nfev) == (False, 99, 20)
    assert result.fun == result.history.fitness.min()


def test_a_looser_tol_ends_sooner_whatever_the_offset():
    options = {"algorithm": CLASSIC, "max_evaluations": 5000}
    loose, tight = solve(tol=1e-1, options=options), solve(tol=1e-4, options=options)
    assert loose.success
    assert "tol" in loose.message
    assert loose.nfev < tight.nfev < 5000
    assert tight.x == pytest.approx([1, 2], abs=1e-3)
    assert solve(lambda x: bowl(x) + 1e6, tol=1e-1, options=options).nfev == loose.nfev


def test_scipys_usual_options(capsys):
    options = {"maxfev": 30, "disp": 1}
    assert optimize.minimize(bowl, [0, 0], method=method, bounds=BOX, options=options).nfev == 30
    assert "30" in capsys.readouterr().err
    result = solve(options={"maxiter": 3})
    assert (result.nit, result.success) == (3, False)
    assert "maxiter" in result.message


def test_workers_and_checkpoint(tmp_path):
    home = os.getpid()

    def elsewhere(x):
        assert os.getpid() != home
        return bowl(x)

    options = {"workers": 2, "checkpoint": tmp_path, "max_evaluations": 60}
    limit = {"type": "ineq", "fun": lambda x: 1 - x.sum()}
    first = solve(elsewhere, constraints=limit, options=options)
    assert solve(pytest.fail, constraints=limit, options=options).fun == first.fun


def test_warnings_point_at_the_callers_line():
    with pytest.warns(optimize.OptimizeWarning) as caught:
        result = solve(x0=[9, 0.8], bounds=[(-3, 3), Integer(0, 5)], options={"polish": True})
    assert "Unknown solver options: polish" in str(caught[0].message)
    assert "x0 is not within the bounds" in str(caught[1].message)
    assert {warning.filename for warning in caught} == {__file__}
    assert result.history.x[0].tolist() == [3, 1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": None}, "pass bounds="),
        ({"bounds": [(0, 1), (0, None)]}, "the bounds of x1"),
        ({"bounds": Bounds(0, np.inf)}, "finite"),
        ({"bounds": [(0, 1)] * 3}, "3 bounds, but x0 has 2"),
        ({"x0": [0, np.nan]}, "x0: x1 = nan"),
        ({"constraints": {"type": "less", "fun": sum}}, '"eq" or "ineq"'),
        ({"constraints": [sum]}, "must be a dict, NonlinearConstraint"),
        ({"constraints": NonlinearConstraint(sum, [0, 0, 0], 1)}, "1 values, but limits"),
        ({"constraints": NonlinearConstraint(sum, 2, 1)}, "must not be above"),
        ({"options": {"maxfev": 10}}, "max_evaluations is given twice"),
        ({"options": {"n_constraints": 1}}, "leave the option out"),
        ({"options": {"catol": -1}}, "catol must be at least 0"),
        ({"tol": -1}, "tol must be at least 0"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_wrong_arguments_are_refused_before_any_evaluation(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        solve(pytest.fail, **arguments)


@pytest.mark.parametrize(("adapter", "package"), [("scipy", "scipy"), ("gest", "gest_api")])
def test_a_missing_extra_gives_the_install_command(adapter, package):
    script = f"import sys; sys.modules[{package!r}] = None; import asktell_de.adapters.{adapter}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert f'pip install ".[{adapter}]"' in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: [x[0] >= 1, 1 - x[1]]},
        {"type": "eq", "fun": lambda x: x[0] >= 1},
        NonlinearConstraint(lambda x: x >= 1, -np.inf, 0),
    ],
)
def test_a_comparison_is_no_constraint(constraint):
    with pytest.raises(TypeError, match="not True or False"):
        solve(constraints=constraint)


def test_a_comparison_with_limits_made_for_it_is_one():
    assert solve(constraints=NonlinearConstraint(lambda x: x[0] >= 2, 0.5, np.inf)).x[0] >= 2


def test_a_masked_value_is_a_failure():
    def hidden(x):
        return np.ma.array([-9.0 if x[0] < 0 else x[0]], mask=[x[0] < 0])

    short = {"x0": (1, 1), "options": {"max_evaluations": 30}}
    assert solve(hidden, **short).fun >= 0
    for limit in (hidden, lambda x: [hidden(x)[0]]):
        constraint = NonlinearConstraint(limit, -np.inf, 3)
        assert solve(lambda x: x[0], constraints=constraint, **short).x[0] >= 0


def test_keep_feasible_is_a_rule_for_just_its_rows():
    limit = LinearConstraint([[1, 1], [0, 1]], -np.inf, [1, 0.5], keep_feasible=[True, False])
    with pytest.warns(UserWarning, match="keep_feasible.*skipped"):
        result = solve(x0=(2, 2), constraints=limit, options={"max_evaluations": 80})
    assert result.history.x.sum(axis=1).max() <= 1 and result.history.x[:, 1].max() > 0.5
    assert result.x == pytest.approx([0.5, 0.5], abs=0.01)


def test_a_folder_resumes_when_keep_feasible_becomes_a_rule(tmp_path):
    def run(keep, budget):
        limit = LinearConstraint([1, 1], -np.inf, 1, keep_feasible=keep)
        options = {"checkpoint": tmp_path, "max_evaluations": budget}
        return solve(x0=(2, 2), constraints=limit, options=options)

    run(False, 20)
    with pytest.warns(UserWarning, match="skipped"):
        assert run(True, 40).history.x[25:].sum(axis=1).max() <= 1


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are deferred from Python 3.14")
def test_a_callback_may_name_a_type_that_is_not_imported():
    def callback(intermediate_result: OptimizeResult):  # noqa: F821
        return intermediate_result.nit == 2

    assert solve(callback=callback).nit == 2


def test_a_fit_gives_its_terms():
    result = solve(lambda x: [x[0] - 1], options={"combine": "sum_abs", "max_evaluations": 20})
    assert result.terms.tolist() == [result.x[0] - 1]


def test_an_exception_that_cost_an_evaluation_is_in_the_message():
    result = solve(lambda x: bowl(x) + 0 / int(x[0] != 0), options={"max_evaluations": 20})
    assert "failed, the first with ZeroDivisionError" in result.message and "params" in result


@pytest.mark.parametrize("max_nfev", [None, 10])
def test_lmfit_keeps_its_parameters_and_its_limit(max_nfev):
    lmfit = pytest.importorskip("lmfit")
    t = np.linspace(0, 2, 9)
    start = lmfit.Parameters()
    start.add_many(("slope", 0.5, True, 0, 4), ("offset", 0, True, -3, 3))
    fitter = lmfit.Minimizer(lambda p: (p["slope"] - 3) * t + p["offset"] + 1, start)
    fit = fitter.scalar_minimize(
        method=method,
        max_nfev=max_nfev,
        bounds=[(-np.pi / 2, np.pi / 2)] * 2,
        options={"max_evaluations": 80, "seed": 1},
    )
    assert fit.aborted == bool(max_nfev) and "slope" in lmfit.fit_report(fit)
    assert fit.aborted or fit.params.valuesdict() == pytest.approx({"slope": 3, "offset": -1}, 0.01)


def test_batch_and_radius_are_options():
    options = {"batch": 5, "max_evaluations": 5}
    near, far = (solve(options=options | {"radius": r}) for r in (0.001, 0.1))
    assert (near.nfev, near.nit) == (5, 1)
    assert np.abs(near.history.x).max() < np.abs(far.history.x).max() / 10


def test_cases_are_refused_by_name():
    with pytest.raises(ValueError, match="no place for Cases"):
        solve(bounds=[(0, 1), Cases([1, 2])])

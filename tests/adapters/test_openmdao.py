"""The driver, on OpenMDAO's own problems and recorders."""

import numpy as np
import pytest

om = pytest.importorskip("openmdao.api")

from openmdao.test_suite.components.sellar_feature import SellarMDA  # noqa: E402

from asktell_de.adapters.openmdao import Driver  # noqa: E402


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENMDAO_WORKDIR", str(tmp_path))


class Model(om.ExplicitComponent):
    """f = function(x), and g = x. It keeps each x that it was run at."""

    def __init__(self, function, start, units=None):
        super().__init__()
        self.function, self.start, self.units, self.runs = (
            function,
            np.array(start, float),
            units,
            [],
        )

    def setup(self):
        self.add_input("x", self.start, units=self.units)
        self.add_output("f", 0.0)
        self.add_output("g", self.start, units=self.units)
        self.declare_partials("*", "*", method="fd")  # or OpenMDAO warns, whatever the driver

    def compute(self, inputs, outputs):
        self.runs.append(inputs["x"].copy())
        outputs["g"] = inputs["x"]
        outputs["f"] = self.function(inputs["x"])


def bowl(x):
    return np.sum((x - 1) ** 2)


def problem_of(function=bowl, start=(3, -2), *, x=None, f=None, g=(), units=None, **options):
    problem = om.Problem(reports=False)
    model = problem.model.add_subsystem("model", Model(function, start, units), promotes=["*"])
    problem.model.add_design_var("x", **({"lower": -5, "upper": 5} if x is None else x))
    problem.model.add_objective("f", **(f or {}))
    for constraint in g:
        problem.model.add_constraint("g", **constraint)
    problem.driver = Driver(**{"max_evaluations": 40, "seed": 1, **options})
    problem.setup()
    return problem, model.runs


def solved(*arguments, **options):
    problem, _ = problem_of(*arguments, **options)
    assert problem.run_driver().success
    return problem


def test_sellars_problem_with_openmdaos_reports():
    problem = om.Problem(SellarMDA(), reports=["optimizer", "scaling"])
    problem.model.add_design_var("x", lower=0, upper=10)
    problem.model.add_design_var("z", lower=np.array([-10, 0]), upper=10)
    problem.model.add_objective("obj")
    problem.model.add_constraint("con1", upper=0)
    problem.model.add_constraint("con2", upper=0)
    problem.driver = Driver(max_evaluations=60, seed=1)
    problem.setup()
    problem.set_solver_print(-1)
    result = problem.run_driver()
    assert result.success and result.exit_status == "SUCCESS"
    assert result.model_evals == result.iter_count <= 60
    assert problem["obj"] == pytest.approx(3.18339, abs=0.01) and problem["con1"] < 1e-8
    assert "AskTellDE" in (problem.get_reports_dir() / "opt_report.html").read_text("utf-8")


@pytest.mark.parametrize("budget", [1, 2, 7, 30])
def test_the_model_starts_from_its_values_and_is_left_at_the_best(budget):
    problem, runs = problem_of(max_evaluations=budget)
    problem.set_val("x", [2, 4])
    assert problem.run_driver().model_evals == len(runs) <= budget
    assert runs[0].tolist() == [2, 4]
    assert problem["x"].tolist() == problem["g"].tolist() == min(runs, key=bowl).tolist()
    assert problem["f"] == bowl(problem["x"]) == problem.driver.search.fun
    assert list(problem.driver.search.params) == ["x[0]", "x[1]"]


def test_a_seed_repeats_the_runs_and_a_second_call_goes_on_from_the_best():
    (one, runs), (other, same) = problem_of(max_evaluations=8), problem_of(max_evaluations=8)
    one.run_driver(), other.run_driver()
    assert np.array_equal(runs, same)
    best, count = one["x"].copy(), len(runs)
    one.driver.options["max_evaluations"] = 20
    assert one.run_driver().model_evals == len(runs) - count <= 20
    assert (runs[count] == best).all() and one["f"] < 1e-6


@pytest.mark.parametrize(
    "scaling",
    [{"scaler": 100, "adder": 3}, {"ref": -2}, {"ref0": np.array([1, 2]), "ref": np.array([9, 3])}],
)
def test_scaling_moves_no_bound_and_no_limit(scaling):
    x = {"lower": np.array([1.5, -5]), "upper": 5, **scaling}
    problem = solved(x=x, f={"ref": 50}, g=[{"upper": np.array([1e30, 0.25]), **scaling}])
    assert problem["x"] == pytest.approx([1.5, 0.25], abs=1e-3)


def test_a_negative_scaler_maximizes():
    assert solved(lambda x: 7 - bowl(x), f={"scaler": -1})["f"] == pytest.approx(7)


def test_bounds_and_limits_are_in_their_own_units():
    problem, runs = problem_of(
        start=[3, 3],
        units="m",
        x={"lower": 150, "upper": 500, "units": "cm"},
        g=[{"lower": 2000, "units": "mm", "indices": [1]}],
    )
    problem.run_driver()
    assert runs[0] == pytest.approx([3, 3]) and problem["x"] == pytest.approx([1.5, 2], abs=1e-3)


def test_only_the_indexed_elements_move():
    x = {"lower": -5, "upper": 5, "indices": [1, -1], "flat_indices": True}
    problem = solved(start=[[2, 3], [4, 5]], x=x)
    assert problem["x"] == pytest.approx(np.array([[2, 1], [4, 1]]), abs=1e-3)


def test_two_sided_linear_and_aliased_constraints():
    both = {"indices": [0, 1], "lower": np.array([2, -4]), "upper": np.array([4, 0])}
    other = {"indices": [2], "lower": 1.5, "alias": "third", "linear": True}
    problem = solved(start=[0, 3, 0], g=[both, other])
    assert problem["x"] == pytest.approx([2, 0, 1.5], abs=1e-3)


@pytest.mark.parametrize(("scaler", "within"), [(None, 1e-4), (100, 1e-6)])
def test_an_equality_holds_within_its_scaled_tolerance(scaler, within):
    problem = om.Problem(reports=False)
    circle = om.ExecComp(["f = x + y", "h = x**2 + y**2"], x=1.5, y=0.2)
    problem.model.add_subsystem("circle", circle, promotes=["*"])
    for name in "xy":
        problem.model.add_design_var(name, lower=-3, upper=3)
    problem.model.add_objective("f")
    problem.model.add_constraint("h", equals=2, scaler=scaler)
    problem.driver = Driver(max_evaluations=80, seed=1)
    problem.setup()
    assert problem.run_driver().success
    assert abs(problem["h"] - 2) <= within and problem["f"] == pytest.approx(-2, abs=1e-3)


def test_a_discrete_variable_is_an_integer():
    class Gear(om.ExplicitComponent):
        def setup(self):
            self.add_discrete_input("teeth", 30)
            self.add_input("width", 4.0)
            self.add_output("f")

        def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
            teeth = discrete_inputs["teeth"]
            assert type(teeth) is int
            outputs["f"] = (teeth - 17.2) ** 2 + (inputs["width"] - 2) ** 2

    problem = om.Problem(reports=False)
    problem.model.add_subsystem("gear", Gear(), promotes=["*"])
    problem.model.add_design_var("teeth", lower=10, upper=40)
    problem.model.add_design_var("width", lower=1, upper=5)
    problem.model.add_objective("f")
    problem.driver = Driver(max_evaluations=40, seed=1)
    problem.setup()
    problem.run_driver()
    assert problem["teeth"] == 17 and problem["width"] == pytest.approx(2, abs=1e-2)


def test_several_objectives_give_a_front():
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("both", om.ExecComp(["a = x**2", "b = (x - 2)**2"]), promotes=["*"])
    problem.model.add_design_var("x", lower=-5, upper=5)
    problem.model.add_objective("a")
    problem.model.add_objective("b")
    problem.driver = Driver(max_evaluations=20, seed=1)
    problem.setup()
    assert problem.run_driver().success
    assert len(problem.driver.search.front) > 8 and 0.5 < problem["x"] < 1.5


def diverges_beyond(limit):
    def function(x):
        if x[0] > limit:
            raise om.AnalysisError("it diverged")
        return bowl(x)

    return function


def test_recorders_get_every_run_with_the_failures_marked_and_the_best_last():
    problem, runs = problem_of(diverges_beyond(2), max_evaluations=50)
    problem.driver.add_recorder(om.SqliteRecorder("cases.sql", record_viewer_data=False))
    assert problem.run_driver().success and problem["f"] < 1e-4
    problem.cleanup()
    cases = om.CaseReader(problem.get_outputs_dir() / "cases.sql").get_cases("driver")
    assert np.array_equal([case["x"] for case in cases], runs)
    assert [case.success for case in cases] == [x[0] <= 2 for x in runs]
    assert cases[0].msg.endswith("it diverged") and cases[-1]["f"] == problem["f"]


def test_a_nan_does_not_stay_in_the_model_as_the_next_guess():
    def iterated(x):
        return 0 * problem["f"].item() + (bowl(x) if x[0] <= 2 else np.nan)

    problem, _ = problem_of(iterated, max_evaluations=50)
    assert problem.run_driver().success
    assert problem.driver.search.failed and problem["f"] < 1e-4


def test_any_other_exception_ends_the_optimization():
    problem, runs = problem_of(lambda x: {}["missing"])
    with pytest.raises(KeyError, match="missing"):
        problem.run_driver()
    assert len(runs) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"g": [{"lower": 6}], "max_evaluations": 8}, "no point is feasible"),
        ({"function": diverges_beyond(-9)}, "it diverged"),
    ],
)
def test_no_answer_is_no_success(arguments, words):
    problem, _ = problem_of(**arguments)
    with pytest.warns(om.DriverWarning, match=words):
        result = problem.run_driver()
    assert not result.success and result.exit_status == "FAIL"


def test_a_best_design_that_fails_when_run_again_is_no_success():
    problem, runs = problem_of(
        lambda x: bowl(x) if len(runs) < 4 else np.nan, [1, 1], max_evaluations=4
    )
    with pytest.warns(om.DriverWarning, match="failed when run again"):
        assert not problem.run_driver().success


def test_a_best_design_that_breaks_a_limit_when_run_again_is_no_success():
    def drifting(x):
        if len(runs) == 4:
            problem["g"] = 9
        return bowl(x)

    problem, runs = problem_of(drifting, [1, 1], g=[{"upper": 2}], max_evaluations=4)
    with pytest.warns(om.DriverWarning, match="broke g when run again"):
        assert not problem.run_driver().success


def test_a_checkpoint_resumes_without_repeating_runs(tmp_path):
    first, runs = problem_of(max_evaluations=8, checkpoint=tmp_path / "beam.run")
    first.run_driver()
    second, more = problem_of(max_evaluations=20, checkpoint=tmp_path / "beam.run")
    second.run_driver()
    assert len(more) <= 13 and second["f"] < 1e-6
    assert not {tuple(x) for x in runs} & {tuple(x) for x in more}


def test_a_start_outside_the_bounds_is_moved_inside():
    problem, runs = problem_of(start=[9, 0], max_evaluations=3)
    with pytest.warns(om.DriverWarning, match="out of their specified bounds"):
        problem.run_driver()
    assert runs[0].tolist() == [5, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": {"lower": -5}}, "'x' a finite lower and upper"),
        ({"x": {"lower": -1e30, "upper": 5}}, "'x' a finite lower and upper"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"radius": 3}, "radius"),
    ],
)
def test_mistakes_are_named_before_any_run(arguments, words):
    problem, runs = problem_of(**arguments)
    with pytest.raises(ValueError, match=words):
        problem.run_driver()
    assert not runs

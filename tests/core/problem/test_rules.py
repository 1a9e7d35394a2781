"""No point that breaks a rule is ever asked."""

import pickle

import numpy as np
import pytest

from asktell_de import CheckpointError, Choice, Integer, Optimizer, Real, minimize
from evaluators.studies import Objective
from tests.core.driving import bowl, finish, step


def ascending(x):
    return x[:-1] - x[1:] + 0.02


def ring(x):
    return [abs(x @ x - 1) - 0.01]


def whole(x):
    return [x[0] * x[1] - 12, 12 - x[0] * x[1], x[2] - x[0]]


CASES = {
    "ten in order": ([(0, 1)] * 10, ascending),
    "as one number": ([(0, 1)] * 8, lambda x: ascending(x).max()),
    "a thin shell": ([(-9, 9)] * 4, ring),
    "integers": ([Integer(1, 40), Integer(1, 40), (0, 50)], whole),
    "integers in order": ([Integer(1, 14)] * 10, lambda x: x[:-1] - x[1:] + 1),
    "no slope": ([(0, 1), Choice(["a", "b", "c"])], lambda x: float(x[1] != 2 or x[0] > 0.05)),
    "no value": ([(-1, 1)] * 2, lambda x: x[1] - x[0] ** 0.5 if x[0] > 0 else np.nan),
}


@pytest.mark.parametrize("count", [None, 7])
@pytest.mark.parametrize("case", CASES)
def test_every_point_obeys(case, count, algorithm):
    bounds, rules = CASES[case]
    settings = algorithm(population_size=10)
    budget = 22 if case == "as one number" else 36  # on the kinks of a maximum, repair is slow
    opt = Optimizer(bounds, algorithm=settings, rules=rules, seed=0, max_evaluations=budget)
    while not opt.done:
        X = opt.ask(count)
        assert all(np.max(rules(x)) <= 0 for x in X)
        opt.tell(X, ((X - 0.3) ** 2).sum(axis=1))
    assert opt.n_evaluations == budget or opt.stop_reason == "converged"


def test_the_first_points_are_spread_over_what_is_allowed_and_not_on_its_edges():
    X = Optimizer([(0, 1)] * 10, rules=ascending, seed=0).ask(40)
    assert X.mean(axis=0) == pytest.approx(np.arange(1, 11) / 11, abs=0.1)
    assert np.quantile(np.diff(X) - 0.02, 0.1) > 1e-3


def test_a_finite_space_is_exhausted_when_all_that_is_allowed_is_tried(algorithm):
    opt = Optimizer([Integer(1, 6)] * 2, algorithm=algorithm(), rules=lambda x: x.sum() - 4, seed=0)
    opt.max_evaluations = 100
    assert (finish(opt).stop_reason, opt.n_evaluations) == ("exhausted", 6)


def test_rules_get_what_the_objective_would():
    bounds = {"inner": (0, 1), "outer": Real(0, 1, step=0.25), "alloy": Choice(["a", "b"])}
    opt = Optimizer(bounds, rules=lambda p: [p["inner"] - p["outer"], ord(p["alloy"]) - 97], seed=0)
    assert all(p["alloy"] == "a" and p["inner"] <= p["outer"] for p in opt.params(opt.ask(20)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rules": ascending, "x0": [0.6, 0.5]}, r"x0 .* breaks the rules: ascending"),
        ({"rules": lambda x: [-1, 3 - x.sum()]}, r"no point .* breaks <lambda>\(\)\[1\]"),
        ({"rules": lambda x: [x[0] <= x[1], 0.0]}, "not True or False"),
        ({"rules": lambda x: None}, "returned None"),
        ({"rules": "a <= b"}, "must be a function"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        Optimizer([(0, 1)] * 2, **arguments)


def test_a_result_from_elsewhere_that_breaks_a_rule_is_not_the_best():
    opt = Optimizer([(0, 1)] * 2, rules=ascending, seed=0)
    opt.add([[0.9, 0.1], [0.1, 0.9]], [-100, 5])
    for each in opt, pickle.loads(pickle.dumps(opt)):
        assert each.best.fitness == 5 and each.history.feasible.tolist() == [False, True]


def test_rules_are_saved_and_passed_again_like_a_strategy(tmp_path):
    opt = Optimizer([(0, 1)] * 4, rules=ascending, seed=0, max_evaluations=20)
    finish(opt).save(path := tmp_path / "run.pkl")
    with pytest.raises(CheckpointError, match=r"rules=\.\.\."):
        Optimizer.load(path)
    copies = [Optimizer.load(path, rules=ascending), pickle.loads(pickle.dumps(opt))]
    for each in opt, *copies:
        each.max_evaluations = 40
        assert np.array_equal(finish(each).history.x, opt.history.x)


def test_points_that_were_queued_under_looser_rules_are_not_asked(tmp_path):
    opt = Optimizer([(0, 1)] * 3, rules=lambda x: -1, seed=0, max_evaluations=30)
    opt.tell(opt.ask(1), 1.0)
    opt.save(path := tmp_path / "run.pkl")
    X = finish(Optimizer.load(path, rules=ascending)).history.x[1:]
    assert len(X) == 29 and (np.diff(X) >= 0.02 - 1e-12).all()


def test_the_best_design_is_found_on_a_curved_rule():
    opt = Optimizer([(-3, 3)] * 4, rules=lambda x: x @ x - 4, seed=0, max_evaluations=30)
    assert finish(opt, lambda X: np.exp(-X.sum(axis=1) / 4)).best.x == pytest.approx(1, abs=0.01)


def test_rules_with_nothing_to_vary():
    opt = finish(Optimizer([(2, 2)], rules=lambda x: x - 3))
    assert (opt.stop_reason, opt.n_evaluations) == ("exhausted", 1)
    with pytest.raises(ValueError, match="no point"):
        Optimizer([(2, 2)], rules=lambda x: x - 1)


class Flaky:
    """A rule that raises at every so many calls, with what a broken model raises too."""

    def __init__(self, kind, every):
        self.kind, self.every, self.calls, self.raised = kind, every, 0, []

    def __call__(self, x):
        self.calls += 1
        if self.every and self.calls % self.every == 0:
            self.raised.append(self.kind("mine"))
            raise self.raised[-1]
        return x[0] - x[1]


@pytest.mark.parametrize("kind", [ZeroDivisionError, np.linalg.LinAlgError])
@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize(("n_objectives", "every"), [(1, 97), (2, 4001)])
def test_an_exception_in_the_rules_reaches_the_user_and_the_run_goes_on(
    kind, count, n_objectives, every
):
    rule, caught = Flaky(kind, 0), []
    opt = Optimizer([(0, 1)] * 2, rules=rule, n_objectives=n_objectives, seed=0, max_evaluations=30)
    rule.every = every
    while opt.n_evaluations < 30:
        try:
            X = opt.ask(count)
            opt.tell(X, np.column_stack([bowl(X), bowl(1 - X)])[:, :n_objectives])
        except kind as error:
            caught.append(error)
            assert error.__context__ is None and len(caught) < 200
    assert caught and caught == rule.raised
    assert (np.diff(opt.history.x) >= 0).all()


def test_an_exception_in_the_rules_is_not_taken_for_a_damaged_checkpoint(tmp_path):
    step(Optimizer([(0, 1)] * 2, rules=ascending, seed=0)).save(path := tmp_path / "run.pkl")
    for every in 1, 2:
        with pytest.raises(KeyError, match="mine"):
            Optimizer.load(path, rules=Flaky(KeyError, every))


class Counted:
    def __init__(self, rule):
        self.rule, self.calls = rule, 0

    def __call__(self, x):
        self.calls += 1
        return self.rule(x)


def shares(x):
    return x.sum() - 1


# The bounds, the functions that must be 0, and the best point of `bowl` where they are.
EQUALITIES = {
    "shares": ([(0, 1)] * 3, [shares], [1 / 3] * 3),
    "many shares": ([(0, 1)] * 8, [shares], [1 / 8] * 8),
    "a sphere": ([(-2, 2)] * 4, [lambda x: x @ x - 1], [0.5] * 4),
    "two": ([(0, 1)] * 4, [shares, lambda x: x[0] - x[1]], [1 / 4] * 4),
    "on a bound": ([(0, 1), (0, 1), (0, 0.1)], [shares], [0.45, 0.45, 0.1]),
    "on log axes": ([Real(0.01, 10, log=True)] * 2, [lambda x: x.prod() - 0.25], [0.5, 0.5]),
}


@pytest.mark.parametrize("tight", [lambda g: abs(g) - 1e-8, lambda g: 50 * g * g - 1e-11])
@pytest.mark.parametrize("case", EQUALITIES)
def test_an_equality_written_as_one_tight_rule_is_searched_along(case, tight):
    bounds, functions, best = EQUALITIES[case]
    rules = Counted(lambda x: [tight(g(x)) for g in functions])
    opt = finish(Optimizer(bounds, rules=rules, seed=0, max_evaluations=60))
    assert opt.best.x == pytest.approx(best, abs=5e-3)
    assert rules.calls < 500 * 60 and all(max(rules(x)) <= 0 for x in opt.history.x)


def test_a_study_may_square_its_equality():
    table = {"minimize": "y", "constraints": ["(x0 + x1 + x2 - 1) ** 2 <= 1e-14"]}
    formulas = Objective(table, ["y"]).formulas(["x0", "x1", "x2"])
    opt = Optimizer([(0, 1)] * 3, rules=formulas, n_constraints=1, seed=0, max_evaluations=30)
    finish(opt, lambda X: (bowl(X), np.zeros(len(X))))
    assert opt.best.x == pytest.approx(1 / 3, abs=1e-3)


@pytest.mark.parametrize(
    "rule",
    [
        lambda x: (x - 0.6) @ (x - 0.6) - 1e-8,
        lambda x: x.sum() - 0.05,
        lambda x: abs(shares(x)) - 0.005,
    ],
)
def test_a_pit_an_edge_or_a_wide_band_is_no_equality(rule):
    assert Optimizer([(0, 1)] * 3, rules=rule)._designs.rules.equalities == []


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda x: float(abs(shares(x[:3])) > 1e-9), "x0, x1, x2 never moved"),
        (lambda x: float(abs(shares(x)) > 1e-9), "no further design"),
    ],
)
def test_a_search_that_the_rules_freeze_is_no_success(rule, cause):
    start = [0.2, 0.3, 0.5, 0]
    result = minimize(bowl, [(0, 1)] * 4, rules=rule, x0=start, seed=0, max_evaluations=12)
    assert not result.success and cause in result.message


def test_variables_that_rules_are_meant_to_pin_are_not_frozen():
    result = minimize(
        bowl, [(0, 1)] * 3, rules=lambda x: abs(x[:2] - 0.5) - 1e-9, seed=0, max_evaluations=20
    )
    assert result.success and result.x == pytest.approx([0.5, 0.5, 0.3], abs=1e-3)


# Each rule also works on a table with a row for each variable, which lists its designs.
FEW = {
    "a ratio": (700, 2, lambda x: abs(x[0] / x[1] - np.e) - 3e-4, "stalled"),
    "a product": (100, 2, lambda x: abs(x[0] * x[1] - 360), "exhausted"),
    "no slope": (40, 2, lambda x: 1.0 * ((x[0] * x[1]) % 211 != 5), "exhausted"),
    "a corner": (30, 4, lambda x: sum(x) - 6, "stalled"),
}


@pytest.mark.parametrize("count", [None, 4])
@pytest.mark.parametrize("case", FEW)
def test_all_of_a_few_designs_are_found_and_ask_is_never_empty(case, count, algorithm):
    high, n, rule, reason = FEW[case]
    allowed = np.argwhere(rule(np.indices([high] * n) + 1) <= 0) + 1
    rules = Counted(rule)
    opt = Optimizer([Integer(1, high)] * n, algorithm=algorithm(), rules=rules, seed=0)
    opt.max_evaluations = 100
    while not opt.done:
        X = opt.ask(count)
        assert len(X)
        opt.tell(X, X.sum(axis=1))
    assert np.array_equal(np.unique(opt.history.x, axis=0), allowed)
    assert opt.stop_reason == reason and rules.calls < 1500 * len(allowed)


def test_looking_at_done_or_saving_changes_nothing():
    def run(curious):
        opt = Optimizer([Integer(1, 7)] * 5, rules=ascending, seed=0)
        for _ in range(8):
            if curious:
                opt = pickle.loads(pickle.dumps(opt))
                assert not opt.done
            opt.tell(X := opt.ask(1), bowl(X))
        return opt.history.x

    assert np.array_equal(run(curious=True), run(curious=False))


def test_reals_with_few_values_are_exhausted_only_when_all_are_tried(algorithm):
    printed = {"x0": {"digits": 1}}
    opt = Optimizer([(1, 900)], algorithm=algorithm(), _printed=printed, max_evaluations=99, seed=0)
    while opt.stop_reason != "exhausted":
        opt.tell(X := opt.ask(1), X[:, 0])
    assert opt.n_evaluations == 27

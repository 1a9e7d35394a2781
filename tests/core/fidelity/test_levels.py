"""Searching with a Fidelity: the answer, the budget, and what the coarse level earns."""

import pickle

import numpy as np
import pytest

from asktell_de import AdaptiveDE, Cases, Choice, Fidelity, Integer, Optimizer, Ordered
from asktell_de._core import Internals

BEAM = {"width": (1, 6), "height": (2, 12)}
LIGHTEST = 6.0  # at width 1 and height 6
WELLS = (0.3, 0.35), (0.8, 0.75)
MESH = Fidelity([15, 3], cost=[1, 20])


def beam(width, height, mesh=3, load=36, **others):
    """The coarse mesh is too stiff by 12 to 20%."""
    stiffer = (mesh - 3) / 12 * (0.12 + 0.08 * height / 12)
    return width * height, [load / (width * height**2) * (1 - stiffer) - 1]


def tell(opt, X, function):
    fitness, limits = zip(*(function(**p) for p in opt.params(X)), strict=True)
    opt.tell(X, list(fitness), list(limits) if opt.n_constraints else None)


def finish(opt, function=beam):
    while not opt.done:
        X = opt.ask()
        assert len(X), "ask() must have rows until done"
        tell(opt, X, function)
    assert Internals(opt).spent <= (opt.max_evaluations or np.inf) + 1e-9
    return opt


def optimizer(bounds=BEAM, mesh=MESH, **arguments):
    return Optimizer({**bounds, "mesh": mesh}, **{"n_constraints": 1, "seed": 1, **arguments})


def meshes(opt):
    return opt.history.x[:, -1]


@pytest.mark.parametrize("seed", range(2))
def test_a_few_fine_runs_give_an_answer_that_holds_on_the_fine_mesh(seed):
    opt = finish(optimizer(max_evaluations=6, seed=seed))
    best = opt.best
    assert best.feasible and best.fitness < 1.01 * LIGHTEST
    assert best.x[-1] == 3 and set(best.params) == set(BEAM)
    assert (best.fitness, list(best.constraints)) == beam(**best.params)
    assert opt.n_evaluations == len(opt.history) > 20
    assert opt.stop_reason == "max_evaluations"
    assert 5 < (meshes(opt) == 3).sum() + (meshes(opt) == 15).sum() / 20 <= 6


def test_until_the_last_level_has_run_nothing_is_feasible():
    opt = optimizer(target=100)
    tell(opt, opt.ask(), beam)
    assert opt.history.feasible.any() and not opt.best.feasible and not opt.done
    assert opt.best.fitness == opt.history.fitness[opt.history.feasible].min()
    assert Internals(opt).missing_evidence() == (
        "the best design has not been run on the last level (mesh = 3), "
        "so its values are those of mesh = 15"
    )
    assert finish(opt).stop_reason == "target" and opt.best.x[-1] == 3
    assert Internals(opt).missing_evidence() is None


def test_a_last_level_that_always_fails_gives_no_answer():
    def function(mesh, **design):
        return beam(mesh=mesh, **design) if mesh == 15 else (np.nan, [np.nan])

    opt = finish(optimizer(max_evaluations=10), function)
    assert not opt.best.feasible and "last level" in Internals(opt).missing_evidence()


@pytest.mark.parametrize(("budget", "batch"), [(1, None), (1, 7), (2, None), (3, 7)])
def test_the_smallest_budgets_still_end_on_the_last_level(budget, batch):
    opt = finish(optimizer(max_evaluations=budget, batch=batch))
    assert opt.best.x[-1] == 3
    opt.max_evaluations, opt.target = 14, 1.01 * LIGHTEST
    assert finish(opt).best.feasible and opt.best.fitness < 1.01 * LIGHTEST


def test_a_lowered_budget_holds_for_runs_that_were_asked():
    opt = optimizer(max_evaluations=100, batch=30)
    assert len(opt.ask()) == 30
    opt.max_evaluations = 1
    assert len(opt.ask()) == 20
    assert finish(opt).n_evaluations == 20


COARSE_LEVELS = {
    "another design": lambda width, height: beam(7 - width, 14 - height),
    "turned over": lambda width, height: (-width * height, [-beam(width, height)[1][0]]),
    "constant": lambda width, height: (1.0, [-1.0]),
    "noise": lambda width, height: (np.sin(1e5 * width), [np.sin(1e5 * height)]),
    "failing": lambda width, height: (np.nan, [np.nan]),
}


@pytest.mark.parametrize("kind", COARSE_LEVELS)
def test_a_useless_level_is_given_up(kind):
    def function(mesh, **design):
        return beam(**design) if mesh == 3 else COARSE_LEVELS[kind](**design)

    opt = finish(optimizer(max_evaluations=30, target=1.01 * LIGHTEST), function)
    assert opt.best.feasible and opt.best.fitness < 1.01 * LIGHTEST
    assert (meshes(opt) == 15).sum() / 20 < 4.5


@pytest.mark.parametrize("failing", [15, 3])
def test_a_level_may_fail_where_the_other_works(failing):
    def function(mesh, **design):
        fails = mesh == failing and design["width"] < 1.5
        return (np.nan, [np.nan]) if fails else beam(mesh=mesh, **design)

    lightest = LIGHTEST if failing == 15 else LIGHTEST * 1.5**0.5
    best = finish(optimizer(max_evaluations=60, target=1.03 * lightest), function).best
    assert best.feasible and best.fitness < 1.03 * lightest


def test_a_basin_that_the_coarse_level_underrates_is_found():
    def forrester(x, mesh):
        fine = (6 * x - 2) ** 2 * np.sin(12 * x - 4)
        return fine if mesh == 3 else fine / 2 + 10 * x - 10, []

    ends = [
        finish(optimizer({"x": (0, 1)}, n_constraints=0, max_evaluations=8, seed=seed), forrester)
        for seed in range(5)
    ]
    assert np.median([opt.best.fitness for opt in ends]) < -0.99 * 6.0207


def test_another_basin_is_checked_though_the_levels_agree_in_the_first():
    def wells(x, y, mesh):
        first, second = (np.exp(-15 * ((x - a) ** 2 + (y - b) ** 2)) for a, b in WELLS)
        return -first - (1.3 if mesh == 3 else 0.6) * second, []

    bounds = {"x": (0, 1), "y": (0, 1)}
    ends = [
        finish(optimizer(bounds, n_constraints=0, max_evaluations=9, seed=seed), wells)
        for seed in range(3)
    ]
    assert np.median([opt.best.fitness for opt in ends]) < -1.25


@pytest.mark.parametrize("seed", range(2))
def test_a_large_offset_is_no_reason_to_check_one_design_again_and_again(seed):
    def offset(mesh, **design):
        return tilted_bowl(3, **design)[0] + 5 * (mesh == 15), []

    opt = optimizer(**BOWL, max_evaluations=22, seed=seed)
    while len(X := opt.ask()) and opt._engine.schedule.turn.scouting:
        tell(opt, X, offset)
    assert opt.best.fitness < 0.3001
    assert (meshes(opt) == 3).sum() <= 8


def tilted_bowl(mesh, **design):
    """Its minimum is 0.3. The coarse level's lies about 0.07 away in each variable."""
    z = np.array(list(design.values())) - [0.3, 0.7, 0.4, 0.6]
    fine = 0.3 + np.sum(np.cosh(2 * z) - 1) + (z[0] - z[1]) ** 2
    return fine if mesh == 3 else 0.8 * fine + z @ [0.25, 0.2, -0.25, 0.2], []


BOWL = {"bounds": dict.fromkeys("abcd", (0, 1)), "n_constraints": 0}


@pytest.mark.parametrize(("seed", "batch", "budget"), [(0, None, 11), (1, None, 11), (2, 4, 16)])
def test_without_limits_a_stencil_of_checks_leads_to_the_fine_minimum(seed, batch, budget):
    opt = optimizer(**BOWL, max_evaluations=budget, target=0.3003, seed=seed, batch=batch)
    assert finish(opt, tilted_bowl).stop_reason == "target"


def with_an_idle_limit(mesh, **design):
    return tilted_bowl(mesh, **design)[0], [design["a"] ** 2 * (1 if mesh == 3 else 0.85) - 0.8]


@pytest.mark.parametrize("seed", range(2))
def test_a_limit_that_holds_nothing_does_not_keep_the_stencil_away(seed):
    opt = optimizer(BOWL["bounds"], max_evaluations=11, target=0.3003, seed=seed)
    assert finish(opt, with_an_idle_limit).stop_reason == "target"


@pytest.mark.parametrize(("function", "n_limits"), [(tilted_bowl, 0), (with_an_idle_limit, 1)])
def test_a_stencil_resumes_bit_for_bit(function, n_limits):
    whole = finish(optimizer(BOWL["bounds"], n_constraints=n_limits, max_evaluations=10), function)
    opt = optimizer(BOWL["bounds"], n_constraints=n_limits, max_evaluations=10)
    while not opt.done:
        tell(opt, opt.ask(), function)
        opt = pickle.loads(pickle.dumps(opt))
    assert np.array_equal(opt.history.x, whole.history.x)


def test_without_limits_a_dear_level_only_finds_a_start():
    mesh = Fidelity([15, 3], cost=[1, 3])
    opt = finish(optimizer(**BOWL, mesh=mesh, max_evaluations=60), tilted_bowl)
    assert (np.diff(meshes(opt)) != 0).sum() == 1
    assert opt.best.fitness == pytest.approx(0.3, abs=1e-5)


def test_without_a_budget_it_ends_at_the_minimum_of_the_last_level():
    def hill(x, y, mesh):
        return 5 - (x - 0.3 - (mesh - 3) / 60) ** 2 - np.cosh(y - 0.6), []

    bounds = {"x": (0, 1), "y": (0, 1)}
    opt = finish(optimizer(bounds, n_constraints=0, maximize=True, tolerance=1e-4), hill)
    assert opt.stop_reason == "converged"
    assert opt.best.x == pytest.approx([0.3, 0.6, 3], abs=1e-3)


def test_of_five_levels_a_useless_one_is_passed_over_for_the_next():
    def function(mesh, **design):
        if mesh == "sketch":
            return COARSE_LEVELS["another design"](**design)
        return beam(mesh={"a": 15, "b": 9, "c": 5, "truth": 3}[mesh], **design)

    mesh = Fidelity(["sketch", "a", "b", "c", "truth"], cost=[1, 2, 10, 30, 50])
    opt = finish(optimizer(mesh=mesh, max_evaluations=20, target=1.01 * LIGHTEST), function)
    assert opt.stop_reason == "target" and Internals(opt).spent < 9
    assert (meshes(opt) == 1).any()


def test_a_level_that_is_nearly_as_dear_is_left_alone():
    opt = finish(optimizer(mesh=Fidelity([15, 3], cost=[2, 3]), max_evaluations=12))
    alone = finish(Optimizer(BEAM, n_constraints=1, seed=1, max_evaluations=12))
    assert np.array_equal(opt.history.x[:, :2], alone.history.x)


@pytest.mark.parametrize(
    ("combine", "points"), [("sum_squares", 11), ("sum_abs", 40), ("max_abs", 40), ("max_abs", 11)]
)
def test_a_fit_whose_coarse_curve_is_biased_and_perhaps_shorter(combine, points):
    def misfit(size, rate, mesh):
        t = np.linspace(0, 3, 40 if mesh == 3 else points)
        bias = 0 if mesh == 3 else 0.1
        return size * (1 - bias) * np.exp(-rate * (1 + bias) * t) - 2 * np.exp(-0.7 * t), []

    budget = 16 if (combine, points) == ("max_abs", 11) else 6
    opt = optimizer(
        {"size": (0.5, 5), "rate": (0.1, 2)},
        n_constraints=0,
        combine=combine,
        max_evaluations=budget,
    )
    while not opt.done:
        for row in opt.ask():
            opt.tell(row, misfit(*row)[0])
    assert opt.best.x == pytest.approx([2, 0.7, 3], rel=5e-3)
    assert len(opt.best.terms) == 40


def test_each_level_keeps_its_number_of_terms():
    opt = optimizer(n_constraints=0, combine="sum_squares")
    first, second, *_ = opt.ask()
    opt.tell(first, [1.0, 2.0])
    with pytest.raises(ValueError, match="has 3 terms, but the first success with mesh = 15 had 2"):
        opt.tell(second, [1.0, 2.0, 3.0])


@pytest.mark.parametrize(
    ("over_cases", "batch"), [("worst", None), ("worst", 2), ("mean", 5), ("sum", None)]
)
def test_with_cases_the_answer_has_them_all_on_the_last_level(over_cases, batch):
    bounds = {**BEAM, "load": Cases([20, 36, 30])}
    best = finish(optimizer(bounds, max_evaluations=22, over_cases=over_cases, batch=batch)).best
    assert best.feasible and list(best.x[2:]) == [36, 3]
    assert best.fitness < 1.01 * LIGHTEST * (3 if over_cases == "sum" else 1)
    for case in best.cases:
        assert list(case["constraints"]) == beam(**best.params, **case["params"])[1]


def test_x0_comes_first_and_is_run_on_the_last_level_too():
    opt = finish(optimizer(x0={"width": 2, "height": 8}, radius=0.1, max_evaluations=7))
    assert list(opt.history.x[0]) == [2, 8, 15] and [2, 8, 3] in opt.history.x.tolist()
    assert opt.best.feasible and opt.best.fitness < 1.01 * LIGHTEST


def test_rules_and_discrete_variables():
    def function(steel, **rest):
        return beam(**rest, load={"mild": 36, "hard": 25}[steel])

    bounds = {"width": Ordered([1, 1.5, 2, 4]), "height": Integer(2, 12)}
    opt = optimizer(
        {**bounds, "steel": Choice(["mild", "hard"])},
        rules=lambda p: p["height"] - 4 * p["width"],
        max_evaluations=10,
        target=7.5,
    )
    assert finish(opt, function).stop_reason == "target"
    assert (opt.history.x[:, 1] <= 4 * opt.history.x[:, 0]).all()


def test_a_finite_space_is_exhausted_only_on_the_last_level():
    opt = finish(optimizer({"width": (1, 1), "height": Integer(4, 8)}, max_evaluations=50))
    assert opt.stop_reason == "exhausted" and (meshes(opt) == 3).sum() == 5
    assert opt.best.feasible and opt.best.params["height"] == 6


def test_evolution_alone():
    opt = finish(optimizer(algorithm=AdaptiveDE(surrogate=False), max_evaluations=40))
    assert opt.best.feasible and opt.best.fitness < 1.3 * LIGHTEST


@pytest.mark.parametrize("levels", [[15], [3], [15, 3]])
def test_added_runs_serve_the_search_and_cost_nothing(levels):
    earlier = finish(optimizer(max_evaluations=5)).history
    chosen = np.isin(earlier.x[:, -1], levels)
    opt = optimizer(max_evaluations=5, seed=2)
    opt.add(earlier.x[chosen], earlier.fitness[chosen], earlier.constraints[chosen])
    assert Internals(opt).spent == 0 and opt.best.feasible == (3 in levels)
    assert finish(opt).best.feasible and opt.best.fitness < 1.005 * LIGHTEST


def test_batches_are_exact_and_of_one_level_while_the_budget_allows():
    opt, batches = optimizer(batch=4, max_evaluations=60), []
    while not opt.done:
        X = opt.ask()
        batches.append(X[:, -1])
        tell(opt, X, beam)
    assert {len(each) for each in batches[:-1]} == {4}
    early = np.array(batches[:15])
    assert set(early[:, 0]) == {15, 3} and (early == early[:, :1]).all()
    assert opt.best.feasible and opt.best.fitness < 1.001 * LIGHTEST


def streamed(opt, function, workers, between=lambda opt: opt):
    """Each run takes as long as it costs. Gives the optimizer, and how many coarse runs began
    while a fine one was under way."""
    running, now, beside = [], 0.0, 0
    while not opt.done:
        for row in opt.ask(workers - len(running)):
            beside += row[-1] == 15 and any(other[-1] == 3 for _, other in running)
            running.append((now + (20 if row[-1] == 3 else 1), row))
        running.sort(key=lambda each: each[0])
        now, row = running.pop(0)
        tell(opt, row[None], function)
        opt = between(opt)
    assert not running and Internals(opt).spent <= opt.max_evaluations + 1e-9
    return opt, beside


def test_in_a_stream_coarse_runs_go_on_beside_a_fine_one():
    opt, beside = streamed(optimizer(max_evaluations=9), beam, 3)
    assert beside >= 20
    assert opt.best.feasible and opt.best.fitness < 1.01 * LIGHTEST


def copied(opt):
    return pickle.loads(pickle.dumps(opt))


@pytest.mark.parametrize(
    "arguments",
    [{"batch": 3, "bounds": {**BEAM, "load": Cases([20, 36])}}, {"x0": [[2, 8], [3, 9]]}],
)
def test_neither_pickling_nor_the_order_of_telling_changes_the_course(arguments):
    plain = finish(optimizer(max_evaluations=6, **arguments))
    opt = optimizer(max_evaluations=6, **arguments)
    while not opt.done:
        for row in opt.ask()[::-1]:
            opt = copied(opt)
            tell(opt, row[None], beam)
    assert np.array_equal(opt.history.x[opt.history.ids.argsort()], plain.history.x)


def test_a_stream_resumes_bit_for_bit():
    plain, _ = streamed(optimizer(max_evaluations=5), beam, 3)
    resumed, _ = streamed(optimizer(max_evaluations=5), beam, 3, copied)
    assert np.array_equal(resumed.history.x, plain.history.x)


@pytest.mark.parametrize("generations", [1, 15, 30])
def test_without_its_appendix_it_goes_on_from_the_runs(generations):
    opt = optimizer(max_evaluations=40, target=LIGHTEST * (1 + 1e-12))
    for _ in range(generations):
        tell(opt, opt.ask(), beam)
    outstanding, state = opt.ask(), opt.__getstate__()
    state["search"]["stamp"] = "another release"
    rebuilt = Optimizer.__new__(Optimizer)
    rebuilt.__setstate__(state)
    assert rebuilt.best == opt.best and np.array_equal(rebuilt.pending, outstanding)
    rebuilt.target = 1.001 * LIGHTEST
    assert finish(rebuilt).stop_reason == "target"


def test_outstanding_runs_can_be_reopened_in_a_new_optimizer():
    rows = {0: (2.0, 8.0, 15.0), 2: (2.0, 7.0, 3.0), 3: (3.0, 5.0, 15.0)}
    opt = optimizer(max_evaluations=8)
    assert Internals(opt).reopen(rows, [2, 3])
    assert opt.ask().tolist() == [[2, 7, 3], [3, 5, 15]]
    assert finish(opt).best.feasible and opt.best.fitness < 1.01 * LIGHTEST

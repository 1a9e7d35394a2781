"""With a `Seed`, batches, streams, budgets, warm starts and checkpoints keep their promises."""

import pickle

import numpy as np
import pytest

from asktell_de import Cases, Choice, Integer, Optimizer, Real, Seed, minimize

BOX = {"x": (-2, 3), "y": (-2, 3), "seed": Seed()}


def outputs(X, deviation=0.1):
    """The noise follows from the row, so that two runs can be compared."""
    noise = [np.random.default_rng(list(row.view(np.uint32))).normal(size=2) for row in X]
    values = np.column_stack([5 + X[:, 0] + X[:, 1], X[:, 0] ** 2 + X[:, 1] ** 2 - 1])
    values += deviation * np.reshape(noise, (-1, 2))
    return values[:, 0], values[:, 1:]


def start(budget, bounds=BOX, **arguments):
    return Optimizer(bounds, seed=3, max_evaluations=budget, n_constraints=1, **arguments)


def finish(opt, deviation=0.1):
    while not opt.done:
        X = opt.ask()
        assert len(X)
        opt.tell(X, *outputs(X, deviation))
    return opt


def assert_good(opt, gap=0.15):
    x, y = opt.best.x[:2]
    assert opt.best.feasible
    assert x * x + y * y <= 1.01
    assert x + y < gap - np.sqrt(2)


@pytest.mark.parametrize(("batch", "deviation"), [(1, 0.1), (7, 0), (9, 0.1)])
def test_a_batch_has_exactly_so_many_runs(batch, deviation):
    opt, sizes = start(80, batch=batch), []
    while not opt.done:
        X = opt.ask()
        sizes.append(len(X))
        opt.tell(X, *outputs(X, deviation))
    assert set(sizes[:-1]) == {batch}
    assert sum(sizes) == 80
    assert_good(opt)


@pytest.mark.parametrize("deviation", [0, 0.1])
def test_a_stream(deviation):
    opt, rng = start(90), np.random.default_rng(0)
    while not opt.done:
        opt.ask(5 - len(opt.pending))
        assert len(opt.pending) == min(5, 90 - opt.n_evaluations)
        X = opt.pending[[rng.integers(len(opt.pending))]]
        opt.tell(X, *outputs(X, deviation))
    assert_good(opt)
    assert opt.generation > 3


def test_no_design_is_mistaken_for_its_twin_by_rounding():
    """These bounds do not survive the way to the unit cube and back."""
    for trial in range(2):
        bounds = {"x": (-1.3, 2.9), "y": (-2.1, 1.7), "seed": Seed()}
        opt = Optimizer(bounds, seed=trial, max_evaluations=30, n_constraints=1)
        while not opt.done:
            opt.ask(2 - len(opt.pending))
            opt.tell(opt.pending[:1], *outputs(opt.pending[:1]))
        designs = opt.history.designs
        assert len(np.unique(designs, axis=0)) == len(np.unique(designs.round(10), axis=0)) > 12


def test_neither_a_checkpoint_at_any_moment_nor_the_order_of_telling_changes_anything():
    straight, opt, rng = finish(start(45)), start(45), np.random.default_rng(0)
    while not opt.done:
        for X in np.array_split(rng.permutation(opt.ask()), 2):
            opt = pickle.loads(pickle.dumps(opt))
            opt.tell(X, *outputs(X))
            assert opt.best
    assert (opt.history.x[opt.history.ids.argsort()] == straight.history.x).all()
    assert opt.best == straight.best


@pytest.mark.parametrize("generations", [1, 9])
def test_a_search_that_is_rebuilt_from_the_runs_keeps_its_answer_and_goes_on(generations):
    opt = start(70)
    for _ in range(generations):
        X = opt.ask()
        opt.tell(X, *outputs(X))
    X, state = opt.ask(), opt.__getstate__()
    state["search"]["stamp"] = "another release"
    rebuilt = Optimizer.__new__(Optimizer)
    rebuilt.__setstate__(state)
    assert (rebuilt.ask() == X).all()
    assert rebuilt.best == opt.best
    assert_good(finish(rebuilt))


def test_a_run_that_is_cut_short_has_a_confirmed_answer():
    opt = start(1000)
    while opt.n_evaluations < 70:
        X = opt.ask()
        opt.tell(X, *outputs(X))
    assert_good(opt, gap=0.4)


def test_a_raised_budget():
    opt = finish(start(50))
    first = opt.best
    opt.max_evaluations = 53  # too little for more than repeats
    assert finish(opt).best.params == first.params
    opt.max_evaluations = 150
    assert_good(finish(opt), gap=0.08)
    assert opt.best.constraint_errors < first.constraint_errors


def test_a_warm_start_serves_the_search_but_confirms_nothing():
    first, opt = finish(start(60)), start(20)
    earlier = first.history
    opt.add(earlier.x, earlier.fitness, earlier.constraints)
    assert (opt.best.params, opt.best.feasible) == (first.best.params, False)
    assert_good(finish(opt))
    assert not {*opt.history.x[60:, 2]} & {*earlier.x[:, 2]}


def test_x0_is_run_first_and_the_search_begins_within_the_radius():
    opt = start(60, x0={"x": -0.5, "y": -0.5}, radius=0.03)
    first = finish(opt).history.x[:7, :2]
    assert (first[0] == -0.5).all()
    assert np.abs(first + 0.5).max() < 0.8
    assert_good(opt)


@pytest.mark.filterwarnings("ignore:max_evaluations is")
@pytest.mark.parametrize("trial", range(16))
def test_any_small_problem_spends_its_budget_and_has_an_answer(trial):
    rng = np.random.default_rng(trial)
    kinds = [(0, 1), Integer(0, 2), Choice([0, 1]), Real(0, 1, step=0.25), (1, 1)]
    bounds = {name: kinds[rng.integers(len(kinds))] for name in "xy"} | {"seed": Seed()}
    if trial % 3 == 0:
        bounds["case"] = Cases([1, 2])
    budget, deviation = int(rng.integers(2, 30)), rng.choice([0, 0.3, 1e9])
    opt = start(budget, bounds, batch=[None, 1, 5][rng.integers(3)])
    failing = rng.choice([0, 0.3, 1])
    while not opt.done:
        X = opt.ask(3) if trial % 4 == 0 else opt.ask()
        assert len(X)
        cost, limits = outputs(X, deviation)
        opt.tell(X, np.where(rng.random(len(X)) < failing, np.nan, cost), limits)
        assert (opt.best is None) == np.isnan(opt.history.fitness).all()
        assert len(opt.population) == len(opt.fitness)
    assert opt.n_evaluations == budget or opt.stop_reason == "exhausted"
    assert opt.n_evaluations <= budget
    assert opt._search.fallbacks == 0


def test_minimize_resumes_its_folder(tmp_path):
    def cost(x, y, seed):
        return (
            (x - 1) ** 2 + y * y + 0.1 * np.random.default_rng([seed, int(1e6 * abs(x))]).normal()
        )

    def run(budget):
        return minimize(
            lambda p: cost(**p), BOX, seed=1, max_evaluations=budget, checkpoint=tmp_path / "run"
        )

    first = run(30)
    assert first.error > 0
    assert (run(30).params, run(30).fitness) == (first.params, first.fitness)
    assert run(60).params == pytest.approx({"x": 1, "y": 0}, abs=0.15)

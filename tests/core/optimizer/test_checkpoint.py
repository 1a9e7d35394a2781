import copy
import os
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

from asktell_de import CheckpointError, ClassicDE, Optimizer
from asktell_de._core.basics import pickling
from asktell_de._core.basics.pickling import from_plain
from tests.core import samples
from tests.core.driving import finish, step

ROOT = Path(__file__).parents[2]


def halfway(x, best, donors, F):
    a, b = donors(2)
    return (x + best) / 2 + F * (a - b)


def test_a_copy_at_every_moment_continues_bit_for_bit(algorithm):
    straight = finish(samples.design(algorithm(), 150), samples.cost)
    opt = samples.design(algorithm(), 150)
    while not opt.done:
        X = (opt := pickle.loads(pickle.dumps(opt))).ask()
        (opt := copy.deepcopy(opt)).tell(X[:1], *samples.cost(X[:1]))
        (opt := pickle.loads(pickle.dumps(opt))).tell(X[1:], *samples.cost(X[1:]))
    assert opt.__getstate__() == straight.__getstate__()


def test_another_process_with_other_threads_continues_bit_for_bit(algorithm, tmp_path):
    opt = step(Optimizer([(-3, 3)] * 12, algorithm=algorithm(), seed=0), generations=40)
    opt.max_evaluations = opt.n_evaluations + 200
    opt.ask()
    opt.save(path := tmp_path / "run.pkl")
    script = (
        "import sys; from asktell_de import Optimizer; from tests.core.driving import finish;"
        "finish(Optimizer.load(sys.argv[1])).save(sys.argv[1])"
    )
    other = "2" if os.environ.get("OPENBLAS_NUM_THREADS") == "1" else "1"
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": other}
    subprocess.run([sys.executable, "-c", script, path], check=True, cwd=ROOT, env=environment)
    assert np.array_equal(Optimizer.load(path).history.x, finish(opt).history.x)


def test_a_pickle_is_plain_data_under_one_public_name(algorithm):
    data = pickle.dumps(step(samples.design(algorithm(), 400), samples.cost, 9), protocol=3)
    names = [name for op, name, _ in pickletools.genops(data) if op.name == "GLOBAL"]
    assert names == ["asktell_de Optimizer"]


def test_save_and_pickle_open_each_others_files(tmp_path):
    opt = step(Optimizer([(0, 1)], seed=0))
    opt.save(saved := tmp_path / "saved")
    (dumped := tmp_path / "dumped").write_bytes(pickle.dumps(opt))
    assert pickle.loads(saved.read_bytes()).best == Optimizer.load(dumped).best == opt.best


@pytest.mark.parametrize("name", samples.ALGORITHMS)
def test_stored_samples_of_each_version_open_whole(name):
    paths = sorted(samples.FOLDER.glob(f"v*-{name}.pkl"))
    assert len(paths) == Optimizer([(0, 1)]).__getstate__()["version"]
    for path in paths:
        opt = Optimizer.load(path)
        assert (opt.n_evaluations, len(opt.history), len(opt.pending)) == (61, 62, 2)
        assert opt.variables == samples.design(ClassicDE(), 1).variables
        assert opt.history.fitness == pytest.approx(samples.cost(opt.history.x)[0], nan_ok=True)
        before = opt.best.fitness
        assert finish(opt, samples.cost).best.fitness <= before
        assert opt.n_evaluations == 200


def revived(state):
    opt = Optimizer.__new__(Optimizer)
    opt.__setstate__(state)
    return opt


def test_the_runs_are_stored_in_the_users_units_and_signs():
    opt = Optimizer([(10, 20)], x0=[[11], [12], [13]], maximize=True, n_constraints=1, seed=0)
    opt.tell(opt.ask(3)[[2, 0]], [5.0, None], [[-1.0], None])
    opt.add([14], 7.0, 2.0)
    runs = from_plain(opt.__getstate__())["runs"]
    order = runs["order"]
    assert runs["rows"][order].tolist() == [[13], [11], [14]]
    assert np.array_equal(runs["fitness"][order], [[5], [np.nan], [7]], equal_nan=True)
    assert np.array_equal(runs["constraints"][order], [[-1], [np.nan], [2]], equal_nan=True)
    assert runs["status"][[*order, 1]].tolist() == [2, 2, 3, 1]


def test_a_search_with_another_stamp_is_rebuilt_from_the_runs(algorithm):
    budget = 300 if algorithm is ClassicDE else 80
    opt = step(samples.design(algorithm(), budget), samples.cost, 5)
    outstanding = opt.ask()
    state = opt.__getstate__()
    state["search"]["stamp"] = "another release"
    state["search"]["state"]["round"] = {"$class": "LongGone", "field": 1}
    rebuilt = revived(state)
    assert rebuilt.best == opt.best and rebuilt.generation == opt.generation
    assert np.array_equal(rebuilt.ids(outstanding), opt.ids(outstanding))
    assert np.array_equal(rebuilt.pending, outstanding)
    x = finish(rebuilt, samples.cost).history.x
    assert len(np.unique(x, axis=0)) == len(x) == budget
    if isinstance(algorithm(), ClassicDE):
        assert np.array_equal(x, finish(opt, samples.cost).history.x)


def test_the_stamp_follows_the_fields_of_the_stored_classes(monkeypatch):
    opt, stamps = Optimizer([(0, 1)]), set()
    for fields in ["radius"], ["radius"], ["size"]:
        monkeypatch.setitem(pickling._PARTS, "Part", attrs.make_class("Part", fields))
        stamps.add(opt.__getstate__()["search"]["stamp"])
    assert len(stamps) == 2


def test_a_strategy_of_ones_own_is_passed_again(tmp_path):
    opt = step(Optimizer([(-3, 3)] * 2, algorithm=ClassicDE(halfway), seed=0))
    opt.save(path := tmp_path / "run.pkl")
    with pytest.raises(CheckpointError, match="pass it again"):
        Optimizer.load(path)
    copies = Optimizer.load(path, strategy=halfway), pickle.loads(pickle.dumps(opt))
    assert all(np.array_equal(other.ask(), opt.ask()) for other in copies)


def test_load_runs_no_code(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (path := tmp_path / "run.pkl").write_bytes(pickle.dumps(MakesAFolder()))
    with pytest.raises(CheckpointError, match="runs no code"):
        Optimizer.load(path)
    assert not (tmp_path / "made").exists()


def test_foreign_and_newer_files(tmp_path):
    opt = Optimizer([(0, 1)])
    newer = {**opt.__getstate__(), "version": 99}
    opt.__getstate__ = lambda: newer
    for content, cause in [
        (b"", "empty"),
        (b"id,fitness\n", "not a checkpoint"),
        (pickle.dumps([1, 2]), "does not hold"),
        (pickle.dumps(opt), "version 99, from a newer release"),
    ]:
        (path := tmp_path / "run.pkl").write_bytes(content)
        with pytest.raises(CheckpointError, match=rf"run\.pkl.*{cause}"):
            Optimizer.load(path)


def test_damage_anywhere_is_noticed(tmp_path):
    step(Optimizer([(0, 1)], seed=0)).save(path := tmp_path / "run.pkl")
    good = path.read_bytes()
    end = good.rindex(b"\nasktell-de crc32")  # cut exactly here, the data are still whole
    for i in {*range(0, end, 13), *range(end - 3, len(good))} - {end}:
        for damaged in (good[:i], good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(CheckpointError, match=r"run\.pkl"):
                Optimizer.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path):
    resource = pytest.importorskip("resource")
    opt = Optimizer([(0, 1)], seed=0)
    opt.save(path := tmp_path / "run.pkl")
    opt.ask(1000)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"too large.*run\.pkl"):
            opt.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(Optimizer.load(path).pending) == 0
    assert list(tmp_path.iterdir()) == [path]

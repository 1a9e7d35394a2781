import re
import sys

import pytest


def value(name, printed):
    return float(re.search(rf"{name} = (\S+)", printed)[1])


def test_own_loop(examples):
    assert value("range", examples.run(sys.executable, "own_loop.py")) == pytest.approx(
        65, rel=0.02
    )


def test_joblib_pool(examples):
    printed = examples.run(sys.executable, "joblib_pool.py")
    assert value("damping", printed) == pytest.approx(0.7, abs=0.02)
    assert value("frequency", printed) == pytest.approx(5, abs=0.02)


def test_resume(examples):
    assert "same points in the same order: True" in examples.run(sys.executable, "resume.py")


def test_with_pycma(examples):
    pytest.importorskip("cma")
    assert "best = 1.0 2.0 3.0" in examples.run(sys.executable, "with_pycma.py")


def test_the_index_lists_every_example(examples):
    linked = re.findall(r"\]\(([\w.]+)/?\)", (examples.folder / "README.md").read_text())
    assert {*linked, "README.md"} == {path.name for path in examples.folder.iterdir()}

import compileall
import gc
import os
import signal

import pytest

from tests import slurm as local_slurm
from tests.drive.harness import Victim

# These take the longest, or wait for Slurm. Left to the end, they would keep one core busy alone.
FIRST = ("tests/test_docs.py", "tests/test_packaging.py", "tests/examples/", "tests/cli/test_slurm")


def pytest_configure(config):
    """Tests start Python many hundreds of times. Where it may not write bytecode, as in many
    containers, each start would spend half of its time compiling our packages again."""
    if not hasattr(config, "workerinput"):
        for package in "asktell_de", "evaluators":
            compileall.compile_dir(config.rootpath / package, quiet=2)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests wait for a timeout or a scheduler."""
    return (os.cpu_count() or 1) + 1


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported here stays to the end, so the garbage collector need not look at it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(FIRST))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "my run"


@pytest.fixture
def victim(tmp_path):
    yield (victim := Victim(tmp_path))
    victim.end_all()


@pytest.fixture
def default_signals():
    """As in a terminal, however the tests were started."""
    defaults = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    previous = {number: signal.signal(number, handler) for number, handler in defaults.items()}
    yield
    for number, handler in previous.items():
        signal.signal(number, handler)


@pytest.fixture(scope="session")
def _slurm_daemons():
    with local_slurm.running() as cluster:
        yield cluster


@pytest.fixture
def slurm(_slurm_daemons, monkeypatch):
    """A real Slurm with an empty queue, which the processes of this test reach."""
    for name, value in _slurm_daemons.env.items():
        monkeypatch.setenv(name, value)
    yield _slurm_daemons
    _slurm_daemons.empty()

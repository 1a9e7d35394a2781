import csv
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from asktell_de._cli import main

# It notes each call beside itself, and obeys the files `broken` and `hold` there.
SOLVER = """\
import os, sys, time
here = os.path.dirname(os.path.abspath(__file__)) + "/"
x, y = map(float, open(sys.argv[1]).read().split())
if os.path.exists(here + "broken"):
    sys.exit("no licence available")
with open(here + "calls", "a") as calls:
    calls.write(f"{x} {y}\\n")
while os.path.exists(here + "hold") and len(open(here + "calls").readlines()) > 12:
    open(f"{here}held-{os.getpid()}", "w").close()
    time.sleep(0.02)
print("mass =", (x - 1) ** 2 + y * y)
print("tip:", x + y)
"""
STUDY = f"""\
[variables]
x = [-3, 3]
y = [-3, 3]

[solver]
command = [{json.dumps(sys.executable)}, "-S", "solver.py", "deck.txt"]
templates = {{ "deck.txt" = "deck.in" }}
timeout = 500

[outputs]
mass = {{}}
tip = {{}}

[objective]
minimize = "mass"
constraints = ["tip <= 2"]

[run]
max_evaluations = 24
seed = 1
algorithm = {{ name = "classic", population_size = 8 }}
"""


class Reply(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        return list(csv.DictReader(self.out.splitlines()))


class Project:
    """A folder with a study and its solver."""

    def __init__(self, folder):
        self.folder, self.study, self.run = folder, folder / "beam.toml", folder / "beam.run"

    def create(self):
        self.folder.mkdir()
        self.study.write_text(STUDY)
        (self.folder / "solver.py").write_text(SOLVER)
        (self.folder / "deck.in").write_text("@x@ @y@\n")
        return self

    def edit(self, old, new, name="beam.toml"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), encoding="utf-8")

    @property
    def calls(self):
        path = self.folder / "calls"
        return path.read_text().splitlines() if path.exists() else []

    @property
    def held(self):
        return [int(path.name.removeprefix("held-")) for path in self.folder.glob("held-*")]

    @property
    def history(self):
        with (self.run / "history.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def stored(self):
        return {path: path.read_bytes() for path in self.run.rglob("*") if path.is_file()}


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "my study").create()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, from a folder that is not the study's."""
    monkeypatch.chdir(tmp_path)

    def cli(*words):
        status = main(list(map(str, words)))
        reply = Reply(status, *capsys.readouterr())
        assert "Traceback" not in reply.err
        assert "ASKTELL_DE_DEBUG" not in reply.err
        return reply

    return cli


@pytest.fixture
def spawn(tmp_path):
    """Starts a command as a process of its own. `prelude` is Python that runs before it."""
    started = []

    def spawn(*words, prelude="", **options):
        # A test runner that was started in the background hands down an ignored SIGINT.
        code = "import runpy, signal, sys; signal.signal(2, signal.default_int_handler)\n"
        code += f"{prelude}\nrunpy.run_module('asktell_de', run_name='__main__')"
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        options = {"cwd": tmp_path, "encoding": "utf-8", **pipes, **options}
        started.append(subprocess.Popen([sys.executable, "-c", code, *map(str, words)], **options))
        return started[-1]

    yield spawn
    for hold in Path(tmp_path).glob("*/hold"):
        hold.unlink()
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def wait_for():
    def wait_for(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "the condition never came about"
            time.sleep(0.02)

    return wait_for

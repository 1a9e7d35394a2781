"""Kills `asktell-de run` at random moments, and counts what that costs.

    python benchmarks/kills.py [--kills 200] [--asynchronous] [--studies number cases ...]

Each run is killed with SIGKILL and started again until it finishes, and is then compared with an
undisturbed one. The solver keeps its own log of what it was asked, which is the measure.
The studies take turns: one number, a curve that is fitted under a limit, a front, batches from a
start, and each kind of condition.
"""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asktell_de._store import read_run

WORKERS = 4

STUDY = """
[variables]
a = [-3, 3]
b = [-3, 3]
c = {condition}

[solver]
command = ["./solve.sh", "@a:.17e@", "@b:.17e@", "@c@"]
{tables}
[run]
"""

# It takes up to 30 ms, and fails on so many tenths of the points.
SOLVER = """#!/bin/sh
echo "$1 $2 $3" >> "$(dirname "$0")/calls.log"
awk -v a="$1" -v b="$2" -v c="$3" 'BEGIN {{
    system(sprintf("sleep %.3f", (a * a * 1e6) % 30 / 1000))
    if ((b * b * 1e6) % 10 < {tenths}) exit 1
    OFMT = "%.17g"
    {printing}
}}' > answer && cat answer
"""

LIMITED = """
[outputs]
cost = {}
load = {}

[objective]
minimize = "cost"
constraints = ["load <= 1"]
"""
VALLEY = "print 100 * (b - a * a) ^ 2 + (1 - a) ^ 2"


class Kind(NamedTuple):
    """What the solver prints, the tables that read it, and what the variable c is."""

    printing: str
    tables: str = ""
    condition: str = "{ value = 0 }"
    tenths: int = 2  # of the points fail
    settings: tuple = ()


def limited(load, condition, tenths=0):
    printing = f'srand(c); print "cost =", (a - 1) ^ 2 + (b - 2) ^ 2; print "load =", {load}'
    return Kind(printing, LIMITED, condition, tenths)


KINDS = {
    "number": Kind(VALLEY),
    "batches": Kind(VALLEY, settings=(("batch", 8), ("x0", [-1.2, 1, 0]))),
    "cases": limited("a * cos(c) + b * sin(c)", "{ cases = [0, 0.5, 1, 1.5, 2, 3] }", 1),
    "noise": limited("a + b + 0.2 * (rand() - 0.5)", "{ seed = true }", 1),
    "scatter": limited("c * a + b", "{ value = 1, sigma = 0.05 }"),
    "fidelity": limited("a + b + 0.01 * c * (2 + a)", "{ fidelity = [15, 3], cost = [1, 4] }", 1),
    "curves": Kind(
        'print "t y"; for (t = 0; t <= 2; t += 0.0625) print t, exp(-a * t) * cos(b * t)',
        """
[data]
t_lab = [0.1, 0.4, 0.7, 1.0, 1.3, 1.6, 1.9]
y_lab = [0.91, 0.53, 0.08, -0.2, -0.3, -0.27, -0.16]

[outputs]
t = { column = "t" }
y = { column = "y" }

[objective]
minimize = "rms(interp(t_lab, t, y) - y_lab)"
constraints = ["y >= -0.28"]
""",
    ),
    "front": Kind(
        'print "near =", (a - 1) ^ 2 + b * b; print "far =", (a + 1) ^ 2 + (b - a * a) ^ 2',
        """
[outputs]
near = {}
far = {}

[objective]
minimize = ["near", "far"]
""",
    ),
}


class Study:
    def __init__(self, home, kind, settings):
        self.home, self.folder = home, home / "study.run"
        home.mkdir()
        kind = KINDS[kind]
        settings = settings | dict(kind.settings)
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in settings.items()]
        (home / "study.toml").write_text(STUDY.format(**kind._asdict()) + "".join(lines))
        (home / "solve.sh").write_text(SOLVER.format(**kind._asdict()))
        (home / "solve.sh").chmod(0o755)
        (home / "calls.log").touch()

    def run(self, calls=0, seconds=None):
        """Kills it so many seconds after so many solver calls. Returns true if it finished."""
        calls += len(self.calls())
        command = [sys.executable, "-m", "asktell_de", "run", "study.toml", "--quiet"]
        log = self.home / "output.log"
        with (
            log.open("w") as output,
            subprocess.Popen(
                command, cwd=self.home, stdout=output, stderr=output, start_new_session=True
            ) as process,
        ):
            while len(self.calls()) < calls and process.poll() is None:
                time.sleep(0.005)
            try:
                if status := process.wait(seconds):
                    sys.exit(f"the run ended with status {status}:\n{log.read_text()}")
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                return False
        return True

    def calls(self):
        lines = (self.home / "calls.log").read_text().split("\n")[:-1]
        return [_key(map(float, line.split())) for line in lines]

    def stored(self):
        records = read_run(self.folder).result.records if (self.folder / "journal").exists() else ()
        return {_key(record.x) for record in records}

    def answer(self):
        records = read_run(self.folder).result.records
        return (
            [(record.x, str(record.fitness)) for record in records],
            [np.ravel(value).tolist() for record in records for value in record.outputs.values()],
            (self.folder / "result.json").read_text(),
            (self.folder / "best" / "answer").read_text(),
            {path.parent.name: path.read_text() for path in self.folder.glob("front/*/answer")},
        )


def _key(row):
    """A marker without a format writes 20 characters, which may lack a double's last digit."""
    a, b, c = row
    return a, b, round(c, 12)


def random_moment(rng, start_up):
    """One kill in five comes while the command starts up and resumes; the rest, among solvers."""
    if rng.random() < 0.2:
        return 0, rng.uniform(0.5, 1) * start_up
    return rng.randint(1, 30), rng.uniform(0, 0.03)


def kill_until_finished(study, rng, start_up, most_kills, tally):
    stored, n_calls, finished = set(), 0, False
    while not finished:
        finished = study.run(*random_moment(rng, start_up) if tally["kills"] < most_kills else ())
        time.sleep(0.05)  # for a solver that started with the kill to write its line
        calls, now_stored = study.calls()[n_calls:], study.stored()
        in_flight = len(set(calls) - now_stored)
        tally["kills"] += not finished
        tally["kills among solver runs"] += not finished and bool(calls)
        tally["lost"] += len(stored - now_stored) + max(in_flight - WORKERS, 0)
        tally["stored and run again"] += len(stored.intersection(calls))
        tally["cut short"] += in_flight
        tally["most cut short"] = max(tally["most cut short"], in_flight)
        stored, n_calls = now_stored, n_calls + len(calls)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--evaluations", type=int, default=300, help="in each run")
    parser.add_argument("--asynchronous", action="store_true")
    parser.add_argument("--studies", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    budget, rng, tally = arguments.evaluations, random.Random(1), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        # Or each of 200 starts might compile the package again.
        os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=f"{scratch}/compiled")
        while tally["kills"] < arguments.kills:
            seed = tally["runs"] = tally["runs"] + 1
            settings = {
                "seed": seed,
                "workers": WORKERS,
                "max_evaluations": budget,
                "asynchronous": arguments.asynchronous,
            }
            kind = arguments.studies[(seed - 1) % len(arguments.studies)]
            tally[kind] += 1
            calm, victim = (Study(Path(scratch, f"{name}{seed}"), kind, settings) for name in "cv")
            calm.run()
            start = time.perf_counter()
            calm.run()  # with nothing left to do, this is all start-up
            kill_until_finished(victim, rng, time.perf_counter() - start, arguments.kills, tally)
            tally["same answer"] += victim.answer() == calm.answer()
            tally["complete"] += read_run(victim.folder).result.stop_reason == "max_evaluations"

    runs = tally["runs"]
    kinds = ", ".join(f"{tally[kind]} {kind}" for kind in arguments.studies)
    print(f"{runs} runs ({kinds}) of {budget} evaluations on {WORKERS} workers")
    print(f"  kills                       {tally['kills']}", end="")
    print(f" ({tally['kills among solver runs']} after solvers had started)")
    print(f"  results lost                {tally['lost']}")
    print(f"  stored, yet run again       {tally['stored and run again']}")
    print(f"  in flight, so run again     {tally['cut short']}", end="")
    print(f" (at most {tally['most cut short']} for one kill)")
    print(f"  used up their budget        {tally['complete']} of {runs}")
    if not arguments.asynchronous:
        print(f"  same history and answer     {tally['same answer']} of {runs}")
    differ = runs - tally["complete" if arguments.asynchronous else "same answer"]
    sys.exit(bool(tally["lost"] or tally["stored and run again"] or differ))


if __name__ == "__main__":
    main()

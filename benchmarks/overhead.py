"""What the evaluators cost, beside the bare tools that they wrap.

    python benchmarks/overhead.py

Ours and the peer take turns, and the median of the rounds is shown. Use an idle machine.
"""

import argparse
import statistics
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import joblib

from evaluators import JoblibEvaluator, Solver, SubprocessEvaluator


def median_seconds(rounds, *contenders):
    """The median time of each contender, after a first round that starts their workers."""
    times = [[] for _ in contenders]
    for _ in range(rounds + 1):
        for contender, seconds in zip(contenders, times, strict=True):
            start = time.perf_counter()
            contender()
            seconds.append(time.perf_counter() - start)
    return [statistics.median(seconds[1:]) for seconds in times]


def burn(x):
    end = time.process_time() + 0.05
    while time.process_time() < end:
        pass
    return x[0]


def workers(rounds):
    n_jobs = joblib.cpu_count()
    rows = [[float(i)] for i in range(20 * n_jobs)]
    with JoblibEvaluator(burn, n_jobs=n_jobs) as evaluate, joblib.Parallel(n_jobs) as parallel:

        def ours():
            assert not any(outcome.failed for outcome in evaluate(rows))

        own, bare = median_seconds(rounds, ours, lambda: parallel(map(joblib.delayed(burn), rows)))
    print(f"CPU-bound jobs of 50 ms on {n_jobs} workers")
    print(f"  JoblibEvaluator      {len(rows) / own:7.1f} jobs/s")
    print(f"  joblib.Parallel      {len(rows) / bare:7.1f} jobs/s")
    print(f"  ratio                {bare / own:7.2f} (target: at least 0.9)")


def solver(rounds, command):
    points = [{"x": i + 0.5} for i in range(200)]

    def peer():
        for point in points:
            words = [word.replace("@x@", str(point["x"])) for word in command]
            float(subprocess.run(words, capture_output=True, check=True).stdout)

    with (
        tempfile.TemporaryDirectory() as workdir,
        SubprocessEvaluator(command, workdir=workdir) as evaluate,
    ):

        def ours():
            assert not any(outcome.failed for outcome in evaluate(points))

        own, bare = median_seconds(rounds, ours, peer)
    print(f"A solver that returns at once: {' '.join(command)}")
    print(f"  SubprocessEvaluator  {own / len(points) * 1e3:7.2f} ms a run")
    print(f"  subprocess.run       {bare / len(points) * 1e3:7.2f} ms a run")
    print(f"  ratio                {own / bare:7.2f} (target: at most 2)")


def large_log(megabytes):
    """The worst case: three outputs on the first lines, and a `fail_if` that never matches."""
    with tempfile.TemporaryDirectory() as folder:
        line = b"step 12345  residual = 1.23456E-07  courant 0.98765\n"
        with Path(folder, "log").open("wb") as file:
            file.write(b"mass = 1\nCd 2\ndisplacements\n 7 3\n")
            for _ in range(megabytes):
                file.write(line * (1_000_000 // len(line)))
        outputs = {
            "mass": {},
            "drag": {"pattern": r"Cd\s+(\S+)"},
            "tip": {"after": "displacements", "field": 2},
        }
        run = Solver(
            "cat log", outputs=outputs, objective="mass+drag+tip", fail_if=[r"\*ERROR"], base=folder
        )

        def peer():
            with Path(folder, "log").open() as file:
                return [line for line in file if "mass" in line]

        own, bare = median_seconds(1, lambda: run([0]), peer)
        tracemalloc.start()
        assert run([0]).fitness == 6
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    print(f"A log of {megabytes} MB, written and searched four times")
    print(f"  Solver               {own:7.2f} s, {peak / 1e6:.1f} MB of memory at most")
    print(f"  one loop over lines  {bare:7.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    workers(rounds)
    solver(rounds, ["echo", "@x@"])
    large_log(10)
    large_log(100)

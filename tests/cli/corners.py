"""A study with three cases, and its solver."""

import json
import sys

# It notes each call beside itself, and obeys the files `broken` and `hold` there.
SOLVER = """\
import os, sys, time
here = os.path.dirname(os.path.abspath(__file__)) + "/"
w, corner, load = open("deck.txt").read().split()
if os.path.exists(here + "broken") and corner == open(here + "broken").read():
    sys.exit("no model for this corner")
with open(here + "calls", "a") as calls:
    calls.write(f"{w} {corner} {load}\\n")
while os.path.exists(here + "hold") and len(open(here + "calls").readlines()) > 7:
    open(f"{here}held-{os.getpid()}", "w").close()
    time.sleep(0.02)
print("mass =", 2 * float(w))
print("stress =", float(load) / float(w))
"""
CORNERS = """\
corner.cases.mild = { load = 100, allowed = 100 }
corner.cases.hot = { load = 150, allowed = 50 }
corner.cases.cold = { load = 200, allowed = 100 }
"""
STUDY = f"""\
[variables]
w = [1, 5]
{CORNERS}
[solver]
command = [{json.dumps(sys.executable)}, "-S", "solver.py"]
templates = {{ "deck.txt" = "deck.in" }}

[outputs]
mass = {{}}
stress = {{}}

[objective]
minimize = "mass"
constraints = ["stress <= allowed"]

[run]
max_evaluations = 30
seed = 1
"""
TABLE = "corner,load,allowed\nmild,100,100\nhot,150,50\ncold,200,100\n"


def with_cases(project):
    project.study.write_text(STUDY)
    (project.folder / "solver.py").write_text(SOLVER)
    (project.folder / "deck.in").write_text("@w@ @corner@ @load@\n")
    return project


def use_table(project, text=TABLE):
    (project.folder / "corners.csv").write_text(text, encoding="utf-8")
    project.edit(CORNERS, 'corner = { cases = "corners.csv" }\n')


def runs_in(history):
    return {(row["w"], row["corner"], row["stress"]) for row in history}

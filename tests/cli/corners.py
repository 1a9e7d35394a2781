"""A study with three cases, and its solver."""

# It notes each call beside itself, and obeys the files `broken` and `hold` there.
SOLVER = """\
here=${0%/*}
read -r w corner load < deck.txt
if [ -e "$here/broken" ] && [ "$corner" = "$(cat "$here/broken")" ]; then
    echo "no model for this corner" >&2
    exit 1
fi
echo "$w $corner $load" >> "$here/calls"
while [ -e "$here/hold" ] && [ "$(wc -l < "$here/calls")" -gt 7 ]; do
    : > "$here/held-$$"
    sleep 0.02
done
export LC_ALL=C
exec awk "BEGIN { printf \\"mass = %.17g\\\\nstress = %.17g\\\\n\\", 2 * $w, $load / $w }"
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
command = ["sh", "solver.sh"]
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
    (project.folder / "solver.sh").write_text(SOLVER)
    (project.folder / "deck.in").write_text("@w@ @corner@ @load@\n")
    return project


def use_table(project, text=TABLE):
    (project.folder / "corners.csv").write_text(text, encoding="utf-8")
    project.edit(CORNERS, 'corner = { cases = "corners.csv" }\n')


def runs_in(history):
    return {(row["w"], row["corner"], row["stress"]) for row in history}

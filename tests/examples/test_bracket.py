import csv
import shutil

import pytest

LOADS = {"hang": (5000, 0), "tow": (3000, 9000)}


def by_beam_theory(design, down, pull):
    """The largest stress at the three stations. The pull acts half way down the far edge."""
    stresses = []
    for name, arm in ("root", 180), ("inner", 120), ("outer", 60):
        depth = design[name]
        moment = down * arm + pull * (depth - 15) / 2
        stresses.append((6 * moment / depth + pull) / (depth * design["thickness"]))
    return max(stresses)


@pytest.mark.skipif(
    not (shutil.which("ccx") and shutil.which("cgx")),
    reason="CalculiX is not installed (Debian packages calculix-ccx and calculix-cgx)",
)
def test_the_bracket_is_found_on_the_coarse_mesh_and_holds_on_the_fine_one(examples):
    result = examples.study("bracket/bracket.toml")
    assert result["feasible"] and result["failed"] == 0 and result["fitness"] < 1.12 * 0.365
    assert [case["params"]["load"] for case in result["cases"]] == list(LOADS)
    stress = 250 + max(case["constraints"][0] for case in result["cases"])
    theory = max(by_beam_theory(result["params"], *load) for load in LOADS.values())
    assert 225 < stress <= 250 and stress == pytest.approx(theory, rel=0.15)

    with (examples.folder / "bracket/bracket.run/history.csv").open() as file:
        runs = list(csv.DictReader(file))
    fine = [run for run in runs if run["mesh"] == "2.5"]
    assert len(fine) + (len(runs) - len(fine)) / 10 <= 16 < len(runs) / 2
    assert fine[0]["feasible"] == "false"  # the coarse mesh's own answer

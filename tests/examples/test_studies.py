"""Each study runs as its header says, on the real solver, and is judged by theory."""

import json
import math
import shutil
import sys

import numpy as np
import pytest

from examples.arm import bending
from examples.cantilever import theory
from examples.truss import statics


def needs(program, package):
    reason = f"{program} is not installed (Debian package {package})"
    return pytest.mark.skipif(shutil.which(program) is None, reason=reason)


def test_surface_finds_the_catenary_and_runs_twice(examples):
    result = examples.study("surface/surface.toml", 100)
    assert result["failed"] == 0
    assert result["fitness"] == pytest.approx(182.933, rel=1e-3)
    heights = 2 * np.cosh((np.linspace(1.5, 3.5, 5) - 5) / 2)
    assert list(result["params"].values()) == pytest.approx(heights, rel=0.02)
    again = examples.study("surface/surface.toml", 100)
    assert (again["params"], again["evaluations"]) == (result["params"], result["evaluations"])
    area = examples.run(sys.executable, "surface/compare.py").splitlines()[-1]
    assert area.split()[:3] == ["area", f"{result['fitness']:.4f}", "182.9332"]


@needs("ngspice", "ngspice")
def test_filter_meets_its_specification(examples):
    result = examples.study("filter/filter.toml")
    assert (result["stop_reason"], result["feasible"]) == ("target", True)

    c1, l1, c2 = result["params"].values()
    s = 2j * np.pi * np.append(np.linspace(0, 1e6, 101), 3e6)
    load = 1 / 50 + s * c2  # the ladder by Kirchhoff's laws, from 1 V at the load backwards
    inner = 1 + s * l1 * load
    gain = 20 * np.log10(2 / np.abs(inner + 50 * (load + s * c1 * inner)))
    chebyshev = -10 * math.log10(1 + (10**0.05 - 1) * (4 * 3**3 - 3 * 3) ** 2)
    assert gain[:-1].min() >= -0.5001
    assert gain[-1] == pytest.approx(result["fitness"], abs=1e-3)
    assert chebyshev - 0.01 <= result["fitness"] <= -30


@needs("ccx", "calculix-ccx")
def test_cantilever_agrees_with_beam_theory(examples):
    result = examples.study("cantilever/cantilever.toml", 60)
    assert result["feasible"]
    assert result["fitness"] == pytest.approx(theory.mass, rel=0.01)
    heights = np.array(list(result["params"].values()))
    assert np.sum(theory.compliance / heights**3) == pytest.approx(theory.LIMIT, rel=0.03)
    assert f"{theory.mass:.3f}" in examples.run(sys.executable, "cantilever/theory.py")


@needs("ccx", "calculix-ccx")
def test_the_cantilevers_front_agrees_with_beam_theory(examples):
    result = examples.study("cantilever/trade_off.toml", 90)
    mass, sag = np.transpose([design["fitness"] for design in result["front"]])
    assert result["evaluations"] == 90 and len(mass) >= 15
    assert 1 <= sag.min() < 1.2 and 17 < sag.max() <= 20
    assert np.median(np.abs(mass / theory.mass * (sag / theory.LIMIT) ** (1 / 3) - 1)) < 0.02
    assert f"{len(mass)} designs" in examples.run(sys.executable, "cantilever/front.py")


@needs("ccx", "calculix-ccx")
def test_truss_is_sized_in_batches_as_statics_would_size_it(examples):
    result = examples.study("truss/truss.toml", 160)
    areas, start, least = result["params"], result["start"], statics.mass(statics.lightest())
    assert (len(areas), result["generations"], result["failed"]) == (26, 160 / 16, 0)
    assert start["feasible"] and start["fitness"] > 2 * least
    assert result["feasible"] and result["fitness"] == pytest.approx(least, rel=0.1)
    assert statics.mass(areas) == pytest.approx(result["fitness"], rel=1e-5)
    assert statics.stress(areas) <= statics.ALLOWED_STRESS * (1 + 1e-5)
    assert statics.sag(areas) <= statics.ALLOWED_SAG * (1 + 1e-5)
    assert f"{least:.2f}" in examples.run(sys.executable, "truss/statics.py")


@needs("ccx", "calculix-ccx")
def test_arm_holds_in_every_load_case_and_is_as_light_as_beam_theory_allows(examples):
    result = examples.study("arm/arm.toml", 130)
    design, loads = result["params"], bending.LOADS
    assert result["feasible"] and result["failed"] == 0
    assert [case["params"]["load"] for case in result["cases"]] == list(loads)
    for case, load in zip(result["cases"], loads.values(), strict=True):
        stress, travel = np.add(case["constraints"], [bending.ALLOWED_STRESS, load["allowed"]])
        assert stress == pytest.approx(bending.stress(design, load), rel=0.01)
        assert travel == pytest.approx(bending.travel(design, load), rel=0.01)
        assert max(case["constraints"]) <= 0

    def margins(x):
        sizes = dict(zip(design, x, strict=True))
        stresses = [bending.stress(sizes, load) / bending.ALLOWED_STRESS for load in loads.values()]
        travels = [bending.travel(sizes, load) / load["allowed"] for load in loads.values()]
        return 1 - np.array(stresses + travels)

    lightest = pytest.importorskip("scipy.optimize").minimize(
        lambda x: bending.mass(dict(zip(design, x, strict=True))),
        [50, 50, 50, 50],
        bounds=[(15, 80)] * 4,
        constraints={"type": "ineq", "fun": margins},
    )
    assert lightest.success and result["fitness"] == pytest.approx(lightest.fun, rel=0.01)
    assert f"{result['fitness']:.3f} kg" in examples.run(sys.executable, "arm/bending.py")


def most_heat():
    """The heat sink's optimum from the exact fin equation, on a grid that uses all the mass."""
    fins, thickness = np.meshgrid(np.arange(5, 30), np.linspace(0.2e-3, 1e-3, 801))
    height = 0.15 / (fins * 2700 * thickness * 0.1)
    gap = (0.1 - fins * thickness) / (fins - 1)
    elenbaas = 7e7 * 50 * gap**4 / 0.1
    film = 0.028 / gap / np.sqrt(576 / elenbaas**2 + 2.873 / np.sqrt(elenbaas))
    m = np.sqrt(2 * film / (200 * thickness))
    return np.max(fins * 200 * 0.1 * thickness * m * np.tanh(m * height) * 50)


@needs("gfortran", "gfortran")
def test_fortran_heat_sink_agrees_with_the_fin_equation(examples):
    examples.run("gfortran", "-O2", "-o", "fins", "fins.f90", inside="fortran")
    result = examples.study("fortran/fins.toml", 70)
    assert result["feasible"]
    assert result["fitness"] == pytest.approx(most_heat(), rel=0.01)
    assert type(result["params"]["fins"]) is int


def test_shell_loop_finds_the_best_can(examples):
    examples.run("sh", "shell/loop.sh")
    result = json.loads((examples.folder / "shell/can.run/result.json").read_text())
    assert (result["stop_reason"], result["feasible"]) == ("max_evaluations", True)
    assert result["fitness"] == pytest.approx(6 * math.pi * (165 / math.pi) ** (2 / 3), rel=0.01)

"""The studies with curves run on the real solvers, and are judged by other means."""

import csv
import shutil
import subprocess

import numpy as np
import pytest


def needs(*programs):
    missing = [program for program in programs if shutil.which(program) is None]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")


def step_response(t, r, inductance, leak):
    poles = np.roots([inductance * 1e-9, r * 1e-9 + inductance / leak, 1 + r / leak])
    modes = np.exp(np.outer(t - 0.5e-9, poles)) @ (poles[::-1] * [1, -1])
    return (1 + modes / (poles[0] - poles[1])).real / (1 + r / leak)


@needs("ngspice")
def test_calibration_finds_the_values_behind_the_data(examples):
    result = examples.study("calibration/ringing.toml")
    t, v = np.loadtxt(examples.folder / "calibration/measured.csv", delimiter=",", skiprows=1).T
    noise = np.sqrt(np.mean((step_response(t, 22, 8.2e-6, 470) - v) ** 2))
    assert noise == pytest.approx(2e-3, rel=0.1) and result["fitness"] <= 1.02 * noise
    assert list(result["params"].values()) == pytest.approx([22, 8.2e-6, 470], rel=0.08)
    exact = step_response(np.array(result["outputs"]["t"]), *result["params"].values())
    assert result["outputs"]["v"] == pytest.approx(exact, abs=2e-3)


def gain_of_coupled_dipoles(positions, lengths, frequency):
    """In dBi along the boom, from the mutual impedances of sinusoidal currents."""
    k, x, h = 2 * np.pi * frequency / 299.792, np.array(positions), np.array(lengths) / 2
    impedances = np.zeros((4, 4), complex)
    for i, j in np.ndindex(4, 4):
        z, apart = np.linspace(-h[i], h[i], 4001), abs(x[i] - x[j]) or 0.003
        distances = np.hypot(apart, [z - h[j], z + h[j], z])
        field = [1, 1, -2 * np.cos(k * h[j])] @ (np.exp(-1j * k * distances) / distances)
        impedances[i, j] = 30j * np.sum(field * np.sin(k * (h[i] - abs(z)))) * (z[1] - z[0])
    currents = np.linalg.solve(impedances, [0, 1, 0, 0])
    far = np.sum(currents * (1 - np.cos(k * h)) * np.exp(1j * k * x))
    return 10 * np.log10(120 * abs(far) ** 2 / currents[1].real)


@needs("nec2c")
def test_antenna_is_matched_over_its_band_and_no_run_breaks_a_rule(examples):
    result = examples.study("antenna/yagi.toml", 70)
    impedance = np.array(result["outputs"]["R"]) + 1j * np.array(result["outputs"]["X"])
    assert result["outputs"]["f"] == [144, 144.5, 145, 145.5, 146]
    assert result["feasible"] and np.abs((impedance - 50) / (impedance + 50)).max() <= 0.2
    values = list(result["params"].values())
    theory = gain_of_coupled_dipoles([0, *values[:3]], values[3:], 145)
    assert result["fitness"] > 8.5 and result["outputs"]["gain"][2] == pytest.approx(
        theory, abs=0.7
    )
    with (examples.folder / "antenna/yagi.run/history.csv").open() as file:
        runs = [[float(row[name]) for name in result["params"]] for row in csv.DictReader(file)]
    assert np.diff(np.array(runs)[:, :3]).min() >= 0.1 - 1e-12
    assert all(round(length * 500) / 500 == length for run in runs for length in run[3:])


@needs("xfoil", "xvfb-run")
def test_airfoil_agrees_with_direct_runs_and_thin_airfoil_theory(examples):
    result = examples.study("airfoil/airfoil.toml")
    camber, position, thickness = result["params"].values()
    session = f"naca {camber}{position}{thickness}\noper\nvisc 1e6\niter 200\n"
    for number, (lift, reynolds) in enumerate([(0.4, 1.2e6), (0.6, 1e6), (0.8, 0.85e6)]):
        session += f"re {reynolds}\npacc\ndirect{number}.txt\n\ncl {lift}\npacc\n"
    command, folder = ["xvfb-run", "-a", "xfoil"], examples.folder
    session += "\nquit\n"
    subprocess.run(command, input=session.encode(), cwd=folder, capture_output=True, check=True)
    polar = np.array([np.loadtxt(folder / f"direct{n}.txt", skiprows=12) for n in range(3)])
    assert polar[:, 1] == pytest.approx([0.4, 0.6, 0.8])
    assert result["feasible"] and result["fitness"] < 0.0075 and polar[:, 4].min() >= -0.0802
    assert result["fitness"] == pytest.approx(polar[:, 2] @ [0.2, 0.5, 0.3], rel=0.005)
    assert [case["params"]["flight"] for case in result["cases"]] == ["dash", "cruise", "climb"]
    moments = [case["outputs"]["CM"] for case in result["cases"]]
    assert moments == pytest.approx(polar[:, 4], abs=2e-4)

    angle, m, p = np.linspace(0, np.pi, 2001), camber / 100, position / 10
    x = (1 - np.cos(angle)) / 2
    slope = 2 * m * (p - x) / np.where(x < p, p, 1 - p) ** 2
    moment = np.pi / 2 * np.mean(slope * (np.cos(2 * angle) - np.cos(angle)))
    assert np.mean(moments) == pytest.approx(moment, abs=0.02)

"""The distribution installs outside the checkout, with only its own dependencies, and works."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_an_installation_from_git_has_every_file(tmp_path):
    pytest.importorskip("pip")
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("this is not a git checkout")
    options = "--no-deps", "--no-compile", "--target", tmp_path
    run(sys.executable, "-m", "pip", "install", *options, f"git+{ROOT.as_uri()}", folder=tmp_path)
    listing = "git", "ls-tree", "-r", "--name-only", "HEAD", "asktell_de", "evaluators"
    names = ["bin/asktell-de", *run(*listing, folder=ROOT).split()]
    assert len(names) > 100 and [name for name in names if not (tmp_path / name).is_file()] == []


def test_an_installed_wheel_runs_a_study(tmp_path):
    pytest.importorskip("pip")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, folder=tmp_path)
    [wheel] = tmp_path.glob("asktell_de-*.whl")
    programs = tmp_path / "env/bin"
    run(sys.executable, "-m", "venv", "--without-pip", "env", folder=tmp_path)
    pip = sys.executable, "-m", "pip", "--python", programs / "python"
    run(*pip, "install", "--no-compile", wheel, folder=tmp_path)
    [site] = tmp_path.glob("env/lib/python*/site-packages")
    for name in "asktell_de/py.typed", "evaluators/py.typed", "asktell_de/_report/page.css":
        assert (site / name).is_file()

    (tmp_path / "bowl.toml").write_text("""
        variables.x = [-3, 3]
        solver.command = ["awk", "BEGIN { print (@x@ - 1) ^ 2 }"]
        run = { max_evaluations = 30, workers = 2, seed = 1 }
    """)
    result = json.loads(run(programs / "asktell-de", "run", "bowl.toml", "--json", folder=tmp_path))
    assert result["params"]["x"] == pytest.approx(1, abs=1e-3)
    report = subprocess.run(
        [programs / "asktell-de", "report", "bowl.run"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert report.returncode == 1 and 'pip install ".[plot]"' in report.stderr

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


class Copy:
    """The examples in a temporary folder, and the commands that a user would type there."""

    def __init__(self, folder):
        self.folder = folder
        # As in an activated environment, `python3` and `asktell-de` are those under test.
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self.environment = {**os.environ, "PATH": path}

    def run(self, *command, inside="."):
        if shutil.which(command[0], path=self.environment["PATH"]) is None:
            pytest.fail(f"{command[0]} is not installed")
        done = subprocess.run(
            command, cwd=self.folder / inside, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def study(self, path, budget=None):
        """A `budget` stops it early, where its own goes far beyond what the test asks of it."""
        flags = ["--max-evaluations", str(budget)] if budget else []
        return json.loads(self.run("asktell-de", "run", path, "--json", *flags))


@pytest.fixture
def examples(tmp_path):
    leftovers = shutil.ignore_patterns("*.run", "__pycache__")
    return Copy(shutil.copytree(EXAMPLES, tmp_path / "my examples", ignore=leftovers))

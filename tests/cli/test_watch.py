"""`status --watch` follows a run, and ends with it."""

import json
import os
import sys

import pytest


def test_it_follows_a_run_to_its_end(project, spawn, wait_for):
    (project.folder / "hold").touch()
    run = spawn("run", project.study)
    wait_for(lambda: project.held)
    watcher = spawn("status", project.study, "--watch", "0.05", "--json")
    assert "The best of 12 is" in watcher.stderr.readline()
    (project.folder / "hold").unlink()
    last = json.loads(watcher.communicate()[0])
    assert (last["running"], last["evaluations"], watcher.returncode, run.wait()) == (
        False,
        24,
        0,
        0,
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_terminal_is_redrawn_until_the_run_is_killed(project, spawn, wait_for):
    (project.folder / "hold").touch()
    run = spawn("run", project.study)
    wait_for(lambda: project.held)
    screen, terminal = os.openpty()
    watcher = spawn("status", project.run, "--watch", "0.05", stdout=terminal)
    os.close(terminal)

    def read_until(words):
        shown = b""
        while words not in shown:
            shown += os.read(screen, 4096)
        return shown

    assert read_until(b"Running").startswith(b"\x1b[H\x1b[2J")
    run.kill()
    read_until(b"\x1b[2JNot running")
    assert watcher.wait() == 0
    os.close(screen)

"""The manual's code runs, and its links lead somewhere.

A page's Python blocks run in order as one script, in an empty folder. A comment before a block
changes that: `file: NAME` saves it, `run` runs it in a shell, and `not run: WHY` only compiles it.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:^<!-- ([^\n]*?) -->\n)?^```(\w+)\n(.*?)^```$", re.M | re.S)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@each_page
def test_the_code_runs(page, tmp_path):
    script = []
    for remark, language, code in BLOCK.findall(page.read_text("utf-8")):
        if remark.startswith("file: "):
            (tmp_path / remark.removeprefix("file: ")).write_text(code, "utf-8")
        elif remark == "run":
            run(["sh", "-ec", code], tmp_path)
        elif remark:
            assert remark.startswith("not run: ")
            compile(code, page, "exec")
        elif language == "python":
            script.append(code)
    (tmp_path / "page.py").write_text("\n".join(script), "utf-8")
    run([sys.executable, "page.py"], tmp_path)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []

"""Every example in the README and the manual is run, a page at a time, in an empty folder.

A `python` block continues the page's script. A block whose first line is a comment that names a file, such as
`# grid.toml`, is saved as that file. Other `toml` blocks are scenarios if they have a `stop`, and otherwise must fit
into one. In an `sh` block, each line that starts with `pybridge` must succeed.
"""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import pybridge
from tests.support import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
FILE_NAME = re.compile(r"(?:#|//) ([\w-]+\.\w+)\n")


def check_toml(text, folder):
    data = tomllib.loads(text)
    if "stop" in data.get("simulation", {}) and data.keys() - {"simulation"}:
        (folder / "example.toml").write_text(text, encoding="utf-8")
        pybridge.run(folder / "example.toml")
    elif "extends" not in data:
        pybridge.Scenario(**{**data, "simulation": {"stop": 1.0, **data.get("simulation", {})}})


@pytest.mark.filterwarnings("ignore::pybridge.PybridgeWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_the_examples_run(page, tmp_path):
    script = []
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := FILE_NAME.match(text):
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            script.append(text)
        elif language == "toml":
            check_toml(text, tmp_path)
        elif language == "sh":
            for line in re.findall(r"^pybridge (.*)", text, re.M):
                done = cli(*shlex.split(line, comments=True), cwd=tmp_path)
                assert done.returncode == 0, f"pybridge {line}\n{done.stdout}\n{done.stderr}"
    (tmp_path / "page.py").write_text("\n".join(script), encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []

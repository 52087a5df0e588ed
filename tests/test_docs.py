"""The docs' examples. A page's `sh` and `python` blocks run in order, in one folder.

Commands that need Docker, other hosts or a download are in `shell` blocks, which are not run.
"""

import os
import re
import shutil
import subprocess
import sys

import pytest

from support.commands import BIN
from support.networks import ROOT
from wbagent import load_network
from wbagent.model.liveconfig import load_live_config

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
SLOW = {"best-answer.md"}
RUNNERS = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-c"]}


def blocks(page, kinds):
    found = re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page].read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [(kind, text) for kind, text in found if kind in kinds]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW))
        for page in PAGES
        if blocks(page, {*RUNNERS, "yaml"})
    ],
)
def test_examples_work(here, page):
    shutil.copytree(ROOT / "configs", here / "configs")
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    for kind, text in blocks(page, RUNNERS):
        done = subprocess.run(
            [*RUNNERS[kind], text], env=environment, capture_output=True, text=True, timeout=100
        )
        assert done.returncode == 0, text + done.stdout + done.stderr
        if kind == "python":
            assert done.stdout.splitlines() == re.findall(r"  # prints: (.*)", text)
    for _, text in blocks(page, {"yaml"}):
        (here / "example.yaml").write_text(text, "utf-8")
        if text.startswith("id:"):
            assert load_live_config(here / "example.yaml").file.neighbours
        else:
            assert load_network(here / "example.yaml").edges


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]

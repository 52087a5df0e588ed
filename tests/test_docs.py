"""The docs' examples. A page's `sh` and `python` blocks run in order, in one folder.

Commands that need Docker, other hosts or a download are in `shell` blocks, which are not run.
Each port of this machine that an example names is replaced by a free one.
"""

import os
import re
import shutil
import sys
from collections import defaultdict

import pytest

from support.commands import BIN, run
from support.networks import ROOT, free_port
from wbagent import load_network
from wbagent.files.liveconfig import load_live_config

PAGES = {"../README.md": ROOT / "README.md"} | {path.name: path for path in sorted(ROOT.glob("docs/*.md"))}
SLOW = {
    "best-answer.md",
    "clusters.md",
    "commands.md",
    "findings.md",
    "formats.md",
    "python.md",
    "reconciling.md",
    "reports.md",
    "resolution.md",
}
PORT = re.compile(r"(127\.0\.0\.1:|localhost:|--http )([1-9]\d+)")
RUNNERS = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-c"]}


def blocks(page, kinds):
    found = re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page].read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [(kind, text) for kind, text in found if kind in kinds]


def run_examples(here, page):
    """Returns what they printed."""
    ports, printed = defaultdict(free_port), ""

    def on_free_ports(text):
        return PORT.sub(lambda found: f"{found[1]}{ports[found[2]]}", text)

    for path in shutil.copytree(ROOT / "configs", here / "configs").glob("*.yaml"):
        path.write_text(on_free_ports(path.read_text("utf-8")), "utf-8")
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    for kind, text in blocks(page, RUNNERS):
        text = on_free_ports(text)
        done = run([*RUNNERS[kind], text], env=environment)
        assert done.returncode == 0, text + done.stdout + done.stderr
        printed += done.stdout
        if kind == "python":
            assert done.stdout.splitlines() == re.findall(r"  # prints: (.*)", text)
    for _, text in blocks(page, {"yaml"}):
        (here / "example.yaml").write_text(text, "utf-8")
        if text.startswith("id:"):
            assert load_live_config(here / "example.yaml").file.neighbours
        else:
            assert load_network(here / "example.yaml").edges
    return printed


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW))
        for page in PAGES
        if blocks(page, {*RUNNERS, "yaml"}) and page not in ("rules.md", "programs.md")
    ],
)
def test_examples_work(here, page):
    run_examples(here, page)


@pytest.mark.slow
def test_the_page_on_rules_goes_from_an_empty_file_to_a_plot(here):
    printed = run_examples(here, "rules.md")
    for _, shown in blocks("rules.md", {"text"}):
        assert shown in printed
    figure = (here / "sweeps/latest/sweep.svg").read_text("utf-8")
    for name in ("rule Downhill", "flow-change", "desired-flow"):
        assert re.search(rf">{name} \(exponent [\d.]+\)<", figure)
    assert (here / "sweeps/latest/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_page_on_programs_goes_from_an_empty_file_to_a_pdf(here):
    sound, lossy = (
        float(end) for end in re.findall(r"^200,\d+,(.*)", run_examples(here, "programs.md"), re.M)
    )
    assert (sound, abs(lossy - 10.5) > 0.01) == (pytest.approx(10.5), True)
    assert b"/FontFile2" in (here / "loss.pdf").read_bytes()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]

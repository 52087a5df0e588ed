"""Opens a report in a real browser, and looks at what it painted."""

import os
import shutil

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from support.browser import CHROMIUM, browser_window
from support.commands import run
from wblaunch.report import write_report
from wblaunch.report.style import BLUE, PURPLE

QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_chromium_shows_the_page_without_any_other_file(simulated, hostile, tmp_path):
    page, figure, *_ = write_report(simulated(hostile), tmp_path / "out")
    shutil.rmtree(figure.parent)
    shot = tmp_path / "shot.png"
    command = [CHROMIUM, *QUIET.split(), f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={shot}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    command += ["--window-size=1000,2400", "--dump-dom", "--enable-logging=stderr", page.as_uri()]
    done = run(command, timeout=90, encoding="utf-8")
    document, log = done.stdout, done.stderr
    if "No usable sandbox" in log:
        pytest.skip("this system does not let Chromium make its sandbox")
    assert "<h1>Infeasible</h1>" in document
    assert ">&lt;script&gt;</td>" in document
    assert "<script" not in document
    assert "CONSOLE" not in log
    pixels = imread(shot)[:, :, :3]
    for colour in (BLUE, PURPLE):  # the true imbalance, and the lower bound to reduce
        assert (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.02).sum() > 150


BROKEN_WORDS = """() => {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  const range = new Range(), broken = [];
  while (texts.nextNode())
    for (const word of texts.currentNode.data.matchAll(/\\S+/g)) {
      range.setStart(texts.currentNode, word.index);
      range.setEnd(texts.currentNode, word.index + word[0].length);
      if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) broken.push(word[0]);
    }
  return broken;
}"""


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{}, {"upper": 5}], ids=["suspect", "infeasible"])
def test_no_name_is_broken_at_any_width(simulated, tmp_path, limit):
    ends = ["secondary_heat_exchanger", "north-mixing-vessel", "Wasserwerk/Oberstadt", "第二熱交換器の出口"]
    edges = [
        {
            "from": ends[n - 1],
            "to": ends[n],
            "name": f"FT-100{n}-discharge",
            "lower": 6,
            "count": 700,
            "sigma": 7,
        }
        for n in range(4)
    ]
    edges[0] |= {"lower": 0, "count": 900} | limit
    path, *_ = write_report(simulated({"edges": edges}), tmp_path / "out")
    assert ends[0] in (tmp_path / "out/figures/network.svg").read_text()
    with browser_window() as window:
        page = window.new_page()
        page.goto(path.as_uri())
        for width in range(400, 1300, 75):
            page.set_viewport_size({"width": width, "height": 800})
            assert [
                word for word in page.evaluate(BROKEN_WORDS) if any(name in word for name in [*ends, "FT-"])
            ] == []
            assert page.evaluate("document.documentElement.scrollWidth") <= width

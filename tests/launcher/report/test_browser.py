"""Opens a report in a real browser, and looks at what it painted."""

import os
import shutil

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from support.commands import run
from wblaunch.report import write_report
from wblaunch.report.style import BLUE, PURPLE

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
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

"""Real Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def browser_window():
    """Its tabs share their connections, as a user's do. An error in any tab's script fails the test."""
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    browsing = pytest.importorskip("playwright.sync_api")
    browsing.expect.set_options(timeout=30_000)
    with (
        browsing.sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM) as browser,
    ):
        window, faults = browser.new_context(), []
        window.on("weberror", lambda fault: faults.append(fault.error))
        yield window
        assert not faults


def expect(locator):
    return pytest.importorskip("playwright.sync_api").expect(locator)

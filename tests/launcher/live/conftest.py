import json
import queue
import re
import shutil
import threading

import pytest

from support.browser import browser_window, expect
from support.commands import processes
from support.networks import ROOT


class Launcher:
    """`wblaunch live --json` as a real process."""

    def __init__(self, process):
        self.process = process
        self._answers, self._notes = queue.Queue(), queue.Queue()
        self.notes = []
        for stream, lines in ((process.stdout, self._answers), (process.stderr, self._notes)):
            threading.Thread(target=lambda s=stream, put=lines.put: [*map(put, s)], daemon=True).start()

    def answer(self, cause):
        """The next answer that is current and names this cause."""
        while True:
            answer = json.loads(self._answers.get(timeout=60))
            assert answer["verified"], answer
            if answer["current"] and any(cause in each for each in answer["causes"]):
                return answer | {
                    "flow": {(each["from"], each["to"]): each["flow"] for each in answer["flows"]}
                }

    def note(self, pattern):
        while True:
            self.notes.append(self._notes.get(timeout=60))
            assert "Traceback" not in self.notes[-1]
            if found := re.search(pattern, self.notes[-1]):
                return found


@pytest.fixture
def town(tmp_path):
    return shutil.copy(ROOT / "configs" / "live.yaml", tmp_path / "town.yaml")


@pytest.fixture
def rewrite(town):
    def rewrite(old, new):
        assert town.read_text().count(old) == 1
        town.write_text(town.read_text().replace(old, new))

    return rewrite


@pytest.fixture
def launch():
    with processes() as start:
        started = []

        def launch(*arguments):
            started.append(start("wblaunch", "live", "--json", *arguments))
            return Launcher(started[-1])

        yield launch
        for process in started:
            process.kill()  # which ends the threads that read it, before its streams are closed


@pytest.fixture
def watch(launch):
    """Launches a network, and opens its page once that has an answer."""
    with browser_window() as window:

        def watch(net, *options):
            launcher, page = launch(net, "--http", 0, *options), window.new_page()
            page.goto(launcher.note(r"http://\S+")[0])
            expect(page.locator("#answers li").first).to_be_visible()
            expect(page.locator("#settling")).to_be_hidden()
            return launcher, page

        yield watch

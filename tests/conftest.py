import signal

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A background job ignores SIGINT, and would pass that on to the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--scenarios", type=int, default=100, help="how many seeded simulations of each kind")
    parser.addoption("--fuzz", type=int, default=0, help="fuzz this many times as long, with new seeds")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, and no key in the environment."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WBAGENT_KEY", raising=False)
    return tmp_path

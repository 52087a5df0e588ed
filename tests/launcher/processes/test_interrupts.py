import json
import signal
import subprocess
import sys
import time

import pytest

from support.commands import processes, until
from support.networks import config, saved
from wblaunch import balance, load_run, runner
from wblaunch.networks.generate import generate

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("step", "outcome"), [("refusal", "undecided"), ("Simulation", "undecided"), ("judge", "balanced")]
)
def test_ctrl_c_at_any_step_leaves_a_finished_folder(here, monkeypatch, step, outcome):
    real = getattr(runner, step)

    def pressed_twice(*arguments):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        return real(*arguments)

    monkeypatch.setattr(runner, step, pressed_twice)
    try:
        balance(config("example"), simulate=True, out=here)
    except KeyboardInterrupt:
        pytest.fail("the run was lost")
    assert load_run(here).outcome == outcome
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_during_the_imports_ends_quietly():
    code = """
import signal, sys
sys.addaudithook(lambda event, args: event == "import" and args[0] == "pydantic" and signal.raise_signal(2))
from wblaunch.cli import main
main()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "simulate"])
def test_ctrl_c_held_down_while_many_agents_start_still_gives_the_result(here, command):
    saved(generate("ring", 3000), here / "net.yaml")
    with processes() as start, (here / "out").open("w") as out:
        launcher = start("wblaunch", command, "net.yaml", "--out", "run", "--json", stdout=out)
        until((here / "run" / "network.yaml").exists)
        while launcher.poll() is None:
            launcher.send_signal(signal.SIGINT)
            time.sleep(0.005)
        assert "Traceback" not in launcher.stderr.read()
    assert launcher.returncode == 4
    assert json.loads((here / "out").read_text())["reason"].startswith("interrupted")
    assert load_run(here / "run").outcome == "undecided"

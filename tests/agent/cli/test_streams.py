"""What the commands do when stdout or stderr cannot take what they print."""

import json
import os
import resource
import subprocess

import pytest

from support.agents import PAIR
from support.commands import BIN
from support.networks import addressed, saved


def agent(folder, prepare=None, **options):
    """Runs until a timeout that is over at once. `prepare` is called in the new process."""
    arguments = ["--id", "a", "--config", saved(addressed(PAIR), folder / "net.yaml"), "--timeout", "0.001"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run(
        [BIN / "wbagent", *arguments], text=True, timeout=100, preexec_fn=prepare, **options
    )
    assert "Traceback" not in (done.stderr or "")
    assert "Exception ignored" not in (done.stderr or "")
    return done


@pytest.mark.parametrize("unbuffered", ["1", pytest.param("", marks=pytest.mark.slow)])
def test_a_short_write_is_an_error(tmp_path, unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    with (tmp_path / "out").open("w") as out:
        done = agent(
            tmp_path, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50)), stdout=out, env=environment
        )
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "error: stdout: File too large")


@pytest.mark.slow
def test_a_closed_stdout_is_an_error(tmp_path):
    done = agent(tmp_path, lambda: os.close(1))
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "error: stdout: Bad file descriptor")


@pytest.mark.slow
def test_a_broken_pipe_ends_quietly(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        done = agent(tmp_path, stdout=pipe)
    assert done.returncode == 1
    assert "error" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [lambda: os.close(2), lambda: os.dup2(os.open(os.devnull, os.O_RDONLY), 2)])
def test_a_broken_stderr_costs_neither_the_result_nor_the_status(tmp_path, spoil):
    done = agent(tmp_path, spoil)
    assert (done.returncode, json.loads(done.stdout)["outcome"]) == (4, "undecided")

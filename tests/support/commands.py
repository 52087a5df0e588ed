"""The installed commands, as real processes."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

BIN = Path(sys.executable).parent


def call(name, *arguments, **options):
    done = subprocess.run(
        [BIN / name, *map(str, arguments)], capture_output=True, text=True, timeout=100, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def processes():
    """Yields a function that starts a command. Whatever it started is killed at the end."""
    started = []

    def start(name, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([BIN / name, *map(str, arguments)], **options))
        return started[-1]

    try:
        yield start
    finally:
        for process in started:
            with process:
                process.kill()


def result_of(process, status=0):
    stdout, stderr = process.communicate(timeout=100)
    assert process.returncode == status, stderr
    assert "Traceback" not in stderr
    return json.loads(stdout)


def until(condition, timeout_s=60):
    """Looks ever less often, so that looking does not starve a slow machine."""
    began_s = time.monotonic()
    while not (found := condition()):
        waited_s = time.monotonic() - began_s
        assert waited_s < timeout_s, "it did not happen in time"
        time.sleep(0.01 + waited_s / 50)
    return found


def entries(log, event):
    lines = log.read_text().split("\n")[:-1] if log.exists() else []
    return [entry for entry in map(json.loads, lines) if entry["event"] == event]


def is_running(pid):
    """A process that nobody has reaped yet does not count."""
    try:
        os.kill(pid, 0)
        stat = Path(f"/proc/{pid}/stat")
        return sys.platform != "linux" or stat.read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False

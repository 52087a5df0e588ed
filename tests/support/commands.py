"""The installed commands, as real processes."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

BIN = Path(sys.executable).parent


@contextmanager
def process_group(command, **options):
    """A process in a group of its own. The whole group is killed at the end, so that no child is left."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(command, **options | {"start_new_session": True}) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):  # all have ended
                os.killpg(process.pid, signal.SIGKILL)


def run(command, timeout=100, input=None, **options):
    """As `subprocess.run`, which at a timeout would kill only the first process."""
    if input is not None:
        options["stdin"] = subprocess.PIPE
    with process_group(command, **options) as process:
        stdout, stderr = process.communicate(input, timeout)
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


def call(name, *arguments, **options):
    done = run([BIN / name, *map(str, arguments)], **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def processes():
    """Yields a function that starts a command. Whatever it started is killed at the end."""
    with ExitStack() as stack:
        yield lambda name, *arguments, **options: stack.enter_context(
            process_group([BIN / name, *map(str, arguments)], **options)
        )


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

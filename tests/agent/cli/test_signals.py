"""Signals that come while the command is still importing its libraries."""

import os
import signal
import subprocess
import sys

import pytest

from support.commands import BIN
from support.namespaces import require_namespaces


def signalled_in_an_import(folder, number, *launcher):
    """A stand-in for pydantic sends the signal, so the moment is always the same."""
    (folder / "pydantic.py").write_text(f"import os\nos.kill(os.getpid(), {number:d})\nos._exit(99)\n")
    command = [*launcher, BIN / "wbagent", "--version"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(folder)}, capture_output=True, timeout=100
    )
    return done.returncode, done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_ends_undecided_and_without_a_traceback(tmp_path, number):
    assert signalled_in_an_import(tmp_path, number) == (4, b"")


@pytest.mark.namespaces
def test_the_first_process_of_a_container_obeys_sigterm(tmp_path):
    require_namespaces()
    assert signalled_in_an_import(tmp_path, signal.SIGTERM, "unshare", "--pid", "--fork") == (4, b"")


def test_nothing_slow_is_imported_before_the_handlers_are_set():
    code = "import sys, wbagent.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"asyncio", "pydantic", "typer", "yaml"} & set(loaded.split())

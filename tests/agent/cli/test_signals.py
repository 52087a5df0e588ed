"""Signals that come while the command is still importing its libraries."""

import os
import signal
import sys

import pytest

from support.commands import BIN, run
from support.namespaces import require_namespaces


def signalled_in_an_import(folder, number, *launcher, name="wbagent"):
    """A stand-in for pydantic sends the signal, so the moment is always the same."""
    (folder / "pydantic.py").write_text(f"import os\nos.kill(os.getpid(), {number:d})\nos._exit(99)\n")
    command = [*launcher, BIN / name, "--version"]
    done = run(command, env=os.environ | {"PYTHONPATH": str(folder)})
    return done.returncode, done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_ends_undecided_and_without_a_traceback(tmp_path, number):
    assert signalled_in_an_import(tmp_path, number) == (4, "")


@pytest.mark.namespaces
def test_the_first_process_of_a_container_obeys_sigterm(tmp_path):
    require_namespaces()
    assert signalled_in_an_import(tmp_path, signal.SIGTERM, "unshare", "--pid", "--fork") == (4, "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_launcher_ends_without_a_traceback(tmp_path, number):
    assert signalled_in_an_import(tmp_path, number, name="wblaunch") == (130, "")


@pytest.mark.parametrize("package", ["wbagent", "wblaunch"])
def test_next_to_nothing_is_imported_before_the_handlers_are_set(package):
    code = (
        f"import importlib, os, signal, sys; sys.path[:0] = {sys.path!r}; before = set(sys.modules); "
        f"import {package}.cli; print(*sys.modules.keys() - before)"
    )
    loaded = run([sys.executable, "-S", "-c", code]).stdout.split()  # `site` may import anything
    assert set(loaded) == {
        "wbagent",
        "wbagent.cli",
        "wbagent.cli.signals",
        "wbagent.release",
        package,
        f"{package}.cli",
    }

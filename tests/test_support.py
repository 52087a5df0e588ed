"""What the other tests rely on."""

import subprocess

import pytest

from support.commands import is_running, run, until


def test_a_command_that_times_out_takes_its_children_with_it(tmp_path):
    with pytest.raises(subprocess.TimeoutExpired):
        run(["sh", "-c", "sleep 60 & echo $! > pid; wait"], timeout=1, cwd=tmp_path)
    child = int((tmp_path / "pid").read_text())
    until(lambda: not is_running(child), 20)

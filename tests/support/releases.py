"""Earlier releases, taken from git history, so that tests can run their agents beside ours."""

import io
import subprocess
import sys
import tarfile

import pytest

from support.networks import ROOT

FIRST, SECOND, THIRD = "cebfbce", "35918e6", "e2a1d3a"
_PACKAGES = ("agent", "launcher", "netem")


class Release:
    """One release's source, unpacked in a folder. It runs on this environment's libraries."""

    def __init__(self, commit, folder):
        try:
            command = ["git", "-C", ROOT, "archive", commit, *_PACKAGES]
            archive = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"needs git, and a clone whose history has {commit}")
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)
        self.path = [str(folder / package) for package in _PACKAGES]
        self._folder = folder

    def command(self, name):
        """An executable for its `wbagent` or `wblaunch`. `support.commands` takes it in place of a name."""
        script = self._folder / name
        script.write_text(
            f"#!{sys.executable}\nimport sys\nsys.path[:0] = {self.path!r}\n"
            f"from {name}.cli import main\nsys.exit(main())\n"
        )
        script.chmod(0o755)
        return script

"""Compiles the protocol's busiest modules into a wheel with mypyc, where that is possible.

The source is installed either way, and gives the same results. So nothing here may fail an install.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_MYPYC = ["mypy~=2.5.0", "setuptools>=84.2"]
"""The series that the tests have run on. What it generates is part of the product."""
_PACKAGES = ("agent/wbagent", "netem/wbnetem", "fields/wbfields")
_MODULES = {
    "protocol": "core district relay",
    "protocol/algorithms": "algorithm desired_flow flow_change gradient rule_adapter",
    "protocol/links": "checksum context inner ledger link opening retransmit sequence_window timing",
    "protocol/procedures": "balancing plain procedure",
    "protocol/stages": "accounting certificates estimate heavy_ball marginal_cost passes relaxation staged",
    "protocol/termination": "convergecast cut_search linger stall",
    "wire": "bundles datagrams incarnations versions",
}
"""Messages stay as source, since the wire and the state file read their annotations."""


def _can_compile() -> bool:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    return (
        os.environ.get("WBAGENT_COMPILE") != "0"
        and (sys.platform, sys.implementation.name) == ("linux", "cpython")
        and shutil.which(compiler) is not None
        and Path(sysconfig.get_path("include"), "Python.h").exists()
    )


class Compile(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return _MYPYC if _can_compile() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not _can_compile():  # an edit of the source must take effect
            return
        self._scratch = tempfile.TemporaryDirectory()  # it must last until the wheel is written
        scratch = Path(self._scratch.name)
        for package in map(Path, _PACKAGES):
            shutil.copytree(self.root / package, scratch / package.name)
        modules = [
            str(Path("wbagent", folder, f"{name}.py"))
            for folder, names in _MODULES.items()
            for name in names.split()
        ]
        # The libraries that we depend on are absent while a wheel is built, so calls to them stay dynamic.
        command = [sys.executable, "-m", "mypyc", "--ignore-missing-imports", "--follow-imports=silent"]
        settings = os.environ | {"MYPYC_DEBUG_LEVEL": "0", "MYPYC_OPT_LEVEL": "2"}
        if subprocess.run([*command, *modules], cwd=scratch, env=settings, check=False).returncode:
            self.app.display_warning("The protocol could not be compiled, and will run from source.")
            return
        for path in (*scratch.glob("*.so"), *scratch.glob("wbagent/**/*.so")):
            build_data["force_include"][str(path)] = str(path.relative_to(scratch))
        build_data.update(pure_python=False, infer_tag=True)

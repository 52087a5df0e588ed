"""Prints each dependency, and the extra `fast`, pinned to its lowest version, as constraints for pip."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["fast"]:
    floor = re.fullmatch(r"([\w.-]+)(?:\[.*\])? *>= *([\w.]+)[^;]*(;.*)?", requirement)
    if floor is None:
        sys.exit(f"pyproject.toml: write {requirement!r} as NAME>=VERSION, with a version that you have run")
    print(f"{floor[1]}=={floor[2]}{floor[3] or ''}")

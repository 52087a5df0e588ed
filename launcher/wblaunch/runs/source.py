"""The copy of a user's rule or program that a run's folder keeps. Nothing ever imports it unasked."""

import inspect
import linecache
from pathlib import Path

from wbagent.user_code import CodeName

SOURCE = "source"


def source_files(name: str) -> dict[Path, bytes]:
    """By their places in the folder. There are none for what is built in."""
    if not isinstance(name, CodeName):
        return {}
    files = name.source.files if name.source else _files_of(name.code)
    return {SOURCE / place: content for place, content in files.items()}


def _files_of(code: type) -> dict[Path, bytes]:
    """Of a class that was passed in Python: the scripts, modules or cells that define its methods."""
    owners: dict[str, str] = {}
    for kind in code.__mro__:
        if not kind.__module__.startswith("wbagent."):
            for method in filter(inspect.isfunction, vars(kind).values()):
                owners.setdefault(inspect.unwrap(method).__code__.co_filename, kind.__name__)
    texts = ((name, "".join(linecache.getlines(file))) for file, name in owners.items())
    return {Path(f"{name}.py"): text.encode() for name, text in reversed(list(texts)) if text}

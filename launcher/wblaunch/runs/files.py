"""Writes the files that commands produce, without ever replacing a user's own by surprise."""

from collections.abc import Mapping
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.store import disk

_MOST_SYNCED = 8
"""A sync takes milliseconds. More files than this are left to the OS, and each is still replaced at once."""


def write_files(files: Mapping[Path, str], force: bool) -> None:
    """Writes none if any of them exists with other contents."""
    contents = {path: text.encode() for path, text in files.items()}
    for path, content in contents.items():
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        if not force and path.is_file() and path.stat().st_size and path.read_bytes() != content:
            raise InputError(
                f"{path} exists already; name another place with ",
                Option("out"),
                ", or add ",
                Option("force"),
            )
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        disk.replace(path, content, durable=len(contents) <= _MOST_SYNCED)

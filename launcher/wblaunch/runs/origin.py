"""Where a run came from: the contents of `origin.json`.

It is no part of the result, which is the same for the same network however that was given.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, Self

from wbagent.store.result import Record


class Origin(Record):
    version: Literal[1] = 1
    input: str
    """The name of the network's file, without its folder."""
    command: list[str] | None = None
    """None for a call from Python. It lacks `--out`, since a folder cannot be used twice."""

    @classmethod
    def of_file(cls, path: str | os.PathLike[str]) -> Self:
        return cls(input=_as_text(Path(path).name))

    @classmethod
    def of_command(cls, path: str | os.PathLike[str]) -> Self:
        """That which this process was started with."""
        command = ["wblaunch", *map(_as_text, _without_out(sys.argv[1:]))]
        return cls.of_file(path).model_copy(update={"command": command})


def _as_text(argument: str) -> str:
    return os.fsencode(argument).decode(errors="replace")


def _without_out(arguments: Iterable[str]) -> Iterator[str]:
    rest = iter(arguments)
    for argument in rest:
        if argument in ("--out", "-o"):
            next(rest, None)
        elif not argument.startswith(("--out=", "-o")):
            yield argument

"""Takes a user's rule to the workers, and brings back what it prints and how it fails."""

import io
import os
import pickle
import sys
from collections.abc import Mapping
from typing import Any

from wbagent.errors import InputError, Option, RuleError
from wbagent.model.algorithms import RuleName
from wblaunch.cluster.job import Job, emit

_PIECE = 400
"""Characters. Escaped and with a node's id, they still fit in one write that a pipe keeps whole."""


def pickled(job: Job) -> bytes:
    """For a new Python. A rule goes by value, since it may have been typed, or changed, in this one."""
    if not isinstance(name := job.network.algorithm, RuleName):
        return pickle.dumps(job)
    from wblaunch.cluster.by_value import dumps  # slow to import

    ours = {*sys.stdlib_module_names, "wbagent"}
    homes = {kind.__module__ for kind in name.rule.__mro__ if kind.__module__.partition(".")[0] not in ours}
    try:
        return pickle.dumps(_WithPath(dumps(job, homes)))
    except Exception as error:
        cause = f": {name} cannot be sent to the agents' processes: {error}; make that object in __init__"
        raise InputError(Option("algorithm"), cause) from None


class _WithPath:
    """Unpickles as its content. A notebook imports from the working folder, so its rule may too."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (self._content, [os.curdir] if "" in sys.path else [])


def _unpickle(content: bytes, folders: list[str]) -> object:
    sys.path += folders
    return pickle.loads(content)


class Printer(io.TextIOBase):
    """A worker's `sys.stdout` and `sys.stderr`. Its own streams are taken, so lines travel as events."""

    def __init__(self, node: str) -> None:
        self._node = node
        self._line = ""

    def write(self, text: str) -> int:
        lines, end, self._line = (self._line + text).rpartition("\n")
        _emit_text(self._node, "printed", lines + end)
        return len(text)


def emit_failure(node: str, error: RuleError) -> None:
    _emit_text(node, "failure", str(error))
    emit(node, died=str(error).partition("\n")[0][:_PIECE], of_rule=True)


def _emit_text(node: str, kind: str, text: str) -> None:
    for at in range(0, len(text), _PIECE):
        emit(node, **{kind: text[at : at + _PIECE]})


class RuleEvents:
    """The launcher's side."""

    def __init__(self) -> None:
        self._failures: dict[str, str] = {}
        self.error: RuleError | None = None
        """The first that any node has met."""

    def receive(self, event: Mapping[str, Any]) -> None:
        node = event["node"]
        if "printed" in event:
            sys.stderr.write(event["printed"])
        elif "failure" in event:
            self._failures[node] = self._failures.get(node, "") + event["failure"]
        elif "of_rule" in event and self.error is None:
            message, _, trace = self._failures[node].partition("\n")
            self.error = RuleError(message, trace)

"""What the launcher asks of the fork server, and what comes back.

The workers share the fork server's lifeline, and finish their logs when it closes. Their standard output
carries events to the launcher, a line of JSON at a time.
"""

import json
import os
import select
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.network import Network
from wblaunch.processes.fork_server import SPARE_FILES, default_workers, most_open_files

GRACE_S = 5.0
"""How long workers get to finish their logs once the lifeline has closed."""

_EVENTS = 1
_FILES_PER_AGENT = 2


@dataclass(frozen=True)
class Job:
    network: Network
    groups: list[list[str]]
    """The nodes that share each process."""
    folder: Path
    key: bytes = field(repr=False)


def emit(node: str, **fields: object) -> None:
    emit_all([{"node": node, **fields}])


def emit_all(batch: Iterable[Mapping[str, object]]) -> None:
    """In writes that a pipe keeps whole, so that lines from many processes never mix."""
    chunks = [b""]
    for event in batch:
        line = json.dumps(event, ensure_ascii=False).encode(errors="replace") + b"\n"
        if len(chunks[-1]) + len(line) > select.PIPE_BUF:
            chunks.append(b"")
        chunks[-1] += line
    with suppress(OSError):
        for chunk in filter(None, chunks):
            os.write(_EVENTS, chunk)


def emit_death(node: str, cause: str | Exception) -> None:
    words = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"
    emit(node, died=words[:500])


def group_nodes(network: Network, workers: int | None) -> list[list[str]]:
    """Uses more processes than asked for if one could not open enough files, or a node is to be killed."""
    crashing = dict.fromkeys(crash.node for crash in network.faults.crashes)
    others = [name for name in network.by_id if name not in crashing]
    if workers is None:
        workers = default_workers(len(network.by_id))
    room = (most_open_files() - SPARE_FILES - len(crashing)) // _FILES_PER_AGENT
    if room < 1:
        raise InputError(f"the limit of {most_open_files()} open files is too low; raise it with ulimit -Hn")
    workers = min(len(others), max(workers, -(-len(others) // room)))
    return [others[first::workers] for first in range(workers)] + [[name] for name in crashing]

"""What the launcher asks of the nursery, and what comes back.

The nursery's standard input is a lifeline that every worker shares. It closes when the launcher says
stop or dies, however it dies, and at that all of them end. Their standard output carries news, a line of
JSON at a time.
"""

import json
import os
import resource
import select
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.network import Network

LIFELINE, NEWS, ERRORS = 0, 1, 2
GRACE_S = 5.0
"""How long workers get to finish their logs once the lifeline has closed."""
MOST_PROCESSES = 128
"""Up to this many nodes, each gets a process of its own."""

_FILES_PER_AGENT = 2
_SPARE_FILES = 40


@dataclass(frozen=True)
class Job:
    network: Network
    groups: list[list[str]]
    """The nodes that share each process."""
    folder: Path
    key: bytes = field(repr=False)


def tell(node: str, **news: object) -> None:
    tell_all([{"node": node, **news}])


def tell_all(items: Iterable[Mapping[str, object]]) -> None:
    """In writes that a pipe keeps whole, so that lines from many processes never mix."""
    chunks = [b""]
    for item in items:
        line = json.dumps(item, ensure_ascii=False).encode(errors="replace") + b"\n"
        if len(chunks[-1]) + len(line) > select.PIPE_BUF:
            chunks.append(b"")
        chunks[-1] += line
    with suppress(OSError):
        for chunk in filter(None, chunks):
            os.write(NEWS, chunk)


def tell_death(node: str, cause: str | Exception) -> None:
    words = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"
    tell(node, died=words[:500])


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def most_open_files() -> int:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    return 10_240 if hard == resource.RLIM_INFINITY else hard  # macOS says no limit, and means this one


def raise_file_limit() -> None:
    with suppress(ValueError, OSError):
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_open_files(), hard))


def python_running(module: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment of a new Python that finds just the modules that this one does."""
    command = [sys.executable, "-P", "-W", "ignore", "-m", module]
    return command, {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def group_nodes(network: Network, workers: int | None) -> list[list[str]]:
    """Uses more processes than asked for if one could not open enough files, or a node is to be killed."""
    doomed = dict.fromkeys(crash.node for crash in network.faults.crashes)
    others = [name for name in network.by_id if name not in doomed]
    if workers is None:
        workers = len(others) if len(network.by_id) <= MOST_PROCESSES else usable_cores()
    room = (most_open_files() - _SPARE_FILES - len(doomed)) // _FILES_PER_AGENT
    if room < 1:
        raise InputError(f"the limit of {most_open_files()} open files is too low; raise it with ulimit -Hn")
    workers = min(len(others), max(workers, -(-len(others) // room)))
    return [others[first::workers] for first in range(workers)] + [[name] for name in doomed]

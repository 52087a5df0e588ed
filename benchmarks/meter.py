"""Runs a command as a user would, and measures it together with every process that it starts."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from wbagent.files.writing import dump_network
from wbagent.model.network import Network

_WEIGH_EVERY_S = 0.1


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float
    """The peak of the summed proportional set sizes, so that shared pages count once. 0 unless asked for."""
    stdout: str

    @property
    def result(self) -> Any:
        return json.loads(self.stdout)


def script(name: str) -> str:
    return str(Path(sys.executable).with_name(name))


def saved(network: Network, path: Path) -> Path:
    path.write_text(dump_network(network), "utf-8")
    return path


def wblaunch(*arguments: object, weigh: bool = False) -> Usage:
    return measure([script("wblaunch"), *map(str, arguments), "--json"], weigh)


def measure(command: Sequence[str], weigh: bool = False) -> Usage:
    peak_mb = 0.0
    ended = threading.Event()

    def weigh_until_ended() -> None:
        nonlocal peak_mb
        while weigh and not ended.wait(_WEIGH_EVERY_S):
            peak_mb = max(peak_mb, sum(megabytes(pid, "Pss") for pid in _family(process.pid)))

    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as stdout:
        began_s = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=stdout, stderr=subprocess.DEVNULL)
        scales = threading.Thread(target=weigh_until_ended)
        scales.start()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - began_s
        ended.set()
        scales.join()
        stdout.seek(0)
        return Usage(wall_s, usage.ru_utime + usage.ru_stime, peak_mb, stdout.read().decode())


def megabytes(pid: int, kind: str) -> float:
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines():
            if line.startswith(f"{kind}:"):
                return int(line.split()[1]) * 1024 / 1e6
    return 0.0


def cpu_so_far_s(pid: int) -> float:
    user, system = _stat(pid)[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _stat(pid: int | str) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def _family(root: int) -> Iterator[int]:
    children: dict[int, list[int]] = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            children.setdefault(int(_stat(path.name)[1]), []).append(int(path.name))
    family = [root]
    for pid in family:
        family += children.get(pid, [])
        yield pid

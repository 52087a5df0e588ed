"""Network namespaces and faults for tests, so that no test touches the machine's own interfaces.

A namespace has no name and no process of its own. It ends when nothing refers to it, even after a kill.
"""

import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

from wbnetem import Faults
from wbnetem.tc import NetemError, netem

_CLONE_NEWNET = 0x40000000
_CURRENT = Path("/proc/thread-self/ns/net")


class Namespace:
    """A network namespace that is open. Get one from `new_namespace`."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.path = f"/proc/{os.getpid()}/fd/{descriptor}"
        """What `ip link ... netns` and `nsenter --net=` take."""

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Moves this thread in. The sockets, threads and processes that it makes meanwhile stay in."""
        with _returning():
            _libc("setns", self._descriptor, _CLONE_NEWNET)
            yield

    def run(self, command: str) -> str:
        """What an `ip` or `tc` command prints in here. It is split at its spaces, and must succeed."""
        tool, *arguments = command.split()
        with self.entered():
            done = subprocess.run(
                [_find(tool) or tool, *arguments], capture_output=True, text=True, timeout=30
            )
        if done.returncode:
            raise OSError(f"`{command}` failed: {done.stderr.strip()}")
        return done.stdout

    def qdiscs(self) -> list[str]:
        """The kind of each qdisc in here that is not one of the kernel's defaults, sorted."""
        rows = [line.split() for line in self.run("tc qdisc show").splitlines() if line.startswith("qdisc")]
        return sorted(kind for _, kind, handle, *_ in rows if handle != "0:")


@contextmanager
def new_namespace() -> Iterator[Namespace]:
    """An empty namespace with its loopback up. It is not entered."""
    with _returning():
        _libc("unshare", _CLONE_NEWNET)
        handle = _CURRENT.open("rb")
    with handle:
        namespace = Namespace(handle.fileno())
        namespace.run("ip link set lo up")
        yield namespace


def connect(first: Namespace, first_cidr: str, second: Namespace, second_cidr: str, name: str) -> None:
    """Joins two namespaces by a veth pair. Both ends are called `name`, and are up."""
    first.run(f"ip link add name {name} type veth peer name {name} netns {second.path}")
    for namespace, cidr in ((first, first_cidr), (second, second_cidr)):
        namespace.run(f"ip address add {cidr} dev {name}")
        namespace.run(f"ip link set dev {name} up")


def require_namespaces() -> None:
    """Skips the test, with the reason, where namespaces cannot be made."""
    if reason := _why_no_namespaces():
        pytest.skip(reason)


def require_netem() -> None:
    """Skips the test, with the reason, where real netem cannot be used."""
    require_namespaces()
    if not kernel_has("netem") or not kernel_has("htb"):
        pytest.skip("this kernel lacks netem or htb")


@cache
def kernel_has(qdisc: str) -> bool:
    """Whether this kind of qdisc can be made. Call `require_namespaces` first."""
    with new_namespace() as namespace:
        try:
            namespace.run(f"tc qdisc add dev lo root {qdisc}")
        except OSError:
            return False
    return True


@cache
def _why_no_namespaces() -> str | None:
    if sys.platform != "linux":
        return "network namespaces need Linux"
    if not _find("ip") or not _find("tc"):
        return "`ip` and `tc` (iproute2) are not installed"
    try:
        with new_namespace():
            return None
    except OSError as error:
        return f"cannot make a network namespace, which takes root: {error}"


@contextmanager
def _returning() -> Iterator[None]:
    with _CURRENT.open("rb") as home:
        _libc("setns", home.fileno(), _CLONE_NEWNET)  # Fail now if there would be no way back.
        try:
            yield
        finally:
            _libc("setns", home.fileno(), _CLONE_NEWNET)


def _libc(function: str, *arguments: int) -> None:
    # `os.unshare` and `os.setns` come only with Python 3.12.
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _find(tool: str) -> str | None:
    return shutil.which(tool, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"]))


LOSSY = Faults(drop=0.5)
SLOW = Faults(delay_ms=100)


def refusal(faults=LOSSY, interface="lo"):
    with pytest.raises(NetemError) as caught, netem(faults, "a", ["b", "c"], interface):
        pytest.fail("the agent would have run")
    assert "Leave out `--netem` to use the shim" in str(caught.value)
    return str(caught.value)


def override(receiver, **settings):
    return {"from": "a", "to": receiver, **settings}

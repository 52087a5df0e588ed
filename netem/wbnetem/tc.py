"""Applies delay, loss and duplication with the kernel's netem, in place of the shim.

The interface gets an htb root with no default class and no filter, and under it one class and one netem
for each distinct impairment. A packet enters a class only if its socket's priority is the class's id, so
all other traffic passes by.

A class exists only while a living agent claims it, and the root only while it has a class. A claim is an
abstract unix socket: it belongs to the network namespace, as the interface does, and ends with its
process however that ends. Every agent that comes or goes takes the lock and removes what is unclaimed.
"""

import errno
import hashlib
import ipaddress
import logging
import re
import secrets
import socket
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from wbfields import shown
from wbnetem.faults import Faults
from wbnetem.qdisc import LIMIT_PACKETS, NO_CAPABILITY, NetemError, find, netem_options, run

__all__ = ["NetemError", "netem", "require_route"]

_MAJOR = 0x7762  # "wb". Below 0x8000, where the kernel's own handles start and a priority turns negative.
_ROOT = f"{_MAJOR:x}:"
_UNSHAPED = "rate 100gbit burst 16mb cburst 16mb quantum 65536"
_INTERFACE = re.compile(r"\w[\w.@+-]{0,14}", re.ASCII)
_SOCKET_PREFIX = "wbnetem"
_LOCK_TIMEOUT_S = 60.0
_LOCK_RETRY_S = 0.02

_log = logging.getLogger(__name__)


@contextmanager
def netem(faults: Faults, sender: str, receivers: Iterable[str], interface: str) -> Iterator[dict[str, int]]:
    """Impairs what `sender` sends by `interface`, for as long as the context lasts.

    Yields the SO_PRIORITY to set on the socket before sending to each receiver, 0 where nothing goes
    wrong. Packets that netem still holds go with it, so wait out the longest delay before leaving.
    """
    impairments = {receiver: faults.between(sender, receiver) for receiver in receivers}
    options = {each: netem_options(each) for each in dict.fromkeys(impairments.values()) if each}
    find("tc")
    tree = _Tree(interface)
    try:
        priorities = tree.join(options.values())
        yield {receiver: priorities[options[each]] if each else 0 for receiver, each in impairments.items()}
    finally:
        tree.leave()


def require_route(interface: str, ip: str) -> None:
    """Raises `NetemError` unless packets to `ip` leave by `interface`: by any other they would miss netem."""
    find("ip")
    index = _index(interface)
    host, _, scope = ip.partition("%")
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        raise NetemError(f"{shown(ip)} is not an IP address") from None
    command = f"route get {getattr(address, 'ipv4_mapped', None) or address}"
    if scope:
        names = {str(number): name for number, name in socket.if_nameindex()}
        scope = names.get(scope, scope)
        _index(scope)
        command += f" oif {scope}"
    device = re.search(r"\bdev (\S+)", run("ip", command))
    if device is None:
        raise NetemError(f"there is no route to {ip}")
    if _index(device[1]) != index:
        raise NetemError(f"packets to {ip} leave by {device[1]}, so netem on {interface} would miss them")


class _Tree:
    """One agent's share of the qdiscs on one interface."""

    def __init__(self, interface: str) -> None:
        self._interface = interface
        self._name = f"{_SOCKET_PREFIX}/{_index(interface)}"
        self._claims = ExitStack()
        self._minors: set[int] = set()
        self._touched = False

    def join(self, wanted: Iterable[str]) -> dict[str, int]:
        """Claims a class for each set of netem options, and returns the priority that leads to each."""
        priorities = {}
        with self._lock():
            kind, handle = self._root()
            if handle not in ("0:", _ROOT) or (handle == _ROOT and kind != "htb"):
                raise NetemError(
                    f"{self._interface} already has a root qdisc ({kind} {handle}), which is left alone; "
                    f"`tc qdisc del dev {self._interface} root` would remove it"
                )
            self._touched = True
            claimed = self._claimed()
            present = self._sweep(self._classes(), claimed)
            for options in dict.fromkeys(wanted):
                # Agents share a netem where they can: some kernels allow only one if it duplicates.
                digest = hashlib.sha256(options.encode()).hexdigest()[:16]
                minor = next((minor for minor in present if claimed[minor] == digest), 0)
                if not minor:
                    minor = min(set(range(1, len(claimed) + 2)) - claimed.keys())
                    self._add(minor, options, with_root=not present)
                    present.add(minor)
                    claimed[minor] = digest
                self._claim(minor, digest)
                priorities[options] = _MAJOR << 16 | minor
        if priorities:
            _require_priority()
        return priorities

    def leave(self) -> None:
        """Warns rather than raises, so as not to hide the run's result or the error that ended it."""
        if not self._touched:
            return
        try:
            with self._claims, self._lock():
                self._claims.close()
                present = self._classes()
                if self._minors - present:
                    _log.warning(f"netem was removed from {self._interface} while this agent was using it")
                self._sweep(present, self._claimed())
        except NetemError as error:
            _log.warning(
                f"netem may be left on {self._interface}: {error.reason}. "
                f"Once no agent uses it, `tc qdisc del dev {self._interface} root` removes it."
            )

    def _add(self, minor: int, options: str, *, with_root: bool) -> None:
        if with_root:
            self._tc("qdisc add", f"root handle {_ROOT} htb direct_qlen {LIMIT_PACKETS}")
        self._tc("class add", f"parent {_ROOT} classid {_ROOT}{minor:x} htb {_UNSHAPED}")
        self._tc("qdisc add", f"parent {_ROOT}{minor:x} netem {options}")

    def _sweep(self, present: set[int], claimed: dict[int, str]) -> set[int]:
        """Removes what nobody claims, and returns the classes that remain."""
        kept = present & claimed.keys()
        if kept:
            for minor in sorted(present - kept):
                self._tc("class del", f"classid {_ROOT}{minor:x}")
        elif self._root() == ("htb", _ROOT):
            self._tc("qdisc del", f"root handle {_ROOT}")
        return kept

    def _root(self) -> tuple[str, str]:
        """The root qdisc's kind and handle. The kernel's default, of whatever kind, has the handle `0:`."""
        root = re.search(r"^qdisc (\S+) (\w+:) root\b", self._tc("qdisc show"), re.MULTILINE)
        return (root[1], root[2]) if root else ("noop", "0:")

    def _classes(self) -> set[int]:
        minors = re.findall(rf"^class htb {_ROOT}(\w+)", self._tc("class show"), re.MULTILINE)
        return {int(minor, 16) for minor in minors}

    def _tc(self, action: str, arguments: str = "") -> str:
        return run("tc", f"{action} dev {self._interface} {arguments}".rstrip())

    def _claim(self, minor: int, digest: str) -> None:
        claim = self._claims.enter_context(socket.socket(socket.AF_UNIX))
        claim.bind(f"\0{self._name}/{minor}/{digest}/{secrets.token_hex(8)}")
        self._minors.add(minor)

    def _claimed(self) -> dict[int, str]:
        """Each class that a living agent claims, with the digest of its netem options."""
        listing = Path("/proc/thread-self/net/unix")
        try:
            # Twice, because one reading can skip a line if some other socket closes meanwhile.
            sockets = (listing.read_bytes() + listing.read_bytes()).decode("latin-1")
        except OSError as error:
            raise NetemError(f"cannot read {listing} to find other agents: {error.strerror}") from None
        claims = re.findall(rf" @{self._name}/(\d+)/(\w+)/", sockets, re.ASCII)
        return {int(minor): digest for minor, digest in claims}

    @contextmanager
    def _lock(self) -> Iterator[None]:
        deadline_s = time.monotonic() + _LOCK_TIMEOUT_S
        with socket.socket(socket.AF_UNIX) as lock:
            while True:
                try:
                    lock.bind(f"\0{self._name}/lock")
                    break
                except OSError as error:
                    if error.errno != errno.EADDRINUSE:
                        raise NetemError(f"cannot lock {self._interface}: {error.strerror}") from None
                if time.monotonic() > deadline_s:
                    raise NetemError(f"other agents kept {self._interface} locked for {_LOCK_TIMEOUT_S:g} s")
                time.sleep(_LOCK_RETRY_S)
            yield


def _index(interface: str) -> int:
    if not _INTERFACE.fullmatch(interface):
        raise NetemError(f"{shown(interface)} is not the name of a network interface")
    try:
        return socket.if_nametoindex(interface)
    except OSError:
        names = ", ".join(name for _, name in socket.if_nameindex())
        raise NetemError(f"there is no interface {interface} here, only {names}") from None


def _require_priority() -> None:
    """Steering takes privilege too, and an agent that found its classes ready-made has shown none."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, _MAJOR << 16)
        except PermissionError:
            raise NetemError(NO_CAPABILITY) from None

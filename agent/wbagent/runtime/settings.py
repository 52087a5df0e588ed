"""How an agent runs on its host, whichever network it is in."""

import math
import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from wbagent.errors import InputError, Option, Spelling, as_flag
from wbagent.keys.identity import Identity
from wbagent.model.address import Address, parse_address
from wbagent.protocol.links.timing import DEFAULT_LINGER_S
from wbagent.transport import udp
from wbagent.transport.resolver import Resolver, SocketAddress, system_resolver

DEFAULT_SILENCE_S = 5.0
DEFAULT_TIMEOUT_S = 600.0
_LEAST_SILENCE_S = 0.1
NO_CRASHES = "only wblaunch run and simulate carry out scheduled crashes"

_ARGUMENTS = {"id": "node", "key_file": "key", "encoding": "load_network's encoding", "silence": "silence_s"}
"""The options that Python knows by another name."""


@dataclass(frozen=True)
class Settings:
    """Each is the option of the same name."""

    bind: str | None = None
    keys: tuple[bytes, ...] = field(default=(), repr=False)
    """The shared ones. The first signs, and any verifies."""
    state_dir: Path | None = None
    log: Path | None = None
    netem: str | None = None
    http: str | None = None
    timeout_s: float | None = None
    linger_s: float = DEFAULT_LINGER_S
    resolver: Resolver = system_resolver
    spelling: Spelling = as_flag
    silence_s: float = DEFAULT_SILENCE_S
    binder: Callable[[socket.AddressFamily, SocketAddress, str], socket.socket] = udp.bind
    """Opens a live agent's socket."""
    identities: tuple[Identity, ...] = ()
    """The first seals, and any opens."""

    @property
    def http_address(self) -> Address | None:
        if not self.http:
            return None
        return _option_address("http", f"127.0.0.1:{self.http}" if self.http.isdigit() else self.http, None)

    def bind_address(self, own: str | None) -> Address | None:
        """The port of the node's own address will do, if `bind` has none."""
        if self.bind is None:
            return None
        return _option_address("bind", self.bind, parse_address(own).port if own else None)


def check_silence(silence_s: float) -> None:
    if not _LEAST_SILENCE_S <= silence_s < math.inf:
        raise InputError(
            Option("silence"), f": expected at least {_LEAST_SILENCE_S} seconds, not {silence_s:g}"
        )


def as_argument(option: Option) -> str:
    name = _ARGUMENTS.get(option.name, option.name)
    return name if option.value is None else f"{name}={str(option.value)!r}"


def _option_address(option: str, text: str, default_port: int | None) -> Address:
    try:
        return parse_address(text, default_port)
    except ValueError as error:
        raise InputError(Option(option), f": {error}") from None

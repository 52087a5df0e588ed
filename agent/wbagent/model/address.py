"""A host and a port, as users write them."""

import ipaddress
import re
from functools import lru_cache
from typing import NamedTuple

from wbfields import shown

_FORM = re.compile(r"(?:\[(?P<ipv6>[\w:.%-]+)\]|(?P<host>[\w.-]{1,253}))(?::(?P<port>[0-9]{1,5}))?")
_LABEL = re.compile(r"[\w-]{1,63}")
IP = ipaddress.IPv4Address | ipaddress.IPv6Address


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def ip(self) -> IP | None:
        """The host as an IP address, or None if it is a name."""
        return _as_ip(self.host)

    @property
    def is_localhost(self) -> bool:
        """Whether it is one of the names that mean loopback on every host."""
        labels = self.host.removesuffix(".").split(".")
        return "localhost" in (labels[0], labels[-1]) or self.host in ("ip6-localhost", "ip6-loopback")


@lru_cache(maxsize=256)
def _as_ip(host: str) -> IP | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def parse_address(text: str, default_port: int | None = None) -> Address:
    """Reads `host:port` or `[ipv6]:port`. With a default port, a bare host will do."""
    text = text.strip()
    if default_port is not None and ":" in text and Address(text, default_port).ip:
        text = f"[{text}]"
    match = _FORM.fullmatch(text)
    port = match and (int(match["port"]) if match["port"] else default_port)
    if match is None or port is None:
        raise ValueError(f"expected host:port, or [address]:port for IPv6, not {shown(text)}")
    if not 0 < port < 65536:
        raise ValueError(f"the port in {shown(text)} is not between 1 and 65535")
    address = Address((match["ipv6"] or match["host"].lower()), port)
    if address.ip:
        return Address(str(address.ip), port)
    labels = address.host.removesuffix(".").split(".")
    if match["ipv6"] or labels[-1].isdigit() or not all(map(_LABEL.fullmatch, labels)):
        raise ValueError(f"{shown(address.host)} is neither an IP address nor a host name")
    return address

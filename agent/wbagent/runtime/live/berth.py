"""Where a live agent listens. Its address can change in its file, or in DNS, while it runs."""

import socket
from collections.abc import Callable

from wbagent.errors import InputError, Option
from wbagent.model.address import Address, parse_address
from wbagent.model.liveconfig import LiveConfig
from wbagent.runtime.listening import Spot, find_spot
from wbagent.runtime.settings import Settings


class Berth:
    def __init__(self, settings: Settings, on_move: Callable[[socket.socket], None]) -> None:
        """`on_move` is given each new socket, while the last is still open."""
        self._settings = settings
        self._on_move = on_move
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.spot: Spot | None = None
        """None while the socket is only a stand-in, which must not be used."""
        self.address: Address | None = None
        """The one that led to the spot."""

    def wanted(self, config: LiveConfig) -> tuple[Address, str]:
        """The address, and the words that open a message about it."""
        own = config.file.address
        if address := self._settings.bind_address(own):
            return address, self._settings.spelling(Option("bind", address))
        if own is None:
            example = 'as in address: "host.example:9000", or use '
            cause = f"node {config.file.id} has no address; give it one, {example}"
            raise InputError(f"{config.source}: {cause}", Option("bind"))
        return parse_address(own), f"{config.source}: node {config.file.id} has the address {own}"

    async def settle(self, config: LiveConfig) -> None:
        """Moves if it must. Raises `InputError`, and then stays where it was."""
        address, place = self.wanted(config)
        around = [] if self._settings.bind else list(map(parse_address, config.file.neighbours.values()))
        old, new = self.spot, await find_spot(address, place, self._settings.resolver, around)
        if old and old.where == new.where:
            pass
        elif old is None or not _overlap(old, new):
            self._take(new, place)
        else:  # our own socket is in the way
            self._swap(socket.socket(type=socket.SOCK_DGRAM), None)
            try:
                self._take(new, place)
            except InputError:
                self._take(old, place)
                raise
        self.address = address

    def _take(self, spot: Spot, place: str) -> None:
        self._swap(self._settings.binder(spot.family, spot.where, place), spot)

    def _swap(self, sock: socket.socket, spot: Spot | None) -> None:
        old, self.socket, self.spot = self.socket, sock, spot
        with old:
            self._on_move(sock)


def _overlap(one: Spot, other: Spot) -> bool:
    return one.where[1] == other.where[1] and bool({one.where[0], other.where[0]} & {"0.0.0.0", "::"})

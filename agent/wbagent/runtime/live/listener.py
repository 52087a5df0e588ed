"""Where a live agent listens. Its address can change in its file, or in DNS, while it runs."""

import socket
from collections.abc import Callable

from wbagent.errors import InputError, Message, Option
from wbagent.files.liveconfig import LiveConfig
from wbagent.model.address import Address, parse_address
from wbagent.runtime.settings import Settings
from wbagent.transport.listening import Endpoint, UnresolvedError, find_endpoint


class Listener:
    """Owns the agent's socket, and replaces it when the agent must listen somewhere else."""

    def __init__(self, settings: Settings, on_move: Callable[[socket.socket], None]) -> None:
        """`on_move` is given each new socket, while the last is still open."""
        self._settings = settings
        self._on_move = on_move
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.endpoint: Endpoint | None = None
        """None while the socket is only a stand-in, which must not be used."""
        self.address: Address | None = None
        """The one that led to the endpoint."""

    def wanted(self, config: LiveConfig) -> tuple[Address, str]:
        """The address, and the words that open a message about it."""
        own = config.file.address
        if address := self._settings.bind_address(own):
            return address, self._settings.spelling(Option("bind", address))
        if own is None:
            example = 'as in address: "host.example:9000", or use '
            cause = f"{config.inputs.noun} {config.file.id} has no address; give it one, {example}"
            raise InputError(f"{config.source}: {cause}", Option("bind"))
        return parse_address(
            own
        ), f"{config.source}: {config.inputs.noun} {config.file.id} has the address {own}"

    async def settle(self, config: LiveConfig) -> None:
        """Moves if it must. Raises `InputError`, and then stays where it was."""
        address, place = self.wanted(config)
        around = [] if self._settings.bind else list(map(parse_address, config.file.addresses.values()))
        old, new = self.endpoint, await find_endpoint(address, place, self._settings.resolver, around)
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

    async def try_to_settle(self, config: LiveConfig) -> Message | None:
        """As `settle`, for an agent that is running: returns the fault, if there is one worth a warning."""
        try:
            await self.settle(config)
        except InputError as error:
            is_there = self.endpoint and self.address == self.wanted(config)[0]
            if not (is_there and isinstance(error, UnresolvedError)):  # a name server may come and go
                stays = f", and listening on {self.address} meanwhile" if self.endpoint else ""
                return Message(error.message, f"; still trying{stays}")
        return None

    def _take(self, endpoint: Endpoint, place: str) -> None:
        self._swap(self._settings.binder(endpoint.family, endpoint.where, place), endpoint)

    def _swap(self, sock: socket.socket, endpoint: Endpoint | None) -> None:
        old, self.socket, self.endpoint = self.socket, sock, endpoint
        with old:
            self._on_move(sock)


def _overlap(one: Endpoint, other: Endpoint) -> bool:
    return one.where[1] == other.where[1] and bool({one.where[0], other.where[0]} & {"0.0.0.0", "::"})

"""A link between two nodes of one district. It is a function call, and so needs no handshake and no timer."""

from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link, LinkName
from wbagent.protocol.links.timing import LinkTiming
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.messages.packet import ConfigDigest

_NOT_COMPARED = ConfigDigest("", b"", b"")


class InnerLink(Link):
    """Its news waits in `outbox` until the district hands it to the other end.

    Most news is only a label, which then goes without the rest of the link state.
    """

    def __init__(
        self,
        peer: str,
        lane: int,
        ends: list[End],
        name: LinkName,
        incarnation: Incarnation,
        timing: LinkTiming,
        outbox: list["InnerLink"],
    ) -> None:
        super().__init__(peer, lane, ends, name, _NOT_COMPARED, incarnation, timing, {})
        self.assume_met(incarnation.number, incarnation.capabilities)
        self.has_news = self.has_only_label = False
        self.other_end = self
        self.place = 0
        """Of this end's node in the district."""
        self._outbox = outbox

    def announce(self) -> None:
        self.announce_label()
        self.has_only_label = False

    def announce_label(self) -> None:
        if not self.has_news:
            self.has_news = self.has_only_label = True
            self._outbox.append(self)

    def tell_once(self) -> None:
        self.announce()

    def acknowledge(self) -> None:
        pass

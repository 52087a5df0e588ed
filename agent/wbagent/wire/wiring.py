"""Joins a one-shot agent's state machine to the wire, by way of a relay if links work one way."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from wbagent.protocol.district import District, Machine
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.relay import Front, Relay
from wbagent.routing.tables import Routing
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import PARCELS, dialect_of

if TYPE_CHECKING:
    from wbagent.wire.box import EncryptedLink


def wired(
    machine: Machine,
    routing: Routing | None,
    timing: Timing,
    incarnation: Incarnation,
    keys: Sequence[bytes] = (),
    encrypted: "Mapping[str, EncryptedLink] | None" = None,
) -> tuple[Front, Wire]:
    """The first of the shared `keys` signs. A relayed packet is sealed for its destination, and each hop."""
    view, key, spares = machine.view, next(iter(keys), None), keys[1:]
    bundles = routing is None and isinstance(machine, District)
    ends = Wire(view.id, view.neighbours, key, dialect_of(view), spares, encrypted, bundles)
    if routing is None:
        return machine, ends
    relay = Relay(machine, routing, timing, incarnation.number, ends.encode, ends.decode)
    return relay, Wire(view.id, routing.contacts(view.id), key, PARCELS, spares, encrypted, bundles=True)

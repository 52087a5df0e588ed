"""Carries an agent's packets over one-way links, and those of others. This is routing, and no algorithm.

A `Relay` stands before a node's core or an owner's district, and is driven as they are. Each packet leaves as
a parcel, and follows a fixed route. Of a lane's parcels only the newest matters, so an agent keeps only that
one. It sends it at once, and then repeats it as the loss calls for. To the two ends, a route is just a link
that is slow and loses little: they shake hands, acknowledge and retransmit as on any other.

A parcel is taken only from the agent before this one on its route. So none can go round in a loop.

An agent that is done says farewell along its own routes. It leaves once it has passed on the farewell of
every route through it.
"""

from collections.abc import Callable
from typing import Any

from wbagent.errors import PacketError
from wbagent.model.view import digest
from wbagent.protocol.district import Machine
from wbagent.protocol.links.sequence_window import SequenceWindow
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.messages.packet import Hello
from wbagent.protocol.messages.parcel import Kind, Parcel
from wbagent.routing.repeats import Repeats
from wbagent.routing.tables import Route, Routing

_LOSS_STEPS, _MOST_LOSS = 20, 0.9
_Slot = tuple[int, int]
"""A kind and a lane."""


class _Kept:
    """The newest parcel of one slot, for as long as it is to be sent again."""

    def __init__(self, parcel: Parcel, receiver: str, repeats: Repeats) -> None:
        self.parcel, self.receiver, self.repeats = parcel, receiver, repeats
        self.sent = self.due_us = 0


class _Way:
    """What has been seen of one route, from the incarnation of its origin that was heard last."""

    def __init__(self, route: Route) -> None:
        self.route = route
        self.name = digest(route.origin, route.destination)
        self.incarnation: int | None = None
        self.newest: dict[_Slot, int] = {}
        self.has_verdict = self.is_closed = False


class Relay:
    """One agent's routing, with no I/O of its own."""

    def __init__(
        self,
        machine: Machine,
        routing: Routing,
        timing: Timing,
        incarnation: int,
        seal: Callable[[str, Any], bytes],
        unseal: Callable[[bytes], tuple[str, Any]],
    ) -> None:
        """`seal` and `unseal` are the wire between this agent and its neighbours, from end to end."""
        self.machine, self._timing, self._incarnation = machine, timing, incarnation
        self._seal, self._unseal = seal, unseal
        ways = [_Way(route) for route in routing.routes]
        self._ways = {way.name: way for way in ways}
        self._own = {way.route.destination: way for way in ways if way.route.previous is None}
        self._through = [way for way in ways if way.route.previous and way.route.next]
        self._kept: dict[tuple[_Way, _Slot], _Kept] = {}
        self._sequence = 0
        self._serials = dict.fromkeys(routing.receivers, 0)
        self._first_serials: dict[str, int] = {}
        self.heard = {sender: SequenceWindow() for sender in routing.senders}
        self._repeats: dict[tuple[str, bool], Repeats] = {}
        self._loss = 0.0
        self._has_news = self._has_said_farewell = False
        self._leave_at_us: int | None = None
        self.finished = False
        """The machine is, and no route is worth staying for."""
        self.deadline_us: int | None = 0

    def receive(self, sender: str, parcel: Parcel, now_us: int) -> None:
        """Takes in one parcel. Raises `PacketError` for one that must not be acted on."""
        way = self._ways.get(parcel.route)
        if way is None or way.route.previous != sender:
            cause = "sends packets by a route that is not known here; its file has other links or edges"
            raise PacketError("mismatched", sender, cause)
        self.heard[sender].is_newest(
            parcel.serial - self._first_serials.setdefault(sender, parcel.serial) + 1
        )
        if not self._is_newest(way, parcel):
            return
        if way.route.next is not None:
            self._keep(way, parcel)
        elif parcel.kind != Kind.FAREWELL:
            origin, packet = self._unseal(parcel.content)
            self._has_news = True
            self.machine.receive(origin, packet, now_us)

    def poll(self, now_us: int) -> list[tuple[str, Parcel]]:
        """Lets the machine act, if it has cause. Returns each parcel to send, with its next hop."""
        machine = self.machine
        if self._has_news or (machine.deadline_us is not None and machine.deadline_us <= now_us):
            self._has_news = False
            for peer, packet in machine.poll(now_us):
                kind = Kind.HELLO if type(packet) is Hello else Kind.UPDATE
                self._post(self._own[peer], kind, packet.lane, self._seal(peer, packet))
        if machine.finished and not self._has_said_farewell:
            self._has_said_farewell = True
            for way in self._own.values():
                self._post(way, Kind.FAREWELL, 0, b"")
        parcels = self._transmit(now_us)
        self.deadline_us = earliest(self.deadline_us, machine.deadline_us)
        if self._has_said_farewell:
            self._consider_leaving(now_us)
        self._measure_loss()
        return parcels

    def first_hop(self, neighbour: str) -> str:
        return str(self._own[neighbour].route.next)

    def unheard(self) -> list[str]:
        """Those that should send to it, and never have."""
        return [sender for sender in self.heard if sender not in self._first_serials]

    def staying_for(self) -> list[str]:
        """Once the machine is finished: those whose packets may still have to pass."""
        waiting = self._through if self._has_said_farewell else []
        return sorted({way.route.origin for way in waiting if not way.is_closed})

    def _post(self, way: _Way, kind: Kind, lane: int, content: bytes) -> None:
        self._sequence += 1
        is_decided = self.machine.is_decided
        self._keep(
            way, Parcel(way.name, int(kind), lane, self._incarnation, self._sequence, is_decided, content)
        )

    def _is_newest(self, way: _Way, parcel: Parcel) -> bool:
        """Notes an arrival. Incarnations have no order, so the last to be heard counts as the present one."""
        if parcel.incarnation != way.incarnation:
            for slot in way.newest:
                self._kept.pop((way, slot), None)
            way.incarnation, way.newest = parcel.incarnation, {}
            way.has_verdict = way.is_closed = False
        slot = parcel.kind, parcel.lane
        if parcel.sequence <= way.newest.get(slot, 0):
            return False
        way.newest[slot] = parcel.sequence
        if parcel.has_verdict and not way.has_verdict:
            way.has_verdict, self._leave_at_us = True, None
        way.is_closed = way.is_closed or parcel.kind == Kind.FAREWELL
        return True

    def _keep(self, way: _Way, parcel: Parcel) -> None:
        receiver, is_last = str(way.route.next), parcel.kind == Kind.FAREWELL
        if (repeats := self._repeats.get((receiver, is_last))) is None:
            repeats = self._timing.repeats(self.machine.view.id, receiver, self._loss, is_last)
            self._repeats[receiver, is_last] = repeats
        self._kept[way, (parcel.kind, parcel.lane)] = _Kept(parcel, receiver, repeats)

    def _transmit(self, now_us: int) -> list[tuple[str, Parcel]]:
        """Repeats fall on whole multiples of their gap, so that those of one link share datagrams."""
        parcels: list[tuple[str, Parcel]] = []
        soonest_us: int | None = None
        for key, kept in list(self._kept.items()):
            if kept.due_us <= now_us:
                self._serials[kept.receiver] += 1
                parcels.append((kept.receiver, kept.parcel.numbered(self._serials[kept.receiver])))
                kept.sent += 1
                if (wait_us := kept.repeats.wait_us(kept.sent)) is None:
                    del self._kept[key]
                    continue
                kept.due_us = now_us - now_us % wait_us + wait_us
            soonest_us = earliest(soonest_us, kept.due_us)
        self.deadline_us = soonest_us
        return parcels

    def _consider_leaving(self, now_us: int) -> None:
        """A farewell can be lost, so the wait has a limit. That runs only once the others have their verdict.

        In this agent's own component they soon will. In another, they may not even have started.
        """
        waiting = [way for way in self._through if not way.is_closed]
        if any(way.route.apart and not way.has_verdict for way in waiting):
            self._leave_at_us = None
            return
        leave_at_us = now_us + self._timing.linger_us if self._leave_at_us is None else self._leave_at_us
        is_done = not waiting and not any(slot[0] == Kind.FAREWELL for _, slot in self._kept)
        self._leave_at_us, self.finished = leave_at_us, is_done or now_us >= leave_at_us
        self.deadline_us = earliest(self.deadline_us, leave_at_us)

    def _measure_loss(self) -> None:
        """Nobody can tell it what its own links lose, so it takes them to be like those that it hears."""
        expected = lost = 0
        for window in self.heard.values():
            expected, lost = expected + window.expected, lost + window.expected - window.arrived
        loss = min(_MOST_LOSS, _LOSS_STEPS * lost // (expected + _LOSS_STEPS) / _LOSS_STEPS)
        if loss != self._loss:
            self._loss, self._repeats = loss, {}


Front = Machine | Relay
"""What a driver hands packets to, and polls."""

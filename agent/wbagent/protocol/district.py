"""One owner's district, as a state machine that is driven just as a node's `Core` is.

It has a core for each node, and hands link states between them by a call. A poll runs one *slice*: a few
*sweeps*, in each of which the nodes that have something to do take a step. Only then do the links at its
borders send, so each sends its newest state alone. A node that has work left goes on in the next slice.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from wbagent.errors import PacketError
from wbagent.model.algorithms import traits_of
from wbagent.model.district import DistrictView
from wbagent.model.view import LocalView
from wbagent.protocol.core import Core
from wbagent.protocol.links.inner import InnerLink
from wbagent.protocol.links.link import Link
from wbagent.protocol.links.opening import Addresses
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.messages.capabilities import ALL, Capabilities, Incarnation
from wbagent.protocol.messages.packet import Packet
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.protocol.messages.verdict import Verdict
from wbagent.protocol.stages.estimate import PriceEstimate

_BUILT_AT_ONCE = 200
_STEPS_PER_SLICE = 2500
"""After so many, a slice begins no further sweep. Between slices the agent attends to its neighbours."""


class _Seat:
    """One node's core, and when it has its next turn."""

    def __init__(self, core: Core, estimate: PriceEstimate, above: "_Seat | None") -> None:
        self.core = core
        self.estimate = estimate
        self.top: _Seat = self if above is None else above.top
        """The highest node of its piece, which takes the steps of the estimate that they share."""
        self.is_queued = self.must_step = False
        self.step_at_us: int | None = None
        self.saved: Snapshot | None = None


class District:
    """The whole protocol of one owner for one run, with no I/O of its own."""

    def __init__(
        self,
        view: DistrictView,
        timing: Timing,
        incarnation: Incarnation,
        snapshots: Sequence[Snapshot] | None = None,
        at_once: bool = True,
    ) -> None:
        """Raises `ValueError` for snapshots that these nodes cannot have had.

        Unless it is built `at_once`, call `build_some` until it is done.
        """
        if snapshots is not None and len(snapshots) != len(view.nodes):
            raise ValueError("it is for other nodes")
        self.view = view
        self.cores: list[Core] = []
        """In the order of the view's nodes."""
        self.links: dict[str, list[Link]] = {}
        """Those that cross a border, by neighbouring owner and by number."""
        self.finished = False
        self.deadline_us: int | None = 0
        self._timing, self._incarnation, self._snapshots = timing, incarnation, snapshots
        self._addresses = Addresses(view)
        self._sweeps = traits_of(view.nodes[0].algorithm).sweeps
        self._seats: list[_Seat] = []
        self._seat_of: dict[Link, _Seat] = {}
        self._at_borders: list[_Seat] = []
        self._queue: list[_Seat] = []
        self._sleepers: dict[_Seat, None] = {}
        self._undecided = len(view.nodes)
        self._has_spoken = False
        self._placed: dict[str, _Seat] = {}
        self._unplaced = [
            node for node in reversed(view.nodes) if node.tree.parent not in self._addresses.places
        ]
        while at_once and not self.build_some():
            pass

    def build_some(self) -> bool:
        """Makes the cores of a few more nodes. Returns whether the district is now ready."""
        for _ in range(_BUILT_AT_ONCE):
            self._place(self._unplaced.pop())
            if not self._unplaced:
                self._connect()
                return True
        return False

    @property
    def is_decided(self) -> bool:
        return not self._undecided

    @property
    def verdict(self) -> Verdict | None:
        """Of the first node's component, once every node has its own."""
        return None if self._undecided else self.cores[0].verdict

    @property
    def unsaved(self) -> bool:
        """Only what others have been told must never be forgotten."""
        return (self._has_spoken or self.finished) and any(core.unsaved for core in self.cores)

    def assume_met(
        self, incarnations: Mapping[str, int], capabilities: Mapping[str, Capabilities] | None = None
    ) -> None:
        """Skips the handshakes, for owners that begin together."""
        for owner, links in self.links.items():
            for link in links:
                link.assume_met(incarnations[owner], capabilities[owner] if capabilities else ALL)
        for seat in self._at_borders:
            seat.core.assume_synced()

    def receive(self, sender: str, packet: Packet, now_us: int) -> None:
        """Takes in one packet. Raises `PacketError` for one that must not be acted on."""
        links = self.links.get(sender, [])
        if not 0 <= packet.lane < len(links):
            raise PacketError("mismatched", sender, "disagrees on the edges between us: it has more of them")
        seat = self._seat_of[link := links[packet.lane]]
        try:
            seat.core.receive_on(link, packet, now_us)
        except PacketError as error:  # it names the node, and the user knows the owner
            raise PacketError(error.kind, error.sender and sender, error.complaint) from None
        self._wake(seat)
        if seat.estimate.phase != "closed":
            seat.top.must_step = True
            self._wake(seat.top)

    def poll(self, now_us: int) -> list[tuple[str, Packet]]:
        """Runs one slice. Returns each packet to send, with the owner that it is for."""
        self._wake_sleepers(now_us)
        self._run_slice(now_us)
        soonest_us: int | None = None
        for seat in self._sleepers:
            soonest_us = earliest(soonest_us, seat.step_at_us)
        packets: list[tuple[str, Packet]] = []
        self.finished = self.is_decided
        for seat in self._at_borders:
            core = seat.core
            for peer, packet in core.transmit(now_us, None):
                packets.append((self._addresses.borders[core.view.id, peer][0], packet))
            soonest_us = earliest(soonest_us, core.deadline_us)
            self.finished = self.finished and core.finished
        self.deadline_us, self._has_spoken = now_us if self._queue else soonest_us, bool(packets)
        return packets

    def waiting_for(self) -> list[str]:
        """The owners that have not been met, or have been silent for longer than loss explains."""
        return self._owners_of({seat.core.view.id: seat.core.waiting_for() for seat in self._at_borders})

    def awaited(self) -> list[str]:
        """The owners that hold up a node of this one."""
        return self._owners_of({seat.core.view.id: seat.core.awaited() for seat in self._at_borders})

    def snapshot(self) -> tuple[Snapshot, ...]:
        snapshots = []
        for seat in self._seats:
            if seat.saved is None or seat.core.unsaved:
                seat.saved = seat.core.snapshot()
            snapshots.append(seat.saved)
        return tuple(snapshots)

    def _place(self, node: LocalView) -> None:
        """Makes a node's core, after its parent's."""
        places, above = self._addresses.places, self._placed.get(node.tree.parent or "")
        estimate = PriceEstimate() if above is None else above.estimate
        snapshot = None if self._snapshots is None else self._snapshots[places[node.id]]
        core = Core(node, self._timing, self._incarnation, snapshot, self._addresses, estimate)
        self._placed[node.id] = _Seat(core, estimate, above)
        self._unplaced += [self.view.nodes[places[child]] for child in node.tree.children if child in places]

    def _connect(self) -> None:
        self._seats = [self._placed[node.id] for node in self.view.nodes]
        self.cores = [seat.core for seat in self._seats]
        unpaired: dict[bytes, InnerLink] = {}
        for place, seat in enumerate(self._seats):
            for link in seat.core.links:
                if isinstance(link, InnerLink):
                    other = unpaired.setdefault(link.name.text, link)
                    link.place, link.other_end, other.other_end = place, other, link
                    if self._snapshots is not None:  # its last news may have been lost with the process
                        link.announce()
                else:
                    self._seat_of[link] = seat
            self._undecided -= seat.core.is_decided
            self._wake(seat)
        self._at_borders = list(dict.fromkeys(self._seat_of.values()))
        for owner, pairs in self.view.borders.items():
            links = [
                each for node, peer in pairs for each in self._placed[node].core.links if each.peer == peer
            ]
            for number, link in enumerate(links):
                link.number = number
            self.links[owner] = links

    def _wake(self, seat: _Seat) -> None:
        if not seat.is_queued:
            seat.is_queued = True
            self._queue.append(seat)

    def _wake_sleepers(self, now_us: int) -> None:
        for seat in list(self._sleepers):
            if seat.step_at_us is None or seat.step_at_us <= now_us:
                del self._sleepers[seat]
                if seat.step_at_us is not None:
                    self._wake(seat)

    def _run_slice(self, now_us: int) -> None:
        """With one sweep a round, all step before any hears, as they would with an agent each."""
        in_transit: list[tuple[InnerLink, Any]] = []
        steps = 0
        for _ in range(self._sweeps):
            if not self._queue or steps >= _STEPS_PER_SLICE:
                break
            queue, self._queue = self._queue, []
            steps += len(queue)
            for seat in queue:
                core = seat.core
                self._step(seat, now_us)
                for link in core.outbox:
                    link.has_news = False
                    if self._sweeps > 1:
                        self._hand_over(core, link, now_us)
                    else:
                        in_transit.append((link.other_end, core.link_state(link)))
                core.outbox.clear()
        for link, link_state in in_transit:
            self._deliver(link, link_state, now_us)

    def _step(self, seat: _Seat, now_us: int) -> None:
        core = seat.core
        was_decided = core.is_decided
        step_at_us = seat.step_at_us = core.step(now_us, seat.must_step)
        seat.is_queued = seat.must_step = False
        if core.is_decided and not was_decided:
            self._undecided -= 1
        if step_at_us is not None:
            if step_at_us <= now_us:
                self._wake(seat)
            else:
                self._sleepers[seat] = None

    def _hand_over(self, core: Core, link: InnerLink, now_us: int) -> None:
        other_end = link.other_end
        seat = self._seats[other_end.place]
        if link.has_only_label and seat.core.hear_label(other_end, core.procedure.label(link), now_us):
            self._wake(seat)
        else:
            self._deliver(other_end, core.link_state(link), now_us)

    def _deliver(self, link: InnerLink, link_state: Any, now_us: int) -> None:
        seat = self._seats[link.place]
        seat.core.hear(link, link_state, now_us)
        self._wake(seat)

    def _owners_of(self, peers: Mapping[str, list[str]]) -> list[str]:
        borders = self._addresses.borders
        pairs = [(node, peer) for node, others in peers.items() for peer in others]
        return sorted({borders[pair][0] for pair in pairs if pair in borders})


Machine = Core | District
"""What one agent runs."""


def start(
    view: LocalView | DistrictView, timing: Timing, incarnation: Incarnation, saved: Any = None
) -> Machine:
    """`saved` is a snapshot that such a machine has given. Raises `ValueError` if it does not fit."""
    if isinstance(view, DistrictView):
        return District(view, timing, incarnation, saved)
    return Core(view, timing, incarnation, saved)


def cores_of(machine: Machine) -> list[Core]:
    return machine.cores if isinstance(machine, District) else [machine]

"""One node, as a state machine that the UDP runtime and the simulator both drive.

Hand it packets with `receive`, then call `poll` for the packets to send, and again at `deadline_us`. If
`unsaved` is set after a poll, store `snapshot()` before sending: a total that a neighbour has seen must
never go backwards.

The core only joins its parts: the links carry link states, a procedure makes them and reaches the verdict,
and `Linger` says when to go. A node moves nothing until it knows the totals of all its links, and nothing
after it knows the verdict.
"""

from collections.abc import Mapping
from typing import Any

from wbagent.errors import PacketError
from wbagent.model.view import LocalView
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.inner import InnerLink
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.links.opening import Addresses
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.messages.capabilities import ALL, Capabilities, Incarnation
from wbagent.protocol.messages.packet import Hello, Packet
from wbagent.protocol.messages.snapshot import LinkSnapshot, Snapshot
from wbagent.protocol.messages.verdict import Verdict
from wbagent.protocol.procedures.plain import Plain
from wbagent.protocol.procedures.procedure import Procedure
from wbagent.protocol.stages.estimate import PriceEstimate
from wbagent.protocol.stages.staged import Staged
from wbagent.protocol.termination.linger import Linger


class Core:
    """The whole protocol of one node for one run, with no I/O of its own (a sans-I/O state machine)."""

    def __init__(
        self,
        view: LocalView,
        timing: Timing,
        incarnation: Incarnation,
        snapshot: Snapshot | None = None,
        addresses: Addresses | None = None,
        estimate: PriceEstimate | None = None,
    ) -> None:
        """Raises `ValueError` for a snapshot that this node cannot have had. Districts give the last two."""
        context = self._context = NodeContext(view, timing, incarnation, addresses)
        self.view = view
        self.ledger = context.ledger
        self.links = context.links
        self.outbox = context.outbox
        self.procedure: Procedure = Staged(context, view.goal, estimate) if view.goal else Plain(context)
        self._lanes = {(link.peer, link.lane): link for link in self.links}
        self._linger = Linger(context)
        self._step_at_us: int | None = 0
        """Acknowledgements and retransmissions give the procedure nothing to do before this."""

        self.verdict: Verdict | None = None
        self.finished = False
        """The verdict is known, and no neighbour is worth staying for."""
        self.deadline_us: int | None = 0
        if snapshot is not None:
            self._restore(snapshot)
        if addresses is not None:
            context.unsynced -= {link for link in self.links if isinstance(link, InnerLink)}

    @property
    def unsaved(self) -> bool:
        return self._context.unsaved

    @property
    def is_decided(self) -> bool:
        return self.verdict is not None

    def flows(self) -> dict[int, int]:
        """This node's view of each of its edges, by edge number."""
        return self.ledger.flows()

    def assume_met(
        self, incarnations: Mapping[str, int], capabilities: Mapping[str, Capabilities] | None = None
    ) -> None:
        """Skips the handshakes, for nodes that begin together. By default they can all do what we can."""
        for link in self.links:
            link.assume_met(incarnations[link.peer], capabilities[link.peer] if capabilities else ALL)
        self.assume_synced()

    def assume_synced(self) -> None:
        self._context.unsynced.clear()
        # As after a handshake: a restart must not wait for neighbours that have left.
        self._context.unsaved = True

    def receive(self, sender: str, packet: Packet, now_us: int) -> None:
        """Takes in one packet. Raises `PacketError` for one that must not be acted on."""
        link = self._lanes.get((sender, packet.lane))
        if link is None:
            raise PacketError("foreign")
        self.receive_on(link, packet, now_us)

    def receive_on(self, link: Link, packet: Packet, now_us: int) -> None:
        if isinstance(packet, Hello):
            link.hear_hello(packet)
        elif link.hear_update(packet, now_us) and packet.link_state:
            self.hear(link, packet.link_state, now_us)

    def hear(self, link: Link, link_state: Any, now_us: int) -> None:
        """Takes in a neighbour's newest link state."""
        if link_state.verdict is not None or self._linger.informed:
            self._linger.hear(link, link_state.verdict is not None, self.verdict is not None)
        if self.verdict is None:
            self.procedure.hear(link, link_state, now_us)
            self._step_at_us = 0
            if link in self._context.unsynced:
                self._sync(link, link_state.totals)

    def hear_label(self, link: Link, label: int, now_us: int) -> bool:
        """Takes in a label alone, or returns false to ask for the whole link state."""
        if self.verdict is not None or not self.procedure.hear_label(link, label, now_us):
            return False
        self._step_at_us = 0
        return True

    def link_state(self, link: Link) -> Any:
        return self.procedure.link_state(link, self._totals(link))

    def poll(self, now_us: int) -> list[tuple[str, Packet]]:
        """Acts on what has been received and on the time. Returns each packet to send, with its receiver."""
        return self.transmit(now_us, self.step(now_us))

    def step(self, now_us: int, is_forced: bool = False) -> int | None:
        """The first half of a poll. Returns when to step again, if nothing is heard before."""
        if not self._may_step():
            self._context.note_changes()
            return None
        if is_forced or (self._step_at_us is not None and self._step_at_us <= now_us):
            self._step(now_us)
        return self._step_at_us

    def transmit(self, now_us: int, step_at_us: int | None) -> list[tuple[str, Packet]]:
        """The second half."""
        self.deadline_us = step_at_us
        if self._may_step() and not self.procedure.may_send():
            return []
        packets = self._transmit(now_us)
        if self.verdict is not None:
            self.finished = self._linger.may_leave(now_us)
            if not self.finished:
                self.deadline_us = earliest(self.deadline_us, self._linger.deadline_us)
        return packets

    def waiting_for(self) -> list[str]:
        """The neighbours that have not been met, or have been silent for longer than loss explains."""
        silent = (
            link for link in self._context.agenda if link.peer_incarnation is None or link.timer.is_silent()
        )
        return sorted({link.peer for link in silent})

    def awaited(self) -> list[str]:
        """The neighbours that hold this node up: those that do not acknowledge, or else the procedure's."""
        unanswered = [link for link in self.links if link.due_us is not None and link.timer.tries > 1]
        return sorted({link.peer for link in unanswered or self.procedure.awaited()})

    def is_stranded(self) -> bool:
        """Whether the parent has decided on flows that this subtree no longer has."""
        return self.verdict is None and self.procedure.has_offer

    def snapshot(self) -> Snapshot:
        self._context.unsaved = False
        informed = self._linger.informed
        links = tuple(LinkSnapshot(self._totals(link), informed=link in informed) for link in self.links)
        return self.procedure.save(Snapshot(links, self.ledger.cursor))

    def _restore(self, snapshot: Snapshot) -> None:
        if len(snapshot.links) != len(self.links):
            raise ValueError("it is for other links")
        for link, kept in zip(self.links, snapshot.links, strict=True):
            if kept.informed:
                self._linger.informed.add(link)
            if kept.totals is not None:
                if len(kept.totals) != 2 * len(link.ends) or not all(
                    map(End.allows, link.ends, kept.totals[::2], kept.totals[1::2])
                ):
                    raise ValueError(f"its flows do not fit the edges shared with node {link.peer}")
                for end, given, taken in zip(link.ends, kept.totals[::2], kept.totals[1::2], strict=True):
                    self.ledger.set_totals(end, given, taken)
                self._context.unsynced.remove(link)
        self.ledger.cursor = snapshot.cursor
        self.procedure.restore(snapshot)
        self.verdict = self.procedure.verdict
        if self.verdict is not None and not self.verdict.is_sound:
            raise ValueError("its verdict is none that a network could have")

    def _sync(self, link: Link, totals: tuple[int, ...] | None) -> None:
        self.ledger.merge(link.ends, totals)
        self._context.unsynced.remove(link)
        self._context.unsaved = True

    def _may_step(self) -> bool:
        return self.verdict is None and not self._context.unsynced

    def _step(self, now_us: int) -> None:
        procedure = self.procedure
        procedure.step(now_us)
        self._step_at_us = procedure.deadline_us
        if self.ledger.has_given:
            self.ledger.has_given = False
            procedure.giving_steps += 1
        if procedure.verdict is not None and procedure.verdict.is_sound:
            self.verdict, self._step_at_us, self._context.unsaved = procedure.verdict, None, True
            self._context.announce_to_all()

    def _transmit(self, now_us: int) -> list[tuple[str, Packet]]:
        packets: list[tuple[str, Packet]] = []
        agenda, soonest_us = self._context.agenda, self.deadline_us
        for link in list(agenda):
            if link.peer_incarnation is None or link.callers:
                packets += [(link.peer, hello) for hello in link.hellos(now_us)]
            next_us, ack_us = link.due_us, link.ack_due_us
            if link.peer_incarnation is not None:
                if ack_us is not None and (next_us is None or ack_us < next_us):
                    next_us = ack_us
                if next_us is not None and next_us <= now_us:
                    packets.append((link.peer, link.update(self.link_state, now_us)))
                    next_us = link.due_us
            if next_us is None:
                del agenda[link]
            elif soonest_us is None or next_us < soonest_us:
                soonest_us = next_us
        self.deadline_us = soonest_us
        return packets

    def _totals(self, link: Link) -> tuple[int, ...] | None:
        return None if link in self._context.unsynced else self.ledger.totals(link.ends)

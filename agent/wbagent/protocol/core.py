"""One node, as a state machine that the UDP runtime and the simulator both drive.

Hand it packets with `receive`, then call `poll` for the packets to send, and again at `deadline_us`. If
`unsaved` is set after a poll, store `remember()` before sending: a total that a neighbour has seen must
never go backwards.

The core only joins its parts: the links carry standings, a procedure makes them and reaches the verdict, and
`Leaving` says when to go. A node moves nothing until it knows the totals of all its links, and nothing after
it knows the verdict.
"""

from collections.abc import Mapping
from typing import Any

from wbagent.errors import PacketError
from wbagent.model.view import LocalView
from wbagent.protocol.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.memory import LinkMemory, Memory
from wbagent.protocol.packet import Hello, Packet
from wbagent.protocol.plain import Plain
from wbagent.protocol.procedure import Procedure
from wbagent.protocol.site import Site
from wbagent.protocol.stages.staged import Staged
from wbagent.protocol.verdict.leaving import Leaving
from wbagent.protocol.verdict.verdict import Verdict


class Core:
    def __init__(self, view: LocalView, timing: Timing, life: int, memory: Memory | None = None) -> None:
        """`life` must be a number that this node has never started with before.

        Raises `ValueError` for a memory that this node cannot have had.
        """
        site = self._site = Site(view, timing, life)
        self.view = view
        self.ledger = site.ledger
        self.links = site.links
        self.procedure: Procedure = Staged(site, view.goal) if view.goal else Plain(site)
        self._lanes = {(link.peer, link.lane): link for link in self.links}
        self._leaving = Leaving(site)
        self._step_at_us: int | None = 0
        """Acknowledgements and resends give the procedure nothing to do before this."""

        self.verdict: Verdict | None = None
        self.finished = False
        """The verdict is known, and no neighbour is worth staying for."""
        self.deadline_us: int | None = 0
        if memory is not None:
            self._recall(memory)

    @property
    def unsaved(self) -> bool:
        return self._site.unsaved

    def flows(self) -> dict[int, int]:
        """This node's view of each of its edges, by edge number."""
        return self.ledger.flows()

    def assume_met(self, lives: Mapping[str, int]) -> None:
        """Skips the handshakes, for nodes that begin together and know each other's lives."""
        for link in self.links:
            link.assume_met(lives[link.peer])
        self._site.unsynced.clear()
        self._site.unsaved = (
            True  # as after a handshake: a restart must not wait for neighbours that have left
        )

    def receive(self, sender: str, packet: Packet, now_us: int) -> None:
        """Takes in one packet. Raises `PacketError` for one that must not be acted on."""
        link = self._lanes.get((sender, packet.lane))
        if link is None:
            raise PacketError("foreign")
        if isinstance(packet, Hello):
            link.hear_hello(packet)
        elif link.hear_update(packet, now_us) and (standing := packet.standing):
            if standing.verdict is not None or self._leaving.informed:
                self._leaving.hear(link, standing.verdict is not None, self.verdict is not None)
            if self.verdict is None:
                self.procedure.hear(link, standing, now_us)
                self._step_at_us = 0
                if link in self._site.unsynced:
                    self._sync(link, standing.totals)

    def poll(self, now_us: int) -> list[tuple[str, Packet]]:
        """Acts on what has been received and on the time. Returns each packet to send, with its receiver."""
        if self._may_step():
            if self._step_at_us is not None and self._step_at_us <= now_us:
                self._step(now_us)
            self.deadline_us = self._step_at_us
            if self.verdict is None and not self.procedure.may_send():
                return []
        else:
            self.deadline_us = None
            self._site.note_changes()
        packets = self._transmit(now_us)
        if self.verdict is not None:
            self.finished = self._leaving.may_leave(now_us)
            if not self.finished:
                self.deadline_us = earliest(self.deadline_us, self._leaving.deadline_us)
        return packets

    def waiting_for(self) -> list[str]:
        """The neighbours that have not been met, or have been silent for longer than loss explains."""
        silent = (link for link in self._site.agenda if link.peer_life is None or link.timer.is_silent())
        return sorted({link.peer for link in silent})

    def is_stranded(self) -> bool:
        """Whether the parent has decided on flows that this subtree no longer has."""
        return self.verdict is None and self.procedure.has_offer

    def remember(self) -> Memory:
        self._site.unsaved = False
        informed = self._leaving.informed
        links = tuple(LinkMemory(self._totals(link), informed=link in informed) for link in self.links)
        return self.procedure.remember(Memory(links, self.ledger.cursor))

    def _recall(self, memory: Memory) -> None:
        if len(memory.links) != len(self.links):
            raise ValueError("it is for other links")
        for link, kept in zip(self.links, memory.links, strict=True):
            if kept.informed:
                self._leaving.informed.add(link)
            if kept.totals is not None:
                if len(kept.totals) != 2 * len(link.ends) or not all(
                    map(End.allows, link.ends, kept.totals[::2], kept.totals[1::2])
                ):
                    raise ValueError(f"its flows do not fit the edges shared with node {link.peer}")
                for end, given, taken in zip(link.ends, kept.totals[::2], kept.totals[1::2], strict=True):
                    self.ledger.set_totals(end, given, taken)
                self._site.unsynced.remove(link)
        self.ledger.cursor = memory.cursor
        self.procedure.recall(memory)
        self.verdict = self.procedure.verdict

    def _sync(self, link: Link, totals: tuple[int, ...] | None) -> None:
        self.ledger.merge(link.ends, totals)
        self._site.unsynced.remove(link)
        self._site.unsaved = True

    def _may_step(self) -> bool:
        return self.verdict is None and not self._site.unsynced

    def _step(self, now_us: int) -> None:
        procedure = self.procedure
        procedure.step(now_us)
        self._step_at_us = procedure.deadline_us
        if procedure.verdict is not None:
            self.verdict, self._step_at_us, self._site.unsaved = procedure.verdict, None, True
            self._site.announce_to_all()

    def _transmit(self, now_us: int) -> list[tuple[str, Packet]]:
        packets: list[tuple[str, Packet]] = []
        agenda, soonest_us = self._site.agenda, self.deadline_us
        for link in list(agenda):
            if link.peer_life is None or link.callers:
                packets += [(link.peer, hello) for hello in link.hellos(now_us)]
            next_us, ack_us = link.due_us, link.ack_due_us
            if link.peer_life is not None:
                if ack_us is not None and (next_us is None or ack_us < next_us):
                    next_us = ack_us
                if next_us is not None and next_us <= now_us:
                    packets.append((link.peer, link.update(self._standing, now_us)))
                    next_us = link.due_us
            if next_us is None:
                del agenda[link]
            elif soonest_us is None or next_us < soonest_us:
                soonest_us = next_us
        self.deadline_us = soonest_us
        return packets

    def _standing(self, link: Link) -> Any:
        return self.procedure.standing(link, self._totals(link))

    def _totals(self, link: Link) -> tuple[int, ...] | None:
        return None if link in self._site.unsynced else self.ledger.totals(link.ends)

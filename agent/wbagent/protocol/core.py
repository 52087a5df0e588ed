"""One node, as a state machine that the UDP runtime and the simulator both drive.

Hand it packets with `receive`, then call `poll` for the packets to send, and again at `deadline_us`. If
`unsaved` is set after a poll, store `remember()` before sending: a total that a neighbour has seen must
never go backwards.

A node moves nothing until it knows the totals of all its links, and nothing after it knows the verdict.
"""

from collections.abc import Mapping

from wbagent.errors import PacketError
from wbagent.model.view import LocalView
from wbagent.protocol.algorithms.algorithm import Algorithm
from wbagent.protocol.algorithms.desired_flow import DesiredFlow
from wbagent.protocol.algorithms.flow_change import FlowChange
from wbagent.protocol.algorithms.gradient import Gradient
from wbagent.protocol.ledger import Ledger
from wbagent.protocol.links.link import Agenda, Link, open_links
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.memory import LinkMemory, Memory
from wbagent.protocol.packet import Hello, Packet, Standing, Tally
from wbagent.protocol.verdict.family import Family
from wbagent.protocol.verdict.tally import Teller, shortfall_proved_by
from wbagent.protocol.verdict.waves import Waves

_ALGORITHMS: dict[str, type[FlowChange | DesiredFlow | Gradient]] = {
    "flow-change": FlowChange,
    "desired-flow": DesiredFlow,
    "gradient": Gradient,
}


class Core:
    def __init__(self, view: LocalView, timing: Timing, life: int, memory: Memory | None = None) -> None:
        """`life` must be a number that this node has never started with before."""
        self.view = view
        self.ledger = Ledger(view)
        self._timing = timing
        self._agenda: Agenda = {}
        self.links = open_links(view, self.ledger, life, timing, self._agenda)
        self._lanes = {(link.peer, link.lane): link for link in self.links}
        self._family = Family.of(view.tree, self.links)
        self.algorithm: Algorithm = _ALGORITHMS[view.algorithm](self.ledger, self.links, timing)
        self._waves = Waves(self.algorithm, self._family) if isinstance(self.algorithm, Gradient) else None
        self._teller = Teller(view.id, self.ledger, self.links, self._family)
        self._unsynced = len(self.links)
        self._tally: Tally | None = None
        self._offer: tuple[int | None, Tally | None] = (None, None)
        self._staying_for = list(self.links)
        self._leave_at_us: int | None = None
        self._step_at_us: int | None = 0
        """Acknowledgements and resends give the algorithm nothing to do before this."""

        self.verdict: int | None = None
        """The shortfall of this node's component, once it is known: 0 means balanced."""
        self.finished = False
        """The verdict is known, and no neighbour is worth staying for."""
        self.deadline_us: int | None = 0
        self.unsaved = False
        if memory is not None:
            self._restore(memory)

    @property
    def in_cut(self) -> bool:
        return bool(self.verdict) and self._waves is not None and self._waves.member

    def flows(self) -> dict[int, int]:
        """This node's view of each of its edges, by edge number."""
        flows = {edge.number: edge.start for edge in self.view.edges}
        return flows | {end.edge.number: end.flow() for end in self.ledger.ends}

    def assume_met(self, lives: Mapping[str, int]) -> None:
        """Skips the handshakes, for a network whose nodes all begin at the same instant."""
        for link in self.links:
            link.assume_met(lives[link.peer])
        self._unsynced = 0
        self.unsaved = True  # as after a handshake: a restart must not wait for neighbours that have left

    def receive(self, sender: str, packet: Packet, now_us: int) -> None:
        """Takes in one packet. Raises `PacketError` for one that must not be acted on."""
        link = self._lanes.get((sender, packet.lane))
        if link is None:
            raise PacketError("foreign")
        if isinstance(packet, Hello):
            link.hear_hello(packet)
        elif link.hear_update(packet, now_us) and (standing := packet.standing):
            if link.informed != (standing.verdict is not None):
                link.informed = not link.informed
                link.acknowledge()  # the packet that asks for an answer may come after we have left
                self.unsaved = True
            if self.verdict is None:
                self._hear(link, standing, now_us)
                self._step_at_us = 0

    def poll(self, now_us: int) -> list[tuple[str, Packet]]:
        """Acts on what has been received and on the time. Returns each packet to send, with its receiver."""
        running = self.verdict is None and not self._unsynced
        if not running:
            self.deadline_us = None
            self._note_changes()
        elif self._step_at_us is not None and self._step_at_us <= now_us:
            self.deadline_us = None
            self._step(now_us)
            self._step_at_us = self.deadline_us
        else:
            self.deadline_us = self._step_at_us
        if running and self.verdict is None and not self.algorithm.may_send():
            return []
        packets = self._transmit(now_us)
        if self.verdict is not None:
            self._linger(now_us)
        return packets

    def waiting_for(self) -> list[str]:
        """The neighbours that have not been met, or have been silent for longer than loss explains."""
        silent = (link for link in self._agenda if link.peer_life is None or link.timer.is_silent())
        return sorted({link.peer for link in silent})

    def is_stranded(self) -> bool:
        """Whether the parent has decided on flows that this subtree no longer has."""
        return self.verdict is None and self._offer[0] is not None

    def remember(self) -> Memory:
        self.unsaved = False
        links = tuple(
            LinkMemory(link.totals() if link.synced else None, link.member, link.informed, link.tally)
            for link in self.links
        )
        height = self.algorithm.height if isinstance(self.algorithm, Gradient) else 0
        wave, member = (self._waves.wave, self._waves.member) if self._waves else (None, False)
        return Memory(links, self.ledger.cursor, height, wave, member, self.verdict)

    def _restore(self, memory: Memory) -> None:
        for link, kept in zip(self.links, memory.links, strict=True):
            link.member, link.informed = kept.member, kept.informed
            self._teller.count(link, kept.tally)
            if kept.totals is not None:
                for end, given, taken in zip(link.ends, kept.totals[::2], kept.totals[1::2], strict=True):
                    self.ledger.set_totals(end, given, taken)
                link.synced = True
                self._unsynced -= 1
        self.ledger.cursor, self.verdict = memory.cursor, memory.verdict
        if isinstance(self.algorithm, Gradient) and self._waves:
            self.algorithm.height = memory.height
            self._waves.wave, self._waves.member = memory.wave, memory.member

    def _hear(self, link: Link, standing: Standing, now_us: int) -> None:
        if not link.synced:
            if standing.totals is not None:
                link.merge(standing.totals, self.ledger)
            link.synced = self.unsaved = True
            self._unsynced -= 1
        self.algorithm.hear(link, standing, now_us)
        if self._waves and (standing.wave != link.wave or standing.report != link.report):
            link.wave, link.report = standing.wave, standing.report
            self._waves.hear(standing.wave)
        if standing.member != link.member:
            link.member = standing.member
            if self._waves and self._waves.halted:
                self._teller.outdate([link])
                self.unsaved = True
        if link is self._family.parent:
            self._offer = (standing.verdict, standing.tally)
        elif standing.tally != link.tally and link in self._family.children:
            self._teller.count(link, standing.tally)

    def _step(self, now_us: int) -> None:
        halt, member = 0, False
        if waves := self._waves:
            was_halted = waves.halted
            waves.step(now_us)
            self._wake_at(waves.deadline_us)
            self.unsaved |= waves.halted != was_halted
            if waves.wave and waves.wave.halt:
                halt, member = waves.wave.number, waves.member
        if not halt:
            self.algorithm.step(now_us)
            self._wake_at(self.algorithm.deadline_us)
        self._note_changes()
        if now_us < self.algorithm.rests_at_us:
            self._wake_at(self.algorithm.rests_at_us)
            self._conclude(None)
        else:
            self._conclude(self._teller.tally(halt, member))

    def _conclude(self, tally: Tally | None) -> None:
        parent = self._family.parent
        if parent and tally != self._tally:
            parent.announce()
        self._tally = tally
        if tally is None:
            return
        if parent is None:
            self.verdict = shortfall_proved_by(tally)
            if self.verdict is None and tally.seal == 0 and self._waves and self._waves.halted:
                self._waves.resume()
                self.unsaved = True
                self._wake_at(0)
        elif self._offer[1] == tally:
            self.verdict = self._offer[0]
        if self.verdict is not None:
            self.unsaved = True
            self.deadline_us = None
            for link in self.links:
                link.announce()

    def _note_changes(self) -> None:
        if changed := self.ledger.changed:
            self._teller.outdate(map(self.algorithm.link_of.__getitem__, changed))
            changed.clear()
            self.unsaved = True

    def _transmit(self, now_us: int) -> list[tuple[str, Packet]]:
        packets: list[tuple[str, Packet]] = []
        for link in list(self._agenda):
            if link.owes_hello():
                packets += [(link.peer, hello) for hello in link.hellos(now_us)]
            if link.peer_life is not None and (
                link.must_send or (link.due_us is not None and link.due_us <= now_us)
            ):
                packets.append((link.peer, link.update(self._standing, now_us)))
            if link.due_us is None:
                del self._agenda[link]
            elif self.deadline_us is None or link.due_us < self.deadline_us:
                self.deadline_us = link.due_us
        return packets

    def _standing(self, link: Link) -> Standing:
        waves, upward = self._waves, link is self._family.parent
        return Standing(
            link.totals() if link.synced else None,
            self.algorithm.level(link),
            waves.wave if waves else None,
            waves.member if waves else False,
            waves.report if waves and upward else None,
            self._tally if upward else None if self.verdict is None else link.tally,
            self.verdict,
        )

    def _linger(self, now_us: int) -> None:
        """Stays until each neighbour has the verdict and knows that we do, or is silent past all loss.

        Silence does not excuse a child that may lack the verdict. It can get it nowhere else, and it may be
        down or cut off, so it is waited for until the time to linger is up.
        """
        if self._leave_at_us is None:
            self._leave_at_us = now_us + self._timing.linger_us
        while self._staying_for and not self._needs_us(self._staying_for[-1]):
            self._staying_for.pop()
        self.finished = not self._staying_for or now_us >= self._leave_at_us
        self._wake_at(self._leave_at_us)

    def _needs_us(self, link: Link) -> bool:
        if link.informed:
            return link.due_us is not None and not link.timer.has_surely_arrived()
        return link in self._family.children or not link.timer.has_surely_arrived()

    def _wake_at(self, time_us: int | None) -> None:
        if time_us is not None and (self.deadline_us is None or time_us < self.deadline_us):
            self.deadline_us = time_us

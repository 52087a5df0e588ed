"""One epoch at one node: the joins, then a core of its own, then the answer."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from wbagent.errors import PacketError
from wbagent.model.inputs import NO_LIMIT, Limit, NodeInputs
from wbagent.model.tree import Tree
from wbagent.protocol.core import Core
from wbagent.protocol.epochs.failure_detector import FailureDetector
from wbagent.protocol.epochs.join_exchange import JoinExchange
from wbagent.protocol.epochs.subproblem import EdgeId, Edges, Exclusion, Subproblem
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.messages.live import EdgeEntry, EpochName, EpochUpdate, Join, JoinAck, LivePacket
from wbagent.protocol.messages.packet import EDGES_PER_STAGED_LINK, Update
from wbagent.protocol.messages.verdict import Verdict


class Answer(NamedTuple):
    """An epoch's verdict, with this node's part of the flows and of the proof."""

    epoch: EpochName
    verdict: Verdict
    inputs: NodeInputs
    """The inputs with which this node entered the epoch."""
    edges: Edges
    """With the last flows that the epoch started from."""
    flows: dict[EdgeId, int]
    held: list[str]
    balance: int
    side: int
    price: Fraction | None
    limits: dict[str, Limit]
    """Those of the heads of this node's edges."""
    exclusions: list[Exclusion]


class Epoch:
    """One run from the last balanced flows, among the members that were present when each entered it."""

    def __init__(
        self,
        name: EpochName,
        parent: str | None,
        inputs: NodeInputs,
        present: Mapping[str, FailureDetector],
        known: Edges,
        limits: Mapping[str, Limit],
        incarnation: Incarnation,
        timing: Timing,
    ) -> None:
        self.name = name
        self.inputs = inputs
        self.incarnations = {
            peer: detector.incarnation
            for peer, detector in present.items()
            if detector.incarnation is not None
        }
        self._capabilities = {peer: detector.capabilities for peer, detector in present.items()}
        self.subproblem = Subproblem(inputs, self._capabilities, known, limits)
        self.core: Core | None = None
        self.deadline_us: int | None = 0
        self.parent, self._incarnation, self._timing = parent, incarnation, timing
        entries, own_limits = self.subproblem.entries(), dict(inputs.incoming)
        self._exchanges = {}
        for peer, detector in present.items():
            ends = (incarnation.number, self.incarnations[peer])
            heading = Join(*ends, name, peer == parent, inputs.goal.fit, None, 0, 0, 0, ())
            least, most = own_limits.get(peer, NO_LIMIT)
            heading = heading._replace(resolution=f"{inputs.resolution:f}", least=least, most=most)
            detector.timer.note_arrival(detector.quality.arrival)
            detector.timer.is_closing = False
            self._exchanges[peer] = JoinExchange(heading, entries[peer], detector.timer)
        self._busy = dict(self._exchanges)
        self._awaited = set(present)
        self._early: dict[tuple[str, int], Update[object]] = {}
        """The newest update on each link, until there is a core to take it."""

    def hear(self, sender: str, packet: Join | JoinAck | EpochUpdate, now_us: int) -> None:
        exchange = self._exchanges[sender]
        if not isinstance(packet, EpochUpdate):
            exchange.hear(packet)
            self._busy[sender] = exchange
            if exchange.is_complete:
                self._awaited.discard(sender)
        elif self.core:
            self.core.receive(sender, packet.update, now_us)
        elif 0 <= packet.update.lane * EDGES_PER_STAGED_LINK <= len(exchange.ours) + len(exchange.theirs):
            self._early[sender, packet.update.lane] = packet.update  # type: ignore[assignment]

    def poll(self, now_us: int, decided: tuple[EpochName, Verdict] | None) -> list[tuple[str, LivePacket]]:
        packets: list[tuple[str, LivePacket]] = []
        self.deadline_us = None
        for peer, exchange in list(self._busy.items()):
            exchange.heading = exchange.heading._replace(decided=decided)
            packets += [(peer, packet) for packet in exchange.poll(now_us)]
            self.deadline_us = earliest(self.deadline_us, exchange.due_us)
            if exchange.due_us is None:
                del self._busy[peer]
        if self.core is None and not self._awaited:
            self._start(now_us)
        if self.core:
            updates = self.core.poll(now_us)
            packets += [
                (peer, EpochUpdate(self.name, update))
                for peer, update in updates
                if isinstance(update, Update)
            ]
            self.deadline_us = earliest(self.deadline_us, self.core.deadline_us)
        return packets

    def awaited(self) -> list[str]:
        """The neighbours whose joins are missing or who lack ours, or else those that the core waits for."""
        joining = sorted(self._awaited | self._busy.keys())
        return joining if joining or self.core is None else self.core.awaited()

    def answer(self, verdict: Verdict) -> Answer:
        """Any member's verdict will do. An epoch loses no state, so nothing moves once it is consistent."""
        core, subproblem = self.core, self.subproblem
        assert core is not None
        return Answer(
            self.name,
            verdict,
            self.inputs,
            subproblem.edges,
            subproblem.flows(core.flows()),
            sorted(self.inputs.neighbours - self.incarnations.keys()),
            core.ledger.balance,
            core.procedure.side,
            core.procedure.price,
            subproblem.limits,
            subproblem.exclusions,
        )

    def _start(self, now_us: int) -> None:
        """With all joins in, the node knows its local view and its place in the tree."""
        joins: dict[str, tuple[Join, list[EdgeEntry]]] = {}
        children = []
        for peer, exchange in self._exchanges.items():
            assert exchange.their_heading is not None
            joins[peer] = (exchange.their_heading, exchange.theirs)
            if exchange.their_heading.you_are_parent and peer != self.parent:
                children.append(peer)
        view = self.subproblem.settle(joins, Tree("", self.parent, tuple(children)))
        core = self.core = Core(view, self._timing, self._incarnation)
        core.assume_met(self.incarnations, self._capabilities)
        for link in core.links:
            link.timer = self._exchanges[link.peer].timer
        for (sender, _), update in self._early.items():
            with suppress(PacketError):
                core.receive(sender, update, now_us)
        self._early.clear()

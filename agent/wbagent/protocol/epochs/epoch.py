"""One epoch at one agent: the joins, then a core of its own, then the answer."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from wbagent.errors import PacketError
from wbagent.model.district import DistrictView
from wbagent.model.inputs import DistrictInputs, Inputs, Limit
from wbagent.model.tree import Tree
from wbagent.protocol.core import Core
from wbagent.protocol.district import District, Machine, cores_of
from wbagent.protocol.epochs.borders import Mistake
from wbagent.protocol.epochs.district_subproblem import DistrictSubproblem
from wbagent.protocol.epochs.failure_detector import FailureDetector
from wbagent.protocol.epochs.join_exchange import JoinExchange
from wbagent.protocol.epochs.subproblem import EdgeId, Edges, Exclusion, Subproblem
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.messages.live import EpochName, EpochUpdate, Join, JoinAck, LivePacket
from wbagent.protocol.messages.packet import EDGES_PER_STAGED_LINK, Update
from wbagent.protocol.messages.verdict import Verdict


class Standing(NamedTuple):
    """One node's part of a proof."""

    balance: int
    side: int
    price: Fraction | None


class Answer(NamedTuple):
    """An epoch's verdict, with this agent's part of the flows and of the proof."""

    epoch: EpochName
    verdict: Verdict
    inputs: Inputs
    """The inputs with which it entered the epoch."""
    edges: Edges
    """With the last flows that the epoch started from."""
    flows: dict[EdgeId, int]
    held: list[str]
    """The neighbours that are absent."""
    held_edges: Collection[EdgeId]
    nodes: dict[str, Standing]
    limits: dict[str, Limit]
    """Those of the heads of this node's edges."""
    exclusions: list[Exclusion]
    mistakes: list[Mistake]
    owners: int | None
    """How many share it, if this is one."""


class Epoch:
    """One run from the last balanced flows, among the members that were present when each entered it."""

    def __init__(
        self,
        name: EpochName,
        parent: str | None,
        inputs: Inputs,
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
        self.subproblem = (
            DistrictSubproblem(inputs, list(present), known)
            if isinstance(inputs, DistrictInputs)
            else Subproblem(inputs, self._capabilities, known, limits)
        )
        self.core: Machine | None = None
        self.deadline_us: int | None = 0
        self.parent, self._incarnation, self._timing = parent, incarnation, timing
        entries = self.subproblem.entries()
        self._exchanges = {}
        for peer, detector in present.items():
            ends = (incarnation.number, self.incarnations[peer])
            heading = Join(*ends, name, peer == parent, inputs.goal.fit, None, 0, 0, 0, ())
            heading = self.subproblem.heading(heading._replace(resolution=f"{inputs.resolution:f}"), peer)
            detector.timer.note_arrival(detector.quality.arrival)
            detector.timer.is_closing = False
            self._exchanges[peer] = JoinExchange(heading, entries[peer], detector.timer)
        self._busy = dict(self._exchanges)
        self._awaited = set(present)
        self._lane_width = 1 if isinstance(inputs, DistrictInputs) else EDGES_PER_STAGED_LINK
        self._children: list[str] = []
        self._early: dict[tuple[str, int], Update[object]] = {}
        """The newest update on each link, until there is a core to take it."""
        self._building: Machine | None = None
        self._owners_heard: dict[str, int] = {}

    def hear(self, sender: str, packet: Join | JoinAck | EpochUpdate, now_us: int) -> None:
        exchange = self._exchanges[sender]
        if not isinstance(packet, EpochUpdate):
            exchange.hear(packet)
            self._busy[sender] = exchange
            if exchange.is_complete:
                self._awaited.discard(sender)
            return
        if packet.owners:
            self._owners_heard[sender] = max(packet.owners, self._owners_heard.get(sender, 0))
        if self.core:
            self.core.receive(sender, packet.update, now_us)
        elif 0 <= packet.update.lane * self._lane_width <= len(exchange.ours) + len(exchange.theirs):
            self._early[sender, packet.update.lane] = packet.update  # type: ignore[assignment]

    def poll(
        self, now_us: int, decided: tuple[EpochName, Verdict] | None, owners: int | None = None
    ) -> list[tuple[str, LivePacket]]:
        """`decided` is the agent's latest verdict, which so many owners shared."""
        packets: list[tuple[str, LivePacket]] = []
        self.deadline_us = None
        for peer, exchange in list(self._busy.items()):
            exchange.heading = exchange.heading._replace(decided=decided, owners=owners)
            packets += [(peer, packet) for packet in exchange.poll(now_us)]
            self.deadline_us = earliest(self.deadline_us, exchange.due_us)
            if exchange.due_us is None:
                del self._busy[peer]
        if self.core is None and not self._awaited:
            self._go_on_starting(now_us)
        if self.core:
            updates = self.core.poll(now_us)
            counts = self._owners_to_tell()
            packets += [
                (peer, EpochUpdate(self.name, update, counts[peer == self.parent]))
                for peer, update in updates
                if isinstance(update, Update)
            ]
            self.deadline_us = earliest(self.deadline_us, self.core.deadline_us)
        return packets

    def awaited(self) -> list[str]:
        """The neighbours whose joins are missing or who lack ours, or else those that the core waits for."""
        joining = sorted(self._awaited | self._busy.keys())
        return joining if joining or self.core is None else self.core.awaited()

    @property
    def task(self) -> str:
        """`join`, or the name of a pass."""
        return cores_of(self.core)[0].procedure.task if self.core else "join"

    def answer(self, verdict: Verdict, owners: int | None = None) -> Answer:
        """Any member's verdict will do. An epoch loses no state, so nothing moves once it is consistent."""
        assert self.core is not None
        cores, subproblem = cores_of(self.core), self.subproblem
        return Answer(
            self.name,
            verdict,
            self.inputs,
            subproblem.edges,
            subproblem.flows({place: flow for core in cores for place, flow in core.flows().items()}),
            sorted(self.inputs.neighbours - self.incarnations.keys()),
            frozenset(subproblem.held),
            {
                core.view.id: Standing(core.ledger.balance, core.procedure.side, core.procedure.price)
                for core in cores
            },
            subproblem.limits,
            subproblem.exclusions,
            subproblem.mistakes if isinstance(subproblem, DistrictSubproblem) else [],
            owners or self._owners_to_tell()[0],
        )

    def _owners_to_tell(self) -> tuple[int | None, int | None]:
        """In the whole tree, and in this subtree. Each is final once a verdict, or a summary, is sent."""
        if not isinstance(self.inputs, DistrictInputs):
            return None, None
        below = 1 + sum(self._owners_heard.get(child, 0) for child in self._children)
        return max(below, self._owners_heard.get(self.parent or "", 0)), below

    def _go_on_starting(self, now_us: int) -> None:
        """Building a large district takes several polls."""
        core = self._building = self._building or self._new_core()
        if isinstance(core, District):
            if not core.build_some():
                self.deadline_us = now_us
                return
            for peer, links in core.links.items():
                timer = self._exchanges[peer].timer
                for link in links:  # they cannot share it, since it would count the tries of them all
                    link.timer.learn_from(timer)
                if links:
                    links[0].timer = timer
        else:
            for link in core.links:
                link.timer = self._exchanges[link.peer].timer
        self.core = core
        core.assume_met(self.incarnations, self._capabilities)
        for (sender, _), update in self._early.items():
            with suppress(PacketError):
                core.receive(sender, update, now_us)
        self._early.clear()

    def _new_core(self) -> Machine:
        """With all joins in, the agent knows its view and its place in the tree."""
        joins: dict[str, tuple[Join, list[Any]]] = {}
        for peer, exchange in self._exchanges.items():
            assert exchange.their_heading is not None
            joins[peer] = (exchange.their_heading, exchange.theirs)
            if exchange.their_heading.you_are_parent and peer != self.parent:
                self._children.append(peer)
        view = self.subproblem.settle(joins, Tree("", self.parent, tuple(self._children)))
        if isinstance(view, DistrictView):
            return District(view, self._timing, self._incarnation, at_once=False)
        return Core(view, self._timing, self._incarnation)

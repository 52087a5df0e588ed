"""One node or owner of a live network, as a state machine that the UDP runtime and simulators drive.

Hand it packets with `receive` and changed inputs with `revise`. Then call `poll` for the packets to send, and
again at `deadline_us`, and take whatever is in `answers`.

A live network is a series of *epochs*, each a run of a new core from the last balanced flows.

- A node starts an epoch above all that it has seen when its present neighbours change, and is its root.
- A node that hears a greater epoch enters it, with the sender as its parent. So the flood elects the root and
  builds the tree, and a lost root is nothing special.
- A join is heard only from a present neighbour, and only if it names our present incarnation. So a restarted
  node never rejoins an epoch in its former self's place, and lost state is just one more change.

Two rules keep changes from starving everyone of answers. A change of inputs waits for the present epoch's
verdict. And a neighbour that comes and goes again with no verdict in between is set aside until there is one
(flap damping). It makes no difference which of the two has timed the other out.
"""

from collections.abc import Callable
from typing import NamedTuple

from wbagent.errors import PacketError
from wbagent.model.inputs import DistrictInputs, Inputs, Limit
from wbagent.model.view import Flag
from wbagent.protocol.epochs import edge_specs
from wbagent.protocol.epochs.epoch import Answer, Epoch
from wbagent.protocol.epochs.failure_detector import FailureDetector
from wbagent.protocol.epochs.first_answer import FirstAnswer
from wbagent.protocol.epochs.subproblem import EdgeId, Edges, Known
from wbagent.protocol.links.timing import Timing, earliest
from wbagent.protocol.messages.capabilities import Incarnation
from wbagent.protocol.messages.live import (
    Answered,
    Count,
    EpochName,
    EpochUpdate,
    Heartbeat,
    Join,
    LastFlow,
    LivePacket,
)
from wbagent.protocol.messages.verdict import Verdict

_NO_ANSWER = Flag.VOID | Flag.DISPUTED | Flag.AT_CEILING
_LAST_COUNTER = 2**62 - 1


class LiveSnapshot(NamedTuple):
    """What is worth keeping across a restart. Nothing has to be stored before a packet is sent."""

    counter: Count
    edges: tuple[tuple[EdgeId, Known], ...]
    limits: tuple[tuple[str, Limit], ...] = ()
    """What each head last said that it would take."""


class Waiting(NamedTuple):
    """Where an epoch without a verdict stands at one node."""

    epoch: EpochName
    task: str
    """`join`, or the name of a pass."""
    peers: list[str]
    """The neighbours that it waits for. With none, this node is itself still at work."""
    since_us: int
    """Since when there has been no verdict, through however many epochs."""


def _is_balanced(verdict: Verdict) -> bool:
    return not (verdict.shortfall or verdict.deficit_shortfall or verdict.flags & _NO_ANSWER)


def _newer(kept: Known, other: Known | None) -> Known:
    """An overtaken epoch can get its answer after the next has taken its starting flows."""
    return kept._replace(last=max(filter(None, (kept.last, other and other.last)), default=None))


def _restored(kept: Known) -> Known:
    """A stored flow may be older than its epoch's name suggests, so any that is running comes before it."""
    if kept.last is None or not (counter := kept.last.epoch.counter):
        return kept
    return kept._replace(last=kept.last._replace(epoch=EpochName(0, counter)))


class Member:
    """A live node's whole protocol: it tracks its neighbours, elects a root and runs one epoch at a time."""

    def __init__(
        self,
        inputs: Inputs,
        timing: Timing,
        silence_us: int,
        incarnation: Incarnation,
        draw: Callable[[], int],
        now_us: int,
        snapshot: LiveSnapshot | None = None,
    ) -> None:
        """`draw` gives 62 random bits, for each epoch that this node starts."""
        self.inputs = inputs
        self.incarnation, self._own = incarnation.number, incarnation
        self.neighbours: dict[str, FailureDetector] = {}
        """Of the inputs in force, and of any that waits. The next poll bids a dropped one farewell."""
        self.epoch: Epoch | None = None
        self.decided: tuple[EpochName, Verdict] | None = None
        self._owners: int | None = None
        """How many shared that verdict, if this is one."""
        self._first = FirstAnswer() if isinstance(inputs, DistrictInputs) and inputs.table else None
        self.answers: list[Answer] = []
        """For the driver to empty. A verdict that the members mean different problems is no answer."""
        self.unsaved = False
        self.deadline_us = now_us
        self._timing, self._silence_us, self._draw = timing, silence_us, draw
        self._counter = snapshot.counter if snapshot else 0
        self._edges: Edges = {edge: _restored(kept) for edge, kept in snapshot.edges} if snapshot else {}
        self._limits = dict(snapshot.limits) if snapshot else {}
        self._removed: Edges = {}
        """Edges that have left the files since the last balanced answer. One that returns has its flow."""
        self._overtaken: Epoch | None = None
        """The last epoch that had a core, until it has its answer or another has a core."""
        self._present: dict[str, int] = {}
        self._untried: set[str] = set()
        """The neighbours that have come since the last verdict."""
        self._set_aside: set[str] = set()
        self._is_stale = True
        """The present neighbours have changed since this epoch was entered."""
        self._waiting: Inputs | None = None
        self._farewells: list[tuple[str, LivePacket]] = []
        self._look_at_us = self._waiting_since_us = self._entered_us = self._busy_since_us = now_us
        self._took_us = 0
        self._starts_at_us: int | None = now_us + silence_us
        """At first, neighbours get this long to turn up, so that no answer is given for lack of them."""
        self._sequence = 0
        """The highest that was sent to any neighbour which has been dropped, since it may be listed again."""
        self._list(inputs, now_us)

    @property
    def is_settled(self) -> bool:
        """Whether the latest verdict is about this node's present inputs and neighbours."""
        return self._has_verdict and not self._is_stale and self._waiting is None

    def waiting(self) -> Waiting | None:
        """None before the first epoch, and once the present one has its verdict."""
        if (epoch := self.epoch) is None or self._has_verdict:
            return None
        return Waiting(epoch.name, epoch.task, epoch.awaited(), self._busy_since_us)

    def unaware(self) -> list[str]:
        """Once this owner has had a complete answer, the neighbours that are not known to have had one."""
        return [peer for peer, each in self.neighbours.items() if self._answered and not each.has_answered]

    def may_leave(self) -> bool:
        """Whether this owner has had a complete answer, and so have its neighbours, who will pass it on."""
        return self._answered is not None and not self.unaware()

    def revise(self, inputs: Inputs, now_us: int) -> None:
        """Inputs that equal those in force change nothing."""
        if self._waiting is None:
            self._waiting_since_us = now_us
        self._waiting = None if inputs == self.inputs else inputs
        if self.epoch is None:
            self.inputs, self._waiting = inputs, None
        self._list(inputs, now_us)
        self.deadline_us = now_us

    def receive(self, sender: str, packet: LivePacket, now_us: int) -> None:
        """Takes in one packet. Raises `PacketError` for one that must not be acted on."""
        if sender not in self.neighbours:
            raise PacketError("foreign")
        if isinstance(packet, Heartbeat):
            detector = self.neighbours[sender]
            detector.hear(packet, now_us)
            if detector.incarnation == packet.incarnation:
                self._counter = max(self._counter, packet.counter)
            if packet.answered:
                self._hear_answered(packet.answered, now_us)
            self._look_at(sender)
            self._look_at_us = 0
            return
        named = packet.update if isinstance(packet, EpochUpdate) else packet
        if named.your_incarnation != self.incarnation or named.incarnation != self._present.get(sender):
            raise PacketError("stale")
        if isinstance(packet, Join):
            edge_specs.check(packet)
            self._hear_join(sender, packet, now_us)
        epoch = self.epoch
        if epoch is None or packet.epoch != epoch.name or epoch.incarnations.get(sender) != named.incarnation:
            raise PacketError("stale")
        epoch.hear(sender, packet, now_us)

    def poll(self, now_us: int) -> list[tuple[str, LivePacket]]:
        """Acts on what has been received and on the time. Returns each packet to send, with its receiver."""
        packets = self._heartbeat(now_us) if now_us >= self._look_at_us else []
        start_us = self._next_start_us(now_us)
        if start_us is not None and start_us <= now_us:
            self._enter(EpochName(min(self._counter + 1, _LAST_COUNTER), self._draw()), None, now_us)
            packets += self._heartbeat(now_us)
        if epoch := self.epoch:
            packets += epoch.poll(now_us, self.decided, self._owners)
            if epoch.core and epoch is not self._overtaken and not self._has_verdict:
                if self._first and self._overtaken:
                    self._first.keep(self._overtaken)
                self._overtaken = epoch
                self._take_edges(epoch.subproblem.edges)
                if epoch.subproblem.limits != self._limits:
                    self._limits, self.unsaved = epoch.subproblem.limits, True
            if epoch.core and epoch.core.verdict is not None and not self._has_verdict:
                self._conclude(epoch, epoch.core.verdict, now_us)
        soonest_us = earliest(self._next_start_us(now_us), epoch.deadline_us if epoch else None)
        self.deadline_us = self._look_at_us if soonest_us is None else min(soonest_us, self._look_at_us)
        return packets

    def leave(self, now_us: int) -> list[tuple[str, LivePacket]]:
        """The last packets of a node that is stopping. Its neighbours then hold its edges at once."""
        pairs = self.neighbours.items()
        for _, detector in pairs:
            detector.tell_answered(self._answered)
        return [
            (peer, heartbeat)
            for peer, detector in pairs
            for heartbeat in detector.farewell(now_us, self._counter)
        ]

    def snapshot(self) -> LiveSnapshot:
        self.unsaved = False
        return LiveSnapshot(self._counter, tuple(self._edges.items()), tuple(self._limits.items()))

    @property
    def _has_verdict(self) -> bool:
        return self.epoch is not None and self.decided is not None and self.decided[0] == self.epoch.name

    @property
    def _answered(self) -> Answered | None:
        return self._first.answered if self._first else None

    def _list(self, newest: Inputs, now_us: int) -> None:
        """A neighbour is met while the inputs that list it wait, and is welcome once they are in force."""
        listed = self.inputs.neighbours | newest.neighbours
        for peer in sorted(self.neighbours.keys() - listed):
            detector = self.neighbours.pop(peer)
            self._farewells += [(peer, heartbeat) for heartbeat in detector.farewell(now_us, self._counter)]
            self._sequence = max(self._sequence, detector.sequence)
            self._present.pop(peer, None)
        for peer in sorted(listed - self.neighbours.keys()):
            timing = self._timing.between(self.inputs.id, peer)
            self.neighbours[peer] = FailureDetector(
                self._own, timing, self._silence_us, now_us, self._sequence
            )
        self._untried &= listed
        self._set_aside &= listed
        for peer in self.neighbours:
            self._look_at(peer)
        self._look_at_us = 0

    def _look_at(self, peer: str) -> None:
        detector, before = self.neighbours[peer], self._present.get(peer)
        if before is not None and self.epoch and (detector.incarnation != before or detector.has_lost_us):
            if peer in self._untried:
                self._set_aside.add(peer)
            elif detector.has_lost_us:  # it will be back with an epoch of its own
                self._untried.add(peer)
        detector.has_lost_us = False
        detector.welcome(peer in self.inputs.neighbours and peer not in self._set_aside)
        incarnation = detector.incarnation if detector.counts else None
        if incarnation != before:
            self._is_stale = True
            if incarnation is None:
                del self._present[peer]
            else:
                self._present[peer] = incarnation
                self._untried.add(peer)

    def _heartbeat(self, now_us: int) -> list[tuple[str, LivePacket]]:
        packets, self._farewells = self._farewells, []
        for peer, detector in self.neighbours.items():
            detector.tell_answered(self._answered)
            packets += [(peer, heartbeat) for heartbeat in detector.poll(now_us, self._counter)]
            self._look_at(peer)
        deadlines_us = (detector.deadline_us for detector in self.neighbours.values())
        self._look_at_us = min(deadlines_us, default=now_us + self._silence_us)
        return packets

    def _next_start_us(self, now_us: int) -> int | None:
        """When this node will start an epoch of its own, unless it enters another first."""
        if not self._is_ready(now_us):
            return self._starts_at_us
        if self._is_stale:
            return now_us
        if self._waiting is None:
            return None
        start_us = self._waiting_since_us
        if any(
            self.neighbours[peer].incarnation is None
            for peer in self._waiting.neighbours - self.inputs.neighbours
        ):
            start_us += self._silence_us // 5  # a newcomer that is up is then in the very next answer
        if self._has_verdict:
            return start_us
        # Each epoch that is given up on at least doubles the wait, so in the end one is long enough.
        wait_us = max(2 * self._silence_us, 4 * self._took_us, 2 * (self._entered_us - self._busy_since_us))
        return max(start_us, self._entered_us + wait_us)

    def _is_ready(self, now_us: int) -> bool:
        if self._starts_at_us is not None and (
            now_us >= self._starts_at_us or len(self._present) == len(self.inputs.neighbours)
        ):
            self._starts_at_us = None
        return self._starts_at_us is None

    def _hear_join(self, sender: str, join: Join, now_us: int) -> None:
        self._counter = max(self._counter, join.epoch.counter)
        if join.decided:
            self._hear_verdict(*join.decided, join.owners, now_us)
        if self._is_ready(now_us) and (self.epoch is None or join.epoch > self.epoch.name):
            self._enter(join.epoch, sender, now_us)

    def _hear_answered(self, theirs: Answered, now_us: int) -> None:
        """An epoch's name is random, so even a recording can only tell the truth about it."""
        if not theirs.verdict.is_sound or theirs.verdict.flags & (Flag.HOLDS | Flag.DISPUTED):
            raise PacketError("malformed")
        if self._first and self._first.answered is None:
            self._hear_verdict(theirs.epoch, theirs.verdict, theirs.owners, now_us)
            self.answers += (late := self._first.hear(theirs))
            if late and _is_balanced(theirs.verdict):
                missed = {
                    edge: Known(None, LastFlow(theirs.epoch, flow)) for edge, flow in late[0].flows.items()
                }
                self._edges = {edge: _newer(kept, missed.get(edge)) for edge, kept in self._edges.items()}
                self.unsaved = True

    def _hear_verdict(self, name: EpochName, verdict: Verdict, owners: int | None, now_us: int) -> None:
        if self._overtaken and name == self._overtaken.name:
            self._conclude(self._overtaken, verdict, now_us, owners)
            if self.epoch and self.epoch.core is None:
                self.epoch.subproblem.catch_up(self._edges)

    def _enter(self, name: EpochName, parent: str | None, now_us: int) -> None:
        if self._waiting:
            self.inputs, self._waiting = self._waiting, None
            self._list(self.inputs, now_us)
        if parent is not None and parent not in self._present:  # the inputs just taken up has dropped it
            name, parent = EpochName(min(self._counter + 1, _LAST_COUNTER), self._draw()), None
        if self._has_verdict:
            self._busy_since_us = now_us
        present = {peer: self.neighbours[peer] for peer in self._present}
        self._is_stale = False
        self._counter, self._entered_us = max(self._counter, name.counter), now_us
        # Only its tail can say that an edge is back, so none is held for a tail that is absent.
        tails = {self.inputs.id, *present}
        is_owner = isinstance(self.inputs, DistrictInputs)  # which lists the edges that enter it, too
        known = self._edges | {e: kept for e, kept in self._removed.items() if is_owner or e.tail in tails}
        self.epoch = Epoch(name, parent, self.inputs, present, known, self._limits, self._own, self._timing)

    def _take_edges(self, edges: Edges) -> None:
        known = self._removed | self._edges
        self._edges = {edge: _newer(kept, known.get(edge)) for edge, kept in edges.items()}
        self._removed = {edge: kept for edge, kept in known.items() if kept.last and edge not in edges}

    def _conclude(self, epoch: Epoch, verdict: Verdict, now_us: int, owners: int | None = None) -> None:
        answer = epoch.answer(verdict, owners)
        self._owners = answer.owners
        self.decided, self._overtaken, self._took_us = (epoch.name, verdict), None, now_us - self._entered_us
        self._busy_since_us = now_us
        if not verdict.flags & Flag.DISPUTED:
            self.answers.append(answer)
            if self._first:
                self._first.note(answer)
        if _is_balanced(verdict):
            self._edges = {
                edge: _newer(kept, self._edges.get(edge))
                if edge in answer.held_edges
                else kept._replace(last=LastFlow(epoch.name, answer.flows[edge]))
                for edge, kept in answer.edges.items()
            }
            self._removed, self.unsaved = {}, True
        self._untried.clear()
        self._set_aside.clear()
        self._look_at_us = 0

"""Keeps what the agents were handed and what they answered, and says which answers to show. It has no I/O.

Agents take up an edit one by one, so one that touches several can get answers for a mixture of old and new
inputs. Such an *interim* answer is checked like any other. It is shown only if no other soon replaces it.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wbagent.model.inputs import NodeInputs
from wbagent.model.resolution import Quantity
from wblaunch.live.checking import CheckedAnswer, Line, checked
from wblaunch.live.edits import EdgeKey, keyed

INTERIM_WAIT_S = 1.0

_KEPT = 64
"""Of each node: versions of its inputs, and lines that wait for the rest of their epoch."""


@dataclass(eq=False)
class Cause:
    words: list[str]
    at_s: float
    nodes: set[str]
    """Those that have yet to answer for it."""


class Update(NamedTuple):
    """An answer as the user is told of it, with what caused it and what it changed."""

    answer: CheckedAnswer
    is_current: bool
    """Whether it is about the latest inputs."""
    is_quiet: bool
    """Another has replaced it already, so only scripts are told."""
    causes: list[str]
    took_s: float | None
    moved: dict[EdgeKey, Quantity] | None
    """How much each flow has changed since the last balanced answer that was shown, if there was one."""
    skipped: int
    """How many quiet answers came before it."""
    absent: Collection[str] = ()
    """The nodes that it is without."""


class _Waiting(NamedTuple):
    answer: CheckedAnswer
    at_s: float
    due_s: float
    skipped: int


@dataclass
class _Node:
    digest: str = ""
    """Of the inputs that it was last handed."""
    versions: dict[str, NodeInputs] = field(default_factory=dict)
    epochs: deque[str] = field(default_factory=deque)
    """Those that it has answered in since its newest whole answer, oldest first."""
    shown: Update | None = None
    answered: str = ""
    """The digest of the inputs that it last answered for, or else of its first."""

    def hand(self, digest: str, inputs: NodeInputs) -> None:
        self.digest, self.answered = digest, self.answered or digest
        self.versions.pop(digest, None)
        self.versions[digest] = inputs
        if len(self.versions) > _KEPT:
            del self.versions[next(each for each in self.versions if each != self.answered)]


class Aggregator:
    def __init__(self) -> None:
        self.flows: dict[EdgeKey, Quantity] = {}
        """The last that was shown of each edge."""
        self.down: set[str] = set()
        self.frozen: set[str] = set()
        self._nodes: dict[str, _Node] = {}
        self._balanced: dict[EdgeKey, Quantity] = {}
        self._lines: dict[str, dict[str, Line]] = {}
        self._causes: deque[Cause] = deque(maxlen=_KEPT)
        self._waiting: list[_Waiting] = []

    @property
    def due_s(self) -> float:
        return min((each.due_s for each in self._waiting), default=math.inf)

    @property
    def latest(self) -> list[Update]:
        """The last update that each working node is part of: one for each connected group of them."""
        return list({node.shown.answer.epoch: node.shown for node in self._working if node.shown}.values())

    @property
    def absent(self) -> set[str]:
        """The nodes that are down or frozen, and any other that answers nowhere while its edges are held."""
        held = {name for update in self.latest for name in update.answer.held} & self._nodes.keys()
        return self.down | self.frozen | {name for name in held if not self._nodes[name].shown}

    @property
    def is_settled(self) -> bool:
        """Whether every working node has an answer for things as they are."""
        if self._waiting or not all(node.shown for node in self._working):
            return False
        return all(self._is_current(update.answer) for update in self.latest)

    @property
    def _working(self) -> list[_Node]:
        idle = self.down | self.frozen
        return [node for name, node in self._nodes.items() if name not in idle]

    def behind(self) -> dict[str, NodeInputs]:
        """The absent nodes that a change waits for, each with the inputs that it last answered for."""
        nodes = {name: self._nodes[name] for name in sorted(self.absent)}
        return {
            name: node.versions[node.answered] for name, node in nodes.items() if node.answered != node.digest
        }

    def expect(
        self, inputs_by_node: Mapping[str, tuple[str, NodeInputs]], words: list[str], now_s: float
    ) -> None:
        """Takes each node's inputs, with their digest, before the agents get them."""
        touched = set()
        self._nodes = {name: self._nodes.get(name) or _Node() for name in inputs_by_node}
        for name, (digest, inputs) in inputs_by_node.items():
            node = self._nodes[name]
            if node.digest != digest:
                touched.add(name)
                node.hand(digest, inputs)
        self.down &= inputs_by_node.keys()
        self.frozen &= inputs_by_node.keys()
        keys = keyed(edge for _, inputs in inputs_by_node.values() for edge in inputs.edges)
        self.flows, self._balanced = (
            {key: flow for key, flow in flows.items() if key in keys}
            for flows in (self.flows, self._balanced)
        )
        self._note(words, touched, now_s)

    def switch(self, names: Collection[str], is_running: bool, words: str, now_s: float) -> None:
        """Agents have been started, or have stopped."""
        names = self._nodes.keys() & set(names)
        self.down = self.down - names if is_running else self.down | names
        around = {peer for name in names for peer in self._inputs(name).neighbours}
        self._note([words], (names | around) - self.down, now_s)
        for name in names:
            self._nodes[name].shown = None

    def receive(self, line: Line, now_s: float) -> list[Update]:
        name, epoch = line["id"], line["epoch"]
        if name not in self._nodes:
            return []
        epochs = self._nodes[name].epochs
        epochs.append(epoch)
        self._lines.setdefault(epoch, {})[name] = line
        if len(epochs) > _KEPT:
            self._lines.pop(epochs.popleft(), None)
        lines = self._lines.get(epoch, {})
        if len(lines) < line["members"] or not lines.keys() <= self._nodes.keys():
            return []
        for member in lines:  # an older epoch that still lacks a line has been overtaken
            epochs = self._nodes[member].epochs
            while epoch in epochs:
                self._lines.pop(epochs.popleft(), None)
        inputs_by_node = {
            name: self._nodes[name].versions.get(each["inputs"]) for name, each in lines.items()
        }
        return self._take(checked(lines, inputs_by_node), now_s)

    def poll(self, now_s: float) -> list[Update]:
        due = [each for each in self._waiting if each.due_s <= now_s]
        self._waiting = [each for each in self._waiting if each.due_s > now_s]
        return [self._show(each) for each in due]

    def _take(self, answer: CheckedAnswer, now_s: float) -> list[Update]:
        replaced = [
            each for each in self._waiting if not each.answer.digests.keys().isdisjoint(answer.digests)
        ]
        self._waiting = [each for each in self._waiting if each not in replaced]
        # The wait is inherited, so that a stream of edits cannot keep every answer from being shown.
        due_s = min([now_s + INTERIM_WAIT_S, *(each.due_s for each in replaced)])
        if not answer.is_verified or (self._is_current(answer) and answer.held <= self.down | self.frozen):
            due_s = now_s
        self._waiting.append(_Waiting(answer, now_s, due_s, sum(each.skipped + 1 for each in replaced)))
        return [Update(each.answer, False, True, [], None, None, 0) for each in replaced] + self.poll(now_s)

    def _show(self, waiting: _Waiting) -> Update:
        answer, is_current = waiting.answer, self._is_current(waiting.answer)
        members = answer.digests.keys()
        causes = [c for c in self._causes if c.at_s <= waiting.at_s and not c.nodes.isdisjoint(members)]
        for cause in causes if is_current else ():
            cause.nodes -= members
            if not cause.nodes & self._nodes.keys():
                self._causes.remove(cause)
        moved = None
        if answer.outcome == "balanced":
            if not self._balanced.keys().isdisjoint(answer.flows):
                changes = ((key, flow - self._balanced.get(key, 0)) for key, flow in answer.flows.items())
                moved = {key: change for key, change in changes if change}
            # A held edge that never had a flow carries 0, which is nothing to count a change from.
            self._balanced |= {key: flow for key, flow in answer.flows.items() if flow or key.head in members}
        self._retire_groups(answer)
        absent = (answer.held | self.absent) - members
        self.flows |= answer.flows | self._held_in(answer)
        took_s = waiting.at_s - causes[-1].at_s if causes else None
        words = [each for cause in causes for each in cause.words]
        update = Update(answer, is_current, False, words, took_s, moved, waiting.skipped, absent)
        for name in (members & self._nodes.keys()) - self.down:
            node = self._nodes[name]
            node.shown = update
            if answer.digests[name] in node.versions:
                node.answered = answer.digests[name]
        return update

    def _retire_groups(self, answer: CheckedAnswer) -> None:
        """A group's answer is over once any of its members has a later one, even if the rest never speak."""
        over = {
            node.shown.answer.epoch
            for name, node in self._nodes.items()
            if node.shown and name in answer.digests
        }
        for node in self._nodes.values():
            if node.shown and node.shown.answer.epoch in over:
                node.shown = None

    def _held_in(self, answer: CheckedAnswer) -> dict[EdgeKey, Quantity]:
        found: dict[EdgeKey, Quantity] = {}
        for (tail, head), flows in answer.held_in.items():
            if tail in self.down or tail in self.frozen:
                keys = (key for key in keyed(self._inputs(tail).edges) if key.head == head)
                found |= zip(keys, flows, strict=False)  # an absent tail's edges may have been edited since
        return found

    def _note(self, words: list[str], nodes: set[str], now_s: float) -> None:
        """A change that only stopped nodes can answer for is reported with their return."""
        if nodes:
            self._causes.append(Cause(words, now_s, nodes))

    def _inputs(self, name: str) -> NodeInputs:
        return self._nodes[name].versions[self._nodes[name].digest]

    def _is_current(self, answer: CheckedAnswer) -> bool:
        return all(
            name in self._nodes and name not in self.down and self._nodes[name].digest == digest
            for name, digest in answer.digests.items()
        )

"""Keeps what the agents were handed and what they answered, and says which answers to show. It has no I/O.

Agents take up an edit one by one, so one that touches several can get answers for a mixture of old and new
inputs. Such an *interim* answer is checked like any other. It is shown only if no other soon replaces it.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wbagent.model.inputs import Inputs
from wbagent.model.resolution import Quantity
from wblaunch.live.checking import CheckedAnswer, checked
from wblaunch.live.edits import EdgeKey, keyed
from wblaunch.live.members import Line, edges_of, nodes_of

INTERIM_WAIT_S = 1.0

_KEPT = 64
"""Of each agent: versions of its inputs, and lines that wait for the rest of their epoch."""


@dataclass(eq=False)
class Cause:
    words: list[str]
    at_s: float
    agents: set[str]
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
    """The agents that it is without."""


class _Waiting(NamedTuple):
    answer: CheckedAnswer
    at_s: float
    due_s: float
    skipped: int


@dataclass
class _Agent:
    digest: str = ""
    """Of the inputs that it was last handed."""
    versions: dict[str, Inputs] = field(default_factory=dict)
    epochs: deque[str] = field(default_factory=deque)
    """Those that it has answered in since its newest whole answer, oldest first."""
    shown: Update | None = None
    answered: str = ""
    """The digest of the inputs that it last answered for, or else of its first."""

    def hand(self, digest: str, inputs: Inputs) -> None:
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
        self._agents: dict[str, _Agent] = {}
        self._balanced: dict[EdgeKey, Quantity] = {}
        self._lines: dict[str, dict[str, Line]] = {}
        self._causes: deque[Cause] = deque(maxlen=_KEPT)
        self._waiting: list[_Waiting] = []

    @property
    def due_s(self) -> float:
        return min((each.due_s for each in self._waiting), default=math.inf)

    @property
    def latest(self) -> list[Update]:
        """The last update that each working agent is part of: one for each connected group of them."""
        return list(
            {agent.shown.answer.epoch: agent.shown for agent in self._working if agent.shown}.values()
        )

    @property
    def absent(self) -> set[str]:
        """The agents that are down or frozen, and any other that answers nowhere while its edges are held."""
        held = {name for update in self.latest for name in update.answer.held} & self._agents.keys()
        return self.down | self.frozen | {name for name in held if not self._agents[name].shown}

    @property
    def is_settled(self) -> bool:
        """Whether every working agent has an answer for things as they are."""
        if self._waiting or not all(agent.shown for agent in self._working):
            return False
        return all(self._is_current(update.answer) for update in self.latest)

    @property
    def _working(self) -> list[_Agent]:
        idle = self.down | self.frozen
        return [agent for name, agent in self._agents.items() if name not in idle]

    def behind(self) -> dict[str, Inputs]:
        """The absent agents that a change waits for, each with the inputs that it last answered for."""
        agents = {name: self._agents[name] for name in sorted(self.absent)}
        return {
            name: agent.versions[agent.answered]
            for name, agent in agents.items()
            if agent.answered != agent.digest
        }

    def expect(
        self, inputs_by_agent: Mapping[str, tuple[str, Inputs]], words: list[str], now_s: float
    ) -> None:
        """Takes each agent's inputs, with their digest, before the agents get them."""
        touched = set()
        self._agents = {name: self._agents.get(name) or _Agent() for name in inputs_by_agent}
        for name, (digest, inputs) in inputs_by_agent.items():
            agent = self._agents[name]
            if agent.digest != digest:
                touched.add(name)
                agent.hand(digest, inputs)
        self.down &= inputs_by_agent.keys()
        self.frozen &= inputs_by_agent.keys()
        keys = keyed(edge for _, inputs in inputs_by_agent.values() for edge in edges_of(inputs))
        self.flows, self._balanced = (
            {key: flow for key, flow in flows.items() if key in keys}
            for flows in (self.flows, self._balanced)
        )
        self._note(words, touched, now_s)

    def switch(self, names: Collection[str], is_running: bool, words: str, now_s: float) -> None:
        """Agents have been started, or have stopped."""
        names = self._agents.keys() & set(names)
        self.down = self.down - names if is_running else self.down | names
        around = {peer for name in names for peer in self._inputs(name).neighbours}
        self._note([words], (names | around) - self.down, now_s)
        for name in names:
            self._agents[name].shown = None

    def receive(self, line: Line, now_s: float) -> list[Update]:
        name, epoch = line["id"], line["epoch"]
        if name not in self._agents:
            return []
        epochs = self._agents[name].epochs
        epochs.append(epoch)
        self._lines.setdefault(epoch, {})[name] = line
        if len(epochs) > _KEPT:
            self._lines.pop(epochs.popleft(), None)
        lines = self._lines.get(epoch, {})
        if len(lines) < line.get("owners", line["members"]) or not lines.keys() <= self._agents.keys():
            return []
        for member in lines:  # an older epoch that still lacks a line has been overtaken
            epochs = self._agents[member].epochs
            while epoch in epochs:
                self._lines.pop(epochs.popleft(), None)
        inputs_by_agent = {
            name: self._agents[name].versions.get(each["inputs"]) for name, each in lines.items()
        }
        return self._take(checked(lines, inputs_by_agent), now_s)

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
        causes = [c for c in self._causes if c.at_s <= waiting.at_s and not c.agents.isdisjoint(members)]
        for cause in causes if is_current else ():
            cause.agents -= members
            if not cause.agents & self._agents.keys():
                self._causes.remove(cause)
        moved = None
        if answer.outcome == "balanced":
            if not self._balanced.keys().isdisjoint(answer.flows):
                changes = ((key, flow - self._balanced.get(key, 0)) for key, flow in answer.flows.items())
                moved = {key: change for key, change in changes if change}
            # A held edge that never had a flow carries 0, which is nothing to count a change from.
            nodes = set(answer.nodes)
            self._balanced |= {key: flow for key, flow in answer.flows.items() if flow or key.head in nodes}
        self._retire_groups(answer)
        absent = (answer.held | self.absent) - members
        self.flows |= answer.flows | self._held_in(answer)
        took_s = waiting.at_s - causes[-1].at_s if causes else None
        words = [each for cause in causes for each in cause.words]
        update = Update(answer, is_current, False, words, took_s, moved, waiting.skipped, absent)
        for name in (members & self._agents.keys()) - self.down:
            agent = self._agents[name]
            agent.shown = update
            if answer.digests[name] in agent.versions:
                agent.answered = answer.digests[name]
        return update

    def _retire_groups(self, answer: CheckedAnswer) -> None:
        """A group's answer is over once any of its members has a later one, even if the rest never speak."""
        over = {
            agent.shown.answer.epoch
            for name, agent in self._agents.items()
            if agent.shown and name in answer.digests
        }
        for agent in self._agents.values():
            if agent.shown and agent.shown.answer.epoch in over:
                agent.shown = None

    def _held_in(self, answer: CheckedAnswer) -> dict[EdgeKey, Quantity]:
        found: dict[EdgeKey, Quantity] = {}
        idle = (self.down | self.frozen) & self._agents.keys()
        tails = {name: node for agent in idle for name, node in nodes_of(self._inputs(agent)).items()}
        for (tail, head), flows in answer.held_in.items():
            if tail in tails:
                keys = (key for key in keyed(tails[tail].edges) if key.head == head)
                found |= zip(keys, flows, strict=False)  # an absent tail's edges may have been edited since
        return found

    def _note(self, words: list[str], agents: set[str], now_s: float) -> None:
        """A change that only stopped agents can answer for is reported with their return."""
        if agents:
            self._causes.append(Cause(words, now_s, agents))

    def _inputs(self, name: str) -> Inputs:
        return self._agents[name].versions[self._agents[name].digest]

    def _is_current(self, answer: CheckedAnswer) -> bool:
        return all(
            name in self._agents and name not in self.down and self._agents[name].digest == digest
            for name, digest in answer.digests.items()
        )

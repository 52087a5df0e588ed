"""Live networks and what befalls them, each made from one seed so that a failure can be replayed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any, Generic, TypeVar

from evidence.live_simulator import Block, Event, LiveSimulation, Put, Start, Stop
from evidence.radios import fickle
from evidence.scenarios import Draft, lossy
from evidence.violation import Violation
from wbagent import Edge, Network
from wbagent.model.inputs import Inputs, Limit, NodeInputs, inputs_by_node
from wbagent.model.view import Goal
from wbagent.protocol.links.timing import Timing
from wbnetem import Faults

SILENCE_US = 400_000
_Inputs = TypeVar("_Inputs", bound=Inputs)


def live(net: Network, silence_us: int = SILENCE_US) -> LiveSimulation:
    return LiveSimulation(inputs_by_node(net).values(), Timing.of(net), net.faults, silence_us)


class Mishaps(Generic[_Inputs]):
    """Crashes and partitions among the agents that have `files`."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.files: dict[str, _Inputs] = {}
        self.down: set[str] = set()
        self.blocked: set[tuple[str, str]] = set()

    def crash_or_return(self) -> list[Event]:
        name = self.random.choice(
            sorted(self.down) if self.down and self.random.random() < 0.7 else list(self.files)
        )
        self.down ^= {name}
        return [Stop(name, self.random.random() < 0.7)] if name in self.down else [Start(name)]

    def restart(self) -> list[Event]:
        name = self.random.choice(list(self.files))
        self.down.discard(name)
        return [Stop(name, self.random.random() < 0.7), Start(name)]

    def partition(self) -> list[Event]:
        if self.blocked:
            ways, self.blocked = self.blocked, set()
            return [Block(*way, is_blocked=False) for way in sorted(ways)]
        side = self.random.sample(list(self.files), self.random.randint(1, len(self.files) - 1))
        self.blocked = {(one, other) for one in side for other in self.files if other not in side}
        if self.random.random() < 0.5:
            self.blocked |= {way[::-1] for way in self.blocked}
        return [Block(*way) for way in sorted(self.blocked)]

    def heal(self) -> list[Event]:
        down, self.down = self.down, set()
        return [*map(Start, sorted(down)), *(self.partition() if self.blocked else ())]


class Author(Mishaps[NodeInputs]):
    """Keeps every node's file, and changes them at random. Bounds are drawn round a hidden circulation."""

    def __init__(self, random: Random, priced: bool, small: bool) -> None:
        super().__init__(random)
        self.priced = priced
        self.scale = random.choice([5, 20, 20, 1000, 10**12])
        self.goal = Goal(random.choice(["squares", "absolute"]), random.random() < 0.1, None)
        self.born = 0
        for _ in range(random.choice([2, 3] if small else [2, 3, 4, 5, 7])):
            self.join()

    def edge(self, tail: str, head: str, flow: int) -> Edge:
        random, scale = self.random, self.scale
        keys: Draft = {
            "lower": flow - random.randint(0, scale),
            "name": random.choice([None, None, "x", "y"]),
        }
        if random.random() < 0.85:
            keys["upper"] = flow + random.randint(0, scale)
        if self.priced and random.random() < 0.4:
            keys["cost"] = random.randint(-3 * ("upper" in keys), 9) / random.choice([1, 1, 4])
        if self.priced and random.random() < 0.4:
            keys["count"] = flow + random.randint(-scale, scale)
        return Edge(tail=tail, head=head, **keys)

    def write(self, name: str, **changes: Any) -> Put:
        self.files[name] = inputs = replace(self.files[name], **changes)
        self.files[name] = replace(inputs, numbers=(None,) * len(inputs.edges))
        return Put(self.files[name])

    def join(self) -> list[Event]:
        name, others = f"n{self.born}", list(self.files)
        self.born += 1
        self.files[name] = NodeInputs(name, 0, self.random.random() < 0.1, self.goal, frozenset(), (), ())
        ring = [name, *self.random.sample(others, min(len(others), self.random.randint(1, 3)))]
        flow = self.random.randint(0, self.scale)
        for tail, head in zip(ring, [*ring[1:], name], strict=True):
            self.write(head, neighbours=self.files[head].neighbours | {tail} - {head})
            old, more = self.files[tail], self.random.choice([1, 1, 1, 1, 2, 8])
            edges = (*old.edges, *(self.edge(tail, head, flow * (each == 0)) for each in range(more)))
            self.write(tail, neighbours=old.neighbours | {head} - {tail}, edges=edges)
        return [Put(self.files[each]) for each in ring]

    def remove(self) -> list[Event]:
        if len(self.files) < 3:
            return []
        name = self.random.choice(list(self.files))
        gone = self.files.pop(name)
        self.down.discard(name)
        events: list[Event] = [Stop(name, says_farewell=self.random.random() < 0.5)]
        for peer in sorted(gone.neighbours):
            old = self.files[peer]
            edges = tuple(edge for edge in old.edges if edge.head != name)
            incoming = tuple(each for each in old.incoming if each[0] != name)
            events.append(
                self.write(peer, neighbours=old.neighbours - {name}, edges=edges, incoming=incoming)
            )
        return events

    def edit(self) -> list[Event]:
        random = self.random
        name = random.choice(list(self.files))
        edges, kind = list(self.files[name].edges), random.random()
        if kind < 0.1 and not self.files[name].open:
            return [self.write(name, supply=random.choice([0, 0, 1, -self.scale]))]
        if kind < 0.13:
            return [self.write(name, open=not self.files[name].open, supply=0)]
        if kind > 0.85 and (peers := sorted(self.files[name].neighbours)):
            return [self.limit(name, random.choice(peers))]
        if not edges:
            return []
        place = random.randrange(len(edges))
        old = edges[place]
        if kind < 0.2:
            del edges[place]
        elif kind < 0.22:
            edges[place] = old.model_copy(update={"upper": (old.lower or 0) - 1})
        else:
            edges[place] = self.edge(old.tail, old.head, old.in_steps().low + random.randint(0, self.scale))
        return [self.write(name, edges=tuple(edges))]

    def limit(self, name: str, tail: str) -> Put:
        """Sets, changes or lifts the node's limit on the edges from one neighbour."""
        random, scale = self.random, self.scale
        low, high = random.randint(-scale, scale // 2), random.randint(scale // 2, 2 * scale)
        limits = dict(self.files[name].incoming) | {tail: Limit(random.choice([None, low]), high)}
        if random.random() < 0.3:
            del limits[tail]
        return self.write(name, incoming=tuple(sorted(limits.items())))


def schedule(
    seed: int, small: bool = False, is_fickle: bool = False
) -> tuple[LiveSimulation, dict[int, list[Event]], dict[str, NodeInputs]]:
    """A simulation that has not started, what befalls it by round, and the files that it ends with."""
    random = Random(seed)
    author = Author(random, priced=bool(seed % 2), small=small)
    loss = lossy(random, 0.3 if small else 0.8)
    faults = Faults(**loss, **(fickle(random, loss["drop"]) if is_fickle else {}))
    simulation = LiveSimulation(list(author.files.values()), timing_for(faults), faults, SILENCE_US)
    kinds = (
        [author.edit] * 4
        + [author.crash_or_return] * 2
        + [author.restart, author.partition, author.join, author.remove]
    )
    return simulation, timeline(author, kinds, faults, small), author.files


def timing_for(faults: Faults) -> Timing:
    return Timing.of(Network(edges=(Edge(tail="a", head="b"),), faults=faults))


def timeline(
    author: Mishaps[Any], kinds: Sequence[Callable[[], list[Event]]], faults: Faults, small: bool
) -> dict[int, list[Event]]:
    """A few of these kinds of event, by round, and then the healing."""
    random = author.random
    events: dict[int, list[Event]] = {}
    now = 0
    for _ in range(random.randint(2, 5 if small else 10)):
        for event in random.choice(kinds)():
            now += random.choice([0, 0, 0, 1, 5])
            events.setdefault(now, []).append(event)
        now += int(
            random.choice([1, 3, 10, 30, 60] if small else [1, 3, 10, 30, 100, 300]) / (1 - faults.drop)
        )
    events.setdefault(now, []).extend(author.heal())
    return events


def play_out(seed: int, small: bool = False, is_fickle: bool = False) -> LiveSimulation:
    """Raises if any verdict is wrong, or if healing leaves a node with no answer for its latest file."""
    simulation, events, files = schedule(seed, small, is_fickle)
    simulation.play(events)
    if simulation.settle(200_000) is None:
        raise Violation("progress", "it never settled")
    check_last_answers(simulation, files)
    return simulation


def check_last_answers(simulation: LiveSimulation, files: Mapping[str, Inputs]) -> None:
    """Of a network that has healed and settled."""
    for name, inputs in files.items():
        epoch = simulation.members[name].epoch
        given = [(last.inputs, last.held, last.epoch) for last in simulation.hosts[name].answers[-1:]]
        if epoch is None or given != [(inputs, [], epoch.name)]:
            raise Violation("progress", f"node {name} has no complete answer for its latest file")

"""Live networks with uneven timers, in which one node never stops misbehaving.

Every other node must still get an answer to each edit, with all its neighbours but that one.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import count
from random import Random

from evidence.live_simulator import (
    Backup,
    Block,
    Clock,
    Delay,
    Event,
    LiveSimulation,
    Pause,
    Put,
    Start,
    Stop,
    Twin,
    timers,
)
from evidence.schedules import SILENCE_US, Author, check_last_answers
from evidence.violation import Violation
from wbagent import Edge
from wbnetem import Faults

_EDITS = 2
_MOST_ROUNDS = 30_000

Trouble = Iterator[tuple[list[Event], int]]
"""What happens next, and how many rounds pass after it."""


class Troublemaker:
    """One node, and its ways to misbehave. Each is a method that never ends."""

    def __init__(self, author: Author, node: str) -> None:
        self._author, self._random, self._node = author, author.random, node
        self._inputs = author.files[node]
        self._peers = sorted(self._inputs.neighbours)
        self._longest = self._random.choice([2, 8, 30, 150])

    def restart_loop(self) -> Trouble:
        says_farewell, restores = self._random.random() < 0.3, self._random.random() < 0.3
        while True:
            yield [Stop(self._node, self._random.random() < 0.5, says_farewell)], self._a_while() - 1
            yield [Backup(self._node, restores), Start(self._node)], self._a_while()

    def flapping_links(self) -> Trouble:
        while True:
            ways = [way for peer in self._peers for way in ((self._node, peer), (peer, self._node))]
            yield [Block(*way, self._random.random() < 0.4) for way in ways], self._a_while()

    def changing_delays(self) -> Trouble:
        while True:
            rounds = self._random.choice([0, 10, 60])
            yield [Delay(self._node, peer, rounds) for peer in self._peers], 4 * self._a_while()

    def pauses(self) -> Trouble:
        is_suspended, rate = self._random.choice([(False, 1), (True, 1), (True, 0)])
        while True:
            yield [Pause(self._node, True, is_suspended), Clock(self._node, rate)], 2 * self._a_while()
            yield [Pause(self._node, False), Clock(self._node, 1)], self._a_while()

    def wrong_clock(self) -> Trouble:
        rates = self._random.choice([[0.0], [0.1], [10.0], [100.0], [0.0, 1.0, 10.0]])
        while True:
            yield [Clock(self._node, self._random.choice(rates))], self._a_while()

    def edits(self) -> Trouble:
        """Its supply changes, and in some runs it also drops its neighbours and lists them again."""
        alone = replace(self._inputs, neighbours=frozenset(), edges=(), numbers=())
        editions = [self._inputs, *[alone] * (self._random.random() < 0.5)]
        for turn in count():
            supply = 0 if self._inputs.open else turn % 3
            yield [Put(replace(self._random.choice(editions), supply=supply))], self._a_while()

    def twin(self) -> Trouble:
        """Of a leaf only, where both cannot be in one epoch."""
        yield [Twin(self._node)] * (len(self._peers) == 1), 1
        yield from self.changing_delays()

    def mend(self) -> list[Event]:
        node = self._node
        events: list[Event] = [Pause(node, False), Clock(node, 1), Put(self._inputs), Start(node)]
        for peer in self._peers:
            events += Block(node, peer, False), Block(peer, node, False), Delay(node, peer, 0)
        return events

    def _a_while(self) -> int:
        return self._random.randint(1, self._longest)


TROUBLES: list[Callable[[Troublemaker], Trouble]] = [
    Troublemaker.restart_loop,
    Troublemaker.flapping_links,
    Troublemaker.changing_delays,
    Troublemaker.pauses,
    Troublemaker.wrong_clock,
    Troublemaker.edits,
    Troublemaker.twin,
]


class TroubledNetwork:
    """One seeded schedule. No file declares its loss or its delays."""

    def __init__(self, seed: int) -> None:
        random = self._random = Random(f"trouble {seed}")
        author = self._author = Author(random, priced=random.random() < 0.1, small=True)
        author.join()
        own_timers = {
            name: timers(
                random.choice([2, 10, 10, 40]), random.choice([50_000, SILENCE_US, 10**6, 3 * 10**6])
            )
            for name in author.files
        }
        faults = Faults(drop=random.choice([0, 0, 0.1, 0.3]), seed=seed)
        timing = timers(10, SILENCE_US).timing
        self.simulation = LiveSimulation(list(author.files.values()), timing, faults, SILENCE_US, own_timers)
        self._culprit = random.choice(list(author.files))
        self._troublemaker = Troublemaker(author, self._culprit)
        self._trouble = random.choice(TROUBLES)(self._troublemaker)
        self._trouble_round = 0

    def play(self) -> None:
        """Raises if a verdict is wrong, or if the rest go without an answer."""
        simulation, files = self.simulation, self._author.files
        rest = [name for name in files if name != self._culprit]
        self._settle()
        simulation.apply(Backup(self._culprit))
        for _ in range(_EDITS):
            one = self._random.choice(rest)
            other = self._random.choice(sorted(files[one].neighbours))
            simulation.apply(Delay(one, other, self._random.choice([0, 3, 30])))
            for _ in range(self._random.randint(0, 60)):
                self._step()
            simulation.apply(*map(self._edit, rest))
            self._await_answers(rest)
        if (twin := f"{self._culprit}'") in simulation.hosts:
            simulation.apply(Stop(twin))
        simulation.apply(*self._troublemaker.mend())
        self._settle()
        check_last_answers(simulation, files)

    def _edit(self, name: str) -> Put:
        """A change to a loop, which leaves the network as feasible as it was."""
        edges = [edge for edge in self._author.files[name].edges if edge.name != "edited"]
        loop = Edge(tail=name, head=name, lower=Decimal(self.simulation.round), name="edited")
        return self._author.write(name, edges=(*edges, loop))

    def _await_answers(self, rest: list[str]) -> None:
        hosts = self.simulation.hosts
        seen = {name: len(hosts[name].answers) for name in rest}
        for _ in range(_MOST_ROUNDS):
            self._step()
            for name, number in list(seen.items()):
                host = hosts[name]
                if len(host.answers) > number:
                    seen[name], last = len(host.answers), host.answers[-1]
                    if last.inputs == host.inputs and set(last.held) <= {self._culprit}:
                        del seen[name]
            if not seen:
                return
        raise Violation("progress", f"node {self._culprit} keeps {', '.join(seen)} from an answer")

    def _step(self) -> None:
        while self.simulation.round >= self._trouble_round:
            events, rounds = next(self._trouble)
            self.simulation.apply(*events)
            self._trouble_round = self.simulation.round + rounds
        self.simulation.step()

    def _settle(self) -> None:
        if self.simulation.settle(_MOST_ROUNDS) is None:
            raise Violation("progress", "it never settled")

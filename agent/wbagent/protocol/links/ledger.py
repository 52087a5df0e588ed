"""One node's edges and its perceived balance.

Raising an outgoing flow and lowering an incoming one are the same act: giving surplus to the other end.
Each end keeps two running totals, what it has given and what it has heard that the other end gave. An
end gives only into room that it sees, and what it has not heard yet can only add room. So every view of
every flow stays within bounds, and the head's view never exceeds the tail's.

The ledger can be *turned*, so that deficit is what moves. To give deficit is to take flow, so the two totals
swap their roles, and everything that is built on `excess`, `room` and `give` runs mirrored.
"""

from collections.abc import Iterable, Sequence
from itertools import islice

from wbagent.model.view import LocalEdge, LocalView

_NO_LIMIT = 2**100
"""Beyond any flow, yet small enough that a sum of millions of it fits the wire's 128 bits."""
_BOTTOMLESS = 2**200


class End:
    """This node's end of one edge."""

    def __init__(self, edge: LocalEdge, node: str, place: int) -> None:
        high = _NO_LIMIT if edge.high is None else edge.high
        self.edge = edge
        self.place = place
        """Its turn in the cyclic order."""
        self.is_tail = edge.tail == node
        self.peer = edge.head if self.is_tail else edge.tail
        self.given = 0
        self.taken = 0
        self._slack = high - edge.start if self.is_tail else edge.start - edge.low
        self._span = high - edge.low
        self.turn(1)

    def turn(self, direction: int) -> None:
        self._direction = direction
        self._first_room = self._slack if direction > 0 else self._span - self._slack
        self.sign = direction if self.is_tail else -direction
        """What giving one unit does to the flow."""

    def flow(self) -> int:
        """The true flow at the tail, the perceived flow at the head."""
        return self.edge.start + (self.given - self.taken if self.is_tail else self.taken - self.given)

    def outflow(self) -> int:
        """The flow, signed so that giving raises it."""
        return self.sign * self.edge.start + self._direction * (self.given - self.taken)

    def totals(self) -> tuple[int, int]:
        return self.given, self.taken

    def room(self) -> int:
        """How much surplus this end can still pass across the edge."""
        return self._first_room + self._direction * (self.taken - self.given)

    def has_way_back(self) -> bool:
        """Whether the other end has room."""
        return self.room() < self._span

    def allows(self, given: int, taken: int) -> bool:
        """Whether these totals leave the flow within its bounds."""
        return 0 <= self._slack + taken - given <= self._span


class Ledger:
    """A node's ends and its balance. Each total is a grow-only counter, as in a state-based CRDT."""

    def __init__(self, view: LocalView) -> None:
        self.direction = 1
        self.supply = view.supply
        crossing = (edge for edge in view.edges if edge.tail != edge.head)  # a self-loop moves nothing
        self.ends = [End(edge, view.id, place) for place, edge in enumerate(crossing)]
        self.loops = {edge.number: edge.start for edge in view.edges if edge.tail == edge.head}
        self._thirst = _BOTTOMLESS if view.open else 0
        self.excess = view.supply - sum(end.outflow() for end in self.ends) - self._thirst
        """The balance, negated if the ledger is turned. An open node is always deep in deficit."""
        self._numbers = [edge.number for edge in view.edges]
        self.cursor = 0
        """The place at which the cyclic order resumes."""
        self.revision = 0
        """Grows whenever a flow changes."""
        self.has_given = False
        """Since the core last looked."""
        self.changed: list[End] = []
        """The ends whose totals have changed since the core last looked."""

    @property
    def balance(self) -> int:
        return 0 if self._thirst else self.direction * self.excess

    @property
    def want(self) -> int:
        """The deficit that surplus can fill. An open node counts what it has taken so far, negated."""
        return -self.excess - self._thirst if self._thirst else max(0, -self.excess)

    def turn(self, direction: int) -> None:
        if direction != self.direction:
            self.direction, self.supply = direction, -self.supply
            self.excess = -self.excess - 2 * self._thirst
            for end in self.ends:
                end.turn(direction)

    def flows(self) -> dict[int, int]:
        """This node's view of each of its edges, by edge number."""
        flows = {end.edge.number: end.flow() for end in self.ends}
        if not self.loops:
            return flows
        return {number: flows.get(number, self.loops.get(number, 0)) for number in self._numbers}

    def totals(self, ends: list[End]) -> tuple[int, ...]:
        """Given and taken for each end in turn."""
        totals: tuple[int, ...] = ()
        for end in ends:
            totals += (end.given, end.taken)
        return totals

    def merge(self, ends: list[End], theirs: tuple[int, ...] | None) -> list[tuple[End, int]]:
        """Takes the larger of each total, and returns how much has come across each end that has changed.

        That also rebuilds forgotten totals. It cannot break a bound, whoever has raised which of them.
        """
        arrivals = []
        if theirs is not None:
            place = 0
            for end in ends:
                taken, given = theirs[place], theirs[place + 1]
                place += 2
                if given > end.given or taken > end.taken:
                    before = self.excess
                    self.set_totals(end, max(given, end.given), max(taken, end.taken))
                    arrivals.append((end, self.excess - before))
        return arrivals

    def set_totals(self, end: End, given: int, taken: int) -> None:
        if given != end.given or taken != end.taken:
            assert end.allows(given, taken), f"edge {end.edge.number} would leave its bounds"
            self.excess += self.direction * (taken - end.taken - given + end.given)
            end.given, end.taken = given, taken
            self.changed.append(end)
            self.revision += 1

    def give(self, end: End, amount: int) -> None:
        self.has_given = True
        if self.direction > 0:
            self.set_totals(end, end.given + amount, end.taken)
        else:
            self.set_totals(end, end.given, end.taken + amount)

    def share_among_all(self) -> list[tuple[End, int]]:
        ends, count = self.ends, len(self.ends)
        return self._share(ends[place % count] for place in range(self.cursor, self.cursor + count))

    def share_among(self, ends: Sequence[End]) -> list[tuple[End, int]]:
        return self._share(sorted(ends, key=lambda end: (end.place < self.cursor, end.place)))

    def _share(self, ring: Iterable[End]) -> list[tuple[End, int]]:
        """Gives the surplus away as if one unit at a time round the ring, and returns who got how much."""
        surplus = self.excess
        ends = list(islice(filter(End.room, ring), min(surplus, len(self.ends))))
        rooms = [end.room() for end in ends]
        laps = 0
        for full, room in enumerate(sorted(rooms)):
            more = min(room - laps, surplus // (len(ends) - full))
            laps += more
            surplus -= more * (len(ends) - full)
            if laps < room:
                break
        gifts = []
        most = 0
        for end, room in zip(ends, rooms, strict=True):
            amount = min(room, laps)
            if surplus and room > laps:  # the last, unfinished lap
                amount += 1
                surplus -= 1
            if amount >= most:
                most, self.cursor = amount, end.place + 1
            self.give(end, amount)
            gifts.append((end, amount))
        return gifts

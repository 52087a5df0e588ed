"""One node's edges and its perceived balance.

Raising an outgoing flow and lowering an incoming one are the same act: giving surplus to the other end.
Each end keeps two running totals, what it has given and what it has heard that the other end gave. An
end gives only into room that it sees, and what it has not heard yet can only add room. So every view of
every flow stays within bounds, and the head's view never exceeds the tail's.
"""

from collections.abc import Iterable, Sequence
from itertools import islice

from wbagent.model.view import LocalEdge, LocalView

_NO_LIMIT = 2**100
"""Beyond any flow, yet small enough that a sum of millions of it fits the wire's 128 bits."""


class End:
    """This node's end of one edge."""

    __slots__ = ("_slack", "_span", "edge", "given", "is_tail", "peer", "place", "taken")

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

    def flow(self) -> int:
        """The true flow at the tail, the perceived flow at the head."""
        return self.edge.start + (self.given - self.taken if self.is_tail else self.taken - self.given)

    def outflow(self) -> int:
        return self.flow() if self.is_tail else -self.flow()

    def totals(self) -> tuple[int, int]:
        return self.given, self.taken

    def room(self) -> int:
        """How much surplus this end can still pass across the edge."""
        return self._slack + self.taken - self.given

    def allows(self, given: int, taken: int) -> bool:
        """Whether these totals leave the flow within its bounds."""
        return 0 <= self._slack + taken - given <= self._span


class Ledger:
    def __init__(self, view: LocalView) -> None:
        self.supply = view.supply
        crossing = (edge for edge in view.edges if edge.tail != edge.head)  # a self-loop moves nothing
        self.ends = [End(edge, view.id, place) for place, edge in enumerate(crossing)]
        self.balance = view.supply + sum(-end.flow() if end.is_tail else end.flow() for end in self.ends)
        self._starts = {edge.number: edge.start for edge in view.edges}
        self.cursor = 0
        """The place at which the cyclic order resumes."""
        self.revision = 0
        """Grows whenever a flow changes."""
        self.changed: list[End] = []
        """The ends whose totals have changed since the core last looked."""

    def flows(self) -> dict[int, int]:
        """This node's view of each of its edges, by edge number."""
        return self._starts | {end.edge.number: end.flow() for end in self.ends}

    def totals(self, ends: list[End]) -> tuple[int, ...]:
        """Given and taken for each end in turn."""
        totals: tuple[int, ...] = ()
        for end in ends:
            totals += (end.given, end.taken)
        return totals

    def merge(self, ends: list[End], theirs: tuple[int, ...] | None) -> None:
        """Takes the larger of each total. That also rebuilds forgotten ones, and cannot break a bound."""
        if theirs is not None:
            for place, end in enumerate(ends):
                given, taken = theirs[2 * place + 1], theirs[2 * place]
                if given > end.given or taken > end.taken:
                    self.set_totals(end, max(given, end.given), max(taken, end.taken))

    def set_totals(self, end: End, given: int, taken: int) -> None:
        if given != end.given or taken != end.taken:
            assert end.allows(given, taken), f"edge {end.edge.number} would leave its bounds"
            self.balance += (taken - end.taken) - (given - end.given)
            end.given, end.taken = given, taken
            self.changed.append(end)
            self.revision += 1

    def share_among_all(self) -> list[tuple[End, int]]:
        ends, count = self.ends, len(self.ends)
        return self._share(ends[place % count] for place in range(self.cursor, self.cursor + count))

    def share_among(self, ends: Sequence[End]) -> list[tuple[End, int]]:
        return self._share(sorted(ends, key=lambda end: (end.place < self.cursor, end.place)))

    def _share(self, ring: Iterable[End]) -> list[tuple[End, int]]:
        """Gives the surplus away as if one unit at a time round the ring, and returns who got how much."""
        surplus = self.balance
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
            self.set_totals(end, end.given + amount, end.taken)
            gifts.append((end, amount))
        return gifts

"""How agents find out that they are done, with no timeout and no trust in anyone's memory.

A node is at rest when its balance is zero or a wave has halted it. It then marks each link with a hash
of the link's totals and, if halted, of which ends are in the cut. Two ends that agree make the same mark,
so the XOR of all marks, the *seal*, is zero only if every link is agreed on (but for a chance of 2^-64).
A subtree at rest sends its imbalance, its share of the shortfall and its seal to its parent.

With a zero seal, the tallies describe one set of flows with nothing in transit. No imbalance means
balanced. An imbalance of twice the shortfall means infeasible, with flows that cannot be bettered.

The verdict goes down with the tally that was counted for each child, and a child accepts it only if that
is its tally still. So the flows of the nodes that have decided always extend to a whole right answer,
whatever has crashed or been forgotten in the meantime.
"""

from collections.abc import Iterable
from hashlib import blake2b

from wbagent.protocol.ledger import Ledger
from wbagent.protocol.links.link import Link
from wbagent.protocol.packet import Tally
from wbagent.protocol.verdict.family import Family
from wbagent.protocol.verdict.waves import share_of_shortfall


def shortfall_proved_by(tally: Tally) -> int | None:
    """What the root's tally proves: 0 for balanced, the shortfall for infeasible, or nothing."""
    if tally.seal != 0:
        return None
    if tally.imbalance == 0:
        return 0
    return tally.shortfall if tally.imbalance == 2 * tally.shortfall else None


class Teller:
    """Keeps a subtree's tally, at a cost that follows what has changed rather than the node's degree."""

    def __init__(self, node: str, ledger: Ledger, links: list[Link], family: Family) -> None:
        self._node = node
        self._ledger = ledger
        self._links = links
        self._marks = dict.fromkeys(links, 0)
        self._outdated = set(links)
        self._marked_halt = 0
        self._awaited = len(family.children)
        self._imbalance = self._shortfall = self._seal = 0

    def outdate(self, links: Iterable[Link]) -> None:
        self._outdated.update(links)

    def count(self, child: Link, tally: Tally | None) -> None:
        """Replaces a child's tally."""
        for sign, entry in ((-1, child.tally), (1, tally)):
            if entry is not None:
                self._awaited -= sign
                self._imbalance += sign * entry.imbalance
                self._shortfall += sign * entry.shortfall
                self._seal ^= entry.seal
        child.tally = tally

    def tally(self, halt: int, member: bool) -> Tally | None:
        """The tally, if the whole subtree is at rest. `halt` is the number of the halting wave, or 0."""
        balance = self._ledger.balance
        if self._awaited or (balance and not halt):
            return None
        if halt != self._marked_halt:
            self._marked_halt = halt
            self.outdate(self._links)
        while self._outdated:
            link = self._outdated.pop()
            mark = self._mark(link, halt, member)
            self._seal ^= self._marks[link] ^ mark
            self._marks[link] = mark
        share = share_of_shortfall(self._ledger, self._links) if halt and member else 0
        return Tally(self._imbalance + abs(balance), self._shortfall + share, self._seal)

    def _mark(self, link: Link, halt: int, member: bool) -> int:
        step = 1 if self._node < link.peer else -1  # both ends must list the same things in the same order
        totals = [(end.given, end.taken)[::step] for end in link.ends]
        cut = (halt, (member, link.member)[::step]) if halt else None
        return int.from_bytes(blake2b(link.name + repr((totals, cut)).encode(), digest_size=8).digest())

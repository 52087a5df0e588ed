"""Carries tallies up the tree and the verdict down, with no timeout and no trust in anyone's memory.

A subtree whose nodes are all at rest sends its parent a tally. With a zero seal, the tallies describe one set
of flows with nothing in transit, though they were taken at different times, and the root can decide on them.

The verdict goes down with the tally that was counted for each child, and a child accepts it only if that
is its tally still. So the flows of the nodes that have decided always extend to a whole right answer,
whatever has crashed or been forgotten in the meantime.
"""

from collections.abc import Callable
from functools import reduce
from typing import Generic, TypeVar

from wbagent.protocol.links.link import Link
from wbagent.protocol.verdict.family import Family

_Tally = TypeVar("_Tally")
_Verdict = TypeVar("_Verdict")


class Teller(Generic[_Tally, _Verdict]):
    def __init__(self, family: Family, add: Callable[[_Tally, _Tally], _Tally]) -> None:
        self._family = family
        self._add = add
        self.counted: dict[Link, _Tally] = {}
        self._below: _Tally | None = None
        self.tally: _Tally | None = None
        """Of this node's subtree, while all of it is at rest."""
        self.offer: _Verdict | None = None
        self._offered_for: _Tally | None = None

    @property
    def has_all_children(self) -> bool:
        return len(self.counted) == len(self._family.children)

    def hear(self, link: Link, tally: _Tally | None, verdict: _Verdict | None) -> None:
        if link is self._family.parent:
            self.offer, self._offered_for = verdict, tally
        elif tally != self.counted.get(link) and link in self._family.children:
            self._below = None
            if tally is None:
                del self.counted[link]
            else:
                self.counted[link] = tally

    def post(self, own: _Tally | None) -> None:
        """Takes this node's own tally, or None if it or a child is not at rest."""
        if own is not None and self.counted:
            if self._below is None:
                self._below = reduce(self._add, self.counted.values())
            own = self._add(own, self._below)
        if own != self.tally and self._family.parent:
            self._family.parent.announce()
        self.tally = own

    def accepted(self) -> _Verdict | None:
        return self.offer if self.tally is not None and self.tally == self._offered_for else None

    def tally_for(self, link: Link, decided: bool) -> _Tally | None:
        if link is self._family.parent:
            return self.tally
        return self.counted.get(link) if decided else None

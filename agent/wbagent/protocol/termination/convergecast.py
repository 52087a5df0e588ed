"""Carries summaries up the tree and the verdict down, with no timeout and no trust in anyone's snapshot.

A subtree whose nodes are all at rest sends its parent a summary. With a zero checksum, the summaries describe
one set of flows with nothing in transit, though they were taken at different times, and the root can decide
on them.

The verdict goes down with the summary that was counted for each child, and a child accepts it only if that
is its summary still. So the flows of the nodes that have decided always extend to a whole right answer,
whatever has crashed or been forgotten in the meantime.
"""

from collections.abc import Callable
from functools import reduce
from operator import eq
from typing import Generic, TypeVar

from wbagent.protocol.links.context import TreeLinks
from wbagent.protocol.links.link import Link

_SubtreeSummary = TypeVar("_SubtreeSummary")
_Verdict = TypeVar("_Verdict")


class Convergecast(Generic[_SubtreeSummary, _Verdict]):
    """One node's part in summing the tree up to its root, and in broadcasting the verdict back down."""

    def __init__(
        self, tree_links: TreeLinks, add: Callable[[_SubtreeSummary, _SubtreeSummary], _SubtreeSummary]
    ) -> None:
        self._tree_links = tree_links
        self._add = add
        self.counted: dict[Link, _SubtreeSummary] = {}
        self._below: _SubtreeSummary | None = None
        self._own: _SubtreeSummary | None = None
        self._has_news = False
        """Whether a child's summary has changed since this node's own was posted."""
        self.summary: _SubtreeSummary | None = None
        """Of this node's subtree, while all of it is at rest."""
        self.offer: _Verdict | None = None
        self._offered_for: _SubtreeSummary | None = None

    @property
    def has_all_children(self) -> bool:
        return len(self.counted) == len(self._tree_links.children)

    def hear(self, link: Link, summary: _SubtreeSummary | None, verdict: _Verdict | None) -> None:
        if link is self._tree_links.parent:
            self.offer, self._offered_for = verdict, summary
        elif summary != self.counted.get(link) and link in self._tree_links.children:
            self._below, self._has_news = None, True
            if summary is None:
                del self.counted[link]
            else:
                self.counted[link] = summary

    def post(self, own: _SubtreeSummary | None) -> None:
        """Takes this node's own summary, or None if it or a child is not at rest."""
        if own is self._own and not self._has_news:
            return
        self._own, self._has_news = own, False
        if own is not None and self.counted:
            if self._below is None:
                self._below = reduce(self._add, self.counted.values())
            own = self._add(own, self._below)
        if own != self.summary and self._tree_links.parent:
            self._tree_links.parent.announce()
        self.summary = own

    def accepted(self, is_same: Callable[[_SubtreeSummary, _SubtreeSummary], bool] = eq) -> _Verdict | None:
        ours, counted = self.summary, self._offered_for
        return self.offer if ours is not None and counted is not None and is_same(ours, counted) else None

    def awaited(self) -> list[Link]:
        """The children whose subtrees are not at rest, or else the parent, once it has our summary."""
        if self.summary is not None and self._tree_links.parent:
            return [self._tree_links.parent]
        return [child for child in self._tree_links.children if child not in self.counted]

    def summary_for(self, link: Link, decided: bool) -> _SubtreeSummary | None:
        if link is self._tree_links.parent:
            return self.summary
        return self.counted.get(link) if decided else None

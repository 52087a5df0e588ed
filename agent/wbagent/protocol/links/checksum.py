"""Shows that all links are agreed on, in 64 bits.

A node marks each link with a hash of the link's totals and of whatever else its two ends have frozen. Ends
that agree make the same mark, so the XOR of all marks in a network, the *checksum*, is zero only if every
link is agreed on (but for a chance of 2^-64).
"""

from collections.abc import Callable, Iterable
from hashlib import blake2b

from wbagent.protocol.links.link import Link

Frozen = tuple[int, object, object]
"""The number of the occasion, what this end has frozen for it, and what it has heard that the other has."""


class LinkChecksum:
    """One node's share of the checksum. It hashes again only the links that have changed."""

    def __init__(self, links: list[Link]) -> None:
        self._marks = dict.fromkeys(links, 0)
        self._outdated = set(links)
        self._share = 0

    @property
    def is_outdated(self) -> bool:
        return bool(self._outdated)

    def outdate(self, links: Iterable[Link]) -> None:
        self._outdated.update(links)

    def share(self, frozen: Callable[[Link], Frozen | None]) -> int:
        while self._outdated:
            link = self._outdated.pop()
            mark = self._mark(link, frozen(link))
            self._share ^= self._marks[link] ^ mark
            self._marks[link] = mark
        return self._share

    def _mark(self, link: Link, frozen: Frozen | None) -> int:
        step = 1 if link.name.is_first else -1  # both ends must list the same things in the same order
        totals = [end.totals()[::step] for end in link.ends]
        rest = frozen and (frozen[0], frozen[1:][::step])
        return int.from_bytes(blake2b(link.name.text + repr((totals, rest)).encode(), digest_size=8).digest())

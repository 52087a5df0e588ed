"""Starts of a node. The range that an incarnation's number is drawn from shows which versions it reads.

A packet can be sent in a newer version only to a neighbour that is known to read it, and the number is the
one field in which every release accepts anything.

    from 0 up           versions 1 to 3, and no capability
    from -2^62 to -1    also 4 and 5, and the capabilities that came with those
    below that          also 7 to 9, in which it lists its capabilities
"""

from collections.abc import Sequence

from wbagent.model.view import LocalEdge, digest
from wbagent.protocol.messages.capabilities import ALL, Capabilities, Incarnation

_RANGE = 2**62
_OF_VERSIONS_4_AND_5 = ("estimate", "fit", "incoming", "resolution")


def new_incarnation(random_bits: int) -> Incarnation:
    return Incarnation(-1 - _RANGE - random_bits % _RANGE, ALL, _digest_edges)


def generation_of(number: int | None) -> int:
    """Its row in the table above, from 0. A neighbour that has not been met may be of the first."""
    return 0 if number is None or number >= 0 else 1 if number >= -_RANGE else 2


def implied_capabilities(number: int) -> Capabilities | None:
    """None for an incarnation that lists its own."""
    return ((), _OF_VERSIONS_4_AND_5, None)[generation_of(number)]


class _Tariff:
    """A cost function, under the name that it has in the digest."""

    def __init__(self, terms: Sequence[object]) -> None:
        self._terms = terms

    def __repr__(self) -> str:
        return "Tariff(cost={!r}, target={!r}, weight={!r}, squares={!r})".format(*self._terms)


def _digest_edges(edges: Sequence[LocalEdge]) -> bytes:
    def terms(edge: LocalEdge) -> tuple[object, ...]:
        fixed = (edge.tail, edge.head, edge.low, edge.high, edge.start)
        return (*fixed, _Tariff(edge.cost_function)) if edge.cost_function else fixed

    return digest(list(map(terms, edges)))

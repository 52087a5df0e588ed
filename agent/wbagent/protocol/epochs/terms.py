"""An edge as its tail states it, and as both ends then see it in their cores."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from wbagent.errors import PacketError
from wbagent.model.brief import Brief
from wbagent.model.network import Edge
from wbagent.model.tariff import Fit, Tariff
from wbagent.model.view import LocalEdge, digest
from wbagent.protocol.epochs.messages import EdgeTerms, Opening
from wbnetem.fields import MAX_NUMBER


def stated(brief: Brief) -> Iterator[tuple[str, bytes, EdgeTerms]]:
    """Each of the node's edges: its head, its key and its terms.

    The key says which edge is which across edits: parallel edges go by their names, and then by their order.
    An edge with no integer in its bounds is fixed at the lower one, so that the epoch can run and say so.
    """
    seen: Counter[tuple[str, str | None]] = Counter()
    for edge, number in zip(brief.edges, brief.numbers, strict=True):
        seen[edge.head, edge.name] += 1
        high = None if edge.high is None else max(edge.low, edge.high)
        start = edge.nearest(0) if edge.initial is None and edge.count is None else edge.start
        cost, count, sigma = (
            None if each is None else str(each) for each in (edge.cost, edge.count, edge.sigma)
        )
        terms = EdgeTerms(number, edge.low, high, start, cost, count, sigma)
        yield edge.head, digest(edge.name, seen[edge.head, edge.name]), terms


def within(terms: EdgeTerms, flow: int) -> int:
    return max(terms.low, flow if terms.high is None else min(flow, terms.high))


def local_edge(place: int, tail: str, head: str, terms: EdgeTerms, start: int, fit: Fit) -> LocalEdge:
    tariff = _tariff(terms.cost, terms.measured, terms.sigma, fit)
    return LocalEdge(place, tail, head, terms.low, terms.high, within(terms, start), tariff)


def check(opening: Opening) -> None:
    """Refuses terms that no file could have held."""
    for _, terms, last in opening.entries:
        if last and not last.is_sound:
            raise PacketError("malformed")
        if terms:
            high = MAX_NUMBER if terms.high is None else terms.high
            if not -MAX_NUMBER <= terms.low <= terms.start <= high <= MAX_NUMBER:
                raise PacketError("malformed")
            try:
                _tariff(terms.cost, terms.measured, terms.sigma, opening.fit)
            except ValueError:
                raise PacketError("malformed") from None


@lru_cache(maxsize=1024)
def _tariff(cost: str | None, count: str | None, sigma: str | None, fit: Fit) -> Tariff | None:
    edge = Edge.model_validate({"from": 1, "to": 2, "cost": cost, "count": count, "sigma": sigma})
    return edge.tariff(fit) if edge.is_priced else None

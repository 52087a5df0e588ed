"""Prices as exact text, and prices that respect limits on their differences."""

from collections import deque
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)
_Price = TypeVar("_Price", int, Fraction)


def as_text(price: Fraction) -> str:
    """Every digit of a price, which is always a decimal."""
    top, bottom = price.as_integer_ratio()
    places = next(places for places in range(bottom.bit_length()) if 10**places % bottom == 0)
    whole, rest = divmod(abs(top) * 10**places // bottom, 10**places)
    return f"{'-' if top < 0 else ''}{whole}" + (f".{rest:0{places}}" if places else "")


def lift(prices: dict[_Node, _Price], limits: Iterable[tuple[_Node, _Node, _Price]]) -> bool:
    """Raises prices by the least that leaves no tail more than its limit above its head. After Bellman-Ford.

    False if none can: some cycle's limits add up to less than 0.
    """
    leaving: dict[_Node, list[tuple[_Node, _Price]]] = {}
    for tail, head, limit in limits:
        leaving.setdefault(tail, []).append((head, limit))
    queue, queued = deque(leaving), set(leaving)
    hops: dict[_Node, int] = {}
    while queue:
        queued.remove(tail := queue.popleft())
        for head, limit in leaving.get(tail, ()):
            if prices[tail] - limit > prices[head]:
                prices[head], hops[head] = prices[tail] - limit, hops.get(tail, 0) + 1
                if hops[head] >= len(prices):
                    return False
                if head not in queued:
                    queued.add(head)
                    queue.append(head)
    return True

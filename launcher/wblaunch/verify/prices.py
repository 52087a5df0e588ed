"""Prices that respect limits on their differences."""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import TypeVar

from wbagent.model.bellman_ford import relax

_Node = TypeVar("_Node", bound=Hashable)
_Price = TypeVar("_Price", int, Fraction)


def lift(prices: dict[_Node, _Price], limits: Iterable[tuple[_Node, _Node, _Price]]) -> bool:
    """Raises prices by the least that leaves no tail more than its limit above its head.

    False if none can: some cycle's limits add up to less than 0.
    """
    distances = {node: -price for node, price in prices.items()}
    cycle = relax(distances, list(limits))
    prices.update((node, -distance) for node, distance in distances.items())
    return not cycle

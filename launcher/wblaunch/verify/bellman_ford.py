"""Prices that respect limits on their differences: shortest paths, where arcs may have negative lengths.

This is Bellman-Ford with Tarjan's subtree disassembly. When a node's price rises, those that it had raised
are sure to rise again, so they wait. On a long thin network that takes one pass, and not one for each node.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)
_Price = TypeVar("_Price", int, Fraction)


def lift(prices: dict[_Node, _Price], limits: Iterable[tuple[_Node, _Node, _Price]]) -> bool:
    """Raises prices by the least that leaves no tail more than its limit above its head.

    False if none can: some cycle's limits add up to less than 0.
    """
    leaving: defaultdict[_Node, list[tuple[_Node, _Price]]] = defaultdict(list)
    for tail, head, limit in limits:
        leaving[tail].append((head, limit))
    raised_by: dict[_Node, _Node] = {}
    raised: defaultdict[_Node, list[_Node]] = defaultdict(list)
    queue, due = deque(leaving), set(leaving)
    while queue:
        if (tail := queue.popleft()) not in due:
            continue
        due.remove(tail)
        price = prices[tail]
        for head, limit in leaving[tail]:
            if price - limit <= prices[head]:
                continue
            subtree = [head]
            for node in subtree:
                if node == tail:
                    return False
                for child in raised.pop(node, ()):
                    if child in raised_by and raised_by[child] == node:
                        del raised_by[child]
                        due.discard(child)
                        subtree.append(child)
            prices[head], raised_by[head] = price - limit, tail
            raised[tail].append(head)
            if head not in due:
                due.add(head)
                queue.append(head)
    return True

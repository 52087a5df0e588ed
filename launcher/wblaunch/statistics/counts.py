"""Counts beside their flows: how far each moved, and where they did not add up."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from wbagent.model.network import Edge, Network
from wbagent.model.resolution import EXACT, Quantity
from wbagent.store.result import Flow
from wblaunch.records.result import Result
from wblaunch.statistics.assessment import has_counts as has_counts
from wblaunch.statistics.measurements import is_fixed, variance_of

GOOD_GEH = 5
"""Traffic engineers call a flow a good match to its count if its GEH is below this."""


@dataclass(frozen=True)
class Change:
    """A counted edge, and how far its flow is from the count."""

    number: int
    edge: Edge
    count: Decimal
    sigma: float
    """As given, or else the default of the fit."""
    flow: Quantity

    @property
    def amount(self) -> Decimal:
        return EXACT.subtract(self.flow, self.count)

    @property
    def sigmas(self) -> float:
        return abs(float(self.amount)) / self.sigma

    @property
    def geh(self) -> float | None:
        """None for a negative flow or count, for which GEH is not defined."""
        if self.flow < 0 or self.count < 0:
            return None
        return abs(float(self.amount)) * math.sqrt(2 / float(self.flow + self.count)) if self.amount else 0.0

    @property
    def is_tally(self) -> bool:
        """Whether it is like a count of vehicles: whole, not negative, and with no meter's sigma."""
        is_whole = self.edge.resolution >= 1 and self.count == self.count.to_integral_value()
        return is_whole and min(self.count, self.flow) >= 0 and self.edge.sigma is None


def is_reconciled(network: Network, result: Result) -> bool:
    """Whether the flows were fitted to counts."""
    return result.outcome == "balanced" and network.is_optimised and has_counts(network)


def changes(network: Network, flows: Iterable[Flow]) -> list[Change]:
    found = []
    for flow in flows:
        edge = network.edges[flow.edge]
        if edge.count is not None:
            sigma = math.sqrt(variance_of(edge)) if network.fit == "squares" else float(edge.sigma or 1)
            found.append(Change(flow.edge, edge, edge.count, sigma, flow.flow))
    return found


def good_matches(among: Sequence[Change]) -> int | None:
    """How many have a GEH under `GOOD_GEH`. None unless they are vehicles, as GEH depends on the unit."""
    if not any(change.count for change in among) or not all(change.is_tally for change in among):
        return None
    return sum(change.geh is not None and change.geh < GOOD_GEH for change in among)


def mismatches(network: Network) -> dict[str, Decimal]:
    """Each node's balance if every flow were its count, worst first.

    An open node has none, and nor has a node with an unmeasured edge, which could carry the difference.
    """
    balance = {name: Decimal(node.supply) for name, node in network.by_id.items()}
    unknown = set(network.open_nodes)
    for edge in network.edges:
        if not _is_unmeasured(edge):
            amount = edge.low if edge.count is None else edge.count
            balance[edge.tail] = EXACT.subtract(balance[edge.tail], amount)
            balance[edge.head] = EXACT.add(balance[edge.head], amount)
        elif edge.tail != edge.head:
            unknown.update((edge.tail, edge.head))
    known = (item for item in balance.items() if item[0] not in unknown)
    return dict(sorted(known, key=lambda item: -abs(item[1])))


def _is_unmeasured(edge: Edge) -> bool:
    """Equal bounds say as much as a count does."""
    return edge.count is None and not is_fixed(edge)


def label(edge: Edge, arrow: str = "->") -> str:
    return f"{edge.tail} {arrow} {edge.head}" + (f" ({edge.name})" if edge.name else "")


def labels(network: Network) -> list[str]:
    """By edge. Parallel edges that no name tells apart get their numbers."""
    plain = [label(edge) for edge in network.edges]
    times = Counter(plain)
    return [text if times[text] == 1 else f"{text} (edges[{n}])" for n, text in enumerate(plain)]


def share_of(part: int, whole: int) -> str:
    """Rounded down, so that only all is 100%."""
    return f"{100 * part // whole}%"


def significant(number: float, digits: int) -> str:
    """With at least so many digits, and no exponent."""
    return f"{number:,.{decimal_places(number, digits)}f}"


def decimal_places(number: float, digits: int) -> int:
    exponent = int(f"{number:.{digits - 1}e}".partition("e")[2])
    return min(max(0, digits - 1 - exponent), 18) if number else 0

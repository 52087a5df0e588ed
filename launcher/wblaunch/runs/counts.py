"""What an engineer asks once counts are reconciled: what moved, whom to suspect, and what is a guess."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal

from wbagent.errors import listed
from wbagent.model.network import Edge, Network
from wbagent.store.result import Flow
from wblaunch.runs.result import Result

GOOD_GEH = 5
"""Traffic engineers call a flow a good match to its count if its GEH is below this."""

_MOST_NAMED = 3
_EXACT = Context(prec=100)  # the default of 28 digits would round a long count


@dataclass(frozen=True)
class Change:
    """A counted edge, and how far its flow is from the count."""

    number: int
    edge: Edge
    count: Decimal
    sigma: float
    """As given, or else the default of the fit."""
    flow: int

    @property
    def amount(self) -> Decimal:
        return _EXACT.subtract(self.flow, self.count)

    @property
    def sigmas(self) -> float:
        return abs(float(self.amount)) / self.sigma

    @property
    def geh(self) -> float | None:
        """None for a negative flow or count, for which GEH is not defined."""
        if self.flow < 0 or self.count < 0:
            return None
        return abs(float(self.amount)) * math.sqrt(2 / float(self.flow + self.count)) if self.amount else 0.0


def has_counts(network: Network) -> bool:
    return any(edge.count is not None for edge in network.edges)


def is_reconciled(network: Network, result: Result) -> bool:
    """Whether the flows were fitted to counts. Any others say nothing of the counters."""
    return result.outcome == "balanced" and network.is_optimised and has_counts(network)


def changes(network: Network, flows: Iterable[Flow]) -> list[Change]:
    found = []
    for flow in flows:
        edge = network.edges[flow.edge]
        if edge.count is not None:
            tariff = edge.tariff(network.fit)
            sigma = math.sqrt(1 / tariff.weight) if tariff.squares else float(1 / tariff.weight)
            found.append(Change(flow.edge, edge, edge.count, sigma, flow.flow))
    return found


def suspects(among: Iterable[Change]) -> list[Change]:
    """The counts that moved, the furthest against its sigma first."""
    return sorted((change for change in among if change.amount), key=lambda change: -change.sigmas)


def good_matches(among: Iterable[Change]) -> tuple[int, int]:
    """How many have a GEH under `GOOD_GEH`, and how many have a GEH at all."""
    values = [geh for change in among if (geh := change.geh) is not None]
    return sum(geh < GOOD_GEH for geh in values), len(values)


def mismatches(network: Network) -> dict[str, Decimal]:
    """Each node's balance if every flow were its count, worst first.

    An open node has none, and nor has a node with an unmeasured edge, which could carry the difference.
    """
    balance = {name: Decimal(node.supply) for name, node in network.by_id.items()}
    unknown = set(network.open_nodes)
    for edge in network.edges:
        if not _is_unmeasured(edge):
            amount = edge.low if edge.count is None else edge.count
            balance[edge.tail] = _EXACT.subtract(balance[edge.tail], amount)
            balance[edge.head] = _EXACT.add(balance[edge.head], amount)
        elif edge.tail != edge.head:
            unknown.update((edge.tail, edge.head))
    known = (item for item in balance.items() if item[0] not in unknown)
    return dict(sorted(known, key=lambda item: -abs(item[1])))


def undetermined(network: Network) -> list[int]:
    """The numbers of the unmeasured edges whose flows do not follow from the measured ones.

    Those lie on a cycle of unmeasured edges, whichever way each points: any amount can be sent round it with
    no change to a balance or a count. Open nodes need not balance, so together they act as one node.
    """
    ends = {
        number: tuple("" if end in network.open_nodes else end for end in (edge.tail, edge.head))
        for number, edge in enumerate(network.edges)
        if _is_unmeasured(edge)
    }
    if not ends:
        return []
    import networkx

    graph: networkx.MultiGraph[str] = networkx.MultiGraph()
    graph.add_edges_from((tail, head) for tail, head in ends.values() if tail != head)
    bridges = set(map(frozenset, networkx.bridges(graph)))
    return [number for number, pair in ends.items() if frozenset(pair) not in bridges]


def _is_unmeasured(edge: Edge) -> bool:
    """Equal bounds say as much as a count does."""
    return edge.count is None and edge.low != edge.high


def summary_lines(network: Network, result: Result) -> list[str]:
    if not is_reconciled(network, result):
        return []
    every = changes(network, result.flows)
    moved = suspects(every)
    lines = [f"Counts changed: {len(moved):,} of {len(every):,}."]
    good, rated = good_matches(every)
    if moved and rated == len(every):  # among signed flows, a share of some of them would mislead
        lines[0] += f" GEH is under {GOOD_GEH} for {good:,} ({share_of(good, rated)})."
    if off := [f"{name} ({amount:+,f})" for name, amount in mismatches(network).items() if amount]:
        lines.append(f"Mismatch before balancing, in less out: {listed(off, _MOST_NAMED)}.")
    if moved:
        lines.append("Largest changes against their sigma, the counters to suspect first:")
        lines += [f"  {label(each.edge)}: {_move(each)}" for each in moved[:_MOST_NAMED]]
    if guesses := [label(network.edges[number]) for number in undetermined(network)]:
        lines.append(f"The counts do not determine the flow on {listed(guesses, _MOST_NAMED)}.")
    return lines


def _move(change: Change) -> str:
    return f"counted {change.count:,f}, now {change.flow:,} ({change.amount:+,f}, {change.sigmas:,.1f} sigma)"


def label(edge: Edge, arrow: str = "->") -> str:
    return f"{edge.tail} {arrow} {edge.head}" + (f" ({edge.name})" if edge.name else "")


def share_of(part: int, whole: int) -> str:
    """Rounded down, so that only all is 100%."""
    return f"{100 * part // whole}%"

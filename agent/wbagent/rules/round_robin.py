"""`round-robin`, after Rikos and Hadjicostis's balancing without bounds."""

from wbagent.rule import Rule, RuleEdge


class RoundRobin(Rule):
    """Surplus is spread evenly over the outgoing edges that have room. They take turns for the remainder."""

    def __init__(self) -> None:
        self.first = 0
        """The place of the edge whose turn it is."""

    def push(self, surplus: int, edges: list[RuleEdge]) -> list[tuple[RuleEdge, int]]:
        gifts = {edge: 0 for edge in edges[self.first :] + edges[: self.first] if edge.outgoing}
        while surplus and (takers := [edge for edge in gifts if gifts[edge] < edge.room]):
            share = surplus // len(takers)
            for edge in takers[:surplus]:
                amount = int(min(share or 1, edge.room - gifts[edge]))
                gifts[edge] += amount
                surplus -= amount
            if not share:
                self.first = edges.index(edge) + 1
        return list(gifts.items())

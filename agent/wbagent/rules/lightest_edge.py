"""`lightest-edge`, after Gharesifard and Cortés (arXiv 0911.0232)."""

from collections.abc import Iterator

from wbagent.rule import Rule, RuleEdge


class LightestEdge(Rule):
    """All surplus goes to the outgoing edge with the least flow, and what does not fit goes to the next."""

    def __init__(self) -> None:
        self.last_turn: dict[RuleEdge, int] = {}
        """Of edges that tie, the one that has waited longest goes first."""
        self.turn = 0

    def push(self, surplus: int, edges: list[RuleEdge]) -> Iterator[tuple[RuleEdge, int]]:
        ways_out = [edge for edge in edges if edge.outgoing]
        for edge in sorted(ways_out, key=lambda edge: (edge.flow, self.last_turn.get(edge, 0))):
            if amount := int(min(surplus, edge.room)):
                surplus -= amount
                self.last_turn[edge] = self.turn = self.turn + 1
                yield edge, amount

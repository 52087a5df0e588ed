"""Algorithm 1 of Rikos and Hadjicostis, as a reader of the paper would write it: each change is sent once."""

from collections import Counter
from itertools import cycle

from wbagent import Program


class Algorithm1(Program):
    def start(self):
        self.numbered = {edge.number: edge for edge in self.edges}
        self.flow = {edge: edge.initial for edge in self.edges}
        self.turns = cycle(self.edges)
        self.step([])

    def step(self, inbox):
        for _, (number, change) in inbox:
            self.flow[self.numbered[number]] += change
        balance = self.supply + sum(-flow if edge.outgoing else flow for edge, flow in self.flow.items())
        self.record(perceived=balance)
        changes = Counter()
        for _ in range(min(balance, sum(map(self.room, self.edges)))):
            edge = next(filter(self.room, self.turns))
            changes[edge] += (unit := 1 if edge.outgoing else -1)
            self.flow[edge] += unit
        for edge, change in changes.items():
            self.send(edge.peer, [edge.number, change])
        for edge, flow in self.flow.items():
            if edge.outgoing:
                self.set_flow(edge, flow)

    def room(self, edge):
        return edge.upper - self.flow[edge] if edge.outgoing else self.flow[edge] - edge.lower

"""Rules in a user's file, and a network on which the flows show which rule ran."""

from support.networks import network, saved

SOURCE = """
import time
from wbagent import Rule

class Last(Rule):
    def push(self, surplus, edges):
        return [([edge for edge in edges if edge.outgoing][-1], surplus)]

class Chatty(Last):
    def push(self, surplus, edges):
        print("I have", surplus)
        return super().push(surplus, edges)

class Idle(Rule):
    def push(self, surplus, edges):
        return []

class Raises(Rule):
    def push(self, surplus, edges):
        return {}["no such key"]

class Greedy(Last):
    def push(self, surplus, edges):
        return super().push(surplus + 1, edges)

class Nonsense(Rule):
    def push(self, surplus, edges):
        return 42

class Meddles(Rule):
    def push(self, surplus, edges):
        edges[-1].flow += surplus

class Spins(Rule):
    def push(self, surplus, edges):
        while True:
            try:
                surplus += 1
            except Exception:
                pass

class Sleeps(Rule):
    def push(self, surplus, edges):
        print("good night", flush=True)
        time.sleep(1000)

class Deaf(Rule):
    def push(self, surplus, edges):
        return sum(iter(int, 1))

class Unfinished(Rule):
    pass

class Plain:
    pass
"""

RING = network(("a", "b", 40), *[ends for ends in (("b", "c"), ("c", "d"), ("d", "a")) for _ in range(3)])
"""Only b starts with surplus. From there on, each step has three parallel edges."""
FLOWS_OF_LAST = [40, *[1, 1, 38] * 3]


def write_rules(folder, net=RING):
    (folder / "mine.py").write_text(SOURCE)
    return saved(net, folder / "net.yaml")


def flows(run):
    return [flow.flow for flow in run.flows]

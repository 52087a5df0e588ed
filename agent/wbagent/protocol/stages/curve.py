"""The cost of an edge as its ends work with it: in whole numbers, and with ties broken.

Many flows can be equally cheap. Among them we want those nearest to where they started, so that nothing runs
round a cycle that costs nothing, and a live network changes as little as it can. So each unit of distance
from the start costs a *tie*, which is too small for any cycle of them to outweigh a real cost.
"""

import math
from fractions import Fraction

from wbagent.model.tariff import Tariff
from wbagent.model.view import Goal, LocalEdge
from wbagent.protocol.stages.messages import Plan

FREE = Tariff()


class Rate:
    """An edge's rounded tariff, in whole numbers of 1 / `grain`."""

    __slots__ = ("cost", "edge", "grain", "is_loose", "pull", "squares", "tariff", "weight")

    def __init__(self, edge: LocalEdge, goal: Goal) -> None:
        tariff = self.tariff = edge.tariff.rounded() if edge.tariff else FREE
        self.edge = edge
        self.squares = tariff.squares
        self.is_loose = goal.is_steady or not tariff.squares
        """Whether its ties are broken. A square already holds a flow to one value or two."""
        self.cost = self.weight = self.pull = 0
        self.grain = tariff.grain if edge.tariff else 1
        if edge.tariff:
            self.cost, self.weight = int(tariff.cost * self.grain), int(tariff.weight * self.grain)
            self.pull = int(2 * tariff.weight * tariff.target * self.grain)

    def slope(self, flow: int) -> int:
        """The cost of one unit more than this flow."""
        miss = self.weight * (2 * flow + 1) - self.pull
        return self.cost + (miss if self.squares else max(-self.weight, min(miss, self.weight)))


class Curve:
    """The cost of giving across one end, by its *outflow*: the flow, signed so that giving raises it."""

    __slots__ = ("_growth", "_pieces")

    def __init__(self, rate: Rate, sign: int, plan: Plan) -> None:
        edge, factor = rate.edge, plan.scale // rate.grain
        top = -edge.low if sign < 0 else plan.ceiling if edge.high is None else edge.high
        tie, start = plan.tie if rate.is_loose else 0, sign * edge.start
        bends = {start} if tie else set()
        if rate.weight and not rate.squares:
            count = math.floor(sign * rate.tariff.target)
            bends |= {count, count + 1}
        self._growth = 2 * rate.weight * factor if rate.squares else 0
        self._pieces: list[tuple[int, int]] = []
        """Below each first number, one more unit costs the second plus `_growth` x the outflow."""
        for until in [*sorted(bend for bend in bends if bend < top), top]:
            last = until - 1
            slope = rate.slope(last) if sign > 0 else -rate.slope(-until)
            base = factor * slope - self._growth * last + (tie if last >= start else -tie)
            self._pieces.append((until, base))

    def next_cost(self, outflow: int) -> int | None:
        """Of giving one more unit, if there is room for one."""
        for until, base in self._pieces:
            if outflow < until:
                return base + self._growth * outflow
        return None

    def units_under(self, outflow: int, limit: int) -> int:
        """How many more units would each cost less than `limit`."""
        reached, growth = outflow, self._growth
        for until, base in self._pieces:
            if reached < until:
                if base + growth * reached >= limit:
                    break
                if growth and (stop := -((base - limit) // growth)) < until:
                    return stop - outflow
                reached = until
        return reached - outflow


def best_flow(edge: LocalEdge, tariff: Tariff, reward: Fraction) -> int | None:
    """The flow whose cost, less `reward` for each unit, is least, nearest its start, if there is one."""
    slope = tariff.last_slope
    if edge.high is None and slope is not None and slope < reward:
        return None
    lowest = tariff.target + (reward - tariff.cost) / (2 * tariff.weight) if tariff.squares else tariff.target
    near = {math.floor(lowest), math.ceil(lowest), edge.start, edge.low, edge.high or 0}
    flows = {max(edge.low, flow if edge.high is None else min(flow, edge.high)) for flow in near}
    return min(flows, key=lambda flow: (tariff.of(flow) - reward * flow, abs(flow - edge.start), flow))

"""The cost of an edge as its ends work with it: in whole numbers, and with ties broken.

Many flows can be equally cheap. Among them we want those nearest to where they started, so that nothing runs
round a cycle that costs nothing, and a live network changes as little as it can. So each unit of distance
from the start costs a *tie*, which is too small for any cycle of them to outweigh a real cost.
"""

import math
from fractions import Fraction

from wbagent.model.cost_function import CostFunction
from wbagent.model.view import Goal, LocalEdge
from wbagent.protocol.messages.staged import Plan

FREE = CostFunction()


class IntegerCost:
    """An edge's rounded cost function, in whole numbers of 1 / `grain`."""

    __slots__ = ("cost", "cost_function", "edge", "grain", "is_loose", "pull", "squares", "weight")

    def __init__(self, edge: LocalEdge, goal: Goal) -> None:
        cost_function = self.cost_function = edge.cost_function.rounded() if edge.cost_function else FREE
        self.edge = edge
        self.squares = cost_function.squares
        self.is_loose = goal.is_steady or not cost_function.squares
        """Whether its ties are broken. A square already holds a flow to one value or two."""
        self.cost = self.weight = self.pull = 0
        self.grain = cost_function.grain if edge.cost_function else 1
        if edge.cost_function:
            self.cost, self.weight = (
                int(cost_function.cost * self.grain),
                int(cost_function.weight * self.grain),
            )
            self.pull = int(2 * cost_function.weight * cost_function.target * self.grain)

    def slope(self, flow: int) -> int:
        """The cost of one unit more than this flow."""
        miss = self.weight * (2 * flow + 1) - self.pull
        return self.cost + (miss if self.squares else max(-self.weight, min(miss, self.weight)))


class MarginalCost:
    """The cost of giving across one end, by its *outflow*: the flow, signed so that giving raises it."""

    __slots__ = ("_growth", "_pieces")

    def __init__(self, unit: IntegerCost, sign: int, plan: Plan) -> None:
        edge, factor = unit.edge, plan.scale // unit.grain
        top = -edge.low if sign < 0 else plan.ceiling if edge.high is None else edge.high
        tie, start = plan.tie if unit.is_loose else 0, sign * edge.start
        bends = {start} if tie else set()
        if unit.weight and not unit.squares:
            count = math.floor(sign * unit.cost_function.target)
            bends |= {count, count + 1}
        self._growth = 2 * unit.weight * factor if unit.squares else 0
        self._pieces: list[tuple[int, int]] = []
        """Below each first number, one more unit costs the second plus `_growth` x the outflow."""
        for until in [*sorted(bend for bend in bends if bend < top), top]:
            last = until - 1
            slope = unit.slope(last) if sign > 0 else -unit.slope(-until)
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


def best_flow(edge: LocalEdge, cost_function: CostFunction, reward: Fraction) -> int | None:
    """The flow whose cost, less `reward` for each unit, is least, nearest its start, if there is one."""
    slope = cost_function.last_slope
    if edge.high is None and slope is not None and slope < reward:
        return None
    lowest = (
        cost_function.target + (reward - cost_function.cost) / (2 * cost_function.weight)
        if cost_function.squares
        else cost_function.target
    )
    near = {math.floor(lowest), math.ceil(lowest)}
    if not cost_function.squares:  # it may be flat, or fall all the way to a bound
        near |= {edge.start, edge.low, edge.high or 0}
    flows = {max(edge.low, flow if edge.high is None else min(flow, edge.high)) for flow in near}
    return min(flows, key=lambda flow: (cost_function.of(flow) - reward * flow, abs(flow - edge.start), flow))

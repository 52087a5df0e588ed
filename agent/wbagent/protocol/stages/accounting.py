"""One node's accounts: what it adds to a survey, and to a proof. Each edge is counted by its tail."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from wbagent.model.view import NO_FLOOR, Flag, Goal, LocalEdge
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.messages.staged import MOST_FLOW, Plan, Proof, Survey, add_surveys
from wbagent.protocol.messages.verdict import COST_UNIT
from wbagent.protocol.stages.marginal_cost import FREE, IntegerCost, MarginalCost, best_flow

FLAT = -1000
"""The steepness of an edge that costs nothing."""
_ZERO = Fraction(0)


class _EdgeAccount:
    """One edge's cost and its share of the gap, in `COST_UNIT`s. Fractions are dear, so it keeps both."""

    def __init__(self, edge: LocalEdge) -> None:
        self._edge = edge
        self._flow: int | None = None
        self._exact, self._cost = _ZERO, 0
        self._prices: tuple[int, int] | None = None
        self._reward = _ZERO
        self._least: Fraction | None = None
        """Of the cost less the reward, over all flows."""
        self._saving: int | None = None

    def cost(self, flow: int) -> int:
        if flow != self._flow:
            self._flow, self._saving = flow, None
            if cost_function := self._edge.cost_function:
                self._exact = cost_function.of(flow)
                self._cost = round(self._exact * COST_UNIT)
        return self._cost

    def saving(self, flow: int, reward: int, scale: int) -> int | None:
        """What it could save with its best flow at this reward for each unit. None if there is no best."""
        self.cost(flow)
        if (reward, scale) != self._prices:
            self._prices, self._reward, self._saving = (reward, scale), Fraction(reward, scale), None
            cost_function = self._edge.cost_function or FREE
            best = best_flow(self._edge, cost_function, self._reward)
            self._least = None if best is None else cost_function.of(best) - self._reward * best
        if self._saving is None and self._least is not None:
            self._saving = math.ceil((self._exact - self._reward * flow - self._least) * COST_UNIT)
        return self._saving


class CostAccounting:
    """A node's edges in terms of cost: marginal costs, their scale, and a share of the duality gap."""

    def __init__(self, context: NodeContext, goal: Goal) -> None:
        view = context.view
        self.context = context
        self._units = {end: IntegerCost(end.edge, goal) for end in context.ledger.ends}
        self._accounts = {end: _EdgeAccount(end.edge) for end in context.ledger.ends if end.is_tail}
        self._marginals: dict[tuple[int, ...], dict[End, MarginalCost]] = {}
        self._loops = [edge for edge in view.edges if edge.tail == edge.head and edge.cost_function]
        self.flags = view.flags
        """Those of this node that no flow can change."""
        self.flags |= Flag.OPEN * view.open | Flag.PRICED * any(edge.cost_function for edge in view.edges)
        self.flags |= Flag.WANTS_BEST * (not goal.any_solution) | Flag.WANTS_PROOF * (goal.gap is None)
        for edge in view.edges if not goal.any_solution else ():
            if edge.cost_function and edge.cost_function.squares:
                self.flags |= Flag.SQUARES
        self._loop_grain = 1
        for edge in self._loops if not goal.any_solution else ():
            self._settle_loop(edge)

    def marginals(self, plan: Plan) -> Mapping[End, MarginalCost]:
        """For the direction in which the ledger is turned."""
        key = (plan.direction, plan.scale, plan.tie, plan.ceiling)
        if key not in self._marginals:
            self._marginals = {
                each: marginals for each, marginals in self._marginals.items() if each[1:] == key[1:]
            }
            self._marginals[key] = {
                end: MarginalCost(unit, end.sign, plan) for end, unit in self._units.items()
            }
        return self._marginals[key]

    def survey(self, shortfall: int) -> Survey:
        """Besides the scale of the costs, this bounds the best flows, given that the present ones balance.

        The best flows differ from these by cycles. A cycle that lowers an edge, or raises one towards its
        upper bound, its count or its start, carries at most that distance: `reach` adds them all up. Any
        other pays only while some square is flatter than all linear costs together, which is for less than
        `slope` x `softness` units. Without a square it pays never, or for ever.
        """
        own = (_survey(unit, end.flow()) for end, unit in self._units.items() if end.is_tail)
        return reduce(add_surveys, own, Survey(shortfall, self._loop_grain, 0, FLAT, 0, 0, 0))

    def appraise(
        self, plan: Plan, price: int, heard: Mapping[Link, int], with_gap: bool
    ) -> tuple[Proof, int]:
        """The cost and its gap, and what flags they show. Prices are signed by the plan's direction."""
        ledger = self.context.ledger
        cost = sum(_fixed(edge, ledger.loops[edge.number]) for edge in self._loops)
        gap = flags = 0
        for end in ledger.ends:
            if end.is_tail:
                edge, flow = end.edge, end.flow()
                account = self._accounts[end]
                cost += account.cost(flow)
                flags |= Flag.AT_CEILING * ((edge.high is None and flow >= plan.ceiling) or flow == NO_FLOOR)
                if with_gap:
                    reward = plan.direction * (price - heard[self.context.link_of[end]])
                    if (saving := account.saving(flow, reward, plan.scale)) is None:
                        flags |= Flag.NO_BOUND
                    else:
                        gap += saving
        return Proof(cost=cost, gap=gap), flags

    def _settle_loop(self, edge: LocalEdge) -> None:
        """A loop moves nothing, so its owner just sets it to its own best."""
        cost_function = (edge.cost_function or FREE).rounded()
        self._loop_grain = math.lcm(self._loop_grain, cost_function.grain)
        best = best_flow(edge, cost_function, Fraction(0))
        if best is None or best >= MOST_FLOW:
            self.flags |= Flag.AT_CEILING
        else:
            self.context.ledger.loops[edge.number] = best


def _fixed(edge: LocalEdge, flow: int) -> int:
    return round(edge.cost_function.of(flow) * COST_UNIT) if edge.cost_function else 0


def _survey(unit: IntegerCost, flow: int) -> Survey:
    edge, grain = unit.edge, unit.grain
    rises = edge.high is None or flow < edge.high
    slope = max(-unit.slope(flow) * rises, unit.slope(flow - 1) * (flow > edge.low), abs(unit.cost))
    steepest = slope.bit_length() - grain.bit_length() + 1 if slope > 0 else FLAT
    furthest = (
        max(flow, edge.start, math.ceil(unit.cost_function.target)) + 2 if edge.high is None else edge.high
    )
    linear = abs(unit.cost) + (0 if unit.squares else unit.weight)
    softness = grain // (2 * unit.weight) + 1 if unit.squares and edge.high is None else 0
    reach = abs(flow) + furthest - edge.low
    return Survey(0, grain, int(unit.is_loose), steepest, reach, linear // grain + 2, softness)

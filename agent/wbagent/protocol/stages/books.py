"""One node's accounts: what it adds to a survey, and to a proof. Each edge is counted by its tail."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from wbagent.model.view import Goal, LocalEdge, Trait
from wbagent.protocol.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.protocol.site import Site
from wbagent.protocol.stages.curve import FREE, Curve, Rate, best_flow
from wbagent.protocol.stages.messages import MOST_FLOW, Plan, Proof, Survey, add_surveys
from wbagent.protocol.verdict.verdict import COST_UNIT

FLAT = -1000
"""The steepness of an edge that costs nothing."""


class Books:
    def __init__(self, site: Site, goal: Goal) -> None:
        view = site.view
        self._site = site
        self._rates = {end: Rate(end.edge, goal) for end in site.ledger.ends}
        self._curves: dict[tuple[int, ...], dict[End, Curve]] = {}
        self._loops = [edge for edge in view.edges if edge.tail == edge.head and edge.tariff]
        self.traits = view.traits
        """Those of this node that no flow can change."""
        self.traits |= Trait.OPEN * view.open | Trait.PRICED * any(edge.tariff for edge in view.edges)
        self.traits |= Trait.WANTS_BEST * (not goal.any_solution) | Trait.WANTS_PROOF * (goal.gap is None)
        self._loop_grain = 1
        for edge in self._loops if not goal.any_solution else ():
            self._settle_loop(edge)

    def curves(self, plan: Plan) -> Mapping[End, Curve]:
        """For the direction in which the ledger is turned."""
        key = (plan.direction, plan.scale, plan.tie, plan.ceiling)
        if key not in self._curves:
            self._curves = {each: curves for each, curves in self._curves.items() if each[1:] == key[1:]}
            self._curves[key] = {end: Curve(rate, end.sign, plan) for end, rate in self._rates.items()}
        return self._curves[key]

    def survey(self, shortfall: int) -> Survey:
        """Besides the scale of the costs, this bounds the best flows, given that the present ones balance.

        The best flows differ from these by cycles. A cycle that lowers an edge, or raises one towards its
        upper bound, its count or its start, carries at most that distance: `reach` adds them all up. Any
        other pays only while some square is flatter than all linear costs together, which is for less than
        `slope` x `softness` units. Without a square it pays never, or for ever.
        """
        own = (_survey(rate, end.flow()) for end, rate in self._rates.items() if end.is_tail)
        return reduce(add_surveys, own, Survey(shortfall, self._loop_grain, 0, FLAT, 0, 0, 0))

    def appraise(
        self, plan: Plan, price: int, heard: Mapping[Link, int], with_gap: bool
    ) -> tuple[Proof, int]:
        """The cost and its gap, and what traits they show. Prices are signed by the plan's direction."""
        ledger = self._site.ledger
        cost = sum(_fixed(edge, ledger.loops[edge.number]) for edge in self._loops)
        gap = traits = 0
        for end in ledger.ends:
            if end.is_tail:
                edge, flow = end.edge, end.flow()
                cost += _fixed(edge, flow)
                traits |= Trait.AT_CEILING * (edge.high is None and flow >= plan.ceiling)
                if with_gap:
                    reward = Fraction(plan.direction * (price - heard[self._site.link_of[end]]), plan.scale)
                    tariff = edge.tariff or FREE
                    if (best := best_flow(edge, tariff, reward)) is None:
                        traits |= Trait.NO_BOUND
                    else:
                        gap += math.ceil(
                            (tariff.of(flow) - tariff.of(best) - reward * (flow - best)) * COST_UNIT
                        )
        return Proof(cost=cost, gap=gap), traits

    def _settle_loop(self, edge: LocalEdge) -> None:
        """A loop moves nothing, so its owner just sets it to its own best."""
        tariff = (edge.tariff or FREE).rounded()
        self._loop_grain = math.lcm(self._loop_grain, tariff.grain)
        best = best_flow(edge, tariff, Fraction(0))
        if best is None or best >= MOST_FLOW:
            self.traits |= Trait.AT_CEILING
        else:
            self._site.ledger.loops[edge.number] = best


def _fixed(edge: LocalEdge, flow: int) -> int:
    return round(edge.tariff.of(flow) * COST_UNIT) if edge.tariff else 0


def _survey(rate: Rate, flow: int) -> Survey:
    edge, grain = rate.edge, rate.grain
    rises = edge.high is None or flow < edge.high
    slope = max(-rate.slope(flow) * rises, rate.slope(flow - 1) * (flow > edge.low), abs(rate.cost))
    steepest = slope.bit_length() - grain.bit_length() + 1 if slope > 0 else FLAT
    furthest = max(flow, edge.start, math.ceil(rate.tariff.target)) + 2 if edge.high is None else edge.high
    linear = abs(rate.cost) + (0 if rate.squares else rate.weight)
    softness = grain // (2 * rate.weight) + 1 if rate.squares and edge.high is None else 0
    reach = abs(flow) + furthest - edge.low
    return Survey(0, grain, int(rate.is_loose), steepest, reach, linear // grain + 2, softness)

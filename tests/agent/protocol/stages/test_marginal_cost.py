from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from wbagent.model.cost_function import CostFunction
from wbagent.model.view import Goal, LocalEdge
from wbagent.protocol.messages.staged import Plan
from wbagent.protocol.stages.marginal_cost import IntegerCost, MarginalCost, best_flow

quarters = st.integers(-40, 40).map(lambda number: Fraction(number, 4))


@st.composite
def edges(draw):
    low = draw(st.integers(-8, 4))
    high = draw(st.integers(low, 9))
    weight = abs(draw(quarters))
    cost_function = CostFunction(draw(quarters), draw(quarters), weight, bool(weight) and draw(st.booleans()))
    return LocalEdge(0, "a", "b", low, high, draw(st.integers(low, high)), cost_function)


@given(edges(), st.sampled_from([1, -1]), st.integers(-2000, 2000))
def test_arithmetic_gives_what_counting_units_would(edge, sign, limit):
    plan = Plan(scale=64, tie=3)
    marginal = MarginalCost(IntegerCost(edge, Goal("squares", False, None, is_steady=True)), sign, plan)

    def cost(flow):
        return plan.scale * edge.cost_function.of(flow) + plan.tie * abs(flow - edge.start)

    flows = list(range(edge.low, edge.high + 1))[::sign]
    steps = [cost(flow + sign) - cost(flow) for flow in flows[:-1]]
    assert [marginal.next_cost(sign * flow) for flow in flows] == [*steps, None]
    for place, flow in enumerate(flows):
        assert marginal.units_under(sign * flow, limit) == sum(step < limit for step in steps[place:])


@given(edges(), quarters)
def test_the_best_flow_is_the_cheapest_and_then_the_nearest(edge, reward):
    def rank(flow):
        return edge.cost_function.of(flow) - reward * flow, abs(flow - edge.start)

    assert rank(best_flow(edge, edge.cost_function, reward)) == min(map(rank, range(edge.low, edge.high + 1)))


def test_an_edge_that_pays_for_ever_has_no_best_flow():
    edge = LocalEdge(0, "a", "a", 0, None, 0)
    assert best_flow(edge, CostFunction(Fraction(1)), Fraction(2)) is None
    assert best_flow(edge, CostFunction(Fraction(1)), Fraction(1)) == 0

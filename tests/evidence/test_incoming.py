"""A head's limits on the edges that enter it, in a simulated live network."""

import pytest

from evidence.live_simulator import Start, Stop
from evidence.schedules import live
from support.stories import TWO_WAYS, by_ends, edit, last, put, settled
from wbagent.model.inputs import Limit
from wbagent.store.live_result import live_result


def limit(simulation, head, tail, low=None, high=None):
    return put(simulation, head, incoming=((tail, Limit(low, high)),))


def held(simulation, node, ends):
    return [flow for edge, flow in last(simulation, node).flows.items() if edge.tail + edge.head == ends]


def test_a_limit_narrows_an_edge_until_it_is_lifted():
    simulation = settled(live(TWO_WAYS))
    assert by_ends(settled(simulation, limit(simulation, "b", "a", high=1)))["ab"] == 1
    assert by_ends(settled(simulation, limit(simulation, "b", "a", low=5)))["ab"] == 5
    settled(simulation, put(simulation, "b", incoming=()), edit(simulation, "a", upper=2))
    assert by_ends(simulation)["ab"] == 2


def test_bounds_that_exclude_each_other_are_infeasible_and_both_ends_name_both():
    simulation = settled(live(TWO_WAYS))
    before = by_ends(simulation)
    settled(simulation, limit(simulation, "b", "a", low=10))
    results = {node: live_result(last(simulation, node)) for node in "abcd"}
    assert {each.outcome for each in results.values()} == {"infeasible"}
    reason = "node a gives a -> b the bounds [0, 9], but node b limits it to [10, no limit] under incoming"
    assert (results["a"].reason, results["b"].reason) == (reason, reason)
    assert by_ends(settled(simulation, put(simulation, "b", incoming=()))) == before


def test_a_head_holds_an_edge_within_its_limit():
    simulation = settled(live(TWO_WAYS))
    settled(simulation, edit(simulation, "a", lower=5))
    settled(simulation, Stop("a"), limit(simulation, "b", "a", high=3))
    assert held(simulation, "b", "ab") == [3]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_tail_holds_an_edge_within_the_limit_of_its_absent_head(restarts):
    simulation = settled(live(TWO_WAYS))
    settled(simulation, edit(simulation, "a", lower=5))
    settled(simulation, edit(simulation, "a", lower=0), edit(simulation, "c", upper=1))
    settled(simulation, limit(simulation, "b", "a", high=3))
    assert live_result(last(simulation, "a")).outcome == "infeasible"
    settled(simulation, Stop("b"), *[Stop("a", lose_state=False), Start("a")] * restarts)
    assert held(simulation, "a", "ab") == [3]

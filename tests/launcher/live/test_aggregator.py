"""The checking and showing of answers, on lines that are written out here."""

from dataclasses import replace

import pytest

from wbagent import Network
from wbagent.model.inputs import inputs_by_node
from wblaunch.live import wording
from wblaunch.live.aggregator import INTERIM_WAIT_S, Aggregator


def inputs_of(version, upper=5):
    """`a` sends 3 to `b`, by an edge that costs 1 or one that costs 2."""
    edges = [{"from": "a", "to": "b", "lower": 0, "upper": upper, "cost": cost} for cost in (1, 2)]
    network = Network.model_validate(
        {"nodes": [{"id": "a", "supply": 3}, {"id": "b", "supply": -3}], "edges": edges}
    )
    return {name: (version, inputs) for name, inputs in inputs_by_node(network).items()}


def line(name, epoch="1", inputs="v1", flows=(3, 0), **changes):
    return {
        "id": name,
        "epoch": epoch,
        "inputs": inputs,
        "outcome": "balanced",
        "flows": [{"from": "a", "to": "b", "flow": flow} for flow in flows],
        "members": 2,
        "held": [],
        "complete": True,
        "cost": flows[0] + 2 * flows[1],
        "optimal": True,
        "price": {"a": "1", "b": "0"}[name],
        **dict.fromkeys(("shortfall", "deficit_shortfall", "in_cut", "in_deficit_cut", "reason")),
    } | changes


@pytest.fixture
def aggregator():
    aggregator = Aggregator()
    aggregator.expect(inputs_of("v1"), ["start"], 10)
    return aggregator


def answer(aggregator, now_s, a=None, b=None, **both):
    assert aggregator.receive(line("a", **both | (a or {})), now_s) == []
    return aggregator.receive(line("b", **both | (b or {})), now_s)


def test_an_answer_is_shown_once_all_members_have_spoken(aggregator):
    assert not aggregator.is_settled
    [update] = answer(aggregator, 12)
    assert (update.answer.outcome, update.causes, update.took_s) == ("balanced", ["start"], 2)
    assert wording.effect(update, 2) == "least cost 3"
    assert aggregator.is_settled


@pytest.mark.parametrize(
    ("changes", "flaw"),
    [
        ({"flows": (2, 0)}, "a surplus of 1"),
        ({"flows": (6, -3)}, "outside [0, 5]"),
        ({"flows": (2, 1)}, "prove no optimum"),
        ({"cost": 2}, "the cost is 3.0, not 2"),
        ({"b": {"flows": (0, 3), "cost": 3}}, "the ends of a -> b disagree"),
        ({"b": {"optimal": False}}, "different verdicts"),
        ({"b": {"inputs": "v0"}}, "unknown inputs"),
        ({"b": {"held": ["a"]}, "complete": False}, "which does not count it"),
        ({"complete": False}, "not called complete"),
        ({"outcome": "infeasible", "shortfall": 1}, "a surplus of 0"),
        ({"outcome": "infeasible", "shortfall": 1, "flows": (2, 0), "a": {"in_cut": True}}, "does not prove"),
    ],
)
def test_a_wrong_verdict_is_undecided(aggregator, changes, flaw):
    [update] = answer(aggregator, 12, **changes)
    assert (update.answer.outcome, update.answer.is_verified, update.answer.flows) == ("undecided", False, {})
    assert flaw in update.answer.reason


def test_an_infeasible_answer_names_its_bottleneck(aggregator):
    aggregator.expect(inputs_of("v2", upper=1), ["cut"], 11)
    [update] = answer(
        aggregator, 12, inputs="v2", flows=(1, 1), outcome="infeasible", shortfall=1, a={"in_cut": True}
    )
    assert wording.effect(update, 2) == (
        "node a must take in 1 more than can flow out; the bottleneck is a -> b, a -> b (number 2)"
    )


def test_held_edges_count_as_supplies(aggregator):
    answer(aggregator, 12)
    aggregator.switch(["a"], False, "a died", 20)
    [update] = aggregator.receive(line("b", "2", members=1, held=["a"], complete=False, cost=None), 25)
    assert (update.answer.outcome, update.causes, update.took_s) == ("balanced", ["a died"], 5)
    assert aggregator.is_settled
    [update] = aggregator.receive(line("b", "3", flows=(1, 0), members=1, held=["a"], complete=False), 26)
    assert "a deficit of 2" in update.answer.reason


def test_a_node_that_never_speaks_again_is_absent_and_the_cost_is_of_a_part(aggregator):
    answer(aggregator, 12)
    aggregator.receive(line("a", "2", members=1, held=["b"], complete=False), 20)
    [update] = aggregator.poll(20 + INTERIM_WAIT_S)
    assert (aggregator.latest, aggregator.absent) == ([update], {"b"})
    assert (
        wording.effect(update, 2)
        == "b is absent; no flow moved; least cost 3, of a part only: 1 of 2 nodes (a)"
    )
    answer(aggregator, 30, epoch="3")
    assert not aggregator.absent


def test_groups_that_cannot_hear_each_other_both_stand(aggregator):
    answer(aggregator, 12)
    aggregator.receive(line("a", "2", members=1, held=["b"], complete=False), 20)
    aggregator.receive(line("b", "3", members=1, held=["a"], complete=False, cost=None), 20)
    assert [update.absent for update in aggregator.poll(20 + INTERIM_WAIT_S)] == [{"b"}, {"a"}]
    assert (len(aggregator.latest), aggregator.absent, aggregator.is_settled) == (2, set(), True)


def test_any_number_of_changes_wait_for_a_stopped_node_until_they_are_taken_back(aggregator):
    answer(aggregator, 12)
    aggregator.switch(["a"], False, "a stopped", 20)
    for upper in range(6, 80):
        aggregator.expect(inputs_of(f"to {upper}", upper), ["edit"], 21)
    assert aggregator.behind() == {"a": inputs_of("v1")["a"][1]}
    aggregator.expect(inputs_of("v1"), ["undo"], 22)
    assert not aggregator.behind()


def test_an_answer_for_a_mixture_of_inputs_is_quiet_if_it_is_soon_replaced(aggregator):
    answer(aggregator, 12)
    aggregator.expect(inputs_of("v2", upper=4), ["edit"], 20)
    assert answer(aggregator, 20.1, epoch="2", a={"inputs": "v2"}) == []
    interim, final = answer(aggregator, 20.5, epoch="3", inputs="v2")
    assert (interim.is_quiet, interim.is_current, interim.answer.is_verified) == (True, False, True)
    assert (final.causes, final.took_s) == (["edit"], 0.5)
    assert wording.effect(final, 2) == "no flow moved; least cost 3; after 1 interim answer"


def test_a_stream_of_interim_answers_is_not_hidden_for_ever(aggregator):
    aggregator.expect(inputs_of("v2", upper=4), ["edit"], 20)
    answer(aggregator, 21, epoch="2")
    answer(aggregator, 21 + INTERIM_WAIT_S / 2, epoch="3")
    [update] = aggregator.poll(21 + INTERIM_WAIT_S)
    assert (update.answer.epoch, update.is_quiet, update.is_current) == ("3", False, False)
    assert "interim: not yet for the latest change" in wording.effect(update, 2)
    assert not aggregator.is_settled


def test_an_edit_that_is_taken_back_before_any_answer_leaves_it_settled(aggregator):
    answer(aggregator, 12)
    aggregator.expect(inputs_of("v2", upper=4), ["edit"], 20)
    assert not aggregator.is_settled
    aggregator.expect(inputs_of("v1"), ["undo"], 20)
    assert aggregator.is_settled


def test_the_first_flows_have_not_moved_from_those_of_a_node_that_was_alone(aggregator):
    aggregator.expect(
        {name: ("v2", replace(inputs, supply=0)) for name, (_, inputs) in inputs_of("").items()}, [], 11
    )
    aggregator.switch(["b"], False, "b stopped", 11)
    [alone] = aggregator.receive(line("a", "0", "v2", (0, 0), members=1, held=["b"], complete=False), 12)
    aggregator.expect(inputs_of("v1"), [], 13)
    aggregator.switch(["b"], True, "b started", 13)
    [whole] = answer(aggregator, 14)
    assert (alone.answer.outcome, whole.answer.outcome, whole.moved) == ("balanced", "balanced", None)

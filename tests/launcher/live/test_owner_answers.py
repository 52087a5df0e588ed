"""The checking and showing of owners' answers, on lines that are written out here."""

import pytest

from wbagent import Network
from wbagent.model.inputs import DistrictInputs
from wblaunch.live import wording
from wblaunch.live.aggregator import INTERIM_WAIT_S, Aggregator

SUPPLIES = {"a": 3, "b": 0, "c": -3}
EDGES = [{"from": "a", "to": "b", "upper": 5}, {"from": "b", "to": "c", "upper": 5}]


def inputs_of(owner_of_b):
    """`a` of north sends 3 through `b` to `c` of south. The digest is the owner of `b`."""
    owners = {"a": "north", "b": owner_of_b, "c": "south"}
    nodes = [{"id": name, "supply": SUPPLIES[name], "owner": owner} for name, owner in owners.items()]
    network = Network.model_validate({"nodes": nodes, "edges": EDGES})
    return {name: (owner_of_b, DistrictInputs.of(network, name)) for name in network.agents}


def line(owner, nodes, inputs="north", held=None, absent=(), owners=2, flow=3, **verdict):
    shared = {"epoch": "1", "outcome": "balanced", "members": 3, "complete": not held}
    shared |= dict.fromkeys(("cost", "optimal", "shortfall", "deficit_shortfall", "in_cut", "in_deficit_cut"))
    shared |= verdict
    of_nodes = [
        shared
        | {
            "id": name,
            "held": (held or {}).get(name, []),
            "flows": [
                {**edge, "flow": flow} for end in ("from", "to") for edge in EDGES if edge[end] == name
            ],
        }
        for name in nodes
    ]
    return shared | {"id": owner, "inputs": inputs, "held": absent, "owners": owners, "nodes": of_nodes}


@pytest.fixture
def aggregator():
    aggregator = Aggregator()
    aggregator.expect(inputs_of("north"), ["start"], 10)
    return aggregator


def test_an_answer_counts_nodes_and_owners(aggregator):
    assert aggregator.receive(line("north", "ab"), 11) == []
    [update] = aggregator.receive(line("south", "c"), 11)
    told = wording.as_json(update, 0, {"north": 7, "south": 8})
    assert (told["verified"], told["members"], told["owners"], told["complete"]) == (True, 3, 2, True)
    assert (told["pids"], wording.effect(update, 2)) == ({"north": 7, "south": 8}, "2 owners")


@pytest.mark.parametrize(
    ("south", "flaw"),
    [
        (line("south", "c", flow=2), "the ends of b -> c disagree"),
        (line("south", "bc"), "owner south has other nodes than its file"),
        (line("south", "c", inputs="other"), "owner south answered for unknown inputs"),
        (line("south", "c", members=4), "different verdicts"),
    ],
)
def test_a_wrong_verdict_is_undecided(aggregator, south, flaw):
    aggregator.receive(line("north", "ab"), 11)
    [update] = aggregator.receive(south, 11)
    assert (update.answer.outcome, update.answer.is_verified) == ("undecided", False)
    assert flaw in update.answer.reason


def test_an_owner_is_absent_and_not_its_nodes(aggregator):
    aggregator.switch(["north"], False, "north died", 11)
    alone = line("south", "c", held={"c": ["b"]}, absent=["north"], owners=1, members=1)
    [update] = aggregator.receive(alone, 12)
    assert wording.effect(update, 2) == "north is absent; 1 of 2 owners (south)"
    assert (update.answer.is_verified, list(aggregator.flows.values())) == (True, [3])


def test_a_moving_node_that_two_owners_have_is_checked_as_two(aggregator):
    aggregator.expect(inputs_of("south"), ["b moved"], 11)
    aggregator.receive(line("north", "ab", held={"b": ["c"]}, members=4), 12)
    aggregator.receive(line("south", "bc", "south", held={"b": ["a"]}, members=4), 12)
    [update] = aggregator.poll(12 + INTERIM_WAIT_S)
    answer = update.answer
    assert (answer.is_verified, answer.is_complete, update.is_current) == (True, False, False)
    assert list(map(str, answer.flows)) == ["a -> b (of north)", "b (of north) -> c", "b (of south) -> c"]
    assert not update.absent


def test_a_moving_node_that_no_owner_has_is_held(aggregator):
    aggregator.expect(inputs_of("south"), ["b moved"], 11)
    aggregator.receive(line("north", "a", "south", held={"a": ["b"]}, members=2), 12)
    aggregator.receive(line("south", "c", held={"c": ["b"]}, members=2), 12)
    [update] = aggregator.poll(12 + INTERIM_WAIT_S)
    told = wording.as_json(update, 0, {})
    assert (told["verified"], told["complete"], told["held"], told["members"]) == (True, False, [], 2)

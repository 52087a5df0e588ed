"""Owners in simulated one-shot runs. evidence/owners has the searches."""

import pytest

from support.networks import config, network
from support.priced import priced
from wbagent.files.netfile import amend
from wbagent.model.district import district_views
from wbagent.protocol.district import District
from wbagent.protocol.links.timing import Timing
from wbagent.wire.incarnations import new_incarnation
from wblaunch import balance
from wblaunch.networks.generate import generate
from wblaunch.verify.check import check


def owned(net, owner_of, **settings):
    nodes = [node.model_copy(update={"owner": owner_of(name)}) for name, node in net.by_id.items()]
    return amend(net, nodes=nodes, **settings)


def counted_grid(side):
    def count(*place):
        return {"count": 100 + (7 * sum(place) + 13 * place[0] * place[1]) % 41}

    steps = [(x, y, x + dx, y + dy) for x in range(side) for y in range(side) for dx, dy in ((0, 1), (1, 0))]
    arcs = [step for a, b, c, d in steps if max(c, d) < side for step in ((a, b, c, d), (c, d, a, b))]
    return priced(*[(f"{a} {b}", f"{c} {d}", count(a, b, 2 * c, d)) for a, b, c, d in arcs])


@pytest.mark.parametrize("algorithm", ["flow-change", "desired-flow", "neediest-neighbour"])
def test_the_papers_algorithms_and_rules_keep_one_step_a_round(algorithm):
    net = amend(generate("random", 12, seed=3), algorithm=algorithm)
    alone, together = (
        balance(each, simulate=True).result for each in (net, owned(net, lambda n: f"o{int(n) % 3}"))
    )
    assert (together.flows, together.rounds, together.owners) == (alone.flows, alone.rounds, 3)
    assert together.packets < alone.packets


def test_gradient_takes_rounds_by_the_owners_and_not_by_the_nodes():
    net = generate("ring", 60, seed=1)
    alone, together = (balance(net, simulate=True, owners=owners).result for owners in (None, 3))
    assert together.outcome == "balanced"
    assert 2 * together.verdict_rounds < alone.verdict_rounds


@pytest.mark.parametrize(
    "owner_of", [lambda n: "all", lambda n: n[0], lambda n: f"{(int(n[0]) + int(n[2])) % 2}"]
)
def test_the_cost_is_the_least_however_it_is_cut_and_the_estimate_is_used(owner_of):
    net = counted_grid(5)
    run = balance(owned(net, owner_of), simulate=True, drop=0.2)
    assert (run.result.optimal, run.result.cost) == (True, pytest.approx(check(net).cost))
    assert all(node["estimated_price"] for log in run.logs.values() for node in log[-1]["nodes"])


@pytest.mark.filterwarnings("ignore:Does flow enter")
def test_each_component_of_a_district_has_its_own_verdict():
    net = network(("a", "b", 1, 5), ("b", "a", 2, 5), ("c", "d", 4, 5), ("d", "c", 1, 3))
    run = balance(owned(net, {"a": "x", "c": "x", "b": "y", "d": None}.get), simulate=True)
    line = run.logs["x"][-1]
    assert (run.outcome, line["outcome"], line["shortfall"]) == ("infeasible", "infeasible", None)
    assert [(node["id"], node["outcome"], node["shortfall"]) for node in line["nodes"]] == [
        ("a", "balanced", None),
        ("c", "infeasible", 1),
    ]
    assert (run.logs["d"][-1]["shortfall"], run.logs["d"][-1]["in_cut"]) == (1, True)


@pytest.mark.parametrize("lose_state", [False, True])
def test_an_owner_that_crashes_in_mid_run_only_delays_the_answer(lose_state):
    net = counted_grid(4)
    faults = {"crashes": [{"node": "1", "at_ms": 150, "for_ms": 300, "lose_state": lose_state}]}
    run = balance(owned(net, lambda name: name[0], faults=faults), simulate=True)
    assert [entry["event"] for entry in run.logs["1"]].count("start") == 2
    assert (run.result.optimal, run.result.cost) == (True, pytest.approx(check(net).cost))


def test_work_that_a_slice_leaves_goes_on_with_no_packet_to_wake_it():
    chain = [(f"{at}", f"{at + 1}", 0, 9) for at in range(300)]
    net = owned(network(*chain, ("300", "0", 7, 7)), lambda name: "all")
    district = District(district_views(net, ["all"])["all"], Timing.of(net), new_incarnation(1))
    polls = 0
    while not district.finished:
        assert district.poll(district.deadline_us) == []
        polls += 1
    assert polls > 2
    assert {flow for core in district.cores for flow in core.flows().values()} == {7}


def test_faults_act_only_between_owners():
    run = balance(config("paper-drops"), simulate=True, owners=1, algorithm="flow-change")
    assert (run.outcome, run.result.packets, run.result.dropped) == ("balanced", 0, 0)

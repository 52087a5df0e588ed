"""Live networks, as stories. The referee checks every verdict. `--scenarios 5000` is the long run."""

from dataclasses import replace

import pytest

from evidence.live_simulator import Block, Put, Start, Stop
from evidence.schedules import live, play_out
from support.networks import config, network
from support.priced import counted_ring
from support.stories import TWO_WAYS, by_ends, edit, flows, last, settled
from wbagent.files.netfile import amend
from wbagent.model.view import Flag
from wbagent.protocol.epochs.member import Member
from wbagent.store.result import outcome_of
from wbagent.wire.datagrams import MAX_DATAGRAM_BYTES, Wire
from wbagent.wire.versions import LIVE


@pytest.mark.slow
@pytest.mark.timeout(7200)
def test_no_schedule_gives_a_wrong_verdict_and_all_end_with_an_answer(request):
    for seed in range(request.config.getoption("scenarios")):
        try:
            play_out(seed)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error


def test_a_cut_bound_moves_no_more_than_it_must():
    simulation = settled(live(TWO_WAYS))
    before = by_ends(simulation)
    settled(simulation, edit(simulation, "a", upper=before["ab"] - 1))
    assert {ends: flow - before[ends] for ends, flow in by_ends(simulation).items()} == {
        "ab": -1, "bd": -1, "ac": 1, "cd": 1, "da": 0
    }  # fmt: skip


@pytest.mark.parametrize("net", [config("example"), counted_ring(fit="absolute")])
def test_a_crash_and_a_return_without_state_change_no_flow(net):
    simulation = settled(live(net))
    before = flows(simulation)
    for node in net.by_id:
        settled(simulation, Stop(node))
        neighbour = min(simulation.hosts[node].inputs.neighbours)
        assert last(simulation, neighbour).held == [node]
        assert last(simulation, neighbour).verdict.flags & Flag.HOLDS
        assert flows(simulation).items() <= before.items()
        assert flows(settled(simulation, Start(node))) == before


def test_flows_outlast_everyone_if_state_is_kept():
    simulation = settled(live(TWO_WAYS))
    settled(simulation, edit(simulation, "a", upper=1))
    before = flows(settled(simulation, edit(simulation, "a", upper=9)))
    simulation.apply(*(Stop(node, lose_state=False) for node in "abcd"))
    assert flows(settled(simulation, *map(Start, "abcd"))) == before


@pytest.mark.parametrize("forgetful", ["", "a", "b", "d"])
def test_edges_that_leave_and_return_before_a_balanced_answer_keep_their_flows(forgetful):
    simulation = settled(live(TWO_WAYS))
    settled(simulation, edit(simulation, "a", upper=1))
    before = by_ends(settled(simulation, edit(simulation, "a", upper=9)))
    whole = [simulation.hosts[node].inputs for node in "abc"]
    settled(simulation, *(Put(replace(inputs, edges=(), numbers=())) for inputs in whole))
    assert outcome_of(last(simulation, "d").verdict) == "infeasible"
    settled(simulation, *map(Stop, forgetful), *map(Start, forgetful))
    assert by_ends(settled(simulation, *map(Put, whole))) == before


def test_an_edge_that_a_balanced_answer_did_without_returns_as_a_new_one():
    simulation = settled(live(TWO_WAYS))
    whole = simulation.hosts["b"].inputs
    assert by_ends(simulation)["bd"] > 0
    before = by_ends(settled(simulation, Put(replace(whole, edges=(), numbers=()))))
    assert by_ends(settled(simulation, Put(whole))) == before | {"bd": 0}
    assert [known.last for edge, known in last(simulation, "b").edges.items() if edge.tail == "b"] == [None]


def test_supplies_that_do_not_add_up_are_infeasible_by_that_much():
    simulation = settled(live(TWO_WAYS))
    settled(simulation, Put(replace(simulation.hosts["b"].inputs, supply=-2)))
    assert last(simulation, "c").verdict[:2] == (0, 2)


def test_an_interval_with_no_integer_is_infeasible_for_all():
    simulation = settled(live(TWO_WAYS))
    settled(simulation, edit(simulation, "b", lower=5, upper=4))
    assert {outcome_of(last(simulation, node).verdict) for node in "abcd"} == {"infeasible"}


def test_a_cycle_that_pays_for_ever_is_named_and_can_be_mended():
    simulation = settled(live(network(("a", "b"), ("b", "a"))))
    settled(simulation, edit(simulation, "a", cost=-1))
    assert last(simulation, "b").verdict.flags & Flag.AT_CEILING
    assert by_ends(settled(simulation, edit(simulation, "b", upper=7))) == {"ab": 7, "ba": 7}


def test_members_that_disagree_on_fit_give_no_answer_until_they_agree():
    simulation = settled(live(counted_ring()))
    for node in "abc":
        given, inputs = len(simulation.hosts["c"].answers), simulation.hosts[node].inputs
        settled(simulation, Put(replace(inputs, goal=inputs.goal._replace(fit="absolute"))))
        assert len(simulation.hosts["c"].answers) == given + (node == "c")
        assert bool(simulation.members["c"].epoch.subproblem.differences) == (node != "c")
    assert set(by_ends(simulation).values()) == {1000}


def test_equal_inputs_start_no_epoch():
    simulation = settled(live(TWO_WAYS))
    settled(simulation, Put(replace(simulation.hosts["a"].inputs)))
    assert len(simulation.hosts["a"].answers) == 1


def test_a_change_in_every_round_starves_no_one():
    simulation = settled(live(amend(TWO_WAYS, faults={"drop": 0.3})))
    for turn in range(1500):
        simulation.apply(edit(simulation, "abc"[turn % 3], upper=3 + turn % 7))
        simulation.step()
    assert min(len(host.answers) for host in simulation.hosts.values()) > 5


def test_a_node_that_keeps_restarting_starves_no_one_else():
    simulation = settled(live(TWO_WAYS))
    for _ in range(100):
        simulation.play({0: [Stop("b"), Start("b")], 5: []})
    assert min(len(simulation.hosts[node].answers) for node in "acd") > 5


def test_a_link_that_works_one_way_is_named():
    simulation = settled(live(TWO_WAYS))
    simulation.play({0: [Block("a", "b")], 200: []})
    states = [simulation.members[node].neighbours[peer].state for node, peer in ("ab", "ba")]
    assert states == ["one-way", "absent"]
    assert (last(simulation, "a").held, last(simulation, "a").verdict.nodes) == (["b"], 4)


def test_a_farewell_spares_the_silence():
    simulation = settled(live(TWO_WAYS, silence_us=5_000_000))
    simulation.apply(Stop("b", says_farewell=True))
    assert simulation.settle(50) is not None


@pytest.mark.parametrize("drop", [0, 0.8])
def test_an_idle_member_sends_under_two_packets_a_second_and_loses_no_neighbour(drop):
    simulation = settled(live(amend(TWO_WAYS, faults={"drop": drop}), silence_us=5_000_000))
    simulation.play({1000: []})
    packets, epoch = simulation.packets, last(simulation, "a").epoch
    simulation.play({11_999: []})
    assert simulation.packets - packets <= 2 * 120 * 10
    assert last(simulation, "a").epoch == epoch


def test_hundreds_of_parallel_edges_fit_in_datagrams(monkeypatch):
    poll, ours, theirs = Member.poll, Wire("a", ["b"], None, LIVE), Wire("b", ["a"], None, LIVE)

    def checked(member, now_us):
        for _, packet in (packets := poll(member, now_us)):
            assert len(datagram := ours.encode("b", packet)) <= MAX_DATAGRAM_BYTES
            assert theirs.decode(datagram) == ("a", packet) or packet.your_incarnation is None
        return packets

    monkeypatch.setattr(Member, "poll", checked)
    long = "123456789012345.123456789012345678901234567891"
    edge = {"lower": -(10**15), "upper": 10**15, "cost": long, "count": long, "sigma": long}
    edges = [{"from": tail, "to": head, **edge} for tail, head in ["ab", "ba"] * 4]
    edges += [{"from": "a", "to": "b", "lower": 0, "upper": 0}] * 100
    simulation = settled(live(amend(network(("a", "b")), edges=edges, faults={"drop": 0.1})))
    assert len(settled(simulation, Stop("b"), Start("b")).hosts["b"].answers[-1].flows) == 108

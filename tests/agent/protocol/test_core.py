"""Two cores and a scripted channel."""

from contextlib import suppress

import pytest

from support.agents import numbered
from support.networks import network
from wbagent.errors import PacketError
from wbagent.model.view import local_views
from wbagent.protocol.core import Core
from wbagent.protocol.links.timing import Timing, tries_to_outlast

NET = network(("a", "b", 1, 9), ("b", "a", 4, 6))


def start(node, incarnation, net=NET, snapshot=None):
    return Core(local_views(net, [node])[node], Timing.of(net), numbered(incarnation), snapshot)


class Talk:
    def __init__(self, *cores):
        self.cores = {core.view.id: core for core in cores}
        self.now_us = 0
        self.recording = []

    def rounds(self, count, passes=lambda sender, packet: True):
        for _ in range(count):
            self.now_us += 10_000
            up = {name: core for name, core in self.cores.items() if not core.finished}
            sent = [(name, *each) for name, core in up.items() for each in core.poll(self.now_us)]
            self.recording += sent
            self.deliver(each for each in sent if passes(each[0], each[2]))
        return self

    def deliver(self, packets):
        for sender, receiver, packet in packets:
            with suppress(PacketError):
                if receiver in self.cores:
                    self.cores[receiver].receive(sender, packet, self.now_us)

    def verdicts(self):
        return [core.verdict and core.verdict.shortfall for core in self.cores.values()]


def test_two_strangers_meet_balance_and_leave():
    talk = Talk(start("a", 1), start("b", 2)).rounds(15)
    assert [(core.verdict.shortfall, core.finished, core.flows()) for core in talk.cores.values()] == [
        (0, True, {0: 4, 1: 4})
    ] * 2


def test_a_replay_of_a_whole_earlier_run_changes_nothing():
    earlier = Talk(start("a", 1), start("b", 2)).rounds(15).recording
    talk = Talk(start("b", 3))
    before = talk.cores["b"].snapshot()
    for packet in earlier:
        talk.deliver([packet])
        talk.rounds(1)
    assert talk.cores["b"].snapshot() == before
    assert talk.cores["b"].waiting_for() == ["a"]


def test_packets_of_a_former_incarnation_cannot_turn_a_link_back():
    talk = Talk(start("a", 1), start("b", 2)).rounds(3)
    former = list(talk.recording)
    talk.cores["a"] = start("a", 3)
    talk.rounds(3).deliver(former)
    assert talk.cores["b"].links[0].peer_incarnation == 3
    assert talk.rounds(15).verdicts() == [0, 0]


def test_a_lone_agent_calls_ever_more_slowly_and_still_meets_a_neighbour_a_minute_late():
    talk = Talk(start("a", 1)).rounds(6000)
    assert len(talk.recording) < 250
    talk.cores["b"] = start("b", 2)
    assert talk.rounds(15).verdicts() == [0, 0]


def test_a_link_with_no_news_is_silent():
    net = network(("a", "b", 1, 1), ("b", "a", 4, 4), algorithm="flow-change")
    talk = Talk(start("a", 1, net), start("b", 2, net)).rounds(10)
    sent = len(talk.recording)
    assert len(talk.rounds(100).recording) == sent
    assert talk.verdicts() == [None, None]


def has_no_verdict(sender, packet):
    return getattr(packet, "link_state", None) is None or packet.link_state.verdict is None


def test_a_parent_stays_for_a_child_that_lacks_the_verdict():
    talk = Talk(start("a", 1), start("b", 2)).rounds(2000, has_no_verdict)
    assert talk.verdicts() == [0, None]
    assert not talk.cores["a"].finished
    assert talk.rounds(60).verdicts() == [0, 0]


def test_a_node_leaves_when_its_last_word_is_never_acknowledged():
    talk = Talk(start("a", 1), start("b", 2))
    talk.rounds(200, lambda sender, packet: talk.cores["b"].verdict is None)
    assert talk.cores["b"].finished


def test_a_node_that_forgets_everything_rebuilds_its_flows_from_its_neighbour():
    talk = Talk(start("a", 1), start("b", 2)).rounds(20, has_no_verdict)
    talk.cores["b"] = start("b", 3)
    assert talk.cores["b"].flows() == {0: 1, 1: 4}
    assert talk.rounds(10).verdicts() == [0, 0]
    assert talk.cores["b"].flows() == {0: 4, 1: 4}


def test_a_node_that_forgets_during_a_halt_works_out_its_side_of_the_cut():
    net = network(("a", "b", 1, 2), ("b", "a", 4, 6))
    talk = Talk(start("a", 1, net), start("b", 2, net)).rounds(
        30, lambda sender, packet: sender == "a" or has_no_verdict(sender, packet)
    )
    assert talk.verdicts() == [2, 2]
    talk.cores["a"] = start("a", 3, net)
    assert talk.rounds(30).verdicts() == [2, 2]


def test_a_child_that_restarts_with_the_verdict_can_be_counted_again():
    talk = Talk(start("a", 1), start("b", 2))
    while talk.cores["b"].verdict is None:
        talk.rounds(1)
    talk.cores = {"a": start("a", 3), "b": start("b", 4, snapshot=talk.cores["b"].snapshot())}
    assert talk.rounds(30).verdicts() == [0, 0]


def test_a_node_stays_for_any_neighbour_that_is_down_without_the_verdict():
    net = network(("a", "b", 2, 2), ("b", "c", 1, 9), ("c", "a", 1, 9))
    talk = Talk(*(start(node, incarnation, net) for incarnation, node in enumerate("abc")))
    while talk.cores["a"].verdict is None:
        talk.rounds(1)
    del talk.cores["c"]
    talk.rounds(500).cores["c"] = start("c", 9, net)
    assert talk.rounds(80).verdicts() == [0, 0, 0]


def test_an_acknowledgement_waits_for_news_to_ride_on_unless_packets_are_being_lost():
    def sent(faults):
        net = network(("a", "b", 1, 1), ("b", "c", 4, 9), ("c", "a", 1, 9), ("c", "b", 0, 9), faults=faults)
        talk = Talk(*(start(node, incarnation, net) for incarnation, node in enumerate("abc"))).rounds(40)
        assert talk.verdicts() == [0, 0, 0]
        return sum(getattr(packet, "link_state", True) is None for _, _, packet in talk.recording)

    assert sent({}) < sent({"drop": 0.1})


@pytest.mark.parametrize(
    ("theirs", "complaint"),
    [
        (network(("a", "b", 1, 8), ("b", "a", 4, 6)), "the edges between us"),
        (network(("a", "b", 1, 9), ("b", "a", 4, 6), ("a", "b")), "the edges between us"),
        (NET.model_copy(update={"algorithm": "flow-change"}), "the algorithm"),
        (network(("a", "b", 1, 9), ("b", "a", 4, 6), ("b", "c")), "the spanning tree"),
    ],
)
def test_neighbours_whose_files_disagree_both_say_so_and_never_decide(theirs, complaint):
    talk = Talk(start("a", 1), start("b", 2, theirs)).rounds(50)
    assert talk.verdicts() == [None, None]
    for node in "ab":
        sender, _, packet = next(each for each in reversed(talk.recording) if each[1] == node)
        with pytest.raises(PacketError) as caught:
            talk.cores[node].receive(sender, packet, talk.now_us)
        assert caught.value.sender == sender
        assert complaint in caught.value.complaint


def test_under_loss_a_slow_start_does_not_stretch_the_wait_for_a_neighbour_that_has_left():
    net = network(("a", "b", 1, 9), ("b", "a", 4, 6), faults={"drop": 0.3})
    views, crowded = local_views(net, "ab"), Timing.of(net).crowded(5000)
    talk = Talk(Core(views["a"], crowded, numbered(1)), Core(views["b"], crowded, numbered(2)))
    while None in talk.verdicts():
        talk.rounds(1)
    root, child = sorted(talk.cores.values(), key=lambda core: core.view.tree.parent is not None)
    assert child.links[0].due_us is not None
    child.links[0].timer.measure(2_000_000)
    talk.rounds(20, passes=lambda sender, packet: sender != root.view.id)
    assert child.finished


@pytest.mark.parametrize(("algorithm", "calls"), [("gradient", 10), ("flow-change", 10), ("desired-flow", 5)])
def test_algorithms_that_retransmit_expect_the_declared_loss_from_the_start(algorithm, calls):
    net = network(("a", "b"), ("b", "a"), algorithm=algorithm, faults={"drop": 0.8})
    assert len(Talk(start("a", 1, net)).rounds(10).recording) == calls


def test_declared_loss_does_not_lengthen_the_wait_that_a_few_lost_packets_call_for():
    net = network(("a", "b"), ("b", "a"), faults={"drop": 0.8})
    timer = start("a", 1, net).links[0].timer
    timer.note_counts(arrived=0, expected=9)
    timer.tries = tries_to_outlast(0.1, legs=1)
    assert timer.has_surely_arrived()

"""Mistakes and bad luck at one node of a ring with a leaf. A round is 10 ms."""

from dataclasses import replace
from decimal import Decimal

import pytest

from evidence.live_simulator import (
    Backup,
    Block,
    Clock,
    Delay,
    LiveSimulation,
    Pause,
    Put,
    Start,
    Stop,
    Twin,
    timers,
)
from evidence.troublemakers import TroubledNetwork
from evidence.violation import Violation
from support.networks import network
from support.stories import by_ends, edit, last, put, settled
from wbagent.model.inputs import inputs_by_node
from wbagent.model.view import Flag
from wbagent.protocol.epochs.failure_detector import FailureDetector
from wbagent.protocol.epochs.member import Member
from wbagent.runtime.live.diagnosis import dispute
from wbagent.store.live_result import live_result
from wbnetem import Faults

RING = network(
    *((tail, head, 2, 9) for tail, head in ("ab", "bc", "cd", "da")), ("d", "e", 1, 3), ("e", "d", 1, 3)
)
LINKS = ("ab", "bc", "cd", "da", "de")
SECOND = 100


def ring(silence_s=5, **own_silences_s):
    timing, silence_us = timers(10, silence_s * 10**6)
    own = {node: timers(10, int(each * 10**6)) for node, each in own_silences_s.items()}
    return LiveSimulation(inputs_by_node(RING).values(), timing, Faults(), silence_us, own)


def detector(simulation, node, peer):
    return simulation.members[node].neighbours[peer]


def answers(simulation, node):
    return len(simulation.hosts[node].answers)


@pytest.mark.parametrize("says_its_interval", [True, False])
def test_an_impatient_leaf_is_beaten_to_as_fast_as_it_needs(monkeypatch, says_its_interval):
    heartbeat = FailureDetector._heartbeat

    def of_an_earlier_release(*arguments):
        said = heartbeat(*arguments)
        return said._replace(interval_us=None) if said.interval_us == 250_000 else said

    monkeypatch.setattr(
        FailureDetector, "_heartbeat", heartbeat if says_its_interval else of_an_earlier_release
    )
    simulation = ring(e=1)
    settled(simulation, *(Delay(*link, 14) for link in LINKS))
    given = answers(simulation, "e")
    simulation.play({0: [edit(simulation, "a", lower=5)], 10 * SECOND: []})
    assert (by_ends(simulation)["cd"], answers(simulation, "e")) == (5, given + 1)
    assert detector(simulation, "d", "e").quality.interval_us == 250_000


def test_a_leaf_that_keeps_timing_its_neighbour_out_is_set_aside():
    simulation = settled(ring(e=0.1), *(Delay(*link, 14) for link in LINKS[:-1]))
    simulation.apply(edit(simulation, "a", lower=5))
    for _ in range(20):  # too short for d to notice by itself
        simulation.play({0: [Block("d", "e")], 20: [Block("d", "e", False)], 50: []})
    assert [flow for edge, flow in last(simulation, "b").flows.items() if edge.tail == "b"] == [5]


def test_a_node_that_has_timed_its_neighbour_out_is_not_waited_for():
    simulation = settled(ring(e=0.1))
    simulation.play({0: [Block("d", "e")], SECOND: []})
    assert (last(simulation, "d").held, last(simulation, "d").verdict.nodes) == (["e"], 4)


def test_patience_follows_the_round_trip_up_and_down():
    simulation = settled(ring(1))
    simulation.play({0: [Delay(*link, 60) for link in LINKS], 15 * SECOND: []})
    given = answers(settled(simulation), "a")
    simulation.play({10 * SECOND: []})
    assert (answers(simulation, "a"), last(simulation, "a").verdict.nodes) == (given, 5)
    patience_us = detector(simulation, "a", "b").quality.patience_us
    simulation.play({0: [Delay(*link, 0) for link in LINKS], 15 * SECOND: []})
    assert detector(simulation, "a", "b").quality.patience_us < 0.7 * patience_us


@pytest.mark.parametrize(("is_suspended", "rate"), [(True, 0), (True, 1), (False, 1)])
@pytest.mark.parametrize("awake_for", [1, SECOND])
def test_a_long_pause_does_not_stretch_anyones_patience(is_suspended, rate, awake_for):
    simulation = settled(ring(), *(Delay(*link, 30) for link in LINKS))
    simulation.play({5 * SECOND: [Pause("b", True, is_suspended), Clock("b", rate)], 65 * SECOND: []})
    simulation.play({0: [Pause("b", False), Clock("b", 1)], awake_for: []})
    assert detector(simulation, "b", "a").quality.patience_us == 5_000_000
    simulation.play({0: [Stop("b")], 6 * SECOND: []})
    assert detector(simulation, "a", "b").state == "absent"


def test_real_loss_does_stretch_it():
    simulation = settled(ring())
    for _ in range(10):
        simulation.play({0: [Block("b", "a")], 3 * SECOND: [Block("b", "a", False)], 360: []})
    assert detector(simulation, "a", "b").quality.patience_us > 15_000_000


def test_of_twins_the_first_is_kept_while_it_answers():
    simulation = settled(ring())
    first = simulation.members["e"].incarnation
    simulation.play({0: [Twin("e")], 3 * SECOND: []})
    given = answers(simulation, "a")
    simulation.play({25 * SECOND: []})
    assert (answers(simulation, "a"), detector(simulation, "d", "e").incarnation) == (given, first)
    assert detector(simulation, "d", "e").has_twin(simulation.now_us)
    simulation.play({0: [Stop("e")], 8 * SECOND: []})
    assert detector(simulation, "d", "e").incarnation == simulation.members["e'"].incarnation
    assert last(simulation, "a").verdict.nodes == 5


def test_running_flows_win_over_a_backup_from_before_the_network_was_rebuilt():
    simulation = settled(ring())
    for lower in (3, 4, 8, 2):
        settled(simulation, edit(simulation, "a", lower=lower))
    assert by_ends(simulation)["ab"] == 8
    before = by_ends(settled(simulation, Backup("b"), *map(Stop, "abcde"), *map(Start, "abcde")))
    assert before["ab"] == 2
    settled(simulation, Stop("b"), Backup("b", restores=True), Start("b"))
    assert (by_ends(simulation), last(simulation, "b").verdict.flags & Flag.MOVED) == (before, 0)


def fitted(simulation, node, fit):
    return put(simulation, node, goal=simulation.hosts[node].inputs.goal._replace(fit=fit))


def test_fit_matters_only_among_nodes_with_counts_which_need_not_be_neighbours():
    simulation = settled(ring())
    given = answers(settled(simulation, fitted(simulation, "b", "absolute")), "c")
    assert last(simulation, "b").inputs.goal.fit == "absolute"
    settled(simulation, edit(simulation, "e", count=2))
    assert (answers(simulation, "c"), live_result(last(simulation, "b")).fit) == (given + 1, "squares")
    settled(simulation, edit(simulation, "b", count=7))
    assert answers(simulation, "c") == given + 1
    assert "disagree on fit" in dispute(simulation.members["e"])
    settled(simulation, fitted(simulation, "e", "absolute"))
    assert (by_ends(simulation)["ab"], live_result(last(simulation, "a")).fit) == (7, "absolute")


def test_members_with_different_resolutions_give_no_answer_and_keep_their_own_flows():
    simulation = settled(ring())
    whole, before, given = simulation.hosts["e"].inputs, by_ends(simulation), answers(simulation, "a")
    tenth = Decimal("0.1")
    fine = replace(whole, resolution=tenth, edges=tuple(e.with_resolution(tenth) for e in whole.edges))
    settled(simulation, Stop("e"), Put(fine), Start("e"))
    assert answers(simulation, "a") == given
    assert dispute(simulation.members["d"]).endswith("node d has 1, and node e has 0.1")
    assert "two other members disagree" in dispute(simulation.members["a"])
    assert by_ends(settled(simulation, Stop("e"), Put(whole), Start("e"))) == before


@pytest.mark.parametrize("numbers_afresh", [False, True])
def test_a_neighbour_that_is_listed_again_is_present_at_once(numbers_afresh):
    simulation = settled(ring())
    whole = simulation.hosts["e"].inputs
    simulation.play(
        {20 * SECOND: [Put(replace(whole, neighbours=frozenset(), edges=(), numbers=()))], 2100: []}
    )
    assert detector(simulation, "d", "e").has_left
    simulation.members["e"]._sequence *= not numbers_afresh
    simulation.apply(Put(whole))
    assert simulation.settle(SECOND // 2) is not None


def test_replayed_heartbeats_do_not_bring_back_a_neighbour_that_is_listed_again(monkeypatch):
    recorded, receive = [], Member.receive

    def recording(member, sender, packet, now_us):
        recorded.extend([packet] * (sender == "d" and member.inputs.id == "e"))
        receive(member, sender, packet, now_us)

    simulation = settled(ring())
    simulation.play({SECOND: []})
    whole = simulation.hosts["e"].inputs
    with monkeypatch.context() as patch:
        patch.setattr(Member, "receive", recording)
        simulation.play({2 * SECOND: []})
    simulation.play(
        {0: [Stop("d"), Put(replace(whole, neighbours=frozenset(), edges=(), numbers=()))], 5: []}
    )
    simulation.apply(Put(whole))
    assert len(recorded) > 2
    for heartbeat in recorded:
        simulation.members["e"].receive("d", heartbeat, simulation.now_us)
    assert detector(simulation, "e", "d").incarnation is None


@pytest.mark.parametrize("says_farewell", [True, False])
def test_only_a_neighbour_that_was_stopped_has_left(says_farewell):
    simulation = settled(ring())
    simulation.play({0: [Stop("e", says_farewell=says_farewell)], 12 * SECOND: []})
    assert (detector(simulation, "d", "e").state, detector(simulation, "d", "e").has_left) == (
        "absent",
        says_farewell,
    )
    assert not detector(settled(simulation, Start("e")), "d", "e").has_left


def test_a_link_does_not_stay_closing_into_the_next_epoch():
    simulation = settled(ring())
    simulation.play({10: []})
    assert detector(simulation, "a", "b").timer.is_closing
    simulation.play({0: [edit(simulation, "a", lower=5)]})
    assert not detector(simulation, "a", "b").timer.is_closing


def test_a_troublemaker_that_kept_the_rest_from_an_answer_would_be_noticed(monkeypatch):
    troubled = TroubledNetwork(0)
    monkeypatch.setattr("evidence.troublemakers._MOST_ROUNDS", 300)
    monkeypatch.setattr(Member, "revise", lambda *_: None)
    with pytest.raises(Violation, match="from an answer"):
        troubled.play()

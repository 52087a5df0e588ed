"""A share of the owners' kinds of the soak, and what their own checks make of a wrong answer."""

from random import Random

import pytest

from evidence import soak
from evidence.live_simulator import LiveSimulation
from evidence.owners.authors import FileAuthor, TableAuthor
from evidence.owners.epoch_check import EpochCheck
from evidence.owners.plays import Meeting
from evidence.owners.post import bundles
from evidence.schedules import SILENCE_US, timing_for
from evidence.violation import Violation
from wbagent.protocol import district
from wbagent.protocol.messages.live import EpochName, JoinAck
from wbagent.store.result import outcome_of
from wbagent.wire import datagrams
from wbagent.wire.versions import LIVE
from wbnetem import Faults

SHARES = {
    "owners": 6,
    "owners-algorithms": 12,
    "owners-small": 30,
    "owners-priced": 2,
    "owners-priced-small": 10,
    "owners-counted": 4,
    "owners-live": 3,
    "owners-tables": 3,
    "owners-once": 3,
}


def failures(kind, seeds):
    return [str(failure) for seed in seeds for failure in soak.play({kind: 1}, seed)[1].failures]


@pytest.mark.parametrize("kind", SHARES)
def test_a_few_seeds(kind):
    assert failures(kind, range(SHARES[kind])) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", SHARES)
def test_more_seeds(kind):
    assert failures(kind, range(100, 100 + 12 * SHARES[kind])) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", SHARES)
def test_districts_that_take_many_polls_to_build_and_to_sweep(kind, monkeypatch):
    monkeypatch.setattr(district, "_BUILT_AT_ONCE", 1)
    monkeypatch.setattr(district, "_STEPS_PER_SLICE", 2)
    assert failures(kind, range(3 * SHARES[kind])) == []


@pytest.mark.parametrize("seed", [2009, 2201, 34], ids=["lost-farewell", "overtaken-answer", "late-answer"])
def test_under_loss_all_get_an_answer_and_none_waits_out_the_linger(seed):
    assert Meeting(seed).play() == []


def balanced_answers(author_kind):
    """Those of the first seed in which one epoch of several owners is balanced, and has costs."""
    for seed in range(100):
        files = author_kind(Random(seed)).files
        simulation = LiveSimulation(files.values(), timing_for(Faults()), Faults(), SILENCE_US)
        simulation.settle(5000)
        answers = {owner: host.answers[-1] for owner, host in simulation.hosts.items()}
        first = next(iter(answers.values()))
        if first.owners == len(files) > 1 and outcome_of(first.verdict) == "balanced" and first.verdict.cost:
            return first.verdict, answers
    raise AssertionError("no seed has such an epoch")


@pytest.mark.parametrize("author_kind", [FileAuthor, TableAuthor])
def test_a_wrong_cost_or_a_wrong_flow_at_a_border_is_named(author_kind):
    verdict, answers = balanced_answers(author_kind)
    assert list(EpochCheck(answers).flaws(verdict)) == []
    assert "the cost is" in next(EpochCheck(answers).flaws(verdict._replace(cost=2 * verdict.cost)))
    for owner, answer in answers.items():
        border = next(edge for edge in answer.flows if answer.inputs.beyond.keys() & edge[:2])
        wrong = answer._replace(flows=answer.flows | {border: answer.flows[border] + 1})
        assert next(EpochCheck(answers | {owner: wrong}).flaws(verdict), None)


def test_a_bundle_is_cut_to_fit_and_one_that_is_too_long_is_named(monkeypatch):
    packets = [JoinAck(2**61, 2**61, EpochName(1, 2**61), part) for part in range(100)]
    sent = [("b", packet) for packet in packets]
    assert [packet for _, bundle in bundles("a", sent, LIVE) for packet in bundle] == packets
    monkeypatch.setattr(datagrams, "MAX_BODY_BYTES", 1200)
    with pytest.raises(Violation, match="sends a datagram of"):
        list(bundles("a", sent, LIVE))

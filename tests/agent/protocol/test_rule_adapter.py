"""The adapter between a user's rule and the core, on cores that trade packets a round at a time."""

import math
from dataclasses import replace

import pytest

from support.agents import numbered
from support.networks import network
from wbagent import Rule
from wbagent.errors import CodeError
from wbagent.model.network import STUCK_ROUNDS
from wbagent.model.view import Flag, local_views
from wbagent.protocol.core import Core
from wbagent.protocol.links.timing import Timing

RING = network(("a", "b", 4, 9), ("b", "c", 1, None), ("c", "a", 1, 9))


def run(rule, net=RING, most_rounds=5000):
    timing, incarnations = Timing.of(net), {name: place for place, name in enumerate(net.by_id)}
    views = local_views(net, net.by_id).items()
    cores = {
        name: Core(replace(view, rule=rule), timing, numbered(incarnations[name])) for name, view in views
    }
    for core in cores.values():
        core.assume_met(incarnations)
    for now in range(most_rounds):
        now_us = now * timing.round_us
        for sender, peer, packet in [(n, *each) for n, core in cores.items() for each in core.poll(now_us)]:
            cores[peer].receive(sender, packet, now_us)
        if all(core.verdict is not None for core in cores.values()):
            return cores, now
    pytest.fail("no verdict")


class Forward(Rule):
    def push(self, surplus, edges):
        yield from ((edge, surplus) for edge in edges if edge.outgoing)


def test_a_rule_balances_and_its_steps_are_counted():
    cores, _ = run(Forward)
    assert {flow for core in cores.values() for flow in core.flows().values()} == {4}
    assert [core.procedure.giving_steps for core in cores.values()] == [0, 1, 1]


def test_the_first_push_sees_every_label_and_the_true_bounds():
    seen = []

    class Looking(Forward):
        def label(self, balance, edges):
            return 100 + balance

        def push(self, surplus, edges):
            seen.append([(e.peer, e.outgoing, e.flow, e.lower, e.upper, e.room, e.peer_label) for e in edges])
            return super().push(surplus, edges)

    run(Looking)
    assert seen[0] == [("a", False, 4, 4, 9, 0, 97), ("c", True, 1, 1, math.inf, math.inf, 100)]


def test_a_rule_that_gives_nothing_ends_as_stuck_everywhere():
    cores, rounds = run(type("Idle", (Rule,), {"push": lambda *_: []}))
    assert {core.verdict.flags for core in cores.values()} == {Flag.STUCK}
    assert STUCK_ROUNDS <= rounds < 2 * STUCK_ROUNDS


def test_a_rule_that_waits_for_a_label_from_afar_is_not_stuck():
    class Patient(Rule):
        """A count goes to and fro between the nodes without surplus, for longer than the idle time."""

        def label(self, balance, edges):
            return min(3 * STUCK_ROUNDS, 1 + max(edge.peer_label for edge in edges))

        def push(self, surplus, edges):
            is_time = all(edge.peer_label == 3 * STUCK_ROUNDS for edge in edges)
            return [(edge, surplus) for edge in edges if edge.outgoing and is_time]

    cores, _ = run(Patient)
    assert {core.verdict.flags for core in cores.values()} == {0}


@pytest.mark.parametrize(
    ("push", "cause"),
    [
        (lambda surplus, edges: [(edges[1], surplus + 1)], "gave 4 in all, and the surplus is only 3"),
        (lambda surplus, edges: [(edges[0], 1)], r"gave 1 across <edge from a, .*room for 0"),
        (lambda surplus, edges: [(edges[1], 1.0)], "gave 1.0 across .* an amount is an int"),
        (lambda surplus, edges: [(edges[1], -1)], "gave -1 across"),
        (lambda surplus, edges: [("c", 1)], "'c', which is not one of this node's edges"),
        (lambda surplus, edges: (edges[1], 1), "where a pair"),
        (lambda surplus, edges: None, "returned None, not pairs"),
        (lambda surplus, edges: [1 // 0], r"(?s)raised ZeroDivisionError.*test_rule_adapter.py"),
        (lambda surplus, edges: exit(), "raised SystemExit"),
    ],
)
def test_a_bad_answer_names_the_class_the_node_and_the_cause(push, cause):
    with pytest.raises(CodeError, match=cause) as raised:
        run(type("Faulty", (Rule,), {"push": staticmethod(push)}))
    assert str(raised.value).startswith("the rule Faulty failed at node b: push ")
    assert "rule_adapter.py" not in str(raised.value).replace("test_rule_adapter.py", "")


@pytest.mark.parametrize("label", ["high", 1.5, 10**31])
def test_a_label_must_be_an_integer_that_fits_the_wire(label):
    with pytest.raises(CodeError, match="label returned"):
        run(type("Faulty", (Forward,), {"label": lambda *_: label}))


def test_each_node_draws_its_own_repeatable_numbers_even_in_init():
    draws = []

    class Drawing(Forward):
        def __init__(self):
            draws.append(self.random.random())

    run(Drawing)
    run(Drawing)
    assert draws[:3] == draws[3:]
    assert len(set(draws)) == 3

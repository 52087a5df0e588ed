"""What a program is told, what becomes of its messages, and what its trace shows."""

import csv
import math
import os
import sys
from collections import Counter
from contextlib import nullcontext
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from support import algorithm_1
from support.networks import config, links, network, ring
from wbagent import InputError, Program
from wbagent.rules.round_robin import RoundRobin
from wblaunch import ReadOptions, balance, run_experiment
from wblaunch.networks.generate import generate

RING = ring("abc")
PAIR = network(("a", "b", 1, 9), ("b", "a", 4, None))


def program(step, start=lambda self: None):
    return type("Mine", (Program,), {"start": start, "step": step})


def inboxes(net, rounds, send, **settings):
    """Each node's, by round."""
    seen = {}

    def step(self, inbox):
        seen[self.id, self.round] = inbox
        send(self)

    return seen, run_experiment(net, program(step, send), rounds=rounds, **settings)


def test_the_papers_algorithm_as_a_program_has_the_flows_and_rounds_of_the_built_in_one():
    assert len(Path(algorithm_1.__file__).read_text().splitlines()) < 50
    paper = config("paper-drops", faults={"drop": 0})  # the paper's 20 random nodes
    for net in [paper, *(generate(shape, 9, seed=1) for shape in ("random", "ring", "grid", "star"))]:
        built_in = balance(net, simulate=True, algorithm="flow-change")
        ours = run_experiment(net, algorithm_1.Algorithm1, rounds=built_in.result.rounds + 5)
        assert ours.flows == built_in.flows
        assert 1 + max(row["round"] for row in ours.trace if row["perceived"]) == built_in.result.rounds
        assert not any(row["balance"] for row in ours.trace if row["round"] >= built_in.result.rounds)


def test_a_node_knows_its_own_part_in_steps():
    seen = {}

    class Looks(Program):
        def __init__(self):
            edges = [tuple(vars(edge).values()) for edge in self.edges]
            seen[self.id] = (self.round, self.value, self.supply, self.out_neighbours, edges)

        def step(self, inbox):
            pass

    nodes = [{"id": "b", "supply": 0.5}, {"id": "a", "supply": -0.5}]
    net = network(("a", "a"), ("a", "b", 1, 9, 2), ("b", "a", 0.5, None), nodes=nodes, resolution=0.5)
    run_experiment(net, Looks, rounds=1)
    assert seen == {
        "a": (0, 2, -1, ["b"], [(1, "b", True, 2, 18, 4), (2, "b", False, 1, math.inf, 1)]),
        "b": (0, 1, 1, ["a"], [(1, "a", False, 2, 18, 4), (2, "a", True, 1, math.inf, 1)]),
    }


@pytest.mark.parametrize(
    ("communication", "expected"),
    [("both-ways", "ab ba bc cb"), ("along-edges", "ab bc"), (links("ca ab"), "ca ab")],
)
def test_nothing_is_relayed_and_nobody_need_be_able_to_answer(communication, expected):
    path = network(("a", "b"), ("b", "c"))
    with (
        nullcontext()
        if communication == "both-ways"
        else pytest.warns(match="no chain of links leads from node b to node a")
    ):
        seen, _ = inboxes(path, 1, lambda self: self.broadcast(0), communication=communication)
    assert {sender + to for (to, _), inbox in seen.items() for sender, _ in inbox} == set(expected.split())


def test_a_message_is_a_copy_that_arrives_in_the_next_round():
    def send(self):
        self.broadcast(message := {"round": self.round, 7: (b"x", None), (1, 2): 0.5})
        message.clear()

    seen, done = inboxes(ring("cba", communication="both-ways"), 2, send)
    sent = [{"round": number, 7: [b"x", None], (1, 2): 0.5} for number in (0, 1)]
    assert [seen["a", 1], seen["a", 2]] == [[("b", each), ("c", each)] for each in sent]
    assert seen["a", 1][0][1] is not seen["c", 1][1][1]
    assert (done.packets, done.dropped, done.trace, done.flows) == (18, 0, [], None)


def test_messages_meet_the_faults_raw():
    faults = {"drop": 0.3, "duplicate": 0.2, "delay_ms": (0, 29)}
    seen, done = inboxes(RING, 1003, lambda self: self.round < 1000 and self.broadcast(self.round), **faults)
    came = [(sender, sent, number) for (_, number), inbox in seen.items() for sender, sent in inbox]
    copies = Counter(Counter(each[:2] for each in came).values())
    assert {number - sent for _, sent, number in came} == {1, 2, 3}
    assert (done.packets, done.dropped) == (3000, 3000 - copies.total())
    assert (done.dropped / 3000, copies[2] / copies.total()) == pytest.approx((0.3, 0.2), abs=0.03)


def test_a_partition_is_timed_by_the_rounds():
    faults = {"partitions": [{"from": ["a"], "at_ms": 40, "for_ms": 40}]}
    seen, _ = inboxes(RING, 6, lambda self: self.broadcast(self.round), faults=faults, round_ms=20)
    assert [sent for number in range(1, 7) for _, sent in seen["b", number]] == [0, 1, 4, 5]


@pytest.mark.parametrize(("lose_state", "counts"), [(False, [1, 2, 3]), (True, [1, 1, 2])])
def test_a_node_that_is_down_takes_no_step_and_hears_nothing(lose_state, counts):
    class Counts(Program):
        def start(self):
            self.steps = 0
            self.broadcast(None)

        def step(self, inbox):
            self.steps += 1
            self.record(steps=self.steps, heard=len(inbox))
            self.broadcast(None)

    crashes = [{"node": "a", "at_ms": 20, "for_ms": 20, "lose_state": lose_state}]
    trace = run_experiment(RING, Counts, rounds=5, faults={"crashes": crashes}).trace
    own = [(row["round"], row["steps"], row["heard"]) for row in trace if row["node"] == "a"]
    assert own == list(zip([1, 4, 5], counts, [1, 1, 1], strict=True))


def test_the_seed_decides_each_nodes_own_random_numbers():
    draws = program(lambda self, inbox: self.record(x=self.random.random()))
    one, again, other = (run_experiment(RING, draws, rounds=1, seed=seed).trace for seed in (1, 1, 2))
    assert (one == again, len({row["x"] for row in one + other})) == (True, 6)


def test_columns_may_come_late_and_the_file_has_the_same_rows(here, monkeypatch):
    monkeypatch.setattr("wblaunch.report.trace.draw_trace", lambda *_: b"")

    def step(self, inbox):
        if self.id == "=a":
            self.record(x=np.float32(self.round), never=None)
        if self.round == 2 and self.id == "b":
            self.record(**{"=y": np.bool_(True)}, z=Decimal("0.25"))
        if self.round == 3 and self.id == "b":
            self.set_flow(self.edges[1], np.int64(12))

    net = network(("=a", "b", 1, 9), ("b", "=a", 4, None), resolution=0.5)
    done = run_experiment(net, program(step), rounds=3, out="out")
    assert done.trace == [
        {"round": 1, "node": "=a", "x": 1.0, "balance": 3.0},
        {"round": 2, "node": "=a", "x": 2.0, "balance": 3.0},
        {"round": 2, "node": "b", "=y": 1, "z": 0.25, "balance": -3.0},
        {"round": 3, "node": "=a", "x": 3.0, "balance": 5.0},
        {"round": 3, "node": "b", "balance": -5.0},
    ]
    assert (here / "out/trace.csv").read_text().splitlines() == [
        "round,node,x,'=y,z,balance",
        "1,'=a,1.0,,,3.0",
        "2,'=a,2.0,,,3.0",
        "2,b,,1,0.25,-3.0",
        "3,'=a,3.0,,,5.0",
        "3,b,,,,-5.0",
    ]
    with (here / "out/flows.csv").open() as file:
        assert [row["flow"] for row in csv.DictReader(file)] == ["1", "6"]


def swallowed(self):
    try:
        self.send("z", 1)
    except Exception:
        self.record(survived=1)


MISTAKES = {
    "too large: it has 1,101 bytes, and a datagram has room for 1,100": lambda self: self.broadcast(
        bytes(1098)
    ),
    "sent {1}, which msgpack cannot hold": lambda self: self.send("a", {1}),
    "sent 18446744073709551616, which msgpack cannot hold": lambda self: self.broadcast(2**64),
    "NumPy's values have tolist()": lambda self: self.broadcast([np.int64(1)]),
    "sent to 'z', which is not one of its out_neighbours: 'a'": swallowed,
    "sent to 'b', which is not one": lambda self: self.send(self.id, 1),
    "sent to ['a'], which is not one": lambda self: self.send(["a"], 1),
    "step raised KeyError: 'key'": lambda self: {}["key"],
    "step raised SystemExit": lambda self: sys.exit(),
    "recorded x='1', which is not a number": lambda self: self.record(x="1"),
    "as x an integer beyond 10^300": lambda self: self.record(x=10**5000),
    "recorded 'round', a name that the trace has a use for": lambda self: self.record(round=1),
    "room for only 200 names": lambda self: self.record(**dict.fromkeys(map(str, range(201)), 1)),
    "both sets flows and records 'balance'": lambda self: (
        self.record(balance=1) or self.set_flow(self.edges[1], 4)
    ),
    "edge 0, which only its tail, a, may": lambda self: self.set_flow(self.edges[0], 2),
    "edge 1 to 3, not an int in [4, inf]": lambda self: self.set_flow(self.edges[1], 3),
    "edge 1 to 4.5, not an int": lambda self: self.set_flow(self.edges[1], 4.5),
    "flow of 1, which is not one of its edges": lambda self: self.set_flow(1, 4),
    "step has yield or async in it": lambda self: (each for each in ()),
}


@pytest.mark.parametrize("udp", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_ends_the_run_at_once_and_names_the_class_the_node_and_the_round(cause, udp):
    mistake = MISTAKES[cause]
    mine = program(lambda self, inbox: mistake(self) if (self.id, self.round) == ("b", 3) else None)
    with pytest.raises(InputError, match=r"^the program Mine failed at node b in round 3: ") as failure:
        run_experiment(PAIR, mine, rounds=10**9, udp=udp, timeout_s=100)
    assert cause in str(failure.value)
    assert "wbagent/" not in str(failure.value)


def test_sending_for_ever_is_a_mistake_too(monkeypatch):
    monkeypatch.setattr("wbagent.experiment.node._MOST_MESSAGES", 10)
    with pytest.raises(InputError, match="in round 1: it sent more than 10 messages in one round"):
        run_experiment(PAIR, program(lambda self, inbox: [*map(self.broadcast, iter(int, 1))]), rounds=1)


@pytest.mark.slow
@pytest.mark.parametrize("udp", [False, True])
def test_a_step_that_never_returns_is_named_and_the_rounds_before_it_are_kept(udp):
    def step(self, inbox):
        self.record(x=1)
        while self.round == 3:
            pass

    with pytest.warns(UserWarning) as said:
        done = run_experiment(PAIR, program(step), rounds=5, udp=udp, timeout_s=4)
    assert (done.rounds, len(done.trace)) == (2, 4)
    assert "only 2 of 5 rounds were run: timed out after 4 s" in str(said[0].message)
    assert any("program Mine had not returned from step, at line" in str(each.message) for each in said)


@pytest.mark.slow
def test_real_agents_are_processes_that_give_the_trace_of_the_simulation():
    def step(self, inbox):
        self.seen = hash((self.seen, *((int(sender), sent[0]) for sender, sent in inbox))) % 10**9
        self.record(seen=self.seen, pid=os.getpid())
        self.broadcast([self.round, bytes(1090)])

    faults = {
        "drop": 0.3,
        "burst": 2,
        "duplicate": 0.2,
        "delay_ms": [0, 40],
        "outages": {"up_ms": 100, "down_ms": 20},
        "crashes": [{"node": "2", "at_ms": 50, "for_ms": 50, "lose_state": True}],
    }
    mine, net = program(step, lambda self: setattr(self, "seen", 0)), generate("random", 6)
    both = [run_experiment(net, mine, rounds=30, udp=udp, faults=faults) for udp in (False, True)]
    assert [len({row.pop("pid") for row in each.trace}) for each in both] == [1, 6]
    assert all((a.trace, a.packets, a.dropped) == (b.trace, b.packets, b.dropped) for a, b in pairwise(both))


def test_values_may_be_given_by_id_and_a_table_without_any_is_not_passed_over(here):
    pandas = pytest.importorskip("pandas")
    shows, ring = program(lambda self, inbox: self.record(v=self.value)), generate("ring", 3)
    values = pandas.Series({3: 0.5, 1: 7, 2: -1})
    trace = run_experiment(ring, shows, rounds=1, values=values).trace
    assert {int(row["node"]): row["v"] for row in trace} == dict(values)
    (here / "net.csv").write_text("from,to,lower,upper\nb,a,0,1\n")
    (here / "nodes.csv").write_text("id,x\na,5\nb,6\n")
    with pytest.warns(
        match="no node has a value, so each takes its place in the network: node a has 1, node b has 2"
    ):
        run_experiment("net.csv", shows, rounds=1, read=ReadOptions(nodes="nodes.csv"))
    with pytest.raises(InputError, match="expected a path or a data frame, not Series"):
        run_experiment("net.csv", shows, rounds=1, read=ReadOptions(nodes=values))


class Unfinished(Program):
    pass


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"program": "average"}, "program: expected ratio-consensus, quantized-average or FILE.py:Class"),
        ({"program": Unfinished}, "program: Unfinished lacks the method step"),
        ({"program": dict}, "program: dict is not a subclass of wbagent.Program"),
        ({"program": algorithm_1.Algorithm1()}, "program: give the class Algorithm1, not an instance"),
        ({"program": "absent.py:Mine"}, "program: cannot read absent.py"),
        ({"program": RoundRobin}, "program: .* it is a rule, so give it as the algorithm of a run"),
        ({"values": [1, 2, 3]}, "values: expected a mapping of ids to numbers, not list"),
        ({"values": {"a": 1, "b": 2, "C": 3}}, "values: expected one for each node .* not so for C, c$"),
        ({"values": {"a": 1, "b": 2, "c": math.nan}}, r"values\['c'\]: expected a finite number"),
        ({"rounds": 0}, "rounds: expected a whole number, 1 or more, not 0"),
        ({"drop": 1}, "drop: drop must be below 1"),
        ({"format": "gif"}, "format: expected png, svg, pdf, not 'gif'"),
        (
            {"network": network(("a", "b"), nodes=[{"id": "a", "owner": "x"}, {"id": "b"}])},
            "network: .* has owners",
        ),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=f"^{message}"):
        run_experiment(**{"network": RING, "program": "ratio-consensus", "rounds": 1} | arguments)

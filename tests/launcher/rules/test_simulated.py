"""What rules do to flows: the paper's, the earlier algorithms, and rules that give at random."""

from collections import Counter
from itertools import cycle
from math import inf
from random import Random

import pytest

from evidence.scenarios import awkward_network, lossy, outages
from support.networks import config
from support.rules import flows
from wbagent import Network, Rule
from wbagent.model.algorithms import rule_of
from wbagent.rule import RuleEdge
from wblaunch import balance
from wblaunch.networks.generate import generate
from wblaunch.records.logs import agent_results
from wblaunch.simulation.simulator import Simulation
from wblaunch.verify import audit

EARLIER = ["lightest-edge", "neediest-neighbour", "round-robin"]


class Algorithm1(Rule):
    """The paper's: one unit at a time, round the edges in a fixed order."""

    turns = None

    def push(self, surplus, edges):
        self.turns = self.turns or cycle(edges)
        gifts = Counter()
        for _ in range(min(surplus, sum(edge.room for edge in edges))):
            gifts[next(edge for edge in self.turns if gifts[edge] < edge.room)] += 1
        return gifts.items()


class AtRandom(Rule):
    def label(self, balance, edges):
        return self.random.choice([None, balance, -(10**20)]) if balance else 0

    def push(self, surplus, edges):
        for edge in self.random.sample(edges, self.random.randint(0, len(edges))):
            most = min(surplus, edge.room)
            amount = self.random.choice([most, self.random.randint(0, most)])
            surplus -= amount
            yield edge, amount


def test_the_papers_algorithm_as_a_rule_has_the_same_flows_a_round_later():
    paper = config("paper-drops", faults={"drop": 0})
    for net in [paper, *(generate(shape, 9, seed=1) for shape in ("random", "ring", "grid", "star"))]:
        ours, built_in = (balance(net, simulate=True, algorithm=each) for each in (Algorithm1, "flow-change"))
        assert (ours.outcome, ours.result.algorithm) == ("balanced", "rule Algorithm1")
        assert flows(ours) == flows(built_in)
        assert ours.result.rounds == built_in.result.rounds + 1  # a rule first hears its neighbours' labels


def random_run(seed):
    """Checks the bounds at every tick, and each agent's own verdict, which no launcher has filtered."""
    random = Random(seed)
    draft = awkward_network(random, feasible=seed % 4 > 0, huge=seed % 3 == 0)
    faults = lossy(random, 0.5) | outages(random, draft, lose_state=seed % 2 == 0)
    net = Network.model_validate({**draft, "algorithm": AtRandom, "faults": faults})
    simulation = Simulation(net)

    def within_bounds(_):
        for host in simulation.hosts.values():
            assert all(net.edges[number].allows(flow) for number, flow in host.core.flows().items()), seed

    simulation.run(None, 600, within_bounds)
    agents = agent_results(simulation.logs)
    views = {name: {flow.edge: flow.flow for flow in agent.flows} for name, agent in agents.items()}
    done = {name for name, agent in agents.items() if agent.outcome != "undecided"}
    for name in done:
        assert agents[name].outcome == "balanced", seed
        own = [views[name].get(number, 0) for number in range(len(net.edges))]
        assert audit.balances(net, own)[name] == 0, seed
    for number, edge in enumerate(net.edges):
        if {edge.tail, edge.head} <= done:
            assert views[edge.tail][number] == views[edge.head][number], seed
    return len(done) == len(net.by_id)


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 60), marks=pytest.mark.slow)])
def test_rules_that_give_at_random_cause_no_wrong_verdict_and_no_flow_out_of_bounds(seeds):
    assert {random_run(seed) for seed in seeds} == {True, False}


def test_the_seed_decides_what_a_rule_draws():
    net = generate("random", 6, seed=1)
    first, again, other = (flows(balance(net, simulate=True, algorithm=AtRandom, seed=s)) for s in (1, 1, 2))
    assert first == again != other


def edge(flow=0, upper=inf, label=0, outgoing=True):
    return RuleEdge("peer", outgoing, 0, upper, lambda: flow, lambda: label)


def gifts(algorithm, edges, *surpluses):
    rule = rule_of(algorithm)()
    answers = (dict(rule.push(surplus, edges)) for surplus in surpluses)
    return [[answer.get(each, 0) for each in edges] for answer in answers]


@pytest.mark.parametrize(
    ("algorithm", "edges", "surpluses", "expected"),
    [
        ("lightest-edge", [edge(5), edge(2, 4), edge(3)], [2, 9], [[0, 2, 0], [0, 2, 7]]),
        ("lightest-edge", [edge(), edge()], [3, 3, 3], [[3, 0], [0, 3], [3, 0]]),
        ("neediest-neighbour", [edge(label=1), edge(9, 11, -4), edge()], [9], [[0, 2, 7]]),
        ("neediest-neighbour", [edge(), edge()], [3, 3], [[3, 0], [0, 3]]),
        ("round-robin", [edge(), edge(), edge()], [4, 1, 2], [[2, 1, 1], [0, 1, 0], [1, 0, 1]]),
        ("round-robin", [edge(0, 1), edge(), edge()], [10**15 + 1], [[1, 10**15 // 2, 10**15 // 2]]),
        *((name, [edge(5, outgoing=False), edge(0, 2)], [9], [[0, 2]]) for name in EARLIER),
    ],
)
def test_where_the_earlier_algorithms_give(algorithm, edges, surpluses, expected):
    assert gifts(algorithm, edges, *surpluses) == expected


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", EARLIER)
def test_earlier_algorithms_balance_without_upper_bounds_and_can_get_stuck_with_them(algorithm):
    def outcomes(upper_bounds):
        nets = (generate("random", 20, 30, seed, upper_bounds=upper_bounds) for seed in range(6))
        return {balance(net, simulate=True, algorithm=algorithm).outcome for net in nets}

    assert outcomes(False) == {"balanced"}
    assert "undecided" in outcomes(True)

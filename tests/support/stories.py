"""Telling stories of a simulated live network."""

from dataclasses import replace

from evidence.live_simulator import Put
from support.networks import network
from wbagent import Edge

TWO_WAYS = network(("a", "b", 0, 9), ("a", "c", 0, 9), ("b", "d", 0, 9), ("c", "d", 0, 9), ("d", "a", 6, 6))


def settled(simulation, *events):
    simulation.apply(*events)
    assert simulation.settle(20_000) is not None
    return simulation


def last(simulation, node):
    return simulation.hosts[node].answers[-1]


def flows(simulation):
    answers = (last(simulation, node) for node in simulation.members)
    return {edge: flow for answer in answers for edge, flow in answer.flows.items()}


def by_ends(simulation):
    return {edge.tail + edge.head: flow for edge, flow in flows(simulation).items()}


def put(simulation, node, **changes):
    return Put(replace(simulation.hosts[node].inputs, **changes))


def edit(simulation, node, place=0, **changes):
    edges = list(simulation.hosts[node].inputs.edges)
    edges[place] = Edge(**dict(edges[place]) | changes)
    return put(simulation, node, edges=tuple(edges))

"""The runs that protocols.md, stages.md and epochs.md go through are what the code does.

The last two pages show a transcript. If the protocol changes, paste in the one that the failing test prints.
"""

import re
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from support.networks import ROOT, network
from support.tampering import Live, OneShot, World
from wbagent import Edge, Network
from wbagent.protocol.messages.live import EpochUpdate, Join
from wbagent.protocol.messages.packet import Update
from wbagent.protocol.messages.verdict import COST_UNIT
from wbagent.wire.incarnations import new_incarnation

ROW = re.compile(r"^\| (\d) \| (\w) → (\w) \| (\d), (\d) \| ?(\w*) \|(.*)", re.MULTILINE)


def introduced(net):
    world = World(OneShot, net)
    for node in world.nodes.values():
        node.core.assume_met({name: new_incarnation(place).number for place, name in enumerate(world.nodes)})
    return world


def test_every_packet_in_the_table_is_sent():
    rows = ROW.findall((ROOT / "docs/protocols.md").read_text("utf-8"))
    lost = {(int(round), sender, receiver) for round, sender, receiver, *_, text in rows if "is lost" in text}
    world, sent = introduced(network(("a", "b", 3, 5), ("b", "c", 1, 5), ("c", "a", 1, 5))), set()
    for round in range(8):
        world.step()
        for sender, receiver, datagram in world.in_flight:
            if state := world.nodes[receiver].wire.decode(datagram)[1].link_state:
                more = "verdict" if state.verdict is not None else "summary" if state.summary else ""
                sent.add((str(round), sender, receiver, *map(str, state.totals), more))
        world.in_flight = [each for each in world.in_flight if (round, *each[:2]) not in lost]
    assert (len(rows), len(lost), world.is_done) == (11, 1, True)
    assert {row[:-1] for row in rows} <= sent


def said_in_a_join(sender, receiver, join):
    yield "epoch", f"joins epoch {join.epoch.counter}"
    if join.you_are_parent:
        yield "parent", f"has the parent {receiver}"
    for _, spec, last in join.entries:
        if spec:
            yield "edge", f"states {sender} → {receiver} in [{spec.low}, {spec.high}], last at {last.flow}"


def said_in_an_update(node, receiver, state, with_prices):
    core = node.core
    plan, flows = core.procedure._plan, core.flows()
    if state.plan and state.number and core.view.tree.parent is None:
        yield (
            "plan",
            f"plans to {plan.task}" + f" with ε = {Fraction(plan.epsilon, plan.scale)}" * plan.relaxes,
        )
    for edge in (edge for edge in core.view.edges if receiver in (edge.tail, edge.head)):
        yield edge[1:3], f"sets {edge.tail} → {edge.head} to {flows[edge.number]}"
    if with_prices and plan.task != "search":
        yield "price", f"price {plan.direction * state.label / plan.scale:g}"
    if state.verdict:
        cost = state.verdict.cost
        yield "verdict", "balanced" + ("" if cost is None else f" at the least cost, {cost / COST_UNIT:g}")
    elif receiver == core.view.tree.parent:
        yield "summary", "summary" if state.summary else ""


def news_of_a_round(world, with_prices):
    """By sender and subject, what the packets of the next round say."""
    world.step()
    news = {}
    for sender, receiver, datagram in world.in_flight:
        packet, said = world.nodes[receiver].wire.decode(datagram)[1], ()
        packet = packet.update if isinstance(packet, EpochUpdate) else packet
        if isinstance(packet, Join):
            said = said_in_a_join(sender, receiver, packet)
        elif isinstance(packet, Update) and packet.link_state:
            said = said_in_an_update(world.nodes[sender], receiver, packet.link_state, with_prices)
        news |= {(sender, subject): text for subject, text in said}
    return news


def transcript(world, starts, with_prices):
    """A row for each round, with what is new in each node's packets. A flow that it only confirms is not."""
    rows, first = ["| round | " + " | ".join(world.nodes) + " |", "| --- " * 4 + "|"], world.round
    told = {
        (end, (tail, head)): f"sets {tail} → {head} to {flow}"
        for tail, head, flow in starts
        for end in (tail, head)
    }
    while world.round == first or not world.is_done:
        round, cells, known = world.round - first, defaultdict(list), dict(told)
        for (sender, subject), text in news_of_a_round(world, with_prices).items():
            if text != known.get((sender, subject)):
                told |= {(node, subject): text for node in (subject if type(subject) is tuple else [sender])}
                cells[sender] += filter(None, [text])
        if any(cells.values()):
            rows.append(f"| {round} | " + " | ".join("; ".join(cells[name]) for name in world.nodes) + " |")
    return "\n".join(rows).replace("  ", " ") + "\n"


def assert_shown(page, table):
    assert f"\n\n{table}\n" in (ROOT / "docs" / page).read_text("utf-8"), f"{page} should show:\n{table}"


def test_the_run_with_costs():
    edges = [("a", "b", 2, 2, 0), ("b", "a", 0, 2, 5), ("b", "c", 0, 1, 1), ("c", "a", 0, 2, 1)]
    keys = ("from", "to", "lower", "upper", "cost")
    net = Network.model_validate({"edges": [dict(zip(keys, edge, strict=True)) for edge in edges]})
    world = introduced(net)
    assert_shown("stages.md", transcript(world, [edge[:3] for edge in edges], with_prices=True))
    plan = world.nodes["a"].core.procedure._plan
    assert (Fraction(plan.tie, plan.scale), Fraction(1, plan.scale)) == (Fraction(1, 4), Fraction(1, 16))


def test_the_change_in_a_live_network():
    world = World(Live, network(("a", "b", 3, 5), ("b", "c", 1, 5), ("c", "a", 1, 5)))
    for _ in range(100):
        world.step()
    member = world.nodes["b"].machine
    assert set(member.answers[-1].flows.values()) == {3}
    member.revise(replace(member.inputs, edges=(Edge(tail="b", head="c", lower=4, upper=5),)), 0)
    starts = [("a", "b", 3), ("b", "c", 4), ("c", "a", 3)]
    assert_shown("epochs.md", transcript(world, starts, with_prices=False))

"""Makes the result of an agent, whether it runs one node or an owner's district."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from wbagent.errors import listed
from wbagent.model.resolution import total
from wbagent.protocol.district import District, Machine
from wbagent.protocol.links.link import Link
from wbagent.store.result import EXIT_STATUS, AgentResult, Flow, OwnerResult, Traffic, heading, result_of

_OF_A_VERDICT = ("outcome", "shortfall", "deficit_shortfall", "cost", "optimal", "gap")


class Datagrams(NamedTuple):
    """Counts by neighbour. A node's links count what they send, so only an owner has `bundles`."""

    bundles: Mapping[str, int]
    dropped: Mapping[str, int]
    duplicated: Mapping[str, int]


def agent_result(machine: Machine, network: str, why_stopped: str, datagrams: Datagrams) -> AgentResult:
    """Where it stands now. `why_stopped` opens the reason if it has no verdict."""
    if not isinstance(machine, District):
        lanes: dict[str, list[Link]] = {}
        for link in machine.links:
            lanes.setdefault(link.peer, []).append(link)
        sent = {peer: sum(link.sent for link in links) for peer, links in lanes.items()}
        return result_of(machine, network, why_stopped, _traffic(lanes, sent, datagrams))
    view, shared = machine.view, cache(Flow)  # one for both ends: this is a large owner's peak of memory
    nodes = [result_of(core, network, why_stopped, {}, shared) for core in machine.cores]
    own = {node.id for node in nodes}
    flows = {
        flow.edge: flow
        for node in nodes
        for flow in node.flows
        if flow.tail == node.id or flow.tail not in own
    }
    keys = summed_up(nodes) | heading(view.goal is not None, view.resolution, has_owners=True)
    if waiting_for := [] if machine.is_decided else machine.waiting_for():
        keys["reason"] = f"{why_stopped}; still waiting for {listed(waiting_for)}"
    return OwnerResult(
        **keys,
        id=view.id,
        flows=[flows[number] for number in sorted(flows)],
        waiting_for=waiting_for,
        network=network,
        algorithm=view.algorithm,
        traffic=_traffic(machine.links, datagrams.bundles, datagrams),
        stuck=any(node.stuck for node in nodes),
        giving_steps=sum(node.giving_steps or 0 for node in nodes),
        nodes=nodes,
    )


def summed_up(nodes: Sequence[AgentResult]) -> dict[str, Any]:
    """What an owner's line says of its nodes together. It has a verdict's figures if all have the same."""
    worst = max(nodes, key=lambda node: EXIT_STATUS[node.outcome])
    keys = ["outcome", "reason", "fit"]
    if all(getattr(node, key) == getattr(worst, key) for node in nodes for key in _OF_A_VERDICT):
        keys += _OF_A_VERDICT
    if len(nodes) == 1:
        keys += ["in_cut", "in_deficit_cut", "price", "estimated_price"]
    return {key: getattr(worst, key) for key in keys} | {"balance": total(node.balance for node in nodes)}


def _traffic(
    lanes: Mapping[str, list[Link]], sent: Mapping[str, int], datagrams: Datagrams
) -> dict[str, Traffic]:
    return {
        peer: Traffic(
            sent=sent.get(peer, 0),
            dropped=datagrams.dropped.get(peer, 0),
            duplicated=datagrams.duplicated.get(peer, 0),
            expected=sum(link.heard.expected for link in links),
            arrived=sum(link.heard.arrived for link in links),
        )
        for peer, links in lanes.items()
    }

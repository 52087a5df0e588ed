"""Makes the result of an agent, whether it runs one node or an owner's district."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from wbagent.errors import listed
from wbagent.model.resolution import total
from wbagent.protocol.district import District
from wbagent.protocol.links.sequence_window import SequenceWindow
from wbagent.protocol.relay import Front, Relay
from wbagent.store.result import EXIT_STATUS, AgentResult, Flow, OwnerResult, Traffic, heading, result_of

_OF_A_VERDICT = ("outcome", "shortfall", "deficit_shortfall", "cost", "optimal", "gap")


class Datagrams(NamedTuple):
    """Counts by receiver. `bundles` is None where each packet is a datagram, which its link counts."""

    bundles: Mapping[str, int] | None
    dropped: Mapping[str, int]
    duplicated: Mapping[str, int]


def agent_result(front: Front, network: str, why_stopped: str, datagrams: Datagrams) -> AgentResult:
    """Where it stands now. `why_stopped` opens the reason if it has no verdict."""
    machine, traffic = front.machine if isinstance(front, Relay) else front, _traffic(front, datagrams)
    if not isinstance(machine, District):
        return result_of(machine, network, why_stopped, traffic)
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
        traffic=traffic,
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


def _traffic(front: Front, datagrams: Datagrams) -> dict[str, Traffic]:
    """With each agent that it has a link to or from."""
    heard: dict[str, list[SequenceWindow]] = {}
    sent = Counter(datagrams.bundles)
    if isinstance(front, Relay):
        heard = {peer: [] for peer in sent} | {peer: [window] for peer, window in front.heard.items()}
    elif isinstance(front, District):
        heard = {peer: [link.heard for link in links] for peer, links in front.links.items()}
    else:
        for link in front.links:
            heard.setdefault(link.peer, []).append(link.heard)
            sent[link.peer] += link.sent
    return {
        peer: Traffic(
            sent=sent[peer],
            dropped=datagrams.dropped.get(peer, 0),
            duplicated=datagrams.duplicated.get(peer, 0),
            expected=sum(window.expected for window in windows),
            arrived=sum(window.arrived for window in windows),
        )
        for peer, windows in heard.items()
    }

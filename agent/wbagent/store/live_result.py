"""What a live agent reports for each verdict."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from wbagent.errors import listed
from wbagent.model.inputs import DistrictInputs, Inputs, NodeInputs
from wbagent.model.resolution import in_units, step_name
from wbagent.model.view import Flag
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.epochs.subproblem import Exclusion
from wbagent.store.agent_result import summed_up
from wbagent.store.border_mistakes import described
from wbagent.store.fingerprints import inputs_digest
from wbagent.store.result import AgentResult, Flow, heading, outcome_of, reason_of, verdict_keys


class LiveFlow(Flow):
    edge: int | None  # type: ignore[assignment]
    """None if only a node file names the edge."""


class LiveResult(AgentResult):
    """One answer of a live network, as one of its members sees it."""

    flows: list[LiveFlow]  # type: ignore[assignment]
    """The node's own edges in the order of its file, then those that enter it. Held ones are among them."""
    network: None = None  # type: ignore[assignment]
    """No member knows the whole problem."""
    epoch: str | None
    """Names the answer, and is the same at every node that shares it. None in a status with no answer yet."""
    members: int
    held: list[str]
    """The neighbours that are listed but absent."""
    complete: bool
    """Whether no member has an absent neighbour."""
    inputs: str
    """A digest of this node's inputs, as they were for this answer."""


class LiveOwnerResult(LiveResult):
    """One answer, as an owner sees it. Its flows are those of all its edges, in the order of its file."""

    owners: int
    """How many share the answer. `members` counts their nodes, and the hidden ones at borders."""
    nodes: list[LiveResult]


def live_result(answer: Answer) -> LiveResult:
    inputs, reason = answer.inputs, _reason(answer)
    flows = {
        edge: LiveFlow(
            tail=edge.tail,
            head=edge.head,
            flow=in_units(flow, inputs.resolution),
            edge=answer.edges[edge].number,
        )
        for edge, flow in answer.flows.items()
    }
    if isinstance(inputs, NodeInputs):
        return _of_node(answer, inputs, list(flows.values()), answer.held, reason)
    leaving: dict[str, list[LiveFlow]] = defaultdict(list)
    entering: dict[str, list[LiveFlow]] = defaultdict(list)
    held: dict[str, set[str]] = defaultdict(set)
    for edge, flow in flows.items():
        leaving[edge.tail].append(flow)
        entering[edge.head] += [flow] * (edge.head != edge.tail)
    for tail, head, _ in answer.held_edges:
        held[tail].add(head)
        held[head].add(tail)
    nodes = [
        _of_node(answer, node, leaving[name] + entering[name], sorted(held[name]), reason)
        for name, node in inputs.nodes.items()
    ]
    own: dict[str, Any] = {
        "id": inputs.id,
        "flows": list(flows.values()),
        "held": answer.held,
        "inputs": inputs_digest(inputs),
    }
    shared = {key: getattr(nodes[0], key) for key in ("algorithm", "epoch", "members", "complete")}
    keys = heading(True, inputs.resolution, has_owners=True) | summed_up(nodes) | shared | own
    return LiveOwnerResult(**keys, owners=answer.owners or 1, nodes=nodes)


def no_result(inputs: Inputs, reason: str) -> LiveResult:
    keys: dict[str, Any] = heading(True, inputs.resolution, isinstance(inputs, DistrictInputs)) | {
        "id": inputs.id,
        "outcome": "undecided",
        "flows": [],
        "balance": 0,
        "reason": reason,
        "algorithm": "gradient",
        "epoch": None,
        "members": 0,
        "held": [],
        "complete": False,
        "inputs": inputs_digest(inputs),
    }
    return (
        LiveResult(**keys) if isinstance(inputs, NodeInputs) else LiveOwnerResult(**keys, owners=0, nodes=[])
    )


def _of_node(
    answer: Answer, inputs: NodeInputs, flows: list[LiveFlow], held: list[str], reason: str | None
) -> LiveResult:
    verdict, resolution, goal = answer.verdict, inputs.resolution, inputs.goal
    if verdict.flags & (Flag.SQUARES | Flag.ABSOLUTE):  # that of the nodes with counts, whatever our own is
        goal = goal._replace(fit="squares" if verdict.flags & Flag.SQUARES else "absolute")
    balance, side, price = answer.nodes[inputs.id]
    return LiveResult(
        **heading(True, resolution),
        id=inputs.id,
        flows=flows,
        balance=in_units(balance, resolution),
        outcome=outcome_of(verdict),
        **verdict_keys(verdict, goal, side, price, resolution),
        reason=reason,
        algorithm="gradient",
        epoch=str(answer.epoch),
        members=verdict.nodes,
        held=held,
        complete=not verdict.flags & Flag.HOLDS,
        inputs=inputs_digest(inputs),
    )


def _reason(answer: Answer) -> str | None:
    verdict, resolution = answer.verdict, answer.inputs.resolution
    if verdict.flags & Flag.VOID:  # the shortfalls then rest on a stand-in for that edge's bounds
        return (
            _empty_edges(answer.inputs)
            or listed([_excluded(each, resolution) for each in answer.exclusions], separator="; ")
            or f"an edge of another member has no {step_name(resolution)} in its bounds"
        )
    misfits = [each for each in answer.mistakes if each.kind == "no fit"]
    if misfits and isinstance(answer.inputs, DistrictInputs):
        return listed([described(each, answer.inputs) for each in misfits], separator="; ")
    if verdict.flags & Flag.UNEVEN:
        total = in_units(verdict.shortfall - verdict.deficit_shortfall, resolution)
        what = "the supplies and the held flows" if verdict.flags & Flag.HOLDS else "the supplies"
        return f"{what} add up to {total}; they must add up to 0"
    return reason_of(verdict)


def _excluded(exclusion: Exclusion, resolution: Decimal) -> str:
    (tail, head, _), bounds, limit = exclusion
    return (
        f"node {tail} gives {tail} -> {head} the bounds {bounds.interval(resolution)}, "
        f"but node {head} limits it to {limit.interval(resolution)} under incoming"
    )


def _empty_edges(inputs: Inputs) -> str:
    empty = [
        f"edges[{place if number is None else number}] ({edge.tail} -> {edge.head}) {edge.emptiness}"
        for place, (edge, number) in enumerate(zip(inputs.edges, inputs.numbers, strict=True))
        if edge.emptiness
    ]
    return listed(empty, separator="; ")

"""What a live agent reports for each verdict."""

from decimal import Decimal

from wbagent.errors import listed
from wbagent.model.inputs import NodeInputs
from wbagent.model.resolution import in_units, step_name
from wbagent.model.view import Flag
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.epochs.subproblem import Exclusion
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


def live_result(answer: Answer) -> LiveResult:
    verdict, inputs = answer.verdict, answer.inputs
    resolution, goal = inputs.resolution, inputs.goal
    if verdict.flags & (Flag.SQUARES | Flag.ABSOLUTE):  # that of the nodes with counts, whatever our own is
        goal = goal._replace(fit="squares" if verdict.flags & Flag.SQUARES else "absolute")
    return LiveResult(
        **heading(True, inputs.resolution),
        id=inputs.id,
        flows=[
            LiveFlow(
                tail=edge.tail,
                head=edge.head,
                flow=in_units(flow, resolution),
                edge=answer.edges[edge].number,
            )
            for edge, flow in answer.flows.items()
        ],
        balance=in_units(answer.balance, resolution),
        outcome=outcome_of(verdict),
        **verdict_keys(verdict, goal, answer.side, answer.price, resolution),
        reason=_reason(answer),
        algorithm="gradient",
        epoch=str(answer.epoch),
        members=verdict.nodes,
        held=answer.held,
        complete=not verdict.flags & Flag.HOLDS,
        inputs=inputs_digest(inputs),
    )


def no_result(inputs: NodeInputs, reason: str) -> LiveResult:
    return LiveResult(
        **heading(True, inputs.resolution),
        id=inputs.id,
        outcome="undecided",
        flows=[],
        balance=0,
        reason=reason,
        algorithm="gradient",
        epoch=None,
        members=0,
        held=[],
        complete=False,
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


def _empty_edges(inputs: NodeInputs) -> str:
    empty = [
        f"edges[{place if number is None else number}] ({edge.tail} -> {edge.head}) {edge.emptiness}"
        for place, (edge, number) in enumerate(zip(inputs.edges, inputs.numbers, strict=True))
        if edge.emptiness
    ]
    return listed(empty, separator="; ")

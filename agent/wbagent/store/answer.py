"""What a live agent reports for each verdict."""

from wbagent.errors import listed
from wbagent.model.brief import Brief
from wbagent.model.nodefile import inputs_digest
from wbagent.model.view import Trait
from wbagent.protocol.epochs.epoch import Answer
from wbagent.store.result import AgentResult, Flow, outcome_of, reason_of, verdict_keys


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
    verdict, brief = answer.verdict, answer.brief
    return LiveResult(
        version=2,
        id=brief.id,
        flows=[
            LiveFlow(tail=edge.tail, head=edge.head, flow=flow, edge=answer.edges[edge].number)
            for edge, flow in answer.flows.items()
        ],
        balance=answer.balance,
        outcome=outcome_of(verdict),
        **verdict_keys(verdict, brief.goal, answer.side, answer.price),
        reason=_reason(answer),
        algorithm="gradient",
        epoch=str(answer.epoch),
        members=verdict.nodes,
        held=answer.held,
        complete=not verdict.traits & Trait.HOLDS,
        inputs=inputs_digest(brief),
    )


def no_result(brief: Brief, reason: str) -> LiveResult:
    return LiveResult(
        version=2,
        id=brief.id,
        outcome="undecided",
        flows=[],
        balance=0,
        reason=reason,
        algorithm="gradient",
        epoch=None,
        members=0,
        held=[],
        complete=False,
        inputs=inputs_digest(brief),
    )


def _reason(answer: Answer) -> str | None:
    verdict = answer.verdict
    if verdict.traits & Trait.VOID:  # the shortfalls then rest on a stand-in for that edge's bounds
        return _empty_edges(answer.brief) or "an edge of another member has no integer in its bounds"
    if verdict.traits & Trait.UNEVEN:
        total = verdict.shortfall - verdict.deficit_shortfall
        what = "the supplies and the held flows" if verdict.traits & Trait.HOLDS else "the supplies"
        return f"{what} add up to {total}; they must add up to 0"
    return reason_of(verdict)


def _empty_edges(brief: Brief) -> str:
    empty = [
        f"edges[{place if number is None else number}] ({edge.tail} -> {edge.head}) "
        f"has no integer in {edge.interval}"
        for place, (edge, number) in enumerate(zip(brief.edges, brief.numbers, strict=True))
        if not edge.allows(edge.low)
    ]
    return listed(empty, separator="; ")

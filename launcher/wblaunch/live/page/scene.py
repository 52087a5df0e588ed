"""What the page is told. Amounts are text, since a browser's numbers would round the large ones."""

import json
from collections.abc import Mapping

from wbagent.errors import listed
from wbagent.model.network import Edge, Network
from wbagent.model.resolution import Quantity
from wblaunch.live import wording
from wblaunch.live.aggregator import Update
from wblaunch.live.edits import EdgeKey, keyed, terms
from wblaunch.live.session import Session
from wblaunch.report.placement import Placement
from wblaunch.runs.summary import counted

_WORST_FIRST = ("undecided", "infeasible", "balanced")


def drawing(network: Network, placement: Placement, session: Session) -> dict[str, object]:
    """What changes only with an edit."""
    nodes = {name: place for place, name in enumerate(network.by_id)}
    numbers = {marker: place for place, marker in enumerate(placement.places)}
    return {
        "name": session.source.path.name,
        "size": f"{counted(len(nodes), 'node')}, {counted(len(network.edges), 'edge')}",
        "nodes": [{"id": n.id, "supply": str(n.supply), "open": n.open} for n in network.by_id.values()],
        "sites": [
            [nodes[name], round(at.real, 4), round(-at.imag, 4)] for (name, _), at in placement.places.items()
        ],
        "edges": [
            {
                "key": json.dumps(key),
                "from": key.tail,
                "to": key.head,
                "name": key.name,
                "sites": [numbers[end] for end in ends],
                "edited": key in session.edits,
                **terms(edge),
            }
            for (key, edge), ends in zip(keyed(network.edges).items(), placement.ends, strict=True)
        ],
    }


def state(network: Network, session: Session) -> dict[str, object]:
    """What the answers say, in the order of `drawing`."""
    aggregator, pids = session.aggregator, session.supervisor.pids
    latest = sorted(aggregator.latest, key=lambda update: _WORST_FIRST.index(update.answer.outcome))
    answers = [update.answer for update in latest]
    groups = {name: answer.epoch for answer in answers for name in answer.digests}
    unheard = {name for answer in answers for name in answer.held} & network.by_id.keys()
    absent = aggregator.down | (unheard - groups.keys())
    cut = {name for answer in answers for trouble in answer.troubles for name in trouble.nodes}
    bottleneck = {key: bound for answer in answers for key, bound in answer.bottleneck.items()}
    moved = {key for update in latest for key in update.moved or ()}
    held = {pair for answer in answers for ends in answer.held_in for pair in (ends, ends[::-1])}

    def edge_state(key: EdgeKey, edge: Edge) -> Mapping[str, object]:
        flow = aggregator.flows.get(key)
        is_held = key[:2] in held or key.tail in absent or key.head in absent
        kind = "bottleneck" if key in bottleneck else "held" if is_held else _kind(edge, flow)
        advice = {"upper": f"raise upper from {edge.high}", "lower": f"reduce lower from {edge.low}"}
        return {
            "flow": None if flow is None else str(flow),
            "kind": kind,
            "changed": key in moved,
            "advice": advice.get(bottleneck.get(key, "")),
        }

    is_all_down = len(aggregator.down) == len(network.by_id)
    return {
        "outcome": answers[0].outcome if answers else "stopped" if is_all_down else "starting",
        "headline": _headline(latest, sorted(absent)),
        "settled": aggregator.is_settled,
        "problem": session.problem,
        "nodes": [
            {
                "running": name not in aggregator.down,
                "pid": pids.get(name),
                "absent": name in absent,
                "cut": name in cut,
            }
            for name in network.by_id
        ],
        "edges": [edge_state(key, edge) for key, edge in keyed(network.edges).items()],
        "answers": [
            {
                "time": time_s,
                "outcome": update.answer.outcome,
                "took": wording.took(update),
                "cause": wording.cause(update).replace(" -> ", " → "),
                "effect": wording.effect(update, nodes).replace(" -> ", " → "),
            }
            for time_s, update, nodes in reversed(session.updates)
        ],
    }


def _kind(edge: Edge, flow: Quantity | None) -> str:
    if flow is None:
        return "unknown"
    if edge.high is not None and flow >= edge.high:
        return "full"
    return "least" if flow <= edge.low else "free"


def _headline(latest: list[Update], absent: list[str]) -> str:
    facts: list[str] = []
    if latest and (len(latest) == 1 or latest[0].answer.outcome != "balanced"):
        facts += wording.finding(latest[0].answer, with_edges=False)
        if len(latest) > 1:
            facts[-1] += f", among {listed(sorted(latest[0].answer.digests), 3)}"
    if len(latest) > 1:
        facts.append(f"{len(latest):,} groups of nodes answer apart")
    if absent:
        facts.append(f"incomplete, without node{'s' * (len(absent) > 1)} {listed(absent, 4)}")
    return "; ".join(facts).replace(" -> ", " → ")

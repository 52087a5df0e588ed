"""What the page is told. Amounts are text, since a browser's numbers would round the large ones."""

import json
from collections.abc import Mapping

from wbagent.errors import listed
from wbagent.model.network import Edge, Network
from wblaunch.live import wording
from wblaunch.live.board import Report
from wblaunch.live.edits import EdgeKey, keyed, terms
from wblaunch.live.session import Session
from wblaunch.report.sites import Sites
from wblaunch.runs.summary import counted

_WORST_FIRST = ("undecided", "infeasible", "balanced")


def drawing(network: Network, sites: Sites, session: Session) -> dict[str, object]:
    """What changes only with an edit."""
    nodes = {name: place for place, name in enumerate(network.by_id)}
    numbers = {site: place for place, site in enumerate(sites.places)}
    return {
        "name": session.source.path.name,
        "size": f"{counted(len(nodes), 'node')}, {counted(len(network.edges), 'edge')}",
        "nodes": [{"id": n.id, "supply": str(n.supply), "open": n.open} for n in network.by_id.values()],
        "sites": [
            [nodes[name], round(at.real, 4), round(-at.imag, 4)] for (name, _), at in sites.places.items()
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
            for (key, edge), ends in zip(keyed(network.edges).items(), sites.ends, strict=True)
        ],
    }


def state(network: Network, session: Session) -> dict[str, object]:
    """What the answers say, in the order of `drawing`."""
    board, pids = session.board, session.crew.pids
    standing = sorted(board.standing, key=lambda report: _WORST_FIRST.index(report.answer.outcome))
    answers = [report.answer for report in standing]
    groups = {name: answer.epoch for answer in answers for name in answer.inputs}
    unheard = {name for answer in answers for name in answer.held} & network.by_id.keys()
    absent = board.down | (unheard - groups.keys())
    cut = {name for answer in answers for trouble in answer.troubles for name in trouble.nodes}
    bottleneck = {key: bound for answer in answers for key, bound in answer.bottleneck.items()}
    moved = {key for report in standing for key in report.moved or ()}
    held = {pair for answer in answers for ends in answer.held_in for pair in (ends, ends[::-1])}

    def edge_state(key: EdgeKey, edge: Edge) -> Mapping[str, object]:
        flow = board.flows.get(key)
        is_held = key[:2] in held or key.tail in absent or key.head in absent
        kind = "bottleneck" if key in bottleneck else "held" if is_held else _kind(edge, flow)
        advice = {"upper": f"raise upper from {edge.high}", "lower": f"reduce lower from {edge.low}"}
        return {
            "flow": None if flow is None else str(flow),
            "kind": kind,
            "changed": key in moved,
            "advice": advice.get(bottleneck.get(key, "")),
        }

    is_all_down = len(board.down) == len(network.by_id)
    return {
        "outcome": answers[0].outcome if answers else "stopped" if is_all_down else "starting",
        "headline": _headline(standing, sorted(absent)),
        "settled": board.is_settled,
        "problem": session.problem,
        "nodes": [
            {
                "running": name not in board.down,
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
                "outcome": report.answer.outcome,
                "took": wording.took(report),
                "cause": wording.cause(report).replace(" -> ", " → "),
                "effect": wording.effect(report, nodes).replace(" -> ", " → "),
            }
            for time_s, report, nodes in reversed(session.reports)
        ],
    }


def _kind(edge: Edge, flow: int | None) -> str:
    if flow is None:
        return "unknown"
    if edge.high is not None and flow >= edge.high:
        return "full"
    return "least" if flow <= edge.low else "free"


def _headline(standing: list[Report], absent: list[str]) -> str:
    facts: list[str] = []
    if standing and (len(standing) == 1 or standing[0].answer.outcome != "balanced"):
        facts += wording.finding(standing[0].answer, with_edges=False)
        if len(standing) > 1:
            facts[-1] += f", among {listed(sorted(standing[0].answer.inputs), 3)}"
    if len(standing) > 1:
        facts.append(f"{len(standing):,} groups of nodes answer apart")
    if absent:
        facts.append(f"incomplete, without node{'s' * (len(absent) > 1)} {listed(absent, 4)}")
    return "; ".join(facts).replace(" -> ", " → ")

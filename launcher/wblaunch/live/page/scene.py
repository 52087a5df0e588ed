"""What the page is told. Amounts are text, since a browser's numbers would round the large ones."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from wbagent.errors import listed
from wbagent.model.network import Edge, Network
from wbagent.model.resolution import Quantity
from wblaunch.live import wording
from wblaunch.live.checking import CheckedAnswer
from wblaunch.live.edits import EdgeKey, Edition, keyed, terms
from wblaunch.live.members import edges_of
from wblaunch.live.page.places import Places
from wblaunch.live.session import Session
from wblaunch.statistics.counts import has_counts
from wblaunch.statistics.measurements import Measurements
from wblaunch.wording.summary import counted

_WORST_FIRST = ("undecided", "infeasible", "balanced")


class Scene(NamedTuple):
    """One version of the network, with what is worked out once for it."""

    network: Network
    undetermined: set[int]
    drawing: dict[str, object]


def scene_of(name: str, edition: Edition, edited: Collection[EdgeKey], places: Places) -> Scene:
    """What changes only with an edit. It takes seconds for a large network."""
    placement = places.of(network := edition.network)
    nodes = {name: place for place, name in enumerate(network.by_id)}
    numbers = {marker: place for place, marker in enumerate(placement.places)}
    owners = _owners(network)
    sizes = [counted(len(nodes), "node"), counted(len(network.edges), "edge")]
    drawing: dict[str, object] = {
        "name": name,
        "size": ", ".join(sizes + [counted(len(owners), "owner")] * bool(owners)),
        "nodes": [
            {"id": n.id, "supply": str(n.supply), "open": n.open, "owner": n.owner}
            for n in network.by_id.values()
        ],
        "owners": owners,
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
                "edited": key in edited,
                **terms(edge),
                "form": edition.texts[key],
            }
            for (key, edge), ends in zip(keyed(network.edges).items(), placement.ends, strict=True)
        ],
    }
    undetermined = Measurements.of(network).undetermined if has_counts(network) else ()
    return Scene(network, set(undetermined), drawing)


def _owners(network: Network) -> list[dict[str, object]]:
    """In the report's order and colours."""
    if not network.has_owners:
        return []
    from wblaunch.report.owners import holdings  # which imports matplotlib

    return [
        {"id": name, "colour": each.colour, "nodes": each.nodes, "borders": each.borders}
        for name, each in holdings(network).items()
    ]


def state(scene: Scene, session: Session) -> dict[str, object]:
    """What the answers say, in the order of the drawing."""
    network, aggregator, pids = scene.network, session.aggregator, session.supervisor.pids
    latest = sorted(aggregator.latest, key=lambda update: _WORST_FIRST.index(update.answer.outcome))
    answers = [update.answer for update in latest]
    absent, behind = aggregator.absent, aggregator.behind()
    owner_of, agents = network.owner_of, len(network.agents)
    in_force = keyed(edge for inputs in behind.values() for edge in edges_of(inputs))
    cut = {name for answer in answers for trouble in answer.troubles for name in trouble.nodes}
    bottleneck = {key: bound for answer in answers for key, bound in answer.bottleneck.items()}
    moved = {key for update in latest for key in update.moved or ()}
    held = {pair for answer in answers for ends in answer.held_in for pair in (ends, ends[::-1])}

    def edge_state(number: int, key: EdgeKey, edge: Edge) -> Mapping[str, object]:
        flow = aggregator.flows.get(key)
        owner = owner_of[key.tail]
        is_held = key[:2] in held or owner in absent or owner_of[key.head] in absent
        kind = "bottleneck" if key in bottleneck else "held" if is_held else _kind(edge, flow)
        advice = {"upper": f"raise upper from {edge.high}", "lower": f"reduce lower from {edge.low}"}
        return {
            "flow": None if flow is None else str(flow),
            "kind": kind,
            "changed": key in moved,
            "advice": advice.get(bottleneck.get(key, "")),
            "undetermined": number in scene.undetermined,
            "waits": owner in behind and (key not in in_force or terms(in_force[key]) != terms(edge)),
        }

    facts = list(_findings(answers, absent, agents))
    if behind:
        facts.append(f"a change waits for {listed(list(behind), 4)}")
    if scene.undetermined:
        facts.append(f"the counts leave {counted(len(scene.undetermined), 'flow')} undetermined")
    outcome = answers[0].outcome if answers else "stopped" if len(absent) == agents else "starting"
    is_complete = not absent and not held and sum(len(each.digests) for each in answers) >= agents
    return {
        "outcome": outcome,
        "complete": is_complete,
        "title": f"Absent: {listed(sorted(absent), 4)}"
        if absent
        else wording.outcome(outcome, is_complete).capitalize(),
        "headline": _arrowed("; ".join(facts)),
        "settled": aggregator.is_settled,
        "problem": session.problem,
        "nodes": [
            {
                "running": agent not in aggregator.down,
                "pid": pids.get(agent),
                "absent": agent in absent,
                "cut": name in cut,
                "waits": agent in behind,
            }
            for name, agent in owner_of.items()
        ],
        "edges": [edge_state(number, *item) for number, item in enumerate(keyed(network.edges).items())],
        "answers": [
            {
                "time": time_s,
                "outcome": update.answer.outcome,
                "complete": not update.absent,
                "title": wording.outcome(update.answer.outcome, not update.absent),
                "took": wording.took(update),
                "cause": _arrowed(wording.cause(update)),
                "effect": _arrowed(wording.effect(update, then)),
            }
            for time_s, update, then in reversed(session.updates)
        ],
    }


def _kind(edge: Edge, flow: Quantity | None) -> str:
    if flow is None:
        return "unknown"
    if edge.high is not None and flow >= edge.high:
        return "full"
    return "least" if flow <= edge.low else "free"


def _findings(answers: list[CheckedAnswer], absent: set[str], agents: int) -> Iterator[str]:
    """What follows the title. The worst answer comes first."""
    if absent:
        them = "them" if len(absent) > 1 else "it"
        if not answers or any(not absent.isdisjoint(answer.digests) for answer in answers):
            yield f"there is no answer without {them} yet" if len(absent) < agents else "no agent answers"
            return
        yield f"{answers[0].outcome} without {them}"
    if answers and (len(answers) == 1 or answers[0].outcome != "balanced"):
        yield from wording.findings_among(answers[0], agents, with_edges=False)
    if len(answers) > 1:
        yield f"{len(answers):,} groups of {answers[0].noun}s answer apart, each for its own part"


def _arrowed(text: str) -> str:
    return text.replace(" -> ", " → ")

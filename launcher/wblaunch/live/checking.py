"""Joins the members' lines into one answer, and checks it against the inputs with which they entered.

It is plain arithmetic: balances, the shortfall of a cut, and what prices prove. Nothing is solved here.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from wbagent.errors import listed
from wbagent.model.inputs import Inputs, NodeInputs
from wbagent.model.network import Network
from wbagent.model.resolution import WHOLE, Quantity, as_quantity, in_steps
from wbagent.store.result import Outcome, step_price
from wblaunch.live.edits import EdgeKey, keyed
from wblaunch.live.members import Line, by_node, lines_of
from wblaunch.records.result import Trouble
from wblaunch.verify import audit, proof
from wblaunch.verify.audit import RefutedError, require_none
from wblaunch.verify.held import Key, MemberFlows, disagreements, problem_of
from wblaunch.verify.trouble import find_trouble

_SHARED = ("outcome", "members", "complete", "shortfall", "deficit_shortfall", "cost", "optimal")


@dataclass
class CheckedAnswer:
    """The verdict of one epoch, put together from every member's line."""

    epoch: str
    digests: dict[str, str]
    """Each agent that shares it, and the digest of the inputs that it answered for."""
    held: set[str]
    """The agents that those list, but are without."""
    nodes: list[str]
    has_owners: bool
    is_complete: bool
    """Whether no edge is held. A border is, too, while only one of its owners has taken up an edit."""
    outcome: Outcome = "undecided"
    reason: str | None = None
    resolution: Quantity = 1
    is_verified: bool = False
    flows: dict[EdgeKey, Quantity] = field(default_factory=dict)
    """Of the edges that members own, held ones too."""
    held_in: dict[tuple[str, str], list[Quantity]] = field(default_factory=dict)
    """Of the edges from absent nodes, by tail and head."""
    cost: float | None = None
    optimal: bool | None = None
    shortfall: Quantity | None = None
    deficit_shortfall: Quantity | None = None
    excess: Quantity = 0
    """What the supplies and held edges add up to, where no open node makes up for it."""
    troubles: list[Trouble] = field(default_factory=list)
    bottleneck: dict[EdgeKey, str] = field(default_factory=dict)
    """The bound to relax on each of its edges: `upper` or `lower`."""

    @property
    def noun(self) -> str:
        """What its agents are called."""
        return "owner" if self.has_owners else "node"


def checked(lines: Mapping[str, Line], inputs_by_agent: Mapping[str, Inputs | None]) -> CheckedAnswer:
    """One that does not survive checking is undecided. None stands for inputs that we never handed out."""
    first, of_nodes = next(iter(lines.values())), [each for line in lines.values() for each in lines_of(line)]
    known = {name: inputs for name, inputs in inputs_by_agent.items() if inputs}
    unchecked = CheckedAnswer(
        first["epoch"],
        digests={name: line["inputs"] for name, line in lines.items()},
        held={peer for line in lines.values() for peer in line["held"]},
        nodes=[line["id"] for line in of_nodes],
        has_owners="owners" in first,
        is_complete=not any(line["held"] for line in of_nodes),
        resolution=as_quantity(next((each.resolution for each in known.values()), WHOLE)),
    )
    answer = replace(unchecked)
    try:
        require_none(
            f"{answer.noun} {name} answered for unknown inputs" for name in lines if name not in known
        )
        nodes = list(by_node(lines, known))
        _check(answer, {node.id: line for line, node in nodes}, {node.id: node for _, node in nodes})
    except RefutedError as error:
        return replace(unchecked, reason=str(error))
    return answer


def _check(
    answer: CheckedAnswer, lines: Mapping[str, Line], inputs_by_node: Mapping[str, NodeInputs]
) -> None:
    first = next(iter(lines.values()))
    members = {name: _member(line, inputs_by_node[name]) for name, line in lines.items()}
    require_none(_disagreements(lines))
    require_none(disagreements(members))
    edges = keyed(edge for name in lines for edge in inputs_by_node[name].edges)
    own = (flow["flow"] for name, line in lines.items() for flow in line["flows"] if flow["from"] == name)
    answer.flows = dict(zip(edges, own, strict=True))
    answer.held_in = {
        (peer, name): _between(line, peer, name) for name, line in lines.items() for peer in line["held"]
    }
    network, flows = problem_of(members)
    inner = [key for key in edges if key.head not in lines[key.tail]["held"]]
    if empty := [f"{key} {edge.emptiness}" for key, edge in edges.items() if edge.emptiness]:
        if first["outcome"] != "infeasible":
            raise RefutedError(empty[0])
        answer.outcome, answer.reason, answer.is_verified = "infeasible", listed(empty, 3, "; "), True
        answer.bottleneck = {key: "upper" for key, edge in edges.items() if edge.emptiness}
        return
    if first["outcome"] == "undecided":
        answer.reason = first["reason"]
        return
    require_none(
        f"{key} carries {flow}, outside {edges[key].interval}"
        for key, flow in answer.flows.items()
        if not edges[key].allows(flow)
    )
    require_none(_imbalances(network, flows, lines))
    if first["outcome"] == "infeasible":
        answer.shortfall, answer.deficit_shortfall = first["shortfall"], first["deficit_shortfall"]
        _locate(answer, network, flows, inner)
    elif first["cost"] is not None:
        costs = (
            edge.cost_function(network.fit).of(Fraction(answer.flows[key])) for key, edge in edges.items()
        )
        cost = float(sum(costs))
        if not math.isclose(cost, first["cost"], rel_tol=1e-5, abs_tol=1e-6):  # agents round their weights
            raise RefutedError(f"the cost is {cost}, not {first['cost']}")
        answer.cost, answer.optimal = cost, bool(first["optimal"])
        if answer.optimal:
            prices = {name: step_price(line["price"], network.resolution) for name, line in lines.items()}
            if not proof.is_best(network, flows, prices):
                raise RefutedError("the prices prove no optimum")
    answer.outcome, answer.is_verified = first["outcome"], True


def _member(line: Line, inputs: NodeInputs) -> MemberFlows:
    seen: Counter[tuple[str, str]] = Counter()
    flows: dict[Key, int] = {}
    for flow in line["flows"]:
        seen[ends := (flow["from"], flow["to"])] += 1
        try:
            flows[*ends, seen[ends]] = in_steps(flow["flow"], inputs.resolution)
        except ValueError as error:
            raise RefutedError(error) from None
    return MemberFlows(inputs, line["held"], flows)


def _disagreements(lines: Mapping[str, Line]) -> Iterator[str]:
    leader, first = next(iter(lines.items()))
    if first["members"] != len(lines):
        yield f"it has {len(lines)} members, not {first['members']}"
    if first["complete"] == any(line["held"] for line in lines.values()):
        yield f"it is {'' if first['complete'] else 'not '}called complete"
    for name, line in lines.items():
        if any(line[key] != first[key] for key in _SHARED):
            yield f"nodes {name} and {leader} have different verdicts"


def _between(line: Line, tail: str, head: str) -> list[Quantity]:
    return [flow["flow"] for flow in line["flows"] if flow["from"] == tail and flow["to"] == head]


def _imbalances(network: Network, flows: list[int], lines: Mapping[str, Line]) -> Iterator[str]:
    """A cut whose shortfall is all that the flows leave over proves that no flows leave less."""
    first, balances = next(iter(lines.values())), audit.unbalanced(network, flows).values()
    surplus, deficit = (network.in_units(sum(max(sign * off, 0) for off in balances)) for sign in (1, -1))
    if (first["outcome"] == "infeasible") != bool(surplus or deficit):
        yield f"the flows leave a surplus of {surplus} and a deficit of {deficit}"
    if not network.open_nodes and surplus == deficit and not first["deficit_shortfall"]:
        deficit = 0  # the other side of the same fault
    sides: list[tuple[audit.Kind, Quantity, str, str]] = [
        ("surplus", surplus, "shortfall", "in_cut"),
        ("deficit", deficit, "deficit_shortfall", "in_deficit_cut"),
    ]
    for kind, left, key, mark in sides:
        cut = [name for name, line in lines.items() if line[mark]]
        if (first[key] or 0) != left:
            yield f"the {key.replace('_', ' ')} is {left}, not {first[key] or 0}"
        if left and (
            network.open_nodes.intersection(cut)
            or audit.shortfall(network, cut, kind) != network.in_steps(left)
        ):
            yield f"the cut does not prove a shortfall of {left}"


def _locate(answer: CheckedAnswer, network: Network, flows: list[int], inner: list[EdgeKey]) -> None:
    """With no open node, the two kinds of trouble are sides of one fault, and the smaller tells it."""
    troubles = find_trouble(network, flows)
    if not network.open_nodes:
        answer.excess = network.in_units(sum(network.steps.supplies.values()))
        troubles = [each for each in troubles if each.kind == troubles[0].kind]
        if answer.excess and not (answer.shortfall and answer.deficit_shortfall):
            troubles = []  # the bounds are not to blame for any of it
    answer.troubles = troubles
    for trouble in troubles:
        answer.bottleneck |= {inner[number]: "upper" for number in trouble.raise_upper}
        answer.bottleneck |= {inner[number]: "lower" for number in trouble.reduce_lower}

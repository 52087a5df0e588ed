"""From the lines and inputs of an epoch's agents to those of their nodes, which are what is checked."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from wbagent.model.inputs import DistrictInputs, Inputs, NodeInputs
from wbagent.model.network import Edge
from wblaunch.verify.audit import RefutedError

Line = Mapping[str, Any]
"""What `wbagent --live` prints for a verdict."""


def nodes_of(inputs: Inputs) -> Mapping[str, NodeInputs]:
    return inputs.nodes if isinstance(inputs, DistrictInputs) else {inputs.id: inputs}


def edges_of(inputs: Inputs) -> Iterator[Edge]:
    """Those that leave the agent's nodes."""
    return (edge for node in nodes_of(inputs).values() for edge in node.edges)


def lines_of(line: Line) -> list[Line]:
    return list(line.get("nodes", [line]))


def by_node(
    lines: Mapping[str, Line], inputs_by_agent: Mapping[str, Inputs]
) -> Iterator[tuple[Line, NodeInputs]]:
    """Raises `RefutedError` if an owner has answered for other nodes than its own.

    A node that is moving has two owners, from when the new one takes up the edit until the old one does.
    Those are two nodes to the agents, so here each is named after its owner.
    """
    claims = Counter(name for inputs in inputs_by_agent.values() for name in nodes_of(inputs))
    moving = {name for name, count in claims.items() if count > 1}
    for agent, inputs in inputs_by_agent.items():
        nodes, own = nodes_of(inputs), lines_of(lines[agent])
        if sorted(line["id"] for line in own) != sorted(nodes):
            raise RefutedError(f"owner {agent} has other nodes than its file")
        owner_of = dict.fromkeys(nodes, agent) | (inputs.beyond if isinstance(inputs, DistrictInputs) else {})
        names = {name: f"{name} (of {owner_of[name]})" for name in moving & owner_of.keys()}
        for line in own:
            yield _renamed(line, nodes[line["id"]], names) if names else (line, nodes[line["id"]])


def _renamed(line: Line, inputs: NodeInputs, names: Mapping[str, str]) -> tuple[Line, NodeInputs]:
    def new(name: str) -> str:
        return names.get(name, name)

    flows = [{**flow, "from": new(flow["from"]), "to": new(flow["to"])} for flow in line["flows"]]
    edges = (
        edge.model_copy(update={"tail": new(edge.tail), "head": new(edge.head)}) for edge in inputs.edges
    )
    return (
        {**line, "id": new(inputs.id), "held": list(map(new, line["held"])), "flows": flows},
        replace(
            inputs, id=new(inputs.id), neighbours=frozenset(map(new, inputs.neighbours)), edges=(*edges,)
        ),
    )

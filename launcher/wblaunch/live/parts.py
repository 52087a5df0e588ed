"""What each agent is handed: a node's file, or an owner's part of the network."""

from collections.abc import Mapping

from wbagent.model.algorithms import DEFAULT
from wbagent.model.inputs import DistrictInputs, Inputs
from wbagent.model.network import Network, Owner
from wbagent.model.nodefile import NodeFile, node_files
from wblaunch.deploy.parts import district_files

Part = NodeFile | Network


def parts_of(network: Network, addresses: Mapping[str, str]) -> Mapping[str, Part]:
    """With these addresses for the agents, and with no keys or scheduled crashes."""
    agents = {
        name: agent.model_copy(update={"address": addresses[name], "key": None})
        for name, agent in network.agents.items()
    }
    changes = {
        "nodes": tuple(agents[name] if node.owner is None else node for name, node in network.by_id.items()),
        "owners": tuple(agent for agent in agents.values() if isinstance(agent, Owner)),
        "faults": network.faults.model_copy(update={"crashes": ()}),
        "algorithm": DEFAULT,
    }
    return (district_files if network.has_owners else node_files)(network.model_copy(update=changes))


def inputs_of(agent: str, part: Part) -> Inputs:
    return part.inputs if isinstance(part, NodeFile) else DistrictInputs.of(part, agent)

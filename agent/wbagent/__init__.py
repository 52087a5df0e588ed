"""One node of a network that balances itself."""

from wbagent.errors import InputError
from wbagent.model.netfile import load_network
from wbagent.model.network import Edge, Network, Node
from wbagent.runtime.standalone import run_agent
from wbagent.store.result import AgentResult, Flow

__all__ = ["AgentResult", "Edge", "Flow", "InputError", "Network", "Node", "load_network", "run_agent"]

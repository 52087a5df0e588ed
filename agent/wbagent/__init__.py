"""One node of a network that balances itself."""

from wbagent.errors import InputError
from wbagent.netfile import load_network
from wbagent.network import Edge, Network, Node
from wbagent.result import AgentResult, Flow
from wbagent.standalone import run_agent

__all__ = ["AgentResult", "Edge", "Flow", "InputError", "Network", "Node", "load_network", "run_agent"]

"""One node of a network that balances itself."""

from wbagent.errors import InputError
from wbagent.netfile import load_network
from wbagent.network import Edge, Network, Node

__all__ = ["Edge", "InputError", "Network", "Node", "load_network"]

"""One node of a network that balances itself.

Each name is imported when it is first used, so that a command can set up its signals before the slow imports.
"""

from importlib import import_module

from wbagent.release import __version__ as __version__

TYPE_CHECKING = False  # even `typing` takes milliseconds

__all__ = [
    "AgentResult",
    "Edge",
    "Flow",
    "InputError",
    "LiveAgent",
    "LiveResult",
    "Network",
    "Node",
    "NodeFile",
    "Owner",
    "Program",
    "Rule",
    "keygen",
    "load_network",
    "run_agent",
]

_HOMES = {
    "AgentResult": "store.result",
    "Edge": "model.network",
    "Flow": "store.result",
    "InputError": "errors",
    "LiveAgent": "runtime.live.api",
    "LiveResult": "store.live_result",
    "Network": "model.network",
    "Node": "model.network",
    "NodeFile": "model.nodefile",
    "Owner": "model.network",
    "Program": "program",
    "Rule": "rule",
    "keygen": "keys.identity",
    "load_network": "files.netfile",
    "run_agent": "runtime.standalone",
}

if TYPE_CHECKING:
    from wbagent.errors import InputError
    from wbagent.files.netfile import load_network
    from wbagent.keys.identity import keygen
    from wbagent.model.network import Edge, Network, Node, Owner
    from wbagent.model.nodefile import NodeFile
    from wbagent.program import Program
    from wbagent.rule import Rule
    from wbagent.runtime.live.api import LiveAgent
    from wbagent.runtime.standalone import run_agent
    from wbagent.store.live_result import LiveResult
    from wbagent.store.result import AgentResult, Flow
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

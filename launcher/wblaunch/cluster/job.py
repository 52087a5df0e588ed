"""What the launcher asks of the fork server. Workers finish their logs when its lifeline closes."""

from dataclasses import dataclass, field
from pathlib import Path

from wbagent.errors import InputError
from wbagent.experiment.view import Plan
from wbagent.model.network import Network
from wblaunch.processes.fork_server import SPARE_FILES, default_workers
from wblaunch.processes.group import most_open_files

GRACE_S = 5.0
"""How long workers get to finish their logs once the lifeline has closed."""

_FILES_PER_AGENT = 2


@dataclass(frozen=True)
class Job:
    network: Network
    groups: list[list[str]]
    """The agents that share each process."""
    folder: Path
    key: bytes = field(repr=False)
    is_watched: bool = True
    """If not, nobody asks what the flows cost so far."""
    plan: Plan | None = None
    """If the agents run a program, and do not balance."""

    @property
    def code(self) -> str:
        return self.plan.program if self.plan else self.network.algorithm


def group_nodes(network: Network, workers: int | None) -> list[list[str]]:
    """Uses more processes than asked for if one could not open enough files, or a node is to be killed."""
    crashing = dict.fromkeys(crash.node for crash in network.faults.crashes)
    others = [name for name in network.agents if name not in crashing]
    if workers is None:
        workers = default_workers(len(network.agents))
    room = (most_open_files() - SPARE_FILES - len(crashing)) // _FILES_PER_AGENT
    if room < 1:
        raise InputError(f"the limit of {most_open_files()} open files is too low; raise it with ulimit -Hn")
    workers = min(len(others), max(workers, -(-len(others) // room)))
    return [others[first::workers] for first in range(workers)] + [[name] for name in crashing]

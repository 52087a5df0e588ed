"""The volume that the containers of a compose deployment share, from a clean start to the last log.

Agents talk over UDP alone. The volume only brings each its own file and the key, and keeps its log and state.
"""

import fcntl
import secrets
import shutil
import time
from pathlib import Path

from wbagent.files.names import stem
from wbagent.files.writing import dump_network
from wbagent.model.network import Network
from wbagent.store import disk
from wblaunch.deploy.plan import PORT, with_agents
from wblaunch.deploy.split import split
from wblaunch.processes.interrupts import Interrupts
from wblaunch.progress.balances import INTERRUPTED
from wblaunch.records.logs import Logs
from wblaunch.records.result import Stop
from wblaunch.runs.files import write_files
from wblaunch.runs.folder import LOGS, NETWORK_FILE, STATE, load_logs

KEY, NODES = "key", "nodes"

_LOOK_EVERY_S = 0.3


def is_in_use(volume: Path) -> bool:
    """Whether any agent is running. Starting one container again also starts the set-up that it needs."""
    for path in (volume / STATE).glob("*.lock"):
        with path.open("rb") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
    return False


def prepare(network: Network, volume: Path) -> None:
    """Clears the last run away, and lays out the next with a fresh key unless agents have their own."""
    network = with_agents(network, "address", {name: f"{stem(name)}:{PORT}" for name in network.agents})
    for name in (NODES, LOGS, STATE):
        if (volume / name).exists():
            shutil.rmtree(volume / name)
        (volume / name).mkdir()
    files = {volume / NODES / name: text for name, text in split(network).items()}
    write_files(files | {volume / NETWORK_FILE: dump_network(network)}, force=True)
    if network.public_keys:
        (volume / KEY).unlink(missing_ok=True)
    else:
        disk.replace(volume / KEY, secrets.token_hex(32).encode(), mode=0o600)


def wait_for_logs(
    network: Network, volume: Path, timeout_s: float, pressed: Interrupts
) -> tuple[Logs, Stop | None]:
    """The logs, and why the wait ended early. A stopped agent may come back, so it is waited for."""
    began_s, stop = time.monotonic(), None
    waiting = list(network.agents)
    while waiting and not stop:
        time.sleep(_LOOK_EVERY_S)
        last = {node: entries[-1] for node, entries in load_logs(volume, network, waiting).items() if entries}
        for node, entry in last.items():
            if entry["event"] == "error":
                stop = Stop(f"{network.title_of(node)} died: {entry['message']}")
            elif entry["event"] == "end" and (entry["outcome"] != "undecided" or entry.get("stuck")):
                waiting.remove(node)
        if waiting and pressed.count:
            stop = INTERRUPTED
        elif waiting and timeout_s and time.monotonic() - began_s > timeout_s:
            stop = Stop.timeout(timeout_s)
    return load_logs(volume, network, network.agents), stop

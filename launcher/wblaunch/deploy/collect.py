"""Makes a verified run folder from what agents left on their hosts: their logs, or just their last line."""

from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import get_args
from warnings import warn

from wbagent.errors import InputError, Option
from wbagent.files.netfile import amend
from wbagent.model.algorithms import is_algorithm, traits_of
from wbagent.model.cost_function import Fit
from wbagent.model.network import Network
from wbagent.store.fingerprints import fingerprint
from wbagent.store.journal import LogEntry
from wbagent.store.result import AgentResult
from wbfields import shown
from wblaunch.records.logs import Logs, agent_results, read_log, skipped_note
from wblaunch.records.result import Stop
from wblaunch.runs.folder import FolderWriter, Run
from wblaunch.runs.origin import Origin
from wblaunch.statistics.assessment import Screened, with_statistics
from wblaunch.verify.check import feasibility
from wblaunch.verify.judge import judge

_SUFFIXES = (".json", ".jsonl", ".log", ".out", ".txt")


def gather(network: Network, paths: Iterable[Path], note: Callable[[str], None] = warn) -> Logs:
    """An agent may be found twice, in its log and in its output, as long as both end alike."""
    whole = fingerprint(network)
    logs: dict[str, list[LogEntry]] = {}
    sources: dict[str, Path] = {}
    skipped: list[str] = []
    for path in _files(paths):
        for node, entries in _by_node(read_log(path, network, skipped)).items():
            _require_of(network, whole, node, entries, path)
            if node in logs and _ending(logs[node]) != _ending(entries):
                title = network.title_of(node)
                raise InputError(f"{sources[node]} and {path} end differently for {title}; keep one")
            if len(entries) > len(logs.get(node, [])):
                logs[node], sources[node] = entries, path
    if not logs:
        raise InputError(f"{', '.join(map(str, paths))}: found no agent's log or result there")
    if skipped:
        note(skipped_note(skipped))
    return logs


def collect(
    network: Network, logs: Logs, out: Path, origin: Origin | None = None, stop: Stop | None = None
) -> Run:
    agents = agent_results(logs).values()
    network = _as_run(network, agents)
    result = feasibility(network) if any(network.empty_edges()) else judge(network, logs, "collect", stop)
    seconds = max((agent.seconds for agent in agents), default=0.0)
    result = with_statistics(
        result.model_copy(update={"mode": "collect", "seconds": seconds}), Screened(network)
    )
    writer = FolderWriter(out, network, origin)
    writer.save_logs(logs)
    return writer.finish(result, logs)


def _require_of(network: Network, whole: str, agent: str, entries: list[LogEntry], path: Path) -> None:
    """The fingerprint `whole` says nothing of owners, so the nodes of the last line are compared too."""
    last = entries[-1]
    ran = {node["id"] for node in last.get("nodes", ())} if last["event"] == "end" else None
    who = f"{path}: {'owner' if ran else 'node'} {shown(agent)}"
    is_same = all(entry.get("network", whole) == whole for entry in entries)
    given = set(network.districts.get(agent, ())) if network.has_owners else set()
    if is_same and ran is not None and ran != given:
        cause = f"{who} ran this network with other owners; give the agents' own file, or the same "
        raise InputError(cause, Option("owners"))
    if not is_same or agent not in network.agents:
        raise InputError(f"{who} ran another network than the one given")


def _as_run(network: Network, agents: Collection[AgentResult]) -> Network:
    """With the settings that all the agents report, since their options may have replaced the file's."""
    algorithms, fits = {agent.algorithm for agent in agents}, {agent.fit for agent in agents}
    if len(algorithms) != 1 or not all(map(is_algorithm, algorithms)):
        return network
    algorithm = algorithms.pop()
    settings: dict[str, object] = {}
    if network.is_priced and traits_of(algorithm).optimises and len(fits) == 1:
        if fits == {None}:
            settings = {"any_solution": True}
        elif fits <= set(get_args(Fit)):
            settings = {"any_solution": False, "fit": fits.pop()}
    return amend(network, faults=None, algorithm=algorithm, **settings)


def _files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from sorted(file for file in path.rglob("*") if file.suffix in _SUFFIXES and file.is_file())
        else:
            yield path


def _by_node(entries: list[LogEntry]) -> dict[str, list[LogEntry]]:
    """One file may hold the output of many agents, one after another."""
    logs: dict[str, list[LogEntry]] = {}
    current: list[LogEntry] = []
    for entry in entries:
        if "id" in entry:
            current = logs.setdefault(str(entry["id"]), [])
        current.append(entry)
    return logs


def _ending(entries: list[LogEntry]) -> object:
    return [entries[-1].get(key) for key in ("event", "outcome", "flows")]

"""A run, and its folder: `network.yaml`, `origin.json`, `result.json`, `flows.csv` and `logs/`."""

import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any
from warnings import warn

from wbagent.errors import InputError, Option
from wbagent.files.names import stem
from wbagent.files.netfile import load_network
from wbagent.files.text import read_bytes
from wbagent.files.writing import dump_network
from wbagent.migrations import versions
from wbagent.model.network import Network
from wbagent.protocol.links.timing import Timing
from wbagent.store import disk
from wbagent.store.journal import as_line
from wbagent.store.result import Flow, Outcome
from wblaunch.records.jsontext import parse_record
from wblaunch.records.logs import Logs, read_log, refuse_live_log, skipped_note
from wblaunch.records.result import Cut, Result
from wblaunch.runs.flowfile import flows_as_csv, flows_table
from wblaunch.runs.history import History, replay
from wblaunch.runs.origin import Origin
from wblaunch.runs.source import SOURCE, source_files
from wblaunch.statistics.assessment import Screened, with_statistics
from wblaunch.verify.maxflow import least_imbalance
from wblaunch.verify.stored import flaw_in
from wblaunch.verify.trouble import find_trouble

RUNS = Path("runs")
NETWORK_FILE = "network.yaml"
ORIGIN_FILE = "origin.json"
RESULT_FILE = "result.json"
FLOWS_FILE = "flows.csv"
INTERVALS_FILE = "intervals.json"
EXPERIMENT_FILE = "experiment.json"
LOGS, STATE = "logs", "state"


@dataclass(frozen=True)
class Run:
    """A finished run: the network as it was run, what came of it, and each agent's log."""

    network: Network = field(repr=False)
    result: Result
    logs: Logs = field(repr=False)
    folder: Path | None = None
    origin: Origin | None = None

    @property
    def outcome(self) -> Outcome:
        return self.result.outcome

    @property
    def flows(self) -> list[Flow]:
        """In the order of the network's edges."""
        return self.result.flows

    @property
    def cut(self) -> Cut | None:
        return self.result.cut

    @cached_property
    def history(self) -> History:
        return replay(self.network, self.logs, is_simulated=self.result.mode == "simulate")

    def table(self) -> list[dict[str, Any]]:
        """The rows of flows.csv, as `pandas.DataFrame` takes them."""
        return flows_table(self.network, self.flows, self.result.statistics)


class UnsavedError(OSError):
    """A file of a run's folder could not be written. The run itself came to its end."""

    def __init__(self, cause: OSError, run: Any) -> None:
        super().__init__(cause.errno, cause.strerror, cause.filename)
        self.run = run
        """What the call would have returned."""


class FolderWriter:
    """Fills a run's folder, if it has one. A write that fails stops neither the run nor the other writes."""

    def __init__(
        self, folder: Path | None, network: Network, origin: Origin | None = None, also: Iterable[str] = ()
    ) -> None:
        """`also` names other files that the run will write."""
        self._folder = folder
        self._origin = origin
        self._network = network
        self.failures: list[OSError] = []
        if folder:
            self.failures += begin_folder(folder, network, network.algorithm, origin, also)
            with _making(folder):
                (folder / LOGS).mkdir()

    def save_logs(self, logs: Logs) -> None:
        """All or none: a part would tell a false history, and take the room that the result needs."""
        if not self._folder:
            return
        try:
            for node, entries in logs.items():
                disk.replace(log_path(self._folder, node), b"".join(map(as_line, entries)), durable=False)
        except OSError as error:
            self.failures.append(error)
            for node in logs:
                with suppress(OSError):
                    log_path(self._folder, node).unlink()

    def save_draft(self, result: Result) -> None:
        """An answer that outlasts this process, should it be killed before `finish`."""
        with suppress(OSError):  # `finish` will try again, and tell
            for path, text in self._files_of(result):
                disk.replace(path, text.encode(), durable=False)

    def finish(self, result: Result, logs: Logs) -> Run:
        """Raises `UnsavedError` if any write has failed."""
        self.failures += saved({path: text.encode() for path, text in self._files_of(result)})
        run = Run(self._network, result, logs, self._folder, self._origin)
        if self.failures:
            raise UnsavedError(self.failures[0], run)
        return run

    def _files_of(self, result: Result) -> Iterator[tuple[Path, str]]:
        if self._folder:
            yield self._folder / FLOWS_FILE, flows_as_csv(self._network, result.flows, result.statistics)
            yield self._folder / RESULT_FILE, result.to_json() + "\n"


def begin_folder(
    folder: Path, network: Network, code: str, origin: Origin | None, also: Iterable[str]
) -> list[OSError]:
    """Claims it, and writes what is to be run. Returns the writes that failed."""
    source = source_files(code)
    claim(folder, *also, *([SOURCE] if source else []))
    with _making(folder):
        for place in source:
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
    files = {folder / NETWORK_FILE: dump_network(network).encode()}
    if origin:
        files[folder / ORIGIN_FILE] = f"{origin.model_dump_json()}\n".encode()
    return saved(files | {folder / place: content for place, content in source.items()})


def saved(files: Mapping[Path, bytes]) -> list[OSError]:
    """Returns the writes that failed."""
    failures = []
    for path, content in files.items():
        try:
            disk.replace(path, content)
        except OSError as error:
            failures.append(error)
    return failures


def log_path(folder: Path, node: str) -> Path:
    return folder / f"{LOGS}/{stem(node)}.jsonl"


def dated_folder(parent: Path = RUNS) -> Path:
    """A new folder named for the time, with `latest` pointing at it. Simultaneous runs get one each."""
    name = time.strftime("%Y-%m-%d_%H-%M-%S")
    with _making(parent):
        parent.mkdir(parents=True, exist_ok=True)
        for attempt in count(1):
            folder = parent / (name if attempt == 1 else f"{name}_{attempt}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    link = parent / f".latest-{folder.name}"
    try:
        link.symlink_to(folder.name)
        link.replace(parent / "latest")
    except OSError:  # no links on this file system, or `latest` is a folder of the user's own
        link.unlink(missing_ok=True)
    return folder


def claim(folder: Path, *also: str) -> None:
    """Makes `folder` for a run. One that holds anything that a run would replace is refused."""
    for name in (
        NETWORK_FILE,
        ORIGIN_FILE,
        RESULT_FILE,
        FLOWS_FILE,
        INTERVALS_FILE,
        EXPERIMENT_FILE,
        LOGS,
        STATE,
        *also,
    ):
        if os.path.lexists(folder / name):
            raise InputError(
                Option("out"), f": {folder} already holds {name}; name a new folder, so that nothing is lost"
            )
    with _making(folder):
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def _making(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):  # no fault of the input
            raise
        raise InputError(
            f"cannot make a folder in {folder}: {error.strerror}; name another with ", Option("out")
        ) from None


def load_logs(folder: Path, network: Network, nodes: Iterable[str], skipped: list[str] | None = None) -> Logs:
    paths = {node: log_path(folder, node) for node in nodes}
    return {node: read_log(path, network, skipped) for node, path in paths.items() if path.exists()}


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Opens a run folder. Raises `InputError` if it is not one."""
    return open_run(Path(folder), lambda text: warn(text, stacklevel=4))


def open_run(folder: Path, note: Callable[[str], None]) -> Run:
    """`note` is told of lines in the logs that had to be skipped."""
    path = folder / RESULT_FILE
    if os.path.lexists(folder / INTERVALS_FILE):
        fix = "name one of the folders in it, if it has any"
        raise InputError(f"{folder} holds a run for each interval; {fix}")
    if os.path.lexists(folder / EXPERIMENT_FILE):
        raise InputError(f"{folder} holds an experiment, which has no verdict; its trace and plot are there")
    try:
        data = path.read_bytes()
    except OSError as error:
        _refuse_agents_logs(folder)
        raise InputError(
            f"{folder} is not a finished run: cannot read {RESULT_FILE}: {error.strerror}"
        ) from None
    result = parse_record(data, Result, versions.RESULT, path)
    network = load_network(folder / NETWORK_FILE)
    if flaw := flaw_in(network, result):
        raise InputError(f"{path} does not fit {NETWORK_FILE}: {flaw}")
    result = _completed(network, result)
    skipped: list[str] = []
    logs = load_logs(folder, network, network.agents, skipped)
    if skipped:
        note(skipped_note(skipped))
    return Run(network, result, logs, folder, _stored_origin(folder / ORIGIN_FILE))


def _completed(network: Network, result: Result) -> Result:
    """A stored result may lack what can be worked out again."""
    if "statistics" not in result.model_fields_set:
        result = with_statistics(result, Screened(network))
    if result.mode == "simulate" and result.round_ms is None:
        result = result.model_copy(update={"round_ms": Timing.of(network).round_ms})
    if (result.cut or result.deficit_cut) and not result.trouble:
        result = result.model_copy(update={"trouble": find_trouble(network, least_imbalance(network))})
    return result


def _stored_origin(path: Path) -> Origin | None:
    return parse_record(read_bytes(path), Origin, versions.ORIGIN, path) if path.exists() else None


def _refuse_agents_logs(path: Path) -> None:
    """They are what is most often given in place of a run."""
    if os.path.isfile(path):  # noqa: PTH113 (it never raises)
        refuse_live_log(path)
        raise InputError(
            f"{path} is a file, not a run's folder; wblaunch collect makes one from agents' logs"
        )
    with suppress(OSError):
        for log in [*path.glob("*.jsonl"), *path.glob(f"{LOGS}/*.jsonl")][:1]:
            refuse_live_log(log)

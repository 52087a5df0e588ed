"""A run for each interval of a table. Each has a folder of its own, beside one table of all their flows."""

import json
import re
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from wbagent.errors import InputError, Option
from wbagent.files.text import read_bytes
from wbagent.migrations import versions
from wbagent.model.network import Network
from wbagent.store import disk
from wbagent.store.result import Record
from wblaunch.processes import interrupts
from wblaunch.records.jsontext import parse_record
from wblaunch.records.result import Result
from wblaunch.runs.flowfile import as_cell, as_csv, flows_header, flows_rows
from wblaunch.runs.folder import FLOWS_FILE, INTERVALS_FILE, Run, UnsavedError, claim


class _Index(Record):
    version: Literal[1] = 1
    column: str
    folders: dict[str, Annotated[str, Field(pattern=r"^[a-z0-9-]+$")]]
    """By label, for each interval that was run."""


def run_each(
    column: str, networks: Mapping[str, Network], out: Path, run: Callable[[Network, Path], Run]
) -> Generator[tuple[str, Result], None, None]:
    """Each label and its result, as it comes. After Ctrl-C no other is begun.

    A write that fails stops nothing, and its error is raised at the end.
    """
    claim(out)
    names = dict(zip(networks, _folder_names(networks), strict=True))
    if taken := next((name for name in names.values() if (out / name).exists()), None):
        raise InputError(Option("out"), f": {out} already holds {taken}; name a new folder")
    results: dict[str, Result] = {}
    failures: list[OSError] = []
    with interrupts.held() as pressed:
        try:
            for label, network in networks.items():
                try:
                    results[label] = run(network, out / names[label]).result
                except UnsavedError as error:
                    results[label] = error.run.result
                    failures.append(error.with_traceback(None))
                    del failures[1:]  # each holds a run's logs
                yield label, results[label]
                if pressed.count:
                    break
        finally:
            index = _Index(column=column, folders={label: names[label] for label in results})
            disk.replace(out / INTERVALS_FILE, json.dumps(index.model_dump()).encode() + b"\n")
            disk.replace(out / FLOWS_FILE, _flows_table(column, networks, results).encode())
    if failures:
        raise failures[0]


def interval_folders(folder: Path) -> dict[str, Path] | None:
    """Each interval's run folder, by label. None if `folder` is not of a run with intervals."""
    path = folder / INTERVALS_FILE
    if not path.exists():
        return None
    index = parse_record(read_bytes(path), _Index, versions.INTERVALS, path)
    return {label: folder / name for label, name in index.folders.items()}


def _folder_names(labels: Collection[str]) -> Iterator[str]:
    """Numbered, so that they are distinct and sort as the table does."""
    for number, label in enumerate(labels, 1):
        words = re.findall("[a-z0-9]+", label.lower()[:40])
        yield "-".join([f"{number:0{len(str(len(labels)))}}", *words])


def _flows_table(column: str, networks: Mapping[str, Network], results: Mapping[str, Result]) -> str:
    """`networks` are as given, before any count was excluded."""
    header = flows_header(networks.values())
    rows = (
        [as_cell(label), *row]
        for label, result in results.items()
        for row in flows_rows(networks[label], result.flows, result.statistics, header)
    )
    return as_csv([[as_cell(column), *header], *rows])

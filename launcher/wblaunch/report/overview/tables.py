"""Refuses a stored table with a row that could not be drawn or put in a sheet."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from wbagent.errors import InputError
from wblaunch.runs.folder import FLOWS_FILE
from wblaunch.runs.series import stored_flows


def sound_flows(folder: Path) -> tuple[list[str], Iterator[list[Any]]]:
    header, rows = stored_flows(folder)
    return header, sound(rows, folder / FLOWS_FILE)


def sound(rows: Iterable[Iterable[Any]], path: Path) -> Iterator[list[Any]]:
    for number, row in enumerate(map(list, rows), 2):
        is_wild = any(cell and type(cell) is not str and not 1e-100 < abs(cell) < 1e100 for cell in row)
        if is_wild or None in row[1:3]:
            cause = "a number is out of range" if is_wild else "an edge lacks an end"
            raise InputError(f"{path}, row {number}: this is not as it was written: {cause}")
        yield row

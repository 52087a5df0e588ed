"""A sweep's folder: `sweep.csv`, `sweep.svg`, `sweep.png`, and on request `sweep.pdf`."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from wbagent.errors import InputError, Option
from wbagent.store import disk
from wblaunch.figure_formats import Format
from wblaunch.sweep.one_run import SweepRow, as_csv, columns
from wblaunch.sweep.pool import Keep, uninterrupted

SWEEPS = Path("sweeps")
_TABLE = "sweep.csv"


def file_names(kinds: Sequence[Format]) -> list[str]:
    return [_TABLE, *(f"sweep.{kind}" for kind in kinds)]


def require_room(out: Path, kinds: Sequence[Format], force: bool) -> None:
    for place in (out, *out.parents):
        if place.exists() and not place.is_dir():
            raise InputError(Option("out"), f": {place} is a file; name a folder")
    for name in file_names(kinds):
        if (out / name).is_dir():
            raise InputError(Option("out"), f": {out / name} is a folder; name another place")
        if os.path.lexists(out / name) and not force:
            raise InputError(
                Option("out"), f": {out} already holds {name}; name a new folder, or add ", Option("force")
            )


def record(
    out: Path,
    is_priced: bool,
    run: Callable[[Keep], list[SweepRow]],
    kinds: Sequence[Format],
    note: Callable[[str], None],
) -> list[SweepRow]:
    """Returns the rows that `run` does.

    Each row reaches a file as its run ends, so even a sweep that is killed keeps what it has found. An
    earlier sweep is replaced only at the end, and until then that file is `sweep.partial.csv`.
    """
    out.mkdir(parents=True, exist_ok=True)
    table = out / _TABLE
    growing = table.with_suffix(".partial.csv") if os.path.lexists(table) else table
    header = ",".join(columns(is_priced)) + "\n"
    with growing.open("wb", buffering=0) as file:
        _append(file, growing, header)
        rows = run(lambda new: _append(file, growing, as_csv(new, is_priced)))
    with uninterrupted():
        disk.replace(table, (header + as_csv(rows, is_priced)).encode())
        for stale in {growing, *(out / name for name in file_names(kinds))} - {table}:
            stale.unlink(missing_ok=True)
    _plot(rows, out, kinds, note)
    return rows


def _append(file: IO[bytes], path: Path, text: str) -> None:
    """A row that is cut short would read as one with other numbers, so it is taken back."""
    size = file.tell()
    with disk.naming(path):
        try:
            disk.write_all(file.fileno(), text.encode())
        except OSError:
            file.truncate(size)
            raise


def _plot(rows: list[SweepRow], out: Path, kinds: Sequence[Format], note: Callable[[str], None]) -> None:
    # Not imported sooner, because numpy starts threads and the workers are forked.
    from wblaunch.report.style import glyph_notes, house_style, is_ours, render
    from wblaunch.sweep.plot import sweep_figure

    if (earlier := out / "sweep.pdf").is_file() and is_ours(earlier):  # it would pass for one of this sweep
        earlier.unlink()
    if not rows:
        return
    with house_style():
        figure = sweep_figure(rows)
        for kind in kinds:
            disk.replace(out / f"sweep.{kind}", render(figure, kind))
        notes = glyph_notes([figure], kinds[-1])
    for text in notes:
        note(text)

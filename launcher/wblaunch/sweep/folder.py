"""Runs a sweep into its folder: `sweep.csv`, `sweep.svg` and `sweep.png`."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from wbagent.errors import InputError, Option
from wbagent.model.network import Network
from wbagent.store import disk
from wblaunch.sweep.grid import Case
from wblaunch.sweep.one_run import Limits, SweepRow, as_csv, columns
from wblaunch.sweep.pool import run_cases, uninterrupted

SWEEPS = Path("sweeps")
FILES = ("sweep.csv", "sweep.svg", "sweep.png")


def require_room(out: Path, force: bool) -> None:
    for place in (out, *out.parents):
        if place.exists() and not place.is_dir():
            raise InputError(Option("out"), f": {place} is a file; name a folder")
    for name in FILES:
        if (out / name).is_dir():
            raise InputError(Option("out"), f": {out / name} is a folder; name another place")
        if os.path.lexists(out / name) and not force:
            raise InputError(
                Option("out"), f": {out} already holds {name}; name a new folder, or add ", Option("force")
            )


def record(
    network: Network,
    cases: Sequence[Case],
    limits: Limits,
    jobs: int,
    out: Path,
    watch: Callable[[int], None] | None = None,
) -> list[SweepRow]:
    """Returns the rows by setting and seed. After Ctrl-C they are fewer than the cases.

    Each row reaches a file as its run ends, so even a sweep that is killed keeps what it has found. An
    earlier sweep is replaced only at the end, and until then that file is `sweep.partial.csv`.
    """
    out.mkdir(parents=True, exist_ok=True)
    table = out / FILES[0]
    growing = table.with_suffix(".partial.csv") if os.path.lexists(table) else table
    header = ",".join(columns(network.is_priced)) + "\n"
    rows: list[SweepRow] = []
    with growing.open("wb", buffering=0) as file:
        _append(file, growing, header)

        def keep(new: list[SweepRow]) -> None:
            rows.extend(new)
            _append(file, growing, as_csv(new, network.is_priced))
            if watch:
                watch(len(rows))

        with suppress(KeyboardInterrupt):
            run_cases(network, cases, limits, jobs, keep)
    with uninterrupted():
        order = {setting: place for place, setting in enumerate(dict.fromkeys(c.setting for c in cases))}
        rows.sort(key=lambda row: (order[row.setting], row.seed))
        disk.replace(table, (header + as_csv(rows, network.is_priced)).encode())
        for stale in {growing, *(out / name for name in FILES)} - {table}:
            stale.unlink(missing_ok=True)
    if rows:
        _plot(rows, out)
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


def _plot(rows: list[SweepRow], out: Path) -> None:
    # Not imported sooner, because numpy starts threads and the workers are forked.
    from wblaunch.report.style import house_style, render
    from wblaunch.sweep.plot import sweep_figure

    with house_style():
        figure = sweep_figure(rows)
        disk.replace(out / "sweep.svg", render(figure, "svg"))
        disk.replace(out / "sweep.png", render(figure, "png"))

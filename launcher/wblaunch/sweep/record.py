"""Runs a sweep into its folder: `sweep.csv`, `sweep.svg` and `sweep.png`."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.network import Network
from wblaunch.sweep.grid import Case
from wblaunch.sweep.pool import run_cases, uninterrupted
from wblaunch.sweep.rows import HEADER, Limits, Row, as_csv

SWEEPS = Path("sweeps")
FILES = ("sweep.csv", "sweep.svg", "sweep.png")


def require_room(out: Path, force: bool) -> None:
    for place in (out, *out.parents):
        if place.exists() and not place.is_dir():
            raise InputError(f"--out: {place} is a file; name a folder")
    for name in FILES:
        if (out / name).is_dir():
            raise InputError(f"--out: {out / name} is a folder; name another place")
        if os.path.lexists(out / name) and not force:
            raise InputError(f"--out: {out} already holds {name}; name a new folder, or add --force")


def record(
    network: Network,
    cases: Sequence[Case],
    limits: Limits,
    jobs: int,
    out: Path,
    watch: Callable[[int], None] | None = None,
) -> list[Row]:
    """Returns the rows by setting and seed. After Ctrl-C they are fewer than the cases.

    Each row reaches the file as its run ends, so even a sweep that is killed keeps what it has found.
    """
    out.mkdir(parents=True, exist_ok=True)
    for name in FILES:
        (out / name).unlink(missing_ok=True)
    rows: list[Row] = []
    with (out / "sweep.csv").open("w", encoding="utf-8", newline="", buffering=1) as file:
        file.write(HEADER)

        def keep(new: list[Row]) -> None:
            rows.extend(new)
            file.write(as_csv(new))
            if watch:
                watch(len(rows))

        with suppress(KeyboardInterrupt):
            run_cases(network, cases, limits, jobs, keep)
        with uninterrupted():
            order = {setting: place for place, setting in enumerate(dict.fromkeys(c.setting for c in cases))}
            rows.sort(key=lambda row: (order[row.setting], row.seed))
            file.seek(0)
            file.write(HEADER + as_csv(rows))
            file.truncate()
    if rows:
        _plot(rows, out)
    return rows


def _plot(rows: list[Row], out: Path) -> None:
    # Not imported sooner, because numpy starts threads and the workers are forked.
    from wblaunch.report.style import house_style, render
    from wblaunch.sweep.plot import sweep_figure

    with house_style():
        figure = sweep_figure(rows)
        (out / "sweep.svg").write_bytes(render(figure, "svg"))
        (out / "sweep.png").write_bytes(render(figure, "png"))

"""`run_sweep`, the way in from Python."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from os import PathLike
from typing import Any, Literal, TypeAlias, TypeVar
from warnings import warn

from wbagent.errors import InputError, worded
from wbagent.files.netfile import amend
from wbagent.model.cost_function import Fit
from wbagent.model.network import Network
from wbagent.rule import Rule
from wblaunch import runner
from wblaunch.arguments import (
    as_argument,
    check_count,
    check_switch,
    check_timeout,
    errors_as_arguments,
    given_folder,
)
from wblaunch.formats import Given, ReadOptions, read_given
from wblaunch.networks.generate import Shape
from wblaunch.sweep.conduct import Lists, Saving, Sizes, sweep
from wblaunch.sweep.grid import stand_in
from wblaunch.sweep.one_run import Limits, as_dicts

_T = TypeVar("_T")
_Some: TypeAlias = _T | Iterable[_T] | None

_NAMES = {
    "algorithm": "algorithms",
    "drop": "drops",
    "delay": "delays_ms",
    "burst": "bursts",
    "shape": "shapes",
}


def run_sweep(
    network: "Given | None" = None,
    *,
    nodes: _Some[int] = None,
    shapes: _Some[Shape] = None,
    upper_bounds: _Some[bool] = None,
    algorithms: _Some[str | type[Rule]] = None,
    drops: _Some[float] = None,
    delays_ms: _Some[float | tuple[float, float]] = None,
    bursts: _Some[float | None] = None,
    seeds: int = 5,
    seed: int | None = None,
    duplicate: float | None = None,
    round_ms: float | None = None,
    fit: Fit | None = None,
    any_solution: bool | None = None,
    gap: float | None = None,
    stuck_rounds: int | None = None,
    resolution: Decimal | float | str | None = None,
    owners: int | None = None,
    communication: str | PathLike[str] | Iterable[object] | None = None,
    read: ReadOptions | None = None,
    udp: bool = False,
    max_rounds: int | None = None,
    timeout_s: float | None = 60.0,
    jobs: int | None = None,
    out: str | PathLike[str] | None = None,
    format: Literal["pdf"] | None = None,
    force: bool = False,
) -> list[dict[str, Any]]:
    """Does what `wblaunch sweep` does, on a network or on generated ones of the sizes in `nodes`.

    Returns the rows of `sweep.csv`, and writes nothing unless `out` names a folder. `seeds` is the number
    of runs of each setting. A tuple of two delays is one range. Ctrl-C returns the rows so far, with a
    warning. Raises `InputError` for bad input.
    """
    check_timeout(timeout_s)
    check_count("seeds", seeds)
    for name, count in (("max_rounds", max_rounds), ("jobs", jobs)):
        if count is not None:
            check_count(name, count)
    check_switch("udp", udp)
    check_switch("force", force)
    folder = given_folder(out)
    if format is not None and (format != "pdf" or folder is None):
        raise InputError(f"format: expected 'pdf', and only together with out, not {format!r}")
    if (network is None) == (nodes is None):
        raise InputError("give either a network, or in nodes the sizes of those to generate")
    is_range = isinstance(delays_ms, tuple) and len(delays_ms) == 2 and not any(map(_is_several, delays_ms))
    lists = Lists(
        [each if isinstance(each, type | Rule) else str(each) for each in _each("algorithms", algorithms)],
        _texts("drops", drops),
        [
            tuple(each) if _is_several(each) else (str(each),) * 2
            for each in _each("delays_ms", [delays_ms] if is_range else delays_ms)
        ],
        _texts("bursts", bursts),
        _texts("shapes", shapes),
        [{"True": "yes", "False": "no"}.get(text, text) for text in _texts("upper_bounds", upper_bounds)],
    )
    settings = partial(
        amend,
        faults={"duplicate": duplicate, "seed": seed},
        algorithm=stand_in(lists.algorithms),
        round_ms=round_ms,
        fit=fit,
        any_solution=any_solution,
        gap=gap,
        stuck_rounds=stuck_rounds,
    )
    source: Network | Sizes
    if network is None:
        for name, value in (("read", read), ("resolution", resolution)):
            if value is not None:
                raise InputError(f"{name}: this is for a network that is given, not for generated ones")
        source, notes = Sizes(",".join(_texts("nodes", nodes)), owners, communication), list[str]()
    else:
        with errors_as_arguments(None, **_NAMES):
            source, notes = read_given(
                network, read, settings, resolution=resolution, owners=owners, communication=communication
            )
            runner.require_whole(source, "network")
    spelling = partial(as_argument, **_NAMES)
    for text in notes:
        warn(worded(text, spelling), stacklevel=2)
    with errors_as_arguments(None, **_NAMES, nodes="nodes"):
        done = sweep(
            source,
            settings,
            lists,
            int(seeds),
            Limits(timeout_s or 0, max_rounds, udp, owns_process=True),
            jobs,
            Saving(folder, force, format is not None) if folder else None,
            lambda text: warn(worded(text, spelling), stacklevel=4),
        )
    if done.interruption:
        warn(done.interruption, stacklevel=2)
    return as_dicts(done.rows, done.is_priced)


def _is_several(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str)


def _each(name: str, given: Any) -> list[Any]:
    if given is None:
        return []
    if not (values := list(given) if _is_several(given) else [given]):
        raise InputError(f"{name}: the list is empty")
    return values


def _texts(name: str, given: object) -> list[str]:
    """As they would be typed. None among bursts so becomes the word for independent loss."""
    return list(map(str, _each(name, given)))

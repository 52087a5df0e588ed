"""`balance`, the way in from Python."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import warn

from wbagent.errors import InputError, Option, errors_worded, worded
from wbagent.files.netfile import amend
from wbagent.model.cost_function import Fit
from wbagent.model.needed_resolution import whole_flow_warnings
from wbagent.model.network import Network
from wbagent.rule import Rule
from wbagent.runtime.rule_loader import choose_algorithm
from wblaunch import runner
from wblaunch.formats import Loaded, ReadOptions, graph_stated, load, read_stated, rearranged
from wblaunch.runs.folder import Run
from wblaunch.runs.origin import Origin
from wblaunch.wording.diagnosis import hints

if TYPE_CHECKING:
    import networkx

_RENAMED = {"delay": "delay_ms", "timeout": "timeout_s"}


def balance(
    network: "networkx.Graph[Any] | Network | str | PathLike[str]",
    *,
    simulate: bool = False,
    algorithm: str | type[Rule] | None = None,
    drop: float | None = None,
    duplicate: float | None = None,
    delay_ms: float | tuple[float, float] | None = None,
    round_ms: float | None = None,
    seed: int | None = None,
    timeout_s: float | None = runner.DEFAULT_TIMEOUT_S,
    workers: int | None = None,
    out: str | PathLike[str] | None = None,
    read: ReadOptions | None = None,
    max_rounds: int | None = None,
    fit: Fit | None = None,
    any_solution: bool | None = None,
    gap: float | None = None,
    exclude_suspects: bool = False,
    resolution: Decimal | float | str | None = None,
    owners: int | None = None,
    communication: str | PathLike[str] | Iterable[object] | None = None,
    burst: float | None = None,
) -> Run:
    """Balances a network with real agents on loopback UDP, or in virtual time, and verifies the result.

    A setting left at None keeps the network's own value. `out` names a run folder to write. `owners` cuts
    the network into that many districts, with one agent each. `communication` is both-ways, along-edges, the
    path of a table of links, or pairs of ids. The call blocks and uses no event loop of the caller's, so it
    works in a notebook. Raises `InputError` for bad input.
    If `out` cannot be written, it raises an `OSError` that has the finished run as `run`.
    """
    if timeout_s is not None and not (isinstance(timeout_s, Real) and timeout_s >= 0):
        raise InputError(f"timeout_s: expected a number of seconds, 0 or more, not {timeout_s!r}")
    if workers is not None and (not isinstance(workers, Integral) or workers < 1 or simulate):
        raise InputError("workers: expected a whole number, 1 or more, and only for real agents")
    if max_rounds is not None and (not isinstance(max_rounds, Integral) or max_rounds < 1 or not simulate):
        raise InputError("max_rounds: expected a whole number, 1 or more, and only with simulate")
    if not isinstance(out, str | PathLike | None):
        raise InputError(f"out: expected a path, not {type(out).__name__}")
    if not isinstance(exclude_suspects, bool):
        raise InputError(f"exclude_suspects: expected True or False, not {exclude_suspects!r}")
    if not isinstance(read, ReadOptions | None):
        raise InputError(f"read: expected ReadOptions, not {type(read).__name__}")
    faults = {"drop": drop, "burst": burst, "duplicate": duplicate, "delay_ms": delay_ms, "seed": seed}
    folder = None if out is None else Path(out)
    origin = Origin.of_file(network) if isinstance(network, str | PathLike) else None
    with errors_worded(_as_argument):
        settings = partial(
            amend,
            faults=faults,
            algorithm=choose_algorithm(algorithm),
            round_ms=round_ms,
            fit=fit,
            any_solution=any_solution,
            gap=gap,
        )
        model, notes = _read(network, read, resolution, owners, communication, settings)
        runner.require_whole(model, "network")
        for note in [*notes, *runner.misgivings(model), *runner.unused_keys(model)]:
            warn(worded(note, _as_argument), stacklevel=2)
        if simulate:
            how = partial(runner.simulate, max_rounds=max_rounds)
        else:
            how = partial(runner.run, workers=workers)
        run = how(
            model, out=folder, origin=origin, timeout_s=timeout_s or 0, exclude_suspects=exclude_suspects
        )
    for note in hints(model, run.result):
        warn(worded(note, _as_argument), stacklevel=2)
    return run


def _as_argument(option: Option) -> str:
    """An option as `balance` takes it."""
    name = _RENAMED.get(option.name, option.name)
    if hasattr(ReadOptions, name) and name not in balance.__annotations__:
        name = f"ReadOptions.{name}"
    if isinstance(option.value, Decimal):
        return f"{name}={option.value:f}"
    return name if option.value is None else f"{name}={option.value!r}"


def _read(
    network: "networkx.Graph[Any] | Network | str | PathLike[str]",
    read: ReadOptions | None,
    resolution: Decimal | float | str | None,
    owners: int | None,
    communication: Any,
    settings: Callable[..., Any],
) -> Loaded:
    if isinstance(network, Network):
        if read is not None:
            raise InputError("read: this applies to files and graphs, not to a Network")
        warnings = whole_flow_warnings(network) if resolution is None else []
        return rearranged(Loaded(settings(network, resolution=resolution), warnings), owners, communication)
    given: dict[str, Any] = {"resolution": resolution, "owners": owners, "communication": communication}
    read = replace(read or ReadOptions(), **{key: value for key, value in given.items() if value is not None})
    if isinstance(network, str | PathLike):
        return load(read_stated(Path(network), read), settings)
    if not hasattr(network, "is_multigraph"):
        raise InputError(
            f"network: expected a networkx graph, a path or a Network, not {type(network).__name__}"
        )
    return load(graph_stated(network, read), settings)

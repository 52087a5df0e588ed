"""`balance`, the way in from Python."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import warn

from wbagent.errors import InputError
from wbagent.netfile import amend
from wbagent.network import AlgorithmName, Network
from wblaunch import runner
from wblaunch.folder import Run
from wblaunch.formats import Loaded, ReadOptions, from_graph, read_network

if TYPE_CHECKING:
    import networkx


def balance(
    network: "networkx.Graph[Any] | Network | str | PathLike[str]",
    *,
    simulate: bool = False,
    algorithm: AlgorithmName | None = None,
    drop: float | None = None,
    duplicate: float | None = None,
    delay_ms: float | tuple[float, float] | None = None,
    round_ms: float | None = None,
    seed: int | None = None,
    timeout_s: float = runner.DEFAULT_TIMEOUT_S,
    workers: int | None = None,
    out: str | PathLike[str] | None = None,
    read: ReadOptions | None = None,
) -> Run:
    """Balances a network with real agents on loopback UDP, or in virtual time, and verifies the result.

    A setting left at None keeps the network's own value. `out` names a run folder to write. The call blocks
    and uses no event loop of the caller's, so it works in a notebook. Raises `InputError` for bad input.
    """
    if not timeout_s >= 0:
        raise InputError(f"timeout_s: expected a number of seconds, 0 or more, not {timeout_s}")
    if workers is not None and (workers < 1 or simulate):
        raise InputError("workers: expected 1 or more, and only for real agents")
    model, notes = _read(network, read)
    runner.require_whole(model, "network")
    faults: Mapping[str, object] = {"drop": drop, "duplicate": duplicate, "delay_ms": delay_ms, "seed": seed}
    model = amend(model, faults=faults, algorithm=algorithm, round_ms=round_ms)
    for note in filter(None, [*notes, runner.misgiving(model)]):
        warn(note, stacklevel=2)
    folder = None if out is None else Path(out)
    if simulate:
        return runner.simulate(model, out=folder, timeout_s=timeout_s)
    return runner.run(model, out=folder, timeout_s=timeout_s, workers=workers)


def _read(network: "networkx.Graph[Any] | Network | str | PathLike[str]", read: ReadOptions | None) -> Loaded:
    if isinstance(network, Network):
        if read is not None:
            raise InputError("read: this applies to files and graphs, not to a Network")
        return Loaded(network, [])
    if isinstance(network, str | PathLike):
        return read_network(Path(network), read or ReadOptions())
    if not hasattr(network, "is_multigraph"):
        raise InputError(
            f"network: expected a networkx graph, a path or a Network, not {type(network).__name__}"
        )
    return from_graph(network, read or ReadOptions())

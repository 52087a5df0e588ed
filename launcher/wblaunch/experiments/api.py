"""`run_experiment`, the way in from Python."""

from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import partial
from os import PathLike
from typing import Any
from warnings import warn

from wbagent.errors import InputError, listed, worded
from wbagent.experiment.view import ProgramNetwork, require_no_owners
from wbagent.files.netfile import amend
from wbagent.model.network import Network
from wbagent.program import Program
from wbagent.runtime.loader import choose_program
from wbfields import parse_number
from wblaunch.arguments import (
    as_argument,
    check_count,
    check_switch,
    check_timeout,
    errors_as_arguments,
    given_faults,
    given_folder,
)
from wblaunch.experiments.experiment import Experiment, conduct, misgivings
from wblaunch.figure_formats import FORMATS, Format
from wblaunch.formats import Given, ReadOptions, read_given
from wblaunch.runner import DEFAULT_TIMEOUT_S, require_whole
from wblaunch.runs.origin import Origin


def run_experiment(
    network: Given,
    program: type[Program] | str,
    *,
    rounds: int,
    udp: bool = False,
    values: Mapping[Any, float] | None = None,
    drop: float | None = None,
    burst: float | None = None,
    duplicate: float | None = None,
    delay_ms: float | tuple[float, float] | None = None,
    seed: int | None = None,
    faults: Mapping[str, object] | None = None,
    round_ms: float | None = None,
    communication: str | PathLike[str] | Iterable[object] | None = None,
    resolution: Decimal | float | str | None = None,
    read: ReadOptions | None = None,
    timeout_s: float | None = DEFAULT_TIMEOUT_S,
    out: str | PathLike[str] | None = None,
    format: Format = "png",
) -> Experiment:
    """Runs a program at every node, in a simulation or with `udp` on real agents, and returns its trace.

    The network and the other arguments are as for `balance`. `values` replaces the nodes' own, by id, and
    `format` is that of the plot in `out`. Raises `InputError` for bad input, and if the program fails. It
    warns if the run ends before its last round.
    """
    check_count("rounds", rounds)
    check_switch("udp", udp)
    check_timeout(timeout_s)
    if format not in FORMATS:
        raise InputError(f"format: expected {', '.join(FORMATS)}, not {format!r}")
    folder = given_folder(out)
    chosen = given_faults(faults, drop=drop, burst=burst, duplicate=duplicate, delay_ms=delay_ms, seed=seed)
    origin = Origin.of_file(network) if isinstance(network, str | PathLike) else None
    with errors_as_arguments(faults):
        name = choose_program(program)
        model, notes = read_given(
            network,
            read,
            partial(amend, faults=chosen, round_ms=round_ms),
            resolution=resolution,
            communication=communication,
            kind=ProgramNetwork,
            for_program=True,
        )
        require_whole(model, "network")
        require_no_owners(model, "network")
        model = model if values is None else _with_values(model, values)
        for note in [*notes, *misgivings(model, udp, read is not None and read.nodes is not None)]:
            warn(worded(note, as_argument), stacklevel=2)
        done = conduct(
            model,
            name,
            int(rounds),
            udp=udp,
            timeout_s=timeout_s,
            out=folder,
            kind=format,
            origin=origin,
            note=partial(warn, stacklevel=4),
        )
    early = [f"only {done.rounds:,} of {rounds:,} rounds were run: {done.reason}"] if done.reason else []
    for note in [*early, *done.warnings]:
        warn(note, stacklevel=2)
    return done


def _with_values(network: Network, values: Mapping[Any, float]) -> Network:
    if not hasattr(values, "items"):  # pandas' Series is no Mapping
        raise InputError(f"values: expected a mapping of ids to numbers, not {type(values).__name__}")
    pairs = [(str(name), value) for name, value in values.items()]
    counts = Counter(name for name, _ in pairs)
    counts.subtract(list(network.by_id))
    if wrong := [name for name, count in counts.items() if count]:
        raise InputError(
            f"values: expected one for each node and no others, which is not so for {listed(wrong)}"
        )
    nodes = dict(network.by_id)
    for name, value in pairs:
        try:
            nodes[name] = nodes[name].model_copy(update={"value": parse_number(value)})
        except ValueError as error:
            raise InputError(f"values[{name!r}]: {error}") from None
    return amend(network, nodes=list(nodes.values()))

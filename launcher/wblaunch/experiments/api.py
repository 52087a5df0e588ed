"""`run_experiment`, the way in from Python."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import partial
from os import PathLike
from typing import get_args
from warnings import warn

from wbagent.errors import InputError, worded
from wbagent.experiment.view import ProgramNetwork, require_no_owners
from wbagent.files.netfile import amend
from wbagent.program import Program
from wbagent.runtime.loader import choose_program
from wblaunch.arguments import (
    as_argument,
    check_count,
    check_switch,
    check_timeout,
    errors_as_arguments,
    given_faults,
    given_folder,
)
from wblaunch.experiments.experiment import Experiment, Format, conduct, misgivings
from wblaunch.formats import Given, ReadOptions, read_given
from wblaunch.runner import DEFAULT_TIMEOUT_S, require_whole
from wblaunch.runs.origin import Origin


def run_experiment(
    network: Given,
    program: type[Program] | str,
    *,
    rounds: int,
    udp: bool = False,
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

    The network and the other arguments are as for `balance`. `format` is that of the plot in `out`. Raises
    `InputError` for bad input, and if the program fails. It warns if the run ends before its last round.
    """
    check_count("rounds", rounds)
    check_switch("udp", udp)
    check_timeout(timeout_s)
    if format not in get_args(Format):
        raise InputError(f"format: expected {', '.join(get_args(Format))}, not {format!r}")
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
        for note in [*notes, *misgivings(model, udp)]:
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

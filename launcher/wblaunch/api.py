"""`balance`, `reconcile` and `generate_network`, the ways in from Python."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import partial
from numbers import Integral
from os import PathLike
from typing import Literal, get_args
from warnings import warn

from wbagent.errors import InputError, worded
from wbagent.files.netfile import amend
from wbagent.model.cost_function import Fit
from wbagent.model.network import Network
from wbagent.rule import Rule
from wbagent.runtime.loader import choose_algorithm
from wblaunch import runner
from wblaunch.arguments import (
    as_argument,
    check_count,
    check_switch,
    check_timeout,
    errors_as_arguments,
    given_faults,
    given_folder,
)
from wblaunch.formats import Given, ReadOptions, load_intervals, read_given, read_stated
from wblaunch.formats.schema.options import given_options
from wblaunch.formats.tables.frames import Frame, is_frame
from wblaunch.networks.generate import Shape, generate
from wblaunch.records.result import Result
from wblaunch.runs.folder import Run
from wblaunch.runs.intervals import run_each
from wblaunch.runs.origin import Origin
from wblaunch.runs.series import Series
from wblaunch.wording import diagnosis


def balance(
    network: Given,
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
    faults: Mapping[str, object] | None = None,
    stuck_rounds: int | None = None,
    trace: bool = False,
) -> Run:
    """Balances a network with real agents on loopback UDP, or in virtual time, and verifies the result.

    A setting left at None keeps the network's own value. `out` names a run folder to write. `owners` cuts
    the network into that many districts, with one agent each. `communication` is both-ways, along-edges, the
    path of a table of links, or pairs of ids. The keys of `faults` are those of a network file.

    The call blocks and uses no event loop of the caller's, so it works in a notebook. Raises `InputError`
    for bad input. If `out` cannot be written, it raises an `OSError` that has the finished run as `run`.
    """
    check_timeout(timeout_s)
    check_switch("exclude_suspects", exclude_suspects)
    if workers is not None:
        check_count("workers", workers)
        if simulate:
            raise InputError("workers: this is only for real agents")
    if max_rounds is not None:
        check_count("max_rounds", max_rounds)
        if not simulate:
            raise InputError("max_rounds: this is only for a run with simulate")
    check_switch("trace", trace)
    folder = given_folder(out)
    if trace and not (simulate and folder):
        raise InputError("trace: this needs simulate, and out for its two tables")
    origin = Origin.of_file(network) if isinstance(network, str | PathLike) else None
    with errors_as_arguments(faults):
        settings = partial(
            amend,
            faults=given_faults(
                faults, drop=drop, burst=burst, duplicate=duplicate, delay_ms=delay_ms, seed=seed
            ),
            algorithm=choose_algorithm(algorithm),
            round_ms=round_ms,
            fit=fit,
            any_solution=any_solution,
            gap=gap,
            stuck_rounds=stuck_rounds,
        )
        model, notes = read_given(
            network, read, settings, resolution=resolution, owners=owners, communication=communication
        )
        runner.require_whole(model, "network")
        for note in [*notes, *runner.misgivings(model), *runner.unused_keys(model)]:
            warn(worded(note, as_argument), stacklevel=2)
        if simulate:
            how = partial(runner.simulate, max_rounds=max_rounds, trace=trace)
        else:
            how = partial(runner.run, workers=workers)
        run = how(
            model, out=folder, origin=origin, timeout_s=timeout_s or 0, exclude_suspects=exclude_suspects
        )
    for note in diagnosis.hints(model, run.result):
        warn(worded(note, as_argument), stacklevel=2)
    return run


def reconcile(
    network: "str | PathLike[str] | Frame",
    read: ReadOptions | None = None,
    *,
    by: str | None = None,
    mode: Literal["check", "simulate", "run"] = "check",
    exclude_suspects: bool = False,
    out: str | PathLike[str] | None = None,
) -> Series:
    """Balances each interval, and gives the findings and the totals of them all.

    The intervals are the rows of `read.counts`, or the values in the column `by`. `mode` names the command
    whose way is taken. `out` gets the tables, and no folder for each interval. After Ctrl-C it returns what
    is done. If `out` cannot be written, it raises an `OSError` that has the series as `run`.
    """
    ways: dict[str, Callable[..., Run]] = {
        "check": runner.check,
        "simulate": runner.simulate,
        "run": runner.run,
    }
    if mode not in list(ways):
        raise InputError(f"mode: expected one of {', '.join(ways)}, not {mode!r}")
    check_switch("exclude_suspects", exclude_suspects)
    options = given_options(read)
    if not isinstance(network, str | PathLike) and not is_frame(network):
        raise InputError(f"network: expected a path or a data frame, not {type(network).__name__}")
    if by is None and options.counts is None:
        raise InputError(
            "there are no intervals: give ReadOptions.counts, or the column that holds them as by"
        )
    hints: list[str] = []

    def solve(_: str, each: Network, __: object) -> Result:
        result = ways[mode](each, exclude_suspects=exclude_suspects).result
        hints.extend(() if hints else diagnosis.hints(each, result))
        return result

    with errors_as_arguments():
        intervals = load_intervals(read_stated(network, options, by))
        for each in intervals.sample.values():
            runner.require_whole(each, "network")
        for note in dict.fromkeys(intervals.notes):
            warn(worded(note, as_argument), stacklevel=2)
        series = run_each(intervals, solve, given_folder(out), has_folders=False)
    for note in hints:
        warn(worded(note, as_argument), stacklevel=2)
    return series


def generate_network(
    shape: Shape = "random",
    nodes: int = 20,
    *,
    edges: int | None = None,
    seed: int = 0,
    infeasible: bool = False,
    upper_bounds: bool = True,
) -> Network:
    """The network that `wblaunch generate` writes. It has a solution, unless `infeasible` is set."""
    if shape not in get_args(Shape):
        raise InputError(f"shape: expected one of {', '.join(get_args(Shape))}, not {shape!r}")
    if not isinstance(seed, Integral):
        raise InputError(f"seed: expected a whole number, not {seed!r}")
    check_count("nodes", nodes, 2)
    if edges is not None:
        check_count("edges", edges)
    check_switch("infeasible", infeasible)
    check_switch("upper_bounds", upper_bounds)
    with errors_as_arguments(nodes="nodes"):
        return generate(shape, int(nodes), edges and int(edges), int(seed), infeasible, upper_bounds)

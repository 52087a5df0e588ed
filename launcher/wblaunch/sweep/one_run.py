"""One run of a sweep, boiled down to a row of `sweep.csv`."""

import csv
import io
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from wbagent.model.network import Network
from wbagent.release import __version__
from wbagent.routing.tables import BOTH_WAYS
from wblaunch import runner
from wblaunch.networks.generate import Shape
from wblaunch.progress.balances import Watch
from wblaunch.records.logs import Logs
from wblaunch.runs.flowfile import as_cell
from wblaunch.sweep.grid import Case, Generated, Setting


@dataclass(frozen=True)
class Limits:
    """For each run."""

    timeout_s: float = 0.0
    max_rounds: int | None = None
    udp: bool = False
    """Whether it has real agents, and so real time."""
    owns_process: bool = False
    """Whether it has a process to itself, which it may fork or end."""


@dataclass(frozen=True)
class SweepRow:
    """The fields are the columns. New ones go last, for programs that read them by place."""

    algorithm: str
    drop: float
    delay_min_ms: float
    delay_max_ms: float
    seed: int
    outcome: str
    decided_by: str
    limit: str
    """What stopped it: `max-rounds`, `timeout`, or nothing if it ended by itself."""
    rounds: int | None
    verdict_rounds: int | None
    last_round: int
    """The round in which all knew the verdict, or else the round in which the run stopped."""
    round_ms: float
    virtual_ms: float
    """The time at `last_round`. Rounds differ in length, since `desired-flow` fits them to the delays."""
    packets: int
    dropped: int
    seconds: float
    reason: str
    cost: float | None = None
    optimal: bool | None = None
    gap: float | None = None
    bytes_sent: int | None = None
    giving_steps: int | None = None
    mode: str = "simulate"
    nodes: int = 0
    shape: Shape | None = None
    upper_bounds: bool | None = None
    release: str = __version__
    owners: int | None = None
    burst: float | None = None
    communication: str = BOTH_WAYS
    """The network's word for it, or `links` for a list."""

    @property
    def is_stopped(self) -> bool:
        """Whether a limit cut it short. It may still have balanced flows, from a finished stage."""
        return bool(self.limit)

    @property
    def is_stuck(self) -> bool:
        """Whether it came to an end with no answer, so that more time would not have helped."""
        return self.outcome == "undecided" and not self.limit

    @property
    def is_real(self) -> bool:
        return self.mode == "run"

    @property
    def is_routed(self) -> bool:
        return self.communication != BOTH_WAYS

    @property
    def setting(self) -> Setting:
        generated = self.shape and Generated(self.shape, bool(self.upper_bounds), self.nodes, self.owners)
        return Setting(
            self.algorithm, self.drop, (self.delay_min_ms, self.delay_max_ms), generated, self.burst
        )


_ABOUT_COST = ("cost", "optimal", "gap")


def columns(is_priced: bool) -> list[str]:
    return [field.name for field in fields(SweepRow) if is_priced or field.name not in _ABOUT_COST]


def run_case(network: Network, case: Case, limits: Limits, watch: Watch | None = None) -> SweepRow:
    network = case.applied_to(network)
    if limits.udp:
        run = runner.run(
            network, timeout_s=limits.timeout_s, watch=watch, may_fork=limits.owns_process, statistics=False
        )
    else:
        run = runner.simulate(
            network,
            timeout_s=limits.timeout_s,
            max_rounds=limits.max_rounds,
            watch=watch,
            statistics=False,
            counts_bytes=True,
            may_exit=limits.owns_process,
        )
    result, round_ms, generated = run.result, network.round_length_ms, case.setting.generated
    elapsed_ms = _elapsed_ms(run.logs)
    last_round = result.verdict_rounds
    if last_round is None:
        last_round = math.ceil(round(elapsed_ms / round_ms, 3))
    return SweepRow(
        str(case.setting.algorithm),  # without its rule, which could not be sent to another process
        case.setting.drop,
        *case.setting.delay_ms,
        seed=case.seed,
        outcome=result.outcome,
        decided_by=result.decided_by,
        limit=result.limit or "",
        rounds=result.rounds,
        verdict_rounds=result.verdict_rounds,
        last_round=last_round,
        round_ms=round_ms,
        virtual_ms=round(elapsed_ms if limits.udp else last_round * round_ms, 3),
        packets=result.packets,
        dropped=result.dropped,
        seconds=result.seconds,
        reason=result.reason or "",
        cost=result.cost,
        optimal=result.optimal,
        gap=result.gap,
        bytes_sent=_total(run.logs, "bytes_sent"),
        giving_steps=_total(run.logs, "giving_steps"),
        mode=result.mode,
        nodes=len(network.by_id),
        shape=generated.shape if generated else None,
        upper_bounds=generated.upper_bounds if generated else None,
        owners=result.owners,
        burst=case.setting.burst,
        communication=network.communication if isinstance(network.communication, str) else "links",
    )


def _elapsed_ms(logs: Logs) -> float:
    """From the first start to the last verdict. An agent that has none counts with its last entry."""
    ends = [
        next((entry for entry in reversed(log) if entry["event"] == "verdict"), log[-1])["time"]
        for log in logs.values()
        if log
    ]
    return 1000 * float(max(ends) - min(log[0]["time"] for log in logs.values() if log)) if ends else 0.0


def _total(logs: Logs, key: str) -> int | None:
    """Of a count in the agents' results. An agent that is killed takes its count with it."""
    entries = [entry for log in logs.values() for entry in log]
    counts = [entry[key] for entry in entries if entry["event"] == "end"]
    return sum(counts) if counts and len(counts) == sum(e["event"] == "start" for e in entries) else None


def as_csv(rows: Iterable[SweepRow], is_priced: bool = False) -> str:
    """Without the header."""
    text = io.StringIO()
    cells = ([_cell(getattr(row, name)) for name in columns(is_priced)] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def as_dicts(rows: Iterable[SweepRow], is_priced: bool) -> list[dict[str, Any]]:
    """With None for a blank."""
    names = columns(is_priced)
    return [{name: None if (value := getattr(row, name)) == "" else value for name in names} for row in rows]


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.15g}"
    return as_cell(value) if isinstance(value, str) else value

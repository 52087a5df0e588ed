"""One run of a sweep, boiled down to a row of `sweep.csv`."""

import csv
import io
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields

from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.runs.flowfile import as_cell
from wblaunch.runs.progress import Watch
from wblaunch.sweep.grid import Case, Setting


@dataclass(frozen=True)
class Limits:
    """For each run."""

    timeout_s: float = 0.0
    max_rounds: int | None = None


@dataclass(frozen=True)
class Row:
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

    @property
    def is_stopped(self) -> bool:
        """Whether it ended with no verdict. It may still have balanced flows, from a finished stage."""
        return self.outcome == "undecided" or bool(self.limit)

    @property
    def setting(self) -> Setting:
        return Setting(self.algorithm, self.drop, (self.delay_min_ms, self.delay_max_ms))


_ABOUT_COST = ("cost", "optimal", "gap")


def columns(is_priced: bool) -> list[str]:
    return [field.name for field in fields(Row) if is_priced or field.name not in _ABOUT_COST]


def run_case(network: Network, case: Case, limits: Limits, watch: Watch | None = None) -> Row:
    network = case.applied_to(network)
    run = runner.simulate(network, timeout_s=limits.timeout_s, max_rounds=limits.max_rounds, watch=watch)
    result, round_ms, reason = run.result, network.round_length_ms, run.result.reason or ""
    last_round = result.verdict_rounds
    if last_round is None:
        stopped_ms = 1000 * max((log[-1]["time"] for log in run.logs.values() if log), default=0)
        last_round = math.ceil(round(stopped_ms / round_ms, 3))
    return Row(
        case.setting.algorithm,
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
        virtual_ms=round(last_round * round_ms, 3),
        packets=result.packets,
        dropped=result.dropped,
        seconds=result.seconds,
        reason=reason,
        cost=result.cost,
        optimal=result.optimal,
        gap=result.gap,
    )


def as_csv(rows: Iterable[Row], is_priced: bool = False) -> str:
    """Without the header."""
    text = io.StringIO()
    cells = ([_cell(getattr(row, name)) for name in columns(is_priced)] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.15g}"
    return as_cell(value) if isinstance(value, str) else value

"""Made-up water networks, and their hourly readings with the faults that are asked for."""

import csv
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

SHAPES = ("tree", "tanks", "line", "mesh", "two sources")
_SHARE, _LEVEL_SIGMA = 0.01, 2.0
_START = datetime(2026, 1, 5)


class Fault(NamedTuple):
    kind: str
    name: str
    start: int
    stop: int
    size: float


@dataclass(frozen=True)
class Plant:
    """Zones in order, each fed from those before it or from a source, and each with its users."""

    pipes: list[tuple[str, str, str]]
    """The name, tail and head of each. All are metered."""
    demands: dict[str, float]
    tanks: list[str]
    is_percent: bool

    @classmethod
    def drawn(cls, shape: str, chance: random.Random, is_percent: bool, zones: int = 0) -> Self:
        names = [f"z{number}" for number in range(zones or chance.randint(6, 12))]
        feeds = [("source", names[0])]
        for number, name in enumerate(names[1:], 1):
            tails = (
                [names[number - 1]]
                if shape == "line"
                else chance.sample(names[:number], min(number, 1 + (shape == "mesh")))
            )
            tails += ["well"] * (shape == "two sources" and number % 3 == 0)
            feeds += [(tail, name) for tail in tails]
        pipes = [(f"M{number}", *ends) for number, ends in enumerate(feeds)]
        pipes += [(f"D{name[1:]}", name, f"{name} users") for name in names]
        tanks = chance.sample(names, 2) if shape == "tanks" else []
        return cls(pipes, {name: chance.uniform(50, 200) for name in names}, tanks, is_percent)

    @property
    def closed(self) -> list[str]:
        return list(self.demands)

    def flows(self, used: dict[str, float], lost: dict[str, float]) -> dict[str, float]:
        """`lost` leaves a zone by no pipe. The pipes into a zone carry equal shares."""
        flows, needed = {f"D{zone[1:]}": flow for zone, flow in used.items()}, dict(used)
        for zone in reversed(self.demands):
            for name, tail in self._feeds[zone]:
                flows[name] = (needed[zone] + lost.get(zone, 0)) / len(self._feeds[zone])
                needed[tail] = needed.get(tail, 0) + flows[name]
        return flows

    @cached_property
    def _feeds(self) -> dict[str, list[tuple[str, str]]]:
        return {
            zone: [(name, tail) for name, tail, head in self.pipes if head == zone] for zone in self.demands
        }

    @cached_property
    def mean_flows(self) -> dict[str, float]:
        return self.flows(self.demands, {})

    def sigma(self, name: str, flow: float | None = None) -> float:
        """An absolute one is the same share of the mean flow."""
        return _SHARE * abs(flow if self.is_percent and flow is not None else self.mean_flows[name])

    def redundancies(self) -> dict[str, float]:
        """How far the others check each meter at the mean flows, from 0 to 1."""
        rows = np.array(
            [[(head == zone) - (tail == zone) for _, tail, head in self.pipes] for zone in self.demands]
        )
        weighted = rows * [self.sigma(name) for name, _, _ in self.pipes]
        of_tanks = np.diag([2 * _LEVEL_SIGMA**2 * (zone in self.tanks) for zone in self.demands])
        shares = (weighted * np.linalg.solve(weighted @ weighted.T + of_tanks, weighted)).sum(axis=0)
        return {name: float(share) for (name, _, _), share in zip(self.pipes, shares, strict=True)}


def write_readings(
    folder: Path,
    plant: Plant,
    hours: int,
    faults: Sequence[Fault],
    chance: random.Random,
    noise: float = math.sqrt(0.5),
    blank: float = 0.0,
    dropped: float = 0.0,
) -> None:
    """Writes network.csv, nodes.csv and readings.csv.

    Each meter has a lasting error and a fresh one, both of `noise` sigmas. `blank` and `dropped` are the
    shares of readings, levels too, that are missing and that are 0.
    """
    names = [name for name, _, _ in plant.pipes]
    sigmas = {name: f"{_SHARE:.0%}" if plant.is_percent else f"{plant.sigma(name):.4f}" for name in names}
    _write(
        folder / "network.csv",
        [("name", "from", "to", "sigma"), *((*pipe, sigmas[pipe[0]]) for pipe in plant.pipes)],
    )
    tanks = [
        (zone, f"L{zone[1:]}", _LEVEL_SIGMA) if zone in plant.tanks else (zone, "", "")
        for zone in plant.demands
    ]
    _write(folder / "nodes.csv", [("id", "stock", "stock_sigma"), *tanks])
    lasting = {name: chance.gauss(0, noise) for name in names}
    phases = {zone: chance.uniform(0, 6) for zone in plant.demands}
    levels = dict.fromkeys(plant.tanks, 3000.0)
    rows: list[Sequence[object]] = [["time", *names, *(f"L{zone[1:]}" for zone in levels)]]
    for hour in range(hours):
        waves = {zone: math.sin((hour - phase) * math.pi / 12) for zone, phase in phases.items()}
        used = {
            zone: mean * (1 + 0.35 * waves[zone]) * chance.gauss(1, 0.05)
            for zone, mean in plant.demands.items()
        }
        active = {fault.name: fault.size for fault in faults if fault.start <= hour < fault.stop}
        stored = {zone: -0.2 * plant.demands[zone] * waves[zone] for zone in levels}
        flows = plant.flows(used, {zone: stored.get(zone, 0) + active.get(zone, 0) for zone in used})
        levels = {zone: level + stored[zone] for zone, level in levels.items()}
        readings = [
            flows[name] * (1 + active.get(name, 0))
            + plant.sigma(name, flows[name]) * chance.gauss(lasting[name], noise)
            for name in names
        ]
        readings += [chance.gauss(level, _LEVEL_SIGMA) for level in levels.values()]
        fates = (chance.random() for _ in readings)
        cells = (
            "" if fate < blank else f"{each * (fate >= blank + dropped):.2f}"
            for each, fate in zip(readings, fates, strict=True)
        )
        rows.append([f"{_START + timedelta(hours=hour):%Y-%m-%d %H:%M}", *cells])
    _write(folder / "readings.csv", rows)


def _write(path: Path, rows: Sequence[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)

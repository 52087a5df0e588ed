"""The runs that a sweep is to make. Every setting is checked before the first of them starts."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from wbagent.cli.commands import parse_delay
from wbagent.errors import InputError, Option
from wbagent.model.netfile import amend
from wbagent.model.network import ALGORITHMS, Network
from wbnetem.fields import MAX_NUMBER, shown

MOST_RUNS = 1_000_000


class Setting(NamedTuple):
    algorithm: str
    drop: float
    delay_ms: tuple[float, float]


class Case(NamedTuple):
    setting: Setting
    seed: int

    def applied_to(self, network: Network) -> Network:
        algorithm, drop, delay_ms = self.setting
        return amend(
            network, algorithm=algorithm, faults={"drop": drop, "delay_ms": delay_ms, "seed": self.seed}
        )


def plan(
    network: Network,
    algorithms: Sequence[str] = (),
    drops: Sequence[str] = (),
    delays: Sequence[str] = (),
    seeds: int = 1,
) -> list[Case]:
    """Lists are as typed. Without one: every algorithm that can run, and the network's drop and delay.

    Seeds count up from the network's. Each seed goes through all the settings before the next begins,
    so a sweep that is cut short still compares like with like.
    """
    faults = network.faults
    asked = _items("algorithm", algorithms) or (["gradient"] if network.open_nodes else ALGORITHMS)
    names = [amend(network, algorithm=text).algorithm for text in asked]
    rates = {amend(network, faults={"drop": text}).faults.drop for text in _items("drop", drops)}
    ranges = {
        amend(network, faults={"delay_ms": parse_delay(text)}).faults.delay_ms
        for text in _items("delay", delays)
    }
    axes = (
        dict.fromkeys(names),
        sorted(rates or {faults.drop}),
        sorted(ranges or {faults.delay_ms}),
    )
    if (runs := seeds * len(axes[0]) * len(axes[1]) * len(axes[2])) > MOST_RUNS:
        raise InputError(
            Option("seeds"), f": that makes {runs:,} runs, and a sweep has at most {MOST_RUNS:,}"
        )
    if faults.seed + seeds - 1 > MAX_NUMBER:
        raise InputError(Option("seed"), ": the last seed would be above 10^15; start lower")
    settings = [Setting(*values) for values in product(*axes)]
    return [Case(setting, faults.seed + step) for step in range(seeds) for setting in settings]


def _items(option: str, lists: Sequence[str]) -> list[str]:
    items = [item.strip() for text in lists for item in text.split(",")]
    # The network file takes these for "the default", which would hide a slip here.
    if any(item.lower() in ("", "~", "null") for item in items):
        raise InputError(Option(option), f": expected values parted by commas, not {shown(','.join(lists))}")
    return items

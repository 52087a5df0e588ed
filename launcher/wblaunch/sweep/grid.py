"""The runs that a sweep is to make. Every setting is checked before the first of them starts."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple, TypeVar, get_args

from wbagent.cli.commands import NO_BURST, parse_burst, parse_delay
from wbagent.errors import InputError, Option, listed
from wbagent.files.netfile import amend
from wbagent.model.algorithms import DEFAULT, NATIVE, TRAITS, RuleName, require_rule
from wbagent.model.network import Network
from wbagent.routing.tables import BOTH_WAYS
from wbagent.runtime.loader import choose_algorithm
from wbfields import MAX_NUMBER, shown
from wblaunch.networks.districts import require_count, with_owners
from wblaunch.networks.generate import MOST_NODES, Shape, generate
from wblaunch.wording.summary import delay_label

MOST_RUNS = 1_000_000
SHAPES: dict[str, Shape] = {shape: shape for shape in get_args(Shape)}
_ALL = "all"

_T = TypeVar("_T")


class Generated(NamedTuple):
    """A kind of generated network. Each seed draws another of that kind."""

    shape: Shape
    upper_bounds: bool
    nodes: int
    owners: int | None = None


class Setting(NamedTuple):
    """All that the runs of one median have in common."""

    algorithm: str
    drop: float
    delay_ms: tuple[float, float]
    generated: Generated | None = None
    burst: float | None = None
    """Without one, packets are lost independently, whatever the file says."""


class Case(NamedTuple):
    """One run."""

    setting: Setting
    seed: int

    def __str__(self) -> str:
        _, drop, delay_ms, kind, burst = self.setting
        bounds = "" if kind and kind.upper_bounds else " and no upper bounds"
        where = f", on a {kind.shape} network of {kind.nodes:,} nodes{bounds}" if kind else ""
        loss = f"drop {drop:g}, burst {burst:g}" if burst else f"drop {drop:g}"
        return f"seed {self.seed}, {loss} and delay {delay_label(delay_ms)}{where}"

    def applied_to(self, network: Network) -> Network:
        algorithm, drop, delay_ms, kind, burst = self.setting
        faults = {
            "drop": drop,
            "burst": burst or parse_burst(NO_BURST),
            "delay_ms": delay_ms,
            "seed": self.seed,
        }
        network = amend(network, algorithm=algorithm, faults=faults)
        if kind is None:
            return network
        # These are strongly connected, and so are their owners. So links along the edges always suffice.
        edges = generate(kind.shape, kind.nodes, seed=self.seed, upper_bounds=kind.upper_bounds).edges
        if not kind.owners:
            return amend(network, edges=edges)
        cut = with_owners(amend(network, edges=edges, communication=BOTH_WAYS), kind.owners)
        return amend(cut, communication=network.communication) if network.is_routed else cut


def plan_networks(
    nodes: str, shapes: Sequence[str] = (), bounds: Sequence[str] = (), owners: int | None = None
) -> list[Generated]:
    """Lists are as typed. By default the networks are random, and have upper bounds."""
    sizes = set()
    for text in _items("nodes", [nodes]):
        if not (text.isdecimal() and len(text) < 10 and 2 <= int(text) <= MOST_NODES):
            cause = f": expected sizes to generate, from 2 to {MOST_NODES:,}, not {shown(text)}"
            raise InputError(Option("nodes"), cause)
        sizes.add(int(text))
    if owners is not None:
        require_count(owners, min(sizes))
    axes = (
        _choices("shape", shapes or ["random"], SHAPES),
        _choices("upper_bounds", bounds or ["yes"], {"yes": True, "no": False}),
        sorted(sizes),
    )
    return [Generated(shape, is_bounded, size, owners) for shape, is_bounded, size in product(*axes)]


def plan(
    network: Network,
    algorithms: Sequence[object] = (),
    drops: Sequence[str] = (),
    delays: Sequence[object] = (),
    seeds: int = 1,
    generated: Sequence[Generated] = (),
    bursts: Sequence[str] = (),
) -> list[Case]:
    """Lists are as typed, but that an algorithm may be a class, and a delay a pair.

    Without a list, it takes the algorithms that are not rules, and the network's faults.
    Seeds count up from the network's. Each seed goes through all the settings before the next begins,
    so a sweep that is cut short still compares like with like. Generated edges replace the network's.
    """
    faults = network.faults
    losses = _losses(network, _items("drop", drops), _items("burst", bursts))
    ranges = {
        amend(
            network, faults={"delay_ms": parse_delay(each) if isinstance(each, str) else each}
        ).faults.delay_ms
        for each in _items("delay", delays)
    }
    kinds: Sequence[Generated | None] = generated or [None]
    axes = (
        _algorithms(network, _items("algorithm", algorithms)),
        losses,
        sorted(ranges or {faults.delay_ms}),
        kinds,
    )
    if (runs := seeds * len(axes[0]) * len(axes[1]) * len(axes[2]) * len(kinds)) > MOST_RUNS:
        raise InputError(
            Option("seeds"), f": that makes {runs:,} runs, and a sweep has at most {MOST_RUNS:,}"
        )
    if faults.seed + seeds - 1 > MAX_NUMBER:
        raise InputError(Option("seed"), ": the last seed would be above 10^15; start lower")
    settings = [
        Setting(name, drop, delay, kind, burst) for name, (drop, burst), delay, kind in product(*axes)
    ]
    return [Case(setting, faults.seed + step) for step in range(seeds) for setting in settings]


def stand_in(algorithms: Sequence[object]) -> str | None:
    """No run has the file's algorithm, so the file is judged for the first that is compared, if any."""
    if not algorithms:
        return None
    first = str(algorithms[0]).partition(",")[0].strip()
    return first if first in TRAITS else DEFAULT


def _losses(network: Network, drops: list[str], bursts: list[str]) -> list[tuple[float, float | None]]:
    """Each drop with each burst. They are judged in pairs, since a high loss needs long bursts."""
    if not (drops or bursts):
        return [(network.faults.drop, network.faults.burst)]
    pairs = product(dict.fromkeys(drops) or [None], dict.fromkeys(map(parse_burst, bursts)) or [None])
    checked = (amend(network, faults={"drop": drop, "burst": burst}).faults for drop, burst in pairs)
    return sorted({(each.drop, each.burst) for each in checked}, key=lambda loss: (loss[0], loss[1] or 0))


def _algorithms(network: Network, asked: list[object]) -> list[str]:
    able = [name for name, traits in TRAITS.items() if traits.optimises or not network.open_nodes]
    texts = [each for text in asked for each in (able if text == _ALL else [text])]
    chosen: dict[str, object] = {}
    for text in dict.fromkeys(texts or [name for name in able if name in NATIVE]):
        name = amend(network, algorithm=choose_algorithm(text)).algorithm
        require_rule(name)
        if isinstance(name, RuleName) and name in chosen:
            cause = f": {chosen[name]} and {text} would both be called {name}; rename one class"
            raise InputError(Option("algorithm"), cause)
        chosen[name] = text
    return list(chosen)


def _choices(option: str, lists: Sequence[str], known: Mapping[str, _T]) -> list[_T]:
    for text in (items := _items(option, lists)):
        if text not in known:
            raise InputError(Option(option), f": expected some of {listed(list(known))}, not {shown(text)}")
    return [known[text] for text in dict.fromkeys(items)]


def _items(option: str, lists: Sequence[object]) -> list[Any]:
    items = [
        item
        for each in lists
        for item in (map(str.strip, each.split(",")) if isinstance(each, str) else [each])
    ]
    # The network file takes these for "the default", which would hide a slip here.
    if any(str(item).lower() in ("", "~", "null") for item in items):
        typed = shown(",".join(map(str, lists)))
        raise InputError(Option(option), f": expected values parted by commas, not {typed}")
    return items

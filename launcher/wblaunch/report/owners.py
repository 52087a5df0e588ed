"""Owners as a report shows them: their colours, the ground under their nodes, and their legend."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wbagent.model.network import Network, Owner
from wblaunch.report.style import LEGEND_BELOW, MUTED, short_name

PALETTE = ("#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#bbcc33", "#aaaa00")
"""Paul Tol's light scheme, which is made for colour-blind readers and for black text on top."""
_MOST_IN_LEGEND = 24


class Holding(NamedTuple):
    colour: str
    nodes: int
    borders: int
    """How many edges join it to others."""
    neighbours: int


def holdings(network: Network) -> dict[str, Holding]:
    """By owner, without the nodes that have none. If colours must repeat, neighbours get different ones."""
    owners = sorted(
        (name for name, agent in network.agents.items() if isinstance(agent, Owner)), key=_in_order
    )
    if not owners:
        return {}
    borders: dict[str, Counter[str]] = {name: Counter() for name in network.agents}
    for edge in network.edges:
        tail, head = network.owner_of[edge.tail], network.owner_of[edge.head]
        if tail != head:
            borders[tail][head] += 1
            borders[head][tail] += 1
    colours = dict(zip(owners, PALETTE, strict=False))
    if len(owners) > len(PALETTE):
        colours, uses = {}, Counter[str]()
        for name in sorted(owners, key=lambda name: -len(borders[name])):
            beside = Counter(colours.get(peer) for peer in borders[name].elements())
            colours[name] = min(PALETTE, key=lambda colour: (beside[colour], uses[colour]))
            uses[colours[name]] += 1
    return {
        name: Holding(colours[name], len(network.districts[name]), borders[name].total(), len(borders[name]))
        for name in owners
    }


def tint_districts(
    axes: Axes, places: dict[str, complex], colours: dict[str, str], reach: float, is_dense: bool
) -> None:
    """A pale ground under each owner's nodes, which shows where they are small or marked for trouble."""
    for colour in PALETTE:
        if group := [at for name, at in places.items() if colours.get(name) == colour]:
            points, tint = np.array(group).round(1), tuple(0.64 + 0.36 * part for part in to_rgb(colour))
            [ground] = axes.plot(points.real, points.imag, "o", markersize=2 * reach, markeredgewidth=0)
            ground.set(color=tint, zorder=0.5, rasterized=is_dense)


def central_places(places: dict[str, complex], owner_of: dict[str, str]) -> dict[str, list[complex]]:
    """The places of each owner's most central nodes. Its true centre may lie in another's district."""
    districts: dict[str, list[complex]] = {}
    for name, at in places.items():
        if name in owner_of:
            districts.setdefault(owner_of[name], []).append(at)
    return {
        owner: [group[at] for at in np.abs(np.array(group) - np.mean(group)).argsort(kind="stable")[:12]]
        for owner, group in districts.items()
    }


def owners_legend(figure: Figure, owners: Mapping[str, Holding], unowned: int) -> float:
    """Returns its height. Many owners are left to the names in the drawing, and to the page's table."""
    if not 0 < len(owners) <= _MOST_IN_LEGEND:
        return 0
    entries = [(f"{short_name(name, 24)} ({each.nodes:,})", each.colour) for name, each in owners.items()]
    entries += [(f"no owner ({unowned:,})", "white")] if unowned else []
    rows = math.ceil(len(entries) / (100 // (max(len(label) for label, _ in entries) + 5)))
    keys = [
        Line2D([], [], linestyle="", marker="o", markerfacecolor=fill, color=MUTED) for _, fill in entries
    ]
    legend = figure.legend(keys, ["owner"] * len(keys), ncols=math.ceil(len(keys) / rows), **LEGEND_BELOW)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)  # given directly, a label that starts with _ would be left out
    return 12.5 * rows + 4


def _in_order(name: str) -> tuple[str, int, str]:
    """`owner-2` comes before `owner-10`."""
    return name.rstrip("0123456789").casefold(), len(name), name

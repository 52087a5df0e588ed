"""One-way links in the drawing of a network: dashed arrows between the agents."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch

from wbagent.model.network import Network
from wbagent.routing.tables import Pair
from wblaunch.report.curves import arrowheads, bent, strokes
from wblaunch.report.owners import Holding, central_places
from wblaunch.report.placement import Marker
from wblaunch.report.style import INK

MOST_LINKS = 1000
"""More would hide the edges."""

_DASHES = (0, (4, 2.5))
_MOST_BEND = 36.0
"""In points. It keeps a long link on the page."""


def are_the_edges(network: Network) -> bool:
    """Whether the arrows of the edges show the links already."""
    return not network.has_owners and network.links == network.neighbouring_agents


def links_to_draw(network: Network) -> list[Pair]:
    if not network.is_routed or are_the_edges(network) or len(network.links) > MOST_LINKS:
        return []
    return sorted(network.links)


def links_key(network: Network, links: list[Pair]) -> Line2D:
    label = f"{'link between owners' if network.has_owners else 'one-way link'} ({len(links):,})"
    return Line2D([], [], color=INK, linewidth=0.8, linestyle=_DASHES, label=label)


def draw_links(
    axes: Axes,
    network: Network,
    links: list[Pair],
    places: dict[Marker, complex],
    owners: Mapping[str, Holding],
    radius: float,
) -> list[complex]:
    """Returns the places of the owners' diamonds.

    Links bend to their left, and further than edges bend to their right, so that neither hides the other.
    """
    anywhere = {name: at for (name, _), at in places.items()}
    seats = _seats(network, {end for link in links for end in link} & owners.keys(), anywhere, radius)

    def place(agent: str, other: str) -> complex:
        return seats[agent] if agent in seats else places.get((agent, other), anywhere[agent])

    curves = []
    for sender, receiver in links:
        start, end = place(sender, receiver), place(receiver, sender)
        span = end - start
        curves.append(bent(start, end, 1j * span * min(0.22, _MOST_BEND / (abs(span) or 1))))
    width = max(0.3, min(0.7, 7 / math.sqrt(len(links))))
    look = {"edgecolor": INK, "linewidth": width, "zorder": 2, "alpha": min(1, 0.3 + width)}
    axes.add_artist(PathPatch(strokes(curves), fill=False, linestyle=_DASHES)).set(**look)
    axes.add_artist(PathPatch(arrowheads(curves, 5 * width), facecolor="white")).set(**look)
    for owner, at in seats.items():
        [seat] = axes.plot(round(at.real, 1), round(at.imag, 1), "D", markersize=11 * width, zorder=4)
        seat.set(markerfacecolor=owners[owner].colour, markeredgecolor=INK, markeredgewidth=1.3 * width)
    return list(seats.values())


def _seats(
    network: Network, owners: set[str], places: dict[str, complex], radius: float
) -> dict[str, complex]:
    """Where each owner's links meet: beside its most central node, on the side with the most room."""
    owner_of = {name: owner for name, owner in network.owner_of.items() if owner in owners}
    nodes = np.array(list(places.values()))
    ring = (radius + 9) * np.exp(1j * np.linspace(0, math.tau, 8, endpoint=False))
    seats = {}
    for owner, central in central_places(places, owner_of).items():
        around = central[0] + ring
        others = nodes[np.abs(nodes - central[0]).argsort(kind="stable")[1:9]]
        seats[owner] = complex(around[np.abs(around[:, None] - others).min(axis=1).argmax()])
    return seats

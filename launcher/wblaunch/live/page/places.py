"""Where the page draws each node. A node keeps its place across edits, unless the file moves it."""

from decimal import Decimal

from wbagent.model.network import Network, Node
from wblaunch.report.placement import Marker, Placement, place_markers

_ASPECT = 1.5


class Places:
    def __init__(self) -> None:
        self._places: dict[Marker, complex] = {}
        self._given: dict[str, complex] = {}

    def of(self, network: Network) -> Placement:
        given = {n.id: complex(n.x, n.y) for n in network.nodes if n.x is not None and n.y is not None}
        given = given if len(set(given.values())) > 1 else {}
        kept = {
            marker: at
            for marker, at in self._places.items()
            if given.get(marker[0]) == self._given.get(marker[0])
        }
        fresh = place_markers(network if given else self._pinned(network, kept), _ASPECT)
        anchors = [
            marker
            for marker in fresh.places
            if marker in kept and not marker[1] and (marker[0] in given or not given)
        ]
        far = max(
            anchors, key=lambda marker: abs(fresh.places[marker] - fresh.places[anchors[0]]), default=None
        )
        if far and (span := abs(fresh.places[far] - fresh.places[anchors[0]])):
            # The same picture comes back moved and scaled. Two nodes that have stayed tell by how much.
            scale = abs(kept[far] - kept[anchors[0]]) / span
            self._places = {
                marker: kept.get(marker, kept[far] + (at - fresh.places[far]) * scale)
                for marker, at in fresh.places.items()
            }
        else:
            self._places = fresh.places if given else _widened(fresh.places)
        self._given = given
        return Placement(self._places, fresh.ends, len(given))

    @staticmethod
    def _pinned(network: Network, kept: dict[Marker, complex]) -> Network:
        """With the places so far as its `x` and `y`, so that a newcomer is put beside its neighbours."""

        def pinned(node: Node) -> Node:
            at = kept.get((node.id, None))
            x, y = (None, None) if at is None else (Decimal(at.real), Decimal(at.imag))
            return node.model_copy(update={"x": x, "y": y})

        return network.model_copy(update={"nodes": tuple(map(pinned, network.by_id.values()))})


def _widened(places: dict[Marker, complex]) -> dict[Marker, complex]:
    """A layout tends to be round, and a window is wide."""
    xs, ys = [at.real for at in places.values()], [at.imag for at in places.values()]
    width, height = max(xs) - min(xs), max(ys) - min(ys)
    stretch = min(max(_ASPECT * height / width, 1), _ASPECT) if width else 1
    return {marker: complex(at.real * stretch, at.imag) for marker, at in places.items()}

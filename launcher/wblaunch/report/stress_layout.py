"""Places nodes so that distances on the page follow distances in hops. The same network, the same places.

Each connected component starts from pivot MDS (Brandes and Pich), which finds its overall shape from the
distances to a few nodes. Stress majorisation then spreads the details, if the component is small enough
to compare all pairs. A place is a complex number, and an edge is about 1 long.
"""

import math
from collections.abc import Mapping, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from wbagent.model.tree import spanning_forest
from wblaunch.verify.traversal import hops_from

Places = NDArray[np.complex128]

_PIVOTS = 40
_MOST_PAIRS = 1500**2
_STEPS = 150
_SETTLED = 0.004


def place_nodes(neighbours: Mapping[str, Sequence[str]], aspect: float) -> dict[str, complex]:
    """Components are set in rows, largest first, to fill an area `aspect` times as wide as it is high."""
    forest = spanning_forest(neighbours, ((name, other) for name in neighbours for other in neighbours[name]))
    components: dict[str, dict[str, int]] = {}
    for name in neighbours:
        members = components.setdefault(forest[name].root, {})
        members[name] = len(members)
    parts = sorted(components.values(), key=len, reverse=True)
    shapes, pairs, random = [], 0, Random(0)
    for members in parts:
        cost = max(len(members), 50) ** 2  # a tiny component costs as much in calls as a small one
        refine = pairs + cost <= _MOST_PAIRS
        pairs += cost * refine
        shapes.append(
            _shape([[members[other] for other in neighbours[name]] for name in members], refine, random)
        )
    return {
        name: complex(place)
        for members, shape in zip(parts, _in_rows(shapes, aspect), strict=True)
        for name, place in zip(members, shape, strict=True)
    }


def _shape(neighbours: list[list[int]], refine: bool, random: Random) -> Places:
    size = len(neighbours)
    if size <= 3:
        return np.array([0, 1, 0.5 + 0.87j][:size])
    places = _pivot_mds(neighbours)
    # Nodes with the same neighbours land on one spot, and nothing else would part them.
    places += np.array([complex(random.gauss(0, 0.2), random.gauss(0, 0.2)) for _ in range(size)])
    if refine:
        places = _relax(places, np.array([hops_from([node], neighbours) for node in range(size)], np.float32))
    places -= places.mean()
    lying: Places = places * np.exp(-0.5j * np.angle((places**2).sum()))  # its long axis along the page
    return lying


def _pivot_mds(neighbours: list[list[int]]) -> Places:
    columns = []
    nearest = np.full(len(neighbours), np.inf)
    for _ in range(min(_PIVOTS, len(neighbours))):
        columns.append(np.array(hops_from([int(nearest.argmax())], neighbours), float))
        nearest = np.minimum(nearest, columns[-1])
    squares = np.array(columns).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(squares.T @ squares)[1][:, :-3:-1]
    x, y = (squares @ (axes * np.where(axes[0] < 0, -1, 1))).T  # an eigenvector's sign is arbitrary
    places: Places = x + 1j * y
    return places * float(columns[0].sum() / np.abs(places - places[0]).sum())


def _relax(places: Places, hops: NDArray[np.float32]) -> Places:
    """Moves each node to where the others would have it, near ones counting most."""
    np.fill_diagonal(hops, np.inf)
    pushes = 1 / hops
    weights = pushes**2
    totals = weights.sum(axis=1, keepdims=True)
    points = np.column_stack([places.real, places.imag]).astype(np.float32)
    for _ in range(_STEPS):
        x, y = points.T.copy()
        shares = np.subtract.outer(x, x) ** 2
        shares += np.subtract.outer(y, y) ** 2
        np.fill_diagonal(shares, 1)
        shares = pushes / np.sqrt(shares + 1e-6)
        # einsum, unlike a matrix product, adds in the same order however many cores there are.
        pulls = weights - shares
        wanted = np.column_stack([np.einsum("ij,j", pulls, x), np.einsum("ij,j", pulls, y)])
        step = (wanted + points * shares.sum(axis=1, keepdims=True)) / totals - points
        points += 0.9 * step
        if np.abs(step).mean() < _SETTLED * len(points) / (len(points) + 200):
            break
    return np.asarray(points[:, 0] + 1j * points[:, 1], np.complex128)


def _in_rows(shapes: list[Places], aspect: float) -> list[Places]:
    boxes = [(float(np.ptp(shape.real)) + 1, float(np.ptp(shape.imag)) + 1) for shape in shapes]
    row_width = 1.1 * math.sqrt(aspect * sum(width * height for width, height in boxes))
    placed, left, top, row_height = [], 0.0, 0.0, 0.0
    for shape, (width, height) in zip(shapes, boxes, strict=True):
        if left and left + width > row_width:
            left, top, row_height = 0.0, top - row_height, 0.0
        placed.append(shape + complex(left - shape.real.min(), top - shape.imag.max()))
        left, row_height = left + width, max(row_height, height)
    return placed

from itertools import combinations
from random import Random

import numpy as np
import pytest

from evidence.scenarios import awkward_network
from wbagent.model.network import Network
from wblaunch.networks.generate import generate
from wblaunch.report.stress_layout import place_nodes

pytestmark = pytest.mark.filterwarnings("error")


def places_of(network):
    neighbours = {name: [] for name in network.by_id}
    for edge in network.edges:
        neighbours[edge.tail].append(edge.head)
        neighbours[edge.head].append(edge.tail)
    return place_nodes(neighbours, 1.2)


@pytest.mark.parametrize("side", [8, 40], ids=["refined", "too large to refine"])
def test_a_grid_is_unfolded(side):
    network = generate("grid", side * side)
    places = places_of(network)
    assert max(abs(places[edge.tail] - places[edge.head]) for edge in network.edges) < 3
    corners = [places[str(node)] for node in (1, side, side * side - side + 1, side * side)]
    assert min(abs(a - b) for a, b in combinations(corners, 2)) > side / 2


def test_the_leaves_of_a_star_are_parted():
    places = places_of(generate("star", 20))
    assert min(abs(a - b) for a, b in combinations(places.values(), 2)) > 0.2


def test_every_node_has_a_place_of_its_own_and_keeps_it():
    for seed in range(25):
        network = Network.model_validate(awkward_network(Random(seed)))
        places = places_of(network)
        assert places == places_of(network), seed
        assert places.keys() == network.by_id.keys()
        assert np.isfinite(list(places.values())).all(), seed
        for a, b in combinations(places, 2):
            apart = network.forest[a].root != network.forest[b].root
            assert abs(places[a] - places[b]) > (0.99 if apart else 0.05), seed

from itertools import combinations

import pytest

from support.networks import network
from wblaunch.report.placement import place_markers


def placement_of(edges, open_nodes="", **at):
    names = dict.fromkeys("".join(edges))
    nodes = [
        {"id": n, "open": n in open_nodes, **dict(zip("xy", at.get(n, ()), strict=False))} for n in names
    ]
    return place_markers(network(*edges, nodes=nodes), 1.2)


def are_apart(placement):
    return min(abs(a - b) for a, b in combinations(placement.places.values(), 2)) > 0.1


def test_a_map_keeps_its_shape_whatever_its_units():
    placement = placement_of(
        ["ab", "bc"], a=("-112.300", "33.6"), b=("-112.299", "33.6"), c=("-112.299", "33.601")
    )
    assert placement.mapped == 3
    assert list(placement.places.values()) == pytest.approx([0, 1, 1 + 1j])


def test_nodes_with_no_place_go_near_their_neighbours_or_beneath_the_map():
    placement = placement_of(["ab", "am", "mb", "bs", "bt", "tu", "xy"], a=(0, 0), b=(500, 0), s=(7,))
    at = {name: place for (name, _), place in placement.places.items()}
    assert (placement.mapped, at["a"], at["b"]) == (2, 0, 1)
    assert max(abs(at["m"] - 0.5), abs(at["s"] - 1), abs(at["u"] - at["t"])) < 0.5
    assert at["x"].imag < min(at[name].imag for name in "abmstu")
    assert are_apart(placement)


def test_places_that_are_all_alike_are_no_map():
    placement = placement_of(["ab", "bc"], a=(0, 0), b=(0, 0), c=(0, 0))
    assert placement.mapped == 0
    assert are_apart(placement)


def test_an_open_hub_is_drawn_beside_each_neighbour_unless_it_has_a_place():
    edges = ["oa", "ao", "ab", "bo", "bc", "co"]
    placement = placement_of(edges, "o")
    assert placement.ends[:2] == [(("o", "a"), ("a", None)), (("a", None), ("o", "a"))]
    assert all(abs(placement.places["o", name] - placement.places[name, None]) < 0.5 for name in "abc")
    assert are_apart(placement)
    assert len(placement_of(edges, "o", o=(0, 0), a=(1, 1)).places) == 4


def test_a_network_of_open_nodes_alone():
    assert are_apart(placement_of(["oa", "ob", "oc", "oo"], "oabc"))

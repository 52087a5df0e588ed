import pytest

from wbagent import InputError, Network
from wblaunch.live.edits import EdgeKey, differences, edited, keyed, overlaid, terms


def network(*edges, **settings):
    return Network.model_validate(
        {"edges": [{"from": a, "to": b, **rest} for a, b, rest in edges], **settings}
    )


def test_differences_follow_an_edge_by_its_name_and_not_its_place():
    old = network(("a", "b", {"name": "n", "upper": 3}), ("a", "b", {}), ("b", "a", {}), ("b", "c", {}))
    new = network(
        ("b", "a", {"lower": 1}), ("a", "b", {}), ("a", "b", {"name": "n", "cost": "2.50"}), fit="absolute"
    )
    assert list(differences(old, new)) == [
        "c left",
        "a -> b (n): upper 3 to none, cost none to 2.5",
        "b -> c removed",
        "fit squares to absolute",
    ]


def test_an_edit_drops_what_it_makes_meaningless():
    [edge] = network(("a", "b", {"upper": 9, "initial": 8, "count": 7, "sigma": 2})).edges
    assert edited(edge, {"upper": "8"}).initial == 8
    new = terms(edited(edge, {"upper": " 5 ", "count": ""}))
    assert new == {"lower": "0", "upper": "5", "count": "", "cost": "", "sigma": "", "initial": ""}


def test_a_first_count_leaves_the_other_lower_bounds_alone():
    old, key = network(("a", "b", {}), ("b", "a", {})), EdgeKey("a", "b", None, 1)
    new = overlaid(old, {key: edited(keyed(old.edges)[key], {"count": "4"})})
    assert list(differences(old, new)) == ["a -> b: count none to 4"]


def test_bad_edits_are_named():
    old, key = network(("a", "b", {}), ("b", "a", {})), EdgeKey("a", "b", None, 1)
    with pytest.raises(InputError, match=r"^upper: expected a finite number"):
        edited(old.edges[0], {"upper": "lots"})
    with pytest.raises(InputError, match="the cost has no minimum"):
        overlaid(old, {key: edited(old.edges[0], {"cost": "-1"})})

import pytest

from wbagent import InputError, Network
from wblaunch.live.edits import EdgeKey, differences, edited, merged, overlaid, rebased, terms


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
    new = terms(edited(edge, {"upper": "5", "count": ""}))
    assert new == {"lower": "0", "upper": "5", "count": "", "cost": "", "sigma": "", "initial": ""}


def test_a_first_count_leaves_the_other_lower_bounds_alone():
    old, key = network(("a", "b", {}), ("b", "a", {})), EdgeKey("a", "b", None, 1)
    new = overlaid(old, {key: {"count": "4"}})
    assert list(differences(old, new)) == ["a -> b: count none to 4"]


def test_bad_edits_are_named():
    old, key = network(("a", "b", {}), ("b", "a", {})), EdgeKey("a", "b", None, 1)
    with pytest.raises(InputError, match=r"^upper: expected a finite number"):
        edited(old.edges[0], {"upper": "lots"})
    with pytest.raises(InputError, match="the cost has no minimum"):
        overlaid(old, {key: {"cost": "-1"}})
    with pytest.raises(InputError, match=r"^sigma: "):
        edited(old.edges[0], {"sigma": "-1"})


def test_an_edit_holds_only_what_differs_from_the_file():
    [edge] = network(("a", "b", {"upper": 9, "count": 7, "sigma": 2})).edges
    edit = merged(edge, {"upper": "5"}, {"count": " ", "lower": "0"})
    assert edit == {"upper": "5", "count": ""}
    assert merged(edge, edit, {"upper": "9"}) == {"count": ""}
    assert edited(edge, merged(edge, edit, {"count": "8"})).sigma == 2


def test_the_file_wins_only_in_the_fields_that_it_changes():
    keys = [EdgeKey(*ends, None, 1) for ends in ("ab", "ba", "aa")]
    old = network(("a", "b", {"upper": 9}), ("b", "a", {"upper": 9}), ("a", "a", {}))
    new = network(("a", "b", {"upper": 8, "cost": 3}), ("b", "a", {"upper": 8}))
    edits = dict(zip(keys, [{"lower": "2", "upper": "5"}, {"upper": "5"}, {"upper": "5"}], strict=True))
    assert (kept := rebased(edits, old, new)) == {keys[0]: {"lower": "2"}}
    assert list(differences(new, overlaid(new, kept))) == ["a -> b: lower 1 to 2"]

import pytest

from wbagent import InputError, Network
from wbagent.files.netfile import amend
from wblaunch.formats import ReadOptions
from wblaunch.live.edits import EdgeKey, differences, merged, rebased, terms
from wblaunch.live.source import Source

AB, BA = (EdgeKey(*ends, None, 1) for ends in ("ab", "ba"))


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


@pytest.fixture
def opened(tmp_path):
    def opened(text):
        (tmp_path / "net.csv").write_text(text)
        source = Source(tmp_path / "net.csv", ReadOptions(), amend)
        return source, source.read()

    return opened


def test_an_edit_drops_what_it_makes_meaningless(opened):
    source, on_disk = opened("from,to,upper,initial,count,sigma\na,b,9,8,7,2\nb,a,,,7,2\n")
    assert source.edited(on_disk, {AB: {"upper": "8"}}).network.edges[0].initial == 8
    new = terms(source.edited(on_disk, {AB: {"upper": "5", "count": ""}}).network.edges[0])
    assert new == {"lower": "0", "upper": "5", "count": "", "cost": "", "sigma": "", "initial": ""}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"upper": "lots"}, "^the edit of a -> b, upper: expected a finite number"),
        ({"cost": "-1"}, "the cost has no minimum"),
        ({"sigma": "-1"}, "^the edit of a -> b, sigma: "),
    ],
)
def test_bad_edits_are_named(opened, edit, message):
    source, on_disk = opened("from,to\na,b\nb,a\n")
    with pytest.raises(InputError, match=message):
        source.edited(on_disk, {AB: edit})


def test_an_edit_holds_only_what_differs_from_the_file(opened):
    source, on_disk = opened("from,to,upper,count,sigma\na,b,9,7,10%\nb,a,,7,1\n")
    edits = merged({AB: {"upper": "5"}}, on_disk, AB, {"count": " ", "sigma": "10%"})
    assert edits == {AB: {"upper": "5", "count": ""}}
    assert merged(edits, on_disk, AB, {"upper": "9"}) == {AB: {"count": ""}}
    assert merged(edits, on_disk, AB, None) == {}
    assert source.edited(on_disk, edits).texts[AB]["sigma"] == "10%"
    assert source.edited(on_disk, merged(edits, on_disk, AB, {"count": "30"})).network.edges[0].sigma == 3


def test_the_last_edit_of_a_two_way_row_holds_for_both_ways(opened):
    source, on_disk = opened("from,to,upper,directed\na,b,5,no\n")
    edits = {}
    for key, upper in ((AB, 7), (BA, 9), (AB, 8)):
        edits = merged(edits, on_disk, key, {"upper": str(upper)})
        assert [edge.upper for edge in source.edited(on_disk, edits).network.edges] == [upper, upper]
    assert merged(edits, on_disk, BA, None) == {}


def test_the_file_wins_only_in_the_fields_that_it_changes(opened):
    _, old = opened("from,to,upper\na,b,9\nb,a,9\na,a,\n")
    source, new = opened("from,to,upper,cost\na,b,8,3\nb,a,8,\n")
    edits = {AB: {"lower": "2", "upper": "5"}, BA: {"upper": "5"}, EdgeKey("a", "a", None, 1): {"upper": "5"}}
    assert (kept := rebased(edits, old, new)) == {AB: {"lower": "2"}}
    assert list(differences(new.network, source.edited(new, kept).network)) == ["a -> b: lower 1 to 2"]

"""Values that are typed over a file's own give what the same change of the file gives."""

import json
from random import Random

import pytest

from wbagent import InputError
from wblaunch.formats import ReadOptions, assemble, read_network, read_stated

TYPED = {
    "lower": ["", "0", "2", "-5", "x"],
    "upper": ["", "inf", "90", "4.5", "-"],
    "cost": ["", "0", "3", "-1"],
    "count": ["", "", "0", "4.5", "70", "-8", "Bad", "many"],
    "sigma": ["", "0", "2", "5%", "inf", "-1"],
}


def as_table(edges, sigma="sigma"):
    return "".join(",".join(row) + "\n" for row in [[*list(edges[0])[:-1], sigma], *map(dict.values, edges)])


def as_graph(edges):
    links = [dict(zip(["source", "target", *TYPED], edge.values(), strict=True)) for edge in edges]
    return json.dumps({"directed": True, "links": links})


def as_network_file(edges):
    """It cannot hold the sigma of a blank count."""
    return json.dumps({"edges": [edge | ({} if edge["count"] else {"sigma": ""}) for edge in edges]})


def outcome(read):
    try:
        return read().network
    except InputError:
        return None


@pytest.mark.parametrize(
    "write", [as_table, lambda edges: as_table(edges, "sigma (%)"), as_graph, as_network_file]
)
def test_any_edit_is_the_same_edit_of_the_file(tmp_path, write):
    dice, path, refused = Random(1), tmp_path / "net", 0
    for _ in range(60):
        rows = [
            ("in", "a", "", "", "1", "100", "2"),
            ("a", "b", "", "200", "2", "", "3"),
            ("b", "out", "1", "", "1", "96", "1"),
        ]
        edges = [dict(zip(["from", "to", *TYPED], row, strict=True)) for row in rows]
        options = ReadOptions(**dice.choice([{"open_ends": True}, {"sigma": "1%"}, {}]))
        path.write_text(write(edges))
        stated, before = read_stated(path, options), read_network(path, options).network
        number = dice.randrange(3)
        typed = {key: dice.choice(TYPED[key]) for key in dice.sample(list(TYPED), 2)}
        edges[number] |= typed
        if not edges[number]["count"].replace("Bad", "") and "sigma" in typed:
            continue  # A sigma that is typed is judged at once, and one in the file only beside a count.
        if write is as_network_file and "count" in typed and number == 1:
            edges[1]["sigma"] = typed.get("sigma", "")
        path.write_text(write(edges))
        expected = outcome(lambda: read_network(path, options))  # noqa: B023
        assert outcome(lambda: assemble(stated.edited({number: typed}))) == expected  # noqa: B023
        assert assemble(stated).network == before
        refused += expected is None
    assert 0 < refused < 45


@pytest.fixture
def stated(tmp_path):
    def stated(content, **options):
        (tmp_path / "net").write_text(content)
        return read_stated(tmp_path / "net", ReadOptions(**options))

    return stated


def meter(stated):
    edge = assemble(stated).network.edges[0]
    return tuple(None if value is None else float(value) for value in (edge.count, edge.sigma, edge.low))


@pytest.mark.parametrize("row", ["count;sigma\na;a;5,27;2%", "count\na;a;5,27 ± 2%"])
def test_a_share_follows_its_count_and_outlasts_a_blank(stated, row):
    file = stated(f"from;to;{row}\n")
    assert (file.values()[0]["count"], file.values()[0]["sigma"]) == ("5.27", "2%")
    blanked = file.edited({0: {"count": " "}})
    assert meter(blanked) == (None, None, 1) and blanked.values()[0]["sigma"] == "2%"
    assert (
        meter(blanked.edited({0: {"count": "4.5"}}))
        == meter(file.edited({0: {"count": "4,5"}}))
        == (4.5, 0.09, 0)
    )


def test_a_reading_can_be_typed_over(stated, tmp_path):
    (tmp_path / "readings").write_text("time,FT1\n8,Bad\n")
    file = stated("name,from,to,sigma\nFT1,a,a,10%\n", counts=tmp_path / "readings")
    assert meter(file.edited({0: {"count": "30"}})) == (30, 3, 0)


def test_a_two_way_row_changes_for_both_ways(stated):
    file = stated("from,to,upper,directed\nc,a,1,yes\na,b,5,no\n").edited({2: {"upper": "7"}})
    assert [edge.upper for edge in assemble(file).network.edges] == [1, 7, 7]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"upper": "five"}, "the edit of a -> b, upper: expected a finite number, not 'five'"),
        ({"count": "5 kg/h"}, "the unit is 'kg/h', but it is 't/h'"),
        ({"initial": "-4"}, "the edit of a -> b, initial: the initial flow -4 is outside"),
        ({"to": "c"}, "an edge has no 'to'"),
    ],
)
def test_a_fault_is_the_edits_and_not_the_files(stated, typed, message):
    with pytest.raises(InputError, match=message):
        assemble(stated("from,to,count (t/h)\na,b,5\n").edited({0: typed}))

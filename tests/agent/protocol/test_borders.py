from itertools import permutations

import pytest

from wbagent.model.view import NO_FLOOR, digest
from wbagent.protocol.epochs.borders import label, matched, mistakes, spec_beside
from wbagent.protocol.messages.live import MOST_LABEL_BYTES, Border, EdgeSpec


def row(way, name=None, sign=None, low=None, high=None):
    spec = EdgeSpec(None, NO_FLOOR if low is None else low, high, 0 if low is None else low, None, None, None)
    return Border(digest(name), way == "out", spec, None, b"", name or "", sign, 0 if low is None else None)


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs", "kinds"),
    [
        ([row("out", "a"), row("out", "b")], [row("in", "b"), row("in", "a")], {(0, 1), (1, 0)}, []),
        ([row("out"), row("in")], [row("out"), row("in")], {(0, 1), (1, 0)}, []),
        ([row("out", sign=1)], [row("out", sign=-1)], {(0, 0)}, []),
        (
            [row("out", sign=1), row("out", sign=-1)],
            [row("out", sign=1), row("out", sign=-1)],
            {(0, 1), (1, 0)},
            [],
        ),
        ([row("out", sign=1)], [row("out", sign=1)], {(0, 0)}, ["backwards"]),
        ([row("out", sign=1)], [row("in", sign=-1)], {(0, 0)}, ["backwards"]),
        ([row("out", sign=1)], [row("out")], {(0, 0)}, ["undirected"]),
        ([row("out", sign=-1)], [row("out")], {(0, 0)}, []),
        ([row("in")], [row("in")], {(0, 0)}, ["undirected"]),
        ([row("in", low=-5)], [row("in", low=-5)], {(0, 0)}, []),
        ([row("out", low=5)], [row("in", high=4)], {(0, 0)}, ["no fit"]),
        ([row("out", low=5)], [row("out", low=-4)], {(0, 0)}, ["no fit"]),
        ([row("out", low=5)], [row("out", low=-5)], {(0, 0)}, ["undirected"]),
        ([row("out"), row("out")], [row("in"), row("in")], set(), ["ambiguous", "ambiguous"]),
        ([row("out", "a")], [row("in", "A")], set(), ["only here", "only there"]),
        ([row("out", "a")], [row("in")], set(), ["only here", "only there"]),
    ],
)
def test_both_sides_find_the_same_pairs_and_the_same_mistakes(ours, theirs, pairs, kinds):
    found, mirrored = matched(ours, theirs, True), matched(theirs, ours, True)
    assert set(found) == {pair[::-1] for pair in mirrored} == pairs
    for sides in ((ours, theirs, found), (theirs, ours, mirrored)):
        assert sorted(kind for kind, _, _ in mistakes(*sides, True)) == kinds


def test_the_order_of_the_rows_makes_no_difference():
    ours, theirs = [row("out", "a"), row("in", "a"), row("out")], [row("in"), row("out", "a"), row("in", "a")]
    found = {
        frozenset((mine[here], theirs[there]) for here, there in matched(mine, theirs, True))
        for mine in permutations(ours)
    }
    assert [len(pairs) for pairs in found] == [3]


def test_a_default_lower_bound_is_lifted_only_where_both_rows_point_alike():
    assert spec_beside(row("out"), row("in")).low == 0
    assert spec_beside(row("out"), row("out")).low == NO_FLOOR
    assert spec_beside(row("out", low=0), row("out")).low == 0


def test_a_long_name_is_cut_between_characters():
    assert label("é" * 200) == "é" * ((MOST_LABEL_BYTES - 3) // 2) + "..."

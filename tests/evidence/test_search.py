"""The search must try each schedule once, and a copied run must go as a replayed one does."""

import math
from itertools import pairwise

import pytest

from evidence.cases import CASES
from evidence.fate import Fate
from evidence.search import CAN_COPY, explore, search
from evidence.soak import finish
from evidence.workers import CORES

pytestmark = pytest.mark.skipif(not CAN_COPY, reason="the protocol is compiled")


def replayed(name, k, script):
    """Whether each schedule ends undecided, found the slow way: every one from the start."""
    fate = Fate(script)
    yield finish(CASES[name].start(fate))
    assert len(fate.story) == len(script)
    if len(script) < k:
        for place in range(max(script, default=-1) + 1, fate.place):
            for departure in fate.offered[place]:
                yield from replayed(name, k, script | {place: departure})


@pytest.mark.parametrize(
    ("name", "k"),
    [
        ("pair", 1),
        *(pytest.param(*each, marks=pytest.mark.slow) for each in [("pair", 2), ("live-start", 1)]),
    ],
)
def test_copies_find_what_replays_find(name, k):
    found, ends = explore(name, k, math.inf), list(replayed(name, k, {}))
    assert (found.failure, found.schedules, found.undecided) == (None, len(ends), sum(ends))
    assert explore(name, k - 1, math.inf).further + explore(name, k - 1, math.inf).schedules == len(ends)


def test_shares_add_up_to_the_whole():
    shares = [explore("pair", 1, math.inf, 3, share).schedules for share in range(3)]
    assert sum(shares) == 1 + explore("pair", 0, math.inf).further


def test_a_depth_that_was_cut_short_is_not_reported():
    assert search(["pair"], seconds=0, most=1, workers=1)["pair"].k < 1


def test_a_held_edge_keeps_the_flow_of_an_answer_that_came_after_the_next_epoch_began():
    run = CASES["live-diamond"].start(fate := Fate({2: "restart", 87: "outage"}))
    finish(run)
    assert fate.story == [(9, "restart", "c"), (16, "outage", "a")]
    before, held = next(pair for pair in pairwise(run.hosts["b"].answers) if pair[1].held)
    assert [kept.last.epoch for edge, kept in held.edges.items() if edge.tail == "a"] == [before.epoch]


def test_every_case_passes_without_faults():
    assert [name for name, case in CASES.items() if finish(case.start(Fate({})))] == []


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_no_single_departure_breaks_any_case():
    deepest = search(list(CASES), math.inf, most=1, workers=CORES)
    assert [str(found.failure) for found in deepest.values() if found.failure] == []
    assert {found.k for found in deepest.values()} == {1}

"""The estimate saves rounds where it can, and otherwise costs nothing but time."""

import math
from random import Random

import pytest

from evidence.oneshot import OneShot as CheckedRun
from evidence.soak import finish
from support.damage import changed
from support.priced import counted_ring, priced
from support.tampering import OneShot, World, body_of, packed, signed
from wbagent.protocol.links.timing import Timing

STEP, PRICE, PREVIOUS, TYPICAL, CONVERGENCE = ((8, 10, place) for place in range(5))


def grid(side=4, sigmas=(None,), measured=1.0, **settings):
    random = Random(side)
    ways = [((x, y), (x + 1, y)) for x in range(side - 1) for y in range(side)]
    ways += [(a[::-1], b[::-1]) for a, b in ways]
    edges = [
        (
            "{}-{}".format(*tail),
            "{}-{}".format(*head),
            {"count": random.randint(500, 900), "sigma": random.choice(sigmas)},
        )
        for way in ways
        for tail, head in (way, way[::-1])
    ]
    return priced(
        *((*e[:2], e[2] if random.random() < measured else {"lower": 0}) for e in edges), **settings
    )


def checked(net, earlier=()):
    """Holds every decision to the central optimum. Returns the rounds, and whether the estimate was used."""
    run = CheckedRun(net, Timing.of(net), 20_000, shakes_hands=False, earlier=earlier)
    assert not finish(run)
    return run.tick, all(host.core.procedure.estimated_price is not None for host in run._hosts.values())


def test_it_saves_rounds_and_is_skipped_beside_an_earlier_release():
    (rounds, is_used), (without, is_used_there) = checked(grid()), checked(grid(), earlier=["3-3"])
    assert (is_used, is_used_there) == (True, False)
    assert rounds < 0.7 * without


@pytest.mark.parametrize(
    ("net", "is_used"),
    [
        (grid(3, measured=0.7), True),
        (grid(3, opened=["0-0", "2-1"], gap="0.01"), True),
        (grid(3, faults={"drop": 0.3}), True),
        (grid(3, measured=0.2), False),
        (grid(3, fit="absolute"), False),
        (grid(3, any_solution=True), False),
        (counted_ring(("a", "d", {"lower": 5, "upper": 5}), ("d", "a", {"lower": 5, "upper": 5})), True),
        (counted_ring(("a", "d", {"lower": 5, "upper": 5})), False),
        (priced(("a", "b", {"cost": 1}), ("b", "a", {}), ("b", "b", {"count": 3})), False),
    ],
    ids=[
        "unmeasured",
        "gap",
        "loss",
        "few-counts",
        "absolute",
        "any-solution",
        "fixed-leaf",
        "infeasible",
        "counted-loop",
    ],
)
def test_where_it_is_used(net, is_used):
    assert checked(net)[1] == is_used


@pytest.mark.parametrize("side", [3, 4])
def test_it_saves_rounds_even_where_sigmas_differ_by_a_factor_of_a_million(side):
    net = grid(side, sigmas=("0.001", "1", "1000"))
    assert checked(net)[0] < 0.8 * checked(net, earlier=["2-2"])[0]


def test_one_that_stagnates_is_soon_given_up():
    """The dead counter sits on its bound, so its wide sigma holds both prices back and moves no flow."""
    net = priced(
        ("a", "b", {"lower": 500, "upper": 501, "count": 0, "sigma": 1000}),
        ("b", "a", {"count": 400, "sigma": 0.1}),
    )
    (rounds, is_used), (without, _) = checked(net), checked(net, earlier=["b"])
    assert not is_used
    assert rounds < without + 25


@pytest.mark.parametrize("liar", "ab")
@pytest.mark.parametrize(
    ("place", "lie"),
    [
        *((place, lie) for place in (PRICE, TYPICAL) for lie in (math.nan, -math.inf, 1e59, 1e-320)),
        *((STEP, lie) for lie in (-7, 2**40)),
        (PREVIOUS, -1e59),
        ((*CONVERGENCE, 0), 2**32 - 1),
        ((*CONVERGENCE, 1), 1e100),
        ((*CONVERGENCE, 4), 199.0),
        ((*CONVERGENCE, 5), math.nan),
    ],
)
def test_an_absurd_estimate_on_the_wire_costs_only_time(liar, place, lie):
    world, told = World(OneShot, counted_ring()), 0
    while not world.is_done and world.round < 6000:
        world.step()
        for at, (sender, receiver, datagram) in enumerate(world.in_flight):
            if (
                sender == liar
                and (body := packed(changed(body_of(datagram), [(place, lie)]))) != datagram[12:-18]
            ):
                world.in_flight[at] = (sender, receiver, signed(datagram, body))
                told += 1
    assert told
    assert {flow for node in world.nodes.values() for flow in node.core.flows().values()} == {989}
    assert {node.core.verdict.gap for node in world.nodes.values()} == {0}


@pytest.mark.parametrize("cost", [-1e4, -1e14])
def test_a_unit_that_repairs_shuttle_after_a_poor_estimate_finds_its_way_out(cost):
    net = priced(
        ("a", "b", {"lower": -2, "upper": 4, "count": 0.137, "sigma": 7.3}),
        ("a", "c", {"lower": -1, "initial": 0, "count": -6.137, "sigma": 3}),
        ("a", "b", {"lower": 0, "cost": cost}),
        opened=["c"],
        supplies={"a": 2, "b": -2},
    )
    rounds, is_used = checked(net)
    assert is_used
    assert rounds < 1000


def counts_beside_steep_costs(seed):
    """Momentum is far from done when its steps run out, so the stages start from poor prices."""
    random = Random(seed)
    names = "abcdef"[: random.randint(2, 6)]
    edges = []
    for _ in range(random.randint(len(names), 2 * len(names) + 2)):
        keys = {"lower": random.choice([0, 0, -2, -9]), "upper": random.choice([1, 4, 30, 1000, 10**6])}
        if random.random() < 0.65:
            keys |= {"count": random.randint(-80, 800) / 10, "sigma": random.choice([0.01, 1, 7.3, 100])}
        if "count" not in keys or random.random() < 0.2:
            keys["cost"] = random.choice([-1, 1]) * 10 ** random.randint(0, 9)
        edges.append((*random.sample(names, 2), keys))
    return priced(*edges, opened=[tail for tail, _, _ in edges[: random.randint(0, 1)]])


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 600), marks=pytest.mark.slow)])
def test_counts_beside_steep_costs_get_the_optimum_in_good_time(seeds):
    assert [seed for seed in seeds if checked(counts_beside_steep_costs(seed))[0] > 2000] == []

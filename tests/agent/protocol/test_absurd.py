"""Packets that are well signed and that no sound agent sends. They may cost the answer, but not the agent."""

import pytest

from support.damage import changed
from support.priced import priced
from support.tampering import OneShot, World, body_of, packed, signed

NET = priced(("a", "b", {"cost": 1}), ("b", "a", {"count": 9}))
LEVEL, SUMMARY, PLAN = (8, 1), (8, 5), (8, 8)
NODES, SURVEY = (*SUMMARY, 3), (*SUMMARY, 5)
EPSILON, SCALE, TIE, CEILING = ((*PLAN, at) for at in (3, 4, 5, 6))
HUGE = 2**639 - 1


@pytest.mark.parametrize(
    ("liar", "lies"),
    [
        ("b", [(NODES, -5)]),
        ("b", [((*SURVEY, 1), HUGE), ((*SURVEY, 3), 1000)]),
        ("b", [((*SURVEY, 3), 1000)]),
        ("b", [((*SURVEY, 4), -HUGE)]),
        ("a", [(SCALE, HUGE), (LEVEL, 7)]),
        ("a", [(CEILING, HUGE), (LEVEL, -HUGE)]),
        ("a", [(CEILING, -HUGE), (LEVEL, -HUGE)]),
        ("a", [(TIE, -HUGE), (EPSILON, HUGE)]),
    ],
)
def test_flows_stay_in_bounds_and_there_is_a_result(liar, lies):
    world, told = World(OneShot, NET), 0
    for _ in range(30):
        world.step()
        for place, (sender, receiver, datagram) in enumerate(world.in_flight):
            if sender == liar and (lie := changed(body := body_of(datagram), lies)) != body:
                world.in_flight[place] = (sender, receiver, signed(datagram, packed(lie)))
                told += 1
        for node in world.nodes.values():
            node.report()
    assert told

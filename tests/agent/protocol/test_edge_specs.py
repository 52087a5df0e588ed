"""What a live node accepts as a neighbour's statement of an edge."""

import sys

import pytest
from pydantic import ValidationError

from support.priced import counted_ring, priced
from support.tampering import Live, OneShot, World
from wbagent import Edge
from wbagent.errors import PacketError
from wbagent.protocol.epochs import edge_specs
from wbagent.protocol.messages.live import EdgeEntry, EdgeSpec, EpochName, Join


def join_stating(cost, count, sigma):
    entry = EdgeEntry(b"key", EdgeSpec(0, 0, None, 0, cost, count, sigma), None)
    return Join(1, 2, EpochName(1, 1), False, "squares", None, 0, 1, 0, (entry,))


@pytest.mark.parametrize("fit", ["squares", "absolute"])
@pytest.mark.parametrize(
    "texts", [("2.5", None, None), (None, "0", None), ("-1", "1E+3", "0.25"), (None, "1e-30", "1e-9")]
)
def test_a_spec_costs_what_the_same_edge_of_a_file_does(texts, fit):
    edge = Edge(tail="a", head="b", **dict(zip(("cost", "count", "sigma"), texts, strict=True)))
    spec = join_stating(*texts).entries[0].spec
    assert edge_specs.local_edge(0, "a", "b", spec, 0, fit).cost_function == edge.cost_function(fit)


@pytest.mark.parametrize(
    "texts",
    [
        *[(bad, None, None) for bad in ("1e999999999", "1e-999999999", "1e16", "1e-31", "NaN", "9" * 65)],
        *[(None, bad, None) for bad in ("1e999999999", "Infinity", "1/3", "٣")],
        *[(None, "5", bad) for bad in ("0", "-1", "1e-10", "1e999999999")],
        (None, None, "1"),
    ],
)
def test_what_a_file_may_not_hold_is_malformed(texts):
    with pytest.raises(ValidationError):
        Edge(tail="a", head="b", **dict(zip(("cost", "count", "sigma"), texts, strict=True)))
    with pytest.raises(PacketError, match="malformed"):
        edge_specs.check(join_stating(*texts))


@pytest.mark.parametrize("kind", [OneShot, Live])
def test_pydantic_is_off_the_path_of_a_packet(kind):
    world, modules = World(kind, counted_ring(("a", "c", {"cost": 2, "upper": 5}))), set()
    edge_specs._cost_function.cache_clear()
    sys.setprofile(lambda frame, *_: modules.add(frame.f_globals.get("__name__", "")))
    try:
        while not world.is_done and world.round < 2000:
            world.step()
    finally:
        sys.setprofile(None)
    assert world.is_done
    assert "wbagent.protocol.messages.staged" in modules  # which is never compiled, so its calls are seen
    assert not [name for name in modules if name.startswith("pydantic")]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [OneShot, Live])
@pytest.mark.parametrize("resolution", ["1e-15", "0.999999999999999", "999999999999999"])
def test_prices_fit_in_packets_at_the_ends_of_every_range(kind, resolution):
    count = "0." + "123456789" * 3 + "123"
    edges = [
        ("a", "b", {"count": count, "sigma": "999999999999999"}),
        ("b", "c", {"count": 1, "sigma": "1.1e-9"}),
    ]
    world = World(kind, priced(*edges, ("c", "a", {"cost": count}), resolution=resolution))
    while not world.is_done and world.round < 20_000:
        world.step()
    assert all(node.core.verdict.gap == 0 for node in world.nodes.values())
    for node in world.nodes.values():
        node.report()


@pytest.mark.parametrize(
    "lie",
    [
        {"resolution": "0"},
        {"resolution": "1.2.3"},
        {"resolution": "0.000000000000001"},
        {"least": 2, "most": 1},
        {"most": 10**16},
    ],
)
def test_a_resolution_or_a_limit_that_no_file_could_have_is_malformed(lie):
    edge_specs.check(join := join_stating(None, "5", None))
    with pytest.raises(PacketError, match="malformed"):
        edge_specs.check(join._replace(**lie))

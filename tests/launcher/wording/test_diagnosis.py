import pytest

from support.networks import network
from support.priced import priced
from wblaunch import balance
from wblaunch.verify.check import check
from wblaunch.verify.stored import flaw_in
from wblaunch.wording import summary

TOWN = [(tail, head, 0) for a, b in ("ab", "bc", "cd", "de", "ea") for tail, head in ((a, b), (b, a))]
CLOSED_ROAD = network(*TOWN, ("a", "zone", 0, 0), ("zone", "b", 7), ("c", "lane", 0, 0), ("lane", "d", 0))


def words(net, result=None):
    result = result or check(net)
    return [summary.headline(net, result), *summary.details(net, result)]


def test_the_smaller_side_leads_and_other_closed_roads_are_left_out():
    result = balance(CLOSED_ROAD, simulate=True).result
    assert words(CLOSED_ROAD, result)[:-1] == [
        "node zone must send 7 more than can flow in",
        "Cut off: zone",
        "At least 7 must go out, and at most 0 can come in: a shortfall of 7.",
        "To close it, relax these bounds by 7 in all:",
        "  raise the upper bound of a -> zone (now 0)",
        "  reduce the lower bound of zone -> b (now 7)",
    ]
    assert result.trouble == check(CLOSED_ROAD).trouble
    assert [tuple(each.model_dump().values()) for each in result.trouble] == [
        ("deficit", ["zone"], 7, [10], [11]),
        ("surplus", list("abcde"), 7, [10, 12], [11]),
    ]
    assert (result.cut.shortfall, result.deficit_cut) == (7, None)


def test_a_result_without_the_key_is_explained_alike():
    assert words(CLOSED_ROAD, check(CLOSED_ROAD).model_copy(update={"trouble": []})) == words(CLOSED_ROAD)


@pytest.mark.parametrize("algorithm", ["gradient", "flow-change"])
def test_stored_trouble_is_verified(algorithm):
    run = balance(CLOSED_ROAD, simulate=True, algorithm=algorithm)
    assert flaw_in(run.network, run.result) is None
    run.result.trouble[0].raise_upper.append(99)
    assert "trouble" in flaw_in(run.network, run.result)


def test_separate_faults_are_told_apart_the_worst_first():
    lines = words(network(*TOWN, ("a", "x", 2), ("c", "y", 5), ("c", "z", 1), ("d", "w", 3)))
    assert lines[0] == "node y must take in 5 more than can flow out, and there is trouble in 3 more places"
    assert [line for line in lines if "ut off" in line] == [
        *(f"Cut off: {name}" for name in "ywx"),
        "Also cut off, by 1 in all: z",
    ]


def test_with_an_open_node_both_kinds_are_faults():
    lines = words(priced(("o", "a", {"lower": 5}), ("b", "o", {"lower": 6}), opened="o"))
    assert {"Cut off: a", "Cut off: b", "  or add an edge into this node, since it has none"} <= set(lines)


def test_with_no_bound_to_relax_an_edge_is_missing():
    lines = words(priced(("b", "a", {"lower": 0}), supplies={"a": 2, "b": -2}))
    assert lines[-1] == "To close it, add an edge out of this node, since it has none."


def test_open_ends_are_suggested_first_and_only_if_they_are_the_cause():
    corridor = [("west", "J", 950, 1050), ("J", "east", 570, 630)]
    assert "at west, east, ramp? With --open-ends it may" in words(network(*corridor, ("J", "ramp")))[1]
    assert (
        "--open-ends and --algorithm gradient"
        in words(network(*corridor, ("J", "ramp"), algorithm="flow-change"))[1]
    )
    assert "--open-ends" not in "".join(words(network(*corridor)))


def test_open_ends_are_suggested_if_closed_ones_force_the_counts():
    corridor = [("west", "J", {"count": 950}), ("J", "east", {"count": 900})]
    assert "at west, east? If so, add --open-ends." in words(priced(*corridor))[1]
    assert "--open-ends" not in "".join(words(priced(*corridor, opened=["west", "east"])))


def test_open_ends_are_not_suggested_for_one_two_way_road():
    assert "--open-ends" not in "".join(words(priced(("a", "b", {"count": 100}), ("b", "a", {"count": 90}))))


def test_a_dead_end_is_questioned_though_its_edge_has_no_count():
    road = [("west", "a", {}), ("a", "b", {"count": 950}), ("b", "east", {})]
    assert "at west, east? If so, add --open-ends." in words(priced(*road))[1]


def test_open_ends_are_not_suggested_to_one_who_has_opened_a_node():
    tank = [("outside", "tank", {"count": 950}), ("tank", "outside", {"count": 900})]
    assert "Does flow enter" not in "".join(words(priced(*tank, opened=["outside"])))
    text = "".join(words(priced(*tank, ("tank", "drain", {"count": 50}), opened=["outside"])))
    assert "at drain? If so, add --open drain." in text and "--open-ends" not in text


def test_a_rounded_bound_that_holds_the_best_flows_back_is_named():
    def loop(cost, **settings):
        return priced(("a", "b", {"lower": 1.5, "upper": 7.25, "cost": cost}), ("b", "a", {}), **settings)

    said = "Flows are whole numbers, so some stop short of a bound: a -> b at {}. With --resolution {} the"
    assert f"{said.format('2 for 1.5', 0.1)} cost may be lower." in words(loop(1))
    assert f"{said.format('7 for 7.25', 0.01)} cost may be lower." in words(loop(-1))
    assert [check(loop(-1, resolution=step)).cost for step in (1, 0.01)] == [-7, -7.25]
    for net in (loop(1, resolution=0.5), loop(1, any_solution=True)):
        assert not any("stop short" in line for line in words(net))

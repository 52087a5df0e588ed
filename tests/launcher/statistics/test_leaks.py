"""A leak as an explanation of one interval's counts."""

import random

import pytest

from wbagent import Network
from wblaunch import runner
from wblaunch.report import make_report
from wblaunch.wording.summary import details


def network(edges, opened):
    names = dict.fromkeys(end for edge in edges for end in edge[:2])
    rows = [dict(zip(("from", "to", "count", "sigma"), edge, strict=False)) for edge in edges]
    return Network.model_validate(
        {"nodes": [{"id": name, "open": name in opened} for name in names], "edges": rows}
    )


def ladder(chance, size, lost):
    """Two pipes in and two out at each node, but none from the middle ones to the outside."""
    edges, flow = [], 1000
    for number in range(size + 1):
        flow -= lost * (number == size // 2)
        for sigma in (chance.uniform(1, 3), chance.uniform(1, 3)):
            edges.append(
                (f"n{number}", f"n{number + 1}", round(chance.gauss(flow / 2, sigma / 4), 2), round(sigma, 2))
            )
    return edges, {"n0", f"n{size + 1}"}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("size", "lost"), [(6, 60), (6, -60), (80, 60)])
def test_its_z_is_the_root_of_the_fall_in_chi_square_when_its_node_is_opened(seed, size, lost):
    edges, opened = ladder(random.Random(seed), size, lost)
    before = runner.check(network(edges, opened)).result.statistics
    [leak] = before.leaks
    after = runner.check(network(edges, {*opened, leak.node})).result.statistics
    assert (leak.node, leak.size) == (f"n{size // 2}", pytest.approx(lost, abs=3))
    assert leak.z**2 == pytest.approx(before.chi_square - after.chi_square)
    assert after.leaks == []


def test_the_summary_and_the_report_say_when_it_is_the_better_explanation():
    run = runner.simulate(network(*ladder(random.Random(0), 4, -60)))
    words = "\n".join(details(run.network, run.result))
    assert "A leak explains the counts better:\n  an unmetered inflow of " in words
    assert "an unmetered inflow of " in make_report(run, "svg").page


def test_nodes_that_no_meter_parts_are_listed_together():
    edges = [("in", "a", 100, 1), ("a", "b", 100, 1), ("b", "c"), ("c", "d", 70, 1), ("d", "out", 70, 1)]
    run = runner.check(network(edges, {"in", "out"}))
    assert [(each.node, round(each.size)) for each in run.result.statistics.leaks] == [("b", 30), ("c", 30)]
    assert "a leak of 30.0 at b or c" in "".join(details(run.network, run.result))


def test_it_is_still_offered_once_the_count_that_it_resembles_is_excluded():
    given = network([("in", "a", 100, 1), ("a", "b", 100, 1), ("b", "out", 70, 1)], {"in", "out"})
    kept, blanked = (runner.check(given, exclude_suspects=exclude) for exclude in (False, True))
    assert blanked.result.statistics.excluded == [2]
    assert blanked.result.statistics.leaks == kept.result.statistics.leaks != []
    assert "a leak of 30.0 at b" in "".join(details(blanked.network, blanked.result))


@pytest.mark.parametrize("opened", [set(), {"in"}])
def test_none_is_offered_where_a_wrong_count_is_the_better_explanation(opened):
    edges = [("in", "a", 100, 1), ("a", "b", 70, 1), ("b", "in", 100, 1)]
    statistics = runner.check(network(edges, opened)).result.statistics
    assert (statistics.suspects, statistics.leaks) == ([[1]], [])

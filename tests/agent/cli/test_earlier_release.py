"""Our agents beside real ones of each earlier release, as during a rolling upgrade."""

import json
import signal

import pytest
import yaml

from support.cluster import Cluster
from support.commands import processes, result_of, until
from support.networks import addressed, assert_solved, network, saved
from support.priced import counted_ring
from support.releases import FIRST, SECOND, THIRD, Release
from wbagent.files.netfile import amend

pytestmark = pytest.mark.slow


@pytest.fixture
def old(request, tmp_path):
    return Release(getattr(request, "param", SECOND), tmp_path / "old").command("wbagent")


@pytest.fixture
def net(tmp_path):
    with processes() as start:
        yield Cluster(tmp_path, start)


def add(net, node, **keys):
    net.files[node] |= keys
    (net.folder / f"{node}.yaml").write_text(yaml.safe_dump(net.files[node]))


def write_ring(net, **counts):
    for node, head in ("ab", "bc", "ca"):
        net.write(node, "abc".replace(node, ""))
        add(net, node, edges=[{"to": head, "lower": 0, "upper": 2000, "count": counts[node]}])


@pytest.mark.parametrize("old", [FIRST, SECOND, THIRD], indirect=True)
def test_a_plain_network_balances(tmp_path, old):
    ring = addressed(network(("a", "b", 3, 9), ("b", "c", 1, 5), ("c", "a", 4, 7)))
    path = saved(ring, tmp_path / "net.yaml")
    with processes() as start:
        agents = [start(old if name == "b" else "wbagent", "--id", name, "--config", path) for name in "abc"]
        assert_solved(ring, [result_of(agent) for agent in agents])


@pytest.mark.parametrize("old", [SECOND, THIRD], indirect=True)
@pytest.mark.parametrize("earlier", ["a", "c", "ab"])
def test_a_staged_network_reaches_the_optimum(tmp_path, old, earlier):
    ring = addressed(counted_ring())
    path = saved(ring, tmp_path / "net.yaml")
    with processes() as start:
        agents = [
            start(old if name in earlier else "wbagent", "--id", name, "--config", path) for name in "abc"
        ]
        results = [result_of(agent) for agent in agents]
    assert_solved(ring, results)
    assert {(each["optimal"], each["flows"][0]["flow"]) for each in results} == {(True, 989)}


@pytest.mark.parametrize("old", [SECOND, THIRD], indirect=True)
def test_a_live_network_reaches_the_optimum_before_and_after_each_upgrade(net, old):
    write_ring(net, a=1000, b=940, c=1030)
    for node in "abc":
        net.start(node, command="wbagent" if node == "a" else old)
    assert set(net.expect("balanced").values()) == {989}
    for node, counts, best in (("b", (500, 500, 800), 571), ("c", (1000, 940, 1030), 989)):
        net.end(node, signal.SIGTERM)
        net.start(node)
        write_ring(net, **dict(zip("abc", counts, strict=True)))
        assert set(net.expect("balanced").values()) == {best}


def test_one_shot_agents_with_another_resolution_give_no_verdict_and_ours_says_why(tmp_path, old):
    whole = addressed(network(("a", "b", 0, 0), ("b", "a", 0, 0)))  # in steps too, the bounds are alike
    files = {
        "a": saved(amend(whole, resolution="0.1"), tmp_path / "a.yaml"),
        "b": saved(whole, tmp_path / "b.yaml"),
    }
    with processes() as start:
        ours, theirs = (
            start(command, "--id", name, "--config", files[name], "--timeout", 8)
            for command, name in (("wbagent", "a"), (old, "b"))
        )
        (out, said), (their_out, _) = ours.communicate(timeout=60), theirs.communicate(timeout=60)
    assert "resolution" in said
    assert {json.loads(each)["outcome"] for each in (out, their_out) if each} <= {"undecided"}
    assert 0 not in (ours.returncode, theirs.returncode)


def test_live_agents_with_another_resolution_give_no_answer_and_ours_says_why(net, old):
    write_ring(net, a=1000, b=940, c=1030)
    add(net, "a", resolution=0.1)
    for node in "abc":
        net.start(node, "--silence", 60, command="wbagent" if node == "a" else old)
    until(lambda: "disagree on resolution" in net.said("a") and "no answer" in net.said("b"))
    assert "node a has 0.1, and node b has 1" in net.said("a")
    assert [net.lines(node) for node in "abc"] == [[], [], []]


def start_with_limit(net, old, **limit):
    """b limits the edge from a, which runs the earlier release."""
    net.write("a", "b", b=(1, 9))
    net.write("b", "a", a=(4, 6))
    add(net, "b", incoming=[{"from": "a", **limit}])
    net.start("a", command=old)
    net.start("b")


def test_a_tail_that_cannot_be_told_of_a_limit_is_named_only_while_it_exceeds_it(net, old):
    start_with_limit(net, old, upper=9)
    assert net.expect("balanced") == {"ab": 4, "ba": 4}
    given = len(net.lines("b"))
    add(net, "b", incoming=[{"from": "a", "lower": 5}])
    until(lambda: "the release of node a cannot be told of incoming" in net.said("b"))
    assert len(net.lines("b")) == given
    net.end("a", signal.SIGTERM)
    net.start("a")
    assert net.expect("balanced") == {"ab": 5, "ba": 5}


@pytest.mark.parametrize("old", [THIRD], indirect=True)
def test_a_tail_that_lists_no_capabilities_is_still_known_to_keep_to_a_limit(net, old):
    start_with_limit(net, old, lower=5)
    assert net.expect("balanced") == {"ab": 5, "ba": 5}


def test_a_fit_of_an_earlier_release_counts_even_from_behind_a_node_without_counts(net, old):
    net.write("a", "b", b=(0, 9))
    net.write("b", "ac", a=(0, 9), c=(0, 9))
    net.write("c", "b")
    add(net, "a", edges=[{"to": "b", "lower": 0, "upper": 9, "count": 3}])
    add(net, "c", edges=[{"to": "b", "lower": 0, "upper": 9, "count": 3}], fit="absolute")
    for node in "abc":
        net.start(node, "--silence", 60, command=old if node == "a" else "wbagent")
    until(lambda: "disagree on fit" in net.said("c"))
    assert net.lines("c") == []

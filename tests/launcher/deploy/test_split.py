import pytest

from support.networks import addressed, config, network
from wbagent import InputError, Network, load_network
from wbagent.files.netfile import amend
from wbagent.model.view import local_views
from wbagent.protocol.links.timing import Timing
from wbagent.store.fingerprints import fingerprint
from wblaunch.deploy.split import split

FAULTS = {
    "links": [{"from": "4", "to": "5", "delay_ms": 80}, {"from": "2", "to": "1", "drop": 0.9}],
    "partitions": [
        {"from": ["1", "4"], "to": ["2"], "for_ms": 9},
        {"from": ["3", "4"], "for_ms": 7, "one_way": True},
    ],
    "crashes": [{"node": "5", "at_ms": 1}],
}


def test_each_file_gives_its_node_the_same_view_and_faults_and_nothing_else(tmp_path):
    whole = addressed(config("example", algorithm="desired-flow", faults=FAULTS))
    for (name, text), node in zip(split(whole).items(), whole.by_id, strict=True):
        (tmp_path / name).write_text(text)
        own = load_network(tmp_path / name)
        view = local_views(own, [node])[node]
        assert view == local_views(whole, [node])[node]
        assert (fingerprint(own), Timing.of(own).round_us) == (fingerprint(whole), Timing.of(whole).round_us)
        assert set(own.by_id) == {node, *view.neighbours}
        assert not any(own.by_id[peer].supply for peer in view.neighbours)
        for peer in view.neighbours:
            ours, theirs = (
                (
                    faults.between(node, peer),
                    [each.for_ms for each in faults.partitions if each.blocks(node, peer)],
                )
                for faults in (own.faults, whole.faults)
            )
            assert ours == theirs


@pytest.mark.parametrize("settings", [{}, {"fit": "absolute", "gap": "0.01"}, {"any_solution": True}])
@pytest.mark.parametrize("is_open", [False, True])
def test_a_node_far_from_any_count_or_open_node_still_gets_the_same_view(tmp_path, settings, is_open):
    edges = [{"from": tail, "to": head} for tail, head in ("ab", "bc", "cd", "de", "ea")]
    edges[0] |= {"count": "7.5", "sigma": 2, "cost": "-0.25"}
    nodes = [{"id": name, "open": is_open and name == "a"} for name in "abcde"]
    whole = addressed(Network(edges=edges, nodes=nodes, **settings))
    for (name, text), node in zip(split(whole).items(), whole.by_id, strict=True):
        (tmp_path / name).write_text(text)
        own = load_network(tmp_path / name)
        assert local_views(own, [node]) == local_views(whole, [node])
        assert (own.is_staged, fingerprint(own)) == (whole.is_staged, fingerprint(whole))
        assert own.open_nodes <= {node}


@pytest.mark.parametrize(("written", "run"), [("flow-change", "gradient"), ("gradient", "flow-change")])
def test_priced_files_fit_together_when_the_agents_choose_another_algorithm(tmp_path, written, run):
    edges = [{"from": tail, "to": head} for tail, head in ("ab", "bc", "cd", "da")]
    edges[0] |= {"cost": 2}
    whole = addressed(Network(edges=edges, algorithm=written))
    for (name, text), node in zip(split(whole).items(), whole.by_id, strict=True):
        (tmp_path / name).write_text(text)
        own = amend(load_network(tmp_path / name), algorithm=run)
        assert local_views(own, [node]) == local_views(amend(whole, algorithm=run), [node])


@pytest.mark.parametrize(
    ("net", "message"), [(network(("a", "b")), "no address: a, b"), (network(("a", "b", 3, 2)), "no integer")]
)
def test_a_network_that_cannot_start_is_refused(net, message):
    with pytest.raises(InputError, match=message):
        split(net)

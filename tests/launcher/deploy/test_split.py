import pytest

from support.networks import addressed, config, network
from wbagent import InputError, load_network
from wbagent.model.view import fingerprint, local_views
from wbagent.protocol.links.timing import Timing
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


@pytest.mark.parametrize(
    ("net", "message"), [(network(("a", "b")), "no address: a, b"), (network(("a", "b", 3, 2)), "no integer")]
)
def test_a_network_that_cannot_start_is_refused(net, message):
    with pytest.raises(InputError, match=message):
        split(net)

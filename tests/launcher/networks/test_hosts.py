import pytest

from wbagent import Edge, InputError, Network, Node
from wblaunch.formats import with_hosts

RING = Network(edges=[Edge(tail=n, head=(n + 1) % 4) for n in range(4)])


def addresses(tmp_path, hosts, port=9000):
    (tmp_path / "hosts").write_text(hosts)
    return [node.address for node in with_hosts(RING, tmp_path / "hosts", port).by_id.values()]


@pytest.mark.parametrize(
    ("hosts", "expected"),
    [
        ("a\nb\nc\nd\ne\n", "a:9000 b:9000 c:9000 d:9000"),
        ("# lab\na  # first\n\nb:70\n", "a:9000 b:70 a:9001 b:71"),
        ("a\na\na:9001\n", "a:9000 a:9002 a:9001 a:9003"),
        ("::1\n", "[::1]:9000 [::1]:9001 [::1]:9002 [::1]:9003"),
    ],
)
def test_nodes_are_dealt_round_the_hosts(tmp_path, hosts, expected):
    assert addresses(tmp_path, hosts) == expected.split()


@pytest.mark.parametrize(
    ("hosts", "port", "message"),
    [
        ("a\nb c\n", 9000, "line 2"),
        ("# none\n", 9000, "no hosts"),
        ("a\n", 65534, "out of ports"),
        ("a\n", 0, "--port"),
    ],
)
def test_faults_name_their_cause(tmp_path, hosts, port, message):
    with pytest.raises(InputError, match=message):
        addresses(tmp_path, hosts, port)


def test_each_owner_and_each_node_that_has_none_gets_one_address(tmp_path):
    nodes = [Node(id=0, owner="north"), Node(id=1), Node(id=2, owner="north"), Node(id=3, owner="south")]
    network = Network(owners=[{"id": "south", "address": "old:1"}], nodes=nodes, edges=RING.edges)
    (tmp_path / "hosts").write_text("a\nb\n")
    dealt = with_hosts(network, tmp_path / "hosts")
    assert [(owner.id, owner.address) for owner in dealt.owners] == [("north", "a:9000"), ("south", "a:9001")]
    assert [node.address for node in dealt.nodes] == [None, "b:9000", None, None]

"""Version 2 of the network file, as users have stored it. Never rewrite the file."""

from pathlib import Path

from wbagent import Edge, Network, Node, load_network
from wbagent.files.writing import dump_network

STORED = Path(__file__).parent / "version-2" / "network.yaml"
NETWORK = Network(
    fit="absolute",
    gap=0.001,
    nodes=[
        Node(id="outside", open=True),
        Node(id="a", address="a.example:9000", supply=5, x=-112.3, y=33.6),
        Node(id="b", x=-112.25, y=33.6),
    ],
    edges=[
        Edge(tail="outside", head="a", count=1000, sigma=25, name="west entry"),
        Edge(tail="a", head="b", lower=-10, upper=1200, cost=-0.25, count=940.5, name="007"),
        Edge(tail="b", head="outside", cost=2.5),
    ],
)


def test_it_opens_whole():
    assert load_network(STORED) == NETWORK


def test_it_is_written_the_same():
    assert dump_network(NETWORK) == STORED.read_text()

import sys
from collections import Counter
from random import Random

import networkx as nx
import pytest

from support.commands import run
from support.networks import network
from wbagent import InputError, Network
from wblaunch.networks.districts import cut, dropped_by_owners, with_owners

GRAPHS = {
    "no edges": nx.empty_graph(12),
    "one node": nx.empty_graph(1),
    "star": nx.star_graph(29),
    "scattered": nx.gnm_random_graph(40, 15, seed=1),
    "two parts": nx.disjoint_union(nx.path_graph(27), nx.complete_graph(5)),
    "loops": nx.MultiGraph([(0, 0), (0, 1), (0, 1), (1, 0), (2, 2)]),
}
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
RING = [("a", "b"), ("b", "c"), ("c", "a")]


def as_network(nodes, edges):
    return network(*edges, nodes=[{"id": node} for node in nodes])


@pytest.mark.parametrize("name", GRAPHS)
def test_every_count_gives_that_many_districts_of_like_size(name):
    graph = GRAPHS[name]
    net = as_network(graph, graph.edges())
    for count in range(1, len(graph) + 1):
        sizes = Counter(cut(net, count).values())
        assert sizes.keys() == {f"owner-{number + 1}" for number in range(count)}
        assert sizes.total() == len(graph)
        assert max(sizes.values()) - min(sizes.values()) <= 2


@pytest.mark.parametrize(("count", "least"), [(4, 24), (36, 120)])
def test_few_edges_are_cut(count, least):
    owner_of = cut(as_network(GRID, GRID.edges), count)
    assert sum(owner_of[str(a)] != owner_of[str(b)] for a, b in GRID.edges) <= 1.3 * least


@pytest.mark.parametrize("count", [3, 50])
def test_order_direction_and_repeats_of_rows_do_not_matter(count):
    random = Random(count)
    edges = [random.sample(edge, 2) for edge in [*GRID.edges] * 2]
    shuffled = as_network(random.sample(list(GRID), len(GRID)), random.sample(edges, len(edges)))
    assert cut(shuffled, count) == cut(as_network(GRID, GRID.edges), count)


@pytest.mark.slow
def test_nothing_is_printed_where_districts_are_tiny():
    code = """if True:
        import networkx as nx
        from wbagent import Edge, Network
        from wblaunch.networks.districts import cut
        for seed in range(300):
            graph = nx.barabasi_albert_graph(50 + seed, 1, seed)
            cut(Network(edges=[Edge(tail=a, head=b) for a, b in graph.edges]), len(graph))
    """
    done = run([sys.executable, "-c", code])
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_nodes_keep_all_but_their_addresses():
    nodes = [
        {"id": "a", "address": "h:1", "supply": 2},
        {"id": "b", "open": True},
        {"id": "c", "x": 1, "y": 2},
    ]
    before = network(*RING, nodes=nodes)
    a, b, c = with_owners(before, 1).nodes
    assert (a.owner, a.address, a.supply, b.open, c.y) == ("owner-1", None, 2, True, 2)
    [note] = dropped_by_owners(before)
    assert "gives each owner the first address among its nodes" in note
    assert not list(dropped_by_owners(network(*RING)))


@pytest.mark.parametrize(
    ("net", "count", "cause"),
    [
        *((network(*RING), count, "from 1 to 3, the number of nodes") for count in (0, 4, 1.5, True, "2")),
        (with_owners(network(*RING), 2), 2, "has owners already"),
        (network(*RING, faults={"crashes": [{"node": "b", "at_ms": 1}]}), 2, "the faults name node b"),
        (network(("a", "owner-2")), 2, "a node is called owner-2"),
    ],
)
def test_refusals_name_the_option_and_the_cause(net: Network, count, cause):
    with pytest.raises(InputError, match=f"^--owners: .*{cause}"):
        with_owners(net, count)

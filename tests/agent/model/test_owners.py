from random import Random

import networkx as nx
import pytest

from wbagent import InputError, load_network
from wbagent.files.writing import dump_network
from wbagent.model.tree import forest_of_districts

RING = "edges: [{from: a, to: b}, {from: b, to: c}, {from: c, to: d}, {from: d, to: a}]\n"
NODES = "nodes: [{id: a, owner: north}, {id: b, owner: north}, {id: c, owner: south}, {id: d}]\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "net.yaml").write_text(text)
        return load_network(tmp_path / "net.yaml")

    return load


def test_a_node_with_no_owner_is_its_own(load):
    network = load(RING + NODES + "owners: [{id: south, address: 'h:1'}]")
    assert network.districts == {"north": ["a", "b"], "south": ["c"], "d": ["d"]}
    assert [network.title_of(name) for name in network.agents] == ["owner north", "owner south", "node d"]
    assert [agent.address for agent in network.agents.values()] == [None, "h:1", None]
    assert network.neighbouring_agents == {("north", "south"), ("south", "d"), ("d", "north")}
    assert load(dump_network(network)) == network
    assert (network.version, load(RING).version, load(RING).has_owners) == (4, 1, False)


def test_an_owner_may_have_the_id_of_a_node_that_has_an_owner(load):
    assert load(RING + NODES.replace("north", "a")).districts["a"] == ["a", "b"]


def test_faults_name_owners(load):
    faults = "faults: {links: [{from: north, to: d, drop: 0.5}], crashes: [{node: south, at_ms: 1}]}"
    assert load(RING + NODES + faults).faults.between("north", "d").drop == 0.5


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        (NODES.replace("south", "d"), "nodes[2].owner", "node d has no owner, and so is its own"),
        (NODES.replace("c,", "c, address: 'h:1',"), "nodes[2].address", "list that of south under owners"),
        (NODES + "owners: [{id: north}, {id: north}]", "owners[1].id", "the id north is repeated"),
        (NODES + "owners: [{id: North}]", "owners[0].id", "no node belongs to North"),
        (NODES + "owners: [{id: north, key: x}]", "owners[0].key", "owner north"),
        (NODES + "owners: [{id: north, port: 1}]", "owners[0].port", "the keys here are id, address, key"),
        (
            NODES + "owners: [{id: south, address: 'h:1'}, {id: north, address: 'h:1'}]",
            "owners[0].address",
            "owner north has it too",
        ),
        (NODES + "faults: {crashes: [{node: a, at_ms: 1}]}", "faults.crashes[0].node", "a belongs to north"),
        (NODES + "faults: {crashes: [{node: z, at_ms: 1}]}", "faults.crashes[0].node", "there is no owner z"),
        (NODES + "local: {id: d, root: d, network: x}", "local", "that of an owner has 'district'"),
        (NODES + "district: {id: east}", "district.id", "no node belongs to east"),
        (NODES + "district: {id: north}", "edges[2]", "does not touch the district of north"),
    ],
)
def test_a_fault_names_its_place_and_cause(load, text, place, cause):
    with pytest.raises(InputError) as caught:
        load(RING + text)
    assert f"({place}): " in str(caught.value)
    assert cause in str(caught.value)


def owned_graph(seed):
    """Its districts are in several pieces."""
    graph, random = nx.relabel_nodes(nx.gnm_random_graph(30, 25 + 3 * seed, seed), str), Random(seed)
    return graph, {node: random.choice("xyz") for node in graph}


@pytest.mark.parametrize("seed", range(10))
def test_trees_span_each_component_with_the_fewest_hops_between_owners(seed):
    graph, owner_of = owned_graph(seed)
    forest = forest_of_districts(owner_of, list(graph.edges))
    tree = nx.Graph((node, place.parent) for node, place in forest.items() if place.parent)
    tree.add_nodes_from(graph)
    assert nx.is_forest(tree) and all(graph.has_edge(*edge) for edge in tree.edges)

    def hops(within, root):
        return nx.shortest_path_length(within, root, weight=lambda a, b, _: int(owner_of[a] != owner_of[b]))

    for component in nx.connected_components(graph):
        (root,) = {forest[node].root for node in component}
        assert forest[root].parent is None
        assert hops(tree, root) == hops(graph, root)
    for node, place in forest.items():
        assert list(place.children) == sorted(other for other in graph if forest[other].parent == node)


@pytest.mark.parametrize("seed", range(10))
def test_order_direction_and_repeats_of_edges_do_not_change_the_trees(seed):
    (graph, owner_of), random = owned_graph(seed), Random(seed)
    edges = [tuple(random.sample(edge, 2)) for edge in [*graph.edges] * 2] + [(node, node) for node in graph]
    shuffled = dict(random.sample(list(owner_of.items()), len(graph))), random.sample(edges, len(edges))
    assert forest_of_districts(*shuffled) == forest_of_districts(owner_of, list(graph.edges))

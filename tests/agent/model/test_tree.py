from random import Random

import networkx as nx
import pytest

from wbagent.model.tree import Tree, spanning_forest


def forest_of(graph):
    return spanning_forest(graph, graph.edges)


def sparse_graph(seed):
    return nx.relabel_nodes(nx.gnm_random_graph(30, 25 + 2 * seed, seed), str)


@pytest.mark.parametrize("seed", range(10))
def test_each_component_gets_one_tree_of_shortest_paths(seed):
    graph = sparse_graph(seed)
    forest = forest_of(graph)
    for component in nx.connected_components(graph):
        (root,) = {forest[node].root for node in component}
        depths = nx.shortest_path_length(graph, root)
        assert forest[root].parent is None
        for node in component:
            _, parent, children = forest[node]
            assert node == root or (parent in graph[node] and depths[parent] == depths[node] - 1)
            assert sorted(children) == sorted(other for other in graph if forest[other].parent == node)


@pytest.mark.parametrize("seed", range(10))
def test_order_direction_and_repeats_of_edges_do_not_matter(seed):
    graph, random = sparse_graph(seed), Random(seed)
    nodes = random.sample(list(graph), len(graph))
    edges = [tuple(random.sample(edge, 2)) for edge in [*graph.edges] * 2] + [(node, node) for node in nodes]
    random.shuffle(edges)
    assert spanning_forest(nodes, edges) == forest_of(graph)


@pytest.mark.parametrize(
    "shape",
    [nx.path_graph(41), nx.grid_2d_graph(9, 9), nx.lollipop_graph(8, 20), nx.balanced_tree(2, 4)],
    ids=["path", "grid", "lollipop", "tree"],
)
def test_the_root_is_central(shape):
    graph = nx.relabel_nodes(shape, str)
    assert forest_of(graph)[min(graph)].root in nx.center(graph)


def test_a_lone_node_is_its_own_root():
    assert spanning_forest("ab", [("a", "a")]) == {"a": Tree("a", None, ()), "b": Tree("b", None, ())}

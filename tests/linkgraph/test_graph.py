import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from linkgraph import Graph, click_depths, pagerank
from pagestore.errors import InputError
from tests.linkgraph.graphs import dense, lettered, random_graph


@pytest.mark.parametrize("weighted", [False, True])
def test_both_directions_equal_the_dense_matrix(weighted):
    graph, matrix = random_graph(1, weighted)
    np.testing.assert_allclose(dense(graph.outgoing), matrix, rtol=1e-14)
    np.testing.assert_allclose(dense(graph.incoming), matrix.T, rtol=1e-14)


def test_counts_and_degrees_take_a_repeated_link_once():
    graph, matrix = random_graph(2)
    assert (graph.nodes, graph.edges) == (300, matrix.sum())
    assert graph.in_degrees.tolist() == matrix.sum(axis=0).tolist()
    assert graph.out_degrees.tolist() == matrix.sum(axis=1).tolist()
    assert graph.incoming.neighbours.nbytes + graph.incoming.weights.nbytes == 4 * graph.edges


def test_node_count_comes_from_names_or_the_highest_id():
    assert list(Graph.from_edges([0], [3]).names) == [0, 1, 2, 3]
    assert Graph.from_edges([0], [1], names=np.array(["a", "b", "c"])).names == ("a", "b", "c")
    empty = Graph.from_edges([], [])
    assert (empty.nodes, empty.edges, len(empty.in_degrees), len(empty.out_degrees)) == (0, 0, 0, 0)


@pytest.mark.parametrize("dtype", [np.uint8, np.int32, np.uint64, ">i4"])
def test_any_integer_array_serves(dtype):
    links = np.array([[0, 255], [255, 1]], dtype)
    assert np.argwhere(dense(Graph.from_edges(links[:, 0], links[:, 1]).outgoing)).tolist() == links.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sources": [0]}, "1 sources but 2 targets"),
        ({"sources": [0, -1]}, r"sources\[1\] is -1"),
        ({"targets": [1, 2**32], "nodes": 2}, r"targets\[1\] is 4294967296"),
        ({"targets": [1, 2**40]}, "at most"),
        ({"sources": [0.5, 1]}, "integer node ids"),
        ({"sources": ["a", "b"]}, "integer node ids"),
        ({"sources": [[0], [1]]}, "flat"),
        ({"nodes": 2.5}, "whole number"),
        ({"names": ["a", "a"]}, "named 'a'"),
        ({"names": ["a", "b"], "nodes": 3}, "3 nodes but 2 names"),
        ({"weights": [1]}, "2 links but 1 weights"),
        ({"weights": ["x", "y"]}, "real numbers"),
        ({"weights": [1e308, 1e308]}, "too large"),
    ],
)
def test_bad_edges_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Graph.from_edges(**{"sources": [0, 1], "targets": [1, 0], **arguments})


@pytest.mark.parametrize("weight", [-1, float("nan"), float("inf")])
def test_a_bad_weight_names_its_link(weight):
    with pytest.raises(InputError, match="Link 1, from 'a' to 'c'"):
        lettered("ab ac ba ca", [2, weight, 1, 1])


@pytest.mark.parametrize("layout", [scipy.sparse.csr_array, scipy.sparse.csc_matrix, scipy.sparse.lil_array])
def test_from_scipy(layout):
    _, matrix = random_graph(3, weighted=True)
    assert (dense(Graph.from_scipy(layout(matrix)).outgoing) == matrix).all()
    assert (dense(Graph.from_scipy(layout(matrix), weighted=False).outgoing) == (matrix > 0)).all()
    assert not Graph.from_scipy(layout(matrix > 0)).weighted


def test_foreign_objects_are_checked():
    with pytest.raises(InputError, match="square"):
        Graph.from_scipy(scipy.sparse.csr_array((2, 3)))
    with pytest.raises(InputError, match="SciPy sparse"):
        Graph.from_scipy(np.eye(2))
    with pytest.raises(InputError, match="networkx graph"):
        Graph.from_networkx([(0, 1)])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("weight", ["weight", None])
def test_from_networkx_ranks_as_networkx_does(kind, weight):
    theirs = kind()
    theirs.add_edges_from([("a", "b"), ("a", "b"), ("b", "b"), ("b", (1, 2), {"weight": 3}), ("a", 7)])
    theirs.add_node("alone")
    graph = Graph.from_networkx(theirs, weight=weight)
    scores = dict(zip(graph.names, pagerank(graph).scores, strict=True))
    assert scores == pytest.approx(nx.pagerank(theirs, weight=weight, tol=1e-13, max_iter=999), abs=1e-9)


@pytest.mark.parametrize("weighted", [False, True])
def test_merged_equals_the_dense_maximum_over_members(weighted):
    graph, matrix = random_graph(4, weighted)
    kept = np.arange(2, 300, 3)
    groups = np.random.default_rng(4).choice(kept, 300)
    groups[kept] = kept
    merged, node_of = graph.merged(groups)
    assert node_of.dtype == np.int32
    assert (kept[node_of] == groups).all()
    expected = np.zeros((100, 100))
    for source, target in np.argwhere(matrix):
        link = node_of[source], node_of[target]
        if link[0] != link[1]:
            expected[link] = max(expected[link], matrix[source, target])
    np.testing.assert_allclose(dense(merged.outgoing), expected, rtol=1e-14)


def test_a_mirror_does_not_vote_twice():
    merged, node_of = lettered("ac bc ab da").merged([1, 1, 2, 3])
    assert merged.names == ("b", "c", "d")
    assert node_of.tolist() == [0, 0, 1, 2]
    assert dense(merged.outgoing).tolist() == [[0, 1, 0], [0, 0, 0], [1, 0, 0]]
    assert Graph.from_edges([], []).merged([])[0].nodes == 0


@pytest.mark.parametrize(
    ("groups", "message"), [([0, 0], "2 entries"), ([0, 0, 1], "gives way to 0"), ([0, 1, 3], r"groups\[2\]")]
)
def test_bad_groups_are_refused(groups, message):
    with pytest.raises(InputError, match=message):
        lettered("ab bc").merged(groups)


def test_click_depths_equal_networkx():
    graph, matrix = random_graph(5, links=700)
    lengths = nx.multi_source_dijkstra_path_length(nx.DiGraph(matrix), {3, 40, 100})
    depths = click_depths(graph, np.array([3, 40, 100, 3]))
    assert depths.tolist() == [lengths.get(node, -1) for node in range(300)]
    assert depths.max() > 3
    assert depths.min() == -1


def test_click_depth_seeds():
    assert click_depths(lettered("ab bc"), ["b"]).tolist() == [-1, 0, 1]
    assert click_depths(lettered("ab bc"), []).tolist() == [-1, -1, -1]
    with pytest.raises(InputError, match="no node -1"):
        click_depths(Graph.from_edges([0], [1]), [-1])


def test_import_loads_no_other_graph_or_table_library():
    code = "import sys, linkgraph; print({'scipy.sparse', 'networkx', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

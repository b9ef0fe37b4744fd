from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netspread as ns
from tests.network.reading import links, noted


@pytest.fixture(params=[nx.Graph, nx.DiGraph])
def graph(request):
    graph = request.param()
    graph.add_nodes_from([(30, {"age": 1}), ("b", {"age": 2}), ((0, 1), {"age": 3})])
    graph.add_weighted_edges_from([("b", 30, 0.5), ("b", (0, 1), 2)])
    return graph


def test_networkx_both_ways(graph):
    graph.add_node("alone", age=4)
    net = ns.as_network(graph, weight=True)
    assert np.array_equal(net.to_scipy().toarray(), nx.to_numpy_array(graph))
    assert nx.utils.graphs_equal(net.to_networkx(), graph)
    assert not ns.as_network(graph).weighted
    assert noted(ns.as_network(graph), "weight=True")


def test_a_subclass_of_a_multigraph_sums_its_parallel_edges():
    class Mine(nx.MultiGraph):
        pass

    graph = Mine([(1, 2, {"km": 3}), (2, 1, {"km": 3}), (1, 1, {"km": 1})])
    assert links(ns.as_network(graph, weight="km")) == {"1-2": 6}


def test_igraph_both_ways(graph):
    igraph = pytest.importorskip("igraph")
    net = ns.as_network(graph, weight=True)
    theirs = net.to_igraph()
    assert np.array_equal(theirs.get_adjacency(attribute="weight").data, nx.to_numpy_array(graph))
    back = ns.as_network(theirs, weight=True)
    assert back.fingerprint == net.fingerprint
    assert back.attributes["age"].tolist() == [1, 2, 3]
    twice = igraph.Graph(3, [(0, 1), (1, 0)], edge_attrs={"weight": [2, 2]})
    assert links(ns.as_network(twice, weight=True)) == {"0-1": 4}


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.lil_array, np.array])
def test_matrices(graph, kind):
    matrix = nx.to_numpy_array(graph)
    net = ns.as_network(kind(matrix), weight=True)
    assert net.directed == graph.is_directed()
    assert np.array_equal(net.to_scipy().toarray(), matrix)


def test_a_stored_zero_is_no_edge_and_the_matrix_is_left_alone():
    matrix = sparse.csr_array(([0.0, 0.0], [1, 0], [0, 1, 2]))
    assert (ns.as_network(matrix).n_edges, matrix.nnz) == (0, 2)


def test_pandas_both_ways(graph):
    net = ns.as_network(graph, weight=True)
    assert links(ns.as_network(net.to_pandas(), weight=True)) == links(net)
    table = pd.DataFrame({"Weight": [0.5], "Target": [2], "Source": [1], "Type": ["Directed"]})
    assert links(ns.as_network(table, weight=True)) == {"1>2": 0.5}
    square = pd.DataFrame([[3, 0], [0, 0]], index=["a", "b"], columns=["b", "a"])
    assert links(ns.as_network(square, weight=True)) == {"a>b": 3}


@pytest.mark.parametrize(
    ("thing", "cause"),
    [
        ("edges.txt", "read_network"),
        (Path("edges.txt"), "read_network"),
        ([(1, 2)], "from_edges"),
        (np.ones((3, 2)), "square"),
        (np.array([[0, np.nan], [1, 0]]), "missing"),
        (np.array([[0, -1], [-1, 0]]), "negative"),
        (nx.path_graph(2), "have none"),
        (nx.Graph([(1, 2, {"weight": 1}), (2, 3, {})]), "from 2 to 3 has no 'weight'"),
        (pd.DataFrame({"source": [1, 2], "target": [2, None]}), "Row 1"),
        (pd.DataFrame([(0, 1), (1, 2)]), "matrix or a list"),
    ],
)
def test_refusals(thing, cause):
    with pytest.raises(ns.NetspreadError, match=cause):
        ns.as_network(thing, weight=True)

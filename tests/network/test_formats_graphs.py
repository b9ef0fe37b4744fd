import networkx as nx
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import netspread as ns
from tests.network.reading import SAMPLES, links, noted, read


def test_gml_without_labels_and_with_a_repeat():
    edge = "edge [ source 1 target 2 ]"
    net = read(f"graph [ node [ id 1 ] node [ id 2 ] node [ id 5 ] {edge} {edge} ]")
    assert (net.labels.tolist(), links(net)) == ([1, 2, 5], {"1-2": 1})
    assert noted(net, "1 repeated edge")


def test_gml_with_repeated_labels_keeps_the_nodes_apart():
    net = read('graph [ node [ id 1 label "A &amp; B" ] node [ id 2 label "A &amp; B" ] ]')
    assert net.labels.tolist() == [1, 2]
    assert net.attributes["label"].tolist() == ["A & B"] * 2


@pytest.mark.parametrize(
    ("text", "n_nodes", "expected"),
    [
        ("*Vertices 4|*Edges|1 2|2 3", 4, "1-2 2-3"),
        ('*Vertices 3|*Arcs :1 "likes"|1 2|*Arcs :2 "helps"|2 3', 3, "1>2 2>3"),
        ("*Vertices 3|*Arcs|1 2|*Edges|2 3 1 c Red", 3, "1>2 2>3 3>2"),
        ("*vertices 3|*arcs|*edges|1 2", 3, "1-2"),
        ("% hi|*Network x|*Vertices 4|*Edgeslist|1 2 3|4", 4, "1-2 1-3"),
        ("*Vertices 2|*Matrix|0 1|0.0 0", 2, "1>2"),
        ("*Vertices 3 1|*Matrix|1 1", 3, "1-2 1-3"),
        ("*Vertices 2|*Edges|1 2|*Partition p|*Vertices 2|1|1", 2, "1-2"),
        ("%MatrixMarket matrix coordinate pattern symmetric |4 4 2|2 1|3 2", 4, "1-2 2-3"),
        ("%%MatrixMarket matrix coordinate pattern general|1 2 2|1 1|1 2", 3, "L1-R1 L1-R2"),
    ],
)
def test_sections_and_sizes(text, n_nodes, expected):
    net = read(text)
    assert (net.n_nodes, set(links(net))) == (n_nodes, set(expected.split()))


@pytest.mark.parametrize(
    "namespace",
    ["", "http://www.gexf.net/1.1draft", "https://gexf.net/1.2draft/", "http://www.gexf.net/1.3"],
)
def test_gexf_in_any_namespace(namespace):
    text = (SAMPLES / "friends.gexf").read_text("utf-8").replace("http://gexf.net/1.3", namespace)
    assert read(text).n_edges == 5


def test_default_weights_of_a_format_apply():
    edges = '<edge source="a" target="b" weight="3"/><edge source="b" target="c"/>'
    gexf = f"<gexf><graph><edges>{edges}</edges></graph></gexf>"
    assert links(read(gexf, weight=True)) == {"a-b": 3, "b-c": 1}
    key = '<key id="w" for="edge" attr.name="weight"><default>2</default></key>'
    graphml = f'<graphml>{key}<graph><edge source="a" target="b"/></graph></graphml>'
    assert links(read(graphml, weight=True)) == {"a-b": 2}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "write", [nx.write_gml, nx.write_graphml_xml, nx.write_gexf, nx.write_pajek, nx.write_edgelist]
)
def test_files_that_networkx_writes(tmp_path, write, directed):
    graph = nx.gnm_random_graph(12, 40, seed=1, directed=directed)
    graph = nx.relabel_nodes(graph, lambda node: f"né{node}")
    for number, edge in enumerate(graph.edges):
        graph.edges[edge]["weight"] = 0.25 * number + 1
    write(graph, tmp_path / "graph")
    stated = directed if write is nx.write_edgelist else None
    net = ns.read_network(tmp_path / "graph", weight=True, directed=stated)
    expected = nx.to_numpy_array(graph, nodelist=net.labels)
    assert net.directed == directed
    assert np.array_equal(net.to_scipy().toarray(), expected)


@pytest.mark.parametrize("kind", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetric", [False, True])
def test_files_that_scipy_writes(tmp_path, kind, symmetric):
    matrix = np.triu(np.random.default_rng(1).integers(0, 3, (6, 6)), 1) / 4
    matrix = matrix + matrix.T * symmetric
    scipy_io.mmwrite(tmp_path / "m.mtx", kind(matrix))
    net = ns.read_network(tmp_path / "m.mtx", weight=True)
    assert net.directed != symmetric
    assert np.array_equal(net.to_scipy().toarray(), matrix)


MARKET = "%%MatrixMarket matrix coordinate real general|"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph [|node [ id 1 ]|node [ id 1 ] ]", "line 3: two nodes"),
        ("graph [|node [ id 1 ]", "cut off"),
        (
            "graph [|edge [ source 1 target 2 value 1 ]|edge [ source 2 target 3 ] ]",
            "line 3: .* missing",
        ),
        ("*Vertices 2|*Edges|1 3", "line 3: '3' is not a vertex"),
        ("*Vertices 2|*Edges|1 2 -1", "line 3: .* negative"),
        ("*Vertices 2|*Matrix|0 1", "cut off"),
        (MARKET + "3 3 2|1 2 1", "cut off"),
        (MARKET + "3 3 1|0 2 1", "line 3: the index 0"),
        ("<graphml>|<graph>|<node", "line 3: .* cut off"),
        ("<graphml><graph>|<hyperedge/></graph></graphml>", "line 2: hyperedges"),
        ("*Vertices 2000000000", "line 1: .* limit"),
        (MARKET + "400000000 400000000 0", "line 2: .* limit"),
        ("% sym unweighted|% 1 400000000 400000000|1 2", "line 2: .* limit"),
        (MARKET + "9000000 8000000 0", "limit"),
        ("1 " * 100_001, "limit"),
        ("graph [" + " a [" * 5000, "nesting"),
        ("<gexf>" + "<a>" * 5000, "nesting"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml><graph id="&a;"/></graphml>', "entities"),
        (
            '<!DOCTYPE graphml SYSTEM "g.dtd"><graphml><graph id="&a;"/></graphml>',
            "undefined entity",
        ),
    ],
    ids=lambda value: value[:40],
)
def test_refusals(text, cause):
    with pytest.raises(ns.NetspreadError, match=cause):
        read(text, weight=True)

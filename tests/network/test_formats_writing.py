import mmap

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspread as ns
from netspread.network.formats import binary
from netspread.network.graph import from_positions, from_rows
from tests.network.reading import SAMPLES, links, read

AWKWARD = [
    "1",
    "007",
    "source",
    "target",
    "*Vertices",
    "graph",
    "#x",
    "a b",
    '"',
    "'a'",
    "{}",
    "a,b",
]
TEXT = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=4)
LABELS = st.one_of(
    st.lists(kind, min_size=1, max_size=6, unique=True)
    for kind in (st.integers(-2, 9), st.integers(-(2**63) + 1, 2**63 - 1), TEXT)
)


@st.composite
def networks(draw):
    labels = draw(LABELS)
    node = st.integers(0, len(labels) - 1)
    pairs = np.array(draw(st.lists(st.tuples(node, node), max_size=12)), int).reshape(-1, 2)
    sized = st.lists(st.floats(1e-300, 1e300), min_size=len(pairs), max_size=len(pairs))
    weights, directed = draw(st.none() | sized), draw(st.booleans())
    return from_positions(*pairs.T, len(labels), weights=weights, directed=directed, labels=labels)


@pytest.mark.parametrize("name", ["n.txt", "n.csv", "n.graphml.gz", "n.nsnet"])
@given(net=networks())
def test_write_then_read_is_the_identity(tmp_path_factory, name, net):
    path = tmp_path_factory.getbasetemp() / name
    try:
        ns.write_network(net, path)
    except ns.NetspreadError:
        assert name != "n.nsnet"
        assert any(
            not label.isprintable() or label != label.strip() or label[0] in "=+-@"
            for label in net.labels
        )
        return
    back = ns.read_network(path, weight=net.weighted)
    if name == "n.csv":
        assert (set(back.labels), links(back)) == (set(net.labels), links(net))
        assert back.directed == net.directed or not net.n_edges
    else:
        assert back.fingerprint == net.fingerprint


@pytest.mark.parametrize("name", ["n.graphml", "n.nsnet"])
def test_attributes_come_back(tmp_path, name):
    graph = nx.path_graph(2)
    graph.nodes[0].update(age=3, size=0.5, ill=True, town=" <R&D>\r\n", part=1.5, word="x")
    graph.nodes[1].update(age=4, size=2.0, ill=False, town="")
    ns.write_network(graph, tmp_path / name)
    back = ns.read_network(tmp_path / name).attributes
    for key, values in ns.as_network(graph).attributes.items():
        assert back[key].dtype == values.dtype
        np.testing.assert_array_equal(back[key], values)


def test_networkx_reads_what_we_write(tmp_path):
    net = ns.Network.from_edges([(1, 2), (3, 2)], weights=[0.1, 2], directed=True)
    ns.write_network(net, tmp_path / "n.graphml")
    ns.write_network(net, tmp_path / "n.txt")
    for graph in (
        nx.read_graphml(tmp_path / "n.graphml", node_type=int),
        nx.read_weighted_edgelist(tmp_path / "n.txt", nodetype=int, create_using=nx.DiGraph),
    ):
        assert sorted(graph.edges(data="weight")) == [(1, 2, 0.1), (3, 2, 2)]


def test_losses_are_named_and_a_refusal_leaves_the_file_alone(tmp_path):
    path = tmp_path / "n.csv"
    with pytest.warns(UserWarning, match="written as text"):
        ns.write_network(nx.grid_2d_graph(1, 2), path)
    with pytest.warns(UserWarning, match="attributes club"):
        ns.write_network(nx.karate_club_graph(), path)
    before = path.read_bytes()
    for pair, cause in ((("=1+1", "a"), "formula"), ((1, "1"), "same as text")):
        with pytest.raises(ns.NetspreadError, match=cause):
            ns.write_network(ns.Network.from_edges([pair]), path)
    with pytest.raises(ns.NetspreadError, match="no format"):
        ns.write_network(nx.path_graph(2), tmp_path / "n.gml")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_the_binary_form_is_mapped_and_not_copied():
    owner = ns.read_network(SAMPLES / "version1.nsnet").indices
    while isinstance(owner, np.ndarray):
        owner = owner.base
    assert isinstance(owner.obj, mmap.mmap)


@pytest.mark.parametrize(
    ("indptr", "indices", "weights", "cause"),
    [
        ([0, 1, 2], [1, 7], None, "no node"),
        ([0, 3, 2], [1, 0], None, "overlap"),
        ([0, 1, 1], [1], None, "one way"),
        ([0, 1, 2], [1, 0], [1, 2], "one way"),
        ([0, 1, 2], [0, 1], None, "self-loop"),
        ([0, 2, 4], [1, 1, 0, 0], None, "rising"),
        ([0, 1, 2], [1, 0], [np.nan, np.nan], "positive"),
    ],
)
def test_rows_are_checked_even_where_the_checksum_is_right(indptr, indices, weights, cause):
    data = b"".join(binary.binary_blocks(from_rows(indptr, indices, weights=weights)))
    with pytest.raises(ns.NetspreadError, match=cause):
        read(data)


def test_damage_and_newer_versions_are_refused():
    data = (SAMPLES / "version1.nsnet").read_bytes()
    start = len(binary.MAGIC)
    for spoilt, cause in (
        (data[:-9], "cut off"),
        (data[:-9] + b"\x01" + data[-8:], "checksum"),
        (data[:start] + b"\x02" + data[start + 1 :], "version 2"),
        (b"# netspread edgelist 2 directed\n1 2", "newer"),
    ):
        with pytest.raises(ns.NetspreadError, match=cause):
            read(spoilt)

import networkx as nx
import numpy as np
import pytest

import netspread as ns

SI = ns.models.si(beta=1)


@pytest.fixture(scope="module")
def ward():
    graph = nx.Graph(["ab", "bc", "bd", "de", "ef"])
    nx.set_node_attributes(graph, dict(zip("abcde", "NPNPN", strict=True)), "role")
    nx.set_node_attributes(graph, dict(zip("abcdf", [1, 1, 2, 2, 2], strict=True)), "floor")
    return ns.as_network(graph)


def test_hubs_by_count_and_share(ward):
    assert ward.hubs(2) == ["b", "d"]
    assert ward.hubs(0.5) == ["b", "d", "e"]


def test_the_hub_of_the_karate_club(data_file):
    assert ns.read_network(data_file("karate.gml")).hubs(1) == [34]


def test_nodes_by_attribute(ward):
    assert ward.nodes_where(role="N") == ["a", "c", "e"]
    assert ward.nodes_where(role=["N", "P"], floor=2) == ["c", "d"]
    assert ward.nodes_where(floor=None) == ["e"]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda net: net.hubs(7), "at most 6"),
        (lambda net: net.hubs(0.01), "rounds to no node"),
        (lambda net: net.nodes_where(rol="N"), "Did you mean 'role'"),
        (lambda net: net.nodes_where(role="n"), "The values are 'N', 'P', None"),
        (lambda net: net.nodes_where(role=None, floor=1), "together"),
        (lambda net: ns.simulate(SI, net, initial={"I": 2, "among": ["a"]}), "2 nodes among the 1"),
        (lambda net: ns.simulate(SI, net, initial={"I": ["b"], "among": ["a"]}), "0 nodes among"),
    ],
)
def test_bad_requests_are_named(ward, ask, message):
    with pytest.raises(ns.NetspreadError, match=message):
        ask(ward)


@pytest.mark.parametrize("amount", [1, 1 / 3])
@pytest.mark.parametrize("method", ["simulation", "qmf", "pair", "message_passing", "exact"])
def test_seeds_are_drawn_among_a_group(ward, method, amount):
    start = {"initial": {"I": amount, "among": ward.nodes_where(role="N")}, "immune": ["e"]}
    if method == "simulation":
        result = ns.simulate(SI, ward, **start, times=[0], runs=10_000, seed=1, record="nodes")
    else:
        result = ns.solve(SI, ward, **start, times=[0, 1], method=method)
    assert result.counts[0, 0].tolist() == pytest.approx([4, 1])
    seeded = result.by_node("I")[0]
    np.testing.assert_allclose(seeded, [0.5, 0, 0.5, 0, 0, 0], rtol=0.05, atol=1e-12)


def test_a_whole_group_can_be_seeded(ward):
    result = ns.simulate(SI, ward, initial={"I": 1.0, "among": ["a", "f"]}, record="nodes", seed=1)
    assert result.by_node("I")[0].tolist() == [1, 0, 0, 0, 0, 1]


def test_shares_by_attribute_survive_saving(ward, tmp_path):
    result = ns.solve(SI, ward, method="exact", initial={"I": ["b"]}, times=[0, 1])
    result.save(tmp_path / "ward.nc")
    loaded = ns.load(tmp_path / "ward.nc")
    # On a tree, d steps from the seed take a sum of d exponential times.
    one, two, three = 1 - np.cumsum([1, 1, 0.5]) / np.e
    assert loaded.attribute_values("role") == ["N", "P", None]
    expected = [[0, 0.5, 0], [(2 * one + two) / 3, (1 + one) / 2, three]]
    np.testing.assert_allclose(loaded.by_attribute("I", "role"), expected, atol=1e-8)
    with pytest.raises(ns.NetspreadError, match="edges were not saved"):
        ns.simulate(SI, loaded.network, initial={"I": 1})

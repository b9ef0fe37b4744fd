import math

import networkx as nx
import numpy as np
import pytest

import netspread as ns

GRAPHS = [
    nx.karate_club_graph(),
    nx.gnm_random_graph(80, 70, seed=1),
    nx.gnm_random_graph(60, 110, seed=2, directed=True),
]


@pytest.mark.parametrize("graph", GRAPHS)
def test_degree_statistics_match_networkx(graph):
    net = ns.as_network(graph)
    assert net.assortativity() == pytest.approx(nx.degree_assortativity_coefficient(graph))
    around = nx.average_neighbor_degree(graph)
    expected = np.array([around[node] for node in net.labels])
    linked = net.degrees > 0
    assert net.neighbour_degrees()[linked] == pytest.approx(expected[linked])
    assert np.isnan(net.neighbour_degrees()[~linked]).all()
    found = net.degree_correlations()
    for degree, mean in zip(found.degrees, found.neighbour_degree, strict=True):
        assert mean == pytest.approx(expected[net.degrees == degree].mean()) or degree == 0


def test_conditional_probabilities_balance_the_edges():
    net = ns.as_network(GRAPHS[1])
    law, found = net.degree_distribution(), net.degree_correlations()
    joint = (law.degrees * law.probabilities)[:, None] * found.conditional.toarray()
    assert joint == pytest.approx(joint.T)
    assert found.conditional.sum(axis=1) == pytest.approx(np.sign(law.degrees))


def test_the_friendship_paradox():
    assert ns.networks.star(9).friendship_paradox() == pytest.approx((1.8, 5, 0.9))
    assert ns.networks.lattice(9).friendship_paradox() == (2, 2, 0)


def test_undefined_statistics_are_nan():
    assert math.isnan(ns.networks.lattice((3, 3)).assortativity())
    empty = ns.Network.from_edges([], n_nodes=3)
    assert math.isnan(empty.assortativity())
    assert math.isnan(empty.path_lengths().mean)


@pytest.mark.parametrize("strong", [False, True])
@pytest.mark.parametrize("graph", GRAPHS)
def test_components_are_numbered_by_falling_size(graph, strong):
    net = ns.as_network(graph)
    find = nx.strongly_connected_components if strong else nx.weakly_connected_components
    expected = sorted(find(graph.to_directed()), key=lambda nodes: (-len(nodes), min(nodes)))
    numbers = net.components(strong=strong)
    assert [set(net.labels[numbers == n]) for n in range(numbers.max() + 1)] == expected
    assert net.largest_component(strong=strong).n_edges == graph.subgraph(expected[0]).size()


def test_the_largest_component_keeps_labels_weights_and_attributes():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("x", "y", 1), ("a", "b", 2), ("b", "c", 3)])
    nx.set_node_attributes(graph, {node: node.upper() for node in graph}, "capital")
    kept = ns.as_network(graph, weight=True).largest_component()
    assert kept.edges() == [("a", "b"), ("b", "c")]
    assert kept.strengths.tolist() == [2, 5, 3]
    assert kept.attributes["capital"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize("graph", GRAPHS)
def test_all_path_lengths_match_networkx(graph):
    lengths = [d for _, row in nx.shortest_path_length(graph) for d in row.values() if d]
    paths = ns.as_network(graph).path_lengths()
    assert paths.mean == pytest.approx(np.mean(lengths))
    assert (paths.stderr, paths.longest, paths.exact) == (0, max(lengths), True)
    assert paths.shares == pytest.approx(np.bincount(lengths) / len(lengths))


def test_sampled_path_lengths_have_honest_errors():
    net = ns.networks.erdos_renyi(300, 2.5, seed=1)
    truth = net.path_lengths(sources=300).mean
    samples = [net.path_lengths(sources=100, seed=seed) for seed in range(300)]
    scores = [(sample.mean - truth) / sample.stderr for sample in samples]
    assert np.std(scores) == pytest.approx(1, abs=0.17)
    assert abs(np.mean(scores)) < 0.3

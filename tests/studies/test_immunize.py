from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import netspread as ns

STRATEGIES = ["random", "degree", "adaptive_degree", "acquaintance", "spectral"]


def scattered(n, directed, weighted, seed=0):
    """Sparse enough to have several components and isolated nodes."""
    graph = nx.gnm_random_graph(n - 3, int(1.6 * n), seed=seed, directed=directed)
    weights = np.random.default_rng(seed).uniform(0.2, 3, graph.number_of_edges())
    return ns.Network.from_edges(list(graph.edges), n, weights if weighted else None, directed)


def radius_without(net, nodes):
    matrix = net.to_scipy().toarray()
    matrix[nodes] = matrix[:, nodes] = 0
    return abs(np.linalg.eigvals(matrix)).max()


kinds = pytest.mark.parametrize(
    ("directed", "weighted"), [(False, False), (False, True), (True, False), (True, True)]
)


@kinds
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_list_has_its_length_and_starts_the_longer_ones(strategy, directed, weighted):
    net = scattered(24, directed, weighted)
    everyone = ns.immunize(net, fraction=1, strategy=strategy, seed=3)
    assert sorted(everyone) == list(range(24))
    for fraction, count in [(0, 0), (0.1, 2), (0.0625, 2), (0.5, 12)]:
        assert ns.immunize(net, fraction=fraction, strategy=strategy, seed=3) == everyone[:count]
    assert ns.immunize(net, count=7, strategy=strategy, seed=3) == everyone[:7]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_labels_edgeless_and_annealed_networks(strategy):
    star = nx.star_graph(["hub", "01", "=b", "c"])
    assert sorted(ns.immunize(star, fraction=1, strategy=strategy)) == sorted(star)
    assert len(set(ns.immunize(nx.empty_graph(5), count=4, strategy=strategy))) == 4
    annealed = ns.networks.star(5000).annealed()
    chosen = ns.immunize(annealed, count=20, strategy=strategy, seed=1)
    assert (0 in chosen) == (strategy != "random")


@pytest.mark.parametrize("strategy", ["degree", "adaptive_degree", "spectral"])
def test_ties_go_to_the_first_node_or_by_the_seed(strategy):
    ring = ns.networks.lattice((9,))
    assert ns.immunize(ring, count=1, strategy=strategy) == [0]
    assert len({ns.immunize(ring, count=1, strategy=strategy, seed=s)[0] for s in range(9)}) > 1


@kinds
def test_degrees_fall_as_networkx_counts_them(directed, weighted):
    net = scattered(120, directed, weighted)
    graph = net.to_networkx()
    view = graph.out_degree if directed else graph.degree
    fixed = [view(v, "weight") for v in ns.immunize(net, fraction=1, strategy="degree")]
    assert fixed == pytest.approx(sorted(fixed, reverse=True))
    for node in ns.immunize(net, fraction=1, strategy="adaptive_degree"):
        left = dict(view(weight="weight"))
        assert left[node] == pytest.approx(max(left.values()))
        graph.remove_node(node)


@kinds
def test_spectral_is_exactly_greedy_on_a_small_network(directed, weighted):
    net, gone = scattered(20, directed, weighted, seed=2), []
    for node in ns.immunize(net, count=10, strategy="spectral"):
        least = min(radius_without(net, [*gone, other]) for other in range(20))
        gone.append(node)
        assert radius_without(net, gone) == pytest.approx(least, abs=1e-7)


def test_the_spectral_shortcut_thins_a_clique_until_a_larger_hub_leads():
    # K₂₀ has Λ = 19 and loses 1 with each node; the star has Λ = √240, between 15 and 16.
    graph = nx.disjoint_union(nx.star_graph(240), nx.complete_graph(20))
    chosen = ns.immunize(graph, count=5, strategy="spectral")
    assert min(chosen[:4]) > 240
    assert chosen[4] == 0


@pytest.mark.parametrize("directed", [False, True])
def test_the_spectral_shortcut_beats_degree_and_ends_with_no_cycle(directed):
    net = scattered(250, directed, weighted=True)
    order = ns.immunize(net, fraction=1, strategy="spectral")
    rival = ns.immunize(net, fraction=1, strategy="adaptive_degree")
    assert sorted(order) == list(range(250))
    for count in (5, 20):
        assert radius_without(net, order[:count]) < radius_without(net, rival[:count])
    assert radius_without(net, order[:150]) == 0


def test_spectral_batches_take_one_end_of_each_pair():
    pairs = ns.Network.from_edges(np.arange(2000).reshape(-1, 2))
    chosen = ns.immunize(pairs, fraction=0.5, strategy="spectral", seed=1)
    assert len({node // 2 for node in chosen}) == 1000


def test_acquaintances_are_named_as_by_asking_nodes_one_at_a_time():
    # Node 1 names 0 or 2 as 3 : 1, node 2 names 0, and node 3 names 1. Nobody can name 3 or 4.
    net = ns.Network.from_edges([(0, 1), (2, 1), (0, 2), (1, 3)], 5, [3, 1, 1, 1], directed=True)
    rates, rng = {0: 1.75, 1: 1.0, 2: 0.25}, np.random.default_rng(1)
    orders = [ns.immunize(net, count=3, strategy="acquaintance", seed=rng) for _ in range(2000)]
    assert all(set(order) == set(rates) for order in orders)
    seen = Counter(tuple(order[:2]) for order in orders)
    expected = [2000 * rates[a] / 3 * rates[b] / (3 - rates[a]) for a, b in seen]
    assert stats.chisquare(list(seen.values()), expected).pvalue > 1e-3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "fraction or count"),
        ({"fraction": 0.5, "count": 1}, "not both"),
        ({"fraction": 5}, "at most 1"),
        ({"fraction": float("nan")}, "finite"),
        ({"count": 5}, "at most 4"),
        ({"count": 1, "strategy": "degre"}, "Did you mean 'degree'"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ns.NetspreadError, match=message):
        ns.immunize(ns.networks.star(3), **{"strategy": "degree", **arguments})

"""Each statistical check has a false-alarm rate of about one in ten thousand, or less."""

import ast
import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import netspread as ns
from netspread import networks
from netspread.network.generators import swaps

ALARM = 1e-4
RANDOM_CALLS = [
    ("power_law", (1e3, 2.5, 2)),
    ("power_law", (300, 1.9, 1, 299)),
    ("configuration", ([3, 3, 2, 2, 2, 1, 1, 0],)),
    ("erdos_renyi", (200.0, 3.5)),
    ("barabasi_albert", (500, 3)),
    ("barabasi_albert", (500, 40, -39.5)),
    ("random_regular", (60, 30)),
    ("watts_strogatz", (100, 6, 0.5)),
]


def assert_simple(net):
    matrix = net.to_scipy()
    assert matrix.has_canonical_format
    assert not matrix.diagonal().any()
    assert (matrix != matrix.T).nnz == 0


def assert_follows(degrees, support, law):
    """A chi-squared test, with all other degrees as one class."""
    seen = np.bincount(degrees, minlength=support[-1] + 1)[support]
    seen, law = np.append(seen, len(degrees) - seen.sum()), np.append(law, 1 - law.sum())
    assert stats.chisquare(seen, law * len(degrees)).pvalue > ALARM


@pytest.mark.parametrize(("name", "arguments"), RANDOM_CALLS)
def test_the_name_repeats_a_simple_graph(name, arguments):
    generator = getattr(networks, name)
    net = generator(*arguments, seed=np.random.default_rng(1))
    assert_simple(net)
    call = ast.parse(net.name, mode="eval").body
    keywords = {word.arg: ast.literal_eval(word.value) for word in call.keywords}
    assert call.func.id == name
    assert generator(**keywords).fingerprint == net.fingerprint
    assert generator(*arguments, seed=2).fingerprint != net.fingerprint


@pytest.mark.parametrize("shape", [(7,), (3, 4), (2, 5), (1, 4), (3, 4, 5), (3, 3, 3, 4)])
def test_a_lattice_is_the_periodic_grid_in_row_major_order(shape):
    grid = nx.grid_graph(shape[::-1], periodic=True)
    grid.remove_edges_from(list(nx.selfloop_edges(grid)))
    expected = nx.to_numpy_array(grid, nodelist=sorted(grid))
    assert np.array_equal(networks.lattice(shape).to_scipy().toarray(), expected)


@pytest.mark.parametrize("n", [1, 2, 6])
def test_stars_and_complete_graphs(n):
    assert networks.star(n).edges() == [(0, leaf) for leaf in range(1, n + 1)]
    assert networks.complete(n).edges() == list(itertools.combinations(range(n), 2))
    assert networks.erdos_renyi(n, n - 1).edges() == networks.complete(n).edges()
    assert_simple(networks.star(n))
    assert_simple(networks.complete(n))


@given(st.lists(st.integers(0, 8), min_size=1, max_size=9))
def test_configuration_builds_exactly_the_graphical_sequences(degrees):
    degrees[0] += sum(degrees) % 2
    if nx.is_graphical(degrees):
        assert networks.configuration(degrees, seed=1).degrees.tolist() == degrees
    else:
        with pytest.raises(ns.NetspreadError):
            networks.configuration(degrees, seed=1)


@pytest.mark.parametrize(
    "graph",
    [
        nx.star_graph(3000),
        nx.wheel_graph(2000),
        nx.gnp_random_graph(150, 0.9, seed=1),
        nx.complete_bipartite_graph(30, 400),
        # Only one graph has these degrees.
        nx.Graph((u, v) for u in range(120) for v in range(u) if u + v >= 120),
    ],
)
def test_configuration_keeps_dense_and_heavy_tailed_degrees(graph):
    degrees = [degree for _, degree in graph.degree]
    assert networks.configuration(degrees, seed=1).degrees.tolist() == degrees


@pytest.mark.parametrize("repairs", [True, False])
@pytest.mark.parametrize("degrees", [[4, 3, 2, 2, 2, 1], [3, 3, 3, 3, 3, 3]])
def test_configuration_is_uniform_over_all_graphs(degrees, repairs, monkeypatch):
    if not repairs:
        monkeypatch.setattr(swaps.EdgeSet, "repair", lambda self: False)
    graphs = [
        edges
        for edges in itertools.combinations(itertools.combinations(range(6), 2), sum(degrees) // 2)
        if np.bincount(np.ravel(edges), minlength=6).tolist() == degrees
    ]
    runs = 700 if repairs else 350
    seen = Counter(tuple(networks.configuration(degrees, seed=s).edges()) for s in range(runs))
    assert stats.chisquare([seen[graph] for graph in graphs]).pvalue > ALARM


def test_hubs_are_joined_as_often_as_the_uniform_law_says():
    # Two hubs of degree h among 2h + 2m leaves. Counting graphs gives odds of h²/(2m + 2) that
    # they are joined. Repairing a matching without mixing it would give about 0.61.
    hub, pairs, runs = 20, 199, 1000
    degrees = [hub, hub] + [1] * (2 * hub + 2 * pairs)
    joined = sum(networks.configuration(degrees, seed=s).indices[0] == 1 for s in range(runs))
    assert stats.binomtest(int(joined), runs, 0.5).pvalue > ALARM


def test_power_law_has_its_law_and_no_correlations():
    net = networks.power_law(100_000, 2.5, 2, seed=1)
    support = np.arange(2, 317)
    law = support**-2.5 / np.sum(support**-2.5)
    assert_follows(net.degrees, support[:40], law[:40])
    assert 250 < net.degrees.max() <= 316
    assert abs(net.assortativity()) < 0.015
    around = net.neighbour_degrees()
    assert around[net.degrees > 100].mean() == pytest.approx(around.mean(), rel=0.1)


def test_erdos_renyi_is_binomial_and_treats_pairs_alike():
    net = networks.erdos_renyi(50_000, 4, seed=1)
    assert_follows(net.degrees, np.arange(12), stats.binom.pmf(np.arange(12), 49_999, 4 / 49_999))
    seen = Counter(e for s in range(400) for e in networks.erdos_renyi(6, 1.5, seed=s).edges())
    assert len(seen) == 15
    assert min(stats.binomtest(count, 400, 0.3).pvalue for count in seen.values()) > ALARM / 15


@pytest.mark.parametrize(("m", "a"), [(1, 0), (3, 0), (2, 3), (3, -1), (1, -0.3)])
def test_preferential_attachment_has_exponent_three_plus_a_over_m(m, a):
    net = networks.barabasi_albert(200_000, m, a, seed=1)
    gamma, support = 3 + a / m, np.arange(m, m + 30)
    law = special.beta(support + a, gamma) / special.beta(m + a, gamma - 1)
    assert_follows(net.degrees, support, law)
    assert net.n_edges == m * net.n_nodes - m * (m + 1) // 2
    assert net.components().max() == 0


def test_watts_strogatz_loses_clustering_as_predicted():
    ring = networks.watts_strogatz(30, 4, 0)
    assert nx.utils.edges_equal(ring.edges(), nx.circulant_graph(30, [1, 2]).edges)
    assert networks.watts_strogatz(5, 4, 1).n_edges == 10
    net = networks.watts_strogatz(10_000, 6, 0.2, seed=1)
    assert (net.n_edges, net.degrees.min()) == (30_000, 3)
    matrix = net.to_scipy()
    triangles = (matrix @ matrix).multiply(matrix).sum() / 6
    assert triangles == pytest.approx(30_000 * 0.8**3, rel=0.04)


@pytest.mark.parametrize("target", [-0.1, 0.0, 0.3])
def test_rewiring_reaches_its_target_and_keeps_degrees(target):
    net = networks.power_law(3000, 2.7, 2, seed=1)
    rewired = net.rewired(assortativity=target, seed=2)
    reached = nx.degree_assortativity_coefficient(nx.Graph(rewired.edges()))
    assert reached == pytest.approx(target, abs=0.001)
    assert np.array_equal(rewired.degrees, net.degrees)
    assert rewired.fingerprint == net.rewired(assortativity=target, seed=2).fingerprint


def test_rewiring_says_when_it_falls_short():
    with pytest.warns(UserWarning, match="not reached"):
        net = ns.Network.from_edges([("hub", leaf) for leaf in "abc"]).rewired(assortativity=0.5)
    assert "not reached" in net.notes[-1]
    assert net.labels.tolist() == ["hub", "a", "b", "c"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: networks.complete(1e6), "limit"),
        (lambda: networks.lattice((1e5, 1e5)), "limit"),
        (lambda: networks.lattice(()), "sides"),
        (lambda: networks.star(1e12), "at most"),
        (lambda: networks.erdos_renyi(1e8, 1e4), "limit"),
        (lambda: networks.erdos_renyi(10, 10), "at most 9"),
        (lambda: networks.erdos_renyi(10.5, 1), "whole number"),
        (lambda: networks.barabasi_albert(1e8, 100), "limit"),
        (lambda: networks.barabasi_albert(3, 3), "above m"),
        (lambda: networks.barabasi_albert(10, 3, -3), "above -m"),
        (lambda: networks.random_regular(5, 3), "even"),
        (lambda: networks.random_regular(4, 4), "below n"),
        (lambda: networks.power_law(1e7, 0.5, 1), "limit|GB"),
        (lambda: networks.power_law(8, 2.5, 3), "give k_max"),
        (lambda: networks.power_law(9, 2.5, 3), "loose end"),
        (lambda: networks.power_law(1000, 1, 1, 999, seed=1), "No simple graph"),
        (lambda: networks.configuration([1, 1, 1]), "odd"),
        (lambda: networks.configuration([3, 3, 1, 1]), "No simple graph"),
        (lambda: networks.configuration([1.5, 0.5, 1]), "Node 0"),
        (lambda: networks.configuration({1: 2}), "list of whole numbers"),
        (lambda: networks.watts_strogatz(10, 3, 0.1), "even"),
        (lambda: networks.lattice(9).rewired(assortativity=0.1), "one degree"),
    ],
)
def test_impossible_networks_are_refused(build, message):
    with pytest.raises(ns.NetspreadError, match=message):
        build()

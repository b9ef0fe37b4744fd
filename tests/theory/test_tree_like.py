"""Edge-based theory and message passing."""

import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import netspread as ns
from netspread.models import si, sir
from tests.theory import link_cases as cases
from tests.theory.link_cases import KARATE, PETERSEN, by_node

BOTH = ["edge_based", "message_passing"]
ONE_WAY = [cases.SEAIR, cases.LASTING_STRAINS, cases.VACCINE, cases.SHARED_OUT, cases.SHARED_IN]


@pytest.mark.parametrize("net", [cases.TREE, cases.WEIGHTED_TREE, cases.DIRECTED_TREE])
@pytest.mark.parametrize("model", [*ONE_WAY, si(beta=1)])
def test_message_passing_is_exact_on_trees(model, net):
    initial = {"I": [0]} | ({"J": [4]} if "J" in model.states else {})
    start = {"initial": initial, "immune": [2] if net is cases.WEIGHTED_TREE else None}
    for solver, span in ((ns.solve, {"t_max": 4}), (ns.steady_state, {})):
        ours, exact = (
            solver(model, net, method=method, **start, **span)
            for method in ("message_passing", "exact")
        )
        assert_allclose(by_node(ours), by_node(exact), atol=1e-7)


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize(
    ("k", "beta", "size", "chance"),
    [(3, 2, 0.875, 0.736607), (4, 1, 0.854102, 0.662742), (6, 0.5, 0.834094, 0.599252)],
)
def test_sir_on_regular_networks(method, k, beta, size, chance):
    net, model = ns.networks.random_regular(20, k, seed=1), sir(beta=beta, mu=1)
    assert ns.steady_state(model, net, method=method).fraction("R") == approx(size, abs=6e-7)
    course = ns.solve(model, net, method=method, initial={"I": 1e-9})
    assert course.fraction("R")[-1] == approx(size, abs=1e-6)
    found = ns.threshold(model, net, method=method)
    assert found.value == approx(1 / (k - 2))
    assert approx((k - 1) * beta / (1 + beta)) == found.R0
    assert found.growth_rate == approx(beta * (k - 2) - 1)
    assert found.outbreak_probability == approx(chance, abs=6e-7)


def test_threshold_of_a_power_law():
    model, law = sir(beta=0.2, mu=1), ns.DegreeDistribution.power_law
    found = ns.threshold(model, law(2.5, 2, k_max=100), method="edge_based")
    assert found.value == approx(0.09569818, abs=6e-9)
    unbounded = ns.threshold(model, law(2.5, 2), method="edge_based")
    assert (unbounded.value, unbounded.spreads, unbounded.R0) == (0, "always", math.inf)


@pytest.mark.parametrize(
    ("net", "branching"),
    [
        (KARATE, 5.29278064),
        (nx.wheel_graph(101), 6.18159781),
        (nx.complete_bipartite_graph(3, 5), 2.82842712),
    ],
)
def test_threshold_of_a_graph(net, branching):
    model = sir(beta=1, mu=1)
    assert ns.threshold(model, net, method=BOTH[1]).value == approx(1 / (branching - 1), rel=1e-8)
    edges = ns.as_network(net).edges()
    doubled = ns.Network.from_edges(edges, weights=[2.0] * len(edges))
    found = ns.threshold(model, doubled, method=BOTH[1])
    assert found.value == approx(0.5 / (branching - 1), rel=1e-8)


def test_threshold_with_weights_and_a_hub():
    graph, random = nx.wheel_graph(200), np.random.default_rng(1)
    nx.set_edge_attributes(graph, {edge: random.uniform(0.2, 3) for edge in graph.edges}, "weight")
    net = ns.as_network(graph, weight="weight")
    beta = ns.threshold(sir(beta=1, mu=1), net, method="message_passing").value
    # The weighted Ihara–Bass matrix stops being positive definite at the threshold.
    rates = beta * nx.to_numpy_array(graph)
    chances = rates / (1 + rates)
    matrix = np.diag(1 + (chances**2 / (1 - chances**2)).sum(axis=1)) - chances / (1 - chances**2)
    assert np.linalg.eigvalsh(matrix)[0] == approx(0, abs=1e-9)


def test_edge_based_against_eon():
    eon = pytest.importorskip("EoN")
    theirs = eon.EBCM_from_graph(KARATE.to_networkx(), 0.4, 1.0, rho=0.05, tmax=8, tcount=101)
    for net in (KARATE, KARATE.degree_distribution()):
        ours = ns.solve(sir(0.4, 1), net, method="edge_based", initial={"I": 0.05}, t_max=8)
        assert_allclose(ours.counts[0].T / ours.n_nodes, np.array(theirs[1:]) / 34, atol=1e-6)


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("model", [cases.SEAIR, cases.SHARED_OUT, cases.SHARED_IN])
def test_direct_solutions_agree_with_the_course(model, directed, method):
    net = cases.tangle(20, directed)
    if method == "edge_based":
        net = ns.Network.from_edges(net.edges(), n_nodes=20, directed=directed)
    start = {"initial": {"I": [0]}, "immune": [7]}
    end = by_node(ns.solve(model, net, method=method, **start))[:, -1]
    assert_allclose(by_node(ns.steady_state(model, net, method=method, **start)), end, atol=1e-6)
    rate = ns.threshold(model, net, method=method, immune=[7]).growth_rate
    measured = cases.measured_growth(model, net, method, 25 / rate, immune=[7])
    assert rate == approx(measured, rel=1e-3)


@pytest.mark.parametrize("model", [cases.SEAIR, cases.SHARED_OUT, cases.SHARED_IN])
def test_the_two_agree_where_all_nodes_are_alike(model):
    arcs = [(i, (i + step) % 11) for i in range(11) for step in (1, 3, 4)]
    for net in (ns.networks.complete(5), ns.Network.from_edges(arcs, directed=True)):
        ours, other = (ns.threshold(model, net, method=method) for method in BOTH)
        for name in ("value", "R0", "growth_rate", "outbreak_probability"):
            assert getattr(ours, name) == approx(getattr(other, name))
            assert getattr(ours, name) > 0


def poisson_outbreak(mean, average):
    """`average` takes the mean of a function over the total infectiousness of a case."""

    def founding(v):
        return average(lambda x: -math.expm1(mean * v * math.expm1(-x)))

    return brentq(lambda v: founding(v) - v, 1e-3, 1, xtol=1e-13)


def over(density):
    return lambda f: quad(lambda x: f(x) * density(x), 0, math.inf, epsabs=1e-12)[0]


@pytest.mark.parametrize(
    ("text", "average"),
    [
        (
            "S + I -> E + I : beta; S + A -> E + A : beta/50; E -> I : 2; E -> A : 1; E -> R : 1;"
            "I -> R : 1; A -> R : 2",
            over(lambda x: 0.5 * math.exp(-x) + 0.25 * 100 * math.exp(-100 * x)),
        ),
        (
            "S + I -> I + I : beta; S + J -> I + J : beta; I -> Q : 2; Q -> J : 5; J -> R : 2",
            over(lambda x: 4 * x * math.exp(-2 * x)),
        ),
        (
            "S + I -> I + I : beta; I -> Q : 3; Q -> I : 1; Q -> R : 1",
            over(lambda x: 1.5 * math.exp(-1.5 * x)),
        ),
        (
            "S + I -> I + I : beta; S + C -> I + C : beta/9; I -> R : 3; I -> C : 1",
            lambda f: over(lambda x: 3 * math.exp(-4 * x))(f) + f(math.inf) / 4,
        ),
    ],
    ids=["three outcomes", "two stages", "relapse", "chronic carriers"],
)
def test_outbreak_probability_follows_the_law_of_the_period(text, average):
    net = ns.DegreeDistribution.poisson(6)
    found = ns.threshold(ns.Model(text, beta=1), net, method="edge_based")
    assert found.outbreak_probability == approx(poisson_outbreak(6, average), rel=1e-7)


def test_outbreaks_run_along_the_arcs():
    # Three nodes lead into a core, and one hangs off it.
    core = [(a, b) for a in range(4) for b in range(4) if a != b]
    net = ns.Network.from_edges([*core, (4, 0), (5, 0), (6, 0), (1, 7)], directed=True)
    found = ns.threshold(si(beta=1), net, method="message_passing")
    assert found.outbreak_probability == approx(7 / 8)
    assert ns.steady_state(si(beta=1), net, method="message_passing").fraction("I") == approx(5 / 8)


@pytest.mark.parametrize("model", [cases.SHARED_OUT, cases.SHARED_IN])
def test_outbreak_probability_with_shared_rates(model):
    degrees, shares = np.array([2, 7]), np.array([0.6, 0.4])
    ends = degrees * shares / (degrees @ shares)
    periods, odds = np.polynomial.laguerre.laggauss(120)

    def founding(chances, links):
        rates = 4 / (degrees[:, None] if model is cases.SHARED_OUT else np.array([degrees] * 2))
        onward = (-np.expm1(-rates[..., None] * periods) * (ends * chances)[:, None]).sum(axis=1)
        return (1 - (1 - onward) ** links[:, None]) @ odds

    chances = np.ones(2)
    for _ in range(300):
        chances = founding(chances, degrees - 1)
    found = ns.threshold(model, ns.DegreeDistribution(degrees, shares), method="edge_based")
    assert found.outbreak_probability == approx(shares @ founding(chances, degrees), rel=1e-6)


@pytest.mark.parametrize("method", BOTH)
def test_just_above_the_threshold(method):
    beta = 1 + 1e-8
    model = sir(beta=beta, mu=1)
    # At degree 3, θ = (1 − T)/T = 1/β.
    size = -math.expm1(-3 * math.log(beta))
    assert ns.steady_state(model, PETERSEN, method=method).fraction("R") == approx(size, rel=1e-5)
    # With v = 2⟨T⟩v − ⟨T²⟩v², ⟨T⟩ = 1/2 + 1e-8/4 and ⟨T²⟩ = 1/3, the chance is 3⟨T⟩v.
    chance = ns.threshold(model, PETERSEN, method=method).outbreak_probability
    assert chance == approx(2.25e-8, rel=1e-5)
    assert ns.steady_state(sir(beta=1 - 1e-8, mu=1), PETERSEN, method=method).fraction("R") == 0


def test_only_the_seeded_component_is_infected():
    net, model = cases.union(PETERSEN, ns.networks.complete(8)), sir(beta=2, mu=1)
    ever = ns.steady_state(model, net, method="message_passing", initial={"I": [0]}).by_node("R")
    assert ever[:10].min() > 0.875
    assert not ever[10:].any()
    assert ns.threshold(model, net, method="message_passing").value == approx(1 / (7 - 2))


def test_a_long_chain():
    path = ns.Network.from_edges([(i, i + 1) for i in range(2000)])
    end = ns.steady_state(sir(999, 1), path, method="message_passing", initial={"I": [0]})
    assert_allclose(end.by_node("R"), 0.999 ** np.arange(2001), rtol=1e-8)


def test_no_threshold_is_an_answer():
    def spreads(model, net, method):
        return ns.threshold(model, net, method=method).spreads

    ring = ns.Network.from_edges([(0, 1), (1, 2), (2, 0)], weights=[1, 2, 3])
    for net in (cases.TREE, cases.WEIGHTED_TREE, ring, ns.Network.from_edges([], n_nodes=2)):
        assert spreads(sir(beta=1, mu=1), net, "message_passing") == "never"
    for degrees in ({0: 1}, {1: 1}, {2: 1}, {1: 3, 3: 1}):
        assert spreads(sir(beta=1, mu=1), ns.DegreeDistribution(degrees), "edge_based") == "never"
    assert [spreads(si(beta=1), KARATE, method) for method in BOTH] == ["always"] * 2


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_of_time_does_not_matter(method, scale):
    model = sir(beta=2 * scale, mu=scale)
    found = ns.threshold(model, PETERSEN, method=method)
    assert (found.value / scale, found.growth_rate / scale) == (approx(1), approx(1))
    assert found.outbreak_probability == approx(0.736607, abs=6e-7)
    course = ns.solve(model, PETERSEN, method=method, initial={"I": 1e-8})
    assert course.fraction("R")[-1] == approx(0.875, abs=1e-6)


def test_a_hub_of_degree_100_000():
    n, seed, model = 100_000, 1e-5, sir(beta=1, mu=1)
    end = ns.steady_state(model, ns.networks.star(n), method="message_passing", initial={"I": seed})
    hub = 1 - (1 - seed) * (1 - seed / 2) ** np.array([n - 1, n])
    assert_allclose(end.by_degree("R"), [seed + (1 - seed) * hub[0] / 2, hub[1]], rtol=1e-9)
    degrees, start = ns.DegreeDistribution({3: n, n: 1}), {"initial": {"I": 1e-9}}
    course = ns.solve(model, degrees, method="edge_based", **start)
    end = ns.steady_state(model, degrees, method="edge_based", **start)
    assert_allclose(course.by_degree("R")[-1], end.by_degree("R"), rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (cases.SEIRS, "no way back to S"),
        (cases.RUMOUR, "act on one state, not on both S and I"),
        (ns.Model("I + S -> R + I : 1"), "changes both"),
        (ns.Model("S + S -> S + I : 1"), "affect nobody"),
        (ns.Model("I -> R : 1"), "no contacts"),
    ],
)
def test_refusals(model, reason):
    refused = ns.methods(model, KARATE).refused
    assert all(reason in refused[method] for method in BOTH)


def test_what_degrees_alone_cannot_tell():
    assert "weights" in ns.methods(sir(1, 1), cases.WEIGHTED_TREE).refused["edge_based"]
    both = ns.Model("S + I -> I + I : 1 per S; S + I -> I + I : 1 per I")
    assert "'per'" in ns.methods(both, KARATE).refused["edge_based"]


@pytest.mark.parametrize("method", BOTH)
def test_a_branch_with_rate_zero_changes_nothing(method):
    model = cases.SEAIR.with_parameters(a=0, mu_a=0)
    plain = ns.models.seir(beta=1.5, sigma=2, mu=1)
    ours, other = (
        ns.solve(m, KARATE, method=method, initial={"I": 0.1}, t_max=3) for m in (model, plain)
    )
    assert_allclose(ours.by_node("R"), other.by_node("R"), atol=1e-7)
    ours, other = (ns.threshold(m, KARATE, method=method) for m in (model, plain))
    assert ours.value == approx(other.value)
    assert ours.outbreak_probability == approx(other.outbreak_probability)

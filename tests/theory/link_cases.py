"""Models and networks shared by the tests of the levels that follow links."""

import networkx as nx
import numpy as np

import netspread as ns

KARATE = ns.Network.from_edges(list(nx.karate_club_graph().edges()))
PETERSEN = ns.as_network(nx.petersen_graph())

_BRANCHES = [(0, 1), (1, 2), (1, 3), (3, 4), (0, 5)]
TREE = ns.Network.from_edges(_BRANCHES)
WEIGHTED_TREE = ns.Network.from_edges(_BRANCHES, weights=[1, 2, 0.5, 3, 1.5])
DIRECTED_TREE = ns.Network.from_edges(
    [*_BRANCHES, (1, 0), (4, 3), (2, 1)], weights=[1, 2, 0.5, 3, 1.5, 0.7, 2, 1], directed=True
)

SEAIR = ns.models.seair(beta=1.5, sigma=2, mu=1, a=0.3, epsilon=0.5, mu_a=0.6)
SEIRS = ns.Model("S + I -> E + I : beta; E -> I : 2; I -> R : mu; R -> S : 0.7", beta=1.5, mu=1)
RUMOUR = ns.models.rumour(beta=2, alpha=0.8)
LASTING_STRAINS = ns.Model(
    "S + I -> I + I : beta; S + J -> J + J : 0.7; I -> R : 1; J -> R : 0.5", beta=1.5
)
RETURNING_STRAINS = ns.Model(
    "S + I -> I + I : beta; S + J -> J + J : 0.1; I -> S : 1; J -> S : 0.9", beta=1.5
)
VACCINE = ns.Model("S + I -> I + I : beta; I -> R : 1; S -> R : 0.3", beta=1.5)
SHARED_OUT = ns.Model("S + I -> I + I : beta per I; I -> R : 1", beta=4)
SHARED_IN = ns.Model("S + I -> I + I : beta per S; I -> R : 1", beta=4)


def tangle(n, directed, seed=1):
    """A random weighted network with loops and, if directed, some arcs that go both ways."""
    random = np.random.default_rng(seed)
    edges = list(nx.gnp_random_graph(n, 3.5 / n, seed=seed, directed=directed).edges())
    weights = random.uniform(0.5, 2, len(edges))
    return ns.Network.from_edges(edges, n_nodes=n, weights=weights, directed=directed)


def union(*nets):
    return ns.as_network(nx.disjoint_union_all([net.to_networkx() for net in nets]))


def by_node(result):
    return np.array([result.by_node(state) for state in result.states])


def measured_growth(model, net, method, after, **options):
    """The slope of log I on the full equations, while a tiny seed is still tiny."""
    times = [after, after + 0.5]
    course = ns.solve(model, net, method=method, initial={"I": 1e-18}, times=times, **options)
    early, late = course.fraction("I")
    assert late < 1e-5
    return 2 * np.log(late / early)
